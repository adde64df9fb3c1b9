"""One engine's answer for one scenario and its baseline, cell by cell."""

from dataclasses import dataclass, field, replace

import numpy as np

from vivarium_blame.model.baseline.cohorts import Cohorts

INTERVENTION = "intervention"
UNMATCHED = "unmatched"
TOTAL = "total"


@dataclass(frozen=True)
class Grid:
    """The years and cohorts of a run. ``sex`` indexes ``SEXES``, and ``present`` is by [year, cohort].

    ``categories`` names each cohort's category in each of a model's own stratifications.
    """

    years: np.ndarray
    sex: np.ndarray
    year_of_birth: np.ndarray
    present: np.ndarray
    categories: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, cohorts: Cohorts) -> "Grid":
        return cls(cohorts.years, cohorts.sex, cohorts.year_of_birth, cohorts.present)


@dataclass(frozen=True)
class Outcome:
    """Blame by [measure, disease, year, cohort], and totals by [baseline or scenario, measure, year, cohort].

    Direct deaths exist only as a difference, so the baseline's are 0.
    """

    grid: Grid
    measures: list[str]
    diseases: list[str]
    blame: np.ndarray
    totals: np.ndarray

    def with_own_cost(self, cost: np.ndarray | None) -> "Outcome":
        """Add the intervention's cost, on a row of its own.

        ``cost`` holds the fixed cost, that of a person-year and, if any, that of a person alive on 1 January.
        """
        if cost is None:
            return self
        row = np.zeros_like(self.blame[:, :1])
        deaths, years = (self.totals[1, self.measures.index(name)] for name in ("deaths", "person_years"))
        units = np.array([np.ones_like(years), years, years + deaths / 2])
        row[self.measures.index("expenditure"), 0] = (cost * units[: len(cost)]).sum(0)
        totals = self.totals.copy()
        totals[1] += row[:, 0]
        blame = np.concatenate([self.blame, row], axis=1)
        return replace(self, diseases=[*self.diseases, INTERVENTION], blame=blame, totals=totals)
