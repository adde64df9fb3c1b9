"""The variance of a total that is estimated from a stratified sample."""

from typing import Any

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio


def sum_within(stratum: np.ndarray, strata: int, values: np.ndarray, weights: Any = 1.0) -> np.ndarray:
    """Sum the last axis, which runs over people, within their strata."""
    from scipy.sparse import csr_array  # Slow to import, and the life table has no need of it.

    count = len(stratum)
    members = csr_array((weights * np.ones(count), (stratum, np.arange(count))), shape=(strata, count))
    return (members @ values.reshape(-1, count).T).T.reshape(*values.shape[:-1], strata)


class Moments:
    """Sums and sums of squares of people's contributions to some totals, within strata."""

    def __init__(self, shape: tuple[int, ...], strata: int) -> None:
        self.counts = np.zeros(strata)
        self.sums, self.squares = np.zeros((2, *shape, strata))
        self.contributors = np.zeros(shape)

    def count(self, stratum: np.ndarray) -> None:
        """Count people into their strata. They contribute 0 to any total to which they are not added."""
        self.counts += np.bincount(stratum, minlength=len(self.counts))

    def add(self, totals: Any, stratum: np.ndarray, each: np.ndarray) -> None:
        """Add contributions by [..., person] to the ``totals`` at this index."""
        for sums, values in ((self.sums, each), (self.squares, each**2)):
            sums[totals] += sum_within(stratum, len(self.counts), values)
        self.contributors[totals] += np.count_nonzero(each, axis=-1)

    def total(self) -> np.ndarray:
        return self.sums.sum(-1)

    def variance(self) -> np.ndarray:
        """The variance of each total. A stratum of one gives its square, which errs on the wide side."""
        spread = (self.squares - ratio(self.sums**2, self.counts)) * ratio(self.counts, self.counts - 1)
        return np.where(self.counts > 1, np.maximum(spread, 0), self.squares).sum(-1)
