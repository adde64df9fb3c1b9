"""A risk's tables and a scenario's changes to it, as the cohorts' exposure over time."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vivarium_blame import limits
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import RiskTables, State
from vivarium_blame.lifetable.exposure import Exposure, Move, Round, net_transitions, project, rescaling
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.net_transitions import membership
from vivarium_blame.model.scenarios.scenario import Ends, Price, Scaling, Scenario, ends_of, numbered


@dataclass(frozen=True)
class RiskExposure:
    """One risk's exposure along the cohorts, in the baseline and in any scenario.

    Attributes
    ----------
    order
        The categories in order, if the risk takes net transitions.
    mortality, mortality_risks
        All-cause mortality, and its relative risks by [year, cohort, state], which decide who survives.
    """

    name: str
    risk: RiskTables
    cohorts: Cohorts
    order: tuple[str, ...] | None
    mortality: np.ndarray
    mortality_risks: np.ndarray | None

    @cached_property
    def baseline(self) -> Exposure:
        if not self.order:
            return self._project({"rescaling": Round([]), "transitions": self._limited(self._given())})
        cells = self.cohorts.present.size * len(self.order) ** 2
        hint = f"Merge some categories, or write net_transitions: {{{self.name}: false}}."
        limits.check_limit(cells, limits.RATE_CELLS, "combinations of net transition, cohort and year", hint)
        members = membership(self.risk, self.order)
        following = net_transitions(members, self.cohorts.along(self.risk.prevalence) @ members)
        return self._project({"rescaling": Round([]), "transitions": following})

    def under(self, scenario: Scenario, draw: int | None) -> Exposure:
        changes = [it for key, listed in scenario.changes.items() if key[0] == self.name for it in listed]
        if not any(isinstance(change, Scaling) and change.uncertainty for change in changes):
            draw = None
        return self.cohorts.memo.get(
            ("exposure", self.name), lambda: self._under(scenario, draw), [self, draw, *changes]
        )

    def _under(self, scenario: Scenario, draw: int | None) -> Exposure:
        """Each category that the scenario names is rescaled in a round of its own, in the order written."""
        rounds, inflows = {"rescaling": Round([])}, np.ones((len(self.risk.states), 1, 1))
        for name, (ends, (level, factor)) in numbered("rescaling", self._levels(scenario, draw).items()):
            members = self._members(ends.category)
            joiners = self._members(ends.source) if ends.source else ~members
            rounds[name] = rescaling(members, joiners, self._entry(ends.to or ends.category), factor)
            inflows = inflows * np.where(members[:, None, None], level, 1)

        moves = self.baseline.rounds["transitions"] if self.order else self._given(scenario, draw)
        moves = [move._replace(chance=move.chance * inflows[move.target]) for move in moves]
        exposure = self._project(rounds | {"transitions": self._limited(moves)})
        for move in (move for name in rounds for move in exposure.rounds[name]):
            if (crowded := (move.chance > 1 + 1e-9) & self.cohorts.present).any():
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
        if prices := [
            change for change in scenario.changes.get((self.name, "price"), ()) if isinstance(change, Price)
        ]:
            return {ends_of(prices[0], self.risk): self._price_response(prices)}
        return {
            ends: (level, np.where(self.cohorts.present, _steps_away_from_one(level), 1))
            for ends, level in levels.items()
        }

    def _price_response(self, prices: list[Price]) -> tuple[np.ndarray, np.ndarray]:
        """Uptake follows the price's level, and people quit in each year in which it rises."""
        assert self.risk.price_elasticity is not None
        elasticity = np.abs(self.cohorts.along(self.risk.price_elasticity))
        level = np.prod([price.level(self.cohorts.years) for price in prices], axis=0)
        level = np.where(self.cohorts.age < 0, 1, level[:, None])
        rise = np.maximum(level / _year_before(level), 1)
        return level**-elasticity, rise**-elasticity

    def _given(self, scenario: Scenario | None = None, draw: int | None = None) -> list[Move]:
        """The table's transitions. Its prevalence is that at entry, so they begin in the year after."""
        moves = []
        for transition in self.risk.transitions:
            chance = self.cohorts.along(transition.probability)
            chance = chance * (
                scenario.multiplier((self.name, transition.name), self.cohorts, draw) if scenario else 1
            )
            chance[np.arange(len(chance))[:, None] <= self.cohorts.entry] = 0
            moves.append(Move(self._members(transition.source), self._entry(transition.target), chance))
        return moves

    def _limited(self, moves: list[Move]) -> Round:
        """Scale down the chances of leaving a category where they sum past 1."""
        leaving: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(1))
        for sources, _, chance in moves:
            leaving[int(sources.argmax())] = leaving[int(sources.argmax())] + chance
        return Round(
            [m._replace(chance=m.chance / np.maximum(leaving[int(m.sources.argmax())], 1)) for m in moves]
        )

    def _project(self, rounds: dict[str, Round]) -> Exposure:
        states = self.risk.states
        later = [State(state.category, (state.years_since or 0) + 1) for state in states]
        successor = np.array([index + (state in states) for index, state in enumerate(later)])
        initial = self.cohorts.at_entry(self.cohorts.along(self.risk.prevalence))
        return project(initial, self.cohorts.entry, successor, rounds, self.mortality, self.mortality_risks)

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
