"""The selected scenario's rates, year by year."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.epidemiology.diseases import Columns
from vivarium_blame.epidemiology.steps import Step
from vivarium_blame.memo import Memo
from vivarium_blame.model.configuration.settings import BASELINE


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

    @cached_property
    def profile(self) -> np.ndarray:
        """Each simulant's profile this year: their cohort and their categories of exposure, as one number."""
        states = (self.get_history(risk, self.population.year) for risk in self.rates.risks)
        return self.rates.profile(self.population.cohort, states)

    @cached_property
    def yearly(self) -> dict[str, Columns]:
        """This year's rates by cause, column and place. They are first read before any disease has moved."""
        rates, year, memo = self.rates, self.population.year, Memo()

        def history(source: str, then: int) -> np.ndarray:
            return memo.get((source, then), lambda: self.get_history(source, then))

        return {
            cause: rates.of_people(rates.world, cause, year, self.profile, history)
            if cause in rates.personal
            else rates.of_profiles(rates.world, cause, year)
            for cause in rates.causes
        }

    @cached_property
    def steps(self) -> dict[str, Step]:
        """By cause, each of this year's steps, with a last axis that runs over places."""
        return {cause: self.rates.step(cause, yearly) for cause, yearly in self.yearly.items()}

    @cached_property
    def widths(self) -> np.ndarray:
        """This year's slots, by [cause, cohort]."""
        return self.rates.widths(self.population.year)

    def __init__(self, population: CohortPopulation) -> None:
        super().__init__()
        self.rates, self.population = population.rates, population
        self.year = -1

    def setup(self, builder: Builder) -> None:
        self.sources: dict[str, Any] = {}
        for name in self.rates.world.sources:
            kind = "disease_model" if name in self.rates.world.diseases else "risk_factor"
            self.sources[name] = builder.components.get_component(f"{kind}.{name}")

    def on_time_step_prepare(self, event: Event) -> None:
        if self.year != self.population.year:
            self.year = self.population.year
            for name in ("profile", "yearly", "steps", "widths"):
                vars(self).pop(name, None)

    def get_history(self, source: str, year: int) -> np.ndarray:
        """Everyone's value of a source, as ``History`` gives it."""
        return self.sources[source].get_history(year)

    def get_places(self, cause: str) -> np.ndarray:
        """Each simulant's place in a cause's arrays: their profile's, unless it has personal effects."""
        return np.arange(len(self.profile)) if cause in self.rates.personal else self.profile

    def get_rate(self, cause: str, column: str, index: pd.Index) -> pd.Series:
        return pd.Series(self.yearly[cause][column].take(self.get_places(cause)[index]), index=index)
