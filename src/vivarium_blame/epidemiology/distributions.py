"""Distributions of a continuous exposure: people's quantiles, and nodes for integrals over them.

The last axis of every array runs over distributions, which are called rows here.
"""

from dataclasses import dataclass
from functools import cached_property
from math import erfc

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio

FAMILIES = ("normal", "lognormal", "gamma")
NORMAL, LOGNORMAL, GAMMA = range(len(FAMILIES))

EXTREME_SCORE = 8.0
"""Nobody lies further out than this standard normal score: about 1 in 10^15 would."""

PANEL_SCORES = np.array([-EXTREME_SCORE, -5, -2.5, 0, 2, 4, 6, EXTREME_SCORE])
GAMMA_PANELS = np.array([-16.0, -6, -2, 1])
"""More edges, as logs of exposure over its scale, since the quantiles of a very skew gamma lie far apart."""
GAMMA_TAIL = np.array([15.0, 45, 110, 220])
"""Edges past the extreme score, in a gamma's scales, for a risk that grows nearly as fast as it thins."""
SPLINE_SCORES = np.linspace(-EXTREME_SCORE, EXTREME_SCORE, 65)
NODES_PER_PANEL = 8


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
        edges = self._edges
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
    def shares_beyond(self) -> np.ndarray:
        """By [lower or upper end, row]: the share of people whom ``quadrature`` leaves out."""
        shares = np.full((2, len(self.mean)), erfc(EXTREME_SCORE / 2**0.5) / 2)
        if (rows := self._is_gamma).any():
            from scipy.special import gammaincc  # slow to import, and seldom needed

            shares[1, rows] = gammaincc(self._shape[rows], np.exp(self._edges[-1, rows]))
        return shares

    @cached_property
    def _edges(self) -> np.ndarray:
        """The standard values at which panels end whatever is integrated, by [edge, row]."""
        edges = self._standard_quantiles(PANEL_SCORES)
        if not self._is_gamma.any():
            return edges
        tail = np.where(self._is_gamma, np.logaddexp(edges[-1], np.log(GAMMA_TAIL)[:, None]), edges[-1])
        return np.concatenate([edges, tail])

    @property
    def _is_log(self) -> np.ndarray:
        return (self.family != NORMAL) & (self.sd > 0)

    @property
    def _is_gamma(self) -> np.ndarray:
        return (self.family == GAMMA) & (self.sd > 0)

    @property
    def _shape(self) -> np.ndarray:
        """The shape of a gamma, and 1 for other rows."""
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
        """The density of the standard values, up to a factor for each row."""
        exponent = standard * standard / -2
        with np.errstate(under="ignore"):
            if self._is_gamma.any():
                from_mode = standard - np.log(self._shape)
                exponent = np.where(self._is_gamma, self._shape * (from_mode - np.expm1(from_mode)), exponent)
            return np.exp(exponent)

    def _standard_quantiles(self, scores: np.ndarray) -> np.ndarray:
        """The standard values at some normal scores, by [score, row]."""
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
    """The logs of standard gammas' quantiles at ascending normal scores, by [score, shape]."""
    from scipy.special import gammainccinv, gammaincinv, gammaln, ndtr  # slow to import

    tail, lower = ndtr(-np.abs(scores))[:, None], scores < 0
    quantiles = np.concatenate([gammaincinv(shapes, tail[lower]), gammainccinv(shapes, tail[~lower])])
    near_zero = (np.log(ndtr(scores))[:, None] + gammaln(shapes + 1)) / shapes
    return np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), near_zero)
