"""The stratified life table's results for a model."""

from contextlib import suppress

import numpy as np

from vivarium_blame import limits
from vivarium_blame.blame.closed_form import closed_form
from vivarium_blame.blame.engines import STRATIFIED
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.solved import estimate_life_table
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.world import World
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.lifetable.solution import Solution
from vivarium_blame.lifetable.stratified.table import solve_stratified, strata_needed
from vivarium_blame.model.model import Model

COHORTS_IN_A_BAND = 6
FEW_COHORTS = 50
"""With more, a shorter run's gains over whole lives rest on one cohort of each sex and band of ages."""


def estimate_stratified(model: Model) -> Estimate:
    """What the microsimulation would find with endless simulants, with all its sums."""
    if len(model.population) <= FEW_COHORTS and not model.cohorts.entry.any():
        with suppress(BlameError):  # What holds for the model's years need not hold, or fit, for a century.
            # The gains over whole lives are wanted too, and the model's years are the first of those.
            lives, years = stratified(model.over_lifetime()), np.s_[..., : len(model.cohorts.years), :]
            solved = Solution(lives.causes, lives.blame[years], lives.totals[years])
            return estimate_life_table(STRATIFIED, model, solved, lambda _: lives)
    return estimate_life_table(STRATIFIED, model, stratified(model), _over_whole_lives)


def stratified(model: Model, world: World | None = None) -> Solution:
    """Blame by cohort and year, in the model's own world unless another is given."""
    if not world and (reason := too_many_strata(model)):
        raise BlameError(reason)
    return solve_stratified(
        world or model.as_individuals(model.world),
        [MEASURES[name] for name in model.measures],
        death_as_event=model.settings.death_as_event,
        cases_by_risk=model.settings.starting_cases == "by_risk",
    )


def too_many_strata(model: Model) -> str:
    """Why the stratified life table is not solved for a model, or nothing if it is."""
    if (count := strata_needed(model.as_individuals(model.world))) <= limits.STRATA:
        return ""
    return (
        f"The stratified life table of '{model.scenario.name}' would need about {count:,} strata in each "
        f"cohort, which is past its limit of {limits.STRATA:,}. To have it, merge categories of exposure or "
        "link from fewer diseases."
    )


def _over_whole_lives(model: Model) -> Solution:
    """The blame of a model that lasts a lifetime, with all its years summed into one.

    Following every cohort would take several times as long as a run of 20 years. So one is followed in each
    band, and the others differ from the classical table as it does, in proportion to their blame there.
    """
    if len(model.population) <= FEW_COHORTS:
        return stratified(model)
    classical = closed_form(model)
    blame, baseline = classical.blame.sum(2), classical.totals[0].sum(1)
    size = np.abs(blame).sum((0, 1))
    stands_for = _middle_of_band(model, size)
    chosen, place = np.unique(stands_for, return_inverse=True)
    own, gap = stratified(model.of_cohorts(chosen)), -blame[..., chosen]
    gap[:, [classical.causes.index(cause) for cause in own.causes]] += own.blame.sum(2)
    blame = blame + gap[..., place] * ratio(size, size[stands_for])
    baseline = baseline * ratio(own.totals[0].sum(1)[:, place], baseline[:, stands_for])
    totals = np.array([baseline, baseline + blame.sum(1)])
    return Solution(classical.causes, blame[:, :, None], totals[:, :, None])


def _middle_of_band(model: Model, size: np.ndarray) -> np.ndarray:
    """For each cohort, the index of the median one of its band, by ``size`` or else by people."""
    bands = model.cohorts.first_age // COHORTS_IN_A_BAND * len(SEXES) + model.cohorts.sex
    middle = np.empty(len(size), np.intp)
    for band in (np.flatnonzero(bands == it) for it in np.unique(bands)):
        weight = size[band] if size[band].any() else model.population[band]
        middle[band] = band[np.searchsorted(weight.cumsum(), weight.sum() / 2)]
    return middle
