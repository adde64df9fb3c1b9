"""The page's tables, as text that is ready to show."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.results.economics import DOMINANT, DOMINATED
from vivarium_blame.results.intervals import EXPECTANCIES
from vivarium_blame.results.report.words import (
    GAINS,
    HEADLINES,
    UNKNOWN,
    Scale,
    amount,
    as_gains,
    between,
    currency_of,
    disease_name,
    ranked,
    summed_over,
)
from vivarium_blame.store.summaries import Summaries

DAYS = 365.25


class Cell(NamedTuple):
    """A cell's text, and any ``detail`` to show below it, such as an interval."""

    text: str
    detail: str = ""


class Column(NamedTuple):
    """One column of a table on the page."""

    heading: str
    cells: list[Cell]
    numeric: bool = True


def words(heading: str, texts: Iterable[str]) -> Column:
    return Column(heading, [Cell(text) for text in texts], numeric=False)


def numbers(
    title: str, rows: pd.DataFrame, currency: str = "", value: str = "value", prefix: str = ""
) -> Column:
    """Values, over their intervals if the rows have ``lower`` and ``upper`` after this prefix."""
    scale = Scale.of(rows[value])
    limits = rows.reindex(columns=[value, f"{prefix}lower", f"{prefix}upper"]).to_numpy(float)
    return Column(
        scale.heading(title, currency),
        [Cell(scale.number(v), scale.interval(low, high)) for v, low, high in limits],
    )


def from_text(table: pd.DataFrame) -> list[Column]:
    """A table of text by name, whose columns are a title and a heading."""
    columns = (Column(": ".join(key), list(map(Cell, table[key]))) for key in table.columns)
    return [words("", table.index), *columns]


def overview(summaries: Summaries, cases: Sequence[dict[str, str]]) -> list[Column]:
    keys = pd.DataFrame(cases)
    rows = summaries.rows("summary", disease=TOTAL, horizon=summaries.horizon, discounted=False)
    names = [words("Scenario", keys["scenario"])]
    if summaries.several_populations:
        names.append(words("Population", map(summaries.label, keys["population"])))
    return [*names, *gains(summaries, rows, keys)]


def by_disease(summaries: Summaries, case: dict[str, str]) -> list[Column]:
    rows = summaries.rows("summary", **case, horizon=summaries.horizon, discounted=False)
    order = [*ranked(rows), TOTAL]
    return [_diseases(summaries, order), *gains(summaries, rows, pd.DataFrame({"disease": order}))]


def by_horizon(summaries: Summaries, case: dict[str, str]) -> list[Column]:
    rows = summaries.rows("summary", **case, disease=TOTAL)
    keys = rows[["horizon", "discounted"]].drop_duplicates()
    names = [summed_over(*key) for key in keys.itertuples(index=False)]
    return [words("Horizon", names), *gains(summaries, rows, keys)]


def by_age_and_sex(summaries: Summaries, case: dict[str, str]) -> list[Column]:
    rows = as_gains(summaries.rows("by_age_and_sex", **case))
    sums = rows.groupby(["measure", "sex", "age_group"], sort=False)["value"].sum()
    columns = [words("Age", rows["age_group"].unique())]
    for measure in (measure for measure in HEADLINES if measure in sums.index):
        scale, currency = Scale.of(sums[measure]), currency_of(measure, summaries.currency)
        for sex, values in sums[measure].groupby("sex"):
            heading = f"{scale.heading(GAINS[measure].title, currency)}, {sex}"
            columns.append(Column(heading, [Cell(scale.number(value)) for value in values]))
    return columns


def life_expectancy(summaries: Summaries, case: dict[str, str]) -> list[Column]:
    rows = summaries.rows("life_expectancy", **case)
    days = rows.assign(**{name: rows[name] * DAYS for name in ("value", "lower", "upper")})
    titles = ("Days of life gained", "Health-adjusted days gained")
    return [
        words("Over", rows["over"].unique()),
        *(
            numbers(title, days[days["measure"] == name])
            for title, name in zip(titles, EXPECTANCIES.values(), strict=True)
        ),
    ]


def comparison(summaries: Summaries, rows: pd.DataFrame) -> list[Column]:
    """Deaths and HALYs, for the diseases in which either engine finds any."""
    rows = as_gains(rows[(rows["horizon"] == summaries.horizon) & ~rows["discounted"]])
    rows = rows[rows["measure"].isin(["deaths", "halys"])]
    reached = set(rows["disease"][rows["verdict"] != "both zero"])
    order = [*(name for name in ranked(rows.assign(value=rows["closed_form"])) if name in reached), TOTAL]
    columns = [_diseases(summaries, order)]
    for measure, found in rows.groupby("measure"):
        found = found.set_index("disease").reindex(order)
        scale = Scale.of([*found["closed_form"], *found["microsim"]])
        counts = zip(found["microsim"], found["standard_error"], strict=True)
        columns += [
            Column(
                f"{scale.heading(GAINS[str(measure)].title)}: life table",
                [Cell(scale.number(v)) for v in found["closed_form"]],
            ),
            Column(
                "Micro\N{SOFT HYPHEN}simulation",
                [Cell(scale.number(v), scale.error(e)) for v, e in counts],
            ),
            words("Verdict", found["verdict"]),
        ]
    return columns


def cost_effectiveness(summaries: Summaries, engine: str, population: str) -> list[Column]:
    view = {"engine": engine, "population": population, "horizon": summaries.horizon, "discounted": True}
    rows = summaries.rows("cost_effectiveness", **view).sort_values("halys", kind="stable")
    totals = summaries.rows("summary", **view, disease=TOTAL)
    records = rows.to_dict("records")
    columns = [
        words("Scenario", rows["scenario"]),
        *gains(summaries, totals[totals["measure"].isin(["halys", "expenditure"])], rows[["scenario"]]),
        Column("Cost per HALY, against the baseline", [_ratio(row, summaries.currency) for row in records]),
    ]
    if len(rows) > 1:
        columns.append(
            Column(
                "Among all options", [_standing(row, summaries.currency) for row in records], numeric=False
            )
        )
    if rows["net_monetary_benefit"].notna().any():
        columns.append(
            numbers(
                "Net monetary benefit",
                rows,
                summaries.currency,
                "net_monetary_benefit",
                "net_monetary_benefit_",
            )
        )
    return columns


def _diseases(summaries: Summaries, names: list[str]) -> Column:
    return words("Disease", (disease_name(name, summaries.labels) for name in names))


def _ratio(row: Mapping[Hashable, Any], currency: str) -> Cell:
    if pd.isna(row["cost_per_haly"]):
        meanings = {DOMINANT: "no worse in health or cost", DOMINATED: "no better in health or cost"}
        return Cell(row["versus_baseline"], meanings.get(row["versus_baseline"], ""))
    interval = between(amount(row["cost_per_haly_lower"]), amount(row["cost_per_haly_upper"]))
    return Cell(
        amount(row["cost_per_haly"], currency), "saved per HALY lost" if row["halys"] < 0 else interval
    )


def _standing(row: Mapping[Hashable, Any], currency: str) -> Cell:
    step = f"{amount(row['incremental_cost_per_haly'], currency)} per HALY over {row['next_best']}"
    return Cell(row["frontier"] or UNKNOWN, step if row["next_best"] else "")


def gains(summaries: Summaries, rows: pd.DataFrame, keys: pd.DataFrame) -> list[Column]:
    rows = as_gains(rows)
    return [
        numbers(gain.title, keys.merge(found, how="left"), currency_of(measure, summaries.currency))
        for measure, gain in GAINS.items()
        if len(found := rows[rows["measure"] == measure])
    ]
