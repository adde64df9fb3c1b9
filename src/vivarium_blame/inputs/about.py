"""``about.yaml``: what a folder of tables says of itself."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from vivarium_blame.errors import refuse, suggest
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.yaml_file import read_yaml

ABOUT = "about.yaml"


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


# Each key's test, and the form to write.
KEYS = {
    "name": (_is_text, "text, in quotes if it looks like a number"),
    "synthetic": (lambda value: isinstance(value, bool), "true or false"),
    "notes": (
        lambda value: isinstance(value, list) and all(isinstance(note, str) for note in value),
        "a list of quoted texts",
    ),
    "labels": (
        lambda value: isinstance(value, dict) and all(map(_is_text, (*value, *value.values()))),
        "names with the text to show for each, as in {chd: Heart disease}",
    ),
}


def read_about(folder: Path) -> dict[str, Any]:
    """The keys that are given, each of which is a field of ``Tables``."""
    if not (folder / ABOUT).exists():
        return {}
    about = read_yaml(folder / ABOUT)
    if isinstance(about.get("notes"), str):
        about["notes"] = [about["notes"]]
    refuse(
        f"{ABOUT}: '{key}' must be {KEYS[key][1]}."
        if key in KEYS
        else f"{ABOUT}: '{key}' is not a known key. {suggest(key, KEYS)}"
        for key, value in about.items()
        if key not in KEYS or not KEYS[key][0](value)
    )
    return about


def with_labels(spellings: Mapping[str, str], labels: Mapping[str, str]) -> dict[str, str]:
    """Each name's spelling, unless it has a label. A label may outlive its disease, but not be misspelt."""
    given = {name if name in spellings else snake_case(name): label for name, label in labels.items()}
    unlabelled = [name for name in spellings if name not in given]
    refuse(
        f"{ABOUT}: there is a label for '{name}', which is not in the tables. Did you mean '{near[0]}'?"
        for name in given
        if name not in spellings and (near := get_close_matches(name, unlabelled, 1, 0.9))
    )
    return {name: given.get(name, spelling) for name, spelling in spellings.items()}
