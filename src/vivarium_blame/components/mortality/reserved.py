"""Mortality in which each cause has a slot that no scenario moves."""

from collections.abc import Callable
from typing import Any, NamedTuple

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

from vivarium_blame.components.mortality.bounds import UNMODELED, HazardBounds
from vivarium_blame.components.mortality.usage import SlotUsage
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.microsim import randomness
from vivarium_blame.microsim.slots import ALIVE, Slots, one_draw, repeated_draws

RESERVATIONS = "mortality_reservations"


class Deaths(NamedTuple):
    """A step's deaths: who, of which of ``ReservedMortality.causes``, and how far into the step."""

    people: np.ndarray
    cause: np.ndarray
    time: np.ndarray


NO_DEATHS = Deaths(np.array([], dtype=int), np.array([], dtype=int), np.array([]))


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
        defaults = super().configuration_defaults[self.name] | {"reservations": {}, "exposure_ranges": {}}
        # By name: with the bound method, `simulate run` would write the whole component out as YAML.
        defaults["data_sources"]["unmodeled_cause_specific_mortality_rate"] = "self::load_unmodeled_csmr"
        return {self.name: defaults}

    @property
    def sub_components(self) -> list[Component]:
        return [self.bounds]

    def __init__(self) -> None:
        super().__init__()
        self.bounds = HazardBounds()
        self.identity = np.array([], dtype=np.uint64)
        self.checksum = np.array([])
        self.causes: list[str] = []
        self.deaths = NO_DEATHS
        self.usage = SlotUsage([])
        self.fingerprint = ""
        self.warnings: list[str] = []

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        settings = builder.configuration.randomness
        self.select = one_draw if settings.rate_conversion_type == "linear" else repeated_draws
        self.key_columns = list(settings.key_columns)
        self.seed = builder.randomness.get_seed("identity")
        self.simulant_step_sizes: Callable[[pd.Index], Any] = builder.time.simulant_step_sizes()
        self.get_pipelines = builder.value.get_attribute_pipelines()
        self.starters = builder.configuration.population.population_size
        self.declared = {
            cause: self._declared_table(builder, cause, source)
            for cause, source in self.configuration.reservations.to_dict().items()
        }
        builder.value.register_attribute_producer(
            RESERVATIONS,
            source=self.calculate_reservations,
            description="The highest mortality rate that each cause can have before any intervention",
        )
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
        self.deaths = NO_DEATHS
        living = self.get_living(event.index)
        if living.empty:
            return
        rates = self.read(living, self.mortality_rate_pipeline)
        hazards = self._hazards_by_cause(rates)
        slots, sex, age = self.get_slots(living)
        identity, now, years = self.identity.take(living), self.clock(), self.get_step_years(living)

        def draw(people: np.ndarray, purpose: str) -> np.ndarray:
            return randomness.uniform(identity.take(people), now, purpose)

        in_step = hazards if np.all(years == 1) else hazards * years
        outcome = self.select(in_step, slots._replace(widths=slots.widths * years), draw)
        self.usage.add(slots, sex, age, outcome)
        self.checksum = np.pad(self.checksum, (0, len(self.identity) - len(self.checksum)))
        self.checksum[living] += (np.sqrt(np.arange(2, len(self.causes) + 2)) @ slots.widths).take(
            slots.group
        )
        died = np.flatnonzero(outcome.cause != ALIVE)
        self.deaths = Deaths(living.to_numpy()[died], outcome.cause[died], outcome.time[died])
        if len(died):
            self._record_deaths(rates.iloc[died])

    def on_simulation_end(self, event: Event) -> None:
        for warning in self.get_warnings():
            self.logger.warning(warning)

    def get_warnings(self) -> list[str]:
        unranged = [
            f"The continuous risk {risk} leaves {target} with no known bound. Results stay unbiased; to keep "
            f"it within its slot, set mortality.exposure_ranges.{risk} to [lowest, highest]."
            for risk, target in self.bounds.unbounded
        ]
        return [*unranged, *self.warnings, *self.usage.warnings(self.step_size() / pd.Timedelta(days=1))]

    def get_living(self, index: pd.Index) -> pd.Index:
        return self.population_view.get_filtered_index(index, query="is_alive == True")

    def get_step_years(self, index: pd.Index) -> np.ndarray | float:
        """As the engine rescales rates: by a year of 365 days."""
        return (self.simulant_step_sizes(index) / pd.Timedelta(days=365)).to_numpy()

    def get_slots(self, index: pd.Index) -> tuple[Slots, np.ndarray, np.ndarray]:
        """The yearly slots, and each of their groups' sex and age. Here each person is a group."""
        declared = self.read(index, RESERVATIONS)
        for cause, table in self.declared.items():
            declared[cause] = table(index)
        for cause in (cause for cause in self.causes if cause not in declared):
            self.warn(
                f"The cause {cause} has no known bound, so it has no slot. Results stay unbiased; "
                f"to give it one, set mortality.reservations.{cause} to its highest mortality rate."
            )
        widths = declared.reindex(columns=self.causes, fill_value=0.0).to_numpy(float).T.clip(0)
        if not np.isfinite(widths).all():
            raise BlameError(
                "A mortality reservation is missing or infinite. Declare a finite rate for everyone."
            )
        # Later steps hold different people in each scenario, so pairing checks those twin by twin.
        self.fingerprint = self.fingerprint or randomness.digest(widths[:, index < self.starters])
        return Slots(self.causes, widths, np.arange(len(index))), *self._get_sex_and_age(index)

    def calculate_reservations(self, index: pd.Index) -> pd.DataFrame:
        """Lookups are slow, so one person of each sex and bin of age stands for all, where that is exact."""
        modeled = self.get_pipelines()[self.cause_specific_mortality_rate_pipeline]
        edges = self.bounds.age_edges([self.acmr_table, self.unmodeled_csmr_table], modeled)
        some, alike = index, np.arange(len(index))
        if edges is not None:
            sex, age = self._get_sex_and_age(index)
            bins = 2 * np.searchsorted(edges, age, side="right") + sex
            _, first, alike = np.unique(bins, return_index=True, return_inverse=True)
            some = index[first]
        unmodeled = self.unmodeled_csmr_table(some) * (self.bounds.ceiling(UNMODELED, some) - 1)
        other = self.acmr_table(some) - self.population_view.get(some, modeled.name) + unmodeled
        widths = pd.DataFrame({OTHER_CAUSES: other, **self.bounds.stock_causes(some)}, index=some)
        return widths.iloc[alike].set_index(index)

    def store_deaths(self, index: pd.Index, causes_of_death: pd.Index) -> None:
        update = {
            "is_alive": False,
            self.cause_of_death_column_name: causes_of_death,
            self.years_of_life_lost_column_name: self.life_expectancy_table(index).astype(float),
        }
        self.population_view.update(list(update), lambda _: pd.DataFrame(update, index=index), index)

    def read(self, index: pd.Index, pipeline: str) -> Any:
        """A pipeline's yearly values."""
        return self.population_view.get(index, pipeline, include_untracked=True, mode="no-post-processors")

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _get_sex_and_age(self, index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        people = self.population_view.get(index, ["sex", "age"], include_untracked=True)
        return (people["sex"] == "Male").to_numpy(int), people["age"].to_numpy()

    def _declared_table(self, builder: Builder, cause: str, source: Any) -> Any:
        data = self.get_data(builder, source)
        if isinstance(data, str | list | bool | None) or (isinstance(data, int | float) and not data >= 0):
            raise BlameError(
                f"mortality.reservations.{cause} is {source!r}. Give a rate of 0 or more, or an artifact key."
            )
        return self.build_lookup_table(builder, f"{cause}_reservation", data)

    def _hazards_by_cause(self, rates: pd.DataFrame) -> np.ndarray:
        """By [cause, person]. The fatal states of one cause exclude each other, so they share its slot."""
        columns = [self.bounds.cause_by_state.get(column, column) for column in rates.columns]
        if not self.causes:
            self.causes = sorted(set(columns))
            self.usage = SlotUsage(self.causes)
            for cause in self.declared.keys() - set(columns):
                raise BlameError(
                    f"mortality.reservations: there is no cause '{cause}'. {suggest(cause, columns)}"
                )
        if added := set(columns) - set(self.causes):
            raise BlameError(
                f"mortality_rate gained a column for {min(added)}. Supply it in every step, as 0."
            )

        hazards = rates.to_numpy(float).T
        if columns != self.causes:
            hazards = np.array([hazards[np.equal(columns, cause)].sum(0) for cause in self.causes])
        lowest, highest = hazards.min(1), hazards.max(1)
        for index in np.flatnonzero(~np.isfinite(highest)):
            raise BlameError(
                f"The mortality rate of {self.causes[index]} is missing or infinite. Check its data."
            )
        for index in np.flatnonzero(lowest < -1e-12):
            self.warn(
                f"The mortality rate of {self.causes[index]} is negative for some simulants, and was taken "
                "as 0. Check that the causes' mortality rates do not sum past the all-cause rate."
            )
        return hazards.clip(0) if lowest.min() < 0 else hazards

    def _record_deaths(self, rates: pd.DataFrame) -> None:
        """The cause of death is the column, and so the state, through which the slot's cause killed."""
        slot = np.array(
            [self.causes.index(self.bounds.cause_by_state.get(name, name)) for name in rates.columns]
        )
        column = np.where(slot == self.deaths.cause[:, None], rates.to_numpy(float), -np.inf).argmax(1)
        self.store_deaths(rates.index, rates.columns.take(column))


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
