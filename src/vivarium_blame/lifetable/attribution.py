"""The classical life table's blame of deaths and survivors, in closed form after Wilson (2024)."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import mean_survival, rate_to_probability, ratio
from vivarium_blame.lifetable.all_causes import LifeTable

Method = Literal["stable", "literal"]
LARGEST_EXPONENT = 700


class Attribution(NamedTuple):
    """The scenario's life table, and its differences from the baseline's by [cause, year, row]."""

    scenario: LifeTable
    survivors: np.ndarray
    deaths: np.ndarray
    direct_deaths: np.ndarray


def attribute(baseline: LifeTable, shifts: np.ndarray, method: Method = "stable") -> Attribution:
    """Add the causes' shifts to the baseline's mortality, and share the differences out among the causes.

    Parameters
    ----------
    shifts
        The scenario's mortality less the baseline's, by [cause, year, row].
    method
        ``literal`` rescales approximate terms to the true total, as Wilson does. Both totals pass through
        zero when postponed deaths overtake averted ones, and the factor then blows up. ``stable`` shares
        direct deaths in proportion to the shifts, which sums exactly with no rescaling.
    """
    total = shifts.sum(0)
    scenario = LifeTable.of(baseline.people, baseline.present, baseline.mortality + total)
    spared = scenario.entering * np.exp(-baseline.mortality)
    if method == "stable":
        direct = shifts * (spared * mean_survival(total))
        deaths, survivors = _carry_forward(baseline, direct)
    else:
        approximate = spared * rate_to_probability(shifts)
        direct = approximate * ratio(spared * rate_to_probability(total), approximate.sum(0), 1.0)
        deaths, survivors = _carry_forward_rescaled(baseline, approximate, scenario.deaths - baseline.deaths)
    return Attribution(scenario, survivors, deaths, direct)


def attribute_singly(baseline: LifeTable, shifts: np.ndarray) -> Attribution:
    """``attribute`` for each cause as a scenario of its own, by [1, cause, year, row].

    With one cause nothing needs sharing out, and the differences follow from the cumulative hazard.
    """
    shifts = shifts * baseline.present
    survivors = baseline.survivors * np.expm1(np.minimum(-shifts.cumsum(-2), LARGEST_EXPONENT))
    entering = np.zeros_like(survivors)
    entering[..., 1:, :] = survivors[..., :-1, :] * baseline.present[1:]
    deaths = entering - survivors
    scenario = replace(
        baseline,
        mortality=baseline.mortality + shifts,
        entering=baseline.entering + entering,
        deaths=baseline.deaths + deaths,
        survivors=baseline.survivors + survivors,
    )
    direct = entering * np.exp(-baseline.mortality) - survivors
    return Attribution(scenario, survivors[None], deaths[None], direct[None])


def _carry_forward(baseline: LifeTable, direct: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deaths and survivors by cause, as the people whom each cause spared go on to die at baseline rates."""
    dying = rate_to_probability(baseline.mortality)
    survivors = -np.moveaxis(direct, -2, 0).copy()
    staying = (1 - dying[1:]) * baseline.present[1:]
    for before, after, surviving in zip(survivors[:-1], survivors[1:], staying, strict=True):
        after += before * surviving
    survivors = np.ascontiguousarray(np.moveaxis(survivors, 0, -2))
    deaths = direct.copy()
    deaths[..., 1:, :] += survivors[..., :-1, :] * dying[1:]
    return deaths, survivors


def _carry_forward_rescaled(
    baseline: LifeTable, direct: np.ndarray, total: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As ``_carry_forward``, with each year's deaths rescaled to their true ``total``."""
    deaths, extra = np.empty_like(direct), np.zeros_like(direct[..., 0, :])
    for year, dying in enumerate(rate_to_probability(baseline.mortality)):
        change = direct[..., year, :] + extra * dying
        deaths[..., year, :] = change * ratio(total[..., year, :], change.sum(0), 1.0)
        extra -= deaths[..., year, :]
    return deaths, -deaths.cumsum(-2) * baseline.present
