"""The two tables of continuous risks: exposures and dose-responses."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from vivarium_blame import limits
from vivarium_blame.epidemiology.distributions import FAMILIES, NORMAL
from vivarium_blame.errors import suggest
from vivarium_blame.inputs.disease_tables import DiseaseRows, check_names
from vivarium_blame.inputs.effect_tables import EffectRows, effect_rows, read_lag, relative_risks_in
from vivarium_blame.inputs.quantities import same_unit
from vivarium_blame.inputs.row_map import NO_ROW, Extent, RowMap, lay_out
from vivarium_blame.inputs.rows import Rows, keep_only, translate
from vivarium_blame.inputs.tables import ContinuousRiskTables, DoseResponse, RateTable
from vivarium_blame.io.names import snake_case

WHO = ["sex", "age_start", "age_end"]
BOUNDS = {"minimum": -np.inf, "maximum": np.inf}
MOST_SKEW = 100
"""The largest sd of a lognormal or gamma exposure, as a multiple of its mean."""


def read_exposures(rows: Rows, extent: Extent) -> dict[str, ContinuousRiskTables]:
    check_names(rows, "risk")
    if "distribution" not in rows.table:
        rows.report((), "distribution", "the column is missing. Add it, with normal, lognormal or gamma.")
        rows.table["distribution"] = FAMILIES[NORMAL]
    # A row with an unknown distribution stays, so that its risk is not also reported as having no exposure.
    table, families = rows.table, translate(rows, rows.table["distribution"], _parse_family)
    table = rows.table = table.assign(family=table["distribution"].map(families).astype(float).fillna(NORMAL))
    if not rows.problems:
        positive, mean, sd = table["family"] != NORMAL, table["mean"], table["sd"]
        reason = (
            "a lognormal or gamma exposure needs a mean above 0. Where nobody is exposed, write 0 for both "
            "the mean and the sd."
        )
        _report(rows, positive & ((mean < 0) | ((mean == 0) & (sd > 0))), "mean", reason)
        reason = f"it is over {MOST_SKEW} times the mean. Give both in the exposure's own units, not as logs."
        _report(rows, positive & (mean > 0) & (sd > MOST_SKEW * mean), "sd", reason)
    row_maps = {risk: lay_out(rows, own, f"'{risk}'", extent) for risk, own in rows.by("risk")}
    return {
        risk: ContinuousRiskTables(it.rate_table("family"), it.rate_table("mean"), it.rate_table("sd"))
        for risk, it in row_maps.items()
    }


def add_dose_responses(
    risks: dict[str, ContinuousRiskTables], rows: Rows, extent: Extent, diseases: Mapping[str, DiseaseRows]
) -> None:
    sound = not rows.problems
    for column in ("per", "exposure", *BOUNDS):
        rows.table[column] = rows.table.get(column, np.nan)
    for name in sorted(set(rows.table["risk"]).difference(risks)) if not risks else ():
        reason = f"'{name}' has no exposure. Add an exposures table, with its distribution, mean and sd."
        rows.set_aside(rows.table.index[rows.table["risk"] == name], "risk", reason)
    keep_only(rows, rows.table["risk"], risks, "has no rows in the exposures table")
    table = rows.table
    if sound:
        reason = "it must be above 0: the rise in exposure that multiplies the risk by relative_risk."
        _report(rows, table["per"] <= 0, "per", reason)
        _report(rows, table["maximum"] <= table["minimum"], "maximum", "it must be above the minimum.")
    reason = (
        "give one of 'per' and 'exposure': 'per' for a relative risk per so many units, "
        "or 'exposure' for a point on a curve."
    )
    rows.set_aside(table.index[table["per"].isna() == table["exposure"].isna()], "per", reason)
    for effect in effect_rows(rows, "risk", extent, diseases):
        is_point = effect.own["per"].isna()
        if is_point.nunique() > 1:
            reason = f"{effect.subject} has rows with 'per' and rows with 'exposure'. Give it in one form."
            rows.report(effect.own.index[~is_point.duplicated()], "", reason)
        elif sound or not is_point.any():
            read = _read_curve if is_point.any() else _read_per_unit
            risks[effect.source].responses[effect.key] = read(rows, effect, extent)


def check_same_units(*tables: Rows) -> None:
    """Report levels of exposure whose headers name different units, since none is converted."""
    named = [(rows, column, unit.name) for rows in tables for column, unit in rows.units.items() if unit.name]
    for (first, first_column, expected), (rows, column, unit) in combinations(named, 2):
        if not same_unit(unit, expected):
            reason = (
                f"its unit is not that of '{first_column}' in {first.path.name}, and none is converted. Give "
                "all levels of exposure in one unit, and spell it alike."
            )
            rows.report((), column, reason)
            return


def _parse_family(text: str) -> int:
    if (name := snake_case(text).replace("_", "")) not in FAMILIES:
        raise ValueError(f"is not a distribution of exposure. {suggest(text, FAMILIES)}")
    return FAMILIES.index(name)


def _report(rows: Rows, bad: pd.Series, column: str, reason: str) -> None:
    if bad.any():
        rows.report(bad.index[bad], column, reason)


def _filled(row_map: RowMap, column: str, otherwise: float) -> RateTable:
    values = row_map.spread(row_map.own[column].fillna(otherwise).to_numpy())
    return RateTable(np.where(row_map.positions == NO_ROW, otherwise, values))


def _read_per_unit(rows: Rows, effect: EffectRows, extent: Extent) -> DoseResponse:
    row_map = lay_out(rows, effect.own, effect.subject, extent, effect.sexes)
    low, high = (_filled(row_map, *bound) for bound in BOUNDS.items())
    per = _filled(row_map, "per", 1)
    return DoseResponse(relative_risks_in(row_map), per, (), low, high, read_lag(rows, effect))


def _read_curve(rows: Rows, effect: EffectRows, extent: Extent) -> DoseResponse:
    """A dose-response given as points. Each sex and age may have its own, so all are given at all points."""
    points = np.unique(effect.own["exposure"].to_numpy()) + 0.0
    limits.check_limit(len(points), limits.CURVE_POINTS, f"points for {effect.subject}", "Thin the curve.")
    curves = [curve.sort_values("exposure", kind="stable") for _, curve in effect.own.groupby(WHO)]
    for curve in curves:
        if not _is_sound_curve(rows, curve, effect.subject):
            break
    firsts = effect.own.loc[[curve.index[0] for curve in curves]]
    row_map = lay_out(rows, firsts, effect.subject, extent, effect.sexes)
    at_points = [np.interp(points, curve["exposure"], curve["relative_risk"]) for curve in curves]
    values = row_map.spread(np.array(at_points))
    low, high = (_filled(row_map, *bound) for bound in BOUNDS.items())
    relative_risks = RateTable(np.where(values > 0, values, 1))
    return DoseResponse(relative_risks, None, tuple(points.tolist()), low, high, read_lag(rows, effect))


def _is_sound_curve(rows: Rows, curve: pd.DataFrame, subject: str) -> bool:
    before = len(rows.problems)
    if (repeated := curve["exposure"].duplicated(keep=False)).any():
        point = curve["exposure"][repeated].iloc[0]
        reason = f"the curve of {subject} has a repeated point, at {point:g}. Give each exposure once."
        _report(rows, curve["exposure"] == point, "exposure", reason)
    elif len(curve) < 2 and rows.complete:
        reason = (
            f"the curve of {subject} has only one point for this sex and age. Add another, such as the "
            "exposure whose relative risk is 1, or use 'per'."
        )
        rows.report(curve.index, "exposure", reason)
    reason = f"a value is missing for {subject}. Fill it in; 1 is no effect."
    _report(rows, curve["relative_risk"].isna(), "relative_risk", reason)
    for bound in BOUNDS:
        if curve[bound].nunique(dropna=False) > 1:
            rows.report(curve.index, bound, f"it differs along the curve of {subject}. Give one, or none.")
    return len(rows.problems) == before
