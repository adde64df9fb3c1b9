"""Rates: each person's hazards and chances of falling ill, calibrated on the baseline's own people.

A person's health is which of the chronic diseases they have. Arrays of people are by [stratum, health].
"""

from graphlib import TopologicalSorter
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import expit

from tests.exact.case import ALL_CAUSES, OTHER_CAUSES
from tests.exact.strata import ARMS, BASELINE, SCENARIO

OPTIONAL = ("remission", "fatal_at_onset")
RENAMED_LEVERS = {"mortality": ["mortality_rate"], "disability": ["yld_rate", "disability_weight"]}
WITH_ACUTE_INCIDENCE = ["mortality_rate", "yld_rate", "cost_alive", "income_alive"]


class Rates(NamedTuple):
    """One arm's rates in one year.

    ``hazards`` is by [cause, stratum, health]. ``ends_ill`` is a survivor's chance of ending the year as a
    case, by [chronic disease, stratum, health]. ``acute`` holds, by acute disease, each person's multiple of
    its input columns.
    """

    hazards: np.ndarray
    ends_ill: np.ndarray
    acute: dict


def is_case(case):
    """Which diseases each health includes, by [chronic disease, health]."""
    return np.array(list(product([False, True], repeat=len(case.chronic)))).T


def sources_first(case):
    """The chronic diseases' indices, each after those that are linked to it."""
    names = list(case.chronic)
    sources = {name: [link.source for link in case.links if link.cause == name] for name in names}
    return [names.index(name) for name in TopologicalSorter(sources).static_order()]


def columns_of(case, arm):
    """One arm's inputs: by disease, or ``all_causes``, then by column, and then by year."""
    tables = {name: dict.fromkeys(OPTIONAL, 0) | given for name, given in case.chronic.items()}
    tables |= case.acute | {ALL_CAUSES: case.population}
    columns = {name: {key: case.yearly(it) for key, it in given.items()} for name, given in tables.items()}
    for target in case.scenario.keys() - case.risks.keys() if arm == SCENARIO else ():
        own = columns[target]
        levers = RENAMED_LEVERS | ({"incidence": WITH_ACUTE_INCIDENCE} if target in case.acute else {})
        for lever in case.scenario[target]:
            names = own.keys() & levers.get(lever, [lever])
            assert names, f"{target} has no {lever}"
            own |= {name: own[name] * case.multiplier(target, lever) for name in names}
    return columns


def disease_year(incidence, remission, case_fatality, fatal_at_onset):
    """A year of one chronic disease: its hazard, and a survivor's chance of ending it as a case.

    Both are by [..., susceptible or a case at the start].
    """
    incidence, case_fatality = np.broadcast_arrays(incidence, case_fatality)
    distinct, place = np.unique(incidence.ravel() + 1j * case_fatality.ravel(), return_inverse=True)
    generator = np.empty((len(distinct), 2, 2))
    generator[:, 0, 0], generator[:, 0, 1] = -distinct.real, distinct.real * (1 - fatal_at_onset)
    generator[:, 1, 0], generator[:, 1, 1] = remission, -remission - distinct.imag
    chances = expm(generator)[place].reshape(*incidence.shape, 2, 2)
    survival = chances.sum(-1)
    return np.maximum(-np.log(survival), 0), (chances[..., 1] / survival).clip(0, 1)


def relative_risk(case, strata, cause, rate):
    """The product of each person's relative risks for one rate, by [arm, stratum, health]."""
    has = dict(zip(case.chronic, is_case(case), strict=True))
    of_links = np.ones(2 ** len(case.chronic))
    for link in case.links:
        if (link.cause, link.rate) == (cause, rate):
            of_links = of_links * np.where(has[link.source], link.relative_risk, 1)
    return strata.relative_risks.get((cause, rate), np.ones((2, strata.moves.shape[0])))[..., None] * of_links


def starting_people(case, strata):
    """The cohort at entry, by [stratum, health]. Its diseases are drawn one by one, sources first."""
    ill = is_case(case)
    people = case.people * strata.moves.toarray() * np.full(ill.shape[1], 1 / ill.shape[1])
    for index in sources_first(case):
        name = list(case.chronic)[index]
        chance = case.yearly(case.chronic[name]["prevalence"])[0]
        if case.starting_cases_by_risk and chance > 0:
            chance = _with_odds_by(relative_risk(case, strata, name, "incidence")[BASELINE], chance, people)
        people = 2 * people * np.where(ill[index], chance, 1 - chance)  # Each half held half of them.
    return people


def _with_odds_by(risks, prevalence, people):
    """Chances whose odds go with ``risks``, and whose mean is the prevalence."""

    def chances(log_odds):
        return expit(log_odds + np.log(risks))

    return chances(brentq(lambda it: np.average(chances(it), weights=people) - prevalence, -60, 60))


def calibrated(case, inputs, strata, people):
    """Both arms' rates in a year, from their ``inputs`` of that year and the baseline's living ``people``."""

    def multiples(cause, rate, at_risk=True):
        """By [arm, stratum, health]: relative risks over their mean among the baseline's people at risk."""
        risks, weights = relative_risk(case, strata, cause, rate), people * at_risk
        return risks / np.average(risks[BASELINE], weights=weights if weights.any() else people)

    hazards, ends_ill, acute = [[], []], [[], []], [{}, {}]
    for name, ill in zip(case.chronic, is_case(case), strict=True):
        incidence, fatality = multiples(name, "incidence", ~ill), multiples(name, "case_fatality", ill)
        for arm in ARMS:
            given = inputs[arm][name]
            hazard, chance = disease_year(
                given["incidence"] * incidence[arm],
                given["remission"],
                given["case_fatality"] * fatality[arm],
                given["fatal_at_onset"],
            )
            hazards[arm].append(np.where(ill, hazard[..., 1], hazard[..., 0]))
            ends_ill[arm].append(np.where(ill, chance[..., 1], chance[..., 0]))
    for name, arm in product(case.acute, ARMS):
        acute[arm][name] = multiples(name, "incidence")[arm]
        hazards[arm].append(inputs[arm][name]["mortality_rate"] * acute[arm][name])

    all_causes = [it[ALL_CAUSES]["mortality_rate"] for it in inputs]
    others, of_diseases = multiples(OTHER_CAUSES, "mortality"), sum(hazards[BASELINE])

    def surplus_of_survivors(rate):
        survival = np.average(np.exp(-of_diseases - rate * others[BASELINE]), weights=people)
        return survival - np.exp(-all_causes[BASELINE])

    assert surplus_of_survivors(0) > 0, "The diseases kill more than all causes do"
    remainder = brentq(surplus_of_survivors, 0, 100, xtol=1e-15)
    for arm in ARMS:
        hazards[arm].append(max(remainder + all_causes[arm] - all_causes[BASELINE], 0) * others[arm])
    return [Rates(np.array(hazards[arm]), np.array(ends_ill[arm]), acute[arm]) for arm in ARMS]
