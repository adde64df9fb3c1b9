"""The comparison of the engines, in plain sentences."""

from collections.abc import Collection, Mapping

import pandas as pd

from vivarium_blame.blame.comparison import FAILING, KNOWN_GAPS, RESOLUTION, expected_value, levels_differ
from vivarium_blame.blame.engines import ENGINE_NAMES, LIFETABLE, STRATIFIED
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import MEASURES, Measure, Place
from vivarium_blame.results.report.words import (
    TOO_FEW,
    amount,
    counted,
    disease_name,
    listed,
    percent,
    yardstick,
)
from vivarium_blame.store.summaries import NOTABLE_GAP

VIEW = ["horizon", "discounted", "measure"]
REASONS = {
    "dependence": "ignores that the same people are at risk of several diseases",
    "within_year": "only approximates what happens within a year",
}
"""What the classical life table does, by the known gap that this opens in a total."""
MAIN_REASON = 0.25
"""A reason is given if it makes up this share of the known gaps."""


def verdict(rows: pd.DataFrame, labels: Mapping[str, str], engines: Collection[str] = ()) -> str:
    """Whether the microsimulation agrees, from one scenario's rows of the comparison by these ``engines``."""
    order = [yardstick(set(rows["measure"])).name, *MEASURES]
    rows = rows[rows["verdict"] != "both zero"]
    if rows.empty:
        return "No engine finds any change."
    rows = rows.assign(expected=expected_value(rows), order=[order.index(name) for name in rows["measure"]])
    rows = rows.sort_values(["horizon", "discounted", "order"], ascending=[False, True, True])
    if len(failing := rows[rows["verdict"].isin(FAILING)]):
        return _failure(failing, labels)
    table = f"the {ENGINE_NAMES[STRATIFIED if STRATIFIED in engines else LIFETABLE]}"
    table += " and its known gaps" * (STRATIFIED not in engines and bool(rows["dependence"].notna().all()))
    totals = rows[rows["disease"] == TOTAL]
    judged = totals[(totals["verdict"] != TOO_FEW).groupby([totals[key] for key in VIEW]).transform("all")]
    if judged.empty:
        return f"The microsimulation is too small to check {table}."

    text, judged = f"The microsimulation agrees with {table}", _first_view(judged)
    if pd.notna(share := (judged["detectable"] / judged["expected"]).abs().max()):  # Format 1 lacks it.
        text += f"; a gap of {percent(share)} in {_noun(judged.iloc[0])} would have shown"
    diseases = rows[rows["disease"] != TOTAL]
    if unjudged := (diseases["verdict"] == TOO_FEW).groupby(diseases["disease"], observed=True).all().sum():
        text += f", though too few simulants differ to check {counted(unjudged, 'disease')}"
    return f"{text}."


def classical_gap(rows: pd.DataFrame, currency: str) -> str:
    """What is to be said of the classical life table: how far off it is over the whole run, and why.

    It is empty if the gaps are not known, or if there is no change to be off from.
    """
    rows = rows[(rows["horizon"] == rows["horizon"].max()) & ~rows["discounted"]]
    if rows["dependence"].isna().any() or not rows["closed_form"].any():
        return ""
    sums = rows.groupby(["measure", "disease"])[["closed_form", *KNOWN_GAPS]].sum()
    health, totals = yardstick(set(rows["measure"])), sums.xs(TOTAL, level="disease")
    costs = [it for it in MEASURES.values() if it.is_money and it.wording.place == Place.ANSWER]
    allowed = {health: RESOLUTION} | {it: NOTABLE_GAP for it in costs if it.name in totals.index}
    right, gaps = expected_value(totals), totals[KNOWN_GAPS].sum(axis=1)
    if off := [it for it, share in allowed.items() if abs(gaps[it.name]) > share * abs(right[it.name])]:
        parts = totals.loc[[it.name for it in off], KNOWN_GAPS].abs()
        main = (parts.div(parts.sum(axis=1), axis=0) >= MAIN_REASON).any()
        text = f"is {listed(_error(it, -gaps[it.name], right[it.name], currency) for it in off)}"
        if reasons := [reason for gap, reason in REASONS.items() if main[gap]]:
            text += f", because it {', and '.join(reasons)}"
    else:
        text = f"is right to within {percent(RESOLUTION)} in {health.wording.noun}"
    diseases = sums.xs(health.name).drop(TOTAL)
    if (moved := diseases["sharing"].abs().sum() / 2) > NOTABLE_GAP * (
        gross := diseases["closed_form"].abs().sum()
    ):
        text += f"; it credits {percent(moved / gross)} of the {health.wording.ranks_as} to other diseases"
    return text


def _error(measure: Measure, error: float, right: float, currency: str) -> str:
    """An error in words. Net money can be near 0, so its error is never given as a share."""
    is_share = not measure.is_money and abs(error) < abs(right)
    size = percent(error / right) if is_share else amount(abs(error), currency * measure.is_money)
    return f"{size} too {'high' if measure.wording.sign * error > 0 else 'low'} in {measure.wording.noun}"


def _failure(rows: pd.DataFrame, labels: Mapping[str, str]) -> str:
    """A sentence on the clearest gaps among these failing rows: in the blame, and in the levels."""
    in_levels = levels_differ(rows)
    gaps = [] if in_levels.all() else [_gap_in_blame(_first_view(rows[~in_levels]), labels)]
    gaps += [_gap_in_levels(_first_view(rows[in_levels]))] if in_levels.any() else []
    where = " and ".join(gaps)
    if rows["verdict"].iloc[0] == "structural":
        return f"The engines differ {where}, and the model has features whose effect cannot be measured."
    return f"The engines disagree {where}, and nothing known explains it."


def _gap_in_levels(rows: pd.DataFrame) -> str:
    measure = MEASURES[rows["measure"].iloc[0]]
    noun = measure.wording.ranks_as or measure.name.replace("_", " ")
    return f"by {percent(rows['level_gap'].abs().max())} in the levels of {noun} (each arm's own total)"


def _gap_in_blame(rows: pd.DataFrame, labels: Mapping[str, str]) -> str:
    gaps = (rows["microsim"] - rows["expected"]).abs()
    clearest = (gaps / rows["detectable"]).fillna(gaps).argmax()
    row, gap = rows.iloc[clearest], gaps.iloc[clearest]
    size = percent(gap / row["expected"]) if row["expected"] else amount(gap)
    source = "" if row["disease"] == TOTAL else f" for {disease_name(row['disease'], labels)}"
    return f"by {size} in {_noun(row)}{source}"


def _first_view(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows[VIEW] == rows.iloc[0][VIEW]).all(axis=1)]


def _noun(row: pd.Series) -> str:
    return MEASURES[row["measure"]].wording.noun
