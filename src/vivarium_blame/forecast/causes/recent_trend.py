"""Carrying on the trend of the last few years, with a weight that fades. This is not in the paper.

Trends are yearly changes in the logarithm of a death rate, [sex, band, cause].
"""

import numpy as np

from vivarium_blame.forecast.axes import BAND_OF_AGE, NOT_AIDS, Array, band_means, band_sums, divide
from vivarium_blame.forecast.data.history import Observed
from vivarium_blame.forecast.settings import RecentTrend

MOST_DEPARTURE = 0.1
"""A country's trend counts as no further than this from the common one: more is a shock, not a trend."""
HALF_CREDIBLE_DEATHS = 10
"""With this many deaths a year, a country's trend is taken to be half noise."""


def log_slope(years: Array, values: Array) -> Array:
    """The least-squares slope of log ``values`` [year, ...], or NaN where one of them is zero."""
    centred = years - years.mean()
    logs = np.log(np.where(values > 0, values, np.nan))
    return np.tensordot(centred, logs, axes=1) / (centred @ centred)


def observed_trend(history: dict[int, Observed]) -> Array:
    """A country's trend over the years of ``history``, at the last year's age structure."""
    rates = np.array([observed.rates for observed in history.values()])
    return log_slope(np.array([*history]), band_means(rates, history[max(history)].population))


def own_trend(history: dict[int, Observed], common: Array) -> Array:
    """A country's observed trend, shrunk toward the ``common`` one where deaths are few."""
    if len(history) < 2:
        return common
    last = history[max(history)]
    deaths = band_sums(last.rates * last.population[..., None])
    departure = np.clip(np.nan_to_num(observed_trend(history) - common), -MOST_DEPARTURE, MOST_DEPARTURE)
    return common + departure * deaths / (deaths + HALF_CREDIBLE_DEATHS)


def blend(modelled: Array, own: Array, common: Array, settings: RecentTrend) -> Array:
    """Blend recent trends, with a fading weight, into the ``modelled`` rates by [year, sex, age, cause].

    AIDS is left alone: an epidemic turns too sharply for its trend to be carried on.
    """
    change = divide(modelled[1:], modelled[:-1], otherwise=1)
    change = np.log(np.where(change > 0, change, 1))
    pull = settings.own_weight * (own[:, BAND_OF_AGE] - change)
    pull += settings.common_weight * (common[:, BAND_OF_AGE] - change)
    fading = settings.fade ** np.arange(len(change))[:, None, None, None]
    result = modelled.copy()
    result[1:] *= np.exp(np.cumsum(pull * fading * NOT_AIDS, axis=0))
    return result
