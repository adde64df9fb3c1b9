"""How well the slots held over a run."""

import math
from collections.abc import Iterator

import numpy as np

from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.microsim.slots import Slots, StepDeaths

AGES = 151
MANY = 0.01
"""The share of simulant-steps above which shifting is worth a warning."""


class SlotUsage:
    """The widest reservation, and the simulant-steps that overflowed, by cause, sex and whole year of age."""

    def __init__(self, causes: list[str]) -> None:
        self.causes = causes
        self.width, self.overflow = np.zeros((2, len(causes), len(SEXES) * AGES))
        self.steps = np.zeros(len(SEXES) * AGES)
        self.shifted = 0
        self.widest_bar = 0.0

    def add(self, slots: Slots, sex: np.ndarray, age: np.ndarray, outcome: StepDeaths) -> None:
        """Count a step, given yearly widths and each group's sex and age."""
        stratum = sex * AGES + np.minimum(age, AGES - 1).astype(int)
        members = np.bincount(slots.group, minlength=len(stratum))
        self.steps += np.bincount(stratum, members, len(self.steps))
        for index, people in enumerate(outcome.overflowing):
            np.maximum.at(self.width[index], stratum, slots.widths[index] * (members > 0))
            self.overflow[index] += np.bincount(stratum[slots.group[people]], minlength=len(self.steps))
        self.shifted += outcome.shifted
        self.widest_bar = max(self.widest_bar, (slots.widths.sum(0) * (members > 0)).max())

    def table(self) -> dict[str, np.ndarray]:
        """The columns of the table ``reservations``. Widths are in deaths per person-year."""
        cause, stratum = np.nonzero(np.broadcast_to(self.steps, self.width.shape))
        return {
            "cause": np.array(self.causes, dtype=str)[cause],
            "age": stratum % AGES,
            "sex": np.array(SEXES)[stratum // AGES],
            "width": self.width[cause, stratum],
            "overflow": self.overflow[cause, stratum].astype(int),
            "simulant_steps": self.steps[stratum].astype(int),
        }

    @property
    def shifted_often(self) -> bool:
        return self.shifted > MANY * self.steps.sum()

    def warnings(self, step_days: float) -> Iterator[str]:
        if not self.shifted_often:
            return
        # A whole number of steps in a year, with a margin, as slots widen a little when steps shorten.
        longest = 365 / math.ceil(self.widest_bar * 1.1) if self.widest_bar * step_days > 365 else step_days
        hint = (
            f"Use a time.step_size of {math.floor(longest) or longest:.3g} days or less"
            if longest < step_days
            else "Declare wider mortality.reservations for the causes that overflow"
        )
        yield (
            f"An overflowing cause was shifted past another in {self.shifted:,} simulant-steps "
            f"({self.shifted / self.steps.sum():.0%}). Untouched causes still get no blame, but other "
            "observers may count different deaths from them, and causes that move in opposite directions "
            "offset each other's blame. "
            f"{hint}, or set randomness.rate_conversion_type to exponential."
        )
