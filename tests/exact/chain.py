"""The chain: the number of pairs of twins in every joint state, year after year, and what they accrue.

Pairs who both live are ``together``, by [stratum, health in the baseline, health in the scenario]. Twins who
have outlived the other are ``alone``, by [arm, stratum, the cause that parted them, health]: the scenario's
are the saved, and the baseline's the lost.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from tests.exact.case import OTHER_CAUSES
from tests.exact.rates import calibrated, columns_of, sources_first, starting_people
from tests.exact.strata import ARMS, BASELINE, SCENARIO, strata_of
from tests.exact.values import DIRECT_DEATHS, MEASURES, other_causes, values_of

SIGNS = (-1, 1)
"""How each arm counts in a difference."""


@dataclass(frozen=True)
class Solution:
    """A case's expected results, undiscounted.

    ``yearly_blame`` is the scenario less the baseline, by [measure, cause, year]. ``yearly_totals`` is by
    [arm, measure, year]. The baseline has no direct deaths, and the scenario has the blame for them.
    """

    causes: list[str]
    yearly_blame: np.ndarray
    yearly_totals: np.ndarray

    def blame(self, measure, horizon=None, discount=0.0):
        """The scenario less the baseline over the first ``horizon`` years, by cause and in ``total``."""
        sums = _summed(self.yearly_blame[MEASURES.index(measure)], horizon, discount)
        return dict(zip([*self.causes, "total"], [*sums.tolist(), float(sums.sum())], strict=True))

    def totals(self, measure, horizon=None, discount=0.0):
        """The baseline's total and the scenario's, over the first ``horizon`` years."""
        return _summed(self.yearly_totals[:, MEASURES.index(measure)], horizon, discount)


def _summed(yearly, horizon, discount):
    yearly = yearly[:, :horizon]
    return yearly @ (1 + discount) ** -np.arange(yearly.shape[1], dtype=float)


def solve(case, nodes=3):
    """Solve a case. A continuous risk has so many ``nodes`` in each panel of its ranks."""
    at_entry, *by_year = strata_of(case, nodes)
    columns = [columns_of(case, arm) for arm in ARMS]
    columns = [own | {OTHER_CAUSES: other_causes(case, columns[BASELINE], own)} for own in columns]
    people = starting_people(case, at_entry)
    together = people[:, :, None] * np.eye(people.shape[1])
    alone = [np.zeros((len(people), len(case.causes), people.shape[1])) for _ in ARMS]
    blame = np.zeros((len(MEASURES), len(case.causes), case.years))
    totals = np.zeros((len(ARMS), len(MEASURES), case.years))

    for year, strata in enumerate(by_year):
        together, *alone = (_moved(strata.moves, people) for people in (together, *alone))
        living = [together.sum(2) + alone[BASELINE].sum(1), together.sum(1) + alone[SCENARIO].sum(1)]
        inputs = [_in_year(own, year) for own in columns]
        rates = calibrated(case, inputs, strata, living[BASELINE])
        values = [values_of(case, inputs[arm], rates[arm]) for arm in ARMS]

        blame[..., year], together, bereaved = _year_together(together, rates, values)
        for arm in ARMS:
            accrued = _expected(rates[arm], values[arm])
            totals[arm, :, year] = np.einsum("mkh,kh->m", accrued, living[arm])
            blame[..., year] += SIGNS[arm] * np.einsum("mkh,kch->mc", accrued, alone[arm])
            alone[arm] = alone[arm] * np.exp(-rates[arm].hazards.sum(0))[:, None] + bereaved[arm]

        # A disease moves before its sources do, since it depends on their states at the year's start.
        for disease in reversed(sources_first(case)):
            chances = [it.ends_ill[disease] for it in rates]
            together = _both_draw(together, disease, *chances)
            alone = [_one_draws(alone[arm], disease, chances[arm]) for arm in ARMS]

    totals[SCENARIO, DIRECT_DEATHS] = blame[DIRECT_DEATHS].sum(0)
    return Solution(case.causes, blame, totals)


def _in_year(columns, year):
    return {cause: {name: values[year] for name, values in own.items()} for cause, own in columns.items()}


def _moved(moves, people):
    return (moves @ people.reshape(len(people), -1)).reshape(-1, *people.shape[1:])


def _expected(rates, values):
    """What a person accrues in the year, by [measure, stratum, health]."""
    survival = np.exp(-rates.hazards.sum(0))
    return survival * values.surviving.sum(1) + (1 - survival) * _if_dying(rates, values)


def _if_dying(rates, values):
    """What a person accrues who dies in the year, of any cause, by [measure, stratum, health]."""
    return values.dying.sum(1) + np.tensordot(values.death, rates.hazards / rates.hazards.sum(0), 1)


def _year_together(together, rates, values):
    """A year of the pairs who both begin it alive.

    Of each cause's two hazards, the lower kills both twins at once, and the excess kills one alone. The first
    of these events decides. Returns the blame by [measure, cause], the pairs who both survive, and each arm's
    survivors who are now alone. Nobody's health has moved yet.
    """
    hazards = rates[BASELINE].hazards[..., :, None], rates[SCENARIO].hazards[..., None, :]
    shared = np.minimum(*hazards)
    excess = [own - shared for own in hazards]
    any_event = np.maximum(*hazards).sum(0)
    both_survive, time_at_risk = together * np.exp(-any_event), together * exprel(-any_event)

    def by_own_health(pairs, arm):
        return pairs.sum(-1 if arm == BASELINE else -2)

    blame, bereaved = 0, []
    for arm, twin in (ARMS, ARMS[::-1]):
        own = values[arm]
        # Twins who end the year alike differ only in each cause's own values.
        die_with_twin = by_own_health(shared * time_at_risk, arm)
        accrued = np.einsum("mckh,kh->mc", own.surviving, by_own_health(both_survive, arm))
        accrued += np.einsum("mckh,kh->mc", own.dying, die_with_twin.sum(0))
        accrued += own.death * die_with_twin.sum((1, 2))

        # Otherwise the whole year belongs to the cause of the earlier death.
        die_first = by_own_health(excess[arm] * time_at_risk, arm)
        twin_dies_first = by_own_health(excess[twin] * time_at_risk, arm)
        outlive_year = together * np.exp(-hazards[arm].sum(0)) * exprel(-excess[twin].sum(0))
        survive = by_own_health(excess[twin] * outlive_year, arm)
        accrued += np.einsum("mkh,ckh->mc", own.dying.sum(1), die_first) + own.death * die_first.sum((1, 2))
        accrued += np.einsum("mkh,ckh->mc", own.surviving.sum(1), survive)
        accrued += np.einsum("mkh,ckh->mc", _if_dying(rates[arm], own), twin_dies_first - survive)
        accrued[DIRECT_DEATHS] = -survive.sum((1, 2))

        blame = blame + SIGNS[arm] * accrued
        bereaved.append(survive.swapaxes(0, 1))
    return blame, both_survive, bereaved


def _both_draw(together, disease, baseline, scenario):
    """Move the pairs' states of one disease. Each twin ends as a case if one draw is below their chance."""
    baseline, scenario = baseline[:, :, None], scenario[:, None, :]
    both = np.minimum(baseline, scenario)
    outcomes = [[1 - np.maximum(baseline, scenario), scenario - both], [baseline - both, both]]
    by_baseline = [_with_state(disease, 2, together * well, together * ill) for well, ill in outcomes]
    return _with_state(disease, 1, *by_baseline)


def _one_draws(alone, disease, chance):
    """Move the states of one disease among those who are alone."""
    return _with_state(disease, 2, alone * (1 - chance[:, None]), alone * chance[:, None])


def _with_state(disease, axis, well, ill):
    """Two sets of people as one, the first made susceptible and the second cases. ``axis`` is of health."""
    shape = well.shape
    split = (*shape[:axis], 2**disease, 2, -1, *shape[axis + 1 :])
    return np.stack([it.reshape(split).sum(axis + 1) for it in (well, ill)], axis + 1).reshape(shape)
