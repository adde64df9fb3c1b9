"""When two twins' lives diverge, and which cause is to blame."""

from typing import NamedTuple

import numpy as np

from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.microsim.randomness import uniform
from vivarium_blame.microsim.slots import ALIVE


class Divergence(NamedTuple):
    """By person: the period from which everything belongs to one cause, and that cause.

    Twins who never diverge have a period past the last. The cause is ``ALIVE`` if none can be named.
    """

    period: np.ndarray
    cause: np.ndarray


def find_divergence(before: Lives, after: Lives) -> Divergence:
    """When twins diverge: at the earlier of two unlike deaths, or sooner if they take different steps."""
    a, b = before.rows, after.rows
    diverged = unlike_ends(a, b)
    scenario_first = (b["last"] < a["last"]) | ((b["last"] == a["last"]) & (b["time"] < a["time"]))
    period = np.where(diverged, np.minimum(before.last_lived, after.last_lived), len(before.period))
    cause = np.where(scenario_first, b["cause"], a["cause"])
    if before.ledger.hazards and after.ledger.hazards and before.ledger.hazards.one_draw:
        for earlier, later, is_first in ((before, after, ~scenario_first), (after, before, scenario_first)):
            some = np.flatnonzero(diverged & is_first & (cause != ALIVE))
            cause[some] = _cause_despite_shifts(earlier[some], later[some])
    return _or_at_different_steps(before, after, Divergence(period, cause))


def unlike_ends(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """By person: whether two sets of a ledger's ``people`` end at different times, or in different ways."""
    return (a["last"] != b["last"]) | (a["cause"] != b["cause"]) | (a["time"] != b["time"])


def _cause_despite_shifts(dying: Lives, twin: Lives) -> np.ndarray:
    """The cause to blame for a death in one draw.

    An overflow lies wherever the other causes leave room. So if both twins overflow, one may die of a cause
    whose hazard is the same in both, and the death is due to the causes whose hazards differ.
    """
    assert dying.ledger.hazards
    ends, steps = dying.rows, dying.ledger.hazards.steps_per_period
    step = ends["last"] * steps + (ends["time"] * steps).astype(int)
    own, other = dying.hazards_in(step), twin.hazards_in(step)
    excess = np.maximum(own - other, 0)
    by_hazard = _choose(np.where(excess.any(0), excess, other - own), ends["identity"], ends["cause"])
    # Hazards that sum past 1 are scaled down, which narrows even those within their slots.
    together = (ends["last"] == twin.rows["last"]) & (ends["time"] == twin.rows["time"])
    unshifted = np.where(together & other.any(0), twin.rows["cause"], ends["cause"])
    return np.where(own.any(0) & other.any(0), by_hazard, unshifted)


def _or_at_different_steps(before: Lives, after: Lives, divergence: Divergence) -> Divergence:
    """Twins who take different steps share no more draws. That is due to the states in which they differ."""
    ours, theirs = before.ledger.own_steps, after.ledger.own_steps
    if not (ours and theirs):
        return divergence
    together = before.period <= np.minimum(before.rows["last"], after.rows["last"])
    differ = (before.history(ours.lengths) != after.history(theirs.lengths)) & together
    period = differ.argmax(0)
    unlike = np.zeros((len(before.ledger.causes), len(period)))
    for row, cause in zip(unlike, before.ledger.causes, strict=True):
        if cause in ours.states:
            row[:] = before.at(ours.states[cause], period) != after.at(theirs.states[cause], period)
    cause_of_steps = _choose(unlike, before.rows["identity"], ALIVE)
    sooner = differ.any(0)
    return Divergence(
        np.where(sooner, period, divergence.period), np.where(sooner, cause_of_steps, divergence.cause)
    )


def _choose(weights: np.ndarray, identity: np.ndarray, otherwise: np.ndarray | int) -> np.ndarray:
    """For each person, a cause drawn in proportion to weights by [cause, person]."""
    ends = weights.cumsum(0)
    return np.where(ends[-1] > 0, (ends < uniform(identity, "parting") * ends[-1]).sum(0), otherwise)
