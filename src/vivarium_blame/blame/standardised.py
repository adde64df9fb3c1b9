"""One group's results for each person of a standard population, so that groups can be compared."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import numpy as np


@dataclass(frozen=True)
class Standardised:
    """Age-standardised means over those alive at the start.

    The first axis runs over an estimate's views and then the undiscounted lifetime, which is NaN if unknown.

    Attributes
    ----------
    blame, blame_variance
        By [view, measure, disease and then the total].
    levels, level_variance
        By [view, measure, baseline or scenario].
    """

    blame: np.ndarray
    levels: np.ndarray
    blame_variance: np.ndarray
    level_variance: np.ndarray

    @classmethod
    def of(cls, blame: np.ndarray, levels: np.ndarray, *variances: np.ndarray) -> "Standardised":
        """From sums by view alone. Without ``variances`` they are exact."""
        arrays = (blame, levels, *(variances or (np.zeros_like(blame), np.zeros_like(levels))))
        lifetimes = (np.nan, np.nan, 0, 0)
        return cls(*(np.insert(a, len(a), value, axis=0) for a, value in zip(arrays, lifetimes, strict=True)))

    @classmethod
    def by_draw(cls, jobs: Iterable[list["Standardised"]]) -> "Standardised":
        """From each draw's jobs, their mean and its variance, by [draw, ...]."""
        means = [
            [
                sum(arrays) / len(seeds) ** power
                for power, *arrays in zip((1, 1, 2, 2), *map(astuple, seeds), strict=True)
            ]
            for seeds in jobs
        ]
        return cls(*map(np.array, zip(*means, strict=True)))
