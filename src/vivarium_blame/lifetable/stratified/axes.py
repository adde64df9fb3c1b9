"""Axes: the strata of one source that has states, for people of one world or for twins."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.effects import Effect
from vivarium_blame.epidemiology.numerics import TINY, overlaps
from vivarium_blame.epidemiology.rows import Cells

RARE = 0.001
"""A pair of states that has less than this share of the twins who differ shares a stratum with its like."""


class Paths(NamedTuple):
    """The ways from an axis's strata to its next: each one's two strata, and its chance by [..., row]."""

    origin: np.ndarray
    target: np.ndarray
    chance: np.ndarray


class Axis:
    """The strata of a linked disease: its states, or for twins the pairs of states that occur.

    Attributes
    ----------
    states
        The state of each arm in each stratum, by [arm, stratum].
    """

    def __init__(self, states: np.ndarray) -> None:
        self.states = states

    def __len__(self) -> int:
        return self.states.shape[1]

    def relative_risk(self, effect: Effect, arm: int, sex_and_age: np.ndarray) -> np.ndarray:
        """An effect's relative risks by [stratum, row]."""
        return effect.response.relative_risk(sex_and_age, self.states[arm, :, None])

    def sort(self, chances: np.ndarray) -> Paths:
        """Take new strata, given people's chances by [each arm's next state, stratum, ..., row]."""
        *states, origin = np.nonzero(_occur(chances.reshape(*chances.shape[: len(self.states) + 1], -1)))
        self.states, target = _distinct(np.array(states))
        return Paths(origin, target, chances[*states, origin])

    def admit(self, twins: Self, arm: int, here: np.ndarray, there: np.ndarray) -> tuple[Paths, Paths]:
        """Take in the people ``there``, by their states in one arm of some twins, beside those ``here``.

        Both are by [stratum, row]. Returns the paths of each into the new strata.
        """
        return self._admit(twins.states[arm], np.arange(len(twins)), np.ones_like(there), here, there)

    def _admit(
        self, states: np.ndarray, stratum: np.ndarray, shares: np.ndarray, here: np.ndarray, there: np.ndarray
    ) -> tuple[Paths, Paths]:
        """The paths of ``admit``, where these ``shares`` of the twins' strata are in these ``states``."""
        staying, coming = np.flatnonzero(_occur(here)), np.flatnonzero(_occur(shares * there[stratum]))
        own, kept = self.states[0, staying], np.union1d(self.states[0, staying], states[coming])
        self.states = kept[None]
        return (
            Paths(staying, np.searchsorted(kept, own), np.ones((len(own), here.shape[-1]))),
            Paths(stratum[coming], np.searchsorted(kept, states[coming]), shares[coming]),
        )


class ExposureAxis(Axis):
    """The strata of a categorical risk.

    A stratum for each history would make far too many. So past states, and rare pairs of years since
    exposure, are followed only as shares of a stratum, and its people have their mean relative risk.

    Attributes
    ----------
    states, stratum, within
        The states that occur by [arm, index], the stratum of each, and their shares of it by [index, row].
    past
        By [year, arm, state, stratum, row]: the shares who were in each state last year, the year before, and
        so on as far back as lags reach.
    entering
        By [stratum, row]: the shares with which the rows enter.
    """

    def __init__(self, risks: Sequence[CategoricalRisk], row: np.ndarray, longest_lag: int) -> None:
        self.risks, entering = risks, risks[0].initial[row].T
        states = np.flatnonzero(entering.any(1))
        self.entering = self._hold(np.tile(states, (len(risks), 1)), entering[states])
        self.past = np.repeat(self._now()[None], min(longest_lag, len(risks[0].shares)), axis=0)

    def __len__(self) -> int:
        return self.stratum.max() + 1

    def relative_risk(self, effect: Effect, arm: int, sex_and_age: np.ndarray) -> np.ndarray:
        def felt(delay: int) -> np.ndarray:
            if not delay:
                by_state = Axis.relative_risk(self, effect, arm, sex_and_age)
                return _sum_within(self.stratum, by_state * self.within)
            shares = self.past[min(delay, len(self.past)) - 1, arm]
            return np.einsum("skr,sr->kr", shares, effect.response.values.T.take(sex_and_age, 1))

        return effect.lag.mean(felt)

    def move(self, people: np.ndarray, cells: Cells) -> Paths:
        """Open a year for ``people`` by [stratum, row]. Twins share each round's random number."""
        first, (year, row) = self.risks[0], cells
        states = first.successor[self.states] if year[0] > first.rows.entry[row[0]] else self.states
        origin, amounts = self.stratum, self.within[:, : len(row)] * people[self.stratum]
        for _, *both in self.risks[-1].rounds_beside(first):
            rounds = both[-len(states) :]
            if any(moves.acts(cells) for moves in rounds):
                edges = [moves.edges(cells)[:, own] for moves, own in zip(rounds, states, strict=True)]
                amounts = (overlaps(*edges) if edges[1:] else np.diff(edges[0], axis=0, prepend=0)) * amounts
                *ways, index = np.nonzero(_occur(amounts))
                states = rounds[-1].destination(np.array(ways), states[:, index])
                origin, amounts = origin[index], amounts[*ways, index]

        past = np.concatenate([self._now()[None], self.past])[:-1] if len(self.past) else self.past
        distinct, index = _distinct(states)
        self._hold(distinct, _sum_within(index, amounts))
        (origin, target), path = _distinct(np.array([origin, self.stratum[index]]))
        moving = _sum_within(path, amounts)
        self._remember(target, past[..., : len(row)].take(origin, -2) * moving)
        return Paths(origin, target, moving / (people[origin] + TINY))

    def admit(self, twins: Self, arm: int, here: np.ndarray, there: np.ndarray) -> tuple[Paths, Paths]:
        own, theirs = self._admit(twins.states[arm], twins.stratum, twins.within, here, there)
        self._hold(self.states, np.ones((self.states.shape[1], here.shape[-1])))
        past = [
            past.take(paths.origin, -2) * (people[paths.origin] * paths.chance)
            for past, people, paths in ((self.past, here, own), (twins.past[:, [arm]], there, theirs))
        ]
        self._remember(np.append(own.target, theirs.target), np.concatenate(past, -2))
        return own, theirs

    def _hold(self, states: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Give strata to some amounts of people in these states. Returns their sums by [stratum, row]."""
        is_alike = states[0] == states[-1]
        differing = amounts * ~is_alike[:, None]
        is_rare = (differing <= RARE * differing.sum(0)).all(1) & differing.any()
        kinds = np.where(is_rare, _last_states(self.risks[0])[states], states)
        self.states, self.stratum = states, _distinct(np.vstack([kinds, is_rare, is_alike]))[1]
        people = _sum_within(self.stratum, amounts)
        self.within = (amounts + TINY) / _sum_within(self.stratum, amounts + TINY)[self.stratum]
        return people

    def _remember(self, target: np.ndarray, arriving: np.ndarray) -> None:
        """Set ``past``, from the numbers who arrive in each stratum by [year, arm, state, path, row]."""
        past = _sum_within(target, arriving)
        self.past = past / (past.sum(2, keepdims=True) + TINY)

    def _now(self) -> np.ndarray:
        """The shares of each stratum who are in each state, by [arm, state, stratum, row]."""
        is_in = self.states[:, None] == np.arange(len(self.risks[0].successor))[:, None]
        return _sum_within(self.stratum, is_in[..., None] * self.within)


def _last_states(risk: CategoricalRisk) -> np.ndarray:
    """The state in which each state ends, if only time passes."""
    last = risk.successor
    while (last != last[last]).any():
        last = last[last]
    return last


def _occur(amounts: np.ndarray) -> np.ndarray:
    """Which amounts, by [..., row], hold anyone; or else the first, as even nobody needs a stratum."""
    found = np.asarray(amounts.any(-1))
    found.flat[0] |= not found.any()
    return found


def _distinct(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of a small table of whole numbers, and which of them each column is."""
    codes = np.ravel_multi_index(tuple(columns), columns.max(1) + 1)
    _, first, index = np.unique(codes, return_index=True, return_inverse=True)
    return columns[:, first], index


def _sum_within(labels: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """From amounts by [..., index, row] and each index's label, the sums by [..., label, row]."""
    return np.equal.outer(np.arange(labels.max() + 1), labels).astype(float) @ amounts
