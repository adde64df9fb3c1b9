"""The answer, and what is said under it, in plain words."""

import math
from collections.abc import Sequence

import pandas as pd

from vivarium_blame.blame.engines import ENGINE_NAMES, LIFETABLE, MICROSIM
from vivarium_blame.blame.estimate import INTERVENTION
from vivarium_blame.results.economics import COSTS_LESS, COSTS_MORE, DOMINANT, DOMINATED
from vivarium_blame.results.report.selection import Selection, selections
from vivarium_blame.results.report.verdict import classical_gap, verdict
from vivarium_blame.results.report.words import TOO_FEW, amount, bracketed, effect, joined, priced, quoted
from vivarium_blame.store.resolved import UNSEEN_COMPONENTS
from vivarium_blame.store.summaries import Summaries

WORTH = {
    COSTS_MORE: "it costs {} per HALY gained{}",
    COSTS_LESS: "it saves {} per HALY lost{}",
    DOMINANT: "it at least pays for itself, with no loss of health",
    DOMINATED: "it saves no money and gains no health",
}
"""What is said of a scenario's cost per HALY and its interval, by its standing against the baseline."""


def headline(summaries: Summaries) -> str:
    """The answer for the scenario that gains most, with which the page and the screen open."""
    first, *others = selections(summaries)
    if not (rivals := [it for it in others if it.population == first.population]):
        return answer(first)
    is_tied = math.isclose(first.gain, rivals[0].gain, rel_tol=1e-6)
    best = "No other does better among the" if is_tied else "It is the best of"
    return f"{answer(first)} {best} {len(rivals) + 1} scenarios for {first.yardstick.wording.ranks_as}."


def answer(selection: Selection) -> str:
    """What a scenario does, what it is worth, and whether the engines put that in doubt."""
    return " ".join(filter(None, (_effects(selection), _worth(selection), _doubt(selection))))


def checks(selection: Selection) -> list[str]:
    """Whether the microsimulation agrees with the life tables, and how far off the classical one is."""
    if (rows := _compared(selection)).empty:
        if selection.engine == MICROSIM:
            return ["This is the microsimulation's answer, and no life table checks it."]
        return [f"This is the {ENGINE_NAMES[selection.engine]}'s answer, and no microsimulation checks it."]
    said = [verdict(rows, selection.summaries.labels, selection.engines)]
    is_unexplained = (rows["verdict"] == "structural").any()  # The known gaps are then not all of its error.
    if not is_unexplained and (gap := classical_gap(rows, selection.summaries.currency)):
        whose = "This is the answer of the {}, which" if selection.engine == LIFETABLE else "The {}"
        said.append(f"{whose.format(ENGINE_NAMES[LIFETABLE])} {gap}.")
    return said


def on_totals(everything: Sequence[Selection]) -> str:
    """The caption of a table of these scenarios' totals."""
    first = everything[0]
    others = (
        f" {it.name} is by the {ENGINE_NAMES[it.engine]}." for it in everything if it.engine != first.engine
    )
    has_ranges = any(it.totals["lower"].notna().any() for it in everything)
    ranges = " Ranges are 95% intervals." * has_ranges
    return f"Against the baseline over {first.basis}.{''.join(others)}{ranges}"


def discounting(summaries: Summaries) -> str:
    """The discount rates, as in ``at 3% a year``."""
    health, money = (f"{100 * summaries.settings['discount'][name]:g}%" for name in ("health", "money"))
    return (
        f"at {health} a year" if health == money else f"at {health} a year for health and {money} for money"
    )


def threshold(summaries: Summaries) -> str:
    """The willingness to pay for a HALY, if one was given."""
    value = summaries.settings["willingness_to_pay"]
    return "" if value is None else priced(f"{value:,.0f}", summaries.currency)


def has_own_cost(selection: Selection) -> bool:
    return bool(selection.rows("summary", disease=INTERVENTION)["value"].any())


def _effects(selection: Selection) -> str:
    summaries, rows = selection.summaries, selection.rows("summary")
    first, last = summaries.years
    opening = [f"From {first} to {last}" if last > first else f"In {first}"]
    if summaries.several_populations:
        where = "all populations together" if _is_sum(selection) else summaries.label(selection.population)
        opening.append(f"in {where}")
    subject = ", ".join([*opening, quoted(summaries.scenario_label(selection.scenario))])
    if not rows["value"].any():
        return f"{subject} shows no change."
    effects = joined(
        effect(it, selection.totals.loc[it.name], summaries.currency) for it in selection.leading
    )
    if not rows["value"][rows["measure"] == selection.yardstick.name].any():
        return f"{subject} {effects}."
    largest, measure = selection.disease(selection.ranked(rows)[0]), selection.yardstick.wording.ranks_as
    return f"{subject} {effects}; the largest change in {measure} comes from {largest}."


def _worth(selection: Selection) -> str:
    """The discounted cost per HALY, if the intervention has a cost."""
    rows = selection.rows("cost_effectiveness", discounted=True)
    if rows.empty or not has_own_cost(selection) or (row := rows.iloc[0])["versus_baseline"] not in WORTH:
        return ""
    summaries = selection.summaries
    interval = bracketed(row["cost_per_haly_lower"], row["cost_per_haly_upper"])
    worth = WORTH[row["versus_baseline"]].format(amount(row["cost_per_haly"], summaries.currency), interval)
    if pd.notna(row["cost_per_haly"]) and (limit := threshold(summaries)):
        worth += f", against a threshold of {limit}"
    return f"Discounted {discounting(summaries)}, {worth}."


def _doubt(selection: Selection) -> str:
    verdicts = set(_compared(selection)["verdict"])
    if "disagrees" in verdicts:
        return "But the engines disagree, so do not quote this until you know why."
    if "structural" in verdicts and selection.engine == MICROSIM:
        return "The life tables give another answer, as they cannot follow all of this model."
    if "structural" in verdicts:
        return "But the microsimulation gives another answer: see the warnings."
    gaps = (gap for run in selection.summaries.runs for gap in run["gaps"])
    if selection.engine != MICROSIM and any(gap.startswith(UNSEEN_COMPONENTS) for gap in gaps):
        return "But a life table cannot see all of this model, so do not quote this: run the microsimulation."
    total = selection.totals.loc[selection.yardstick.name]
    if total["monte_carlo_error"] != 0 and math.isnan(total["lower"]):
        return f"But this rests on {TOO_FEW} to quote."
    return ""


def _is_sum(selection: Selection) -> bool:
    return all(run["population"] != selection.population for run in selection.summaries.runs)


def _compared(selection: Selection) -> pd.DataFrame:
    """A scenario's comparison in every view. A sum of populations has the rows of them all."""
    population = None if _is_sum(selection) else selection.population
    return selection.rows("comparison", population=population, horizon=None, discounted=None)
