"""The tables of the page and the screen, as text that is ready to show."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from vivarium_blame.blame.engines import ENGINE_NAMES, MICROSIM
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import MEASURES, Measure, Place
from vivarium_blame.results.economics import DOMINANT, DOMINATED
from vivarium_blame.results.report.selection import Selection
from vivarium_blame.results.report.words import (
    TOO_FEW,
    UNKNOWN,
    Scale,
    amount,
    as_worded,
    between,
    summed_over,
)
from vivarium_blame.store.summaries import Summaries

DAYS = 365.25


class Cell(NamedTuple):
    """A cell's text, and any ``detail`` to show with it, such as an interval."""

    text: str
    detail: str = ""


class Column(NamedTuple):
    """One column of a table."""

    heading: str
    cells: list[Cell]
    numeric: bool = True


def words(heading: str, texts: Iterable[str]) -> Column:
    return Column(heading, [Cell(text) for text in texts], numeric=False)


def numbers(title: str, rows: pd.DataFrame, currency: str = "") -> Column:
    """A column of the rows' ``value``, with their intervals if they have ``lower`` and ``upper``."""
    scale = Scale.of(rows["value"])
    rows = rows.reindex(columns=["value", "lower", "upper", "monte_carlo_error"], fill_value=0).astype(float)
    is_thin = rows["value"].notna() & rows["lower"].isna() & (rows["monte_carlo_error"] != 0)
    cells = [
        Cell(scale.number(value), TOO_FEW if thin else scale.interval(lower, upper))
        for (value, lower, upper, _), thin in zip(rows.to_numpy(), is_thin, strict=True)
    ]
    return Column(scale.heading(title, currency), cells)


def of_measures(
    selection: Selection, rows: pd.DataFrame, keys: pd.DataFrame, measures: Iterable[Measure] | None = None
) -> list[Column]:
    """A column for each measure that the ``rows`` have, with a cell for each row of ``keys``."""
    rows, currency = as_worded(rows), selection.summaries.currency
    return [
        numbers(measure.wording.title, keys.merge(found, how="left"), currency * measure.is_money)
        for measure in measures or selection.measures(Place.TABLES)
        if len(found := rows[rows["measure"] == measure.name])
    ]


def from_text(table: pd.DataFrame) -> list[Column]:
    """A table of text by name, whose columns are a title and a heading."""
    columns = (Column(": ".join(key), list(map(Cell, table[key]))) for key in table.columns)
    return [words("", table.index), *columns]


def overview(everything: Sequence[Selection]) -> list[Column]:
    """The totals of each scenario and population."""
    first = everything[0]
    keys = pd.DataFrame(
        [{key: getattr(it, key) for key in ("scenario", "population", "engine")} for it in everything]
    )
    rows = first.rows("summary", disease=TOTAL, **dict.fromkeys(keys.columns))
    return [words("Scenario", (it.name for it in everything)), *of_measures(first, rows, keys)]


def by_disease(selection: Selection) -> tuple[list[Column], str]:
    """The diseases that are blamed and then the total, and a sentence that names the others."""
    rows = selection.rows("summary")
    blamed, on_the_rest = selection.split_diseases(rows)
    keys = pd.DataFrame({"disease": [*blamed, TOTAL]})
    names = words("Disease", map(selection.disease, keys["disease"]))
    return [names, *of_measures(selection, rows, keys)], on_the_rest


def by_horizon(selection: Selection) -> list[Column]:
    rows = selection.rows("summary", disease=TOTAL, horizon=None, discounted=None)
    keys = rows[["horizon", "discounted"]].drop_duplicates()
    shown = {
        it for years in keys["horizon"] for it in replace(selection, horizon=years).measures(Place.TABLES)
    }
    return [
        words("Horizon", (summed_over(*key) for key in keys.itertuples(index=False))),
        *of_measures(selection, rows, keys, (it for it in MEASURES.values() if it in shown)),
    ]


def by_age_and_sex(selection: Selection) -> list[Column]:
    rows = as_worded(selection.rows("by_age_and_sex"))
    sums = rows.groupby(["measure", "sex", "age_group"], sort=False)["value"].sum()
    columns = [words("Age", rows["age_group"].unique())]
    for measure in selection.leading:
        scale = Scale.of(sums[measure.name])
        for sex, values in sums[measure.name].groupby("sex"):
            columns.append(scaled(f"{selection.heading(measure, scale)}, {sex}", values, scale))
    return columns


def life_expectancy(selection: Selection) -> list[Column]:
    rows = selection.rows("life_expectancy")
    days = rows.assign(**{name: rows[name] * DAYS for name in ("value", "lower", "upper")})
    return [
        words("Over", rows["over"].unique()),
        *(
            numbers(f"{expectancy(str(name))} gained (days)", it)
            for name, it in days.groupby("measure", sort=False)
        ),
    ]


def comparison(selection: Selection, measure: Measure) -> list[Column]:
    """Each engine's blame in one measure, with the best engine first, where any finds a change."""
    verdicts = selection.rows("comparison", measure=measure.name).set_index("disease")["verdict"]
    rows = as_worded(selection.rows("summary", engine=None))
    order, rows = selection.split_diseases(rows)[0], rows[rows["measure"] == measure.name]
    order = [*(name for name in order if verdicts.get(name) != "both zero"), TOTAL]
    scale = Scale.of(rows["value"])
    columns = [words(selection.heading(measure, scale), map(selection.disease, order))]
    for engine in selection.engines:
        found = rows[rows["engine"] == engine].set_index("disease").reindex(order)
        cells = [
            Cell(scale.number(value), scale.error(error) if engine == MICROSIM else "")
            for value, error in found[["value", "monte_carlo_error"]].to_numpy()
        ]
        columns.append(Column(ENGINE_NAMES[engine].capitalize(), cells))
        if engine == MICROSIM:
            columns.append(words("Its verdict", verdicts.reindex(order).fillna(UNKNOWN)))
    return columns


def cost_effectiveness(selection: Selection) -> list[Column]:
    """All the scenarios of a population, from the fewest HALYs up."""
    summaries = selection.summaries
    rows = selection.rows("cost_effectiveness", scenario=None).sort_values("halys", kind="stable")
    totals, records = selection.rows("summary", scenario=None, disease=TOTAL), rows.to_dict("records")
    weighed = (measure for measure in MEASURES.values() if measure.name in rows)
    columns = [
        words("Scenario", map(summaries.scenario_label, rows["scenario"])),
        *of_measures(selection, totals, rows[["scenario"]], weighed),
        Column("Cost per HALY, against the baseline", [_ratio(row, summaries.currency) for row in records]),
    ]
    if len(rows) > 1:
        columns.append(Column("Among all options", [_standing(row, summaries) for row in records], False))
    benefit = rows[[f"net_monetary_benefit{end}" for end in ("", "_lower", "_upper")]]
    if benefit.notna().any(axis=None):
        benefit = benefit.set_axis(["value", "lower", "upper"], axis=1)
        columns.append(numbers("Net monetary benefit", benefit, summaries.currency))
    return columns


def scaled(heading: str, values: Iterable[float], scale: Scale) -> Column:
    return Column(heading, [Cell(scale.number(value)) for value in values])


def expectancy(name: str) -> str:
    """The title of a kind of life expectancy."""
    return name.replace("_adjusted", "-adjusted").replace("_", " ").capitalize()


def _ratio(row: Mapping[Hashable, Any], currency: str) -> Cell:
    if pd.isna(row["cost_per_haly"]):
        meanings = {DOMINANT: "no worse in health or cost", DOMINATED: "no better in health or cost"}
        return Cell(row["versus_baseline"], meanings.get(row["versus_baseline"], ""))
    interval = between(amount(row["cost_per_haly_lower"]), amount(row["cost_per_haly_upper"]))
    return Cell(
        amount(row["cost_per_haly"], currency), "saved per HALY lost" if row["halys"] < 0 else interval
    )


def _standing(row: Mapping[Hashable, Any], summaries: Summaries) -> Cell:
    price = amount(row["incremental_cost_per_haly"], summaries.currency)
    step = row["next_best"] and f"{price} per HALY over {summaries.scenario_label(row['next_best'])}"
    return Cell(row["frontier"] or UNKNOWN, step)
