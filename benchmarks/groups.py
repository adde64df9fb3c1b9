"""What ten groups cost beside one, and whether their errors are right: ``python -m benchmarks.groups``."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.jobs import branches
from benchmarks.processes import measure, new_zealand, project
from vivarium_blame.components.simulation import simulate
from vivarium_blame.runner.quiet import quiet_engine

RATIOS = {f"decile_{number}": 1.6 - number / 10 for number in range(1, 11)}
"""Made up, from 1.5 to 0.6."""


def with_own_rates(inputs: Path) -> None:
    """Ten groups, each with its own rows of the population and of every disease."""
    for table, columns in {"population": ["mortality_rate"], "diseases": ["incidence", "prevalence"]}.items():
        rows = pd.read_csv(inputs / f"{table}.csv")
        groups = (rows.assign(group=name, **(rows[columns] * ratio)) for name, ratio in RATIOS.items())
        pd.concat(groups).to_csv(inputs / f"{table}.csv", index=False)


def with_rate_ratios(inputs: Path, ratios: dict[str, float] = RATIOS) -> None:
    """Groups of one size, which differ in mortality and in the incidence of every disease."""
    split = [(name, "incidence") for name in pd.read_csv(inputs / "diseases.csv")["disease"].unique()]
    rows = [
        (name, *key, ratio)
        for name, ratio in ratios.items()
        for key in [("all_causes", "mortality_rate"), *split]
    ]
    table = pd.DataFrame(rows, columns=["group", "disease", "measure", "rate_ratio"])
    table.to_csv(inputs / "rate_ratios.csv", index=False)
    pd.DataFrame({"group": list(ratios), "share": 1 / len(ratios)}).to_csv(inputs / "groups.csv", index=False)


def rebuilt(model: Path, edit: Callable[[Path], None]) -> Path:
    edit(model.with_name("inputs"))
    measure("vivarium-blame", "build", model.with_name("inputs"), "-o", model.with_name("artifact.hdf"))
    return model


def costs(folder: Path, simulants: int, draws: int) -> None:
    configuration = {
        "population": {"population_size": simulants},
        "intervention": {"scenario": "tobacco_eradication"},
    }
    models = {
        name: project(folder / name, configuration, "--inputs", new_zealand())
        for name in ("one group", "ten, with their own rates", "ten, from rate ratios")
    }
    for model, edit in zip(list(models.values())[1:], (with_own_rates, with_rate_ratios), strict=True):
        rebuilt(model, edit)
    many = branches(folder, input_draw_count=draws)
    for title, options in {
        f"both engines, {simulants:,} simulants in each group": [],
        f"{draws:,} life-table draws, --by sex": [many, "--engine", "lifetable", "--by", "sex"],
    }.items():
        print(f"New Zealand tobacco eradication over 20 years, one worker: {title}")
        found = [
            measure("vivarium-blame", "run", model, *options, "-o", model.with_name(title), "--workers", 1)
            for model in models.values()
        ]
        for name, cost in zip(models, found, strict=True):
            cpu, memory = cost.cpu_seconds / found[0].cpu_seconds, cost.megabytes / found[0].megabytes
            ratios = f"{cpu:.1f} x the CPU, {memory:.2f} x the memory"
            print(f"  {name}: {cost}, {cost.cpu_seconds:.0f} s of CPU; {ratios}")
    print("  (targets: at most 10 x the time, and 2 x the memory)")


def errors(folder: Path, seeds: int) -> None:
    """The spread of results over seeds, divided by their stated standard error."""
    configuration = {"population": {"population_size": 2000}, "time": {"end": {"year": 2016}}}
    model = project(folder, configuration)
    rebuilt(model, lambda inputs: with_rate_ratios(inputs, {"poor": 1.5, "rich": 1}))
    rows = []
    for seed in range(seeds):
        with quiet_engine():
            tables = simulate(model, {"randomness": {"random_seed": seed}})
        total = tables["summary"].query("population == 'all' and disease == 'total' and measure == 'halys'")
        total = total.query("not discounted").rename(columns={"standard_error": "monte_carlo_error"})
        gaps = tables["inequality"].query("index in ('gap', 'gap_change') and disease in ('', 'total')")
        gaps = gaps.query("over != 'lifetime' and arm != 'baseline' and measure != 'life_expectancy'")
        rows += [total.assign(index="sum of the groups"), gaps]
    print(f"The synthetic example in two groups, focused, over {seeds} seeds")
    for index, found in pd.concat(rows).groupby("index"):
        microsim, life_table = (found[found["engine"] == engine] for engine in ("microsim", "lifetable"))
        spread, stated = microsim["value"].std(), np.sqrt((microsim["monte_carlo_error"] ** 2).mean())
        print(
            f"  {index}: {microsim['value'].mean():.4g} +- {spread / seeds**0.5:.2g} against "
            f"{life_table['value'].mean():.4g} in the life table; "
            f"spread {spread / stated:.2f} +- {(2 * seeds) ** -0.5:.2f} x the stated error"
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulants", type=int, default=10_000, help="in each group; 0 leaves out the costs")
    parser.add_argument("--draws", type=int, default=100, help="of the life table")
    parser.add_argument("--seeds", type=int, default=40, help="for the check of errors; 0 leaves it out")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch:
        if options.simulants:
            costs(Path(scratch), options.simulants, options.draws)
        if options.seeds:
            errors(Path(scratch, "errors"), options.seeds)


if __name__ == "__main__":
    main()
