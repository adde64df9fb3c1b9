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


def page(contents: Summaries) -> str:
    cases = sentences.cases(contents)
    populations = list(dict.fromkeys(case["population"] for case in cases))
    return _render(
        "page.html.j2",
        contents,
        details=[_detail(contents, case, index < MOST_ILLUSTRATED) for index, case in enumerate(cases)],
        economics=[found for name in populations if (found := _economics(contents, name))],
        slots=[found for name in populations if (found := _slots(contents, name))],
        who_gains=[
            (found, index < MOST_ILLUSTRATED and (figure := found.figure()) and _embedded(figure))
            for index, found in enumerate(WhoGains.of_each_scenario(contents))
        ],
        checks=list(_checks(contents)),
        verdicts={
            name: text
            for name, text in VERDICTS.items()
            if name in set(contents.tables["comparison"]["verdict"])
        },
        model=json.dumps(contents.runs[0]["model"], indent=2, ensure_ascii=False),
        format_version=FORMAT_VERSION,
    )


def opening(contents: Summaries) -> str:
    """The answer, the warnings and the totals, as a fragment of HTML."""
    return _render("opening.html.j2", contents)


def _render(template: str, contents: Summaries, **parts: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    cases = sentences.cases(contents)
    rivals = [case for case in cases if case["population"] == cases[0]["population"]]
    return environment.get_template(template).render(
        contents=contents,
        words=words,
        answer=sentences.headline(contents),
        rivals=len(rivals),
        engines=list(dict.fromkeys(words.ENGINE_NAMES[case["engine"]] for case in cases)),
        overview=tables.overview(contents, cases),
        **parts,
    )


def _detail(contents: Summaries, case: dict[str, str], illustrated: bool) -> dict[str, Any]:
    scenario, population = case["scenario"], case["population"]
    compared = contents.rows("comparison", scenario=scenario, population=population)
    runs = [run for run in contents.runs if (run["scenario"], run["population"]) == (scenario, population)]
    halys = {**case, "measure": "halys", "horizon": contents.horizon, "discounted": False}
    return {
        "name": contents.name(scenario, population),
        "engine": words.ENGINE_NAMES[case["engine"]],
        "answer": sentences.answer(contents, case),
        "blame": illustrated
        and _embedded(figures.blame(contents, scenario, population, contents.horizon, False)),
        "by_year": illustrated and _embedded(figures.by_year(contents, **case)),
        "by_disease": tables.by_disease(contents, case),
        "changes": drivers.is_package(contents, scenario, population)
        and _changes(contents, case, illustrated),
        "inputs": len(contents.rows("sensitivity", **halys)) and _inputs(contents, halys, illustrated),
        "by_horizon": tables.by_horizon(contents, case),
        "by_age_and_sex": tables.by_age_and_sex(contents, case),
        "life_expectancy": tables.life_expectancy(contents, case),
        "is_sum": not runs,
        "verdict": len(compared) and verdict(compared, contents.labels),
        "comparison": len(compared) and tables.comparison(contents, compared),
        "gaps": [gap for run in runs for gap in run["gaps"] if (compared["verdict"] == "structural").any()],
    }


def _changes(contents: Summaries, case: dict[str, str], illustrated: bool) -> dict[str, Any]:
    names = case["scenario"], case["population"]
    return {
        "table": drivers.changes_table(contents, *names),
        "figure": illustrated and _embedded(drivers.by_change(contents, *names, contents.horizon, False)),
    }


def _inputs(contents: Summaries, result: dict[str, Any], illustrated: bool) -> dict[str, Any]:
    return {
        "table": drivers.inputs_table(contents, **result),
        "figure": illustrated and _embedded(drivers.tornado(contents, **result)),
    }


def _economics(contents: Summaries, population: str) -> dict[str, Any] | None:
    rows = contents.rows(
        "cost_effectiveness", population=population, horizon=contents.horizon, discounted=True
    )
    if rows.empty:
        return None
    engine = rows["engine"].iloc[0]
    curves = contents.rows("acceptability", engine=engine, population=population)
    return {
        "population": contents.label(population),
        "engine": words.ENGINE_NAMES[engine],
        "table": tables.cost_effectiveness(contents, engine, population),
        "plane": _embedded(figures.plane(contents, population, engine)),
        "acceptability": len(curves) and _embedded(figures.acceptability(contents, population, engine)),
    }


def _slots(contents: Summaries, population: str) -> dict[str, Any] | None:
    rows = contents.rows("reservations", population=population)
    if rows.empty:
        return None
    scenario = str(rows.groupby("scenario")["overflow"].sum().idxmax())
    by_cause = rows[rows["scenario"] == scenario].groupby("cause")[["overflow", "simulant_steps"]].sum()
    spilled = by_cause[by_cause["overflow"] > 0].sort_values("overflow", ascending=False, kind="stable")
    return {
        "name": contents.name(scenario, population),
        "figure": _embedded(figures.reservations(contents, scenario, population)),
        "steps": int(by_cause["simulant_steps"].max()),
        "overflows": [
            f"{words.disease_name(str(cause), contents.labels)} in {count:,}"
            for cause, count in spilled["overflow"].items()
        ],
    }


def _checks(contents: Summaries) -> Iterator[dict[str, Any]]:
    baselines = contents.tables["baseline_check"].groupby(["scenario", "population"], sort=False)
    for (scenario, population), rows in baselines:
        yield {
            "name": contents.name(str(scenario), str(population)),
            "tables": list(map(tables.from_text, baseline.as_text(rows, contents.labels))),
            "on_remission": baseline.on_remission(rows),
        }


def _embedded(figure: Canvas) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(figure.render('svg')).decode()}"
