"""How a cohort's exposure to a risk moves from year to year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vivarium_blame.lifetable.numerics import TINY, ratio


class Move(NamedTuple):
    """People in the states ``sources`` (a mask) go to ``target``, with a chance by [year, cohort]."""

    sources: np.ndarray
    target: int
    chance: np.ndarray


class Rescaling(NamedTuple):
    """The share in the states ``members`` is multiplied by ``factor``, by [year, cohort].

    Those who leave go to the state ``exit``. Those who join come from all other states, and go to ``entry``.
    """

    members: np.ndarray
    entry: int
    exit: int
    factor: np.ndarray


@dataclass(frozen=True)
class Exposure:
    """One risk in one scenario.

    Attributes
    ----------
    initial
        Shares by [cohort, state], before anything moves.
    successor
        The state that each state becomes when a year passes.
    rounds
        The moves that open each year, round after round. Those in one round exclude each other.
    shares
        Shares by [year, cohort, state], after the year's moves.
    """

    initial: np.ndarray
    successor: np.ndarray
    rounds: dict[str, list[Move]]
    shares: np.ndarray

    def begin_year(self, amounts: np.ndarray, year: int) -> np.ndarray:
        """Move amounts that are indexed by [..., cohort, state], as people move."""
        if year:
            amounts = amounts @ np.eye(len(self.successor))[self.successor]
        for moves in self.rounds.values():
            amounts = _apply(moves, amounts, year)
        return amounts


def project(
    initial: np.ndarray,
    successor: np.ndarray,
    transitions: Sequence[Move],
    rescaling: Rescaling | None,
    mortality: np.ndarray,
    mortality_risks: np.ndarray | None,
) -> Exposure:
    """Follow the shares: a year passes, the scenario rescales a category, people move, and some die.

    Parameters
    ----------
    mortality, mortality_risks
        All-cause mortality, and its relative risks by [year, cohort, state], which decide who survives.
    """
    passing = np.eye(len(successor))[successor]
    rounds = {"rescaling": [], "transitions": list(transitions)}
    joining = np.zeros_like(mortality)
    if rescaling:
        rounds["rescaling"] = [
            Move(rescaling.members, rescaling.exit, np.maximum(1 - rescaling.factor, 0)),
            Move(~rescaling.members, rescaling.entry, joining),
        ]
    shares = np.empty((len(mortality), *initial.shape))
    current = initial
    for year in range(len(mortality)):
        if year:
            current = current @ passing
        if rescaling and (rescaling.factor[year] != 1).any():
            inside = current @ rescaling.members
            joining[year] = ratio((rescaling.factor[year] - 1) * inside, 1 - inside).clip(0)
            current = _apply(rounds["rescaling"], current, year)
        shares[year] = current = _apply(transitions, current, year)
        if mortality_risks is not None:
            unexposed = mortality[year] / (np.einsum("cs,cs->c", current, mortality_risks[year]) + 1e-12)
            current = current * np.exp(-unexposed[:, None] * mortality_risks[year])
            current /= current.sum(1, keepdims=True) + TINY
    return Exposure(initial, successor, rounds, shares)


def mean_relative_risk(exposure: Exposure, relative_risks: np.ndarray) -> np.ndarray:
    return np.einsum("ycs,ycs->yc", exposure.shares, relative_risks)


def _apply(moves: Sequence[Move], amounts: np.ndarray, year: int) -> np.ndarray:
    moved = amounts.copy()
    for sources, target, chance in moves:
        if not chance[year].any():
            continue
        leaving = amounts * (chance[year][:, None] * sources)
        moved -= leaving
        moved[..., target] += leaving.sum(-1)
    return moved
