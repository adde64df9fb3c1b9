"""The three tables of categorical risks: prevalence, transitions and relative risks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vivarium_blame import limits
from vivarium_blame.epidemiology.effects import NO_LAG
from vivarium_blame.inputs.disease_tables import DiseaseRows, check_names
from vivarium_blame.inputs.effect_tables import EffectRows, effect_rows, read_lag
from vivarium_blame.inputs.row_map import Extent, RowMap, lay_out
from vivarium_blame.inputs.rows import Rows, keep_only
from vivarium_blame.inputs.tables import SEXES, RateTable, RiskTables, State, Transition
from vivarium_blame.io.places import runs

# Three shares rounded to whole percentages can be out by this much.
ROUNDING = 0.0151
SCENARIO_KEYS = ("prevalence", "price")


def read_risks(rows: Rows, extent: Extent) -> dict[str, RiskTables]:
    check_names(rows, "risk")
    return {risk: _read_exposure(rows, risk, own, extent) for risk, own in rows.by("risk")}


def add_transitions(risks: dict[str, RiskTables], rows: Rows, extent: Extent) -> None:
    _keep_known(rows, risks, "from_category", "to_category")
    for risk, of_risk in rows.by("risk"):
        moves = []
        groups = of_risk.groupby(["transition", "from_category", "to_category"])
        limits.check_limit(groups.ngroups, limits.EXPOSURE_STATES, f"transitions of '{risk}'", "Drop some.")
        for (name, source, target), own in groups:
            if name in SCENARIO_KEYS:
                rows.report(own.index, "transition", f"'{name}' is a reserved name. Rename it.")
            if source == target:
                rows.report(own.index, "to_category", "it is the same as from_category. Remove the rows.")
            row_map = lay_out(rows, own, f"'{name}' of '{risk}'", extent)
            moves.append(
                (Transition(str(name), str(source), str(target), row_map.rate_table("probability")), row_map)
            )
        if not rows.problems:
            for source in sorted({move.source for move, _ in moves}):
                _check_outflow(rows, [(move, row_map) for move, row_map in moves if move.source == source])
        risks[risk] = replace(risks[risk], transitions=tuple(move for move, _ in moves))


def add_relative_risks(
    risks: dict[str, RiskTables], rows: Rows, extent: Extent, diseases: Mapping[str, DiseaseRows]
) -> None:
    _keep_known(rows, risks, "category")
    for effect in effect_rows(rows, "risk", extent, diseases, all_causes=True):
        risk = risks[effect.source]
        risk.relative_risks[effect.key] = _read_effect(rows, effect, risk, extent)
        if (lag := read_lag(rows, effect)) != NO_LAG:
            risk.lags[effect.key] = lag


def _keep_known(rows: Rows, risks: Mapping[str, RiskTables], *columns: str) -> None:
    keep_only(rows, rows.table["risk"], risks, "is not in the risks table")
    for risk, own in rows.by("risk"):
        categories = {state.category for state in risks[risk].states}
        for column in columns:
            keep_only(rows, own[column], categories, f"is not a category of '{risk}'")


def _by_state(own: pd.DataFrame) -> dict[State, pd.DataFrame]:
    keys = [own["category"], own["years_since"].fillna(-1)]
    return {
        State(str(category), None if years == -1 else int(years)): part
        for (category, years), part in own.groupby(keys)
    }


def _label(state: State) -> str:
    years = "" if state.years_since is None else f", years_since {state.years_since}"
    return f"category '{state.category}'{years}"


def _read_exposure(rows: Rows, risk: str, own: pd.DataFrame, extent: Extent) -> RiskTables:
    parts = _by_state(own)
    limits.check_limit(len(parts), limits.EXPOSURE_STATES, f"states of '{risk}'", "Merge some.")
    for category, of_category in own.groupby("category"):
        years = of_category["years_since"]
        if years.isna().all():
            continue
        if years.isna().any():
            reason = f"it is blank, but other rows of '{category}' count years. Fill it in."
            rows.report(years.index[years.isna()], "years_since", reason)
        elif rows.complete and (absent := set(range(int(years.max()))).difference(years)):
            reason = f"'{category}' of '{risk}' has no rows for {runs(absent)}. Count from 0, with no gap."
            rows.report((), "years_since", reason)
    row_maps = [lay_out(rows, part, f"'{risk}' ({_label(state)})", extent) for state, part in parts.items()]
    shares = np.stack([row_map.rate_table("prevalence").values for row_map in row_maps], axis=-1)
    total = shares.sum(axis=-1)
    wrong = extent.cells & (np.abs(total - 1) > ROUNDING)
    if wrong.any() and not rows.problems:
        _, sex, age = np.argwhere(wrong)[0]
        reason = (
            f"the exposures of '{risk}' sum to {total[0, sex, age]:.4g} for {SEXES[sex]}s aged {age}, "
            "not to 1. Give every category, the unexposed too, as a share of everyone."
        )
        rows.report([row for row_map in row_maps for row in row_map.rows_at(wrong)], "prevalence", reason)
    shares /= np.where(total > 0, total, 1)[..., None]
    return RiskTables(
        tuple(parts), RateTable(shares), price_elasticity=_read_elasticity(rows, risk, row_maps)
    )


def _read_elasticity(rows: Rows, risk: str, row_maps: list[RowMap]) -> RateTable | None:
    column = "price_elasticity"
    if column not in rows.table or not any(row_map.own[column].notna().any() for row_map in row_maps):
        return None
    values = np.stack([row_map.spread(row_map.own[column].to_numpy()) for row_map in row_maps])
    highest = np.fmax.reduce(values)
    for bad, reason in (
        (
            np.isnan(highest),
            f"'{risk}' has an elasticity at other ages but none here. Give one; it may be 0.",
        ),
        (
            np.fmin.reduce(values) < highest,
            f"the categories of '{risk}' differ. Give one value per sex and age.",
        ),
    ):
        if bad.any() and not rows.problems:
            rows.report([row for row_map in row_maps for row in row_map.rows_at(bad)], column, reason)
    return RateTable(highest)


def _check_outflow(rows: Rows, moves: list[tuple[Transition, RowMap]]) -> None:
    for year in sorted({year for move, _ in moves for year in move.probability.years}) or [0]:
        total = np.sum([move.probability.at(year) for move, _ in moves], axis=0)
        if (over := total > 1 + 1e-9).any():
            sex, age = np.argwhere(over)[0]
            reason = (
                f"the chances of leaving '{moves[0][0].source}' sum to {total[sex, age]:.4g} for "
                f"{SEXES[sex]}s aged {age}{f' in {year}' if year else ''}. Lower them to 1 or less in all."
            )
            rows.report([row for _, row_map in moves for row in row_map.rows_at(over)], "probability", reason)
            return


def _read_effect(rows: Rows, effect: EffectRows, risk: RiskTables, extent: Extent) -> RateTable:
    parts, subject = _by_state(effect.own), effect.subject
    for state in parts:
        if state not in risk.states:
            counted = [it.years_since or 0 for it in risk.states if it.category == state.category]
            hint = (
                "Leave it blank" if State(state.category) in risk.states else f"Give each of {runs(counted)}"
            )
            reason = f"it does not match '{state.category}' in the risks table. {hint}."
            rows.set_aside(parts[state].index, "years_since", reason)
    for category in sorted({state.category for state in parts}):
        absent = [it.years_since or 0 for it in risk.states if it.category == category and it not in parts]
        if absent and rows.complete:
            reason = f"{subject} has no rows for '{category}' at {runs(absent)}. Add them; 1 is no effect."
            rows.report((), "years_since", reason)
    extent.take(len(risk.states))
    values = np.repeat(extent.cells[None, ..., None], len(risk.states), axis=-1).astype(float)
    for position, state in enumerate(risk.states):
        if state in parts:
            row_map = lay_out(rows, parts[state], f"{subject} ({_label(state)})", extent, effect.sexes)
            given = row_map.rate_table("relative_risk").values
            values[..., position] = np.where(given > 0, given, values[..., position])
    return RateTable(values)
