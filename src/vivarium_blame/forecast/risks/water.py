"""Water and sanitation (the paper's 6.3.4).

A ladder is [year, rung]: the shares of people on its worst, middle and best rung.
"""

import numpy as np
from scipy.special import softmax

from vivarium_blame.forecast.axes import Array, divide

WORST, MIDDLE, BEST = range(3)
CATEGORY_RISKS = np.array([2.5, 6.9, 6.9, 8.7, 11])
"""For the categories II, IV, Va, Vb and VI."""


def _ladder(worst_log_odds: Array, middle_log_odds: Array) -> Array:
    return softmax(
        np.stack([worst_log_odds, middle_log_odds, np.zeros_like(worst_log_odds)], axis=-1), axis=-1
    )


def water_full(thousands: Array, schooling: Array, spending: Array, poverty: Array, rural: Array) -> Array:
    """Spending, poverty and the rural share are percentages."""
    income, school = np.log(thousands), np.log(schooling)
    return _ladder(
        -0.936 + 0.02 * rural - 0.0891 * spending - 0.8896 * income - 0.2384 * school + 0.0254 * poverty,
        -1.0409 + 0.0293 * rural - 0.1129 * spending - 0.7521 * income + 0.082 * school + 0.018 * poverty,
    )


def sanitation_full(thousands: Array, schooling: Array, spending: Array, poverty: Array) -> Array:
    income, school = np.log(thousands), np.log(schooling)
    return _ladder(
        0.3809 - 0.0579 * spending - 0.3309 * income - 0.7968 * school + 0.0233 * poverty,
        -1.7235 - 0.0298 * spending - 0.7834 * income + 0.2591 * school + 0.0195 * poverty,
    )


def water_distal(thousands: Array, schooling: Array) -> Array:
    income, school = np.log(thousands), np.log(schooling)
    return _ladder(1.4998 - 1.4532 * income - 0.5593 * school, 1.6681 - 1.3199 * income - 0.2643 * school)


def sanitation_distal(thousands: Array, schooling: Array) -> Array:
    income, school = np.log(thousands), np.log(schooling)
    return _ladder(0.9875 - 0.8841 * income - 0.6483 * school, -1.1191 - 0.9798 * income - 0.1388 * school)


def with_rung(ladder: Array, rung: int, share: Array | float) -> Array:
    """Set one rung's share. The other two keep their proportions, or if both are empty the middle fills."""
    others = np.where(np.arange(3) == rung, 0.0, ladder)
    others[..., MIDDLE] += others.sum(axis=-1) == 0
    others *= divide(1 - share, others.sum(axis=-1), otherwise=0)[..., None]
    others[..., rung] = share
    return others


def categories(water: Array, sanitation: Array) -> Array:
    """Shares in the categories II, IV, Va, Vb and VI, with lack of the two overlapping all it can."""
    neither = np.minimum(water[:, WORST], sanitation[:, WORST])
    both_best = np.minimum(water[:, BEST], sanitation[:, BEST])
    both = 1 - np.maximum(water[:, WORST], sanitation[:, WORST])
    return np.column_stack(
        [both_best, both - both_best, water[:, WORST] - neither, sanitation[:, WORST] - neither, neither]
    )


def mean_risk(water: Array, sanitation: Array) -> Array:
    return categories(water, sanitation) @ CATEGORY_RISKS
