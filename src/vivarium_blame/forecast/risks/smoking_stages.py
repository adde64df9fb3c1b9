"""Smoking as an epidemic that rises, peaks and falls (the paper's 6.3.6.5).

Smoking is the percentage of one sex who smoke, by year.
"""

from math import exp, log

import numpy as np

from vivarium_blame.forecast.axes import FEMALE, MALE, Array
from vivarium_blame.forecast.settings import Stages

EARLY_UNTIL = {FEMALE: 1, MALE: 15}
"""An epidemic that is rising is early up to this percentage."""
RECENT_PEAK = {FEMALE: 5, MALE: 20}
"""A peak more years ago than this makes the epidemic late."""
SLOW_FALL_YEARS = 10


def years_since_peak(history: Array) -> int:
    """The years from the latest peak of smoking to the base year, the last of ``history``."""
    return int(np.argmax(history[::-1]))


def stages_path(history: Array, years: Array, sex: int, settings: Stages) -> Array:
    """One sex's smoking from the base year, the last of ``history``."""
    since_peak = years_since_peak(history)
    if since_peak == 0:
        rise = _rise(history, years, sex, settings)
        steps = np.arange(1, len(years) - len(rise) + 1)
        fall = _fall(rise[-1], steps, -0.001 * steps, 0, sex, settings.fall_multiplier)
        return np.append(rise, np.maximum(fall, min(settings.floor_pct[sex], rise[-1])))
    start, past, steps = history[-1], history[-since_peak - 1 :], np.arange(1, len(years))
    if since_peak <= RECENT_PEAK[sex]:
        trend = np.full(len(steps), min(_log_growth(past), 0))
        fall = _fall(start, steps, trend, since_peak, sex, settings.fall_multiplier)
    elif sex == MALE and start >= 30:
        fall = start * np.exp(min(_log_growth(past), 0) * steps)
    else:
        slope = min(np.polyfit(np.log(np.arange(1, len(past) + 1)), past, 1)[0], 0)
        fall = start + slope * np.log1p(steps / len(past))
    return np.append(start, np.maximum(fall, min(settings.floor_pct[sex], start)))


def _log_growth(rates: Array) -> float:
    """The yearly slope of an exponential curve through ``rates``."""
    return np.polyfit(np.arange(len(rates)), np.log(rates), 1)[0] if rates.all() else 0.0


def _rise(history: Array, years: Array, sex: int, settings: Stages) -> Array:
    """Smoking from the base year to the ceiling, the peak year or the end, whichever comes first."""
    growth = max(_log_growth(history[-11:]), 0)
    latest = years[-1] if settings.longest_rise_years is None else years[0] + settings.longest_rise_years
    ceiling, last_year = settings.ceiling_pct[sex], min(settings.peak_year[sex] or latest, years[-1])
    rates = [history[-1]]
    while rates[-1] < ceiling and years[0] + len(rates) <= last_year:
        if rates[-1] <= EARLY_UNTIL[sex]:
            speeding = max(log(1.05) - growth, 0) * min(len(rates) / 10, 1) if sex == MALE else 0
            step = growth + speeding
        elif sex == MALE:
            step = settings.rise_multiplier * (0.01 if rates[0] <= EARLY_UNTIL[sex] else max(growth, 0.01))
        else:
            step = settings.rise_multiplier * min(growth, log(1.005))
        rates.append(min(rates[-1] * exp(step), ceiling))
    return np.array(rates)


def _fall(start: float, steps: Array, slow: Array, since_peak: int, sex: int, multiplier: float) -> Array:
    """Smoking in each of ``steps`` years after it stood at ``start``, past its peak.

    Men have ten years of the log changes ``slow``, then an ever faster fall. Women drift down.
    """
    if sex == FEMALE:
        return start - multiplier * 0.05 * np.cumsum(np.log(np.maximum(since_peak + steps - 1, 1)))
    changes = np.where(steps <= SLOW_FALL_YEARS, slow, -0.01 * (steps - SLOW_FALL_YEARS))
    return start * np.exp(multiplier * np.cumsum(changes))
