"""How far Wilson's shares of first and prevalent years are from a count: ``python -m benchmarks.costs``.

The count is the microsimulation's in expectation, which the tests hold it to.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import load_model, new_zealand, project
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.blame.known_gaps import with_known_gaps
from vivarium_blame.lifetable.burdens import chronic_burden, counted_chronic_burden
from vivarium_blame.lifetable.cohorts import life_table
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.model import Model


def shares_over_count(model: Model) -> pd.DataFrame:
    """Years in the baseline, by Wilson's shares over the count."""
    everyone = model.baseline.mean["all_causes"]
    table = life_table(
        model.population, model.cohorts.present, everyone["mortality_rate"], everyone["yld_rate"]
    )
    ratios = {}
    for name, course in model.baseline.courses.items():
        for phase in ("first_year", "prevalent"):
            columns = {**model.baseline.mean[name], f"cost_{phase}": np.ones_like(course.hazard)}
            burdens = (
                chronic_burden(columns, course),
                counted_chronic_burden(columns, course, table.mortality),
            )
            shares, count = ((burden.living["expenditure"] * table.survivors).sum() for burden in burdens)
            ratios[name, phase] = shares / count
    return pd.Series(ratios).unstack().sort_values("prevalent")


def main() -> None:
    with TemporaryDirectory() as scratch:
        model = load_model(project(Path(scratch, "nz"), {}, "--inputs", new_zealand()))
        print("New Zealand, 2011 to 2030: Wilson's first and prevalent years over the count")
        print(shares_over_count(model).round(2).to_string())
        example = load_model(project(Path(scratch, "example"), {"intervention": {"scenario": "prevention"}}))
    sums = with_known_gaps(estimate_closed_form(example), IndividualRates(example, 1)).sums_table()
    sums = sums.query("measure == 'expenditure' and not discounted and value != 0").set_index("disease")
    print("The synthetic example's prevention scenario: expenditure blamed, in millions")
    both = {"life table": sums["value"], "counted": sums["value"] + sums["within_year"]}
    print((pd.DataFrame(both) / 1e6).round(1).to_string())


if __name__ == "__main__":
    main()
