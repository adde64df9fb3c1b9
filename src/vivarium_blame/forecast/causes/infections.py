"""Diarrhoea, malaria and respiratory infections as parts of Group I (the paper's 3.3)."""

import numpy as np

from vivarium_blame.forecast.axes import Array, divide

MOST_NAMED = 0.95


def split(total: Array, named: Array) -> Array:
    """Group I's ``total`` death rate, split by [..., cause in GROUP1].

    The three ``named`` infections are cut to 95% of it if need be, and the fourth cause is the rest.
    """
    named = named * np.minimum(divide(MOST_NAMED * total, named.sum(axis=-1), otherwise=1), 1)[..., None]
    return np.concatenate([named, (total - named.sum(axis=-1))[..., None]], axis=-1)


def capped(group1: Array) -> Array:
    """Death rates by [..., cause in GROUP1], with the named infections cut to 95% of their sum."""
    return split(group1.sum(axis=-1), group1[..., :-1])


def infection_trends(base: Array, group_trend: Array, elasticity: Array) -> Array:
    """Death rates relative to the base year, by [year, sex, age, cause in GROUP1].

    ``base`` holds the base year's rates, and ``group_trend`` is Group I's, by [year, sex, age]. Each named
    infection follows that with an ``elasticity`` by [sex, age, infection].
    """
    unconstrained = group_trend[..., None] ** np.concatenate(
        [elasticity, np.ones_like(elasticity[..., :1])], -1
    )
    rates = split(base.sum(axis=-1) * group_trend, base[..., :-1] * unconstrained[..., :-1])
    return np.where(base > 0, divide(rates, base, otherwise=1), unconstrained)
