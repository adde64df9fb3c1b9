"""The stock mortality and population, with a slot for each cause that no scenario moves."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from vivarium.config_tree import ConfigTree
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.engine.framework.population import SimulantData
from vivarium.public_health import BasePopulation, Mortality, ScaledPopulation
from vivarium.public_health.causal_factor.calibration_constant import (
    register_risk_affected_attribute_producer,
)

from vivarium_blame.components.configuration import is_declared, with_configuration
from vivarium_blame.components.mortality.bounds import UNMODELED
from vivarium_blame.components.mortality.slots import MortalitySlots, with_slot_keys
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.microsim import randomness

SECTION = "mortality"


class _Defaults(dict[str, Any]):
    """Default sections, in which a subclass finds that of ``mortality`` under its own name too."""

    def __missing__(self, name: str) -> Any:
        return self.get(SECTION)


class ReservedMortality(Mortality):
    """The stock ``Mortality``, with its name, columns and pipelines, choosing deaths on reserved slots.

    It takes no arguments. ``ReservedPopulation`` brings one, so list it only beside a population of your own.

    Notes
    -----
    Slots are derived from the model's data. A component may declare its own by setting its cause's column in
    the attribute pipeline ``mortality_reservations``, in deaths per person-year. So may the configuration.

    A subclass is named and configured as one of ``Mortality`` would be.

    Examples
    --------
    .. code-block:: yaml

        configuration:
          randomness: {rate_conversion_type: exponential}  # linear takes one draw
          mortality:
            reservations: {measles: 4.0}                   # a number or a data source
            exposure_ranges: {high_blood_pressure: [90, 220]}
    """

    @property
    def name(self) -> str:
        return SECTION if type(self) is ReservedMortality else super().name

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        sections = super().configuration_defaults
        own = self.name if self.name in sections else SECTION
        return _Defaults(sections | {own: with_slot_keys(sections[own])})

    @property
    def sub_components(self) -> list[Component]:
        return [*super().sub_components, self.slots]

    @cached_property
    def slots(self) -> MortalitySlots:
        return MortalitySlots(self)

    def get_configuration(self, builder: Builder) -> ConfigTree:
        """A subclass reads the section of its own name if it declares one, and otherwise ``mortality``."""
        configuration = builder.configuration
        has_own = self.name in self.configuration_defaults
        read, unread = (self.name, SECTION) if has_own else (SECTION, self.name)
        if read != unread and unread in configuration:
            refuse(
                f"{unread}.{key} would be ignored, as {type(self).__name__} reads the section {read}. "
                "Move it there, or remove it."
                for key in sorted(configuration[unread].keys() - {"reservations", "exposure_ranges"})
                if not is_declared(configuration[unread], key)
            )
        return configuration.get_tree(read)

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.identity = np.array([], dtype=np.uint64)
        self.key_columns = list(builder.configuration.randomness.key_columns)
        self.seed = builder.randomness.get_seed("identity")
        self.simulant_step_sizes: Callable[[pd.Index], Any] = builder.time.simulant_step_sizes()
        builder.population.register_initializer(self.initialize_identity, None, self.key_columns)

    def load_unmodeled_csmr(self, builder: Builder) -> float | pd.DataFrame:
        # The stock method looks for a section of the component's own name.
        return super().load_unmodeled_csmr(
            with_configuration(builder, {self.name: self.configuration.to_dict()})
        )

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
        numbers = randomness.RandomNumbers(self.identity)
        causes = self.slots.choose_deaths(living, numbers, years, self.slots.get_slots)
        if len(dead := causes.index):
            update = {
                "is_alive": False,
                self.cause_of_death_column_name: causes,
                self.years_of_life_lost_column_name: self.life_expectancy_table(dead).astype(float),
            }
            self.population_view.update(list(update), lambda _: pd.DataFrame(update, index=dead), dead)


class ReservedPopulation(BasePopulation):
    """The stock ``BasePopulation`` with ``ReservedMortality`` in place of ``Mortality``.

    It takes no arguments, and has the stock component's name and configuration.

    Notes
    -----
    A subclass keeps its own name, and any mortality of its own among its sub-components.

    Examples
    --------
    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - ReservedPopulation()
            - BlameObserver()
    """

    @property
    def name(self) -> str:
        return "base_population" if type(self) is ReservedPopulation else super().name

    @property
    def sub_components(self) -> list[Component]:
        return [self.mortality if type(part) is Mortality else part for part in super().sub_components]

    @cached_property
    def mortality(self) -> ReservedMortality:
        return ReservedMortality()

    def setup(self, builder: Builder) -> None:
        find_slots(builder.components.get_components_by_type(Component))
        super().setup(builder)


class ReservedScaledPopulation(ReservedPopulation, ScaledPopulation):
    """The stock ``ScaledPopulation`` with ``ReservedMortality`` in place of ``Mortality``.

    Parameters
    ----------
    scaling_factor
        The stock component's: a table or an artifact key, by which the population's structure is multiplied.

    Examples
    --------
    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - ReservedScaledPopulation('population.scaling_factor')
            - BlameObserver()
    """


def find_slots(components: Sequence[Component]) -> MortalitySlots:
    """The model's reserved slots. If it has none, the error gives the swap that fits its components."""
    for part in components:
        if isinstance(part, MortalitySlots):
            return part
    mortality = next((type(part) for part in components if isinstance(part, Mortality)), Mortality)
    population = next((type(part) for part in components if isinstance(part, BasePopulation)), None)
    stock = ScaledPopulation if population and issubclass(population, ScaledPopulation) else BasePopulation
    reserved = ReservedScaledPopulation if stock is ScaledPopulation else ReservedPopulation
    if mortality is not Mortality:
        hint = f"Derive {mortality.__name__} from ReservedMortality in place of Mortality"
    elif population is None:
        hint = "Add ReservedPopulation()"
    elif population is stock:
        arguments = "..." if stock is ScaledPopulation else ""
        hint = f"Replace {stock.__name__}({arguments}) with {reserved.__name__}({arguments})"
    else:
        hint = f"Derive {population.__name__} from {reserved.__name__} in place of {stock.__name__}"
    raise BlameError(f"The model needs reserved mortality. {hint}, from vivarium_blame.components.")
