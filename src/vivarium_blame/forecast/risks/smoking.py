"""Smoking by the basic model, and its delayed impact (the paper's 3.2.2 and 6.3.7).

Smoking is the percentage of people who smoke. Its impact is measured by deaths from lung cancer.
"""

import numpy as np

from vivarium_blame.forecast.axes import ADULTS, Array, divide
from vivarium_blame.forecast.coefficients import SmokingImpact
from vivarium_blame.forecast.paths import SHIFT_YEARS, progress

LAG = 25
TREND_YEARS = 10
RICH_THOUSANDS = 25
CURVE_ENDS = (30, 50)
"""The income, in thousands of dollars and by sex, past which expected smoking stays put."""
COPD_RELATIVE_RISK, OTHER_LUNG_RELATIVE_RISK = 10, 2


def expected_smoking(income_thousands: Array, curve: tuple[float, float, float], sex: int) -> Array:
    """One sex's smoking by year, as the quadratic ``curve`` in income predicts it."""
    return np.polynomial.polynomial.polyval(np.minimum(income_thousands, CURVE_ENDS[sex]), curve)


def basic_path(history: Array, expected: Array, *, rich: bool) -> Array:
    """One sex's smoking from the base year, the last of ``history``: momentum, drawn to ``expected``."""
    shift = history[-1] - expected[0]
    fading = 1 if rich and shift < 0 else 1 - progress(len(expected), SHIFT_YEARS)
    expected = np.clip(expected + shift * fading, 0, 100)
    expected_growth = divide(expected[1:], expected[:-1], otherwise=1) - 1
    rates = history.tolist()
    for step in range(1, len(expected)):
        last, earlier = rates[-1], rates[-1 - TREND_YEARS]
        momentum = (last / earlier) ** (1 / TREND_YEARS) - 1 if earlier > 0 else 0
        rate = last * (1 + 0.9 * momentum + 0.1 * expected_growth[step - 1])
        rate += (expected[step] - rate) / max(SHIFT_YEARS - step, 1)
        if rich and last <= rates[-2]:
            rate = min(rate, last)
        rates.append(min(rate, 100))
    return np.array(rates[len(history) - 1 :])


def effective_smoking(history: Array, smoking: Array, immediate: float) -> Array:
    """The smoking [year, sex] that acts on health: that of 25 years before, and a share of today's."""
    lagged = np.concatenate([history[-LAG - 1 : -1], smoking])[: len(smoking)]
    return (1 - immediate) * lagged + immediate * smoking


def basic_impact(effective: Array, fitted: SmokingImpact, elasticity: float | None) -> Array:
    """Smoking impact relative to the base year, [year, sex, band]. It stops at the level of non-smokers."""
    change = divide(effective, effective[0], otherwise=1)[..., None]
    floor = _on_line(np.zeros_like(effective[0]), fitted) / _on_line(effective[0], fitted)
    return np.maximum(change ** (fitted.elasticity if elasticity is None else elasticity), floor)


def stages_impact(effective: Array, fitted: SmokingImpact) -> Array:
    """Smoking impact relative to the base year, [year, sex, band], on a straight line through countries."""
    impact = _on_line(effective, fitted)
    return impact / impact[0]


def _on_line(effective: Array, fitted: SmokingImpact) -> Array:
    """Lung cancer deaths per 100,000 on the fitted line, by [..., sex, band]."""
    # Under 1 per 100,000 the line's relative changes mean nothing, and its log has no bound.
    return np.maximum(fitted.intercept + fitted.slope * effective[..., None], 1)


def lung_disease_trend(effective: Array, copd_share: Array) -> Array:
    """Smoking's factor [year, sex, age] on chronic respiratory deaths, relative to the base year."""
    smokers = effective[..., None] / 100 * ADULTS
    copd, other = (1 + smokers * (risk - 1) for risk in (COPD_RELATIVE_RISK, OTHER_LUNG_RELATIVE_RISK))
    return copd_share * copd / copd[0] + (1 - copd_share) * other / other[0]
