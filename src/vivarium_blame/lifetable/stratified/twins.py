"""Twins who are both alive, and how each cause makes their lives differ or parts them."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import NEGLIGIBLE, TINY, mean_survival, overlaps
from vivarium_blame.epidemiology.rows import Cells
from vivarium_blame.epidemiology.steps import mean_over_states
from vivarium_blame.lifetable.stratified.lives import OTHERS, OWN, PEOPLE, Outliving
from vivarium_blame.lifetable.stratified.strata import Strata
from vivarium_blame.lifetable.stratified.years import Accounts, Arm, CauseYear

BASELINE, SCENARIO = 0, 1
SIGNS = (-1, 1)
"""How what each arm accrues counts in the blame."""


class _Fates(NamedTuple):
    """What one cause does to twins in a year, if no other kills.

    Attributes
    ----------
    years
        The cause's year in each arm, or only in the baseline if the scenario does not reach it.
    together, alone
        By arm, and then by [that twin's state at the year's start, ...]: the shares who survive with their
        twin, and without. ``alone`` lacks an arm in which nobody does.
    both
        The share of pairs in which both survive.
    hazard, excess
        The hazard of a death in either life; and by arm, that of one which spares that twin.
    """

    years: Sequence[CauseYear]
    together: Sequence[np.ndarray]
    alone: dict[int, np.ndarray]
    both: np.ndarray
    hazard: np.ndarray
    excess: dict[int, np.ndarray]

    def value_of_deaths(self, arm: int, quantity: str) -> np.ndarray:
        """One arm's hazard of the cause, times the value of such a death."""
        hazard = self.hazard - self.excess[arm] if arm in self.excess else self.hazard
        return hazard * self.years[-1 if arm else 0].of_death[quantity]


class Twins:
    """Twins who are both alive. While they are, a difference is blamed on the cause in which they differ.

    Attributes
    ----------
    amounts
        Numbers of pairs by stratum and row: all of them first, and then by cause and arm, by that twin's
        state. A cause that is not ``reached`` is alike in both arms, and has only the baseline's.
    """

    def __init__(
        self,
        arms: Sequence[Arm],
        strata: Strata,
        people: np.ndarray,
        shares: Mapping[str, np.ndarray],
        accounts: Accounts,
    ) -> None:
        self.arms, self.strata, self.accounts = arms, strata, accounts
        self.reached = arms[SCENARIO].world.reached
        self.amounts: dict[tuple[str, int], np.ndarray] = {(PEOPLE, 0): people[None]} | {
            (cause, arm): own * people for cause, own in shares.items() for arm in self._arms_of(cause)
        }

    def live(self, cells: Cells) -> dict[int, Outliving]:
        """Take the twins through a year's moves in exposure and its deaths. Returns who outlives a twin."""
        amounts = self.strata.open_year(self.amounts, cells)
        people = amounts.pop((PEOPLE, 0))[0]
        risks, axes = [self.strata.relative_risks(arm, cells) for arm in (0, 1)], len(self.strata.shape)
        years = {(cause, arm): self.arms[arm].year(cause, cells, risks[arm], axes) for cause, arm in amounts}
        each = 1 / (people + TINY)
        fates = {}
        for cause in self.arms[0].causes:
            arms = self._arms_of(cause)
            shares = [amounts[cause, arm] * each for arm in arms]
            fates[cause] = _fates(shares, [years[cause, arm] for arm in arms])

        hazard = reduce(np.add, (fate.hazard for fate in fates.values()))
        survivors, years_together = people * np.exp(-hazard), people * mean_survival(hazard)
        self.amounts = {(PEOPLE, 0): survivors[None]}
        for cause, fate in fates.items():
            scale = survivors / fate.both
            for arm in self._arms_of(cause):
                year, surviving = years[cause, arm], fate.together[arm] * scale
                self.amounts[cause, arm] = year.moved(surviving)
                if cause in self.reached:
                    self._count(cause, arm, cells, year, amounts[cause, arm], surviving)
            if cause in self.reached:
                for quantity in self.arms[0].valuation.dying:
                    before, after = (fate.value_of_deaths(arm, quantity) for arm in (BASELINE, SCENARIO))
                    self.accounts.add((cause, "dying", quantity), cells, years_together * (after - before))
        return {
            arm: self._outliving(arm, cells, people, hazard, fates)
            for arm in (BASELINE, SCENARIO)
            if any(arm in fate.alone for fate in fates.values())
        }

    def close_year(self) -> None:
        """Put twins into the strata of the linked diseases that they have come to have."""
        for link in (name for name in self.strata.axes if name in self.arms[0].causes):
            each = 1 / (self.amounts[PEOPLE, 0] + TINY)
            edges = [(self.amounts[link, arm] * each).cumsum(0) for arm in self._arms_of(link)]
            self.amounts = self.strata.sort_by_state(link, self.amounts, overlaps(edges[0], edges[-1]))
            for arm in self._arms_of(link):
                is_in = self.strata.in_state(link, arm, len(edges[0]))
                self.amounts[link, arm] = is_in * self.amounts[PEOPLE, 0]

    def _arms_of(self, cause: str) -> range:
        """The arms in which a cause is followed."""
        return range(2 if cause in self.reached else 1)

    def _count(
        self, cause: str, arm: int, cells: Cells, year: CauseYear, starting: np.ndarray, surviving: np.ndarray
    ) -> None:
        """Count what one twin's years are worth through a cause, while the other lives too."""
        for values, amounts in ((year.of_starting, starting), (year.of_surviving, surviving)):
            for quantity, value in values.items():
                accrued = mean_over_states(value, amounts)
                self.accounts.add((cause, "living", quantity), cells, accrued, SIGNS[arm])

    def _outliving(
        self, arm: int, cells: Cells, people: np.ndarray, hazard: np.ndarray, fates: Mapping[str, _Fates]
    ) -> Outliving:
        """Count the deaths that spare one arm's twin, and return those who then survive the year."""
        excess = reduce(np.add, (fate.excess[arm] for fate in fates.values() if arm in fate.excess))
        own_hazard = hazard - excess
        outliving = people * np.exp(-own_hazard) * mean_survival(excess)
        # The rest of those who are spared one death meet another within the year.
        dying_later = (people * mean_survival(hazard) - outliving) / (own_hazard + NEGLIGIBLE)
        later_values = {
            quantity: dying_later * sum(fate.value_of_deaths(arm, quantity) for fate in fates.values())
            for quantity in self.arms[arm].valuation.dying
        }
        everyone, by_cause = excess * outliving, np.zeros((len(self.reached), *people.shape))
        amounts = {(PEOPLE, ""): by_cause}
        for cause, fate in fates.items():
            others = everyone
            if cause in self.reached:
                amounts[OWN, cause] = np.zeros_like(fate.together[arm])
            if arm in fate.alone:
                own = by_cause[self.reached.index(cause)] = fate.excess[arm] * outliving
                amounts[OWN, cause] = fate.alone[arm] * (own / (fate.alone[arm].sum(0) + TINY))
                others = np.maximum(everyone - own, 0)
                for item in ("deaths", "direct"):
                    self.accounts.add((cause, item), cells, own, -SIGNS[arm])
                for quantity, value in later_values.items():
                    self.accounts.add((cause, "dying", quantity), cells, fate.excess[arm] * value, SIGNS[arm])
            amounts[OTHERS, cause] = fate.together[-1 if arm else 0] * (others / fate.both)
        return Outliving(self.strata, arm, amounts)


def _fates(shares: Sequence[np.ndarray], years: Sequence[CauseYear]) -> _Fates:
    """One cause's fates, from each arm's shares of states and its year.

    Twins share their random numbers, so as many as can be are in the same state. Among those, and among the
    rest, the twin with the lower chance dies only if the other does.
    """
    dying = [year.dying for year in years]
    together = [own * (1 - chance) for own, chance in zip(shares, dying, strict=True)]
    alone = {}
    if len(shares) > 1:
        alike = np.minimum(*shares)
        unlike = [own - alike for own in shares]
        deaths = [mean_over_states(*it) for it in zip(dying, unlike, strict=True)]
        for arm, twin in ((BASELINE, SCENARIO), (SCENARIO, BASELINE)):
            lead, lead_of_unlike = dying[twin] - dying[arm], deaths[twin] - deaths[arm]
            if lead.max() > NEGLIGIBLE or lead_of_unlike.max() > NEGLIGIBLE:
                surviving = unlike[arm] * (1 - dying[arm])
                share = np.maximum(lead_of_unlike, 0) / (surviving.sum(0) + NEGLIGIBLE**2)
                alone[arm] = alike * np.maximum(lead, 0) + surviving * np.minimum(share, 1)
                together[arm] = together[arm] - alone[arm]
    both = np.maximum(together[0].sum(0), NEGLIGIBLE)
    excess = {arm: np.log1p(own.sum(0) / both) for arm, own in alone.items()}
    return _Fates(years, together, alone, both, -np.log(both), excess)
