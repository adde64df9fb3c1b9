"""Reuse of results from one input draw to the next."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """The latest result under each key, kept for as long as it is asked for with the very same inputs.

    A draw replaces only the tables that it varies, so comparing by identity finds what it left alone.
    """

    def __init__(self) -> None:
        self._latest: dict[Hashable, tuple[tuple, Any]] = {}

    def has(self, key: Hashable, inputs: Iterable[object]) -> bool:
        return key in self._latest and list(map(id, self._latest[key][0])) == list(map(id, inputs))

    def get(self, key: Hashable, inputs: Iterable[object], compute: Callable[[], T]) -> T:
        """``inputs`` must hold everything that ``compute`` reads and that a draw can change."""
        inputs = tuple(inputs)
        if not self.has(key, inputs):
            self._latest[key] = inputs, compute()
        return self._latest[key][1]
