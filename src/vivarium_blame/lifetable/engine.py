"""The life-table engine: from the baseline's rates and a scenario's to blame by cause."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.lifetable.blame import Method, attribute, attribute_singly
from vivarium_blame.lifetable.burdens import Burden
from vivarium_blame.lifetable.causes import Causes
from vivarium_blame.lifetable.cohorts import LifeTable, life_table
from vivarium_blame.lifetable.money import Prices, attribute_money
from vivarium_blame.lifetable.other_causes import OtherCauses


@dataclass(frozen=True)
class Shifts:
    """What a scenario changes, by [cause, year, cohort]: the ``diseases`` it reaches, then other causes.

    ``counted`` says that disability and money are as the microsimulation counts them, and ``alone`` that each
    cause is a scenario of its own.
    """

    diseases: list[str]
    mortality: np.ndarray
    disability: np.ndarray
    prices: dict[str, Prices]
    counted: bool = False
    alone: bool = False

    def singly(self) -> "Shifts":
        """Each cause's shifts as a scenario of its own."""
        if len(self.diseases) + (self.mortality[-1].any() or self.disability[-1].any()) <= 1:
            return self  # So that its interaction is exactly 0.
        prices = {
            measure: Prices(
                p.alive, p.death, p.living_shifts[None], p.death_premiums[None], p.repricing[None]
            )
            for measure, p in self.prices.items()
        }
        return replace(self, prices=prices, alone=True)


class Solution(NamedTuple):
    """The scenario's life table, and by measure its blame and its totals in the baseline and the scenario."""

    scenario: LifeTable
    blame: dict[str, np.ndarray]
    totals: dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Engine:
    """A baseline against which scenarios are solved: ``engine.solve(engine.shifts(scenario))``.

    The last axis of every array may run over any closed groups of people, not only cohorts.

    Attributes
    ----------
    population, present
        Each cohort's size, and the years in which it is followed.
    money
        The measures of money to report.
    """

    population: np.ndarray
    present: np.ndarray
    baseline: Causes
    money: Sequence[str] = ()
    method: Method = "stable"
    death_as_event: bool = False

    @cached_property
    def life_table(self) -> LifeTable:
        """The baseline's."""
        everyone = self.baseline.everyone
        return life_table(self.population, self.present, everyone["mortality_rate"], everyone["yld_rate"])

    def shifts(self, scenario: Causes, *, counted: bool = False) -> Shifts:
        base = self.baseline

        def burden(causes: Causes, name: str) -> Burden:
            own = causes.counted_burden(name, base) if counted else causes.burden(name)
            return replace(own, dying={measure: causes.death_value(name, measure) for measure in self.money})

        reached = [name for name, columns in scenario.diseases.items() if columns is not base.diseases[name]]
        pairs = [(burden(base, name), burden(scenario, name)) for name in reached]
        pairs.append(OtherCauses(base).change(scenario))
        return Shifts(
            diseases=reached,
            mortality=np.array([after.mortality - before.mortality for before, after in pairs]),
            disability=np.array([after.disability - before.disability for before, after in pairs]),
            prices={measure: Prices.of(measure, base.all_causes(base), pairs) for measure in self.money},
            counted=counted,
        )

    def solve(self, shifts: Shifts) -> Solution:
        baseline = self.life_table
        if shifts.alone:
            change = attribute_singly(baseline, shifts.mortality, shifts.disability)
        else:
            change = attribute(baseline, shifts.mortality, shifts.disability, self.method)
        scenario = change.scenario
        blame = {"direct_deaths": change.direct_deaths}
        totals = {"direct_deaths": (np.zeros_like(baseline.deaths), change.direct_deaths.sum(0))}
        for measure in ("deaths", "person_years", "halys"):
            blame[measure] = getattr(change, measure)
            totals[measure] = getattr(baseline, measure), getattr(scenario, measure)

        own_deaths = change.direct_deaths
        if shifts.counted:  # A count also reprices those who are spared one death and meet another that year.
            own_deaths = shifts.mortality * ratio(scenario.deaths, scenario.mortality)
        for measure, prices in shifts.prices.items():
            money = attribute_money(baseline, change, prices, own_deaths, self.death_as_event)
            blame[measure], totals[measure] = money.blame, (money.baseline, money.scenario)
        return Solution(scenario, blame, totals)
