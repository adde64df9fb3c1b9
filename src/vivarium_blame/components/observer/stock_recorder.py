"""The recorder of a model of stock parts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.types import ClockTime
from vivarium.public_health import BasePopulation, DiseaseModel, RiskAttributableDisease

from vivarium_blame.blame.grid import Grid
from vivarium_blame.blame.ledger import STATE_CHANGE, WEIGHT_CHANGE, OwnSteps
from vivarium_blame.components.mortality.slots import MortalitySlots
from vivarium_blame.components.observer.recorder import Changes, HazardLog, Recorder
from vivarium_blame.components.observer.stratifier import Stratifier
from vivarium_blame.epidemiology.measures import HEALTH
from vivarium_blame.errors import BlameError
from vivarium_blame.microsim import randomness
from vivarium_blame.microsim.slots import ALIVE
from vivarium_blame.model.configuration.settings import Settings

OLDEST = 150
DAY = pd.Timedelta(days=1)
YEAR = 365.25 * DAY

OWN_STEPS = (
    "Simulants have individual step sizes. Twins who come to take different steps share no more draws, so "
    "all that follows is blamed on the disease in which they then differ, or else on the row unmatched. "
    "Runs can be paired only if the shortest step that anyone takes is the same in both at all times."
)
SHIFTED = (
    "Expected scoring is biased where slots are shifted, as many were. Remove the shifts before you quote "
    "these results, or set blame.scoring to counted."
)


class StockRecorder(Recorder):
    """A recorder whose period is a step. A year of birth is the year of entry less the whole years of age."""

    def __init__(self, builder: Builder, slots: MortalitySlots, settings: Settings) -> None:
        super().__init__(builder, slots)
        self.clock: Callable[..., Any] = builder.time.clock()
        self.view = builder.population.get_view()
        self.stream = builder.randomness.get_stream("blame_identity")
        self.edges: list[Any] = [self.clock()]
        self.first_birth_year = self.edges[0].year - OLDEST
        self.populations = builder.components.get_components_by_type(BasePopulation)
        self.configuration = builder.configuration.population
        self.settings = settings
        self.stratifier = Stratifier(builder, settings.own_strata)
        if settings.scoring == "expected":
            self.hazard_log = HazardLog(everyone=True)

        self.step_size_pipeline = builder.value.get_value("simulant_step_size")
        self.get_step_sizes: Callable[[pd.Index], Any] = builder.time.simulant_step_sizes()
        self.machines = builder.components.get_components_by_type((DiseaseModel, RiskAttributableDisease))
        self.step_lengths = Changes(WEIGHT_CHANGE)
        self.states = {machine.state_column: Changes(STATE_CHANGE) for machine in self.machines}

    @property
    def has_own_steps(self) -> bool:
        return bool(self.step_size_pipeline.modifiers)

    def check_model(self) -> list[str]:
        self.stratifier.check()
        if not self.has_own_steps:
            return []
        if self.settings.scoring == "expected":
            names = ", ".join(modifier.component.name for modifier in self.step_size_pipeline.modifiers)
            raise BlameError(
                f"Expected scoring compares twins step by step, and {names} gives simulants individual step "
                "sizes. Set blame.scoring to counted, or give everyone the same steps."
            )
        self.slots.fingerprint = "by twin"  # Who takes the first step may differ between scenarios.
        return [OWN_STEPS]

    def begin_step(self) -> None:
        super().begin_step()
        if self.has_own_steps:
            living = self.living.to_numpy()
            self.step_lengths.note(self.period, living, (self.get_step_sizes(self.living) / YEAR).to_numpy())
            for machine in self.machines:
                state = self.view.get(self.living, machine.state_column)
                codes = pd.Index(machine.state_names).get_indexer(state).astype(STATE_CHANGE["value"])
                self.states[machine.state_column].note(self.period, living, codes)

    def end_step(self, end: ClockTime) -> None:
        super().end_step(end)
        self.edges.append(end)
        if self.steps == 1 and len(self.living) and not (self.slots.causes or self.has_own_steps):
            raise BlameError(
                f"{type(self.slots.mortality).__name__}.on_time_step chooses deaths without the slots, so "
                "nothing can be blamed. Let it call super().on_time_step(event)."
            )

    def scale(self) -> float:
        """The real people for whom a simulant stands."""
        people, simulants = self.settings.real_population, self.configuration.population_size
        if self.settings.people_per_simulant:
            return self.settings.people_per_simulant
        if not simulants:
            return people / len(self.people) if people else 1.0
        return float((people or self._people_of_starting_ages() or simulants) / simulants)

    def notes(self) -> list[str]:
        key = "people_per_simulant" if self.settings.people_per_simulant else "real_population"
        people = "1 person" if self.scale() == 1 else f"{self.scale():,.6g} people"
        return [f"Each simulant stands for {people} (blame.{key})."]

    def warnings(self) -> list[str]:
        people = self.people
        left = pd.Index(np.flatnonzero((people["cause"] == ALIVE) & (people["last"] >= people["first"])))
        unseen = len(self.view.get_filtered_index(left, "is_alive == False", include_untracked=True))
        warning = (
            f"{unseen:,} simulants died other than by mortality_rate. They count as having left the model, "
            "and not as deaths. To blame them, add their rate to that pipeline."
        )
        is_inexact = self.settings.scoring == "expected" and self.slots.usage.shifted_often
        return [*super().warnings(), *([SHIFTED] if is_inexact else []), *([warning] if unseen else [])]

    def _people_of_starting_ages(self) -> float:
        """The real people of the starting ages, from the population's structure, or 0 without one."""
        if not self.populations:
            return 0
        (population,) = self.populations
        bins = population.get_demographic_proportions_for_creation_time(
            population.demographic_proportions, self.edges[0].year
        )
        low, high = self.configuration.initialization_age_min, self.configuration.initialization_age_max
        inside = (bins["age_end"].clip(upper=high) - bins["age_start"].clip(lower=low)).clip(lower=0)
        return (bins["value"] * inside / (bins["age_end"] - bins["age_start"])).sum()

    def _get_living(self) -> pd.Index:
        return self.view.get_filtered_index(self.get_everyone(), query="is_alive == True")

    def _admit(self, period: int) -> None:
        if len(newcomers := self.get_everyone()[len(self.people) :]):
            self.stratifier.admit(newcomers)
        super()._admit(period)

    def _identify(self, newcomers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        # Twins whom the engine's map has placed differently share no stock draws, and so are not twins.
        place = self.stream.get_draw(newcomers).to_numpy().view(np.uint64)
        identity = randomness.scramble(
            self.slots.mortality.identity[newcomers] ^ place, randomness.salt("ledger")
        )
        people = self.view.get(newcomers, ["age", "sex"], include_untracked=True)
        born = self.clock().year - np.minimum(people["age"].to_numpy(), OLDEST).astype(int)
        return identity, 2 * (born - self.first_birth_year) + (people["sex"] == "Male").to_numpy(int)

    def _own_fields(self, causes: list[str]) -> dict[str, Any]:
        if not len(self.people):
            raise BlameError("Nobody entered the model. Raise population.population_size, or add fertility.")
        states = {cause: changes.table() for cause, changes in self.states.items()}
        years = np.arange(self.edges[0].year, (self.edges[-1] - pd.Timedelta(seconds=1)).year + 1)
        new_years = [pd.Timestamp(year, 1, 1) for year in range(years[0], years[-1] + 2)]
        steps, bounds = (
            np.array([(t - self.edges[0]) / DAY for t in times]) for times in (self.edges, new_years)
        )
        days = np.diff(np.clip(bounds, steps[:-1, None], steps[1:, None]), axis=1)

        cohort = np.arange(2 * (years[-1] + 1 - self.first_birth_year))
        first, last = np.full(len(cohort), len(days)), np.full(len(cohort), -1)
        np.minimum.at(first, self.people["cohort"], self.people["first"])
        np.maximum.at(last, self.people["cohort"], self.people["last"])
        period = np.arange(len(days))[:, None]
        present = days.T @ ((period >= first) & (period <= last)) > 0
        return {
            "grid": Grid(years, cohort % 2, self.first_birth_year + cohort // 2, present),
            "measures": list(HEALTH),
            "durations": days.sum(1) / 365.25,
            "calendar": days / days.sum(1, keepdims=True),
            "scale": np.full(len(cohort), self.scale()),
            "states": {},
            "values": {},
            "death_values": {},
            "death_as_event": False,
            "own_cost": None,
            "closed": False,
            "starts_empty": not self.configuration.population_size,
            "own_steps": OwnSteps(self.step_lengths.table(), states) if self.has_own_steps else None,
            "stratifications": self.stratifier.stratifications(),
        }
