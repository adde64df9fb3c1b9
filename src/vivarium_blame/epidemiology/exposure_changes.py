"""Changes to a continuous exposure, and the corners that they put in an integral over it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio

ChangeKind = Literal["shift", "scale", "at_most", "at_least"]


class ExposureChange(NamedTuple):
    """A change to the exposure of those whose baseline exposure is ``above`` one level and ``below`` another.

    Each of them goes the share ``progress`` of the way. That and ``size`` are arrays of one shape.
    """

    kind: ChangeKind
    size: np.ndarray
    progress: np.ndarray
    above: float = -np.inf
    below: float = np.inf

    @property
    def acts(self) -> np.ndarray:
        """Whether the change reaches someone, and is not a shift of 0 or a scale of 1."""
        return (self.progress > 0) & (self.size != {"shift": 0, "scale": 1}.get(self.kind, np.nan))

    def take(self, cells: np.ndarray) -> "ExposureChange":
        return self._replace(size=self.size.take(cells), progress=self.progress.take(cells))

    def step(self, exposure: np.ndarray) -> np.ndarray:
        """What the change adds to an exposure that it reaches."""
        if self.kind == "shift":
            return self.progress * self.size
        if self.kind == "scale":
            return self.progress * (self.size - 1) * exposure
        return self.progress * (np.minimum if self.kind == "at_most" else np.maximum)(self.size - exposure, 0)

    def corners_before(self, corners: np.ndarray) -> np.ndarray:
        """The exposures that the change takes to ``corners``, and any at which it bends itself."""
        if self.kind == "shift":
            return corners - self.progress * self.size
        if self.kind == "scale":
            return ratio(corners, 1 + self.progress * (self.size - 1))
        beyond = (np.maximum if self.kind == "at_most" else np.minimum)(corners - self.size, 0)
        return np.vstack([corners + beyond * ratio(self.progress, 1 - self.progress), self.size])


def changed(exposure: np.ndarray, changes: Sequence[ExposureChange]) -> np.ndarray:
    """Baseline exposures, after each change in turn."""
    after = exposure
    for change in changes:
        step = change.step(after)
        if (change.above, change.below) != (-np.inf, np.inf):
            step = step * ((exposure > change.above) & (exposure < change.below))
        after = after + step
    return after


def corners_with(changes: Sequence[ExposureChange], corners: np.ndarray) -> np.ndarray:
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
