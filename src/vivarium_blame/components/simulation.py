"""Running a model specification for its results."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from vivarium.config_tree import ConfigTree
from vivarium.engine.framework.engine import SimulationContext


def simulate(
    specification: Path | ConfigTree,
    overrides: dict[str, Any],
    on_step: Callable[[float], None] | None = None,
) -> dict[str, pd.DataFrame]:
    """Run it and return its observers' tables, writing nothing. ``on_step`` is told the share done."""
    simulation = SimulationContext(specification, configuration=overrides, logging_verbosity=0)
    simulation.setup()
    simulation.initialize_simulants()
    steps = simulation.get_number_of_steps_remaining()
    while (left := simulation.get_number_of_steps_remaining()) > 0:
        simulation.step()
        if on_step:
            on_step(1 - (left - 1) / steps)
    simulation.finalize()
    return simulation.get_results()
