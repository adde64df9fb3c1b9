"""Splitting national rates among groups by their rate ratios, so that the groups add back to the nation.

A group's rate is the nation's, times its ratio, over the mean ratio of those at risk. The groups with higher
rates dwindle as a cohort ages, so that mean is followed along each cohort's baseline, year by year.
"""

from dataclasses import dataclass, replace

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES, CHRONIC, MORTALITY
from vivarium_blame.epidemiology.numerics import NEGLIGIBLE, rate_for_survival
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.lifetable.all_causes import LifeTable
from vivarium_blame.memo import Memo
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.trends import Trends, read_column

_NATIONS = Memo(size=3)


def mean_rate_ratios(
    groups: tuple[Tables, ...], trends: Trends, cohorts: Cohorts
) -> dict[tuple[str, str], np.ndarray]:
    """The mean ratio of those at risk, by cause and column, and then by [year, cohort].

    Every group's model asks for the same means, and so the work is done once.
    """
    cells = [it.tolist() for it in (cohorts.years, cohorts.sex, cohorts.first_age)]
    key = repr((groups[0].digest, trends, cells, cohorts.last_age))
    return _NATIONS.get(key, lambda: _Nation(groups, trends, replace(cohorts)).mean_ratios())


@dataclass(frozen=True)
class _Nation:
    """All the groups' baselines at central values. Arrays are by [group, year, cohort]."""

    groups: tuple[Tables, ...]
    trends: Trends
    cohorts: Cohorts

    def mean_ratios(self) -> dict[tuple[str, str], np.ndarray]:
        keys, people = self.groups[0].rate_ratios, np.array([self.cohorts.sizes(it) for it in self.groups])
        mortality, means = self._column(ALL_CAUSES, MORTALITY), {}
        if (ALL_CAUSES, MORTALITY) in keys:
            ratios = self._ratios(ALL_CAUSES, MORTALITY)
            means[ALL_CAUSES, MORTALITY] = _of_mortality(people, mortality[0] * self.cohorts.present, ratios)
            mortality = mortality * ratios / means[ALL_CAUSES, MORTALITY]
        table = LifeTable.of(people[:, None], self.cohorts.present, mortality)
        for cause, column in keys:
            if cause in self.groups[0].diseases:
                means |= {} if (cause, column) in means else self._of_disease(cause, table)
            elif (cause, column) not in means:
                means[cause, column] = _mean(self._ratios(cause, column), table.person_years)
        return means

    def _of_disease(self, cause: str, table: LifeTable) -> dict[tuple[str, str], np.ndarray]:
        """A chronic disease's mean ratios: among the susceptible for incidence, and else among its cases."""
        first = self.groups[0]
        ratios = {column: self._ratios(cause, column) for name, column in first.rate_ratios if name == cause}
        means = {column: _mean(own, table.entering) for column, own in ratios.items()}
        names = [it for it in ("prevalence", *CHRONIC.rate_columns) if it in first.diseases[cause]]
        columns = {name: self._column(cause, name) for name in names}

        def split(column: str, year: int) -> np.ndarray:
            values = columns[column][:, year]
            return values * ratios[column][:, year] / means[column][year] if column in ratios else values

        ill = split("prevalence", 0)
        for year in range(len(self.cohorts.years)):
            ill = np.where(self.cohorts.entry >= year, split("prevalence", year), ill).clip(0, 1)
            for column in ratios.keys() - {"prevalence"}:
                at_risk = (1 - ill if column == "incidence" else ill) + NEGLIGIBLE  # So that there is a mean.
                means[column][year] = _mean(ratios[column][:, year], table.entering[:, year] * at_risk)
            flows = CHRONIC.step({it: split(it, year) for it in names[1:]}).flows(np.array([1 - ill, ill]))
            ill = flows[:, 1].sum(0)
        return {(cause, column): mean for column, mean in means.items()}

    def _column(self, cause: str, name: str) -> np.ndarray:
        return np.array([read_column(it, self.trends, self.cohorts, cause, name) for it in self.groups])

    def _ratios(self, cause: str, name: str) -> np.ndarray:
        return np.array([self.cohorts.along(it.rate_ratios[cause, name]) for it in self.groups])


def _mean(ratios: np.ndarray, people: np.ndarray) -> np.ndarray:
    return np.average(ratios, axis=0, weights=people + (people.sum(0) == 0))


def _of_mortality(people: np.ndarray, national: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """The mean ratio at which as many survive each year as in the nation, by [year, cohort]."""
    means, shares = np.empty_like(national), people / people.sum(0)
    for year, rate in enumerate(national):
        own = ratios[:, year]
        reference = rate_for_survival(shares, own, rate)
        means[year] = np.divide(rate, reference, out=_mean(own, shares), where=rate > NEGLIGIBLE)
        surviving = shares * np.exp(-rate * own / means[year])
        shares = surviving / surviving.sum(0)
    return means
