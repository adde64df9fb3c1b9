"""The cohorts of a model of tables."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.engine.framework.population import SimulantData
from vivarium.engine.types import ClockTime
from vivarium.public_health import BasePopulation
from vivarium.public_health.population.base_population import Disability

from vivarium_blame.components.configuration import unseen
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.memo import Memo
from vivarium_blame.microsim import randomness
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.microsim.sampling.focus import focused_sample
from vivarium_blame.microsim.sampling.sample import Sample, proportional_sample
from vivarium_blame.model.model import Model

_SAMPLES: ContextVar[Memo] = ContextVar("samples")


class CohortPopulation(BasePopulation):
    """The population of a model of tables: simulants who age on 1 January and leave after the last age.

    Those who are born later are made with the rest, and are untracked until the 1 January when they enter.
    The stock population's attributes are served from arrays, so those that nobody reads cost nothing.
    """

    @property
    def name(self) -> str:
        return "base_population"

    @property
    def sub_components(self) -> list[Component]:
        return [Disability()]

    @property
    def time_step_prepare_priority(self) -> int:
        return 0

    @cached_property
    def sample(self) -> Sample:
        """The simulants, drawn when first needed, so that a model that is only set up never pays for them."""
        return _SAMPLES.get(Memo()).get(self._sample_key, self._draw_sample)

    @property
    def cohort(self) -> np.ndarray:
        return self.sample.row

    @cached_property
    def entry(self) -> np.ndarray:
        """The index of each simulant's first year."""
        return self.model.cohorts.entry.astype(np.int16).take(self.cohort)

    @cached_property
    def present(self) -> np.ndarray:
        """Who has entered, and has neither died nor aged out."""
        return self.entry == 0

    @property
    def numbers(self) -> randomness.RandomNumbers:
        return self.sample.numbers

    def __init__(self, model: Model, rates: IndividualRates) -> None:
        super().__init__()
        self.model, self.rates = model, rates
        self.aged_out = np.zeros(model.simulants, dtype=bool)
        self.exit_time = np.full(model.simulants, np.datetime64("NaT", "us"))
        self.last_year = np.full(model.simulants, len(model.cohorts.years))
        self.year = 0

    def setup(self, builder: Builder) -> None:
        self.clock: Callable[[], Any] = builder.time.clock()
        self.key_columns = list(builder.configuration.randomness.key_columns)
        self.register_simulants = builder.randomness.register_simulants
        self.components = builder.components.get_components_by_type(Component)
        self.seed = builder.randomness.get_seed("identity")
        has_births = self.model.cohorts.entry.any()
        names = ["age", "sex", "location", "entrance_time", "exit_time", "is_aged_out"]
        for name in [*names, "is_born"] if has_births else names:
            # Random streams wait for the key columns, and through "cohort" for their registration.
            builder.value.register_attribute_producer(name, partial(self.get_attribute, name), ["cohort"])
        builder.population.register_tracked_query("is_aged_out == False")
        if has_births:
            builder.population.register_tracked_query("is_born == True")
        builder.population.register_initializer(self.initialize_population, "cohort")

    def initialize_population(self, pop_data: SimulantData) -> None:
        if pop_data.index[0] != 0:
            raise BlameError(
                "A model of tables takes its births from the table births, as the life table does. "
                "Remove the component that adds simulants, or use ReservedPopulation with stock diseases."
            )
        self.population_view.initialize(pd.Series(self.cohort, pop_data.index, name="cohort"))
        if self.key_columns:
            self.register_simulants(self.population_view.get(pop_data.index, self.key_columns))

    def on_time_step_prepare(self, event: Event) -> None:
        cohorts = self.model.cohorts
        year = self.clock().year - cohorts.years[0]
        if year != self.year:
            self.year = year
            leaving = np.flatnonzero(self.present & ~cohorts.present[year].take(self.cohort))
            self.aged_out[leaving] = True
            self.remove(leaving, self.clock())
            self.present[self.entry == year] = True

    # The stock population ages people and copies exit times in every step; here neither is needed.
    on_time_step = Component.on_time_step
    on_time_step_cleanup = Component.on_time_step_cleanup

    @contextmanager
    def sharing_samples(self) -> Iterator[None]:
        """Let the simulations that start meanwhile reuse this sample, and draw another group's only once.

        They must be of this model: runs that differ in more than their scenario or group are never paired.
        """
        samples = Memo()
        samples.get(self._sample_key, lambda: self.sample)
        token = _SAMPLES.set(samples)
        try:
            yield
        finally:
            _SAMPLES.reset(token)

    def is_focused(self, components: Iterable[Component]) -> bool:
        """Whether the sample is focused beside these components. It can foresee only what the tables do."""
        return self.model.is_focused and not unseen(components)

    def get_living(self) -> pd.Index:
        return pd.Index(np.flatnonzero(self.present))

    def remove(self, people: np.ndarray, time: ClockTime) -> None:
        self.present[people] = False
        self.exit_time[people] = time
        self.last_year[people] = self.year

    def get_attribute(self, name: str, index: pd.Index) -> pd.Series:
        cohorts, people = self.model.cohorts, index.to_numpy()
        values: Any
        if name == "age":
            # The fraction makes ages distinct, as key columns must be, and keeps them off the edges of bins.
            years = np.minimum(self.last_year[people], self.year)
            whole = np.maximum(cohorts.first_age[self.cohort[people]] + years, 0)
            values = whole + randomness.uniform(self.numbers.identity[people], "age")
        elif name == "sex":
            values = np.array([sex.title() for sex in SEXES], dtype=object)[cohorts.sex[self.cohort[people]]]
        elif name == "location":
            values = self.model.name
        elif name == "entrance_time":
            since_1970 = cohorts.years[self.entry[people]] - 1970
            values = since_1970.astype("datetime64[Y]").astype("datetime64[us]")
        elif name == "is_born":
            values = self.entry[people] <= self.year
        else:
            values = (self.exit_time if name == "exit_time" else self.aged_out)[people]
        return pd.Series(values, index=index, name=name)

    @property
    def _sample_key(self) -> tuple:
        model = self.model
        return model.name, model.sample_digest, model.simulants, self.seed, model.population.tobytes()

    def _draw_sample(self) -> Sample:
        """Draw the simulants. A focused sample is the same whichever of the scenarios in focus is run."""
        model, seed = self.model, (self.seed, self.model.name)
        if not self.is_focused(self.components):
            return proportional_sample(model.baseline, model.simulants, seed)
        worlds = [model.world if it is model.scenario else model.worlds.of(it) for it in model.focus]
        scenarios = list(map(model.as_individuals, worlds))
        return focused_sample(self.rates, model.classical_table, scenarios, model.simulants, seed)
