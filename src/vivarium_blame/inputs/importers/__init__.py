"""Other people's layouts, turned into ordinary tables."""

import shutil
import tempfile
from datetime import date
from pathlib import Path
from typing import Any

from vivarium_blame.errors import BlameError
from vivarium_blame.files import atomic
from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.inputs.folder import ABOUT, read_folder
from vivarium_blame.inputs.importers.new_zealand import import_new_zealand
from vivarium_blame.inputs.reader import find_table
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.inputs.writing import first_model, refuse_other_tables


def import_inputs(source: Path, folder: Path) -> dict[str, Any]:
    """Write ``source`` to ``folder`` as ordinary tables, and return part of a first model's configuration."""
    if not source.exists():
        raise BlameError(f"{source} does not exist. Check the path.")
    if find_table(source, "base_population"):
        return import_new_zealand(source, folder)
    tables = read_folder(source)
    _copy(source, folder)
    return _example_model(tables)


def _copy(source: Path, folder: Path) -> None:
    paths = [path for name in LAYOUTS if (path := find_table(source, name))]
    refuse_other_tables(folder, [path.name for path in paths])
    for path in (*paths, *source.glob(ABOUT)):
        with atomic(folder / path.name) as scratch:
            shutil.copyfile(path, scratch)


def _example_model(tables: Tables) -> dict[str, Any]:
    """Start in the first year for which every table has values, or else in this one."""
    groups = (tables.population, *tables.diseases.values(), *tables.acute_diseases.values())
    firsts = [surface.years[0] for group in groups for surface in group.values() if surface.years]
    scenario = {next(iter(tables.diseases)): {"incidence": 0.9}}
    return first_model(max(firsts, default=date.today().year), {"example": scenario})
