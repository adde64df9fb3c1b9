"""A world: the diseases, sources and effects of the baseline or of one scenario. Every engine reads it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.courses import Burden, Course, follow_diseases
from vivarium_blame.epidemiology.diseases import (
    ALL_CAUSES,
    BACKGROUND,
    DEATH_VALUES,
    MORTALITY,
    OTHER_CAUSES,
    PROPORTIONS,
    Disease,
    money_in,
)
from vivarium_blame.epidemiology.effects import NO_LAG, Effect, Key, Source, sources_first
from vivarium_blame.epidemiology.links import LinkedDisease
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.rows import Rows
from vivarium_blame.errors import BlameError

FASTEST_RATE = 1e9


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
        changed = frozenset([*risks, *(cause for cause, _ in scalings)])
        all_causes, courses, multipliers = direct.pop(ALL_CAUSES), dict(self.courses), dict(multipliers)
        for generation in sources_first(self.effects, self.diseases):
            mean = {cause: direct[cause] for cause in generation if cause in changed}
            for (cause, rate), by in _products(multipliers).items():
                if cause in generation:
                    mean[cause] = mean.get(cause, direct[cause]).scaled(rate, by)
            check_rates(mean, self.rows, f"scenario '{name}'")
            courses |= follow_diseases(mean, self.rows)
            for cause in (cause for cause in mean if cause in self.sources):
                link = LinkedDisease(self.rows, courses[cause])
                multipliers |= link.multipliers(self.sources[cause], self.effects_from(cause))  # type: ignore[arg-type]
        check_rates(
            {ALL_CAUSES: all_causes} if ALL_CAUSES in changed else {}, self.rows, f"scenario '{name}'"
        )
        risks = {**self.risks, **risks}
        return World(
            self.rows,
            self.people,
            all_causes,
            direct,
            risks,
            self.effects,
            courses,
            multipliers,
            changed,
            self,
        )

    @property
    def baseline(self) -> "World":
        return self.before or self

    @cached_property
    def pooled(self) -> "World":
        """The same world if everyone had the population's mean rates, and so no effects of their own."""
        if not self.effects:
            return self
        diseases = {name: course.disease for name, course in self.courses.items()}
        changed = self.changed.union(self.reached)
        return replace(
            self, diseases=diseases, effects=(), changed=changed, before=self.before and self.before.pooled
        )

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
        return bool(effects) and all(
            self.is_by_category(it) and kind.columns_of(it.rate)[1:] for it in effects
        )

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
        living, dying, zero = {}, {}, self._zero
        for quantity in (it for it in MONEY if it not in given.living or it not in given.dying):
            priced = [
                name for name, disease in self.diseases.items() if quantity in money_in(disease.columns)
            ]
            burdens = [self._counted_burdens[name] for name in priced]
            living[quantity] = sum((it.living.get(quantity, zero) for it in burdens), zero)
            of_deaths = sum((it.mortality * it.dying.get(quantity, zero) for it in burdens), zero)
            dying[quantity] = ratio(of_deaths, given.mortality)
        return Burden(given.mortality, {**living, **given.living}, {**dying, **given.dying})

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
        by = _products(self.multipliers).get((OTHER_CAUSES, "mortality"))
        return self._zero if by is None else self.remainder.clip(0) * (by - 1)

    @cached_property
    def other_causes(self) -> Disease:
        """All causes less the baseline's diseases, so that people add up to the all-cause inputs.

        Where that leaves a negative mortality it is 0. The deaths that a change to all causes adds or averts
        have the mean value, as in the classical life table.
        """
        base, diseases = self.baseline, self.baseline._counted_burdens
        mortality = self.remainder.clip(0) + self.all_cause_shift
        columns = {MORTALITY: (mortality if self.effects else mortality + self.risk_shift).clip(0)}
        for quantity, column, _ in BACKGROUND.year_values:
            of_diseases = sum(it.living.get(quantity, 0) for it in diseases.values())
            columns[column] = self.total_burden.living[quantity] - of_diseases
        for quantity, mean in base.total_burden.dying.items():
            premiums = sum(
                it.mortality * (base.death_values(n)[quantity] - mean) for n, it in diseases.items()
            )
            columns[DEATH_VALUES[quantity]] = mean - ratio(premiums, mortality * (mortality > 1e-12))
        return Disease(BACKGROUND, columns)

    @cached_property
    def _counted_burdens(self) -> dict[str, Burden]:
        return {name: self.counted_burden(name) for name in self.diseases}

    @cached_property
    def _zero(self) -> np.ndarray:
        return self.before._zero if self.before else np.zeros(self.rows.present.shape)


def check_rates(diseases: Mapping[str, Disease], rows: Rows, origin: str) -> None:
    """Refuse a proportion above 1, or a rate too fast to solve. ``origin`` says what made it so."""
    for cause, disease in diseases.items():
        for name in _checked(disease):
            values, highest = disease.columns[name], 1 if name in PROPORTIONS else FASTEST_RATE
            if not values.max() <= highest and (wrong := ~(values <= highest) & rows.present).any():
                raise BlameError(
                    f"With {origin}, the {name} of {cause} passes {highest:g} at {rows.describe(wrong)}. "
                    "Make the change smaller, or the run shorter."
                )


def _checked(disease: Disease) -> Iterable[str]:
    return (name for name in disease.columns if name in PROPORTIONS or name in disease.kind.rate_columns)


def _products(multipliers: Mapping[Effect, np.ndarray]) -> dict[Key, np.ndarray]:
    """The product of the multipliers on each rate."""
    products: dict[Key, np.ndarray] = {}
    for effect, by in multipliers.items():
        products[effect.key] = products[effect.key] * by if effect.key in products else by
    return products
