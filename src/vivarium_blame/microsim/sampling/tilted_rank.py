"""People's ranks in a continuous exposure, tilted towards those that a scenario affects most."""

from dataclasses import dataclass

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.microsim.randomness import RandomNumbers


@dataclass(frozen=True)
class TiltedRank:
    """A density of ranks that is in proportion to ``weights``, by [row, equal span of ranks]."""

    risk: str
    row: np.ndarray
    numbers: RandomNumbers
    weights: np.ndarray

    def steer(self, people: np.ndarray) -> None:
        purpose, spans = (self.risk, "rank"), self.weights.shape[1]
        span = self.numbers.choose(*purpose, people=people, weights=self.weights[self.row[people]].T)
        self.numbers.confine(*purpose, people=people, low=span / spans, high=(span + 1) / spans)

    def likelihood_ratio(self, people: np.ndarray) -> np.ndarray:
        """How many times likelier these people's ranks are if steered than if free."""
        spans, row = self.weights.shape[1], self.row[people]
        span = (self.numbers.uniform(self.risk, "rank", people=people) * spans).astype(np.intp)
        return ratio(self.weights[row, span.clip(max=spans - 1)], self.weights.mean(1).take(row))
