"""Measuring whole commands, and making the models that they run."""

import os
import shutil
import subprocess
import sysconfig
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import psutil
import yaml

from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.io.nested import merged
from vivarium_blame.model.model import Model

CORES = 2
SECONDS_BETWEEN_SAMPLES = 0.05


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def measure(program: str, *arguments: object, source: Path | None = None) -> Cost:
    """Run a program of this environment, on two cores where the system can hold it to them.

    Memory is the peak of the whole process tree's resident sets, so shared pages count for each process.
    With ``source``, the package is imported from that folder instead.
    """
    command = shutil.which(program, path=sysconfig.get_path("scripts")) or program
    environment = os.environ | ({"PYTHONPATH": str(source.resolve())} if source else {})
    start, peak, cpu = time.perf_counter(), 0, {}
    with TemporaryFile() as output:
        process = psutil.Popen(
            [command, *map(str, arguments)], stdout=output, stderr=subprocess.STDOUT, env=environment
        )
        if hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[:CORES])
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in tree))
                cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in tree}
            time.sleep(SECONDS_BETWEEN_SAMPLES)
        if process.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode())
    return Cost(time.perf_counter() - start, peak / 1e6, sum(cpu.values()))


def new_zealand() -> Path:
    if not (data := os.environ.get("VIVARIUM_BLAME_DATA")):
        raise SystemExit("Set VIVARIUM_BLAME_DATA to the folder that holds nz/.")
    return Path(data, "nz", "inputs", "non-maori")


def project(
    folder: Path, configuration: dict[str, Any], *options: object, source: Path | None = None
) -> Path:
    """The model of a new project, with this configuration laid over it."""
    measure("vivarium-blame", "init", folder, *options, source=source)
    return variant(folder / "model.yaml", "model", configuration)


def variant(model: Path, name: str, configuration: dict[str, Any]) -> Path:
    changed = merged(yaml.safe_load(model.read_text()), {"configuration": configuration})
    path = model.with_stem(name)
    path.write_text(yaml.safe_dump(changed, sort_keys=False))
    return path


def load_model(path: Path) -> Model:
    configuration = yaml.safe_load(path.read_text())["configuration"]
    artifact = path.parent / configuration["input_data"]["artifact_path"]
    return Model.from_configuration(configuration, load_tables(artifact))
