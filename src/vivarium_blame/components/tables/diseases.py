"""The cause models of the tables' diseases."""

from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.public_health.causal_factor.calibration_constant import (
    get_calibration_constant_pipeline_name,
    register_risk_affected_rate_producer,
)
from vivarium.public_health.disease.state import ExcessMortalityState

from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.errors import BlameError
from vivarium_blame.lifetable.step import Step, exact_step
from vivarium_blame.microsim import randomness


class Disease(ExcessMortalityState):
    """A cause whose rates are pipelines like a stock disease's: each modifier returns a multiplier.

    While nothing modifies them, the pipelines are bypassed for the arrays behind them.
    """

    PIPELINES: ClassVar[dict[str, str]]
    cause_type = "cause"

    @property
    def name(self) -> str:
        return f"table_disease.{self.state_id}"

    def __init__(self, disease: str, intervention: Intervention) -> None:
        super().__init__()
        self.state_id = self.model = disease
        self.intervention, self.population = intervention, intervention.population
        self.pipelines = {rate: f"{disease}.{name}" for rate, name in self.PIPELINES.items()}

    def setup(self, builder: Builder) -> None:
        for rate, name in self.pipelines.items():
            source = partial(self.intervention.get_rate, self.state_id, rate)
            register_risk_affected_rate_producer(builder, name, source)
        self.get_pipelines = builder.value.get_attribute_pipelines()
        self.calibrations = [
            builder.value.get_value(get_calibration_constant_pipeline_name(name))
            for name in self.pipelines.values()
        ]

    def on_post_setup(self, event: Event) -> None:
        # Each pipeline starts with one modifier, which applies its calibration constant.
        modified = [len(self.get_pipelines()[name].modifiers) > 1 for name in self.pipelines.values()]
        self.is_modified = any(modified) or any(pipeline.modifiers for pipeline in self.calibrations)

    def has_excess_mortality(self, builder: Builder) -> bool:
        return True

    def get_hazard(self, index: pd.Index, group: np.ndarray) -> np.ndarray:
        """The yearly hazard of dying of the disease in this step, given these people's groups."""
        raise NotImplementedError

    def get_ledger_state(self) -> np.ndarray | None:
        """Everyone's state in the ledger for the year now ending, if people can differ in it."""
        raise NotImplementedError

    def read(self, index: pd.Index, rate: str) -> np.ndarray:
        name = self.pipelines[rate]
        values = self.population_view.get(
            index, name, include_untracked=True, mode="no-post-processors"
        ).to_numpy()
        if not (np.isfinite(values) & (values >= 0)).all():
            raise BlameError(
                f"{name} is negative or missing for some simulants. Check the components that modify it."
            )
        return values


class AcuteDisease(Disease):
    """A mortality rate and a disability rate that everyone carries."""

    PIPELINES: ClassVar = {"mortality": "excess_mortality_rate"}

    def get_hazard(self, index: pd.Index, group: np.ndarray) -> np.ndarray:
        if self.is_modified:
            return self.read(index, "mortality")
        return self.intervention.current.rates[self.state_id, "mortality"].take(group)

    def get_ledger_state(self) -> np.ndarray | None:
        by_exposure = (self.state_id, "incidence") in self.intervention.schedule.individual
        return self.intervention.exposure if by_exposure else None


class ChronicDisease(Disease):
    """Susceptible or a case, by the life table's exact step; the attribute ``<disease>`` says which.

    A person may fall ill and die within one step, so everyone has all three rates, whatever their state.
    """

    PIPELINES: ClassVar = {
        "incidence": "incidence_rate",
        "remission": "remission_rate",
        "case_fatality": "excess_mortality_rate",
    }

    @property
    def time_step_priority(self) -> int:
        return 3  # Just after mortality.

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.clock = builder.time.clock()
        self.steps_per_year = self.intervention.schedule.steps_per_year
        builder.value.register_attribute_producer(self.state_id, self.get_state, ["cohort"])

    def on_post_setup(self, event: Event) -> None:
        super().on_post_setup(event)
        prevalence = self.population.model.baseline.mean[self.state_id]["prevalence"][0]
        draw = randomness.uniform(self.population.identity, self.state_id, "prevalence")
        self.is_case = self.was_case = draw < prevalence.take(self.population.cohort)
        self.year = 0

    def on_time_step(self, event: Event) -> None:
        """One draw against the chance of ending as a case, so that lower incidence never adds one."""
        if self.year != self.population.year:
            self.year, self.was_case = self.population.year, self.is_case
        present = self.population.present
        if self.is_modified:
            chance, living = np.zeros(len(present)), event.index[present]
            chance[present] = np.choose(self.is_case[present], self._own_step(living).case)
        else:
            chance = _by_state(
                self.intervention.current.steps[self.state_id].case, self.is_case, self.intervention.group
            )
        becomes = randomness.uniform(self.population.identity, self.state_id, self.clock()) < chance
        self.is_case = (becomes & present) | (self.is_case & ~present)

    def get_hazard(self, index: pd.Index, group: np.ndarray) -> np.ndarray:
        is_case = self.is_case.take(index.to_numpy())
        if self.is_modified:
            return np.choose(is_case, self._own_step(index).hazard) * self.steps_per_year
        return _by_state(
            self.intervention.current.steps[self.state_id].hazard * self.steps_per_year, is_case, group
        )

    def get_ledger_state(self) -> np.ndarray:
        """The year's phase. Those who died count as they began it, whatever the step."""
        present = self.population.present
        ended = (self.is_case & present) | (self.was_case & ~present)
        return 2 * self.was_case.view(np.uint8) + ended.view(np.uint8)

    def get_state(self, index: pd.Index) -> pd.Series:
        names = pd.Index([f"susceptible_to_{self.state_id}", self.state_id])
        states = pd.Categorical.from_codes(self.is_case[index].view(np.int8), names)
        return pd.Series(states, index=index, name=self.state_id)

    def _own_step(self, index: pd.Index) -> Step:
        return exact_step(*(self.read(index, rate) / self.steps_per_year for rate in self.PIPELINES))


def _by_state(table: np.ndarray, is_case: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Look people up in a table by [state, group]. Cases are few, so they are filled in afterwards."""
    values, cases = table[0].take(group), np.flatnonzero(is_case)
    values[cases] = table[1].take(group[cases])
    return values
