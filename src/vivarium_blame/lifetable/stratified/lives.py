"""People who live in one world alone: the whole baseline, or those who have outlived their twin."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import TINY, shares_of
from vivarium_blame.epidemiology.rows import Cells
from vivarium_blame.epidemiology.steps import mean_over_states
from vivarium_blame.lifetable.stratified.strata import Strata
from vivarium_blame.lifetable.stratified.years import Accounts, Arm, CauseYear

PEOPLE, OWN, OTHERS = "people", "own", "others"
Amounts = Mapping[tuple[str, str], np.ndarray]
"""Numbers of people by stratum and row, after a first axis that depends on the key.

``(PEOPLE, "")`` comes first, and is by the cause that is blamed. ``(OWN, cause)`` is by the cause's state,
for those whose lives are blamed on it, and ``(OTHERS, cause)`` is the same for all the rest together.
"""


class Outliving(NamedTuple):
    """Those who survive a year in which their twin dies, by the twins' strata and their states before it."""

    strata: Strata
    arm: int
    amounts: Amounts


class Lives:
    """People of one ``arm``, each of whose lives goes to the account of one of the causes ``blamed``.

    Someone who was saved from a disease is unlike others in their state of it, so that is followed apart.
    """

    def __init__(
        self, arm: Arm, strata: Strata, amounts: Amounts, blamed: Sequence[str], accounts: Accounts, sign: int
    ) -> None:
        self.arm, self.strata, self.amounts = arm, strata, amounts
        self.blamed, self.accounts, self.sign = list(blamed), accounts, sign

    @property
    def people(self) -> np.ndarray:
        """The number of people, by [cause that is blamed, ...]."""
        return self.amounts[PEOPLE, ""]

    def live(self, cells: Cells, outliving: Outliving | None) -> None:
        """Take these people through a year, in which they are joined by any ``outliving`` a twin."""
        self.amounts = self.strata.open_year(self.amounts, cells)
        joining: Amounts = {}
        if outliving:
            twins, arm, joining = outliving
            self.amounts, joining = self.strata.admit(twins, arm, self.amounts, joining)
        years = self.arm.years(cells, self.strata.relative_risks(0, cells), len(self.strata.shape))
        self.die(cells, years)
        self.amounts = {key: it + joining[key] if joining else it for key, it in self.amounts.items()}
        self.close_year(cells, years)

    def die(self, cells: Cells, years: Mapping[str, CauseYear]) -> None:
        """Count what all who begin the year accrue, and leave its survivors, still in their old states."""
        shares = self._state_shares()
        dying = {key: mean_over_states(years[key[1]].dying, it) for key, it in shares.items()}
        hazards = {key: -np.log1p(-chance) for key, chance in dying.items()}
        hazard = self._sum_over_causes(hazards)
        deaths = self.people * -np.expm1(-hazard)
        self._count(("deaths",), cells, deaths)
        for quantity in self.arm.valuation.dying:
            values = {key: it * years[key[1]].of_death[quantity] for key, it in hazards.items()}
            self._count(("dying", quantity), cells, deaths / (hazard + TINY) * self._sum_over_causes(values))
        self._count_years(cells, shares, {cause: year.of_starting for cause, year in years.items()})

        self.amounts = {(PEOPLE, ""): self.people - deaths}
        counts = self._headcounts()
        self.amounts |= {
            key: it * (1 - years[key[1]].dying) * (counts[key] / (1 - dying[key]))
            for key, it in shares.items()
        }

    def close_year(self, cells: Cells, years: Mapping[str, CauseYear]) -> None:
        """Count what the survivors accrue, and move them to their next states."""
        shares = self._state_shares()
        self._count(("survivors",), cells, self.people)
        self._count_years(cells, shares, {cause: year.of_surviving for cause, year in years.items()})
        self.amounts = {**self.amounts, **{key: years[key[1]].moved(self.amounts[key]) for key in shares}}
        for link in (name for name in self.strata.axes if name in years):
            own = [key for key in shares if key[1] == link]
            chances = shares_of(np.sum([self.amounts[key] for key in own], axis=0))
            self.amounts = self.strata.sort_by_state(link, self.amounts, chances)
            is_in = self.strata.in_state(link, 0, len(chances))
            self.amounts |= {key: is_in * count for key, count in self._headcounts().items() if key in own}

    def _state_shares(self) -> Amounts:
        """The shares of each state, within each cause's ``OWN`` and ``OTHERS``."""
        return {key: shares_of(it) for key, it in self.amounts.items() if key[0] != PEOPLE}

    def _headcounts(self) -> Amounts:
        """The number of people in each cause's ``OWN`` and ``OTHERS``."""
        everyone = self.people.sum(0)
        counts = {(OTHERS, name): everyone for name in self.arm.causes}
        for name, own in zip(self.blamed, self.people, strict=True):
            counts[OWN, name], counts[OTHERS, name] = own, np.maximum(everyone - own, 0)
        return counts

    def _sum_over_causes(self, values: Mapping[tuple[str, str], np.ndarray]) -> np.ndarray:
        """By [cause that is blamed, ...]: the sum over all causes of some values for each person."""
        of_others = sum(value for (who, _), value in values.items() if who == OTHERS)
        sums = np.empty(self.people.shape)
        for own, name in zip(sums, self.blamed, strict=True):
            own[:] = of_others + (values[OWN, name] - values[OTHERS, name] if (OWN, name) in values else 0)
        return sums

    def _count_years(
        self, cells: Cells, shares: Amounts, values: Mapping[str, Mapping[str, np.ndarray]]
    ) -> None:
        """Count what these people accrue, given ``values`` by cause, quantity and state."""
        for quantity in self.arm.valuation.living:
            each = {
                key: mean_over_states(values[key[1]][quantity], it)
                for key, it in shares.items()
                if quantity in values[key[1]]
            }
            if each:
                self._count(("living", quantity), cells, self.people * self._sum_over_causes(each))

    def _count(self, item: tuple[str, ...], cells: Cells, amounts: np.ndarray) -> None:
        for name, own in zip(self.blamed, amounts, strict=True):
            self.accounts.add((name, *item), cells, own, self.sign)
