"""Speed and memory on the New Zealand data, as ratios within one run: ``python -m benchmarks.speed``."""

import argparse
import shutil
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import yaml

from benchmarks.processes import Cost, load_model, measure, new_zealand, project, variant
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.io.nested import merged
from vivarium_blame.store.record import Record, pair

REPEATS = 3
ALONE = {
    "population": {"population_size": 100_000},
    "blame": {"run_baseline": False, "sampling": "proportional"},
}
BASELINE = {"intervention": {"scenario": "baseline"}}


def chronic_diseases_only(model: Path) -> Path:
    """The same model with the 17 chronic diseases, and no acute disease, costs or smoking."""
    folder = model.parent / "plain"
    folder.mkdir()
    shutil.copy(model.parent / "inputs" / "diseases.csv", folder)
    population = pd.read_csv(model.parent / "inputs" / "population.csv")
    population.filter(regex="^(?!cost)").to_csv(folder / "population.csv", index=False)
    build_artifact(folder, model.with_name("plain.hdf"))
    specification = yaml.safe_load(model.read_text())
    configuration = specification["configuration"]
    configuration["input_data"]["artifact_path"] = "plain.hdf"
    configuration["intervention"]["scenarios"] = {
        "prevention": configuration["intervention"]["scenarios"]["prevention"]
    }
    del configuration["uncertainty"]
    model.with_stem("plain").write_text(yaml.safe_dump(specification))
    return model.with_stem("plain")


def simulate(model: Path, repeats: int = REPEATS, source: Path | None = None) -> tuple[Cost, Path]:
    """The median cost of ``simulate run``, and a ledger that it wrote."""
    out = model.parent / f"{model.stem} results"
    costs = sorted(
        measure("simulate", "run", model, "-o", out / str(n), source=source) for n in range(repeats)
    )
    return costs[repeats // 2], next(out.rglob("ledger.parquet"))


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def beside_stock(ours: Cost, artifact: Path) -> None:
    run = partial(measure, "python", "-m", "benchmarks.stock_model", artifact)
    stock = run()
    print(
        f"Stock parts: {stock}; ours is {stock.seconds / ours.seconds:.0f} times faster (target 50, aim 100)"
    )
    # A shared machine's speed drifts by more than a tenth within minutes, so these two run at the same time.
    with ThreadPoolExecutor() as pool:
        stock, swapped = pool.map(lambda options: run(*options), ([], ["--reserved"]))
    print(f"Side by side, stock mortality: {stock}; ours: {swapped}")
    print(f"Swapping in our mortality: x{swapped.seconds / stock.seconds:.2f} (target 1.10)")


def beside_earlier(source: Path, folder: Path) -> None:
    """Each version runs a project of its own making, and they take turns."""
    models = {
        version: project(folder / str(number), configuration, "--inputs", new_zealand(), source=version)
        for number, (version, configuration) in enumerate(
            [(source, {"blame": {"run_baseline": False}}), (None, ALONE)]
        )
    }
    for name in ("prevention", "tobacco_eradication"):
        paths = {
            version: variant(it, name, {"intervention": {"scenario": name}}) for version, it in models.items()
        }
        turns = [[simulate(path, 1, version)[0].seconds for version, path in paths.items()] for _ in range(5)]
        before, now = map(statistics.median, zip(*turns, strict=True))
        print(f"{name}: {before:.1f} s before, and {now:.1f} s now; x{now / before:.2f}")


def a_million(ours: Cost, plain: Path) -> None:
    million = {"population": {"population_size": 1_000_000}}
    cost, ledger = simulate(variant(plain, "million", million), 1)
    print(f"A million simulants: {cost}; x{cost.seconds / ours.seconds:.1f} (target 12, and 2,000 MB)")
    _, baseline = simulate(variant(plain, "million baseline", million | BASELINE), 1)
    pairing = seconds(lambda: pair(Record.read(baseline), Record.read(ledger)))
    print(f"Reading and pairing two: {pairing:.1f} s; x{pairing / cost.seconds:.2f} of a run (target 1)")


def life_table(model: Path) -> None:
    tables = load_model(model).tables
    everything = {name: {"incidence": 0.9} for name in tables.diseases} | {"lrti": {"mortality": 0.9}}
    lifetime = {"time": {"end": {"year": 2120}}, "intervention": {"scenarios": {"everything": everything}}}
    for name in ("prevention", "everything", "tobacco_eradication"):
        loaded = load_model(variant(model, name, merged(lifetime, {"intervention": {"scenario": name}})))
        blame, summed = (
            1000 * seconds(lambda solve=solve, loaded=loaded: solve(replace(loaded)), 30)
            for solve in (closed_form, estimate_closed_form)
        )
        print(
            f"Life table with blame, {name}: {blame:.1f} ms (target 20); "
            f"with interaction and sums, {summed:.1f} ms"
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--no-stock", action="store_true", help="leave out the stock model, which takes minutes"
    )
    parser.add_argument(
        "--before", type=Path, help="the src folder of an earlier version, to time beside this"
    )
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch:
        full = project(Path(scratch, "nz"), ALONE, "--inputs", new_zealand())
        plain = chronic_diseases_only(full)
        ours, _ = simulate(plain)
        print(f"17 chronic diseases, 100,000 simulants, 20 years, one scenario with its ledger: {ours}")
        smoking, _ = simulate(variant(full, "smoking", {"intervention": {"scenario": "tobacco_eradication"}}))
        print(f"With LRTI, costs and smoking: {smoking}; x{smoking.seconds / ours.seconds:.2f} (target 2)")
        if options.before:
            beside_earlier(options.before, Path(scratch, "before"))
        a_million(ours, plain)
        life_table(full)
        if not options.no_stock:
            beside_stock(ours, plain.with_suffix(".hdf"))


if __name__ == "__main__":
    main()
