"""Summing years: over each horizon, undiscounted and discounted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.errors import BlameError
from vivarium_blame.model.configuration.settings import Settings


@dataclass(frozen=True)
class Horizons:
    """The views of a run. A view is one horizon, either undiscounted or discounted.

    Discounting acts on whole calendar years, from the second on, so it does not depend on the step.

    Attributes
    ----------
    horizon, discounted
        By view: its length in years, and whether it is discounted. The last is the whole run, discounted.
    weights
        By [view, measure, year].
    """

    horizon: np.ndarray
    discounted: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, settings: Settings, years: int, measures: Sequence[str]) -> "Horizons":
        if max(settings.horizons, default=0) > years:
            raise BlameError(
                f"blame.horizons: {max(settings.horizons)} is longer than the model's {years} years. "
                "Give each horizon as a number of years, and end the model no sooner."
            )
        horizon = np.repeat(sorted({*settings.horizons, years}), 2)
        discounted = np.arange(len(horizon)) % 2 == 1
        discount, elapsed = settings.discount, np.arange(years)
        rates = [discount.money if MEASURES[name].is_money else discount.health for name in measures]
        weights = (1 + np.outer(discounted, rates))[:, :, None] ** -elapsed
        return cls(horizon, discounted, weights * (elapsed < horizon[:, None, None]))

    def sum(self, blame: np.ndarray, cohort_weights: np.ndarray | None = None) -> np.ndarray:
        """Sum blame by [measure, disease, year, cohort] to [view, measure, disease and then the total]."""
        yearly = blame.sum(-1) if cohort_weights is None else blame @ cohort_weights
        return with_total(np.einsum("vmy,mdy->vmd", self.weights, yearly))


def with_total(by_disease: np.ndarray) -> np.ndarray:
    """Values whose last axis runs over the diseases, with their total after them."""
    return np.concatenate([by_disease, by_disease.sum(-1, keepdims=True)], axis=-1)
