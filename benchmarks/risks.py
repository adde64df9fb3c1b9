"""Continuous risks on 30 synthetic diseases, and blame by change: ``python -m benchmarks.risks``."""

import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import load_model, measure, project, variant
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.model.model import Model

COPIES = 5
FAMILIES = ["lognormal", "normal", "gamma", "lognormal", "normal"]
CELLS = pd.MultiIndex.from_product([["female", "male"], range(101)], names=["sex", "age"]).to_frame(
    index=False
)
LIFETIME = {"time": {"end": {"year": 2112}}}
ALONE = {"blame": {"by_change": False, "run_baseline": False, "sampling": "proportional"}}


def build(model: Path, count: int, cohort_years: int = 5, copies: int = COPIES) -> None:
    """Each of ``count`` risks acts on every disease, with a floor, a cap and a lag, and varies by age."""
    inputs, folder = model.with_name("inputs"), model.with_name(f"{count} risks")
    diseases = pd.read_csv(inputs / "diseases.csv")
    diseases[["prevalence", "incidence"]] /= copies
    diseases = pd.concat(diseases.assign(disease=diseases["disease"] + f"_{n}") for n in range(copies))
    population = pd.read_csv(inputs / "population.csv")
    population["population"] *= cohort_years * (population["age"] % cohort_years == cohort_years // 2)
    risks = [CELLS.assign(risk=f"risk_{number}") for number in range(count)]
    tables = {
        "population": population,
        "diseases": diseases,
        "exposures": pd.concat(
            rows.assign(distribution=family, mean=22 + rows["age"] / 15, sd=4)
            for rows, family in zip(risks, FAMILIES, strict=False)
        ),
        "dose_responses": pd.concat(
            rows.assign(disease=name, relative_risk=1.5 + number / 100 - rows["age"] / 250)
            for rows in risks
            for number, name in enumerate(diseases["disease"].unique())
        ).assign(per=5, minimum=21, maximum=50, lag_start=1, lag_end=5),
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    build_artifact(folder, model.with_name("artifact.hdf"))


def selecting(model: Path, changes: dict, configuration: dict) -> Path:
    scenarios = {"scenario": "test", "scenarios": {"test": changes}}
    cleared = variant(model, "cleared", {"intervention": None, "uncertainty": None})
    return variant(cleared, "test", configuration | {"intervention": scenarios})


def milliseconds(solve: Callable[[Model], object], path: Path, repeats: int = 15) -> float:
    """The least CPU time of a scenario, once the inputs and the baseline's rates are loaded."""
    model, times = load_model(path), []
    for _ in range(repeats + 1):
        start = time.process_time()
        solve(model.at_draw(None))
        times.append(time.process_time() - start)
    return 1000 * min(times[1:])


def megabytes(path: Path, solve: Callable[[Model], object] = closed_form) -> float:
    model = load_model(path)
    tracemalloc.start()
    solve(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    with TemporaryDirectory() as scratch:
        model = project(Path(scratch, "project"), {})
        for cohort_years in (5, 1):
            build(model, 1, cohort_years)
            one = selecting(model, {"risk_0": {"exposure": {"shift": -1}}}, LIFETIME)
            names, through_risk = load_model(one).diseases, milliseconds(closed_form, one)
            direct = selecting(model, {name: {"incidence": 0.9} for name in names}, LIFETIME)
            print(
                f"One risk, {cohort_years}-year cohorts: {through_risk:.0f} ms (target 50); "
                f"with incidence changed directly, {milliseconds(closed_form, direct):.0f} ms"
            )
        for count in (1, 3, 5):
            build(model, count)
            changes = {f"risk_{number}": {"exposure": {"shift": -1}} for number in range(count)}
            path = selecting(model, changes, LIFETIME)
            cost = f"{milliseconds(closed_form, path):.0f} ms, {megabytes(path):.0f} MB"
            print(f"{count} of 5 risks, life table over a lifetime: {cost}")
            path = selecting(model, changes, ALONE)
            cost = measure("simulate", "run", path, "-o", model.with_name(f"{count} results"))
            print(
                f"  100,000 simulants for 20 years: {cost.cpu_seconds:.0f} s of CPU, {cost.megabytes:,.0f} MB"
            )
        for count in (2, 5, 8, 20):
            changes = {name: {"incidence": 0.9} for name in names[:count]}
            without, split = (
                milliseconds(
                    estimate_closed_form,
                    selecting(model, changes, LIFETIME | {"blame": {"by_change": on}}),
                    3,
                )
                for on in (False, True)
            )
            print(
                f"Blame by change, {count} changes: {split:.0f} ms, x{split / without:.1f} the time without"
            )


if __name__ == "__main__":
    main()
