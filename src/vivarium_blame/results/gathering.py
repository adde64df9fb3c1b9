"""The one pass over the jobs: cells go to the files, and sums are kept."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import pandas as pd

from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.results.draws import Draws, Tally
from vivarium_blame.results.pairs import Pair
from vivarium_blame.results.series import LIFETABLE, MICROSIM, ScenarioJobs
from vivarium_blame.store.cells import CellWriter
from vivarium_blame.store.record import Record, pair


class Remarks:
    """Sentences from many jobs, without those that differ from an earlier job's only in their numbers."""

    def __init__(self) -> None:
        self.sentences: dict[str, None] = {}
        self.patterns: set[str] = set()

    def add(self, sentences: list[str]) -> None:
        new = {text: re.sub(r"\d[\d,.]*", "0", text) for text in sentences if text not in self.sentences}
        self.sentences |= {text: None for text, pattern in new.items() if pattern not in self.patterns}
        self.patterns.update(new.values())


@dataclass
class Findings:
    """What is kept of a series once its jobs are read."""

    series: ScenarioJobs
    draws: dict[str, Draws] = field(default_factory=dict)
    notes: Remarks = field(default_factory=Remarks)
    warnings: Remarks = field(default_factory=Remarks)
    gaps: Remarks = field(default_factory=Remarks)
    versions: set[str] = field(default_factory=set)
    reservations: pd.DataFrame | None = None

    def note(self, record: Record) -> None:
        self.notes.add(record.notes)
        self.warnings.add(record.warnings)
        self.gaps.add(record.gaps)
        self.versions.add(record.package_version)

    def add_slots(self, record: Record) -> None:
        slots = pd.concat([self.reservations, pd.DataFrame(record.reservations)])
        merges = {"width": "max", "overflow": "sum", "simulant_steps": "sum"}
        self.reservations = slots.groupby(["cause", "sex", "age"], as_index=False).agg(merges)


@dataclass
class Gatherer:
    blame: CellWriter
    totals: CellWriter
    by: Collection[str]
    on_pair: Callable[[], None] | None
    baselines: set[tuple] = field(default_factory=set)

    def gather(self, series: ScenarioJobs) -> Findings:
        findings, draws = Findings(series), series.draws()
        tallies: dict[str, Tally] = {}
        for position, jobs in enumerate(draws.values()):
            for job in jobs:
                record = series.read(job)
                findings.note(record)
                estimates = []
                if LIFETABLE in series.engines and job is jobs[0]:
                    assert record.closed_form
                    estimates.append((record.closed_form, 1))
                if MICROSIM in series.engines and job.baseline:
                    baseline = Record.read(job.baseline)
                    estimates.append((pair(baseline, record), len(jobs)))
                    findings.note(baseline)
                    findings.add_slots(record)
                for estimate, seeds in estimates:
                    if estimate.engine not in tallies:
                        tallies[estimate.engine] = Tally(job.population, job.scenario, list(draws), estimate)
                    tallies[estimate.engine].add(estimate, position, seeds)
                    self._write(series, job, estimate.keep(self.by))
                if self.on_pair:
                    self.on_pair()
        findings.draws = {engine: tally.finish() for engine, tally in tallies.items()}
        return findings

    def _write(self, series: ScenarioJobs, job: Pair, estimate: Estimate) -> None:
        labels: dict[str, str | int | None] = {
            "engine": estimate.engine,
            "scenario": job.scenario,
            "population": job.population,
            "input_draw": job.input_draw,
            "random_seed": job.random_seed,
        }
        strata, measures = estimate.strata, estimate.measures
        self.blame.add(labels, strata, estimate.blame, measure=measures, disease=estimate.diseases)
        seed = job.random_seed if estimate.engine == MICROSIM else None
        key = (estimate.engine, series.baseline, job.population, job.input_draw, seed)
        if key not in self.baselines:
            self.baselines.add(key)
            self.totals.add(
                labels | {"scenario": series.baseline}, strata, estimate.totals[0], measure=measures
            )
        self.totals.add(labels, strata, estimate.totals[1], measure=measures)
