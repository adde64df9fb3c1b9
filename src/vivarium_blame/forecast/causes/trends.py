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
from vivarium_blame.forecast.data.calibration import fade
from vivarium_blame.forecast.risks import air, body_mass, nutrition, smoking, water
from vivarium_blame.forecast.risks.exposures import ExposurePaths, Exposures, forecast_exposures
from vivarium_blame.forecast.run import Run

SHARE_OF_OTHER_DECLINE = 0.75
"""Diabetes and chronic respiratory disease fall at this share of the pace of other Group II causes."""


@dataclass(frozen=True)
class Trends:
    """Death rates relative to the base year by the equations, and the exposures behind them."""

    by_cause: Array
    exposures: Exposures
    hiv_trend: Array
    hiv_prevalence: Array | None
    vehicles: Array


def forecast_trends(run: Run) -> Trends:
    exposures = forecast_exposures(run)
    trend = _from_distal_drivers(run, exposures)
    hiv_trend, hiv_prevalence, aids_deaths = _hiv(run)
    vehicles, road_deaths = _road(run)
    trend[..., CAUSE["hiv_aids"]] = aids_deaths[:, None, None]
    trend[..., CAUSE["road_traffic"]] = road_deaths[:, None, None]
    trend *= (
        _health_spending(run, exposures.health_spending)
        * _risk_adjustment(run, exposures)
        * _multipliers(run)
    )
    converging = run.assumptions.convergence
    trend[..., NOT_AIDS] *= fade(
        run.base.normalisation,
        len(trend),
        converging.normalisation_above_one,
        converging.normalisation_below_one,
    )[..., None]
    return Trends(trend, exposures, hiv_trend, hiv_prevalence, vehicles)


def _ones(run: Run) -> Array:
    return np.ones((len(run.years), *run.base.rates.shape))


def _from_distal_drivers(run: Run, exposures: Exposures) -> Array:
    by_band = distal.cluster_trends(
        run.coefficients,
        run.assumptions.technology,
        years=run.years,
        income=run.income,
        income_2005=run.income_2005,
        schooling=run.schooling,
        smoking_impact=_smoking_impact(run, exposures),
        region=run.region,
        code=run.code,
    )
    if run.assumptions.convergence.scaling_above_one:
        by_band *= fade(_scaling(run), len(by_band), run.assumptions.convergence.scaling_above_one, None)
    by_age, trend = by_band[:, :, BAND_OF_AGE], _ones(run)
    trend[..., positions(REGRESSED[1:])] = by_age[..., 1:]
    trend[..., positions(GROUP1)] = infection_trends(
        capped(run.base.rates[..., positions(GROUP1)]),
        by_age[..., 0],
        run.coefficients.infection_elasticity[:, BAND_OF_AGE],
    )
    slower = trend[..., CAUSE["other_group2"]] ** SHARE_OF_OTHER_DECLINE
    diabetes_risk = body_mass.diabetes_risk(exposures.body_mass.full)
    run.notes.assumed(
        "diabetes", "The risk of a unit of BMI falls in a line from 1.47 under 45 to 1.2 at 80."
    )
    trend[..., CAUSE["diabetes"]] = slower * diabetes_risk / diabetes_risk[0]
    trend[..., CAUSE["chronic_respiratory"]] = slower * _lung_disease(run, exposures)
    return trend


def _smoking_impact(run: Run, exposures: Exposures) -> Array:
    fitted, settings = run.coefficients.smoking_impact, run.assumptions.smoking
    if fitted is None:
        needed_by = ("smoking", "female_smoking", "male_smoking", "tobacco_control")
        missing = "coefficients fitted to memo_lung_cancer and smoking"
        run.lacks("smoking", missing, "it has no effect on cancer or cardiovascular disease", needed_by)
    if fitted is None or exposures.smoking is None:
        return np.ones((len(run.years), len(SEXES), len(BANDS)))
    run.notes.assumed(
        "smoking", "Lung cancer mortality stands for smoking impact, tied to smoking by a fitted curve."
    )
    if settings.method == "stages":
        return smoking.stages_impact(exposures.smoking.felt, fitted)
    return smoking.basic_impact(exposures.smoking.felt, fitted, settings.impact_elasticity)


def _lung_disease(run: Run, exposures: Exposures) -> Array | float:
    if exposures.smoking is None:
        return 1.0
    run.notes.assumed("smoking", "The share who smoked 25 years before stands for the smoking impact ratio.")
    copd_share = run.base.copd_share
    if copd_share is None:
        run.notes.assumed(
            "smoking", "Without memo_copd, no chronic respiratory death has COPD's higher risk."
        )
        copd_share = np.zeros_like(run.base.population)
    return smoking.lung_disease_trend(exposures.smoking.felt, copd_share)


def _scaling(run: Run) -> Array:
    """Base-year rates over the fitted regressions' own, [sex, band, cluster]; 1 where those are not used."""
    base, is_poor = run.base, run.income_2005[0] < distal.LOW_INCOME
    if base.lung_cancer is None:
        raise BlameError(
            "convergence.scaling_above_one needs the column memo_lung_cancer in the deaths table."
        )
    regressions = run.coefficients.low_income if is_poor else run.coefficients.high_income
    impact = 100_000 * band_means(base.lung_cancer[..., None], base.population)[..., 0]
    time = run.years[:1] - distal.TIME_ORIGIN
    expected = distal.predict(regressions, run.income[:1], run.schooling[:1], time, impact[None])[0]
    heart = distal.log_rate(
        distal.APPENDIX, run.income_2005[0], run.schooling[0], time, impact[:, distal.ADULT_BANDS]
    )
    expected[:, distal.ADULT_BANDS, distal.CARDIOVASCULAR] = np.exp(heart) / 100_000
    unfitted = distal.CONSTANT | ~regressions.terms.any(axis=-1)
    unfitted[:, distal.ADULT_BANDS, distal.CARDIOVASCULAR] = False
    return np.where(unfitted, 1, band_means(clusters(base.rates), base.population) / expected)


def _hiv(run: Run) -> tuple[Array, Array | None, Array]:
    """Prevalence relative to the base year, prevalence itself if it is known, and the trend of deaths."""
    settings, base_year = run.assumptions.hiv, int(run.years[0])
    history = run.drivers.history(hiv.AVERAGED_YEARS, "hiv_15_49_pct")
    known = history is not None and history[-1] > 0
    if history is None or not known:
        if settings.peak_prevalence_pct is not None:
            raise BlameError(
                f"hiv.peak_prevalence_pct needs hiv_15_49_pct for {run.code}. Add it to the drivers."
            )
        run.notes.assumed("HIV", "Without hiv_15_49_pct, prevalence was steady before the base year.")
        history = np.full(hiv.AVERAGED_YEARS + 1, 0.01)
    if settings.peak_year is None:
        run.notes.assumed("HIV", f"The epidemic peaks in {base_year}; set hiv.peak_year if it does not.")
    history = history / 100
    prevalence = hiv.prevalence_path(
        history,
        len(run.years),
        (settings.peak_year or base_year) - base_year,
        None if settings.peak_prevalence_pct is None else settings.peak_prevalence_pct / 100,
        _hiv_gain(run, "control_gain_pct"),
    )
    prevalence = np.minimum(prevalence * run.multiplier("hiv_prevalence"), 1)
    deaths = hiv.death_trend(history, prevalence, _treatment_gain(run))
    run.notes.assumed("HIV", "AIDS death rates keep their base-year pattern by age and sex.")
    return (
        prevalence / prevalence[0],
        prevalence if known else None,
        deaths * run.multiplier("aids_death_rate"),
    )


def _treatment_gain(run: Run) -> Array | float:
    """The yearly fall in AIDS deaths per case."""
    settings, fitted = run.assumptions.hiv, run.coefficients.hiv
    if settings.method == "paper" or settings.treatment_gain_pct is not None:
        return _hiv_gain(run, "treatment_gain_pct")
    if fitted is None or fitted.recent_treatment_gain_pct is None:
        common = _hiv_gain(run, "treatment_gain_pct")
    else:
        common = fitted.recent_treatment_gain_pct / 100
        run.notes.assumed(
            "HIV", f"Deaths per case fall by {common:.1%} a year, the recent median of the countries fitted."
        )
    own = hiv.recent_gain(run.history, run.drivers.series("hiv_15_49_pct"))
    if own > 0:
        run.notes.assumed(
            "HIV", f"The country's own recent fall in deaths per case, {own:.1%}, is blended in."
        )
    return hiv.gain_path(len(run.years), common, own)


def _hiv_gain(run: Run, name: str) -> float:
    gain = getattr(run.assumptions.hiv, name)
    if gain is None and run.coefficients.hiv is None:
        run.lacks("HIV", f"the assumption hiv.{name} or a fitted value", "it is 0")
        return 0
    if gain is None:
        gain = getattr(run.coefficients.hiv, name)
        run.notes.assumed("HIV", f"hiv.{name} is {gain:.3g}, the median of the countries fitted.")
    return gain / 100


def _road(run: Run) -> tuple[Array, Array]:
    """Vehicles per 1,000 people, and the trend of deaths."""
    land, people = run.drivers.start("land_km2"), run.table_population.sum(axis=(1, 2))
    if land is None:
        run.lacks("road traffic", "land_km2", "crowding does not limit vehicles")
    ceiling = road.saturation(people / (100 * (land or np.inf)))
    counted = run.drivers.start("vehicles_4wheel_per_1000")
    if not counted:
        run.notes.assumed(
            "road traffic", "Without vehicles_4wheel_per_1000, income gives the base year's fleet."
        )
    deaths = (run.base.rates[..., CAUSE["road_traffic"]] * run.base.population).sum()
    vehicles = road.vehicle_path(run.thousands, ceiling, counted, deaths / people[0]) * run.multiplier(
        "vehicles"
    )
    gain = run.assumptions.road_safety_gain_pct
    run.notes.assumed("road traffic", f"Beyond Smeed's law, deaths per vehicle fall by {gain:g}% a year.")
    rate = road.smeed_deaths(vehicles, 1000) * (1 - gain / 100) ** (run.years - run.years[0])
    return vehicles, rate / rate[0] * run.multiplier("deaths_per_vehicle")


def _health_spending(run: Run, spending: Array | None) -> Array | float:
    if spending is None or run.income_2005[0] >= distal.HIGH_INCOME:
        return 1.0
    if spending[0] == 0:
        run.lacks(
            "health spending",
            "spending above 0 in the base year",
            "children do not gain",
            ("health_spending",),
        )
        return 1.0
    effect = distal.health_spending_effect(spending, run.assumptions.health_spending_elasticity)
    return np.where(CHILDREN[:, None] & NOT_AIDS, effect[:, None, None, None], 1.0)


def _risk_adjustment(run: Run, exposures: Exposures) -> Array:
    """Over the risks, the product of (1 - distal attributable fraction) / (1 - full attributable fraction).

    Each is a ratio of mean relative risks. The base year's is already in the data, so it is divided out.
    """
    factor = _ones(run)

    def adjust(risk: str, causes: tuple[str, ...], ages: np.ndarray, mean_risks: ExposurePaths) -> None:
        if risk in run.assumptions.risks_off:
            run.notes.switched_off(risk.replace("_", " "), "It is listed in risks_off.")
            return
        ratio = divide(mean_risks.full, mean_risks.distal, otherwise=1)
        factor[..., positions(causes)] *= np.where(ages[:, None], ratio / ratio[0], 1)

    settings = run.assumptions.nutrition
    underweight = (
        nutrition.mean_risk(
            grades, settings.relative_risks, wasting if settings.wasting_drives_mortality else None
        )
        for grades, wasting in zip(exposures.weight_grades, exposures.wasting.paths, strict=True)
    )
    adjust("underweight", GROUP1, CHILDREN, ExposurePaths(*(risk[:, None, None] for risk in underweight)))

    heart = (body_mass.heart_risk(mean)[..., None] for mean in exposures.body_mass)
    adjust("body_mass", ("cardiovascular",), ADULTS, ExposurePaths(*heart))

    unsafe = (
        water.mean_risk(*ladders) for ladders in zip(exposures.water, exposures.sanitation, strict=True)
    )
    adjust(
        "water_and_sanitation",
        ("diarrhea",),
        AGES >= 0,
        ExposurePaths(*(risk[:, None, None, None] for risk in unsafe)),
    )

    floor = run.assumptions.particulates.floor
    outdoors = ExposurePaths(
        *(air.particulate_risk(pm25, floor)[:, None, None, None] for pm25 in exposures.particulates)
    )
    adjust(
        "particulates", ("respiratory_infections", "chronic_respiratory", "cardiovascular"), ADULTS, outdoors
    )

    given = run.assumptions.ventilation
    ventilation = air.ventilation(run.code) if given is None else np.full(len(AGES), given)
    breathing = np.minimum(np.outer(run.multiplier("indoor_smoke"), ventilation), 1)
    exposed = (exposures.solid_fuel.distal[:, None], exposures.solid_fuel.full[:, None] * breathing)
    for cause, ages, risk in (
        ("respiratory_infections", CHILDREN, air.CHILD_INFECTION_RISK),
        ("chronic_respiratory", ADULTS, air.ADULT_LUNG_RISK[:, None, None]),
    ):
        adjust(
            "solid_fuel",
            (cause,),
            ages,
            ExposurePaths(*(1 + (risk - 1) * share[:, None, :, None] for share in exposed)),
        )
    return factor


def _multipliers(run: Run) -> Array:
    factor, causes = _ones(run), np.array(CAUSES)
    infectious = np.isin(causes, (*GROUP1, "hiv_aids"))
    groups = {
        "all_causes": np.ones(len(CAUSES), dtype=bool),
        "child_infections": CHILDREN[:, None] & infectious,
        "adult_infections": ((AGES >= 15) & (AGES < 50))[:, None] & infectious,
    }
    for name, ramp in run.scenario.mortality.items():
        factor *= np.where(groups.get(name, causes == name), ramp.path(run.years)[:, None, None, None], 1)
    return factor
