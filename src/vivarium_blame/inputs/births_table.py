"""The table of births. Each year's births become a cohort of age 0."""

from dataclasses import replace

import numpy as np

from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import EVERY_SEX, Rows
from vivarium_blame.inputs.tables import RateTable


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
