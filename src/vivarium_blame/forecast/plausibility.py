"""Checks of a baseline forecast for results that a demographer would not believe.

Each check returns a sentence when it finds something. The limits are wide on purpose: they catch an equation
that has run away, not a forecast that is merely doubtful.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES, FEMALE, MALE, SEXES, Array, divide
from vivarium_blame.forecast.data.history import in_mortality_table, table_mortality
from vivarium_blame.forecast.demography.survival import life_expectancy
from vivarium_blame.forecast.inputs import Inputs

BROAD_CAUSES = ("cardiovascular", "malignant_neoplasms", "other_group2")
"""Each is a third or more of deaths in some ageing countries already."""


@dataclass(frozen=True)
class Baseline:
    """The parts of a baseline forecast that the checks look at.

    ``rates`` and ``population`` are as in a ``Forecast``. ``smoking`` is a percentage, by [year, sex].
    """

    inputs: Inputs
    rates: Array
    population: Array
    smoking: Array | None

    @property
    def life_expectancy(self) -> Array:
        """Life expectancy at birth in years, by [year, sex]."""
        return life_expectancy(self.rates.sum(axis=-1))[..., 0]

    @property
    def standardised(self) -> Array:
        """Death rates [year, cause] at the base year's age structure."""
        return np.tensordot(self.rates, self.population[0] / self.population[0].sum(), axes=([1, 2], [0, 1]))

    @property
    def shares(self) -> Array:
        """Each cause's share of deaths, [year, cause]."""
        deaths = (self.rates * self.population[..., None]).sum(axis=(1, 2))
        return deaths / deaths.sum(axis=1, keepdims=True)

    def year(self, position: int) -> int:
        return int(self.inputs.years[position])


def _greatest(values: Array) -> tuple[int, ...]:
    """The position of the greatest of ``values``."""
    return tuple(map(int, np.unravel_index(values.argmax(), values.shape)))


def _life_expectancy_falls(baseline: Baseline) -> str | None:
    years = baseline.life_expectancy.mean(axis=1)
    lost = np.maximum.accumulate(years) - years
    (at,) = _greatest(lost)
    if lost[at] <= 1:
        return None
    return f"By {baseline.year(at)}, life expectancy is {lost[at]:.1f} years below an earlier year's."


def _far_from_the_table(baseline: Baseline) -> str | None:
    inputs = baseline.inputs
    known, gap = (
        in_mortality_table(inputs.drivers.world, inputs.code, inputs.years),
        np.zeros(len(inputs.years)),
    )
    projected = life_expectancy(table_mortality(inputs.drivers.world, inputs.code, inputs.years[known]))[
        ..., 0
    ]
    gap[known] = (baseline.life_expectancy[known] - projected).mean(axis=1)
    (at,) = _greatest(np.abs(gap))
    if abs(gap[at]) <= 10:
        return None
    side = "above" if gap[at] > 0 else "below"
    return (
        f"In {baseline.year(at)}, life expectancy is {abs(gap[at]):.1f} years {side} the mortality table's."
    )


def _men_overtake_women(baseline: Baseline) -> str | None:
    lead = baseline.life_expectancy[:, MALE] - baseline.life_expectancy[:, FEMALE]
    (at,) = _greatest(lead)
    if lead[at] <= max(lead[0], 0) + 2:
        return None
    return f"In {baseline.year(at)}, men outlive women by {lead[at]:.1f} years."


def _mortality_falls_with_age(baseline: Baseline) -> str | None:
    ages, total = AGES[AGES >= 45], baseline.rates.sum(axis=-1)[..., AGES >= 45]
    ratio = divide(total[..., :-1], total[..., 1:], otherwise=1)
    excess = ratio / np.maximum(ratio[0], 1)
    at, sex, age = _greatest(excess)
    if excess[at, sex, age] <= 1.25:
        return None
    return (
        f"In {baseline.year(at)}, the {SEXES[sex]} death rate at {ages[age]} is "
        f"{ratio[at, sex, age]:.1f} times that at {ages[age + 1]}."
    )


def _smoking_surges(baseline: Baseline) -> str | None:
    if (smoking := baseline.smoking) is None:
        return None
    at, sex = _greatest(smoking - smoking[0])
    if smoking[at, sex] - smoking[0, sex] <= 20:
        return None
    return (
        f"{SEXES[sex].capitalize()} smoking rises from {smoking[0, sex]:.0f}% to {smoking[at, sex]:.0f}% "
        f"by {baseline.year(at)}."
    )


def _a_cause_takes_over(baseline: Baseline) -> str | None:
    shares = baseline.shares
    grown = np.where((shares > shares[0] + 0.1) & ~np.isin(CAUSES, BROAD_CAUSES), shares, 0)
    at, cause = _greatest(grown)
    if grown[at, cause] <= 1 / 3:
        return None
    return (
        f"The cause {CAUSES[cause]} grows from {shares[0, cause]:.0%} of deaths to {shares[at, cause]:.0%} "
        f"by {baseline.year(at)}."
    )


def _a_rate_doubles(baseline: Baseline) -> str | None:
    rates = baseline.standardised
    growth = np.where(baseline.shares > 0.05, divide(rates, rates[0], otherwise=1), 1)
    at, cause = _greatest(growth)
    if growth[at, cause] <= 2:
        return None
    return (
        f"By {baseline.year(at)}, the age-standardised death rate of {CAUSES[cause]} is "
        f"{growth[at, cause]:.1f} times the base year's."
    )


def _aids_turns_back(baseline: Baseline) -> str | None:
    aids, history = CAUSE["hiv_aids"], baseline.inputs.history
    rates = baseline.standardised[:, aids]
    earlier = np.average(history[min(history)].rates[..., aids], weights=baseline.population[0])
    (at,) = _greatest(rates)
    was_falling = len(history) > 1 and earlier > rates[0]
    if not was_falling or baseline.shares[0, aids] < 0.01 or rates[at] <= 1.02 * rates[0]:
        return None
    rise = rates[at] / rates[0] - 1
    return f"AIDS deaths were falling, but their rate rises {rise:.0%} by {baseline.year(at)}."


def _road_deaths_vanish(baseline: Baseline) -> str | None:
    rates = 100_000 * baseline.standardised[:, CAUSE["road_traffic"]]
    (at,) = _greatest(-rates)
    if rates[at] >= min(0.1, rates[0] / 10):
        return None
    return f"By {baseline.year(at)}, road deaths fall from {rates[0]:.1f} to {rates[at]:.2f} per 100,000."


CHECKS: dict[str, Callable[[Baseline], str | None]] = {
    "life expectancy falls": _life_expectancy_falls,
    "far from the mortality table": _far_from_the_table,
    "men overtake women": _men_overtake_women,
    "mortality falls with age": _mortality_falls_with_age,
    "smoking surges": _smoking_surges,
    "a cause takes over": _a_cause_takes_over,
    "a rate doubles": _a_rate_doubles,
    "AIDS turns back": _aids_turns_back,
    "road deaths vanish": _road_deaths_vanish,
}


def warn_if_implausible(baseline: Baseline) -> None:
    """Note a warning for each check that fails, with the check's name as its topic."""
    for name, check in CHECKS.items():
        if finding := check(baseline):
            baseline.inputs.notes.warn(
                name, f"{finding} That is hard to believe: check the data and assumptions before you use it."
            )
