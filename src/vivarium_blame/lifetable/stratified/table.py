"""Solving the stratified life table for a scenario."""

from collections.abc import Sequence

import numpy as np

from vivarium_blame.epidemiology.measures import Measure, Valuation
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.solution import Solution
from vivarium_blame.lifetable.stratified.calibration import (
    EVERYONE,
    Calibration,
    calibrate,
    entering,
    followed_causes,
)
from vivarium_blame.lifetable.stratified.lives import Lives
from vivarium_blame.lifetable.stratified.ranks import Members
from vivarium_blame.lifetable.stratified.strata import Strata, blocks_of, count_strata, years_of
from vivarium_blame.lifetable.stratified.twins import SIGNS, Twins
from vivarium_blame.lifetable.stratified.years import Accounts, Arm

RANKS_OF_UNCHANGED = 3
"""The ranks of a continuous risk that the scenario leaves alone, which acts on the blame only indirectly."""


def strata_needed(world: World) -> int:
    """The most strata that twins of one row have in any year."""
    return count_strata([world.baseline, world], Members.of(world, RANKS_OF_UNCHANGED))


def solve_stratified(
    world: World, measures: Sequence[Measure], *, death_as_event: bool = False, cases_by_risk: bool = False
) -> Solution:
    """The blame that pairing people's lives in a scenario and its baseline gives, in expectation."""
    members, valuation = Members.of(world, RANKS_OF_UNCHANGED), Valuation.of(measures, death_as_event)
    calibration = calibrate(world, members, valuation, cases_by_risk=cases_by_risk)
    worlds, accounts = [world.baseline, world], Accounts(world.rows.present.shape)
    arms = [Arm.of(it, calibration.causes(it), followed_causes(world), valuation) for it in worlds]
    for row in blocks_of(worlds, members) if world.reached else ():
        _follow_twins(arms, members, row, calibration, accounts)

    blame = np.zeros((len(measures), len(world.reached), *world.rows.present.shape))
    for by_cause, measure in zip(blame, measures, strict=True):
        for own, cause in zip(by_cause, world.reached, strict=True):
            own[:] = accounts.worth(cause, measure, death_as_event)
    before = np.array([calibration.accounts.worth(EVERYONE, it, death_as_event) for it in measures])
    return Solution(world.reached, blame, np.array([before, before + blame.sum(1)]))


def _follow_twins(
    arms: Sequence[Arm], members: Members, row: np.ndarray, calibration: Calibration, accounts: Accounts
) -> None:
    """Follow some rows' twins, and in each arm those who outlive their twin, to the end."""
    strata = Strata([arm.world for arm in arms], members, row)
    twins = Twins(arms, strata, *entering(arms[0], strata, row, calibration), accounts)
    alone: dict[int, Lives] = {}
    for cells in years_of(arms[0].world.rows, row):
        outliving = twins.live(cells)
        for arm in outliving.keys() - alone.keys():
            own = Strata([arms[arm].world], members, row[: len(cells[1])])
            shape = *own.shape, len(cells[1])
            nobody = {key: np.zeros((len(it), *shape)) for key, it in outliving[arm].amounts.items()}
            alone[arm] = Lives(arms[arm], own, nobody, twins.reached, accounts, SIGNS[arm])
        for arm, lives in alone.items():
            lives.live(cells, outliving.get(arm))
        twins.close_year()
