"""The axes that the forecast's arrays share. Death rates are per person-year, by [year, sex, age, cause].

An ``age`` is one of the UN's age groups, and a ``band`` is a wider span of them. A ``cluster`` is a set of
causes that share a regression.
"""

from typing import TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray

SEXES = ("female", "male")
FEMALE, MALE = range(2)

AGES = np.array([0, 1, *range(5, 101, 5)])
"""Lower bounds of the UN's age groups."""
AGE_ENDS = np.append(AGES[1:], 125)
FIVE_YEAR_AGES = np.arange(0, 101, 5)
SINGLE_AGES = np.arange(101)
"""Single years of age. The last, 100, stands for everyone older too."""
GROUP_OF_SINGLE_AGE = np.searchsorted(AGES, SINGLE_AGES, side="right") - 1

BANDS = np.array([0, 5, 15, 30, 45, 60, 70])
"""Lower bounds of the wide age bands that share regression coefficients."""
BAND_OF_AGE = np.searchsorted(BANDS, AGES, side="right") - 1

INFECTIONS = ("diarrhea", "malaria", "respiratory_infections")
GROUP1 = (*INFECTIONS, "other_group1")
"""Communicable, maternal, perinatal and nutritional causes, without HIV/AIDS."""
CHRONIC = (
    "malignant_neoplasms",
    "cardiovascular",
    "digestive",
    "chronic_respiratory",
    "diabetes",
    "other_group2",
)
CAUSES = (
    *INFECTIONS,
    "hiv_aids",
    "other_group1",
    "malignant_neoplasms",
    "cardiovascular",
    "digestive",
    "chronic_respiratory",
    "diabetes",
    "mental_health",
    "other_group2",
    "road_traffic",
    "other_unintentional",
    "intentional",
)
CAUSE = {name: position for position, name in enumerate(CAUSES)}
NOT_AIDS = np.array(CAUSES) != "hiv_aids"

REGRESSED = (
    "group1",
    "malignant_neoplasms",
    "cardiovascular",
    "digestive",
    "other_group2",
    "other_unintentional",
    "intentional",
)
"""The clusters of causes that have a regression on income, schooling and time."""

CHILDREN = AGES < 5
ADULTS = AGES >= 30
WORKING_AGE = (AGES >= 20) & (AGES < 65)


def positions(causes: tuple[str, ...]) -> list[int]:
    """The positions of these causes on the axis of ``CAUSES``."""
    return [CAUSE[name] for name in causes]


def clusters(rates: Array) -> Array:
    """Death rates by [..., cause], summed into [..., cluster]."""
    group1 = rates[..., positions(GROUP1)].sum(axis=-1, keepdims=True)
    return np.concatenate([group1, rates[..., positions(REGRESSED[1:])]], axis=-1)


def band_sums(counts: Array) -> Array:
    """Sum counts [..., age, cause] into [..., band, cause]."""
    return np.add.reduceat(counts, np.searchsorted(AGES, BANDS), axis=-2)


def band_means(rates: Array, population: Array) -> Array:
    """Average rates [..., sex, age, cause] into [..., sex, band, cause], weighted by people [sex, age]."""
    weights = population[:, None, :] * (np.arange(len(BANDS))[:, None] == BAND_OF_AGE)
    return divide(weights @ rates, weights.sum(axis=-1, keepdims=True), otherwise=0)


def divide(top: Array | float, bottom: Array | float, *, otherwise: float) -> Array:
    """The quotient of ``top`` and ``bottom``, or ``otherwise`` where the bottom is not positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), float(otherwise))
    return np.divide(top, bottom, out=result, where=np.greater(bottom, 0))
