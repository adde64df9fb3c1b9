"""Checking a branch without running it, to refuse a bad one early and to learn what it is."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.io.nested import merged
from vivarium_blame.io.schema import Section, parse
from vivarium_blame.model.configuration.vivarium_keys import InputData, Population, Randomness, Time
from vivarium_blame.model.model import Model
from vivarium_blame.runner.jobs import Checked
from vivarium_blame.runner.specification import artifact_of
from vivarium_blame.store.record import Record

PACKAGE = "vivarium_blame.components"
TABLES_ALONE = {
    "plugins": {
        "required": {
            "clock": {"controller": f"{PACKAGE}.CalendarClock"},
            "component_manager": {"controller": f"{PACKAGE}.TableManager"},
        }
    },
    "components": {PACKAGE: ["TableModel()", "BlameObserver()"]},
}
OWN_SECTIONS = {"blame", "intervention", "mortality_trends", "net_transitions", "uncertainty"}
VIVARIUMS_SECTIONS: dict[str, type[Section]] = {
    "input_data": InputData,
    "population": Population,
    "randomness": Randomness,
    "time": Time,
}


def check(
    specification: dict[str, Any], overrides: dict[str, Any], place: str, is_simulated: bool = True
) -> Checked:
    """Problems are said to be at ``place``.

    Importing Vivarium takes longer than solving a life table. So it is left out if nothing is simulated, the
    model holds nothing that only Vivarium can judge, and there is no problem to explain.
    """
    if not is_simulated and TABLES_ALONE.items() <= specification.items():
        with suppress(BlameError, OSError):
            if checked := _check_tables(merged(specification["configuration"], overrides)):
                return checked
    from vivarium_blame.runner.setting_up import set_up

    return set_up(specification, overrides, place)


def _check_tables(configuration: dict[str, Any]) -> Checked | None:
    """None if the configuration has a key that the life table does not read."""
    artifact = artifact_of(configuration)
    if artifact is None or configuration.keys() - OWN_SECTIONS - VIVARIUMS_SECTIONS.keys():
        return None
    resolved = configuration | {
        name: parse(schema, configuration.get(name, {})).model_dump()
        for name, schema in VIVARIUMS_SECTIONS.items()
    }
    resolved["input_data"]["artifact_path"] = str(artifact)
    model = Model.from_configuration(configuration, load_tables(artifact))
    if merged(resolved, configuration) != resolved or "baseline" in model.settings.model_fields_set:
        return None
    record = Record.describing(
        model, {"components": ["blame_observer", "table_model"], "configuration": resolved}
    )
    closed_form = None if record.is_baseline else estimate_closed_form(model)
    return Checked(replace(record, closed_form=closed_form), model, frozenset(), [])
