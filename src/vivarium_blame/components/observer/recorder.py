"""The recorder, which keeps a run's ledger step by step."""

from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.types import ClockTime

from vivarium_blame.blame.ledger import PERSON, WEIGHT_CHANGE, Ledger
from vivarium_blame.components.mortality.bounds import cause_of
from vivarium_blame.components.mortality.slots import MortalitySlots
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.microsim.slots import ALIVE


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
    """The keeper of a ledger: who is there in each period, their stock disability weights, and deaths."""

    steps_per_period = 1

    def __init__(self, builder: Builder, slots: MortalitySlots) -> None:
        self.slots = slots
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
            self.living = self._get_living()
            self.people["last"][self.living] = self.period
            self._note_weights()

    def end_step(self, end: ClockTime) -> None:
        people, cause, time = self.slots.deaths
        if len(people) and people.max() >= len(self.people):  # Born within the step, and already dead.
            self._admit(self.period)
        self.people["cause"][people], self.people["last"][people] = cause, self.period
        self.people["time"][people] = (self.steps % self.steps_per_period + time) / self.steps_per_period
        self.steps += 1

    def ledger(self) -> Ledger:
        causes = [*sorted({*self.slots.causes, *self.weights} - {OTHER_CAUSES}), OTHER_CAUSES]
        people = self.people.copy()
        people["cause"] = np.array([*map(causes.index, self.slots.causes), ALIVE])[people["cause"]]
        people["slots"][: len(self.slots.checksum)] = self.slots.checksum
        weights = {cause: self.weights[cause].table() for cause in sorted(self.weights)}
        return Ledger(causes=causes, people=people, weights=weights, **self._own_fields(causes))

    def _get_living(self) -> pd.Index:
        raise NotImplementedError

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
