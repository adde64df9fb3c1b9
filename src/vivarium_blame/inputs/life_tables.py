"""All-cause mortality from the Human Mortality Database's period life tables, such as ``fltper_1x1.txt``."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.inputs.columns import RANGES, Layout
from vivarium_blame.inputs.row_map import Extent, lay_out, sexes_of
from vivarium_blame.inputs.rows import Rows, rows_of
from vivarium_blame.inputs.tables import SEXES, RateTable
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.places import runs
from vivarium_blame.io.sheet import read_sheet
from vivarium_blame.io.table_file import READABLE, missing_columns, table_files

COLUMNS = ("year", "age", "mx")
HEADER = re.compile(r"(?i)year\W+age\W+mx\W+qx")
SEX_LETTERS = {"f": "female", "m": "male", "b": "both"}
OPENING_BYTES = 2000


def life_table_files(folder: Path) -> list[Path]:
    """The life tables in ``folder``, known by their names or their headers."""
    paths = [path for path in table_files(folder) if path.suffix.lower() in READABLE and path.is_file()]
    return [path for path in paths if "ltper" in path.stem.lower() or HEADER.search(_opening(path))]


def read_life_table(path: Path) -> Rows:
    title = HEADER.split(_opening(path))[0].lower()
    if "(cohort" in title or "ltcoh" in path.stem.lower():
        raise BlameError(f"{path.name} is a cohort life table. Download the period one, as fltper_1x1.txt.")
    sheet = read_sheet(path, COLUMNS)
    refuse(missing_columns(sheet, COLUMNS))
    columns = [sheet.columns[sheet.headers.index(name)] for name in COLUMNS]
    sex = pa.repeat(_sex(path, title), len(sheet.rows))
    sheet = replace(sheet, headers=[*COLUMNS, "sex"], columns=[*columns, sex], point_is_decimal=True)
    return rows_of(sheet, Layout((), ("mx",)), {"mx": RANGES["mortality_rate"]})


def mortality_from(tables: Sequence[Rows], population: Rows, extent: Extent) -> RateTable:
    """Death rates from the population table's first year on, or for the latest year if it has none."""
    by_sex = {}
    for sex in extent.sexes:
        given = [rows for rows in tables if sex in sexes_of(rows.table)]
        # A table of both sexes serves only where there is none of the sex itself.
        given = [rows for rows in given if len(sexes_of(rows.table)) == 1] or given
        if len(given) != 1:
            found = " and ".join(rows.path.name for rows in given) or "none"
            raise BlameError(
                f"{population.path.name} needs one life table for {SEXES[sex]}s, and there is {found}. "
                f"Keep one beside it, such as {SEXES[sex][0]}ltper_1x1.txt."
            )
        by_sex[sex] = given[0]
    names = " and ".join(dict.fromkeys(rows.path.name for rows in by_sex.values()))
    shared = sorted(set.intersection(*(set(rows.table["year"].dropna()) for rows in by_sex.values())))
    if not shared:
        raise BlameError(f"{names} have no year in common. Download them together.")
    first = population.table["year"].min()
    years = shared[-1:] if np.isnan(first) else shared[max(np.searchsorted(shared, first, "right") - 1, 0) :]
    values = np.zeros((len(years), len(SEXES), extent.last_age + 1))
    for sex, rows in by_sex.items():
        row_map = lay_out(rows, rows.table[rows.table["year"].isin(years)], "the life table", extent, [sex])
        values[:, sex] = row_map.rate_table("mx").values[:, sex]
    population.notes.append(f"All-cause mortality is the column mx of {names}, for {runs(map(int, years))}.")
    return RateTable(values, tuple(map(int, years)))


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
