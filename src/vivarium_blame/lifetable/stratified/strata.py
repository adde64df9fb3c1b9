"""Strata: the combinations of sources' values that some people have, and how people move among them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.effects import Key
from vivarium_blame.epidemiology.links import LinkedDisease
from vivarium_blame.epidemiology.rows import Cells, Rows
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.stratified.axes import Axis, ExposureAxis, Paths
from vivarium_blame.lifetable.stratified.ranks import Members

CELLS_AT_ONCE = 40_000
"""Rows are followed in blocks of about this many strata in all, which bounds memory and suits the cache."""
FEWEST_ROWS = 8
PAIRS_PER_STATE = 3
"""About how many of the pairs of a risk's states are common enough to be strata, for each state."""

K = TypeVar("K", bound=Hashable)


class Strata:
    """The strata of people who live in one world, or of twins who live in two: their ``arms``.

    Amounts of people are by [anything, one axis for each of ``axes``, member, row]. Of several amounts that
    move together, the first is that of all the people.
    """

    def __init__(self, arms: Sequence[World], members: Members, row: np.ndarray) -> None:
        self.arms, self.members, self.axes = arms, members, dict[str, Axis]()
        for name, source in arms[0].sources.items():
            if isinstance(source, LinkedDisease):
                self.axes[name] = Axis(np.tile(np.arange(len(source.course.shares)), (len(arms), 1)))
            elif isinstance(source, CategoricalRisk):
                risks: list[Any] = [world.sources[name] for world in arms]
                longest_lag = max(effect.lag.end for effect in arms[0].effects_from(name))
                self.axes[name] = ExposureAxis(risks, row, longest_lag)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of strata along each axis, and then that of members."""
        return *map(len, self.axes.values()), len(self.members.shares)

    def along(self, name: str, values: np.ndarray) -> np.ndarray:
        """Values by [..., stratum of one source, row], shaped to broadcast over the other axes."""
        shape = [values.shape[-2] if other == name else 1 for other in self.axes]
        return values.reshape(*values.shape[:-2], *shape, 1, values.shape[-1])

    def in_state(self, disease: str, arm: int, states: int) -> np.ndarray:
        """By [state, ...]: 1 in the strata in which an arm is in that state of a linked disease, else 0."""
        return self.along(disease, np.eye(states)[:, self.axes[disease].states[arm], None])

    def relative_risks(self, arm: int, cells: Cells) -> dict[Key, np.ndarray]:
        """The product of the effects on each rate, by the axes that it depends on."""
        world, ones = self.arms[arm], (None,) * len(self.axes)
        risks = {key: self.members.relative_risk(world, key, cells)[ones] for key in self.members.effects}
        sex_and_age = world.rows.sex_and_age[cells]
        for effect in (it for it in world.effects if it.source in self.axes):
            own = self.along(effect.source, self.axes[effect.source].relative_risk(effect, arm, sex_and_age))
            risks[effect.key] = risks[effect.key] * own if effect.key in risks else own
        return risks

    def open_year(self, amounts: Mapping[K, np.ndarray], cells: Cells) -> dict[K, np.ndarray]:
        """Let go of the rows that have left, and move people's exposures to categorical risks."""
        amounts = {key: it[..., : len(cells[1])] for key, it in amounts.items()}
        for name, axis in self.axes.items():
            if isinstance(axis, ExposureAxis):
                amounts = self._send(name, amounts, axis.move(self._marginal(name, amounts), cells))
        return amounts

    def sort_by_state(
        self, disease: str, amounts: Mapping[K, np.ndarray], chances: np.ndarray
    ) -> dict[K, np.ndarray]:
        """Put people into the strata of a linked disease, given their chances by [each arm's state, ...]."""
        paths = self.axes[disease].sort(np.moveaxis(chances, self._place(disease), len(self.arms)))
        return self._send(disease, amounts, paths)

    def admit(
        self, twins: "Strata", arm: int, own: Mapping[K, np.ndarray], joining: Mapping[K, np.ndarray]
    ) -> tuple[Mapping[K, np.ndarray], Mapping[K, np.ndarray]]:
        """Take in the strata of one ``arm`` of some ``twins``, and sort both sets of amounts into them."""
        for name, axis in self.axes.items():
            here, there = self._marginal(name, own), self._marginal(name, joining)
            staying, coming = axis.admit(twins.axes[name], arm, here, there)
            own, joining = self._send(name, own, staying), self._send(name, joining, coming)
        return own, joining

    def _place(self, name: str) -> int:
        """Which axis of some amounts, counted from the last, runs over a source's strata."""
        return list(self.axes).index(name) - len(self.axes) - 2

    def _marginal(self, name: str, amounts: Mapping[K, np.ndarray]) -> np.ndarray:
        """All the people, by [stratum of one source, row]."""
        people = np.moveaxis(next(iter(amounts.values())), self._place(name), 0)
        return people.sum(tuple(range(1, people.ndim - 1)))

    def _send(self, name: str, amounts: Mapping[K, np.ndarray], paths: Paths) -> dict[K, np.ndarray]:
        """The amounts when they have gone along the paths, to the strata that a source's axis now has."""
        whole, place = np.concatenate(list(amounts.values())), self._place(name)
        chance = np.expand_dims(paths.chance, tuple(range(1, 1 + whole.ndim - paths.chance.ndim)))
        # Most strata are reached by one path alone, so each one's first is taken in a single step.
        leads = np.equal.outer(np.arange(len(self.axes[name])), paths.target)
        first = leads.argmax(1)
        sent = whole.take(paths.origin[first], place)
        before, after = np.moveaxis(whole, place, 0), np.moveaxis(sent, place, 0)
        after *= chance[first]
        after[~leads.any(1)] = 0
        for path in sorted({*range(len(chance))} - {*first.tolist()}):
            after[paths.target[path]] += before[paths.origin[path]] * chance[path]
        ends = np.cumsum([len(it) for it in amounts.values()]).tolist()
        return {key: sent[end - len(it) : end] for (key, it), end in zip(amounts.items(), ends, strict=True)}


def count_strata(arms: Sequence[World], members: Members) -> int:
    """About how many strata a row has. Twins have pairs of states of each source in which they may differ."""
    count, may_differ = len(members.shares), {*arms[-1].changed, *arms[-1].reached}
    for name, source in arms[0].sources.items():
        if isinstance(source, LinkedDisease):
            count *= len(source.course.shares) ** (1 + (name in may_differ))
        elif isinstance(source, CategoricalRisk):
            states = len(source.successor)
            count *= states * min(states, PAIRS_PER_STATE if name in may_differ else 1)
    return count


def blocks_of(arms: Sequence[World], members: Members) -> list[np.ndarray]:
    """The rows in blocks that are followed together. Those that stay longest come first."""
    rows, size = arms[0].rows, max(CELLS_AT_ONCE // count_strata(arms, members), FEWEST_ROWS)
    order = np.lexsort((rows.first_age, -rows.present.sum(0)))
    return np.array_split(order, -(-len(order) // size))


def years_of(rows: Rows, block: np.ndarray) -> Iterator[Cells]:
    """The cells of a block's first years, then those of its second, and so on."""
    years = rows.present[:, block].sum(0)
    for elapsed in range(years.max()):
        staying = block[: np.count_nonzero(years > elapsed)]
        yield rows.entry[staying] + elapsed, staying
