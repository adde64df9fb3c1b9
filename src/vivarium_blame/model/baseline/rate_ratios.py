"""Splitting national rates among groups by their rate ratios, so that the groups add back to the nation.

A group's rate is the nation's, times its ratio, over the mean ratio of those at risk. The groups with higher
rates dwindle as a cohort ages, so that mean is followed along each cohort's baseline, year by year.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from vivarium_blame.inputs.tables import ALL_CAUSES, Tables
from vivarium_blame.lifetable.burdens import CHRONIC_RATES, FATAL_AT_ONSET
from vivarium_blame.lifetable.cohorts import LifeTable, life_table
from vivarium_blame.lifetable.step import exact_step, follow
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.trends import Trends, read_column

MORTALITY = "mortality_rate"
NEWTON_STEPS = 6
NEARLY_NOBODY = 1e-12
"""Where nobody is at risk, this share of everyone is taken to be, so that a mean still has a value."""


@dataclass(frozen=True)
class Nation:
    """All the groups' baselines along some cohorts, at the inputs' central values.

    Its arrays are by [group, year, cohort]. Two with the same ``key`` are the same.
    """

    key: str
    groups: tuple[Tables, ...] = field(compare=False)
    trends: Trends = field(compare=False)
    cohorts: Cohorts = field(compare=False)

    @classmethod
    def of(cls, groups: tuple[Tables, ...], trends: Trends, cohorts: Cohorts) -> "Nation":
        """Every group's model asks for the same one, and so the work is done once."""
        cells = [it.tolist() for it in (cohorts.years, cohorts.sex, cohorts.first_age)]
        key = repr((groups[0].digest, trends, cells, cohorts.last_age))
        return _first_like(cls(key, groups, trends, replace(cohorts)))

    @cached_property
    def mean_ratios(self) -> dict[tuple[str, str], np.ndarray]:
        """By cause and column, and then by [year, cohort]."""
        keys, people = self.groups[0].rate_ratios, np.array([self.cohorts.sizes(it) for it in self.groups])
        mortality, means = self._column(ALL_CAUSES, MORTALITY), {}
        if (ALL_CAUSES, MORTALITY) in keys:
            ratios = self._ratios(ALL_CAUSES, MORTALITY)
            means[ALL_CAUSES, MORTALITY] = _of_mortality(people, mortality[0] * self.cohorts.present, ratios)
            mortality = mortality * ratios / means[ALL_CAUSES, MORTALITY]
        table = life_table(people[:, None], self.cohorts.present, mortality, np.zeros(1))
        for cause, column in keys:
            if cause in self.groups[0].diseases:
                means |= {} if (cause, column) in means else self._of_disease(cause, table)
            elif (cause, column) not in means:
                means[cause, column] = _mean(self._ratios(cause, column), table.person_years)
        return means

    def _of_disease(self, cause: str, table: LifeTable) -> dict[tuple[str, str], np.ndarray]:
        """Incidence is a rate among those without the disease, and the others are among its cases."""
        first = self.groups[0]
        ratios = {column: self._ratios(cause, column) for name, column in first.rate_ratios if name == cause}
        means = {column: _mean(own, table.entering) for column, own in ratios.items()}
        columns = {
            name: self._column(cause, name)
            for name in ("prevalence", *CHRONIC_RATES, FATAL_AT_ONSET)
            if name in first.diseases[cause]
        }

        def split(column: str, year: int) -> np.ndarray:
            values = columns[column][:, year] if column in columns else np.zeros(1)
            return values * ratios[column][:, year] / means[column][year] if column in ratios else values

        ill = split("prevalence", 0)
        for year in range(len(self.cohorts.years)):
            ill = np.where(self.cohorts.entry >= year, split("prevalence", year), ill).clip(0, 1)
            for column in ratios.keys() - {"prevalence"}:
                at_risk = (1 - ill if column == "incidence" else ill) + NEARLY_NOBODY
                means[column][year] = _mean(ratios[column][:, year], table.entering[:, year] * at_risk)
            _, ill = follow(exact_step(*(split(it, year) for it in (*CHRONIC_RATES, FATAL_AT_ONSET))), ill)
        return {(cause, column): mean for column, mean in means.items()}

    def _column(self, cause: str, name: str) -> np.ndarray:
        return np.array([read_column(it, self.trends, self.cohorts, cause, name) for it in self.groups])

    def _ratios(self, cause: str, name: str) -> np.ndarray:
        return np.array([self.cohorts.along(it.rate_ratios[cause, name]) for it in self.groups])


@lru_cache(maxsize=3)
def _first_like(nation: Nation) -> Nation:
    return nation


def _mean(ratios: np.ndarray, people: np.ndarray) -> np.ndarray:
    return np.average(ratios, axis=0, weights=people + (people.sum(0) == 0))


def _of_mortality(people: np.ndarray, national: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """The mean ratio at which as many survive each year as in the nation, by Newton's method."""
    means, shares = np.empty_like(national), people / people.sum(0)
    for year, rate in enumerate(national):
        own = ratios[:, year]
        reference = rate / _mean(own, shares)
        for _ in range(NEWTON_STEPS):
            surviving = shares * np.exp(-reference * own)
            reference = reference + (np.log(surviving.sum(0)) + rate) / _mean(own, surviving)
        means[year] = np.divide(rate, reference, out=_mean(own, shares), where=rate > NEARLY_NOBODY)
        surviving = shares * np.exp(-rate * own / means[year])
        shares = surviving / surviving.sum(0)
    return means
