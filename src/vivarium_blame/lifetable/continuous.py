"""Continuous exposures: their distributions, changes to them, and dose-response curves.

The last axis of every array runs over rows, which may be people or groups of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio

FAMILIES = ("normal", "lognormal", "gamma")
NORMAL, LOGNORMAL, GAMMA = range(len(FAMILIES))

EXTREME_SCORE = 8.0
"""Nobody lies further out than this standard normal score: about 1 in 10^15 would."""

PANEL_SCORES = np.array([-EXTREME_SCORE, -5, -2.5, 0, 2, 4, 6, EXTREME_SCORE])
GAMMA_PANELS = np.array([-16.0, -6, -2, 1])
"""More edges, as logs of exposure over its scale, since the quantiles of a very skew gamma lie far apart."""
SPLINE_SCORES = np.linspace(-EXTREME_SCORE, EXTREME_SCORE, 65)
NODES_PER_PANEL = 8
LARGEST_EXPONENT = 300.0

Kind = Literal["shift", "scale", "at_most", "at_least"]


@dataclass(frozen=True)
class Distribution:
    """Distributions of exposure, matched to their means and standard deviations.

    ``family`` indexes ``FAMILIES``. Where ``sd`` is 0, everyone has the mean.
    """

    family: np.ndarray
    mean: np.ndarray
    sd: np.ndarray

    def take(self, rows: np.ndarray) -> "Distribution":
        return Distribution(self.family.take(rows), self.mean.take(rows), self.sd.take(rows))

    def quantile(self, rows: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The exposure of people in ``rows`` whose ranks are these standard normal ``scores``."""
        scores = scores.clip(-EXTREME_SCORE, EXTREME_SCORE)
        location, scale = self._location_and_scale
        standard = self._gamma_spline(rows, scores) if self._is_gamma.any() else scores
        values = location.take(rows) + scale.take(rows) * standard
        return np.exp(values) if self._is_log.all() else self.take(rows)._exposure(values)

    def quadrature(self, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exposures in ascending order, and weights that sum to 1, by [node, row].

        This is the Gauss-Legendre rule on panels that end at the ``corners``, by [corner, row], so it keeps
        its accuracy for a function that bends or jumps there.
        """
        location, scale = self._location_and_scale
        edges = self._standard_quantiles(PANEL_SCORES)
        with np.errstate(divide="ignore"):
            corners = np.where(self._is_log, np.log(np.maximum(corners, 0)), corners)
        skew = np.where(self._is_gamma & (self._shape < 2), GAMMA_PANELS[:, None], -np.inf)
        extra = np.concatenate([(corners - location) / scale, skew]).clip(edges[0], edges[-1])
        edges = np.sort(np.concatenate([edges, extra]), axis=0)
        widths = np.diff(edges, axis=0)
        used = widths.any(1)
        nodes, weights = (part[:, None] for part in np.polynomial.legendre.leggauss(NODES_PER_PANEL))
        standard = (edges[:-1][used, None] + widths[used, None] * (nodes + 1) / 2).reshape(-1, len(scale))
        weights = (widths[used, None] * weights).reshape(standard.shape) * self._density(standard)
        return self._exposure(location + scale * standard), weights / weights.sum(0)

    @property
    def _is_log(self) -> np.ndarray:
        return (self.family != NORMAL) & (self.sd > 0)

    @property
    def _is_gamma(self) -> np.ndarray:
        return (self.family == GAMMA) & (self.sd > 0)

    @property
    def _shape(self) -> np.ndarray:
        """A gamma's, and 1 for other rows."""
        return ratio(self.mean, self.sd * self._is_gamma, 1.0) ** 2

    @cached_property
    def _location_and_scale(self) -> tuple[np.ndarray, np.ndarray]:
        """Exposure, or its log, is location + scale x a standard normal or the log of a standard gamma."""
        log_mean = np.log(np.where(self._is_log, self.mean, 1))
        variance = np.log1p(ratio(self.sd, self.mean * self._is_log) ** 2)
        kinds = [self._is_gamma, self._is_log, self.sd > 0]
        location = np.select(kinds, [log_mean - np.log(self._shape), log_mean - variance / 2, self.mean])
        return location, np.select(kinds, [1.0, np.sqrt(variance), self.sd], 1.0)

    def _exposure(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(under="ignore"):
            np.exp(values, out=values, where=self._is_log)
        return values if self.sd.all() else np.where(self.sd > 0, values, self.mean)

    def _density(self, standard: np.ndarray) -> np.ndarray:
        """Up to a factor for each row."""
        exponent = standard * standard / -2
        with np.errstate(under="ignore"):
            if self._is_gamma.any():
                from_mode = standard - np.log(self._shape)
                exponent = np.where(self._is_gamma, self._shape * (from_mode - np.expm1(from_mode)), exponent)
            return np.exp(exponent)

    def _standard_quantiles(self, scores: np.ndarray) -> np.ndarray:
        """By [score, row]."""
        standard = np.repeat(scores[:, None], len(self.mean), axis=1)
        if self._is_gamma.any():
            shapes, of_row = np.unique(self._shape[self._is_gamma], return_inverse=True)
            standard[:, self._is_gamma] = _log_gamma_quantiles(shapes, scores)[:, of_row]
        return standard

    def _gamma_spline(self, rows: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """A gamma's quantiles are too slow to find for each person, so interpolate them."""
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        spline = CubicSpline(SPLINE_SCORES, self._standard_quantiles(SPLINE_SCORES))
        step = SPLINE_SCORES[1] - SPLINE_SCORES[0]
        piece = np.minimum((scores + EXTREME_SCORE) / step, len(SPLINE_SCORES) - 2).astype(np.intp)
        offset, cells = scores - SPLINE_SCORES.take(piece), piece * len(self.mean) + rows
        values = np.zeros(cells.shape)
        for coefficients in spline.c:
            values = values * offset + coefficients.take(cells)
        return values


def _log_gamma_quantiles(shapes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """By [score, shape], for ascending scores."""
    from scipy.special import gammainccinv, gammaincinv, gammaln, ndtr  # slow to import

    tail, lower = ndtr(-np.abs(scores))[:, None], scores < 0
    quantiles = np.concatenate([gammaincinv(shapes, tail[lower]), gammainccinv(shapes, tail[~lower])])
    near_zero = (np.log(ndtr(scores))[:, None] + gammaln(shapes + 1)) / shapes
    return np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), near_zero)


class Change(NamedTuple):
    """A change to the exposure of those whose baseline exposure is ``above`` one level and ``below`` another.

    Each of them goes the share ``coverage`` of the way.
    """

    kind: Kind
    size: np.ndarray
    coverage: np.ndarray
    above: float = -np.inf
    below: float = np.inf

    @property
    def acts(self) -> np.ndarray:
        """Where it reaches someone, and is not a shift of 0 or a scale of 1."""
        return (self.coverage > 0) & (self.size != {"shift": 0, "scale": 1}.get(self.kind, np.nan))

    def take(self, rows: np.ndarray) -> "Change":
        return self._replace(size=self.size.take(rows), coverage=self.coverage.take(rows))

    def step(self, exposure: np.ndarray) -> np.ndarray:
        """What the change adds to an exposure that it reaches."""
        if self.kind == "shift":
            return self.coverage * self.size
        if self.kind == "scale":
            return self.coverage * (self.size - 1) * exposure
        return self.coverage * (np.minimum if self.kind == "at_most" else np.maximum)(self.size - exposure, 0)

    def corners_before(self, corners: np.ndarray) -> np.ndarray:
        """The exposures that the change takes to ``corners``, and any at which it bends itself."""
        if self.kind == "shift":
            return corners - self.coverage * self.size
        if self.kind == "scale":
            return ratio(corners, 1 + self.coverage * (self.size - 1))
        beyond = (np.maximum if self.kind == "at_most" else np.minimum)(corners - self.size, 0)
        return np.vstack([corners + beyond * ratio(self.coverage, 1 - self.coverage), self.size])


def changed(exposure: np.ndarray, changes: Sequence[Change]) -> np.ndarray:
    """Baseline exposures, after each change in turn."""
    after = exposure
    for change in changes:
        step = change.step(after)
        if (change.above, change.below) != (-np.inf, np.inf):
            step = step * ((exposure > change.above) & (exposure < change.below))
        after = after + step
    return after


def corners_with(changes: Sequence[Change], corners: np.ndarray) -> np.ndarray:
    """The baseline exposures at which a function with these ``corners`` bends or jumps, changed or not."""
    levels = sorted({-np.inf, np.inf, *(level for change in changes for level in change[-2:])})
    found = [corners, np.repeat(np.array(levels[1:-1])[:, None], corners.shape[1], axis=1)]
    for low, high in pairwise(levels):
        if acting := [change for change in changes if change.above <= low and high <= change.below]:
            before = corners
            for change in reversed(acting):
                before = change.corners_before(before)
            found.append(before.clip(low, high))
    return np.concatenate(found)


@dataclass(frozen=True)
class LogLinear:
    """A relative risk whose log rises by ``slope`` with each unit, between ``minimum`` and ``maximum``."""

    slope: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray

    def corners(self, rows: np.ndarray) -> np.ndarray:
        bounds = np.stack([self.minimum, self.maximum])
        return _finite(bounds).take(rows, axis=1)

    def relative_risk(self, rows: np.ndarray, exposure: np.ndarray, typical: np.ndarray) -> np.ndarray:
        """Against a ``typical`` exposure, which keeps it within floating point whatever the units."""
        low, high = self.minimum.take(rows), self.maximum.take(rows)
        exponent = np.minimum(np.maximum(exposure, low), high)
        exponent -= typical.clip(low, high)
        exponent *= self.slope.take(rows)
        return np.exp(exponent.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT, out=exponent), out=exponent)


@dataclass(frozen=True)
class Curve:
    """Relative risks by [row, point], joined by straight lines. Beyond the ends or the bounds it is flat."""

    points: np.ndarray
    values: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray

    def corners(self, rows: np.ndarray) -> np.ndarray:
        bounds = _finite(np.stack([self.minimum, self.maximum])).take(rows, axis=1)
        return np.concatenate([np.repeat(self.points[:, None], len(rows), axis=1), bounds])

    def relative_risk(self, rows: np.ndarray, exposure: np.ndarray, typical: np.ndarray) -> np.ndarray:
        held = np.minimum(np.maximum(exposure, self.minimum.take(rows)), self.maximum.take(rows))
        position = np.interp(held, self.points, np.arange(len(self.points)))
        left = np.minimum(position.astype(np.intp), len(self.points) - 2)
        cells = rows * len(self.points) + left
        start = self.values.take(cells)
        return start + (position - left) * (self.values.take(cells + 1) - start)


Response = LogLinear | Curve


def _finite(bounds: np.ndarray) -> np.ndarray:
    """The bounds that some row has. A corner at 0 for the other rows does no harm."""
    given = np.isfinite(bounds)
    return np.where(given, bounds, 0)[given.any(1)]
