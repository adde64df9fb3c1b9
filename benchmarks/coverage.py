"""The microsimulation's bias, coverage and false alarms over many seeds: ``python -m benchmarks.coverage``.

The true value is the stratified life table's, in which the microsimulation has no part. First, that table is
held to the tests' exact chains, to see how much it uses of the room that the comparison leaves for its error.
"""

import argparse
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.processes import project
from tests import exact, toy
from tests.exact.inputs import tables, write
from vivarium_blame.blame.comparison import ERROR_OF_LEVEL, FAILING, error_of_table
from vivarium_blame.blame.engines import ENGINES
from vivarium_blame.blame.stratified import estimate_stratified
from vivarium_blame.blame.unknown_errors import FEWEST_SIMULANTS
from vivarium_blame.components.observer.observer import RepeatedDraw
from vivarium_blame.components.simulation import simulate
from vivarium_blame.io.nested import merged
from vivarium_blame.results.findings import Findings
from vivarium_blame.results.intervals import comparison
from vivarium_blame.runner.quiet import quiet_engine
from vivarium_blame.store.record import Record

MEASURES = ["deaths", "halys", "expenditure"]
HORIZON = 20


class Trial(NamedTuple):
    """A synthetic model and a scenario. Each of its groups has so many simulants."""

    path: Path
    changes: dict[str, Any]
    simulants: int
    groups: Sequence[str | None] = (None,)


def trials(folder: Path) -> dict[str, Trial]:
    """The demo, which has 202 cohorts, and three models of one cohort."""
    fatality = replace(exact.CASES["case_fatality"], years=40)
    links = replace(exact.CASES["by_continuous_risk"], years=HORIZON)
    quitting = exact.CASES["quitting_20_years"]
    found = tables(quitting)
    poor = found["population"].assign(group="poor", mortality_rate=lambda it: 1.5 * it["mortality_rate"])
    found["population"] = pd.concat([poor, found["population"].assign(group="rich")])
    toy.build(folder / "groups", found, synthetic=True)
    years = {"start": {"year": 2020, "month": 1, "day": 1}, "end": {"year": 2040, "month": 1, "day": 1}}
    groups = toy.write_model(folder / "groups", {"time": years})
    return {
        "demo": Trial(project(folder / "demo", {}), {"smoking": {"prevalence": 0.9}}, 5000),
        "case fatality": Trial(write(fatality, folder / "fatality"), fatality.scenario, 5000),
        "links": Trial(
            write(links, folder / "links"), links.scenario | {"diabetes": {"incidence": 0.8}}, 5000
        ),
        "groups": Trial(groups, quitting.scenario, 5000, ["poor", "rich"]),
    }


def pairs(trial: Trial, group: str | None, seeds: range) -> Iterator[tuple[Record, Record]]:
    """Each seed's scenario and baseline. The first solves the stratified table for all."""
    blame = {"sampling": "focused", "focus": ["test"], "run_baseline": False, "horizons": [HORIZON]}
    shared = {"blame": blame | {"group": group}, "population": {"population_size": trial.simulants}}
    first = None
    for seed in seeds:
        overrides = toy.selecting(trial.changes) | shared | {"randomness": {"random_seed": seed}}
        scenario, baseline = (
            Record.read(simulate(trial.path, own, components=[RepeatedDraw()] if first else [])["ledger"])
            for own in (overrides, merged(overrides, {"intervention": {"scenario": "baseline"}}))
        )
        first = first or scenario
        yield replace(scenario, closed_form=first.closed_form, stratified=first.stratified), baseline


def compared(jobs: Sequence[tuple[Record, Record]]) -> pd.DataFrame:
    """The comparison of these jobs' mean."""
    findings = Findings(jobs[0][0], "test", ENGINES, {None: len(jobs)})
    for job in jobs:
        findings.add(*job)
    return comparison(findings.draws, findings.unmeasured)


def report(trial: Trial, seeds: range) -> None:
    jobs = [list(pairs(trial, group, seeds)) for group in trial.groups]
    runs = pd.concat(compared([job]).assign(seed=job[0].random_seed) for own in jobs for job in own)
    alarms = runs["verdict"].isin(FAILING).groupby(runs["seed"]).any()
    pooled = pd.concat(map(compared, jobs))
    print(f"  False alarms: {alarms.sum()} in {len(alarms)} runs {list(alarms.index[alarms])}")
    print(f"  All seeds together: {pooled['verdict'].isin(FAILING).sum()} rows fail")
    print(f"  Largest gap in their levels: {pooled['level_gap'].abs().max():.2%}")

    rows = runs[
        runs["measure"].isin(MEASURES) & ~runs["discounted"] & (runs["simulants"] >= FEWEST_SIMULANTS)
    ]
    rows = rows.assign(miss=rows["microsim"] - rows["stratified"])
    covers = (rows["miss"].abs() <= 1.96 * rows["standard_error"]).groupby(rows["seed"]).mean()
    print(f"  Coverage: {covers.mean():.1%} ± {covers.sem():.1%} of {len(rows):,} intervals")
    for measure, total in rows.query("disease == 'total' and horizon == @HORIZON").groupby("measure"):
        of_seeds = total.assign(variance=total["standard_error"] ** 2).groupby("seed")
        miss, truth = of_seeds["miss"].sum(), of_seeds["stratified"].sum().mean()
        stated = np.sqrt(of_seeds["variance"].sum().mean())
        print(
            f"  {HORIZON}-year {measure}: {miss.mean() / truth:+.2%} ± {miss.sem() / abs(truth):.2%} from "
            f"{truth:,.0f}; stated error ÷ spread {stated / miss.std():.2f}"
        )


def room_used(case: Any, path: Path) -> tuple[float, float]:
    """The stratified table's worst errors, in blame and in levels, as shares of the room for them."""
    horizons = {"horizons": [5, HORIZON]}
    table = estimate_stratified(toy.model(path, case.scenario, blame=horizons)).sums_table()
    solution = exact.solve(case)
    right = [
        solution.blame(row.measure, row.horizon, 0.03 * row.discounted)[row.disease]
        for row in table.itertuples()
    ]
    levels = table[table["baseline_level"] != 0]
    off = levels["baseline_level"] / [solution.totals(it)[0] for it in levels["measure"]] - 1
    return ((table["value"] - right).abs() / error_of_table(table)).max(), off.abs().max() / ERROR_OF_LEVEL


@quiet_engine()
def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="some of: exact, demo, 'case fatality', links, groups")
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    with TemporaryDirectory() as scratch:
        for name, case in exact.CASES.items() if "exact" in (options.names or ["exact"]) else ():
            blame, level = room_used(case, write(case, Path(scratch, "exact", name)))
            print(f"{name}: the table uses {blame:.0%} of the room in blame, and {level:.0%} in levels")
        for name, trial in trials(Path(scratch)).items():
            if name in (options.names or [name]):
                print(f"{name}: {options.seeds} seeds of {trial.simulants:,} simulants", flush=True)
                start = time.process_time()
                report(trial, range(options.seeds))
                print(f"  {time.process_time() - start:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
