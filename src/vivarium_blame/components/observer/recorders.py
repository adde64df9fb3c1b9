"""Keeping the ledger while a simulation runs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.types import ClockTime
from vivarium.public_health import BasePopulation

from vivarium_blame.blame.ledger import PERSON, STATE_CHANGE, WEIGHT_CHANGE, Ledger
from vivarium_blame.blame.outcome import HEALTH, Grid
from vivarium_blame.components.mortality.bounds import cause_of
from vivarium_blame.components.mortality.reserved import ReservedMortality
from vivarium_blame.components.tables.table_model import TableModel
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.microsim import randomness
from vivarium_blame.microsim.slots import ALIVE
from vivarium_blame.model.settings import Settings

OLDEST = 150
DAY = pd.Timedelta(days=1)


class Changes:
    """The moments at which people's values of one kind change."""

    def __init__(self, dtype: np.dtype) -> None:
        self.current = np.array([], dtype=dtype["value"])
        self.rows = [np.array([], dtype=dtype)]

    def note(self, period: int, people: np.ndarray, values: np.ndarray) -> None:
        if len(people) and people[-1] >= len(self.current):
            self.current = np.pad(self.current, (0, people[-1] + 1 - len(self.current)))
        changed = np.flatnonzero(self.current.take(people) != values)
        rows = np.empty(len(changed), dtype=self.rows[0].dtype)
        rows["person"], rows["period"], rows["value"] = people[changed], period, values[changed]
        self.current[rows["person"]] = rows["value"]
        self.rows.append(rows)

    def table(self) -> np.ndarray:
        rows = np.concatenate(self.rows)
        return rows.take(np.argsort(rows["person"], kind="stable"))


class Recorder:
    """Notes who is there in each period, their stock disability weights at its start, and their deaths."""

    steps_per_period = 1

    def __init__(self, builder: Builder, mortality: ReservedMortality) -> None:
        self.mortality = mortality
        self.get_everyone = builder.population.get_population_index()
        self.get_pipelines = builder.value.get_attribute_pipelines()
        self.people = np.array([], dtype=PERSON)
        self.weights: dict[str, Changes] = {}
        self.steps = 0

    @property
    def period(self) -> int:
        return self.steps // self.steps_per_period

    def begin_step(self) -> None:
        self._admit(self.period)
        if self.steps % self.steps_per_period == 0:
            self.living = self.mortality.get_living(self.get_everyone())
            self.people["last"][self.living] = self.period
            self._note_weights()

    def end_step(self, end: ClockTime) -> None:
        people, cause, time = self.mortality.deaths
        if len(people) and people.max() >= len(self.people):  # Born within the step, and already dead.
            self._admit(self.period)
        self.people["cause"][people], self.people["last"][people] = cause, self.period
        self.people["time"][people] = (self.steps % self.steps_per_period + time) / self.steps_per_period
        self.steps += 1

    def ledger(self) -> Ledger:
        causes = [*sorted({*self.mortality.causes, *self.weights} - {OTHER_CAUSES}), OTHER_CAUSES]
        people = self.people.copy()
        people["cause"] = np.array([*map(causes.index, self.mortality.causes), ALIVE])[people["cause"]]
        people["slots"][: len(self.mortality.checksum)] = self.mortality.checksum
        weights = {cause: self.weights[cause].table() for cause in sorted(self.weights)}
        return Ledger(causes=causes, people=people, weights=weights, **self._own_fields(causes))

    def _identify(self, newcomers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """Their identities and cohorts."""
        raise NotImplementedError

    def _own_fields(self, causes: list[str]) -> dict[str, Any]:
        raise NotImplementedError

    def _admit(self, period: int) -> None:
        newcomers = self.get_everyone()[len(self.people) :]
        if len(newcomers):
            rows = np.zeros(len(newcomers), dtype=PERSON)
            rows["identity"], rows["cohort"] = self._identify(newcomers)
            rows["first"], rows["last"], rows["cause"], rows["time"] = period, period - 1, ALIVE, 1
            self.people = np.append(self.people, rows)

    def _note_weights(self) -> None:
        weights: dict[str, np.ndarray] = {}
        for modifier in self.get_pipelines()["all_causes.disability_weight"].modifiers:
            cause, weight = cause_of(modifier.component), np.asarray(modifier(self.living), dtype=float)
            if not np.isfinite(weight).all():
                raise BlameError(
                    f"The disability weight of {cause} is missing for some simulants. Check its data."
                )
            weights[cause] = weights[cause] + weight - weights[cause] * weight if cause in weights else weight
        for cause, weight in weights.items():
            self.weights.setdefault(cause, Changes(WEIGHT_CHANGE)).note(
                self.period, self.living.to_numpy(), weight
            )


class TableRecorder(Recorder):
    """A period is a model year, so results mean the same at any step."""

    def __init__(self, builder: Builder, mortality: ReservedMortality, tables: TableModel) -> None:
        super().__init__(builder, mortality)
        self.tables = tables
        self.steps_per_period = tables.schedule.steps_per_year
        self.states: dict[str, Changes] = {}

    def end_step(self, end: ClockTime) -> None:
        if (self.steps + 1) % self.steps_per_period == 0:
            living = self.living.to_numpy()
            for disease in self.tables.diseases:
                if (state := disease.get_ledger_state()) is not None:
                    changes = self.states.setdefault(disease.state_id, Changes(STATE_CHANGE))
                    changes.note(self.period, living, state.take(living))
        super().end_step(end)

    def _identify(self, newcomers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        return self.tables.population.identity, self.tables.population.cohort

    def _own_fields(self, causes: list[str]) -> dict[str, Any]:
        model, cohorts = self.tables.model, self.tables.model.cohorts
        return {
            "grid": Grid(cohorts.years, cohorts.sex, cohorts.year_of_birth, cohorts.present),
            "measures": list(model.measures),
            "durations": np.ones(len(cohorts.years)),
            "calendar": np.eye(len(cohorts.years)),
            "scale": self.tables.population.scale(),
            "states": {cause: changes.table() for cause, changes in self.states.items()},
            "values": self.tables.schedule.values(),
            "death_values": self.tables.schedule.death_values(causes),
            "death_as_event": model.settings.death_as_event,
            "own_cost": model.own_cost(),
            "closed": True,
        }


class StockRecorder(Recorder):
    """A period is a step. A year of birth is the year of entry less the whole years of age."""

    def __init__(self, builder: Builder, mortality: ReservedMortality, settings: Settings) -> None:
        super().__init__(builder, mortality)
        self.clock: Callable[..., Any] = builder.time.clock()
        self.view = builder.population.get_view()
        self.stream = builder.randomness.get_stream("blame_identity")
        self.edges: list[Any] = [self.clock()]
        self.first_birth_year = self.edges[0].year - OLDEST
        self.populations = builder.components.get_components_by_type(BasePopulation)
        self.configuration = builder.configuration.population
        self.real_population = settings.real_population

    def end_step(self, end: ClockTime) -> None:
        super().end_step(end)
        self.edges.append(end)

    def scale(self) -> float:
        """The people of the starting ages and sex in the population's structure, for each simulant."""
        people = self.real_population
        if people is None and self.populations:
            (population,) = self.populations
            bins = population.get_demographic_proportions_for_creation_time(
                population.demographic_proportions, self.edges[0].year
            )
            low, high = self.configuration.initialization_age_min, self.configuration.initialization_age_max
            inside = (bins["age_end"].clip(upper=high) - bins["age_start"].clip(lower=low)).clip(lower=0)
            people = (bins["value"] * inside / (bins["age_end"] - bins["age_start"])).sum()
        return (
            float(people / self.configuration.population_size) if people and self.mortality.starters else 1.0
        )

    def _identify(self, newcomers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        # Twins whom the engine's map has placed differently share no stock draws, and so are not twins.
        place = self.stream.get_draw(newcomers).to_numpy().view(np.uint64)
        identity = randomness.scramble(self.mortality.identity[newcomers] ^ place, randomness.salt("ledger"))
        people = self.view.get(newcomers, ["age", "sex"], include_untracked=True)
        born = self.clock().year - np.minimum(people["age"].to_numpy(), OLDEST).astype(int)
        return identity, 2 * (born - self.first_birth_year) + (people["sex"] == "Male").to_numpy(int)

    def _own_fields(self, causes: list[str]) -> dict[str, Any]:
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
        }
