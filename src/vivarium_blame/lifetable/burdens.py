"""What each cause adds to a cohort's mortality, disability, expenditure and income."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from vivarium_blame.lifetable.numerics import TINY, rate_to_probability
from vivarium_blame.lifetable.step import exact_step

Columns = Mapping[str, np.ndarray]
"""One cause's inputs by column name, each by [year, cohort]. Money that was not given is absent."""

CHRONIC_RATES = ("incidence", "remission", "case_fatality")
YEARS_AT_ONCE = 12

MONEY = {"expenditure": "cost", "income": "income"}
"""The measures of money, and how their columns' names begin."""


@dataclass(frozen=True)
class Course:
    """A chronic disease in each cohort and year.

    Attributes
    ----------
    hazard
        Of dying of the disease.
    before, after
        Prevalence at the year's start and end.
    new_cases
        The share of the year's survivors who began it well and end it ill.
    """

    hazard: np.ndarray
    before: np.ndarray
    after: np.ndarray
    new_cases: np.ndarray


@dataclass(frozen=True)
class Burden:
    """A cause's rates per head of the cohort. ``living`` and ``dying`` are keyed by measure of money."""

    mortality: np.ndarray
    disability: np.ndarray
    living: dict[str, np.ndarray]
    dying: dict[str, np.ndarray]


def chronic_courses(diseases: Mapping[str, Columns], present: np.ndarray) -> dict[str, Course]:
    """Follow all the diseases at once from their first year's prevalence. Cohorts leave, but never join."""
    if not diseases:
        return {}
    rates = [np.array([columns[name] for columns in diseases.values()]) for name in CHRONIC_RATES]
    hazard, before, after, new_cases = np.zeros((4, *rates[0].shape))
    prevalence = np.array([columns["prevalence"][0] for columns in diseases.values()])
    # Over a lifetime half the cells are of cohorts that have left, and short spans let us skip most of them.
    for start in range(0, len(present), YEARS_AT_ONCE):
        cohorts = np.flatnonzero(present[start])
        span = np.s_[:, start : start + YEARS_AT_ONCE, cohorts]
        step = exact_step(*(np.ascontiguousarray(rate[span].swapaxes(0, 1)) for rate in rates))
        survive = np.exp(-step.hazard)
        end_ill = survive * step.case
        survival = np.empty_like(survive[0])
        ill = np.empty((len(survival) + 1, *survival.shape[1:]))
        ill[0] = prevalence[:, cohorts]
        for year, cases in enumerate(ill[:-1]):
            well = 1 - cases
            survival[year] = np.maximum(well * survive[0, year] + cases * survive[1, year], TINY)
            ill[year + 1] = (well * end_ill[0, year] + cases * end_ill[1, year]) / survival[year]
        prevalence[:, cohorts] = ill[-1]
        found = -np.log(survival), ill[:-1], ill[1:], (1 - ill[:-1]) * end_ill[0] / survival
        for whole, part in zip((hazard, before, after, new_cases), found, strict=True):
            whole[span] = part.swapaxes(0, 1)
    return {name: Course(hazard[d], before[d], after[d], new_cases[d]) for d, name in enumerate(diseases)}


def chronic_burden(columns: Columns, course: Course) -> Burden:
    """The life table's conventions, with Wilson's approximations to first and prevalent years."""
    first = prevalent = course.new_cases
    if any(name.endswith(("_first_year", "_prevalent")) for name in columns):
        first = (1 - course.before) * rate_to_probability(columns["incidence"])
        prevalent = np.maximum(course.after - first - rate_to_probability(course.hazard), 0)
    return _chronic_burden(columns, course, np.exp(-course.hazard), first, prevalent)


def counted_chronic_burden(columns: Columns, course: Course, other_mortality: np.ndarray) -> Burden:
    """What the microsimulation counts, in expectation: actual first and prevalent years of survivors."""
    survival = np.exp(-course.hazard - other_mortality)
    return _chronic_burden(columns, course, survival, course.new_cases, course.after - course.new_cases)


def acute_burden(columns: Columns) -> Burden:
    return Burden(
        columns["mortality_rate"], columns["yld_rate"], _money(columns, "alive"), _money(columns, "death")
    )


def has_money(columns: Iterable[str], measure: str) -> bool:
    return any(name.startswith(f"{MONEY[measure]}_") for name in columns)


def _chronic_burden(
    columns: Columns, course: Course, survival: np.ndarray, first: np.ndarray, prevalent: np.ndarray
) -> Burden:
    mean_prevalence = (course.before + course.after * survival) / (1 + survival)
    living = {measure: first * value for measure, value in _money(columns, "first_year").items()}
    for measure, value in _money(columns, "prevalent").items():
        living[measure] = living.get(measure, 0) + prevalent * value
    return Burden(
        course.hazard, columns["disability_weight"] * mean_prevalence, living, _money(columns, "death")
    )


def _money(columns: Columns, phase: str) -> dict[str, np.ndarray]:
    names = {measure: f"{prefix}_{phase}" for measure, prefix in MONEY.items()}
    return {measure: columns[name] for measure, name in names.items() if name in columns}
