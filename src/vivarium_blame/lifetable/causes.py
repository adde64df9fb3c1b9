"""The life table's inputs: the rates of every cause in one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.lifetable.burdens import (
    MONEY,
    Burden,
    Columns,
    Course,
    acute_burden,
    chronic_burden,
    counted_chronic_burden,
    has_money,
)


@dataclass(frozen=True)
class Causes:
    """The rates of every cause in one scenario, by [year, cohort].

    Attributes
    ----------
    everyone
        The population table's columns, which are of all causes together.
    diseases
        Each disease's columns. Those of a disease that the scenario cannot reach are the baseline's object.
    courses
        Of the chronic diseases. A disease with no course is acute.
    other_impact
        The multiplier that changed exposures put on other causes' mortality.
    """

    everyone: Columns
    diseases: Mapping[str, Columns]
    courses: Mapping[str, Course]
    other_impact: np.ndarray | float = 1.0
    _burdens: dict[str, Burden] = field(default_factory=dict, init=False, repr=False)

    def mortality(self, disease: str) -> np.ndarray:
        course = self.courses.get(disease)
        return course.hazard if course else self.diseases[disease]["mortality_rate"]

    def death_value(self, disease: str, measure: str) -> np.ndarray:
        """A disease's value of a death. Without one of its own it has the population table's, or else 0."""
        name = f"{MONEY[measure]}_death"
        return self.diseases[disease].get(name, self.everyone.get(name, self._zero))

    def burden(self, disease: str) -> Burden:
        """A disease's burden by the life table's conventions."""
        if disease not in self._burdens:
            columns, course = self.diseases[disease], self.courses.get(disease)
            self._burdens[disease] = chronic_burden(columns, course) if course else acute_burden(columns)
        return self._burdens[disease]

    def counted_burden(self, disease: str, baseline: "Causes") -> Burden:
        """A disease's burden as the microsimulation counts it."""
        if disease not in self.courses:
            return self.burden(disease)
        competing = np.maximum(baseline.everyone["mortality_rate"] - baseline.mortality(disease), 0)
        return counted_chronic_burden(self.diseases[disease], self.courses[disease], competing)

    def all_causes(self, baseline: "Causes") -> Burden:
        """The population table's burden. Money that it lacks is that of the baseline's diseases alone."""
        given, (living, dying) = acute_burden(self.everyone), baseline._diseases_money
        return Burden(given.mortality, given.disability, living | given.living, dying | given.dying)

    @cached_property
    def _diseases_money(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        living, dying, zero = {}, {}, self._zero
        for measure, prefix in MONEY.items():
            if f"{prefix}_alive" in self.everyone and f"{prefix}_death" in self.everyone:
                continue
            priced = [name for name, columns in self.diseases.items() if has_money(columns, measure)]
            burdens = [self.counted_burden(name, self) for name in priced]
            living[measure] = sum((b.living.get(measure, zero) for b in burdens), zero)
            value_of_deaths = sum((b.mortality * b.dying.get(measure, zero) for b in burdens), zero)
            dying[measure] = ratio(value_of_deaths, self.everyone["mortality_rate"])
        return living, dying

    @cached_property
    def _zero(self) -> np.ndarray:
        return np.zeros_like(self.everyone["mortality_rate"])
