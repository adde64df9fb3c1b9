"""Small numerical helpers. Vivarium makes NumPy raise on 0/0, so none of them may evaluate it."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

TINY = np.finfo(float).tiny


@cache
def keep_freed_arrays() -> None:
    """Stop glibc from handing each freed array back to the system, only to fault its pages in again.

    It stops once it has seen a larger block freed. The block is never touched, so it takes no memory.
    """
    np.empty(30_000_000, dtype=np.uint8)


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> np.ndarray:
    """The quotient, or ``otherwise`` where the denominator is 0."""
    if np.all(denominator):
        return np.divide(numerator, denominator)
    top, bottom = np.broadcast_arrays(numerator, denominator)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def rate_to_probability(hazard: np.ndarray) -> np.ndarray:
    """1 - exp(-hazard)."""
    return -np.expm1(-hazard)


def mean_survival(hazard: np.ndarray) -> np.ndarray:
    """(1 - exp(-hazard)) / hazard, which is 1 at 0."""
    exponent = np.where(hazard == 0, 1e-300, -hazard)
    return np.expm1(exponent) / exponent
