"""Making chronic death rates rise with age from 45 (the paper's 4.2).

The paper moves deaths from one age group to the next until the pair rises, then works backward and forward
while that upsets a neighbour. That is pooling of adjacent violators, whose end point is computed directly.
"""

import numpy as np

from vivarium_blame.forecast.axes import AGES, CHRONIC, Array, divide, positions

REPAIRED = AGES >= 45
SHARE_OF_TOTAL_GROWTH = 0.25


def growth_with_age(rates: Array) -> Array:
    """The relative growth of death rates by [..., age], from each age to the next."""
    return divide(rates[..., 1:], rates[..., :-1], otherwise=1) - 1


def least_growth(total: Array, reference: Array | float) -> Array:
    """The growth required of a cause: the reference country's, up to a quarter of all causes' growth."""
    return np.maximum(np.minimum(reference, SHARE_OF_TOTAL_GROWTH * growth_with_age(total)), 0)


def repair(rates: Array, population: Array, reference: Array | None) -> Array:
    """Make chronic death rates rise with age, keeping each cause's deaths and each age's total rate.

    Deaths move between ages, and the leading chronic cause of the oldest people in the base year makes the
    opposite move. A move is cut short where it would leave that cause rising too slowly itself. ``rates`` are
    by [year, sex, age, cause], and ``reference`` is the growth required, by [sex, age, chronic cause].
    """
    result = rates.copy()
    for sex in range(rates.shape[1]):
        old = result[:, sex, REPAIRED]
        weights = np.maximum(population[:, sex, REPAIRED], 1e-9)
        required = {
            cause: least_growth(
                old.sum(axis=-1), np.inf if reference is None else reference[sex, REPAIRED, row][:-1]
            )
            for row, cause in enumerate(positions(CHRONIC))
        }
        leading = max(required, key=old[0, -1].__getitem__)
        for cause in (cause for cause in required if cause != leading):
            move = _pooled(old[..., cause], weights, required[cause]) - old[..., cause]
            move *= _room(old[..., leading], move, required[leading])[:, None]
            old[..., cause] += move
            old[..., leading] -= move
        result[:, sex, REPAIRED] = np.maximum(old, 0)
    return result


def _pooled(rates: Array, population: Array, growth: Array) -> Array:
    """The nearest rates [year, age] with the same deaths that grow by at least ``growth``."""
    slope = np.cumprod(np.concatenate([np.ones_like(growth[:, :1]), 1 + growth], axis=1), axis=1)
    from_start = np.triu(np.ones((rates.shape[1],) * 2, dtype=bool))
    deaths, weight = (
        np.cumsum((population * values)[:, None] * from_start, axis=2) for values in (rates, slope)
    )
    # level[year, first, last] pools a run of ages. Each age takes the max-min over the runs that hold it.
    level = divide(deaths, weight, otherwise=np.inf)
    lowest_ahead = np.minimum.accumulate(level[..., ::-1], axis=2)[..., ::-1]
    return slope * np.where(from_start, lowest_ahead, -np.inf).max(axis=1)


def _room(leading: Array, move: Array, growth: Array) -> Array:
    """The share of ``move`` that the leading cause can give up, for each year."""

    def margins(rates: Array) -> Array:
        return np.concatenate([rates, rates[:, 1:] - (1 + growth) * rates[:, :-1]], axis=1)

    needed = margins(move)
    rounding = 1e-12 * leading.max(axis=1, keepdims=True)
    shares = divide(np.maximum(margins(leading), 0), np.where(needed > rounding, needed, 0), otherwise=1)
    return np.minimum(shares.min(axis=1), 1)
