"""HIV prevalence and deaths from AIDS (the paper's 3.4)."""

import numpy as np

from vivarium_blame.forecast.axes import Array

AVERAGED_YEARS = 10
GROWTH_YEARS = 5
FADE_YEARS = 15


def prevalence_path(
    history: Array, count: int, years_to_peak: int, peak: float | None, control_gain: float
) -> Array:
    """Prevalence from the base year, the last of ``history``: a slowing rise to the peak, then a long fall.

    ``years_to_peak`` is negative when the peak has passed.
    """
    start = history[-1]
    earlier = history[-1 - GROWTH_YEARS]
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
    """The mean of each ten years, for every year that has nine before it."""
    return np.convolve(prevalence, np.ones(AVERAGED_YEARS) / AVERAGED_YEARS, mode="valid")


def death_trend(history: Array, prevalence: Array, treatment_gain: float) -> Array:
    """The AIDS death rate relative to the base year."""
    infected = moving_average(np.append(history[-AVERAGED_YEARS:-1], prevalence))
    return infected / infected[0] * (1 - treatment_gain) ** np.arange(len(prevalence))
