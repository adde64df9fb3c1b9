"""Effects: how something that people differ in, a source, acts on one rate of a cause."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, NamedTuple, Self

import numpy as np

from vivarium_blame.epidemiology.rows import Cells, Rows

Key = tuple[str, str]
"""A cause and one of its rates."""

History = Callable[[str, Any], np.ndarray]
"""Some people's values of a source in a year, before any change to a continuous exposure.

They are a state of a categorical risk (before the start, the first), the baseline's exposure to a continuous
one, or the state of a disease in which the year began.
"""


class Lag(NamedTuple):
    """The delay of an effect, which comes in equal parts from ``start`` to ``end`` years after a change."""

    start: int
    end: int

    def mean(self, felt: Callable[[int], np.ndarray], alike: Callable[[int], object] = int) -> np.ndarray:
        """The mean of what is ``felt`` with each delay. It is found once for delays that are ``alike``."""
        counts: Counter[int] = Counter()
        firsts: dict[object, int] = {}
        for delay in self.delays:
            counts[firsts.setdefault(alike(delay), delay)] += 1
        if len(counts) == 1:
            return felt(self.start)
        return np.divide(sum(count * felt(delay) for delay, count in counts.items()), len(self.delays))

    @property
    def delays(self) -> range:
        return range(self.start, self.end + 1)


NO_LAG = Lag(0, 0)


@dataclass(frozen=True, eq=False)
class Effect:
    """A source, the rate of a cause that it acts on, its response and its lag. Effects on one rate multiply.

    The ``response`` is of a kind that its source can read: see ``responses``.
    """

    source: str
    cause: str
    rate: str
    response: Any
    lag: Lag = NO_LAG

    @property
    def key(self) -> Key:
        return self.cause, self.rate


class Source(ABC):
    """Something that people differ in, as it stands in one scenario."""

    rows: Rows

    def multipliers(self, baseline: Self, effects: Iterable[Effect]) -> dict[Effect, np.ndarray]:
        """Each effect's mean relative risk over the baseline's, averaged over its lag, by [year, row]."""
        by_lag, found = defaultdict(list), dict[Effect, np.ndarray]()
        for effect in effects:
            by_lag[effect.lag].append(effect)
        for lag, alike in by_lag.items():
            felt = self.mean_excess(baseline, alike, lag)
            excess = lag.mean(felt, lambda delay: min(delay, len(self.rows.years)))
            found.update(zip(alike, 1 + excess, strict=True))
        return found

    def relative_risk(self, effect: Effect, cells: Cells, history: History) -> np.ndarray:
        """The own relative risks of people in some cells: this year's response, averaged over the lag."""
        sex_and_age = self.rows.sex_and_age[cells]

        def felt(delay: int) -> np.ndarray:
            values = self.value(effect.source, cells, delay, history)
            return effect.response.relative_risk(sex_and_age, values)

        return effect.lag.mean(felt, lambda delay: self.timing(cells, delay))

    def value(self, name: str, cells: Cells, delay: int, history: History) -> np.ndarray:
        """The values of this source, called ``name``, that people feel ``delay`` years late."""
        return history(name, cells[0] - delay)

    def timing(self, cells: Cells, delay: int) -> object:
        """Something that is equal for any two delays with which people feel the same ``value``."""
        return np.maximum(cells[0] - delay, -1).tobytes()

    @abstractmethod
    def mean_excess(self, baseline: Self, effects: Sequence[Effect], lag: Lag) -> Callable[[int], np.ndarray]:
        """How far the mean relative risk passes the baseline's, as a function of each of a lag's delays.

        It is by [effect, year, row], a share of the baseline's, and exactly 0 where nothing is changed.
        """

    def highest_relative_risk(self, effect: Effect, year: int) -> np.ndarray:
        """By row, a relative risk that hardly anyone passes. Where there are states, it is their highest."""
        return effect.response.values.max(1).take(self.rows.sex_and_age[year])


def products(factors: Mapping[Effect, np.ndarray]) -> dict[Key, np.ndarray]:
    """By rate, the product of the factors of the effects on it."""
    found: dict[Key, np.ndarray] = {}
    for effect, factor in factors.items():
        found[effect.key] = found[effect.key] * factor if effect.key in found else factor
    return found


def sources_first(effects: Iterable[Effect], causes: Iterable[str]) -> Iterator[list[str]]:
    """The causes in generations, each of which is raised only by diseases of the generations before it."""
    sources: dict[str, set[str]] = {name: set() for name in causes}
    for effect in effects:
        if effect.source in sources and effect.cause in sources:
            sources[effect.cause].add(effect.source)
    order = TopologicalSorter(sources)
    order.prepare()
    while ready := order.get_ready():
        yield sorted(ready)
        order.done(*ready)
