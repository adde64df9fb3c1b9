"""The recorder, which keeps a run's ledger step by step."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.types import ClockTime

from vivarium_blame.blame.ledger import HAZARD_CHANGE, PERSON, WEIGHT_CHANGE, Hazards, Ledger
from vivarium_blame.components.mortality.bounds import cause_of
from vivarium_blame.components.mortality.slots import MortalitySlots, StepHazards
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES
from vivarium_blame.errors import BlameError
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


class HazardLog:
    """The changes in people's hazards: of everyone, or only in the steps in which a person overflows."""

    def __init__(self, everyone: bool) -> None:
        self.everyone = everyone
        self.changes: dict[str, Changes] = defaultdict(partial(Changes, HAZARD_CHANGE))
        self.overflowed = np.array([], dtype=bool)

    def note(self, step: int, causes: list[str], hazards: StepHazards) -> None:
        people, rates = hazards.people, hazards.rates
        if not self.everyone:
            overflows = np.zeros(len(people), dtype=bool)
            overflows[np.concatenate(hazards.overflowing)] = True
            self.overflowed = np.pad(self.overflowed, (0, max(people[-1] + 1 - len(self.overflowed), 0)))
            noted = np.flatnonzero(overflows | self.overflowed[people])
            self.overflowed[people] = overflows
            people, rates = people[noted], rates[:, noted] * overflows[noted]
        for cause, rate in zip(causes, rates, strict=True):
            self.changes[cause].note(step, people, rate.astype(HAZARD_CHANGE["value"]))


class Recorder:
    """The keeper of a ledger: who is there in each period, their stock disability weights, and deaths."""

    steps_per_period = 1

    def __init__(self, builder: Builder, slots: MortalitySlots) -> None:
        self.slots = slots
        self.get_everyone = builder.population.get_population_index()
        self.get_pipelines = builder.value.get_attribute_pipelines()
        self.people = np.array([], dtype=PERSON)
        self.weights: dict[str, Changes] = {}
        # The slots may be listed, and so set up, after the observer.
        is_one_draw = builder.configuration.randomness.rate_conversion_type == "linear"
        self.hazard_log = HazardLog(everyone=False) if is_one_draw else None
        self.steps = 0

    @property
    def period(self) -> int:
        return self.steps // self.steps_per_period

    def check_model(self) -> list[str]:
        """Once all components are set up: refuse what cannot be recorded, and warn of what is in doubt."""
        return []

    def begin_step(self) -> None:
        self._admit(self.period)
        if self.steps % self.steps_per_period == 0:
            self.living = self._get_living()
            self.people["last"][self.living] = self.period
            self._note_weights()

    def end_step(self, end: ClockTime) -> None:
        if hazards := self.slots.hazards:
            if len(late := hazards.people[hazards.people >= len(self.people)]):  # Born within the step.
                self._admit(self.period)
                self.people["last"][late] = self.period
            if self.hazard_log:
                self.hazard_log.note(self.steps, self.slots.causes, hazards)
        people, cause, time = self.slots.deaths
        self.people["cause"][people], self.people["last"][people] = cause, self.period
        self.people["time"][people] = (self.steps % self.steps_per_period + time) / self.steps_per_period
        self.steps += 1

    def ledger(self) -> Ledger:
        causes = [*sorted({*self.slots.causes, *self.weights} - {OTHER_CAUSES}), OTHER_CAUSES]
        people = self.people.copy()
        people["cause"] = np.array([*map(causes.index, self.slots.causes), ALIVE])[people["cause"]]
        people["slots"][: len(self.slots.checksum)] = self.slots.checksum
        weights = {cause: self.weights[cause].table() for cause in sorted(self.weights)}
        hazards = None
        if self.hazard_log:
            changes = {cause: self.hazard_log.changes[cause].table() for cause in causes}
            hazards = Hazards(changes, self.slots.is_one_draw, self.steps_per_period)
        return Ledger(
            causes=causes, people=people, weights=weights, hazards=hazards, **self._own_fields(causes)
        )

    def notes(self) -> list[str]:
        """What a reader of the finished ledger should know."""
        return []

    def warnings(self) -> list[str]:
        """What the user should look into, after the run."""
        return self.slots.get_warnings()

    def _get_living(self) -> pd.Index:
        raise NotImplementedError

    def _identify(self, newcomers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """The identities and cohorts of people who have just entered."""
        raise NotImplementedError

    def _own_fields(self, causes: list[str]) -> dict[str, Any]:
        """The fields of the ledger that depend on the kind of model."""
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
