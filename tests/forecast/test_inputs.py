import json

import numpy as np
import pandas as pd
import pytest

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast import run_forecast
from vivarium_blame.forecast.axes import CAUSES
from vivarium_blame.forecast.coefficients import SHIPPED, read_coefficients
from vivarium_blame.forecast.data.tables import POPULATION_COLUMNS
from vivarium_blame.forecast.example import write_example


def scaled(columns, factor):
    return lambda table: table.assign(**{name: table[name] * factor for name in columns})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gdp": None, "deaths": None}, r"(?s)2 problems.*no table named deaths.*no table named gdp"),
        ({"gdp": lambda t: t[t["year"] <= 2050]}, "gdp_pc_ppp2021 for XSY from 1980 to 2050.*2010 to 2060"),
        ({"gdp": scaled(["gdp_pc_ppp2021"], 0.001)}, r"gdp\.csv, row 2: gdp_pc_ppp2021 is 1.*unit"),
        ({"gdp_gapminder": lambda _: pd.DataFrame({"year": [1]})}, "both the gdp table"),
        ({"schooling": lambda t: t.drop(columns="school25_ssp2")}, "no school25_ssp2 for XSY"),
        ({"deaths": lambda t: t.drop(index=3)}, "no row for XSY, 2010, female, age 15"),
        ({"deaths": lambda t: pd.concat([t, t[:1]])}, "row 42: an earlier row has the same"),
        ({"deaths": lambda t: t.assign(year=2005)}, "Choose one of its years: 2005"),
        ({"deaths": lambda t: t.assign(malaria=t["malaria"].mask(t.index == 4))}, "row 6: malaria is blank"),
        ({"deaths": lambda t: t.assign(malaria=-1)}, "malaria is -1"),
        ({"deaths": lambda t: t.assign(all_causes=1e6)}, "do not add up to all_causes"),
        ({"deaths": lambda t: t.replace({"sex": {"M": "both"}})}, "row 22: sex is 'both'"),
        ({"deaths": lambda t: t.replace({"age": {5: "5-14"}})}, "row 3: age is '5-14'"),
        ({"deaths": scaled(CAUSES, 0)}, "no shares of causes"),
        ({"population": scaled(POPULATION_COLUMNS, 1000)}, "population in thousands"),
        ({"population": lambda t: t.assign(year=2005)}, "no rows for XSY in or around 2010"),
        ({"population": lambda t: t[:1]}, "one sex only for XSY in 2010"),
        ({"mortality": scaled(["age_50"], 1e5)}, "age_50 is.*Check its unit"),
        ({"mortality": lambda t: t.assign(period_start=1990)}, "no five-year period for XSY that holds 2010"),
        ({"fertility_migration": scaled(["pct_asfr_20"], 0.01)}, "add up to 100"),
        ({"fertility_migration": scaled(["net_migration_thousands"], 5000)}, "in thousands"),
        ({"countries": lambda t: t.assign(region="Atlantis")}, "region is 'Atlantis'"),
        ({"drivers": lambda t: t.assign(iso3=["XSY", "XYS", "XSY"])}, "row 3: 'XYS' is not in the countries"),
        ({"drivers": scaled(["wat_imp_pct"], 0.01)}, "wat_imp_pct is 0.8"),
        (
            {"drivers": lambda t: t.rename(columns={"calories_kcal": "calories"})},
            "Did you mean 'calories_kcal'",
        ),
    ],
)
def test_bad_tables_are_named(project, edited, changes, message):
    with pytest.raises(BlameError, match=message):
        project(data=edited(**changes))


def test_tables_as_people_write_them(project, edited, baseline):
    def untidy(table):
        ages = table["age"].map(lambda age: "95+" if age == 95 else f"{age} to {age + 4}")
        sexes = table["sex"].map({"F": " Female", "M": "MALE"})
        return table.assign(age=ages, sex=sexes, iso3="xsy", notes="checked")[::-1].rename(columns=str.upper)

    assert np.array_equal(project(data=edited(deaths=untidy)).rates, baseline.rates)


def test_the_first_file_of_drivers_wins(project, edited):
    other = pd.DataFrame({"iso3": "XSY", "year": [2010, 2011], "health_gov_pct_gdp": 9})
    spending = project(data=edited(drivers_other=lambda _: other)).trends.exposures.health_spending
    assert spending[:2].tolist() == [1.8, 9]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario": {"multiply": {"smokin": 0.5}}}, "Did you mean 'smoking'"),
        ({"scenario": {"multiply": {"smoking": {"scale": 1, "start": 2020}}}}, "Did you mean 'start_year'"),
        ({"scenario": {"hold": "water"}}, "hold is 'water', but should be a list"),
        ({"scenario": {"multipy": {}}}, "Did you mean 'multiply'"),
        (
            {"scenario": {"multiply": {"smoking": -1}}},
            r"multiply\.smoking\.scale is -1, .* greater than or equal to 0",
        ),
        ({"scenario": {"multiply": {"smoking": float("nan")}}}, r"multiply\.smoking"),
        ({"scenario": {"multiply": {"smoking": False}}}, "not be yes, no"),
        ({"scenario": {"multiply": {"smoking": {"scale": 0.5, "start_year": 2010}}}}, "choose 2011 to 2060"),
        ({"scenario": {"multiply": {"body_mass": 0}}}, "range 10 to 60"),
        ({"scenario": {"mortality": {"all_causes": 100, "cardiovascular": 100}}}, "without bound"),
        ({"scenario": {"targets": {"solid_fuel": {"year": 2030}}}}, "share_pct or standard_errors"),
        ({"scenario": {"targets": {"solid_fuel": {"year": 2010, "share_pct": 0}}}}, "after 2010"),
        ({"disability": {"yld_per_yll": {"malaria": 1}, "mental_health_yld_per_person": 0}}, "add diarrhea"),
        ({"scenario": {"mortality": {"all_causes": 0}}}, "life has no end"),
        ({"hiv": {"peak_prevalence_pct": 5}}, "needs a peak_year"),
        ({"recent_trend": {"own_weight": 0.7}}, r"own_weight \(0.7\) and common_weight \(0.5\) add up"),
        ({"preset": "papers"}, "'recommended' or 'paper'"),
        ({"preset": "paper", "smoking": "stages"}, "smoking"),
        ({"all_cause_level": "table"}, "no five-year period for XSY that holds 2016"),
        ({"income": "ssp1"}, r"gdp_ssp\.csv has no ssp1 for XSY"),
        ({"last_year": 2010}, "cannot end in 2010"),
        ({"last_year": 10**9}, "Choose 2011 to 2210"),
    ],
)
def test_bad_settings_are_named(project, settings, message):
    with pytest.raises(BlameError, match=message):
        project(**settings)


def test_a_countrys_name_is_answered_with_its_code(example_country):
    with pytest.raises(BlameError, match="Its code is XSY"):
        run_forecast(example_country, "synthetica (synthetic data)", 2010, 2020)


def test_a_settings_file_is_named(example_country):
    with pytest.raises(BlameError, match=r"assumptions\.yaml: disability is not a known key"):
        run_forecast(example_country, "XSY", 2010, 2020, scenario=example_country / "assumptions.yaml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "cannot be read as coefficients"),
        (lambda text: "[]", "does not hold coefficients"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "format version 3"),
        (lambda text: json.dumps(json.loads(text) | {"standard_life_expectancy": [80]}), r"shape \(22,\)"),
    ],
)
def test_damaged_coefficients_are_refused(tmp_path, change, message):
    path = tmp_path / "coefficients.json"
    path.write_text(change(SHIPPED.read_text()))
    with pytest.raises(BlameError, match=message):
        read_coefficients(path)


def test_the_example_overwrites_nothing(example_country):
    with pytest.raises(BlameError, match="already exists"):
        write_example(example_country)
