"""Time and memory for many jobs, through the real command: ``python -m benchmarks.jobs``.

VIVARIUM_BLAME_DATA names the folder that holds nz/. Memory is the peak of the whole process tree's resident
sets, so pages that processes share are counted for each.
"""

import argparse
import os
import shutil
import subprocess
import sysconfig
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import psutil
import yaml

from vivarium_blame.inputs.nested import merged

COMMAND = shutil.which("vivarium-blame", path=sysconfig.get_path("scripts")) or "vivarium-blame"
CORES = 2
SECONDS_BETWEEN_SAMPLES = 0.2


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one command, on two cores where the system can hold it to them."""
    start, peak = time.perf_counter(), 0
    with TemporaryFile() as output:
        process = psutil.Popen([COMMAND, *map(str, arguments)], stdout=output, stderr=subprocess.STDOUT)
        if hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[:CORES])
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in tree))
            time.sleep(SECONDS_BETWEEN_SAMPLES)
        if process.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode())
    return time.perf_counter() - start, peak / 1e6


def project(folder: Path, configuration: dict[str, Any], *options: object) -> Path:
    measure("init", folder, *options)
    model = folder / "model.yaml"
    changed = merged(yaml.safe_load(model.read_text()), {"configuration": configuration})
    model.write_text(yaml.safe_dump(changed, sort_keys=False))
    return model


def branches(folder: Path, **counts: int) -> Path:
    path = folder / "many.yaml"
    path.write_text(yaml.safe_dump(counts))
    return path


def life_table_draws(folder: Path, data: Path, draws: int, by: str) -> None:
    configuration = {"time": {"end": {"year": 2121}}, "intervention": {"scenario": "tobacco_eradication"}}
    model = project(folder, configuration, "--inputs", data / "nz" / "inputs" / "non-maori")
    many = branches(folder, input_draw_count=draws)
    seconds, megabytes = measure(
        "run", model, many, "-o", folder / "out", "--engine", "lifetable", "--by", by
    )
    print(f"New Zealand tobacco eradication, 2011 to 2120, {draws:,} life-table draws, --by {by}")
    print(f"  {seconds:.1f} s, {megabytes:,.0f} MB (target for 2,000 draws: 120 s, 2,000 MB)")


def report_memory(folder: Path, counts: Sequence[int], simulants: int) -> None:
    model = project(folder, {"population": {"population_size": simulants}})
    print(f"report on the synthetic example, {simulants:,} simulants in each job, all strata")
    for jobs in counts:
        # Each draw is two jobs: the scenario and its baseline.
        measure("run", model, branches(folder, input_draw_count=jobs // 2), "-o", folder / f"run {jobs}")
        seconds, megabytes = measure("report", folder / f"run {jobs}", "-o", folder / f"report {jobs}")
        print(f"  {jobs:,} jobs: {seconds:.1f} s, {megabytes:,.0f} MB")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2_000, help="life-table draws; 0 leaves them out")
    parser.add_argument("--by", default="sex", help="the strata that those draws keep")
    parser.add_argument("--jobs", type=int, nargs="*", default=[20, 200], help="the sizes of the reports")
    parser.add_argument("--simulants", type=int, default=10_000, help="in each of the reports' jobs")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch:
        if options.draws:
            if not (data := os.environ.get("VIVARIUM_BLAME_DATA")):
                raise SystemExit("Set VIVARIUM_BLAME_DATA to the folder that holds nz/, or give --draws 0.")
            life_table_draws(Path(scratch, "nz"), Path(data), options.draws, options.by)
        if options.jobs:
            report_memory(Path(scratch, "example"), options.jobs, options.simulants)


if __name__ == "__main__":
    main()
