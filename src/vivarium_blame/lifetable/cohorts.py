"""The all-cause life table."""

from dataclasses import dataclass

import numpy as np

from vivarium_blame.epidemiology.numerics import rate_to_probability, ratio


@dataclass(frozen=True)
class LifeTable:
    """A cohort life table. ``entering`` and ``survivors`` are those alive at a year's start and end."""

    population: np.ndarray
    present: np.ndarray
    mortality: np.ndarray
    disability: np.ndarray
    entering: np.ndarray
    deaths: np.ndarray
    survivors: np.ndarray
    person_years: np.ndarray
    halys: np.ndarray

    @property
    def life_expectancy(self) -> np.ndarray:
        """Years left at the start of each year, as far as the table runs."""
        return self._remaining(self.person_years)

    @property
    def health_adjusted_life_expectancy(self) -> np.ndarray:
        return self._remaining(self.halys)

    def _remaining(self, years: np.ndarray) -> np.ndarray:
        return ratio(np.flip(np.flip(years, -2).cumsum(-2), -2), self.entering)


def life_table(
    population: np.ndarray, present: np.ndarray, mortality: np.ndarray, disability: np.ndarray
) -> LifeTable:
    """Follow each cohort through the years in which it is ``present``.

    Parameters
    ----------
    population
        The size of each cohort in the first year in which it is present.
    present, mortality, disability
        By [year, cohort]. The rates may have leading axes, which give that many tables at once.
    """
    mortality = mortality * present
    entering = population * present * np.exp(mortality - mortality.cumsum(-2))
    deaths = entering * rate_to_probability(mortality)
    survivors = entering * np.exp(-mortality)
    person_years = survivors + deaths / 2
    halys = person_years * (1 - disability)
    return LifeTable(
        population, present, mortality, disability, entering, deaths, survivors, person_years, halys
    )
