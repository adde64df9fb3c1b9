"""Effects: how a categorical risk, a continuous risk or a disease acts on one rate of a cause."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TypeVar

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.inputs.tables import ALL_CAUSES, NO_LAG, DoseResponse, Lag, RateTable, Tables
from vivarium_blame.lifetable.burdens import Course
from vivarium_blame.lifetable.calibration import Key
from vivarium_blame.lifetable.continuous import Curve, LogLinear, Response
from vivarium_blame.lifetable.exposure import Exposure
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.continuous import ContinuousExposure


@dataclass(frozen=True, eq=False)
class Effect:
    """A source, the rate that it acts on, and the lag. Each kind of source adds its own response.

    In a scenario the rate is scaled by the mean relative risk over the baseline's, averaged over the lag.
    """

    source: str
    cause: str
    rate: str
    lag: Lag

    @property
    def key(self) -> Key:
        return self.cause, self.rate


@dataclass(frozen=True, eq=False)
class CategoricalEffect(Effect):
    """The effect of a categorical risk, whose ``table`` has a relative risk for each state."""

    table: RateTable


@dataclass(frozen=True, eq=False)
class ContinuousEffect(Effect):
    """The effect of a continuous risk. The rows of its ``response`` are by sex and then age."""

    response: Response

    def relative_risk(
        self, exposure: ContinuousExposure, year: int, cohort: np.ndarray, unchanged: np.ndarray
    ) -> np.ndarray:
        """People's own, with the changes and the lag. ``unchanged`` is from ``exposure.unchanged``."""
        return exposure.relative_risk(self.response, self.lag, year, cohort, unchanged)

    def mean_relative_risk(self, baseline: ContinuousExposure) -> np.ndarray:
        """By [year, cohort], on the scale of ``relative_risk``."""
        return baseline.mean_relative_risk(self.key, self.response)


@dataclass(frozen=True, eq=False)
class Link(Effect):
    """The effect of a chronic disease, whose cases carry a relative risk."""

    table: RateTable
    cohorts: Cohorts

    @cached_property
    def relative_risk(self) -> np.ndarray:
        """By [year, cohort]."""
        return self.cohorts.along(self.table)

    def multiplier(self, baseline: Course, scenario: Course) -> np.ndarray:
        excess = self.relative_risk - 1
        return ratio(1 + scenario.mid_year * excess, 1 + baseline.mid_year * excess, 1.0)


E = TypeVar("E", bound=Effect)


def effects_of(tables: Tables, cohorts: Cohorts) -> Iterator[Effect]:
    """All the tables' effects. A relative risk on all causes is none: it only decides who survives."""
    for name, risk in tables.risks.items():
        for key, table in risk.relative_risks.items():
            if key[0] != ALL_CAUSES:
                yield CategoricalEffect(name, *key, risk.lags.get(key, NO_LAG), table)
    for name, continuous in tables.continuous_risks.items():
        for key, given in continuous.responses.items():
            yield ContinuousEffect(name, *key, given.lag, _response(given))
    for name, links in tables.links.items():
        for key, table in links.items():
            yield Link(name, *key, NO_LAG, table, cohorts)


def generations(tables: Tables) -> Iterator[list[str]]:
    """The chronic diseases in groups, each of which is linked only from those before it."""
    sources: dict[str, set[str]] = {name: set() for name in tables.diseases}
    for source, links in tables.links.items():
        for cause in sources.keys() & {cause for cause, _ in links}:
            sources[cause].add(source)
    order = TopologicalSorter(sources)
    order.prepare()
    while ready := order.get_ready():
        yield sorted(ready)
        order.done(*ready)


def categorical_multipliers(
    effects: Iterable[CategoricalEffect], cohorts: Cohorts, baseline: Exposure, scenario: Exposure
) -> dict[Effect, np.ndarray]:
    """One risk's. Each year of a lag sets this year's relative risks against that earlier year's shares."""
    found: dict[Effect, np.ndarray] = {}
    for lag, alike in _by_lag(effects).items():
        tables, gains = [effect.table for effect in alike], np.zeros((len(alike), *cohorts.present.shape))
        for delay in range(lag.start, min(lag.end + 1, len(cohorts.years))):
            before, after = (
                cohorts.means(tables, _delayed(arm.shares, delay)) for arm in (baseline, scenario)
            )
            gains += ratio(after - before, before)
        found.update(zip(alike, 1 + gains / len(lag.years), strict=True))
    return found


def continuous_multipliers(
    effects: Iterable[ContinuousEffect], scenario: ContinuousExposure
) -> dict[Effect, np.ndarray]:
    """One risk's. Those with the same lag share their integrals' nodes."""
    found: dict[Effect, np.ndarray] = {}
    for lag, alike in _by_lag(effects).items():
        by_key = scenario.multipliers({effect.key: effect.response for effect in alike}, lag)
        found.update((effect, by_key[effect.key]) for effect in alike)
    return found


def _by_lag(effects: Iterable[E]) -> Mapping[Lag, list[E]]:
    groups = defaultdict(list)
    for effect in effects:
        groups[effect.lag].append(effect)
    return groups


def _delayed(shares: np.ndarray, years: int) -> np.ndarray:
    """Before the start the shares are 0, in the baseline and the scenario alike."""
    return np.concatenate([np.zeros_like(shares[:years]), shares[:-years]]) if years else shares


def _response(given: DoseResponse) -> Response:
    values, bounds = given.relative_risk.values, (given.minimum.values.ravel(), given.maximum.values.ravel())
    if given.per is None:
        return Curve(np.array(given.points), values.reshape(-1, len(given.points)), *bounds)
    return LogLinear((np.log(np.where(values > 0, values, 1)) / given.per.values).ravel(), *bounds)
