"""The life table's results for a model: its scenario against its baseline, with no simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.by_change import blame_by_change
from vivarium_blame.blame.estimate import Estimate, Horizons, cell_strata
from vivarium_blame.blame.outcome import Grid, Outcome
from vivarium_blame.blame.standardised import Standardised
from vivarium_blame.epidemiology.measures import HEALTH
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import OTHER_CAUSES, SEXES
from vivarium_blame.lifetable.engine import Shifts
from vivarium_blame.model.model import Model
from vivarium_blame.model.scenarios.scenario import Scenario

ENGINE = "lifetable"
YEARS_OF_LIFE = ("person_years", "halys")
RARE_DEATHS = 1e-3
"""A scenario may avert more deaths than there are by this rate, if that is under one death a year."""


def closed_form(model: Model) -> Outcome:
    """Blame by cohort and year."""
    return _outcome(model, _shifts(model))


def estimate_closed_form(model: Model) -> Estimate:
    """The life table's blame, with its sums, its interaction and its split by change."""
    shifts = _shifts(model)
    outcome = _outcome(model, shifts)
    horizons = Horizons.of(model.settings, len(model.cohorts.years), outcome.measures)
    value = horizons.sum(outcome.blame)

    def solve_part(part: Scenario) -> np.ndarray:
        return summed_blame(model, model.engine.shifts(model.source.rates(part).causes), horizons)

    alone, interaction = summed_blame(model, shifts.singly(), horizons), np.zeros_like(value)
    interaction[..., : alone.shape[-1]] = value[..., : alone.shape[-1]] - alone
    interaction[..., -1] = interaction.sum(-1)
    sums = {"interaction": interaction}
    if not (starters := model.cohorts.present[0]).all():
        sums["starters"] = horizons.sum(outcome.blame, starters)
    population, lifetime = float(model.population[starters].sum()), _over_lifetime(model, outcome)
    estimate = Estimate.of(ENGINE, outcome, model.settings, sums, population, lifetime[0].sum((1, 2)))
    if (weights := model.standard_weights) is not None:
        estimate = replace(estimate, standardised=_standardised(outcome, horizons, weights, lifetime))
    return replace(estimate, by_change=blame_by_change(model, outcome.diseases, value, solve_part))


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


def _outcome(model: Model, shifts: Shifts) -> Outcome:
    solution, diseases = model.engine.solve(shifts), [*model.diseases, OTHER_CAUSES]
    blame = np.zeros((len(model.measures), len(diseases), *model.cohorts.present.shape))
    for of_measure, measure in zip(blame, model.measures, strict=True):
        of_measure[_rows(model, shifts)] = solution.blame[measure]
    totals = np.array([solution.totals[measure] for measure in model.measures]).swapaxes(0, 1)
    return Outcome(Grid.of(model.cohorts), list(model.measures), diseases, blame, totals).with_own_cost(
        model.own_cost()
    )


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


def _over_lifetime(model: Model, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """For those alive at the start, the blame for ``YEARS_OF_LIFE`` and their totals; NaN if unknown.

    They are by [measure, cause, cohort], and by [measure, baseline or scenario, cohort].
    """
    if model.cohorts.starters.over_lifetime is model.cohorts:  # The outcome is of whole lives already.
        rows = list(map(outcome.measures.index, YEARS_OF_LIFE))
        levels = outcome.totals[:, rows].sum(2).swapaxes(0, 1)
        return outcome.blame[rows, : len(model.diseases) + 1].sum(2), levels
    model = model.without_births()
    blame = np.zeros((len(YEARS_OF_LIFE), len(model.diseases) + 1, len(model.population)))
    try:
        lifetime = replace(model.over_lifetime(), measures=HEALTH)
        solution = lifetime.engine.solve(shifts := _shifts(lifetime))
    except BlameError:  # What holds for the model's years need not hold, or fit, for a century.
        return blame + np.nan, np.full((len(blame), 2, blame.shape[-1]), np.nan)
    blame[:, _rows(model, shifts)] = [solution.blame[measure].sum(1) for measure in YEARS_OF_LIFE]
    return blame, np.sum([solution.totals[measure] for measure in YEARS_OF_LIFE], axis=2)


def _standardised(
    outcome: Outcome, horizons: Horizons, weights: np.ndarray, lifetime: tuple[np.ndarray, np.ndarray]
) -> Standardised:
    found = horizons.standardise(outcome, weights)
    blame, levels = (sums @ weights[: sums.shape[-1]] for sums in lifetime)
    measures = list(map(outcome.measures.index, YEARS_OF_LIFE))
    blame = np.pad(blame, [(0, 0), (0, len(outcome.diseases) - blame.shape[1])])
    found.blame[-1, measures], found.levels[-1, measures] = np.c_[blame, blame.sum(1)], levels
    return found
