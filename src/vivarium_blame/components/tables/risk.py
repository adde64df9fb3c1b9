"""Each simulant's exposure to a risk of the tables."""

from collections import deque
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.public_health import Risk

from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.errors import BlameError
from vivarium_blame.io.names import snake_case


class RiskOfTables(Risk):
    """A risk of the tables, whose attributes ``<risk>`` and ``<risk>.exposure`` are each person's exposure.

    To stock effects and observers it is the ``Risk`` named ``risk_factor.<risk>``.
    """

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        return {}

    def __init__(self, risk: str) -> None:
        self.source = snake_case(risk.removeprefix("risk_factor."))
        super().__init__(f"risk_factor.{self.source}")

    def setup(self, builder: Builder) -> None:
        (self.population,) = builder.components.get_components_by_type(CohortPopulation)
        self.exposure: Any = self.population.rates.world.risks[self.source]
        self.get_pipelines = builder.value.get_attribute_pipelines()
        builder.value.register_attribute_producer(self.source, self.get_value, ["cohort"])
        builder.value.register_attribute_producer(self.exposure_name, self.get_exposure, ["cohort"])

    def on_post_setup(self, event: Event) -> None:
        for name in (self.source, self.exposure_name):
            if self.get_pipelines()[name].modifiers:
                raise BlameError(
                    f"A component modifies {name}, which the tables' relative risks would not follow. "
                    "Change the exposure in a scenario, or modify the diseases' rates."
                )

    def get_value(self, index: pd.Index) -> pd.Series:
        raise NotImplementedError

    def get_exposure(self, index: pd.Index) -> pd.Series:
        return self.get_value(index).rename(self.exposure_name)


class ContinuousRisk(RiskOfTables):
    """A continuous risk of the tables. Each person keeps one rank in its distribution for life.

    The attributes ``<risk>`` and ``<risk>.exposure`` are their exposure in the scenario.

    Parameters
    ----------
    risk
        Its name in the table ``exposures``.

    Examples
    --------
    ``TableModel`` adds one for each risk. To list it yourself:

    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - ContinuousRisk('bmi')
    """

    @cached_property
    def score(self) -> np.ndarray:
        """Everyone's rank, as a standard normal score."""
        return self.population.numbers.normal(self.source, "rank")

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        # The stock risk copies its exposure to this column in every step, for non-log-linear effects.
        builder.value.register_attribute_producer(self.exposure_column_name, self.get_value, ["cohort"])

    on_time_step_prepare = Component.on_time_step_prepare

    def get_distribution_type(self, builder: Builder) -> str:
        return "ensemble"  # Its family may differ from one age to another.

    def get_history(self, year: int) -> np.ndarray:
        """Everyone's exposure in the baseline."""
        return self.exposure.baseline_exposure((year, self.population.cohort), self.score)

    def get_value(self, index: pd.Index) -> pd.Series:
        cells = self.population.year, self.population.cohort[index]
        before = self.exposure.baseline_exposure(cells, self.score[index])
        after = self.exposure.value(self.source, cells, 0, lambda *_: before)
        return pd.Series(after, index=index, name=self.source)


class TableRisk(RiskOfTables):
    """A categorical risk of the tables, which moves people on 1 January with the life table's chances.

    The attributes ``<risk>`` and ``<risk>.exposure`` name each person's category.

    Parameters
    ----------
    risk
        Its name in the table ``risks``.

    Examples
    --------
    ``TableModel`` adds one for each risk. To list it yourself:

    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - TableRisk('smoking')
    """

    @property
    def time_step_prepare_priority(self) -> int:
        return 1

    @cached_property
    def initial_state(self) -> np.ndarray:
        """Everyone's state of exposure on entering."""
        numbers = self.population.numbers.uniform(self.source, "initial")
        return self.exposure.initial_states(self.population.cohort, numbers)

    @cached_property
    def state(self) -> np.ndarray:
        """Everyone's state of exposure now."""
        return self.initial_state

    def __init__(self, risk: str) -> None:
        super().__init__(risk)
        self.year = -1

    def setup(self, builder: Builder) -> None:
        super().setup(builder)
        self.categories = pd.Categorical(self._category_by_state(builder))
        lags = self.population.model.tables.risks[self.source].lags.values()
        self.earlier_states: deque[np.ndarray] = deque(maxlen=max((lag.end for lag in lags), default=0))

    def get_distribution_type(self, builder: Builder) -> str:
        is_dichotomous = self.get_categories(builder).keys() == {"exposed", "unexposed"}
        return "dichotomous" if is_dichotomous else "unordered_polytomous"

    def get_categories(self, builder: Builder) -> dict[str, str]:
        return {category: category for category in self._category_by_state(builder)}

    def on_time_step_prepare(self, event: Event) -> None:
        if self.year == self.population.year:
            return
        self.year = self.population.year
        self.earlier_states.appendleft(self.state.astype(np.int16))
        cohort = self.population.cohort
        state = self.exposure.aged(self.year, cohort, self.state)
        for name, moves in self.exposure.rounds.items():
            if moves.acts((self.year, slice(None))):
                numbers = self.population.numbers.uniform(self.source, name, self.year)
                state = moves.destination(moves.choose(self.year, cohort, state, numbers), state)
        self.state = np.where(self.population.present, state, self.state)

    def get_history(self, year: int) -> np.ndarray:
        """Everyone's state in this year, or in an earlier one that a lag reaches back to."""
        if year < 0:
            return self.initial_state
        return self.earlier_states[self.year - year - 1] if year < self.year else self.state

    def get_value(self, index: pd.Index) -> pd.Series:
        return pd.Series(self.categories.take(self.state[index]), index=index, name=self.source)

    def get_exposure(self, index: pd.Index) -> pd.Series:
        return super().get_exposure(index).astype(object)

    def _category_by_state(self, builder: Builder) -> list[str]:
        # Stock parts may ask before this component is set up.
        (population,) = builder.components.get_components_by_type(CohortPopulation)
        return [state.category for state in population.model.tables.risks[self.source].states]
