"""What drives a result: the tables and figures of blame by change, and of the inputs that matter most."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from vivarium_blame.blame.by_change import COST
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.results.report import tables
from vivarium_blame.results.report.canvas import (
    COLOURS,
    GREY,
    INK,
    PALE,
    Canvas,
    amounts,
    canvas,
    legend,
    wrapped,
)
from vivarium_blame.results.report.words import (
    ENGINE_NAMES,
    GAINS,
    HEADLINES,
    MINUS,
    Scale,
    as_gains,
    currency_of,
    disease_name,
    summed_over,
)
from vivarium_blame.results.sensitivity import NET_BENEFIT, TOGETHER, UNEXPLAINED
from vivarium_blame.store.summaries import Summaries

MOST_ROWS = 15
"""Of diseases or of inputs in a figure."""
UNSCALED = Scale(1, "", 0)


def is_package(summaries: Summaries, scenario: str, population: str) -> bool:
    """Whether there are several changes to tell apart."""
    rows = summaries.rows("by_change", scenario=scenario, population=population).dropna(subset="value")
    return len(set(rows["change"]) - {COST}) > 1


def changes_table(summaries: Summaries, scenario: str, population: str) -> list[tables.Column]:
    """Each change's total in each measure."""
    case = {"scenario": scenario, "population": population}
    view = {"disease": TOTAL, "horizon": summaries.horizon, "discounted": False}
    rows = summaries.rows("by_change", **case, **view)
    order = _largest_first(rows[rows["measure"] == "halys"], "change")
    whole = rows.groupby("measure", as_index=False)["value"].sum().assign(change=TOTAL)
    return [
        tables.words("Change", [*(_name(summaries, name) for name in order), TOTAL]),
        *tables.gains(summaries, pd.concat([rows, whole]), pd.DataFrame({"change": [*order, TOTAL]})),
    ]


def by_change(summaries: Summaries, scenario: str, population: str, horizon: int, discounted: bool) -> Canvas:
    """A bar for each disease that the scenario reaches, in pieces for its changes."""
    case = {"scenario": scenario, "population": population}
    rows = as_gains(summaries.rows("by_change", **case, horizon=horizon, discounted=discounted))
    rows = rows[rows["measure"].isin(HEADLINES) & (rows["disease"] != TOTAL)]
    rows = rows[rows["disease"].isin(rows["disease"][rows["value"] != 0]) | ~rows["value"].any()]
    halys = rows[rows["measure"] == "halys"]
    diseases = _merged(
        {name: disease_name(name, summaries.labels) for name in _largest_first(halys, "disease")}
    )
    changes = _merged(
        {name: _name(summaries, name) for name in _largest_first(halys, "change")}, len(COLOURS)
    )
    rows = rows.assign(disease=rows["disease"].map(diseases), change=rows["change"].map(changes))
    names, pieces = list(dict.fromkeys(diseases.values())), list(dict.fromkeys(changes.values()))

    title = f"{summaries.name(**case)}: what each change brings, {summed_over(horizon, discounted)}"
    height = 1.9 + 0.3 * max(len(names), len(pieces))
    figure, panels = canvas(title, summaries.synthetic, height, 1, rows["measure"].nunique())
    entries: dict[str, Artist] = {}
    for panel, (measure, found) in zip(panels, rows.groupby("measure", sort=False), strict=True):
        table = found.pivot_table("value", "disease", "change", aggfunc="sum").loc[names, pieces]
        gained, lost = np.zeros((2, len(names)))
        for piece, colour in zip(pieces, (*COLOURS, GREY), strict=False):
            values = table[piece].to_numpy()
            start = np.where(values >= 0, gained, lost)
            entries[piece] = panel.barh(range(len(names)), values, 0.7, start, color=colour)[0]
            gained, lost = gained + values.clip(min=0), lost + values.clip(max=0)
        _frame(panel, 0, names if panel is panels[0] else [""] * len(names))
        amounts(panel.xaxis, _title(summaries, str(measure)), 4)
    legend(panels[-1], [(bar, name) for name, bar in entries.items()])
    return figure


def inputs_table(summaries: Summaries, **case: object) -> list[tables.Column]:
    """The inputs that matter most to one result."""
    rows = _inputs(summaries, case)
    scale = Scale.of([*rows["at_low"], *rows["at_high"]])
    return [
        tables.words("Input", rows["name"]),
        tables.Column("Share of the variance", [tables.Cell(_percent(share)) for share in rows["share"]]),
        *(
            tables.Column(
                f"{_title(summaries, str(case['measure']), scale)} when it is {end}",
                [tables.Cell(scale.number(value)) for value in rows[f"at_{end}"]],
            )
            for end in ("low", "high")
        ),
    ]


def tornado(summaries: Summaries, measure: str, horizon: int, discounted: bool, **case: str) -> Canvas:
    """How far each input moves one result."""
    view = {**case, "horizon": horizon, "discounted": discounted}
    rows = _inputs(summaries, view | {"measure": measure})
    rest, rows = rows[rows["at_low"].isna()], rows.dropna(subset="at_low")
    totals = as_gains(summaries.rows("summary", **view, disease=TOTAL)).set_index("measure")["value"]
    if measure == NET_BENEFIT:
        totals[measure] = summaries.settings["willingness_to_pay"] * totals["halys"] + totals["expenditure"]
    title = (
        f"{summaries.name(case['scenario'], case['population'])}: what matters most, "
        f"{summed_over(horizon, discounted)}, by the {ENGINE_NAMES[case['engine']]}"
    )
    figure, (panel,) = canvas(title, summaries.synthetic, 2.1 + 0.34 * len(rows))
    entries: list[tuple[Artist, str]] = []
    for end, percentile, colour in (("low", "2.5th", COLOURS[0]), ("high", "97.5th", COLOURS[1])):
        bars = panel.barh(range(len(rows)), rows[f"at_{end}"] - totals[measure], 0.7, totals[measure])
        for bar in bars:
            bar.set_color(colour)
        entries += [(bar, f"input at its {percentile} percentile") for bar in bars[:1]]
    _frame(panel, totals[measure], list(rows["name"]))
    shares = panel.secondary_yaxis("right")
    shares.set_yticks(range(len(rows)), [_percent(share) for share in rows["share"]], size=9)
    shares.tick_params(length=0)
    shares.spines["right"].set_visible(False)
    panel.set_title(f"Share of the variance (all else: {_percent(rest['share'].sum())})", loc="right", size=9)
    scale = Scale.of([totals[measure]])
    amounts(panel.xaxis, _title(summaries, measure, scale), 6)
    # The range can be too narrow for the usual three significant figures.
    panel.xaxis.set_major_formatter(lambda value, _: f"{value / scale.size:,.8g}".replace("-", MINUS))
    legend(panel, entries, 1.08)
    return figure


def _inputs(summaries: Summaries, case: dict[str, object]) -> pd.DataFrame:
    """One result's rows as gains, with their names. The smallest share a row."""
    rows = summaries.rows("sensitivity", **case)
    sign = GAINS[str(case["measure"])].sign if case["measure"] in GAINS else 1
    names = [TOGETHER.join(_name(summaries, it) for it in name.split(TOGETHER)) for name in rows["input"]]
    rows = rows.assign(name=names, at_low=sign * rows["at_low"], at_high=sign * rows["at_high"])
    if len(rest := rows[rows["input"] != UNEXPLAINED].iloc[MOST_ROWS:]) < 2:
        return rows
    others = pd.DataFrame({"name": [f"{len(rest)} others"], "share": [rest["share"].sum()]})
    return pd.concat([rows.iloc[:MOST_ROWS], others, rows.iloc[-1:]])


def _name(summaries: Summaries, key: str) -> str:
    """A change or an input in words, such as ``CHD: case fatality`` for ``chd.case_fatality``."""
    own = key.removeprefix("intervention.")
    target, _, rate = own.partition(".")
    if own.split()[0] == COST:
        return disease_name("intervention", {}) + own.removeprefix(COST)
    name = disease_name(target, summaries.labels)
    if own == key and rate in set(summaries.tables["summary"]["disease"].unique()):
        return f"{name}: relative risk of {disease_name(rate, summaries.labels)}"
    return f"{name}: {'' if own == key else 'change in '}{rate.replace('_', ' ')}" if rate else name


def _largest_first(rows: pd.DataFrame, column: str) -> list[str]:
    return list(
        rows["value"].abs().groupby(rows[column]).sum().sort_values(ascending=False, kind="stable").index
    )


def _merged(labels: dict[str, str], most: int = MOST_ROWS) -> dict[str, str]:
    """Give one label to all but the first few."""
    rest = list(labels)[most:]
    return labels | (dict.fromkeys(rest, f"{len(rest)} others") if len(rest) > 1 else {})


def _frame(panel: Axes, centre: float, names: list[str]) -> None:
    panel.use_sticky_edges = False
    panel.axvline(centre, color=INK, linewidth=0.8)
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x", color=PALE, linewidth=0.5)
    panel.set_yticks(range(len(names)), [wrapped(name, 44, 2) for name in names], parse_math=False)
    panel.set(axisbelow=True, ylim=(len(names) - 0.4, -0.6))


def _title(summaries: Summaries, measure: str, scale: Scale = UNSCALED) -> str:
    if measure == NET_BENEFIT:
        return scale.heading("Net monetary benefit", summaries.currency)
    return scale.heading(GAINS[measure].title, currency_of(measure, summaries.currency))


def _percent(share: float) -> str:
    """On the page, 0 means exactly zero."""
    return f"{share:.0%}" if share >= 0.01 else "<1%"
