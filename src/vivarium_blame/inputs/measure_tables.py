"""Chronic diseases given as a table for each measure, such as ``incidence.csv``, with a column for each."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.inputs.columns import (
    AGE_COLUMNS,
    COMMENT_COLUMNS,
    LAYOUTS,
    QUANTITIES,
    RESERVED_NAMES,
    TREND_COLUMNS,
)
from vivarium_blame.inputs.disease_tables import DiseaseRows, check_inflow
from vivarium_blame.inputs.headers import without_units
from vivarium_blame.inputs.quantities import BRACKETED, Unit
from vivarium_blame.inputs.row_map import Extent, RowMap, lay_out, sexes_of
from vivarium_blame.inputs.rows import Rows, rows_of
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.sheet import read_sheet

DISEASES = LAYOUTS["diseases"]
MEASURES = (*DISEASES.values, *DISEASES.optional_values)
KEYS = ("sex", *AGE_COLUMNS, *DISEASES.counts, *DISEASES.optional_names)
LOOKS_LIKE_A_UNIT = re.compile(
    r"(^|_)(per|pct|percent|rates?|numbers?|thousands?|millions?|monthly|weekly|daily)(_|$)|000"
)


def read_measure_table(path: Path, measure: str) -> Rows:
    """The table's rows, with a column for each disease. Leaving out sex or age means "the same for all"."""
    sheet, _ = without_units(read_sheet(path, KEYS), {column: QUANTITIES[column] for column in AGE_COLUMNS})
    if "disease" in sheet.headers:
        raise BlameError(
            f"{path.name} has a column 'disease'. Give each disease a column of its own, as in "
            "'sex,age,CHD,Stroke', or else put all measures in diseases.csv."
        )
    keys = {*KEYS, *COMMENT_COLUMNS, ""}
    columns = {
        header: _disease_and_unit(path, header, sheet.spellings[header], measure)
        for header in sheet.headers
        if header not in keys
    }
    names = {header: snake_case(spelling) for header, (spelling, _) in columns.items()}
    units = {names[header]: unit for header, (_, unit) in columns.items()}
    diseases = tuple(names.values())
    layout = replace(DISEASES, names=(), values=diseases, optional_values=(), same_for_all=True)
    rows = rows_of(
        sheet.renamed(names), layout, QUANTITIES | dict.fromkeys(diseases, QUANTITIES[measure]), units
    )
    rows.spellings["disease"] = pd.Series([spelling for spelling, _ in columns.values()], dtype=object)
    if not diseases:
        rows.report((), "", "there are no diseases. Give each a column, as in 'sex,age,CHD,Stroke'.")
    if measure in TREND_COLUMNS.values() and rows.table["year"].notna().any():
        rows.report((), "year", "a trend takes no years: it runs from its rate's last. Remove the column.")
    return rows


def _disease_and_unit(path: Path, header: str, spelling: str, measure: str) -> tuple[str, Unit]:
    """A header's disease and unit: ``CHD (per 1,000)`` has both, and ``Diabetes (type 2)`` no unit."""
    unit = QUANTITIES[measure].plain
    if found := BRACKETED.fullmatch(spelling):
        name = snake_case(found[1])
        if given := QUANTITIES[measure].unit_of(name, header, spelling):
            spelling, header, unit = found[1], name, given
    if LOOKS_LIKE_A_UNIT.search(header) or snake_case(spelling) in RESERVED_NAMES:
        raise BlameError(
            f"{path.name}: the header '{spelling}' should be a disease's name, with any unit in brackets, "
            "as in 'CHD' or 'CHD (per 100,000)'. Rename or remove it."
        )
    return spelling, unit


def join_measures(tables: Mapping[str, Rows], extent: Extent) -> dict[str, DiseaseRows]:
    """Each disease's columns, from the tables by measure. Those that every disease needs must be there."""
    row_maps = {measure: dict(_row_maps(rows, measure, extent)) for measure, rows in tables.items()}
    names = sorted(set().union(*row_maps.values()))
    diseases = {}
    for name in names:
        own = {measure: by_name[name] for measure, by_name in row_maps.items() if name in by_name}
        if absent := [measure for measure in DISEASES.values if measure not in own]:
            there = next(iter(own.values())).rows.path.name
            hint = suggest(name, row_maps[absent[0]])
            reason = f"there are no values for '{name}', which is in {there}. Add its column. {hint}"
            tables[absent[0]].report((), "", reason)
        else:
            diseases[name] = _join(name, own, extent)
    if not any(rows.problems for rows in tables.values()):
        for disease in diseases.values():
            check_inflow(disease)
    return diseases


def _row_maps(rows: Rows, measure: str, extent: Extent) -> Iterator[tuple[str, RowMap]]:
    """Each disease's rows in one measure's table, without a sex whose cells are all blank."""
    keys = rows.table[[column for column in KEYS if column in rows.table]]
    for name in map(snake_case, rows.spellings["disease"]):
        has_values = rows.table[name].notna().groupby(rows.table["sex"]).transform("any")
        if has_values.any():
            own = keys.assign(**{measure: rows.table[name]})[has_values]
            yield name, lay_out(rows, own, f"'{name}'", extent, sexes_of(own))


def _join(name: str, row_maps: Mapping[str, RowMap], extent: Extent) -> DiseaseRows:
    sexes = set(sexes_of(row_maps["incidence"].own)).intersection(extent.sexes)
    for absent in set(extent.sexes) - sexes:
        if not row_maps["prevalence"].rate_table("prevalence").values[:, absent].any():
            note = f"'{name}' has no {SEXES[absent]} values, so it is zero for that sex."
            row_maps["incidence"].rows.notes.append(note)
        else:
            sexes.add(absent)
    for row_map in row_maps.values():
        for absent in sexes.difference(sexes_of(row_map.own)):
            row_map.rows.report((), name, f"there are no {SEXES[absent]} values. Fill them in; 0 is none.")
    trends = {trend: rate for rate, trend in TREND_COLUMNS.items() if trend in row_maps}
    rate_tables = {
        measure: row_map.rate_table(measure) for measure, row_map in row_maps.items() if measure not in trends
    }
    for trend, rate in trends.items():
        apc = row_maps[trend].trend(trend)
        if rate in rate_tables:
            rate_tables[rate] = replace(rate_tables[rate], apc=apc)
        elif np.any(apc):
            row_maps[trend].rows.report((), name, f"'{name}' has a trend but no '{rate}'. Give the rate.")
    return DiseaseRows(row_maps["incidence"], rate_tables)
