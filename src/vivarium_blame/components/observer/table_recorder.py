"""The recorder of a model of tables."""

from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.types import ClockTime

from vivarium_blame.blame.grid import Grid
from vivarium_blame.blame.ledger import STATE_CHANGE
from vivarium_blame.components.mortality.slots import MortalitySlots
from vivarium_blame.components.observer.recorder import Changes, Recorder
from vivarium_blame.components.tables.table_model import TableModel
from vivarium_blame.epidemiology.measures import MEASURES, Valuation


class TableRecorder(Recorder):
    """A recorder whose period is a model year, so that results mean the same at any step."""

    def __init__(self, builder: Builder, slots: MortalitySlots, tables: TableModel) -> None:
        super().__init__(builder, slots)
        self.tables = tables
        self.steps_per_period = tables.rates.steps_per_year
        self.states: dict[str, Changes] = {}

    def end_step(self, end: ClockTime) -> None:
        if (self.steps + 1) % self.steps_per_period == 0:
            living = self.living.to_numpy()
            for disease in self.tables.diseases:
                if (state := disease.get_ledger_state()) is not None:
                    changes = self.states.setdefault(disease.state_id, Changes(STATE_CHANGE))
                    changes.note(self.period, living, state.take(living))
        super().end_step(end)

    def _admit(self, period: int) -> None:
        if not len(self.people):
            super()._admit(period)
            self.people["first"] = self.tables.population.entry

    def _get_living(self) -> pd.Index:
        return self.tables.population.get_living()

    def _identify(self, newcomers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        return self.tables.population.numbers.identity, self.tables.population.cohort

    def _own_fields(self, causes: list[str]) -> dict[str, Any]:
        model, cohorts = self.tables.model, self.tables.model.cohorts
        valuation = Valuation.of([MEASURES[name] for name in model.measures], model.settings.death_as_event)
        sample = self.tables.population.sample
        return {
            "grid": Grid.of(cohorts),
            "measures": list(model.measures),
            "durations": np.ones(len(cohorts.years)),
            "calendar": np.eye(len(cohorts.years)),
            "scale": sample.scale,
            "sampling_weight": sample.weight,
            "stratum": sample.stratum,
            "typical_weights": sample.typical_weights,
            "states": {cause: changes.table() for cause, changes in self.states.items()},
            "values": self.tables.rates.year_values(valuation.living),
            "death_values": self.tables.rates.death_values(valuation.dying, causes),
            "death_as_event": model.settings.death_as_event,
            "own_cost": model.own_cost(),
            "standard_weights": model.standard_weights,
            "closed": True,
        }
