"""Twins: a simulant's two lives side by side, and the cause of each difference between them."""

from collections.abc import Iterator

import numpy as np

from vivarium_blame.blame.estimate import UNMATCHED
from vivarium_blame.blame.paired.divergence import find_divergence
from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.microsim.slots import ALIVE

Difference = tuple[str, np.ndarray, np.ndarray]
"""A cause, the people who differ because of it, and by how much by [measure, period, person]."""


class Twins:
    """The same people in two runs.

    Until their lives part, a difference belongs to the cause in which the twins differ. From that period on,
    everything belongs to the cause that diverged them, which is that of the earlier death.
    """

    def __init__(self, before: Lives, after: Lives) -> None:
        self.before, self.after = before, after
        self.ledger = before.ledger
        self.divergence = find_divergence(before, after)
        self.diverged = self.divergence.period < len(before.period)

    def differences(self, revalued: set[str]) -> Iterator[Difference]:
        """``revalued`` are the causes in which twins may differ though their states do not."""
        for code, cause in [*enumerate(self.ledger.causes), (ALIVE, UNMATCHED)]:
            diverged, apart = self.apart(code)
            differing = self._differing(cause, revalued)
            differing[diverged] = True
            if len(people := np.flatnonzero(differing)):
                difference = self._together(cause, code, people)
                difference[..., np.searchsorted(people, diverged)] += apart
                yield cause, people, difference

    def apart(self, code: int) -> tuple[np.ndarray, np.ndarray]:
        """The people whom a cause diverged, and their differences from then on."""
        people = np.flatnonzero(self.diverged & (self.divergence.cause == code))
        return people, self.count_apart(people)

    def count_apart(self, people: np.ndarray) -> np.ndarray:
        before, after, measures = self.before[people], self.after[people], self.ledger.measures
        if not len(people):
            return np.zeros((len(measures), len(before.period), 0))
        difference = (after.accrued() - before.accrued()) * (before.period >= self.divergence.period[people])
        # A death counts as direct only if the twin outlives its period, as in the life table.
        earlier = before.period == np.minimum(before.rows["last"], after.rows["last"])
        difference[measures.index("direct_deaths")] = difference[measures.index("deaths")] * earlier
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
        before, after, ledger = self.before[people], self.after[people], self.ledger
        difference = np.zeros((len(ledger.measures), len(before.period), len(people)))
        together = before.period < self.divergence.period[people]
        lost = _disability_difference(before, after, cause)
        difference[ledger.measures.index("halys")] = -lost * before.person_years * together
        for measure in ledger.death_values:
            money = difference[ledger.measures.index(measure)]
            if cause in ledger.values[measure]:
                money += (after.value(measure, cause) - before.value(measure, cause)) * before.paid_years
            repriced = (after.death_value(measure) - before.death_value(measure)) * (
                before.rows["cause"] == code
            )
            money += repriced * before.deaths
            money *= together
        return difference


def _disability_difference(before: Lives, after: Lives, cause: str) -> np.ndarray | float:
    """The cause's Shapley share of the change in disability.

    Ability is a product: of one factor for each weight, and one for all the values that add. A factor's share
    is its change times the mean of the others' product along the straight path between the two lives, which
    Gauss-Legendre quadrature gives exactly.
    """
    ledger = before.ledger
    adding = ledger.values.get("disability", {})
    if cause in ledger.weights:
        change = after.weight(cause) - before.weight(cause)
        others = [(before.summed("disability"), after.summed("disability"))] if adding else []
    elif cause in adding:
        change, others = after.value("disability", cause) - before.value("disability", cause), []
    else:
        return 0.0
    others += [(before.weight(other), after.weight(other)) for other in ledger.weights if other != cause]
    if not others:
        return change
    share = np.zeros_like(change)
    for node, weight in zip(*np.polynomial.legendre.leggauss(len(others) // 2 + 1), strict=True):
        product = np.full_like(change, weight / 2)
        for start, end in others:
            product *= 1 - start - (end - start) * (node + 1) / 2
        share += product
    return change * share
