"""What the microsimulation leaves to other causes, and what an intervention itself costs."""

import numpy as np

from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES
from vivarium_blame.lifetable.burdens import (
    MONEY,
    Burden,
    acute_burden,
    chronic_burden,
    counted_chronic_burden,
)
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.model.model import Model
from vivarium_blame.model.rates import Rates


def burden(model: Model, rates: Rates, disease: str, *, counted: bool) -> Burden:
    """A disease's burden by the life table's conventions, or as the microsimulation counts it."""
    if disease not in rates.courses:
        return acute_burden(rates.mean[disease])
    if not counted:
        return chronic_burden(rates.mean[disease], rates.courses[disease])
    others = model.baseline.mean[ALL_CAUSES]["mortality_rate"] - model.baseline.courses[disease].hazard
    return counted_chronic_burden(rates.mean[disease], rates.courses[disease], np.maximum(others, 0))


def all_causes(model: Model, rates: Rates) -> Burden:
    """The population table's burden. Money that it lacks is that of the baseline's diseases alone."""
    given, diseases = acute_burden(rates.mean[ALL_CAUSES]), model.baseline.mean
    living, dying = dict(given.living), dict(given.dying)
    for measure, prefix in MONEY.items():
        if measure in living and measure in dying:
            continue
        priced = [d for d in model.diseases if any(column.startswith(prefix) for column in diseases[d])]
        burdens = [burden(model, model.baseline, name, counted=True) for name in priced]
        zero = np.zeros_like(given.mortality)
        living.setdefault(measure, sum((b.living.get(measure, zero) for b in burdens), zero))
        value_of_deaths = sum((b.mortality * b.dying.get(measure, zero) for b in burdens), zero)
        dying.setdefault(measure, ratio(value_of_deaths, diseases[ALL_CAUSES]["mortality_rate"]))
    return Burden(given.mortality, given.disability, living, dying)


def death_value(rates: Rates, disease: str, measure: str) -> np.ndarray:
    """A disease with no value of a death has the population table's, if there is one."""
    name, everyone = f"{MONEY[measure]}_death", rates.direct[ALL_CAUSES]
    return rates.direct[disease].get(name, everyone.get(name, np.zeros_like(everyone["mortality_rate"])))


def background(model: Model, rates: Rates) -> Burden:
    """All causes less the baseline's diseases, so that simulants add up to the all-cause inputs.

    The deaths that a change to all causes adds or averts have the mean value, as in the life table.
    """
    base = model.baseline
    before, after = all_causes(model, base), all_causes(model, rates)
    diseases = {name: burden(model, base, name, counted=True) for name in model.diseases}
    mortality = np.maximum(model.source.other_mortality, 0) + after.mortality - before.mortality
    living, dying = {}, {}
    for measure, mean in before.dying.items():
        living[measure] = after.living[measure] - sum(d.living.get(measure, 0) for d in diseases.values())
        premiums = sum(
            d.mortality * (death_value(base, name, measure) - mean) for name, d in diseases.items()
        )
        dying[measure] = mean - ratio(premiums, mortality * (mortality > 1e-12))
    return Burden(mortality, after.disability - sum(d.disability for d in diseases.values()), living, dying)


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
