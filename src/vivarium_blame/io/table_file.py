"""The one reader of users' tables."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vivarium_blame.errors import BlameError, nearest, refuse
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.numbers import parse_numbers, without_percent
from vivarium_blame.io.places import place
from vivarium_blame.io.sheet import IN_PERCENT, Sheet, read_sheet

READABLE = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
UNREADABLE = (".xls", ".xlsb", ".ods", ".numbers", ".parquet", ".dta", ".rds", ".gz")


def table_files(folder: Path) -> list[Path]:
    """The files that look like tables, without hidden files and a spreadsheet's lock files."""
    if not folder.is_dir():
        return []
    files = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return sorted(path for path in files if path.suffix.lower() in READABLE + UNREADABLE)


def find_table(folder: Path, name: str, besides: Collection[Path] = ()) -> Path | None:
    """The file in ``folder`` that holds the table ``name``, if there is one ``besides`` some others."""
    paths = (path for path in table_files(folder) if path not in besides)
    found = [path for path in paths if snake_case(path.stem) == snake_case(name)]
    if len(found) > 1:
        raise BlameError(f"{folder}: {' and '.join(path.name for path in found)} are one table. Keep one.")
    if found and found[0].suffix.lower() in UNREADABLE:
        raise BlameError(f"{found[0]} is in a format that cannot be read. Save it as CSV or xlsx.")
    return found[0] if found else None


def read_table(path: Path, *, required: Collection[str], text: Collection[str] = ()) -> pd.DataFrame:
    """Read a table, indexed by the row numbers that a spreadsheet shows.

    Headers become snake_case. Columns in ``text`` hold trimmed strings, empty where blank, and all others
    floats, NaN where blank.
    """
    sheet = read_sheet(path, {*required, *text})
    missing = list(missing_columns(sheet, required))
    if len(missing) == len(required) > 0:
        refuse(missing)
    columns = [
        without_percent(cells) if IN_PERCENT.search(name) and name not in text else cells
        for name, cells in zip(sheet.headers, sheet.columns, strict=True)
    ]
    table, problems = to_table(replace(sheet, columns=columns), text)
    refuse(missing + problems)
    return table


def missing_columns(sheet: Sheet, required: Collection[str]) -> Iterator[str]:
    """A problem for each of the ``required`` columns that the sheet lacks."""
    others = [name for name in sheet.headers if name not in required]
    for name in required:
        if name not in sheet.headers:
            misspelt = [header for header in others if nearest(header, required) == name]
            hint = f"Rename '{misspelt[0]}', or add it." if misspelt else "Add it."
            yield f"{sheet.path.name}: there is no column '{name}'. {hint}"


def to_table(sheet: Sheet, text: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """The sheet's values, and the problems with them. A number that could not be read is infinite."""
    problems = [
        f"{place(sheet.path, column=name)}: the header appears {count} times. Keep one."
        for name, count in Counter(sheet.headers).items()
        if name and count > 1
    ]
    columns = {}
    for position, (name, cells) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        if name:
            columns[name] = cells
        elif position > 0 or not _counts_rows(cells):
            filled = sheet.rows[np.asarray(pc.not_equal(cells, ""))]
            problems.append(
                f"{place(sheet.path, filled)}: a value has no header above it. "
                "Name its column or remove it; a number with a comma in it needs quotes."
            )
    numbers = parse_numbers(sheet, {name: cells for name, cells in columns.items() if name not in text})
    values = {
        name: cells.to_numpy(zero_copy_only=False) if name in text else numbers.columns[name]
        for name, cells in columns.items()
    }
    return pd.DataFrame(values, index=sheet.rows), problems + numbers.problems


def _counts_rows(cells: pa.Array) -> bool:
    """Whether a column holds row labels, as R and pandas write in a first column with no header."""
    return pc.all(pc.utf8_is_digit(cells)).as_py() and len(cells.unique()) == len(cells)
