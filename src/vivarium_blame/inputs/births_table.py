"""The table of births. Each year's births become a cohort of age 0."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import EVERY_SEX, Rows, rows_of
from vivarium_blame.inputs.tables import RateTable
from vivarium_blame.io.ages import OPEN_GROUP_LAST_AGE
from vivarium_blame.io.numbers import AMBIGUOUS
from vivarium_blame.io.sheet import read_sheet

NEAR_INFANTS = 5
"""Births within this multiple of the people aged 0 are surely in the same units."""


def read_birth_rows(path: Path, population: Rows | None) -> Rows:
    """The table's rows. It has no other numbers to show whether 36,000 has a decimal mark, so infants do."""
    layout = LAYOUTS["births"]
    sheet = read_sheet(path, layout.columns)
    rows = rows_of(sheet, layout)
    if not any(problem.endswith(AMBIGUOUS) for problem in rows.problems):
        return rows
    readings = (rows_of(replace(sheet, decimal_mark=mark), layout) for mark in ".,")
    few, many = sorted(readings, key=lambda reading: reading.table["births"].sum())
    infants = _infants(population) if population else 0
    is_few = infants / NEAR_INFANTS < _yearly(few.table["births"], few) < infants * NEAR_INFANTS
    chosen = few if is_few else many
    chosen.notes.append(
        f"The numbers in {path.name} were read with a {'decimal mark' if is_few else 'thousands separator'}, "
        f"so there are {_yearly(chosen.table['births'], chosen):,.0f} births a year."
    )
    return chosen


def _infants(population: Rows) -> float:
    """About how many people are aged 0."""
    youngest = population.table[population.table["age_start"] == 0]
    return _yearly(youngest["population"] / youngest["age_end"].clip(upper=OPEN_GROUP_LAST_AGE), population)


def _yearly(counts: pd.Series, rows: Rows) -> float:
    """The total of some rows' ``counts`` in a mean year."""
    return counts.sum() / max(rows.table.loc[counts.dropna().index, "year"].nunique(), 1)


def read_births(rows: Rows, extent: Extent) -> RateTable:
    """The number of births by [year, sex, age], which is 0 at every age but 0."""
    if extent.first_age > 0:
        reason = (
            f"births enter at age 0, but the population table begins at age {extent.first_age}. Give every "
            "table rows from age 0, with a population of 0 if need be, or move this file away."
        )
        rows.report((), "", reason)
    reason = "births take no age. Sum them over the mothers' ages, and remove the column."
    rows.set_aside(rows.table.index[rows.table["age_start"] > 0], "age", reason)
    is_for_both = rows.table["sex"] == EVERY_SEX
    if is_for_both.any():
        rows.notes.append("Where births are given for both sexes, half of them are female and half male.")
    by_sex = rows.table.assign(births=rows.table["births"] / (1 + is_for_both))
    births = lay_out(rows, by_sex, "the births", Extent(0, 0, extent.sexes)).rate_table("births")
    return replace(births, values=np.pad(births.values, [(0, 0), (0, 0), (0, extent.last_age)]))
