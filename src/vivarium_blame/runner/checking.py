"""Checking a branch without running it, to refuse a bad one early and to learn what it is."""

from typing import Any

from vivarium_blame.blame.engines import LIFETABLE
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.io.nested import merged
from vivarium_blame.model.model import Model
from vivarium_blame.runner.jobs import Checked
from vivarium_blame.runner.specification import artifact_of
from vivarium_blame.store.record import Record
from vivarium_blame.store.resolved import VIVARIUMS_SECTIONS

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


def check(
    specification: dict[str, Any], overrides: dict[str, Any], place: str, is_simulated: bool = True
) -> Checked:
    """Check a model under some overrides. Problems are said to be at ``place``.

    Tables are always checked by making their ``Model``, describing it and solving its life table. Vivarium
    takes longer than that to import, so it is set up around those steps only if it has something to judge.
    """
    configuration = merged(specification["configuration"], overrides)
    artifact = artifact_of(configuration)
    is_of_tables = TABLES_ALONE.items() <= specification.items() and _life_table_reads_all(configuration)
    try:
        if is_simulated or not (is_of_tables and artifact and artifact.is_file()):
            from vivarium_blame.runner.setting_up import set_up

            return set_up(specification, overrides)
        model = Model.from_configuration(configuration, load_tables(artifact))
        return Checked(Record.describing(model, configuration).with_life_tables(model, [LIFETABLE]), model)
    except BlameError as error:
        raise BlameError(*(f"{place}: {problem}" for problem in error.problems)) from error.__cause__


def _life_table_reads_all(configuration: dict[str, Any]) -> bool:
    """Whether no key is for Vivarium or the observer alone, and the dates need none of their defaults."""
    for name in configuration.keys() - OWN_SECTIONS:
        section, schema = configuration[name], VIVARIUMS_SECTIONS.get(name)
        read = {*schema.model_fields, *["artifact_path"] * (name == "input_data")} if schema else set()
        if not isinstance(section, dict) or section.keys() - read:
            return False
    dates = [configuration.get("time", {}).get(name) for name in ("start", "end")]
    has_years = all(isinstance(date, dict) and "year" in date for date in dates)
    return has_years and "baseline" not in configuration["blame"]
