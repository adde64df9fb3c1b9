"""The paper's equations put together: each death rate relative to the base year, [year, sex, age, cause]."""

from dataclasses import dataclass

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import (
    ADULTS,
    AGES,
    BAND_OF_AGE,
    BANDS,
    CAUSE,
    CAUSES,
    CHILDREN,
    GROUP1,
    NOT_AIDS,
    REGRESSED,
    SEXES,
    Array,
    band_means,
    clusters,
    divide,
    positions,
)
from vivarium_blame.forecast.causes import distal, hiv, road
from vivarium_blame.forecast.causes.infections import capped, infection_trends
from vivarium_blame.forecast.data.calibration import convergence_trend
from vivarium_blame.forecast.inputs import Inputs
from vivarium_blame.forecast.risks import air, body_mass, nutrition, smoking, water
from vivarium_blame.forecast.risks.exposures import ExposurePaths, Exposures, forecast_exposures
from vivarium_blame.forecast.settings import SMOKING_MULTIPLIED

SHARE_OF_OTHER_DECLINE = 0.75
"""Diabetes and chronic respiratory disease fall at this share of the pace of other Group II causes."""


@dataclass(frozen=True)
class Trends:
    """Death rates relative to the base year by the paper's equations, and what lies behind them.

    Attributes
    ----------
    by_cause
        The relative death rates, by [year, sex, age, cause].
    hiv_trend, hiv_prevalence
        HIV prevalence by year: relative to the base year, and as a share if that is known.
    vehicles
        Vehicles per 1,000 people, by year.
    """

    by_cause: Array
    exposures: Exposures
    hiv_trend: Array
    hiv_prevalence: Array | None
    vehicles: Array


def forecast_trends(inputs: Inputs) -> Trends:
    """Apply all the paper's equations to a country, under its scenario."""
    exposures = forecast_exposures(inputs)
    trend = _from_distal_drivers(inputs, exposures)
    hiv_trend, hiv_prevalence, aids_deaths = _hiv(inputs)
    vehicles, road_deaths = _road(inputs)
    trend[..., CAUSE["hiv_aids"]] = aids_deaths[:, None, None]
    trend[..., CAUSE["road_traffic"]] = road_deaths[:, None, None]
    trend *= (
        _health_spending(inputs, exposures.health_spending)
        * _risk_adjustment(inputs, exposures)
        * _multipliers(inputs)
    )
    converging = inputs.assumptions.convergence
    trend[..., NOT_AIDS] *= convergence_trend(
        inputs.base.normalisation,
        len(trend),
        converging.normalisation_above_one,
        converging.normalisation_below_one,
    )[..., None]
    return Trends(trend, exposures, hiv_trend, hiv_prevalence, vehicles)


def _ones(inputs: Inputs) -> Array:
    return np.ones((len(inputs.years), *inputs.base.rates.shape))


def _from_distal_drivers(inputs: Inputs, exposures: Exposures) -> Array:
    """The trends that income, schooling, time, smoking and body mass give, by [year, sex, age, cause]."""
    by_band = distal.cluster_trends(
        inputs.coefficients,
        inputs.assumptions.technology,
        years=inputs.years,
        income=inputs.income,
        income_2005=inputs.income_2005,
        schooling=inputs.schooling,
        smoking_impact=_smoking_impact(inputs, exposures),
        region=inputs.region,
        code=inputs.code,
    )
    if inputs.assumptions.convergence.scaling_above_one:
        by_band *= convergence_trend(
            _scaling(inputs), len(by_band), inputs.assumptions.convergence.scaling_above_one, None
        )
    by_age, trend = by_band[:, :, BAND_OF_AGE], _ones(inputs)
    trend[..., positions(REGRESSED[1:])] = by_age[..., 1:]
    trend[..., positions(GROUP1)] = infection_trends(
        capped(inputs.base.rates[..., positions(GROUP1)]),
        by_age[..., 0],
        inputs.coefficients.infection_elasticity[:, BAND_OF_AGE],
    )
    slower = trend[..., CAUSE["other_group2"]] ** SHARE_OF_OTHER_DECLINE
    diabetes_relative_risk = body_mass.diabetes_relative_risk(exposures.body_mass.full)
    inputs.notes.assumed(
        "diabetes", "The risk of a unit of BMI falls in a line from 1.47 under 45 to 1.2 at 80."
    )
    trend[..., CAUSE["diabetes"]] = slower * diabetes_relative_risk / diabetes_relative_risk[0]
    trend[..., CAUSE["chronic_respiratory"]] = slower * _lung_disease(inputs, exposures)
    return trend


def _smoking_impact(inputs: Inputs, exposures: Exposures) -> Array:
    """Smoking impact relative to the base year, by [year, sex, band]."""
    fitted, settings = inputs.coefficients.smoking_impact, inputs.assumptions.smoking
    if fitted is None:
        missing = "coefficients fitted to memo_lung_cancer and smoking"
        inputs.lacks(
            "smoking", missing, "it has no effect on cancer or cardiovascular disease", SMOKING_MULTIPLIED
        )
    if fitted is None or exposures.smoking is None:
        return np.ones((len(inputs.years), len(SEXES), len(BANDS)))
    inputs.notes.assumed(
        "smoking", "Lung cancer mortality stands for smoking impact, tied to smoking by a fitted curve."
    )
    if settings.method == "stages":
        return smoking.stages_impact(exposures.smoking.effective, fitted)
    return smoking.basic_impact(exposures.smoking.effective, fitted, settings.impact_elasticity)


def _lung_disease(inputs: Inputs, exposures: Exposures) -> Array | float:
    """Smoking's factor on chronic respiratory deaths, by [year, sex, age]."""
    if exposures.smoking is None:
        return 1.0
    inputs.notes.assumed(
        "smoking", "The share who smoked 25 years before stands for the smoking impact ratio."
    )
    copd_share = inputs.base.copd_share
    if copd_share is None:
        inputs.notes.assumed(
            "smoking", "Without memo_copd, no chronic respiratory death has COPD's higher risk."
        )
        copd_share = np.zeros_like(inputs.base.population)
    return smoking.lung_disease_trend(exposures.smoking.effective, copd_share)


def _scaling(inputs: Inputs) -> Array:
    """Base-year rates over the fitted regressions' own, [sex, band, cluster]; 1 where those are not used."""
    base, is_poor = inputs.base, inputs.income_2005[0] < distal.LOW_INCOME
    if base.lung_cancer is None:
        raise BlameError(
            "convergence.scaling_above_one needs the column memo_lung_cancer in the deaths table."
        )
    regressions = inputs.coefficients.low_income if is_poor else inputs.coefficients.high_income
    impact = 100_000 * band_means(base.lung_cancer[..., None], base.population)[..., 0]
    time = inputs.years[:1] - distal.TIME_ORIGIN
    expected = distal.predict(regressions, inputs.income[:1], inputs.schooling[:1], time, impact[None])[0]
    heart = distal.log_rate(
        distal.APPENDIX, inputs.income_2005[0], inputs.schooling[0], time, impact[:, distal.ADULT_BANDS]
    )
    expected[:, distal.ADULT_BANDS, distal.CARDIOVASCULAR] = np.exp(heart) / 100_000
    unfitted = distal.CONSTANT | ~regressions.terms.any(axis=-1)
    unfitted[:, distal.ADULT_BANDS, distal.CARDIOVASCULAR] = False
    return np.where(unfitted, 1, band_means(clusters(base.rates), base.population) / expected)


def _hiv(inputs: Inputs) -> tuple[Array, Array | None, Array]:
    """HIV's paths: prevalence relative to the base year, prevalence if known, and the trend of deaths."""
    settings, base_year = inputs.assumptions.hiv, int(inputs.years[0])
    history = inputs.drivers.history(hiv.AVERAGED_YEARS, "hiv_15_49_pct")
    known = history is not None and history[-1] > 0
    if history is None or not known:
        if settings.peak_prevalence_pct is not None:
            raise BlameError(
                f"hiv.peak_prevalence_pct needs hiv_15_49_pct for {inputs.code}. Add it to the drivers."
            )
        inputs.notes.assumed("HIV", "Without hiv_15_49_pct, prevalence was steady before the base year.")
        history = np.full(hiv.AVERAGED_YEARS + 1, 0.01)
    if settings.peak_year is None:
        inputs.notes.assumed("HIV", f"The epidemic peaks in {base_year}; set hiv.peak_year if it does not.")
    history = history / 100
    prevalence = hiv.prevalence_path(
        history,
        len(inputs.years),
        (settings.peak_year or base_year) - base_year,
        None if settings.peak_prevalence_pct is None else settings.peak_prevalence_pct / 100,
        _hiv_gain(inputs, "control_gain_pct"),
    )
    prevalence = np.minimum(prevalence * inputs.multiplier("hiv_prevalence"), 1)
    deaths = hiv.death_trend(history, prevalence, _treatment_gain(inputs))
    inputs.notes.assumed("HIV", "AIDS death rates keep their base-year pattern by age and sex.")
    return (
        prevalence / prevalence[0],
        prevalence if known else None,
        deaths * inputs.multiplier("aids_death_rate"),
    )


def _treatment_gain(inputs: Inputs) -> Array | float:
    """The yearly fall in AIDS deaths per case."""
    settings, fitted = inputs.assumptions.hiv, inputs.coefficients.hiv
    if settings.method == "paper" or settings.treatment_gain_pct is not None:
        return _hiv_gain(inputs, "treatment_gain_pct")
    if fitted is None or fitted.recent_treatment_gain_pct is None:
        common = _hiv_gain(inputs, "treatment_gain_pct")
    else:
        common = fitted.recent_treatment_gain_pct / 100
        inputs.notes.assumed(
            "HIV", f"Deaths per case fall by {common:.1%} a year, the recent median of the countries fitted."
        )
    own = hiv.recent_gain(inputs.history, inputs.drivers.series("hiv_15_49_pct"))
    if own > 0:
        inputs.notes.assumed(
            "HIV", f"The country's own recent fall in deaths per case, {own:.1%}, is blended in."
        )
    return hiv.gain_path(len(inputs.years), common, own)


def _hiv_gain(inputs: Inputs, name: str) -> float:
    """One of the yearly gains against HIV, as a share: the assumed one, or else the fitted one."""
    gain = getattr(inputs.assumptions.hiv, name)
    if gain is None and inputs.coefficients.hiv is None:
        inputs.lacks("HIV", f"the assumption hiv.{name} or a fitted value", "it is 0")
        return 0
    if gain is None:
        gain = getattr(inputs.coefficients.hiv, name)
        inputs.notes.assumed("HIV", f"hiv.{name} is {gain:.3g}, the median of the countries fitted.")
    return gain / 100


def _road(inputs: Inputs) -> tuple[Array, Array]:
    """Road traffic's paths: vehicles per 1,000 people, and the trend of deaths."""
    land, people = inputs.drivers.start("land_km2"), inputs.table_population.sum(axis=(1, 2))
    if land is None:
        inputs.lacks("road traffic", "land_km2", "crowding does not limit vehicles")
    ceiling = road.saturation(people / (100 * (land or np.inf)))
    counted = inputs.drivers.start("vehicles_4wheel_per_1000")
    if not counted:
        inputs.notes.assumed(
            "road traffic", "Without vehicles_4wheel_per_1000, income gives the base year's fleet."
        )
    deaths = (inputs.base.rates[..., CAUSE["road_traffic"]] * inputs.base.population).sum()
    vehicles = road.vehicle_path(inputs.income_thousands, ceiling, counted, deaths / people[0])
    vehicles = vehicles * inputs.multiplier("vehicles")
    gain = inputs.assumptions.road_safety_gain_pct
    inputs.notes.assumed("road traffic", f"Beyond Smeed's law, deaths per vehicle fall by {gain:g}% a year.")
    rate = road.smeed_deaths(vehicles, 1000) * (1 - gain / 100) ** (inputs.years - inputs.years[0])
    return vehicles, rate / rate[0] * inputs.multiplier("deaths_per_vehicle")


def _health_spending(inputs: Inputs, spending: Array | None) -> Array | float:
    """Health spending's factor on children's death rates, to broadcast over [year, sex, age, cause]."""
    if spending is None or inputs.income_2005[0] >= distal.HIGH_INCOME:
        return 1.0
    if spending[0] == 0:
        inputs.lacks(
            "health spending",
            "spending above 0 in the base year",
            "children do not gain",
            ("health_spending",),
        )
        return 1.0
    effect = distal.health_spending_effect(spending, inputs.assumptions.health_spending_elasticity)
    return np.where(CHILDREN[:, None] & NOT_AIDS, effect[:, None, None, None], 1.0)


def _risk_adjustment(inputs: Inputs, exposures: Exposures) -> Array:
    """The risks' factor on death rates, by [year, sex, age, cause].

    A risk's own is (1 - distal attributable fraction) / (1 - full attributable fraction), which is a ratio of
    mean relative risks. The base year's is already in the data, so it is divided out.
    """
    factor = _ones(inputs)

    def adjust(risk: str, causes: tuple[str, ...], ages: np.ndarray, relative_risks: ExposurePaths) -> None:
        if risk in inputs.assumptions.risks_off:
            inputs.notes.switched_off(risk.replace("_", " "), "It is listed in risks_off.")
            return
        ratio = divide(relative_risks.full, relative_risks.distal, otherwise=1)
        factor[..., positions(causes)] *= np.where(ages[:, None], ratio / ratio[0], 1)

    settings = inputs.assumptions.nutrition
    underweight = (
        nutrition.mean_relative_risk(
            grades, settings.relative_risks, wasting if settings.wasting_drives_mortality else None
        )
        for grades, wasting in zip(exposures.weight_grades, exposures.wasting.paths, strict=True)
    )
    adjust("underweight", GROUP1, CHILDREN, ExposurePaths(*(risk[:, None, None] for risk in underweight)))

    heart = (body_mass.heart_relative_risk(mean)[..., None] for mean in exposures.body_mass)
    adjust("body_mass", ("cardiovascular",), ADULTS, ExposurePaths(*heart))

    unsafe = (
        water.mean_relative_risk(*ladders)
        for ladders in zip(exposures.water, exposures.sanitation, strict=True)
    )
    adjust(
        "water_and_sanitation",
        ("diarrhea",),
        AGES >= 0,
        ExposurePaths(*(risk[:, None, None, None] for risk in unsafe)),
    )

    floor = inputs.assumptions.particulates.floor
    outdoors = ExposurePaths(
        *(air.particulate_relative_risk(pm25, floor)[:, None, None, None] for pm25 in exposures.particulates)
    )
    adjust(
        "particulates", ("respiratory_infections", "chronic_respiratory", "cardiovascular"), ADULTS, outdoors
    )

    given = inputs.assumptions.ventilation
    ventilation = air.ventilation(inputs.code) if given is None else np.full(len(AGES), given)
    breathing = np.minimum(np.outer(inputs.multiplier("indoor_smoke"), ventilation), 1)
    exposed = (exposures.solid_fuel.distal[:, None], exposures.solid_fuel.full[:, None] * breathing)
    for cause, ages, risk in (
        ("respiratory_infections", CHILDREN, air.CHILD_INFECTION_RELATIVE_RISK),
        ("chronic_respiratory", ADULTS, air.ADULT_LUNG_RELATIVE_RISK[:, None, None]),
    ):
        adjust(
            "solid_fuel",
            (cause,),
            ages,
            ExposurePaths(*(1 + (risk - 1) * share[:, None, :, None] for share in exposed)),
        )
    return factor


def _multipliers(inputs: Inputs) -> Array:
    """The scenario's own multipliers on death rates, by [year, sex, age, cause]."""
    factor, causes = _ones(inputs), np.array(CAUSES)
    infectious = np.isin(causes, (*GROUP1, "hiv_aids"))
    reached = {
        "all_causes": np.ones(len(CAUSES), dtype=bool),
        "child_infections": CHILDREN[:, None] & infectious,
        "adult_infections": ((AGES >= 15) & (AGES < 50))[:, None] & infectious,
    }
    for name, ramp in inputs.scenario.mortality.items():
        factor *= np.where(reached.get(name, causes == name), ramp.path(inputs.years)[:, None, None, None], 1)
    return factor
