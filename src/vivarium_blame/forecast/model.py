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
from vivarium_blame.forecast.data.history import demography, table_mortality
from vivarium_blame.forecast.demography import linkages
from vivarium_blame.forecast.demography.population import Demography, project, single_years
from vivarium_blame.forecast.demography.survival import death_probability
from vivarium_blame.forecast.notes import Notes
from vivarium_blame.forecast.plausibility import Baseline, warn_if_implausible
from vivarium_blame.forecast.run import Run
from vivarium_blame.forecast.settings import Scenario

HIGHEST_RATE = 100


@dataclass(frozen=True)
class Forecast:
    """A country's projected death rates [year, sex, age, cause], people and births."""

    run: Run
    trends: Trends
    rates: Array
    population: Array
    births: Array
    total_fertility: Array
    linked_fertility: Array | None
    """What the paper's equation makes of infant mortality, whether or not the births follow it."""

    @property
    def deaths(self) -> Array:
        return self.rates * self.population[..., None]


# Importing Vivarium makes NumPy raise on underflow, and an epidemic's tail does vanish.
@np.errstate(under="ignore")
def forecast_country(run: Run) -> Forecast:
    """Forecast the baseline, then scale it by what the scenario changes.

    The steps that move deaths between causes or sexes see the baseline alone. Otherwise cleaner stoves would
    change deaths from cancer.
    """
    _note_foundations(run)
    vital = demography(run.drivers.world, run.code, run.years)
    trends = baseline = forecast_trends(replace(run, scenario=Scenario()))
    rates = _baseline_rates(run, baseline.by_cause)
    population, *_ = _project(run, rates.sum(axis=-1), vital)
    if run.assumptions.repair_age_pattern:
        rates = repair(rates, population, run.coefficients.least_growth_with_age)
    else:
        run.notes.switched_off("age pattern", "Chronic death rates may fall with age.")
    smoking = baseline.exposures.smoking
    warn_if_implausible(Baseline(run, rates, population, smoking.current if smoking else None))
    if run.scenario != Scenario():
        trends = forecast_trends(run)
        rates = rates * divide(trends.by_cause, baseline.by_cause, otherwise=1)
        _warn_of_idle_interventions(run, trends)
    return Forecast(run, trends, rates, *_project(run, _checked(run, rates).sum(axis=-1), vital))


def _baseline_rates(run: Run, trend: Array) -> Array:
    rates, group1, traffic = run.base.rates.copy(), positions(GROUP1), CAUSE["road_traffic"]
    rates[..., group1] = capped(rates[..., group1])
    rates = _checked(run, rates * trend)
    if run.assumptions.all_cause_level == "least_decline":
        rates = _with_least_decline(run, rates)
    rates = _with_recent_trend(run, rates)
    rates[..., group1] = capped(rates[..., group1])
    rates[..., traffic] = road.converge_sexes(rates[..., traffic], run.table_population[..., AGES // 5])
    if run.assumptions.all_cause_level == "table":
        run.notes.assumed(
            "all causes", "All-cause mortality is the mortality table's; only shares are forecast."
        )
        return scaled_to(rates, table_mortality(run.drivers.world, run.code, run.years))
    return rates


def _with_least_decline(run: Run, rates: Array) -> Array:
    decline = run.coefficients.least_decline
    if decline is None:
        run.notes.warn(
            "all causes",
            "The coefficients have no least decline of mortality, so old ages improve too slowly in the long "
            "run. Run forecast-fit with ten or more rich countries, or choose another all_cause_level.",
        )
        return rates
    run.notes.assumed(
        "all causes", "As income grows, mortality falls at least as fast as in the rich countries fitted."
    )
    return with_least_decline(rates, decline * run.assumptions.technology.base, run.income_2005)


def _with_recent_trend(run: Run, rates: Array) -> Array:
    settings, common = run.assumptions.recent_trend, run.coefficients.common_trend
    if settings.common_weight and common is None:
        run.lacks("recent trend", "a common trend in the coefficients", "its weight goes to the equations")
        settings = settings.model_copy(update={"common_weight": 0})
    if settings.own_weight and len(run.history) > 1:
        years = f"{min(run.history)} to {max(run.history)}"
        run.notes.assumed("recent trend", f"The country's own trend from {years} is blended in.")
    elif settings.own_weight:
        taker = "the equations" if common is None else "the common trend"
        run.lacks("recent trend", "deaths in an earlier year", f"the country's own weight goes to {taker}")
        if common is None:
            return rates
    if common is None:
        common = np.zeros(band_sums(rates[0]).shape)
    if weight := settings.own_weight + settings.common_weight:
        run.notes.assumed(
            "recent trend",
            f"Recent trends make {weight:.0%} of the first year's change and "
            f"{weight * settings.fade**10:.0%} of the eleventh's, except in AIDS. The equations and their "
            "assumptions make the rest.",
        )
    return blend(rates, own_trend(run.history, common), common, settings)


def _checked(run: Run, rates: Array) -> Array:
    if not np.isfinite(rates).all() or rates.max() > HIGHEST_RATE:
        raise BlameError(
            f"{run.code}'s death rates grow without bound. Check the scenario, assumptions and coefficients."
        )
    return rates


def _project(run: Run, all_causes: Array, vital: Demography) -> tuple[Array, Array, Array, Array | None]:
    if not all_causes[..., -1].all():
        raise BlameError("Nobody dies at 100 and over, so life has no end. Keep some mortality above 0.")
    linked = _linked_fertility(run, all_causes, vital)
    if run.assumptions.linkages.fertility_follows_infant_mortality:
        if linked is None:
            raise BlameError(
                f"fertility_follows_infant_mortality needs contraception_any_pct and school15_"
                f"{run.assumptions.schooling} for {run.code}. Add them, or switch it off."
            )
        vital = replace(vital, total_fertility=linked)
    start = single_years(run.table_population[0], FIVE_YEAR_AGES, all_causes[0])
    return *project(start, all_causes, vital), vital.total_fertility, linked


def _linked_fertility(run: Run, all_causes: Array, vital: Demography) -> Array | None:
    column, contraception = f"school15_{run.assumptions.schooling}", run.drivers.path("contraception_any_pct")
    if contraception is None or read_series(run.drivers.world, "schooling", run.code, column) is None:
        run.lacks(
            "fertility", f"contraception_any_pct and {column}", "there is no fertility from infant mortality"
        )
        return None
    girls, boys = death_probability(all_causes, 0, 1).T
    infant_mortality = 1000 * (girls + boys * vital.boys_per_girl) / (1 + vital.boys_per_girl)
    expected = linkages.expected_fertility(infant_mortality, run.drivers.schooling(column), contraception)
    return np.maximum(
        expected - expected[0] + vital.total_fertility[0], run.assumptions.linkages.lowest_fertility
    )


def _note_foundations(run: Run) -> None:
    notes, world, provenance = run.notes, run.drivers.world, run.coefficients.provenance
    notes.assumed("coefficients", provenance.source)
    for remark in provenance.remarks:
        notes.assumed("coefficients", remark)
    for setting, method in run.assumptions.unused():
        notes.warn("assumptions", f"{setting} has no effect under the method '{method}'.")
    dollars = run.assumptions.dollars_2005_per_dollar
    notes.assumed(
        "income", f"In the paper's equations and thresholds, a dollar counts as {dollars:g} of 2005."
    )
    notes.assumed(
        "base year", "Infants have the shares of causes of ages 0 to 4, and ages 100 and over of 95 and over."
    )
    if run.years[0] not in world.rows("population", run.code)["year"].to_numpy():
        notes.assumed(
            "base year", "The population lies on a straight line between the table's nearest years."
        )
    shocks = run.base.shock_share
    if shocks is None:
        notes.assumed("base year", "Without memo_conflict and memo_disaster, the year had no such deaths.")
    elif shocks > 0.001:
        (notes.warn if shocks > 0.02 else notes.assumed)(
            "base year",
            f"Conflict and disaster, {shocks:.1%} of counted deaths, are left out of the shares of causes. "
            "Any such deaths in the mortality table stay in the total, spread over the other causes.",
        )
    notes.assumed("population", "Migrants have the ages and sexes of the whole population.")
    periods = world.rows("fertility_migration", run.code)["period_start"]
    if len(periods) and (periods.min() > run.years[0] or periods.max() + 5 < run.years[-1]):
        known = f"{periods.min():g} to {periods.max() + 5:g}"
        notes.assumed(
            "population", f"Outside {known}, fertility and migration are those of the nearest period."
        )
    if run.coefficients.least_growth_with_age is None and run.assumptions.repair_age_pattern:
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


def _warn_of_idle_interventions(run: Run, trends: Trends) -> None:
    for name, without in _single_interventions(run.scenario):
        other = forecast_trends(replace(run, scenario=without, notes=Notes()))
        if np.allclose(other.by_cause, trends.by_cause, rtol=1e-12, atol=0):
            run.notes.warn("scenario", f"{name} changes no death rate in {run.code} under these assumptions.")
