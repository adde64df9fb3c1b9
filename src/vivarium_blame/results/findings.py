"""What the jobs of one population and scenario found. Every pair of runs becomes results through here."""

import re
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from vivarium_blame.blame.engines import ENGINES, LIFE_TABLES, LIFETABLE, MICROSIM, STRATIFIED
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.unknown_errors import with_deciding_simulants
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.draws.drawn_inputs import DrawnInputs
from vivarium_blame.results.draws import Draws
from vivarium_blame.store.compatibility import definition_of
from vivarium_blame.store.record import Record, pair
from vivarium_blame.store.summaries import NO_KNOWN_GAPS


class DistinctSentences:
    """Sentences from many jobs, without those that differ from an earlier job's only in their numbers."""

    def __init__(self) -> None:
        self.sentences: dict[str, None] = {}
        self.patterns: set[str] = set()

    def add(self, sentences: list[str]) -> None:
        new = {text: re.sub(r"\d[\d,.]*", "0", text) for text in sentences if text not in self.sentences}
        self.sentences |= {text: None for text, pattern in new.items() if pattern not in self.patterns}
        self.patterns.update(new.values())


class Findings:
    """The sums and remarks of one population and scenario, gathered job by job.

    Parameters
    ----------
    first
        The record of its first job, which describes them all.
    scenario
        Its name in results, which tells apart branches of one scenario.
    engines
        Those whose results are wanted, if the jobs have them.
    seeds
        The number of jobs in each input draw.

    Attributes
    ----------
    baseline
        The name of its baseline, which the scenarios of a population share if they have the same one.
    is_rival
        Whether it is an alternative to its population's first scenario.
    solved
        By life table: the draws for which some job has given it.
    central_totals
        Those of the one job that has any.
    """

    def __init__(
        self, first: Record, scenario: str, engines: Collection[str], seeds: Mapping[int | None, int]
    ) -> None:
        self.record = first.without_arrays()  # They would otherwise be held for every scenario at once.
        self.population, self.scenario, self.engines, self.seeds = first.population, scenario, engines, seeds
        self.definition = definition_of(first)
        self.years, self.measures = first.years, first.measures
        self.baseline, self.is_rival = BASELINE, True
        self.solved: dict[str, set[int | None]] = {engine: set() for engine in LIFE_TABLES}
        self.central_totals: dict[str, dict[str, float]] = {}
        self.notes, self.warnings, self.gaps = DistinctSentences(), DistinctSentences(), DistinctSentences()
        self.versions: set[str] = set()
        self.reservations: pd.DataFrame | None = None
        self._drawn: dict[int | None, DrawnInputs] = {}
        once = dict.fromkeys(seeds, 1)
        self._draws = {
            it: Draws(self.population, scenario, once if it in LIFE_TABLES else seeds) for it in ENGINES
        }

    def add(self, record: Record, baseline: Record | None) -> list[Estimate]:
        """Take in one job, and return its new estimates. A life table counts once in a draw."""
        draw, estimates = record.input_draw, []
        self._note(record)
        self.central_totals |= record.central_totals
        if record.drawn_inputs:
            self._drawn[draw] = record.drawn_inputs
        for table in record.life_tables:
            if table.engine in self.engines and draw not in self.solved[table.engine]:
                estimates.append(table)
            self.solved[table.engine].add(draw)
        if MICROSIM in self.engines and baseline:
            estimates.append(pair(baseline, record))
            self._note(baseline)
            slots = pd.concat([self.reservations, pd.DataFrame(record.reservations)])
            merges = {"width": "max", "overflow": "sum", "simulant_steps": "sum"}
            self.reservations = slots.groupby(["cause", "sex", "age"], as_index=False).agg(merges)
        for estimate in estimates:
            self._draws[estimate.engine].add(estimate, draw)
        return estimates

    @cached_property
    def draws(self) -> dict[str, Draws]:
        """The results of each engine that gave every draw, once all the jobs are in."""
        partial = {engine for engine, draws in self.solved.items() if len(draws) < len(self.seeds)}
        found = {engine: it for engine, it in self._draws.items() if it.by_draw and engine not in partial}
        inputs = self._inputs()
        for draws in found.values():
            draws.inputs = inputs
        if microsim := found.get(MICROSIM):
            # Stock diseases beside the tables have rows in the microsimulation alone.
            rows = microsim.mean.measures, microsim.mean.diseases
            reference = found.get(STRATIFIED) or found.get(LIFETABLE)
            microsim.mean = with_deciding_simulants(
                microsim.mean, reference.select(*rows)[0] if reference else None
            )
        return found

    @property
    def unmeasured(self) -> list[str]:
        """The reasons for which the microsimulation may differ from the life tables by unknown amounts."""
        classical = self.draws.get(LIFETABLE) if MICROSIM in self.draws else None
        # Format 1 has a bound, the overlap, in place of some of the known gaps.
        lacks_gaps = classical and not classical.mean.sums.keys() & {"dependence", "overlap"}
        return [*self.gaps.sentences, *([NO_KNOWN_GAPS] if lacks_gaps else [])]

    def _inputs(self) -> dict[str, np.ndarray]:
        if self._drawn.keys() != self.seeds.keys():
            return {}
        drawn = [self._drawn.pop(draw) for draw in self.seeds]
        by_name = [dict(zip(it.names, it.values, strict=True)) for it in drawn]
        return {name: np.array([of_draw[name] for of_draw in by_name]) for name in drawn[0].names}

    def _note(self, record: Record) -> None:
        self.notes.add(record.notes)
        self.warnings.add(record.warnings)
        self.gaps.add(record.gaps)
        self.versions.add(record.package_version)
