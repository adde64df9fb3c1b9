"""The selected scenario's rates, year by year."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.components.tables.risk import TableRisk
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.settings import BASELINE


class Intervention(Component):
    """The selected scenario, which serves each year's rates. The slots keep to the baseline's.

    .. code-block:: yaml

        configuration:
          intervention:
            scenario: prevention
            scenarios:
              prevention:
                chd: {incidence: 0.8}

    Attributes
    ----------
    current, widths
        This year's rates in the scenario, and its slots by [cause, cohort].
    """

    @property
    def name(self) -> str:
        return "intervention"

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        return {"intervention": {"scenario": BASELINE}}

    @property
    def post_setup_priority(self) -> int:
        return 6

    @property
    def time_step_prepare_priority(self) -> int:
        return 2

    @property
    def exposure(self) -> np.ndarray:
        """Each simulant's joint state of exposure."""
        return np.ravel_multi_index([risk.state for risk in self.risks], self.rates.exposure_shape)

    @cached_property
    def group(self) -> np.ndarray:
        """Each simulant's place in ``current``."""
        cohort = self.population.cohort
        return cohort * self.rates.exposure_states + self.exposure if self.rates.exposure_shape else cohort

    def __init__(self, rates: IndividualRates, population: CohortPopulation) -> None:
        super().__init__()
        self.rates, self.population = rates, population
        self.year = -1

    def setup(self, builder: Builder) -> None:
        risks = {part.source: part for part in builder.components.get_components_by_type(TableRisk)}
        self.risks = [risks[name] for name in self.rates.model.tables.risks]

    def on_post_setup(self, event: Event) -> None:
        self._turn_to(0)

    def on_time_step_prepare(self, event: Event) -> None:
        vars(self).pop("group", None)  # People may just have moved.
        if self.year != self.population.year:
            self._turn_to(self.population.year)

    def get_rate(self, cause: str, rate: str, index: pd.Index) -> pd.Series:
        return pd.Series(self.current.rates[cause, rate].take(self.group[index]), index=index)

    def _turn_to(self, year: int) -> None:
        model = self.rates.model
        baseline = self.rates.year(model.baseline, year)
        self.current = self.rates.year(model.rates, year) if model.scenario.changes else baseline
        self.year, self.widths = year, self.rates.widths(baseline)
