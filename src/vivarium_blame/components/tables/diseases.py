"""The cause models of the tables' diseases."""

from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.public_health.causal_factor.calibration_constant import (
    get_calibration_constant_pipeline_name,
    register_risk_affected_rate_producer,
)
from vivarium.public_health.disease.state import ExcessMortalityState
from vivarium.public_health.disease.transition import TransitionString

from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.epidemiology.diseases import MORTALITY
from vivarium_blame.epidemiology.steps import Step
from vivarium_blame.errors import BlameError
from vivarium_blame.io.names import snake_case

COLUMNS = {"mortality": MORTALITY}
"""The columns of the rates that go by another name in ``get_rate``."""


class TableDisease(ExcessMortalityState):
    """A disease of the tables. Its rates are pipelines like a stock disease's: modifiers return multipliers.

    While nothing modifies them, the pipelines are bypassed for the arrays behind them.
    """

    PIPELINES: ClassVar[dict[str, str]]
    cause_type = "cause"

    @property
    def name(self) -> str:
        return f"disease_model.{self.cause}"

    def __init__(self, cause: str) -> None:
        super().__init__()
        self.cause = self.state_id = self.model = snake_case(cause)
        self.pipelines = {rate: f"{self.cause}.{name}" for rate, name in self.PIPELINES.items()}

    def setup(self, builder: Builder) -> None:
        (self.intervention,) = builder.components.get_components_by_type(Intervention)
        self.population = self.intervention.population
        for rate, name in self.pipelines.items():
            register_risk_affected_rate_producer(builder, name, partial(self.get_rate, rate=rate))
        self.get_pipelines = builder.value.get_attribute_pipelines()
        self.calibrations = [
            builder.value.get_value(get_calibration_constant_pipeline_name(name))
            for name in self.pipelines.values()
        ]

    def on_post_setup(self, event: Event) -> None:
        # Each pipeline starts with one modifier, which applies its calibration constant.
        self.is_modified = (
            any(len(self.get_pipelines()[name].modifiers) > 1 for name in self.pipelines.values())
            or any(pipeline.modifiers for pipeline in self.calibrations)
            or type(self).get_rate is not TableDisease.get_rate
        )

    def get_rate(self, index: pd.Index, rate: str) -> pd.Series:
        """People's yearly rate in the scenario, before any modifier. A subclass may override it.

        Parameters
        ----------
        index
            The simulants.
        rate
            ``incidence``, ``remission`` or ``case_fatality``, or an acute disease's ``mortality``.

        Returns
        -------
        pandas.Series
            The rate per person-year of each simulant, whatever their state.

        Examples
        --------
        >>> class MilderHeartDisease(ChronicDisease):
        ...     def get_rate(self, index, rate):
        ...         return super().get_rate(index, rate) * (0.9 if rate == "case_fatality" else 1)
        """
        return self.intervention.get_rate(self.cause, COLUMNS.get(rate, rate), index)

    def has_excess_mortality(self, builder: Builder) -> bool:
        return True

    def get_hazard(self, index: pd.Index, place: np.ndarray) -> np.ndarray:
        """The yearly hazard of dying of the disease in this step, given these people's places."""
        raise NotImplementedError

    def get_ledger_state(self) -> np.ndarray | None:
        """Everyone's state in the ledger for the year now ending, if people can differ in it."""
        raise NotImplementedError

    def _own_step(self, index: pd.Index) -> Step:
        """The step of each of these people, at the rates that their pipelines give."""
        columns = self.intervention.yearly[self.cause]
        rates = {it: self.intervention.get_rate(self.cause, it, index).to_numpy() for it in columns}
        rates |= {COLUMNS.get(rate, rate): self._read(index, rate) for rate in self.PIPELINES}
        return self.intervention.rates.step(self.cause, rates)

    def _read(self, index: pd.Index, rate: str) -> np.ndarray:
        name = self.pipelines[rate]
        yearly = self.population_view.get(index, name, include_untracked=True, mode="no-post-processors")
        values = yearly.to_numpy()
        if not (np.isfinite(values) & (values >= 0)).all():
            raise BlameError(
                f"{name} is negative or missing for some simulants. Check the components that modify it."
            )
        return values


class AcuteDisease(TableDisease):
    """An acute disease of the tables: a rate of ``mortality`` and a disability rate that everyone carries.

    Other components may modify the pipeline ``<disease>.excess_mortality_rate``.

    Parameters
    ----------
    cause
        Its name in the table ``acute_diseases``.

    Examples
    --------
    ``TableModel`` adds one for each disease. To list it yourself, or a subclass in its place:

    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - AcuteDisease('lrti')
    """

    PIPELINES: ClassVar = {"mortality": "excess_mortality_rate"}

    def get_hazard(self, index: pd.Index, place: np.ndarray) -> np.ndarray:
        if self.is_modified:
            return self._read(index, "mortality")
        return self.intervention.yearly[self.cause][MORTALITY].take(place)

    def get_ledger_state(self) -> np.ndarray | None:
        rates = self.intervention.rates
        if not rates.world.is_valued_by_category(self.cause):
            return None
        return self.intervention.profile % rates.profiles_per_row


class _State(NamedTuple):
    """A state of a disease, as stock observers ask for it."""

    state_id: str


class ChronicDisease(TableDisease):
    """A chronic disease of the tables, in which the attribute ``<disease>`` says who is a case.

    A person may fall ill and die within one step, so everyone has a rate of ``incidence``, ``remission`` and
    ``case_fatality``, whatever their state. All diseases move at once, from the states at the step's start.
    Components may modify ``<disease>.incidence_rate``, ``.remission_rate`` and ``.excess_mortality_rate``.

    Parameters
    ----------
    cause
        Its name in the table ``diseases``.

    Examples
    --------
    ``TableModel`` adds one for each disease. To list it yourself, or a subclass in its place:

    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - ChronicDisease('chd')
    """

    PIPELINES: ClassVar = {
        "incidence": "incidence_rate",
        "remission": "remission_rate",
        "case_fatality": "excess_mortality_rate",
    }

    @property
    def time_step_priority(self) -> int:
        return 3  # Just after mortality.

    @cached_property
    def starts_as_case(self) -> np.ndarray:
        """Who is a case on entering."""
        rates, history = self.intervention.rates, self.intervention.get_history
        shares = rates.starting_shares(self.cause, self.population.cohort, history)
        return self.population.numbers.uniform(self.cause, "prevalence") < shares[1]

    @cached_property
    def is_case(self) -> np.ndarray:
        """Who is a case now."""
        return self.starts_as_case

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.year = -1
        well, ill = f"susceptible_to_{self.cause}", self.cause
        self.states = [_State(well), _State(ill)]
        self.transition_names = [TransitionString(f"{well}_TO_{ill}"), TransitionString(f"{ill}_TO_{well}")]

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.clock = builder.time.clock()
        self.steps_per_year = self.intervention.rates.steps_per_year
        builder.value.register_attribute_producer(self.cause, self.get_state, ["cohort"])
        builder.event.register_listener("time_step", self.enter_next_state, self.time_step_priority + 1)

    def on_time_step(self, event: Event) -> None:
        """Choose the next state, by one random number against the chance of ending as a case.

        So lower incidence never adds a case.
        """
        present = self.population.present
        if self.is_modified:
            chance, living = np.zeros(len(present)), self.population.get_living()
            chance[present] = np.choose(self.is_case[present], self._own_step(living).moves[:, 1])
        else:
            step = self.intervention.steps[self.cause]
            chance = _by_state(step.moves[:, 1], self.is_case, self.intervention.get_places(self.cause))
        becomes = self.population.numbers.uniform(self.cause, self.clock()) < chance
        self.next_state = (becomes & present) | (self.is_case & ~present)

    def enter_next_state(self, event: Event) -> None:
        if self.year != self.population.year:
            self.year, self.was_case = self.population.year, self.is_case
        self.is_case = self.next_state

    def get_hazard(self, index: pd.Index, place: np.ndarray) -> np.ndarray:
        is_case = self.is_case.take(index.to_numpy())
        if self.is_modified:
            return np.choose(is_case, self._own_step(index).hazard) * self.steps_per_year
        step = self.intervention.steps[self.cause]
        return _by_state(step.hazard * self.steps_per_year, is_case, place)

    def get_ledger_state(self) -> np.ndarray:
        """Everyone's states at the year's start and end, as one number. The dead end as they began."""
        present = self.population.present
        ended = (self.is_case & present) | (self.was_case & ~present)
        return 2 * self.was_case.view(np.uint8) + ended.view(np.uint8)

    def get_history(self, year: int) -> np.ndarray:
        """Who is a case now, or before the start, for the diseases that this one raises."""
        return self.is_case if year >= 0 else self.starts_as_case

    def get_state(self, index: pd.Index) -> pd.Series:
        names = pd.Index([state.state_id for state in self.states])
        states = pd.Categorical(names, names).take(self.is_case[index].view(np.int8))
        return pd.Series(states, index=index, name=self.cause)


def _by_state(table: np.ndarray, is_case: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Look people up in a table by [state, place]. Cases are few, so they are filled in afterwards."""
    values, cases = table[0].take(place), np.flatnonzero(is_case)
    values[cases] = table[1].take(place[cases])
    return values
