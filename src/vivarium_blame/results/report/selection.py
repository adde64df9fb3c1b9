"""Which rows of the results a sentence, table or figure is about, and which measures it speaks of."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.blame.engines import ENGINE_NAMES, LIFETABLE
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import DEATHS, DIRECT_DEATHS, MEASURES, Measure, Place
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.intervals import LIFETIME, span
from vivarium_blame.results.report.words import (
    Scale,
    as_worded,
    disease_name,
    largest_first,
    summed_over,
    yardstick,
)
from vivarium_blame.store.summaries import Summaries

KEYS = ("scenario", "population", "engine", "horizon", "discounted")
UNSCALED = Scale()
STILL_AVERTED = 0.05
"""A run lasts a lifetime if no more than this share of the deaths that it postpones have yet to come."""
YEARS_TO_COME = 0.01
"""So it does if the years gained in it are within this share of all that ever will be."""


@dataclass(frozen=True)
class Selection:
    """One scenario in one population, by one engine and over one horizon.

    Attributes
    ----------
    lifetimes
        The horizons that last a lifetime. All scenarios share them, so that their tables are alike.
    """

    summaries: Summaries
    lifetimes: frozenset[int]
    scenario: str
    population: str
    engine: str
    horizon: int
    discounted: bool = False

    def rows(self, table: str, **wanted: Any) -> pd.DataFrame:
        """Its rows of a table. ``wanted`` narrows them further, or with None takes every value of a key."""
        own = {key: getattr(self, key) for key in KEYS if key in self.summaries.tables[table]}
        return self.summaries.rows(table, **{key: it for key, it in (own | wanted).items() if it is not None})

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Its totals over all diseases by measure, signed as they are worded."""
        return as_worded(self.rows("summary", disease=TOTAL)).set_index("measure")

    @property
    def engines(self) -> list[str]:
        """All the engines that ran for it, its own first."""
        return sorted(set(self.rows("summary", engine=None)["engine"]), key=lambda it: _rank(it, self.engine))

    @property
    def is_lifetime(self) -> bool:
        return self.horizon in self.lifetimes

    def measures(self, place: Place) -> list[Measure]:
        """The measures that are shown in a place, whether or not these results have them."""
        return [
            measure
            for measure in MEASURES.values()
            if (measure.wording.lifetime_place if self.is_lifetime else measure.wording.place) >= place
        ]

    @property
    def leading(self) -> list[Measure]:
        """The measures of its answer and its figures."""
        return [measure for measure in self.measures(Place.ANSWER) if measure.name in self.totals.index]

    @property
    def yardstick(self) -> Measure:
        return yardstick(self.totals.index)

    @property
    def gain(self) -> float:
        """Its total by the yardstick."""
        return float(self.totals["value"][self.yardstick.name])

    def ranked(self, rows: pd.DataFrame, column: str = "disease") -> list[str]:
        """The names in a column, by their size in the yardstick. The total is left out."""
        rows = rows[(rows["measure"] == self.yardstick.name) & (rows[column] != TOTAL)]
        return largest_first(rows.set_index(column)["value"])

    def split_diseases(self, rows: pd.DataFrame) -> tuple[list[str], str]:
        """The diseases that these rows of the summary blame, and a sentence that names the rest."""
        blamed = set(rows["disease"][(rows["value"] != 0) | rows["monte_carlo_error"].isna()])
        order = list(dict.fromkeys([*self.ranked(rows[rows["engine"] == self.engine]), *self.ranked(rows)]))
        rest = [self.disease(name) for name in order if name not in blamed]
        separator = "; " if any("," in name for name in rest) else ", "
        return [name for name in order if name in blamed], f"Exactly 0: {separator.join(rest)}." * bool(rest)

    @property
    def name(self) -> str:
        return self.summaries.name(self.scenario, self.population)

    @property
    def basis(self) -> str:
        """How its numbers were found, as in ``20 years, undiscounted, by the microsimulation``."""
        return f"{summed_over(self.horizon, self.discounted)}, by the {ENGINE_NAMES[self.engine]}"

    def disease(self, name: str) -> str:
        return disease_name(name, self.summaries.labels)

    def heading(self, measure: Measure, scale: Scale = UNSCALED) -> str:
        return scale.heading(measure.wording.title, self.summaries.currency * measure.is_money)


def selections(summaries: Summaries) -> list[Selection]:
    """Each population's scenarios over the whole run, the best first, and the sum of the populations first.

    Each is by the best engine, unless that did not run for it.
    """
    ran = summaries.tables["summary"][["scenario", "population", "engine"]].drop_duplicates()
    rank = {engine: _rank(engine, summaries.best_engine) for engine in ENGINE_NAMES}
    ran = ran.sort_values("engine", key=lambda engines: engines.map(rank), kind="stable")
    found = [
        Selection(summaries, frozenset(), scenario, population, engine, summaries.horizon)
        for scenario, population, engine in ran.drop_duplicates(["scenario", "population"]).itertuples(
            index=False
        )
    ]
    lifetimes = _lifetimes(found)
    found.sort(key=lambda it: (it.population != ALL_POPULATIONS, it.population, -it.gain))
    return [replace(it, lifetimes=lifetimes) for it in found]


def _rank(engine: str, best: str) -> int:
    """An engine's place: the best first, and otherwise the classical life table last."""
    return 0 if engine == best else 2 if engine == LIFETABLE else 1


def _lifetimes(everything: list[Selection]) -> frozenset[int]:
    """The horizons that outlast those whom any scenario saves, so that deaths averted mean little."""
    horizons = map(int, everything[0].summaries.tables["summary"]["horizon"].unique())
    moving = [it for it in everything if it.rows("summary", measure=DIRECT_DEATHS.name)["value"].any()]
    return frozenset(
        n for n in horizons if moving and all(_outlasts(replace(it, horizon=n)) for it in moving)
    )


def _outlasts(selection: Selection) -> bool:
    """Whether nearly all of those who are saved have died since, or else have passed the last age."""
    rows = selection.rows("summary")
    deaths = rows["value"][rows["disease"] != TOTAL].abs().groupby(rows["measure"]).sum()
    if deaths.get(DEATHS.name, 0) < STILL_AVERTED * deaths[DIRECT_DEATHS.name]:
        return True
    years = selection.rows("life_expectancy", engine=None).set_index(["engine", "measure"])
    in_all, so_far = (years["value"][years["over"] == over] for over in (LIFETIME, span(selection.horizon)))
    return bool(in_all.any()) and np.allclose(so_far.reindex(in_all.index), in_all, YEARS_TO_COME, 0)
