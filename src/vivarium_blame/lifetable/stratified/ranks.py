"""The ranks that stand for everyone's in the continuous risks, and their relative risks."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from itertools import count, islice
from math import prod

import numpy as np

from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.effects import Effect, Key, products
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.rows import Cells
from vivarium_blame.epidemiology.world import World
from vivarium_blame.memo import Memo

SPAN = (-3.25, 4.25)
"""The lowest and highest ranks, as normal scores, of a risk that a scenario changes."""
RANKS, RANKS_WITH_EDGE = 16, 36
"""How many evenly spaced ranks it has: more if a change stops at some level of exposure, its edge."""
NEARBY = np.linspace(-0.5, 0.5, 9)[1::2] * np.ptp(SPAN) / (RANKS_WITH_EDGE - 1)
"""The offsets from a score over which a change that has an edge is averaged."""
WIDE_SCORES = np.arange(-3.25, 8, 0.3)
"""The ranks of a steep risk: one for which three would miss a mean relative risk by the share ``STEEP``."""
STEEP = 0.1
MOST_MEMBERS = 256
"""Past so many combinations of several risks' ranks, a sample of them is spread evenly among all."""
SPREAD_MEMBERS = 128


@dataclass(frozen=True)
class Members:
    """Combinations of ranks, one in each continuous risk, which stand for all the people of a row.

    Attributes
    ----------
    shares
        By member: the share of people for whom it stands.
    scores
        By risk and then member: its rank, as a standard normal score.
    """

    baseline: World
    shares: np.ndarray
    scores: dict[str, np.ndarray]
    _latest: Memo = field(default_factory=Memo)

    @classmethod
    def of(cls, world: World, ranks_of_unchanged: int) -> "Members":
        """The members for a scenario."""
        risks = {name: it for name, it in world.sources.items() if isinstance(it, ContinuousRisk)}
        nodes = [_nodes(risk, world.effects_from(name), ranks_of_unchanged) for name, risk in risks.items()]
        if prod(len(scores) for scores, _ in nodes) > MOST_MEMBERS:
            scores, shares = list(_spread_scores(len(risks))), np.ones(SPREAD_MEMBERS)
        else:
            scores = [grid.ravel() for grid in np.meshgrid(*(it[0] for it in nodes), indexing="ij")]
            shares = reduce(np.multiply.outer, (it[1] for it in nodes), np.ones(1)).ravel()
        return cls(world.baseline, shares / shares.sum(), dict(zip(risks, scores, strict=True)))

    @cached_property
    def effects(self) -> dict[Key, list[Effect]]:
        """The continuous risks' effects, by the rate that they act on."""
        found = defaultdict(list)
        for effect in (it for it in self.baseline.effects if it.source in self.scores):
            found[effect.key].append(effect)
        return dict(found)

    def relative_risk(self, world: World, key: Key, cells: Cells) -> np.ndarray:
        """The members' relative risks for one rate, by [member, cell].

        Few ranks miss a distribution's tails. So they are scaled to the exact mean, and a scenario's change
        to the exact change in that. ``WIDE_SCORES`` reach as far as any simulant, and are left as they are.
        """
        compute = partial(self._in_scenario, world) if world.before else self._in_baseline
        return self._latest.get((key, not world.before), lambda: compute(key, cells), [world, cells])

    def _in_baseline(self, key: Key, cells: Cells) -> np.ndarray:
        effects = self.effects[key]
        each = (_risk(self.baseline, it).at_scores(it, cells, self.scores[it.source]) for it in effects)
        risks = reduce(np.multiply, each)
        if self._is_wide(key):
            return risks
        return risks * ratio(self._exact_means[key][cells], self.shares @ risks, 1.0)

    def _in_scenario(self, world: World, key: Key, cells: Cells) -> np.ndarray:
        before = self.relative_risk(self.baseline, key, cells)
        if not (changed := [it for it in self.effects[key] if it in world.multipliers]):
            return before
        mean = self.shares @ before
        wanted = mean * np.prod([world.multipliers[it][cells] for it in changed], axis=0)
        change = before * (np.prod([self._multiplier(world, it, cells) for it in changed], axis=0) - 1)
        if self._is_wide(key):
            return before + change
        after = (before + change * ratio(wanted - mean, self.shares @ change).clip(0.5, 2)).clip(0)
        return np.where(wanted == mean, before, after * ratio(wanted, self.shares @ after))

    def _is_wide(self, key: Key) -> bool:
        return any(self.scores[effect.source].max() == WIDE_SCORES[-1] for effect in self.effects[key])

    def _multiplier(self, world: World, effect: Effect, cells: Cells) -> np.ndarray:
        """By [member, cell]: one effect's relative risk in a scenario, over that in the baseline."""
        offsets = NEARBY if _has_edge(_risk(world, effect)) else np.zeros(1)
        scores = self.scores[effect.source] + offsets[:, None]

        def mean_nearby(arm: World) -> np.ndarray:
            risks = _risk(arm, effect).at_scores(effect, cells, scores.ravel())
            return np.einsum("om,omc->mc", _density(scores), risks.reshape(*scores.shape, -1))

        return ratio(mean_nearby(world), mean_nearby(self.baseline), 1.0)

    @cached_property
    def _exact_means(self) -> dict[Key, np.ndarray]:
        """By rate, and then by [year, row]: the baseline's mean relative risk, as risks are independent."""
        means: dict[Effect, np.ndarray] = {}
        for effects in map(self.baseline.effects_from, self.scores):
            means |= zip(effects, _risk(self.baseline, effects[0]).mean_relative_risks(effects), strict=True)
        return products(means)


def _risk(world: World, effect: Effect) -> ContinuousRisk:
    risk = world.sources[effect.source]
    assert isinstance(risk, ContinuousRisk)
    return risk


def _has_edge(risk: ContinuousRisk) -> bool:
    return any(np.isfinite([change.above, change.below]).any() for change in risk.changes)


def _nodes(
    risk: ContinuousRisk, effects: list[Effect], ranks_of_unchanged: int
) -> tuple[np.ndarray, np.ndarray]:
    """One risk's scores and their weights. If it is not changed, a few Gauss-Hermite nodes usually serve."""
    if _is_steep(replace(risk, changes=()), effects):
        return WIDE_SCORES, _density(WIDE_SCORES)
    if not risk.changes:
        return np.polynomial.hermite_e.hermegauss(ranks_of_unchanged)
    scores = np.linspace(*SPAN, RANKS_WITH_EDGE if _has_edge(risk) else RANKS)
    return scores, _density(scores)


def _is_steep(risk: ContinuousRisk, effects: list[Effect]) -> bool:
    """Whether some mean relative risk rests so much on the far tail that three ranks miss it."""
    cells = 0, np.flatnonzero(risk.rows.present[0])
    both = np.polynomial.hermite_e.hermegauss(3), (WIDE_SCORES, _density(WIDE_SCORES))
    for effect in effects:
        few, many = (np.average(risk.at_scores(effect, cells, at), 0, weights) for at, weights in both)
        if (np.abs(few - many) > STEEP * many).any():
            return True
    return False


def _density(scores: np.ndarray) -> np.ndarray:
    """The standard normal density, up to a factor."""
    return np.exp(scores * scores / -2)


def _spread_scores(risks: int) -> np.ndarray:
    """Scores by [risk, member], ordered as a Halton sequence, with unit variance and no correlation."""
    from scipy.special import ndtri  # Slow to import, and seldom needed.

    primes = np.array(list(islice((n for n in count(2) if all(n % k for k in range(2, n))), risks)))
    powers = primes[:, None, None] ** np.arange(8.0)[:, None]
    mirrored_digits = (np.arange(SPREAD_MEMBERS) // powers % primes[:, None, None] / powers).sum(1)
    scores = ndtri((mirrored_digits.argsort().argsort() + 0.5) / SPREAD_MEMBERS)
    left, _, right = np.linalg.svd(scores, full_matrices=False)
    return np.sqrt(SPREAD_MEMBERS) * left @ right
