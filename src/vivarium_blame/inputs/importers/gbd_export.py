"""Reading an export of IHME's GBD results tool, down to one location, year and set of age groups."""

import re
from collections.abc import Collection
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.inputs.columns import Range
from vivarium_blame.inputs.rows import EVERY_SEX, Rows, check_range, parse_sex, translate
from vivarium_blame.io.ages import parse_age
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.places import place
from vivarium_blame.io.sheet import Sheet, read_sheet
from vivarium_blame.io.table_file import READABLE, missing_columns, table_files, to_table

LABELS = ("measure", "location", "sex", "age", "cause", "metric")
COLUMNS = (*LABELS, "year", "val")
KEYS = ["cause", "measure", "metric", "sex", "age_start", "age_end"]
MEASURES = ("deaths", "ylds", "prevalence", "incidence")
WEEK, MONTH = 7 / 365, 28 / 365
# The groups that are not whole years, under their present and their earlier names.
INFANT_GROUPS = {
    **dict.fromkeys(("0_6_days", "early_neonatal"), (0, WEEK)),
    **dict.fromkeys(("7_27_days", "late_neonatal"), (WEEK, MONTH)),
    **dict.fromkeys(("28_days", "neonatal"), (0, MONTH)),
    **dict.fromkeys(("28_364_days", "post_neonatal"), (MONTH, 1)),
    "1_5_months": (MONTH, 0.5),
    "6_11_months": (0.5, 1),
    "12_23_months": (1, 2),
}
NO_GROUP = (np.nan, np.nan)
Group = tuple[float, float]


class Export(NamedTuple):
    """``values`` has the columns of ``KEYS``, ``val``, and each row's ``file`` and ``row``."""

    name: str
    location: str
    year: int
    groups: list[Group]
    values: pd.DataFrame
    notes: list[str]
    labels: dict[str, str]


def find_exports(source: Path) -> list[Sheet]:
    """The export that ``source`` is, or those that it holds: the tool splits a large one into parts."""
    if source.suffix.lower() == ".zip" and source.is_file():
        raise BlameError(f"{source} is an archive. Unpack it, and name the folder or the CSV file.")
    expected = [f"{name}{suffix}" for name in COLUMNS for suffix in ("", "_name", "_id")]
    if source.is_file():
        sheet = read_sheet(source, expected)
        if not _is_export(sheet):
            raise BlameError(
                f"{source} is not a GBD export, which has the columns {', '.join(COLUMNS)}. "
                "For ordinary tables, name their folder."
            )
        return [sheet]
    # The tool puts a citation.txt beside its tables.
    paths = [path for path in table_files(source) if path.suffix.lower() in set(READABLE) - {".txt"}]
    sheets = [read_sheet(path, expected) for path in paths]
    if not any(map(_is_export, sheets)):
        return []
    refuse(
        f"{sheet.path} is beside a GBD export, but is not one. Move it away."
        for sheet in sheets
        if not _is_export(sheet)
    )
    return sheets


def read_export(sheets: list[Sheet]) -> Export:
    parts = [_read_part(sheet) for sheet in sheets]
    refuse(problem for rows in parts for problem in rows.problems)
    name = " and ".join(sheet.path.name for sheet in sheets)
    values = pd.concat(rows.table.assign(file=rows.path, row=rows.table.index) for rows in parts)
    locations = list(
        {snake_case(text.lower()): text for text in sorted(values["location"].unique())}.values()
    )
    if len(locations) > 1:
        raise BlameError(f"{name} has several locations ({', '.join(locations[:3])}). Keep one.")
    exported = set(values["cause"])
    used = values["measure"].isin(MEASURES) & values["metric"].isin(("number", "rate"))
    values = values[used & (values["sex"] != EVERY_SEX) & values["age_start"].notna()]
    if values.empty:
        raise BlameError(
            f"{name} has no usable rows. Export Deaths, YLDs, Prevalence and Incidence, as Number and Rate, "
            "for Female and Male, by age group."
        )
    notes = [note for sheet in sheets for note in sheet.notes]
    year = int(values["year"].max())
    if values["year"].min() < year:
        notes.append(f"The export has several years. Only the latest, {year}, was used.")
    values = values[values["year"] == year].drop_duplicates([*KEYS, "val"])
    _refuse_clashes(values)
    refuse(
        f"{name} has no usable rows for '{cause}' in {year}. Export it as the others are, or drop it."
        for cause in sorted(exported.difference(values["cause"]))
    )
    overall = values[values["cause"] == "all_causes"]
    if overall.empty:
        raise BlameError(f"{name} has no rows for 'All causes' in {year}. Add that cause to the export.")
    groups = _finest_groups(set(zip(overall["age_start"], overall["age_end"], strict=True)), name)
    labels = dict(sorted(set(zip(values["cause"], values["label"], strict=True))))
    del labels["all_causes"]
    return Export(name, locations[0], year, groups, values, notes, labels)


def _is_export(sheet: Sheet) -> bool:
    return len({re.sub("_(name|id)$", "", name) for name in sheet.headers}.intersection(COLUMNS)) >= 6


def _read_part(sheet: Sheet) -> Rows:
    if any(name.partition("_")[0] == "rei" for name in sheet.headers):
        raise BlameError(f"{sheet.path.name} is by risk factor. Export 'Cause of death or injury' instead.")
    headers = ["year" if name == "year_id" else name.removesuffix("_name") for name in sheet.headers]
    if any(f"{name}_id" in headers and name not in headers for name in LABELS):
        raise BlameError(f"{sheet.path.name} has IDs without their names. Download it again, with names.")
    kept = [position for position, name in enumerate(headers) if name in COLUMNS or not name]
    sheet = replace(sheet, headers=[headers[i] for i in kept], columns=[sheet.columns[i] for i in kept])
    refuse(missing_columns(sheet, COLUMNS))
    cells, problems = to_table(sheet, LABELS)
    if cells["measure"].str.isdigit().all():
        raise BlameError(f"{sheet.path.name} has IDs without their names. Download it again, with names.")
    rows = Rows(sheet.path, cells, problems)
    for column in ("year", "val"):
        rows.set_aside(cells.index[cells[column].isna()], column, "the cell is blank. Fill it in.")
    check_range(rows, cells[["val"]], Range(0, inf))
    check_range(rows, cells[["year"]], Range(1800, 2500, "Correct it."))
    ages = translate(rows, cells["age"], _age_group)
    rows.table = cells.assign(
        measure=cells["measure"].map(translate(rows, cells["measure"], _first_word)),
        metric=cells["metric"].map(translate(rows, cells["metric"], _first_word)),
        sex=cells["sex"].map(translate(rows, cells["sex"], _sex)),
        cause=cells["cause"].map(translate(rows, cells["cause"], _name)),
        label=cells["cause"],
        age_start=cells["age"].map({text: float(group[0]) for text, group in ages.items()}),
        age_end=cells["age"].map({text: float(group[1]) for text, group in ages.items()}),
    )
    return rows


def _name(text: str) -> str:
    if not (name := snake_case(text.lower())):
        raise ValueError("is not a name. Download the export again.")
    return name


def _first_word(text: str) -> str:
    """``YLDs (Years Lived with Disability)`` is ``ylds``. A misspelt word must not drop its rows."""
    word = _name(text).partition("_")[0]
    if word not in (*MEASURES, "dalys", "ylls", "maternal", "number", "rate", "percent"):
        raise ValueError("is not a measure or metric of GBD's causes. Correct it, or remove the rows.")
    return word


def _sex(text: str) -> int:
    return EVERY_SEX if text.lower().startswith("both") else parse_sex(text)


def _age_group(text: str) -> Group:
    name = snake_case(text)
    if name.startswith(("all_ages", "age_standardi", "birth")):
        return NO_GROUP
    return INFANT_GROUPS.get(name) or parse_age(text)


def _refuse_clashes(values: pd.DataFrame) -> None:
    clashes = values[values.duplicated(KEYS, keep=False)]
    refuse(
        f"{place(Path(str(file)), rows['row'], 'val')}: duplicate rows give different values for "
        f"'{rows['cause'].iloc[0]}'. Keep one location, and one release of GBD."
        for file, rows in clashes.groupby("file")
    )


def _finest_groups(groups: Collection[Group], name: str) -> list[Group]:
    """The most groups that run from the youngest age to the oldest with no gap and no overlap."""
    if (0, 1) in groups:
        groups = [group for group in groups if group == (0, 1) or group[1] > 1]
    first, last = min(start for start, _ in groups), max(end for _, end in groups)
    chains: dict[float, list[Group]] = {first: []}
    for start, end in sorted(groups):
        if start in chains and len(chains[start]) >= len(chains.get(end, [])):
            chains[end] = [*chains[start], (start, end)]
    if last not in chains or first % 1 or last < 1:
        age = 0 if first % 1 else max(chains)
        raise BlameError(
            f"{name} has a gap in ages after {age:.2g} for 'All causes'. Export every age group."
        )
    return chains[last]
