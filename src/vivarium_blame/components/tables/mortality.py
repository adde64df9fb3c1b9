"""The mortality of a model of tables."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.public_health import Mortality
from vivarium.public_health.causal_factor.calibration_constant import (
    register_risk_affected_attribute_producer,
)

from vivarium_blame.components.mortality.bounds import UNMODELED
from vivarium_blame.components.mortality.slots import RESERVATIONS, MortalitySlots, with_slot_keys
from vivarium_blame.components.tables.diseases import TableDisease
from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.epidemiology.diseases import MORTALITY, OTHER_CAUSES
from vivarium_blame.microsim.randomness import digest
from vivarium_blame.microsim.slots import Slots
from vivarium_blame.microsim.streams import slot_streams
from vivarium_blame.model.checks.other_causes import negative_remainders


class CohortMortality(Mortality):
    """Mortality on reserved slots, from the tables' diseases and from any stock causes beside them.

    Writing deaths to the population's table would take a third of each step, so they are kept in an array,
    and the three stock columns are filled in when they are read.
    """

    @property
    def name(self) -> str:
        return "mortality"

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        defaults = with_slot_keys(super().configuration_defaults[self.name])
        defaults["data_sources"]["all_cause_mortality_rate"] = 0.0  # The tables hold it.
        return {self.name: defaults}

    @property
    def sub_components(self) -> list[Component]:
        return [self.slots]

    def __init__(self, intervention: Intervention) -> None:
        super().__init__()
        self.intervention, self.population = intervention, intervention.population
        self.slots = MortalitySlots(self, self.get_reservations)

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.diseases = {part.cause: part for part in builder.components.get_components_by_type(TableDisease)}
        self.cause_of_death = np.full(self.population.model.simulants, "not_dead", dtype=object)
        for column in ("is_alive", self.cause_of_death_column_name, self.years_of_life_lost_column_name):
            builder.value.register_attribute_modifier(column, partial(self.fill_in_deaths, column))
        self.slots.warnings += negative_remainders(self.population.model)

    def register_unmodeled_csmr(self, builder: Builder) -> None:
        # Given the table itself, as by stock mortality, the engine logs a warning that nobody can act on.
        register_risk_affected_attribute_producer(builder, UNMODELED, self.unmodeled_csmr_table.__call__)

    def on_post_setup(self, event: Event) -> None:
        modifiers = {name: len(pipeline.modifiers) for name, pipeline in self.slots.get_pipelines().items()}
        if self.population.is_focused(self.population.components):
            self.slots.select = slot_streams
        modelled = modifiers[self.cause_specific_mortality_rate_pipeline]
        self.has_stock_causes = modelled or modifiers[UNMODELED] > 1
        foreign = modifiers[RESERVATIONS] or modifiers[self.mortality_rate_pipeline]
        by_person = self.has_stock_causes or foreign or self.slots.declared or self.slots.bounds.effects
        self.get_slots = self.slots.get_slots if by_person else self.get_slots_by_cohort

    def on_time_step(self, event: Event) -> None:
        if len(living := self.population.get_living()):
            years = 1 / self.intervention.rates.steps_per_year
            causes = self.slots.choose_deaths(living, self.population.numbers, years, self.get_slots)
            self.cause_of_death[causes.index] = causes
            self.population.remove(causes.index.to_numpy(), event.time)

    def fill_in_deaths(self, column: str, index: pd.Index, living_values: pd.Series) -> pd.Series:
        causes = self.cause_of_death[index]
        dead = causes != "not_dead"
        if column == self.cause_of_death_column_name:
            return living_values.mask(dead, pd.Series(causes, index=index))
        if column == self.years_of_life_lost_column_name and dead.any():
            return living_values.mask(dead, self.life_expectancy_table(index[dead]))
        return living_values & ~dead if column == "is_alive" else living_values

    def calculate_mortality_rate(self, index: pd.Index) -> pd.DataFrame:
        rates, people = self.intervention.rates, index.to_numpy()
        causes, profile = rates.causes, self.intervention.profile.take(people)
        hazards = np.empty((len(causes), len(index)))
        for row, cause in zip(hazards, causes, strict=True):
            place = people if cause in rates.personal else profile
            if cause == OTHER_CAUSES:
                row[:] = self.intervention.yearly[cause][MORTALITY].take(place)
                if self.has_stock_causes:
                    row += super().calculate_mortality_rate(index)[cause].to_numpy()
            else:
                row[:] = self.diseases[cause].get_hazard(index, place)
        return pd.DataFrame(hazards.T, index=index, columns=causes, copy=False)

    def get_slots_by_cohort(self, index: pd.Index) -> tuple[Slots, np.ndarray, np.ndarray]:
        cohorts, widths = self.population.model.cohorts, self.intervention.widths
        self.slots.fingerprint = self.slots.fingerprint or digest(widths)
        slots = Slots(self.slots.causes, widths, self.population.cohort.take(index.to_numpy()))
        return slots, cohorts.sex, cohorts.age[self.population.year].clip(0)

    def get_reservations(self, index: pd.Index) -> pd.DataFrame:
        causes, cohort = self.intervention.rates.causes, self.population.cohort[index]
        widths = {
            cause: width.take(cohort) * self.slots.bounds.ceiling(f"{cause}.excess_mortality_rate", index)
            for cause, width in zip(causes, self.intervention.widths, strict=True)
        }
        return self.slots.derive_reservations(index).add(pd.DataFrame(widths, index=index), fill_value=0)
