"""A folder of country data, read and checked."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.forecast.axes import AGES, CAUSES, FIVE_YEAR_AGES, SEXES
from vivarium_blame.forecast.demography.population import MOTHERS_AGES
from vivarium_blame.io.table_file import find_table, read_table
from vivarium_blame.memo import Memo

REGIONS = (
    "america",
    "east_asia_pacific",
    "europe_central_asia",
    "middle_east_north_africa",
    "south_asia",
    "sub_saharan_africa",
)
POPULATION_COLUMNS = [f"age_{age}" for age in FIVE_YEAR_AGES]
MORTALITY_COLUMNS = [f"age_{age}" for age in AGES]
TIMING_COLUMNS = [f"pct_asfr_{age}" for age in MOTHERS_AGES]
INCOME = "gdp_pc_ppp2021"
REMARKS = ("comment", "comments", "country", "name", "note", "notes", "remarks", "source")
"""Columns of text that any table may carry."""

PERCENT, COUNT = (0.0, 100.0), (0.0, np.inf)
Limits = dict[str, tuple[float, float]]
DRIVERS: Limits = {
    "calories_kcal": (500, 10_000),
    "bmi_f": (12, 50),
    "bmi_m": (12, 50),
    "conflict_magnitude": (0, 10),
    "land_km2": (0.1, np.inf),
    "pm25_ugm3": (0.1, 2000),
    "vehicles_4wheel_per_1000": (0, 3000),
    # No country has these near zero, so a low value is a fraction given for a percentage.
    **dict.fromkeys(["smoking_daily_m_pct", "tobacco_m_pct", "wat_imp_pct", "san_bas_pct"], (1.1, 100)),
    **dict.fromkeys(
        [
            *("smoking_daily_f_pct", "tobacco_f_pct", "wat_sm_pct", "san_lim_pct", "clean_cooking_pct"),
            *("health_gov_pct_gdp", "health_total_pct_gdp", "health_gov_share_pct"),
            *("electricity_pct", "poverty_pct", "rural_pct", "contraception_any_pct", "corruption_cpi_0_100"),
            *("hiv_15_49_pct", "underweight_u5_pct", "severe_wasting_u5_pct"),
        ],
        PERCENT,
    ),
}
UNUSED_DRIVERS = (
    "school25_f",
    "school25_m",
    "stunting_u5_pct",
    "registered_vehicles",
    "water_basic_pct",
    "sanitation_basic_pct",
)


@dataclass(frozen=True)
class TableLayout:
    """What one table must hold: its file names, its keys, and the limits of its columns."""

    files: tuple[str, ...]
    keys: tuple[str, ...]
    required: Limits
    optional: Limits


LAYOUTS = {
    "countries": TableLayout(("countries",), (), {}, {}),
    "deaths": TableLayout(
        ("deaths", "deaths_gbd2017"),
        ("year", "sex", "age"),
        dict.fromkeys(CAUSES, COUNT),
        dict.fromkeys(
            ["all_causes", "memo_lung_cancer", "memo_copd", "memo_conflict", "memo_disaster"], COUNT
        ),
    ),
    "population": TableLayout(
        ("population", "population_wpp2019"), ("year", "sex"), dict.fromkeys(POPULATION_COLUMNS, COUNT), {}
    ),
    "mortality": TableLayout(
        ("mortality", "mortality_wpp2019"),
        ("period_start", "sex"),
        dict.fromkeys(MORTALITY_COLUMNS, (1e-9, 3)),
        {},
    ),
    "fertility_migration": TableLayout(
        ("fertility_migration", "fertility_migration_wpp2019"),
        ("period_start",),
        {"tfr": (0, 15), "sex_ratio_at_birth": (0.5, 2), "net_migration_thousands": (-np.inf, np.inf)}
        | dict.fromkeys(TIMING_COLUMNS, PERCENT),
        {},
    ),
    "gdp": TableLayout(("gdp", "gdp_gapminder"), ("year",), {INCOME: (100, 1e6)}, {}),
    "gdp_ssp": TableLayout(("gdp_ssp",), ("year",), {}, {f"ssp{path}": (1, np.inf) for path in range(1, 6)}),
    "schooling": TableLayout(
        ("schooling", "schooling_wic"),
        ("year",),
        {},
        {f"school{age}_ssp{path}": (0, 25) for age in (15, 25) for path in (1, 2, 3)},
    ),
    "drivers": TableLayout(("drivers", "drivers_ccby", "drivers_other"), ("year",), {}, DRIVERS),
}
OPTIONAL_TABLES = ("gdp_ssp", "drivers")


class World:
    """The tables of a data folder, for every country in it."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise BlameError(f"{folder} is not a folder. Name the folder that holds the forecast's tables.")
        self.folder = folder
        self.memo = Memo()
        self._paths: dict[str, list[Path]] = {}
        self._rows: dict[str, dict[str, pd.DataFrame]] = {}
        problems: list[str] = []
        for name in LAYOUTS:
            try:
                self._load(name)
            except BlameError as error:
                problems += error.problems
        refuse(problems)

    @property
    def codes(self) -> list[str]:
        """The countries' codes, in order."""
        return sorted(self._rows["countries"])

    def place(self, table: str) -> str:
        """The table's file, for messages."""
        return " or ".join(map(str, self._paths[table])) or str(self.folder / f"{table}.csv")

    def rows(self, table: str, code: str) -> pd.DataFrame:
        """A country's rows in the order of their keys, which may be none."""
        if code in self._rows[table]:
            return self._rows[table][code]
        layout = LAYOUTS[table]
        return pd.DataFrame(columns=[*layout.keys, *layout.required], dtype=float)

    def find(self, country: str) -> str:
        """The code of a country, given in any letter case."""
        code = country.strip().upper()
        if code in self._rows["countries"]:
            return code
        named = {rows["name"].iloc[0].lower(): key for key, rows in self._rows["countries"].items()}
        hint = (
            f"Its code is {named[code.lower()]}."
            if code.lower() in named
            else "Give a code from its iso3 column."
        )
        raise BlameError(f"{self.place('countries')} has no country with the code '{country}'. {hint}")

    def _load(self, name: str) -> None:
        layout = LAYOUTS[name]
        paths = self._paths[name] = [path for file in layout.files if (path := find_table(self.folder, file))]
        if not paths and name not in OPTIONAL_TABLES:
            raise BlameError(f"{self.folder} has no table named {' or '.join(layout.files)}. Add {name}.csv.")
        if len(paths) > 1 and name != "drivers":
            raise BlameError(f"{paths[0]} and {paths[1]} are both the {name} table. Remove one.")
        self._rows[name] = {}
        if paths:
            tables = [_read(path, layout) for path in paths]
            if self._rows.get("countries"):
                refuse(
                    problem
                    for pair in zip(paths, tables, strict=True)
                    for problem in self._unknown_codes(*pair)
                )
            keys = ["iso3", *layout.keys]
            # Where files of drivers overlap, the first that has a value gives it.
            table = pd.concat(tables).groupby(keys, as_index=False).first() if len(tables) > 1 else tables[0]
            # The copy joins the columns into one block, which makes every later selection quicker.
            table = table.sort_values(keys).copy()
            self._rows[name] = {str(code): rows for code, rows in table.groupby("iso3")}

    def _unknown_codes(self, path: Path, table: pd.DataFrame) -> Iterator[str]:
        """Report codes that are not in the countries table, whose rows would be passed over."""
        for row, code in table["iso3"].drop_duplicates().items():
            if code not in self._rows["countries"]:
                yield f"{path}, row {row}: {code!r} is not in the countries table. Correct it, or add it."


def _read(path: Path, layout: TableLayout) -> pd.DataFrame:
    labels = [] if layout.keys else ["name", "region"]
    keys = ["iso3", *layout.keys]
    table = read_table(
        path, required=[*keys, *labels, *layout.required], text=["iso3", "sex", "age", *labels, *REMARKS]
    )
    table["iso3"] = table["iso3"].str.upper()
    if layout.optional is DRIVERS:
        # A misspelt driver would be passed over in favour of another file's, or of none.
        unknown = (name for name in table if name not in (*keys, *DRIVERS, *UNUSED_DRIVERS, *REMARKS))
        refuse(f"{path}: '{name}' is not a driver. {suggest(name, DRIVERS)}" for name in unknown)
    refuse([*_decode_keys(path, table, [*keys, *labels]), *_out_of_range(path, table, layout)])
    repeated = table.index[table.duplicated(keys)]
    refuse(
        f"{path}, row {row}: an earlier row has the same {', '.join(keys)}. Remove one." for row in repeated
    )
    return table[[*keys, *labels, *(name for name in layout.required | layout.optional if name in table)]]


def _decode_keys(path: Path, table: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    """Replace each key by its plain form, and yield what is wrong with those that have none."""
    sexes = {spelling: float(at) for at, sex in enumerate(SEXES) for spelling in (sex, sex[0], f"{sex}s")}
    ages = {"95+": 95.0, "95plus": 95.0, "<5": 0.0}
    for age in FIVE_YEAR_AGES[:-1]:
        ages |= dict.fromkeys([f"{age}", f"{age}.0", f"{age}-{age + 4}", f"{age}to{age + 4}"], float(age))
    for key in keys:
        given = table[key]
        if key == "sex":
            decoded, hint = given.str.lower().map(sexes), "Write F or M."
        elif key == "age":
            plain = given.str.lower().str.replace(r"\s|years", "", regex=True).str.replace("\N{EN DASH}", "-")
            decoded, hint = plain.map(ages), "Write the start of a five-year group: 0, 5 and so on to 95."
        elif key == "region":
            plain = given.str.lower().str.replace(r"[\s-]+", "_", regex=True)
            decoded, hint = plain.where(plain.isin(REGIONS)), suggest("", REGIONS)
        elif key in ("year", "period_start"):
            decoded, hint = given.where(given.isin(range(1900, 2301))), "Write a year from 1900 to 2300."
        else:
            decoded, hint = given.where(given != ""), "Fill it in."
        for row, value in given[decoded.isna()].items():
            shown = "blank" if pd.isna(value) or value == "" else repr(value)
            yield f"{path}, row {row}: {key} is {shown}. {hint}"
        table[key] = decoded


def _out_of_range(path: Path, table: pd.DataFrame, layout: TableLayout) -> Iterator[str]:
    for name, (low, high) in (layout.required | layout.optional).items():
        if name in table:
            wrong = table[name][(table[name] < low) | (table[name] > high) | np.isinf(table[name])]
            if len(wrong):
                others = f" (and in {len(wrong) - 1} more rows)" if len(wrong) > 1 else ""
                allowed = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
                yield (
                    f"{path}, row {wrong.index[0]}: {name} is {wrong.iloc[0]:g}{others}, "
                    f"but must be {allowed}. Check its unit."
                )
