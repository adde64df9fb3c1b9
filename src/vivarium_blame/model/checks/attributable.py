"""The share of each cause that is due to each risk. A wrong unit shows there at a glance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES
from vivarium_blame.epidemiology.effects import Effect
from vivarium_blame.epidemiology.responses import Curve
from vivarium_blame.epidemiology.world import World


class AttributableFraction(NamedTuple):
    """The share of an effect's events that would not happen if everyone were at a ``reference``, in words."""

    effect: Effect
    fraction: float
    reference: str


def attributable_fractions(world: World) -> Iterator[AttributableFraction]:
    """The fraction of each effect of a risk, in the first year and without its lag. Below 0 it protects."""
    here = world.rows.present[0]
    sex_and_age = world.rows.sex_and_age[0]
    for effect in (effect for effect in world.effects if effect.source in world.risks):
        risk, events = world.risks[effect.source], _events(world, effect) * here
        weights = events if events.any() else world.people * here
        if isinstance(risk, ContinuousRisk):
            levels = _reference_exposure(effect, sex_and_age)
            unexposed = effect.response.relative_risk(sex_and_age, levels)
            shares = 1 - unexposed / risk.mean_relative_risks([effect])[0, 0]
            low, high = levels[weights > 0].min(), levels[weights > 0].max()
            reference = f"exposure {low:g}" + f" to {high:g}" * bool(high > low)
        else:
            assert isinstance(risk, CategoricalRisk)
            means = (risk.shares[0] * effect.response.values[sex_and_age]).sum(axis=1)
            shares, reference = 1 - 1 / np.where(means > 0, means, 1), "relative risk 1"
        yield AttributableFraction(effect, float(np.average(shares, weights=weights)), reference)


def _events(world: World, effect: Effect) -> np.ndarray:
    """By row: the first year's new cases or deaths, whichever the effect acts on."""
    if effect.cause == OTHER_CAUSES:
        return world.people * world.remainder[0].clip(0)
    disease, shares = world.diseases[effect.cause], world.courses[effect.cause].shares[:, 0]
    ways = (it for it in disease.kind.transitions if it.name == effect.rate)
    return world.people * sum(shares[it.source] * disease.columns[it.column][0] for it in ways)


def _reference_exposure(effect: Effect, sex_and_age: np.ndarray) -> np.ndarray:
    """By row: a curve's lowest point, or else the bound at which the risk is least, or else no exposure."""
    response = effect.response
    low, high = response.minimum[sex_and_age], response.maximum[sex_and_age]
    if isinstance(response, Curve):
        points = response.points[:, None].clip(low, high)
        return points[response.relative_risk(sex_and_age, points).argmin(axis=0), np.arange(len(low))]
    bound = np.where(response.slope[sex_and_age] < 0, high, low)
    return np.where(np.isfinite(bound), bound, 0).clip(low, high)
