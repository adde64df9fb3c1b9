"""Running a model specification for its results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from vivarium.config_tree import ConfigTree
from vivarium.engine import Component
from vivarium.engine.framework.engine import SimulationContext

from vivarium_blame.components.artifact_manager import TableArtifactManager
from vivarium_blame.inputs.artifact import ignoring_edits

DATA_PLUGIN = f"{TableArtifactManager.__module__}.{TableArtifactManager.__name__}"


def new_simulation(
    specification: Path | ConfigTree, overrides: dict[str, Any], components: Sequence[Component] = ()
) -> SimulationContext:
    """A quiet simulation. Unless its file is given or it names a data plugin, it gets ours."""
    plugins = None
    if isinstance(specification, ConfigTree):
        required = specification.to_dict().get("plugins", {}).get("required", {})
        plugins = None if "data" in required else {"required": {"data": {"controller": DATA_PLUGIN}}}
    return SimulationContext(specification, list(components) or None, overrides, plugins, logging_verbosity=0)


def simulate(
    specification: Path | ConfigTree,
    overrides: dict[str, Any],
    on_step: Callable[[float], None] | None = None,
    components: Sequence[Component] = (),
) -> dict[str, pd.DataFrame]:
    """Run it and return its observers' tables, writing nothing. ``on_step`` is told the share done."""
    with ignoring_edits():
        simulation = new_simulation(specification, overrides, components)
        simulation.setup()
    simulation.initialize_simulants()
    steps = simulation.get_number_of_steps_remaining()
    while (left := simulation.get_number_of_steps_remaining()) > 0:
        simulation.step()
        if on_step:
            on_step(1 - (left - 1) / steps)
    simulation.finalize()
    return simulation.get_results()
