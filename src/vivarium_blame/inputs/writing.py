"""Writing a folder of ordinary tables, and the settings of a first model for them."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.about import ABOUT
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.io.files import write_csv, write_text
from vivarium_blame.io.table_file import table_files

MODEL_YEARS = 20
COUNTS = ("year", "years_since", "age_start", "age_end")


def by_sex_and_age_rows(**columns: Any) -> pd.DataFrame:
    """A row for each sex and each age from 0, out of single values and arrays by [sex, age]."""
    ages = next(np.shape(value)[1] for value in columns.values() if np.ndim(value))
    names = {name: value for name, value in columns.items() if isinstance(value, str)}
    counts = {name: value for name, value in columns.items() if name in COUNTS}
    values = {name: np.ravel(value) if np.ndim(value) else value for name, value in columns.items()}
    cells = {"sex": np.repeat(SEXES, ages), "age": np.tile(np.arange(ages), len(SEXES))}
    return pd.DataFrame({**names, **counts, **cells, **values})


def write_folder(folder: Path, tables: Mapping[str, pd.DataFrame], **about: Any) -> None:
    """Write each table as a CSV file, and the other arguments as the keys of ``about.yaml``."""
    refuse_other_tables(folder, [f"{table}.csv" for table in tables])
    write_text(folder / ABOUT, yaml.safe_dump(about, sort_keys=False, allow_unicode=True, width=110))
    for table, rows in tables.items():
        counts = [column for column in COUNTS if column in rows]
        write_csv(folder / f"{table}.csv", rows.astype(dict.fromkeys(counts, "Int64")))


def refuse_other_tables(folder: Path, names: Sequence[str]) -> None:
    """Refuse a folder that holds tables besides ``names``, which would be read along with them."""
    if others := [path.name for path in table_files(folder) if path.name not in names]:
        raise BlameError(f"{folder} already holds {', '.join(others)}. Choose an empty folder.")


def first_model(
    start_year: int, scenarios: dict[str, Any], uncertainty: dict[str, Any] | None = None
) -> dict[str, Any]:
    """Part of a model's ``configuration``, with the first of ``scenarios`` selected."""
    years = {"start": start_year, "end": start_year + MODEL_YEARS}
    return {
        "time": {key: {"year": year, "month": 1, "day": 1} for key, year in years.items()},
        "intervention": {"scenario": next(iter(scenarios)), "scenarios": scenarios},
        **({"uncertainty": uncertainty} if uncertainty else {}),
    }


def example_model(start_year: int, chronic: Collection[str], acute: Collection[str]) -> dict[str, Any]:
    """A first model for tables that come with no scenario."""
    disease, rate = min(chronic or acute, default=ALL_CAUSES), "incidence" if chronic else "mortality"
    return first_model(start_year, {"example": {disease: {rate: 0.9}}})
