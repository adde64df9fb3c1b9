"""One step of a disease: who dies of it, and in which states the others end, solved exactly."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from vivarium_blame.epidemiology.numerics import TINY, mean_survival


@dataclass(frozen=True)
class Step:
    """A person's chances in one step of a disease, by the state in which they begin it.

    Attributes
    ----------
    hazard
        By [state, ...]: -ln of the chance of not dying of the disease within the step.
    moves
        By [state, state at the end, ...]: the chances of each end, for those who survive.
    """

    hazard: np.ndarray
    moves: np.ndarray

    def mean_hazard(self, shares: np.ndarray) -> np.ndarray:
        """The hazard of people who begin the step with these ``shares``, by [state, ...]."""
        least, survival = self._survival
        # Shares need not sum to 1 to the last bit, and a disease that kills nobody must have no hazard.
        return least + np.log(reduce(np.add, shares) / np.maximum(mean_over_states(survival, shares), TINY))

    def flows(self, shares: np.ndarray, part: Any = ...) -> np.ndarray:
        """By [state, state at the end, ...]: the survivors' shares, among people who begin with ``shares``.

        They may be only a ``part`` of those whom the step's arrays cover.
        """
        surviving = shares * self._survival[1][part]
        surviving /= np.maximum(reduce(np.add, surviving), TINY)
        return surviving[:, None] * self.moves[part]

    @cached_property
    def _survival(self) -> tuple[np.ndarray, np.ndarray]:
        """The least hazard, and each state's survival with that factored out, lest nobody be left."""
        least = reduce(np.minimum, self.hazard)
        return least, np.exp(least - self.hazard)


def mean_over_states(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The sum over the first axis of ``values`` times ``shares``, with no array of all the products."""
    total = values[0] * shares[0]
    for value, share in zip(values[1:], shares[1:], strict=True):
        total += value * share
    return total


def markov_step(rates: np.ndarray) -> Step:
    """The step of any disease, as a matrix exponential.

    ``rates`` is by [state, state moved to and then death, ...], and times the length of the step.
    """
    from scipy.linalg import expm  # Slow to import, and the closed forms do without.

    count = len(rates)
    generator = np.moveaxis(rates[:, :count], (0, 1), (-2, -1)).copy()
    generator[..., range(count), range(count)] -= np.moveaxis(rates.sum(1), 0, -1)
    alive = np.moveaxis(expm(generator), (-2, -1), (0, 1)).clip(0)
    survival = np.maximum(alive.sum(1), TINY)
    return Step(np.maximum(-np.log(survival), 0) * rates[:, -1].any(0), alive / survival[:, None])


def one_state_step(mortality: np.ndarray) -> Step:
    """The step of a cause that is only a rate of death, given that rate times the length of the step."""
    return Step(mortality[None], np.ones((1, 1, *mortality.shape)))


def illness_death_step(
    incidence: np.ndarray,
    remission: np.ndarray,
    case_fatality: np.ndarray,
    fatal_at_onset: np.ndarray | None = None,
) -> Step:
    """Barendregt's closed form for the states susceptible and case, given the rates times the step's length.

    ``fatal_at_onset`` is the share of new cases who die at once. The terms are arranged so that nothing
    cancels or divides by zero when rates are equal, zero or huge.
    """
    if fatal_at_onset is None and not np.any(remission):
        return _without_remission(incidence, case_fatality)
    i, r, f = incidence, remission, case_fatality
    sudden = 0.0 if fatal_at_onset is None else i * fatal_at_onset
    lasting = i - sudden
    lead, returning = r + f - i, lasting * r
    gap = np.sqrt(lead * lead + 4 * returning)  # between the two eigenvalues
    slow = 2 * (i * f + sudden * r) / np.maximum(i + r + f + gap, TINY)
    mixing, fast = mean_survival(gap), np.exp(-gap)
    larger = (gap + np.abs(lead)) / 2
    smaller = returning / np.maximum(larger, TINY)

    # These chances are by the state at the start, and have exp(-slow) factored out.
    ends_ill = np.stack([mixing * lasting, fast + mixing * np.where(lead > 0, smaller, larger)])
    lost = mixing * np.stack([sudden - slow, f - slow])
    survives, hazard = 1 - lost, slow - np.log1p(-np.minimum(lost, 0.5))
    if (heavy := lost > 0.5).any():  # There 1 - lost would lose digits, so add up those who are left.
        ends_well = np.stack([fast + mixing * np.where(lead > 0, larger, smaller), mixing * r])
        survives = np.where(heavy, np.maximum(ends_well + ends_ill, TINY), survives)
        hazard[heavy] = np.broadcast_to(slow, heavy.shape)[heavy] - np.log(survives[heavy])
    moves = np.empty((2, *ends_ill.shape))
    np.minimum(ends_ill / survives, 1, out=moves[:, 1])
    moves[1, 1] = np.where(r == 0, 1, moves[1, 1])
    np.subtract(1, moves[:, 1], out=moves[:, 0])
    return Step(np.maximum(hazard, 0.0), moves)


def _without_remission(incidence: np.ndarray, case_fatality: np.ndarray) -> Step:
    """The usual step, with a quarter of the work. That counts where people have rates of their own."""
    slow, mixing = np.minimum(incidence, case_fatality), mean_survival(np.abs(case_fatality - incidence))
    hazard, moves = np.empty((2, *slow.shape)), np.empty((2, 2, *slow.shape))
    hazard[0], hazard[1] = np.maximum(slow - np.log1p(mixing * slow), 0), case_fatality
    moves[0, 1] = np.minimum(mixing * incidence / (1 + mixing * slow), 1)
    moves[0, 0], moves[1, 0], moves[1, 1] = 1 - moves[0, 1], 0, 1
    return Step(hazard, moves)
