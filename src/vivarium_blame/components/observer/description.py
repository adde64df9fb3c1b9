"""Describing a simulation in its record: which scenario it is, and what its readers should know."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
from vivarium.engine import Component, Observer
from vivarium.engine.framework.time import get_time_stamp
from vivarium.public_health import DisabilityObserver

from vivarium_blame.components.configuration import is_ours, unseen
from vivarium_blame.components.tables.table_model import TableModel
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.io.nested import leaves, plain
from vivarium_blame.microsim.sampling.sample import allocate
from vivarium_blame.model.configuration.settings import BASELINE, Settings
from vivarium_blame.store import resolved
from vivarium_blame.store.record import Record
from vivarium_blame.store.resolved import UNSEEN_COMPONENTS

OVERSHOOT = 0.01
"""The share of a stock model's span by which it may pass its end without a warning."""

FOR_TABLES = ("by_change", "death_as_event", "exposure", "method", "starting_cases")
"""The ``blame`` keys that do nothing in a model of stock parts."""
STARTS_EMPTY = "Nobody is alive at the start, so life expectancy gained is for each person who enters."
NOT_FOCUSED = (
    "The sample is proportional, though blame.sampling is focused: added components may move the draws at "
    "which two lives differ, and a sample that missed those would understate its errors. For smaller errors, "
    "use more simulants or seeds, or say the same thing in the tables."
)
NO_BASELINE = (
    "The model has no intervention.scenario, so nothing says what its baseline is, and nothing is blamed. "
    "Under blame.baseline, write the configuration that switches the intervention off."
)


def describe(
    configuration: dict[str, Any], components: list[Component], settings: Settings, tables: TableModel | None
) -> Record:
    """A record that holds no results yet."""
    values = dict(leaves(configuration))
    wanted = dict(leaves(settings.baseline))
    for path in wanted.keys() - values.keys():
        if "baseline" in settings.model_fields_set:
            known = [".".join(map(str, keys)) for keys in values]
            raise BlameError(
                f"blame.baseline: the model has no key {'.'.join(path)}. {suggest('.'.join(path), known)}"
            )
    is_baseline = all(
        path in values and plain(values[path]) == plain(value) for path, value in wanted.items()
    )
    named = str(values.get(("intervention", "scenario"), BASELINE))
    scenario = BASELINE if is_baseline else "intervention" if named == BASELINE else named

    if configuration["population"]["population_size"] < 0:
        raise BlameError("population.population_size must be 0 or more.")
    if tables:
        added = [part.name for part in components if not is_ours(part)]
        record = Record.describing(tables.model, configuration, added)
        if named != BASELINE and wanted.get(("intervention", "scenario")) != BASELINE:
            raise BlameError(
                "blame.baseline: in a model of tables, it must hold intervention: {scenario: baseline}."
            )
        warnings = [*record.warnings, *_table_warnings(tables, components)]
        gaps = list(_gaps(tables, components))
        is_unfocused = tables.model.is_focused and not tables.population.is_focused(components)
        notes = [*record.notes, *([NOT_FOCUSED] if is_unfocused else [])]
        return replace(
            record, scenario=scenario, is_baseline=is_baseline, gaps=gaps, notes=notes, warnings=warnings
        )
    if settings.group is not None or not settings.births:
        raise BlameError(
            "Groups, blame.group and blame.births need a model of tables. For stock parts, use an artifact "
            "without groups, and split the blame with blame.by."
        )
    if settings.sampling == "focused" or settings.focus:
        raise BlameError(
            "blame.sampling and blame.focus need a model of tables. Remove them; for stock parts, "
            "blame.scoring: expected cuts the noise."
        )
    return Record(
        scenario=scenario,
        is_baseline=is_baseline,
        population=settings.population or "population",
        input_draw=values["input_data", "input_draw_number"],
        random_seed=values["randomness", "random_seed"],
        settings=plain(settings.model_dump()),
        model=resolved.of_components((part.name for part in components), configuration),
        synthetic=settings.synthetic,
        notes=[
            *_on_calendar(configuration["time"], settings),
            *([] if configuration["population"]["population_size"] else [STARTS_EMPTY]),
        ],
        warnings=[
            *([NO_BASELINE] if wanted.keys() - values.keys() else []),
            *_on_overshoot(configuration["time"]),
            *(
                f"blame.{key} acts only on a model of tables. Remove it."
                for key in FOR_TABLES
                if getattr(settings, key) != Settings.model_fields[key].default
            ),
            *_on_stratification(configuration["stratification"]["default"], settings),
        ],
        fingerprint={"inputs": ""},
        keyed_births=bool(values["randomness", "key_columns"]),
    )


def _on_calendar(time: dict[str, Any], settings: Settings) -> Iterator[str]:
    if (start := get_time_stamp(time["start"])).day_of_year == 1:
        return
    if settings.horizons:
        raise BlameError("blame.horizons count calendar years. Start the model on 1 January, or remove them.")
    yield f"Years and discounting follow the calendar, so the first has only the days from {start:%d %B}."


def _on_overshoot(time: dict[str, Any]) -> Iterator[str]:
    start, end = get_time_stamp(time["start"]), get_time_stamp(time["end"])
    steps = (end - start).days / time["step_size"]
    if math.ceil(steps - 1e-9) > steps * (1 + OVERSHOOT):
        last = start + pd.Timedelta(days=math.ceil(steps) * time["step_size"])
        fitting = math.ceil((end - start).days / max(round(steps), 1) * 1000) / 1000
        yield (
            f"The last step runs past time.end, to {last:%d %B %Y}, and counts in full. "
            f"A time.step_size of {fitting:g} would end on time."
        )


def _on_stratification(default: list[str], settings: Settings) -> Iterator[str]:
    """A warning of default stratifications that do not split the blame, unless ``blame.by`` is set."""
    unused = [name for name in default if name not in ("sex", "current_year", "event_year")]
    if unused and "by" not in settings.model_fields_set:
        yield (
            "stratification.default does not split the blame. To split it by the value with which each "
            f"simulant enters, set blame.by to [{', '.join(unused)}]; or set it to [] to leave it whole."
        )


def _gaps(tables: TableModel, components: list[Component]) -> Iterator[str]:
    if tables.model.is_linear:
        yield (
            "One draw takes rates as probabilities, which overstates deaths in long steps. "
            "Set randomness.rate_conversion_type to exponential to close this gap."
        )
    if foreign := unseen(components):
        yield f"{UNSEEN_COMPONENTS}: {', '.join(foreign)}."


def _table_warnings(tables: TableModel, components: list[Component]) -> Iterator[str]:
    model = tables.model
    if tables.population.is_focused(components):
        if counting := [p.name for p in components if isinstance(p, Observer) and p.name != "blame_observer"]:
            yield (
                f"Do not quote the results of {', '.join(counting)}: they count simulants without weights, "
                "and a focused sample is unlike the population. For them, use blame.sampling: proportional."
            )
    elif empty := int((allocate(model.simulants, model.population) == 0).sum()):
        yield (
            f"{empty} cohorts have no simulant, so the others stand for them. "
            f"Raise population.population_size to {len(model.population)} or more."
        )
    background, cohorts = model.world.other_causes, model.cohorts
    short = (background.columns["cost_alive"] < -1e-6) & cohorts.present
    # A large excess has had its warning from the checks between tables.
    if short.any() and not any("population's cost_alive" in it for it in model.tables.warnings):
        yield (
            f"The diseases' living costs pass the population's cost_alive at {cohorts.describe(short)}, so "
            "simulants without them have a negative cost. Check that cost_alive includes the diseases' costs."
        )
    if any(isinstance(part, DisabilityObserver) for part in components):
        yield "The stock DisabilityObserver leaves out the tables' disability. Use BlameObserver's HALYs."
