"""Expected scoring: blaming the chance of each averted death, in place of the few that happen.

This is conditional Monte Carlo. In each step that both twins begin alive and one survives, the other's
excess hazard gives the chance that they alone died. That chance is scored times the life that the survivor
went on to live, and shared among the causes by their excess hazards.
"""

from functools import cached_property

import numpy as np

from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.blame.paired.twins import Twins
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.microsim.slots import ALIVE


class ExpectedTwins(Twins):
    """Twins of a stock model, among whom a death that one escapes is scored by its chance."""

    def apart(self, code: int) -> tuple[np.ndarray, np.ndarray]:
        counted = np.flatnonzero(self.diverged & (self.divergence.cause == code) & ~self.one_died_alone)
        if code == ALIVE:
            return counted, self.count_apart(counted)
        averted, added = (chances[code] for chances in self.chances)
        people = np.union1d(counted, np.flatnonzero(averted.any(0) | added.any(0)))
        before, after = self.before[people], self.after[people]
        difference = _gain(averted[:, people], code, before, after) - _gain(
            added[:, people], code, after, before
        )
        difference[..., np.searchsorted(people, counted)] += self.count_apart(counted)
        return people, difference

    @cached_property
    def one_died_alone(self) -> np.ndarray:
        """The twins whose divergence the chances stand for."""
        last = np.minimum(self.before.rows["last"], self.after.rows["last"])
        first, second = (
            (lives.rows["last"] == last) & (lives.rows["cause"] != ALIVE)
            for lives in (self.before, self.after)
        )
        return first != second

    @cached_property
    def chances(self) -> tuple[np.ndarray, np.ndarray]:
        """Chances of dying in the baseline alone and in the scenario alone, by [cause, period, person]."""
        assert self.ledger.hazards
        before, after, one_draw = self.before.hazards(), self.after.hazards(), self.ledger.hazards.one_draw
        together = self.before.present & self.after.present
        return (
            chance_of_dying_alone(before, after, one_draw) * (together & ~self.after.deaths),
            chance_of_dying_alone(after, before, one_draw) * (together & ~self.before.deaths),
        )


def chance_of_dying_alone(own: np.ndarray, twins: np.ndarray, one_draw: bool) -> np.ndarray:
    """The chance of dying in a step that one's twin survives, from hazards by [cause, ...], by cause."""
    excess = np.maximum(own - twins, 0)
    total = excess.sum(0)
    chance = np.minimum(ratio(total, np.maximum(1 - twins.sum(0), 0)), 1) if one_draw else -np.expm1(-total)
    return excess * ratio(chance, total)


def _gain(chance: np.ndarray, code: int, dying: Lives, survivor: Lives) -> np.ndarray:
    """What the survivor accrues beyond a twin who dies of a cause with this chance in each period."""
    ledger, gain = dying.ledger, survivor.accrued() * chance.cumsum(0)
    of_death = {quantity: table[code][:, dying.cohort] for quantity, table in ledger.death_values.items()}
    for row, measure in zip(gain, dying.measures, strict=True):
        years = ledger.durations[:, None] * measure.share_of_last_year(ledger.death_as_event)
        row -= chance * (years * dying.worth_of_year(measure) + measure.of_death(of_death))
    return gain
