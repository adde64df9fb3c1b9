"""Giving each finished job its name and its baseline."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vivarium_blame.blame.engines import MICROSIM, STRATIFIED
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.results.pairs import Pair
from vivarium_blame.runner.finished_jobs import results_folders, usable_records
from vivarium_blame.runner.jobs import describe_draw_and_seed
from vivarium_blame.runner.options import parse_strata, shared
from vivarium_blame.store.compatibility import (
    FINGERPRINT_HINTS,
    Definition,
    Fingerprint,
    baseline_definition,
    definition_of,
    differing_keys,
    fingerprint,
    first_difference,
    rival_definition,
)
from vivarium_blame.store.record import Record

MOST_NAMED = 10
REPORT_ADVICE = "Run those jobs again, or leave them out with --allow-missing."


@dataclass(frozen=True)
class Matched:
    """The pairs in some folders, the strata that all of them have, and what their reader should be told."""

    pairs: list[Pair]
    strata: tuple[str, ...]
    warnings: Sequence[str]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class _Variant:
    """What the jobs of one branch share, whatever their draw and seed. ``engine`` is their costliest."""

    population: str
    scenario: str
    is_baseline: bool
    engine: str
    strata: tuple[str, ...]
    definition: Definition


@dataclass(frozen=True, slots=True)
class _Job:
    """A finished job, as far as matching needs to know it."""

    path: Path
    variant: _Variant
    draw: int | None
    seed: int
    fingerprint: Fingerprint

    def __str__(self) -> str:
        return f"'{self.variant.scenario}', {describe_draw_and_seed(self.draw, self.seed)} ({self.path})"


def find_pairs(
    folders: Sequence[Path], *, allow_missing: bool = False, advice: str = REPORT_ADVICE
) -> Matched:
    """Every scenario's job in ``folders``, with its baseline. Unusable jobs are refused, with ``advice``."""
    unusable: list[str] = []
    warnings: list[str] = []
    places = sorted({results for folder in folders for results in results_folders(folder)})
    variants: dict[_Variant, _Variant] = {}
    jobs = [
        _job(path, record, variants) for place in places for path, record in usable_records(place, unusable)
    ]
    scenarios = [job for job in jobs if not job.variant.is_baseline]
    labels = _labels({job.variant for job in scenarios})
    refuse(_conflicts(scenarios, labels))

    warnings += [
        f"The runs of population '{variant.population}' have different inputs, and are shown as different "
        "scenarios. If they are different populations, name each with blame.population."
        for variant, label in labels.items()
        if re.search(r"[( ](inputs|input_data.artifact_path)=", label)
    ]

    baselines = _Baselines(job for job in jobs if job.variant.is_baseline)
    pairs = []
    for job in scenarios:
        try:
            baseline = baselines.of(job, warnings) if job.variant.engine == MICROSIM else None
        except BlameError as error:
            unusable.append(f"Unpaired: {job}. {error}")
        else:
            pairs.append(
                Pair(job.variant.population, labels[job.variant], job.draw, job.seed, job.path, baseline)
            )
    pairs.sort(key=lambda pair: (pair.population, pair.scenario, pair.input_draw or 0, pair.random_seed))
    unusable = unusable or list(_holes(pairs))
    if not pairs:
        if unusable:
            raise BlameError(f"{_listing(unusable)}\nRun those jobs again.")
        raise BlameError("These results hold only baselines. Name the folder of a scenario's run too.")
    if unusable and not allow_missing:
        raise BlameError(f"{_listing(unusable)}\n{advice}")
    if unusable:
        warnings.append(f"These results are incomplete, and may be biased. {_listing(unusable)}")
    return Matched(pairs, shared(variant.strata for variant in labels), sorted(set(warnings)))


def _job(path: Path, record: Record, variants: dict[_Variant, _Variant]) -> _Job:
    tables = record.life_tables
    variant = _Variant(
        record.population,
        record.scenario,
        record.is_baseline,
        MICROSIM if record.ledger else tables[0].engine,
        tuple(tables[0].strata) if tables else parse_strata(None, record.settings["by"]),
        definition_of(record),
    )
    # Jobs share one copy of their variant, so that each takes little memory.
    return _Job(
        path,
        variants.setdefault(variant, variant),
        record.input_draw,
        record.random_seed,
        fingerprint(record),
    )


def _labels(variants: set[_Variant]) -> dict[_Variant, str]:
    """Each scenario's name, followed by whatever sets it apart from the others in its population."""
    peers: dict[tuple[str, ...], list[Definition]] = defaultdict(list)
    for variant in variants:
        peers[variant.population, variant.scenario].append(variant.definition)
        peers[variant.population,].append(rival_definition(variant.definition))
    differing = {group: differing_keys(members) for group, members in peers.items()}
    labels = {}
    for variant in variants:
        keys = differing[variant.population, variant.scenario] | differing[variant.population,]
        values = dict(variant.definition)
        shown = [f"{_shortest(key, keys)}={values.get(key, 'unset')}" for key in sorted(keys)]
        labels[variant] = f"{variant.scenario} ({', '.join(shown)})" if shown else variant.scenario
    return labels


def _conflicts(jobs: list[_Job], labels: dict[_Variant, str]) -> Iterator[str]:
    """Jobs that would be counted twice, or averaged with jobs of another kind."""
    seen: dict[tuple, _Job] = {}
    for job in jobs:
        name = (job.variant.population, labels[job.variant])
        if (twin := seen.setdefault((*name, job.draw, job.seed), job)) is not job:
            yield f"The job {twin} is also at {job.path}. Name only one of the two runs' folders."
        elif (first := seen.setdefault(name, job)).variant.definition != job.variant.definition:
            yield f"Different models share the name '{name[1]}': {first.path} and {job.path}. Rename one."
    for kinds, problem in (
        ({job.variant.engine == MICROSIM: job for job in jobs}, "only one of them ran the microsimulation"),
        ({job.variant.engine == STRATIFIED: job for job in jobs}, "they ran different engines"),
        ({job.draw is None: job for job in jobs}, "central values cannot be averaged with draws"),
    ):
        if len(kinds) > 1:
            yield f"{kinds[True]} and {kinds[False]} do not go together: {problem}. Report them separately."


class _Baselines:
    """The finished jobs of baselines, among which each scenario's job finds its own."""

    def __init__(self, jobs: Iterable[_Job]) -> None:
        self.jobs: dict[tuple, list[_Job]] = defaultdict(list)
        self.kinds: dict[str, set[Definition]] = defaultdict(set)
        for job in jobs:
            self.jobs[job.variant.population, job.draw, job.seed].append(job)
            self.kinds[job.variant.population].add(baseline_definition(job.variant.definition))

    def of(self, job: _Job, warnings: list[str]) -> Path:
        population, wanted = job.variant.population, baseline_definition(job.variant.definition)
        candidates = self.jobs[population, job.draw, job.seed]
        if not candidates:
            raise BlameError(f"No baseline of population '{population}' has its draw and seed.")

        def distance(other: _Job) -> tuple[int, bool, bool]:
            keys = differing_keys([wanted, baseline_definition(other.variant.definition)])
            return len(keys), other.fingerprint != job.fingerprint, other.path.parent != job.path.parent

        nearest = min(candidates, key=distance)
        if part := first_difference(job.fingerprint, nearest.fingerprint):
            raise BlameError(
                f"It differs from its baseline, {nearest.path}, in {part}. {FINGERPRINT_HINTS[part]}"
            )
        if keys := sorted(differing_keys([wanted, baseline_definition(nearest.variant.definition)])):
            # psimulate makes the baseline's branch state the intervention's keys too, often as zeros.
            if len(self.kinds[population]) > 1 or not all(key.startswith("intervention.") for key in keys):
                raise BlameError(
                    f"It differs from the nearest baseline, {nearest.path}, in {', '.join(keys)}. "
                    "Give both the same, or put what switches the intervention off under blame.baseline."
                )
            warnings.append(
                f"'{job.variant.scenario}' also differs from its baseline in {', '.join(keys)}, "
                "which is taken as part of the intervention. If it is, add it to blame.baseline."
            )
        return nearest.path


def _holes(pairs: list[Pair]) -> Iterator[str]:
    """The jobs that some scenarios lack. All are compared and summed within a draw, so all need the same."""
    draws = dict.fromkeys(pair.input_draw for pair in pairs)
    seeds: dict[str, set[tuple[int | None, int]]] = defaultdict(set)
    found: dict[tuple[str, str], set[tuple[int | None, int]]] = defaultdict(set)
    for pair in pairs:
        seeds[pair.population].add((pair.input_draw, pair.random_seed))
        found[pair.population, pair.scenario].add((pair.input_draw, pair.random_seed))
    for (population, scenario), own in found.items():
        absent = [describe_draw_and_seed(*job) for job in sorted(seeds[population] - own)]
        drawn = {draw for draw, _ in seeds[population]}
        for job in absent + [f"draw {draw}" for draw in draws if draw not in drawn]:
            yield f"Missing: '{scenario}' of population '{population}' lacks {job}, which others have."


def _listing(unusable: list[str]) -> str:
    more = [f"and {len(unusable) - MOST_NAMED:,} more"] if len(unusable) > MOST_NAMED else []
    head = f"{len(unusable):,} {'job' if len(unusable) == 1 else 'jobs'} cannot be used:"
    return "\n- ".join([head, *unusable[:MOST_NAMED], *more])


def _shortest(key: str, keys: set[str]) -> str:
    """The last two parts of a key, if no other key ends with them."""
    tail = ".".join(key.split(".")[-2:])
    return key if any(other != key and f".{other}".endswith(f".{tail}") for other in keys) else tail
