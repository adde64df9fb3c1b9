"""Measures: what a year of life and a death are worth, and the words in which a change is told.

Causes have values of some *quantities*, such as disability. A measure says which of those it counts. The
engines, the ledger, the summaries and the page know no more of a measure than is declared here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

Values = Mapping[str, np.ndarray]
"""A cause's values, or the sum of several causes', by quantity. A quantity that is absent counts as 0."""

DISABILITY = "disability"
"""The quantity that is the share of a year lost to ill health."""

MONEY = {"expenditure": "cost", "income": "income"}
"""The quantities of money, and how their columns' names begin. Each has a measure of the same name."""


class Place(IntEnum):
    """How prominently a measure is shown. One that is in a place is in the lower ones too."""

    FILES = 0
    TABLES = 1
    ANSWER = 2


class Wording(NamedTuple):
    """How a change in a measure is told to a reader.

    Attributes
    ----------
    sign
        Blame times this is the number that ``title`` names, such as deaths averted.
    title
        The heading of a column.
    noun
        The same within a sentence.
    positive, negative
        What a scenario does if that number is positive, and if it is negative.
    place, lifetime_place
        Where it is shown: for a run that ends within people's lives, and for one that lasts a lifetime.
    ranks_as
        If scenarios and diseases may be ranked by it, what it is then called. The first such one is used.
    """

    sign: int
    title: str
    noun: str
    positive: str
    negative: str
    place: Place = Place.TABLES
    lifetime_place: Place = Place.TABLES
    ranks_as: str = ""


@dataclass(frozen=True)
class Measure:
    """Something that a population accrues, and in which a scenario's difference is blamed on causes.

    Attributes
    ----------
    name
        Its name in results.
    per_year, per_death
        What any year of life is worth, and any death.
    living, living_sign
        The quantity that adds to a year's worth, or takes from it.
    dying
        The quantity that adds to a death's worth.
    is_money
        Whether it has a currency, and the discount rate of money in place of that of health.
    is_direct
        Whether it counts only the earlier of two twins' deaths. It then exists only as a difference.
    expectancy
        If it is a kind of years of life, the name of those that one person has left.
    """

    name: str
    wording: Wording
    per_year: float = 0
    per_death: float = 0
    living: str = ""
    living_sign: int = 1
    dying: str = ""
    is_money: bool = False
    is_direct: bool = False
    expectancy: str = ""

    def added_to_year(self, values: Values) -> np.ndarray | float:
        """What living ``values`` add to the worth of a year."""
        return self.living_sign * values[self.living] if self.living in values else 0.0

    def of_year(self, values: Values) -> np.ndarray | float:
        """The worth of a year of life in which all the causes together have these ``values``."""
        return self.per_year + self.added_to_year(values)

    def of_death(self, values: Values) -> np.ndarray | float:
        """The worth of a death that has these ``values``."""
        return self.per_death + values.get(self.dying, 0.0)

    def share_of_last_year(self, death_as_event: bool) -> float:
        """How much of a year's worth those accrue who die in it.

        They live half of it. But the money of a death covers its whole year, unless death is an event.
        """
        return 0.5 if death_as_event or not self.is_money else 0.0


class Valuation(NamedTuple):
    """The quantities that some measures need.

    Attributes
    ----------
    living
        For each quantity that values a year, the share of their last year that those who die accrue.
    dying
        The quantities that value a death.
    """

    living: Mapping[str, float]
    dying: Sequence[str]

    @classmethod
    def of(cls, measures: Sequence[Measure], death_as_event: bool) -> "Valuation":
        living = {it.living: it.share_of_last_year(death_as_event) for it in measures if it.living}
        return cls(living, sorted({it.dying for it in measures if it.dying}))


DEATHS = Measure(
    "deaths",
    Wording(
        -1,
        "Deaths averted",
        "deaths averted",
        "averts {} deaths",
        "adds {} deaths",
        Place.ANSWER,
        Place.FILES,
    ),
    per_death=1,
)
DIRECT_DEATHS = Measure(
    "direct_deaths",
    Wording(
        -1,
        "Deaths postponed",
        "deaths postponed",
        "postpones {} deaths",
        "hastens {} deaths",
        Place.FILES,
        Place.ANSWER,
    ),
    per_death=1,
    is_direct=True,
)
PERSON_YEARS = Measure(
    "person_years",
    Wording(
        1,
        "Years of life gained",
        "years of life gained",
        "gains {} years of life",
        "loses {} years of life",
        Place.TABLES,
        Place.ANSWER,
    ),
    per_year=1,
    expectancy="life_expectancy",
)
HALYS = Measure(
    "halys",
    Wording(
        1,
        "HALYs gained",
        "HALYs gained",
        "gains {} HALYs",
        "loses {} HALYs",
        Place.ANSWER,
        Place.ANSWER,
        "HALYs",
    ),
    per_year=1,
    living=DISABILITY,
    living_sign=-1,
    expectancy="health_adjusted_life_expectancy",
)
EXPENDITURE = Measure(
    "expenditure",
    Wording(
        1,
        "Net cost",
        "net cost",
        "has a net cost of {}",
        "makes a net saving of {}",
        Place.ANSWER,
        Place.ANSWER,
    ),
    living="expenditure",
    dying="expenditure",
    is_money=True,
)
INCOME = Measure(
    "income",
    Wording(1, "Income gained", "income", "gains {} in income", "loses {} in income"),
    living="income",
    dying="income",
    is_money=True,
)

MEASURES = {it.name: it for it in (DEATHS, DIRECT_DEATHS, PERSON_YEARS, HALYS, EXPENDITURE, INCOME)}
"""All the measures, in the order in which results give them."""

HEALTH = tuple(name for name, measure in MEASURES.items() if not measure.is_money)
"""The names of the measures that need no money, and so that every model has."""
