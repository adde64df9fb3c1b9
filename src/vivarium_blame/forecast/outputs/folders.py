"""Writing a folder of results: whole or not at all, and never over anything that is already there."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vivarium_blame._version import __version__
from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.inputs import Inputs
from vivarium_blame.forecast.outputs import plots
from vivarium_blame.io.files import atomic, write_csv, write_text

FORMAT_VERSION = 1
FORECAST_RECORD, BLAME_RECORD = "forecast.json", "blame.json"


def check_unused(path: Path) -> None:
    """Refuse a path unless it is new, or an empty folder."""
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise BlameError(f"{path} already exists. Remove it, or choose another name with -o.")


def write_folder(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Figure],
    record_name: str,
    record: dict[str, Any],
) -> None:
    """Write tables as CSV, figures as PNG and a record as JSON, each under its name."""
    check_unused(folder)
    folder = folder.resolve()
    if folder == Path.cwd():
        raise BlameError("The results cannot replace the current folder. Name a new folder with -o.")
    with atomic(folder) as scratch:
        for name, table in tables.items():
            write_csv(scratch / f"{name}.csv", table)
        for name, figure in figures.items():
            figure.savefig(scratch / f"{name}.png", dpi=120)
        record = {"format_version": FORMAT_VERSION, "package_version": __version__} | record
        write_text(scratch / record_name, json.dumps(record, indent=1, ensure_ascii=False) + "\n")
        check_unused(folder)
        if folder.exists():
            folder.rmdir()


@np.errstate(under="ignore")
def write_forecast(folder: Path, inputs: Inputs, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a forecast's tables, its plots, and the record of its settings."""
    figures = {
        "life_expectancy": plots.life_expectancy(tables["summary"], inputs.name, tables.get("intervals")),
        "deaths": plots.deaths_by_cause(tables["deaths"], inputs.name),
    }
    record = {
        "country": inputs.code,
        "name": inputs.name,
        "base_year": int(inputs.years[0]),
        "last_year": int(inputs.years[-1]),
        "coefficients": inputs.coefficients.provenance.model_dump(),
        "assumptions": inputs.assumptions.model_dump(),
        "scenario": inputs.scenario.model_dump(),
    }
    write_folder(folder, tables, figures, FORECAST_RECORD, record)
