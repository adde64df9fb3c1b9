"""The simulants of a model of tables: who they are, their random numbers, and whom they stand for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.world import World
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.microsim.randomness import RandomNumbers, salt, scramble, uniform
from vivarium_blame.microsim.sampling.histories import Event, Histories

MOST_STRATA = 1_000
SMALLEST_STRATUM = 20


@dataclass(frozen=True)
class Sample:
    """Simulants. Each stands for their row's ``scale`` of real people, times any ``weight`` of their own.

    Attributes
    ----------
    stratum
        The part of the sample in which each was drawn, for standard errors. By default it is the row.
    typical_weights
        The mean weight of those who were steered to each cause.
    """

    row: np.ndarray
    numbers: RandomNumbers
    scale: np.ndarray
    weight: np.ndarray | None = None
    stratum: np.ndarray | None = None
    typical_weights: dict[str, float] = field(default_factory=dict)


class Focus(NamedTuple):
    """Simulants who are drawn given that these events befall them in a scenario, one after the other.

    ``share`` is their part of the sample, and ``rows`` is in proportion to each row's part of them.
    """

    scenario: int
    events: tuple[Event, ...]
    share: float
    rows: np.ndarray


def allocate(simulants: int, people: np.ndarray) -> np.ndarray:
    """Share simulants out in proportion, by largest remainder, with one for each row if they suffice."""
    floor = int(simulants >= len(people))
    wanted = np.maximum(simulants * people / people.sum() - floor, 0)
    quota = (simulants - floor * len(people)) * ratio(wanted, wanted.sum())
    counts = floor + quota.astype(int)
    counts[np.argsort(quota.astype(int) - quota, kind="stable")[: simulants - counts.sum()]] += 1
    return counts


def proportional_sample(world: World, simulants: int, seed: tuple) -> Sample:
    """Simulants in proportion to the rows. A larger sample holds a smaller one's people."""
    rows, people = world.rows, world.people
    counts = allocate(simulants, people)
    row = np.repeat(np.arange(len(counts)), counts)
    identity = _identities(rows.first_age * 2 + rows.sex, counts, salt(*seed))
    scale = ratio(people, counts) * (people.sum() / people[counts > 0].sum())
    return Sample(row, RandomNumbers(identity), scale)


def steered_sample(
    rates: IndividualRates,
    scenarios: Sequence[World],
    foci: Sequence[Focus],
    simulants: int,
    seed: tuple,
    stretch: float,
) -> Sample:
    """An importance sample from a mixture of foci, weighted by the balance heuristic.

    The first focus has no events, and takes in those that are too small to give a standard error. Weights
    depend on the random numbers alone, so estimates are unbiased whatever a simulation does with those.
    """
    real_people = rates.baseline.people
    counts = np.array([int(simulants * focus.share) for focus in foci])
    counts *= counts >= SMALLEST_STRATUM
    counts[0] += simulants - counts.sum()
    foci, counts = [focus for focus, count in zip(foci, counts, strict=True) if count], counts[counts > 0]
    numbers = RandomNumbers(_identities(np.arange(len(foci)), counts, salt(*seed, "steered")))
    members = np.split(np.arange(simulants), counts.cumsum()[:-1])
    row, stratum = _spread_over_rows(foci, members, numbers.identity)

    histories = [Histories(rates, scenario, row, numbers, stretch) for scenario in scenarios]
    likelihood = _steer(histories, foci, members)
    density = np.zeros(simulants)
    for focus, count, (people, ratios) in zip(foci, counts, likelihood, strict=True):
        density[people] += count * (focus.rows / focus.rows.sum()).take(row[people]) * ratios
    # A simulant whose exposures leave no way for the rest of their focus to happen has a weight of 0.
    is_valid = np.concatenate(
        [np.isin(own, people) for own, (people, _) in zip(members, likelihood, strict=True)]
    )
    weight = ratio(real_people.take(row), density) * is_valid

    steered: dict[str, np.ndarray] = {}
    for focus, own in zip(foci[1:], members[1:], strict=True):
        name = focus.events[-1].name
        steered[name] = np.append(steered.get(name, []), weight[own])
    typical = {name: float(weights.mean()) for name, weights in steered.items()}
    return Sample(row, numbers, np.ones(len(real_people)), weight, stratum, typical)


def _identities(codes: np.ndarray, counts: np.ndarray, with_salt: np.uint64) -> np.ndarray:
    """Simulants' identities, from the code of their part of the sample and their rank within it."""
    rank = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return scramble(((codes.repeat(counts) << 32) + rank).astype(np.uint64), with_salt)


def _spread_over_rows(
    foci: Sequence[Focus], members: Sequence[np.ndarray], identity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rows by stratified sampling, which gives even the smallest a chance. Neighbours form a stratum."""
    size = max(len(identity) // MOST_STRATA, SMALLEST_STRATUM)
    row, stratum = np.zeros((2, len(identity)), dtype=np.intp)
    for focus, own in zip(foci, members, strict=True):
        rank, ends = np.arange(len(own)), focus.rows.cumsum()
        quantile = (rank + uniform(identity[own], "cohort")) / len(own)
        row[own] = np.searchsorted(ends, quantile * ends[-1])
        stratum[own] = stratum.max() + bool(own[0]) + rank * max(len(own) // size, 1) // len(own)
    return row, stratum


def _steer(
    histories: Sequence[Histories], foci: Sequence[Focus], members: Sequence[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Steer each focus's members. For each, return all whom its events befall, with likelihood ratios."""
    everyone = np.arange(len(histories[0].row))
    likelihood = [(everyone, np.ones(len(everyone)))] * len(foci)
    for name in histories[0].rates.baseline.in_causal_order:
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
