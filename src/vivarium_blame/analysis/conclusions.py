"""From the findings of every series to the tables, notes and warnings of the whole."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from vivarium_blame._version import __version__
from vivarium_blame.analysis import economics, summaries
from vivarium_blame.analysis.contents import COLUMNS, Contents, stack
from vivarium_blame.analysis.draws import Draws, add_up
from vivarium_blame.analysis.gathering import Findings
from vivarium_blame.analysis.series import ALL_POPULATIONS, ENGINES, LIFETABLE, MICROSIM, REPORTING, Series
from vivarium_blame.inputs.settings import BASELINE

ENOUGH_DRAWS = 100
"""With fewer, the outer percentiles rest on a draw or two."""


def conclude(findings: Sequence[Findings], warnings: Sequence[str]) -> Contents:
    series = [found.series for found in findings]
    settings = {key: series[0].record.settings[key] for key in REPORTING}
    separate = [found.draws[engine] for engine in ENGINES for found in findings if engine in found.draws]
    sums, sum_warnings = _sum_populations(separate)
    everything = sorted([*separate, *sums], key=lambda draws: draws.engine)
    own_warnings = [*_attributed(findings, "warnings"), *_unlike_runs(findings), *sum_warnings]
    return Contents(
        package_version=__version__,
        synthetic=any(one.record.synthetic for one in series),
        years=list(series[0].years),
        settings=settings,
        notes=[*_attributed(findings, "notes"), *_interval_notes(separate), *_sum_notes(sums)],
        warnings=list(dict.fromkeys([*warnings, *own_warnings])),
        runs=[_describe(found) for found in findings],
        tables=_tables(findings, everything, settings["willingness_to_pay"]),
    )


def _tables(
    findings: Sequence[Findings], everything: list[Draws], willingness_to_pay: float | None
) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    costed: dict[tuple[str, str], list[Draws]] = defaultdict(list)
    for draws in everything:
        parts["summary"].append(summaries.summary(draws))
        parts["life_expectancy"].append(summaries.life_expectancy(draws))
        parts["by_year"].append(summaries.by_year(draws))
        parts["by_age_and_sex"].append(summaries.by_age_and_sex(draws))
        if "expenditure" in draws.measures:
            costed[draws.engine, draws.population].append(draws)
            parts["plane"].append(economics.plane(draws))
    split = {found.series.population for found in findings if found.series.baseline != BASELINE}
    for (_, population), scenarios in costed.items():
        is_sum = all(found.series.population != population for found in findings)
        rivals = not split if is_sum else population not in split
        parts["cost_effectiveness"].append(
            economics.cost_effectiveness(scenarios, willingness_to_pay, rivals=rivals)
        )
        if rivals and (curves := economics.acceptability(scenarios, willingness_to_pay)) is not None:
            parts["acceptability"].append(curves)
    for found in findings:
        if len(found.draws) == len(ENGINES):
            gaps = list(found.gaps.sentences)
            parts["comparison"].append(
                summaries.comparison(found.draws[MICROSIM], found.draws[LIFETABLE], gaps)
            )
        if found.reservations is not None:
            series = found.series
            parts["reservations"].append(
                found.reservations.assign(scenario=series.scenario, population=series.population)
            )
    return {name: stack(name, parts[name]) for name in COLUMNS}


def _sum_populations(separate: list[Draws]) -> tuple[list[Draws], list[str]]:
    populations = {draws.population for draws in separate}
    groups: dict[tuple[str, str], list[Draws]] = defaultdict(list)
    for draws in separate if len(populations) > 1 else []:
        groups[draws.engine, draws.scenario].append(draws)
    sums, warnings = [], []
    for (engine, scenario), parts in groups.items():
        unsummed = f"Populations are not summed for scenario '{scenario}' in the {engine} results"
        if lacking := populations - {part.population for part in parts}:
            warnings.append(f"{unsummed}, as there are none for {', '.join(sorted(lacking))}.")
        elif any(part.numbers != parts[0].numbers for part in parts):
            warnings.append(f"{unsummed}, as their input draws differ. Run the same draws for each.")
        else:
            sums.append(add_up(parts, ALL_POPULATIONS))
            if left := {measure for part in parts for measure in part.measures} - set(sums[-1].measures):
                warnings.append(
                    f"The sum of the populations leaves out {' and '.join(sorted(left))}, which some lack."
                )
    return sums, warnings


def _sum_notes(sums: list[Draws]) -> Iterator[str]:
    if sums:
        yield (
            f"Population '{ALL_POPULATIONS}' is the sum of the others within each draw. It takes them not to "
            "overlap, and counts an intervention's own cost in full for each."
        )


def _attributed(findings: Sequence[Findings], kind: str) -> Iterator[str]:
    """Each remark once, with the populations or scenarios that it is about unless it is about all."""
    sources: dict[str, list[Series]] = defaultdict(list)
    for found in findings:
        for sentence in getattr(found, kind).sentences:
            sources[sentence].append(found.series)
    everyone = [found.series for found in findings]
    for sentence, some in sources.items():
        populations = dict.fromkeys(one.population for one in some)
        if len(some) == len(everyone):
            yield sentence
        elif len(some) == sum(one.population in populations for one in everyone):
            yield f"{', '.join(populations)}: {sentence}"
        else:
            yield f"{', '.join(_name(one, everyone) for one in some)}: {sentence}"


def _name(series: Series, everyone: list[Series]) -> str:
    alone = all(other.population == series.population for other in everyone)
    return series.scenario if alone else f"{series.scenario} ({series.population})"


def _unlike_runs(findings: Sequence[Findings]) -> Iterator[str]:
    everyone = [found.series for found in findings]
    firsts: dict[str, Series] = {}
    definitions: dict[str, dict[str, Any]] = {}
    for series in everyone:
        name, first = _name(series, everyone), firsts.setdefault(series.population, series)
        if series.baseline != BASELINE:
            yield (
                f"Scenario {name} differs from {first.scenario} in more than its intervention. Its baseline is "
                f"'{series.baseline}', and the scenarios are not ranked against each other."
            )
        if series.draws().keys() != first.draws().keys():
            yield (
                f"Scenarios {name} and {first.scenario} have different input draws, so their means differ by "
                "chance as well. They are ranked on the draws that all scenarios have, if any."
            )
        definition = {key: value for key, value in series.traits.items() if key.startswith("intervention.")}
        if definitions.setdefault(series.scenario, definition) != definition:
            yield f"Scenario '{series.scenario}' is not defined alike in all populations. Check that their sum is meant."
    if len(versions := set().union(*(found.versions for found in findings))) > 1:
        yield f"The jobs were run by different releases of vivarium_blame: {', '.join(sorted(versions))}."


def _interval_notes(separate: list[Draws]) -> list[str]:
    notes = []
    for draws in separate:
        if (count := len(draws.numbers)) > 1:
            notes.append(
                f"Values are means of {count:,} input draws, and intervals run from their 2.5th to their 97.5th percentile."
            )
            if count < ENOUGH_DRAWS:
                notes.append(
                    f"With only {count} draws, an interval is little more than their range, and is likely to be "
                    f"too narrow. Use {ENOUGH_DRAWS} draws or more for a 95% interval to quote."
                )
            if draws.engine == MICROSIM:
                notes.append("The microsimulation's intervals also hold each draw's Monte Carlo error.")
            continue
        source = (
            "the inputs' central values"
            if draws.numbers == [None]
            else f"input draw {draws.numbers[0]} alone"
        )
        notes.append(f"Results rest on {source}, so they leave out uncertainty in the inputs.")
        if draws.engine == MICROSIM:
            notes.append("The microsimulation's 95% intervals show Monte Carlo error only.")
    return list(dict.fromkeys(notes))


def _describe(found: Findings) -> dict[str, Any]:
    series = found.series
    return {
        "population": series.population,
        "scenario": series.scenario,
        "baseline": series.baseline,
        "engines": series.engines,
        "draws": sum(draw is not None for draw in series.draws()),
        "jobs": len(series.pairs),
        "package_versions": sorted(found.versions),
        "gaps": list(found.gaps.sentences),
        "settings": series.record.settings,
        "model": series.record.model,
    }
