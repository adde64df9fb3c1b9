"""The highest mortality that each cause of a stock model can have, read from its components."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event
from vivarium.engine.framework.lookup import LookupTable
from vivarium.engine.framework.values import Pipeline
from vivarium.engine.manager import Manager
from vivarium.public_health import DiseaseModel, DiseaseState, NonLogLinearRiskEffect, RiskAttributableDisease
from vivarium.public_health.causal_factor.calibration_constant import get_calibration_constant_pipeline_name
from vivarium.public_health.causal_factor.effect import CausalFactorEffect

from vivarium_blame.errors import BlameError, suggest

UNMODELED = "affected_unmodeled.cause_specific_mortality_rate"
CATEGORICAL = ("dichotomous", "ordered_polytomous", "unordered_polytomous")


def cause_of(component: Component | Manager) -> str:
    """The row on which a component's deaths and disability are blamed."""
    if isinstance(component, RiskAttributableDisease):
        return component.state_id
    return str(component.model) if isinstance(component, DiseaseState) else component.name


class HazardBounds(Component):
    """Derives bounds from data alone, and never from exposures or pipelines, which scenarios change.

    Attributes
    ----------
    cause_by_state
        The cause of each column of ``mortality_rate`` that stock components add.
    unbounded
        The continuous risks that act on mortality and have no plausible range, by their target.
    """

    def setup(self, builder: Builder) -> None:
        self.states = builder.components.get_components_by_type((DiseaseState, RiskAttributableDisease))
        self.cause_by_state = {state.state_id: cause_of(state) for state in self.states}
        self.effects: dict[str, list[CausalFactorEffect]] = defaultdict(list)
        for effect in builder.components.get_components_by_type(CausalFactorEffect):
            if effect.target_name.endswith(".excess_mortality_rate") or effect.target_name == UNMODELED:
                self.effects[effect.target_name].append(effect)
        self.ranges = _exposure_ranges(builder)
        self.log_linear = {
            effect.name: _log_linear_reach(builder, effect, self.ranges[effect.causal_factor.name])
            for effects in self.effects.values()
            for effect in effects
            if effect.causal_factor.name in self.ranges and not isinstance(effect, NonLogLinearRiskEffect)
        }
        self.calibrations = {
            target: (
                builder.value.get_value(get_calibration_constant_pipeline_name(target)),
                self.build_lookup_table(builder, f"{target}.calibration", 0),
            )
            for target in self.effects
        }

    def on_post_setup(self, event: Event) -> None:
        for pipeline, table in self.calibrations.values():
            table.set_data(pipeline())
        self.unbounded = [
            (effect.causal_factor.name, target)
            for target, effects in self.effects.items()
            for effect in effects
            if not effect.is_exposure_categorical and effect.causal_factor.name not in self.ranges
        ]

    def age_edges(self, others: Iterable[LookupTable], modeled: Pipeline) -> np.ndarray | None:
        """The ages at which some bound changes, or None if bounds depend on more than age, sex and year.

        ``others`` are mortality's own tables, and ``modeled`` sums the causes' mortality rates.
        """
        tables = [*others, *(state.excess_mortality_rate_table for state in self.states)]
        tables += [table for _, table in self.calibrations.values()]
        for effects in self.effects.values():
            tables += [e.relative_risk_table for e in effects if not isinstance(e, NonLogLinearRiskEffect)]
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
        for state in self.states:
            width = state.excess_mortality_rate_table(index).to_numpy(float)
            width = width * self.ceiling(f"{state.state_id}.excess_mortality_rate", index)
            widths[cause_of(state)] = np.maximum(width, widths.get(cause_of(state), 0))
        return widths

    def ceiling(self, target: str, index: pd.Index) -> np.ndarray | float:
        """The most by which risks and their calibration constant multiply a pipeline."""
        if target not in self.effects:
            return 1.0
        ceiling = 1 - self.calibrations[target][1](index).to_numpy(float)
        for effect in self.effects[target]:
            ceiling = ceiling * self._highest_relative_risk(effect, index)
        return ceiling

    def _highest_relative_risk(self, effect: Any, index: pd.Index) -> np.ndarray | float:
        if effect.is_exposure_categorical:
            return effect.relative_risk_table(index).to_numpy(float).max(1)
        if effect.name in self.log_linear:
            per_unit = effect.relative_risk_table(index).to_numpy(float)
            return np.maximum(np.max([per_unit**units for units in self.log_linear[effect.name]], axis=0), 1)
        if effect.causal_factor.name in self.ranges:
            low, high = self.ranges[effect.causal_factor.name]
            curve = effect.relative_risk_table.data.reset_index()
            within = curve[(curve["right_exposure"] >= low) & (curve["left_exposure"] <= high)]
            return float(within[["left_rr", "right_rr"]].to_numpy().max(initial=0))
        return 1.0


def _exposure_ranges(builder: Builder) -> dict[str, list[float]]:
    ranges = builder.configuration.mortality.exposure_ranges.to_dict()
    risks = {
        effect.causal_factor.name
        for effect in builder.components.get_components_by_type(CausalFactorEffect)
        if ranges and effect.get_distribution_type(builder) not in CATEGORICAL
    }
    for risk, span in ranges.items():
        if risk not in risks:
            raise BlameError(
                f"mortality.exposure_ranges: no continuous risk '{risk}' has an effect. "
                + suggest(risk, risks)
            )
        is_pair = isinstance(span, list) and len(span) == 2 and all(map(_is_number, span))
        if not is_pair or not span[0] <= span[1]:
            raise BlameError(f"mortality.exposure_ranges.{risk} is {span!r}. Write [lowest, highest].")
    return ranges


def _log_linear_reach(builder: Builder, effect: CausalFactorEffect, span: list[float]) -> list[float]:
    """How many of the relative risk's units lie between its minimum-risk level and each end of the range."""
    configuration = builder.configuration[effect.name]  # The effect itself may not be set up yet.
    minimum = effect.get_tmred(builder, configuration)
    unit: Any = effect.get_data(builder, configuration.data_sources.relative_risk_scalar)
    return [(end - (minimum["min"] + minimum["max"]) / 2) / unit for end in span]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
