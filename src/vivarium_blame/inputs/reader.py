"""The one reader of users' tables."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from vivarium_blame.errors import refuse
from vivarium_blame.inputs.names import snake_case


def find_table(folder: Path, name: str) -> Path | None:
    """The file in ``folder`` that holds the table ``name``, if there is one."""
    path = folder / f"{name}.csv"
    return path if path.exists() else None


def read_table(path: Path, *, required: Collection[str], text: Collection[str] = ()) -> pd.DataFrame:
    """Read a table, indexed by the row numbers that a spreadsheet shows.

    Headers become snake_case. Columns in ``text`` hold trimmed strings, and all others floats, NaN where blank.
    """
    table = pd.read_csv(path, keep_default_na=False, na_values=[""], float_precision="round_trip")
    table = table.rename(columns=snake_case)
    refuse(f"{path}: add a column '{name}'." for name in required if name not in table)
    table.index += 2
    return table.astype({name: str if name in text else float for name in table})
