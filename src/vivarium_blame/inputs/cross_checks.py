"""Checks of each table against the others, which show wrong units that no single cell can.

They read only ``Tables``, so they serve an artifact that was built before they existed, too.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from vivarium_blame.epidemiology.distributions import Distribution
from vivarium_blame.inputs.disease_tables import death_rate
from vivarium_blame.inputs.groups import attributed
from vivarium_blame.inputs.tables import (
    SEXES,
    ContinuousRiskTables,
    DoseResponse,
    RateTable,
    Tables,
)

# The relative risk between the 5th and the 95th percentile of exposure. Among the steepest that are real is
# that of diabetes with BMI in young adults, which reaches a few hundred.
DOUBTFUL_SPREAD, ABSURD_SPREAD = 500, 1e6
OUTER_SCORE = 1.645
# Where everyone has the mean, that spread is taken over this share of the mean on either side.
NOMINAL_RANGE = 0.1
DOUBTFUL_RELATIVE_RISK = 75
"""Of one category or disease. That of lung cancer in heavy smokers is about 50."""
FEW_IN_RANGE = 0.01
FAR_FROM_RANGE = 50
"""A mean exposure this many times beyond a response's range is in other units."""
COARSE_STEP = 5
"""A response that is given in steps of this many times the highest exposure may be in other units."""
EXTREME_SCORE, MANY_CASES = 3.09, 0.1
"""The normal score that 1 in 1,000 people pass, and the share of cases that they should not have."""
FAR_FROM_INFANTS = 3
MUCH_SPENDING = 0.05
"""The share of all-cause spending by which diseases may pass it, summed over the ages at which they do."""
LITTLE_SPENDING = 0.01
"""The share of an average person's yearly cost that the dearest disease's cases should pass."""


class Doubt(NamedTuple):
    """Something in the tables that looks wrong, and whether it is too absurd to build."""

    text: str
    is_absurd: bool = False


def cross_check(tables: Tables) -> list[Doubt]:
    """All doubts about the tables, each headed by its groups unless it is about all."""
    by_group = {own.name: list(_doubts(own)) for own in tables.by_group}
    return [
        Doubt(text, is_absurd)
        for is_absurd in (True, False)
        for text in attributed(
            {name: [it.text for it in own if it.is_absurd == is_absurd] for name, own in by_group.items()}
        )
    ]


def _doubts(tables: Tables) -> Iterator[Doubt]:
    people = tables.population["population"].values[0]
    if not people.any():
        return
    for name, risk in tables.continuous_risks.items():
        exposure = _Exposure.of(risk, people, _first_year(tables))
        for (cause, _), response in risk.responses.items():
            subject = f"In dose_responses, the relative risk of '{name}' for '{cause}'"
            checks = (_off_range, _too_steep, _too_flat, _tail_heavy)
            if found := next(filter(None, (check(exposure, response) for check in checks)), None):
                yield found._replace(text=f"{subject} {found.text}")
    categorical = {name: risk.relative_risks for name, risk in tables.risks.items()}
    yield from _large_relative_risks("relative_risks", categorical)
    yield from _large_relative_risks("disease_links", tables.links)
    yield from _births(tables, people)
    yield from _spending(tables, people)


def _first_year(tables: Tables) -> int:
    return min(tables.population["population"].years, default=tables.first_year or 0)


class _Exposure(NamedTuple):
    """A continuous risk in the ``cells`` that have people, a mask by [sex, age]. The rest are by [cell]."""

    cells: np.ndarray
    people: np.ndarray
    distribution: Distribution

    @classmethod
    def of(cls, risk: ContinuousRiskTables, people: np.ndarray, year: int) -> "_Exposure":
        cells = people > 0
        return cls(
            cells,
            people[cells],
            Distribution(*(it.at(year)[cells] for it in (risk.family, risk.mean, risk.sd))),
        )

    @property
    def mean(self) -> float:
        return float(np.average(self.distribution.mean, weights=self.people))

    @property
    def outer_levels(self) -> np.ndarray:
        """The 5th and 95th percentiles, by [percentile, cell]."""
        sides, (mean, sd) = np.array([[-1], [1]]), (self.distribution.mean, self.distribution.sd)
        levels = self.distribution.quantile(np.arange(len(mean)), OUTER_SCORE * sides * np.ones(len(mean)))
        return np.where(sd > 0, levels, mean + sides * NOMINAL_RANGE * np.abs(mean))

    def at_cells(self, rate_table: RateTable) -> np.ndarray:
        return rate_table.values[0][self.cells]


def _off_range(exposure: _Exposure, response: DoseResponse) -> Doubt | None:
    """A doubt if hardly anyone's exposure lies where the relative risk changes."""
    first, *_, last = response.points or (-np.inf, np.inf)
    low = np.maximum(exposure.at_cells(response.minimum), first)
    high = np.minimum(exposure.at_cells(response.maximum), last)
    # A sex that cannot have the disease has no rows, and so no bounds.
    acts = (exposure.at_cells(response.relative_risk) != 1).reshape(len(low), -1).any(axis=1)
    if not acts.any():
        return None
    ends = np.stack([low, high])
    levels, weights = exposure.distribution.quadrature(np.where(np.isfinite(ends), ends, 0))
    shares = (weights * ((levels >= low) & (levels <= high))).sum(axis=0)
    share = np.average(shares, weights=exposure.people * acts)
    bottom, top, mean = low[acts].min(), high[acts].max(), exposure.mean
    is_far = 0 < FAR_FROM_RANGE * top < mean or 0 < FAR_FROM_RANGE * mean < bottom
    if share >= FEW_IN_RANGE and not is_far:
        return None
    span = " and ".join(
        f"{word} {end:g}" for word, end in (("above", bottom), ("below", top)) if np.isfinite(end)
    )
    return Doubt(
        f"changes only {span}, where {share:.1%} of people are: the mean exposure is {mean:.4g}. Check that "
        "'exposure', 'minimum' and 'maximum' are in the units of the exposures table.",
        is_absurd=bool(is_far and share < FEW_IN_RANGE),
    )


def _too_steep(exposure: _Exposure, response: DoseResponse) -> Doubt | None:
    """A doubt if people of one sex and age would differ in risk by more than people do."""
    levels = exposure.outer_levels.clip(*map(exposure.at_cells, (response.minimum, response.maximum)))
    ratios = exposure.at_cells(response.relative_risk)
    if response.per:
        powers = np.abs(np.log10(ratios)) * (levels[1] - levels[0]) / exposure.at_cells(response.per)
    else:
        ends = np.array(
            [np.interp(own, response.points, curve) for own, curve in zip(levels.T, ratios, strict=True)]
        )
        powers = np.abs(np.log10(ends[:, 1] / ends[:, 0]))
    worst = powers.argmax()
    if (power := powers[worst]) <= np.log10(DOUBTFUL_SPREAD):
        return None
    sex, age = np.argwhere(exposure.cells)[worst]
    times = f"{10**power:,.0f}" if power < 6 else f"10^{power:.0f}"
    advice = "the curve holds relative risks"
    if response.per:
        advice = (
            f"'per', which is {exposure.at_cells(response.per)[worst]:g}, is in the units of the exposure, "
            f"and that {ratios[worst]:g} is the ratio for that much"
        )
    return Doubt(
        f"differs {times} times between the ordinary exposures {levels[0, worst]:.4g} and "
        f"{levels[1, worst]:.4g}, in {SEXES[sex]}s aged {age}. Check that {advice}.",
        is_absurd=bool(power > np.log10(ABSURD_SPREAD)),
    )


def _too_flat(exposure: _Exposure, response: DoseResponse) -> Doubt | None:
    """A doubt if a response is given over far more exposure than anyone has. That of radiation may be."""
    highest = np.abs(exposure.outer_levels).max()
    if response.per:
        step = exposure.at_cells(response.per).max()
        given = f"per {step:g}"
    else:
        step = (response.points[-1] - response.points[0]) / 10
        given = f"from {response.points[0]:g} to {response.points[-1]:g}"
    if not 0 < COARSE_STEP * highest < step:
        return None
    return Doubt(
        f"is given {given}, but few people's exposure passes {highest:.3g}, so it does next to nothing. "
        f"Check that '{'per' if response.per else 'exposure'}' is in the units of the exposures table."
    )


def _tail_heavy(exposure: _Exposure, response: DoseResponse) -> Doubt | None:
    """A doubt if a relative risk per unit puts many of the cases among the few with the highest exposure."""
    if not response.per:
        return None
    cells = np.arange(len(exposure.people))
    extreme = exposure.distribution.quantile(cells, np.full(len(cells), EXTREME_SCORE))
    bounds = [exposure.at_cells(it) for it in (response.minimum, response.maximum)]
    levels, weights = exposure.distribution.quadrature(extreme[None])
    slope = np.log(exposure.at_cells(response.relative_risk)) / exposure.at_cells(response.per)
    logs = slope * levels.clip(*bounds) + np.log(
        weights, where=weights > 0, out=np.full_like(weights, -np.inf)
    )
    cases = np.exp(logs - logs.max(axis=0))
    share = np.average((cases * (levels > extreme)).sum(axis=0) / cases.sum(axis=0), weights=exposure.people)
    if share <= MANY_CASES:
        return None
    return Doubt(
        f"puts {share:.0%} of its cases in the 1 in 1,000 people with the highest exposure, where it was "
        "hardly measured, and where the engines may differ. Give it a 'maximum'."
    )


def _large_relative_risks(
    table: str, effects: Mapping[str, Mapping[tuple[str, str], RateTable]]
) -> Iterator[Doubt]:
    for source, own in effects.items():
        for (cause, _), ratios in own.items():
            if (highest := ratios.values.max()) > DOUBTFUL_RELATIVE_RISK:
                yield Doubt(
                    f"In {table}, the relative risk of '{source}' for '{cause}' reaches {highest:g}. "
                    f"If that is a percentage, write the ratio: {highest:g}% as high is {highest / 100:g}, "
                    f"and {highest:g}% higher is {1 + highest / 100:g}."
                )


def _births(tables: Tables, people: np.ndarray) -> Iterator[Doubt]:
    infants = people[:, 0].sum()
    if not tables.births or not infants:
        return
    # Births may be listed for a century, but a wrong unit is wrong in every year.
    yearly = tables.births.values.sum(axis=(1, 2))
    births = np.clip(infants, yearly.min(), yearly.max())
    if births and not 1 / FAR_FROM_INFANTS <= births / infants <= FAR_FROM_INFANTS:
        yield Doubt(
            f"There are {births:,.6g} births a year, but the population has {infants:,.6g} people aged 0. "
            "Check that both count the same people, and that any unit is in its header, as in "
            "'births (thousands)'."
        )


def _spending(tables: Tables, people: np.ndarray) -> Iterator[Doubt]:
    """Doubts about the diseases' costs beside those of all causes, which include them."""
    year = _first_year(tables)
    everyone, *diseases = ({name: it.at(year) for name, it in own.items()} for own in tables.causes.values())
    listed = list(tables.causes.values())[1:]
    of_deaths = (
        death_rate(own, year) * values.get("cost_death", 0)
        for own, values in zip(listed, diseases, strict=True)
    )
    for column, parts, per_head in (
        ("cost_alive", sum(map(_cost_per_head, diseases)), 1),
        ("cost_death", sum(of_deaths), everyone["mortality_rate"]),
    ):
        if column not in everyone:
            continue
        whole = everyone[column] * per_head
        excess = people * np.maximum(parts - whole, 0)
        if excess.sum() > MUCH_SPENDING * (people * whole).sum():
            sex, age = np.unravel_index(excess.argmax(), excess.shape)
            yield Doubt(
                f"The diseases cost more than all causes do: for {SEXES[sex]}s aged {age}, "
                f"{np.asarray(parts)[sex, age]:,.2f} a head each year, against {whole[sex, age]:,.2f} from "
                f"the population's {column}. Total spending is then too low, and can be negative. {column} "
                "must include the listed diseases: if yours is only for other causes, add theirs to it."
            )
    dearest = max(
        (own[it].max() for own in diseases for it in ("cost_first_year", "cost_prevalent") if it in own),
        default=0,
    )
    average = np.average(everyone.get("cost_alive", 0 * people), weights=people)
    if 0 < dearest < LITTLE_SPENDING * average:
        yield Doubt(
            f"No disease costs more than {dearest:,.2f} a year for each case, but an average person costs "
            f"{average:,.0f}. Check that cost_alive is for one person, and that all costs have one unit."
        )


def _cost_per_head(disease: Mapping[str, np.ndarray]) -> np.ndarray | float:
    """What a disease's living cases cost in a year, per head of the population, by [sex, age]."""
    if "prevalence" not in disease:
        return disease.get("cost_alive", 0.0)
    new_cases = (1 - disease["prevalence"]) * -np.expm1(-disease["incidence"])
    return new_cases * disease.get("cost_first_year", 0) + disease["prevalence"] * disease.get(
        "cost_prevalent", 0
    )
