"""Water and sanitation (the paper's 6.3.4).

A ladder is by [year, rung]: the shares of people on its worst, middle and best rung. Schooling is in years.
Health spending is a percentage of GDP, and poverty and the rural share are percentages of people.
"""

import numpy as np
from scipy.special import softmax

from vivarium_blame.forecast.axes import Array, divide

WORST, MIDDLE, BEST = range(3)
CATEGORY_RELATIVE_RISKS = np.array([2.5, 6.9, 6.9, 8.7, 11])
"""The relative risks of diarrhoea in the categories II, IV, Va, Vb and VI."""


def _ladder(worst_log_odds: Array, middle_log_odds: Array) -> Array:
    """The ladder whose worst and middle rungs have these log odds against the best."""
    return softmax(
        np.stack([worst_log_odds, middle_log_odds, np.zeros_like(worst_log_odds)], axis=-1), axis=-1
    )


def water_full(
    income_thousands: Array, schooling: Array, spending: Array, poverty: Array, rural: Array
) -> Array:
    """The ladder of water, from all its drivers."""
    log_income, log_schooling = np.log(income_thousands), np.log(schooling)
    return _ladder(
        -0.936
        + 0.02 * rural
        - 0.0891 * spending
        - 0.8896 * log_income
        - 0.2384 * log_schooling
        + 0.0254 * poverty,
        -1.0409
        + 0.0293 * rural
        - 0.1129 * spending
        - 0.7521 * log_income
        + 0.082 * log_schooling
        + 0.018 * poverty,
    )


def sanitation_full(income_thousands: Array, schooling: Array, spending: Array, poverty: Array) -> Array:
    """The ladder of sanitation, from all its drivers."""
    log_income, log_schooling = np.log(income_thousands), np.log(schooling)
    return _ladder(
        0.3809 - 0.0579 * spending - 0.3309 * log_income - 0.7968 * log_schooling + 0.0233 * poverty,
        -1.7235 - 0.0298 * spending - 0.7834 * log_income + 0.2591 * log_schooling + 0.0195 * poverty,
    )


def water_distal(income_thousands: Array, schooling: Array) -> Array:
    """The ladder of water, from income and schooling alone."""
    log_income, log_schooling = np.log(income_thousands), np.log(schooling)
    return _ladder(
        1.4998 - 1.4532 * log_income - 0.5593 * log_schooling,
        1.6681 - 1.3199 * log_income - 0.2643 * log_schooling,
    )


def sanitation_distal(income_thousands: Array, schooling: Array) -> Array:
    """The ladder of sanitation, from income and schooling alone."""
    log_income, log_schooling = np.log(income_thousands), np.log(schooling)
    return _ladder(
        0.9875 - 0.8841 * log_income - 0.6483 * log_schooling,
        -1.1191 - 0.9798 * log_income - 0.1388 * log_schooling,
    )


def with_rung(ladder: Array, rung: int, share: Array | float) -> Array:
    """A ladder with one rung's share set.

    The other two keep their proportions, or if both are empty the middle fills.
    """
    others = np.where(np.arange(3) == rung, 0.0, ladder)
    others[..., MIDDLE] += others.sum(axis=-1) == 0
    others *= divide(1 - share, others.sum(axis=-1), otherwise=0)[..., None]
    others[..., rung] = share
    return others


def categories(water: Array, sanitation: Array) -> Array:
    """Shares by [year, category] in II, IV, Va, Vb and VI, with lack of the two overlapping all it can."""
    neither = np.minimum(water[:, WORST], sanitation[:, WORST])
    both_best = np.minimum(water[:, BEST], sanitation[:, BEST])
    both = 1 - np.maximum(water[:, WORST], sanitation[:, WORST])
    return np.column_stack(
        [both_best, both - both_best, water[:, WORST] - neither, sanitation[:, WORST] - neither, neither]
    )


def mean_relative_risk(water: Array, sanitation: Array) -> Array:
    """The mean relative risk of diarrhoea, by year, from the two ladders."""
    return categories(water, sanitation) @ CATEGORY_RELATIVE_RISKS
