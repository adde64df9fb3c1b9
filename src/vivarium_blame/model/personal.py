"""Personal effects: those of a continuous risk, of another disease, or of a past category of exposure.

The effects of people's present categories can be worked out once for all who share them. These cannot.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.inputs.tables import NO_LAG
from vivarium_blame.lifetable.calibration import Axis, Key
from vivarium_blame.microsim.randomness import uniform
from vivarium_blame.model.effects import CategoricalEffect, ContinuousEffect, Effect, Link
from vivarium_blame.model.model import Model
from vivarium_blame.model.rates import Rates

History = Callable[[str, int], np.ndarray]
"""Some people's values of a source in a year: their state of a categorical risk (before the start, their
first), their baseline exposure to a continuous one, or whether they began the year as cases of a disease."""

RANKS = np.linspace(0, 1, 65).clip(1e-3, 1 - 1e-3)
"""Ranks that span a distribution of exposure."""
NODES = 6
"""The members who stand for a cohort's ranks in calibration, with one continuous risk."""
MEMBERS, JOINT_STATES = (32, 128), 1_500
"""With several, their fewest and most. There are fewer where more would pass so many joint states."""


class PersonalEffects:
    """The personal ones among the effects that simulants carry, ``by_key``."""

    def __init__(self, model: Model, effects: Iterable[Effect]) -> None:
        self.model = model
        self.by_key: dict[Key, list[Effect]] = defaultdict(list)
        for effect in effects:
            if not isinstance(effect, CategoricalEffect) or effect.lag != NO_LAG:
                self.by_key[effect.key].append(effect)
        self.effects = [effect for on_one_rate in self.by_key.values() for effect in on_one_rate]
        self.causes = {cause for cause, _ in self.by_key}
        self._means = {
            effect: effect.mean_relative_risk(model.baseline.continuous[effect.source])
            for effect in self.effects
            if isinstance(effect, ContinuousEffect)
        }

    def sources(self, kind: type[Effect]) -> list[str]:
        return sorted({effect.source for effect in self.effects if isinstance(effect, kind)})

    def relative_risk(
        self, rates: Rates, key: Key, year: int, cohort: np.ndarray, history: History
    ) -> np.ndarray | float:
        """The product of the personal effects on one rate, for some people."""
        product: np.ndarray | float = 1.0
        for effect in self.by_key.get(key, ()):
            product = product * self._of_effect(effect, rates, year, cohort, history)
        return product

    def highest(self, key: Key, year: int) -> np.ndarray | float:
        """By cohort, a ``relative_risk`` that hardly anyone passes in the baseline."""
        product: np.ndarray | float = 1.0
        for effect in self.by_key.get(key, ()):
            if isinstance(effect, ContinuousEffect):
                product = product * self._at_ranks(effect, self.model.baseline, year, RANKS).max(1)
            elif isinstance(effect, Link):
                product = product * np.maximum(effect.relative_risk[year], 1)
            else:
                product = product * self.model.source.relative_risks[effect.source][key][year].max(1)
        return product

    def change_by_rank(self, risk: str, scenario: Rates, importance: np.ndarray) -> np.ndarray:
        """By [cohort, equal span of ranks]: how far a scenario moves a continuous risk's relative risks."""
        change = np.zeros((importance.shape[1], len(RANKS)))
        for effect in self.model.source.effects_from(risk, ContinuousEffect):
            for year, weights in enumerate(importance):
                before, after = (
                    self._at_ranks(effect, r, year, RANKS) for r in (self.model.baseline, scenario)
                )
                change += np.abs(after - before) * weights[:, None]
        return change[:, 1:] + change[:, :-1]

    def axes(self, categories: int) -> dict[str, Axis]:
        """What calibration follows besides so many categories: ranks of exposure, and linked sources."""
        cohorts, axes = self.model.cohorts, {}
        for source in self.sources(Link):
            links = self.model.source.effects_from(source, Link)
            risks = {it.key: np.stack(np.broadcast_arrays(1.0, it.relative_risk), axis=-1) for it in links}
            axes[source] = Axis(np.tile([1.0, 0.0], (len(cohorts.sex), 1)), risks)
        if risks_named := self.sources(ContinuousEffect):
            shares, ranks = _members(risks_named, len(cohorts.sex), categories * 2 ** len(axes))
            by_key: dict[Key, np.ndarray] = {}
            for effect in self._means:
                years = range(len(cohorts.years))
                own = np.array(
                    [self._at_ranks(effect, self.model.baseline, y, ranks[effect.source]) for y in years]
                )
                by_key[effect.key] = by_key.get(effect.key, 1) * own
            # The whole cohort's mean is known to be 1, so members need only show how far it falls.
            exact = {key: ratio(own, (own @ shares)[..., None], 1.0) for key, own in by_key.items()}
            axes[" and ".join(risks_named)] = Axis(np.tile(shares, (len(cohorts.sex), 1)), exact)
        return axes

    def allowing_for_lags(self, risk: str) -> dict[Key, np.ndarray]:
        """A categorical risk's relative risks, scaled to the mean that people's past categories give."""
        relative_risks = dict(self.model.source.relative_risks[risk])
        exposure = self.model.baseline.exposures[risk]
        shares, years = (
            np.concatenate([exposure.initial[None], exposure.shares]),
            np.arange(len(exposure.shares)),
        )
        for effect in (effect for effect in self.effects if effect.source == risk):
            table = relative_risks[effect.key]
            past = sum(shares[(years - delay).clip(-1) + 1] for delay in effect.lag.years) / len(
                effect.lag.years
            )
            scale = ratio((past * table).sum(-1), (exposure.shares * table).sum(-1), 1.0)
            relative_risks[effect.key] = table * scale[..., None]
        return relative_risks

    def _of_effect(
        self, effect: Effect, rates: Rates, year: int, cohort: np.ndarray, history: History
    ) -> np.ndarray:
        source = effect.source
        if isinstance(effect, ContinuousEffect):
            own = effect.relative_risk(rates.continuous[source], year, cohort, history(source, year))
            return own * ratio(1.0, self._means[effect][year], 1.0).take(cohort)
        if isinstance(effect, Link):
            return np.where(history(source, year), effect.relative_risk[year].take(cohort), 1.0)
        table = self.model.source.relative_risks[source][effect.key][year]
        return np.mean([table[cohort, history(source, year - delay)] for delay in effect.lag.years], axis=0)

    def _at_ranks(self, effect: ContinuousEffect, rates: Rates, year: int, ranks: np.ndarray) -> np.ndarray:
        """By [cohort, rank]."""
        cohort, rank = np.broadcast_arrays(np.arange(len(self.model.cohorts.sex))[:, None], ranks)
        unchanged = rates.continuous[effect.source].unchanged(year, cohort.ravel(), rank.ravel())
        return self._of_effect(effect, rates, year, cohort.ravel(), lambda *_: unchanged).reshape(
            cohort.shape
        )


def _members(risks: list[str], cohorts: int, states: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Members' shares, and by risk their ranks: Gauss-Hermite nodes, or a Latin hypercube in each cohort."""
    from scipy.special import ndtr, ndtri  # slow to import, and the life table does without

    if len(risks) == 1:
        scores, shares = np.polynomial.hermite_e.hermegauss(NODES)
        return shares / shares.sum(), {risks[0]: ndtr(scores)}
    count = max(np.clip(JOINT_STATES // states, *MEMBERS), 2 * len(risks))
    places = np.arange(cohorts * count, dtype=np.uint64).reshape(cohorts, count)
    order = np.stack([uniform(places, risk).argsort(1) for risk in risks], axis=-1)
    # Whitening gives the scores a variance of exactly 1, and no correlation.
    left, _, right = np.linalg.svd(ndtri((order + 0.5) / count), full_matrices=False)
    ranks = ndtr(np.sqrt(count) * left @ right)
    return np.full(count, 1 / count), dict(zip(risks, np.moveaxis(ranks, -1, 0), strict=True))
