"""Period life tables from all-cause rates [..., age] (the paper's 7 and 7.5)."""

import numpy as np

from vivarium_blame.forecast.axes import AGES, Array, divide

WIDTHS = np.diff(AGES)


def years_lived_by_the_dying(rates: Array) -> Array:
    """The mean years that someone lives in the age group in which they die; after Keyfitz under 5."""
    infant = rates[..., 0]
    lived = np.full(rates.shape, 2.5)
    lived[..., 0] = np.where(infant >= 0.107, 0.34, 0.049 + 2.742 * infant)
    lived[..., 1] = np.where(infant >= 0.107, 1.356, 1.587 - 2.167 * infant)
    # Past 1 / rate the chance of dying would exceed 1. In the open group 1 / rate is exact.
    lived[..., -1] = np.inf
    return np.minimum(lived, divide(1, rates, otherwise=np.inf))


def survivors(rates: Array) -> Array:
    """The share of newborns who reach the start of each age group."""
    closed, lived = rates[..., :-1], years_lived_by_the_dying(rates)[..., :-1]
    dying = np.minimum(WIDTHS * closed / (1 + (WIDTHS - lived) * closed), 1)
    return np.cumprod(np.concatenate([np.ones_like(rates[..., :1]), 1 - dying], axis=-1), axis=-1)


def life_expectancy(rates: Array) -> Array:
    """The years of life left at the start of each age group, by [..., age]."""
    alive = survivors(rates)
    lived = -np.diff(alive, append=0) * years_lived_by_the_dying(rates)
    lived[..., :-1] += WIDTHS * alive[..., 1:]
    return divide(np.cumsum(lived[..., ::-1], axis=-1)[..., ::-1], alive, otherwise=0)


def life_disparity(rates: Array) -> Array:
    """The years of life expectancy at birth gained for each unit by which the log of every rate falls."""
    return (life_expectancy(rates * np.exp(-0.01)) - life_expectancy(rates * np.exp(0.01)))[..., 0] / 0.02


def death_probability(rates: Array, start: int, end: int) -> Array:
    """The chance that someone aged exactly ``start`` dies before ``end``. Both are bounds of age groups."""
    alive, ages = survivors(rates), AGES.tolist()
    return 1 - divide(alive[..., ages.index(end)], alive[..., ages.index(start)], otherwise=0)
