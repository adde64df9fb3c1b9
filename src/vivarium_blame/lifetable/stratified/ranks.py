"""The ranks that stand for everyone's in the continuous risks, and their relative risks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from math import prod

import numpy as np

from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.effects import Effect, Key
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.rows import Cells
from vivarium_blame.epidemiology.world import World
from vivarium_blame.memo import Memo

RANKS_OF_CHANGED = 16
"""The ranks of a risk that a scenario changes. They are evenly spaced, since a change may bend or jump."""
SCORES_OF_CHANGED = (-3.25, 4.25)
MOST_MEMBERS = 128
"""Past so many combinations of several risks' ranks, this many are chosen to be spread evenly among them."""


@dataclass(frozen=True)
class Members:
    """Combinations of ranks, one in each continuous risk, which stand for all the people of a row.

    Attributes
    ----------
    shares
        By member: the share of people for whom it stands.
    ranks
        By risk and then member, from 0 to 1.
    """

    baseline: World
    shares: np.ndarray
    ranks: dict[str, np.ndarray]
    _latest: Memo = field(default_factory=Memo)

    @classmethod
    def of(cls, world: World, ranks_of_unchanged: int) -> "Members":
        """The members for a scenario. A risk that it does not change needs only a few Gauss-Hermite nodes."""
        risks = [name for name, source in world.sources.items() if isinstance(source, ContinuousRisk)]
        if not risks:
            return cls(world.baseline, np.ones(1), {})
        from scipy.special import ndtr  # Slow to import, and other models do without.

        nodes = [_even_nodes() if it in world.changed else _gauss_nodes(ranks_of_unchanged) for it in risks]
        if prod(len(scores) for scores, _ in nodes) > MOST_MEMBERS and len(risks) > 1:
            scores, shares = _spread_scores(len(risks)), np.ones(MOST_MEMBERS)
        else:
            scores = np.reshape(np.meshgrid(*(it[0] for it in nodes), indexing="ij"), (len(risks), -1))
            shares = reduce(np.multiply.outer, (it[1] for it in nodes)).ravel()
        return cls(world.baseline, shares / shares.sum(), dict(zip(risks, ndtr(scores), strict=True)))

    @cached_property
    def effects(self) -> dict[Key, list[Effect]]:
        """The continuous risks' effects, by the rate that they act on."""
        found = defaultdict(list)
        for effect in (it for it in self.baseline.effects if it.source in self.ranks):
            found[effect.key].append(effect)
        return dict(found)

    def relative_risk(self, world: World, key: Key, cells: Cells) -> np.ndarray:
        """The members' relative risks for one rate, by [member, cell].

        Few ranks miss a distribution's tails and a change's edges. So they are scaled to the exact mean, and
        a scenario's change to the exact change in that.
        """
        compute = self._in_scenario if world.before else self._in_baseline
        return self._latest.get((key, not world.before), lambda: compute(world, key, cells), [world, cells])

    def _in_baseline(self, world: World, key: Key, cells: Cells) -> np.ndarray:
        risks = self._at_ranks(world, key, cells)
        return risks * ratio(self._exact_means[key][cells], self.shares @ risks, 1.0)

    def _in_scenario(self, world: World, key: Key, cells: Cells) -> np.ndarray:
        before = self.relative_risk(self.baseline, key, cells)
        multipliers = [world.multipliers[it][cells] for it in self.effects[key] if it in world.multipliers]
        if not multipliers:
            return before
        mean = self.shares @ before
        wanted = mean * np.prod(multipliers, axis=0)
        own = self._at_ranks(world, key, cells), self._at_ranks(self.baseline, key, cells)
        change = before * (ratio(*own, 1.0) - 1)
        after = (before + change * ratio(wanted - mean, self.shares @ change).clip(0.5, 2)).clip(0)
        return np.where(wanted == mean, before, after * ratio(wanted, self.shares @ after))

    def _at_ranks(self, world: World, key: Key, cells: Cells) -> np.ndarray:
        def product() -> np.ndarray:
            return np.prod(
                [_risk(world, it).at_ranks(it, cells, self.ranks[it.source]) for it in self.effects[key]], 0
            )

        return self._latest.get(("unscaled", key, not world.before), product, [world, cells])

    @cached_property
    def _exact_means(self) -> dict[Key, np.ndarray]:
        """By rate, and then by [year, row]: the baseline's mean relative risk, if risks are independent."""
        means: dict[Key, np.ndarray] = {}
        for name in self.ranks:
            effects = self.baseline.effects_from(name)
            own = _risk(self.baseline, effects[0]).mean_relative_risks(effects)
            means |= {it.key: means.get(it.key, 1) * mean for it, mean in zip(effects, own, strict=True)}
        return means


def _risk(world: World, effect: Effect) -> ContinuousRisk:
    assert isinstance(risk := world.sources[effect.source], ContinuousRisk)
    return risk


def _gauss_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.hermite_e.hermegauss(count)


def _even_nodes() -> tuple[np.ndarray, np.ndarray]:
    scores = np.linspace(*SCORES_OF_CHANGED, RANKS_OF_CHANGED)
    return scores, np.exp(scores * scores / -2)


def _spread_scores(risks: int) -> np.ndarray:
    """Normal scores by [risk, member], from a Halton sequence, with a variance of 1 and no correlation."""
    from scipy.special import ndtri

    primes: Iterator[int] = (n for n in range(2, 10_000) if all(n % k for k in range(2, n)))
    places = np.array([_radical_inverses(next(primes)).argsort().argsort() for _ in range(risks)])
    left, _, right = np.linalg.svd(ndtri((places + 0.5) / MOST_MEMBERS), full_matrices=False)
    return np.sqrt(MOST_MEMBERS) * left @ right


def _radical_inverses(base: int) -> np.ndarray:
    """The first whole numbers, with their digits in this base mirrored about the point."""
    powers = base ** np.arange(8.0)[:, None]
    return (np.arange(MOST_MEMBERS) // powers % base / powers).sum(0)
