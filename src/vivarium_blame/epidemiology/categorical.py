"""A categorical risk as a source: a Markov chain over states of exposure, which moves on each 1 January."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vivarium_blame.epidemiology.effects import Effect, Lag, Source
from vivarium_blame.epidemiology.moves import Round
from vivarium_blame.epidemiology.numerics import TINY, ratio
from vivarium_blame.epidemiology.rows import Rows


@dataclass(frozen=True, eq=False)
class CategoricalRisk(Source):
    """The rows' exposure to a categorical risk in one scenario.

    Attributes
    ----------
    initial
        The shares with which each row enters, by [row, state], before anything moves.
    successor
        The state that each state becomes when a year passes.
    rounds
        By name, the rounds of moves that open each year, in order. Nobody moves who is not present.
    shares
        By [year, row, state], after the year's moves.
    """

    rows: Rows
    initial: np.ndarray
    successor: np.ndarray
    rounds: Mapping[str, Round]
    shares: np.ndarray

    @classmethod
    def project(
        cls,
        rows: Rows,
        initial: np.ndarray,
        successor: np.ndarray,
        rounds: Mapping[str, Round],
        mortality: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> "CategoricalRisk":
        """Follow the shares: a year passes, people take each round of moves, and some die.

        ``mortality`` decides who survives, if the states differ in that. It is all-cause mortality by
        [year, row], and its relative risks by [year, row, state].
        """
        solved = {name: it.with_chances(it.chances * rows.present) for name, it in rounds.items()}
        passing, shares = np.eye(len(successor))[successor], np.empty((len(rows.years), *initial.shape))
        current = initial
        for year in range(len(shares)):
            current = np.where(year > rows.entry[:, None], current @ passing, initial)
            for name, moves in solved.items():
                if solve := rounds[name].solve:
                    moves.chances[:, year] = solve(current, year) * rows.present[year]
                if moves.acts((year, slice(None))):
                    current = moves.flow(year, current)
            shares[year] = current
            if mortality:
                rate, risks = (values[year] for values in mortality)
                unexposed = rate / (np.einsum("rs,rs->r", current, risks) + 1e-12)
                current = current * np.exp(-unexposed[:, None] * risks)
                current /= current.sum(1, keepdims=True) + TINY
        return cls(rows, initial, successor, solved, shares)

    def rounds_beside(self, baseline: Self) -> Iterator[tuple[str, Round, Round]]:
        """Each round's name, with the round in the baseline, where it may be empty, and here."""
        for name, moves in self.rounds.items():
            yield name, baseline.rounds.get(name) or moves.with_chances(np.zeros_like(moves.chances)), moves

    def initial_states(self, row: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The states in which people start, given their rows and their uniform numbers."""
        state = np.zeros(len(row), dtype=np.intp)
        for edge in self.initial.cumsum(1).T[:-1]:
            state += numbers >= edge.take(row)
        return state

    def aged(self, year: int, row: np.ndarray, state: np.ndarray) -> np.ndarray:
        """People's states when ``year`` has come, before its moves."""
        if not year:
            return state
        return np.where(self.rows.entry.take(row) < year, self.successor.take(state), state)

    def mean_excess(self, baseline: Self, effects: Sequence[Effect], lag: Lag) -> Callable[[int], np.ndarray]:
        """The excess of this year's relative risks, at the shares of the year that each delay reaches."""
        values = np.stack([effect.response.values for effect in effects], axis=1)

        def excess(delay: int) -> np.ndarray:
            before, after = (self.rows.means(values, _delayed(it.shares, delay)) for it in (baseline, self))
            return ratio(after - before, before)

        return excess


def _delayed(shares: np.ndarray, years: int) -> np.ndarray:
    """The shares of so many years before. Before the start they are 0, in baseline and scenario alike."""
    return np.concatenate([np.zeros_like(shares[:years]), shares[:-years]]) if years else shares
