"""Setting a branch up in Vivarium without running it, and explaining what goes wrong."""

import inspect
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from vivarium.config_tree import ConfigTree, ConfigurationError
from vivarium.engine import Component
from vivarium.engine.exceptions import VivariumError
from vivarium.engine.framework.engine import Builder

from vivarium_blame.components.observer.description import NO_BASELINE
from vivarium_blame.components.observer.observer import BlameObserver
from vivarium_blame.components.simulation import new_simulation
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import leaves
from vivarium_blame.runner.jobs import Checked
from vivarium_blame.runner.quiet import quiet_engine
from vivarium_blame.runner.work import ONE_AT_A_TIME

OUR_PACKAGES = ("vivarium.", "vivarium_blame.")


class _Witness(Component):
    """A component that notes all the others, which a simulation does not show."""

    def setup(self, builder: Builder) -> None:
        self.others = [part for part in builder.components.list_components().values() if part is not self]


def set_up(specification: dict[str, Any], overrides: dict[str, Any]) -> Checked:
    """Set a model up under some overrides, and tell what its observer found."""
    witness = _Witness()
    with ONE_AT_A_TIME, _explained(), quiet_engine():
        simulation = new_simulation(ConfigTree(specification), overrides, [witness])
        simulation.setup()
        observer = next((part for part in witness.others if isinstance(part, BlameObserver)), None)
        if observer is None:
            raise BlameError("nothing keeps a ledger. Add BlameObserver() under vivarium_blame.components.")
        if NO_BASELINE in observer.record.warnings:
            raise BlameError(NO_BASELINE)
    names = [name for name in observer.record.model["components"] if name != witness.name]
    kinds = {kind for part in witness.others for kind in type(part).__mro__ if issubclass(kind, Component)}
    modules = {inspect.getmodule(kind) for kind in kinds if not kind.__module__.startswith(OUR_PACKAGES)}
    return Checked(
        replace(observer.record, model=observer.record.model | {"components": names}),
        observer.tables.model if observer.tables else None,
        frozenset(Path(file) for module in modules if (file := getattr(module, "__file__", None))),
        len(witness.others),
        [
            ".".join(path)
            for path, _ in leaves(overrides)
            if _is_only_overridden(simulation.configuration, path)
        ],
    )


def _is_only_overridden(tree: ConfigTree, path: tuple[str, ...]) -> bool:
    for name in path[:-1]:
        tree = tree.get_tree(name)
    return all(entry["layer"] == "override" for entry in tree.metadata(path[-1]))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (BlameError, MemoryError):
        raise
    except (ConfigurationError, VivariumError) as error:
        if misshapen := re.search(
            r"structure of the configuration at key (?:configuration\.)?(\S+)\. ", str(error)
        ):
            raise BlameError(
                f"{misshapen[1]} has one value where it takes keys, or keys where it takes one "
                "value. Keys are written as in population: {population_size: 100000}."
            ) from error
        key = f" (at '{name}')" if (name := getattr(error, "value_name", None)) else ""
        raise BlameError(f"Vivarium refuses it{key}: {' '.join(map(str, error.args))}") from error
    except Exception as error:  # The engine and users' components fail in every way on a bad model.
        raise BlameError(
            f"it cannot be set up: {type(error).__name__}: {error}. Check its components."
        ) from error
