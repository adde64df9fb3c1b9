"""Vehicles and road deaths (the paper's 3.6)."""

import numpy as np

from vivarium_blame.forecast.axes import FEMALE, MALE, Array, divide
from vivarium_blame.forecast.paths import SHIFT_YEARS, progress

SATURATION = 852
"""The most vehicles per 1,000 people, in a country no more crowded than the United States."""
US_PEOPLE_PER_HECTARE = 0.338
"""The density of the United States in 2010: 309 million people on 915 million hectares."""
MOST_DEATHS_PER_VEHICLE = 0.04
FINAL_SEX_RATIO = 1.5


def saturation(people_per_hectare: Array) -> Array:
    """The most vehicles per 1,000 people; crowded countries have fewer."""
    return SATURATION - np.clip(38.8 * (people_per_hectare - US_PEOPLE_PER_HECTARE), 0, SATURATION / 2)


def expected_vehicles(income_thousands: Array, ceiling: Array) -> Array:
    """Vehicles per 1,000 people, on the curve of Dargay, Gately and Sommer."""
    return ceiling * np.exp(-5.987 * np.exp(-0.2 * income_thousands))


def vehicle_path(income_thousands: Array, ceiling: Array, observed: float | None, death_rate: float) -> Array:
    """Vehicles per 1,000 people by year, from the base year's ``observed`` count toward the curve.

    A count so low that 1,000 vehicles would kill more than 40 people a year is taken to be wrong.
    ``death_rate`` is the base year's road deaths per person-year.
    """
    expected = expected_vehicles(income_thousands, ceiling)
    start = max(observed or expected[0], 1000 * death_rate / MOST_DEATHS_PER_VEHICLE)
    shift = (start / expected[0]) ** (1 - progress(len(expected), SHIFT_YEARS))
    return np.minimum(expected * shift, np.maximum(ceiling, start))


def smeed_deaths(vehicles: Array, people: Array | float) -> Array:
    """Road deaths a year among so many vehicles and people, by Smeed's law."""
    return 0.0003 * np.cbrt(vehicles * people**2)


def converge_sexes(rates: Array, population: Array) -> Array:
    """Bring male rates [year, sex, age] to 1.5 times female over a century, keeping each age's deaths."""
    male_part = divide(rates[:, MALE], rates.sum(axis=1), otherwise=0.5)
    ratio = divide(rates[:, MALE], rates[:, FEMALE], otherwise=0)
    reached = progress(len(rates), SHIFT_YEARS)[:, None]
    ratio += (FINAL_SEX_RATIO - ratio) * reached
    # With no female deaths there is no ratio to move, so the male part moves instead.
    male_part += (FINAL_SEX_RATIO / (1 + FINAL_SEX_RATIO) - male_part) * reached
    male_part = np.where(rates[:, FEMALE] > 0, ratio / (1 + ratio), male_part)
    pattern = np.stack([1 - male_part, male_part], axis=1)
    deaths, weight = ((values * population).sum(axis=1, keepdims=True) for values in (rates, pattern))
    return np.where(weight > 0, pattern * divide(deaths, weight, otherwise=0), rates)
