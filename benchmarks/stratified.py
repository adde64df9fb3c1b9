"""The stratified life table's accuracy, time and memory: ``python -m benchmarks.stratified [PART...]``."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import vivarium_blame
from benchmarks import risks
from benchmarks.processes import load_model, new_zealand, project, variant
from tests import toy
from tests.exact import CASES, solve
from tests.exact.inputs import write
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.blame.stratified import estimate_stratified, stratified
from vivarium_blame.lifetable.stratified.table import strata_needed

LIFETIME = {"time": {"end": {"year": 2120}}}
SIMULANTS = 300_000
TOBACCO = ("tobacco_eradication", "tobacco_tax")


def exact(scratch: Path) -> None:
    """Errors in percent: of the right value for HALYs, and of the diseases' gross sum for the others."""
    rows = {}
    for name, case in CASES.items():
        model, chain = toy.model(write(case, scratch / name), case.scenario), solve(case)
        right = pd.DataFrame({measure: chain.blame(measure) for measure in model.measures}).drop("total")
        classical, ours = (
            pd.DataFrame(it.blame.sum((2, 3)).T, it.causes, model.measures).reindex(right.index, fill_value=0)
            for it in (closed_form(model), stratified(model))
        )
        errors, halys = ours - right, right["halys"][right["halys"].abs() > 1e-6]
        of_gross = pd.concat([errors, errors.sum().to_frame().T]).abs().max() / right.abs().sum()
        rows[name] = {
            "classical": classical["halys"].sum() / halys.sum() - 1,
            "HALYs": errors["halys"].sum() / halys.sum(),
            "worst disease": (errors["halys"] / halys).abs().max(),
            "money": of_gross[["expenditure", "income"]].max(),
            "deaths": of_gross["deaths"],
        }
    print((100 * pd.DataFrame(rows).T).round(2).to_string())


def lifetime(scratch: Path) -> None:
    """The error in percent of a 20-year run's gains over whole lives, against following every cohort."""
    nz = project(scratch / "nz", {"intervention": {"scenario": TOBACCO[0]}}, "--inputs", new_zealand())
    for name, path in {"The demo": project(scratch / "demo", {}), "New Zealand": nz}.items():
        short, whole = (
            estimate_stratified(load_model(it)).lifetime for it in (path, variant(path, "whole", LIFETIME))
        )
        print(name, (100 * (short / whole - 1)).round(2), flush=True)


def simulated(scratch: Path) -> None:
    """HALYs against a large microsimulation, in models that are too large for an exact chain."""
    for name, path in _large_models(scratch):
        model = variant(path, "large", {"population": {"population_size": SIMULANTS}})
        rows = vivarium_blame.run(model, workers=1).comparison
        rows = rows.query(
            "measure == 'halys' and not discounted and horizon == horizon.max() and microsim != 0"
        )
        rows = rows.assign(errors=(rows["microsim"] - rows["stratified"]) / rows["standard_error"])
        shown = ["disease", "closed_form", "stratified", "microsim", "standard_error", "errors", "verdict"]
        print(f"{name}\n{rows[shown].round(1).to_string(index=False)}", flush=True)


def cost(scratch: Path) -> None:
    """CPU and memory, once the inputs are loaded, beside those of the classical table with all its sums."""
    nz = project(scratch / "nz", LIFETIME, "--inputs", new_zealand())
    demo = project(scratch / "demo", {})
    many = _five_risks(scratch / "many", risks.LIFETIME, risks.COPIES, 5)
    for name, path, estimate in [
        ("The demo's 20 years", demo, stratified),
        ("The demo, with its gains over whole lives", demo, estimate_stratified),
        *(
            (name, variant(nz, name, {"intervention": {"scenario": name}}), estimate_stratified)
            for name in TOBACCO
        ),
        ("30 diseases and 5 continuous risks, in five-year cohorts", many, estimate_stratified),
    ]:
        seconds, classical = (
            risks.milliseconds(it, path, 1) / 1000 for it in (estimate, estimate_closed_form)
        )
        print(
            f"{name}: {strata_needed(load_model(path).world):,} strata, {seconds:.1f} s (aim 1 s), "
            f"{seconds / classical:.0f} times the classical, {risks.megabytes(path, estimate):.0f} MB",
            flush=True,
        )


def _large_models(scratch: Path) -> Iterator[tuple[str, Path]]:
    eradication = LIFETIME | {"intervention": {"scenario": TOBACCO[0]}}
    yield "New Zealand, tobacco eradication", project(scratch / "nz", eradication, "--inputs", new_zealand())
    yield "6 diseases and 5 continuous risks", _five_risks(scratch / "five", {}, 1, 1)


def _five_risks(folder: Path, configuration: dict, copies: int, cohort_years: int) -> Path:
    model = project(folder, {})
    risks.build(model, 5, cohort_years, copies)
    changes = {f"risk_{number}": {"exposure": {"shift": -1}} for number in range(5)}
    return risks.selecting(model, changes, configuration | {"blame": {"by_change": False}})


def main() -> None:
    parts = {part.__name__: part for part in (exact, lifetime, cost, simulated)}
    for name in sys.argv[1:] or parts:
        with TemporaryDirectory() as scratch:
            print(f"{name}: {parts[name].__doc__}")
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
