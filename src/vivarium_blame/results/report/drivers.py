"""What drives a result: the tables and figures of blame by change, and of the inputs that matter most."""

from dataclasses import replace

import pandas as pd
from matplotlib.artist import Artist

from vivarium_blame.blame.by_change import COST
from vivarium_blame.blame.engines import LIFETABLE
from vivarium_blame.blame.estimate import INTERVENTION, TOTAL
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.results.report import tables
from vivarium_blame.results.report.canvas import (
    COLOURS,
    GREY,
    Canvas,
    amounts,
    canvas,
    frame_bars,
    legend,
    stacked,
)
from vivarium_blame.results.report.selection import Selection
from vivarium_blame.results.report.words import MINUS, Scale, as_worded, with_others
from vivarium_blame.results.sensitivity import NET_BENEFIT, TOGETHER, UNEXPLAINED

MOST_ROWS = 15
"""Of diseases or of inputs in a figure."""


def as_split(selection: Selection) -> Selection:
    """The same selection, by the one engine that shares blame among changes."""
    return replace(selection, engine=LIFETABLE)


def is_package(selection: Selection) -> bool:
    """Whether there are several changes to tell apart."""
    return len(set(selection.rows("by_change").dropna(subset="value")["change"]) - {COST}) > 1


def changes_table(selection: Selection) -> list[tables.Column]:
    """Each change's total in each measure."""
    rows = selection.rows("by_change", disease=TOTAL)
    keys = pd.DataFrame({"change": [*selection.ranked(rows, "change"), TOTAL]})
    whole = rows.groupby("measure", as_index=False)["value"].sum().assign(change=TOTAL)
    return [
        tables.words("Change", (_name(selection, name) for name in keys["change"])),
        *tables.of_measures(selection, pd.concat([rows, whole]), keys),
    ]


def by_change(selection: Selection) -> Canvas:
    """A bar for each disease that the scenario reaches, in pieces for its changes."""
    rows, measures = as_worded(selection.rows("by_change")), selection.leading
    rows = rows[rows["disease"] != TOTAL]
    rows = rows[rows["disease"].isin(rows["disease"][rows["value"] != 0]) | ~rows["value"].any()]
    diseases, changes = selection.ranked(rows), selection.ranked(rows, "change")

    title = f"{selection.name}: what each change brings, {as_split(selection).basis}"
    height = 1.9 + 0.3 * max(min(len(diseases), MOST_ROWS), min(len(changes), len(COLOURS)))
    figure, panels = canvas(title, selection.summaries.synthetic, height, 1, len(measures))
    entries: dict[str, Artist] = {}
    for panel, measure in zip(panels, measures, strict=True):
        table = rows[rows["measure"] == measure.name].pivot(index="disease", columns="change", values="value")
        table = with_others(table.loc[diseases, changes].rename(index=selection.disease), MOST_ROWS)
        pieces = with_others(table.T.rename(index=lambda name: _name(selection, name)), len(COLOURS))
        values = pieces.to_numpy()
        for name, own, start, colour in zip(
            pieces.index, values, stacked(values), (*COLOURS, GREY), strict=False
        ):
            entries[name] = panel.barh(range(len(table)), own, 0.7, start, color=colour)[0]
        frame_bars(panel, list(table.index) if panel is panels[0] else [""] * len(table))
        amounts(panel.xaxis, selection.heading(measure), 12 // max(len(measures), 3))
    legend(panels[-1], [(bar, name) for name, bar in entries.items()])
    return figure


def inputs_table(selection: Selection, measure: str) -> list[tables.Column]:
    """The inputs that matter most to one measure's total."""
    rows = _inputs(selection, measure)
    scale = Scale.of([*rows["at_low"], *rows["at_high"]])
    heading = _heading(selection, measure, scale)
    return [
        tables.words("Input", rows.index),
        tables.Column("Share of the variance", [tables.Cell(_percent(share)) for share in rows["share"]]),
        *(tables.scaled(f"{heading} when it is {end}", rows[f"at_{end}"], scale) for end in ("low", "high")),
    ]


def tornado(selection: Selection, measure: str) -> Canvas:
    """How far each input moves one measure's total."""
    rows = _inputs(selection, measure)
    rest, rows = rows[rows["at_low"].isna()], rows.dropna(subset="at_low")
    if measure == NET_BENEFIT:
        mean = selection.rows("cost_effectiveness")[NET_BENEFIT].item()
    else:
        mean = selection.totals["value"][measure]
    title = f"{selection.name}: what matters most, {selection.basis}"
    figure, (panel,) = canvas(title, selection.summaries.synthetic, 2.1 + 0.34 * len(rows))
    entries: list[tuple[Artist, str]] = []
    for end, percentile, colour in (("low", "2.5th", COLOURS[0]), ("high", "97.5th", COLOURS[1])):
        bars = panel.barh(range(len(rows)), rows[f"at_{end}"] - mean, 0.7, mean, color=colour)
        entries += [(bar, f"input at its {percentile} percentile") for bar in bars[:1]]
    frame_bars(panel, list(rows.index), mean)
    shares = panel.secondary_yaxis("right")
    shares.set_yticks(range(len(rows)), [_percent(share) for share in rows["share"]], size=9)
    shares.tick_params(length=0)
    shares.spines["right"].set_visible(False)
    panel.set_title(f"Share of the variance (all else: {_percent(rest['share'].sum())})", loc="right", size=9)
    scale = Scale.of([mean])
    amounts(panel.xaxis, _heading(selection, measure, scale), 6)
    # The range can be too narrow for the usual three significant figures.
    panel.xaxis.set_major_formatter(lambda value, _: f"{value / scale.size:,.8g}".replace("-", MINUS))
    legend(panel, entries, 1.08)
    return figure


def _inputs(selection: Selection, measure: str) -> pd.DataFrame:
    """One total's rows of the sensitivity, by their inputs in words. The smallest share a row."""
    rows = as_worded(selection.rows("sensitivity", measure=measure))
    rows = rows.set_index("input")[["share", "at_low", "at_high"]]
    inputs = rows.drop(UNEXPLAINED).rename(
        index=lambda name: TOGETHER.join(_name(selection, part) for part in name.split(TOGETHER))
    )
    return pd.concat([with_others(inputs, MOST_ROWS, ["share"]), rows.reindex([UNEXPLAINED])])


def _name(selection: Selection, key: str) -> str:
    """A change or an input in words, such as ``CHD: case fatality`` for ``chd.case_fatality``."""
    own = key.removeprefix("intervention.")
    target, _, rate = own.partition(".")
    if own.split()[0] == COST:
        return selection.disease(INTERVENTION) + own.removeprefix(COST)
    name = selection.disease(target)
    if own == key and rate in set(selection.summaries.tables["summary"]["disease"].unique()):
        return f"{name}: relative risk of {selection.disease(rate)}"
    return f"{name}: {'' if own == key else 'change in '}{rate.replace('_', ' ')}" if rate else name


def _heading(selection: Selection, measure: str, scale: Scale) -> str:
    if measure == NET_BENEFIT:
        return scale.heading("Net monetary benefit", selection.summaries.currency)
    return selection.heading(MEASURES[measure], scale)


def _percent(share: float) -> str:
    """A share of the variance. None is shown as 0, which on the page means exactly zero."""
    return f"{share:.0%}" if share >= 0.01 else "<1%"
