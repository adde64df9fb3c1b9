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
DIABETES_RELATIVE_RISK = np.where(ADULTS, np.interp(AGES, [40, 80], [1.47, 1.2]), 1.0)
HEART_RELATIVE_RISK = np.select([AGES < 30, AGES < 45, AGES < 70, AGES < 80], [1.0, 1.14, 1.09, 1.05], 1.0)


def from_calories(calories: Array) -> Array:
    """Mean BMI by [year, sex], from the supply of food in kilocalories a head a day."""
    return np.stack([18.73 + 0.00265 * calories, 16.54 + 0.00305 * calories], axis=-1)


def distal(income_thousands: Array, schooling: Array) -> Array:
    """Mean BMI by [year, sex], from income and years of schooling alone."""
    log_income, log_schooling = np.log(income_thousands), np.log(schooling)
    return np.stack(
        [22.7 + 0.46 * log_income + 1.36 * log_schooling, 21.3 + 0.95 * log_income + 1.17 * log_schooling],
        axis=-1,
    )


def mean_relative_risk(mean: Array, relative_risk_per_unit: Array, *, reference_spread: float) -> Array:
    """The mean relative risk of people whose BMI is normally distributed about ``mean``, in closed form.

    Someone z deviations above the mean is compared with 21 + z x ``reference_spread``. Below 21 the relative
    risk is 1.
    """
    deviation, log_risk = SPREAD * mean, np.log(relative_risk_per_unit)
    edge = np.clip((HEALTHIEST - mean) / deviation, -REACH, REACH)
    tilt = log_risk * (deviation - reference_spread)
    above = np.exp(log_risk * (mean - HEALTHIEST) + tilt**2 / 2) * (ndtr(REACH - tilt) - ndtr(edge - tilt))
    return (ndtr(edge) - ndtr(-REACH) + above) / (ndtr(REACH) - ndtr(-REACH))


def diabetes_relative_risk(mean: Array) -> Array:
    """The mean relative risk of diabetes by [year, sex, age], from mean BMI by [year, sex]."""
    return mean_relative_risk(mean[..., None], DIABETES_RELATIVE_RISK, reference_spread=1)


def heart_relative_risk(mean: Array) -> Array:
    """The mean relative risk of cardiovascular disease by [year, sex, age], from mean BMI by [year, sex]."""
    return mean_relative_risk(mean[..., None], HEART_RELATIVE_RISK, reference_spread=0)


def obese_share(mean: Array) -> Array:
    """The share of people who are obese, from their mean BMI."""
    return ndtr((mean - OBESE) / (SPREAD * mean))
