"""A model's file, read once, so that editing it cannot change a run that has begun."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.artifact import tables_if_ours
from vivarium_blame.io.nested import flatten, merged
from vivarium_blame.io.schema import mapping, parse
from vivarium_blame.io.yaml_file import read_yaml
from vivarium_blame.model.configuration.vivarium_keys import Date

SECTIONS = ("plugins", "components", "configuration")


def read_specification(path: Path, configuration: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The model under ``configuration``, with an absolute artifact, and running no baseline of its own."""
    data = read_yaml(path)
    refuse(
        f"{path}: '{name}' is not a section of a model. {suggest(name, SECTIONS)}"
        for name in data
        if name not in SECTIONS
    )
    sections = {name: mapping(data.get(name), f"{path}, {name}") for name in SECTIONS}
    # A heading whose keys are all commented out holds nothing.
    own = {name: keys for name, keys in sections["configuration"].items() if keys is not None}
    for name, day in mapping(own.get("time"), f"{path}, time").items():
        if name in ("start", "end") and not isinstance(day, dict):
            parse(Date, str(day), f"time.{name}", file=path)  # Vivarium's own refusal shows no form to write.
    own = with_absolute_artifact(as_plain_data(own, f"{path}, configuration"), path.parent)
    given = mapping(as_plain_data(configuration, "configuration"), "configuration")
    layered = merged(own, with_absolute_artifact(given, Path.cwd()))
    mapping(layered.get("blame"), f"{path}, blame")
    return sections | {"configuration": merged(layered, {"blame": {"run_baseline": False}})}


def with_absolute_artifact(configuration: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A configuration whose artifact's path, if relative, is taken from ``folder``."""
    if (given := artifact_of(configuration)) is None or given.is_absolute():
        return configuration
    return merged(configuration, {"input_data": {"artifact_path": str((folder / given).resolve())}})


def artifact_of(configuration: dict[str, Any]) -> Path | None:
    """The artifact that a configuration names, if any."""
    section = configuration.get("input_data")
    given = section.get("artifact_path") if isinstance(section, dict) else None
    return Path(given) if isinstance(given, str) else None


def for_each_group(configuration: dict[str, Any], branch: dict[str, Any]) -> list[dict[str, Any]]:
    """The branch once for each group of its tables, unless they have none or it is for one already."""
    configuration = merged(configuration, branch)
    artifact, is_for_one = artifact_of(configuration), flatten(configuration).get("blame.group") is not None
    try:
        tables = tables_if_ours(artifact) if artifact and not is_for_one else None
    except (BlameError, OSError):  # Setting the branch up says what is wrong, and where.
        tables = None
    groups = tables.groups if tables else ()
    return [merged(branch, {"blame": {"group": group}}) for group in groups] or [branch]


def as_plain_data(value: Any, place: str) -> Any:
    """A value in the types that YAML and JSON both keep unchanged, as jobs are stored and named by it."""
    if isinstance(value, Mapping):
        return {str(name): as_plain_data(below, f"{place}.{name}") for name, below in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        return as_plain_data(value.tolist(), place)
    if isinstance(value, list | tuple):
        return [as_plain_data(item, place) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int | float | None):
        return value
    raise BlameError(
        f"{place} is a {type(value).__name__}. Use numbers, text, lists and mappings; put a date in quotes."
    )
