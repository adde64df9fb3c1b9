"""Reading and checking the section ``intervention.scenarios``."""

from collections.abc import Collection
from functools import partial
from typing import TypeVar

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.tables import RiskTables, Tables
from vivarium_blame.io.schema import mapping, parse
from vivarium_blame.model.baseline.groups import find_group
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.configuration.targets import parse_targets, rate_columns
from vivarium_blame.model.scenarios.changes import (
    CESSATION,
    EXPOSURE,
    AnyChange,
    ContinuousChange,
    OwnCost,
    PrevalenceScaling,
    Price,
    Reach,
    Scaling,
    ends_of,
)
from vivarium_blame.model.scenarios.scenario import Scenario, numbered

R = TypeVar("R", bound=Reach)


def parse_scenarios(data: object, tables: Tables, groups: Collection[str] = ()) -> dict[str, Scenario]:
    """All the model's scenarios, and the baseline."""
    valid = rate_columns(tables, without=("prevalence",))
    valid[ALL_CAUSES] = {
        rate: name for rate, name in valid[ALL_CAUSES].items() if not name.endswith("_death")
    }
    valid |= {name: {"incidence": "incidence", **valid[name]} for name in tables.acute_diseases}
    for name, risk in tables.risks.items():
        levers = [
            "prevalence",
            *(["price"] if risk.price_elasticity else []),
            *(t.name for t in risk.transitions),
        ]
        valid[name] = {lever: lever for lever in levers}
    valid |= {name: {EXPOSURE: EXPOSURE} for name in tables.continuous_risks}

    scenarios = {BASELINE: Scenario(BASELINE)}
    problems: list[str] = []
    for name, targets in mapping(data, "intervention.scenarios").items():
        key = f"intervention.scenarios.{name}"
        try:
            scenarios[name] = _parse_scenario(name, mapping(targets, key), key, valid, tables)
            _check_groups(scenarios[name], groups, key)
        except BlameError as error:
            problems += error.problems
    shown = [scenario.label or name for name, scenario in scenarios.items()]
    problems += [
        f"intervention.scenarios: several would be shown as '{label}'. Give each a label of its own."
        for label in dict.fromkeys(shown)
        if shown.count(label) > 1
    ]
    refuse(problems)
    return scenarios


def _parse_scenario(name: str, targets: dict, key: str, valid: dict, tables: Tables) -> Scenario:
    if name == BASELINE and targets:
        raise BlameError(f"{key}: the baseline is the inputs as they are. Give this scenario another name.")
    label = _pop_label(targets, key)
    listed = _listed(targets.pop("cost"), f"{key}.cost") if "cost" in targets else []
    costs = tuple(_parse_reach(OwnCost, value, place) for place, value in listed)
    continuous = {f"{key}.{risk}.{EXPOSURE}" for risk in tables.continuous_risks}
    changes = parse_targets(targets, key, valid, partial(_parse_changes, continuous))
    for (target, lever), of_lever in changes.items():
        if target in tables.risks and lever in ("prevalence", "price"):
            for place, change in numbered(f"{key}.{target}.{lever}", of_lever):
                _check_categories(change, tables.risks[target], place)
        if lever == "price" and (target, "prevalence") in changes:
            raise BlameError(f"{key}.{target} sets both price and prevalence. Keep one of them.")
    return Scenario(name, changes, costs, label)


def _pop_label(targets: dict, key: str) -> str:
    """Take out a scenario's label. A mapping under that key stays: it changes a disease of that name."""
    if isinstance(targets.get("label", {}), dict):
        return ""
    label = targets.pop("label")
    if not isinstance(label, str) or not label.strip():
        raise BlameError(f'{key}.label should be text, as in label: "Smoke-free by 2025".')
    return " ".join(label.split())


def _check_groups(scenario: Scenario, groups: Collection[str], key: str) -> None:
    for place, item in scenario.named_parts():
        for name in item.group:
            find_group(name, groups, f"{key}.{place}.group")


def _listed(value: object, key: str) -> list[tuple[str, object]]:
    """One change or cost, or a list of them, each with its place."""
    if not isinstance(value, list | tuple):
        return [(key, value)]
    if not value or (len(value) > 1 and not any(isinstance(item, dict) for item in value)):
        raise BlameError(
            f"{key} is {list(value)}, but each item of a list should say when or to whom it applies, as in "
            "[{scale: 0.9, end_year: 2025}, {scale: 0.8, start_year: 2025}]."
        )
    return list(numbered(key, value))


def _parse_changes(continuous: set[str], rate: str, value: object, key: str) -> tuple[AnyChange, ...]:
    """``continuous`` holds the keys of continuous exposures."""
    if key in continuous:
        if not isinstance(value, dict | list | tuple):
            raise BlameError(
                f"{key} is {value!r}, which does not say what to do. Write {{shift: -1}} to lower everyone's "
                "by 1, {scale: 0.9} to lower it by 10%, or {at_most: 25} or {at_least: 25} to set a limit."
            )
        return tuple(_parse_reach(ContinuousChange, item, place) for place, item in _listed(value, key))
    if rate == "price":
        return tuple(parse(Price, item, place) for place, item in _listed(value, key))
    schema = PrevalenceScaling if rate == "prevalence" else Scaling
    return tuple(
        _parse_reach(schema, item if isinstance(item, dict) else {"scale": item}, place)
        for place, item in _listed(value, key)
    )


def _parse_reach(schema: type[R], value: object, key: str) -> R:
    reach = parse(schema, value, key)
    if reach.uncertainty:
        reach.uncertainty.check_positive(f"{key}.uncertainty")
    return reach


def _check_categories(change: AnyChange, risk: RiskTables, key: str) -> None:
    categories = {state.category for state in risk.states}
    ends = ends_of(change, risk)
    for category in ends:
        if category is not None and category not in categories:
            raise BlameError(f"{key}: the risk has no category '{category}'. {suggest(category, categories)}")
    may_fall = not isinstance(change, PrevalenceScaling) or change.may_fall
    if ends.category is None or (ends.to is None and may_fall):
        raise BlameError(
            f"{key}: no single transition named '{CESSATION}' shows who is exposed and where they go. "
            "Add one, or write prevalence: {scale: ..., category: ..., to: ...}."
        )
    for word, other in (("to", ends.to), ("from", ends.source)):
        if other == ends.category:
            raise BlameError(f"{key}: 'category' and '{word}' are both '{other}'. Name another for '{word}'.")
    if (
        isinstance(change, PrevalenceScaling)
        and change.source
        and change.scale <= 1
        and not change.uncertainty
    ):
        raise BlameError(f"{key}: 'from' is for a rise. In a fall, 'category' is the one that people leave.")
