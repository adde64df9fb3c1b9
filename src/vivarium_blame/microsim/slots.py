"""Who dies in a step, and of what, when each cause keeps to a slot of its own."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio

ALIVE = -1
"""The cause of death of someone who has not died."""

MOST_CANDIDATES = 32
"""Slots are narrowed until a step holds no more candidate deaths than this, on average."""

Draw = Callable[[np.ndarray, str], np.ndarray]
"""Gives one uniform number for each of these people, for this purpose."""


class Slots(NamedTuple):
    """Reserved hazards by [cause, group], with causes in order of name, and each person's group."""

    causes: Sequence[str]
    widths: np.ndarray
    group: np.ndarray


class StepDeaths(NamedTuple):
    """What a step did.

    Attributes
    ----------
    cause, time
        By person: an index into the causes, or ``ALIVE``; and the share of the step that was lived.
    overflowing
        By cause: the people whose hazard passed their slot.
    shifted
        How many people had an overflow that did not fit right behind its slot.
    """

    cause: np.ndarray
    time: np.ndarray
    overflowing: list[np.ndarray]
    shifted: int = 0


def one_draw(hazards: np.ndarray, slots: Slots, draw: Draw) -> StepDeaths:
    """Take hazards by [cause, person] as probabilities, and lay them on a bar of length 1.

    Slots that sum past 1 are scaled down. What fits within a slot never moves. What overflows fills the next
    unused stretches of the bar, as in linear probing, so that each cause keeps its probability.
    """
    widths = slots.widths / np.maximum(slots.widths.sum(0), 1)
    starts = widths.cumsum(0) - widths
    room = np.maximum(hazards.sum(0), 1)
    spot = draw(np.arange(len(room)), "spot")

    cause, overflowing = np.full(len(room), ALIVE), []
    for index, hazard in enumerate(hazards):
        width, depth = widths[index].take(slots.group), spot - starts[index].take(slots.group)
        cause[(depth >= 0) & (depth < np.minimum(hazard / room, width))] = index
        overflowing.append(np.flatnonzero(overflows(hazard, width)))

    people = np.unique(np.concatenate(overflowing))
    chances, group = hazards[:, people] / room[people], slots.group[people]
    of_overflow = _probe(chances, widths[:, group], starts[:, group], spot[people])
    cause[people] = np.where(cause[people] == ALIVE, of_overflow, cause[people])
    shifted = _is_shifted(chances, starts[:, group]).sum()
    return StepDeaths(cause, np.where(cause == ALIVE, 1.0, 0.5), overflowing, int(shifted))


def _probe(chances: np.ndarray, widths: np.ndarray, starts: np.ndarray, spot: np.ndarray) -> np.ndarray:
    """The cause whose overflow covers each spot, measuring along the stretches that slots leave unused."""
    inside = np.minimum(chances, widths)
    overflow, unused = chances - inside, 1 - inside.sum(0)
    earliest = (widths - inside).cumsum(0)
    spot = spot - np.clip(spot - starts, 0, inside).sum(0)

    queued = overflow.cumsum(0)
    ends = queued + np.maximum.accumulate(earliest - queued + overflow)
    # What runs off the bar's end comes round to its start, and takes its place at the head of the queue.
    ends = np.maximum(ends, queued + ends[-1] - unused)
    cause = np.full(len(spot), ALIVE)
    for index, (end, length) in enumerate(zip(ends, overflow, strict=True)):
        for lap in (spot, spot + unused):
            cause[(lap >= end - length) & (lap < end)] = index
    return cause


def _is_shifted(chances: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whose overflow does not fit right behind its slot."""
    reach = np.maximum.accumulate(np.where(chances > 0, starts + chances, 0)) - 1e-12
    return ((reach[:-1] > starts[1:]) & (chances[1:] > 0)).any(0) | (reach[-1] > 1)


def repeated_draws(hazards: np.ndarray, slots: Slots, draw: Draw) -> StepDeaths:
    """Let candidate deaths arrive at the slots' total rate; the first to land within a hazard kills.

    Hazard beyond a slot has an exponential clock of its own, so nobody is ever shifted.
    """
    widths = slots.widths / np.maximum(slots.widths.sum(0) / MOST_CANDIDATES, 1)
    edges = _Edges(widths)
    count = len(slots.group)
    cause, time = np.full(count, ALIVE), np.ones(count)

    people, group, passed, candidate = np.arange(count), slots.group, np.zeros(count), 0
    while len(people):
        passed = passed - np.log(draw(people, f"arrival {candidate}"))
        arrived = np.flatnonzero(passed < edges.total.take(group))
        people, group, passed = people.take(arrived), group.take(arrived), passed.take(arrived)
        total = edges.total.take(group)
        slot, depth = edges.locate(draw(people, f"spot {candidate}") * total, group)
        killed = np.flatnonzero(depth < hazards[slot, people])
        cause[people[killed]], time[people[killed]] = slot[killed], passed[killed] / total[killed]
        passed[killed] = np.inf
        candidate += 1

    overflowing = []
    for index, hazard in enumerate(hazards):
        width = widths[index].take(slots.group)
        people = np.flatnonzero(overflows(hazard, width))
        overflowing.append(people)
        if len(people):
            rings = ratio(-np.log(draw(people, f"overflow {slots.causes[index]}")), (hazard - width)[people])
            sooner = rings < time[people]
            cause[people[sooner]], time[people[sooner]] = index, rings[sooner]
    return StepDeaths(cause, time, overflowing)


def overflows(hazard: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Who passes the slot by more than rounding does."""
    return hazard > width * (1 + 1e-9) + 1e-300


class _Edges:
    """Where each group's slots begin, laid out for one binary search across all groups at once."""

    def __init__(self, widths: np.ndarray) -> None:
        ends = widths.cumsum(0)
        self.total = ends[-1]
        self.stride = 1 << (len(widths) - 1).bit_length()
        self.starts = np.full((widths.shape[1], self.stride), np.inf)
        self.starts[:, 0] = 0
        self.starts[:, 1 : len(widths)] = ends[:-1].T

    def locate(self, spots: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slot that each spot is in, and how far in."""
        found, jump = group * self.stride, self.stride
        while jump := jump // 2:
            found += (self.starts.take(found + jump) <= spots) * jump
        return found & (self.stride - 1), spots - self.starts.take(found)
