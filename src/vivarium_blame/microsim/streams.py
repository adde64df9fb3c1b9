"""Repeated draws in which each cause's slot has a random stream of its own, as focused sampling needs."""

import numpy as np

from vivarium_blame.microsim.slots import ALIVE, Draw, Slots, StepDeaths, overflows


def death_purpose(cause: str) -> str:
    """What the draw is for that decides whether a cause kills in a step, if no other does so first."""
    return f"slot {cause}"


def slot_streams(hazards: np.ndarray, slots: Slots, draw: Draw) -> StepDeaths:
    """Poisson thinning, slot by slot, of hazards by [cause, person].

    A slot's candidate deaths are scattered over time and depth, and the earliest within the hazard kills.
    They are drawn from the shallowest down, so the first draw alone says whether any is within it. Deeper
    ones matter only if they are earlier still, and only those are drawn.
    """
    everyone = np.arange(hazards.shape[1])
    cause, time, overflowing = np.full(len(everyone), ALIVE), np.ones(len(everyone)), []
    for index, (name, hazard) in enumerate(zip(slots.causes, hazards, strict=True)):
        purpose = death_purpose(name)
        first = draw(everyone, purpose)
        people = np.flatnonzero(first < hazard)  # No depth is less than its draw.
        depth, arrival, candidate = -np.log1p(-first[people]), np.ones(len(people)), 0
        while (within := depth < hazard[people]).any():
            people = people[within]
            arrival = arrival[within] * draw(people, f"{purpose} arrival {candidate}")
            depth = depth[within] - np.log(draw(people, f"{purpose} depth {candidate}")) / arrival
            sooner = arrival < time[people]
            cause[people[sooner]], time[people[sooner]] = index, arrival[sooner]
            candidate += 1
        overflowing.append(np.flatnonzero(overflows(hazard, slots.widths[index].take(slots.group))))
    return StepDeaths(cause, time, overflowing)
