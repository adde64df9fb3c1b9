"""Calibration: scaling people's relative risks so that the baseline keeps its input rates."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np

from vivarium_blame.epidemiology.diseases import OTHER_CAUSES, Disease
from vivarium_blame.epidemiology.effects import Key, sources_first
from vivarium_blame.epidemiology.measures import Valuation
from vivarium_blame.epidemiology.numerics import NEGLIGIBLE, TINY, rate_for_survival, ratio, sum_by_row
from vivarium_blame.epidemiology.rows import Cells
from vivarium_blame.epidemiology.steps import mean_over_states
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.stratified.axes import ExposureAxis
from vivarium_blame.lifetable.stratified.lives import OTHERS, PEOPLE, Lives
from vivarium_blame.lifetable.stratified.ranks import Members
from vivarium_blame.lifetable.stratified.strata import Strata, blocks_of, years_of
from vivarium_blame.lifetable.stratified.years import UNAFFECTED, Accounts, Arm, CauseYear

EVERYONE = "everyone"
"""The account of the baseline's own totals."""


@dataclass(frozen=True)
class Calibration:
    """What keeps the baseline's incidence, case fatality and total mortality at their inputs.

    The exposed fall ill and die sooner, so the susceptible grow less exposed than their row, and cases more.

    Attributes
    ----------
    means
        By rate, and then by [year, row]: the mean relative risk of those who are at risk of it.
    other_mortality
        By [year, row]: the mean mortality of other causes.
    odds
        For each disease whose starting cases go by risk, and by row: the odds of being one, at a relative
        risk of 1.
    accounts
        What the baseline accrues, under ``EVERYONE``.
    """

    means: dict[Key, np.ndarray]
    other_mortality: np.ndarray
    odds: dict[str, np.ndarray]
    accounts: Accounts

    def causes(self, world: World) -> dict[str, Disease]:
        """A world's causes at a relative risk of 1, so that people's own rates are these times theirs."""
        causes = dict(world.causes)
        if world.effects:
            mortality = (self.other_mortality + world.all_cause_shift).clip(0)
            causes[OTHER_CAUSES] = world.other_causes.with_mortality(mortality)
        for (cause, rate), mean in self.means.items():
            causes[cause] = causes[cause].scaled(rate, 1 / mean)
        return causes

    def starting_shares(
        self, cause: str, shares: np.ndarray, row: np.ndarray, risk: np.ndarray
    ) -> np.ndarray:
        """The starting shares by [state, ...] of people with a relative ``risk``, from their rows'."""
        odds = self.odds[cause].take(row) * risk
        cases = (ratio(own, 1 - shares[0]) * odds / (1 + odds) for own in shares[1:])
        return np.array([1 / (1 + odds), *cases])


def calibrate(world: World, members: Members, valuation: Valuation, *, cases_by_risk: bool) -> Calibration:
    """Follow a world's baseline through its strata, and find each year's calibration on the way."""
    base, shape = world.baseline, world.rows.present.shape
    found = Calibration(defaultdict(partial(np.ones, shape)), np.zeros(shape), {}, Accounts(shape))
    if cases_by_risk:
        found.odds.update({it.cause: np.zeros(shape[1]) for it in base.effects if is_on_onset(base, it.key)})
    followed = followed_causes(base)
    causes = dict(base.causes)
    if base.effects:  # The mortality of other causes is then found yearly, as if it were a relative risk.
        causes[OTHER_CAUSES] = base.other_causes.with_mortality(np.ones(shape))
    arm = Arm.of(base, causes, followed, valuation)
    mortality = base.remainder.clip(0) + sum(base.courses[name].hazard for name in followed[:-1])
    for row in blocks_of([base], members):
        strata = Strata([base], members, row)
        people, shares = entering(arm, strata, row, found, is_calibrating=True)
        amounts = {(PEOPLE, ""): people[None]} | {(OTHERS, name): it * people for name, it in shares.items()}
        lives = Lives(arm, strata, amounts, [EVERYONE], found.accounts, 1)
        for cells in years_of(base.rows, row):
            lives.amounts = strata.open_year(lives.amounts, cells)
            years = _calibrated_year(lives, cells, found, mortality[cells])
            lives.die(cells, years)
            lives.close_year(cells, years)
    return found


def followed_causes(world: World) -> list[str]:
    """The causes that have or give an effect, or that the scenario reaches. Other causes are always last."""
    names = {*world.reached, *world.sources, *(effect.cause for effect in world.effects)}
    return [*(name for name in world.diseases if name in names), OTHER_CAUSES]


def is_on_onset(world: World, key: Key) -> bool:
    """Whether a rate is one at which people without a disease become cases."""
    cause, rate = key
    return any(it.name == rate and it.source == 0 < it.target for it in world.causes[cause].kind.transitions)


def entering(
    arm: Arm, strata: Strata, row: np.ndarray, calibration: Calibration, *, is_calibrating: bool = False
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Some rows as they enter: their people by stratum, and by cause their shares of its states."""
    world, ones = arm.world, (1,) * len(strata.shape)
    cells = world.rows.entry[row], row
    people = world.people[row] * strata.members.shares.reshape(*ones[1:], -1, 1)
    for name, axis in strata.axes.items():
        if isinstance(axis, ExposureAxis):
            people = people * strata.along(name, axis.entering)
    risks, shares = strata.relative_risks(0, cells), {}
    for cause in (name for generation in sources_first(world.effects, arm.causes) for name in generation):
        own = arm.causes[cause].starting_shares(*cells).reshape(-1, *ones, len(row))
        if cause in calibration.odds:
            risk: Any = prod(it for key, it in risks.items() if key[0] == cause and is_on_onset(world, key))
            if is_calibrating:
                calibration.odds[cause][row] = _odds(people, risk, 1 - own[0].ravel())
            own = calibration.starting_shares(cause, own, row, risk)
        if cause in strata.axes:
            is_in = strata.in_state(cause, 0, len(own))
            people, own = people * mean_over_states(own, is_in), is_in
        shares[cause] = own
    return people, {cause: shares[cause] for cause in arm.causes}


def _calibrated_year(
    lives: Lives, cells: Cells, found: Calibration, mortality: np.ndarray
) -> dict[str, CauseYear]:
    """Each cause's year, scaled so that these people have the inputs' rates and this total ``mortality``."""
    arm, people, axes = lives.arm, lives.people[0], len(lives.strata.shape)
    risks = lives.strata.relative_risks(0, cells)
    if not arm.world.effects:
        return arm.years(cells, risks, axes)
    for (cause, rate), risk in risks.items():
        (source,) = {it.source for it in arm.causes[cause].kind.transitions if it.name == rate}
        # Where nobody is at risk yet, the first to be so are like the rest.
        at_risk = lives.amounts[OTHERS, cause][source] + NEGLIGIBLE * people
        mean = ratio(sum_by_row(at_risk * risk), sum_by_row(at_risk))
        found.means[cause, rate][cells] = mean = np.where(mean > 0, mean, 1)
        risks[cause, rate] = risk / mean
    years = {cause: arm.year(cause, cells, risks, axes) for cause in arm.causes if cause != OTHER_CAUSES}

    surviving = people / (sum_by_row(people) + TINY)
    for cause in (name for name in years if name != UNAFFECTED):
        surviving *= 1 - mean_over_states(years[cause].dying, lives.amounts[OTHERS, cause]) / (people + TINY)
    risk = risks.get((OTHER_CAUSES, "mortality"), np.ones(1))
    left, each = (np.broadcast_to(it, people.shape).reshape(-1, len(mortality)) for it in (surviving, risk))
    found.other_mortality[cells] = rate_for_survival(left, each, mortality)
    risks[OTHER_CAUSES, "mortality"] = risk * found.other_mortality[cells]
    return years | {OTHER_CAUSES: arm.year(OTHER_CAUSES, cells, risks, axes)}


def _odds(people: np.ndarray, risk: np.ndarray, prevalence: np.ndarray) -> np.ndarray:
    """By row, the odds at a relative risk of 1 that give it its prevalence, by Newton's method."""
    shares, odds = people / (sum_by_row(people) + TINY), np.zeros(len(prevalence))
    for _ in range(60):  # The steps rise to the root, and at worst each doubles the odds.
        well = 1 / (1 + odds * risk)
        short = prevalence.clip(max=1 - NEGLIGIBLE) - sum_by_row(shares * (1 - well))
        odds = np.minimum(odds + ratio(short, sum_by_row(shares * risk * well * well)), 1e30)
        if np.abs(short).max() < NEGLIGIBLE:
            break
    return odds
