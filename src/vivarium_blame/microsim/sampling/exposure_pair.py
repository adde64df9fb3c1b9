"""A categorical risk in a person's two lives, as a Markov chain that ends when the two histories differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.moves import Round
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.microsim.sampling.disease_pair import stretched

Twice = tuple[Round, Round]
"""One round of moves, in the baseline and in the scenario."""


@dataclass(frozen=True)
class ExposurePair:
    """A risk in the baseline and in a scenario. Its other attributes are as in ``DiseasePair``."""

    risk: str
    row: np.ndarray
    numbers: RandomNumbers
    baseline: CategoricalRisk
    scenario: CategoricalRisk
    importance: np.ndarray
    stretch: float

    @cached_property
    def initial(self) -> np.ndarray:
        """Everyone's state before anything moves. Ask only once all steering is done."""
        return self.baseline.initial_states(self.row, self.numbers.uniform(self.risk, "initial"))

    @property
    def states(self) -> np.ndarray:
        """Everyone's states, by [baseline or scenario, year, person]. Ask only once all steering is done."""
        return self._followed[0]

    def steer(self, people: np.ndarray) -> None:
        """Draw these people's numbers given that their histories differ. Once they do, draws are free."""
        start, later = self._expected
        row, shares = self.row[people], self.baseline.initial
        state = self.numbers.choose(self.risk, "initial", people=people, weights=(shares * start)[row].T)
        high = shares.cumsum(1)[row, state]
        self.numbers.confine(self.risk, "initial", people=people, low=high - shares[row, state], high=high)
        for year in range(len(self.importance)):
            state = self.baseline.aged(year, row, state)
            for purpose, rounds in self._rounds_of(year):
                cuts, targets, weights = self._pieces(year, rounds, row, state, later[purpose])
                piece = self.numbers.choose(*purpose, people=people, weights=weights)
                low, high, state = (a[piece, np.arange(len(people))] for a in (cuts, cuts[1:], targets))
                self.numbers.confine(*purpose, people=people, low=low, high=high)
                people, row, state = (values[state >= 0] for values in (people, row, state))

    def likelihood_ratio(self, people: np.ndarray) -> np.ndarray:
        """How many times likelier these people's numbers are if steered than if free."""
        expected = (self.baseline.initial * self._expected[0]).sum(1)
        return ratio(self._followed[1][people], expected.take(self.row[people]))

    @cached_property
    def _rounds(self) -> dict[str, Twice]:
        return {
            name: (before, after.with_chances(stretched(before.chances, after.chances, self.stretch).clip(0)))
            for name, before, after in self.scenario.rounds_beside(self.baseline)
        }

    def _rounds_of(self, year: int) -> Iterator[tuple[tuple, Twice]]:
        """The rounds in which anyone may move in a year, each with the purpose of its random number."""
        for name, rounds in self._rounds.items():
            if any(moves.acts((year, slice(None))) for moves in rounds):
                yield (self.risk, name, year), rounds

    def _pieces(
        self, year: int, rounds: Twice, row: np.ndarray, state: np.ndarray, later: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cut the unit interval at both twins' edges.

        Returns the cuts, the state to which each piece leads both twins (or -1, if it parts them), and its
        length times the importance to be expected from it.
        """
        edges = np.array([moves.edges((year, slice(None)))[:-1, state, row] for moves in rounds])
        cuts = np.sort(np.concatenate([np.zeros_like(edges[0, :1]), *edges, np.ones_like(edges[0, :1])]), 0)
        before, after = (edges[:, :, None] <= cuts[:-1]).sum(1)
        targets = np.where(before == after, rounds[0].destinations[before, state], -1)
        expected = np.where(before == after, later[row, targets], self.importance[year].take(row))
        return cuts, targets, np.diff(cuts, axis=0) * expected

    @cached_property
    def _expected(self) -> tuple[np.ndarray, dict[tuple, np.ndarray]]:
        """The importance still to come for twins who are alike, by [row, state].

        It is given at the start, and after each round.
        """
        expected, later = np.zeros_like(self.baseline.initial), {}
        row, state = np.indices(expected.shape).reshape(2, -1)
        for year in reversed(range(len(self.importance))):
            for purpose, rounds in reversed(list(self._rounds_of(year))):
                later[purpose] = expected
                expected = self._pieces(year, rounds, row, state, expected)[2].sum(0).reshape(expected.shape)
            expected = expected[row, self.baseline.aged(year, row, state)].reshape(expected.shape)
        return expected, later

    @cached_property
    def _followed(self) -> tuple[np.ndarray, np.ndarray]:
        """Everyone's states, and the importance of the year in which their twins first move apart."""
        row, state = self.row, np.tile(self.initial, (1 if self.scenario is self.baseline else 2, 1))
        states = np.empty((2, len(self.importance), len(row)), dtype=np.int16)
        found, alike = np.zeros(len(row)), np.ones(len(row), dtype=bool)
        for year, importance in enumerate(self.importance):
            state = self.baseline.aged(year, row, state)
            for purpose, rounds in self._rounds_of(year):
                number = self.numbers.uniform(*purpose)
                way = np.array(
                    [it.choose(year, row, own, number) for it, own in zip(rounds, state, strict=False)]
                )
                state = rounds[0].destination(way, state)
                apart = np.flatnonzero(alike & (way[0] != way[-1]))
                found[apart], alike[apart] = importance.take(row[apart]), False
            states[:, year] = state
        return states, found
