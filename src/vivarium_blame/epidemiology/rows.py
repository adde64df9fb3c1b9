"""Rows: sets of people who are alike, such as cohorts, followed through a model's years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Cells = tuple[Any, Any]
"""An index into arrays by [year, row]: one year and some rows, or some rows and a year for each."""


@dataclass(frozen=True)
class Rows:
    """Sets of people who are alike. Several rows may have the same sex and age.

    Attributes
    ----------
    years
        The calendar years.
    sex, first_age
        By row: 0 for female and 1 for male, and the age on the first 1 January. Those who are born later
        have a negative age, and enter on the 1 January when it is 0.
    last_age
        The age after which people leave.
    """

    years: np.ndarray
    sex: np.ndarray
    first_age: np.ndarray
    last_age: int

    @cached_property
    def age(self) -> np.ndarray:
        """The age at the start of each year, by [year, row]."""
        return self.first_age + (self.years - self.years[0])[:, None]

    @cached_property
    def present(self) -> np.ndarray:
        """Whether a row has entered and not left, by [year, row]."""
        return (self.age >= 0) & (self.age <= self.last_age)

    @cached_property
    def entry(self) -> np.ndarray:
        """The index of each row's first year."""
        return np.maximum(-self.first_age, 0)

    @cached_property
    def sex_and_age(self) -> np.ndarray:
        """Sex and age as one number, by [year, row]. A row that is not present has the nearest age."""
        return self.sex * (self.last_age + 1) + self.age.clip(0, self.last_age)

    def at_entry(self, values: np.ndarray) -> np.ndarray:
        """From values by [year, row, ...], those of each row's first year."""
        return values[self.entry, np.arange(len(self.entry))]

    def means(self, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Means over states, by [table, year, row]. A row that is not present gets 0.

        All the cells of one sex and age make one matrix product, which is much quicker than looking each up.

        Parameters
        ----------
        values
            By [``sex_and_age``, table, state].
        shares
            By [year, row, state].
        """
        cells, places = self._cells_by_sex_and_age
        grouped = shares.reshape(-1, shares.shape[-1]).take(cells, 0)
        products = (values @ grouped.swapaxes(1, 2)).swapaxes(0, 1).reshape(values.shape[1], -1)
        return products.take(places, 1) * self.present

    def describe(self, cells: np.ndarray) -> str:
        """The span of ages and years in a mask by [year, row], in words."""
        ages, years = self.age[cells], self.years[cells.any(1)]
        return f"ages {ages.min()} to {ages.max()}, {years.min()} to {years.max()}"

    @cached_property
    def _cells_by_sex_and_age(self) -> tuple[np.ndarray, np.ndarray]:
        """The present cells' flat indices by [sex and age, rank], and by [year, row] their places there."""
        cells = np.flatnonzero(self.present)
        cells = cells[self.sex_and_age.take(cells).argsort(kind="stable")]
        codes = self.sex_and_age.take(cells)
        rank = np.arange(len(codes)) - np.searchsorted(codes, codes)
        grouped = np.zeros((2 * (self.last_age + 1), rank.max() + 1), np.intp)
        places = np.zeros(self.present.shape, np.intp)
        places.flat[cells] = codes * grouped.shape[-1] + rank
        grouped.flat[places.flat[cells]] = cells
        return grouped, places
