"""Focused sampling's bias, coverage and false alarms over many seeds: ``python -m benchmarks.coverage``.

The true value is taken to be the life table's plus the known gaps, in which the microsimulation has no part.
"""

import argparse
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import CORES
from benchmarks.sampling import models
from vivarium_blame.blame.comparison import FAILING, expected_value
from vivarium_blame.blame.unknown_errors import FEWEST_SIMULANTS
from vivarium_blame.components.simulation import simulate
from vivarium_blame.runner.quiet import quiet_engine

MEASURES = ["deaths", "halys", "expenditure"]
LARGE = 1_000_000


@quiet_engine()
def compared(model: Path, sampling: str, simulants: int, seed: int) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    overrides = {
        "blame": {"sampling": sampling},
        "population": {"population_size": simulants},
        "randomness": {"random_seed": seed},
    }
    table = simulate(model, overrides)["comparison"]
    return table.assign(seed=seed, expected=expected_value(table))


def main_rows(runs: pd.DataFrame) -> pd.DataFrame:
    rows = runs[runs["measure"].isin(MEASURES) & ~runs["discounted"] & (runs["closed_form"] != 0)]
    return rows[rows["disease"] != "intervention"].astype({"measure": str, "disease": str})


def report(runs: pd.DataFrame, proportional: pd.DataFrame) -> None:
    alarms = runs.groupby("seed")["verdict"].agg(lambda verdicts: verdicts.isin(FAILING).any())
    print(f"  False alarms: {alarms.sum()} in {len(alarms)} runs")
    rows, keys = main_rows(runs), ["measure", "disease"]
    miss = rows["microsim"] - rows.groupby(keys)["expected"].transform("mean")
    shown = rows.assign(
        covers=miss.abs() <= 1.96 * rows["standard_error"], off=rows["microsim"] - rows["expected"]
    )
    shown = shown[shown["simulants"] >= FEWEST_SIMULANTS]
    by_row = shown.groupby(keys)["covers"].agg(["mean", "size"]).query(f"size == {len(alarms)}")["mean"]
    error = shown.groupby("seed")["covers"].mean().sem()
    print(
        f"  Coverage: {shown['covers'].mean():.1%} ± {error:.1%} of {len(shown):,} intervals; "
        f"{by_row.min():.0%} to {by_row.max():.0%} by row"
    )
    large = main_rows(proportional).query("disease == 'total'").groupby("measure")
    for measure, total in shown.query("disease == 'total'").groupby("measure"):
        truth, other = total["expected"].mean(), large.get_group(measure)
        error = np.sqrt((other["standard_error"] ** 2).sum()) / len(other)
        print(
            f"  {measure}: focused {total['microsim'].mean():,.0f} ± {total['microsim'].sem():,.0f}, "
            f"{total['off'].mean() / truth:+.2%} ± {total['off'].sem() / abs(truth):.2%} from {truth:,.0f}; "
            f"proportional {other['microsim'].mean():,.0f} ± {error:,.0f}",
            flush=True,
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["demo", "prevention", "treatment"])
    parser.add_argument("--simulants", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--large-runs", type=int, default=3, help="proportional runs of a million")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch, ProcessPoolExecutor(CORES) as pool:
        found = models(Path(scratch))
        for name in options.names:
            print(f"{name}: {options.seeds} seeds of {options.simulants:,} simulants", flush=True)
            focused = pool.map(
                partial(compared, found[name], "focused", options.simulants), range(options.seeds)
            )
            large = pool.map(partial(compared, found[name], "proportional", LARGE), range(options.large_runs))
            report(pd.concat(focused, ignore_index=True), pd.concat(large, ignore_index=True))


if __name__ == "__main__":
    main()
