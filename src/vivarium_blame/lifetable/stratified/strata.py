"""Strata: the combinations of sources' values that some people have, and how people move among them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.effects import NO_LAG, Effect, Key
from vivarium_blame.epidemiology.links import LinkedDisease
from vivarium_blame.epidemiology.numerics import overlaps, ratio
from vivarium_blame.epidemiology.rows import Cells, Rows
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.stratified.ranks import Members

K = TypeVar("K", bound=Hashable)


class Paths(NamedTuple):
    """The ways in which people go from one axis's strata to new ones.

    Attributes
    ----------
    origin
        By path: the stratum that it leaves.
    states
        By [arm, path]: the source's state at its end.
    chance
        By [path, row], or by path and then all the other axes.
    """

    origin: np.ndarray
    states: np.ndarray
    chance: np.ndarray


@dataclass
class Axis:
    """The strata of one source that has states.

    Attributes
    ----------
    states
        By [arm, stratum]. For twins a stratum is a pair of states, and only the pairs that occur are kept.
    past
        If the source has a lagged effect, the shares of each stratum who were in each state some years ago,
        by [delay, arm, state, stratum, row]. People's own histories would make far too many strata.
    """

    states: np.ndarray
    past: np.ndarray | None = None


class Strata:
    """The strata of people who live in one world, or of twins who live in two: their ``arms``.

    Amounts of people are by [..., one axis for each of ``axes``, member, row].
    """

    def __init__(self, arms: Sequence[World], members: Members, row: np.ndarray) -> None:
        self.arms, self.members, self.axes = arms, members, dict[str, Axis]()
        for name, source in arms[0].sources.items():
            if isinstance(source, LinkedDisease):
                self.axes[name] = Axis(np.tile(np.arange(len(source.course.shares)), (len(arms), 1)))
            elif isinstance(source, CategoricalRisk):
                states = np.flatnonzero(source.initial[row].any(0))
                self.axes[name] = axis = Axis(np.tile(states, (len(arms), 1)))
                if longest := max(effect.lag.end for effect in arms[0].effects_from(name)):
                    first = np.eye(len(source.successor))[:, states, None]
                    axis.past = np.tile(
                        first, (min(longest, len(source.shares)) + 1, len(arms), 1, 1, len(row))
                    )

    def along(self, name: str, values: np.ndarray) -> np.ndarray:
        """Values by [..., stratum of one source, row], shaped to broadcast over the other axes."""
        shape = [values.shape[-2] if other == name else 1 for other in self.axes]
        return values.reshape(*values.shape[:-2], *shape, 1, values.shape[-1])

    def marginal(self, name: str, people: np.ndarray) -> np.ndarray:
        """The sum of some amounts of people, by [stratum of one source, row]."""
        own = self._place(name) % people.ndim
        return people.sum(tuple(axis for axis in range(people.ndim - 1) if axis != own))

    def relative_risks(self, arm: int, cells: Cells) -> dict[Key, np.ndarray]:
        """The product of the effects on each rate, by the axes that it depends on."""
        world, ones = self.arms[arm], (1,) * len(self.axes)
        risks = {key: self.members.relative_risk(world, key, cells) for key in self.members.effects}
        risks = {key: own.reshape(*ones, *own.shape) for key, own in risks.items()}
        for effect in (it for it in world.effects if it.source in self.axes):
            own = self.along(effect.source, self._relative_risk(effect, arm, cells))
            risks[effect.key] = risks[effect.key] * own if effect.key in risks else own
        return risks

    def move_exposures(
        self, amounts: Mapping[K, np.ndarray], people: np.ndarray, cells: Cells
    ) -> Mapping[K, np.ndarray]:
        """Open a year: a year passes in each categorical risk, and people take its moves."""
        for name in (it for it in self.axes if it in self.arms[0].risks):
            risks = [world.sources[name] for world in self.arms]
            on_axis = self.marginal(name, people)
            paths = exposure_paths(risks, self.axes[name].states, cells)
            amounts = self._regroup(name, amounts, paths, on_axis)
            people = next(iter(amounts.values()))
        return amounts

    def sort_by_state(
        self, disease: str, amounts: Mapping[K, np.ndarray], chances: np.ndarray
    ) -> Mapping[K, np.ndarray]:
        """Put people into the strata of a linked disease's states, given their chances by [each arm's state, ...]."""
        place, arms = self._place(disease), len(self.arms)
        chances = np.moveaxis(chances, place, arms)
        is_taken = chances.any(tuple(range(arms + 1, chances.ndim)))
        is_taken.flat[0] |= not is_taken.any()  # Even nobody needs a stratum.
        *states, origin = np.nonzero(is_taken)
        return self._regroup(disease, amounts, Paths(origin, np.array(states), chances[*states, origin]))

    def admit(
        self, twins: "Strata", arm: int, own: Mapping[K, np.ndarray], joining: Mapping[K, np.ndarray]
    ) -> tuple[Mapping[K, np.ndarray], Mapping[K, np.ndarray]]:
        """Take in the strata of one ``arm`` of some ``twins``. Return both sets of amounts, sorted into them."""
        for name, axis in self.axes.items():
            theirs = twins.axes[name]
            here, there = (self.marginal(name, next(iter(it.values()))) for it in (own, joining))
            staying, coming = np.flatnonzero(here.any(1)), np.flatnonzero(there.any(1))
            states = np.union1d(axis.states[0, staying], theirs.states[arm, coming])
            states = states if len(states) else axis.states[0, :1]
            sorting = [
                np.equal.outer(states, it).astype(float) for it in (axis.states[0], theirs.states[arm])
            ]
            own, joining = (self._merged(name, *it) for it in zip((own, joining), sorting, strict=True))
            if axis.past is not None and theirs.past is not None:
                rows = here.shape[-1]
                past = sorting[0] @ (axis.past[..., :rows] * here) + sorting[1] @ (
                    theirs.past[:, [arm]] * there
                )
                axis.past = ratio(past, past.sum(2, keepdims=True))
            axis.states = states[None]
        return own, joining

    def _merged(self, name: str, amounts: Mapping[K, np.ndarray], sorting: np.ndarray) -> dict[K, np.ndarray]:
        place = self._place(name)
        return {
            key: (sorting @ it.reshape(*it.shape[: it.ndim + place + 1], -1)).reshape(
                *it.shape[:place], -1, *it.shape[place + 1 :]
            )
            for key, it in amounts.items()
        }

    def _place(self, name: str) -> int:
        """Which axis of an array, counted from its end, runs over a source's strata."""
        return list(self.axes).index(name) - len(self.axes) - 2

    def _relative_risk(self, effect: Effect, arm: int, cells: Cells) -> np.ndarray:
        """By [stratum of the effect's source, row]."""
        axis, sex_and_age = self.axes[effect.source], self.arms[arm].rows.sex_and_age[cells]
        if axis.past is None or effect.lag == NO_LAG:
            return effect.response.relative_risk(sex_and_age, axis.states[arm, :, None])
        past = axis.past[:, arm, ..., : len(sex_and_age)]
        shares = effect.lag.mean(lambda delay: past[min(delay, len(past) - 1)])
        return np.einsum("skr,rs->kr", shares, effect.response.values[sex_and_age])

    def _regroup(
        self, name: str, amounts: Mapping[K, np.ndarray], paths: Paths, people: np.ndarray | None = None
    ) -> Mapping[K, np.ndarray]:
        """Send amounts along paths, and merge those that end in the same states."""
        axis, place = self.axes[name], self._place(name)
        if people is not None and (taken := (paths.chance * people[paths.origin]).any(1)).any():
            paths = Paths(paths.origin[taken], paths.states[:, taken], paths.chance[taken])
        axis.states, target = np.unique(paths.states, axis=1, return_inverse=True)
        target = target.ravel()
        if axis.past is not None and people is not None:
            moving = axis.past[..., : people.shape[-1]].take(paths.origin, -2) * (
                paths.chance * people[paths.origin]
            )
            past = np.equal.outer(np.arange(axis.states.shape[1]), target) @ moving
            now = np.eye(past.shape[2])[:, axis.states].swapaxes(0, 1)[None, ..., None]
            past = ratio(past, past.sum(2, keepdims=True))
            axis.past = np.concatenate([np.broadcast_to(now, past[:1].shape), past[:-1]])

        whole = np.concatenate(list(amounts.values()))
        moved = np.zeros((*whole.shape[:place], axis.states.shape[1], *whole.shape[place + 1 :]))
        before, after = np.moveaxis(whole, place, 0), np.moveaxis(moved, place, 0)
        for origin, end, chance in zip(paths.origin.tolist(), target.tolist(), paths.chance, strict=True):
            after[end] += before[origin] * chance
        ends = np.cumsum([len(it) for it in amounts.values()])
        return dict(zip(amounts, np.split(moved, ends[:-1]), strict=True))


def exposure_paths(risks: Sequence, states: np.ndarray, cells: Cells) -> Paths:
    """The paths that open a year, from ``states`` by [arm, stratum]. Twins share each round's random number."""
    year, row = cells
    assert isinstance(row, np.ndarray)
    if np.any(year > risks[0].rows.entry[row]):
        states = risks[0].successor[states]
    paths = Paths(np.arange(states.shape[1]), states, np.ones((states.shape[1], len(row))))
    for _, *rounds in risks[-1].rounds_beside(risks[0]):
        rounds = rounds[-len(risks) :]
        if not any(moves.acts(cells) for moves in rounds):
            continue
        edges = [moves.edges(cells)[:, own] for moves, own in zip(rounds, paths.states, strict=True)]
        chances = (overlaps(*edges) if edges[1:] else np.diff(edges[0], axis=0, prepend=0)) * paths.chance
        *ways, path = np.nonzero(chances.any(-1))
        ends = [
            it.destinations[way, own[path]] for it, way, own in zip(rounds, ways, paths.states, strict=True)
        ]
        paths = Paths(paths.origin[path], np.array(ends), chances[*ways, path])
    return paths


def count_strata(arms: Sequence[World], members: Members) -> int:
    """The most strata that a row can have in any year."""
    count = len(members.shares)
    for name, source in arms[0].sources.items():
        if isinstance(source, LinkedDisease):
            count *= len(source.course.shares) ** (len(arms) if name in arms[-1].reached else 1)
        elif isinstance(source, CategoricalRisk):
            count *= (
                _most_pairs([it.sources[name] for it in arms])
                if name in arms[-1].changed
                else len(source.successor)
            )
    return count


def _most_pairs(risks: Sequence) -> int:
    """The most pairs of states of a categorical risk that twins are in at once."""
    (row,), most = blocks_of(risks[0].rows, len(risks[0].initial)), 1
    is_in = risks[0].initial[row].T > 0
    states = np.tile(np.arange(len(is_in)), (len(risks), 1))
    for cells in years_of(risks[0].rows, row):
        paths = exposure_paths(risks, states, cells)
        taken = (paths.chance > 0) & is_in[paths.origin, : paths.chance.shape[1]]
        states, target = np.unique(paths.states[:, taken.any(1)], axis=1, return_inverse=True)
        is_in = (
            np.equal.outer(np.arange(states.shape[1]), target.ravel()).astype(float) @ taken[taken.any(1)] > 0
        )
        most = max(most, len(is_in))
    return most


def years_of(rows: Rows, row: np.ndarray) -> Iterator[Cells]:
    """The cells of some rows' first years, then of their second, and so on. Rows that stay longest come first."""
    years = rows.present[:, row].sum(0)
    for elapsed in range(years.max()):
        staying = row[: np.count_nonzero(years > elapsed)]
        yield rows.entry[staying] + elapsed, staying


def blocks_of(rows: Rows, size: int) -> list[np.ndarray]:
    """The rows in blocks of about this size, with those that stay longest first, and like ages together."""
    order = np.lexsort((rows.first_age, -rows.present.sum(0)))
    return np.array_split(order, -(-len(order) // size))
