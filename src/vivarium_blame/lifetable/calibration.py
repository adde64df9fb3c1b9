"""Individual relative risks, scaled so that a baseline population keeps its input rates."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import TINY, ratio
from vivarium_blame.lifetable.burdens import FATAL_AT_ONSET, Columns
from vivarium_blame.lifetable.step import exact_step, follow

Key = tuple[str, str]
"""A cause and one of its rates."""


class Axis(NamedTuple):
    """One way in which the people of a cohort differ, such as their state of a risk.

    It has ``initial`` shares by [cohort, state] and ``relative_risks`` by [year, cohort, state]. If people
    move between its states, ``begin_year`` moves amounts as ``Exposure.begin_year`` does.
    """

    initial: np.ndarray
    relative_risks: Mapping[Key, np.ndarray]
    begin_year: Callable[[np.ndarray, int], np.ndarray] | None = None


@dataclass(frozen=True)
class JointExposure:
    """Several axes as one. Arrays are by [cohort, *states], and have length 1 where they do not vary."""

    axes: Mapping[str, Axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.initial.shape[1] for axis in self.axes.values())

    def initial(self) -> np.ndarray:
        return self._product({name: axis.initial for name, axis in self.axes.items()})

    def relative_risk(self, key: Key, year: int) -> np.ndarray:
        """Relative risks multiply."""
        acting = {name: axis.relative_risks for name, axis in self.axes.items() if key in axis.relative_risks}
        return self._product({name: risks[key][year] for name, risks in acting.items()})

    def by_cohort(self, values: np.ndarray) -> np.ndarray:
        """Values whose last axis runs over cohorts, made to broadcast over states."""
        return values.reshape(*values.shape, *[1] * len(self.axes))

    def begin_year(self, amounts: np.ndarray, year: int) -> np.ndarray:
        """Move amounts that are indexed by [row, cohort, *states]."""
        for place, axis in enumerate(self.axes.values(), start=2):
            if axis.begin_year:
                moved = axis.begin_year(np.moveaxis(amounts, (1, place), (-2, -1)), year)
                amounts = np.moveaxis(moved, (-2, -1), (1, place))
        return amounts

    def _product(self, factors: Mapping[str, np.ndarray]) -> np.ndarray:
        shaped = [
            values.reshape(len(values), *(-1 if other == name else 1 for other in self.axes))
            for name, values in factors.items()
        ]
        return reduce(np.multiply, shaped, self.by_cohort(np.ones(1)))


class Calibration(NamedTuple):
    """By [year, cohort]: the mean relative risk of those at risk of each rate, and other causes' rate."""

    means: dict[Key, np.ndarray]
    other_mortality: np.ndarray


def calibrate(
    joint: JointExposure,
    entry: np.ndarray,
    chronic: Mapping[str, Columns],
    acute: Mapping[str, np.ndarray],
    other_causes: Key,
    mortality: np.ndarray,
) -> Calibration:
    """Find what keeps the baseline's incidence, case fatality and total mortality at their inputs.

    The exposed fall ill and die sooner, so the susceptible grow less exposed than their cohort, and cases
    more. This follows each disease's prevalence in each joint state, taking the diseases as independent
    within a state. A disease that raises another is an axis too, whose states are susceptible and case.

    Parameters
    ----------
    entry
        The index of each cohort's first year.
    chronic, acute
        The columns of the chronic diseases that have or give an effect, and such acute diseases' mortality.
    mortality
        That of these diseases and other causes together.
    """
    means: dict[Key, np.ndarray] = defaultdict(lambda: np.ones_like(mortality))
    other, shaped = np.zeros_like(mortality), joint.by_cohort

    def scaled(rate: np.ndarray, key: Key, at_risk: np.ndarray, year: int) -> np.ndarray:
        risks = joint.relative_risk(key, year)
        if risks.size > 1:
            weights = at_risk + 1e-12 * alive  # With no cases yet, the first are like their cohort.
            mean = ratio(_total(weights * risks), _total(weights))
            means[key][year] = np.where(mean > 0, mean, 1)
        return shaped(rate / means[key][year]) * risks

    alive = initial = joint.initial()
    prevalence = shaped(np.zeros((len(chronic), len(entry))))
    for year in range(len(mortality)):
        entering = shaped(entry >= year)
        given = np.reshape([columns["prevalence"][year] for columns in chronic.values()], (-1, len(entry)))
        alive, prevalence = np.where(entering, initial, alive), np.where(entering, shaped(given), prevalence)
        amounts = np.concatenate([alive[None], alive * prevalence])
        for row, name in enumerate(chronic, start=1):
            if name in joint.axes:
                amounts = _sorted_by_state(amounts, row, 2 + list(joint.axes).index(name))
        amounts = joint.begin_year(amounts, year).clip(0)
        alive, prevalence = amounts[0], ratio(amounts[1:], amounts[0]).clip(0, 1)
        surviving = alive.copy()
        for name, rate in acute.items():
            surviving *= np.exp(-scaled(rate[year], (name, "incidence"), alive, year))
        for cases, ill, (name, columns) in zip(amounts[1:], prevalence, chronic.items(), strict=True):
            step = exact_step(
                scaled(columns["incidence"][year], (name, "incidence"), alive * (1 - ill), year),
                shaped(columns["remission"][year]),
                scaled(columns["case_fatality"][year], (name, "case_fatality"), cases, year),
                shaped(columns[FATAL_AT_ONSET][year]) if FATAL_AT_ONSET in columns else None,
            )
            survival, ill[:] = follow(step, ill)
            surviving *= survival
        risks = scaled(np.ones(len(entry)), other_causes, alive, year)
        other[year] = _remainder(surviving, risks, mortality[year])
        surviving *= np.exp(-shaped(other[year]) * risks)
        alive = ratio(surviving, shaped(_total(surviving)))
    return Calibration(dict(means), other)


def _sorted_by_state(amounts: np.ndarray, row: int, axis: int) -> np.ndarray:
    """Put the cases of the disease in ``row`` into the second state of its own axis, and the rest first."""
    as_cases = amounts * ratio(amounts[row], amounts[0])
    as_cases[row] = amounts[row]
    return np.stack([(amounts - as_cases).sum(axis), as_cases.sum(axis)], axis=axis)


def _remainder(surviving: np.ndarray, risks: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    """The rate that, times ``risks``, brings total mortality up to ``mortality``, by Newton's method."""
    rate = np.zeros_like(mortality)
    for _ in range(3):
        left = surviving * np.exp(-rate.reshape(-1, *[1] * (risks.ndim - 1)) * risks)
        total = np.maximum(_total(left), TINY)
        rate = np.maximum(rate + ratio((np.log(total) + mortality) * total, _total(left * risks)), 0)
    return rate


def _total(amounts: np.ndarray) -> np.ndarray:
    """By cohort."""
    return amounts.sum(tuple(range(1, amounts.ndim)))
