"""A synthetic model of ten times the usual size: ``python -m benchmarks.size``."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import measure, project, variant

COPIES = 30
RATES = ["prevalence", "incidence"]


def main() -> None:
    with TemporaryDirectory() as scratch:
        model = project(Path(scratch, "large"), {})
        folder = model.with_name("inputs")
        diseases = pd.read_csv(folder / "diseases.csv")
        diseases[RATES] /= COPIES
        names = diseases["disease"]
        copies = [diseases, *(diseases.assign(disease=names + f"_{n}") for n in range(1, COPIES))]
        pd.concat(copies).to_csv(folder / "diseases.csv", index=False)
        everything = {name: {"incidence": 0.9} for copy in copies for name in copy["disease"]}
        scenario = {"intervention": {"scenario": "everything", "scenarios": {"everything": everything}}}

        print(
            f"{len(everything)} chronic diseases, all changed, in single-year cohorts, with costs and smoking"
        )
        print(f"  build: {measure('vivarium-blame', 'build', folder, '-o', model.with_name('artifact.hdf'))}")
        runs = {
            "life table, lifetime": ("lifetable", {"time": {"end": {"year": 2112}}}),
            "both engines, 100,000 simulants, 20 years": ("both", {}),
        }
        for name, (engine, configuration) in runs.items():
            path = variant(model, engine, scenario | configuration)
            cost = measure("vivarium-blame", "run", path, "-o", path.with_suffix(""), "--engine", engine)
            print(f"  run, {name}: {cost}")


if __name__ == "__main__":
    main()
