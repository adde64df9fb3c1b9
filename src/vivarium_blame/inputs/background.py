"""What the microsimulation leaves to other causes, and what an intervention itself costs."""

import numpy as np

from vivarium_blame.inputs.model import Model
from vivarium_blame.inputs.rates import Rates
from vivarium_blame.inputs.tables import ALL_CAUSES
from vivarium_blame.inputs.targets import OTHER_CAUSES
from vivarium_blame.lifetable.burdens import (
    MONEY,
    Burden,
    acute_burden,
    chronic_burden,
    counted_chronic_burden,
)
from vivarium_blame.lifetable.numerics import ratio


def burden(model: Model, rates: Rates, disease: str, *, counted: bool) -> Burden:
    """A disease's burden by the life table's conventions, or as the microsimulation counts it."""
    if disease not in rates.courses:
        return acute_burden(rates.mean[disease])
    if not counted:
        return chronic_burden(rates.mean[disease], rates.courses[disease])
    others = model.baseline.mean[ALL_CAUSES]["mortality_rate"] - model.baseline.courses[disease].hazard
    return counted_chronic_burden(rates.mean[disease], rates.courses[disease], np.maximum(others, 0))


def background(model: Model, rates: Rates) -> Burden:
    """All causes less the baseline's diseases, so that simulants add up to the all-cause inputs."""
    base = model.baseline
    before, after = acute_burden(base.mean[ALL_CAUSES]), acute_burden(rates.mean[ALL_CAUSES])
    diseases = [burden(model, base, name, counted=True) for name in model.diseases]
    other, zero = model.source.other_mortality, np.zeros_like(before.mortality)
    living, dying = {}, {}
    for measure in MONEY:
        living[measure] = after.living.get(measure, zero) - sum(d.living.get(measure, 0) for d in diseases)
        mean = before.dying.get(measure, zero)
        premiums = sum(d.mortality * (d.dying[measure] - mean) for d in diseases if measure in d.dying)
        dying[measure] = mean - ratio(premiums, np.maximum(other, 0))
    disability = after.disability - sum(d.disability for d in diseases)
    return Burden(other + (after.mortality - before.mortality), disability, living, dying)


def other_causes_risk_shift(model: Model, rates: Rates) -> np.ndarray:
    """What changed exposures add to the population's mortality from other causes."""
    return np.maximum(model.source.other_mortality, 0) * (
        rates.impact.get((OTHER_CAUSES, "mortality"), 1) - 1
    )


def own_cost(model: Model) -> np.ndarray | None:
    """The intervention's fixed cost and its cost per person-year, each by [year, cohort]."""
    cost, cohorts = model.scenario.cost, model.cohorts
    if cost is None:
        return None
    coverage = cost.coverage(cohorts) * cohorts.present
    reached = model.population * (coverage > 0)
    fixed = cost.per_year * ratio(reached, reached.sum(1, keepdims=True))
    amounts = np.stack([fixed, np.full_like(fixed, cost.per_person)])
    return amounts * coverage * cost.noise(cohorts, model.source.draw, "cost")
