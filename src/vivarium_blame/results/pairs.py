"""Pairs of ledger files, sorted into the scenarios whose jobs are averaged."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from vivarium_blame import limits
from vivarium_blame.blame.engines import MICROSIM
from vivarium_blame.blame.grid import cell_strata
from vivarium_blame.blame.paired.stratification import stratify
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.findings import Findings
from vivarium_blame.store.compatibility import differing_keys, reporting_definition, rival_definition
from vivarium_blame.store.record import Record
from vivarium_blame.store.results_folder import BLAME

FEWER_STRATA = "Keep fewer strata, as in --by sex; the summaries do not depend on them."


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


def arrange(
    pairs: Sequence[Pair], engines: Collection[str], by: Collection[str]
) -> dict[Findings, list[Pair]]:
    """The empty findings of each population and scenario, with its pairs in order of draw and seed.

    This reads the first job of each, and refuses those that cannot be reported together, or are too large.
    """
    refuse(_reserved_names(pairs))
    ordered = sorted(
        pairs, key=lambda job: (job.population, job.scenario, job.input_draw or 0, job.random_seed)
    )
    arranged: dict[Findings, list[Pair]] = {}
    total = 0
    for (_, scenario), group in groupby(ordered, lambda job: (job.population, job.scenario)):
        jobs = list(group)
        first = Record.read(jobs[0].path)
        rows = _rows_of_blame(first, jobs, engines, by)
        found = Findings(first, scenario, list(rows), Counter(job.input_draw for job in jobs))
        arranged[found], total = jobs, total + sum(rows.values())
        _refuse_unlike(next(iter(arranged)), found, arranged)
        _name_baseline(found, arranged)
    limits.check_limit(total, limits.BLAME_ROWS, f"rows of {BLAME}", FEWER_STRATA)
    return arranged


def _reserved_names(pairs: Sequence[Pair]) -> Iterator[str]:
    populations = {job.population for job in pairs}
    if len(populations) > 1 and ALL_POPULATIONS in populations:
        yield f"'{ALL_POPULATIONS}' names the sum of the populations. Give blame.population another name."
    if any(job.scenario == BASELINE for job in pairs):
        yield f"A scenario cannot be named '{BASELINE}'. Give it another name."


def _rows_of_blame(
    first: Record, jobs: list[Pair], engines: Collection[str], by: Collection[str]
) -> dict[str, int]:
    """By each of the ``engines`` that a scenario has results from: its rows in the table of cells."""
    draws = len({job.input_draw for job in jobs})
    rows = {it.engine: draws * it.keep(by).blame.size for it in first.life_tables if it.engine in engines}
    if MICROSIM in engines and jobs[0].baseline and (ledger := first.ledger):
        strata = cell_strata(stratify(ledger)[0].grid)
        cells = len(set(zip(*(strata[name] for name in by), strict=True))) or 1
        diseases = len(ledger.causes) + (not ledger.closed) + (ledger.own_cost is not None)
        rows[MICROSIM] = len(jobs) * len(ledger.measures) * diseases * cells
    if not rows:
        raise BlameError(
            f"Scenario '{jobs[0].scenario}' of '{first.population}' has no results from the engine "
            f"{' or '.join(engines)}. The life table needs a model of tables, and the microsimulation needs "
            "a run of the baseline."
        )
    return rows


def _refuse_unlike(first: Findings, other: Findings, jobs: dict[Findings, list[Pair]]) -> None:
    shared = [(("years", str(it.years)), *reporting_definition(it.definition)) for it in (first, other)]
    if keys := sorted(differing_keys(shared)):
        raise BlameError(
            f"{jobs[first][0].path} and {jobs[other][0].path} cannot be reported together: they differ in "
            f"{keys[0]} ({' and '.join(dict(own).get(keys[0], 'unset') for own in shared)}). "
            "Report them separately, or run them again from one model."
        )


def _name_baseline(own: Findings, jobs: dict[Findings, list[Pair]]) -> None:
    """Name a scenario's baseline, given the others that have ``jobs``.

    Rivals that simulate different samples are ranked together, but each sample has its own totals.
    """
    path = jobs[own][0].baseline
    siblings = [other for other in jobs if other.population == own.population and other is not own]
    rivals = [
        other
        for other in siblings
        if (rival_definition(other.definition), other.measures)
        == (rival_definition(own.definition), own.measures)
        or (path is not None and any(job.baseline == path for job in jobs[other]))
    ]
    if siblings:
        own.is_rival = any(other.is_rival for other in rivals)
        shared = (other.baseline for other in rivals if _sample(other) == _sample(own))
        own.baseline = next(shared, f"{BASELINE} of {own.scenario}")


def _sample(findings: Findings) -> str:
    return findings.record.fingerprint.get("sample", "") if MICROSIM in findings.engines else ""
