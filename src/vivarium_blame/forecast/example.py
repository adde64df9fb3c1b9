"""A synthetic country: smooth made-up curves of realistic size, with no real data in them."""

from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import refuse
from vivarium_blame.forecast.axes import AGES, CAUSES, FIVE_YEAR_AGES, Array
from vivarium_blame.forecast.data.tables import INCOME, MORTALITY_COLUMNS, POPULATION_COLUMNS, TIMING_COLUMNS
from vivarium_blame.io.files import write_csv, write_text

CODE, NAME, BASE_YEAR = "XSY", "Synthetica (synthetic data)", 2010

TEXTS = {
    "README.md": f"""# A synthetic country

Every number in this folder is made up. From the folder above it:

    vivarium-blame forecast forecast --country {CODE} --base-year {BASE_YEAR} --to 2100 -o baseline

Add `--scenario forecast/cleaner_stoves.yaml` for an intervention, and
`--assumptions forecast/assumptions.yaml` for years lived with disability.
""",
    "cleaner_stoves.yaml": """\
# Over ten years, better stoves halve the smoke breathed by people who cook with solid fuel.
multiply:
  indoor_smoke: {scale: 0.5, start_year: 2015, ramp_years: 10}
""",
    "assumptions.yaml": """\
# Synthetic ratios, made up for the example. Replace them before you quote a YLD, DALY or HALY.
disability:
  mental_health_yld_per_person: 0.02
  yld_per_yll:
    diarrhea: 0.1
    malaria: 0.05
    respiratory_infections: 0.02
    hiv_aids: 0.1
    other_group1: 0.2
    malignant_neoplasms: 0.03
    cardiovascular: 0.08
    digestive: 0.2
    chronic_respiratory: 0.5
    diabetes: 0.8
    other_group2: 1.0
    road_traffic: 0.15
    other_unintentional: 0.4
    intentional: 0.06
""",
}


def write_example(folder: Path) -> None:
    """Write the country's tables, a scenario and assumptions into ``folder``, over no existing file."""
    tables = {f"{name}.csv": table for name, table in example_tables().items()}
    taken = (folder / name for name in (*tables, *TEXTS) if (folder / name).exists())
    refuse(f"{path} already exists. Remove it, or choose another folder." for path in taken)
    for name, table in tables.items():
        write_csv(folder / name, table)
    for name, text in TEXTS.items():
        write_text(folder / name, text)


def example_tables() -> dict[str, pd.DataFrame]:
    """The synthetic country's tables, by name."""
    people = [_people_in_thousands(male) for male in (0, 1)]
    middles = np.where(AGES < 5, 1.5 * AGES, AGES + 2.5)
    rates = [_rates(middles, male) for male in (0, 1)]
    years, periods = np.arange(1980, 2101, 5), np.arange(2005, 2100, 5)
    schooling = 13 / (1 + np.exp((2015 - years) / 30))
    tables = {
        "countries": pd.DataFrame({"name": [NAME], "region": "south_asia"}),
        "deaths": pd.concat([_deaths(rates[male], people[male], sex) for male, sex in enumerate("FM")]),
        "population": pd.DataFrame({"year": BASE_YEAR, "sex": ["F", "M"]}).join(
            pd.DataFrame(people, columns=POPULATION_COLUMNS).round(3)
        ),
        "mortality": pd.DataFrame({"period_start": BASE_YEAR, "sex": ["F", "M"]}).join(
            pd.DataFrame(1.05 * np.sum(rates, axis=-1), columns=MORTALITY_COLUMNS).round(6)
        ),
        "fertility_migration": pd.DataFrame(
            {
                "period_start": periods,
                "tfr": (1.8 + 1.6 * np.exp((2005 - periods) / 30)).round(2),
                "sex_ratio_at_birth": 1.05,
                "net_migration_thousands": -20,
                **dict(zip(TIMING_COLUMNS, (10, 27, 28, 19, 11, 4, 1), strict=True)),
            }
        ),
        "gdp": pd.DataFrame({"year": years, INCOME: (45_000 / (1 + np.exp((2075 - years) / 27))).round()}),
        "schooling": pd.DataFrame(
            {"year": years, "school15_ssp2": (schooling + 0.6).round(2), "school25_ssp2": schooling.round(2)}
        ),
        "drivers": _drivers(),
    }
    return {name: table.assign(iso3=CODE)[["iso3", *table]] for name, table in tables.items()}


def _people_in_thousands(male: int) -> Array:
    """One sex's people in thousands, by five-year group."""
    age = FIVE_YEAR_AGES + 2.5
    return (600 + 20 * male) * np.exp(-0.02 * age - (age / (78 - 3 * male)) ** 6)


def _rates(age: Array, male: int) -> Array:
    """Deaths per person-year, [age, cause]."""
    infancy, childhood = np.exp(-2.5 * age), np.exp(-age / 8)
    young_adults = np.exp(-(((age - 32) / 16) ** 2))

    def ageing(at_70: float, doubling_years: float) -> Array:
        return at_70 * (1 + 0.3 * male) * 2 ** ((age - 70) / doubling_years)

    curves = {
        "diarrhea": 0.004 * infancy + 3e-4 * childhood + ageing(6e-4, 9),
        "malaria": 0.001 * infancy + 2e-4 * childhood + 2e-5,
        "respiratory_infections": 0.007 * infancy + 4e-4 * childhood + ageing(1.5e-3, 8),
        "hiv_aids": 2e-5 * childhood + 3e-4 * young_adults,
        "other_group1": 0.024 * infancy + 4e-4 * childhood + 2e-4 * young_adults + ageing(1e-3, 14),
        "malignant_neoplasms": 3e-5 + ageing(4e-3, 12),
        "cardiovascular": 1e-5 + ageing(0.013, 7.5),
        "digestive": 1e-5 + ageing(1.4e-3, 11),
        "chronic_respiratory": 5e-6 + ageing(3e-3, 8),
        "diabetes": ageing(1.2e-3, 10),
        "mental_health": (1e-5 + 4e-5 * male) * young_adults,
        "other_group2": 0.004 * infancy + 5e-5 + ageing(2e-3, 8),
        "road_traffic": (1 + 2 * male) * (4e-5 + 7e-5 * young_adults),
        "other_unintentional": 3e-4 * childhood + 6e-5 * (1 + male) + ageing(5e-4, 10),
        "intentional": (1 + 2 * male) * (1e-5 + 8e-5 * young_adults),
    }
    return np.column_stack([curves[cause] for cause in CAUSES])


def _deaths(rates: Array, in_thousands: Array, sex: str) -> pd.DataFrame:
    """One sex's rows of the deaths table."""
    people = 1000 * np.concatenate([in_thousands[0] * np.array([0.2, 0.8]), in_thousands[1:]])
    deaths = (
        pd.DataFrame(rates * people[:, None], columns=CAUSES).groupby(np.minimum(AGES // 5 * 5, 95)).sum()
    )
    deaths["memo_lung_cancer"] = (
        deaths["malignant_neoplasms"] * (0.2 if sex == "M" else 0.08) * (deaths.index >= 30)
    )
    deaths["memo_copd"] = 0.7 * deaths["chronic_respiratory"] * (deaths.index >= 30)
    return deaths.round(2).assign(year=BASE_YEAR, sex=sex, age=deaths.index)[["year", "sex", "age", *deaths]]


def _drivers() -> pd.DataFrame:
    """The drivers table, for 1985, 2010 and 2100. Only what other models would supply has a future."""
    blank = np.nan
    return pd.DataFrame(
        {
            "year": [1985, BASE_YEAR, 2100],
            "calories_kcal": [blank, 2400, 3100],
            "health_gov_pct_gdp": [blank, 1.8, 5],
            "electricity_pct": [blank, 55, 100],
            "poverty_pct": [blank, 25, 0],
            "rural_pct": [blank, 65, 30],
            "contraception_any_pct": [blank, 45, 75],
            "corruption_cpi_0_100": [blank, 32, 55],
            "smoking_daily_f_pct": [7, 6, blank],
            "smoking_daily_m_pct": [40, 34, blank],
            "hiv_15_49_pct": [0.2, 0.6, blank],
            **{
                name: [blank, value, blank]
                for name, value in {
                    "bmi_f": 23.2,
                    "bmi_m": 22.5,
                    "clean_cooking_pct": 30,
                    "land_km2": 120_000,
                    "pm25_ugm3": 40,
                    "san_bas_pct": 48,
                    "san_lim_pct": 14,
                    "severe_wasting_u5_pct": 2.5,
                    "underweight_u5_pct": 22,
                    "vehicles_4wheel_per_1000": 35,
                    "wat_imp_pct": 80,
                    "wat_sm_pct": 35,
                }.items()
            },
        }
    )
