"""A risk's tables and a scenario's changes to it, as the cohorts' exposure over time."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from vivarium_blame import limits
from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.moves import Move, Round, net_transitions, rescaling
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import RiskTables, State
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.net_transitions import membership
from vivarium_blame.model.scenarios.changes import Ends, Price, Scaling, ends_of
from vivarium_blame.model.scenarios.scenario import Scenario, numbered

TRANSITIONS = "transitions"


@dataclass(frozen=True)
class Exposure:
    """One risk's exposure along the cohorts, in the baseline and in any scenario.

    Attributes
    ----------
    order
        The categories in order, if the risk takes net transitions.
    mortality
        What decides who survives, as ``CategoricalRisk.project`` takes it.
    """

    name: str
    risk: RiskTables
    cohorts: Cohorts
    order: tuple[str, ...] | None
    mortality: tuple[np.ndarray, np.ndarray] | None

    @cached_property
    def baseline(self) -> CategoricalRisk:
        if not self.order:
            return self._project({}, self._given())
        cells = self.cohorts.present.size * len(self.order) ** 2
        hint = f"Merge some categories, or write net_transitions: {{{self.name}: false}}."
        limits.check_limit(cells, limits.RATE_CELLS, "combinations of net transition, cohort and year", hint)
        members = membership(self.risk, self.order)
        shares = self.cohorts.along(self.risk.prevalence) @ members
        return self._project({TRANSITIONS: net_transitions(members, shares)})

    def under(self, scenario: Scenario, draw: int | None) -> CategoricalRisk:
        """The risk under a scenario's changes. If those are certain, all draws share it."""
        changes = scenario.changes_to(self.name)
        if not any(isinstance(change, Scaling) and change.uncertainty for change in changes):
            draw = None
        under = partial(self._under, scenario, draw)
        return self.cohorts.memo.get(("exposure", self.name), under, [self, draw, *changes])

    def _under(self, scenario: Scenario, draw: int | None) -> CategoricalRisk:
        """Each category that the scenario names is rescaled in a round of its own, in the order written."""
        rounds, inflows = {}, np.ones((len(self.risk.states), 1, 1))
        for name, (ends, (level, factor)) in numbered("rescaling", self._levels(scenario, draw).items()):
            members = self._members(ends.category)
            joiners = self._members(ends.source) if ends.source else ~members
            rounds[name] = rescaling(members, joiners, self._entry(ends.to or ends.category), factor)
            inflows = inflows * np.where(members[:, None, None], level, 1)

        moves = self.baseline.rounds[TRANSITIONS] if self.order else self._given(scenario, draw)
        exposure = self._project(rounds, moves and moves.with_chances(moves.chances * inflows[moves.targets]))
        for name in rounds:
            if (crowded := exposure.rounds[name].chances.max(0) > 1 + 1e-9).any():
                raise BlameError(
                    f"Scenario '{scenario.name}' exposes more than everyone it can draw on to {self.name} at "
                    f"{self.cohorts.describe(crowded)}. Make the change smaller: 1.2 is a rise of 20%."
                )
        return exposure

    def _levels(self, scenario: Scenario, draw: int | None) -> dict[Ends, tuple[np.ndarray, np.ndarray]]:
        """For each category rescaled, the multiplier on its inflows and the yearly factor on its share."""
        key = (self.name, "prevalence")
        levels: dict[Ends, np.ndarray] = defaultdict(lambda: np.ones(1))
        multipliers = scenario.multipliers(key, self.cohorts, draw).values()
        for change, multiplier in zip(scenario.changes.get(key, ()), multipliers, strict=True):
            ends = ends_of(change, self.risk)
            levels[ends] = levels[ends] * multiplier
        if prices := [change for change in scenario.changes_to(self.name) if isinstance(change, Price)]:
            return {ends_of(prices[0], self.risk): self._price_response(prices)}
        return {
            ends: (level, np.where(self.cohorts.present, _steps_away_from_one(level), 1))
            for ends, level in levels.items()
        }

    def _price_response(self, prices: list[Price]) -> tuple[np.ndarray, np.ndarray]:
        """The multiplier on uptake, by the price's level, and the share who stay exposed when it rises."""
        assert self.risk.price_elasticity is not None
        elasticity = np.abs(self.cohorts.along(self.risk.price_elasticity))
        level = np.prod([price.level(self.cohorts.years) for price in prices], axis=0)
        level = np.where(self.cohorts.age < 0, 1, level[:, None])
        rise = np.maximum(level / _year_before(level), 1)
        return level**-elasticity, rise**-elasticity

    def _given(self, scenario: Scenario | None = None, draw: int | None = None) -> Round | None:
        """The table's transitions. Its prevalence is that at entry, so they begin in the year after."""
        moves = []
        for transition in self.risk.transitions:
            by = scenario.multiplier((self.name, transition.name), self.cohorts, draw) if scenario else 1
            chance = self.cohorts.along(transition.probability) * by
            chance[np.arange(len(chance))[:, None] <= self.cohorts.entry] = 0
            moves.append(Move(self._members(transition.source), self._entry(transition.target), chance))
        return Round.of(moves) if moves else None

    def _project(self, rounds: dict[str, Round], transitions: Round | None = None) -> CategoricalRisk:
        """Follow the cohorts through some rounds, and then through transitions, which may need capping."""
        rounds = rounds | ({TRANSITIONS: transitions.limited()} if transitions else {})
        states = self.risk.states
        later = [State(state.category, (state.years_since or 0) + 1) for state in states]
        successor = np.array([index + (state in states) for index, state in enumerate(later)])
        initial = self.cohorts.at_entry(self.cohorts.along(self.risk.prevalence))
        return CategoricalRisk.project(self.cohorts, initial, successor, rounds, self.mortality)

    def _members(self, category: str | None) -> np.ndarray:
        return np.array([state.category == category for state in self.risk.states])

    def _entry(self, category: str | None) -> int:
        return int(self._members(category).argmax())


def _year_before(level: np.ndarray) -> np.ndarray:
    return np.vstack([np.ones_like(level[:1]), level[:-1]])


def _steps_away_from_one(level: np.ndarray) -> np.ndarray:
    """The yearly factors that take prevalence to each new low or high. Nobody is moved back afterwards."""
    before = _year_before(level)
    lowest, highest = np.minimum.accumulate(before), np.maximum.accumulate(before)
    return np.where(level < lowest, ratio(level, lowest), np.maximum(level / highest, 1))
