"""Paths: values by [year, ...] from the base year on, and ways to anchor them to data or to a target."""

import numpy as np

from vivarium_blame.forecast.axes import Array

SHIFT_YEARS = 100


def progress(count: int, years: float) -> Array:
    """A path of ``count`` years that rises in a line from 0 to 1 after ``years``, and stays there."""
    return np.minimum(np.arange(count) / years, 1.0)


def shift_to(path: Array, start: Array | float) -> Array:
    """Add to a path of shares what makes it begin at ``start``. The shift fades out over a century."""
    fading = 1 - progress(len(path), SHIFT_YEARS)
    return np.clip(path + np.multiply.outer(fading, start - path[0]), 0, 1)


def scale_to(path: Array, start: Array | float) -> Array:
    """Multiply a path by the constant that makes it begin at ``start``."""
    return path / path[0] * start


def held(path: Array) -> Array:
    """A path that stays at this one's value in the base year."""
    return np.broadcast_to(path[0], path.shape).copy()


def toward_target(path: Array, target: Array | float, years: int, *, lower_is_better: bool) -> Array:
    """Close the gap to a target over ``years``. A path that is already better is left alone."""
    moved = path + (target - path) * progress(len(path), years)
    return np.minimum(path, moved) if lower_is_better else np.maximum(path, moved)
