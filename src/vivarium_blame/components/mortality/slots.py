"""The choice of who dies, and of what, on slots that no scenario moves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.public_health import Mortality

from vivarium_blame.components.mortality.bounds import UNMODELED, HazardBounds, no_bound, slot_setting
from vivarium_blame.components.mortality.usage import SlotUsage
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.microsim import randomness
from vivarium_blame.microsim.slots import ALIVE, Slots, one_draw, repeated_draws

RESERVATIONS = "mortality_reservations"


class Deaths(NamedTuple):
    """A step's deaths: who, of which of ``MortalitySlots.causes``, and how far into the step."""

    people: np.ndarray
    cause: np.ndarray
    time: np.ndarray


class StepHazards(NamedTuple):
    """A step's hazards by [cause, person], and by cause the positions of those who overflowed."""

    people: np.ndarray
    rates: np.ndarray
    overflowing: list[np.ndarray]


NO_DEATHS = Deaths(np.array([], dtype=int), np.array([], dtype=int), np.array([]))


def with_slot_keys(defaults: dict[str, Any]) -> dict[str, Any]:
    """A mortality component's default configuration, with the keys that its slots read."""
    # By name: with the bound method, `simulate run` would write the whole component out as YAML.
    unmodeled = {"unmodeled_cause_specific_mortality_rate": "self::load_unmodeled_csmr"}
    keys = {"data_sources": defaults["data_sources"] | unmodeled, "reservations": {}, "exposure_ranges": {}}
    return defaults | keys


class MortalitySlots(Component):
    """The part of a mortality component that reserves a slot for each cause, and chooses deaths on them.

    ``reservations`` gives people's yearly slots by cause. By default they are derived from the model's data.
    """

    @property
    def name(self) -> str:
        return "mortality_slots"

    @property
    def sub_components(self) -> list[Component]:
        return [self.bounds]

    def __init__(
        self, mortality: Mortality, reservations: Callable[[pd.Index], pd.DataFrame] | None = None
    ) -> None:
        super().__init__()
        self.mortality, self.reservations = mortality, reservations or self.derive_reservations
        self.bounds = HazardBounds(mortality)
        self.checksum = np.array([])
        self.causes: list[str] = []
        self.deaths = NO_DEATHS
        self.hazards: StepHazards | None = None
        self.usage = SlotUsage([])
        self.fingerprint = ""
        self.warnings: list[str] = []

    def setup(self, builder: Builder) -> None:
        self.is_one_draw = builder.configuration.randomness.rate_conversion_type == "linear"
        self.select = one_draw if self.is_one_draw else repeated_draws
        self.clock = builder.time.clock()
        self.step_size: Callable[[], Any] = builder.time.step_size()
        self.get_pipelines = builder.value.get_attribute_pipelines()
        self.starters = builder.configuration.population.population_size
        self.declared = {
            cause: self._declared_table(builder, cause, source)
            for cause, source in slot_setting(builder, self.mortality, "reservations").items()
        }
        builder.value.register_attribute_producer(
            RESERVATIONS,
            source=self.reservations,
            description="The highest mortality rate that each cause can have before any intervention",
        )

    def on_time_step_prepare(self, event: Event) -> None:
        self.deaths, self.hazards = NO_DEATHS, None

    def on_simulation_end(self, event: Event) -> None:
        for warning in self.get_warnings():
            self.logger.warning(warning)

    def choose_deaths(
        self,
        living: pd.Index,
        numbers: randomness.RandomNumbers,
        years: np.ndarray | float,
        get_slots: Callable[[pd.Index], tuple[Slots, np.ndarray, np.ndarray]],
    ) -> pd.Series:
        """The cause of death of each of the living who dies in a step of so many years.

        ``numbers`` are everyone's, and ``get_slots`` does the job of the method of that name.
        """
        rates = self._read(living, self.mortality.mortality_rate_pipeline)
        hazards = self._hazards_by_cause(rates)
        slots, sex, age = get_slots(living)
        rows, now = living.to_numpy(), self.clock()

        def draw(people: np.ndarray, purpose: str) -> np.ndarray:
            return numbers.uniform(now, purpose, people=rows.take(people))

        in_step = hazards if np.all(years == 1) else hazards * years
        outcome = self.select(in_step, slots._replace(widths=slots.widths * years), draw)
        self.usage.add(slots, sex, age, outcome)
        self.checksum = np.pad(self.checksum, (0, len(numbers.identity) - len(self.checksum)))
        sums = np.sqrt(np.arange(2, len(self.causes) + 2)) @ slots.widths
        self.checksum[living] += sums.take(slots.group)
        died = np.flatnonzero(outcome.cause != ALIVE)
        self.deaths = Deaths(living.to_numpy()[died], outcome.cause[died], outcome.time[died])
        self.hazards = StepHazards(rows, in_step, outcome.overflowing)
        return self._causes_of_death(rates.iloc[died])

    def get_warnings(self) -> list[str]:
        """The warnings that arose in the run. ``bounds.warnings`` are known before it."""
        return [*self.warnings, *self.usage.warnings(self.step_size() / pd.Timedelta(days=1))]

    def get_slots(self, index: pd.Index) -> tuple[Slots, np.ndarray, np.ndarray]:
        """The yearly slots, and each of their groups' sex and age. Here each person is a group."""
        declared = self._read(index, RESERVATIONS)
        for cause, table in self.declared.items():
            declared[cause] = table(index)
        for cause in (cause for cause in self.causes if cause not in declared):
            if cause not in self.bounds.cause_by_state.values():
                self.warn(no_bound(f"The cause {cause}", cause))
        widths = declared.reindex(columns=self.causes, fill_value=0.0).to_numpy(float).T.clip(0)
        if not np.isfinite(widths).all():
            raise BlameError(
                "A mortality reservation is missing or infinite. Declare a finite rate for everyone."
            )
        # Later steps hold different people in each scenario, so pairing checks those twin by twin.
        self.fingerprint = self.fingerprint or randomness.digest(widths[:, index < self.starters])
        return Slots(self.causes, widths, np.arange(len(index))), *self._get_sex_and_age(index)

    def derive_reservations(self, index: pd.Index) -> pd.DataFrame:
        """People's reservations by cause, in deaths per person-year, from the model's data."""
        mortality = self.mortality
        modeled = self.get_pipelines()[mortality.cause_specific_mortality_rate_pipeline]
        edges = self.bounds.age_edges([mortality.acmr_table, mortality.unmodeled_csmr_table], modeled)
        some, alike = index, np.arange(len(index))
        if edges is not None:  # Lookups are slow, so one person of each sex and bin of age stands for all.
            sex, age = self._get_sex_and_age(index)
            bins = 2 * np.searchsorted(edges, age, side="right") + sex
            _, first, alike = np.unique(bins, return_index=True, return_inverse=True)
            some = index[first]
        unmodeled = mortality.unmodeled_csmr_table(some) * (self.bounds.ceiling(UNMODELED, some) - 1)
        other = mortality.acmr_table(some) - self.population_view.get(some, modeled.name) + unmodeled
        widths = pd.DataFrame({OTHER_CAUSES: other, **self.bounds.stock_causes(some)}, index=some)
        return widths.iloc[alike].set_index(index)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _read(self, index: pd.Index, pipeline: str) -> Any:
        """A pipeline's yearly values."""
        return self.population_view.get(index, pipeline, include_untracked=True, mode="no-post-processors")

    def _get_sex_and_age(self, index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        people = self.population_view.get(index, ["sex", "age"], include_untracked=True)
        return (people["sex"] == "Male").to_numpy(int), people["age"].to_numpy()

    def _declared_table(self, builder: Builder, cause: str, source: Any) -> Any:
        data = self.mortality.get_data(builder, source)
        if isinstance(data, str | list | bool | None) or (isinstance(data, int | float) and not data >= 0):
            raise BlameError(
                f"mortality.reservations.{cause} is {source!r}. Give a rate of 0 or more, or an artifact key."
            )
        return self.build_lookup_table(builder, f"{cause}_reservation", data)

    def _hazards_by_cause(self, rates: pd.DataFrame) -> np.ndarray:
        """Yearly hazards by [cause, person]. A cause's fatal states never overlap, so share its slot."""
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

    def _causes_of_death(self, rates: pd.DataFrame) -> pd.Series:
        """For each death: the column, and so the state, through which the slot's cause killed."""
        slot = np.array(
            [self.causes.index(self.bounds.cause_by_state.get(name, name)) for name in rates.columns]
        )
        column = np.where(slot == self.deaths.cause[:, None], rates.to_numpy(float), -np.inf).argmax(1)
        return pd.Series(rates.columns.take(column), index=rates.index)
