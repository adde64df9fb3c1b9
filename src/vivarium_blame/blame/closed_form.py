"""The life table's results for a model: its scenario against its baseline, with no simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.by_change import blame_by_change
from vivarium_blame.blame.engines import LIFETABLE
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.grid import Grid, cell_strata
from vivarium_blame.blame.horizons import Horizons
from vivarium_blame.blame.solved import Solved, estimate_life_table
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import OTHER_CAUSES, SEXES
from vivarium_blame.lifetable.engine import Shifts
from vivarium_blame.model.model import Model
from vivarium_blame.model.scenarios.scenario import Scenario

RARE_DEATHS = 1e-3
"""A scenario may avert more deaths than there are by this rate, if that is under one death a year."""


def closed_form(model: Model) -> Solved:
    """Blame by cohort and year."""
    return _solved(model, _shifts(model))


def estimate_closed_form(model: Model) -> Estimate:
    """The life table's blame, with its sums, its interaction and its split by change."""
    shifts = _shifts(model)
    estimate = estimate_life_table(LIFETABLE, model, _solved(model, shifts), closed_form)
    horizons = Horizons.of(model.settings, len(model.cohorts.years), model.measures)
    value = estimate.sums["value"]

    def solve_part(part: Scenario) -> np.ndarray:
        return summed_blame(model, model.engine.shifts(model.source.rates(part).causes), horizons)

    alone, interaction = summed_blame(model, shifts.singly(), horizons), np.zeros_like(value)
    interaction[..., : alone.shape[-1]] = value[..., : alone.shape[-1]] - alone
    interaction[..., -1] = interaction.sum(-1)
    by_change = blame_by_change(model, estimate.diseases, value, solve_part)
    return replace(estimate, sums=estimate.sums | {"interaction": interaction}, by_change=by_change)


def summed_blame(model: Model, shifts: Shifts, horizons: Horizons) -> np.ndarray:
    """The blame for some shifts, by [view, measure, cause]."""
    rows, blame = _rows(model, shifts), model.engine.solve(shifts).blame
    by_year = np.array([blame[measure].sum(-1) for measure in model.measures])
    found = np.zeros((*horizons.weights.shape[:2], len(model.diseases) + 1))
    found[..., rows] = horizons.sum(by_year.reshape(len(by_year), len(rows), -1, 1))[..., :-1]
    return found


def life_table_frame(model: Model) -> pd.DataFrame:
    """Both life tables in the model's years. Life expectancies run to the last age."""
    lifetime = model.over_lifetime()
    baseline, scenario = lifetime.engine.life_table, lifetime.engine.solve(_shifts(lifetime)).scenario
    grid = Grid.of(model.cohorts)
    strata = pd.DataFrame(cell_strata(grid))
    strata = strata.assign(sex=np.array(SEXES)[strata["sex"]], age=strata["year"] - strata["year_of_birth"])
    columns = {
        "population": "entering",
        "mortality_rate": "mortality",
        "yld_rate": "disability",
        **{name: name for name in ("deaths", "survivors", "person_years", "halys", "life_expectancy")},
        "health_adjusted_life_expectancy": "health_adjusted_life_expectancy",
    }
    frames = []
    for name, table in {"baseline": baseline, model.scenario.name: scenario}.items():
        cells = {c: getattr(table, field)[: len(grid.years)][grid.present] for c, field in columns.items()}
        frames.append(strata.assign(scenario=name, **cells)[["scenario", *strata, *cells]])
    return pd.concat(frames, ignore_index=True)


def _rows(model: Model, shifts: Shifts) -> list[int]:
    """Where the causes that a scenario reaches stand among all the model's."""
    return [*map(model.diseases.index, shifts.diseases), len(model.diseases)]


def _solved(model: Model, shifts: Shifts) -> Solved:
    solution = model.engine.solve(shifts)
    blame = np.array([solution.blame[measure] for measure in model.measures])
    totals = np.array([solution.totals[measure] for measure in model.measures]).swapaxes(0, 1)
    return Solved([*shifts.diseases, OTHER_CAUSES], blame, totals)


def _shifts(model: Model) -> Shifts:
    """What the scenario changes, refused if it leaves an impossible all-cause rate."""
    shifts, everyone = model.engine.shifts(model.rates.causes), model.engine.life_table
    excess = -(everyone.mortality + shifts.mortality.sum(0)) * model.cohorts.present
    # Where few people die, all-cause deaths can be 0 by chance.
    is_chance = (excess < RARE_DEATHS) & ((excess.clip(0) * everyone.person_years).sum(1, keepdims=True) < 1)
    negative = (excess > 1e-12) & ~is_chance
    if negative.any():
        largest = [*shifts.diseases, OTHER_CAUSES][int(shifts.mortality[:, negative].sum(1).argmin())]
        raise BlameError(
            f"Scenario '{model.scenario.name}' averts more deaths than there are at "
            f"{model.cohorts.describe(negative)}, most of them from {largest}. Check its rates against the "
            "all-cause mortality_rate at those ages, or make the change smaller."
        )
    disability = everyone.disability + shifts.disability.sum(0)
    if (outside := (np.abs(disability - 0.5) > 0.5 + 1e-12) & model.cohorts.present).any():
        raise BlameError(
            f"Scenario '{model.scenario.name}' takes the disability rate outside 0 to 1 at "
            f"{model.cohorts.describe(outside)}. Check the diseases' disability against the all-cause "
            "yld_rate at those ages, or make the change smaller."
        )
    return shifts
