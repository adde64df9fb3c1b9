"""The highest mortality that each cause of a stock model can have, read from its components."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.engine.framework.lookup import LookupTable
from vivarium.engine.framework.values import Pipeline
from vivarium.engine.manager import Manager
from vivarium.public_health import DiseaseModel, DiseaseState, Mortality, RiskAttributableDisease
from vivarium.public_health.causal_factor.calibration_constant import get_calibration_constant_pipeline_name
from vivarium.public_health.causal_factor.effect import CausalFactorEffect

from vivarium_blame.components.mortality.effect_bound import EffectBound, highest, numeric_table
from vivarium_blame.components.mortality.exposure_ranges import ExposureRange, default_range, stated_ranges
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES

UNMODELED = "affected_unmodeled.cause_specific_mortality_rate"
EXCESS_MORTALITY = ".excess_mortality_rate"
NOT_CONTINUOUS = ("dichotomous", "ordered_polytomous", "unordered_polytomous", "lbwsg")


def cause_of(component: Component | Manager) -> str:
    """The row on which a component's deaths and disability are blamed."""
    if isinstance(component, RiskAttributableDisease):
        return component.state_id
    return str(component.model) if isinstance(component, DiseaseState) else component.name


def slot_setting(builder: Builder, mortality: Mortality, key: str) -> dict[str, Any]:
    """A setting of the slots, from the section ``mortality`` or from a subclass's own."""
    found = (builder.configuration.get([section, key]) for section in ("mortality", mortality.name))
    return {name: value for tree in found if tree is not None for name, value in tree.to_dict().items()}


class HazardBounds(Component):
    """The search for each cause's highest mortality.

    It reads data alone, and never exposures or pipelines, which scenarios change. A cause whose reservation
    is declared is not searched.

    Attributes
    ----------
    cause_by_state
        The cause of each column of ``mortality_rate`` that stock components add.
    effects
        The bounds of the effects on mortality, by their target.
    warnings
        What could not be bounded, and the ranges that were assumed. They are known before the first step.
    """

    @property
    def name(self) -> str:
        return "hazard_bounds"

    def __init__(self, mortality: Mortality) -> None:
        super().__init__()
        self.mortality = mortality

    def setup(self, builder: Builder) -> None:
        declared = slot_setting(builder, self.mortality, "reservations")
        states = builder.components.get_components_by_type((DiseaseState, RiskAttributableDisease))
        self.cause_by_state = {state.state_id: cause_of(state) for state in states}
        self.states = [state for state in states if cause_of(state) not in declared]

        effects = builder.components.get_components_by_type(CausalFactorEffect)
        on_mortality = [e for e in effects if self._cause_at(e.target_name) not in (None, *declared)]
        self.continuous = {e.causal_factor.name for e in effects if _is_continuous(builder, e)}
        ranges = stated_ranges(slot_setting(builder, self.mortality, "exposure_ranges"), self.continuous)
        self.assumed: dict[str, ExposureRange] = {}
        # Repeated draws give an overflowing cause a clock of its own, so a range would gain them nothing.
        if builder.configuration.randomness.rate_conversion_type == "linear":
            for risk in sorted({effect.causal_factor for effect in on_mortality}):
                if risk.name in self.continuous - ranges.keys():
                    with suppress(Exception):  # A subclass may keep its distribution in any form.
                        self.assumed[risk.name] = default_range(builder, risk)

        self.effects: dict[str, list[EffectBound]] = defaultdict(list)
        for effect in on_mortality:
            span = (ranges | self.assumed).get(effect.causal_factor.name)
            self.effects[effect.target_name].append(EffectBound(builder, effect, span))
        self.calibrations = {
            target: (
                builder.value.get_value(get_calibration_constant_pipeline_name(target)),
                self.build_lookup_table(builder, f"{target}.calibration", 0),
            )
            for target in self.effects
        }

    def on_post_setup(self, event: Event) -> None:
        for pipeline, table in self.calibrations.values():
            if pipeline.source:
                table.set_data(pipeline())
        for bound in self._effect_bounds():
            bound.read_effect()
        tables = {state: numeric_table(state, "excess_mortality_rate_table") for state in self.states}
        self.rates = {state: table for state, table in tables.items() if table}
        self.warnings = list(dict.fromkeys(self._warnings()))
        for warning in self.warnings:
            self.logger.warning(warning)

    def age_edges(self, others: Iterable[LookupTable], modeled: Pipeline) -> np.ndarray | None:
        """The ages at which some bound changes, or None if bounds depend on more than age, sex and year.

        ``others`` are mortality's own tables, and ``modeled`` sums the causes' mortality rates.
        """
        tables = [*others, *self.rates.values(), *(bound.table for bound in self._effect_bounds())]
        tables += [table for _, table in self.calibrations.values()]
        for modifier in modeled.modifiers:
            cause: Any = modifier.component
            if type(cause) is DiseaseModel:
                tables.append(cause.csmr_table)
            elif type(cause) is RiskAttributableDisease:
                tables.append(cause.cause_specific_mortality_rate_table)
            else:
                return None
        binned = [table.interpolation for table in tables if table.interpolation]
        if any(
            {*b.categorical_parameters} - {"sex"} or {*b.continuous_parameters} - {"age", "year"}
            for b in binned
        ):
            return None
        return np.unique(np.concatenate([[0.0], *(b.data.get("age_start", []) for b in binned)]))

    def stock_causes(self, index: pd.Index) -> dict[str, np.ndarray]:
        """Each cause's highest excess mortality over its states and all exposures."""
        widths: dict[str, np.ndarray] = {}
        for state, table in self.rates.items():
            width = highest(table, index) * self.ceiling(state.state_id + EXCESS_MORTALITY, index)
            widths[cause_of(state)] = np.maximum(width, widths.get(cause_of(state), 0))
        return widths

    def ceiling(self, target: str, index: pd.Index) -> np.ndarray | float:
        """The most by which risks and their calibration constant multiply a pipeline."""
        if target not in self.effects:
            return 1.0
        ceiling = 1 - self.calibrations[target][1](index).to_numpy(float)
        for bound in self.effects[target]:
            ceiling = ceiling * bound(index)
        return ceiling

    def _effect_bounds(self) -> list[EffectBound]:
        return [bound for bounds in self.effects.values() for bound in bounds]

    def _cause_at(self, target: str) -> str | None:
        """The cause whose mortality a pipeline holds, if any."""
        if target.endswith(EXCESS_MORTALITY):
            state = target.removesuffix(EXCESS_MORTALITY)
            return self.cause_by_state.get(state, state)
        return OTHER_CAUSES if target == UNMODELED else None

    def _warnings(self) -> Iterator[str]:
        for bound in self._effect_bounds():
            risk, target = bound.effect.causal_factor.name, bound.effect.target_name
            hint = f"set mortality.exposure_ranges.{risk} to [lowest, highest]"
            if bound.is_known and (span := self.assumed.get(risk)):
                yield (
                    f"The continuous risk {risk} has no stated range, so slots allow for {span.lowest:.4g} "
                    f"to {span.highest:.4g}, from its distribution in the baseline. To choose, {hint}."
                )
            elif not bound.is_known and not bound.span and risk in self.continuous:
                yield f"The continuous risk {risk} leaves {target} with no known bound; {hint}."
            elif not bound.is_known:
                yield no_bound(f"The effect {bound.effect.name}", str(self._cause_at(target)))
        for state in self.states:
            if state not in self.rates:
                yield no_bound(f"The state {state.state_id}", cause_of(state))


def no_bound(subject: str, cause: str) -> str:
    """The warning for a cause's mortality that nothing bounds."""
    return (
        f"{subject} has no known bound, so its deaths are drawn outside a slot. "
        f"To give it one, set mortality.reservations.{cause} to that cause's highest mortality rate."
    )


def _is_continuous(builder: Builder, effect: CausalFactorEffect) -> bool:
    with suppress(Exception):  # A subclass may need no component for its risk.
        return effect.get_distribution_type(builder) not in NOT_CONTINUOUS
    return False
