"""Reading the New Zealand layout's files, each of which has a row for every sex, or every sex and age."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import Rows, parse_sex, translate
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.sheet import Sheet, read_sheet
from vivarium_blame.io.table_file import find_table, missing_columns, table_files, to_table

FIRST_YEAR = 2011
LAST_AGE = 110
AGES = np.arange(LAST_AGE + 1)


def needed(folder: Path, name: str) -> Path:
    if path := find_table(folder, name):
        return path
    raise BlameError(f"{folder} has no {name}.csv, which the New Zealand layout needs. Add it.")


def files_ending(folder: Path, ending: str) -> dict[str, Path]:
    """Files by the disease that they are named after."""
    stems = sorted({path.stem for path in table_files(folder) if path.stem.lower().endswith(ending)})
    return {snake_case(stem[: -len(ending)]): needed(folder, stem) for stem in stems}


def by_sex_and_age(
    file: Path | Sheet, columns: Collection[str], blanks: Mapping[str, float] | None = None
) -> dict[str, np.ndarray]:
    """Each column by [sex, age]. Only columns in ``blanks`` may have any, and it says what they mean."""
    sheet = read_sheet(file, ["sex", "age", *columns]) if isinstance(file, Path) else file
    rows = _rows(sheet, ["age", *columns])
    table = rows.table.fillna(dict(blanks or {}))
    rows.set_aside(table.index[~table["age"].isin(AGES)], "age", f"write a whole age from 0 to {LAST_AGE}.")
    refuse(rows.problems)
    return _arrays(rows, table.assign(age_start=table["age"].astype(int), age_end=table["age"] + 1), columns)


def by_sex(
    path: Path, columns: Collection[str] = (), optional: Collection[str] = ()
) -> dict[str, np.ndarray]:
    """Each column by [sex, age], the same at every age."""
    known = ["sex", *columns, *optional]
    rows = _rows(read_sheet(path, known), columns)
    for name in map(str, rows.table):
        if name not in known:
            rows.report((), name, f"this file has no such column. {suggest(name, known)}")
    given = [name for name in (*columns, *optional) if name in rows.table]
    return _arrays(rows, rows.table.assign(age_start=0, age_end=np.inf), given)


def _rows(sheet: Sheet, columns: Collection[str]) -> Rows:
    refuse(missing_columns(sheet, ["sex", *columns]))
    table, problems = to_table(sheet, ["sex"])
    rows = Rows(sheet.path, table, problems)
    sexes = translate(rows, table["sex"], parse_sex)
    refuse(rows.problems)
    table["sex"] = table["sex"].map(sexes).astype(int)
    return rows


def _arrays(rows: Rows, table: pd.DataFrame, columns: Collection[str]) -> dict[str, np.ndarray]:
    row_map = lay_out(
        rows, table.drop(columns="year", errors="ignore"), "this file", Extent(0, LAST_AGE, (0, 1))
    )
    arrays = {column: row_map.rate_table(column).values[0] for column in columns}
    refuse(rows.problems)
    return arrays
