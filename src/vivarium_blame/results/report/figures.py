"""The main figures, each drawn from the stored tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from vivarium_blame.blame.engines import ENGINE_NAMES
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import DEATHS, DIRECT_DEATHS, EXPENDITURE, HALYS, PERSON_YEARS
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results.economics import EFFICIENT, frontier
from vivarium_blame.results.report import sentences
from vivarium_blame.results.report.canvas import (
    COLOURS,
    GREY,
    INK,
    PALE,
    Canvas,
    amounts,
    canvas,
    frame_bars,
    legend,
    stacked,
    styles,
    wrapped,
)
from vivarium_blame.results.report.selection import Selection
from vivarium_blame.results.report.words import (
    Scale,
    amount,
    as_worded,
    largest_first,
    summed_over,
    with_others,
)

NARROW = "the narrower slots"
INTERVAL = "95% interval"
ENGINE_COLOURS = (COLOURS[0], COLOURS[1], "#B0B0B0")
"""By rank, from the engine to quote down."""
MOST_BARS = 34
TOTAL_TO_LARGEST = 3
"""A total that is further beyond its largest part is written out, as its bar would flatten the others."""
MOST_POINTS = 300
"""Of each scenario's draws on the cost-effectiveness plane."""


def blame(selection: Selection) -> Canvas:
    """A bar for each disease and engine, in a panel for each leading measure."""
    rows, measures = as_worded(selection.rows("summary", engine=None)), selection.leading
    blamed, on_the_rest = selection.split_diseases(rows)
    table = rows.pivot(index="disease", columns=["measure", "engine"], values=["value", "lower", "upper"])
    parts = with_others(table.reindex(blamed).rename(index=selection.disease), MOST_BARS, ["value"])
    table, engines = pd.concat([parts, table.reindex([TOTAL])]), selection.engines

    title = f"{selection.name}: {summed_over(selection.horizon, selection.discounted)}"
    height = 2.2 + (0.2 + 0.07 * len(engines)) * len(table)
    figure, panels = canvas(title, selection.summaries.synthetic, height, 1, len(measures), note=on_the_rest)
    entries: dict[str, Artist] = {}
    for panel, measure in zip(panels, measures, strict=True):
        entries |= _bars(panel, pd.DataFrame(table.xs(measure.name, axis=1, level="measure")), engines)
        frame_bars(panel, list(table.index) if panel is panels[0] else [""] * len(table))
        panel.axhline(len(table) - 1.5, color=GREY, linewidth=0.8)
        amounts(panel.xaxis, selection.heading(measure), 12 // max(len(measures), 3))
    names = sorted(entries, key=lambda name: name == INTERVAL)
    handles = [entries[name] for name in names]
    names[0] += " (the answer)" * (len(engines) > 1)
    # The legend runs above all the panels, in the room that an empty title keeps.
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(names)}
    panels[-1].legend(handles, names, **above, frameon=False, fontsize=9).set_in_layout(False)
    panels[-1].set_title(" ", pad=14)
    return figure


def _bars(panel: Axes, table: pd.DataFrame, engines: list[str]) -> dict[str, Artist]:
    """Draw a table by disease, of each engine's value and limits. Return the entries for a legend."""
    sizes = pd.DataFrame(table["value"]).abs().max(axis=1).to_numpy()
    for place in np.flatnonzero(sizes == 0):
        panel.annotate("0", (0, place), (3, 0), textcoords="offset points", va="center", size=8, color=GREY)
    if sizes[-1] > TOTAL_TO_LARGEST * sizes[:-1].max(initial=0):
        panel.text(
            0.1,
            len(table) - 1,
            f"{amount(table['value', engines[0]].iloc[-1])} (not drawn)",
            transform=panel.get_yaxis_transform(),
            va="center",
            size=9,
            in_layout=False,
        )
        table = table.iloc[:-1]
    thickness = 0.78 / len(engines)
    entries: dict[str, Artist] = {}
    for index, engine in enumerate(engines):
        value, lower, upper = (table[name, engine].to_numpy() for name in ("value", "lower", "upper"))
        middles = np.arange(len(table)) + (index - (len(engines) - 1) / 2) * thickness
        entries[ENGINE_NAMES[engine]] = panel.barh(middles, value, thickness, color=ENGINE_COLOURS[index])[0]
        if (wide := lower < upper).any():
            entries[INTERVAL] = panel.hlines(middles[wide], lower[wide], upper[wide], INK, linewidth=1)
    return entries


def by_year(selection: Selection) -> Canvas:
    """Deaths postponed in each year and those that come back, and then what has been gained so far."""
    rows = as_worded(selection.rows("by_year"))
    table = rows.pivot(index="disease", columns=["measure", "year"], values="value")
    sizes = table[[DEATHS.name, DIRECT_DEATHS.name]].abs().sum(axis=1)
    table = with_others(
        table.reindex(largest_first(sizes[sizes > 0])).rename(index=selection.disease), len(COLOURS)
    )
    lasting = PERSON_YEARS if selection.is_lifetime else DEATHS
    net, direct, gained = (table[it.name].to_numpy() for it in (DEATHS, DIRECT_DEATHS, lasting))

    title = f"{selection.name}: deaths over time, by the {ENGINE_NAMES[selection.engine]}"
    figure, (yearly, running) = canvas(title, selection.summaries.synthetic, 4.2, 1, 2)
    years = np.unique(rows["year"])
    edges = np.append(years, years[-1] + 1) - 0.5
    dots: dict[str, Any] = {"marker": "o", "markersize": 3} if len(years) < 5 else {}
    colours = (*COLOURS, GREY)[: len(table)]
    pieces, names = np.vstack([direct, (net - direct).sum(0)]), [*table.index, "later deaths, of any cause"]
    entries: list[tuple[Artist, str]] = [
        (yearly.stairs(start + values, edges, baseline=start, fill=True, color=colour, linewidth=0), name)
        for values, start, colour, name in zip(pieces, stacked(pieces), (*colours, PALE), names, strict=True)
    ]
    entries.append((yearly.plot(years, net.sum(0), color=INK, **dots)[0], "net total"))
    for values, colour in zip([*gained, gained.sum(0)], (*colours, INK), strict=True):
        running.plot(years, values.cumsum(), color=colour, **dots)
    yearly.use_sticky_edges = False
    for panel, label in (
        (yearly, "Deaths postponed in the year"),
        (running, f"{lasting.wording.title} so far"),
    ):
        panel.axhline(0, color=INK, linewidth=0.5)
        panel.set_xlim(edges[0], edges[-1])
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        panel.ticklabel_format(axis="x", useOffset=False)
        amounts(panel.yaxis, label)
    legend(running, entries)
    return figure


def reservations(selection: Selection) -> Canvas:
    """The width of each cause's slot by age and sex, and how often any overflowed."""
    summaries, rows = selection.summaries, selection.rows("reservations")
    sexes = list(rows["sex"].unique())
    widest = rows.groupby("cause")["width"].sum().nlargest(len(COLOURS)).index
    colours = dict(zip(sorted(widest), COLOURS, strict=False))
    title = f"{selection.name}: the mortality slot reserved for each cause"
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
            top, colour = floor + width.to_numpy(), colours.get(cause, PALE)
            band = slots.stairs(top, edges, baseline=floor, fill=True, fc=colour, ec="white", linewidth=0.3)
            entries[selection.disease(str(cause)) if cause in colours else NARROW] = band
            floor = top
        share = table["overflow"].max(axis=1) / table["simulant_steps"].max(axis=1).clip(lower=1)
        spills.stairs(share, edges, fill=True, color=INK)
        if not share.any():
            spills.text(
                0.5, 0.4, "No cause overflowed its slot", transform=spills.transAxes, ha="center", size=9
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


def plane(selection: Selection) -> Canvas:
    """Net cost against HALYs gained, for every scenario of a population and for its draws."""
    summaries = selection.summaries
    figure, panel = _economic_canvas(selection, "Cost-effectiveness plane")
    entries: list[tuple[Artist, str]] = [(panel.scatter([0], [0], 50, INK, zorder=3), BASELINE)]
    scenarios = selection.rows("plane", scenario=None).groupby("scenario")
    for (scenario, draws), (colour, marker, _) in zip(scenarios, styles(), strict=False):
        points = draws[["halys", "expenditure"]].to_numpy()
        panel.plot(*points[:MOST_POINTS].T, marker, color=colour, markersize=3, alpha=0.35, markeredgewidth=0)
        (mean,) = panel.plot(*points.mean(0), marker, color=colour, markersize=8, mec=INK, zorder=4)
        entries.append((mean, summaries.scenario_label(str(scenario))))
    efficient = selection.rows("cost_effectiveness", scenario=None, frontier=EFFICIENT)
    halys, cost = (np.append(0, efficient[name]) for name in ("halys", "expenditure"))
    if len(chain := frontier(halys, cost)[1]) > 1:
        entries.append(
            (panel.plot(halys[chain], cost[chain], color=INK, linewidth=1)[0], "efficient frontier")
        )
    if threshold := sentences.threshold(summaries):
        line = panel.axline((0, 0), slope=summaries.settings["willingness_to_pay"], color=GREY, ls="--", lw=1)
        entries.append((line, f"{threshold} per HALY"))
    panel.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    panel.axvline(0, color=PALE, linewidth=0.8, zorder=0)
    amounts(panel.xaxis, selection.heading(HALYS), 6)
    amounts(panel.yaxis, selection.heading(EXPENDITURE))
    legend(panel, entries)
    return figure


def acceptability(selection: Selection) -> Canvas:
    """The share of draws in which each of a population's options is best, by willingness to pay."""
    summaries = selection.summaries
    figure, panel = _economic_canvas(selection, "Acceptability")
    rows = selection.rows("acceptability", scenario=None)
    curves = rows.pivot_table("probability", "willingness_to_pay", "scenario")
    looks = {BASELINE: (INK, "o", "-"), **dict(zip(curves.columns.drop(BASELINE), styles(), strict=False))}
    entries: list[tuple[Artist, str]] = []
    for index, (scenario, (colour, marker, dash)) in enumerate(looks.items()):
        marks: dict[str, Any] = {"marker": marker, "markersize": 5, "markevery": (2 * index % 25, 25)}
        (line,) = panel.plot(curves[scenario], color=colour, linestyle=dash, **marks)
        entries.append((line, summaries.scenario_label(scenario)))
    if threshold := sentences.threshold(summaries):
        line = panel.axvline(summaries.settings["willingness_to_pay"], color=GREY, ls="--", lw=1)
        entries.append((line, f"{threshold} per HALY"))
    panel.set(ylabel="Share of draws with the highest net benefit", ylim=(-0.03, 1.03))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    amounts(panel.xaxis, Scale().heading("Willingness to pay for a HALY", summaries.currency), 6)
    legend(panel, entries)
    return figure


def _economic_canvas(selection: Selection, what: str) -> tuple[Canvas, Axes]:
    """One panel, tall enough for a legend of all the scenarios."""
    summaries = selection.summaries
    names = {summaries.scenario_label(run["scenario"]) for run in summaries.runs}
    height = max(4.4, 1.8 + sum(0.17 * wrapped(name).count("\n") + 0.22 for name in names))
    whose = f" ({summaries.label(selection.population)})" * summaries.several_populations
    figure, (panel,) = canvas(f"{what}{whose}: {selection.basis}", summaries.synthetic, height)
    return figure, panel
