"""A world: the diseases, sources and effects of the baseline or of one scenario. Every engine reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.courses import Burden, Course, follow_diseases
from vivarium_blame.epidemiology.diseases import (
    ALL_CAUSES,
    DEATH_VALUES,
    MORTALITY,
    OTHER_CAUSES,
    Disease,
    check_rates,
    money_in,
)
from vivarium_blame.epidemiology.effects import NO_LAG, Effect, Key, Source, products, sources_first
from vivarium_blame.epidemiology.links import LinkedDisease
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.other_causes import remaining_cause, with_money_of
from vivarium_blame.epidemiology.rows import Rows


@dataclass(frozen=True, eq=False)
class World:
    """All that befalls some rows of people in one scenario. Arrays are by [year, row].

    Attributes
    ----------
    people
        By row: the real number of people when it enters.
    all_causes
        The population table's columns, as one disease.
    diseases
        By name and in order of it, with the scenario's own changes but before any effect.
    risks
        The sources that are not diseases.
    courses
        Each disease followed at the population's mean rates, which take in the ``multipliers``.
    multipliers
        For each effect whose source the scenario changes: the mean relative risk over the baseline's.
    changed
        The causes and risks that the scenario changes itself.
    before
        The baseline, unless this is it.
    """

    rows: Rows
    people: np.ndarray
    all_causes: Disease
    diseases: Mapping[str, Disease]
    risks: Mapping[str, Source]
    effects: tuple[Effect, ...]
    courses: Mapping[str, Course]
    multipliers: Mapping[Effect, np.ndarray] = field(default_factory=dict)
    changed: frozenset[str] = frozenset()
    before: "World | None" = None

    def with_changes(
        self,
        name: str,
        scalings: Mapping[Key, np.ndarray | float],
        risks: Mapping[str, Source],
        multipliers: Mapping[Effect, np.ndarray],
    ) -> "World":
        """The world of the scenario ``name``, of which this is the baseline.

        Parameters
        ----------
        scalings
            What it multiplies each rate or value by.
        risks, multipliers
            The risks that it changes, and their effects' ``Source.multipliers``.
        """
        direct = {ALL_CAUSES: self.all_causes, **self.diseases}
        for (cause, rate), by in scalings.items():
            direct[cause] = direct[cause].scaled(rate, by)
        changed, origin = frozenset([*risks, *(cause for cause, _ in scalings)]), f"scenario '{name}'"
        all_causes, courses, multipliers = direct.pop(ALL_CAUSES), dict(self.courses), dict(multipliers)
        for generation in sources_first(self.effects, self.diseases):
            mean = {cause: direct[cause] for cause in generation if cause in changed}
            for (cause, rate), by in products(multipliers).items():
                if cause in generation:
                    mean[cause] = mean.get(cause, direct[cause]).scaled(rate, by)
            check_rates(mean, self.rows, origin)
            courses |= follow_diseases(mean, self.rows)
            for cause in (cause for cause in mean if cause in self.sources):
                link: Any = LinkedDisease(self.rows, courses[cause])
                multipliers |= link.multipliers(self.sources[cause], self.effects_from(cause))
        if ALL_CAUSES in changed:
            check_rates({ALL_CAUSES: all_causes}, self.rows, origin)
        world = replace(self, all_causes=all_causes, diseases=direct, risks={**self.risks, **risks})
        return replace(world, courses=courses, multipliers=multipliers, changed=changed, before=self)

    @property
    def baseline(self) -> "World":
        return self.before or self

    @cached_property
    def pooled(self) -> "World":
        """The same world if everyone had the population's mean rates, and so no effects of their own."""
        if not self.effects:
            return self
        diseases = {name: course.disease for name, course in self.courses.items()}
        changed, before = self.changed.union(self.reached), self.before and self.before.pooled
        return replace(self, diseases=diseases, effects=(), changed=changed, before=before)

    @cached_property
    def reached(self) -> list[str]:
        """The causes that the scenario can reach, with other causes last. All the rest get a blame of 0."""
        found = self.changed.union(effect.cause for effect in self.multipliers)
        others = [OTHER_CAUSES] if found & {ALL_CAUSES, OTHER_CAUSES} else []
        return [*(name for name in self.diseases if name in found), *others]

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The risks and diseases that have an effect, by name."""
        return {
            name: self.risks.get(name) or LinkedDisease(self.rows, self.courses[name])
            for name in sorted({effect.source for effect in self.effects})
        }

    @cached_property
    def in_causal_order(self) -> list[str]:
        """The risks that have an effect, and then the causes, each after all that act on it."""
        causes = (name for generation in sources_first(self.effects, self.causes) for name in generation)
        return [*(name for name in self.sources if name in self.risks), *causes]

    def effects_from(self, source: str) -> list[Effect]:
        return [effect for effect in self.effects if effect.source == source]

    def is_by_category(self, effect: Effect) -> bool:
        """Whether an effect depends on nothing but the category that a person is in now."""
        return isinstance(self.sources[effect.source], CategoricalRisk) and effect.lag == NO_LAG

    def is_valued_by_category(self, cause: str) -> bool:
        """Whether effects scale what a year of a cause is worth to each person, and not only to their row.

        They do for an acute disease, if all its effects are by category: a ledger can keep no more.
        """
        effects, kind = [it for it in self.effects if it.cause == cause], self.causes[cause].kind
        scales_values = [self.is_by_category(it) and len(kind.columns_of(it.rate)) > 1 for it in effects]
        return bool(effects) and all(scales_values)

    @cached_property
    def causes(self) -> dict[str, Disease]:
        """The diseases, and then other causes."""
        return {**self.diseases, OTHER_CAUSES: self.other_causes}

    def death_values(self, cause: str) -> dict[str, np.ndarray]:
        """By quantity, the value of a cause's deaths: its own, or else the population table's, or else 0."""
        own = (self.other_causes if cause == OTHER_CAUSES else self.courses[cause].disease).death_values
        return dict.fromkeys(DEATH_VALUES, self._zero) | self.all_causes.death_values | own

    def counted_burden(self, disease: str) -> Burden:
        """A disease's burden as a count of people would find it, at the population's mean rates."""
        base = self.baseline
        competing = np.maximum(base.all_causes.columns[MORTALITY] - base.courses[disease].hazard, 0)
        return self.courses[disease].counted_burden(competing)

    @cached_property
    def total_burden(self) -> Burden:
        """The burden of all causes. Money that the population table lacks is the baseline's diseases'."""
        given = follow_diseases({ALL_CAUSES: self.all_causes}, self.rows)[ALL_CAUSES].burden
        if self.before:
            known = self.before.total_burden
            return Burden(given.mortality, {**known.living, **given.living}, {**known.dying, **given.dying})
        lacking = MONEY.keys() - (given.living.keys() & given.dying.keys())
        priced = [name for name, it in self.diseases.items() if lacking.intersection(money_in(it.columns))]
        return with_money_of([self._counted_burdens[name] for name in priced], given)

    @cached_property
    def remainder(self) -> np.ndarray:
        """All-cause mortality less the baseline's diseases'. Inconsistent inputs can make it negative."""
        if self.before:
            return self.before.remainder
        return self.all_causes.columns[MORTALITY] - sum(course.hazard for course in self.courses.values())

    @cached_property
    def all_cause_shift(self) -> np.ndarray:
        """What the scenario's change to all causes adds to the mortality of other causes."""
        return self.all_causes.columns[MORTALITY] - self.baseline.all_causes.columns[MORTALITY]

    @cached_property
    def risk_shift(self) -> np.ndarray:
        """What the scenario's effects add to the mean mortality of other causes."""
        by = products(self.multipliers).get((OTHER_CAUSES, "mortality"))
        return self._zero if by is None else self.remainder.clip(0) * (by - 1)

    @cached_property
    def other_causes(self) -> Disease:
        """All causes less the baseline's diseases, so that people add up to the all-cause inputs.

        Where that leaves a negative mortality it is 0. The deaths that a change to all causes adds or averts
        have the mean value, as in the classical life table.
        """
        base, mortality = self.baseline, self.remainder.clip(0) + self.all_cause_shift
        diseases = [it._replace(dying=base.death_values(name)) for name, it in base._counted_burdens.items()]
        total = self.total_burden._replace(dying=base.total_burden.dying)
        others = remaining_cause(mortality, total, diseases)
        return others if self.effects else others.with_mortality((mortality + self.risk_shift).clip(0))

    @cached_property
    def _counted_burdens(self) -> dict[str, Burden]:
        return {name: self.counted_burden(name) for name in self.diseases}

    @cached_property
    def _zero(self) -> np.ndarray:
        return self.before._zero if self.before else np.zeros(self.rows.present.shape)
