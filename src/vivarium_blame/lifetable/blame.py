"""The life table's blame of deaths, person-years and HALYs, in closed form after Wilson (2024)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vivarium_blame.epidemiology.numerics import mean_survival, rate_to_probability, ratio
from vivarium_blame.lifetable.cohorts import LifeTable, life_table

Method = Literal["stable", "literal"]
LARGEST_EXPONENT = 700


@dataclass(frozen=True)
class Attribution:
    """The scenario's life table, and its differences from the baseline's by [cause, year, cohort]."""

    scenario: LifeTable
    survivors: np.ndarray
    deaths: np.ndarray
    direct_deaths: np.ndarray
    person_years: np.ndarray
    halys: np.ndarray


def attribute(
    baseline: LifeTable,
    mortality_shifts: np.ndarray,
    disability_shifts: np.ndarray,
    method: Method = "stable",
) -> Attribution:
    """Add the causes' shifts to the baseline's rates, and share the differences out among the causes.

    Parameters
    ----------
    mortality_shifts, disability_shifts
        Scenario minus baseline, by [cause, year, cohort]. Axes after the first give separate scenarios.
    method
        ``literal`` rescales approximate terms to the true total, as Wilson does. Both totals pass through
        zero when postponed deaths overtake averted ones, and the factor then blows up. ``stable`` shares
        direct deaths in proportion to the shifts, which sums exactly with no rescaling.
    """
    total_shift = mortality_shifts.sum(0)
    scenario = life_table(
        baseline.population,
        baseline.present,
        baseline.mortality + total_shift,
        baseline.disability + disability_shifts.sum(0),
    )
    spared = scenario.entering * np.exp(-baseline.mortality)
    if method == "stable":
        direct = mortality_shifts * (spared * mean_survival(total_shift))
        deaths, survivors = _carry_forward(baseline, direct)
    else:
        approximate = spared * rate_to_probability(mortality_shifts)
        direct = approximate * ratio(spared * rate_to_probability(total_shift), approximate.sum(0), 1.0)
        deaths, survivors = _carry_forward_rescaled(baseline, approximate, scenario.deaths - baseline.deaths)
    person_years = survivors + deaths / 2
    halys = person_years * (1 - baseline.disability) - disability_shifts * scenario.person_years
    return Attribution(scenario, survivors, deaths, direct, person_years, halys)


def attribute_singly(
    baseline: LifeTable, mortality_shifts: np.ndarray, disability_shifts: np.ndarray
) -> Attribution:
    """``attribute`` for each cause as a scenario of its own, by [1, cause, year, cohort].

    With one cause nothing needs sharing out, and the differences follow from the cumulative hazard.
    """
    shifts = mortality_shifts * baseline.present
    survivors = baseline.survivors * np.expm1(np.minimum(-shifts.cumsum(-2), LARGEST_EXPONENT))
    entering = np.zeros_like(survivors)
    entering[..., 1:, :] = survivors[..., :-1, :] * baseline.present[1:]
    deaths, person_years = entering - survivors, (entering + survivors) / 2
    lived = baseline.person_years + person_years
    halys = person_years * (1 - baseline.disability) - disability_shifts * lived
    scenario = replace(
        baseline,
        mortality=baseline.mortality + shifts,
        disability=baseline.disability + disability_shifts,
        entering=baseline.entering + entering,
        deaths=baseline.deaths + deaths,
        survivors=baseline.survivors + survivors,
        person_years=lived,
        halys=baseline.halys + halys,
    )
    direct = entering * np.exp(-baseline.mortality) - survivors
    return Attribution(scenario, *(x[None] for x in (survivors, deaths, direct, person_years, halys)))


def _carry_forward(baseline: LifeTable, direct: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deaths and survivors by cause, as the people whom each cause spared go on to die at baseline rates."""
    dying = rate_to_probability(baseline.mortality)
    survivors = -np.moveaxis(direct, -2, 0).copy()
    for before, after, surviving in zip(
        survivors, survivors[1:], (1 - dying[1:]) * baseline.present[1:], strict=False
    ):
        after += before * surviving
    survivors = np.ascontiguousarray(np.moveaxis(survivors, 0, -2))
    deaths = direct.copy()
    deaths[..., 1:, :] += survivors[..., :-1, :] * dying[1:]
    return deaths, survivors


def _carry_forward_rescaled(
    baseline: LifeTable, direct: np.ndarray, total: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same, with each year's deaths rescaled to their true ``total``."""
    deaths, extra = np.empty_like(direct), np.zeros_like(direct[..., 0, :])
    for year, dying in enumerate(rate_to_probability(baseline.mortality)):
        change = direct[..., year, :] + extra * dying
        deaths[..., year, :] = change * ratio(total[..., year, :], change.sum(0), 1.0)
        extra -= deaths[..., year, :]
    return deaths, -deaths.cumsum(-2) * baseline.present
