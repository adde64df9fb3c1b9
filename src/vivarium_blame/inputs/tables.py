"""A model's checked inputs, as arrays by year, sex and single year of age."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.epidemiology.effects import Lag

SEXES = ("female", "male")
# The fields of Tables that are outside its digest. Format 1 has the first three.
DESCRIPTION = (
    "name",
    "synthetic",
    "notes",
    "warnings",
    "labels",
    "derived_remission",
    "trend_notices",
    "survival_only",
)


@dataclass(frozen=True)
class RateTable:
    """One column of a table, by year, sex and single year of age.

    Attributes
    ----------
    values
        Indexed by [year, sex, age, ...], with ages from 0 to the last age. Ages below the first hold 0.
    years
        The year of each layer, ascending; empty if the table has no years, and so one layer.
    apc
        Annual percent change by [sex, age]. It runs from the last year, or else from the model's first.
    """

    values: np.ndarray
    years: tuple[int, ...] = ()
    apc: np.ndarray | None = None

    def at(self, year: int) -> np.ndarray:
        """The values by [sex, age, ...] in ``year``, or in the first year if that is later, without trend."""
        return self.values[max(bisect_right(self.years, year) - 1, 0)]


class State(NamedTuple):
    """A category of exposure, and the years spent in it if the category counts them."""

    category: str
    years_since: int | None = None


@dataclass(frozen=True)
class Transition:
    """The yearly chance of moving between two categories."""

    name: str
    source: str
    target: str
    probability: RateTable


@dataclass(frozen=True)
class RiskTables:
    """A categorical risk. ``prevalence`` and ``relative_risks`` have a last axis that runs over ``states``.

    Attributes
    ----------
    states
        Sorted by category, and then by years since, which run from 0 with no gap.
    relative_risks
        Keyed by cause and rate: a chronic disease with ``incidence`` or ``case_fatality``, an acute disease
        with ``incidence``, or ``other_causes`` or ``all_causes`` with ``mortality``.
    lags
        Of those relative risks that have one.
    """

    states: tuple[State, ...]
    prevalence: RateTable
    transitions: tuple[Transition, ...] = ()
    relative_risks: dict[tuple[str, str], RateTable] = field(default_factory=dict)
    price_elasticity: RateTable | None = None
    lags: dict[tuple[str, str], Lag] = field(default_factory=dict)


@dataclass(frozen=True)
class DoseResponse:
    """A relative risk ``per`` so many units of exposure, or else a curve, with a last axis over ``points``.

    Exposure is held between ``minimum`` and ``maximum``, which are infinite where they were not given.
    """

    relative_risk: RateTable
    per: RateTable | None
    points: tuple[float, ...]
    minimum: RateTable
    maximum: RateTable
    lag: Lag


@dataclass(frozen=True)
class ContinuousRiskTables:
    """A continuous risk: its distribution's ``family`` (as a code), mean and sd, and its responses.

    ``responses`` are keyed as a categorical risk's ``relative_risks`` are.
    """

    family: RateTable
    mean: RateTable
    sd: RateTable
    responses: dict[tuple[str, str], DoseResponse] = field(default_factory=dict)

    @property
    def moments(self) -> dict[str, RateTable]:
        """The columns that draws can vary."""
        return {"mean": self.mean, "sd": self.sd}


Links = dict[str, dict[tuple[str, str], RateTable]]
"""Relative risks by the disease whose cases carry them, and then by the cause and rate that they change."""


@dataclass(frozen=True)
class InputDraws:
    """Draws of one column: the last axis of ``rate_table`` runs over ``numbers``."""

    numbers: tuple[int, ...]
    rate_table: RateTable


@dataclass(frozen=True)
class Tables:
    """A model's inputs, as an artifact holds them. Diseases and risks are sorted by name.

    Attributes
    ----------
    population, diseases, acute_diseases
        Rate tables by column name. An optional column is absent where it was not given.
    links
        The relative risks that a chronic disease's cases carry, by that disease and then by cause and rate.
    draws
        Keyed by disease (``all_causes`` for the population table) or continuous risk, and column.
    mortality_trends
        A forecast's death rates by its causes.
    observed_deaths
        Deaths from a chronic disease per person-year of the whole population, where the inputs give them.
        They are there to check a model against, and change no result.
    births
        By year and sex, at age 0.
    groups, groups_are_ordered
        Each group's own tables, the least advantaged first, and whether the user gave that order. Beside them
        there is only the whole population's size and mortality.
    rate_ratios
        In a group's tables, by cause and column: its ratios for those columns that hold a national rate.
    name
        What the population is called in results.
    notes, warnings
        What was assumed in reading or importing the tables, and what the user should look into.
    labels
        How to show each disease, risk and category, and ``name``, to a reader: ``{"chd": "CHD"}``. It is
        empty in an artifact of format 1.
    derived_remission
        The diseases whose remission an importer derived from their other rates.
    survival_only
        The risks whose relative risks on all causes are known to decide only who survives.
    trend_notices
        The terms of use of ``mortality_trends``, to be shown with results that follow them.
    digest
        Changes if and only if the tables' contents do.
    artifact_format
        That of the artifact from which they were loaded, if any.
    """

    last_age: int
    population: dict[str, RateTable]
    diseases: dict[str, dict[str, RateTable]]
    acute_diseases: dict[str, dict[str, RateTable]] = field(default_factory=dict)
    risks: dict[str, RiskTables] = field(default_factory=dict)
    continuous_risks: dict[str, ContinuousRiskTables] = field(default_factory=dict)
    links: Links = field(default_factory=dict)
    draws: dict[tuple[str, str], InputDraws] = field(default_factory=dict)
    mortality_trends: dict[str, RateTable] = field(default_factory=dict)
    observed_deaths: dict[str, RateTable] = field(default_factory=dict)
    births: RateTable | None = None
    groups: dict[str, "Tables"] = field(default_factory=dict)
    groups_are_ordered: bool = False
    rate_ratios: dict[tuple[str, str], RateTable] = field(default_factory=dict)
    name: str = "population"
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    derived_remission: tuple[str, ...] = ()
    trend_notices: tuple[str, ...] = ()
    survival_only: tuple[str, ...] = ()
    digest: str = ""
    artifact_format: int | None = None

    @property
    def description(self) -> dict[str, Any]:
        """The fields that the digest leaves out, by name."""
        return {name: getattr(self, name) for name in DESCRIPTION}

    @property
    def causes(self) -> dict[str, dict[str, RateTable]]:
        """The columns of all causes together, and of each disease."""
        return {ALL_CAUSES: self.population, **self.diseases, **self.acute_diseases}

    @property
    def disease_names(self) -> list[str]:
        """The names of the diseases of every kind, in order."""
        return sorted([*self.diseases, *self.acute_diseases])

    @property
    def first_year(self) -> int | None:
        """The first year for which every table has values, if any has years."""
        columns = (*self.causes.values(), self.mortality_trends)
        rate_tables = [rate_table for own in columns for rate_table in own.values()]
        rate_tables += [move.probability for risk in self.risks.values() for move in risk.transitions]
        rate_tables += [moment for risk in self.continuous_risks.values() for moment in risk.moments.values()]
        years = [rate_table.years[0] for rate_table in rate_tables if rate_table.years]
        return max(
            [*years, *filter(None, (group.first_year for group in self.groups.values()))], default=None
        )

    def free_first_years(self, prefix: str) -> list[str]:
        """The diseases that have a cost or an income (the ``prefix``) for later years, but not the first."""
        first, later = f"{prefix}_first_year", f"{prefix}_prevalent"
        return [
            name
            for name, columns in self.diseases.items()
            if first not in columns and later in columns and columns[later].values.any()
        ]

    @property
    def by_group(self) -> list["Tables"]:
        """Each group's tables, with its name and the whole's description. Without groups, only these."""
        shared = {key: value for key, value in self.description.items() if key != "name"}
        return [
            replace(own, name=name, digest=self.digest, **shared) for name, own in self.groups.items()
        ] or [self]
