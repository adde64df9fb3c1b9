"""Individual relative risks, scaled so that a baseline population keeps its input rates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vivarium_blame.lifetable.burdens import FATAL_AT_ONSET, Columns
from vivarium_blame.lifetable.exposure import Exposure
from vivarium_blame.lifetable.numerics import TINY, ratio
from vivarium_blame.lifetable.step import exact_step, follow

Key = tuple[str, str]
"""A cause and one of its rates."""


@dataclass(frozen=True)
class JointExposure:
    """Several risks as one, whose states are all their combinations in row-major order."""

    exposures: Sequence[Exposure]
    relative_risks: Sequence[Mapping[Key, np.ndarray]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(exposure.successor) for exposure in self.exposures)

    def initial(self) -> np.ndarray:
        return _product([exposure.initial for exposure in self.exposures])

    def relative_risk(self, key: Key, year: int) -> np.ndarray:
        """By [cohort, joint state]. Risks multiply."""
        pairs = zip(self.exposures, self.relative_risks, strict=True)
        return _product([risks[key][year] if key in risks else np.ones_like(e.initial) for e, risks in pairs])

    def begin_year(self, amounts: np.ndarray, year: int) -> np.ndarray:
        """Move amounts that are indexed by [row, cohort, joint state]."""
        apart = amounts.reshape(*amounts.shape[:2], *self.shape)
        for axis, exposure in enumerate(self.exposures, start=2):
            moved = exposure.begin_year(np.moveaxis(apart, (1, axis), (-2, -1)), year)
            apart = np.moveaxis(moved, (-2, -1), (1, axis))
        return apart.reshape(amounts.shape)


class Calibration(NamedTuple):
    """By [year, cohort]: the mean relative risk of those at risk of each rate, and other causes' rate."""

    means: dict[Key, np.ndarray]
    other_mortality: np.ndarray


def calibrate(
    joint: JointExposure,
    chronic: Mapping[str, Columns],
    acute: Mapping[str, np.ndarray],
    other_causes: Key,
    mortality: np.ndarray,
) -> Calibration:
    """Find what keeps the baseline's incidence, case fatality and total mortality at their inputs.

    The exposed fall ill and die sooner, so the susceptible grow less exposed than their cohort, and cases
    more. This follows each disease's prevalence in each state of exposure, taking the diseases as independent
    within a state.

    Parameters
    ----------
    chronic, acute
        The columns of the chronic diseases on which some risk acts, and such acute diseases' mortality.
    mortality
        That of these diseases and other causes together.
    """
    means: dict[Key, np.ndarray] = defaultdict(lambda: np.ones_like(mortality))
    other = np.zeros_like(mortality)

    def relative(key: Key, at_risk: np.ndarray, year: int) -> np.ndarray:
        risks = joint.relative_risk(key, year)
        weights = at_risk + 1e-12 * alive  # With no cases yet, the first are taken to be like their cohort.
        mean = ratio((weights * risks).sum(1), weights.sum(1))
        means[key][year] = np.where(mean > 0, mean, 1)
        return risks / means[key][year, :, None]

    alive = initial = joint.initial()
    prevalence = np.zeros((len(chronic), len(alive), 1))
    for year in range(len(mortality)):
        entering = (joint.exposures[0].entry >= year)[:, None]
        given = np.reshape([columns["prevalence"][year] for columns in chronic.values()], (-1, len(alive), 1))
        alive, prevalence = np.where(entering, initial, alive), np.where(entering, given, prevalence)
        moved = joint.begin_year(np.concatenate([alive[None], alive * prevalence]), year).clip(0)
        alive, prevalence = moved[0], ratio(moved[1:], moved[0]).clip(0, 1)
        surviving = alive.copy()
        for name, rate in acute.items():
            surviving *= np.exp(-rate[year, :, None] * relative((name, "incidence"), alive, year))
        for ill, (name, columns) in zip(prevalence, chronic.items(), strict=True):
            step = exact_step(
                columns["incidence"][year, :, None] * relative((name, "incidence"), alive * (1 - ill), year),
                columns["remission"][year, :, None],
                columns["case_fatality"][year, :, None]
                * relative((name, "case_fatality"), alive * ill, year),
                columns[FATAL_AT_ONSET][year, :, None] if FATAL_AT_ONSET in columns else None,
            )
            survival, ill[:] = follow(step, ill)
            surviving *= survival
        risks = relative(other_causes, alive, year)
        other[year] = _remainder(surviving, risks, mortality[year])
        surviving *= np.exp(-other[year, :, None] * risks)
        alive = ratio(surviving, surviving.sum(1, keepdims=True))
    return Calibration(dict(means), other)


def _remainder(surviving: np.ndarray, risks: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    """The rate that, times ``risks``, brings total mortality up to ``mortality``, by Newton's method."""
    rate = np.zeros_like(mortality)
    for _ in range(3):
        left = surviving * np.exp(-rate[:, None] * risks)
        total = np.maximum(left.sum(1), TINY)
        rate = np.maximum(rate + ratio((np.log(total) + mortality) * total, (left * risks).sum(1)), 0)
    return rate


def _product(factors: Sequence[np.ndarray]) -> np.ndarray:
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, :, None] * factor[:, None, :]).reshape(len(factor), -1)
    return product
