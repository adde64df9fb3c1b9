"""The one place where both engines get their rates: the inputs, along the cohorts, in a scenario."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES, RateTable, Tables
from vivarium_blame.lifetable.burdens import Columns, Course, chronic_courses
from vivarium_blame.lifetable.causes import Causes
from vivarium_blame.lifetable.exposure import Exposure, mean_relative_risk
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.model.cohorts import Cohorts, first_layer, layers
from vivarium_blame.model.exposure import project_exposure
from vivarium_blame.model.scenarios import Scaling, Scenario
from vivarium_blame.model.settings import BASELINE
from vivarium_blame.model.targets import PROPORTIONS, causes

FASTEST_RATE = 1e9
ACUTE_WITH_INCIDENCE = ("mortality_rate", "yld_rate", "cost_alive", "income_alive")


@dataclass(frozen=True)
class Rates:
    """The rates of one scenario, by [year, cohort].

    What the scenario cannot reach is the very object that the baseline holds.

    Attributes
    ----------
    direct
        Each cause's columns (``all_causes`` too) with the scenario's multipliers.
    exposures
        By risk.
    impact
        By cause and rate: the mean relative risk over the baseline's, or 1 minus the impact fraction.
    mean
        ``direct`` with ``impact``: the rates of the population as a whole.
    courses
        Of the chronic diseases, at those rates.
    idle
        The scenario's changes that change nothing.
    """

    direct: dict[str, Columns]
    exposures: dict[str, Exposure]
    impact: dict[tuple[str, str], np.ndarray]
    mean: dict[str, Columns]
    courses: dict[str, Course]
    idle: list[str] = field(default_factory=list)

    @cached_property
    def causes(self) -> Causes:
        """The mean rates, as the life table takes them."""
        diseases = {name: self.mean[name] for name in sorted(self.mean) if name != ALL_CAUSES}
        other = [self.impact[key] for key in self.impact if key[0] == OTHER_CAUSES]
        return Causes(self.mean[ALL_CAUSES], diseases, self.courses, *other)


@dataclass(frozen=True)
class RateSource:
    """One draw of the tables, read along a model's cohorts.

    ``trends`` names, by cause and column, the forecast cause whose trend replaces the column's own.
    """

    tables: Tables
    cohorts: Cohorts
    draw: int | None
    trends: dict[tuple[str, str], str]

    def __post_init__(self) -> None:
        effects = sum(
            len(risk.states) * (1 + len(risk.relative_risks)) for risk in self.tables.risks.values()
        )
        # A disease takes some forty times the memory of one relative risk.
        cells = self.cohorts.present.size * (len(causes(self.tables)) + effects // 40)
        hint = "Use fewer years or diseases, or run the sexes apart with population.include_sex."
        limits.check_limit(cells, limits.LIFE_TABLE_CELLS, "combinations of cause, cohort and year", hint)

    @cached_property
    def relative_risks(self) -> dict[str, dict[tuple[str, str], np.ndarray]]:
        """By risk, then by cause and rate, and then by [year, cohort, state]."""
        return {
            name: {key: self.cohorts.along(rate_table) for key, rate_table in risk.relative_risks.items()}
            for name, risk in self.tables.risks.items()
        }

    @cached_property
    def baseline(self) -> Rates:
        columns: dict[str, Columns] = {
            cause: {name: self._column(cause, name, rate_table) for name, rate_table in rate_tables.items()}
            for cause, rate_tables in causes(self.tables).items()
        }
        self._check(columns, "the inputs' trends")
        exposures = {name: self._exposure(name, Scenario(BASELINE), {}) for name in self.tables.risks}
        courses = chronic_courses(
            {name: columns[name] for name in self.tables.diseases}, self.cohorts.present
        )
        return Rates(columns, exposures, {}, columns, courses)

    def rates(self, scenario: Scenario) -> Rates:
        base = self.baseline
        multipliers = {
            key: change.multiplier(self.cohorts, self.draw, ".".join(key))
            for key, change in scenario.changes.items()
            if isinstance(change, Scaling)
        }
        direct = _scaled(base.direct, {key: by for key, by in multipliers.items() if key[0] in base.direct})

        exposures = dict(base.exposures)
        impact: dict[tuple[str, str], np.ndarray] = {}
        idle_risks = []
        for name in sorted({target for target, _ in scenario.changes} & set(exposures)):
            exposures[name] = self._exposure(name, scenario, multipliers)
            own = self._impact(name, exposures[name])
            impact |= {key: impact.get(key, 1) * by for key, by in own.items()}
            if not any(((by != 1) & self.cohorts.present).any() for by in own.values()):
                idle_risks.append(name)
        mean = _scaled(direct, self._on_columns(impact))

        changed = {cause: columns for cause, columns in mean.items() if columns is not base.mean[cause]}
        self._check(changed, f"scenario '{scenario.name}'")
        courses = chronic_courses(
            {name: changed[name] for name in base.courses if name in changed}, self.cohorts.present
        )
        idle = [
            ".".join(key) for key, by in multipliers.items() if key[0] in direct and self._is_idle(key, by)
        ]
        if scenario.cost and not (scenario.cost.coverage(self.cohorts) * self.cohorts.present).any():
            idle.append("cost")
        return Rates(direct, exposures, impact, mean, base.courses | courses, [*idle, *idle_risks])

    def _column(self, cause: str, name: str, rate_table: RateTable) -> np.ndarray:
        if (cause, name) in self.trends:
            start = self.cohorts.years[0]
            trend = self.tables.mortality_trends[self.trends[cause, name]]
            rates = trend.values[layers(trend.years, self.cohorts.years), :, : self.tables.last_age + 1]
            values = first_layer(rate_table, start) * ratio(rates, rates[0], 1.0)
            rate_table = RateTable(values, tuple(self.cohorts.years))
        with np.errstate(over="ignore", invalid="ignore"):
            return self.cohorts.along(rate_table)

    def _exposure(self, name: str, scenario: Scenario, multipliers: dict) -> Exposure:
        mortality = self._column(ALL_CAUSES, "mortality_rate", self.tables.population["mortality_rate"])
        mortality_risks = self.relative_risks[name].get((ALL_CAUSES, "mortality"))
        risk = self.tables.risks[name]
        return project_exposure(name, risk, scenario, multipliers, self.cohorts, mortality, mortality_risks)

    def _impact(self, name: str, exposure: Exposure) -> dict[tuple[str, str], np.ndarray]:
        baseline = self.baseline.exposures[name]
        return {
            key: ratio(mean_relative_risk(exposure, risks), mean_relative_risk(baseline, risks), 1.0)
            for key, risks in self.relative_risks[name].items()
            if key[0] != ALL_CAUSES
        }

    def _on_columns(self, impact: dict[tuple[str, str], np.ndarray]) -> dict[tuple[str, str], np.ndarray]:
        """An acute disease has no incidence column: all that comes with its cases scales instead."""
        return {
            (cause, column): by
            for (cause, rate), by in impact.items()
            for column in (ACUTE_WITH_INCIDENCE if cause in self.tables.acute_diseases else [rate])
            if cause != OTHER_CAUSES and column in self.baseline.direct[cause]
        }

    def _is_idle(self, key: tuple[str, str], multiplier: np.ndarray) -> bool:
        value = self.baseline.direct[key[0]][key[1]]
        return not ((multiplier != 1) & (value != 0) & self.cohorts.present).any()

    def _check(self, columns: dict[str, Columns], source: str) -> None:
        for cause, values in columns.items():
            for name in values.keys() & {
                *PROPORTIONS,
                "incidence",
                "remission",
                "case_fatality",
                "mortality_rate",
            }:
                highest = 1 if name in PROPORTIONS else FASTEST_RATE
                if (wrong := ~(values[name] <= highest) & self.cohorts.present).any():
                    raise BlameError(
                        f"With {source}, the {name} of {cause} passes {highest:g} at "
                        f"{self.cohorts.describe(wrong)}. Make the change smaller, or the run shorter."
                    )


def _scaled(
    columns: dict[str, Columns], multipliers: dict[tuple[str, str], np.ndarray]
) -> dict[str, Columns]:
    scaled = dict(columns)
    for (cause, name), multiplier in multipliers.items():
        scaled[cause] = {**scaled[cause], name: scaled[cause][name] * multiplier}
    return scaled
