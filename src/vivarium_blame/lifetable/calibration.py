"""Individual relative risks, scaled so that a baseline population keeps its input rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vivarium_blame.lifetable.burdens import Columns
from vivarium_blame.lifetable.exposure import Exposure
from vivarium_blame.lifetable.numerics import ratio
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


def calibrate(
    joint: JointExposure, chronic: Mapping[str, Columns], hazards: Mapping[Key, np.ndarray]
) -> dict[Key, np.ndarray]:
    """The mean relative risk among those at risk of each rate, by [year, cohort].

    The exposed fall ill and die sooner, so the susceptible grow less exposed than their cohort, and cases
    more. This follows each disease's prevalence in each state of exposure, taking the diseases as independent
    within a state.

    Parameters
    ----------
    chronic, hazards
        The baseline's chronic diseases, and its other mortality rates, on which some risk acts.
    """
    years, cohorts = joint.exposures[0].shares.shape[:2]
    keys = [*((name, rate) for name in chronic for rate in ("incidence", "case_fatality")), *hazards]
    means = {key: np.ones((years, cohorts)) for key in keys}

    def individual(key: Key, rate: np.ndarray, at_risk: np.ndarray, year: int) -> np.ndarray:
        risks = joint.relative_risk(key, year)
        weights = at_risk + 1e-12 * alive  # With no cases yet, the first are taken to be like their cohort.
        mean = ratio((weights * risks).sum(1), weights.sum(1))
        means[key][year] = np.where(mean > 0, mean, 1)
        return (rate[year] / means[key][year])[:, None] * risks

    alive = joint.initial()
    cases = np.array([alive * c["prevalence"][0][:, None] for c in chronic.values()]).reshape(
        -1, *alive.shape
    )
    for year in range(years):
        moved = joint.begin_year(np.concatenate([alive[None], cases]), year).clip(0)
        alive, cases = moved[0], moved[1:]
        prevalence = ratio(cases, alive).clip(0, 1)
        survival = np.exp(-sum(individual(key, rate, alive, year) for key, rate in hazards.items()))
        for row, (name, columns) in enumerate(chronic.items()):
            step = exact_step(
                individual((name, "incidence"), columns["incidence"], alive * (1 - prevalence[row]), year),
                columns["remission"][year][:, None],
                individual((name, "case_fatality"), columns["case_fatality"], cases[row], year),
            )
            survives, prevalence[row] = follow(step, prevalence[row])
            survival = survival * survives
        alive = ratio(alive * survival, (alive * survival).sum(1, keepdims=True))
        cases = alive * prevalence
    return means


def _product(factors: Sequence[np.ndarray]) -> np.ndarray:
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, :, None] * factor[:, None, :]).reshape(len(factor), -1)
    return product
