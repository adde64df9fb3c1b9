"""What each cause adds to a cohort's mortality, disability, expenditure and income."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.numerics import rate_to_probability
from vivarium_blame.lifetable.step import transition_matrix

Columns = Mapping[str, np.ndarray]
"""One cause's inputs by column name, each by [year, cohort]. Money that was not given is absent."""

CHRONIC_RATES = ("incidence", "remission", "case_fatality")
FATAL_AT_ONSET = "fatal_at_onset"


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

    @property
    def mid_year(self) -> np.ndarray:
        """Prevalence among the person-years lived, when only this disease kills."""
        return self.mean_prevalence(np.exp(-self.hazard))

    def mean_prevalence(self, survival: np.ndarray) -> np.ndarray:
        return (self.before + self.after * survival) / (1 + survival)


@dataclass(frozen=True)
class Burden:
    """A cause's rates per head of the cohort. ``living`` and ``dying`` are keyed by measure of money."""

    mortality: np.ndarray
    disability: np.ndarray
    living: dict[str, np.ndarray]
    dying: dict[str, np.ndarray]


def chronic_courses(diseases: Mapping[str, Columns], present: np.ndarray) -> dict[str, Course]:
    """Follow all the diseases at once, from the prevalence in each cohort's first year."""
    if not diseases:
        return {}
    # Over a lifetime half the cells are of cohorts that have left, so work on the others, year after year.
    cells, (years, cohorts) = np.flatnonzero(present), np.nonzero(present)
    absent = np.zeros(present.shape)
    names = [name for name in (*CHRONIC_RATES, FATAL_AT_ONSET) if any(name in c for c in diseases.values())]
    step = transition_matrix(
        *(np.stack([c.get(name, absent).take(cells) for c in diseases.values()], axis=1) for name in names)
    )
    of_well, of_ill = np.stack([step.survives, step.ends_ill], axis=1)
    first_year = present.argmax(0), np.arange(present.shape[1])
    prevalence = np.stack([columns["prevalence"][first_year] for columns in diseases.values()], axis=1)
    before, survival, after = np.empty((3, *step.slow.shape))
    for start, stop in pairwise(np.searchsorted(years, np.arange(len(present) + 1)).tolist()):
        year, here = slice(start, stop), cohorts[start:stop]
        before[year] = ill = prevalence.take(here, 0)
        survival[year], ends_ill = (1 - ill) * of_well[:, year] + ill * of_ill[:, year]
        after[year] = prevalence[here] = np.minimum(ends_ill / survival[year], 1)

    found = step.slow - np.log(survival), before, after, (1 - before) * of_well[1] / survival
    whole = np.zeros((len(found), len(diseases), present.size))
    for row, part in zip(whole, found, strict=True):
        row[:, cells] = part.T
    whole = whole.reshape(len(found), len(diseases), *present.shape)
    return {name: Course(*whole[:, d]) for d, name in enumerate(diseases)}


def chronic_burden(columns: Columns, course: Course) -> Burden:
    """The life table's conventions, with Wilson's approximations to first and prevalent years."""
    first = prevalent = course.new_cases
    if any(name.endswith(("_first_year", "_prevalent")) for name in columns):
        onsets = (1 - course.before) * rate_to_probability(columns["incidence"])
        first = onsets * (1 - columns.get(FATAL_AT_ONSET, 0))
        deaths_of_cases = rate_to_probability(course.hazard) - (onsets - first)
        prevalent = np.maximum(course.after - first - deaths_of_cases, 0)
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
    living = {measure: first * value for measure, value in _money(columns, "first_year").items()}
    for measure, value in _money(columns, "prevalent").items():
        living[measure] = living.get(measure, 0) + prevalent * value
    disability = columns["disability_weight"] * course.mean_prevalence(survival)
    return Burden(course.hazard, disability, living, _money(columns, "death"))


def _money(columns: Columns, phase: str) -> dict[str, np.ndarray]:
    names = {measure: f"{prefix}_{phase}" for measure, prefix in MONEY.items()}
    return {measure: columns[name] for measure, name in names.items() if name in columns}
