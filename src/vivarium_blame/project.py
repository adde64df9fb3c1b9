"""A new project: tables, their artifact, and a model and branches that run as they are."""

import textwrap
from pathlib import Path
from typing import Any

import yaml

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast import example as forecast_example
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.inputs.example import write_example
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.inputs.importers.gbd.export import EVERYTHING, Selection
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.io.files import atomic, write_text
from vivarium_blame.model.configuration.settings import BASELINE

MODEL, BRANCHES, ARTIFACT, INPUTS, FORECAST = (
    "model.yaml",
    "branches.yaml",
    "artifact.hdf",
    "inputs",
    "forecast",
)
DRAWS = 5
SYNTHETIC = "# The population is synthetic: every number in it is made up.\n"

MODEL_TEXT = """\
# Run it with: vivarium-blame run {model} -o out
{label}plugins:
  required:
    clock: {{controller: vivarium_blame.components.CalendarClock}}
    component_manager: {{controller: vivarium_blame.components.TableManager}}

components:
  vivarium_blame.components:
    - TableModel()
    - BlameObserver()

configuration:
  # After changing a table: vivarium-blame build {inputs} -o {artifact}
  input_data: {{artifact_path: {artifact}}}
  # Simulants. Results are scaled to the real population; four times as many halve the error.
  population: {{population_size: 100000}}
  randomness: {{random_seed: 0, rate_conversion_type: exponential}}
{sections}"""

COMMENTS = {
    "time": "Whole years, up to but not including the end. The step is in days: 30 is monthly.",
    "blame": "Focused sampling simulates those whom a scenario can reach. Discount rates are yearly.",
    "intervention": "The scenario to run, and those to choose from. Their numbers multiply rates.",
    "uncertainty": "Used when there is an input draw, as in a branches file; otherwise values are central.",
}

BRANCHES_TEXT = """\
# Run it with: vivarium-blame run {model} {branches} -o scenarios
# Each scenario runs at each draw and seed. {advice}
{label}{draws}random_seed_count: 1
branches:
{scenarios}"""


def create(folder: Path, source: Path | None, selection: Selection = EVERYTHING) -> Tables:
    """Write a project from the tables in ``source``, or else from the example. No file is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise BlameError(f"{folder} is a file. Name a new folder.")
    names = (INPUTS, FORECAST, ARTIFACT, BRANCHES, MODEL)
    if taken := [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]:
        raise BlameError(f"{folder} already holds {', '.join(taken)}. Name a new folder.")
    if not folder.exists():
        with atomic(folder) as scratch:
            return _write(scratch, source, selection)
    # A folder that is there already may be the current one, or hold other files, so it is filled in place.
    with atomic(folder / INPUTS) as scratch:
        staging = scratch / ".project"
        tables = _write(staging, source, selection)
        for path in (staging / INPUTS).iterdir():
            path.rename(scratch / path.name)
        (staging / INPUTS).rmdir()
        for name in names[1:]:
            (staging / name).rename(folder / name)
        staging.rmdir()
    return tables


def _write(folder: Path, source: Path | None, selection: Selection) -> Tables:
    if source is None:
        selection.refuse("there is no --inputs")
        fragment = write_example(folder / INPUTS)
    else:
        fragment = import_inputs(source, folder / INPUTS, selection)
    tables = build_artifact(folder / INPUTS, folder / ARTIFACT)
    forecast_example.write_example(folder / FORECAST)
    common = {"model": MODEL, "label": SYNTHETIC if tables.synthetic else ""}
    text = MODEL_TEXT.format(**common, inputs=INPUTS, artifact=ARTIFACT, sections=_sections(fragment))
    write_text(folder / MODEL, text)
    scenarios = [{"intervention": {"scenario": [BASELINE, *fragment["intervention"]["scenarios"]]}}]
    advice = "Five draws are a trial: intervals need hundreds."
    text = BRANCHES_TEXT.format(
        **common,
        branches=BRANCHES,
        advice=advice
        if tables.by_group[0].draws or "uncertainty" in fragment
        else "Add uncertainty before adding draws.",
        draws=_draws(tables, fragment),
        scenarios=_indented(scenarios),
    )
    write_text(folder / BRANCHES, text)
    return tables


def _sections(fragment: dict[str, Any]) -> str:
    sections = {
        "time": fragment["time"] | {"step_size": 365.25},
        "blame": {
            "sampling": "focused",
            "starting_cases": "by_risk",
            "discount": {"health": 0.03, "money": 0.03},
        }
        | fragment.get("blame", {}),
    }
    sections |= {name: keys for name, keys in fragment.items() if name not in sections}
    return "".join(
        (f"  # {COMMENTS[name]}\n" if name in COMMENTS else "") + _indented({name: keys})
        for name, keys in sections.items()
    )


def _draws(tables: Tables, fragment: dict[str, Any]) -> str:
    if offered := [set(draws.numbers) for group in tables.by_group for draws in group.draws.values()]:
        shared = set.intersection(*offered)
        return f"input_draws: {sorted(shared)[:DRAWS]}\n"
    return f"input_draw_count: {DRAWS if 'uncertainty' in fragment else 1}\n"


class _Dumper(yaml.SafeDumper):
    """A writer of YAML that spells repeated values out, so that each can be edited."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _indented(data: object) -> str:
    text = yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=104)
    return textwrap.indent(text, "  ")
