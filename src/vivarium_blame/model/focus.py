"""Focused sampling: spending most simulants on the people whose two lives differ."""

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.lifetable.burdens import CHRONIC_RATES, FATAL_AT_ONSET
from vivarium_blame.microsim.disease_pair import Chances
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.model.effects import ContinuousEffect, Link
from vivarium_blame.model.histories import Event, chance_table, disease_pair
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.model import Model
from vivarium_blame.model.rates import Rates
from vivarium_blame.model.sample import Focus, Sample, steered_sample

UNSTEERED = 0.2
"""The share of simulants who are drawn in proportion. They give the levels, and whatever is not foreseen."""
EXPOSED = 0.05
"""The share of a scenario's simulants who are steered to a changed exposure, and no further."""
STRETCH = 1.15
"""Bands are wider than the scenario's changes, so that an effect that is too strong is seen precisely too."""
RATES = (*CHRONIC_RATES, FATAL_AT_ONSET, "mortality_rate")

Path = tuple[Event, ...]


def focused_sample(rates: IndividualRates, seed: int) -> Sample:
    """A sample for all the model's scenarios in focus. It is the same whichever of them is being run."""
    model = rates.model
    scenarios = [model.rates if one is model.scenario else model.source.rates(one) for one in model.focus]
    by_scenario = [own for index, one in enumerate(scenarios) if (own := _foci(rates, index, one))]
    foci = [Focus(0, (), UNSTEERED, model.population)]
    for own in by_scenario:
        foci += [focus._replace(share=focus.share * (1 - UNSTEERED) / len(by_scenario)) for focus in own]
    scenarios = scenarios or [model.baseline]
    return steered_sample(rates, scenarios, foci, model.simulants, seed=seed, stretch=STRETCH)


def effect_sizes(model: Model, scenario: Rates) -> dict[str, np.ndarray]:
    """By cause and then cohort: its share of all the life table's blame, with each measure counting alike."""
    shifts = model.engine.shifts(scenario.causes)
    blame = model.engine.solve(shifts).blame
    measures = [["deaths"], ["halys"], model.engine.money]
    sizes = [np.abs([blame[name].sum(1) for name in names]).sum(0) for names in measures if names]
    total = np.sum([ratio(size, size.sum()) for size in sizes], axis=0)
    return dict(zip([*shifts.diseases, OTHER_CAUSES], total, strict=True))


def paths_to_sources(rates: IndividualRates, scenario: Rates) -> list[Path]:
    """The ways in which twins can come to differ in a risk, or in a disease that raises another."""
    base = rates.model.baseline
    risks = [risk for risk in rates.risks if scenario.exposures[risk] is not base.exposures[risk]]
    risks += [r for r in rates.personal.sources(ContinuousEffect) if scenario.continuous[r].changes]
    paths: list[Path] = [(Event(risk),) for risk in risks]
    for name in rates.sources_first:
        if name in rates.personal.sources(Link):
            paths += _paths_to_differing(rates, scenario, name, paths)
    return paths


def changed_columns(rates: IndividualRates, scenario: Rates, cause: str) -> set[str]:
    """Those of a cause's columns that the scenario changes even for twins whose histories are alike."""
    before, after = (rates.columns(arm, cause) for arm in (rates.model.baseline, scenario))
    return {name for name in after if not np.array_equal(before[name], after[name])}


def _foci(rates: IndividualRates, index: int, scenario: Rates) -> list[Focus]:
    """One scenario's foci, whose shares add up to 1.

    Neyman's allocation, by the root of those who differ times their blame, is best for the total. It shares
    each cause's simulants among cohorts, and half of all simulants among causes. The other half goes by the
    root of each cause's blame alone, so that small ones are measured too.
    """
    people, sizes, foci = rates.model.population, effect_sizes(rates.model, scenario), []
    to_sources = paths_to_sources(rates, scenario)
    for cause, size in sizes.items():
        for path in (paths := _paths(rates, scenario, cause, to_sources)):
            cohorts = np.sqrt(people * _chance_at_mean_rates(rates, scenario, path[-1]) * size) / len(paths)
            if cohorts.any():
                foci.append(Focus(index, path, np.sqrt(size.sum()) / len(paths), cohorts))
    if not foci:
        return []
    both = np.array([(focus.share, focus.cohorts.sum()) for focus in foci])
    shares = (both / both.sum(0)).mean(1)
    foci = [focus._replace(share=share) for focus, share in zip(foci, shares, strict=True)]
    cohorts = np.sqrt(people * np.sum(list(sizes.values()), axis=0))
    foci += [Focus(index, path, EXPOSED, cohorts) for path in to_sources if path[-1].name in rates.risks]
    total = sum(focus.share for focus in foci)
    return [focus._replace(share=focus.share / total) for focus in foci]


def _paths_to_differing(
    rates: IndividualRates, scenario: Rates, cause: str, to_sources: list[Path]
) -> list[Path]:
    """Through each source that acts on the cause, and through the scenario's own changes to its rates."""
    paths = [(*path, Event(cause)) for path in to_sources if cause in rates.targets(path[-1].name)]
    return [*paths, (Event(cause),)] if changed_columns(rates, scenario, cause).intersection(RATES) else paths


def _paths(rates: IndividualRates, scenario: Rates, cause: str, to_sources: list[Path]) -> list[Path]:
    """The series of events through which a scenario can change what a cause does to a person."""
    changed, paths = (
        changed_columns(rates, scenario, cause),
        _paths_to_differing(rates, scenario, cause, to_sources),
    )
    if cause in rates.model.tables.diseases and any(n not in RATES and "_death" not in n for n in changed):
        paths.append((Event(cause, "case"),))
    if any(name.endswith("_death") for name in changed):
        paths.append((Event(cause, "die"),))
    return paths


def _chance_at_mean_rates(rates: IndividualRates, scenario: Rates, event: Event) -> np.ndarray:
    """The event's chance in each cohort, weighted by its importance, if everyone had the mean exposure."""
    model, cohorts = rates.model, np.arange(len(rates.model.population))

    def chances(twin: int, year: int, people: np.ndarray) -> Chances:
        causes = (scenario if twin and event.kind == "differ" else model.baseline).causes
        if event.name == OTHER_CAUSES:
            yearly = {"mortality": model.other_causes.mortality_in(causes)[year].clip(0)}
        elif event.name in causes.courses:
            yearly = {name: values[year] for name, values in causes.diseases[event.name].items()}
        else:
            yearly = {"mortality": causes.mortality(event.name)[year]}
        return Chances(
            chance_table(rates, yearly, model.cohorts.present[year], event if twin else None), people
        )

    def both(year: int, people: np.ndarray) -> tuple[Chances, Chances]:
        return chances(0, year, people), chances(1, year, people)

    unused = RandomNumbers(cohorts.astype(np.uint64))
    return disease_pair(rates, event, cohorts, unused, both, 1.0).expected_importance(cohorts)
