"""The known gaps between the engines, each measured without the microsimulation.

The life table's blame plus these is what the microsimulation should find, but for sampling error.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from vivarium_blame.blame.closed_form import summed_blame
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.horizons import Horizons
from vivarium_blame.blame.paired.variance import Moments
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.lifetable.burdens import (
    Burden,
    Course,
    acute_burden,
    chronic_courses,
    counted_chronic_burden,
)
from vivarium_blame.lifetable.pairing import expected_blame
from vivarium_blame.lifetable.step import Step
from vivarium_blame.model.effects import Link
from vivarium_blame.model.focus import changed_columns, effect_sizes, paths_to_sources
from vivarium_blame.model.histories import Histories
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.model import Model
from vivarium_blame.model.rates import ACUTE_WITH_INCIDENCE, Rates
from vivarium_blame.model.sample import Focus, Sample, steered_sample

SIMULANTS_PER_HISTORY = {"focused": 10, "proportional": 50}
"""A noisier microsimulation needs less precision in what it is compared with."""
FEWEST_HISTORIES = 2_000
CELLS_AT_ONCE = 40_000


def with_known_gaps(estimate: Estimate, rates: IndividualRates) -> Estimate:
    """The life table's estimate, with the sums ``within_year``, ``sharing`` and ``dependence``."""
    model = rates.model
    horizons = Horizons.of(model.settings, len(model.cohorts.years), model.measures)
    value = estimate.sums["value"]

    def as_sums(by_cause: np.ndarray) -> np.ndarray:
        """With the intervention's own cost, if any, and the total."""
        sums = value.copy()
        sums[..., : by_cause.shape[-1]] = by_cause
        sums[..., -1] = sums[..., :-1].sum(-1)
        return sums

    counted = as_sums(summed_blame(model, model.engine.shifts(model.rates.causes, counted=True), horizons))
    paired = as_sums(_paired(model, horizons, *_of_cohorts(model), model.cohorts.present) @ model.population)
    dependence, variance = np.zeros((2, *value.shape))
    if rates.individual:
        rates = copy(rates)
        rates.steps_per_year = 1  # A year's step is exact, whatever the simulation's.
        sample = _histories(rates)
        stratum, weight = np.asarray(sample.stratum), np.asarray(sample.weight)
        moments = Moments((*value.shape[:2], len(model.diseases) + 2), stratum.max() + 1)
        moments.count(stratum)
        for people, each in _within_histories(rates, sample, horizons):
            each = np.concatenate([each, each.sum(2, keepdims=True)], axis=2)
            moments.add(np.s_[:], stratum[people], each * weight[people])
        dependence = as_sums(moments.total()[..., :-1]) - paired
        variance[..., [*range(len(model.diseases) + 1), -1]] = moments.variance()
    gaps = {"within_year": counted - value, "sharing": paired - counted, "dependence": dependence}
    return replace(estimate, sums=estimate.sums | gaps | {"dependence_variance": variance})


def _paired(
    model: Model, horizons: Horizons, baseline: list[Burden], scenario: list[Burden], present: np.ndarray
) -> np.ndarray:
    death_as_event = model.settings.death_as_event
    return expected_blame(baseline, scenario, present, model.measures, horizons.weights, death_as_event)


def _of_cohorts(model: Model) -> tuple[list[Burden], list[Burden]]:
    """Every cause's burden in the life table's baseline and scenario."""
    base, scenario, others = model.baseline.causes, model.rates.causes, model.other_causes

    def burden(rates: Rates, name: str) -> Burden:
        dying = {measure: rates.causes.death_value(name, measure) for measure in model.engine.money}
        return replace(rates.causes.counted_burden(name, base), dying=dying)

    before = [burden(model.baseline, name) for name in model.diseases]
    after = [
        same if scenario.diseases[name] is base.diseases[name] else burden(model.rates, name)
        for name, same in zip(model.diseases, before, strict=True)
    ]
    for burdens, causes in ((before, base), (after, scenario)):
        mortality = others.mortality_in(causes) + others.remainder - others.mortality
        burdens.append(replace(others.burden(causes), mortality=mortality))
    return before, after


def _histories(rates: IndividualRates) -> Sample:
    """A sample of the histories of risks and of diseases that raise others, where the scenario acts."""
    model = rates.model
    sizes = effect_sizes(model, model.rates)
    cohorts = np.sqrt(model.population * np.sum(list(sizes.values()), axis=0))
    cohorts = 0.95 * cohorts + 0.05 * model.population * (cohorts.sum() or 1) / model.population.sum()
    paths = paths_to_sources(rates, model.rates)
    is_direct = any(changed_columns(rates, model.rates, cause) for cause in sizes)
    unsteered = 1 / (len(paths) + 1) if is_direct else 0.01
    foci = [Focus(0, (), unsteered, cohorts)]
    foci += [Focus(0, path, (1 - unsteered) / len(paths), cohorts) for path in paths]
    count = max(model.simulants // SIMULANTS_PER_HISTORY[model.settings.sampling], FEWEST_HISTORIES)
    return steered_sample(
        rates, [model.rates], foci, count, seed=("histories", model.seed, model.source.draw)
    )


def _within_histories(
    rates: IndividualRates, sample: Sample, horizons: Horizons
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some people at a time, and the blame to be expected from each given their exposures."""
    model = rates.model
    histories, of_cohorts = Histories(rates, model.rates, sample.cohort, sample.numbers), _of_cohorts(model)
    size = CELLS_AT_ONCE // len(model.cohorts.years)
    for start in range(0, len(sample.cohort), size):
        people = np.arange(start, min(start + size, len(sample.cohort)))
        before, after = [], []
        for cause, old, new in zip([*model.diseases, OTHER_CAUSES], *of_cohorts, strict=True):
            before.append(_of_people(histories, 0, cause, old, people))
            after.append(before[-1] if new is old else _of_people(histories, 1, cause, new, people))
        yield people, _paired(model, horizons, before, after, model.cohorts.present[:, sample.cohort[people]])


def _of_people(histories: Histories, twin: int, cause: str, mean: Burden, people: np.ndarray) -> Burden:
    """A cause's burden for people with known exposures, whose cohorts' burden is ``mean``.

    Rates are worked out here afresh, and not taken from the simulation's, so that a fault in those shows.
    """
    model, arm, cohort = histories.model, histories.arms[twin], histories.cohort[people]

    def own(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: values.take(cohort, axis=1) for name, values in columns.items()}

    relative = {
        rate: histories.relative_risk(twin, (cause, rate), people)
        for c, rate in histories.rates.individual
        if c == cause
    }
    burden = Burden(mean.mortality[:, cohort], mean.disability[:, cohort], own(mean.living), own(mean.dying))
    if cause == OTHER_CAUSES:
        mortality = histories.rates.other_mortality + model.other_causes.all_cause_shift(arm.causes)
        return replace(burden, mortality=mortality[:, cohort].clip(0) * relative.get("mortality", 1))
    is_source = cause in histories.rates.personal.sources(Link)
    if not relative and not is_source:
        return burden
    columns = own({name: values for name, values in arm.direct[cause].items() if "_death" not in name})
    if cause in model.tables.acute_diseases:
        columns |= {
            name: columns[name] * relative["incidence"] for name in ACUTE_WITH_INCIDENCE if name in columns
        }
        if histories.rates.is_valued_by_state(cause):
            burden = replace(acute_burden(columns), dying=burden.dying)
        return replace(burden, mortality=columns["mortality_rate"])
    columns |= {rate: columns[rate] * by for rate, by in relative.items()}
    if is_source:
        course = _known_course(histories.rates.step(columns), histories.cases(cause)[twin][:, people])
    else:
        (course,) = chronic_courses({cause: columns}, model.cohorts.present[:, cohort]).values()
    competing = model.baseline.causes.everyone["mortality_rate"] - model.baseline.causes.mortality(cause)
    return replace(counted_chronic_burden(columns, course, competing[:, cohort].clip(0)), dying=burden.dying)


def _known_course(step: Step, cases: np.ndarray) -> Course:
    """The course of a disease in people for whom it is known in which years they would be cases."""
    before, after = cases[:-1].astype(float), cases[1:].astype(float)
    return Course(np.choose(cases[:-1], step.hazard), before, after, (1 - before) * after)
