"""Layouts: the names under which objects are stored, apart from the names that they have in memory.

To store a new attribute, add ``Field("name", since=2, default=...)`` to its class's layout. To rename one,
keep the field's name and give it ``attribute="new_name"``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vivarium_blame.errors import BlameError

FORMAT_VERSION = 3
"""Of ledgers, results folders and ``run.json`` alike."""


class NewerFormatError(BlameError):
    """A file that a later release wrote."""


def check_version(version: int, name: object) -> int:
    """A stored format's number, which is refused if a later release wrote it."""
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{name} has format {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade vivarium_blame."
        )
    return version


@dataclass(frozen=True)
class Field:
    """One stored value.

    Attributes
    ----------
    since, default
        The first format that has it, and its value in earlier ones. A function is given the other stored
        values by name, among which arrays are None if only the description is being read.
    attribute
        Its name in memory, if that differs.
    layout
        That of the value, if it is an object or an array of rows.
    """

    name: str
    since: int = 1
    default: Any = None
    attribute: str = ""
    layout: "ObjectLayout | None" = None

    @property
    def in_memory(self) -> str:
        return self.attribute or self.name

    def read(self, stored: Any, version: int) -> Any:
        if version < self.since:
            return self.default(stored) if callable(self.default) else self.default
        value = stored[self.name]
        return self.layout.read(value, version) if self.layout and value is not None else value

    def write(self, value: Any) -> Any:
        return self.layout.write(value) if self.layout and value is not None else value


class ObjectLayout:
    """The stored fields of a class. Plain text names fields that every format has, apart by spaces."""

    def __init__(self, kind: Callable[..., Any] | np.dtype, *fields: str | Field) -> None:
        self.kind: Any = kind
        self.fields = [
            field
            for some in fields
            for field in (map(Field, some.split()) if isinstance(some, str) else [some])
        ]

    def write(self, value: Any) -> Any:
        return {field.name: field.write(getattr(value, field.in_memory)) for field in self.fields}

    def read(self, stored: Any, version: int) -> Any:
        return self.kind(**{field.in_memory: field.read(stored, version) for field in self.fields})


class RowLayout(ObjectLayout):
    """The stored columns of a NumPy structured array."""

    def write(self, value: np.ndarray) -> np.ndarray:
        names = {field.in_memory: field.name for field in self.fields}
        return value.view([(names[name], self.kind[name]) for name in self.kind.names])

    def read(self, stored: np.ndarray, version: int) -> np.ndarray:
        if stored.dtype == self.kind and not any(field.attribute for field in self.fields):
            return stored
        rows = np.empty(len(stored), self.kind)
        for field in self.fields:
            rows[field.in_memory] = field.read(stored, version)
        return rows


class EachLayout(ObjectLayout):
    """A dictionary whose values all have one layout."""

    def __init__(self, each: ObjectLayout) -> None:
        self.each = each

    def write(self, value: dict[str, Any]) -> dict[str, Any]:
        return {name: self.each.write(one) for name, one in value.items()}

    def read(self, stored: dict[str, Any], version: int) -> dict[str, Any]:
        return {name: None if one is None else self.each.read(one, version) for name, one in stored.items()}
