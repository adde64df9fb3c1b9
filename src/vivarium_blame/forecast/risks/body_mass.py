"""Body mass index, and its effect on diabetes and cardiovascular disease (the paper's 3.2.1 and 6.3.3)."""

import numpy as np
from scipy.special import ndtr

from vivarium_blame.forecast.axes import ADULTS, AGES, Array

HEALTHIEST, OBESE = 21, 30
SPREAD = 0.1
"""The standard deviation, as a share of the mean."""
REACH = 3
"""Standard deviations either side of the mean over which risk is averaged."""

# Relative risks for one more unit, by age. The paper gives only the two ends for diabetes.
DIABETES_RISK = np.where(ADULTS, np.interp(AGES, [40, 80], [1.47, 1.2]), 1.0)
HEART_RISK = np.select([AGES < 30, AGES < 45, AGES < 70, AGES < 80], [1.0, 1.14, 1.09, 1.05], 1.0)


def from_calories(calories: Array) -> Array:
    """Mean BMI [year, sex]."""
    return np.stack([18.73 + 0.00265 * calories, 16.54 + 0.00305 * calories], axis=-1)


def distal(thousands: Array, schooling: Array) -> Array:
    income, school = np.log(thousands), np.log(schooling)
    return np.stack([22.7 + 0.46 * income + 1.36 * school, 21.3 + 0.95 * income + 1.17 * school], axis=-1)


def mean_risk(mean: Array, risk_per_unit: Array, *, reference_spread: float) -> Array:
    """The relative risk averaged over a normal population, in closed form.

    Someone z deviations above the mean is compared with 21 + z x ``reference_spread``.
    Below 21 the risk is 1.
    """
    deviation, log_risk = SPREAD * mean, np.log(risk_per_unit)
    edge = np.clip((HEALTHIEST - mean) / deviation, -REACH, REACH)
    tilt = log_risk * (deviation - reference_spread)
    above = np.exp(log_risk * (mean - HEALTHIEST) + tilt**2 / 2) * (ndtr(REACH - tilt) - ndtr(edge - tilt))
    return (ndtr(edge) - ndtr(-REACH) + above) / (ndtr(REACH) - ndtr(-REACH))


def diabetes_risk(mean: Array) -> Array:
    """[year, sex] to [year, sex, age]."""
    return mean_risk(mean[..., None], DIABETES_RISK, reference_spread=1)


def heart_risk(mean: Array) -> Array:
    return mean_risk(mean[..., None], HEART_RISK, reference_spread=0)


def obese_share(mean: Array) -> Array:
    return ndtr((mean - OBESE) / (SPREAD * mean))
