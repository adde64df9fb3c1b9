"""Configuration as nested dictionaries."""

from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any


def leaves(data: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value in nested dictionaries, with the keys that lead to it."""
    for name, value in data.items():
        yield from leaves(value, (*path, name)) if isinstance(value, dict) else [((*path, name), value)]


def flatten(nested: dict[str, Any]) -> dict[str, Any]:
    """Each value in nested dictionaries, by its dotted key."""
    return {".".join(path): value for path, value in leaves(nested)}


def nest(flat: dict[str, Any], like: dict[str, Any]) -> dict[str, Any]:
    """Dotted keys as nested ones. A name such as ``risk_factor.smoking`` stays whole if ``like`` has it."""
    return reduce(merged, (_nested(key.split("."), value, like) for key, value in flat.items()), {})


def _nested(parts: list[str], value: Any, like: Any) -> Any:
    if not parts:
        return value
    known = like if isinstance(like, dict) else {}
    length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in known), 1)
    name = ".".join(parts[:length])
    return {name: _nested(parts[length:], value, known.get(name))}


def merged(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Nested dictionaries, with ``top`` laid over ``base``."""
    both = {name for name in top if isinstance(top[name], dict) and isinstance(base.get(name), dict)}
    return base | top | {name: merged(base[name], top[name]) for name in both}


def plain(value: Any) -> Any:
    """The configuration as JSON can hold it. Functions and tables are only named."""
    if isinstance(value, dict):
        return {str(name): plain(below) for name, below in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"
