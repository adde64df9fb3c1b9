"""The Human Mortality Database's period life tables, such as ``fltper_1x1.txt``, and ``Population.txt``.

They span centuries and have gaps, so only the rows that a model uses are checked.
"""

import re
from bisect import bisect_right
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.inputs.columns import QUANTITIES, Layout
from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import Rows, rows_of
from vivarium_blame.inputs.tables import SEXES, RateTable
from vivarium_blame.io.ages import parse_age
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.places import place, quote, runs
from vivarium_blame.io.sheet import Sheet, read_sheet
from vivarium_blame.io.table_file import READABLE, missing_columns, table_files

LIFE_TABLE_HEADER = re.compile(r"(?i)year\W+age\W+mx\W+qx")
POPULATION_HEADER = re.compile(r"(?i)year\W+age\W+female\W+male")
# A period is as in 2015-2019. Where borders changed, 1920- is the old territory and 1920+ the new.
PERIOD = re.compile(r"(\d{4})(?:\s*[-\u2013]\s*(\d{4})|([-+]))?")
MISSING = "."
SEX_LETTERS = {"f": "female", "m": "male", "b": "both"}
OPENING_BYTES = 2000


@dataclass(frozen=True)
class LifeTableFile:
    """A life table's columns year, age and mx, still as text, and whose it is: a sex, or else both."""

    sheet: Sheet
    sex: str


def life_table_files(folder: Path) -> list[Path]:
    """The life tables in ``folder``, known by their names or their headers."""
    return [
        it for it in _readable(folder) if "ltper" in it.stem.lower() or LIFE_TABLE_HEADER.search(_opening(it))
    ]


def population_files(folder: Path) -> list[Path]:
    """The counts of people in ``folder`` that have a column for each sex. Deaths have the same header."""
    named = [path for path in _readable(folder) if "population" in path.stem.lower()]
    return [path for path in named if POPULATION_HEADER.search(_opening(path))]


def read_life_table(path: Path) -> LifeTableFile:
    title = LIFE_TABLE_HEADER.split(_opening(path))[0].lower()
    if "(cohort" in title or "ltcoh" in path.stem.lower():
        raise BlameError(f"{path.name} is a cohort life table. Download the period one, as fltper_1x1.txt.")
    return LifeTableFile(_read(path, ("year", "age", "mx")), _sex(path, title))


def read_counts(path: Path, population: Rows | None) -> Rows:
    """People by sex and age, in the first year of the ``population`` table or else in the file's last."""
    sheet = _read(path, ("year", "age", *SEXES))
    years = _years(sheet)
    wanted = population.table["year"].min() if population else np.nan
    year = max(years) if np.isnan(wanted) else int(wanted)
    if year not in years:
        raise BlameError(f"{path.name} has no people in {year}. Give the population one of {runs(years)}.")
    sheet = _in_years(sheet, [year])
    by_sex = [_rows(sheet, sex, sex, "population") for sex in SEXES]
    refuse(problem for rows in by_sex for problem in rows.problems)
    # Both sexes come from the same rows, so their numbers cannot be the index.
    table = pd.concat([rows.table for rows in by_sex], ignore_index=True)
    note = f"The population is that of {path.name} on 1 January {year}."
    return Rows(path, table, notes=[*sheet.notes, note])


def mortality_from(
    tables: Collection[LifeTableFile], population: Rows, first: float, extent: Extent
) -> RateTable:
    """Death rates from the year ``first`` on, or in the latest year if that is NaN."""
    by_sex = {sex: _of_sex(tables, SEXES[sex], population.path).sheet for sex in extent.sexes}
    names = " and ".join(dict.fromkeys(sheet.path.name for sheet in by_sex.values()))
    periods = [_years(sheet) for sheet in by_sex.values()]
    shared = sorted(set(periods[0]).intersection(*periods))
    if not shared:
        raise BlameError(f"{names} have no year in common. Download them together.")
    years = shared[-1:] if np.isnan(first) else shared[max(bisect_right(shared, first) - 1, 0) :]
    covered = [year for start in years for year in range(start, periods[0][start] + 1)]
    if len(absent := np.setdiff1d(range(years[0], years[-1]), covered)):
        population.warnings.append(
            f"There are no death rates for {runs(absent)} in {names}, so those of the year before hold."
        )
    values = np.zeros((len(years), len(SEXES), extent.last_age + 1))
    for sex, sheet in by_sex.items():
        rows = _rows(_at_ages(_in_years(sheet, years), extent), SEXES[sex], "mx", "mortality_rate")
        rates = lay_out(rows, rows.table, "the life table", extent, [sex]).rate_table("mortality_rate")
        refuse(rows.problems)
        if rates.years != tuple(years):
            raise BlameError(f"{sheet.path.name} lacks the population's ages in some of {runs(years)}.")
        values[:, sex] = rates.values[:, sex]
    population.notes.append(f"All-cause mortality is the column mx of {names}, for {runs(covered)}.")
    return RateTable(values, tuple(years))


def _readable(folder: Path) -> list[Path]:
    return [path for path in table_files(folder) if path.suffix.lower() in READABLE and path.is_file()]


def _opening(path: Path) -> str:
    with path.open("rb") as file:
        # Without its zeros, UTF-16 reads as plain text.
        return file.read(OPENING_BYTES).replace(b"\0", b"").decode("latin-1")


def _sex(path: Path, title: str) -> str:
    if found := re.search(r"\),\s*(female|male|total)", title):
        return found[1]
    if found := re.search(r"(?:^|_)([fmb])(?:ltper|(?:emale|ale|oth)s?(?:_|$))", snake_case(path.stem)):
        return SEX_LETTERS[found[1]]
    raise BlameError(
        f"{path.name} does not say whose life table it is. Name it fltper_1x1{path.suffix} for females, "
        f"or mltper_1x1{path.suffix} for males."
    )


def _of_sex(tables: Collection[LifeTableFile], sex: str, population: Path) -> LifeTableFile:
    """The life table of one sex. That of both serves only where it has none of its own."""
    given = [it for it in tables if it.sex == sex] or [it for it in tables if it.sex not in SEXES]
    if len(given) != 1:
        found = " and ".join(it.sheet.path.name for it in given) or "none"
        raise BlameError(
            f"{population.name} needs one life table for {sex}s, and there is {found}. "
            f"Keep one beside it, such as {sex[0]}ltper_1x1.txt."
        )
    return given[0]


def _read(path: Path, columns: tuple[str, ...]) -> Sheet:
    """A file's ``columns``, which begin with year and age, without the years in which nothing is known."""
    sheet = read_sheet(path, columns)
    refuse(missing_columns(sheet, columns))
    cells = [sheet.columns[sheet.headers.index(name)] for name in columns]
    sheet = replace(sheet, headers=list(columns), columns=cells, point_is_decimal=True)
    known = cells[0].filter(pc.not_equal(cells[2], MISSING)).unique()
    if not len(known):
        raise BlameError(f"{path.name} has only missing values. Download another.")
    return sheet.where(np.asarray(pc.is_in(cells[0], known)))


def _periods(sheet: Sheet) -> dict[str, tuple[int, int]]:
    """The first and last year of each period as it is written, but for those of an old territory."""
    periods = {}
    for text in sheet.columns[0].unique().to_pylist():
        if not (found := PERIOD.fullmatch(text)):
            where = place(sheet.path, sheet.rows[np.asarray(pc.equal(sheet.columns[0], text))], "year")
            raise BlameError(f"{where}: {quote(text)} is not a year or a period. Write 2019, or 2015-2019.")
        if found[3] != "-":
            periods[text] = int(found[1]), int(found[2] or found[1])
    return periods


def _years(sheet: Sheet) -> dict[int, int]:
    """The last year of each period, by its first."""
    return dict(_periods(sheet).values())


def _in_years(sheet: Sheet, years: Collection[int]) -> Sheet:
    """The rows of the periods that begin in ``years``, each under its first year."""
    starts = {text: str(start) for text, (start, _) in _periods(sheet).items() if start in years}
    sheet = sheet.where(np.asarray(pc.is_in(sheet.columns[0], pa.array(list(starts)))))
    return replace(
        sheet, columns=[pa.array(map(starts.get, sheet.columns[0].to_pylist())), *sheet.columns[1:]]
    )


def _at_ages(sheet: Sheet, extent: Extent) -> Sheet:
    """The rows that the population's ages need, and any whose age cannot be read."""
    unused = []
    for text in sheet.columns[1].unique().to_pylist():
        with suppress(ValueError):
            start, end = parse_age(text)
            unused += [text] if end <= extent.first_age or start > extent.last_age else []
    return sheet.where(~np.asarray(pc.is_in(sheet.columns[1], pa.array(unused, pa.string()))))


def _rows(sheet: Sheet, sex: str, header: str, column: str) -> Rows:
    """The values under one ``header``, checked as the ``column`` of one sex."""
    cells = [*sheet.columns[:2], sheet.columns[sheet.headers.index(header)], pa.repeat(sex, len(sheet.rows))]
    own = replace(sheet, headers=["year", "age", header, "sex"], columns=cells)
    rows = rows_of(own, Layout((), (header,)), QUANTITIES | {header: QUANTITIES[column]})
    rows.table = rows.table.rename(columns={header: column})
    return rows
