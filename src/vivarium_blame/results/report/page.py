"""The self-contained HTML page, and its opening for notebooks."""

import base64
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from vivarium_blame.blame.comparison import VERDICTS
from vivarium_blame.blame.engines import ENGINE_NAMES
from vivarium_blame.results.report import baseline, drivers, figures, sentences, tables, words
from vivarium_blame.results.report.canvas import Canvas
from vivarium_blame.results.report.inequality import WhoGains
from vivarium_blame.results.report.selection import Selection, selections
from vivarium_blame.store.layouts import FORMAT_VERSION
from vivarium_blame.store.summaries import Summaries

MOST_ILLUSTRATED = 20
"""Past this many scenarios and populations, the rest get their tables but no figures."""


def page(summaries: Summaries) -> str:
    """The whole of ``report.html``."""
    everything = selections(summaries)
    populations: dict[str, list[Selection]] = {}
    for selection in everything:
        populations.setdefault(selection.population, []).append(selection)
    verdicts = set(summaries.tables["comparison"]["verdict"])
    return _render(
        "page.html.j2",
        everything,
        economics=[found for rivals in populations.values() if (found := _economics(rivals))],
        slots=[found for rivals in populations.values() if (found := _slots(rivals[0]))],
        who_gains=WhoGains.of_each_scenario(summaries),
        baselines=list(_baselines(summaries)),
        verdicts={name: text for name, text in VERDICTS.items() if name in verdicts},
        model=json.dumps(summaries.runs[0]["model"], indent=2, ensure_ascii=False),
        format_version=FORMAT_VERSION,
        most_illustrated=MOST_ILLUSTRATED,
    )


def opening(summaries: Summaries) -> str:
    """The answer, the warnings and the totals, as a fragment of HTML."""
    return _render("opening.html.j2", selections(summaries))


def _render(template: str, everything: list[Selection], **parts: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"drivers": drivers, "figures": figures, "sentences": sentences, "tables": tables}
    environment.globals |= {"words": words, "engine_names": ENGINE_NAMES, "embedded": _embedded}
    environment.globals |= {
        "selections": everything,
        "best": everything[0],
        "summaries": everything[0].summaries,
    }
    return environment.get_template(template).render(parts)


def _economics(rivals: list[Selection]) -> dict[str, Any] | None:
    """The cost-effectiveness of one population's scenarios, if they have costs."""
    selection = replace(rivals[0], discounted=True)
    if not (points := len(selection.rows("plane", scenario=None))):
        return None
    return {
        "selection": selection,
        "without_cost": [it.name for it in rivals if not sentences.has_own_cost(it)],
        "are_rivals": len(rivals) > 1,
        "has_plane": points > 1,  # One point would say no more than the table.
        "has_curves": len(selection.rows("acceptability", scenario=None)) > 0,
    }


def _slots(selection: Selection) -> dict[str, Any] | None:
    """The slots of the population's scenario in which they overflowed most."""
    rows = selection.rows("reservations", scenario=None)
    if rows.empty:
        return None
    selection = replace(selection, scenario=str(rows.groupby("scenario")["overflow"].sum().idxmax()))
    by_cause = selection.rows("reservations").groupby("cause")[["overflow", "simulant_steps"]].sum()
    spilled = by_cause["overflow"][by_cause["overflow"] > 0]
    return {
        "selection": selection,
        "steps": int(by_cause["simulant_steps"].max()),
        "overflows": [f"{selection.disease(it)} in {spilled[it]:,}" for it in words.largest_first(spilled)],
    }


def _baselines(summaries: Summaries) -> Iterator[dict[str, Any]]:
    """The check of each baseline."""
    baselines = summaries.tables["baseline_check"].groupby(["scenario", "population"], sort=False)
    for (scenario, population), rows in baselines:
        yield {
            "name": summaries.name(str(scenario), str(population)),
            "tables": list(map(tables.from_text, baseline.as_text(rows, summaries.labels))),
            "on_remission": baseline.on_remission(rows),
        }


def _embedded(figure: Canvas) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(figure.render('svg')).decode()}"
