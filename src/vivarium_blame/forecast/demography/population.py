"""A cohort-component projection of the mid-year population, by single years of age."""

from dataclasses import dataclass

import numpy as np

from vivarium_blame.forecast.axes import AGES, FEMALE, GROUP_OF_SINGLE_AGE, SINGLE_AGES, Array
from vivarium_blame.forecast.demography.survival import years_lived_by_the_dying

MOTHERS_AGES = np.arange(15, 50, 5)
FERTILE = slice(15, 50)


@dataclass(frozen=True)
class Demography:
    """What a projection needs besides mortality: fertility and migration.

    Attributes
    ----------
    total_fertility, boys_per_girl
        Births per woman, and the ratio of the sexes at birth, by year.
    birth_timing
        Shares of total fertility, by [year, mother's five-year group].
    migration_rate
        Net migrants per person-year, by year.
    """

    total_fertility: Array
    birth_timing: Array
    boys_per_girl: Array
    migration_rate: Array


def single_years(counts: Array, starts: Array, rates: Array) -> Array:
    """People by [sex, single age], from ``counts`` by [sex, age group] in groups that begin at ``starts``.

    Within a group they follow survival under the all-cause ``rates``, by [sex, age].
    """
    hazard = rates[:, GROUP_OF_SINGLE_AGE]
    alive = np.exp(hazard / 2 - np.cumsum(hazard, axis=1))
    group = np.searchsorted(starts, SINGLE_AGES, side="right") - 1
    return alive * (counts / np.add.reduceat(alive, starts, axis=1))[:, group]


def age_groups(by_single_age: Array) -> Array:
    """Counts by [..., single age], summed into [..., age]."""
    return np.add.reduceat(by_single_age, AGES, axis=-1)


def project(start: Array, rates: Array, demography: Demography) -> tuple[Array, Array]:
    """The population [year, sex, age group] and births [year, sex], under all-cause ``rates``.

    ``start`` is [sex, single age]. Migrants arrive and leave in proportion to the people at each age.
    """
    hazard = rates[..., GROUP_OF_SINGLE_AGE]
    hazard_next_age = np.concatenate([hazard[..., 1:], hazard[..., -1:]], axis=-1)
    # From one mid-year to the next, half the time is spent at each age. Most infant deaths are already past.
    lived = years_lived_by_the_dying(rates)[..., 0]
    newborn_survival = 1 / (1 + (1 - lived) * rates[..., 0])
    hazard[..., 0] *= 2 * lived
    survival = np.exp(-(hazard[:-1] + hazard_next_age[1:]) / 2)
    fertility = np.repeat(demography.total_fertility[:, None] * demography.birth_timing / 5, 5, axis=1)
    girls = 1 / (1 + demography.boys_per_girl)
    sex_shares = np.column_stack([girls, 1 - girls])

    people, births = np.zeros((len(rates), *start.shape)), np.zeros(sex_shares.shape)
    people[0] = start
    births[0] = sex_shares[0] * (fertility[0] @ start[FEMALE, FERTILE])
    for year in range(1, len(rates)):
        aged = people[year - 1] * survival[year - 1] * np.exp(demography.migration_rate[year - 1])
        people[year, :, 1:] = aged[:, :-1]
        people[year, :, -1] += aged[:, -1]
        births[year] = sex_shares[year] * (fertility[year] @ people[year, FEMALE, FERTILE])
        people[year, :, 0] = (births[year - 1] + births[year]) / 2 * newborn_survival[year]
    return age_groups(people), births
