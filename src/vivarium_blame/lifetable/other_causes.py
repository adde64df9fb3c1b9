"""Other causes: what is left of the all-cause rates once the baseline's diseases are taken out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.lifetable.burdens import Burden
from vivarium_blame.lifetable.causes import Causes


@dataclass(frozen=True)
class OtherCauses:
    """The causes that a model does not name, for both engines. Arrays are by [year, cohort]."""

    baseline: Causes

    @cached_property
    def remainder(self) -> np.ndarray:
        """All-cause mortality less the baseline's diseases. Inconsistent inputs can make it negative."""
        base = self.baseline
        return base.everyone["mortality_rate"] - sum(map(base.mortality, base.diseases))

    @cached_property
    def mortality(self) -> np.ndarray:
        """The baseline's mortality from other causes: the remainder, where that is not negative."""
        return np.maximum(self.remainder, 0)

    def all_cause_shift(self, scenario: Causes) -> np.ndarray:
        """What a scenario's change to all causes adds to their mortality."""
        return scenario.everyone["mortality_rate"] - self.baseline.everyone["mortality_rate"]

    def risk_shift(self, scenario: Causes) -> np.ndarray:
        """What a scenario's changed exposures add to their mortality."""
        return self.mortality * (scenario.other_impact - 1)

    def mortality_in(self, scenario: Causes) -> np.ndarray:
        """Their mortality in a scenario, at the population's mean exposure."""
        return self.mortality + self.all_cause_shift(scenario) + self.risk_shift(scenario)

    def burden(self, scenario: Causes) -> Burden:
        """All causes less the baseline's diseases, so that simulants add up to the all-cause inputs.

        The deaths that a change to all causes adds or averts have the mean value, as in the life table.
        """
        base = self.baseline
        everyone = scenario.all_causes(base)
        diseases = {name: base.counted_burden(name, base) for name in base.diseases}
        mortality = self.mortality + self.all_cause_shift(scenario)
        disability = everyone.disability - sum(d.disability for d in diseases.values())
        living, dying = {}, {}
        for measure, mean in base.all_causes(base).dying.items():
            of_diseases = sum(d.living.get(measure, 0) for d in diseases.values())
            premiums = sum(d.mortality * (base.death_value(n, measure) - mean) for n, d in diseases.items())
            living[measure] = everyone.living[measure] - of_diseases
            dying[measure] = mean - ratio(premiums, mortality * (mortality > 1e-12))
        return Burden(mortality, disability, living, dying)

    def change(self, scenario: Causes) -> tuple[Burden, Burden]:
        """Two burdens, before and after, whose difference the life table blames on other causes.

        A change to all causes moves deaths of the mean value, and a risk moves those of other causes' own.
        """
        base = self.baseline
        before, after = base.all_causes(base), scenario.all_causes(base)
        if scenario.other_impact is base.other_impact:
            return before, after
        by_risks = self.risk_shift(scenario)
        share, own = ratio(by_risks, by_risks + self.all_cause_shift(scenario)), self.burden(base).dying
        dying = {measure: mean + share * (own[measure] - mean) for measure, mean in before.dying.items()}
        return replace(before, dying=dying), replace(after, mortality=after.mortality + by_risks, dying=dying)
