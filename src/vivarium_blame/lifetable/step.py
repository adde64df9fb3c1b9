"""The illness-death model with remission (susceptible, case, dead), solved exactly over one step."""

from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import TINY, mean_survival


class Step(NamedTuple):
    """A person's chances in one step. The first axis is the state at its start: susceptible, or a case.

    Attributes
    ----------
    hazard
        -ln of the chance of not dying of the disease within the step.
    case
        The chance of ending the step as a case, having survived it.
    """

    hazard: np.ndarray
    case: np.ndarray


class TransitionMatrix(NamedTuple):
    """One step's matrix exponential, with its slower exponential, exp(-``slow``), factored out.

    The other three are by the state at the start: the chance of surviving, 1 less that chance (kept apart
    for its digits), and the chance of ending the step alive and a case.
    """

    slow: np.ndarray
    survives: np.ndarray
    lost: np.ndarray
    ends_ill: np.ndarray


def transition_matrix(
    incidence: np.ndarray,
    remission: np.ndarray,
    case_fatality: np.ndarray,
    fatal_at_onset: np.ndarray | float | None = None,
) -> TransitionMatrix:
    """Barendregt's solution of one step. The arguments are those of ``exact_step``.

    It is arranged so that nothing cancels or divides by zero when rates are equal, zero or huge.
    """
    i, r, f = np.broadcast_arrays(incidence, remission, case_fatality)
    sudden = 0.0 if fatal_at_onset is None else i * fatal_at_onset
    lasting = i - sudden
    lead, returning = r + f - i, lasting * r
    gap = np.sqrt(lead * lead + 4 * returning)  # between the two eigenvalues
    slow = 2 * (i * f + sudden * r) / np.maximum(i + r + f + gap, TINY)
    mixing, fast = mean_survival(gap), np.exp(-gap)
    larger = (gap + np.abs(lead)) / 2
    smaller = returning / np.maximum(larger, TINY)

    ends_ill = np.stack([mixing * lasting, fast + mixing * np.where(lead > 0, smaller, larger)])
    lost = mixing * np.stack([sudden - slow, f - slow])
    survives = 1 - lost
    if (heavy := lost > 0.5).any():  # There 1 - lost would lose digits, so add up those who are left.
        ends_well = np.stack([fast + mixing * np.where(lead > 0, larger, smaller), mixing * r])
        survives = np.where(heavy, np.maximum(ends_well + ends_ill, TINY), survives)
    return TransitionMatrix(slow, survives, lost, ends_ill)


def exact_step(
    incidence: np.ndarray,
    remission: np.ndarray,
    case_fatality: np.ndarray,
    fatal_at_onset: np.ndarray | float | None = None,
) -> Step:
    """Solve one step, given the rates times its length and the share of new cases that die at once."""
    if fatal_at_onset is None and not np.any(remission):
        return _without_remission(incidence, case_fatality)
    slow, survives, lost, ends_ill = transition_matrix(incidence, remission, case_fatality, fatal_at_onset)
    log_survives = np.where(lost < 0.5, np.log1p(-np.minimum(lost, 0.5)), np.log(survives))
    case = np.minimum(ends_ill / survives, 1)
    case[1] = np.where(np.equal(remission, 0), 1, case[1])
    return Step(np.maximum(slow - log_survives, 0.0), case)


def _without_remission(incidence: np.ndarray, case_fatality: np.ndarray) -> Step:
    """The usual case, with a quarter of the work. That counts where people have rates of their own."""
    slow, mixing = np.minimum(incidence, case_fatality), mean_survival(np.abs(case_fatality - incidence))
    hazard, case = np.empty((2, 2, *slow.shape))
    hazard[0], hazard[1] = np.maximum(slow - np.log1p(mixing * slow), 0), case_fatality
    case[0], case[1] = np.minimum(mixing * incidence / (1 + mixing * slow), 1), 1
    return Step(hazard, case)


def follow(step: Step, prevalence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a group that survives the disease for a step, and the prevalence among them."""
    healthy, ill = (1 - prevalence) * np.exp(-step.hazard[0]), prevalence * np.exp(-step.hazard[1])
    survival = np.maximum(healthy + ill, TINY)
    return survival, (healthy * step.case[0] + ill * step.case[1]) / survival
