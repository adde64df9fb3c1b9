"""The package's cache: a result is reused for as long as its inputs stay the same."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """The latest result under each key, kept for as long as it is asked for with the very same inputs.

    An input draw replaces only the tables that it varies, so comparing by identity finds what it left alone.

    Parameters
    ----------
    size
        The most keys to keep. Past that, the oldest is forgotten.
    """

    def __init__(self, size: int | None = None) -> None:
        self._size = size
        self._latest: dict[Hashable, tuple[tuple, Any]] = {}

    def has(self, key: Hashable, inputs: Iterable[object] = ()) -> bool:
        """Whether ``get`` would find a result."""
        return key in self._latest and list(map(id, self._latest[key][0])) == list(map(id, inputs))

    def get(self, key: Hashable, compute: Callable[[], T], inputs: Iterable[object] = ()) -> T:
        """The result of ``compute``. All that it reads and that can change is in ``key`` or in ``inputs``."""
        inputs = tuple(inputs)
        if self.has(key, inputs):
            return self._latest[key][1]
        result = compute()
        self._latest[key] = inputs, result
        if self._size is not None and len(self._latest) > self._size:
            del self._latest[next(iter(self._latest))]
        return result
