"""The illness-death model with remission (susceptible, case, dead), solved exactly over one step."""

from typing import NamedTuple

import numpy as np

from vivarium_blame.lifetable.numerics import TINY, mean_survival, ratio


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


def exact_step(incidence: np.ndarray, remission: np.ndarray, case_fatality: np.ndarray) -> Step:
    """Solve one step, given the rates times its length.

    This is Barendregt's solution with the slower exponential factored out. Every remaining term is
    non-negative, so nothing cancels or divides by zero when rates are equal, zero or huge.
    """
    i, r, f = np.broadcast_arrays(incidence, remission, case_fatality)
    lead = r + f - i
    gap = np.sqrt(lead * lead + 4 * i * r)  # between the two eigenvalues
    slow = ratio(2 * i * f, i + r + f + gap)
    mixing = mean_survival(gap)

    larger = (gap + np.abs(lead)) / 2
    smaller = ratio(i * r, larger)
    remits = mixing * r
    case_survives = np.maximum(np.exp(-gap) + mixing * np.where(lead > 0, smaller, larger) + remits, TINY)
    case_loss = mixing * (f - slow)
    log_case_survives = np.where(
        case_loss < 0.5, np.log1p(-np.minimum(case_loss, 0.5)), np.log(case_survives)
    )

    hazard = np.stack([slow - np.log1p(mixing * slow), slow - log_case_survives])
    case = np.stack([mixing * i / (1 + mixing * slow), 1 - remits / case_survives])
    return Step(np.maximum(hazard, 0.0), case)


def follow(step: Step, prevalence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a group that survives the disease for a step, and the prevalence among them."""
    healthy, ill = (1 - prevalence) * np.exp(-step.hazard[0]), prevalence * np.exp(-step.hazard[1])
    survival = np.maximum(healthy + ill, TINY)
    return survival, (healthy * step.case[0] + ill * step.case[1]) / survival
