"""The stratified life table's results for a model."""

from contextlib import suppress

import numpy as np

from vivarium_blame import limits
from vivarium_blame.blame.engines import STRATIFIED
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.solved import estimate_life_table
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.epidemiology.world import World
from vivarium_blame.errors import BlameError
from vivarium_blame.lifetable.solution import Solution
from vivarium_blame.lifetable.stratified.table import solve_stratified, strata_needed
from vivarium_blame.model.model import Model


def estimate_stratified(model: Model) -> Estimate:
    """What the microsimulation would find with endless simulants, with all its sums."""
    if not model.cohorts.entry.any():
        with suppress(BlameError):  # What holds for the model's years need not hold, or fit, for a century.
            # The gains over whole lives are wanted too, and the model's years are the first of those.
            lives, years = stratified(model.over_lifetime()), np.s_[..., : len(model.cohorts.years), :]
            solved = Solution(lives.causes, lives.blame[years], lives.totals[years])
            return estimate_life_table(STRATIFIED, model, solved, lambda _: lives)
    return estimate_life_table(STRATIFIED, model, stratified(model), stratified)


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
