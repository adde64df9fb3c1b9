"""Small numerical helpers. Vivarium makes NumPy raise on 0/0, so none of them may evaluate it."""

import numpy as np
from numpy.typing import ArrayLike

TINY = np.finfo(float).tiny
NEGLIGIBLE = 1e-12
"""A share of a row that may be only rounding error."""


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


def shares_of(amounts: np.ndarray) -> np.ndarray:
    """Amounts as shares of their sum over the first axis. They are all 0 where there is nobody."""
    return amounts / (amounts.sum(0) + TINY)


def sum_by_row(amounts: np.ndarray) -> np.ndarray:
    """From amounts by [..., row], each row's sum."""
    return amounts.reshape(-1, amounts.shape[-1]).sum(0)


def rate_to_probability(hazard: np.ndarray) -> np.ndarray:
    """The chance of an event with this cumulative hazard: 1 - exp(-hazard)."""
    return -np.expm1(-hazard)


def mean_survival(hazard: np.ndarray) -> np.ndarray:
    """The mean share of a step that is lived at this hazard: (1 - exp(-hazard)) / hazard, or 1 at 0."""
    exponent = np.where(hazard == 0, 1e-300, -hazard)
    return np.expm1(exponent) / exponent


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The joint chances of two choices that one random number makes, by [first's choice, second's, ...].

    Each argument holds the upper edges of its choices, by [choice, ...]. Mere rounding error gives 0.
    """
    lower = [np.concatenate([np.zeros_like(edges[:1]), edges[:-1]]) for edges in (first, second)]
    shared = np.minimum(first[:, None], second) - np.maximum(lower[0][:, None], lower[1])
    return shared * (shared > NEGLIGIBLE)


def rate_for_survival(shares: np.ndarray, risks: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """The rate that leaves exp(-``hazard``) alive in all, if strata die at it times their relative ``risks``.

    ``shares`` and ``risks`` are by [stratum, ...]. Shares may sum to less than 1, if some have died already;
    where too many have, the rate is 0. This is Newton's method.
    """
    rate = np.zeros_like(hazard)
    for _ in range(6):
        left = shares * np.exp(-rate * risks)
        total = np.maximum(left.sum(0), TINY)
        excess = np.log(total) + hazard
        rate = np.maximum(rate + ratio(excess * total, (left * risks).sum(0)), 0)
        if np.abs(excess[rate > 0]).max(initial=0) < 1e-8:  # The error left is about the square of this.
            break
    return rate
