"""What the jobs of one population and scenario found. Every pair of runs becomes results through here."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from vivarium_blame.blame.engines import LIFETABLE, MICROSIM
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.unknown_errors import with_deciding_simulants
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.draws.drawn_inputs import DrawnInputs
from vivarium_blame.results.draws import Average, Draws
from vivarium_blame.store.compatibility import definition_of
from vivarium_blame.store.record import Record, pair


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
    seeds
        The number of jobs in each input draw.

    Attributes
    ----------
    baseline
        The name of its baseline, which the scenarios of a population share if they have the same one.
    is_rival
        Whether it is an alternative to its population's first scenario.
    """

    def __init__(
        self, first: Record, scenario: str, engines: Collection[str], seeds: Mapping[int | None, int]
    ) -> None:
        # Its arrays would otherwise be held for every scenario at once.
        self.record = replace(first, ledger=None, closed_form=None, reservations=None, drawn_inputs=None)
        self.population, self.scenario, self.seeds = first.population, scenario, seeds
        self.definition = definition_of(first)
        self.years, self.measures = span(first)
        self.baseline, self.is_rival = BASELINE, True
        self.averages = {engine: Average(seeds) for engine in engines}
        self.notes, self.warnings, self.gaps = DistinctSentences(), DistinctSentences(), DistinctSentences()
        self.versions: set[str] = set()
        self.drawn: dict[int | None, DrawnInputs] = {}
        self.reservations: pd.DataFrame | None = None

    def add(self, record: Record, baseline: Record | None) -> list[Estimate]:
        """Take in one job, and return each engine's estimate from it."""
        estimates = []
        self._note(record)
        if record.drawn_inputs:
            self.drawn[record.input_draw] = record.drawn_inputs
        if LIFETABLE in self.averages and record.closed_form:
            estimates.append(record.closed_form)
        if MICROSIM in self.averages and baseline:
            estimates.append(pair(baseline, record))
            self._note(baseline)
            slots = pd.concat([self.reservations, pd.DataFrame(record.reservations)])
            merges = {"width": "max", "overflow": "sum", "simulant_steps": "sum"}
            self.reservations = slots.groupby(["cause", "sex", "age"], as_index=False).agg(merges)
        for estimate in estimates:
            self.averages[estimate.engine].add(estimate, record.input_draw)
        return estimates

    @cached_property
    def draws(self) -> dict[str, Draws]:
        """By engine, once all the jobs are in."""
        inputs = self._inputs()
        found = {
            name: replace(it.finish(self.population, self.scenario), inputs=inputs)
            for name, it in self.averages.items()
        }
        if microsim := found.get(MICROSIM):
            # Stock diseases beside the tables have rows in the microsimulation alone.
            rows = microsim.mean.measures, microsim.mean.diseases
            life_table = found[LIFETABLE].select(*rows).mean if LIFETABLE in found else None
            found[MICROSIM] = replace(microsim, mean=with_deciding_simulants(microsim.mean, life_table))
        return found

    def _inputs(self) -> dict[str, np.ndarray]:
        if self.drawn.keys() != self.seeds.keys():
            return {}
        drawn = [self.drawn.pop(draw) for draw in self.seeds]
        by_name = [dict(zip(it.names, it.values, strict=True)) for it in drawn]
        return {name: np.array([of_draw[name] for of_draw in by_name]) for name in drawn[0].names}

    def _note(self, record: Record) -> None:
        self.notes.add(record.notes)
        self.warnings.add(record.warnings)
        self.gaps.add(record.gaps)
        self.versions.add(record.package_version)


def span(record: Record) -> tuple[list[int], list[str]]:
    """A job's first and last years, and its measures."""
    if record.closed_form:
        years, measures = record.closed_form.years, record.closed_form.measures
    else:
        assert record.ledger is not None
        years, measures = record.ledger.grid.years, record.ledger.measures
    return [int(years[0]), int(years[-1])], measures
