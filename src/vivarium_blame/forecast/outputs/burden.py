"""Years of life lost, morbidity and years lived with disability (the paper's 7.1 to 7.4)."""

import numpy as np

from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES, Array, divide
from vivarium_blame.forecast.demography.survival import years_lived_by_the_dying
from vivarium_blame.forecast.paths import progress
from vivarium_blame.forecast.settings import Disability

DISCOUNT_RATE = 0.03
AGE_WEIGHT_SCALE, AGE_WEIGHT_DECAY = 0.1658, 0.04
MORBIDITY_RESPONSE = dict.fromkeys(CAUSES, 1.0) | {
    "diarrhea": 0.75,
    "other_group1": 0.75,
    "cardiovascular": 0.5,
    "other_group2": 0.5,
    "mental_health": 0.0,
    "road_traffic": 0.75,
    "other_unintentional": 0.75,
    "intentional": 0.75,
}


def discounted(years: Array) -> Array:
    """The present value of so many years of life, discounted continuously."""
    return -np.expm1(-DISCOUNT_RATE * years) / DISCOUNT_RATE


def age_weighted(age: Array, years: Array) -> Array:
    """The discounted, age-weighted value of ``years`` lost from ``age``."""
    decay = AGE_WEIGHT_DECAY + DISCOUNT_RATE
    integral = 1 + decay * age - np.exp(-decay * years) * (1 + decay * (age + years))
    return AGE_WEIGHT_SCALE * np.exp(-AGE_WEIGHT_DECAY * age) / decay**2 * integral


def years_per_death(base_rates: Array, standard: Array) -> dict[str, Array]:
    """Years lost [sex, age] by a death at its group's mean age in the base year, keyed by column suffix."""
    age = AGES + years_lived_by_the_dying(base_rates)
    years = np.interp(age, AGES, standard)
    return {"": years, "_discounted": discounted(years), "_age_weighted": age_weighted(age, years)}


def morbidity_trend(mortality: Array, response: Array | float) -> Array:
    """Morbidity relative to the base year, by [year, ...].

    It follows the share ``response`` of each fall in mortality, and a rebound undoes that.
    """
    before, after = mortality[:-1], mortality[1:]
    lower, higher = np.minimum(before, after), np.maximum(before, after)
    fall = np.maximum(1 - response * (1 - divide(lower, higher, otherwise=1)), 0)
    change = np.where(after <= before, fall, divide(1, fall, otherwise=1))
    change[before == 0] = 1
    return np.cumprod(np.concatenate([np.ones_like(mortality[:1]), change]), axis=0)


def morbidity(rates: Array, years_lost: Array, hiv_trend: Array, settings: Disability) -> Array:
    """Disability by [year, sex, age, cause], in a death rate's units, so that YLD is counted like YLL."""
    response = np.array([*(MORBIDITY_RESPONSE | settings.morbidity_response).values()])
    start = rates[0] * np.array([settings.yld_per_yll.get(cause, 0.0) for cause in CAUSES])
    start[..., CAUSE["mental_health"]] = settings.mental_health_yld_per_person / years_lost
    trend = morbidity_trend(rates, response)
    if "hiv_aids" not in settings.morbidity_response:
        trend[..., CAUSE["hiv_aids"]] = hiv_trend[:, None, None]
    if settings.morbidity_target is not None:
        reached = progress(len(rates), max(settings.years_to_morbidity_target, 1))[:, None, None, None]
        trend += (settings.morbidity_target - trend) * reached
    return start * trend
