"""The population table, which sets the ages and sexes of a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.inputs.life_tables import mortality_from
from vivarium_blame.inputs.row_map import Extent, RowMap, lay_out, sexes_of
from vivarium_blame.inputs.rows import EVERY_SEX, Rows
from vivarium_blame.inputs.tables import SEXES, RateTable
from vivarium_blame.io.ages import OPEN_GROUP_LAST_AGE


def extent_of(rows: Rows) -> Extent:
    """The ages and sexes that the population table covers."""
    start, end = rows.table["age_start"].to_numpy(), rows.table["age_end"].to_numpy()
    last = np.where(np.isinf(end), np.maximum(start, OPEN_GROUP_LAST_AGE), end - 1)
    return Extent(int(start.min()), int(last.max()), sexes_of(rows.table))


def read_population(rows: Rows, extent: Extent, life_tables: Sequence[Rows] = ()) -> dict[str, RateTable]:
    """The population table's columns. Its mortality comes from ``life_tables``, if there are any."""
    row_map = lay_out(rows, rows.table, "the population", extent)
    elsewhere = {"mortality_rate": mortality_from(life_tables, rows, extent)} if life_tables else {}
    rate_tables = row_map.rate_tables(LAYOUTS["population"], **elsewhere)
    people = rate_tables["population"]
    layers = [row_map.years.index(year) for year in people.years] or [0]
    mortality = rate_tables["mortality_rate"].values
    shares = _shares(row_map, _mean_so_far(row_map, mortality[0]) if life_tables else mortality)
    rate_tables["population"] = replace(people, values=people.values * shares[layers])
    if not rows.problems and not people.values.any(axis=(1, 2)).all():
        rows.report((), "population", "there is nobody in the population. Give the number of people.")
    if len(extent.sexes) == 1:
        rows.notes.append(f"The population is {SEXES[extent.sexes[0]]} only.")
    rows.notes += _spreading_notes(rows, extent)
    return rate_tables


def _shares(row_map: RowMap, mortality: np.ndarray) -> np.ndarray:
    """Each cell's share of its row's people, by [year, sex, age]. A row for both sexes gives half to each."""
    start = row_map.own["age_start"].to_numpy()[row_map.positions]
    is_open = np.isinf(row_map.own["age_end"].to_numpy())[row_map.positions]
    years_in = np.maximum(np.arange(mortality.shape[2]) - start, 0)
    weights = np.where(is_open, np.exp(-np.maximum(mortality, 0) * years_in), 1.0)
    totals = np.bincount(row_map.positions.ravel() + 1, weights.ravel())[row_map.positions + 1]
    return np.divide(weights, totals, out=np.zeros_like(weights), where=totals > 0)


def _mean_so_far(row_map: RowMap, mortality: np.ndarray) -> np.ndarray:
    """Each cell's mean death rate since the first age of its row, from rates by [sex, age]."""
    ages = np.arange(mortality.shape[1])
    start = np.minimum(row_map.own["age_start"].to_numpy()[row_map.positions], ages)
    before = (mortality.cumsum(axis=1) - mortality)[None]
    return (before - np.take_along_axis(before, start, axis=2)) / np.maximum(ages - start, 1)


def _spreading_notes(rows: Rows, extent: Extent) -> list[str]:
    start, end = rows.table["age_start"], rows.table["age_end"]
    notes = []
    if (rows.table["sex"] == EVERY_SEX).any():
        notes.append("Where the population is given for both sexes, half of it is female and half male.")
    if (np.isfinite(end) & (end - start > 1)).any():
        notes.append(
            "Each age group's people are spread evenly over its single years, and its rates are held."
        )
    if np.isinf(end).any():
        notes.append(
            f"The open age group, {start[np.isinf(end)].min()}+, runs to {extent.last_age}. Its people are "
            "spread over those ages in proportion to survival at its mortality rate."
        )
    return notes
