"""Diseases: states, the transitions between them, and what a year in them is worth."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.measures import DISABILITY, MONEY
from vivarium_blame.epidemiology.rows import Rows
from vivarium_blame.epidemiology.steps import Step, illness_death_step, markov_step, one_state_step
from vivarium_blame.errors import BlameError

Columns = Mapping[str, np.ndarray]
"""A disease's inputs by column name. An optional column that was not given is absent."""

ALL_CAUSES, OTHER_CAUSES = "all_causes", "other_causes"
MORTALITY, FATAL_AT_ONSET = "mortality_rate", "fatal_at_onset"
PROPORTIONS = ("prevalence", "disability_weight", "yld_rate", FATAL_AT_ONSET)
"""The columns that cannot pass 1."""
FASTEST_RATE = 1e9
DEAD = -1


class Transition(NamedTuple):
    """A way from one state to another, or to death.

    Attributes
    ----------
    name
        What scenarios and effects call its rate.
    source, target
        The indices of the two states. The target may be ``DEAD``.
    column
        The column of its rate.
    fatal_share
        The column, if any, of the share who die on the way.
    """

    name: str
    source: int
    target: int
    column: str
    fatal_share: str = ""


class YearValue(NamedTuple):
    """A column that values a year in some ``quantity``.

    A year has the share ``weights[first][last]`` of it, by the states in which it begins and ends. Those who
    die count as ending where they began.
    """

    quantity: str
    column: str
    weights: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Kind:
    """The structure that some diseases share. The engines know no more of a disease than is declared here.

    Attributes
    ----------
    states
        Their names. The first is that of the people without the disease.
    prevalences
        For each state but the first, the column of the share who start in it.
    closed_form
        Solves a step from ``rate_columns`` in order, far more quickly than the matrix exponential does.
    """

    states: tuple[str, ...]
    transitions: tuple[Transition, ...]
    year_values: tuple[YearValue, ...]
    prevalences: tuple[str, ...] = ()
    closed_form: Callable[..., Step] | None = None

    @cached_property
    def rate_columns(self) -> tuple[str, ...]:
        """The columns that a step depends on: the rates, and then any fatal shares."""
        shares = (it.fatal_share for it in self.transitions if it.fatal_share)
        return tuple(dict.fromkeys([*(it.column for it in self.transitions), *shares]))

    def step(self, rates: Columns, steps_per_year: int = 1) -> Step:
        """Solve one step, given the yearly ``rates`` as arrays that broadcast together."""
        if steps_per_year > 1:
            rates = {**rates, **{it.column: rates[it.column] / steps_per_year for it in self.transitions}}
        if self.closed_form:
            return self.closed_form(*map(rates.get, self.rate_columns))
        shape = np.broadcast_shapes(*(np.shape(rate) for rate in rates.values()))
        flows = np.zeros((len(self.states), len(self.states) + 1, *shape))
        for _, source, target, column, fatal_share in self.transitions:
            fatal = rates[column] * rates.get(fatal_share, 0)
            flows[source, target] += rates[column] - fatal
            flows[source, DEAD] += fatal
        return markov_step(flows)

    def columns_of(self, rate: str) -> list[str]:
        """The columns that a change to a rate or value multiplies.

        An acute disease's incidence has no column of its own, so all that comes with its cases stands for it.
        """
        if self is ACUTE and rate == "incidence":
            return [MORTALITY, *(value.column for value in self.year_values)]
        return [next((it.column for it in self.transitions if it.name == rate), rate)]


def _money(suffix: str, weights: tuple[tuple[float, ...], ...]) -> Iterator[YearValue]:
    return (YearValue(quantity, f"{prefix}_{suffix}", weights) for quantity, prefix in MONEY.items())


CHRONIC = Kind(
    states=("susceptible", "case"),
    transitions=(
        Transition("incidence", 0, 1, "incidence", FATAL_AT_ONSET),
        Transition("remission", 1, 0, "remission"),
        Transition("case_fatality", 1, DEAD, "case_fatality"),
    ),
    year_values=(
        YearValue(DISABILITY, "disability_weight", ((0, 0.5), (0.5, 1))),
        *_money("first_year", ((0, 1), (0, 0))),
        *_money("prevalent", ((0, 0), (0, 1))),
    ),
    prevalences=("prevalence",),
    closed_form=illness_death_step,
)
ACUTE = Kind(
    states=("alive",),
    transitions=(Transition("incidence", 0, DEAD, MORTALITY),),
    year_values=(YearValue(DISABILITY, "yld_rate", ((1,),)), *_money("alive", ((1,),))),
    closed_form=one_state_step,
)
BACKGROUND = replace(ACUTE, transitions=(Transition("mortality", 0, DEAD, MORTALITY),))
"""The kind of other causes, and of all causes together."""

DEATH_VALUES = {quantity: f"{prefix}_death" for quantity, prefix in MONEY.items()}
"""By quantity, the column that values a death, in any kind of disease."""


def money_in(columns: Iterable[str]) -> list[str]:
    """The quantities of money that any of these columns gives."""
    return [it for it, prefix in MONEY.items() if any(name.startswith(f"{prefix}_") for name in columns)]


@dataclass(frozen=True, eq=False)
class Disease:
    """A cause of death, disability and money: its ``kind``, and its ``columns``, each by [year, row]."""

    kind: Kind
    columns: Columns

    @property
    def rates(self) -> dict[str, np.ndarray]:
        """The columns that a step depends on."""
        return {name: self.columns[name] for name in self.kind.rate_columns if name in self.columns}

    @property
    def year_values(self) -> list[YearValue]:
        """The values of a year for which it has columns."""
        return [value for value in self.kind.year_values if value.column in self.columns]

    @property
    def death_values(self) -> dict[str, np.ndarray]:
        """By quantity, the values of a death for which it has columns."""
        return {it: self.columns[column] for it, column in DEATH_VALUES.items() if column in self.columns}

    def starting_shares(self, years: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """By [state, row]: the shares with which some rows would enter, each in one of ``years``."""
        cases = [self.columns[column][years, rows] for column in self.kind.prevalences]
        return np.array([1 - sum(cases, np.zeros(len(rows))), *cases])

    def scaled(self, rate: str, multiplier: np.ndarray | float) -> "Disease":
        """The same disease with one rate or value multiplied, by [year, row]."""
        names = [name for name in self.kind.columns_of(rate) if name in self.columns]
        scaled = {name: self.columns[name] * multiplier for name in names}
        return Disease(self.kind, {**self.columns, **scaled})

    def with_mortality(self, mortality: np.ndarray) -> "Disease":
        """The same cause of one state, with another mortality by [year, row]."""
        return Disease(self.kind, {**self.columns, MORTALITY: mortality})


def check_rates(diseases: Mapping[str, Disease], rows: Rows, origin: str) -> None:
    """Refuse a proportion above 1, or a rate too fast to solve. ``origin`` says what made it so."""
    for cause, disease in diseases.items():
        for name in (it for it in disease.columns if it in PROPORTIONS or it in disease.kind.rate_columns):
            values, highest = disease.columns[name], 1 if name in PROPORTIONS else FASTEST_RATE
            if not values.max() <= highest and (wrong := ~(values <= highest) & rows.present).any():
                raise BlameError(
                    f"With {origin}, the {name} of {cause} passes {highest:g} at {rows.describe(wrong)}. "
                    "Make the change smaller, or the run shorter."
                )
