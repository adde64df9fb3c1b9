"""A clock on which N model years are exactly N."""

from typing import Any, ClassVar

import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.time import DateTimeClock

from vivarium_blame.model.configuration.calendar import start_of_step, steps_per_year


class CalendarClock(DateTimeClock):
    """A clock that cuts each year into the whole number of equal steps nearest to ``time.step_size`` days.

    Each year then starts on 1 January, as in the life tables. Vivarium's own clock drifts from it.

    Examples
    --------
    Name it as the model's clock:

    .. code-block:: yaml

        plugins:
          required:
            clock: {controller: vivarium_blame.components.CalendarClock}
        configuration:
          time: {step_size: 30}  # twelve steps a year
    """

    CONFIGURATION_DEFAULTS: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        "time": {
            "start": {"year": 2005, "month": 1, "day": 1},
            "end": {"year": 2010, "month": 1, "day": 1},
            "step_size": 365.25,
            "standard_step_size": None,
        }
    }

    @property
    def name(self) -> str:
        return "calendar_clock"

    @property
    def time(self) -> pd.Timestamp:
        return self._start_of(self._step)

    @property
    def step_size(self) -> pd.Timedelta:
        return self._start_of(self._step + 1) - self._start_of(self._step)

    @property
    def time_steps_remaining(self) -> int:
        return self._steps - self._step

    @property
    def stop_time(self) -> pd.Timestamp:
        return self._start_of(self._steps)

    def setup(self, builder: Builder) -> None:
        time = builder.configuration.time
        self._first_year = int(time.start.year)
        self._steps_per_year = steps_per_year(float(time.step_size))
        self._steps = (int(time.end.year) + (time.end.month == 12) - self._first_year) * self._steps_per_year
        self._step = 0
        super().setup(builder)

    def step_backward(self) -> None:
        self._step -= 1

    def step_forward(self, index: pd.Index) -> None:
        self._step += 1

    def _start_of(self, step: int) -> pd.Timestamp:
        return start_of_step(self._first_year, step, self._steps_per_year)
