"""Expected scoring against counting, on the synthetic child model: ``python -m benchmarks.scoring``.

Scoring changes nobody's life, so each seed's two runs are scored both ways.
"""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.blame.paired.pairing import pair_ledgers
from vivarium_blame.components.simulation import new_simulation
from vivarium_blame.io.nested import merged
from vivarium_blame.model.configuration.settings import Settings
from vivarium_blame.runner.quiet import quiet_engine
from vivarium_blame.runner.specification import read_specification
from vivarium_blame.store.record import Record, pair

MODEL = Path(__file__).parents[1] / "model_specifications" / "children.yaml"
SCORINGS = ("counted", "expected")


class TimedPair:
    """A baseline and its scenario, with the processor time that they have taken."""

    def __init__(self, scoring: str, seed: int, days: int) -> None:
        own = read_specification(MODEL)["configuration"]
        end = pd.Timestamp(**own["time"]["start"]) + pd.Timedelta(days=days)
        overrides: dict[str, Any] = {
            "blame": {"run_baseline": False, "scoring": scoring, "people_per_simulant": 1},
            "randomness": {"random_seed": seed},
            "time": {"end": {"year": end.year, "month": end.month, "day": end.day}},
        }
        start = time.process_time()
        self.runs = [new_simulation(MODEL, merged(overrides, it)) for it in (own["blame"]["baseline"], {})]
        for run in self.runs:
            run.setup()
            run.initialize_simulants()
        self.seconds = time.process_time() - start

    def step(self) -> None:
        start = time.process_time()
        for run in self.runs:
            run.step()
        self.seconds += time.process_time() - start

    def finish(self) -> None:
        start = time.process_time()
        for run in self.runs:
            run.finalize()
        tables = [run.get_results()["ledger"] for run in self.runs]
        self.megabytes = max(len(table.to_parquet()) for table in tables) / 1e6
        self.records = [Record.read(table) for table in tables]
        pair(*self.records)
        self.seconds += time.process_time() - start


def run_in_turn(pairs: list[TimedPair]) -> None:
    """Step by step, so that a busy machine slows them alike."""
    with quiet_engine():
        for _ in range(pairs[0].runs[0].get_number_of_steps_remaining()):
            for each in pairs:
                each.step()
        for each in pairs:
            each.finish()


def score(records: list[Record], scoring: str) -> pd.DataFrame:
    sums = pair_ledgers(*(record.ledger for record in records), Settings(scoring=scoring)).sums_table()
    return sums.query("disease == 'total' and not discounted and measure in ('deaths', 'halys')")


def summarise(scores: pd.DataFrame) -> None:
    seeds = scores["seed"].nunique()
    for measure, rows in scores.groupby("measure"):
        value, variance = (
            rows.pivot(index="seed", columns="scoring", values=it) for it in ("value", "variance")
        )
        print(f"{measure}, in simulants, over {seeds} seeds")
        for name in SCORINGS:
            # A seed is held against the mean of the others, whose own error widens the interval.
            others = (value["expected"].sum() - value["expected"]) / (seeds - 1)
            error = np.sqrt(variance[name] + variance["expected"].mean() / (seeds - 1))
            print(
                f"  {name}: {value[name].mean():.4g} ± {value[name].sem():.2g}; "
                f"spread {value[name].std():.3g}, stated error {variance[name].mean() ** 0.5:.3g}; "
                f"{((value[name] - others).abs() < 1.96 * error).sum()} intervals cover"
            )
        stated, seen = variance.mean(), value.var()
        print(
            f"  variance falls {stated['counted'] / stated['expected']:,.0f} times by the stated errors, and "
            f"{seen['counted'] / seen['expected']:,.0f} by the spread (target for deaths: 100)"
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--days", type=int, default=365, help="the length of each run")
    options = parser.parse_args(arguments)
    if options.seeds < 2:
        parser.error("A spread needs two seeds or more.")
    scores = []
    for seed in range(options.seeds):
        with quiet_engine():
            pairs = [TimedPair(name, seed, options.days) for name in (SCORINGS[1:] if seed else SCORINGS)]
        run_in_turn(pairs)
        if not seed:
            for name, each in zip(SCORINGS, pairs, strict=True):
                print(
                    f"{name}: {each.seconds:.1f} s of CPU with pairing, a ledger of {each.megabytes:.2f} MB"
                )
            print(f"{pairs[1].seconds / pairs[0].seconds - 1:+.1%} time (target: +25% at most)", flush=True)
        scores += [score(pairs[-1].records, name).assign(scoring=name, seed=seed) for name in SCORINGS]
    summarise(pd.concat(scores))


if __name__ == "__main__":
    main()
