"""One engine's answer for one scenario and its baseline, cell by cell."""

from dataclasses import dataclass, replace

import numpy as np

HEALTH = ("deaths", "direct_deaths", "person_years", "halys")
INTERVENTION = "intervention"
UNMATCHED = "unmatched"
TOTAL = "total"


@dataclass(frozen=True)
class Grid:
    """The years and cohorts of a run. ``sex`` indexes ``SEXES``, and ``present`` is by [year, cohort]."""

    years: np.ndarray
    sex: np.ndarray
    year_of_birth: np.ndarray
    present: np.ndarray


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
        """Add the intervention's fixed cost and its cost per person-year, on a row of their own."""
        if cost is None:
            return self
        row = np.zeros_like(self.blame[:, :1])
        person_years = self.totals[1, self.measures.index("person_years")]
        row[self.measures.index("expenditure"), 0] = cost[0] + cost[1] * person_years
        totals = self.totals.copy()
        totals[1] += row[:, 0]
        blame = np.concatenate([self.blame, row], axis=1)
        return replace(self, diseases=[*self.diseases, INTERVENTION], blame=blame, totals=totals)
