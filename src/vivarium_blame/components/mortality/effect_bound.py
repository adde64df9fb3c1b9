"""The highest relative risk of one effect on mortality, read from its data."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.lookup import LookupTable
from vivarium.public_health import LBWSGRiskEffect, NonLogLinearRiskEffect
from vivarium.public_health.causal_factor.effect import CausalFactorEffect

from vivarium_blame.components.mortality.exposure_ranges import ExposureRange


class EffectBound:
    """The most by which an effect can multiply its target, for each person.

    Users' subclasses keep their relative risks in any form. One that cannot be read has no known bound, and
    counts as 1: hazard beyond a slot is still simulated, so that costs nothing but tidiness.
    """

    def __init__(self, builder: Builder, effect: CausalFactorEffect, span: ExposureRange | None) -> None:
        self.effect: Any = effect
        self.span = span
        self.is_known = False
        self.table: LookupTable = builder.lookup.build_table(1.0, name=f"{effect.name}.highest")
        self.units: list[float] = []
        if span and not isinstance(effect, NonLogLinearRiskEffect):
            with suppress(Exception):
                self.units = self._units_to_each_end(builder, span)

    def read_effect(self) -> None:
        """Read the effect's relative risks, once it is set up."""
        effect, table = self.effect, numeric_table(self.effect, "relative_risk_table")
        with suppress(Exception):
            if isinstance(effect, LBWSGRiskEffect):
                self.table.set_data(_highest_of_splines(effect))
            elif table and (effect.is_exposure_categorical or self.units):
                self.table = table
            elif self.span and isinstance(effect, NonLogLinearRiskEffect):
                self.table.set_data(_highest_of_curve(effect.relative_risk_table.data, self.span))
            else:
                return
            self.is_known = True

    def __call__(self, index: pd.Index) -> np.ndarray:
        value = highest(self.table, index)
        return np.maximum(np.max([value**units for units in self.units], axis=0), 1) if self.units else value

    def _units_to_each_end(self, builder: Builder, span: ExposureRange) -> list[float]:
        """How many of a log-linear risk's units lie between its minimum-risk level and each end."""
        configuration = builder.configuration[self.effect.name]  # The effect may not be set up yet.
        minimum = self.effect.get_tmred(builder, configuration)
        unit = self.effect.get_data(builder, configuration.data_sources.relative_risk_scalar)
        return [float((end - (minimum["min"] + minimum["max"]) / 2) / unit) for end in span]


def numeric_table(component: object, attribute: str) -> LookupTable | None:
    """The component's lookup table of that name, unless a subclass has done without it."""
    table = getattr(component, attribute, None)
    return table if isinstance(table, LookupTable) and _values(table).dtype.kind in "fiu" else None


def highest(table: LookupTable, index: pd.Index) -> np.ndarray:
    """Each person's highest value over the table's columns."""
    try:
        values = pd.DataFrame(table(index)).to_numpy(float)
    except (KeyError, ValueError):  # Its owner looks up only some people, such as the ill.
        values = np.full((len(index), 1), np.nanmax(_values(table)))
    return np.where(np.isnan(values), 0, values).max(1)


def _values(table: LookupTable) -> np.ndarray:
    data = table.data
    return np.asarray(data[table.value_columns] if isinstance(data, pd.DataFrame) else data)


def _highest_of_curve(curve: pd.DataFrame, span: ExposureRange) -> float:
    curve = curve.reset_index()
    within = curve[(curve["right_exposure"] >= span.lowest) & (curve["left_exposure"] <= span.highest)]
    return float(within[["left_rr", "right_rr"]].to_numpy().max(initial=0))


def _highest_of_splines(effect: LBWSGRiskEffect) -> pd.Series:
    """By sex and age. A spline of the log relative risk never passes its largest coefficient."""
    groups = {ages.left: group for group, ages in effect.age_intervals.items()}
    edges = sorted({0.0, *groups, *(ages.right for ages in effect.age_intervals.values())})
    logs = {
        (sex, start, end): effect.interpolator[sex, groups[start]].get_coeffs().max()
        if start in groups
        else 0
        for sex in ("Female", "Male")
        for start, end in zip(edges, [*edges[1:], np.inf], strict=True)
    }
    return (
        pd.Series(logs, name="value").clip(lower=0).map(np.exp).rename_axis(["sex", "age_start", "age_end"])
    )
