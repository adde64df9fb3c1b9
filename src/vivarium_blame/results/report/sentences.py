"""The answer and the verdict, in plain words."""

import math

from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.report.words import HEADLINES, as_gains, disease_name, effect, listed, ranked
from vivarium_blame.store.summaries import Summaries


def cases(summaries: Summaries) -> list[dict[str, str]]:
    """The scenarios of each population from the most HALYs down, with the sum of the populations first.

    Each is shown by the life table if it can be, as that has no sampling error.
    """
    totals = summaries.rows(
        "summary", disease=TOTAL, measure="halys", horizon=summaries.horizon, discounted=False
    )
    rows = totals.drop_duplicates(["scenario", "population"]).to_dict("records")
    rows.sort(key=lambda row: (row["population"] != ALL_POPULATIONS, row["population"], -row["value"]))
    return [{name: row[name] for name in ("engine", "scenario", "population")} for row in rows]


def headline(summaries: Summaries) -> str:
    """The answer for the scenario that gains most, with which the page and the screen open."""
    first, *others = cases(summaries)
    rivals = [first, *(case for case in others if case["population"] == first["population"])]
    view = {"disease": TOTAL, "measure": "halys", "horizon": summaries.horizon, "discounted": False}
    halys = [summaries.rows("summary", **case, **view)["value"].iloc[0] for case in rivals[:2]]
    if len(rivals) == 1:
        return answer(summaries, first)
    best = "No other does better among the" if math.isclose(*halys, rel_tol=1e-6) else "It is the best of"
    return f"{answer(summaries, first)} {best} {len(rivals)} scenarios for HALYs."


def answer(summaries: Summaries, case: dict[str, str]) -> str:
    rows = as_gains(summaries.rows("summary", **case, horizon=summaries.horizon, discounted=False))
    first, last = summaries.years
    opening = f"From {first} to {last}" if last > first else f"In {first}"
    if summaries.several_populations:
        summed = case["population"] == ALL_POPULATIONS
        opening += (
            ", in all populations together" if summed else f", in {summaries.label(case['population'])}"
        )
    opening += f", \N{LEFT DOUBLE QUOTATION MARK}{case['scenario']}\N{RIGHT DOUBLE QUOTATION MARK}"
    if not rows["value"].any():
        return f"{opening} shows no change."
    totals = rows[(rows["disease"] == TOTAL) & rows["measure"].isin(HEADLINES)]
    numbers = totals[["value", "lower", "upper"]].to_numpy()
    effects = listed(
        effect(measure, value, lower, upper, summaries.currency)
        for measure, (value, lower, upper) in zip(totals["measure"], numbers, strict=True)
    )
    if not rows["value"][rows["measure"] == "halys"].any():
        return f"{opening} {effects}."
    largest = disease_name(ranked(rows)[0], summaries.labels)
    return f"{opening} {effects}; the largest change in HALYs comes from {largest}."
