"""The simulants of a model of tables: who they are, their random numbers, and whom they stand for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.microsim.randomness import RandomNumbers, salt, scramble, uniform
from vivarium_blame.model.histories import Event, Histories
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.model import Model
from vivarium_blame.model.rates import Rates

MOST_STRATA = 1_000
SMALLEST_STRATUM = 20


@dataclass(frozen=True)
class Sample:
    """Simulants. Each stands for their cohort's ``scale`` of real people, times any ``weight`` of their own.

    Attributes
    ----------
    stratum
        The part of the sample in which each was drawn, for standard errors. By default it is the cohort.
    typical_weights
        The mean weight of those who were steered to each cause.
    """

    cohort: np.ndarray
    numbers: RandomNumbers
    scale: np.ndarray
    weight: np.ndarray | None = None
    stratum: np.ndarray | None = None
    typical_weights: dict[str, float] = field(default_factory=dict)


class Focus(NamedTuple):
    """Simulants who are drawn given that these events befall them in a scenario, one after the other.

    ``share`` is their part of the sample, and ``cohorts`` is in proportion to each cohort's part of them.
    """

    scenario: int
    events: tuple[Event, ...]
    share: float
    cohorts: np.ndarray


def allocate(simulants: int, people: np.ndarray) -> np.ndarray:
    """Share simulants out in proportion, by largest remainder, with one for each cohort if they suffice."""
    floor = int(simulants >= len(people))
    wanted = np.maximum(simulants * people / people.sum() - floor, 0)
    quota = (simulants - floor * len(people)) * ratio(wanted, wanted.sum())
    counts = floor + quota.astype(int)
    counts[np.argsort(quota.astype(int) - quota, kind="stable")[: simulants - counts.sum()]] += 1
    return counts


def proportional_sample(model: Model, seed: int) -> Sample:
    """Simulants in proportion to the cohorts. A larger sample holds a smaller one's people."""
    cohorts, people = model.cohorts, model.population
    counts = allocate(model.simulants, people)
    cohort = np.repeat(np.arange(len(counts)), counts)
    identity = _identities(cohorts.first_age * len(SEXES) + cohorts.sex, counts, salt(seed, model.name))
    scale = ratio(people, counts) * (people.sum() / people[counts > 0].sum())
    return Sample(cohort, RandomNumbers(identity), scale)


def steered_sample(
    rates: IndividualRates,
    scenarios: Sequence[Rates],
    foci: Sequence[Focus],
    simulants: int,
    *,
    seed: object,
    stretch: float = 1.0,
) -> Sample:
    """An importance sample from a mixture of foci, weighted by the balance heuristic.

    The first focus has no events, and takes in those that are too small to give a standard error. Weights
    depend on the random numbers alone, so estimates are unbiased whatever a simulation does with those.
    """
    model = rates.model
    counts = np.array([int(simulants * focus.share) for focus in foci])
    counts *= counts >= SMALLEST_STRATUM
    counts[0] += simulants - counts.sum()
    foci, counts = [focus for focus, count in zip(foci, counts, strict=True) if count], counts[counts > 0]
    numbers = RandomNumbers(_identities(np.arange(len(foci)), counts, salt(seed, model.name, "steered")))
    members = np.split(np.arange(simulants), counts.cumsum()[:-1])
    cohort, stratum = _spread_over_cohorts(foci, members, numbers.identity)

    histories = [Histories(rates, scenario, cohort, numbers, stretch) for scenario in scenarios]
    likelihood = _steer(histories, foci, members)
    density = np.zeros(simulants)
    for focus, count, (people, ratios) in zip(foci, counts, likelihood, strict=True):
        density[people] += count * (focus.cohorts / focus.cohorts.sum()).take(cohort[people]) * ratios
    # Nobody is stood for by a simulant whose exposures leave no way for the rest of their focus to happen.
    is_valid = np.concatenate(
        [np.isin(own, people) for own, (people, _) in zip(members, likelihood, strict=True)]
    )
    weight = ratio(model.population.take(cohort), density) * is_valid

    steered: dict[str, np.ndarray] = {}
    for focus, own in zip(foci[1:], members[1:], strict=True):
        name = focus.events[-1].name
        steered[name] = np.append(steered.get(name, []), weight[own])
    typical = {name: float(weights.mean()) for name, weights in steered.items()}
    return Sample(cohort, numbers, np.ones(len(model.population)), weight, stratum, typical)


def _identities(codes: np.ndarray, counts: np.ndarray, with_salt: np.uint64) -> np.ndarray:
    """From the code of each simulant's part of the sample, and their rank within it."""
    rank = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return scramble(((codes.repeat(counts) << 32) + rank).astype(np.uint64), with_salt)


def _spread_over_cohorts(
    foci: Sequence[Focus], members: Sequence[np.ndarray], identity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cohorts by stratified sampling, which gives even the smallest a chance. Neighbours form a stratum."""
    size = max(len(identity) // MOST_STRATA, SMALLEST_STRATUM)
    cohort, stratum = np.zeros((2, len(identity)), dtype=np.intp)
    for focus, own in zip(foci, members, strict=True):
        rank, ends = np.arange(len(own)), focus.cohorts.cumsum()
        quantile = (rank + uniform(identity[own], "cohort")) / len(own)
        cohort[own] = np.searchsorted(ends, quantile * ends[-1])
        stratum[own] = stratum.max() + bool(own[0]) + rank * max(len(own) // size, 1) // len(own)
    return cohort, stratum


def _steer(
    histories: Sequence[Histories], foci: Sequence[Focus], members: Sequence[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Steer each focus's members. For each, return all whom its events befall, with likelihood ratios."""
    everyone = np.arange(len(histories[0].cohort))
    likelihood = [(everyone, np.ones(len(everyone)))] * len(foci)
    for name in histories[0].rates.sources_first:
        uses: dict[tuple[int, Event], list[int]] = {}
        for index, focus in enumerate(foci):
            for event in (event for event in focus.events if event.name == name):
                uses.setdefault((focus.scenario, event), []).append(index)
        chains = {(scenario, event): histories[scenario].chain(event) for scenario, event in uses}
        for key, indices in uses.items():
            chains[key].steer(np.concatenate([members[index] for index in indices]))
        for key, indices in uses.items():
            ratios = np.zeros(len(everyone))
            for index in indices:
                ratios[likelihood[index][0]] = 1
            candidates = np.flatnonzero(ratios)
            ratios[candidates] = chains[key].likelihood_ratio(candidates)
            for index in indices:
                people, so_far = likelihood[index]
                kept = ratios[people] > 0
                likelihood[index] = people[kept], (so_far * ratios[people])[kept]
    return likelihood
