"""A case: one cohort's inputs and a scenario, as plain data under the names of the input tables."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

FIRST_YEAR = 2020
ALL_CAUSES, OTHER_CAUSES = "all_causes", "other_causes"


class Effect(NamedTuple):
    """What a categorical risk does to a cause: ``relative_risks`` by state, which are 1 where left out."""

    cause: str
    relative_risks: dict
    rate: str = "incidence"
    lag: tuple[int, int] = (0, 0)


class CategoricalRisk(NamedTuple):
    """A risk whose states are categories, or pairs of a category and its ``years_since``.

    ``shares`` are by state, at the start. ``transitions`` hold, by name, a category that is left, one that is
    entered, and the yearly probability.
    """

    shares: dict
    transitions: dict
    effects: list[Effect]


class DoseResponse(NamedTuple):
    """What a continuous risk does to a cause: ``relative_risk`` for each ``per`` units, within bounds."""

    cause: str
    relative_risk: float
    per: float
    minimum: float
    maximum: float
    rate: str = "incidence"
    lag: tuple[int, int] = (0, 0)


class ContinuousRisk(NamedTuple):
    """A risk with a ``normal`` or ``lognormal`` exposure, whose ``mean`` and ``sd`` may be by year."""

    distribution: str
    mean: float | np.ndarray
    sd: float | np.ndarray
    effects: list[DoseResponse]


class Link(NamedTuple):
    """What being a case of the disease ``source`` does to a cause."""

    source: str
    cause: str
    relative_risk: float
    rate: str = "incidence"


@dataclass(frozen=True)
class Case:
    """A cohort of ``people`` men of one ``age``, followed for some ``years`` from ``FIRST_YEAR``.

    ``population`` holds the columns of that table, with all four of money. ``chronic`` and ``acute`` hold
    each disease's columns. A column is a number, or an array by year with at least ``years`` values.
    ``scenario`` is written as in a model's file. An effect on other causes has the rate ``mortality``.
    """

    population: dict
    chronic: dict
    scenario: dict
    acute: dict = field(default_factory=dict)
    risks: dict[str, CategoricalRisk | ContinuousRisk] = field(default_factory=dict)
    links: tuple[Link, ...] = ()
    people: float = 100_000
    age: int = 50
    years: int = 50
    starting_cases_by_risk: bool = False
    death_as_event: bool = False

    @property
    def causes(self):
        return [*self.chronic, *self.acute, OTHER_CAUSES]

    def yearly(self, column):
        """A column's value in each year."""
        return np.full(self.years, float(column)) if np.ndim(column) == 0 else column[: self.years]

    def changes(self, target, lever):
        """The scenario's changes to one lever of a disease or risk, as a list of dictionaries."""
        given = self.scenario.get(target, {}).get(lever, [])
        listed = given if isinstance(given, list) else [given]
        return [change if isinstance(change, dict) else {"scale": change} for change in listed]

    def multiplier(self, target, lever):
        """By year: what the scenario multiplies one lever by."""
        product = np.ones(self.years)
        for change in self.changes(target, lever):
            timing = {key: value for key, value in change.items() if key != "scale"}
            product *= 1 + (change["scale"] - 1) * self.progress(**timing)
        return product

    def progress(self, start_year=FIRST_YEAR, end_year=np.inf, ramp_years=1):
        """By year: the share of a change that is in force."""
        years = FIRST_YEAR + np.arange(self.years)
        return np.clip((years - start_year + 1) / ramp_years, 0, 1) * (years < end_year)


def category_and_years(state):
    """A categorical risk's state as its category and its ``years_since``, which may be None."""
    return state if isinstance(state, tuple) else (state, None)
