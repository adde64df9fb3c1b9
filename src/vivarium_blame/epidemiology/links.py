"""A disease as a source: its states carry relative risks for other causes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vivarium_blame.epidemiology.courses import Course
from vivarium_blame.epidemiology.effects import Effect, Lag, Source
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.rows import Rows


@dataclass(frozen=True, eq=False)
class LinkedDisease(Source):
    """A disease that raises others, with its ``course`` in one scenario. Its effects have no lag."""

    rows: Rows
    course: Course

    def mean_excess(self, baseline: Self, effects: Sequence[Effect], lag: Lag) -> Callable[[int], np.ndarray]:
        values = np.stack([effect.response.values for effect in effects], axis=1)
        before, after = (
            self.rows.means(values, np.moveaxis(it.course.mid_year_shares, 0, -1)) for it in (baseline, self)
        )
        return lambda _: ratio(after - before, before)
