"""Other people's layouts, turned into ordinary tables."""

import shutil
from datetime import date
from pathlib import Path
from typing import Any

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.folder_rows import input_files
from vivarium_blame.inputs.importers.gbd import import_gbd
from vivarium_blame.inputs.importers.gbd.export import EVERYTHING, Selection
from vivarium_blame.inputs.importers.gbd.files import find_exports
from vivarium_blame.inputs.importers.new_zealand import find_populations, import_new_zealand
from vivarium_blame.inputs.population_table import has_population
from vivarium_blame.inputs.writing import example_model, refuse_other_tables
from vivarium_blame.io.files import atomic


def import_inputs(source: Path, folder: Path, selection: Selection = EVERYTHING) -> dict[str, Any]:
    """Write ``source`` to ``folder`` as ordinary tables, and return part of a first model's configuration."""
    if not source.exists():
        raise BlameError(f"{source} does not exist. Check the path.")
    is_new_zealand = bool(find_populations(source))
    if not (is_new_zealand or has_population(source)) and (exports := find_exports(source)):
        return import_gbd(exports, folder, selection)
    selection.refuse(f"{source} is not one")
    if is_new_zealand:
        return import_new_zealand(source, folder)
    tables = read_folder(source)
    _copy(source, folder)
    each = tables.by_group[0]
    return example_model(tables.first_year or date.today().year, each.diseases, each.acute_diseases)


def _copy(source: Path, folder: Path) -> None:
    paths = input_files(source)
    refuse_other_tables(folder, [path.name for path in paths])
    for path in paths:
        with atomic(folder / path.name) as scratch:
            shutil.copyfile(path, scratch)
