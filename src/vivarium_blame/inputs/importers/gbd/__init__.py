"""An export of IHME's GBD results tool as ordinary tables, with each assumption noted."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame import limits
from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.inputs.importers.gbd.age_groups import (
    ExportRates,
    Measures,
    by_age_group,
    in_shared_groups,
)
from vivarium_blame.inputs.importers.gbd.causes import is_estimated, is_injury
from vivarium_blame.inputs.importers.gbd.chronic import chronic_columns
from vivarium_blame.inputs.importers.gbd.coverage import Remarks, check_coverage
from vivarium_blame.inputs.importers.gbd.export import DOWNLOAD, Export, Selection, find_causes, read_export
from vivarium_blame.inputs.importers.gbd.files import missing_parts
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.inputs.writing import example_model, write_folder
from vivarium_blame.io.sheet import Sheet

LONGEST_ACUTE_YEARS = 0.25
ASSUMED = "The population is GBD's numbers over its rates. Rates have no trend, and there are no costs."
ASSUMED_IF_CHRONIC = (
    "Case fatality is deaths over prevalent cases, and the disability weight is YLDs over prevalent cases.",
    "GBD's incidence is per person, and was divided by the share of people without the disease.",
    "GBD has no remission. It was set to the rate, if any, that keeps each age's prevalence steady. To "
    "switch it off for a disease, list that under no_remission in about.yaml.",
)


def import_gbd(sheets: list[Sheet], folder: Path, selection: Selection) -> dict[str, Any]:
    """Write the export to ``folder``, and return part of a first model's configuration."""
    export = read_export(sheets, selection)
    limits.check_limit(len(export.labels), limits.CAUSES, "causes", "Choose fewer, with --cause.")
    rates = by_age_group(export)
    remarks = check_coverage(export, rates)
    refuse(remarks.problems)
    rates = in_shared_groups(rates)
    acute = _acute_causes(export, rates, selection, remarks)
    for measures in rates.causes.values():
        measures |= {it: np.zeros_like(rates.people) for it in ("deaths", "ylds") if it not in measures}
    chronic = {cause: chronic_columns(cause, rates, remarks) for cause in export.labels if cause not in acute}
    tables = {"population": _rows(rates, {"population": rates.people, **_burden(rates.causes[ALL_CAUSES])})}
    for table, diseases in (
        ("diseases", chronic),
        ("acute_diseases", {cause: _burden(rates.causes[cause]) for cause in acute}),
    ):
        if diseases:
            rows = {cause: _rows(rates, columns) for cause, columns in diseases.items()}
            tables[table] = pd.concat(rows, names=["disease"]).reset_index("disease")
    source = f"Imported from a GBD export for {export.location} in {export.year}."
    about = {
        "name": export.location,
        "synthetic": False,
        "notes": [source, ASSUMED, *(ASSUMED_IF_CHRONIC if chronic else ()), *export.notes, *remarks.notes],
        "warnings": [*missing_parts(sheets), *remarks.warnings],
        "labels": export.labels,
        "derived_remission": [cause for cause, columns in chronic.items() if columns["remission"].any()],
        "no_remission": [],
    }
    write_folder(folder, tables, **about)
    return example_model(export.year, chronic, acute)


def _acute_causes(export: Export, rates: ExportRates, selection: Selection, remarks: Remarks) -> list[str]:
    """The causes that the user made acute, and those that are so unless the user made them chronic."""
    acute = find_causes(selection.acute, export.labels, "--acute")
    chronic = find_causes(selection.chronic, export.labels, "--chronic")
    refuse(f"'{cause}' is under both --acute and --chronic. Keep one." for cause in sorted(acute & chronic))
    incomplete = []
    for cause in sorted(export.labels.keys() - acute):
        measures = rates.causes[cause]
        absent = " or ".join(measure for measure in ("prevalence", "incidence") if measure not in measures)
        if cause in chronic:
            if absent:
                raise BlameError(f"--chronic: {export.name} has no {absent} for '{cause}'. Export it too.")
            continue
        if is_injury(cause):
            remarks.notes.append(
                f"'{cause}' is an acute disease, because an injury kills when it happens. Its disability, "
                "that of old injuries too, changes at once; with --chronic it changes as cases build up."
            )
        elif absent:
            said = f"'{cause}' is an acute disease, because the export has no {absent} for it."
            if not is_estimated(cause, "prevalence").any():
                remarks.notes.append(said)
            else:
                incomplete.append(cause)
                remarks.warnings.append(f"{said} Export that too, or confirm it with --acute.")
        elif (
            (measures["prevalence"] - LONGEST_ACUTE_YEARS * measures["incidence"]) * rates.people
        ).sum() < 0:
            remarks.notes.append(f"'{cause}' is an acute disease, because a case lasts under three months.")
        else:
            continue
        acute.add(cause)
    if incomplete and len(acute) == len(export.labels):
        raise BlameError(f"{export.name} has no chronic disease with Prevalence and Incidence. {DOWNLOAD}")
    return sorted(acute)


def _burden(measures: Measures) -> Measures:
    return {"mortality_rate": measures["deaths"], "yld_rate": measures["ylds"]}


def _rows(rates: ExportRates, columns: Measures) -> pd.DataFrame:
    start, end = np.tile(rates.groups, (len(rates.sexes), 1)).T
    keys = {
        "sex": np.repeat(np.take(SEXES, rates.sexes), len(rates.groups)),
        "age_start": start,
        "age_end": np.where(np.isinf(end), np.nan, end),
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})
