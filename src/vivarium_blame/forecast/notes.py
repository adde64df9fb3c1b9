"""Notes: what a forecast assumed, switched off or warns of."""

from typing import NamedTuple


class Note(NamedTuple):
    """One row of assumptions.csv: something assumed, switched off or warned of."""

    kind: str
    topic: str
    note: str


class Notes(dict[Note, None]):
    """A forecast's notes, each once, in order of first mention."""

    def assumed(self, topic: str, text: str) -> None:
        self[Note("assumed", topic, text)] = None

    def switched_off(self, topic: str, text: str) -> None:
        self[Note("switched off", topic, text)] = None

    def warn(self, topic: str, text: str) -> None:
        self[Note("warning", topic, text)] = None
