"""A categorical risk in a person's two lives, as a Markov chain that ends when the two histories differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.lifetable.exposure import Exposure
from vivarium_blame.microsim.disease_pair import stretched
from vivarium_blame.microsim.randomness import RandomNumbers


class _Round(NamedTuple):
    """Moves that one draw chooses among: a person takes the first whose edge is above their number.

    ``edges`` is by [baseline or scenario, move, cohort, state], and ``targets`` by [move or staying, state].
    """

    purpose: tuple
    edges: np.ndarray
    targets: np.ndarray


def initial_states(exposure: Exposure, cohort: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The states in which people with these uniform numbers start."""
    state = np.zeros(len(cohort), dtype=np.intp)
    for edge in exposure.initial.cumsum(1).T[:-1]:
        state += numbers >= edge.take(cohort)
    return state


@dataclass(frozen=True)
class ExposurePair:
    """A risk in the baseline and in a scenario. Its other attributes are as in ``DiseasePair``."""

    risk: str
    cohort: np.ndarray
    numbers: RandomNumbers
    baseline: Exposure
    scenario: Exposure
    present: np.ndarray
    importance: np.ndarray
    stretch: float

    @cached_property
    def initial(self) -> np.ndarray:
        """Everyone's state before anything moves. Ask only once all steering is done."""
        return initial_states(self.baseline, self.cohort, self.numbers.uniform(self.risk, "initial"))

    @property
    def states(self) -> np.ndarray:
        """Everyone's, by [baseline or scenario, year, person]. Ask only once all steering is done."""
        return self._followed[0]

    def steer(self, people: np.ndarray) -> None:
        """Draw these people's numbers given that their histories differ. Once they do, draws are free."""
        start, later = self._expected
        cohort, shares = self.cohort[people], self.baseline.initial
        state = self.numbers.choose(self.risk, "initial", people=people, weights=(shares * start)[cohort].T)
        high = shares.cumsum(1)[cohort, state]
        self.numbers.confine(self.risk, "initial", people=people, low=high - shares[cohort, state], high=high)
        for year, rounds in enumerate(self._rounds):
            state = self._aged(year, cohort, state)
            for moves in rounds:
                cuts, targets, weights = self._pieces(year, moves, cohort, state, later[moves.purpose])
                piece = self.numbers.choose(*moves.purpose, people=people, weights=weights)
                low, high, state = (a[piece, np.arange(len(people))] for a in (cuts, cuts[1:], targets))
                self.numbers.confine(*moves.purpose, people=people, low=low, high=high)
                people, cohort, state = (values[state >= 0] for values in (people, cohort, state))

    def likelihood_ratio(self, people: np.ndarray) -> np.ndarray:
        """How many times likelier these people's numbers are if steered than if free."""
        expected = (self.baseline.initial * self._expected[0]).sum(1)
        return ratio(self._followed[1][people], expected.take(self.cohort[people]))

    @cached_property
    def _rounds(self) -> list[list[_Round]]:
        return [list(self._rounds_of(year)) for year in range(len(self.present))]

    def _rounds_of(self, year: int) -> Iterator[_Round]:
        for name, moves in self.scenario.rounds.items():
            if not moves:
                continue
            usual = [move.chance[year] for move in self.baseline.rounds.get(name, [])] or [0] * len(moves)
            # A state has few ways out, so its moves are numbered apart from other states'.
            rank = np.cumsum([move.sources for move in moves], axis=0) - 1
            count = rank.max() + 1
            chances = np.zeros((2, count, *self.baseline.initial.shape))
            targets = np.tile(np.arange(chances.shape[-1]), (count + 1, 1))
            for move, before, ranks in zip(moves, usual, rank, strict=True):
                states = np.flatnonzero(move.sources)
                chances[0, ranks[states], :, states] = before
                chances[1, ranks[states], :, states] = stretched(before, move.chance[year], self.stretch)
                targets[ranks[states], states] = move.target
            edges = np.cumsum(chances.clip(0) * self.present[year, :, None], axis=1).clip(max=1)
            if edges.any():
                yield _Round((self.risk, name, year), edges, targets)

    def _aged(self, year: int, cohort: np.ndarray, state: np.ndarray) -> np.ndarray:
        """People's states when a year has passed."""
        if not year:
            return state
        return np.where(self.present[year - 1].take(cohort), self.baseline.successor.take(state), state)

    def _pieces(
        self, year: int, moves: _Round, cohort: np.ndarray, state: np.ndarray, later: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cut the unit interval at both twins' edges.

        Returns the cuts, the state to which each piece leads both twins (or -1, if it parts them), and its
        length times the importance to be expected from it.
        """
        edges = moves.edges[:, :, cohort, state]
        cuts = np.sort(np.concatenate([np.zeros_like(edges[0, :1]), *edges, np.ones_like(edges[0, :1])]), 0)
        before, after = (edges[:, :, None] <= cuts[:-1]).sum(1)
        targets = np.where(before == after, moves.targets[before, state], -1)
        expected = np.where(before == after, later[cohort, targets], self.importance[year].take(cohort))
        return cuts, targets, np.diff(cuts, axis=0) * expected

    @cached_property
    def _expected(self) -> tuple[np.ndarray, dict[tuple, np.ndarray]]:
        """The importance still to come for twins who are alike, by [cohort, state].

        It is given at the start, and after each round.
        """
        expected, later = np.zeros_like(self.baseline.initial), {}
        cohort, state = np.indices(expected.shape).reshape(2, -1)
        for year in reversed(range(len(self._rounds))):
            for moves in reversed(self._rounds[year]):
                later[moves.purpose] = expected
                weights = self._pieces(year, moves, cohort, state, expected)[2]
                expected = weights.sum(0).reshape(expected.shape)
            expected = expected[cohort, self._aged(year, cohort, state)].reshape(expected.shape)
        return expected, later

    @cached_property
    def _followed(self) -> tuple[np.ndarray, np.ndarray]:
        """Everyone's states, and the importance of the year in which their twins first move apart."""
        cohort, state = self.cohort, np.tile(self.initial, (1 if self.scenario is self.baseline else 2, 1))
        states = np.empty((2, len(self._rounds), len(cohort)), dtype=np.int16)
        found, alike = np.zeros(len(cohort)), np.ones(len(cohort), dtype=bool)
        first_cell = cohort * len(self.baseline.successor)
        for year, rounds in enumerate(self._rounds):
            state = self._aged(year, cohort, state)
            for purpose, edges, targets in rounds:
                number, move = self.numbers.uniform(*purpose), np.zeros_like(state)
                for twin, own in enumerate(state):
                    for edge in edges[twin]:
                        move[twin] += number >= edge.take(first_cell + own)
                state = targets.take(move * targets.shape[1] + state)
                parting = np.flatnonzero(alike & (move[0] != move[-1]))
                found[parting], alike[parting] = self.importance[year].take(cohort[parting]), False
            states[:, year] = state
        return states, found
