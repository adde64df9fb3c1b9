"""Closed-form blame of expenditure or income: section 5 of Wilson (2024)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.lifetable.blame import Attribution
from vivarium_blame.lifetable.burdens import Burden
from vivarium_blame.lifetable.cohorts import LifeTable


@dataclass(frozen=True)
class Prices:
    """One measure of money. The first two are by [year, cohort], and the rest by [cause, year, cohort].

    Attributes
    ----------
    alive, death
        The baseline's mean value of a year survived, and of a death.
    living_shifts
        What the scenario adds, through each cause, to the value of a year survived.
    death_premiums
        How much more than the mean a death of each cause is worth in the baseline.
    repricing
        What the scenario adds to the value of a death of each cause, times that cause's mortality.
    """

    alive: np.ndarray
    death: np.ndarray
    living_shifts: np.ndarray
    death_premiums: np.ndarray
    repricing: np.ndarray

    @classmethod
    def of(cls, measure: str, everyone: Burden, causes: Sequence[tuple[Burden, Burden]]) -> "Prices":
        """From the all-cause burden, and each cause's burdens in the baseline and in the scenario."""
        living, premiums, repricing = np.zeros((3, len(causes), *everyone.mortality.shape))
        for row, (before, after) in enumerate(causes):
            if measure in before.living:
                living[row] = after.living[measure] - before.living[measure]
            premiums[row] = before.dying[measure] - everyone.dying[measure]
            if after.dying[measure] is not before.dying[measure]:
                repricing[row] = after.mortality * (after.dying[measure] - before.dying[measure])
        return cls(everyone.living[measure], everyone.dying[measure], living, premiums, repricing)


@dataclass(frozen=True)
class Money:
    """One measure's totals by [year, cohort], and their difference by [cause, year, cohort]."""

    baseline: np.ndarray
    scenario: np.ndarray
    blame: np.ndarray


def attribute_money(
    baseline: LifeTable, change: Attribution, prices: Prices, own_deaths: np.ndarray, death_as_event: bool
) -> Money:
    """Value both life tables, and share the difference out among the causes.

    Parameters
    ----------
    own_deaths
        The change in deaths that is valued at each cause's own price; Wilson takes the direct deaths.
    death_as_event
        Count half a year of living values for those who die, besides the value of the death.
    """
    scenario = change.scenario
    living = "person_years" if death_as_event else "survivors"
    lived_before, lived, lived_more = (getattr(table, living) for table in (baseline, scenario, change))
    premiums = own_deaths * prices.death_premiums
    premiums += prices.repricing * ratio(scenario.deaths, scenario.mortality)
    return Money(
        baseline=lived_before * prices.alive + baseline.deaths * prices.death,
        scenario=lived * (prices.alive + prices.living_shifts.sum(0))
        + scenario.deaths * prices.death
        + premiums.sum(0),
        blame=lived * prices.living_shifts
        + lived_more * prices.alive
        + change.deaths * prices.death
        + premiums,
    )
