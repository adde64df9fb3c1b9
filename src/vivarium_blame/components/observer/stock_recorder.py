"""The recorder of a model of stock parts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.types import ClockTime
from vivarium.public_health import BasePopulation

from vivarium_blame.blame.outcome import HEALTH, Grid
from vivarium_blame.components.mortality.slots import MortalitySlots
from vivarium_blame.components.observer.recorder import Recorder
from vivarium_blame.microsim import randomness
from vivarium_blame.model.settings import Settings

OLDEST = 150
DAY = pd.Timedelta(days=1)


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
        return float(people / self.configuration.population_size) if people and self.slots.starters else 1.0

    def _get_living(self) -> pd.Index:
        return self.view.get_filtered_index(self.get_everyone(), query="is_alive == True")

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
