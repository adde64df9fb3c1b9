"""How a cohort's exposure to a risk moves from year to year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import TINY, ratio

NEGLIGIBLE = 1e-12
"""A share of a cohort that may be only rounding error."""


class Move(NamedTuple):
    """People in the states ``sources`` (a mask) go to ``target``, with a chance by [year, cohort]."""

    sources: np.ndarray
    target: int
    chance: np.ndarray


class Round(NamedTuple):
    """Moves that exclude each other.

    Where their chances depend on the shares that they act on, ``solve(shares, year)`` fills in that year's.
    """

    moves: list[Move]
    solve: Callable[[np.ndarray, int], None] | None = None


@dataclass(frozen=True)
class Exposure:
    """The cohorts' exposure to one risk in one scenario: a Markov chain over its states.

    Attributes
    ----------
    initial, entry
        Shares by [cohort, state] before anything moves, and the year in which each cohort enters with them.
    successor
        The state that each state becomes when a year passes.
    rounds
        The moves that open each year, round after round. Those in one round exclude each other.
    shares
        Shares by [year, cohort, state], after the year's moves.
    """

    initial: np.ndarray
    entry: np.ndarray
    successor: np.ndarray
    rounds: dict[str, list[Move]]
    shares: np.ndarray

    def begin_year(self, amounts: np.ndarray, year: int) -> np.ndarray:
        """Move amounts that are indexed by [..., cohort, state], as people move."""
        passed = amounts @ np.eye(len(self.successor))[self.successor]
        amounts = np.where(year > self.entry[:, None], passed, amounts)
        for moves in self.rounds.values():
            amounts = _apply(moves, amounts, year)
        return amounts


def rescaling(members: np.ndarray, joiners: np.ndarray, exit_state: int, factor: np.ndarray) -> Round:
    """Moves that multiply the share in the states ``members`` by ``factor``, by [year, cohort].

    Those who leave go to ``exit_state``. Those who join come from the states ``joiners``.
    """
    joining = np.zeros_like(factor)

    def solve(shares: np.ndarray, year: int) -> None:
        if (factor[year] > 1).any():
            wanted = np.maximum(factor[year] - 1, 0) * (shares @ members)
            joining[year] = ratio(wanted, shares @ joiners * (shares @ joiners > NEGLIGIBLE))

    leave = Move(members, exit_state, np.maximum(1 - factor, 0))
    return Round([leave, Move(joiners, int(members.argmax()), joining)], solve)


def net_transitions(members: np.ndarray, wanted: np.ndarray) -> Round:
    """The smallest flows that bring each year's shares to those ``wanted``, by [year, cohort, category].

    ``members`` is by [state, category], with neighbouring categories side by side. People keep their rank,
    which is optimal transport on a line: they skip a category only if it is too small to pass them on.
    """
    chances = np.zeros((members.shape[1], members.shape[1], *wanted.shape[:2]))

    def solve(shares: np.ndarray, year: int) -> None:
        now, then = (shares @ members).T[:, None], wanted[year].T[None]
        upper_now, upper_then = now.cumsum(0), then.cumsum(1)
        flows = np.minimum(upper_now, upper_then) - np.maximum(upper_now - now, upper_then - then)
        chances[:, :, year] = ratio(flows * (flows > NEGLIGIBLE), now)

    pairs = permutations(range(members.shape[1]), 2)
    return Round([Move(members[:, a], int(members[:, b].argmax()), chances[a, b]) for a, b in pairs], solve)


def project(
    initial: np.ndarray,
    entry: np.ndarray,
    successor: np.ndarray,
    rounds: Mapping[str, Round],
    mortality: np.ndarray,
    mortality_risks: np.ndarray | None,
) -> Exposure:
    """Follow the shares: a year passes, people take each round of moves, and some die.

    Parameters
    ----------
    mortality, mortality_risks
        All-cause mortality, and its relative risks by [year, cohort, state], which decide who survives.
    """
    passing = np.eye(len(successor))[successor]
    shares = np.empty((len(mortality), *initial.shape))
    current = initial
    for year in range(len(mortality)):
        current = np.where(year > entry[:, None], current @ passing, initial)
        for moves, solve in rounds.values():
            if solve:
                solve(current, year)
            current = _apply(moves, current, year)
        shares[year] = current
        if mortality_risks is not None:
            unexposed = mortality[year] / (np.einsum("cs,cs->c", current, mortality_risks[year]) + 1e-12)
            current = current * np.exp(-unexposed[:, None] * mortality_risks[year])
            current /= current.sum(1, keepdims=True) + TINY
    return Exposure(initial, entry, successor, {name: moves for name, (moves, _) in rounds.items()}, shares)


def _apply(moves: Sequence[Move], amounts: np.ndarray, year: int) -> np.ndarray:
    moved = amounts.copy()
    for sources, target, chance in moves:
        if not chance[year].any():
            continue
        leaving = amounts * (chance[year][:, None] * sources)
        moved -= leaving
        moved[..., target] += leaving.sum(-1)
    return moved
