"""The conclusions of a run: its tables, notes and warnings, from the findings of every scenario."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from vivarium_blame._version import __version__
from vivarium_blame.blame.engines import ENGINE_NAMES, ENGINES, LIFE_TABLES, LIFETABLE, MICROSIM
from vivarium_blame.blame.unknown_errors import blank_unknown
from vivarium_blame.epidemiology.measures import EXPENDITURE
from vivarium_blame.model.checks.baseline import as_frame
from vivarium_blame.model.configuration.calendar import steps_per_year
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results import economics, intervals, remarks
from vivarium_blame.results.caveats import classical_caveats
from vivarium_blame.results.draws import Draws, add_up
from vivarium_blame.results.findings import Findings
from vivarium_blame.results.inequality import inequality
from vivarium_blame.results.sensitivity import sensitivity
from vivarium_blame.store.compatibility import REPORTING
from vivarium_blame.store.summaries import TABLES, Summaries

INEQUALITY_ROW = ["engine", "scenario", "measure", "index", "group", "disease", "over", "discounted"]


def conclude(
    findings: Sequence[Findings], warnings: Sequence[str] = (), notes: Sequence[str] = ()
) -> Summaries:
    """The summaries of a run. ``warnings`` and ``notes`` come before those of the findings."""
    settings = {key: value for key, value in findings[0].record.settings.items() if key in REPORTING}
    separate = [found.draws[engine] for engine in ENGINES for found in findings if engine in found.draws]
    is_whole = not remarks.missing_groups(findings)
    are_groups = all(found.record.groups for found in findings)
    sums, sum_warnings = _sum_populations(separate if is_whole else [], independent=are_groups)
    everything = sorted([*separate, *sums], key=lambda draws: ENGINES.index(draws.engine))
    tables = _tables(findings, everything, settings["willingness_to_pay"])
    caveats = list(classical_caveats(findings, summed=bool(sums)))
    own_warnings = [*caveats, *remarks.warnings(findings, tables["comparison"]), *sum_warnings]
    return Summaries(
        package_version=__version__,
        synthetic=any(found.record.synthetic for found in findings),
        years=findings[0].years,
        settings=settings,
        notes=[*notes, *remarks.notes(findings, summed=bool(sums))],
        warnings=list(dict.fromkeys([*warnings, *own_warnings])),
        runs=[_describe(found) for found in findings],
        labels={name: label for found in findings[::-1] for name, label in found.record.labels.items()},
        caveats=caveats,
        tables=tables,
    )


def _tables(
    findings: Sequence[Findings], everything: list[Draws], willingness_to_pay: float | None
) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    costed: dict[tuple[str, str], list[Draws]] = defaultdict(list)
    for draws in everything:
        parts["summary"].append(intervals.summary(draws))
        parts["life_expectancy"].append(intervals.life_expectancy(draws))
        parts["by_year"].append(intervals.by_year(draws))
        parts["by_age_and_sex"].append(intervals.by_age_and_sex(draws))
        parts["by_change"] += intervals.by_change(draws)
        if (ranking := sensitivity(draws, willingness_to_pay)) is not None:
            parts["sensitivity"].append(ranking)
        if EXPENDITURE.name in draws.mean.measures:
            costed[draws.engine, draws.population].append(draws)
            parts["plane"].append(economics.plane(draws))
    split = {found.population for found in findings if not found.is_rival}
    for (_, population), scenarios in costed.items():
        is_sum = all(found.population != population for found in findings)
        rivals = not split if is_sum else population not in split
        parts["cost_effectiveness"].append(
            economics.cost_effectiveness(scenarios, willingness_to_pay, rivals=rivals)
        )
        if rivals and (curves := economics.acceptability(scenarios, willingness_to_pay)) is not None:
            parts["acceptability"].append(curves)
    for found in findings:
        if {LIFETABLE, MICROSIM} <= found.draws.keys():
            steps = steps_per_year(float(found.record.model["configuration"]["time"]["step_size"]))
            parts["comparison"].append(intervals.comparison(found.draws, found.unmeasured, steps))
        if found.reservations is not None:
            parts["reservations"].append(
                found.reservations.assign(scenario=found.scenario, population=found.population)
            )
    for (population, baseline), found in {(it.population, it.baseline): it for it in findings}.items():
        if rows := found.record.baseline_check:
            parts["baseline_check"].append(as_frame(rows).assign(scenario=baseline, population=population))
    parts["inequality"] = list(_inequality(findings, everything))
    tables = {name: table.stack(parts[name]) for name, table in TABLES.items()}
    tables["inequality"] = tables["inequality"].drop_duplicates(INEQUALITY_ROW, ignore_index=True)
    for name in ("summary", "life_expectancy", "inequality"):
        if len(tables[name]):
            tables[name] = blank_unknown(tables[name], "monte_carlo_error")
    return tables


def _inequality(findings: Sequence[Findings], everything: list[Draws]) -> Iterator[pd.DataFrame]:
    """For each engine and scenario in which the groups were summed. Scenarios may repeat a baseline."""
    for total in everything if remarks.are_one_model(findings) else ():
        by_name = {found.population: found for found in findings if found.scenario == total.scenario}
        if total.population in by_name:
            continue
        record = findings[0].record
        own = [by_name[group] for group in record.groups]
        groups = [found.draws[total.engine] for found in own]
        is_shared = all(it.is_rival if total.engine in LIFE_TABLES else it.baseline == BASELINE for it in own)
        baseline = BASELINE if is_shared else f"{BASELINE} of {total.scenario}"
        if all("levels" in group.by_draw for group in groups):
            yield inequality(groups, baseline, is_ordered=record.groups_are_ordered)


def _sum_populations(separate: list[Draws], *, independent: bool) -> tuple[list[Draws], list[str]]:
    populations = {draws.population for draws in separate}
    groups: dict[tuple[str, str], list[Draws]] = defaultdict(list)
    for draws in separate if len(populations) > 1 else []:
        groups[draws.engine, draws.scenario].append(draws)
    sums, warnings = [], []
    for (engine, scenario), parts in groups.items():
        unsummed = f"Populations are not summed for scenario '{scenario}' in the {ENGINE_NAMES[engine]}"
        if lacking := populations - {part.population for part in parts}:
            warnings.append(f"{unsummed}, as there are none for {', '.join(sorted(lacking))}.")
        elif any(part.numbers != parts[0].numbers for part in parts):
            warnings.append(f"{unsummed}, as their input draws differ. Run the same draws for each.")
        else:
            sums.append(add_up(parts, independent=independent))
            if left := {measure for part in parts for measure in part.mean.measures} - set(
                sums[-1].mean.measures
            ):
                warnings.append(
                    f"The sum of the populations leaves out {' and '.join(sorted(left))}, which some lack."
                )
    return sums, warnings


def _describe(found: Findings) -> dict[str, Any]:
    return {
        "population": found.population,
        "scenario": found.scenario,
        "baseline": found.baseline,
        "engines": list(found.draws),
        "draws": sum(draw is not None for draw in found.seeds),
        "jobs": sum(found.seeds.values()),
        "package_versions": sorted(found.versions),
        "gaps": found.unmeasured,
        "settings": found.record.settings,
        "model": found.record.model,
    }
