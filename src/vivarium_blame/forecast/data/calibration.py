"""Calibration: scaling the base year's causes to the all-cause death rate (the paper's 5.1)."""

import numpy as np

from vivarium_blame.forecast.axes import AGES, CAUSE, Array, divide
from vivarium_blame.forecast.paths import progress

AIDS = CAUSE["hiv_aids"]
POOLED = AGES >= 85
"""Ages at which deaths and people from different sources cannot be divided group by group."""


def normalise(deaths: Array, population: Array, total: Array) -> tuple[Array, Array]:
    """Rates [sex, age, cause] that have the causes' shares of ``deaths`` and sum to ``total``.

    AIDS keeps its counted rate, unless that is more than its share of the total. Also returns the factor
    [sex, age] by which the other causes' counted rates were multiplied.
    """
    counted = divide(deaths, population[..., None], otherwise=np.inf)
    aids = np.minimum(counted[..., AIDS], total * deaths[..., AIDS] / deaths.sum(axis=-1))
    others = deaths.copy()
    others[..., AIDS] = 0
    rates = others * ((total - aids) / others.sum(axis=-1))[..., None]
    rates[..., AIDS] = aids

    wanted, found = (total - aids) * population, others.sum(axis=-1)
    for pool in (POOLED, AGES < 5):
        wanted[:, pool], found[:, pool] = (
            part[:, pool].sum(axis=1, keepdims=True) for part in (wanted, found)
        )
    return rates, np.where(wanted > 0, wanted / found, 1)


def convergence_trend(factor: Array, count: int, above_one: float | None, below_one: float | None) -> Array:
    """The trend by [year, ...] that comes of moving an adjustment ``factor`` to 1.

    That takes ``above_one`` years where it is above 1, and ``below_one`` where it is below. None is never.
    """
    trend = np.ones((count, *factor.shape))
    for years, chosen in ((above_one, factor > 1), (below_one, factor < 1)):
        if years is not None:
            trend[:, chosen] += np.outer(progress(count, years), 1 / factor[chosen] - 1)
    return trend
