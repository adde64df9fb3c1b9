"""Diarrhoea, malaria and respiratory infections as parts of Group I (the paper's 3.3)."""

import numpy as np

from vivarium_blame.forecast.axes import Array, divide

MOST_NAMED = 0.95


def split(total: Array, named: Array) -> Array:
    """The three named infections [..., 3], cut to 95% of ``total`` if need be, and the rest as a fourth."""
    named = named * np.minimum(divide(MOST_NAMED * total, named.sum(axis=-1), otherwise=1), 1)[..., None]
    return np.concatenate([named, (total - named.sum(axis=-1))[..., None]], axis=-1)


def capped(group1: Array) -> Array:
    return split(group1.sum(axis=-1), group1[..., :-1])


def infection_trends(base: Array, group_trend: Array, elasticity: Array) -> Array:
    """The four Group I causes relative to the base year, given their base rates and the group's trend."""
    unconstrained = group_trend[..., None] ** np.concatenate(
        [elasticity, np.ones_like(elasticity[..., :1])], -1
    )
    rates = split(base.sum(axis=-1) * group_trend, base[..., :-1] * unconstrained[..., :-1])
    return np.where(base > 0, divide(rates, base, otherwise=1), unconstrained)
