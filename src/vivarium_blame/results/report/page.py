"""The self-contained HTML page, and its opening for notebooks."""

import base64
import json
from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from vivarium_blame.blame.comparison import VERDICTS
from vivarium_blame.results.report import baseline, drivers, figures, sentences, tables, words
from vivarium_blame.results.report.canvas import Canvas
from vivarium_blame.results.report.inequality import WhoGains
from vivarium_blame.results.report.verdict import verdict
from vivarium_blame.store.layouts import FORMAT_VERSION
from vivarium_blame.store.summaries import Summaries

MOST_ILLUSTRATED = 20
"""Past this many scenarios and populations, the rest get their tables but no figures."""


def page(summaries: Summaries) -> str:
    cases = sentences.cases(summaries)
    populations = list(dict.fromkeys(case["population"] for case in cases))
    return _render(
        "page.html.j2",
        summaries,
        details=[_detail(summaries, case, index < MOST_ILLUSTRATED) for index, case in enumerate(cases)],
        economics=[found for name in populations if (found := _economics(summaries, name))],
        slots=[found for name in populations if (found := _slots(summaries, name))],
        who_gains=[
            (found, index < MOST_ILLUSTRATED and (figure := found.figure()) and _embedded(figure))
            for index, found in enumerate(WhoGains.of_each_scenario(summaries))
        ],
        checks=list(_checks(summaries)),
        verdicts={
            name: text
            for name, text in VERDICTS.items()
            if name in set(summaries.tables["comparison"]["verdict"])
        },
        model=json.dumps(summaries.runs[0]["model"], indent=2, ensure_ascii=False),
        format_version=FORMAT_VERSION,
    )


def opening(summaries: Summaries) -> str:
    """The answer, the warnings and the totals, as a fragment of HTML."""
    return _render("opening.html.j2", summaries)


def _render(template: str, summaries: Summaries, **parts: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    cases = sentences.cases(summaries)
    rivals = [case for case in cases if case["population"] == cases[0]["population"]]
    return environment.get_template(template).render(
        summaries=summaries,
        words=words,
        answer=sentences.headline(summaries),
        rivals=len(rivals),
        engines=list(dict.fromkeys(words.ENGINE_NAMES[case["engine"]] for case in cases)),
        overview=tables.overview(summaries, cases),
        **parts,
    )


def _detail(summaries: Summaries, case: dict[str, str], illustrated: bool) -> dict[str, Any]:
    scenario, population = case["scenario"], case["population"]
    compared = summaries.rows("comparison", scenario=scenario, population=population)
    runs = [run for run in summaries.runs if (run["scenario"], run["population"]) == (scenario, population)]
    halys = {**case, "measure": "halys", "horizon": summaries.horizon, "discounted": False}
    return {
        "name": summaries.name(scenario, population),
        "engine": words.ENGINE_NAMES[case["engine"]],
        "answer": sentences.answer(summaries, case),
        "blame": illustrated
        and _embedded(figures.blame(summaries, scenario, population, summaries.horizon, False)),
        "by_year": illustrated and _embedded(figures.by_year(summaries, **case)),
        "by_disease": tables.by_disease(summaries, case),
        "changes": drivers.is_package(summaries, scenario, population)
        and _changes(summaries, case, illustrated),
        "inputs": len(summaries.rows("sensitivity", **halys)) and _inputs(summaries, halys, illustrated),
        "by_horizon": tables.by_horizon(summaries, case),
        "by_age_and_sex": tables.by_age_and_sex(summaries, case),
        "life_expectancy": tables.life_expectancy(summaries, case),
        "is_sum": not runs,
        "verdict": len(compared) and verdict(compared, summaries.labels),
        "comparison": len(compared) and tables.comparison(summaries, compared),
        "gaps": [gap for run in runs for gap in run["gaps"] if (compared["verdict"] == "structural").any()],
    }


def _changes(summaries: Summaries, case: dict[str, str], illustrated: bool) -> dict[str, Any]:
    names = case["scenario"], case["population"]
    return {
        "table": drivers.changes_table(summaries, *names),
        "figure": illustrated and _embedded(drivers.by_change(summaries, *names, summaries.horizon, False)),
    }


def _inputs(summaries: Summaries, result: dict[str, Any], illustrated: bool) -> dict[str, Any]:
    return {
        "table": drivers.inputs_table(summaries, **result),
        "figure": illustrated and _embedded(drivers.tornado(summaries, **result)),
    }


def _economics(summaries: Summaries, population: str) -> dict[str, Any] | None:
    rows = summaries.rows(
        "cost_effectiveness", population=population, horizon=summaries.horizon, discounted=True
    )
    if rows.empty:
        return None
    engine = rows["engine"].iloc[0]
    curves = summaries.rows("acceptability", engine=engine, population=population)
    return {
        "population": summaries.label(population),
        "engine": words.ENGINE_NAMES[engine],
        "table": tables.cost_effectiveness(summaries, engine, population),
        "plane": _embedded(figures.plane(summaries, population, engine)),
        "acceptability": len(curves) and _embedded(figures.acceptability(summaries, population, engine)),
    }


def _slots(summaries: Summaries, population: str) -> dict[str, Any] | None:
    rows = summaries.rows("reservations", population=population)
    if rows.empty:
        return None
    scenario = str(rows.groupby("scenario")["overflow"].sum().idxmax())
    by_cause = rows[rows["scenario"] == scenario].groupby("cause")[["overflow", "simulant_steps"]].sum()
    spilled = by_cause[by_cause["overflow"] > 0].sort_values("overflow", ascending=False, kind="stable")
    return {
        "name": summaries.name(scenario, population),
        "figure": _embedded(figures.reservations(summaries, scenario, population)),
        "steps": int(by_cause["simulant_steps"].max()),
        "overflows": [
            f"{words.disease_name(str(cause), summaries.labels)} in {count:,}"
            for cause, count in spilled["overflow"].items()
        ],
    }


def _checks(summaries: Summaries) -> Iterator[dict[str, Any]]:
    baselines = summaries.tables["baseline_check"].groupby(["scenario", "population"], sort=False)
    for (scenario, population), rows in baselines:
        yield {
            "name": summaries.name(str(scenario), str(population)),
            "tables": list(map(tables.from_text, baseline.as_text(rows, summaries.labels))),
            "on_remission": baseline.on_remission(rows),
        }


def _embedded(figure: Canvas) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(figure.render('svg')).decode()}"
