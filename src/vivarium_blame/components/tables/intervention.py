"""The selected scenario's rates, year by year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.event import Event

from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.components.tables.risk import TableRisk
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.settings import BASELINE


class Intervention(Component):
    """Applies the scenario to the tables, and keeps the slots to the baseline.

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
    exposure, group
        Each simulant's joint state of exposure, and their place in ``current``.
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

    def __init__(
        self, schedule: IndividualRates, population: CohortPopulation, risks: Sequence[TableRisk]
    ) -> None:
        super().__init__()
        self.schedule, self.population, self.risks = schedule, population, risks
        self.year = -1

    def on_post_setup(self, event: Event) -> None:
        self._place_simulants()
        self._turn_to(0)

    def on_time_step_prepare(self, event: Event) -> None:
        self._place_simulants()
        if self.year != self.population.year:
            self._turn_to(self.population.year)

    def get_rate(self, cause: str, rate: str, index: pd.Index) -> pd.Series:
        return pd.Series(self.current.rates[cause, rate].take(self.group[index]), index=index)

    def _turn_to(self, year: int) -> None:
        model = self.schedule.model
        baseline = self.schedule.year(model.baseline, year)
        self.current = self.schedule.year(model.rates, year) if model.scenario.changes else baseline
        self.year, self.widths = year, self.schedule.widths(baseline)

    def _place_simulants(self) -> None:
        self.group = self.population.cohort
        if shape := self.schedule.exposure_shape:
            self.exposure = np.ravel_multi_index([risk.state for risk in self.risks], shape)
            self.group = self.group * self.schedule.exposure_states + self.exposure
