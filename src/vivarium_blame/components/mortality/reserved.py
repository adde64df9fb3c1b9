"""The stock mortality and population, with a slot for each cause that no scenario moves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.engine.framework.population import SimulantData
from vivarium.public_health import BasePopulation, Mortality
from vivarium.public_health.causal_factor.calibration_constant import (
    register_risk_affected_attribute_producer,
)

from vivarium_blame.components.mortality.bounds import UNMODELED
from vivarium_blame.components.mortality.slots import MortalitySlots, with_slot_keys
from vivarium_blame.microsim import randomness


class ReservedMortality(Mortality):
    """The stock ``Mortality``, with its name, columns and pipelines, choosing deaths on reserved slots.

    Slots are derived from the model's data. A component may declare its own by setting its cause's column in
    the attribute pipeline ``mortality_reservations``, in deaths per person-year. So may the configuration:

    .. code-block:: yaml

        configuration:
          randomness: {rate_conversion_type: exponential}  # linear takes one draw
          mortality:
            reservations: {measles: 4.0}                   # a number or a data source
            exposure_ranges: {high_blood_pressure: [90, 220]}
    """

    @property
    def name(self) -> str:
        return "mortality"

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        return {self.name: with_slot_keys(super().configuration_defaults[self.name])}

    @property
    def sub_components(self) -> list[Component]:
        return [self.slots]

    def __init__(self) -> None:
        super().__init__()
        self.slots = MortalitySlots(self)
        self.identity = np.array([], dtype=np.uint64)

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.key_columns = list(builder.configuration.randomness.key_columns)
        self.seed = builder.randomness.get_seed("identity")
        self.simulant_step_sizes: Callable[[pd.Index], Any] = builder.time.simulant_step_sizes()
        builder.population.register_initializer(self.initialize_identity, None, self.key_columns)

    def register_unmodeled_csmr(self, builder: Builder) -> None:
        # Given the table itself, as by stock mortality, the engine logs a warning that nobody can act on.
        register_risk_affected_attribute_producer(builder, UNMODELED, self.unmodeled_csmr_table.__call__)

    def initialize_identity(self, pop_data: SimulantData) -> None:
        """Hash the key columns ourselves: the engine's map settles collisions by who else was born."""
        keys = pop_data.index.to_numpy().astype(np.uint64)
        if self.key_columns:
            columns = self.population_view.get(pop_data.index, self.key_columns)
            keys = pd.util.hash_pandas_object(columns, index=False).to_numpy()
        self.identity = np.append(self.identity, randomness.scramble(keys, randomness.salt(self.seed)))

    def on_time_step(self, event: Event) -> None:
        living = self.population_view.get_filtered_index(event.index, query="is_alive == True")
        if living.empty:
            return
        # As the engine rescales rates: by a year of 365 days.
        years = (self.simulant_step_sizes(living) / pd.Timedelta(days=365)).to_numpy()
        causes = self.slots.choose_deaths(living, self.identity, years, self.slots.get_slots)
        if len(dead := causes.index):
            update = {
                "is_alive": False,
                self.cause_of_death_column_name: causes,
                self.years_of_life_lost_column_name: self.life_expectancy_table(dead).astype(float),
            }
            self.population_view.update(list(update), lambda _: pd.DataFrame(update, index=dead), dead)


class ReservedPopulation(BasePopulation):
    """The stock ``BasePopulation`` with ``ReservedMortality`` in place of ``Mortality``.

    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - ReservedPopulation()
            - BlameObserver()
    """

    @property
    def name(self) -> str:
        return "base_population"

    @property
    def sub_components(self) -> list[Component]:
        return [self.mortality if isinstance(part, Mortality) else part for part in super().sub_components]

    def __init__(self) -> None:
        super().__init__()
        self.mortality = ReservedMortality()
