"""From a model and its branches to checked jobs, with a baseline for every scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from vivarium_blame import limits
from vivarium_blame.analysis.folders import baseline_traits, describe_branch, traits
from vivarium_blame.analysis.series import REPORTING
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.nested import merged
from vivarium_blame.inputs.uncertainty import draw_tables
from vivarium_blame.runner.branches import Keyspace, flatten, nest, read_branches
from vivarium_blame.runner.checking import Checked, check
from vivarium_blame.runner.jobs import Branch, Job, overrides
from vivarium_blame.runner.specification import read_specification
from vivarium_blame.runner.work import Work

OPEN_SECTIONS = ("blame.", "mortality.reservations.", "mortality.exposure_ranges.")
"""Where a branch may set a key that the model does not. Their readers check the spelling."""
UNSEEN = "The life table does not see"


@dataclass(frozen=True)
class Plan:
    """``checked`` runs parallel to the keyspace's branches."""

    work: Work
    keyspace: Keyspace
    checked: list[Checked]
    warnings: list[str]

    def jobs(self) -> Iterator[Job]:
        branches = [
            Branch(configuration, checked.record)
            for configuration, checked in zip(self.keyspace.branches, self.checked, strict=True)
        ]
        for draw, seed, branch in product(self.keyspace.draws, self.keyspace.seeds, branches):
            yield Job(branch, draw, seed)


def make_plan(
    model: Path,
    branches: Path | None,
    engine: str,
    by: Sequence[str],
    configuration: Mapping[str, Any] | None = None,
) -> Plan:
    specification = read_specification(model, configuration)
    keyspace = read_branches(branches) if branches else None
    _check_size(keyspace, engine)
    own = check(specification, {}, str(model))
    if keyspace is None:
        keyspace = Keyspace([{}], [own.record.input_draw], [own.record.random_seed])
    if engine == "lifetable" and own.model is None:
        raise BlameError(f"{model} is not a model of tables, so it has no life table. Use --engine microsim.")
    if own.model is None:
        refuse(f"{branches}: {problem}" for problem in _unknown_keys(keyspace.branches[0], own))

    rows_by_job = 0

    def checked(branch: dict[str, Any]) -> Checked:
        nonlocal rows_by_job
        found = own
        if branches or branch:
            place = f"{branches or model}, {describe_branch(branch)}"
            found = check(specification, overrides(branch, keyspace.draws[0], keyspace.seeds[0]), place)
            _check_draws(found, keyspace, place)
        if closed_form := found.record.closed_form:
            rows_by_job += closed_form.keep(by).blame.size
        return _without_arrays(found)

    listed = [(branch, checked(branch)) for branch in keyspace.branches]
    refuse(f"{branches}: {problem}" for problem in _repeats(listed))
    scenarios = [(branch, found) for branch, found in listed if not found.record.is_baseline]
    if not scenarios:
        raise BlameError(
            f"{branches or model} runs only the baseline, so there is nothing to compare. "
            "Set intervention.scenario to another scenario."
        )
    refuse(f"{branches}: {problem}" for problem in _unlike([found for _, found in scenarios]))
    runs = {"lifetable": 1, "microsim": len(keyspace.seeds), "both": 1 + len(keyspace.seeds)}[engine]
    mend = "Keep fewer strata, as in --by sex; the summaries do not depend on them."
    limits.check_limit(rows_by_job * runs * len(keyspace.draws), limits.BLAME_ROWS, "rows of blame", mend)
    warnings = list(keyspace.warnings)
    if engine == "lifetable":
        chosen, seeds = scenarios, keyspace.seeds[:1]
        warnings += [gap for _, found in scenarios for gap in found.record.gaps if gap.startswith(UNSEEN)]
    else:
        chosen, seeds = list(listed), keyspace.seeds
        covered = {_baseline_key(found) for _, found in listed if found.record.is_baseline}
        for branch, found in scenarios:
            if _baseline_key(found) not in covered:
                covered.add(_baseline_key(found))
                baseline = merged(branch, found.record.settings["baseline"])
                chosen.append((baseline, checked(baseline)))
    final = replace(keyspace, branches=_with_same_keys(chosen), seeds=seeds)
    _check_size(final, engine)
    work = Work(specification, is_simulated=engine != "lifetable", by=tuple(by))
    return Plan(work, final, [found for _, found in chosen], warnings)


def _check_size(keyspace: Keyspace | None, engine: str) -> None:
    if keyspace is not None:
        jobs = len(keyspace) // (len(keyspace.seeds) if engine == "lifetable" else 1)
        limits.check_limit(jobs, limits.JOBS, "jobs", "Use fewer draws, seeds or branches.")


def _without_arrays(checked: Checked) -> Checked:
    """Copying a model drops the rates that it has cached, which for many branches would fill the memory."""
    model = checked.model and replace(checked.model, source=replace(checked.model.source))
    return replace(checked, record=replace(checked.record, closed_form=None), model=model)


def _unlike(scenarios: list[Checked]) -> Iterator[str]:
    """What the outputs would refuse, once all the jobs had run."""
    shared = ("time.start.year", "time.end.year", *(f"blame.{key}" for key in REPORTING))
    first, *others = (set(traits(found.record)) for found in scenarios)
    for key in sorted({key for other in others for key, _ in first ^ other if key.startswith(shared)}):
        yield f"the branches differ in {key}, so they cannot be reported together. Run them separately."


def _unknown_keys(branch: dict[str, Any], own: Checked) -> Iterator[str]:
    """Stock components ignore a key that they do not know, which would make two branches the same."""
    known = flatten(own.record.model["configuration"])
    for key in flatten(branch):
        if key not in known and not key.startswith(OPEN_SECTIONS):
            yield f"the model has no key {key}. {suggest(key, known)}"


def _check_draws(checked: Checked, keyspace: Keyspace, place: str) -> None:
    if checked.model is None:
        return
    tables = checked.model.tables
    offered = [set(draws.numbers) for draws in tables.draws.values()]
    lacking = (draw for draw in keyspace.draws if any(draw not in numbers for numbers in offered))
    try:
        draw_tables(tables, {}, next(lacking, None))
    except BlameError as error:
        raise BlameError(f"{place}: {error}") from None


def _repeats(listed: list[tuple[dict[str, Any], Checked]]) -> Iterator[str]:
    seen: dict[tuple, dict[str, Any]] = {}
    for branch, found in listed:
        twin = seen.setdefault((found.record.scenario, traits(found.record)), branch)
        if twin is not branch and not found.record.is_baseline:
            yield (
                f"the branches ({describe_branch(twin)}) and ({describe_branch(branch)}) are the same model, "
                "as they differ only in what their scenario does not use. Remove one."
            )


def _baseline_key(checked: Checked) -> tuple:
    """Branches with equal keys share a baseline."""
    return baseline_traits(traits(checked.record)), checked.model and checked.model.measures


def _with_same_keys(chosen: list[tuple[dict[str, Any], Checked]]) -> list[dict[str, Any]]:
    """An added baseline may bring keys. The others then state them too, so that all tables are alike."""
    keys = dict.fromkeys(key for branch, _ in chosen for key in flatten(branch))
    filled = []
    for branch, found in chosen:
        given, resolved = flatten(branch), flatten(found.record.model["configuration"])
        filled.append(merged(branch, nest({key: resolved[key] for key in keys if key not in given})))
    return filled
