"""Moves between the states of a categorical risk, for whole rows and for single people alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import NEGLIGIBLE, overlaps, ratio
from vivarium_blame.epidemiology.rows import Cells


class Move(NamedTuple):
    """People in the states ``sources`` (a mask) go to ``target``, with a ``chance`` by [year, row]."""

    sources: np.ndarray
    target: int
    chance: np.ndarray


@dataclass(frozen=True, eq=False)
class Round:
    """Moves that exclude each other, among which one random number chooses.

    A state's ways out are numbered in the order of the moves, and its last way is to stay.

    Attributes
    ----------
    sources, targets, chances
        Those of each ``Move``: 1 or 0 by [move, state], by move, and by [move, year, row].
    solve
        If the chances depend on the shares that they act on: given those by [row, state] and the year, it
        returns the chances by [move, row].
    """

    sources: np.ndarray
    targets: np.ndarray
    chances: np.ndarray
    solve: Callable[[np.ndarray, int], np.ndarray] | None = None

    @classmethod
    def of(
        cls, moves: Sequence[Move], solve: Callable[[np.ndarray, int], np.ndarray] | None = None
    ) -> "Round":
        sources, targets, chances = map(np.array, zip(*moves, strict=True))
        return cls(sources.astype(float), targets, chances, solve)

    @cached_property
    def destinations(self) -> np.ndarray:
        """The state to which each way leads, by [way, state]."""
        stay = np.arange(self.sources.shape[1])
        moved = np.where(self._ways.any(-1), self._ways @ self.targets, stay)
        return np.vstack([moved.astype(np.intp), stay])

    def limited(self) -> "Round":
        """The same round, with the chances of leaving a category scaled down where they sum past 1."""
        leaving = np.tensordot(self.sources[:, self.sources.argmax(1)].T, self.chances, 1)
        return Round(self.sources, self.targets, self.chances / np.maximum(leaving, 1))

    def with_chances(self, chances: np.ndarray) -> "Round":
        return replace(self, chances=chances, solve=None)

    def acts(self, cells: Cells) -> bool:
        """Whether anyone in these cells may move."""
        return bool(self.chances[:, *cells].any())

    def edges(self, cells: Cells) -> np.ndarray:
        """The edges by [way, state, cell]. People take the first way whose edge passes their number."""
        chances = (self._ways @ self.chances[:, *cells]).cumsum(0).clip(max=1)
        return np.concatenate([chances, np.ones_like(chances[:1])])

    def choose(self, year: int, row: np.ndarray, state: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The ways that people take, given their rows, their states and their uniform numbers."""
        edges, way = self.edges((year, slice(None))), np.zeros(len(row), dtype=np.intp)
        cell = state * edges.shape[-1] + row
        for edge in edges[:-1]:
            way += numbers >= edge.take(cell)
        return way

    def destination(self, way: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The states in which people end, who take these ways out of these states."""
        return self.destinations.take(way * self.sources.shape[1] + state)

    def flow(self, year: int, shares: np.ndarray) -> np.ndarray:
        """The shares, by [row, state], that these become when everyone has moved."""
        chances = self.chances[:, year].T
        arriving = (chances * (shares @ self.sources.T)) @ self._arrivals
        return shares * (1 - chances @ self.sources) + arriving

    @cached_property
    def _arrivals(self) -> np.ndarray:
        """By [move, state]: 1 at the move's target."""
        return np.eye(self.sources.shape[1])[self.targets]

    @cached_property
    def _ways(self) -> np.ndarray:
        """By [way, state, move]: 1 where that way out of the state is that move."""
        rank = (self.sources.cumsum(0) - 1).T
        return (rank == np.arange(rank.max() + 1)[:, None, None]) * self.sources.T


def rescaling(members: np.ndarray, joiners: np.ndarray, exit_state: int, factor: np.ndarray) -> Round:
    """The round that multiplies the share in the states ``members`` by ``factor``, by [year, row].

    Those who leave go to ``exit_state``. Those who join come from the states ``joiners``.
    """
    leaving = np.maximum(1 - factor, 0)

    def solve(shares: np.ndarray, year: int) -> np.ndarray:
        wanted, available = np.maximum(factor[year] - 1, 0) * (shares @ members), shares @ joiners
        return np.array([leaving[year], ratio(wanted, available * (available > NEGLIGIBLE))])

    moves = [Move(members, exit_state, leaving), Move(joiners, int(members.argmax()), np.zeros_like(factor))]
    return Round.of(moves, solve if (factor > 1).any() else None)


def net_transitions(members: np.ndarray, wanted: np.ndarray) -> Round:
    """The round of the smallest flows that bring each year's shares to those ``wanted``.

    People keep their rank, which is optimal transport on a line: they skip a category only if it is too
    small to pass them on.

    Parameters
    ----------
    members
        By [state, category], with neighbouring categories side by side.
    wanted
        By [year, row, category].
    """
    pairs = list(permutations(range(members.shape[1]), 2))

    def solve(shares: np.ndarray, year: int) -> np.ndarray:
        now = (shares @ members).T
        return ratio(overlaps(now.cumsum(0), wanted[year].T.cumsum(0)), now[:, None])[*np.transpose(pairs)]

    unsolved = np.zeros(wanted.shape[:2])
    return Round.of([Move(members[:, a], int(members[:, b].argmax()), unsolved) for a, b in pairs], solve)
