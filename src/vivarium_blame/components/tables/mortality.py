"""Reserved mortality for a model of tables."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.engine.framework.population import SimulantData

from vivarium_blame.components.mortality.bounds import UNMODELED
from vivarium_blame.components.mortality.reserved import RESERVATIONS, ReservedMortality
from vivarium_blame.components.tables.diseases import Disease
from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.microsim.randomness import digest
from vivarium_blame.microsim.slots import Slots


class CohortMortality(ReservedMortality):
    """Takes hazards and slots from the tables, and adds those of any stock causes beside them.

    Writing deaths to the population's table would take a third of each step, so they are kept in an array,
    and the three stock columns are filled in when they are read.
    """

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        defaults = super().configuration_defaults
        defaults[self.name]["data_sources"]["all_cause_mortality_rate"] = 0.0  # The tables hold it.
        return defaults

    def __init__(self, intervention: Intervention, diseases: Sequence[Disease]) -> None:
        super().__init__()
        self.intervention, self.population = intervention, intervention.population
        self.diseases = {disease.state_id: disease for disease in diseases}

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.cause_of_death = np.full(len(self.population.present), "not_dead", dtype=object)
        for column in ("is_alive", self.cause_of_death_column_name, self.years_of_life_lost_column_name):
            builder.value.register_attribute_modifier(column, partial(self.fill_in_deaths, column))
        self.warnings += self.intervention.schedule.warnings()

    def on_post_setup(self, event: Event) -> None:
        modifiers = {name: len(pipeline.modifiers) for name, pipeline in self.get_pipelines().items()}
        self.has_stock_causes = (
            modifiers[self.cause_specific_mortality_rate_pipeline] or modifiers[UNMODELED] > 1
        )
        foreign = modifiers[RESERVATIONS] or modifiers[self.mortality_rate_pipeline]
        self.slots_by_cohort = not (self.has_stock_causes or foreign or self.declared or self.bounds.effects)

    def initialize_identity(self, pop_data: SimulantData) -> None:
        self.identity = self.population.identity

    def on_time_step(self, event: Event) -> None:
        super().on_time_step(event)
        self.population.remove(self.deaths.people, event.time)

    def store_deaths(self, index: pd.Index, causes_of_death: pd.Index) -> None:
        self.cause_of_death[index] = causes_of_death

    def fill_in_deaths(self, column: str, index: pd.Index, living_values: pd.Series) -> pd.Series:
        causes = self.cause_of_death[index]
        dead = causes != "not_dead"
        if column == self.cause_of_death_column_name:
            return living_values.mask(dead, pd.Series(causes, index=index))
        if column == self.years_of_life_lost_column_name and dead.any():
            return living_values.mask(dead, self.life_expectancy_table(index[dead]))
        return living_values & ~dead if column == "is_alive" else living_values

    def get_living(self, index: pd.Index) -> pd.Index:
        return pd.Index(np.flatnonzero(self.population.present))

    def get_step_years(self, index: pd.Index) -> float:
        return 1 / self.intervention.schedule.steps_per_year

    def get_slots(self, index: pd.Index) -> tuple[Slots, np.ndarray, np.ndarray]:
        if not self.slots_by_cohort:
            return super().get_slots(index)
        cohorts, widths = self.population.model.cohorts, self.intervention.widths
        self.fingerprint = self.fingerprint or digest(widths)
        slots = Slots(self.causes, widths, self.population.cohort.take(index.to_numpy()))
        return slots, cohorts.sex, cohorts.age[self.population.year]

    def calculate_mortality_rate(self, index: pd.Index) -> pd.DataFrame:
        causes, group = self.intervention.schedule.causes, self.intervention.group.take(index.to_numpy())
        hazards = np.empty((len(causes), len(index)))
        for row, cause in zip(hazards, causes, strict=True):
            if cause == OTHER_CAUSES:
                row[:] = self.intervention.current.rates[cause, "mortality"].take(group)
                if self.has_stock_causes:
                    row += super().calculate_mortality_rate(index)[cause].to_numpy()
            else:
                row[:] = self.diseases[cause].get_hazard(index, group)
        return pd.DataFrame(hazards.T, index=index, columns=causes, copy=False)

    def calculate_reservations(self, index: pd.Index) -> pd.DataFrame:
        causes, cohort = self.intervention.schedule.causes, self.population.cohort[index]
        widths = {
            cause: width.take(cohort) * self.bounds.ceiling(f"{cause}.excess_mortality_rate", index)
            for cause, width in zip(causes, self.intervention.widths, strict=True)
        }
        return super().calculate_reservations(index).add(pd.DataFrame(widths, index=index), fill_value=0)
