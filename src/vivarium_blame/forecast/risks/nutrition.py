"""Underweight and severe acute malnutrition (severe wasting) under 5 (the paper's 6.3.1 and 6.3.2).

Arrays are by year, unless said. Prevalences are shares, from 0 to 1, and schooling is in years.
"""

import numpy as np
from scipy.special import expit, ndtr, ndtri

from vivarium_blame.forecast.axes import Array, divide

# By [cause in GROUP1, grade: mild, moderate, severe].
RELATIVE_RISKS = {
    "gakidou": np.array([[2.32, 5.39, 12.5], [2.12, 4.48, 9.49], [2.01, 4.03, 8.09], [2.06, 4.24, 8.72]]),
    "olofin": np.array([[1.73, 2.86, 11.56], [1.26, 1.65, 1.29], [1.85, 3.11, 10.10], [1.54, 1.58, 8.28]]),
}
WASTING_RELATIVE_RISKS = np.array([12.33, 1.24, 9.68, 11.21])
MILD, MODERATE, SEVERE = range(3)
MOST_CASES_PER_PREVALENT_CASE = 5


def underweight_full(calories: Array, water: Array, sanitation: Array) -> Array:
    """The share underweight, from kilocalories a head a day and the shares above each ladder's worst rung."""
    return expit(1.9212672 - 0.00069 * calories - 1.1589 * water - 2.0278 * sanitation)


def underweight_distal(income_thousands: Array, schooling: Array) -> Array:
    """The share underweight, from income and schooling alone."""
    return expit(-0.714297 - 0.58979 * np.log(income_thousands) - 0.544938 * np.log(schooling))


def wasting_full(schooling: Array, transparency_0_to_10: Array, conflict: Array | float) -> Array:
    """The share severely wasted, from schooling, freedom from corruption and the magnitude of conflict."""
    return expit(-2.455 - 0.103 * schooling - 0.306 * transparency_0_to_10 + 0.114 * conflict)


def wasting_distal(income_thousands: Array, schooling: Array) -> Array:
    """The share severely wasted, from income and schooling alone."""
    return expit(-2.821 - 0.118 * np.log(income_thousands) - 0.45 * np.log(schooling))


def after_treatment(wasting: Array, cured: Array, cured_before: Array) -> Array:
    """The share severely wasted, once the share of cases that is cured has moved from ``cured_before``."""
    return np.minimum(wasting * divide(1 - cured, 1 - cured_before, otherwise=1), 1)


def wasting_incidence(wasting: Array, cured: Array, incidence_per_case: float) -> Array:
    """New cases of severe wasting a year for each child, the cured included."""
    cases = divide(incidence_per_case, 1 - cured, otherwise=np.inf)
    return wasting * np.minimum(cases, MOST_CASES_PER_PREVALENT_CASE)


def grades(underweight: Array) -> Array:
    """Shares [year, grade] of a normal curve of weight for age with ``underweight`` below -2 deviations."""
    below = ndtr(ndtri(underweight)[:, None] + np.array([1.0, 0.0, -1.0]))
    return -np.diff(below, append=0)


def without_cured(shares: Array, cured: Array, *, stay_underweight: bool) -> Array:
    """Take cured children out of the severe grade, to the moderate grade or to normal weight."""
    moved = np.clip(cured, shares.sum(axis=1) - 1, shares[:, SEVERE])
    shares = shares.copy()
    shares[:, SEVERE] -= moved
    if stay_underweight:
        shares[:, MODERATE] = np.maximum(shares[:, MODERATE] + moved, 0)
    return shares


def mean_relative_risk(shares: Array, table: str, wasting: Array | None) -> Array:
    """The mean relative risk [year, cause in GROUP1]. ``wasting``, if given, replaces the severe grade."""
    risks = RELATIVE_RISKS[table]
    if wasting is not None:
        shares = np.column_stack([shares[:, :SEVERE], wasting])
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
        risks = np.column_stack([risks[:, :SEVERE], WASTING_RELATIVE_RISKS])
    return 1 + shares @ (risks - 1).T
