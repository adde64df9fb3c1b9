"""The one place where every engine gets its rates: the tables, read along the cohorts, as ``World``s."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vivarium_blame import limits
from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.courses import Course, follow_diseases
from vivarium_blame.epidemiology.diseases import (
    ACUTE,
    ALL_CAUSES,
    BACKGROUND,
    CHRONIC,
    MORTALITY,
    Disease,
    check_rates,
)
from vivarium_blame.epidemiology.effects import Effect, Source
from vivarium_blame.epidemiology.numerics import keep_freed_arrays
from vivarium_blame.epidemiology.world import World
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.rate_ratios import mean_rate_ratios
from vivarium_blame.model.baseline.sources import continuous_risk, effects_of
from vivarium_blame.model.baseline.trends import Trends, read_column
from vivarium_blame.model.scenarios.exposure import Exposure
from vivarium_blame.model.scenarios.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Worlds:
    """One input draw of the tables, from which the world of any scenario is made.

    What a draw leaves as it was is found again in the cohorts' memo.

    Attributes
    ----------
    people
        By cohort: the real number when it enters.
    net_transitions
        The order of categories of each risk that takes them.
    groups
        Every group's central tables, among which national rates are split.
    """

    tables: Tables
    cohorts: Cohorts
    people: np.ndarray
    draw: int | None
    trends: Trends
    net_transitions: dict[str, tuple[str, ...]]
    groups: tuple[Tables, ...]

    @cached_property
    def baseline(self) -> World:
        keep_freed_arrays()
        self._check_size()
        tables, memo = self.tables, self.cohorts.memo
        everyone, diseases = self._disease(ALL_CAUSES), {it: self._disease(it) for it in tables.disease_names}
        risks: dict[str, Source] = {name: self._exposure(name).baseline for name in tables.risks}
        for name, risk in tables.continuous_risks.items():
            read = partial(continuous_risk, name, risk, self.cohorts)
            risks[name] = memo.get(("risk", name), read, risk.moments.values())
        effects = tuple(effects_of(tables, self.cohorts))
        return World(self.cohorts, self.people, everyone, diseases, risks, effects, self._courses(diseases))

    def of(self, scenario: Scenario) -> World:
        """The world of a scenario."""
        base, risks, multipliers = self.baseline, {}, dict[Effect, np.ndarray]()
        for name in sorted({target for target, _ in scenario.changes}.intersection(base.risks)):
            # Blame by change asks for the same changes again in each subset of a package.
            changes = scenario.changes_to(name)
            under = partial(self._under, name, scenario)
            risks[name], own = self.cohorts.memo.get(("effects", name), under, [self, *changes])
            multipliers |= own
        on_causes = (key for key in scenario.changes if key[0] not in risks)
        scalings = {key: scenario.multiplier(key, self.cohorts, self.draw) for key in on_causes}
        return base.with_changes(scenario.name, scalings, risks, multipliers)

    def _under(self, name: str, scenario: Scenario) -> tuple[Source, dict[Effect, np.ndarray]]:
        """A risk under a scenario's changes, and what it then multiplies rates by."""
        risk: Any
        before = self.baseline.risks[name]
        if isinstance(before, ContinuousRisk):
            changes = scenario.exposure_changes(name, self.cohorts, self.draw)
            risk = replace(before, changes=tuple(changes.values()))
        else:
            risk = self._exposure(name).under(scenario, self.draw)
        return risk, risk.multipliers(before, self.baseline.effects_from(name))

    def _disease(self, cause: str) -> Disease:
        """A cause, or all of them together, in the baseline."""
        rate_tables = self.tables.causes[cause]
        kind = BACKGROUND if cause == ALL_CAUSES else CHRONIC if cause in self.tables.diseases else ACUTE

        def read() -> Disease:
            disease = Disease(kind, {name: self._column(cause, name) for name in rate_tables})
            origin = "trends and rate ratios" if self.tables.rate_ratios else "trends"
            check_rates({cause: disease}, self.cohorts, f"the inputs' {origin}")
            return disease

        return self.cohorts.memo.get(("disease", cause), read, rate_tables.values())

    def _column(self, cause: str, name: str) -> np.ndarray:
        values = read_column(self.tables, self.trends, self.cohorts, cause, name)
        if (ratios := self.tables.rate_ratios.get((cause, name))) is None:
            return values
        means = mean_rate_ratios(self.groups, self.trends, self.cohorts)
        return values * self.cohorts.along(ratios) / means[cause, name]

    def _courses(self, diseases: dict[str, Disease]) -> dict[str, Course]:
        """The baseline's courses. Those that the last draw did not leave are worked out together."""
        memo = self.cohorts.memo
        new = {name: it for name, it in diseases.items() if not memo.has(("course", name), [it])}
        found = follow_diseases(new, self.cohorts)
        return {n: memo.get(("course", n), partial(found.__getitem__, n), [it]) for n, it in diseases.items()}

    def _exposure(self, name: str) -> Exposure:
        risk = self.tables.risks[name]
        inputs = [risk.prevalence, risk.transitions, risk.price_elasticity]
        if mortality_risks := risk.relative_risks.get((ALL_CAUSES, "mortality")):
            inputs += [mortality_risks, self.tables.population[MORTALITY]]

        def read() -> Exposure:
            mortality = None
            if mortality_risks:
                mortality = self._disease(ALL_CAUSES).columns[MORTALITY], self.cohorts.along(mortality_risks)
            return Exposure(name, risk, self.cohorts, self.net_transitions.get(name), mortality)

        return self.cohorts.memo.get(("risk", name), read, inputs)

    def _check_size(self) -> None:
        tables = self.tables
        effects = sum(len(risk.states) * (1 + len(risk.relative_risks)) for risk in tables.risks.values())
        effects += sum(5 + 2 * len(risk.responses) for risk in tables.continuous_risks.values())
        effects += sum(3 * len(links) for links in tables.links.values())
        # A disease takes some forty times the memory of one relative risk.
        cells = self.cohorts.present.size * (len(tables.causes) + effects // 40)
        hint = "Use fewer years or diseases, or run the sexes apart with population.include_sex."
        limits.check_limit(cells, limits.LIFE_TABLE_CELLS, "combinations of cause, cohort and year", hint)
