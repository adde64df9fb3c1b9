"""One country's forecast, from its inputs to death rates and people."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import (
    AGES,
    CAUSE,
    FIVE_YEAR_AGES,
    GROUP1,
    Array,
    band_sums,
    divide,
    positions,
)
from vivarium_blame.forecast.causes import road
from vivarium_blame.forecast.causes.all_causes import scaled_to, with_least_decline
from vivarium_blame.forecast.causes.infections import capped
from vivarium_blame.forecast.causes.monotonicity import repair
from vivarium_blame.forecast.causes.recent_trend import blend, own_trend
from vivarium_blame.forecast.causes.trends import Trends, forecast_trends
from vivarium_blame.forecast.data.drivers import read_series
from vivarium_blame.forecast.data.history import read_demography, table_mortality
from vivarium_blame.forecast.demography import linkages
from vivarium_blame.forecast.demography.population import Demography, project, single_years
from vivarium_blame.forecast.demography.survival import death_probability
from vivarium_blame.forecast.inputs import Inputs
from vivarium_blame.forecast.notes import Notes
from vivarium_blame.forecast.plausibility import Baseline, warn_if_implausible
from vivarium_blame.forecast.settings import Scenario

HIGHEST_RATE = 100


@dataclass(frozen=True)
class Forecast:
    """A country's projected death rates, people and births.

    Attributes
    ----------
    rates
        Deaths per person-year, by [year, sex, age, cause].
    population
        People at mid-year, by [year, sex, age].
    births
        Their number, by [year, sex].
    total_fertility
        Births per woman, by year.
    linked_fertility
        The total fertility that infant mortality implies, whether or not the births follow it.
    """

    inputs: Inputs
    trends: Trends
    rates: Array
    population: Array
    births: Array
    total_fertility: Array
    linked_fertility: Array | None

    @property
    def deaths(self) -> Array:
        """The number of deaths, by [year, sex, age, cause]."""
        return self.rates * self.population[..., None]


# Importing Vivarium makes NumPy raise on underflow, and an epidemic's tail does vanish.
@np.errstate(under="ignore")
def forecast_country(inputs: Inputs) -> Forecast:
    """Forecast the baseline, then scale it by what the scenario changes.

    The steps that move deaths between causes or sexes see the baseline alone. Otherwise cleaner stoves would
    change deaths from cancer.
    """
    _note_foundations(inputs)
    demography = read_demography(inputs.drivers.world, inputs.code, inputs.years)
    trends = baseline = forecast_trends(replace(inputs, scenario=Scenario()))
    rates = _baseline_rates(inputs, baseline.by_cause)
    population, *_ = _project(inputs, rates.sum(axis=-1), demography)
    if inputs.assumptions.repair_age_pattern:
        rates = repair(rates, population, inputs.coefficients.least_growth_with_age)
    else:
        inputs.notes.switched_off("age pattern", "Chronic death rates may fall with age.")
    smoking = baseline.exposures.smoking
    warn_if_implausible(Baseline(inputs, rates, population, smoking.current if smoking else None))
    if inputs.scenario != Scenario():
        trends = forecast_trends(inputs)
        rates = rates * divide(trends.by_cause, baseline.by_cause, otherwise=1)
        _warn_of_interventions_without_effect(inputs, trends)
    all_causes = _checked(inputs, rates).sum(axis=-1)
    return Forecast(inputs, trends, rates, *_project(inputs, all_causes, demography))


def _baseline_rates(inputs: Inputs, trend: Array) -> Array:
    """The baseline's death rates: the base year's times the equations' ``trend``, and then corrected."""
    rates, group1, traffic = inputs.base.rates.copy(), positions(GROUP1), CAUSE["road_traffic"]
    rates[..., group1] = capped(rates[..., group1])
    rates = _checked(inputs, rates * trend)
    if inputs.assumptions.all_cause_level == "least_decline":
        rates = _with_least_decline(inputs, rates)
    rates = _with_recent_trend(inputs, rates)
    rates[..., group1] = capped(rates[..., group1])
    rates[..., traffic] = road.converge_sexes(rates[..., traffic], inputs.table_population[..., AGES // 5])
    if inputs.assumptions.all_cause_level == "table":
        inputs.notes.assumed(
            "all causes", "All-cause mortality is the mortality table's; only shares are forecast."
        )
        return scaled_to(rates, table_mortality(inputs.drivers.world, inputs.code, inputs.years))
    return rates


def _with_least_decline(inputs: Inputs, rates: Array) -> Array:
    decline = inputs.coefficients.least_decline
    if decline is None:
        inputs.notes.warn(
            "all causes",
            "The coefficients have no least decline of mortality, so old ages improve too slowly in the long "
            "run. Run forecast-fit with ten or more rich countries, or choose another all_cause_level.",
        )
        return rates
    inputs.notes.assumed(
        "all causes", "As income grows, mortality falls at least as fast as in the rich countries fitted."
    )
    return with_least_decline(rates, decline * inputs.assumptions.technology.base, inputs.income_2005)


def _with_recent_trend(inputs: Inputs, rates: Array) -> Array:
    settings, common = inputs.assumptions.recent_trend, inputs.coefficients.common_trend
    if settings.common_weight and common is None:
        inputs.lacks("recent trend", "a common trend in the coefficients", "its weight goes to the equations")
        settings = settings.model_copy(update={"common_weight": 0})
    if settings.own_weight and len(inputs.history) > 1:
        years = f"{min(inputs.history)} to {max(inputs.history)}"
        inputs.notes.assumed("recent trend", f"The country's own trend from {years} is blended in.")
    elif settings.own_weight:
        taker = "the equations" if common is None else "the common trend"
        inputs.lacks("recent trend", "deaths in an earlier year", f"the country's own weight goes to {taker}")
        if common is None:
            return rates
    if common is None:
        common = np.zeros(band_sums(rates[0]).shape)
    if weight := settings.own_weight + settings.common_weight:
        inputs.notes.assumed(
            "recent trend",
            f"Recent trends make {weight:.0%} of the first year's change and "
            f"{weight * settings.fade**10:.0%} of the eleventh's, except in AIDS. The equations and their "
            "assumptions make the rest.",
        )
    return blend(rates, own_trend(inputs.history, common), common, settings)


def _checked(inputs: Inputs, rates: Array) -> Array:
    if not np.isfinite(rates).all() or rates.max() > HIGHEST_RATE:
        raise BlameError(
            f"{inputs.code}'s death rates grow without bound. "
            "Check the scenario, assumptions and coefficients."
        )
    return rates


def _project(
    inputs: Inputs, all_causes: Array, demography: Demography
) -> tuple[Array, Array, Array, Array | None]:
    """The last four fields of a ``Forecast``, from all-cause death rates by [year, sex, age]."""
    if not all_causes[..., -1].all():
        raise BlameError("Nobody dies at 100 and over, so life has no end. Keep some mortality above 0.")
    linked = _linked_fertility(inputs, all_causes, demography)
    if inputs.assumptions.linkages.fertility_follows_infant_mortality:
        if linked is None:
            raise BlameError(
                f"fertility_follows_infant_mortality needs contraception_any_pct and school15_"
                f"{inputs.assumptions.schooling} for {inputs.code}. Add them, or switch it off."
            )
        demography = replace(demography, total_fertility=linked)
    start = single_years(inputs.table_population[0], FIVE_YEAR_AGES, all_causes[0])
    return *project(start, all_causes, demography), demography.total_fertility, linked


def _linked_fertility(inputs: Inputs, all_causes: Array, demography: Demography) -> Array | None:
    """Births per woman by year, moving with infant mortality, or None for want of its drivers."""
    column = f"school15_{inputs.assumptions.schooling}"
    contraception = inputs.drivers.path("contraception_any_pct")
    if contraception is None or read_series(inputs.drivers.world, "schooling", inputs.code, column) is None:
        inputs.lacks(
            "fertility", f"contraception_any_pct and {column}", "there is no fertility from infant mortality"
        )
        return None
    girls, boys = death_probability(all_causes, 0, 1).T
    infant_mortality = 1000 * (girls + boys * demography.boys_per_girl) / (1 + demography.boys_per_girl)
    expected = linkages.expected_fertility(infant_mortality, inputs.drivers.schooling(column), contraception)
    return np.maximum(
        expected - expected[0] + demography.total_fertility[0], inputs.assumptions.linkages.lowest_fertility
    )


def _note_foundations(inputs: Inputs) -> None:
    """Note what any forecast from these data and coefficients assumes."""
    notes, world, provenance = inputs.notes, inputs.drivers.world, inputs.coefficients.provenance
    notes.assumed("coefficients", provenance.source)
    for remark in provenance.remarks:
        notes.assumed("coefficients", remark)
    for setting, method in inputs.assumptions.unused():
        notes.warn("assumptions", f"{setting} has no effect under the method '{method}'.")
    dollars = inputs.assumptions.dollars_2005_per_dollar
    notes.assumed(
        "income", f"In the paper's equations and thresholds, a dollar counts as {dollars:g} of 2005."
    )
    notes.assumed(
        "base year", "Infants have the shares of causes of ages 0 to 4, and ages 100 and over of 95 and over."
    )
    if inputs.years[0] not in world.rows("population", inputs.code)["year"].to_numpy():
        notes.assumed(
            "base year", "The population lies on a straight line between the table's nearest years."
        )
    shocks = inputs.base.shock_share
    if shocks is None:
        notes.assumed("base year", "Without memo_conflict and memo_disaster, the year had no such deaths.")
    elif shocks > 0.001:
        (notes.warn if shocks > 0.02 else notes.assumed)(
            "base year",
            f"Conflict and disaster, {shocks:.1%} of counted deaths, are left out of the shares of causes. "
            "Any such deaths in the mortality table stay in the total, spread over the other causes.",
        )
    notes.assumed("population", "Migrants have the ages and sexes of the whole population.")
    periods = world.rows("fertility_migration", inputs.code)["period_start"]
    if len(periods) and (periods.min() > inputs.years[0] or periods.max() + 5 < inputs.years[-1]):
        known = f"{periods.min():g} to {periods.max() + 5:g}"
        notes.assumed(
            "population", f"Outside {known}, fertility and migration are those of the nearest period."
        )
    if inputs.coefficients.least_growth_with_age is None and inputs.assumptions.repair_age_pattern:
        notes.assumed(
            "age pattern", "Without Sweden's pattern, chronic causes rise by a quarter of all causes' rise."
        )


def _single_interventions(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    """Each intervention's name, with the scenario that lacks only it."""
    for section in ("multiply", "targets"):
        entries = getattr(scenario, section)
        for name in entries:
            rest = {key: entry for key, entry in entries.items() if key != name}
            yield f"{section}.{name}", scenario.model_copy(update={section: rest})
    for name in scenario.hold:
        yield f"hold.{name}", scenario.model_copy(update={"hold": tuple(set(scenario.hold) - {name})})
    if scenario.extra_wasting_admissions_pct:
        yield "extra_wasting_admissions_pct", scenario.model_copy(update={"extra_wasting_admissions_pct": 0})


def _warn_of_interventions_without_effect(inputs: Inputs, trends: Trends) -> None:
    for name, without in _single_interventions(inputs.scenario):
        other = forecast_trends(replace(inputs, scenario=without, notes=Notes()))
        if np.allclose(other.by_cause, trends.by_cause, rtol=1e-12, atol=0):
            inputs.notes.warn(
                "scenario", f"{name} changes no death rate in {inputs.code} under these assumptions."
            )
