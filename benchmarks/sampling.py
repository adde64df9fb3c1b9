"""Focused sampling beside proportional sampling and stock parts: ``python -m benchmarks.sampling``.

The headline is the time to a 1% error in deaths averted. Error falls with the root of the number of runs, so
that is a run's time, times the square of its error in percent.
"""

import argparse
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.attribution import Trial
from benchmarks.processes import measure, new_zealand, project, variant
from benchmarks.speed import chronic_diseases_only
from benchmarks.stock_model import simulation
from vivarium_blame.runner.quiet import quiet_engine

SIMULANTS, YEARS = 100_000, 20
TREATMENT = {"stroke": {"case_fatality": 0.9}, "lrti": {"mortality": 0.8}}


def models(folder: Path) -> dict[str, Path]:
    """The demo, and three scenarios in New Zealand."""
    scenarios = {"intervention": {"scenarios": {"treatment": TREATMENT}}}
    real = project(folder / "nz", scenarios, "--inputs", new_zealand())
    chosen = ("prevention", "treatment", "tobacco_tax")
    found = {name: variant(real, name, {"intervention": {"scenario": name}}) for name in chosen}
    return {"demo": project(folder / "demo", {}), **found}


def errors(model: Path, sampling: str) -> tuple[float, pd.DataFrame]:
    """The time of ``simulate run``, with its baseline, and its relative errors by disease and measure."""
    path = variant(model, f"{model.stem} {sampling}", {"blame": {"sampling": sampling}})
    cost = measure("simulate", "run", path, "-o", path.with_suffix(""))
    rows = pd.read_parquet(next(path.with_suffix("").rglob("comparison.parquet")))
    rows = rows.query("not discounted and closed_form != 0 and disease != 'intervention'")
    rows = rows.assign(error=rows["standard_error"] / rows["stratified"].abs())
    return cost.seconds, rows.pivot(index="disease", columns="measure", values="error")


@quiet_engine()
def stock_error(artifact: Path) -> tuple[float, float]:
    """The time and relative error of two stock simulations. They have no observer, which only speeds them."""
    warnings.simplefilter("ignore")
    start, died = time.perf_counter(), []
    for scale in (1.0, 0.8):
        trial = Trial(scale)
        simulation(artifact, [trial], SIMULANTS, YEARS, reserved=False).run_simulation()
        died.append((trial.outcome["cause_of_death"] != "not_dead").astype(int))
    averted = died[0] - died[1]
    return time.perf_counter() - start, averted.sem() / averted.mean()


def time_to_one_percent(plain: Path) -> None:
    runs = {"stock parts": stock_error(plain.with_suffix(".hdf"))}
    for sampling in ("proportional", "focused"):
        seconds, table = errors(plain, sampling)
        runs[sampling] = seconds, table.loc["total", "deaths"]
    needed = {name: seconds * (100 * error) ** 2 for name, (seconds, error) in runs.items()}
    print("CHD and lung cancer incidence x0.8 among 17 diseases: the time to a 1% error")
    for name, (seconds, error) in runs.items():
        sooner = needed["stock parts"] / needed[name]
        print(
            f"  {name}: {error:.2%} in {seconds:.1f} s, so {needed[name]:,.0f} s; {sooner:,.0f} times sooner"
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-stock", action="store_true", help="leave out the headline, which takes minutes")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch:
        found = models(Path(scratch))
        print(
            f"Standard errors with {SIMULANTS:,} simulants: of the total (and the median and worst disease)"
        )
        for name, model in found.items():
            for sampling in ("proportional", "focused"):
                seconds, table = errors(model, sampling)
                diseases = table.drop("total")
                cells = [
                    f"{m} {table.loc['total', m]:.2%} ({diseases[m].median():.1%}, {diseases[m].max():.1%})"
                    for m in ("deaths", "halys", "expenditure")
                ]
                print(f"  {name}, {sampling}: {seconds:.1f} s; {', '.join(cells)}", flush=True)
        if not options.no_stock:
            time_to_one_percent(chronic_diseases_only(found["prevention"]))


if __name__ == "__main__":
    main()
