"""A continuous risk as a source: a distribution of exposure, in which each person keeps one rank for life."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from vivarium_blame.epidemiology.distributions import Distribution
from vivarium_blame.epidemiology.effects import NO_LAG, Effect, History, Lag, Source
from vivarium_blame.epidemiology.exposure_changes import ExposureChange, changed, corners_with
from vivarium_blame.epidemiology.responses import LARGEST_EXPONENT
from vivarium_blame.epidemiology.rows import Cells, Rows
from vivarium_blame.errors import BlameError

ROWS_TIMES_CORNERS = 4_000
"""Integrals are taken in blocks of about this size, which keeps their arrays small."""
HEAVIEST_END = 6e-6
"""If the people beyond an integral's end hold this share of the mean relative risk, it cannot be trusted."""
SPANNING_SCORES = np.array([NormalDist().inv_cdf(it) for it in np.linspace(0, 1, 65).clip(1e-3, 1 - 1e-3)])
"""Evenly spaced ranks that span a distribution, as standard normal scores."""


class _Integrals(NamedTuple):
    """The distinct integrals that a lag needs. Each has one cell's exposure, and another cell's changes.

    Attributes
    ----------
    exposed, reached
        By integral: those two cells, as flat indices into [year, row].
    of_cell
        By [delay, year, row]: the integral that is felt, or -1 if there is no change to feel.
    """

    exposed: np.ndarray
    reached: np.ndarray
    of_cell: np.ndarray


@dataclass(frozen=True, eq=False)
class ContinuousRisk(Source):
    """The rows' exposure to a continuous risk in one scenario.

    Attributes
    ----------
    distribution
        The baseline's distribution, by [year, row].
    places
        By [year, row], a number that is the same where the distribution, the sex and the age are.
    changes
        The scenario's changes, by [year, row], in the order in which they act.
    """

    rows: Rows
    distribution: Distribution
    places: np.ndarray
    changes: tuple[ExposureChange, ...] = ()

    def baseline_exposure(self, cells: Cells, score: np.ndarray) -> np.ndarray:
        """The exposure without any change, of people in some cells whose ranks are these normal scores."""
        year, row = cells
        if isinstance(year, np.ndarray):
            return self.distribution.take(self._flat[cells]).quantile(np.arange(len(year)), score)
        return self._by_year[year].quantile(self._flat[0, row], score)

    def value(self, name: str, cells: Cells, delay: int, history: History) -> np.ndarray:
        """This year's exposure, under the changes of ``delay`` years ago. Before the start there are none."""
        exposure, then = history(name, cells[0]), cells[0] - delay
        if not self.changes or np.all(then < 0):
            return exposure
        earlier = self._flat[np.maximum(then, 0), cells[1]]
        changes = (change.take(earlier) for change in self.changes)
        return changed(exposure, [it._replace(progress=it.progress * (then >= 0)) for it in changes])

    def timing(self, cells: Cells, delay: int) -> object:
        year, row = cells
        if not isinstance(year, np.ndarray):  # With many people in one year, all the rows are fewer.
            row = np.flatnonzero(self.rows.present[year])
        return (self._doses[np.maximum(year - delay, 0), row] * (year >= delay)).tobytes()

    def at_scores(self, effect: Effect, cells: Cells, scores: np.ndarray) -> np.ndarray:
        """By [score, cell]: the relative risks of people whose ranks are these standard normal scores."""
        exposure = self.baseline_exposure(cells, scores[:, None])
        return self.relative_risk(effect, cells, lambda *_: exposure)

    def highest_relative_risk(self, effect: Effect, year: int) -> np.ndarray:
        return self.at_scores(effect, (year, slice(None)), SPANNING_SCORES).max(0)

    def mean_relative_risks(self, effects: Sequence[Effect]) -> np.ndarray:
        """By [effect, year, row]: the mean relative risks without any change, and 1 where a row is absent."""
        present, means = self.rows.present, np.ones((len(effects), *self.places.shape))
        _, first, of_cell = np.unique(self.places[present], return_index=True, return_inverse=True)
        cells = np.flatnonzero(present)[first]
        means[:, present] = self._integrate(effects, cells, cells)[:, 0, of_cell]
        return means

    def mean_excess(self, baseline: Self, effects: Sequence[Effect], lag: Lag) -> Callable[[int], np.ndarray]:
        needed = self._integrals(lag)
        before, after = self._integrate(effects, needed.exposed, needed.reached).swapaxes(0, 1)
        excess = np.pad(after / before - 1, [(0, 0), (0, 1)])
        return lambda delay: excess.take(needed.of_cell[delay - lag.start], axis=1)

    def share_moved_outside(self, low: float, high: float) -> np.ndarray:
        """By [year, row]: the share whom the changes take from between two levels to beyond them."""
        needed = self._integrals(NO_LAG)
        levels = np.array([[level] * len(needed.exposed) for level in (low, high) if np.isfinite(level)])
        moved, slack = np.zeros(len(needed.exposed) + 1), 1e-9 * np.abs(self.distribution.mean).max()
        for block, before, after, weights, _ in self._nodes(levels, needed.exposed, needed.reached):
            leaves = (before >= low) & (before <= high) & ((after < low - slack) | (after > high + slack))
            moved[:-1][block] = (weights * leaves).sum(0)
        return moved[needed.of_cell[0]]

    @cached_property
    def _flat(self) -> np.ndarray:
        """Each cell's flat index, by [year, row]."""
        return np.arange(self.places.size).reshape(self.places.shape)

    @cached_property
    def _by_year(self) -> list[Distribution]:
        return [self.distribution.take(cells) for cells in self._flat]

    @cached_property
    def _doses(self) -> np.ndarray:
        """By [year, row], a number that is the same where the changes are, and 0 where there are none."""
        doses = np.zeros(self.places.shape, dtype=np.intp)
        for change in self.changes:
            acts = change.acts & self.rows.present
            for values in (change.progress[acts], change.size[acts]):
                if (distinct := np.unique(values)).size:
                    codes = doses[acts] * len(distinct) + np.searchsorted(distinct, values)
                    doses[acts] = doses.max() + 1 + np.searchsorted(np.unique(codes), codes)
        return doses

    def _integrals(self, lag: Lag) -> _Integrals:
        present, doses, places = self.rows.present.ravel(), self._doses.ravel(), self.places.ravel()
        reached = np.flatnonzero(doses)
        later = reached + np.array(lag.delays)[:, None] * self.places.shape[1]
        delay, index = np.nonzero((later < present.size) & present.take(later, mode="clip"))
        cells, reached = later[delay, index], reached[index]
        codes = places[cells] * (doses.max() + 1) + doses[reached]
        distinct = np.unique(codes)
        integral, example = np.searchsorted(distinct, codes), np.empty(len(distinct), dtype=np.intp)
        example[integral] = np.arange(len(cells))
        of_cell = np.full((len(lag.delays), present.size), -1)
        of_cell[delay, cells] = integral
        return _Integrals(cells[example], reached[example], of_cell.reshape(-1, *self.places.shape))

    def _integrate(self, effects: Sequence[Effect], exposed: np.ndarray, reached: np.ndarray) -> np.ndarray:
        """Mean relative risks by [effect, before or after the changes, integral]."""
        sex_and_age, means = self.rows.sex_and_age.take(exposed), np.empty((len(effects), 2, len(exposed)))
        by_corners = defaultdict(list)
        for effect, own in zip(effects, means, strict=True):
            by_corners[effect.response.corners(np.unique(sex_and_age)).tobytes()].append((effect, own))
        for alike in by_corners.values():
            corners = alike[0][0].response.corners(sex_and_age)
            # Both means use the same nodes, so a change that a response does not feel gives exactly 1.
            for block, *exposures, weights, beyond in self._nodes(corners, exposed, reached):
                for effect, own in alike:
                    for mean, exposure in zip(own, exposures, strict=True):
                        risks = effect.response.relative_risk(sex_and_age[block], exposure)
                        mean[block] = np.einsum("nr,nr->r", weights, risks)
                        for bound, end in (("minimum", 0), ("maximum", -1)):
                            heavy = risks[end] * beyond[end] > HEAVIEST_END * mean[block]
                            heavy |= risks[end] >= np.exp(LARGEST_EXPONENT)
                            if heavy.any():
                                raise self._heavy_tail(effect, exposed[block][heavy], bound)
        return means

    def _nodes(
        self, corners: np.ndarray, exposed: np.ndarray, reached: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Blocks of integrals, with exposures before and after the changes, weights and ``shares_beyond``."""
        size = max(ROWS_TIMES_CORNERS // (len(corners) + 8), 1)
        for block in (slice(start, start + size) for start in range(0, len(exposed), size)):
            changes = [change.take(reached[block]) for change in self.changes]
            distribution = self.distribution.take(exposed[block])
            exposure, weights = distribution.quadrature(corners_with(changes, corners[:, block]))
            yield block, exposure, changed(exposure, changes), weights, distribution.shares_beyond

    def _heavy_tail(self, effect: Effect, cells: np.ndarray, bound: str) -> BlameError:
        where = np.isin(self.places, self.places.take(cells)) & self.rows.present
        return BlameError(
            f"The relative risk of {effect.source} for {effect.cause} has no mean at "
            f"{self.rows.describe(where)}: it grows about as fast as the distribution's tail thins out, or "
            f"faster. In dose_responses, give it a {bound}, and check that 'per' is in the exposure's units."
        )
