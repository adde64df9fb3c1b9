"""What a simulation's layered configuration says about where it came from."""

from collections.abc import Iterable, Iterator
from copy import copy
from pathlib import Path
from typing import Any

from vivarium.config_tree import ConfigTree
from vivarium.engine import Component, Observer
from vivarium.engine.framework.configuration import build_model_specification
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.plugins import PluginManager
from vivarium.public_health import ResultsStratifier
from vivarium.public_health.population.base_population import Disability

from vivarium_blame.io.nested import merged


def specification_path(tree: ConfigTree) -> Path | None:
    """The model's file, if the simulation was made from one."""
    sources = (Path(entry["source"]) for entry in _entries(tree) if entry["layer"] == "model_override")
    return next((source for source in sources if source.is_file()), None)


def overrides(tree: ConfigTree) -> dict[str, Any]:
    """What was set on top of the model's file, by a command line, a branch or a program."""
    found = {}
    for name, child in tree.items():
        if isinstance(child, ConfigTree):
            if below := overrides(child):
                found[name] = below
        elif (top := tree.metadata(name)[-1])["layer"] == "override":
            found[name] = top["value"]
    return found


def is_declared(tree: ConfigTree, name: str) -> bool:
    """Whether some component has a default for this key, or for one below it."""
    child = dict(tree.items())[name]
    entries = list(_entries(child)) if isinstance(child, ConfigTree) else tree.metadata(name)
    return not entries or any(entry["layer"] in ("component_configs", "user_configs") for entry in entries)


def with_configuration(builder: Builder, changes: dict[str, Any]) -> Builder:
    """A copy of the builder, which shows a data source the configuration with these changes."""
    changed = copy(builder)
    changed.configuration = ConfigTree(merged(builder.configuration.to_dict(), changes))
    return changed


def with_sub_components(components: Iterable[Component]) -> Iterator[Component]:
    """Each component, followed by all those below it."""
    for component in components:
        yield component
        yield from with_sub_components(component.sub_components)


def is_ours(part: Component) -> bool:
    """Whether a component is this package's, or the stock one that our population brings."""
    return type(part).__module__.startswith("vivarium_blame.") or isinstance(part, Disability)


def unseen(components: Iterable[Component]) -> list[str]:
    """The names of the components that may act on a model of tables in ways that its tables do not tell."""
    return [it.name for it in components if not (is_ours(it) or isinstance(it, Observer | ResultsStratifier))]


def listed_components(path: Path) -> list[Component]:
    """The components that a model's file lists, made afresh and not set up."""
    specification = build_model_specification(path)
    parser = PluginManager(specification.plugins).get_component_config_parser()
    return list(with_sub_components(parser.get_components(specification.components)))


def _entries(tree: ConfigTree) -> Iterator[dict[str, Any]]:
    for name, child in tree.items():
        yield from _entries(child) if isinstance(child, ConfigTree) else tree.metadata(name)
