"""Responses: the relative risk that goes with a person's value of a source.

Their arrays are by ``Rows.sex_and_age``, and so are indexed by ``sex_and_age`` in the methods below.
"""

from dataclasses import dataclass

import numpy as np

LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class ByState:
    """A relative risk for each state of a categorical risk or of a disease, by [sex and age, state]."""

    values: np.ndarray

    def relative_risk(self, sex_and_age: np.ndarray, state: np.ndarray) -> np.ndarray:
        return self.values.take(sex_and_age * self.values.shape[1] + state)


@dataclass(frozen=True)
class LogLinear:
    """A relative risk whose log rises by ``slope`` with each unit, between ``minimum`` and ``maximum``.

    It is 1 at a ``typical`` exposure, which keeps it within floating point whatever the units.
    """

    slope: np.ndarray
    typical: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray

    def corners(self, sex_and_age: np.ndarray) -> np.ndarray:
        """The exposures at which it bends, by [corner, ...]."""
        return _bounds(self).take(sex_and_age, axis=1)

    def relative_risk(self, sex_and_age: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        exponent = _held(self, sex_and_age, exposure)
        exponent -= self.typical.clip(self.minimum, self.maximum).take(sex_and_age)
        exponent *= self.slope.take(sex_and_age)
        return np.exp(exponent.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT, out=exponent), out=exponent)


@dataclass(frozen=True)
class Curve:
    """Relative risks by [sex and age, point], joined by straight lines and flat beyond the ends or bounds."""

    points: np.ndarray
    values: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray

    def corners(self, sex_and_age: np.ndarray) -> np.ndarray:
        """The exposures at which it bends, by [corner, ...]."""
        points = np.repeat(self.points[:, None], len(sex_and_age), axis=1)
        return np.concatenate([points, _bounds(self).take(sex_and_age, axis=1)])

    def relative_risk(self, sex_and_age: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        position = np.interp(_held(self, sex_and_age, exposure), self.points, np.arange(len(self.points)))
        left = np.minimum(position.astype(np.intp), len(self.points) - 2)
        cells = sex_and_age * len(self.points) + left
        start = self.values.take(cells)
        return start + (position - left) * (self.values.take(cells + 1) - start)


DoseResponse = LogLinear | Curve


def _held(response: DoseResponse, sex_and_age: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """The exposure, held between the response's minimum and maximum."""
    low, high = response.minimum.take(sex_and_age), response.maximum.take(sex_and_age)
    return np.minimum(np.maximum(exposure, low), high)


def _bounds(response: DoseResponse) -> np.ndarray:
    """The bounds that some sex and age has. A corner at 0 for the others does no harm."""
    bounds = np.stack([response.minimum, response.maximum])
    given = np.isfinite(bounds)
    return np.where(given, bounds, 0)[given.any(1)]
