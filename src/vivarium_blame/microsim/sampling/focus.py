"""Focused sampling: spending most simulants on the people whose two lives differ."""

from collections.abc import Sequence

import numpy as np

from vivarium_blame.epidemiology.diseases import DEATH_VALUES, OTHER_CAUSES
from vivarium_blame.epidemiology.measures import DEATHS, HALYS
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.classical import ClassicalTable, Shifts
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.microsim.sampling.disease_pair import Chances
from vivarium_blame.microsim.sampling.histories import Event, chance_table, disease_pair
from vivarium_blame.microsim.sampling.sample import Focus, Sample, steered_sample

UNSTEERED = 0.2
"""The share of simulants who are drawn in proportion. They give the levels, and whatever is not foreseen."""
EXPOSED = 0.05
"""The share of a scenario's simulants who are steered to a changed exposure, and no further."""
STRETCH = 1.15
"""Bands are wider than the scenario's changes, so that an effect that is too strong is seen precisely too."""

Path = tuple[Event, ...]


def focused_sample(
    rates: IndividualRates, table: ClassicalTable, scenarios: Sequence[World], simulants: int, seed: tuple
) -> Sample:
    """A sample for all these scenarios, whose blame in the life ``table`` guides it."""
    by_scenario = [own for index, it in enumerate(scenarios) if (own := _foci(rates, table, index, it))]
    foci = [Focus(0, (), UNSTEERED, rates.baseline.people)]
    for own in by_scenario:
        foci += [focus._replace(share=focus.share * (1 - UNSTEERED) / len(by_scenario)) for focus in own]
    return steered_sample(rates, scenarios or [rates.baseline], foci, simulants, seed, STRETCH)


def _foci(rates: IndividualRates, table: ClassicalTable, index: int, scenario: World) -> list[Focus]:
    """One scenario's foci, whose shares add up to 1.

    Neyman's allocation, by the root of those who differ times their blame, is best for the total. It shares
    each cause's simulants among rows, and half of all simulants among causes. The other half goes by the
    root of each cause's blame alone, so that small ones are measured too.
    """
    people, sizes, foci = scenario.people, _shares_of_blame(table, scenario), []
    to_sources = _paths_to_sources(rates, scenario)
    for cause, size in sizes.items():
        for path in (paths := _paths(rates, scenario, cause, to_sources)):
            rows = np.sqrt(people * _chance_at_mean_rates(rates, scenario, path[-1]) * size) / len(paths)
            if rows.any():
                foci.append(Focus(index, path, np.sqrt(size.sum()) / len(paths), rows))
    if not foci:
        return []
    both = np.array([(focus.share, focus.rows.sum()) for focus in foci])
    shares = (both / both.sum(0)).mean(1)
    foci = [focus._replace(share=share) for focus, share in zip(foci, shares, strict=True)]
    rows = np.sqrt(people * np.sum(list(sizes.values()), axis=0))
    foci += [Focus(index, path, EXPOSED, rows) for path in to_sources if path[-1].name in rates.risks]
    total = sum(focus.share for focus in foci)
    return [focus._replace(share=focus.share / total) for focus in foci]


def _shares_of_blame(table: ClassicalTable, scenario: World) -> dict[str, np.ndarray]:
    """By cause and then row: its share of the life table's blame. Deaths, HALYs and money count alike."""
    solution = table.solve(Shifts.of(scenario, table.measures))
    sizes = dict(zip(table.measures, np.abs(solution.blame.sum(2)), strict=True))
    kinds = [
        sizes[DEATHS],
        sizes[HALYS],
        sum((it for of, it in sizes.items() if of.is_money), 0 * sizes[DEATHS]),
    ]
    return dict(
        zip(solution.causes, np.sum([ratio(size, size.sum()) for size in kinds], axis=0), strict=True)
    )


def _paths_to_sources(rates: IndividualRates, scenario: World) -> list[Path]:
    """The ways in which twins can come to differ in a risk, or in a disease that raises another."""
    paths: list[Path] = []
    for name in (it for it in scenario.in_causal_order if it in scenario.sources):
        if name in scenario.diseases:
            paths += _paths_to_differing(rates, scenario, name, paths)
        elif name in scenario.changed:
            paths.append((Event(name),))
    return paths


def _paths_to_differing(
    rates: IndividualRates, scenario: World, cause: str, to_sources: list[Path]
) -> list[Path]:
    """The paths through each source that acts on a cause, and through the scenario's changes to its rates."""
    sources = {effect.source for effect in scenario.effects if effect.cause == cause}
    paths = [(*path, Event(cause)) for path in to_sources if path[-1].name in sources]
    is_direct = _changed_columns(rates, scenario, cause).intersection(scenario.causes[cause].rates)
    return [*paths, (Event(cause),)] if is_direct else paths


def _paths(rates: IndividualRates, scenario: World, cause: str, to_sources: list[Path]) -> list[Path]:
    """The series of events through which a scenario can change what a cause does to a person."""
    disease, changed = scenario.causes[cause], _changed_columns(rates, scenario, cause)
    paths = _paths_to_differing(rates, scenario, cause, to_sources)
    if len(disease.kind.states) > 1 and changed.intersection(it.column for it in disease.year_values):
        paths.append((Event(cause, "case"),))
    if cause != OTHER_CAUSES and changed.intersection(DEATH_VALUES.values()):
        paths.append((Event(cause, "die"),))
    return paths


def _changed_columns(rates: IndividualRates, scenario: World, cause: str) -> set[str]:
    """Those of a cause's columns that the scenario changes even for twins whose histories are alike."""
    before, after = (rates.cause(arm, cause).columns for arm in (rates.baseline, scenario))
    return {name for name in after if not np.array_equal(before[name], after[name])}


def _chance_at_mean_rates(rates: IndividualRates, scenario: World, event: Event) -> np.ndarray:
    """The event's chance in each row, weighted by its importance, if everyone had the mean exposure."""
    rows, base = scenario.rows, rates.baseline.pooled.causes[event.name]
    twin = scenario.pooled.causes[event.name] if event.kind == "differ" else base
    everyone = np.arange(len(rows.sex))

    def chances(year: int, people: np.ndarray) -> tuple[Chances, Chances]:
        before, after = (
            chance_table(
                rates, event.name, {n: it[year] for n, it in own.rates.items()}, rows.present[year], spared
            )
            for own, spared in ((base, None), (twin, event))
        )
        return Chances(before, people), Chances(after, people)

    prevalence, unused = (
        1 - base.starting_shares(rows.entry, everyone)[0],
        RandomNumbers(everyone.astype(np.uint64)),
    )
    return disease_pair(rates, event, everyone, unused, prevalence.take, chances, 1.0).expected_importance(
        everyone
    )
