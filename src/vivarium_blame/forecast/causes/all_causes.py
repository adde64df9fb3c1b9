"""Setting the all-cause death rate, while the equations keep the causes' shares. This is not in the paper.

A sum of separately forecast causes is in the end ruled by those that fall slowest, so it improves ever more
slowly. Whole populations have not behaved like that.
"""

import numpy as np

from vivarium_blame.forecast.axes import CAUSES, Array, divide
from vivarium_blame.forecast.causes.distal import development

SCALED = ~np.isin(CAUSES, ("hiv_aids", "road_traffic"))
"""The causes that are lowered. AIDS and road deaths have settings of their own, which must keep their say."""


def with_least_decline(rates: Array, decline: Array, income: Array) -> Array:
    """Lower ``rates`` [year, sex, age, cause] wherever their sum has fallen more slowly than ``decline``.

    ``decline`` [sex, age] is rich countries' yearly fall. A poorer one makes up only a share of its
    shortfall: the mean, over the years so far, of how far it has come from low to high income.
    """
    elapsed = np.arange(len(rates))
    total = rates[..., SCALED].sum(axis=-1)
    ceiling = total[0] * np.exp(-np.multiply.outer(elapsed, decline))
    share = np.cumsum(development(income)) / (elapsed + 1)
    factor = np.minimum(divide(ceiling, total, otherwise=1), 1) ** share[:, None, None]
    return rates * np.where(SCALED, factor[..., None], 1)


def scaled_to(rates: Array, total: Array) -> Array:
    """Death rates by [year, sex, age, cause] that keep the causes' shares, and sum to ``total``."""
    return rates * divide(total, rates.sum(axis=-1), otherwise=0)[..., None]
