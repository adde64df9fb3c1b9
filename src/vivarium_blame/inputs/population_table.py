"""The population table, which sets the ages and sexes of a model."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs import hmd
from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.inputs.row_map import Extent, RowMap, lay_out, sexes_of
from vivarium_blame.inputs.rows import EVERY_SEX, Rows, read_rows
from vivarium_blame.inputs.tables import SEXES, RateTable
from vivarium_blame.io.ages import OPEN_GROUP_LAST_AGE
from vivarium_blame.io.table_file import find_table

LAYOUT = LAYOUTS["population"]


@dataclass(frozen=True)
class Beside:
    """The Human Mortality Database's files that stand in for columns of the population table.

    Attributes
    ----------
    is_alone
        Whether there is no other population table, and so no all-cause disability.
    """

    life_tables: list[hmd.LifeTableFile] = field(default_factory=list)
    counts: Rows | None = None
    is_alone: bool = False


def has_population(folder: Path) -> bool:
    """Whether a folder holds ordinary tables, which begin with a population."""
    return bool(hmd.population_files(folder) or find_table(folder, "population"))


def read_population_rows(folder: Path) -> tuple[Rows, Beside]:
    """A folder's population table, and the files beside it that give the columns which it lacks."""
    life_tables, counts = hmd.life_table_files(folder), hmd.population_files(folder)
    if len(counts) > 1:
        raise BlameError(f"{folder}: {' and '.join(path.name for path in counts)} are one table. Keep one.")
    if not (path := find_table(folder, "population", besides=counts)):
        return _from_counts_alone(folder, counts, life_tables)
    elsewhere = [name for name, files in (("population", counts), ("mortality_rate", life_tables)) if files]
    values = tuple(column for column in LAYOUT.values if column not in elsewhere)
    rows = read_rows(
        path, replace(LAYOUT, values=values, optional_values=(*elsewhere, *LAYOUT.optional_values))
    )
    if life_tables and "mortality_rate" in rows.table:
        rows.notes.append(
            f"{path.name} has its own mortality_rate, so the life tables beside it were not read."
        )
        life_tables = []
    if counts and ("population" in rows.table or (rows.table["group"] != "").any()):
        raise BlameError(
            f"{counts[0].name} counts the whole population, so {path.name} may have neither a column "
            "'population' nor groups. Keep one count, and share it among any groups with groups.csv."
        )
    people = hmd.read_counts(counts[0], rows) if counts else None
    return rows, Beside(list(map(hmd.read_life_table, life_tables)), people)


def _from_counts_alone(folder: Path, counts: list[Path], life_tables: list[Path]) -> tuple[Rows, Beside]:
    if not counts:
        raise BlameError(f"{folder} has no population table. Add population.csv or population.xlsx.")
    if not life_tables:
        raise BlameError(
            f"{counts[0].name} gives no mortality. Put life tables beside it (fltper_1x1.txt and "
            "mltper_1x1.txt), or a population.csv with sex, age, mortality_rate and yld_rate."
        )
    rows = hmd.read_counts(counts[0], None)
    rows.table["yld_rate"] = 0.0
    rows.warnings.append(
        f"{counts[0].name} gives no disability, so only the listed diseases disable anyone, and the HALYs of "
        "a longer life are overstated. Put a population.csv beside it, with sex, age and yld_rate."
    )
    return rows, Beside(list(map(hmd.read_life_table, life_tables)), is_alone=True)


def extent_of(rows: Rows) -> Extent:
    """The ages and sexes that the population table covers."""
    start, end = rows.table["age_start"].to_numpy(), rows.table["age_end"].to_numpy()
    last = np.where(np.isinf(end), np.maximum(start, OPEN_GROUP_LAST_AGE), end - 1)
    return Extent(int(start.min()), int(last.max()), sexes_of(rows.table))


def read_population(rows: Rows, extent: Extent, beside: Beside) -> dict[str, RateTable]:
    """The population table's columns, with those that the files ``beside`` it give."""
    row_map = people_map = lay_out(rows, rows.table, "the population", extent)
    elsewhere = {}
    if beside.counts:
        people_map = lay_out(beside.counts, _within(beside.counts, extent), "the population", extent)
        elsewhere["population"] = people_map.rate_table("population")
    if beside.life_tables:
        first = people_map.own["year"].min()
        elsewhere["mortality_rate"] = hmd.mortality_from(beside.life_tables, rows, first, extent)
    rate_tables = row_map.rate_tables(LAYOUT, **elsewhere)
    people = rate_tables["population"]
    layers = [people_map.years.index(year) for year in people.years] or [0]
    mortality = rate_tables["mortality_rate"].values
    shares = _shares(people_map, _mean_so_far(people_map, mortality[0]) if elsewhere else mortality)
    rate_tables["population"] = replace(people, values=people.values * shares[layers])
    if not rows.problems and not people.values.any(axis=(1, 2)).all():
        rows.report((), "population", "there is nobody in the population. Give the number of people.")
    if len(extent.sexes) == 1:
        rows.notes.append(f"The population is {SEXES[extent.sexes[0]]} only.")
    rows.notes += _spreading_notes(people_map.rows, extent)
    return rate_tables


def _within(counts: Rows, extent: Extent) -> pd.DataFrame:
    """Rows of people, without the share of each age group that lies outside the extent's ages."""
    start = counts.table["age_start"]
    end = counts.table["age_end"].clip(upper=OPEN_GROUP_LAST_AGE + 1).clip(lower=start + 1)
    inside = (end.clip(upper=extent.last_age + 1) - start.clip(lower=extent.first_age)).clip(lower=0)
    return counts.table.assign(population=counts.table["population"] * (inside / (end - start)))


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
