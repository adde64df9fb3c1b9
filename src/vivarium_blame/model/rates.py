"""The one place where both engines get their rates: the inputs, along the cohorts, in a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vivarium_blame import limits
from vivarium_blame.epidemiology.numerics import keep_freed_arrays
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES, Tables
from vivarium_blame.lifetable.burdens import CHRONIC_RATES, Columns, Course, chronic_courses
from vivarium_blame.lifetable.calibration import Key
from vivarium_blame.lifetable.causes import Causes
from vivarium_blame.lifetable.exposure import Exposure
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.rate_ratios import Nation
from vivarium_blame.model.baseline.trends import Trends, read_column
from vivarium_blame.model.configuration.targets import PROPORTIONS
from vivarium_blame.model.continuous import ContinuousExposure
from vivarium_blame.model.effects import (
    CategoricalEffect,
    ContinuousEffect,
    E,
    Effect,
    Link,
    categorical_multipliers,
    continuous_multipliers,
    effects_of,
    generations,
)
from vivarium_blame.model.exposure import RiskExposure
from vivarium_blame.model.scenarios.scenario import EXPOSURE, Scenario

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
    exposures, continuous
        By categorical risk, and by continuous risk.
    multipliers
        By each effect whose source changes: the mean relative risk over the baseline's, with its lag.
    mean
        ``direct`` with ``multipliers``: the rates of the population as a whole.
    courses
        Of the chronic diseases, at those rates.
    """

    direct: dict[str, Columns]
    exposures: dict[str, Exposure]
    continuous: dict[str, ContinuousExposure]
    multipliers: dict[Effect, np.ndarray]
    mean: dict[str, Columns]
    courses: dict[str, Course]

    @cached_property
    def impact(self) -> dict[Key, np.ndarray]:
        """By cause and rate: the product of its ``multipliers``, or 1 minus the impact fraction."""
        return _products(self.multipliers)

    @cached_property
    def causes(self) -> Causes:
        """The mean rates, as the life table takes them."""
        diseases = {name: self.mean[name] for name in sorted(self.mean) if name != ALL_CAUSES}
        other = [self.impact[key] for key in self.impact if key[0] == OTHER_CAUSES]
        return Causes(self.mean[ALL_CAUSES], diseases, self.courses, *other)


@dataclass(frozen=True)
class RateSource:
    """One draw of the tables, read along a model's cohorts.

    ``net_transitions`` gives the order of categories of each risk that takes them. ``groups`` holds
    every group's central tables, among which rates are split.
    """

    tables: Tables
    cohorts: Cohorts
    draw: int | None
    trends: Trends
    net_transitions: dict[str, tuple[str, ...]]
    groups: tuple[Tables, ...] = ()

    def __post_init__(self) -> None:
        keep_freed_arrays()
        effects = sum(
            len(risk.states) * (1 + len(risk.relative_risks)) for risk in self.tables.risks.values()
        )
        effects += sum(5 + 2 * len(risk.responses) for risk in self.tables.continuous_risks.values())
        effects += sum(3 * len(links) for links in self.tables.links.values())
        # A disease takes some forty times the memory of one relative risk.
        cells = self.cohorts.present.size * (len(self.tables.causes) + effects // 40)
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
    def risks(self) -> dict[str, RiskExposure]:
        return {name: self._risk(name) for name in self.tables.risks}

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(effects_of(self.tables, self.cohorts))

    def effects_from(self, source: str, kind: type[E]) -> list[E]:
        return [effect for effect in self.effects if effect.source == source and isinstance(effect, kind)]

    @cached_property
    def baseline(self) -> Rates:
        columns = {cause: self._columns(cause) for cause in self.tables.causes}
        exposures = {name: risk.baseline for name, risk in self.risks.items()}
        continuous = {name: self._continuous(name) for name in self.tables.continuous_risks}
        return self.cohorts.memo.get(
            "baseline",
            lambda: Rates(columns, exposures, continuous, {}, columns, self._courses(columns)),
            [*columns.values(), *exposures.values(), *continuous.values()],
        )

    def rates(self, scenario: Scenario) -> Rates:
        base, cohorts = self.baseline, self.cohorts
        on_causes = [key for key in scenario.changes if key[0] in base.direct]
        direct = self._scaled(
            base.direct, {key: scenario.multiplier(key, cohorts, self.draw) for key in on_causes}
        )

        exposures, continuous = dict(base.exposures), dict(base.continuous)
        multipliers: dict[Effect, np.ndarray] = {}
        for name in sorted({target for target, _ in scenario.changes}):
            if name in exposures:
                exposures[name] = self.risks[name].under(scenario, self.draw)
                effects, before = self.effects_from(name, CategoricalEffect), base.exposures[name]
                multipliers |= categorical_multipliers(effects, cohorts, before, exposures[name])
            elif name in continuous:
                # Blame by change asks for the same change again in each subset of a package.
                inputs = [self, *scenario.changes[name, EXPOSURE]]
                continuous[name], own = cohorts.memo.get(
                    ("exposure", name), partial(self._continuous_under, name, scenario), inputs
                )
                multipliers |= own

        mean, courses, linked = self._follow_diseases(self._with_effects(direct, multipliers), scenario.name)
        return Rates(direct, exposures, continuous, multipliers | linked, mean, courses)

    def _continuous_under(
        self, name: str, scenario: Scenario
    ) -> tuple[ContinuousExposure, dict[Effect, np.ndarray]]:
        changes = scenario.exposure_changes(name, self.cohorts, self.draw)
        exposure = replace(self.baseline.continuous[name], changes=tuple(changes.values()))
        return exposure, continuous_multipliers(self.effects_from(name, ContinuousEffect), exposure)

    def _follow_diseases(
        self, mean: dict[str, Columns], scenario: str
    ) -> tuple[dict[str, Columns], dict[str, Course], dict[Effect, np.ndarray]]:
        """Solve each disease after those that raise it. The columns that come back include the links."""
        base, where = self.baseline, f"scenario '{scenario}'"
        courses = dict(base.courses)
        linked: dict[Effect, np.ndarray] = {}
        for generation in generations(self.tables):
            changed = {name: mean[name] for name in generation if mean[name] is not base.mean[name]}
            self._check(changed, where)
            courses |= chronic_courses(changed, self.cohorts.present)
            onward: dict[Effect, np.ndarray] = {
                link: link.multiplier(base.courses[name], courses[name])
                for name in changed
                for link in self.effects_from(name, Link)
            }
            mean, linked = self._with_effects(mean, onward), linked | onward
        self._check({c: it for c, it in mean.items() if c not in courses and it is not base.mean[c]}, where)
        return mean, courses, linked

    def _columns(self, cause: str) -> Columns:
        """A cause's baseline columns."""
        rate_tables = self.tables.causes[cause]

        def read() -> Columns:
            columns = {name: self._column(cause, name) for name in rate_tables}
            source = "trends and rate ratios" if self.tables.rate_ratios else "trends"
            self._check({cause: columns}, f"the inputs' {source}")
            return columns

        return self.cohorts.memo.get(("columns", cause), read, rate_tables.values())

    def _column(self, cause: str, name: str) -> np.ndarray:
        values = read_column(self.tables, self.trends, self.cohorts, cause, name)
        if (ratios := self.tables.rate_ratios.get((cause, name))) is None:
            return values
        nation = Nation.of(self.groups, self.trends, self.cohorts)
        return values * self.cohorts.along(ratios) / nation.mean_ratios[cause, name]

    def _courses(self, columns: dict[str, Columns]) -> dict[str, Course]:
        """The baseline's. Those that the last draw did not leave are worked out together."""
        memo, chronic = self.cohorts.memo, self.tables.diseases
        new = {name: columns[name] for name in chronic if not memo.has(("course", name), [columns[name]])}
        found = chronic_courses(new, self.cohorts.present)
        return {
            name: memo.get(("course", name), partial(found.__getitem__, name), [columns[name]])
            for name in chronic
        }

    def _risk(self, name: str) -> RiskExposure:
        risk, key = self.tables.risks[name], (ALL_CAUSES, "mortality")
        inputs = [risk.prevalence, risk.transitions, risk.price_elasticity]
        if key in risk.relative_risks:
            inputs += [risk.relative_risks[key], self.tables.population["mortality_rate"]]

        def read() -> RiskExposure:
            mortality = self._columns(ALL_CAUSES)["mortality_rate"]
            order, mortality_risks = self.net_transitions.get(name), self.relative_risks[name].get(key)
            return RiskExposure(name, risk, self.cohorts, order, mortality, mortality_risks)

        return self.cohorts.memo.get(("risk", name), read, inputs)

    def _continuous(self, name: str) -> ContinuousExposure:
        risk = self.tables.continuous_risks[name]
        read = partial(ContinuousExposure.of, name, risk, self.cohorts)
        return self.cohorts.memo.get(("risk", name), read, risk.moments.values())

    def _with_effects(
        self, columns: dict[str, Columns], multipliers: Mapping[Effect, np.ndarray]
    ) -> dict[str, Columns]:
        products = _products(multipliers)
        return self._scaled(columns, {key: by for key, by in products.items() if key[0] != OTHER_CAUSES})

    def _scaled(
        self, columns: dict[str, Columns], multipliers: Mapping[Key, np.ndarray | int]
    ) -> dict[str, Columns]:
        scaled = dict(columns)
        for (cause, rate), by in multipliers.items():
            own = scaled[cause]
            scaled[cause] = {**own, **{name: own[name] * by for name in self.columns_of(cause, rate)}}
        return scaled

    def columns_of(self, cause: str, rate: str) -> list[str]:
        """An acute disease has no incidence column: all that comes with its cases stands for it."""
        if rate == "incidence" and cause in self.tables.acute_diseases:
            return [name for name in ACUTE_WITH_INCIDENCE if name in self.tables.acute_diseases[cause]]
        return [rate]

    def _check(self, columns: dict[str, Columns], source: str) -> None:
        for cause, values in columns.items():
            for name in values.keys() & {*PROPORTIONS, *CHRONIC_RATES, "mortality_rate"}:
                highest = 1 if name in PROPORTIONS else FASTEST_RATE
                if values[name].max() <= highest:
                    continue
                if (wrong := ~(values[name] <= highest) & self.cohorts.present).any():
                    raise BlameError(
                        f"With {source}, the {name} of {cause} passes {highest:g} at "
                        f"{self.cohorts.describe(wrong)}. Make the change smaller, or the run shorter."
                    )


def _products(multipliers: Mapping[Effect, np.ndarray]) -> dict[Key, np.ndarray]:
    """Effects on the same rate multiply."""
    products: dict[Key, np.ndarray] = {}
    for effect, by in multipliers.items():
        products[effect.key] = products[effect.key] * by if effect.key in products else by
    return products
