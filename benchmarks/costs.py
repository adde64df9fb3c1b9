"""How far Wilson's shares of first and prevalent years are from a count: ``python -m benchmarks.costs``.

The count is the microsimulation's in expectation, which the tests hold it to.
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import load_model, new_zealand, project
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.blame.known_gaps import with_known_gaps
from vivarium_blame.blame.stratified import estimate_stratified
from vivarium_blame.epidemiology.diseases import CHRONIC, Disease
from vivarium_blame.model.model import Model


def shares_over_count(model: Model) -> pd.DataFrame:
    """Years in the baseline, by Wilson's shares over the count."""
    table, ratios = model.classical_table.baseline, {}
    for name in model.tables.diseases:
        course = model.baseline.courses[name]
        for phase in ("first_year", "prevalent"):
            free = {
                column: it for column, it in course.disease.columns.items() if not column.startswith("cost")
            }
            priced = replace(
                course, disease=Disease(CHRONIC, free | {f"cost_{phase}": np.ones_like(course.hazard)})
            )
            burdens = priced.burden, priced.counted_burden(table.mortality)
            shares, count = ((burden.living["expenditure"] * table.survivors).sum() for burden in burdens)
            ratios[name, phase] = shares / count
    return pd.Series(ratios).unstack().sort_values("prevalent")


def main() -> None:
    with TemporaryDirectory() as scratch:
        model = load_model(project(Path(scratch, "nz"), {}, "--inputs", new_zealand()))
        print("New Zealand, 2011 to 2030: Wilson's first and prevalent years over the count")
        print(shares_over_count(model).round(2).to_string())
        example = load_model(project(Path(scratch, "example"), {"intervention": {"scenario": "prevention"}}))
    sums = with_known_gaps(estimate_closed_form(example), estimate_stratified(example), example).sums_table()
    sums = sums.query("measure == 'expenditure' and not discounted and value != 0").set_index("disease")
    print("The synthetic example's prevention scenario: expenditure blamed, in millions")
    both = {"life table": sums["value"], "counted": sums["value"] + sums["within_year"]}
    print((pd.DataFrame(both) / 1e6).round(1).to_string())


if __name__ == "__main__":
    main()
