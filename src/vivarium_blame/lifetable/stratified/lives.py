"""People who live in one world alone: the whole baseline, or those who have outlived their twin."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import TINY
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
    """People of one ``arm``, all that befalls whom goes to the accounts of one of the causes ``blamed``.

    Someone who was saved from a disease is unlike others in their state of it, so that is followed apart.
    """

    def __init__(
        self, arm: Arm, strata: Strata, amounts: Amounts, blamed: Sequence[str], accounts: Accounts, sign: int
    ) -> None:
        self.arm, self.strata, self.amounts = arm, strata, amounts
        self.blamed, self.accounts, self.sign = list(blamed), accounts, sign

    @property
    def people(self) -> np.ndarray:
        """By [cause that is blamed, ...]."""
        return self.amounts[PEOPLE, ""]

    def live(self, cells: Cells, outliving: Outliving | None) -> None:
        """Take these people through a year, in which they are joined by any ``outliving`` a twin."""
        self.amounts = self.strata.open_year(self.amounts, cells)
        joining: Amounts = {}
        if outliving:
            self.amounts, joining = self.strata.admit(
                outliving.strata, outliving.arm, self.amounts, outliving.amounts
            )
        years = self.arm.years(cells, self.strata.relative_risks(0, cells), len(self.strata.shape))
        self.die(cells, years)
        self.amounts = {key: it + joining[key] if joining else it for key, it in self.amounts.items()}
        self.close_year(cells, years)

    def die(self, cells: Cells, years: Mapping[str, CauseYear]) -> None:
        """Count what all who begin the year accrue, and leave its survivors, still in their old states."""
        shares = {key: _shares(it) for key, it in self.amounts.items() if key[0] != PEOPLE}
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
        groups = self._groups()
        self.amounts |= {
            key: it * (1 - years[key[1]].dying) * (groups[key] / (1 - dying[key]))
            for key, it in shares.items()
        }

    def close_year(self, cells: Cells, years: Mapping[str, CauseYear]) -> None:
        """Count what the survivors accrue, and move them to their next states."""
        shares = {key: _shares(it) for key, it in self.amounts.items() if key[0] != PEOPLE}
        self._count(("survivors",), cells, self.people)
        self._count_years(cells, shares, {cause: year.of_surviving for cause, year in years.items()})
        self.amounts = {
            key: years[key[1]].moved(it) if key in shares else it for key, it in self.amounts.items()
        }
        for link in (name for name in self.strata.axes if name in years):
            own = [key for key in shares if key[1] == link]
            chances = _shares(np.sum([self.amounts[key] for key in own], axis=0))
            self.amounts = self.strata.sort_by_state(link, self.amounts, chances)
            is_in = self.strata.in_state(link, 0, len(chances))
            self.amounts |= {key: is_in * group for key, group in self._groups().items() if key in own}

    def _groups(self) -> dict[tuple[str, str], np.ndarray]:
        """The number of people in each cause's ``OWN`` and ``OTHERS``."""
        everyone, own = self.people.sum(0), dict(zip(self.blamed, self.people, strict=True))
        others = {
            name: np.maximum(everyone - own[name], 0) if name in own else everyone for name in self.arm.causes
        }
        return {(OWN, name): it for name, it in own.items()} | {
            (OTHERS, name): it for name, it in others.items()
        }

    def _sum_over_causes(self, values: Mapping[tuple[str, str], np.ndarray]) -> np.ndarray:
        """By [cause that is blamed, ...]: the sum over all causes of some values for each person."""
        of_others = sum(value for (group, _), value in values.items() if group == OTHERS)
        sums = np.empty(self.people.shape)
        for own, name in zip(sums, self.blamed, strict=True):
            own[:] = of_others + (values[OWN, name] - values[OTHERS, name] if (OWN, name) in values else 0)
        return sums

    def _count_years(
        self, cells: Cells, shares: Amounts, values: Mapping[str, Mapping[str, np.ndarray]]
    ) -> None:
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


def _shares(amounts: np.ndarray) -> np.ndarray:
    """Shares along the first axis, which are all 0 where there is nobody."""
    return amounts / (amounts.sum(0) + TINY)
