"""Each simulant's exposure to a risk of the tables."""

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from vivarium_blame.components.tables.population import CohortPopulation
from vivarium_blame.lifetable.exposure import Move
from vivarium_blame.microsim import randomness


class TableRisk(Component):
    """Moves people on 1 January with the life table's chances. The attribute ``<risk>`` is the category."""

    @property
    def name(self) -> str:
        return f"table_risk.{self.risk}"

    @property
    def time_step_prepare_priority(self) -> int:
        return 1

    def __init__(self, risk: str, population: CohortPopulation) -> None:
        super().__init__()
        self.risk, self.population = risk, population
        self.exposure = population.model.rates.exposures[risk]
        self.categories = pd.Categorical(
            [state.category for state in population.model.tables.risks[risk].states]
        )
        self.year = -1

    def setup(self, builder: Builder) -> None:
        builder.value.register_attribute_producer(self.risk, self.get_category, ["cohort"])

    def on_post_setup(self, event: Event) -> None:
        draw = randomness.uniform(self.population.identity, self.risk, "initial")
        self.state = np.zeros(len(draw), dtype=np.intp)
        for edge in self.exposure.initial.cumsum(1).T[:-1]:
            self.state += draw >= edge.take(self.population.cohort)

    def on_time_step_prepare(self, event: Event) -> None:
        if self.year == self.population.year:
            return
        self.year = self.population.year
        if self.year:
            self.state = np.where(
                self.population.present, self.exposure.successor.take(self.state), self.state
            )
        for name, moves in self.exposure.rounds.items():
            self._move([move for move in moves if move.chance[self.year].any()], name)

    def get_category(self, index: pd.Index) -> pd.Series:
        return pd.Series(self.categories.take(self.state[index]), index=index, name=self.risk)

    def _move(self, moves: list[Move], purpose: str) -> None:
        if not moves:
            return
        draw = randomness.uniform(self.population.identity, self.risk, purpose, self.year)
        start, undecided = self.state.copy(), self.population.present.copy()
        for sources, target, chance in moves:
            people = np.flatnonzero(sources.take(start) & undecided)
            draw[people] -= chance[self.year].take(self.population.cohort[people])
            moving = people[draw[people] < 0]
            self.state[moving], undecided[moving] = target, False
