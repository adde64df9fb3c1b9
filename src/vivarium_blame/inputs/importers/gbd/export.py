"""The rows of an export of IHME's GBD results tool, narrowed to one location and year."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import BlameError, nearest, refuse, suggest
from vivarium_blame.inputs.importers.gbd.files import COLUMNS, LABELS
from vivarium_blame.inputs.quantities import CALENDAR_YEAR, Quantity
from vivarium_blame.inputs.rows import EVERY_SEX, Rows, check_range, parse_sex, translate
from vivarium_blame.io.ages import parse_age
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.places import place, runs
from vivarium_blame.io.sheet import Sheet
from vivarium_blame.io.table_file import missing_columns, to_table

KEYS = ["cause", "measure", "metric", "sex", "age_start", "age_end"]
MEASURES = {"deaths": "Deaths", "ylds": "YLDs", "prevalence": "Prevalence", "incidence": "Incidence"}
DOWNLOAD = (
    "Download 'Cause of death or injury' for a single year: Deaths, YLDs, Prevalence and Incidence, as "
    "Number and Rate, for Female and Male by age group, for All causes and your diseases."
)
OPTIONAL = ("location_id", "population_group")
EVERYONE = ("", "all", "all_population", "all_populations", "total")
MOST_NAMES_SHOWN = 10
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
AgeGroup = tuple[float, float]


@dataclass(frozen=True)
class Selection:
    """What to take from an export, and which causes to make acute or chronic: the options of ``init``."""

    location: str | None = None
    year: int | None = None
    causes: tuple[str, ...] = ()
    acute: tuple[str, ...] = ()
    chronic: tuple[str, ...] = ()

    def refuse(self, reason: str) -> None:
        """Stop if anything was selected, where there is no export to select from."""
        if self != EVERYTHING:
            raise BlameError(
                f"--location, --year, --cause, --acute and --chronic choose from a GBD export, but {reason}. "
                "Leave them out, or give an export to --inputs."
            )


EVERYTHING = Selection()


class Export(NamedTuple):
    """The selected rows of a GBD export.

    Attributes
    ----------
    name
        Its files' names, for messages.
    values
        With the columns of ``KEYS``, and ``val``.
    labels
        GBD's spelling of each cause but All causes.
    """

    name: str
    location: str
    year: int
    values: pd.DataFrame
    labels: dict[str, str]
    notes: list[str]


def read_export(sheets: list[Sheet], selection: Selection) -> Export:
    parts = [_read_part(sheet) for sheet in sheets]
    refuse(problem for rows in parts for problem in rows.problems)
    name = " and ".join(sheet.path.name for sheet in sheets)
    notes = [note for sheet in sheets for note in sheet.notes]
    values = pd.concat(rows.table.assign(file=rows.path, row=rows.table.index) for rows in parts)
    values = values.reset_index(drop=True)
    labels = dict(sorted(set(zip(values["cause"], values["label"], strict=True))))
    labels.pop(ALL_CAUSES, None)
    if selection.causes:
        chosen = find_causes(selection.causes, {ALL_CAUSES: "All causes"} | labels, "--cause")
        if chosen == {ALL_CAUSES}:
            raise BlameError("--cause: 'All causes' is always imported. Name your diseases.")
        labels = {cause: label for cause, label in labels.items() if cause in chosen}
        values = values[values["cause"].isin([ALL_CAUSES, *chosen])]
    location, values = _one_location(exported := values, selection.location, name)
    if "population_group" in values and exported["population_group"].nunique() > 1:
        people = values["population_group"].iloc[0]
        notes.append(
            f"Of the export's population groups, only '{people}' was used; --location picks another."
        )
    used = values["measure"].isin(list(MEASURES)) & values["metric"].isin(("number", "rate"))
    values = values[used & (values["sex"] != EVERY_SEX) & values["age_start"].notna()]
    if values.empty:
        raise BlameError(f"{name} has no usable rows. {DOWNLOAD}")
    years = sorted(map(int, values["year"].unique()))
    year = years[-1] if selection.year is None else selection.year
    if year not in years:
        raise BlameError(f"{name} has no rows for {year}. Give --year one of {runs(years)}.")
    if selection.year is None and len(years) > 1:
        notes.append(
            f"The export has several years. Only the latest, {year}, was used; --year picks another."
        )
    values = values[values["year"] == year].drop_duplicates([*KEYS, "val"])
    _refuse_clashes(values)
    present = set(values["cause"])
    if ALL_CAUSES not in present:
        raise BlameError(f"{name} has no rows for 'All causes' in {year}. Add that cause to the export.")
    if not labels:
        measures = listed(set(values["measure"]))
        raise BlameError(f"{name} has only {measures} for 'All causes', and no other cause. {DOWNLOAD}")
    refuse(
        f"{name} has no usable rows for '{cause}' in {year} for {location}. Export it as the others are, "
        "or name the causes to keep with --cause."
        for cause in labels
        if cause not in present
    )
    return Export(name, location, year, values, labels, notes)


def find_causes(texts: Iterable[str], labels: Mapping[str, str], option: str) -> set[str]:
    """The causes that were named in an option, in GBD's spelling or in ours."""
    causes = {snake_case(text.lower()): text for text in texts}
    refuse(
        f"{option}: '{text}' is not among the causes to import. {suggest(cause, labels)}"
        for cause, text in causes.items()
        if cause not in labels
    )
    return set(causes)


def listed(measures: Collection[str]) -> str:
    """Measures in words, such as ``Deaths, YLDs and Prevalence``."""
    *others, last = (name for measure, name in MEASURES.items() if measure in measures)
    return f"{', '.join(others)} and {last}" if others else last


def _one_location(values: pd.DataFrame, wanted: str | None, name: str) -> tuple[str, pd.DataFrame]:
    """The chosen location's name and rows.

    Two that share a name, as the Georgias do, also take an ID. A population group is a location of its own,
    such as ``Texas (Hispanic)``. Unless it is named, it gives way to the whole population.
    """
    places = values["location"]
    if "location_id" in values:
        shared = values.groupby("location")["location_id"].transform("nunique") > 1
        places = places.where(~shared, places + " " + values["location_id"])
    people = values["population_group"].fillna("") if "population_group" in values else places.str[:0]
    is_whole = people.isin([text for text in people.unique() if snake_case(text) in EVERYONE])
    texts = places.where(is_whole, places + " (" + people + ")")
    key = None if wanted is None else _name_of_place(wanted)
    chosen = [text for text in texts.unique() if _name_of_place(text) == key]
    if not chosen:
        is_offered = is_whole | ~places.isin(places[is_whole].unique())
        there = places.isin([text for text in places.unique() if key in (None, _name_of_place(text))])
        chosen = sorted(texts[is_offered & there].unique())
    locations = {_name_of_place(text): text for text in chosen or sorted(texts.unique())}
    shown = "; ".join(list(locations.values())[:MOST_NAMES_SHOWN])
    if len(locations) > MOST_NAMES_SHOWN:
        shown += f"; and {len(locations) - MOST_NAMES_SHOWN} more"
    if not chosen:
        near = nearest(key, locations)
        hint = f"Did you mean '{locations[near]}'?" if near else f"It has: {shown}."
        raise BlameError(f"--location: {name} has no '{wanted}'. {hint}")
    if len(locations) > 1:
        kind = "locations" if places[texts.isin(chosen)].nunique() > 1 else "population groups"
        raise BlameError(
            f"{name} has several {kind}, {len(locations)} in all: {shown}. "
            f'Choose one, as in --location "{chosen[0]}".'
        )
    return chosen[-1], values[texts.isin(chosen).to_numpy()]


def _name_of_place(text: str) -> str:
    return snake_case(text.lower())


def _other_kind(sheet: Sheet, headers: list[str]) -> str | None:
    """What the sheet is, if it is one of the results tool's other exports."""

    def first(column: str) -> str:
        return str(sheet.columns[headers.index(column)][0].as_py()) if column in headers else ""

    if any(header.partition("_")[0] == "rei" for header in headers):
        return "is by risk factor, etiology, impairment or nature of injury"
    if "year_start" in headers:
        return "is an export of rates of change between two years"
    if not {"cause", "cause_id"}.intersection(headers) and first("measure"):
        return f"is an export of '{first('measure')}', with no causes"
    return "is an export of probabilities of death" if "probability" in first("metric").lower() else None


def _read_part(sheet: Sheet) -> Rows:
    headers = ["year" if name == "year_id" else name.removesuffix("_name") for name in sheet.headers]
    if kind := _other_kind(sheet, headers):
        raise BlameError(f"{sheet.path.name} {kind}. {DOWNLOAD}")
    if any(f"{name}_id" in headers and name not in headers for name in (*LABELS, "population_group")):
        raise BlameError(f"{sheet.path.name} has IDs without their names. Download it again, with names.")
    kept = [position for position, name in enumerate(headers) if name in (*COLUMNS, *OPTIONAL, "")]
    sheet = replace(sheet, headers=[headers[i] for i in kept], columns=[sheet.columns[i] for i in kept])
    refuse(missing_columns(sheet, COLUMNS))
    cells, problems = to_table(sheet, (*LABELS, *OPTIONAL))
    if cells["measure"].str.isdigit().all():
        raise BlameError(f"{sheet.path.name} has IDs without their names. Download it again, with names.")
    rows = Rows(sheet.path, cells, problems)
    for column in ("year", "val"):
        rows.set_aside(cells.index[cells[column].isna()], column, "the cell is blank. Fill it in.")
    check_range(rows, cells[["val"]], Quantity("a number or a rate"))
    check_range(rows, cells[["year"]], CALENDAR_YEAR)
    translate(rows, cells["location"], _name)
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
    """A measure's or metric's short name, such as ``ylds``. A misspelt one must not drop its rows."""
    word = _name(text).partition("_")[0]
    if word not in (*MEASURES, "dalys", "ylls", "maternal", "number", "rate", "percent"):
        raise ValueError("is not a measure or metric of GBD's causes. Correct it, or remove the rows.")
    return word


def _sex(text: str) -> int:
    return EVERY_SEX if text.lower().startswith("both") else parse_sex(text)


def _age_group(text: str) -> AgeGroup:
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
