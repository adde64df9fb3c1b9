"""A component that keeps a diary of the jobs it is in, and fails in those that it is told to."""

import os
import signal
from pathlib import Path

from vivarium.engine import Component


class Fault(Component):
    """A file named for the job's seed, in ``fault.folder``, says what goes wrong in its scenario's job."""

    CONFIGURATION_DEFAULTS = {"fault": {"folder": ""}}  # noqa: RUF012

    def setup(self, builder):
        self.folder = Path(builder.configuration.fault.folder)
        self.seed = builder.configuration.randomness.random_seed
        self.is_baseline = builder.configuration.intervention.scenario == "baseline"

    def on_simulation_end(self, event):
        order = self.folder / str(self.seed)
        action = order.read_text() if order.exists() and not self.is_baseline else ""
        if action == "raise":
            raise RuntimeError("the planted fault")
        if action == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if action == "interrupt":
            os.killpg(0, signal.SIGINT)  # As Ctrl-C does. The test gives the command a group of its own.
            signal.pause()
        with (self.folder / "diary").open("a") as diary:
            diary.write(f"{self.seed}\n")
