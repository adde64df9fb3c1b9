"""Blame an intervention's averted deaths, HALYs and costs on diseases."""

from importlib import import_module
from typing import TYPE_CHECKING

from vivarium_blame._version import __version__

__all__ = ["BlameError", "Results", "__version__", "life_table", "load", "run"]

# Loaded on first use, since every command and worker imports this package.
_HOMES = {
    "BlameError": "errors",
    "Results": "results.results",
    "life_table": "api",
    "load": "api",
    "run": "api",
}

if TYPE_CHECKING:
    from vivarium_blame.api import life_table, load, run
    from vivarium_blame.errors import BlameError
    from vivarium_blame.results.results import Results
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
