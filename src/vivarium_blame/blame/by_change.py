"""Blame by change: each disease's blame, shared among the changes of a package by their Shapley values."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from math import comb
from typing import TypeVar

import numpy as np

from vivarium_blame.blame.estimate import INTERVENTION
from vivarium_blame.errors import BlameError
from vivarium_blame.memo import Memo
from vivarium_blame.model.configuration.targets import name_of
from vivarium_blame.model.model import Model
from vivarium_blame.model.scenarios.scenario import Scenario

COST = "cost"
MOST_EXACT = 8
"""Exact values need every subset of the changes, and eight have 256."""

T = TypeVar("T")


def blame_by_change(
    model: Model, diseases: list[str], whole: np.ndarray, solve: Callable[[Scenario], np.ndarray]
) -> dict[str, np.ndarray] | None:
    """Each change's part of ``whole``. The parts are NaN if some changes are impossible without the others.

    Parameters
    ----------
    whole
        The scenario's blame, whose last axis runs over ``diseases`` and then their total.
    solve
        Gives the same for another scenario.
    """
    scenario = model.scenario
    if not scenario.is_split(model.settings.by_change, model.draw):
        return None
    rows = [row for row, name in enumerate(diseases) if name != INTERVENTION]

    solved = Memo()

    def blame(keys: frozenset[tuple[str, str]]) -> np.ndarray:
        if not keys or len(keys) == len(scenario.changes):
            return whole[..., rows] * bool(keys)
        part = replace(scenario, changes={key: it for key, it in scenario.changes.items() if key in keys})
        return solved.get(keys, lambda: solve(part)[..., rows])

    keys = sorted(scenario.changes)
    try:
        shares = (shapley if len(keys) <= MOST_EXACT else nearly_shapley)(keys, blame)
    except BlameError:
        shares = [np.full_like(whole[..., rows], np.nan) for _ in keys]
    parts = {name_of(key): (rows, share) for key, share in zip(keys, shares, strict=True)}
    if scenario.costs:
        own = [diseases.index(INTERVENTION)]
        parts[COST] = own, whole[..., own]
    found = {name: np.zeros_like(whole) for name in parts}
    for name, (where, share) in parts.items():
        found[name][..., where], found[name][..., -1] = share, share.sum(-1)
    return found


def shapley(players: Sequence[T], worth: Callable[[frozenset[T]], np.ndarray]) -> list[np.ndarray]:
    """What each player adds on joining, averaged over all the orders in which they could join."""
    count = len(players)
    return [
        np.sum(
            [
                (worth(before | {player}) - worth(before)) / (count * comb(count - 1, size))
                for size in range(count)
                for before in map(frozenset, combinations([it for it in players if it != player], size))
            ],
            axis=0,
        )
        for player in players
    ]


def nearly_shapley(players: Sequence[T], worth: Callable[[frozenset[T]], np.ndarray]) -> list[np.ndarray]:
    """The mean of what each player adds when first and when last, which is exact if only pairs interact.

    This is the trapezoid rule on the path from none of them to all. Its remainder is shared by how much each
    player's first and last differ, so the values add up, and one that interacts with none keeps its own.
    """
    everyone = frozenset(players)
    first = np.array([worth(frozenset([player])) for player in players])
    last = np.array([worth(everyone) - worth(everyone - {player}) for player in players])
    values, gaps = (first + last) / 2, np.abs(last - first)
    gaps += gaps.sum(0) == 0
    return list(values + (worth(everyone) - values.sum(0)) * gaps / gaps.sum(0))
