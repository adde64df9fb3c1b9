"""Twins: a simulant's two lives side by side, and the cause of each difference between them."""

from collections.abc import Iterator

import numpy as np

from vivarium_blame.blame.estimate import UNMATCHED
from vivarium_blame.blame.paired.divergence import find_divergence
from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.epidemiology.measures import DISABILITY
from vivarium_blame.microsim.slots import ALIVE

Difference = tuple[str, np.ndarray, np.ndarray]
"""A cause, the people who differ because of it, and by how much by [measure, period, person]."""


class Twins:
    """The same people in two runs.

    Until their lives diverge, a difference belongs to the cause in which the twins differ. From that period
    on, everything belongs to the cause of the divergence, which is that of the earlier death.
    """

    def __init__(self, before: Lives, after: Lives) -> None:
        self.before, self.after = before, after
        self.ledger = before.ledger
        self.divergence = find_divergence(before, after)
        self.diverged = self.divergence.period < len(before.period)

    def differences(self, revalued: set[str]) -> Iterator[Difference]:
        """Each cause's differences. In those that are ``revalued``, twins in one state may differ too."""
        for code, cause in [*enumerate(self.ledger.causes), (ALIVE, UNMATCHED)]:
            diverged, apart = self.apart(code)
            differing = self._differing(cause, revalued)
            differing[diverged] = True
            if len(people := np.flatnonzero(differing)):
                difference = self._together(cause, code, people)
                difference[..., np.searchsorted(people, diverged)] += apart
                yield cause, people, difference

    def apart(self, code: int) -> tuple[np.ndarray, np.ndarray]:
        """The people whose lives diverged because of a cause, and their differences from then on."""
        people = np.flatnonzero(self.diverged & (self.divergence.cause == code))
        return people, self.count_apart(people)

    def count_apart(self, people: np.ndarray) -> np.ndarray:
        """These people's differences from their divergence on, by [measure, period, person]."""
        before, after = self.before[people], self.after[people]
        difference = np.zeros((len(before.measures), len(before.period), len(people)))
        apart = before.period >= self.divergence.period[people]
        # A death counts as direct only if the twin outlives its period, as in the life table.
        direct = apart & (before.period == np.minimum(before.rows["last"], after.rows["last"]))
        for row, measure in enumerate(before.measures if len(people) else ()):
            counted = direct if measure.is_direct else apart
            difference[row] = (after.accrued_in(measure) - before.accrued_in(measure)) * counted
        return difference

    def _differing(self, cause: str, revalued: set[str]) -> np.ndarray:
        differing = np.full(len(self.diverged), cause in revalued)
        for kind in ("states", "weights"):
            if cause in getattr(self.ledger, kind):
                before, after = (
                    x.signature(getattr(x.ledger, kind)[cause]) for x in (self.before, self.after)
                )
                differing |= before != after
        return differing

    def _together(self, cause: str, code: int, people: np.ndarray) -> np.ndarray:
        """What a cause makes these people differ by before their divergence, by [measure, period, person]."""
        before, after = self.before[people], self.after[people]
        difference = np.zeros((len(before.measures), len(before.period), len(people)))
        together = before.period < self.divergence.period[people]
        for row, measure in zip(difference, before.measures, strict=True):
            if measure.living:
                change = {measure.living: _living_difference(before, after, measure.living, cause)}
                row += measure.added_to_year(change) * before.valued_years(measure) * together
            if measure.dying:
                repriced = after.worth_of_death(measure) - before.worth_of_death(measure)
                row += repriced * (before.rows["cause"] == code) * (before.deaths & together)
        return difference


def _living_difference(before: Lives, after: Lives, quantity: str, cause: str) -> np.ndarray:
    """A cause's share of the change in a living value, by [period, person].

    Stock disability weights do not add, so the share is then a Shapley value. Ability is a product: of one
    factor for each weight, and one for all the values that add. A factor's share is its change times the mean
    of the others' product along the straight path between the two lives, which Gauss-Legendre quadrature
    gives exactly.
    """
    adding = before.ledger.values.get(quantity, {})
    weights = before.ledger.weights if quantity == DISABILITY else {}
    if cause in weights:
        change = after.weight(cause) - before.weight(cause)
        others = [(before.summed(quantity), after.summed(quantity))] if adding else []
    elif cause in adding:
        change, others = after.value(quantity, cause) - before.value(quantity, cause), []
    else:
        return np.zeros(before.deaths.shape)
    others += [(before.weight(other), after.weight(other)) for other in weights if other != cause]
    if not others:
        return change
    share = np.zeros_like(change)
    for node, weight in zip(*np.polynomial.legendre.leggauss(len(others) // 2 + 1), strict=True):
        product = np.full_like(change, weight / 2)
        for start, end in others:
            product *= 1 - start - (end - start) * (node + 1) / 2
        share += product
    return change * share
