"""The cohorts and years of a model, and the reading of tables along them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vivarium_blame.epidemiology.rows import Rows
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import RateTable, Tables
from vivarium_blame.memo import Memo


@dataclass(frozen=True)
class Cohorts(Rows):
    """A model's rows: each is everyone of one sex and one first age. Those alive at the start come first.

    They are of one ``group``, if the tables have groups and they do not stand for all.
    All draws of a model share its cohorts, and keep in ``memo`` what they worked out along them.
    """

    group: str | None = None
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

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
        """The cohorts that are alive at the start."""
        return self.only(self.entry == 0, self.group) if self.entry.any() else self

    def only(self, kept: np.ndarray, group: str | None) -> "Cohorts":
        """The cohorts in a mask, as those of a group."""
        return replace(self, sex=self.sex[kept], first_age=self.first_age[kept], group=group)

    def sizes(self, tables: Tables) -> np.ndarray:
        """The people in each cohort when it enters."""
        at_start = first_layer(tables.population["population"], self.years[0])
        sizes, is_born = at_start[self.sex, self.first_age.clip(0)], self.entry > 0
        if is_born.any():
            sizes[is_born] = later_births(tables, self.years)[self.sex[is_born], self.entry[is_born] - 1]
        return sizes

    def along(self, rate_table: RateTable) -> np.ndarray:
        """A table's values by [year, cohort, ...]. A cohort that is not present has the nearest age's."""
        values = rate_table.values
        cells = self._cells_in(rate_table.years, values.shape[2])
        found = values.reshape(-1, *values.shape[3:]).take(cells, 0)
        if rate_table.apc is None:
            return found
        growth = (1 + rate_table.apc / 100).take(self._cells_in((), values.shape[2]))
        return found * growth ** _years_of_trend(rate_table, self.years)[:, None]

    def by_sex_and_age(self, rate_table: RateTable) -> np.ndarray:
        """A table's values in its first year, by [``sex_and_age``, ...]."""
        values = rate_table.values[0, :, : self.last_age + 1]
        return values.reshape(-1, *values.shape[2:])

    def _cells_in(self, years: tuple[int, ...], ages: int) -> np.ndarray:
        """By [year, cohort], the flat indices into a table that has these years and so many ages."""

        def find() -> np.ndarray:
            layer = layers(years, self.years)[:, None]
            return (layer * 2 + self.sex) * ages + self.age.clip(0, self.last_age)

        return self.memo.get(("cells", years, ages), find)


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
    """The births by [sex, year], from a model's second year on. The first year's are in its population."""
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
