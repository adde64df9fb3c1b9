"""The classical life table's results for a model: its scenario against its baseline, with no simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.by_change import blame_by_change
from vivarium_blame.blame.engines import LIFETABLE
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.grid import Grid, cell_strata
from vivarium_blame.blame.solved import estimate_life_table, sums_of
from vivarium_blame.epidemiology.measures import DISABILITY
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.lifetable.all_causes import LifeTable
from vivarium_blame.lifetable.classical import Shifts
from vivarium_blame.lifetable.solution import Solution
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.model import Model
from vivarium_blame.model.scenarios.scenario import Scenario

RARE_DEATHS = 1e-3
"""A scenario may avert more deaths than there are by this rate, if that is under one death a year."""


def closed_form(model: Model) -> Solution:
    """Blame by cohort and year."""
    return model.classical_table.solve(shifts_of(model))


def estimate_closed_form(model: Model) -> Estimate:
    """The classical life table's blame, with its sums, its interaction and its split by change."""
    table, shifts = model.classical_table, shifts_of(model)
    solution = table.solve(shifts)
    estimate = estimate_life_table(LIFETABLE, model, solution, closed_form)
    value = estimate.sums["value"]

    def solve_part(part: Scenario) -> np.ndarray:
        return sums_of(model, table.solve(Shifts.of(model.worlds.of(part), table.measures)), like=value)

    interaction = np.zeros_like(value)
    if not shifts.is_of_one_cause:
        interaction = value - sums_of(model, solution._replace(blame=table.solve_singly(shifts)), like=value)
    by_change = blame_by_change(model, estimate.diseases, value, solve_part)
    return replace(estimate, sums=estimate.sums | {"interaction": interaction}, by_change=by_change)


def life_table_frame(model: Model) -> pd.DataFrame:
    """Both classical life tables in the model's years. Life expectancies run to the last age."""
    lifetime, grid = model.over_lifetime(), Grid.of(model.cohorts)
    classical, shifts = lifetime.classical_table, shifts_of(lifetime)
    strata = pd.DataFrame(cell_strata(grid))
    strata = strata.assign(sex=np.array(SEXES)[strata["sex"]], age=strata["year"] - strata["year_of_birth"])
    frames = []
    for name, share in {BASELINE: 0, model.scenario.name: 1}.items():
        base = classical.baseline
        table = LifeTable.of(base.people, base.present, base.mortality + share * shifts.mortality.sum(0))
        living = {it: classical.burden.living[it] + share * by.sum(0) for it, by in shifts.living.items()}
        years = {it: table.person_years * it.of_year(living) for it in classical.measures if it.expectancy}
        columns = {
            "population": table.entering,
            "mortality_rate": table.mortality,
            "yld_rate": living[DISABILITY],
            "deaths": table.deaths,
            "survivors": table.survivors,
            **{measure.name: lived for measure, lived in years.items()},
            **{measure.expectancy: table.expectancy(lived) for measure, lived in years.items()},
        }
        cells = {column: values[: len(grid.years)][grid.present] for column, values in columns.items()}
        frames.append(strata.assign(scenario=name, **cells)[["scenario", *strata, *cells]])
    return pd.concat(frames, ignore_index=True)


def shifts_of(model: Model, *, is_counted: bool = False) -> Shifts:
    """What a model's scenario changes, refused if it leaves an impossible all-cause rate."""
    table = model.classical_table
    shifts, everyone = Shifts.of(model.world, table.measures, is_counted=is_counted), table.baseline
    excess = -(everyone.mortality + shifts.mortality.sum(0)) * model.cohorts.present
    # Where few people die, all-cause deaths can be 0 by chance.
    is_chance = (excess < RARE_DEATHS) & ((excess.clip(0) * everyone.person_years).sum(1, keepdims=True) < 1)
    negative = (excess > 1e-12) & ~is_chance
    if negative.any():
        largest = shifts.causes[int(shifts.mortality[:, negative].sum(1).argmin())]
        raise BlameError(
            f"Scenario '{model.scenario.name}' averts more deaths than there are at "
            f"{model.cohorts.describe(negative)}, most of them from {largest}. Check its rates against the "
            "all-cause mortality_rate at those ages, or make the change smaller."
        )
    disability = table.burden.living[DISABILITY] + shifts.living[DISABILITY].sum(0)
    if (outside := (np.abs(disability - 0.5) > 0.5 + 1e-12) & model.cohorts.present).any():
        raise BlameError(
            f"Scenario '{model.scenario.name}' takes the disability rate outside 0 to 1 at "
            f"{model.cohorts.describe(outside)}. Check the diseases' disability against the all-cause "
            "yld_rate at those ages, or make the change smaller."
        )
    return shifts
