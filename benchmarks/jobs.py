"""Time and memory for many jobs, through the real command: ``python -m benchmarks.jobs``."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from benchmarks.processes import Cost, measure, new_zealand, project


def branches(folder: Path, **counts: int) -> Path:
    path = folder / "many.yaml"
    path.write_text(yaml.safe_dump(counts))
    return path


def life_table_draws(folder: Path, draws: int, by: str, source: Path | None = None) -> Cost:
    """Each source tree builds its own project, since an earlier one cannot read a later one's artifact."""
    configuration = {"time": {"end": {"year": 2121}}, "intervention": {"scenario": "tobacco_eradication"}}
    model = project(folder, configuration, "--inputs", new_zealand(), source=source)
    many = branches(folder, input_draw_count=draws)
    options = ["-o", folder / "out", "--engine", "lifetable", "--by", by]
    return measure("vivarium-blame", "run", model, many, *options, source=source)


def compare_draws(folder: Path, draws: int, by: str, before: Path | None) -> None:
    print(f"New Zealand tobacco eradication, 2011 to 2120, {draws:,} life-table draws, --by {by}")
    now = life_table_draws(folder / "now", draws, by)
    print(f"  {now}, {now.cpu_seconds:.0f} s of CPU (target for 2,000 draws: 40 s, 2,000 MB)")
    if before:
        then = life_table_draws(folder / "before", draws, by, before)
        print(f"  {then}, {then.cpu_seconds:.0f} s of CPU with {before}")
        speed, cpu = then.seconds / now.seconds, now.cpu_seconds / then.cpu_seconds
        print(f"  {speed:.1f} times as fast, with {cpu:.0%} of the CPU")


def compare_demo(folder: Path, repeats: int, before: Path | None) -> None:
    """The source trees take turns, and each one's first run, which fills caches, is left out."""
    sources = [None, *([before] if before else [])]
    models = [project(folder / str(number), {}, source=source) for number, source in enumerate(sources)]

    def run(model: Path, source: Path | None) -> Cost:
        options = ["-o", model.with_name("out"), "--engine", "lifetable", "--overwrite"]
        return measure("vivarium-blame", "run", model, *options, source=source)

    costs = [list(map(run, models, sources)) for _ in range(repeats + 1)][1:]
    now, *earlier = (Cost(*medians) for medians in np.median(costs, axis=0))
    print(f"The demo's life table, with its report: the median of {repeats} runs")
    print(f"  {now}, {now.cpu_seconds:.1f} s of CPU")
    for then in earlier:
        print(f"  {then}, {then.cpu_seconds:.1f} s of CPU with {before}")
        time, cpu = now.seconds / then.seconds, now.cpu_seconds / then.cpu_seconds
        print(f"  {time:.0%} of the time (target: 50%), with {cpu:.0%} of the CPU")


def report_memory(folder: Path, counts: Sequence[int], simulants: int) -> None:
    model = project(folder, {"population": {"population_size": simulants}})
    print(f"report on the synthetic example, {simulants:,} simulants in each job, all strata")
    for jobs in counts:
        # Each draw is two jobs: the scenario and its baseline.
        measure(
            "vivarium-blame",
            "run",
            model,
            branches(folder, input_draw_count=jobs // 2),
            "-o",
            folder / f"run {jobs}",
        )
        cost = measure("vivarium-blame", "report", folder / f"run {jobs}", "-o", folder / f"report {jobs}")
        print(f"  {jobs:,} jobs: {cost}")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2_000, help="life-table draws; 0 leaves them out")
    parser.add_argument("--by", default="sex", help="the strata that those draws keep")
    parser.add_argument("--demos", type=int, default=5, help="runs of the demo; 0 leaves them out")
    parser.add_argument(
        "--before", type=Path, help="the src folder of an earlier version, to compare the demo and draws"
    )
    parser.add_argument("--jobs", type=int, nargs="*", default=[20, 200], help="the sizes of the reports")
    parser.add_argument("--simulants", type=int, default=5_000, help="in each of the reports' jobs")
    options = parser.parse_args(arguments)
    if options.before and not (options.before / "vivarium_blame").is_dir():
        parser.error(f"{options.before} holds no vivarium_blame. Name a source tree's src folder.")
    with TemporaryDirectory() as scratch:
        if options.demos:
            compare_demo(Path(scratch, "demo"), options.demos, options.before)
        if options.draws:
            compare_draws(Path(scratch), options.draws, options.by, options.before)
        if options.jobs:
            report_memory(Path(scratch, "example"), options.jobs, options.simulants)


if __name__ == "__main__":
    main()
