"""From a model and its branches to checked jobs, with a baseline for every scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from pathlib import Path
from typing import Any

from vivarium_blame import limits
from vivarium_blame.blame.engines import MICROSIM, STRATIFIED
from vivarium_blame.blame.stratified import too_many_strata
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.io.nested import flatten, merged, nest
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.draws.uncertainty import draw_tables
from vivarium_blame.results.pairs import FEWER_STRATA
from vivarium_blame.runner.branches import Keyspace, read_branches
from vivarium_blame.runner.checking import check
from vivarium_blame.runner.jobs import Branch, Checked, Job, describe_branch, overrides
from vivarium_blame.runner.options import parse_engine, parse_strata, shared
from vivarium_blame.runner.specification import for_each_group, read_specification
from vivarium_blame.runner.work import Work
from vivarium_blame.store.compatibility import (
    SCENARIO,
    Definition,
    baseline_definition,
    definition_of,
    differing_keys,
    fingerprint,
    reporting_definition,
)

OPEN_SECTIONS = ("blame.", "mortality.reservations.", "mortality.exposure_ranges.")
"""Where a branch may set a key that the model does not. Their readers check the spelling."""
YEARS = ("time.start.year", "time.end.year")

Listed = list[tuple[dict[str, Any], Checked]]


@dataclass(frozen=True)
class Plan:
    """The jobs of a run, and what to tell its reader about them. ``checked`` parallels the branches."""

    work: Work
    keyspace: Keyspace
    checked: list[Checked]
    warnings: list[str]
    notes: list[str]

    def jobs(self) -> Iterator[Job]:
        branches = [
            Branch(configuration, checked.record, checked.components)
            for configuration, checked in zip(self.keyspace.branches, self.checked, strict=True)
        ]
        for draw, seed, branch in product(self.keyspace.draws, self.keyspace.seeds, branches):
            yield Job(branch, draw, seed)


def make_plan(
    model: Path,
    branches: Path | None,
    engine: str,
    by: str | Sequence[str] | None,
    configuration: Mapping[str, Any] | None = None,
) -> Plan:
    """Check a model under each of its branches, and list its jobs. Nothing is run or written."""
    engines = parse_engine(engine)
    specification, is_simulated = read_specification(model, configuration), MICROSIM in engines
    keyspace = read_branches(branches, specification["configuration"]) if branches else Keyspace([{}], [], [])
    by_group = [for_each_group(specification["configuration"], branch) for branch in keyspace.branches]
    keyspace = replace(keyspace, branches=list(chain(*by_group)))
    if is_simulated:
        keyspace = replace(keyspace, branches=_with_own_samples(specification, keyspace.branches))
    if not branches:
        own = check(specification, keyspace.branches[0], str(model), is_simulated)
        keyspace = replace(keyspace, draws=[own.record.input_draw], seeds=[own.record.random_seed])
    if not is_simulated:
        keyspace = replace(keyspace, seeds=keyspace.seeds[:1])
    _check_size(keyspace)
    files = f"{model} with {branches}" if branches else str(model)
    rows: list[int] = []

    def checked(branch: dict[str, Any]) -> Checked:
        place = f"{files}, {describe_branch(branch)}" if branch else files
        first_job = overrides(branch, keyspace.draws[0], keyspace.seeds[0])
        is_checked = not branches and branch == keyspace.branches[0]
        found = own if is_checked else check(specification, first_job, place, is_simulated)
        refuse(f"{place}: {problem}" for problem in _problems(found, keyspace, engines))
        if closed_form := found.record.closed_form:
            rows.append(closed_form.keep(parse_strata(by)).blame.size)
        return _without_arrays(found)

    listed = [(branch, checked(branch)) for branch in keyspace.branches]
    scenarios = [(branch, found) for branch, found in listed if not found.record.is_baseline]
    refuse(f"{files}: {problem}" for problem in _problems_together(scenarios))
    runs = sum(len(keyspace.seeds) if name == MICROSIM else 1 for name in engines)
    limits.check_limit(
        sum(rows) * runs * len(keyspace.draws), limits.BLAME_ROWS, "rows of blame", FEWER_STRATA
    )

    chosen = scenarios
    if is_simulated:
        chosen = listed + [(branch, checked(branch)) for branch in _lacking_baselines(listed)]
    keyspace = replace(keyspace, branches=_with_same_keys(chosen))
    _check_size(keyspace)
    warnings, notes = _on_scenarios_left_out(specification, branches, listed)
    own_strata = shared(found.record.settings["by"] for _, found in scenarios)
    work = Work(specification, engines, parse_strata(by, own_strata), keyspace.draws[0], min(keyspace.seeds))
    return Plan(work, keyspace, [found for _, found in chosen], [*keyspace.warnings, *warnings], notes)


def _with_own_samples(specification: dict[str, Any], branches: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Focus each scenario's sample on it alone, which is more precise than sharing one.

    Each then needs a baseline of its own, and a listed one would go unused.
    """
    kept = []
    for branch in branches:
        keys = flatten(merged(specification["configuration"], branch))
        if keys.get("blame.sampling") != "focused" or keys.get("blame.focus"):
            kept.append(branch)
        elif (scenario := str(keys.get(SCENARIO, BASELINE))) != BASELINE:
            kept.append(merged(branch, {"blame": {"focus": [scenario]}}))
    return kept or branches


def _on_scenarios_left_out(
    specification: dict[str, Any], branches: Path | None, listed: Listed
) -> tuple[list[str], list[str]]:
    """A warning if the branches pass over the model's selected scenario, and a note for any others."""
    if not branches or not any(SCENARIO in flatten(branch) for branch, _ in listed):
        return [], []
    section = specification["configuration"].get("intervention", {})
    selected = str(section.get("scenario", BASELINE))
    run = {BASELINE, *(str(flatten(branch)[SCENARIO]) for branch, _ in listed)}
    others = sorted(set(section.get("scenarios") or ()) - run - {selected})
    where = f"under intervention.scenario in {branches.name}"
    warnings = [f"The model selects the scenario '{selected}', which is not run. To run it, list it {where}."]
    notes = [
        f"These scenarios of the model are not run, as they are not listed {where}: {', '.join(others)}."
    ]
    return warnings if selected not in run else [], notes if others else []


def _check_size(keyspace: Keyspace) -> None:
    limits.check_limit(len(keyspace), limits.JOBS, "jobs", "Use fewer draws, seeds or branches.")


def _without_arrays(checked: Checked) -> Checked:
    """A checked branch without its results and cached rates, which for many would fill the memory."""
    if model := checked.model:
        model = replace(model, cohorts=replace(model.cohorts))
    return replace(checked, record=checked.record.without_arrays(), model=model)


def _problems(checked: Checked, keyspace: Keyspace, engines: Sequence[str]) -> Iterator[str]:
    if checked.model:
        tables = checked.model.tables
        offered = [set(draws.numbers) for draws in tables.draws.values()]
        lacking = (draw for draw in keyspace.draws if any(draw not in numbers for numbers in offered))
        try:
            draw_tables(tables, {}, next(lacking, None))
        except BlameError as error:
            yield from error.problems
        if engines == (STRATIFIED,) and (reason := too_many_strata(checked.model)):
            yield f"{reason} Or use --engine microsim."
        return
    if MICROSIM not in engines:
        yield "it is not a model of tables, so it has no life table. Use --engine microsim."
    known = flatten(checked.record.model["configuration"]).keys() - checked.unknown_keys
    for key in checked.unknown_keys:
        if not key.startswith(OPEN_SECTIONS):
            yield (
                f"the model has no key {key}. {suggest(key, known)} "
                "If it is spelt right, give it a value in the model too."
            )


def _problems_together(scenarios: Listed) -> Iterator[str]:
    """The problems for which the outputs would be refused, once all the jobs had run."""
    if not scenarios:
        yield "only the baseline would run, so there is nothing to compare. Select another scenario too."
    seen: dict[tuple[str, Definition], dict[str, Any]] = {}
    for branch, found in scenarios:
        own = definition_of(found.record)
        if (twin := seen.setdefault((found.record.scenario, own), branch)) is not branch:
            yield (
                f"the branches ({describe_branch(twin)}) and ({describe_branch(branch)}) are the same model, "
                "as they differ only in what their scenario does not use. Remove one."
            )
        _, first = next(iter(seen))
        shared = {key for key, _ in reporting_definition((*first, *own))}
        for key in sorted(differing_keys([first, own])):
            if key in shared or key in YEARS:
                yield f"the branches differ in {key}, so they cannot be reported together. Run them apart."


def _lacking_baselines(listed: Listed) -> Iterator[dict[str, Any]]:
    """A baseline's branch for each distinct model and sample of people that has none."""

    def kind(checked: Checked) -> tuple:
        record = checked.record
        return (
            baseline_definition(definition_of(record)),
            fingerprint(record),
            checked.model and checked.model.measures,
        )

    covered = {kind(found) for _, found in listed if found.record.is_baseline}
    for branch, found in listed:
        if kind(found) not in covered:
            covered.add(kind(found))
            yield merged(branch, found.record.settings["baseline"])


def _with_same_keys(chosen: Listed) -> list[dict[str, Any]]:
    """The branches, all stating the keys that an added baseline brought, so that their tables are alike."""
    keys = dict.fromkeys(key for branch, _ in chosen for key in flatten(branch))
    filled = []
    for branch, found in chosen:
        configuration = found.record.model["configuration"]
        given, resolved = flatten(branch), flatten(configuration)
        lacking = {key: resolved[key] for key in keys if key in resolved and key not in given}
        filled.append(merged(branch, nest(lacking, configuration)))
    return filled
