"""The cohorts and years of a model, and the reading of tables along them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import RateTable, Tables
from vivarium_blame.memo import Memo


@dataclass(frozen=True)
class Cohorts:
    """A model's cohorts: each is everyone of one sex (an index into ``SEXES``) and one first age.

    Those who are born later have a negative ``first_age``, and enter on the 1 January when their age is 0.
    They are of one ``group``, if the tables have groups and they do not stand for all.
    All draws of a model share its cohorts, and keep in ``memo`` what they worked out along them.
    """

    years: np.ndarray
    sex: np.ndarray
    first_age: np.ndarray
    last_age: int
    group: str | None = None
    _cells: dict[tuple, np.ndarray] = field(default_factory=dict, init=False, repr=False)
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @cached_property
    def age(self) -> np.ndarray:
        """At the start of each year, by [year, cohort]."""
        return self.first_age + (self.years - self.years[0])[:, None]

    @cached_property
    def present(self) -> np.ndarray:
        return (self.age >= 0) & (self.age <= self.last_age)

    @cached_property
    def entry(self) -> np.ndarray:
        """The index of each cohort's first year."""
        return np.maximum(-self.first_age, 0)

    @property
    def year_of_birth(self) -> np.ndarray:
        return self.years[0] - self.first_age

    @cached_property
    def over_lifetime(self) -> "Cohorts":
        """The same cohorts, followed until the last has left."""
        span = self.last_age + 1 - self.first_age.min()
        return self if len(self.years) >= span else replace(self, years=self.years[0] + np.arange(span))

    @cached_property
    def starters(self) -> "Cohorts":
        """Those who are alive at the start. They come before those who are born later."""
        return self.only(self.entry == 0, self.group) if self.entry.any() else self

    def only(self, kept: np.ndarray, group: str | None) -> "Cohorts":
        return replace(self, sex=self.sex[kept], first_age=self.first_age[kept], group=group)

    def sizes(self, tables: Tables) -> np.ndarray:
        """The people in each cohort when it enters."""
        at_start = first_layer(tables.population["population"], self.years[0])
        sizes, is_born = at_start[self.sex, self.first_age.clip(0)], self.entry > 0
        if is_born.any():
            sizes[is_born] = later_births(tables, self.years)[self.sex[is_born], self.entry[is_born] - 1]
        return sizes

    def at_entry(self, values: np.ndarray) -> np.ndarray:
        """From values by [year, cohort, ...], those of each cohort's first year."""
        return values[self.entry, np.arange(len(self.entry))]

    def along(self, rate_table: RateTable) -> np.ndarray:
        """A table's values by [year, cohort, ...]. A cohort that is not present has the nearest age's."""
        values = rate_table.values
        found = values.reshape(-1, *values.shape[3:]).take(
            self._cells_in(rate_table.years, values.shape[2]), 0
        )
        if rate_table.apc is None:
            return found
        growth = (1 + rate_table.apc / 100).take(self._cells_in((), values.shape[2]))
        return found * growth ** _years_of_trend(rate_table, self.years)[:, None]

    def means(self, rate_tables: Sequence[RateTable], shares: np.ndarray) -> np.ndarray:
        """By [table, year, cohort]: means over states, for ``shares`` by [year, cohort, state].

        The tables have no years, so all the cells of one sex and age make one matrix product. That is much
        quicker than reading each table along the cohorts. A cohort that is not present gets 0.
        """
        cells, places = self._by_sex_and_age
        values = np.stack([table.values[0, :, : self.last_age + 1] for table in rate_tables], axis=2)
        grouped = shares.reshape(-1, shares.shape[-1]).take(cells, 0)
        products = (values @ grouped.swapaxes(2, 3)).transpose(2, 0, 1, 3).reshape(len(rate_tables), -1)
        return products.take(places, 1) * self.present

    def describe(self, cells: np.ndarray) -> str:
        """The span of ages and years in a mask by [year, cohort]."""
        ages, years = self.age[cells], self.years[cells.any(1)]
        return f"ages {ages.min()} to {ages.max()}, {years.min()} to {years.max()}"

    @cached_property
    def _by_sex_and_age(self) -> tuple[np.ndarray, np.ndarray]:
        """The present cells' flat indices by [sex, age, rank], and by [year, cohort] their places there."""
        cells, ages = np.flatnonzero(self.present), self.last_age + 1
        rows = (self.sex * ages + self.age).take(cells)
        order = rows.argsort(kind="stable")
        cells, rows = cells[order], rows[order]
        rank = np.arange(len(rows)) - np.searchsorted(rows, rows)
        grouped, places = np.zeros((2, ages, rank.max() + 1), np.intp), np.zeros(self.present.shape, np.intp)
        places.flat[cells] = rows * grouped.shape[-1] + rank
        grouped.flat[places.flat[cells]] = cells
        return grouped, places

    def _cells_in(self, years: tuple[int, ...], ages: int) -> np.ndarray:
        if (years, ages) not in self._cells:
            rows = layers(years, self.years)[:, None] * 2 + self.sex
            self._cells[years, ages] = rows * ages + self.age.clip(0, self.last_age)
        return self._cells[years, ages]


def layers(listed: tuple[int, ...], years: np.ndarray) -> np.ndarray:
    """Which of a table's years holds in each model year."""
    if listed and years[0] < listed[0]:
        raise BlameError(
            f"time.start is in {years[0]}, but a table of the inputs begins in {listed[0]}. "
            f"Start in {listed[0]} or later, or add rows for {years[0]}."
        )
    return np.maximum(np.searchsorted(listed, years, side="right") - 1, 0)


def by_year(rate_table: RateTable, years: np.ndarray) -> np.ndarray:
    """A table's values by [year, sex, age] in a model's years."""
    values = rate_table.values[layers(rate_table.years, years)]
    if rate_table.apc is None:
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        return values * (1 + rate_table.apc / 100) ** _years_of_trend(rate_table, years)[:, None, None]


def first_layer(rate_table: RateTable, year: int) -> np.ndarray:
    """A table's values by [sex, age] in the model's first year."""
    return by_year(rate_table, np.array([year]))[0]


def later_births(tables: Tables, years: np.ndarray) -> np.ndarray:
    """By [sex, year], from a model's second year on. The first year's are in its population."""
    if tables.births is None or len(years) == 1:
        return np.zeros((2, len(years) - 1))
    if (listed := tables.births.years) and years[1] < listed[0]:
        raise BlameError(
            f"The table of births begins in {listed[0]}, but the model needs them from {years[1]}. "
            f"Add rows for {years[1]}, or start in {listed[0] - 1} or later."
        )
    return by_year(tables.births, years[1:])[..., 0].T


def _years_of_trend(rate_table: RateTable, years: np.ndarray) -> np.ndarray:
    return np.maximum(years - (rate_table.years[-1] if rate_table.years else years[0]), 0)
