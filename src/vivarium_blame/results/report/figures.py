"""The figures, each drawn from the stored tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results.economics import EFFICIENT, frontier
from vivarium_blame.results.report.canvas import (
    COLOURS,
    GREY,
    INK,
    PALE,
    Canvas,
    amounts,
    canvas,
    legend,
    styles,
    wrapped,
)
from vivarium_blame.results.report.words import (
    ENGINE_NAMES,
    GAINS,
    HEADLINES,
    amount,
    as_gains,
    currency_of,
    disease_name,
    priced,
    ranked,
    summed_over,
    titled,
)
from vivarium_blame.store.summaries import Summaries

NARROW = "the narrower slots"
INTERVAL = "95% interval"
MOST_BARS = 36
TOTAL_TO_LARGEST = 3
"""A total that is further beyond its largest part is written out, as its bar would flatten the others."""
MOST_POINTS = 300
"""Of each scenario's draws on the cost-effectiveness plane."""


def blame(summaries: Summaries, scenario: str, population: str, horizon: int, discounted: bool) -> Canvas:
    case = {"scenario": scenario, "population": population}
    rows = as_gains(summaries.rows("summary", **case, horizon=horizon, discounted=discounted))
    rows = rows[rows["measure"].isin(HEADLINES)]
    order = [*ranked(rows), TOTAL]
    if len(order) > MOST_BARS:
        smallest, name = order[MOST_BARS - 2 : -1], f"{len(order) - MOST_BARS + 1} others"
        rest = (
            rows[rows["disease"].isin(smallest)].groupby(["engine", "measure"], as_index=False)["value"].sum()
        )
        rows, order = pd.concat([rows, rest.assign(disease=name)]), [*order[: MOST_BARS - 2], name, TOTAL]
    measures = list(rows["measure"].unique())
    title = f"{summaries.name(**case)}: {summed_over(horizon, discounted)}"
    figure, panels = canvas(title, summaries.synthetic, 1.9 + 0.3 * len(order), 1, len(measures))
    places = np.append(np.arange(len(order) - 1), len(order) - 0.6)
    entries: dict[str, Artist] = {}
    for panel, measure in zip(panels, measures, strict=True):
        table = rows[rows["measure"] == measure].pivot(
            index="disease", columns="engine", values=["value", "lower", "upper"]
        )
        entries |= _bars(panel, table.reindex(order), places)
        panel.axvline(0, color=INK, linewidth=0.8)
        panel.axhline(len(order) - 1.3, color=PALE, linewidth=0.8)
        panel.spines["left"].set_visible(False)
        panel.tick_params(axis="y", length=0)
        panel.grid(axis="x", color=PALE, linewidth=0.5)
        panel.set(axisbelow=True, yticks=[], ylim=(places[-1] + 0.7, -0.6))
        amounts(panel.xaxis, titled(GAINS[measure].title, currency_of(measure, summaries.currency)), 4)
    panels[0].set_yticks(
        places, [wrapped(disease_name(name, summaries.labels), 34, 2) for name in order], parse_math=False
    )
    legend(panels[-1], [(entries[name], name) for name in sorted(entries, key=lambda name: name == INTERVAL)])
    return figure


def _bars(panel: Axes, table: pd.DataFrame, places: np.ndarray) -> dict[str, Artist]:
    """Draw a table by disease, of each engine's value and limits. Return the entries for a legend."""
    sizes = np.abs(table["value"].to_numpy()).max(1)
    for place in places[sizes == 0]:
        panel.annotate("0", (0, place), (3, 0), textcoords="offset points", va="center", size=8, color=GREY)
    if sizes[-1] > TOTAL_TO_LARGEST * sizes[:-1].max():
        totals = [
            f"{ENGINE_NAMES[str(engine)]}: {amount(value)}"
            for engine, value in table["value"].iloc[-1].items()
        ]
        panel.text(
            0.06,
            places[-1],
            "\n".join(totals),
            transform=panel.get_yaxis_transform(),
            va="center",
            size=8,
            backgroundcolor="white",
            in_layout=False,
        )
        table, places = table.iloc[:-1], places[:-1]
    engines = list(table["value"].columns)
    thickness = 0.76 / len(engines)
    entries: dict[str, Artist] = {}
    for index, engine in enumerate(engines):
        value, lower, upper = (table[name, engine].to_numpy() for name in ("value", "lower", "upper"))
        middles = places + (index - (len(engines) - 1) / 2) * thickness
        colour = COLOURS[list(ENGINE_NAMES).index(engine)]
        entries[ENGINE_NAMES[engine]] = panel.barh(middles, value, thickness, color=colour)[0]
        if (wide := lower < upper).any():
            entries[INTERVAL] = panel.hlines(middles[wide], lower[wide], upper[wide], INK, linewidth=1)
    return entries


def by_year(summaries: Summaries, scenario: str, population: str, engine: str) -> Canvas:
    rows = summaries.rows("by_year", engine=engine, scenario=scenario, population=population)
    net, direct = (
        -rows[rows["measure"] == measure].pivot(index="year", columns="disease", values="value")
        for measure in ("deaths", "direct_deaths")
    )
    sizes = (net.abs().sum() + direct.abs().sum()).sort_values(ascending=False, kind="stable")
    reached = list(sizes.index[sizes > 0])
    groups = [
        (disease_name(name, summaries.labels), [name], colour)
        for name, colour in zip(reached, COLOURS, strict=False)
    ]
    if rest := reached[len(COLOURS) :]:
        groups.append(
            (f"{len(rest)} others" if rest[1:] else disease_name(rest[0], summaries.labels), rest, GREY)
        )

    title = f"{summaries.name(scenario, population)}: deaths over time, by the {ENGINE_NAMES[engine]}"
    figure, (yearly, running) = canvas(title, summaries.synthetic, 4.2, 1, 2)
    years = net.index.to_numpy()
    edges = np.append(years, years[-1] + 1) - 0.5
    dots: dict[str, Any] = {"marker": "o", "markersize": 3} if len(years) < 5 else {}
    above, below = np.zeros((2, len(years)))

    def pile(values: np.ndarray, colour: str) -> Artist:
        base = np.where(values >= 0, above, below)
        above[:], below[:] = above + values.clip(min=0), below + values.clip(max=0)
        return yearly.stairs(base + values, edges, baseline=base, fill=True, color=colour, linewidth=0)

    entries = []
    for name, members, colour in groups:
        entries.append((pile(direct[members].sum(axis=1).to_numpy(), colour), name))
        running.plot(years, net[members].sum(axis=1).cumsum(), color=colour, **dots)
    entries.append((pile((net - direct).sum(axis=1).to_numpy(), PALE), "later deaths, of any cause"))
    entries.append((yearly.plot(years, net.sum(axis=1), color=INK, **dots)[0], "net total"))
    running.plot(years, net.sum(axis=1).cumsum(), color=INK, **dots)
    yearly.use_sticky_edges = False
    for panel, label in ((yearly, "Deaths averted in the year"), (running, "Net deaths averted so far")):
        panel.axhline(0, color=INK, linewidth=0.5)
        panel.set_xlim(edges[0], edges[-1])
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        panel.ticklabel_format(axis="x", useOffset=False)
        amounts(panel.yaxis, label)
    legend(running, entries)
    return figure


def reservations(summaries: Summaries, scenario: str, population: str) -> Canvas:
    rows = summaries.rows("reservations", scenario=scenario, population=population)
    sexes = list(rows["sex"].unique())
    widest = rows.groupby("cause")["width"].sum().nlargest(len(COLOURS)).index
    colours = dict(zip(sorted(widest), COLOURS, strict=False))
    title = f"{summaries.name(scenario, population)}: the mortality slot reserved for each cause"
    figure, panels = canvas(
        title, summaries.synthetic, 4.8, 2, len(sexes), sharex=True, sharey="row", height_ratios=[3, 1.2]
    )
    entries: dict[str, Artist] = {}
    for sex, slots, spills in zip(sexes, panels, panels[len(sexes) :], strict=False):
        own = rows[rows["sex"] == sex]
        ages = np.arange(own["age"].min(), own["age"].max() + 1)
        edges = np.append(ages, ages[-1] + 1)
        table = own.set_index(["age", "cause"]).select_dtypes("number").unstack().reindex(ages).fillna(0)
        floor = np.zeros(len(ages))
        for cause, width in table["width"].items():
            top = floor + width.to_numpy()
            band = slots.fill_between(
                edges,
                np.append(floor, floor[-1]),
                np.append(top, top[-1]),
                step="post",
                facecolor=colours.get(cause, PALE),
                edgecolor="white",
                linewidth=0.3,
            )
            entries[disease_name(str(cause), summaries.labels) if cause in colours else NARROW] = band
            floor = top
        share = table["overflow"].max(axis=1) / table["simulant_steps"].max(axis=1).clip(lower=1)
        spills.stairs(share, edges, fill=True, color=INK)
        if not share.any():
            spills.text(
                0.5,
                0.5,
                "No cause overflowed its slot",
                transform=spills.transAxes,
                ha="center",
                va="center",
                size=9,
            )
        slots.set_title(str(sex).capitalize(), size=10)
        spills.set_xlabel("Age")
        spills.margins(x=0)
        spills.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    panels[0].set(ylabel="Reserved deaths per person-year", ylim=(0, None))
    panels[len(sexes)].set(ylabel="Steps with\noverflow", ylim=(0, None if rows["overflow"].any() else 1))
    panels[len(sexes)].yaxis.set_major_formatter(PercentFormatter(1))
    names = sorted(entries, key=lambda name: name != NARROW)[::-1]
    legend(panels[len(sexes) - 1], [(entries[name], name) for name in names])
    return figure


def plane(summaries: Summaries, population: str, engine: str) -> Canvas:
    rows = summaries.rows("plane", engine=engine, population=population)
    figure, panel = _economic_canvas(summaries, "Cost-effectiveness plane", population, engine)
    entries: list[tuple[Artist, str]] = [(panel.scatter([0], [0], 50, INK, zorder=3), BASELINE)]
    for (scenario, draws), (colour, marker, _) in zip(rows.groupby("scenario"), styles(), strict=False):
        cloud = draws.head(MOST_POINTS)
        panel.plot(
            cloud["halys"],
            cloud["expenditure"],
            marker,
            color=colour,
            markersize=3,
            alpha=0.35,
            markeredgewidth=0,
        )
        mean = panel.scatter(
            draws["halys"].mean(),
            draws["expenditure"].mean(),
            70,
            colour,
            marker=marker,
            edgecolors=INK,
            zorder=4,
        )
        entries.append((mean, str(scenario)))
    standing = summaries.rows(
        "cost_effectiveness", engine=engine, population=population, horizon=summaries.horizon, discounted=True
    )
    efficient = standing[standing["frontier"] == EFFICIENT]
    halys, cost = (np.append(0, efficient[name]) for name in ("halys", "expenditure"))
    if len(chain := frontier(halys, cost)[1]) > 1:
        (edge,) = panel.plot(halys[chain], cost[chain], color=INK, linewidth=1)
        entries.append((edge, "efficient frontier"))
    if (threshold := summaries.settings["willingness_to_pay"]) is not None:
        line = panel.axline((0, 0), slope=threshold, color=GREY, linestyle="--", linewidth=1)
        entries.append((line, priced(f"{threshold:,.0f} per HALY", summaries.currency)))
    panel.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    panel.axvline(0, color=PALE, linewidth=0.8, zorder=0)
    amounts(panel.xaxis, "HALYs gained", 6)
    amounts(panel.yaxis, titled("Expenditure added", summaries.currency))
    legend(panel, entries)
    return figure


def acceptability(summaries: Summaries, population: str, engine: str) -> Canvas:
    rows = summaries.rows("acceptability", engine=engine, population=population)
    figure, panel = _economic_canvas(summaries, "Acceptability", population, engine)
    curves = {str(scenario): curve for scenario, curve in rows.groupby("scenario")}
    looks = {
        BASELINE: (INK, "o", "-"),
        **dict(zip(sorted(curves.keys() - {BASELINE}), styles(), strict=False)),
    }
    entries: list[tuple[Artist, str]] = []
    for index, (scenario, (colour, marker, dash)) in enumerate(looks.items()):
        curve = curves[scenario]
        (line,) = panel.plot(
            curve["willingness_to_pay"],
            curve["probability"],
            color=colour,
            linestyle=dash,
            marker=marker,
            markersize=5,
            markevery=(2 * index % 25, 25),
        )
        entries.append((line, scenario))
    if (threshold := summaries.settings["willingness_to_pay"]) is not None:
        entries.append(
            (
                panel.axvline(threshold, color=GREY, linestyle="--", linewidth=1),
                priced(f"{threshold:,.0f} per HALY", summaries.currency),
            )
        )
    panel.set(ylabel="Share of draws with the highest net benefit", ylim=(-0.03, 1.03))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    amounts(panel.xaxis, titled("Willingness to pay for a HALY", summaries.currency), 6)
    legend(panel, entries)
    return figure


def _economic_canvas(summaries: Summaries, what: str, population: str, engine: str) -> tuple[Canvas, Axes]:
    basis = f"{summed_over(summaries.horizon, True)}, by the {ENGINE_NAMES[engine]}"
    title = f"{summaries.name(what, population)}: {basis}"
    scenarios = {run["scenario"] for run in summaries.runs}
    lines = sum(0.17 * wrapped(name).count("\n") + 0.22 for name in scenarios)
    figure, (panel,) = canvas(title, summaries.synthetic, max(4.4, 1.8 + lines))
    return figure, panel
