"""A disease's course in each row, and the burden that it adds to each head of the row."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.diseases import FATAL_AT_ONSET, MORTALITY, Disease, Kind
from vivarium_blame.epidemiology.measures import MONEY, Values
from vivarium_blame.epidemiology.numerics import rate_to_probability
from vivarium_blame.epidemiology.rows import Rows


class Burden(NamedTuple):
    """What a cause adds for each head, by [year, row].

    Attributes
    ----------
    mortality
        Its hazard.
    living, dying
        By quantity: the value that it adds to a year of life, and that of a death of it.
    """

    mortality: np.ndarray
    living: Values
    dying: Values


@dataclass(frozen=True, eq=False)
class Course:
    """A disease followed through each row's years, as if nothing else killed.

    Attributes
    ----------
    hazard
        By [year, row]: that of dying of the disease.
    shares
        By [state, year, row], at the year's start.
    flows
        By [state at the start, state at the end, year, row]: the shares among the year's survivors.
    """

    disease: Disease
    hazard: np.ndarray
    shares: np.ndarray
    flows: np.ndarray

    @cached_property
    def mid_year_shares(self) -> np.ndarray:
        """By [state, year, row]: the shares among the person-years that are lived."""
        survival = np.exp(-self.hazard)
        return (self.shares + self.flows.sum(0) * survival) / (1 + survival)

    @cached_property
    def burden(self) -> Burden:
        """The burden by the classical life table's conventions."""
        columns, flows = self.disease.columns, self.flows
        if any(name.endswith(("_first_year", "_prevalent")) for name in columns):
            # Wilson counts the first years of those who die in them, and takes those from the prevalent too.
            onsets = self.shares[0] * rate_to_probability(columns["incidence"])
            first = onsets * (1 - columns.get(FATAL_AT_ONSET, 0))
            deaths_of_cases = rate_to_probability(self.hazard) - (onsets - first)
            prevalent = np.maximum(flows[0, 1] + flows[1, 1] - first - deaths_of_cases, 0)
            return self._burden(self.hazard, [[flows[0, 0], first], [flows[1, 0], prevalent]])
        return self._burden(self.hazard, flows)

    def counted_burden(self, competing: np.ndarray) -> Burden:
        """The burden that a count of people would find, when other causes kill at the rate ``competing``."""
        return self._burden(self.hazard + competing, self.flows)

    def _burden(self, mortality: np.ndarray, paid_years: Any) -> Burden:
        """The burden, with money a mean over ``paid_years`` (shaped as ``flows``) and not person-years."""
        living: dict[str, np.ndarray] = {}
        for quantity, column, weights in self.disease.year_values:
            value = self.disease.columns[column]
            if len(weights) > 1 and quantity in MONEY:
                value = value * _weighted(weights, paid_years)
            elif len(weights) > 1:
                value = value * self._lived(weights, mortality)
            living[quantity] = living[quantity] + value if quantity in living else value
        return Burden(self.hazard, living, self.disease.death_values)

    def _lived(self, weights: Any, mortality: np.ndarray) -> np.ndarray:
        """The mean weight of a person-year. Those who die have half a year in their state at its start."""
        survival, halves = np.exp(-mortality), np.diagonal(weights)[:, None] / 2
        of_survivors = _weighted(weights - halves, self.flows)
        return (_weighted(halves, self.shares[:, None]) + survival * of_survivors) * 2 / (1 + survival)


def follow_diseases(diseases: Mapping[str, Disease], rows: Rows) -> dict[str, Course]:
    """Follow each disease from its starting shares. Those of a kind are solved together, which is quicker."""
    courses, by_kind = {}, defaultdict(list)
    for name, disease in diseases.items():
        if len(disease.kind.states) > 1:
            by_kind[disease.kind].append(name)
        else:
            everyone = np.broadcast_to(1.0, (1, 1, *rows.present.shape))
            courses[name] = Course(disease, disease.columns[MORTALITY], everyone[0], everyone)
    for kind, names in by_kind.items():
        courses |= zip(names, _follow(kind, [diseases[name] for name in names], rows), strict=True)
    return {name: courses[name] for name in diseases}


def _follow(kind: Kind, diseases: list[Disease], rows: Rows) -> list[Course]:
    """The courses of some diseases of one kind."""
    # Over a lifetime half the cells are of rows that have left, so work on the others: by [cell, disease].
    cells, (years, row) = np.flatnonzero(rows.present), np.nonzero(rows.present)
    # With every column given, even as 0, no disease's rounding depends on which others are solved with it.
    absent = np.zeros(rows.present.shape)
    rates: dict[str, Any] = dict.fromkeys(kind.rate_columns, 0.0)
    for name in {name for disease in diseases for name in disease.rates}:
        rates[name] = np.stack([it.columns.get(name, absent).take(cells) for it in diseases], 1)
    step = kind.step(rates)

    current = np.stack([it.starting_shares(rows.entry, np.arange(len(rows.entry))) for it in diseases], -1)
    shares, flows = np.empty_like(step.hazard), np.empty_like(step.moves)
    for start, stop in pairwise(np.searchsorted(years, np.arange(len(rows.years) + 1)).tolist()):
        year, here = np.s_[..., start:stop, :], row[start:stop]
        shares[year] = current.take(here, 1)
        flows[year] = step.flows(shares[year], year)
        current[:, here] = reduce(np.add, flows[year])

    places = np.zeros(rows.present.shape, np.intp)  # Where a row is absent, nobody reads its shares.
    places.flat[cells] = np.arange(len(cells))
    hazard, shares, flows = (
        it.swapaxes(-1, -2).take(places, -1) for it in (step.mean_hazard(shares), shares, flows)
    )
    hazard *= rows.present
    return [
        Course(it, hazard[index], shares[:, index], flows[:, :, index]) for index, it in enumerate(diseases)
    ]


def _weighted(weights: Any, years: Any) -> Any:
    """The sum over two leading axes of ``weights`` times ``years``. Most weights are 0, and most others 1."""
    terms = ((weight, years[first][last]) for (first, last), weight in np.ndenumerate(weights) if weight)
    return reduce(np.add, (values if weight == 1 else weight * values for weight, values in terms), 0)
