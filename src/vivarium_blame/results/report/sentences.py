"""The answer and the verdict, in plain words."""

import pandas as pd

from vivarium_blame.blame.outcome import TOTAL
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.report.words import HEADLINES, as_gains, disease_name, effect, listed, ranked
from vivarium_blame.store.summaries import Summaries


def answer(contents: Summaries, case: dict[str, str]) -> str:
    rows = as_gains(contents.rows("summary", **case, horizon=contents.horizon, discounted=False))
    first, last = contents.years
    opening = f"From {first} to {last}" if last > first else f"In {first}"
    if contents.several_populations:
        summed = case["population"] == ALL_POPULATIONS
        opening += ", in all populations together" if summed else f", in {case['population']}"
    opening += f", \N{LEFT DOUBLE QUOTATION MARK}{case['scenario']}\N{RIGHT DOUBLE QUOTATION MARK}"
    if not rows["value"].any():
        return f"{opening} shows no change."
    totals = rows[(rows["disease"] == TOTAL) & rows["measure"].isin(HEADLINES)]
    effects = listed(map(effect, *(totals[name] for name in ("measure", "value", "lower", "upper"))))
    if not rows["value"][rows["measure"] == "halys"].any():
        return f"{opening} {effects}."
    return f"{opening} {effects}; the largest change in HALYs comes from {disease_name(ranked(rows)[0])}."


def verdict(rows: pd.DataFrame) -> str:
    """Sum up a scenario's comparison, in all its measures and horizons."""
    counts = rows["verdict"][rows["verdict"] != "both zero"].value_counts()
    compared = int(counts.sum())
    if not compared:
        return "Both engines find no change at all."
    wrong, by_design, unjudged, direct = (
        int(counts.get(name, 0))
        for name in ("disagrees", "structural", "too few simulants", "defined differently")
    )
    if wrong:
        text = f"The engines disagree: nothing known explains {wrong} of {compared} results."
    elif by_design:
        text = f"The engines differ in {by_design} of {compared} results, as the model's design allows."
    elif 2 * unjudged > compared:
        text = "The microsimulation is too small to check the life table."
    else:
        agreeing = compared - unjudged - direct
        share = f"all {compared}" if agreeing == compared else f"{agreeing} of {compared}"
        text = f"The engines agree in {share} results, allowing for sampling error and their methods."
    if direct:
        text += f" They define direct deaths differently, which shows in {direct}."
    if unjudged:
        text += f" In {unjudged}, too few simulants differ to judge."
    return text
