"""The comparison of the engines, in one plain sentence."""

import math
from collections.abc import Mapping

import pandas as pd

from vivarium_blame.blame.comparison import FAILING, expected_value
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.results.report.words import amount, counted, disease_name

MEASURES = {
    "deaths": "deaths averted",
    "halys": "HALYs gained",
    "expenditure": "expenditure",
    "income": "income",
    "person_years": "years of life gained",
    "direct_deaths": "direct deaths",
}
"""The measures, in the order in which one is chosen to speak of."""
VIEW = ["horizon", "discounted", "measure"]
TOO_FEW = "too few simulants"
NOTABLE_DEPENDENCE = 0.01


def verdict(rows: pd.DataFrame, labels: Mapping[str, str]) -> str:
    """Sum up one scenario's rows of the comparison, in all its measures and horizons."""
    rows = rows[rows["verdict"] != "both zero"]
    if rows.empty:
        return "Both engines find no change at all."
    rows = rows.assign(expected=expected_value(rows), order=rows["measure"].map(list(MEASURES).index))
    rows = rows.sort_values(["horizon", "discounted", "order"], ascending=[False, True, True])
    if len(failing := rows[rows["verdict"].isin(FAILING)]):
        return _failure(failing, labels)
    totals = rows[rows["disease"] == TOTAL]
    judged = totals[totals["verdict"] != TOO_FEW]
    if judged.empty:
        return "The microsimulation is too small to check the life table."

    row = judged.iloc[0]
    text, measure = "The engines agree", MEASURES[row["measure"]]
    if row["closed_form"] and abs(dependence := row["dependence"] / row["closed_form"]) >= NOTABLE_DEPENDENCE:
        text += f", but for a measured {_percent(dependence)} that is due to people's own risks"
    if not math.isnan(row["detectable"]):  # Results of format 1 lack it.
        text += f"; a gap of {_percent(row['detectable'] / row['expected'])} in {measure} would have shown"
    diseases = rows[rows["disease"] != TOTAL]
    if unjudged := (diseases["verdict"] == TOO_FEW).groupby(diseases["disease"], observed=True).all().sum():
        text += f", though too few simulants differ to check {counted(unjudged, 'disease')}"
    return f"{text}."


def _failure(rows: pd.DataFrame, labels: Mapping[str, str]) -> str:
    """Speak of the clearest gap in the first measure and view that has one."""
    first = rows.iloc[0]
    rows = rows[(rows[VIEW] == first[VIEW]).all(axis=1)]
    gaps = (rows["microsim"] - rows["expected"]).abs()
    clearest = (gaps / rows["detectable"]).fillna(gaps).argmax()
    row, gap = rows.iloc[clearest], gaps.iloc[clearest]
    size = _percent(gap / row["expected"]) if row["expected"] else amount(gap)
    source = "" if row["disease"] == TOTAL else f" for {disease_name(row['disease'], labels)}"
    where = f"by {size} in {MEASURES[row['measure']]}{source}"
    if row["verdict"] == "structural":
        return f"The engines differ {where}, and the model has features whose effect cannot be measured."
    return f"The engines disagree {where}, and nothing known explains it."


def _percent(share: float) -> str:
    return f"{abs(share):.{0 if abs(share) >= 0.03 else 1}%}"
