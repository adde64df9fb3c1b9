"""``about.yaml``: what a folder of tables says of itself."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.errors import refuse, suggest
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.yaml_file import read_yaml

ABOUT = "about.yaml"


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_list_of_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


# Each key's test, and the form to write.
KEYS = {
    "name": (_is_text, "text, in quotes if it looks like a number"),
    "synthetic": (lambda value: isinstance(value, bool), "true or false"),
    "notes": (_is_list_of_texts, "a list of quoted texts"),
    "warnings": (_is_list_of_texts, "a list of quoted texts"),
    "derived_remission": (_is_list_of_texts, "a list of diseases, as in [chd, stroke]"),
    "no_remission": (_is_list_of_texts, "a list of diseases, as in [chd, stroke]"),
    "survival_only": (_is_list_of_texts, "a list of risks, as in [smoking]"),
    "groups": (
        lambda value: isinstance(value, list) and len(set(listed_groups(value))) == len(value) > 1,
        "a list of different groups, the least advantaged first, as in [poorest, middle, richest]",
    ),
    "labels": (
        lambda value: isinstance(value, dict) and all(map(_is_text, (*value, *value.values()))),
        "names with the text to show for each, as in {chd: Heart disease}",
    ),
}


def listed_groups(names: Iterable[object]) -> list[str]:
    """The names of the groups in ``about.yaml``, where quintiles may be written as numbers."""
    return [snake_case(str(name)) for name in names if type(name) in (str, int)]


def read_about(folder: Path) -> dict[str, Any]:
    """The keys of a folder's ``about.yaml``, checked; none if there is no such file."""
    if not (folder / ABOUT).exists():
        return {}
    about = read_yaml(folder / ABOUT)
    for key, (test, _) in KEYS.items():
        if test is _is_list_of_texts and key in about and not isinstance(about[key], list):
            about[key] = [] if about[key] is None else [about[key]]
    refuse(
        f"{ABOUT}: '{key}' must be {KEYS[key][1]}."
        if key in KEYS
        else f"{ABOUT}: '{key}' is not a known key. {suggest(key, KEYS)}"
        for key, value in about.items()
        if key not in KEYS or not KEYS[key][0](value)
    )
    return about


def described(tables: Tables, about: Mapping[str, Any], spellings: Mapping[str, str]) -> Tables:
    """The tables with all that ``about`` says of them. ``spellings`` are their names as they were written."""
    name = about.get("name", tables.name)
    listed = {snake_case(str(group)): str(group) for group in about.get("groups", ())}
    tables = replace(
        tables,
        name=name,
        synthetic=about.get("synthetic", False),
        notes=(*about.get("notes", ()), *tables.notes),
        warnings=(*about.get("warnings", ()), *tables.warnings),
        labels=_labels({name: name, **listed, **spellings}, about.get("labels", {})),
    )
    tables = _without_remission(tables, sorted(set(map(snake_case, about.get("no_remission", ())))))
    tables = replace(tables, survival_only=_survival_only(tables.by_group[0], about.get("survival_only", ())))
    derived = set(map(snake_case, about.get("derived_remission", ())))
    remitting = [name for name, columns in tables.by_group[0].diseases.items() if "remission" in columns]
    return replace(tables, derived_remission=tuple(name for name in remitting if name in derived))


def _survival_only(tables: Tables, listed: Iterable[str]) -> tuple[str, ...]:
    """The ``listed`` risks that have relative risks on all causes. A name may outlive its risk."""
    names = set(map(snake_case, listed))
    return tuple(
        name
        for name, risk in tables.risks.items()
        if name in names and (ALL_CAUSES, "mortality") in risk.relative_risks
    )


def _without_remission(tables: Tables, names: list[str]) -> Tables:
    if tables.groups:
        groups = {group: _without_remission(own, names) for group, own in tables.groups.items()}
        return replace(tables, groups=groups, notes=(*tables.notes, *next(iter(groups.values())).notes))
    refuse(
        f"{ABOUT}: '{name}', under no_remission, is not a chronic disease. {suggest(name, tables.diseases)}"
        for name in names
        if name not in tables.diseases
    )
    if not names:
        return tables
    diseases = {
        name: {column: it for column, it in columns.items() if column != "remission" or name not in names}
        for name, columns in tables.diseases.items()
    }
    draws = {key: it for key, it in tables.draws.items() if key[1] != "remission" or key[0] not in names}
    note = f"Remission is switched off in {ABOUT} for: {', '.join(names)}."
    return replace(tables, diseases=diseases, draws=draws, notes=(*tables.notes, note))


def _labels(spellings: Mapping[str, str], labels: Mapping[str, str]) -> dict[str, str]:
    """Each name's spelling, unless it has a label. A label may outlive its disease, but not be misspelt."""
    given = {name if name in spellings else snake_case(name): label for name, label in labels.items()}
    unlabelled = [name for name in spellings if name not in given]
    refuse(
        f"{ABOUT}: there is a label for '{name}', which is not in the tables. Did you mean '{near[0]}'?"
        for name in given
        if name not in spellings and (near := get_close_matches(name, unlabelled, 1, 0.9))
    )
    return {name: given.get(name, spelling) for name, spelling in spellings.items()}
