"""A GBD results export as ordinary tables, with each assumption noted."""

import re
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame import limits
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.inputs.columns import RANGES
from vivarium_blame.inputs.importers.gbd_export import Export, read_export
from vivarium_blame.inputs.tables import ALL_CAUSES, SEXES
from vivarium_blame.inputs.writing import example_model, write_folder
from vivarium_blame.io.sheet import Sheet

PER = 100_000
LONGEST_ACUTE_YEARS = 0.25
WIDEST_GROUP = 20
# Causes that are often exported together with their own parts, which would count twice.
PARTS = {
    "cardiovascular_diseases": "heart_disease|stroke|atrial_fib|cardiomyopathy|aortic_aneurysm",
    "stroke": "ischemic_stroke|intracerebral_hemorrhage|subarachnoid_hemorrhage",
    "neoplasms": "cancer|leukemia|lymphoma|melanoma|myeloma|mesothelioma",
    "total_cancers": "cancer|leukemia|lymphoma|melanoma|myeloma|mesothelioma",
    "chronic_respiratory_diseases": "obstructive_pulmonary|asthma|pneumoconiosis|interstitial_lung",
    "diabetes_and_kidney_diseases": "diabetes_mellitus|kidney_disease",
    "diabetes_mellitus": "^diabetes_mellitus_type",
    "non_communicable_diseases": "cardiovascular|heart_disease|stroke|neoplasms|cancer|diabetes|pulmonary",
}
ASSUMED = (
    "The population is GBD's numbers over its rates. Rates have no trend, and there are no costs.",
    "Case fatality is deaths over prevalent cases, and the disability weight is YLDs over prevalent cases.",
    "GBD's incidence is per person, and was divided by the share of people without the disease.",
    "GBD has no remission. It was set to the rate, if any, that keeps each age's prevalence steady.",
    "Causes were taken to be separate: none may be part of another.",
)
# Rates per person by [sex, age group], for each measure.
Measures = dict[str, np.ndarray]


def import_gbd(sheets: list[Sheet], folder: Path) -> dict[str, Any]:
    export = read_export(sheets)
    sexes = sorted(export.values["sex"].unique())
    limits.check_limit(export.values["cause"].nunique() - 1, limits.CAUSES, "causes", "Export fewer.")
    people = _people(export, sexes)
    causes = {str(name): _rates(export, rows, sexes, people) for name, rows in export.values.groupby("cause")}
    refuse(_problems(export, causes))
    groups, people, causes = _whole_years(export, people, causes)
    overall = causes.pop(ALL_CAUSES)
    notes = [f"Imported from a GBD export for {export.location} in {export.year}.", *ASSUMED, *export.notes]

    def rows(**columns: Any) -> pd.DataFrame:
        start, end = np.tile(groups, (len(sexes), 1)).T
        keys = {"sex": np.repeat(np.take(SEXES, sexes), len(groups)), "age_start": start}
        keys["age_end"] = np.where(np.isinf(end), np.nan, end)
        return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})

    chronic, acute = {}, {}
    for name, measures in causes.items():
        if "deaths" not in measures:
            notes.append(f"The export has no deaths from '{name}', so it kills nobody.")
        deaths = measures.get("deaths", np.zeros_like(people))
        if reason := _why_acute(measures, people):
            notes.append(f"'{name}' is an acute disease, because {reason}.")
            acute[name] = rows(mortality_rate=deaths, yld_rate=measures["ylds"])
        else:
            chronic[name] = rows(**_chronic(name, measures | {"deaths": deaths}, groups, notes))
    if not chronic:
        raise BlameError(f"{export.name} has no chronic disease. Export one, with Prevalence and Incidence.")
    tables = {
        "population": rows(population=people, mortality_rate=overall["deaths"], yld_rate=overall["ylds"])
    }
    for table, diseases in (("diseases", chronic), ("acute_diseases", acute)):
        if diseases:
            tables[table] = pd.concat(diseases, names=["disease"]).reset_index("disease")
    write_folder(folder, tables, export.location or "population", notes, export.labels)
    return example_model(export.year, min(chronic))


def _by_group(export: Export, values: pd.Series, sexes: list[int]) -> np.ndarray:
    """From an index of sex, age_start and age_end to [sex, age group]; NaN where there is no row."""
    cells = pd.MultiIndex.from_tuples([(sex, *group) for sex in sexes for group in export.groups])
    return values.reindex(cells).to_numpy(float).reshape(len(sexes), -1)


def _people(export: Export, sexes: list[int]) -> np.ndarray:
    """From the largest count in each group, which rounding disturbs least."""
    cell = ["sex", "age_start", "age_end"]
    pairs = export.values.pivot(index=[*cell, "cause", "measure"], columns="metric", values="val")
    pairs = pairs.reindex(columns=["number", "rate"])
    largest = pairs[(pairs > 0).all(axis=1)].sort_values("number", kind="stable").groupby(cell).last()
    people = _by_group(export, largest["number"] / largest["rate"] * PER, sexes)
    if np.isnan(people).any():
        sex, group = np.argwhere(np.isnan(people))[0]
        raise BlameError(
            f"{export.name} gives no population for {SEXES[sexes[sex]]}s aged {export.groups[group][0]:.2g}. "
            "It is Number over Rate: export both metrics, for each sex and age group."
        )
    return people


def _rates(export: Export, rows: pd.DataFrame, sexes: list[int], people: np.ndarray) -> Measures:
    measures = {}
    for measure, group in rows.set_index(["sex", "age_start", "age_end"]).groupby("measure"):
        rate, number = (
            _by_group(export, group["val"][group["metric"] == it], sexes) for it in ("rate", "number")
        )
        measures[str(measure)] = np.where(np.isnan(rate), number / people, rate / PER)
    return measures


def _problems(export: Export, causes: dict[str, Measures]) -> Iterator[str]:
    if any(end - start > WIDEST_GROUP and (end < np.inf or start < 65) for start, end in export.groups):
        yield f"{export.name}: its age groups are too wide to model. Export five-year groups."
    for name, measures in causes.items():
        for measure in ("deaths", "ylds") if name == ALL_CAUSES else ("ylds",):
            if measure not in measures:
                yield f"{export.name} has no {measure} for '{name}'. Export that measure, or drop the cause."
        sexes = np.any([~np.isnan(values) for values in measures.values()], axis=(0, 2))
        for measure, values in measures.items():
            if np.isnan(values[sexes]).all(axis=1).any():
                yield f"{export.name} has {measure} of '{name}' for one sex only. Export both."
            # GBD leaves out the ages and the sex that a cause cannot affect, but never ages in between.
            given = ~np.isnan(values)
            between = (given.cumsum(axis=1) > 0) & (given[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
            if (gaps := ~given & (between | (name == ALL_CAUSES) | (not given.any()))).any():
                age = export.groups[np.argwhere(gaps)[0][1]][0]
                yield (
                    f"{export.name} has a gap in ages: no {measure} of '{name}' at {age:.2g}. "
                    "Export the same age groups for every cause, and keep all the export's files together."
                )
    for whole, part in permutations(causes, 2):
        if whole in PARTS and re.search(PARTS[whole], part):
            yield f"{export.name}: '{part}' is part of '{whole}', and would count twice. Keep one."
    deaths = [
        np.nan_to_num(it["deaths"]) for name, it in causes.items() if name != ALL_CAUSES and "deaths" in it
    ]
    if (np.sum(deaths, axis=0) > 1.01 * causes[ALL_CAUSES].get("deaths", np.inf)).any():
        yield f"{export.name}: disease deaths are above all-cause deaths. Drop causes that include others."


def _whole_years(
    export: Export, people: np.ndarray, causes: dict[str, Measures]
) -> tuple[np.ndarray, np.ndarray, dict[str, Measures]]:
    """Merge the groups under one year of age, and make absent rows zero."""
    starts, ends = np.array(export.groups).T
    firsts = np.flatnonzero(starts % 1 == 0)
    merged = np.add.reduceat(people, firsts, axis=1)
    shares = people / np.repeat(merged, np.diff([*firsts, len(starts)]), axis=1)
    if partial := [name for name, it in causes.items() if any(np.isnan(v).any() for v in it.values())]:
        export.notes.append(
            f"Rates are zero where the export has no rows for a sex or age: {', '.join(partial)}."
        )
    causes = {
        name: {
            key: np.add.reduceat(np.nan_to_num(values) * shares, firsts, axis=1) for key, values in it.items()
        }
        for name, it in causes.items()
    }
    return np.column_stack([starts[firsts], np.maximum.reduceat(ends, firsts)]), merged, causes


def _why_acute(measures: Measures, people: np.ndarray) -> str | None:
    if absent := [name for name in ("prevalence", "incidence") if name not in measures]:
        return f"the export has no {' or '.join(absent)} for it"
    if (measures["prevalence"] * people).sum() < LONGEST_ACUTE_YEARS * (measures["incidence"] * people).sum():
        return "a case lasts under three months on average"
    return None


def _chronic(name: str, measures: Measures, groups: np.ndarray, notes: list[str]) -> Measures:
    ill = measures["prevalence"]
    if ill.max() >= 1:
        raise BlameError(f"The export has more cases of '{name}' than people. Drop that cause.")

    def per_case(values: np.ndarray, column: str) -> np.ndarray:
        ratio = np.divide(values, ill, out=np.zeros_like(ill), where=ill > 0)
        return np.clip(ratio, 0, RANGES[column].high)

    fatality = per_case(measures["deaths"], "case_fatality")
    if not np.allclose(fatality * ill, measures["deaths"], rtol=1e-9, atol=0):
        notes.append(f"At some ages '{name}' has deaths but too few cases. They count among other causes.")
    # Among the living, prevalence rises by new cases, and falls by remission and by the ill dying sooner.
    middles = np.where(np.isinf(groups[:, 1]), groups[:, 0] + 2.5, groups.mean(axis=1))
    rise = np.gradient(ill, middles, axis=1) if len(middles) > 1 else 0
    return {
        "prevalence": ill,
        "incidence": measures["incidence"] / (1 - ill),
        "remission": per_case(measures["incidence"] - fatality * ill * (1 - ill) - rise, "remission"),
        "case_fatality": fatality,
        "disability_weight": per_case(measures["ylds"], "disability_weight"),
    }
