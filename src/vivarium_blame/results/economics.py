"""Cost per HALY, dominance and net monetary benefit, among the scenarios of one engine and population."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.measures import EXPENDITURE, HALYS, INCOME
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results.draws import Draws
from vivarium_blame.results.intervals import long_table, spread, view_order

PLANE = (HALYS.name, EXPENDITURE.name)
"""The measures of the cost-effectiveness plane."""
EFFICIENT, DOMINATED, EXTENDEDLY_DOMINATED = "efficient", "dominated", "extendedly dominated"
DOMINANT, NO_CHANGE = "dominant", "no change"
COSTS_MORE, COSTS_LESS = "more health at more cost", "less health at less cost"
SAME_PRICE = 1e-9
"""Costs per HALY that differ by less than this share are equal but for rounding."""
THRESHOLDS = 101
WIDEST_THRESHOLD = 100_000
"""Acceptability runs this far if neither the model nor its results suggest a scale."""


def against_baseline(halys: float, cost: float) -> str:
    """The quarter of the cost-effectiveness plane in which a scenario lies, in words."""
    if halys == 0 and cost == 0:
        return NO_CHANGE
    if halys >= 0 >= cost:
        return DOMINANT
    if halys <= 0 <= cost:
        return DOMINATED
    return COSTS_MORE if halys > 0 else COSTS_LESS


def frontier(halys: np.ndarray, cost: np.ndarray) -> tuple[list[str], list[int]]:
    """Each option's standing, and the efficient ones from cheapest to healthiest.

    Of options that are exactly alike, only the first is in that chain; the others share its standing.
    """
    points = list(zip(halys.tolist(), cost.tolist(), strict=True))
    undominated: list[int] = []
    for option in np.lexsort((-halys, cost)).tolist():
        if not undominated or halys[option] > halys[undominated[-1]]:
            undominated.append(option)

    def price(start: int, end: int) -> float:
        return (points[end][1] - points[start][1]) / (points[end][0] - points[start][0])

    chain: list[int] = []
    for option in undominated:
        while len(chain) > 1 and price(chain[-2], chain[-1]) > price(chain[-1], option) * (1 + SAME_PRICE):
            chain.pop()
        chain.append(option)
    standing = {
        points[option]: EFFICIENT if option in chain else EXTENDEDLY_DOMINATED for option in undominated
    }
    return [standing.get(point, DOMINATED) for point in points], chain


def cost_effectiveness(
    scenarios: Sequence[Draws], willingness_to_pay: float | None, *, rivals: bool
) -> pd.DataFrame:
    """A table of each scenario against the baseline and, if they are ``rivals``, against each other."""
    tables = []
    halys, cost = (_shared(scenarios, measure) for measure in PLANE)
    names = [BASELINE, *(draws.scenario for draws in scenarios)]
    for view in view_order(scenarios[0].mean):
        table = pd.DataFrame([_versus_baseline(draws, view, willingness_to_pay) for draws in scenarios])
        standing, before, price = [""] * len(names), [""] * len(names), np.full(len(names), np.nan)
        if rivals and halys.size:
            gained, spent = halys[..., view].mean(1), cost[..., view].mean(1)
            standing, chain = frontier(gained, spent)
            for start, end in pairwise(chain):
                for alike in np.flatnonzero((gained == gained[end]) & (spent == spent[end])):
                    before[alike] = names[start]
                    price[alike] = (spent[end] - spent[start]) / (gained[end] - gained[start])
        tables.append(
            table.assign(frontier=standing[1:], next_best=before[1:], incremental_cost_per_haly=price[1:])
        )
    return pd.concat(tables, ignore_index=True)


def plane(draws: Draws) -> pd.DataFrame:
    """Each draw's discounted HALYs and expenditure over the whole run."""
    columns = {measure: draws.total(measure)[:, -1] for measure in PLANE}
    return pd.DataFrame(columns).assign(**draws.labels)


def acceptability(scenarios: Sequence[Draws], willingness_to_pay: float | None) -> pd.DataFrame | None:
    """The share of draws in which each option has the highest net benefit, discounted over the whole run."""
    halys, cost = (_shared(scenarios, measure)[..., -1] for measure in PLANE)
    if halys.shape[1] < 2:
        return None
    thresholds = np.linspace(0, _widest(halys.mean(1), cost.mean(1), willingness_to_pay), THRESHOLDS)
    shares = []
    for threshold in thresholds:
        benefit = threshold * halys - cost
        best = benefit == benefit.max(0)
        shares.append((best / best.sum(0)).mean(1))
    axes = {
        "scenario": [BASELINE, *(draws.scenario for draws in scenarios)],
        "willingness_to_pay": thresholds,
    }
    table = long_table(axes, {"probability": np.transpose(shares)})
    return table.assign(engine=scenarios[0].engine, population=scenarios[0].population)


def _widest(halys: np.ndarray, cost: np.ndarray, willingness_to_pay: float | None) -> float:
    if willingness_to_pay:
        return 2 * willingness_to_pay
    _, chain = frontier(halys, cost)
    return 2 * max(np.diff(cost[chain]) / np.diff(halys[chain]), default=WIDEST_THRESHOLD / 2)


def _shared(scenarios: Sequence[Draws], measure: str) -> np.ndarray:
    """Totals by [baseline and then each scenario, draw that all have, view]."""
    common = set.intersection(*(set(draws.numbers) for draws in scenarios))
    totals = [draws.total(measure)[[number in common for number in draws.numbers]] for draws in scenarios]
    options = np.array([np.zeros_like(totals[0]), *totals])
    # Options that differ only by rounding are given equal values, so that neither dominates the other.
    order = options.argsort(0)
    rising = np.take_along_axis(options, order, 0)
    rounding = max(draws.rounding[measure] for draws in scenarios)
    for place in range(1, len(rising)):
        rising[place] = np.where(
            rising[place] - rising[place - 1] < rounding, rising[place - 1], rising[place]
        )
    np.put_along_axis(options, order, rising, 0)
    return options


def _versus_baseline(draws: Draws, view: int, willingness_to_pay: float | None) -> dict[str, object]:
    halys, cost = (draws.total(measure)[:, view] for measure in PLANE)
    verdict = against_baseline(halys.mean(), cost.mean())
    unknown = np.full(len(halys), np.nan)
    ratio = cost.mean() / halys.mean() if verdict in (COSTS_MORE, COSTS_LESS) else np.nan
    # Ratios on both sides of no effect have no order, and so no percentiles.
    one_sided = not np.isnan(ratio) and (np.sign(halys) == np.sign(halys[0])).all()
    benefit = unknown if willingness_to_pay is None else willingness_to_pay * halys - cost
    income = draws.total(INCOME.name)[:, view] if INCOME.name in draws.mean.measures else unknown
    judged = len(halys) > 1 and willingness_to_pay is not None
    return {
        **draws.labels,
        "horizon": draws.mean.horizon[view],
        "discounted": draws.mean.discounted[view],
        "halys": halys.mean(),
        "expenditure": cost.mean(),
        "versus_baseline": verdict,
        "cost_per_haly": ratio,
        **_interval("cost_per_haly", cost / halys if one_sided else unknown),
        "net_monetary_benefit": benefit.mean(),
        **_interval("net_monetary_benefit", benefit),
        "net_monetary_benefit_with_income": (benefit + income).mean(),
        "probability_cost_effective": (benefit > 0).mean() if judged else np.nan,
    }


def _interval(name: str, values: np.ndarray) -> dict[str, float]:
    limits = {} if len(values) == 1 or np.isnan(values).any() else spread(values)
    return {f"{name}_{side}": float(limits.get(side, np.nan)) for side in ("lower", "upper")}
