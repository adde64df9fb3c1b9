"""The selected scenario's rates, year by year."""

from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.individual_rates import IndividualRates, Year


class Intervention(Component):
    """The selected scenario, which serves each year's rates. The slots keep to the baseline's.

    .. code-block:: yaml

        configuration:
          intervention:
            scenario: prevention
            scenarios:
              prevention:
                chd: {incidence: 0.8}
    """

    @property
    def name(self) -> str:
        return "intervention"

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        return {"intervention": {"scenario": BASELINE}}

    @property
    def time_step_prepare_priority(self) -> int:
        return 2

    @property
    def exposure(self) -> np.ndarray:
        """Each simulant's joint state of exposure."""
        states = [self.sources[risk].get_history(self.population.year) for risk in self.rates.risks]
        return np.ravel_multi_index(states, self.rates.exposure_shape)

    @cached_property
    def group(self) -> np.ndarray:
        """Each simulant's cohort and joint state of exposure, as one number."""
        cohort = self.population.cohort
        return cohort * self.rates.exposure_states + self.exposure if self.rates.exposure_shape else cohort

    @cached_property
    def current(self) -> Year:
        """This year's rates. They are first read before anyone's diseases have moved."""
        rates, scenario, year = self.rates, self.rates.model.rates, self.population.year
        history = cache(lambda source, year: self.sources[source].get_history(year))

        def rates_of(cause: str) -> dict[str, np.ndarray]:
            if cause in rates.personal.causes:
                return rates.of_people(scenario, cause, year, self.group, history)
            return rates.of_cause(scenario, cause, year)

        return rates.year(rates_of)

    @cached_property
    def widths(self) -> np.ndarray:
        """This year's slots, by [cause, cohort]."""
        return self.rates.widths(self.population.year)

    def __init__(self, rates: IndividualRates, population: CohortPopulation) -> None:
        super().__init__()
        self.rates, self.population = rates, population
        self.year = -1

    def setup(self, builder: Builder) -> None:
        self.sources: dict[str, Any] = {}
        for name in {*self.rates.risks, *(effect.source for effect in self.rates.effects)}:
            kind = "disease_model" if name in self.rates.model.tables.diseases else "risk_factor"
            self.sources[name] = builder.components.get_component(f"{kind}.{name}")

    def on_time_step_prepare(self, event: Event) -> None:
        if self.year != self.population.year:
            self.year = self.population.year
            for name in ("group", "current", "widths"):
                vars(self).pop(name, None)

    def get_places(self, cause: str) -> np.ndarray:
        """Each simulant's place in the cause's arrays of ``current``."""
        return np.arange(len(self.group)) if cause in self.rates.personal.causes else self.group

    def get_rate(self, cause: str, rate: str, index: pd.Index) -> pd.Series:
        return pd.Series(self.current.rates[cause, rate].take(self.get_places(cause)[index]), index=index)
