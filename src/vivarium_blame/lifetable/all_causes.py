"""The all-cause life table."""

from dataclasses import dataclass

import numpy as np

from vivarium_blame.epidemiology.numerics import rate_to_probability, ratio


@dataclass(frozen=True)
class LifeTable:
    """A life table of closed groups of people, by [year, row].

    Attributes
    ----------
    people
        By row: its size in the first year in which it is ``present``.
    entering, survivors
        The people who are alive at a year's start, and at its end.
    """

    people: np.ndarray
    present: np.ndarray
    mortality: np.ndarray
    entering: np.ndarray
    deaths: np.ndarray
    survivors: np.ndarray

    @classmethod
    def of(cls, people: np.ndarray, present: np.ndarray, mortality: np.ndarray) -> "LifeTable":
        """Follow each row through its years. Any leading axes of ``mortality`` give that many tables."""
        mortality = mortality * present
        entering = people * present * np.exp(mortality - mortality.cumsum(-2))
        deaths, survivors = entering * rate_to_probability(mortality), entering * np.exp(-mortality)
        return cls(people, present, mortality, entering, deaths, survivors)

    @property
    def person_years(self) -> np.ndarray:
        """The years that are lived. Those who die live half of their last."""
        return self.survivors + self.deaths / 2

    def expectancy(self, accrued: np.ndarray) -> np.ndarray:
        """What each person who begins a year has still to accrue, as far as the table runs."""
        return ratio(np.flip(np.flip(accrued, -2).cumsum(-2), -2), self.entering)
