"""Pairs of ledger files, sorted into the scenarios whose jobs are averaged."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from vivarium_blame.blame.engines import LIFETABLE, MICROSIM
from vivarium_blame.blame.grid import cell_strata
from vivarium_blame.blame.paired.stratification import stratify
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.findings import Findings
from vivarium_blame.store.compatibility import differing_keys, reporting_definition, rival_definition
from vivarium_blame.store.record import Record


@dataclass(frozen=True)
class Pair:
    """A scenario's ``ledger`` file and its baseline's. A job of the life table alone needs no ``baseline``.

    ``scenario`` is the name shown in results. Pairs with one name and population have the same definition.
    """

    population: str
    scenario: str
    input_draw: int | None
    random_seed: int
    path: Path
    baseline: Path | None


@dataclass(frozen=True)
class ScenarioJobs:
    """One scenario's pairs in order of draw and seed, its share of the blame table, and its findings."""

    pairs: list[Pair]
    rows: int
    findings: Findings


def arrange(pairs: Sequence[Pair], engines: Collection[str], by: Collection[str]) -> list[ScenarioJobs]:
    """Sort pairs by population and scenario. This reads the first job of each."""
    refuse(_reserved_names(pairs))
    ordered = sorted(
        pairs, key=lambda job: (job.population, job.scenario, job.input_draw or 0, job.random_seed)
    )
    arranged: list[ScenarioJobs] = []
    for _, own in groupby(ordered, lambda job: (job.population, job.scenario)):
        jobs = _begin(list(own), engines, by)
        if arranged:
            _refuse_unlike(arranged[0], jobs)
        _name_baseline(
            jobs, [other for other in arranged if other.findings.population == jobs.findings.population]
        )
        arranged.append(jobs)
    return arranged


def _reserved_names(pairs: Sequence[Pair]) -> Iterator[str]:
    populations = {job.population for job in pairs}
    if len(populations) > 1 and ALL_POPULATIONS in populations:
        yield f"'{ALL_POPULATIONS}' names the sum of the populations. Give blame.population another name."
    if any(job.scenario == BASELINE for job in pairs):
        yield f"A scenario cannot be named '{BASELINE}'. Give it another name."


def _begin(pairs: list[Pair], engines: Collection[str], by: Collection[str]) -> ScenarioJobs:
    first, record = pairs[0], Record.read(pairs[0].path)
    seeds = Counter(job.input_draw for job in pairs)
    rows: dict[str, int] = {}
    if LIFETABLE in engines and record.closed_form:
        rows[LIFETABLE] = len(seeds) * record.closed_form.keep(by).blame.size
    if MICROSIM in engines and first.baseline and (ledger := record.ledger):
        strata = cell_strata(stratify(ledger)[0].grid)
        cells = len(set(zip(*(strata[name] for name in by), strict=True))) or 1
        diseases = len(ledger.causes) + (not ledger.closed) + (ledger.own_cost is not None)
        rows[MICROSIM] = len(pairs) * len(ledger.measures) * diseases * cells
    if not rows:
        raise BlameError(
            f"Scenario '{first.scenario}' of '{first.population}' has no results from the engine "
            f"{' or '.join(engines)}. The life table needs a model of tables, and the microsimulation needs "
            "a run of the baseline."
        )
    return ScenarioJobs(pairs, sum(rows.values()), Findings(record, first.scenario, rows, seeds))


def _refuse_unlike(*both: ScenarioJobs) -> None:
    shared = [
        (("years", str(jobs.findings.years)), *reporting_definition(jobs.findings.definition))
        for jobs in both
    ]
    if keys := sorted(differing_keys(shared)):
        raise BlameError(
            f"{' and '.join(str(jobs.pairs[0].path) for jobs in both)} cannot be reported together: "
            f"they differ in {keys[0]} "
            f"({' and '.join(dict(own).get(keys[0], 'unset') for own in shared)}). "
            "Report them separately, or run them again from one model."
        )


def _name_baseline(jobs: ScenarioJobs, siblings: list[ScenarioJobs]) -> None:
    """Rivals that simulate different samples are ranked together, but each sample has its own totals."""
    own, path = jobs.findings, jobs.pairs[0].baseline
    rivals = [
        other.findings
        for other in siblings
        if (rival_definition(other.findings.definition), other.findings.measures)
        == (rival_definition(own.definition), own.measures)
        or (path is not None and any(job.baseline == path for job in other.pairs))
    ]
    if siblings:
        own.is_rival = any(other.is_rival for other in rivals)
        shared = (other.baseline for other in rivals if _sample(other) == _sample(own))
        own.baseline = next(shared, f"{BASELINE} of {own.scenario}")


def _sample(findings: Findings) -> str:
    return findings.record.fingerprint.get("sample", "") if MICROSIM in findings.averages else ""
