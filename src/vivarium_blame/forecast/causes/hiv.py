"""HIV prevalence and deaths from AIDS (the paper's 3.4)."""

import numpy as np

from vivarium_blame.forecast.axes import CAUSE, Array, divide
from vivarium_blame.forecast.causes.recent_trend import log_slope
from vivarium_blame.forecast.data.drivers import TimeSeries
from vivarium_blame.forecast.data.history import Observed

AVERAGED_YEARS = 10
GROWTH_YEARS = 5
FADE_YEARS = 15
OWN_WEIGHT, OWN_FADE, MOST_OWN_GAIN = 0.5, 0.8, 0.2
"""A country's own gain has this weight in the first year, fades by this factor, and counts up to this."""


def prevalence_path(
    past: Array, count: int, years_to_peak: int, peak: float | None, control_gain: float
) -> Array:
    """HIV prevalence as a share, for ``count`` years: a slowing rise to the peak, then a long fall.

    ``past`` is the yearly prevalence up to the base year. ``years_to_peak`` is negative when the peak has
    passed. The yearly fall grows by ``control_gain`` each year.
    """
    start = past[-1]
    earlier = past[-1 - GROWTH_YEARS]
    growth = (start / earlier) ** (1 / GROWTH_YEARS) - 1 if earlier > 0 else 0.0
    step = np.arange(1, count)
    inherited = max(-growth, 0) * np.maximum(1 - step / FADE_YEARS, 0)
    change = 1 - np.minimum(control_gain * (step - years_to_peak) + inherited, 1)
    if years_to_peak > 0:
        damping = 1 - np.arange(years_to_peak) / years_to_peak
        rise = 1 + growth * damping if peak is None else (peak / start) ** (damping / damping.sum())
        change[:years_to_peak] = rise[: count - 1]
    return np.minimum(start * np.cumprod(np.append(1.0, change)), 1)


def moving_average(prevalence: Array) -> Array:
    """The mean prevalence of each ten years, for every year that has nine before it."""
    return np.convolve(prevalence, np.ones(AVERAGED_YEARS) / AVERAGED_YEARS, mode="valid")


def deaths_per_case(history: dict[int, Observed], prevalence: TimeSeries | None) -> Array:
    """The age-standardised AIDS death rate over ten years' mean prevalence, in each year of ``history``."""
    people = history[max(history)].population
    deaths = np.array(
        [np.average(each.rates[..., CAUSE["hiv_aids"]], weights=people) for each in history.values()]
    )
    if prevalence is None:
        return deaths
    decades = np.array([*history])[:, None] - np.arange(AVERAGED_YEARS)
    return divide(deaths, prevalence.at(decades).mean(axis=1), otherwise=0)


def recent_gain(history: dict[int, Observed], prevalence: TimeSeries | None) -> float:
    """The yearly fall in deaths per case over ``history``, or NaN if it cannot be told."""
    if len(history) < 2:
        return np.nan
    return float(-np.expm1(log_slope(np.array([*history]), deaths_per_case(history, prevalence))))


def gain_path(count: int, common: float, own: float) -> Array:
    """The fall in deaths per case in each year after the base year: partly the country's own, at first.

    A rise is not carried on. It belongs to a young epidemic, in which the first cases are reaching AIDS.
    """
    weight = OWN_WEIGHT * OWN_FADE ** np.arange(count - 1)
    return common + weight * (min(own, MOST_OWN_GAIN) - common if own > 0 else 0)


def death_trend(past: Array, prevalence: Array, treatment_gain: Array | float) -> Array:
    """The AIDS death rate relative to the base year, by year.

    ``past`` is the prevalence up to the base year, and ``prevalence`` that from it. ``treatment_gain`` is the
    fall in deaths per case in each year after it.
    """
    infected = moving_average(np.append(past[-AVERAGED_YEARS:-1], prevalence))
    per_case = np.cumprod(np.append(1, np.ones(len(prevalence) - 1) - treatment_gain))
    return infected / infected[0] * per_case
