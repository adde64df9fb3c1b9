"""One cause in a person's two lives, as a Markov chain that ends when the two histories differ.

Each draw has a band between the two scenarios' chances, and a draw in the band makes the histories differ.
Steering people's draws so that this happens is Doob's h-transform.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.microsim.streams import death_purpose

DEATH, CASE = 0, 1
STEPS_AT_ONCE = 500_000


class Chances(NamedTuple):
    """A step's chances: ``table`` by [DEATH or CASE, state, column], and each person's ``column``.

    They are of dying of the cause and, having survived, of ending as a case. An acute cause has the first
    alone, and one state.
    """

    table: np.ndarray
    column: np.ndarray

    def of_all_states(self) -> np.ndarray:
        return self.table.take(self.column, axis=-1)

    def of(self, draw: int, is_case: np.ndarray) -> np.ndarray:
        return self.table[draw].take(self.column + is_case * self.table.shape[-1])


def stretched(baseline: np.ndarray, scenario: np.ndarray, stretch: float) -> np.ndarray:
    """The scenario's chances, moved so many times as far from the baseline's."""
    return baseline + stretch * (scenario - baseline)


@dataclass(frozen=True)
class DiseasePair:
    """A cause in the baseline and in a scenario.

    Attributes
    ----------
    row, numbers
        Everyone's row, and their random numbers.
    prevalence
        Given some people: their chances of starting as cases, by [baseline or scenario, person].
    chances
        Given a year and some people: their chances in the baseline and in the scenario.
    steps
        The times at which each year's steps start.
    importance
        How much it matters that histories first differ in a draw, by [DEATH or CASE, year, row].
    stretch
        How many times the scenario's change a band spans.
    """

    cause: str
    row: np.ndarray
    numbers: RandomNumbers
    prevalence: Callable[[np.ndarray], np.ndarray]
    chances: Callable[[int, np.ndarray], tuple[Chances, Chances]]
    steps: Sequence[Sequence[object]]
    importance: np.ndarray
    stretch: float

    def steer(self, people: np.ndarray) -> None:
        """Draw these people's numbers given that their histories differ. Once they do, draws are free."""
        for block in self._blocks(people):
            draws = list(self._backwards(block))
            is_case, undecided = np.zeros(len(block), dtype=np.intp), np.ones(len(block), dtype=bool)
            for purpose, low, high, below, within, above in reversed(draws):
                some = np.flatnonzero(undecided)
                own = is_case[some], some
                cuts = np.array([np.zeros(len(some)), low[own], high[own], np.ones(len(some))])
                weights = np.diff(cuts, axis=0) * [below[own], within[some], above[own]]
                piece = self.numbers.choose(*purpose, people=block[some], weights=weights)
                ends = np.take_along_axis(cuts, np.array([piece, piece + 1]), axis=0)
                self.numbers.confine(*purpose, people=block[some], low=ends[0], high=ends[1])
                undecided[some] = piece != 1
                if purpose[0] == self.cause:  # The draw was of the state, not of a death.
                    is_case[some] = piece == 0

    def likelihood_ratio(self, people: np.ndarray) -> np.ndarray:
        """How many times likelier these people's numbers are if steered than if free."""
        found = np.concatenate([np.zeros(0), *map(self._importance_of_differing, self._blocks(people))])
        differing = np.flatnonzero(found)
        found[differing] = ratio(found[differing], self.expected_importance(people[differing]))
        return found

    def expected_importance(self, people: np.ndarray) -> np.ndarray:
        """The chance that histories differ, with each way of differing weighted by its importance."""
        expected = [np.zeros(0)]
        for block in self._blocks(people):
            *_, start = self._backwards(block)
            expected.append(_mean(*start[1:])[0])
        return np.concatenate(expected)

    def cases(self) -> np.ndarray:
        """Who would be a case if they lived, by [twin, each year's start and the last one's end, person]."""
        cases = np.empty((2, len(self.steps) + 1, len(self.row)), dtype=bool)
        for people in self._blocks(np.arange(len(self.row))):
            number = self.numbers.uniform(self.cause, "prevalence", people=people)
            cases[:, 0, people] = first, second = number < self.prevalence(people)
            for year, times in enumerate(self.steps):
                before, after = self.chances(year, people)
                for time in times:
                    number = self.numbers.uniform(*self._purpose(CASE, time), people=people)
                    first = number < before.of(CASE, first)
                    second = number < stretched(before.of(CASE, second), after.of(CASE, second), self.stretch)
                cases[:, year + 1, people] = first, second
        return cases

    def _blocks(self, people: np.ndarray) -> Iterator[np.ndarray]:
        size = max(STEPS_AT_ONCE // sum(map(len, self.steps)), 2_000)
        return (people[start : start + size] for start in range(0, len(people), size))

    def _purpose(self, draw: int, time: object) -> tuple:
        return (time, death_purpose(self.cause)) if draw == DEATH else (self.cause, time)

    def _backwards(self, people: np.ndarray) -> Iterator[tuple]:
        """Each draw from the last: its purpose, its band, and what to expect below, within and above that."""
        row = self.row[people]
        expected = nothing = np.zeros((2, len(people)))
        for year in reversed(range(len(self.steps))):
            before, after = (chances.of_all_states() for chances in self.chances(year, people))
            after = stretched(before, after, self.stretch).clip(0, 1)
            low, high = np.minimum(before, after), np.maximum(before, after)
            importance = self.importance[:, year].take(row, axis=1)
            for time in reversed(self.steps[year]):
                for draw in reversed(range(len(low))):
                    below, above = (nothing, expected) if draw == DEATH else _after_moving(expected)
                    terms = (low[draw], high[draw], below, importance[draw], above)
                    yield self._purpose(draw, time), *terms
                    expected = _mean(*terms)
        low, high = np.sort(self.prevalence(people)[:, None], axis=0)
        below, above = _after_moving(expected)
        yield (self.cause, "prevalence"), low, high, below, self.importance[CASE].max(0).take(row), above

    def _importance_of_differing(self, people: np.ndarray) -> np.ndarray:
        row = self.row[people]
        number = self.numbers.uniform(self.cause, "prevalence", people=people)
        is_case, other = number < self.prevalence(people)
        undecided = is_case == other
        found = self.importance[CASE].max(0).take(row) * ~undecided
        for year, times in enumerate(self.steps):
            before, after = self.chances(year, people)
            for time in times:
                for draw in range(len(before.table)):
                    number = self.numbers.uniform(*self._purpose(draw, time), people=people)
                    chance = before.of(draw, is_case)
                    happens = number < chance
                    differs = happens != (number < stretched(chance, after.of(draw, is_case), self.stretch))
                    some = np.flatnonzero(differs & undecided)
                    found[some], undecided[some] = self.importance[draw, year].take(row[some]), False
                    if draw == DEATH:
                        undecided &= ~happens
                    else:
                        is_case = happens
        return found


def _after_moving(expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whatever their state, twins below a band are both cases, and those above it both susceptible."""
    return np.broadcast_to(expected[1], expected.shape), np.broadcast_to(expected[0], expected.shape)


def _mean(
    low: np.ndarray, high: np.ndarray, below: np.ndarray, within: np.ndarray, above: np.ndarray
) -> np.ndarray:
    return low * below + (high - low) * within + (1 - high) * above
