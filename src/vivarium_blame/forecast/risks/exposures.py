"""Each risk's exposure over time: what income and schooling imply (distal), and the best forecast (full).

Both paths start at the base year's data. Where a driver of the full equation is missing, the full path is the
distal one, so that the risk acts only through the scenario.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import SEXES, Array
from vivarium_blame.forecast.inputs import Inputs
from vivarium_blame.forecast.paths import held, progress, scale_to, shift_to, toward_target
from vivarium_blame.forecast.risks import air, body_mass, nutrition, smoking, water
from vivarium_blame.forecast.risks.smoking_stages import stages_path
from vivarium_blame.forecast.settings import SANITATION_RUNGS, SMOKING_MULTIPLIED, WATER_RUNGS

SMOKING_COLUMNS = (("smoking_daily_f_pct", "tobacco_f_pct"), ("smoking_daily_m_pct", "tobacco_m_pct"))
SMOKING_HISTORY_YEARS = 25


class ExposurePaths(NamedTuple):
    """An exposure by [year, ...]: as income and schooling imply (distal), and as best forecast (full)."""

    distal: Array
    full: Array


class Wasting(NamedTuple):
    """Severe wasting under 5 and its treatment, as shares of children by year."""

    paths: ExposurePaths
    cured_by_scenario: Array
    """The share of children whom the scenario's extra treatment takes out of wasting."""
    incidence: Array
    admissions: Array


class SmokingPaths(NamedTuple):
    """The percentage who smoke by [year, sex], and the lagged percentage that acts on health (effective)."""

    current: Array
    effective: Array


@dataclass(frozen=True)
class Exposures:
    """Every risk's exposure over the forecast's years.

    Attributes
    ----------
    health_spending
        The government's, as a percentage of GDP, by year.
    water, sanitation
        Shares of people, by [year, rung].
    underweight, weight_grades
        Shares of children under 5, by year and by [year, grade].
    body_mass
        Mean BMI, by [year, sex].
    solid_fuel
        The share of people who cook with it, by year.
    particulates
        PM2.5 in micrograms per cubic metre, by year.
    """

    health_spending: Array | None
    water: ExposurePaths
    sanitation: ExposurePaths
    underweight: ExposurePaths
    weight_grades: ExposurePaths
    wasting: Wasting
    body_mass: ExposurePaths
    solid_fuel: ExposurePaths
    particulates: ExposurePaths
    smoking: SmokingPaths | None


def forecast_exposures(inputs: Inputs) -> Exposures:
    """Forecast every risk's exposure in a country, under its scenario."""
    spending = _scaled(
        inputs, "health_spending", inputs.drivers.over(inputs.drivers.health_spending(), inputs.years)
    )
    calories = _scaled(inputs, "calories", inputs.drivers.path("calories_kcal"))
    if spending is None:
        inputs.lacks("health spending", "health_gov_pct_gdp", "spending has no effect", ("health_spending",))
    if calories is None:
        inputs.lacks("calories", "calories_kcal", "food supply has no effect", ("calories",))
    water_paths, sanitation_paths = _water(inputs, spending), _sanitation(inputs, spending)
    underweight = _underweight(inputs, calories, water_paths.full, sanitation_paths.full)
    wasting = _wasting(inputs, sanitation_paths.full)
    grades = nutrition.without_cured(
        nutrition.grades(underweight.full),
        wasting.cured_by_scenario,
        stay_underweight=inputs.assumptions.nutrition.cured_stay_underweight,
    )
    return Exposures(
        health_spending=spending,
        water=water_paths,
        sanitation=sanitation_paths,
        underweight=ExposurePaths(underweight.distal, grades[:, nutrition.MODERATE :].sum(axis=1)),
        weight_grades=ExposurePaths(nutrition.grades(underweight.distal), grades),
        wasting=wasting,
        body_mass=_body_mass(inputs, calories),
        solid_fuel=_solid_fuel(inputs),
        particulates=_particulates(inputs, spending),
        smoking=_smoking(inputs),
    )


def _scaled(inputs: Inputs, name: str, path: Array | None) -> Array | None:
    return None if path is None else path * inputs.multiplier(name)


def _full(
    inputs: Inputs, topic: str, distal: Array, equation: Callable[..., Array], **drivers: Array | None
) -> Array:
    """The full path: ``equation`` of the drivers, keyed by their columns, or ``distal`` if one is missing."""
    if missing := [column for column, path in drivers.items() if path is None]:
        inputs.lacks(topic, " and ".join(missing), "exposure follows income and schooling alone")
        return distal
    return equation(*drivers.values())


def _start(inputs: Inputs, topic: str, column: str, unit: float, modelled: float) -> float:
    """An exposure in the base year: a driver over its ``unit``, or else the ``modelled`` value."""
    start = inputs.drivers.start(column, unit)
    if start is None:
        inputs.notes.assumed(
            topic, f"Without {column}, the equation gives its base year: {modelled * unit:.3g}."
        )
    return modelled if start is None else start


def _held_if_asked(inputs: Inputs, name: str, path: Array) -> Array:
    return held(path) if name in inputs.scenario.hold else path


def _targeted(inputs: Inputs, name: str, path: Array) -> Array:
    """A path of shares, moved toward any target that the scenario has for it."""
    target = inputs.scenario.targets.get(name)
    if target is None:
        return path
    lower_is_better = name != "improved_sanitation"
    level: Array | float
    if target.standard_errors is None:
        level = (target.share_pct or 0) / 100
    elif typical := inputs.coefficients.typical.get(name):
        better = target.standard_errors * typical.standard_error * (-1 if lower_is_better else 1)
        level = np.clip(typical.at(inputs.income) + better, 0, 100) / 100
    else:
        raise BlameError(f"The coefficients have no typical level of {name}. Give its target as share_pct.")
    return toward_target(path, level, target.year - int(inputs.years[0]), lower_is_better=lower_is_better)


def _ladder(
    inputs: Inputs, name: str, rungs: tuple[str, ...], distal: Array, full: Array, start: Array
) -> ExposurePaths:
    """A ladder's paths by [year, rung], shifted to begin at ``start``. The full one has the scenario."""
    distal, full = (
        path / path.sum(axis=1, keepdims=True) for path in (shift_to(distal, start), shift_to(full, start))
    )
    full = _held_if_asked(inputs, name, full) * np.column_stack([inputs.multiplier(rung) for rung in rungs])
    if not full.any(axis=1).all():
        raise BlameError(f"The scenario's multipliers leave nobody on any rung of {name}. Raise one above 0.")
    full /= full.sum(axis=1, keepdims=True)
    for position, rung in enumerate(rungs):
        if rung in inputs.scenario.targets:
            full = water.with_rung(full, position, _targeted(inputs, rung, full[:, position]))
    return ExposurePaths(distal, full)


def _water(inputs: Inputs, spending: Array | None) -> ExposurePaths:
    distal = water.water_distal(inputs.income_thousands, inputs.schooling)
    full = _full(
        inputs,
        "water",
        distal,
        lambda *drivers: water.water_full(inputs.income_thousands, inputs.schooling, *drivers),
        health_gov_pct_gdp=spending,
        poverty_pct=inputs.drivers.path("poverty_pct"),
        rural_pct=inputs.drivers.path("rural_pct"),
    )
    improved = _start(inputs, "water", "wat_imp_pct", 100, 1 - full[0, water.WORST])
    modelled = water.with_rung(full[0], water.WORST, 1 - improved)[water.BEST]
    piped = min(_start(inputs, "water", "wat_sm_pct", 100, modelled), improved)
    inputs.notes.assumed("water", "Safely managed water (wat_sm_pct) stands for piped water.")
    return _ladder(
        inputs, "water", WATER_RUNGS, distal, full, np.array([1 - improved, improved - piped, piped])
    )


def _sanitation(inputs: Inputs, spending: Array | None) -> ExposurePaths:
    distal = water.sanitation_distal(inputs.income_thousands, inputs.schooling)
    full = _full(
        inputs,
        "sanitation",
        distal,
        lambda *drivers: water.sanitation_full(inputs.income_thousands, inputs.schooling, *drivers),
        health_gov_pct_gdp=spending,
        poverty_pct=inputs.drivers.path("poverty_pct"),
    )
    improved = _start(inputs, "sanitation", "san_bas_pct", 100, full[0, water.BEST])
    modelled = water.with_rung(full[0], water.BEST, improved)[water.MIDDLE]
    shared = min(_start(inputs, "sanitation", "san_lim_pct", 100, modelled), 1 - improved)
    start = np.array([1 - improved - shared, shared, improved])
    return _ladder(inputs, "sanitation", SANITATION_RUNGS, distal, full, start)


def _underweight(
    inputs: Inputs, calories: Array | None, water_ladder: Array, sanitation_ladder: Array
) -> ExposurePaths:
    distal = nutrition.underweight_distal(inputs.income_thousands, inputs.schooling)
    access = [1 - ladder[:, water.WORST] for ladder in (water_ladder, sanitation_ladder)]
    full = _full(
        inputs,
        "underweight",
        distal,
        lambda food: nutrition.underweight_full(food, *access),
        calories_kcal=calories,
    )
    start = _start(inputs, "underweight", "underweight_u5_pct", 100, full[0])
    full = _held_if_asked(inputs, "underweight", shift_to(full, start)) * inputs.multiplier("underweight")
    return ExposurePaths(shift_to(distal, start), np.minimum(full, 1))


def _wasting(inputs: Inputs, sanitation_ladder: Array) -> Wasting:
    settings, conflict = inputs.assumptions.nutrition, inputs.drivers.path("conflict_magnitude")
    if conflict is None:
        inputs.notes.assumed("severe wasting", "Without conflict_magnitude, there is no conflict.")
    distal = nutrition.wasting_distal(inputs.income_thousands, inputs.schooling)
    full = _full(
        inputs,
        "severe wasting",
        distal,
        lambda index: nutrition.wasting_full(
            inputs.schooling, index / 10, 0 if conflict is None else conflict
        ),
        corruption_cpi_0_100=inputs.drivers.path("corruption_cpi_0_100"),
    )
    modelled = 0.0001 if sanitation_ladder[0, water.WORST] < 0.005 else full[0]
    start = _start(inputs, "severe wasting", "severe_wasting_u5_pct", 100, modelled)
    full = np.minimum(shift_to(full, start) * inputs.multiplier("severe_wasting"), 1)

    inputs.notes.assumed(
        "severe wasting", f"Before any scenario, {settings.admissions_pct:g}% of cases are admitted."
    )
    admitted_before, cure = settings.admissions_pct / 100, settings.cure_pct / 100
    cure_before = cure + (1 - cure) * progress(len(full), settings.years_to_full_cure)
    extra = inputs.scenario.extra_wasting_admissions_pct / 100 * (inputs.years > inputs.years[0])
    admitted = np.minimum(admitted_before * inputs.multiplier("wasting_admissions") + extra, 1)
    cured = admitted * np.minimum(cure_before * inputs.multiplier("wasting_cure"), 1)
    treated = nutrition.after_treatment(full, cured, admitted_before * cure_before)
    incidence = nutrition.wasting_incidence(treated, cured, settings.incidence_per_case)
    return Wasting(
        ExposurePaths(shift_to(distal, start), treated), full - treated, incidence, incidence * admitted
    )


def _body_mass(inputs: Inputs, calories: Array | None) -> ExposurePaths:
    distal = body_mass.distal(inputs.income_thousands, inputs.schooling)
    full = _full(inputs, "body mass", distal, body_mass.from_calories, calories_kcal=calories)
    start = np.array(
        [_start(inputs, "body mass", f"bmi_{name[0]}", 1, full[0, sex]) for sex, name in enumerate(SEXES)]
    )
    full = scale_to(full, start) * inputs.multiplier("body_mass")[:, None]
    if full.min() < 10 or full.max() > 60:
        raise BlameError(
            "Mean body mass index leaves the range 10 to 60. Multiply body_mass or calories by less."
        )
    return ExposurePaths(scale_to(distal, start), full)


def _solid_fuel(inputs: Inputs) -> ExposurePaths:
    distal = air.solid_fuel_distal(inputs.income_thousands, inputs.schooling)
    full = _full(
        inputs,
        "solid fuel",
        distal,
        lambda electricity: air.solid_fuel_full(inputs.income_thousands, electricity),
        electricity_pct=inputs.drivers.path("electricity_pct"),
    )
    start = 1 - _start(inputs, "solid fuel", "clean_cooking_pct", 100, 1 - full[0])
    full = _held_if_asked(inputs, "solid_fuel", np.minimum(scale_to(full, start), 1))
    full = full * inputs.multiplier("solid_fuel")
    return ExposurePaths(
        np.minimum(scale_to(distal, start), 1), _targeted(inputs, "solid_fuel", np.minimum(full, 1))
    )


def _particulates(inputs: Inputs, spending: Array | None) -> ExposurePaths:
    distal = air.pm10_distal(inputs.income_thousands, inputs.schooling, inputs.years)
    if spending is not None and not inputs.assumptions.particulates.follow_health_spending:
        spending = held(spending)
    full = _full(
        inputs,
        "particulates",
        distal,
        lambda health: air.pm10_full(inputs.income_thousands, inputs.schooling, inputs.years, health),
        health_gov_pct_gdp=spending,
    )
    fine_share = air.fine_share(inputs.region, developed=inputs.income_thousands[0] > smoking.RICH_THOUSANDS)
    start = _start(inputs, "particulates", "pm25_ugm3", 1, full[0] * fine_share)
    inputs.notes.assumed("particulates", "Everyone, in town or country, breathes the national mean of PM2.5.")
    full = _held_if_asked(inputs, "particulates", scale_to(full, start)) * inputs.multiplier("particulates")
    return ExposurePaths(scale_to(distal, start), full)


def _smoking(inputs: Inputs) -> SmokingPaths | None:
    settings = inputs.assumptions.smoking
    found = [inputs.drivers.history(SMOKING_HISTORY_YEARS, *columns) for columns in SMOKING_COLUMNS]
    histories = [history for history in found if history is not None]
    if len(histories) < len(SEXES):
        inputs.lacks(
            "smoking",
            "smoking_daily_f_pct and smoking_daily_m_pct",
            "its impact is constant",
            SMOKING_MULTIPLIED,
        )
        return None
    paths = []
    for sex, (history, curve) in enumerate(
        zip(histories, (settings.female_curve, settings.male_curve), strict=True)
    ):
        if settings.method == "stages":
            path = stages_path(history, inputs.years, sex, settings.stages)
        else:
            expected = smoking.expected_smoking(inputs.income_thousands, curve, sex)
            path = smoking.basic_path(
                history, expected, rich=inputs.income_thousands[0] > smoking.RICH_THOUSANDS
            )
        paths.append(path * inputs.multiplier(f"{SEXES[sex]}_smoking") * inputs.multiplier("smoking"))
    current = np.minimum(np.column_stack(paths) * _tobacco_control(inputs)[:, None], 100)
    effective = smoking.effective_smoking(np.column_stack(histories), current, settings.immediate_effect)
    return SmokingPaths(current, _held_if_asked(inputs, "smoking_impact", effective))


def _tobacco_control(inputs: Inputs) -> Array:
    """The factor on smoking, by year, from the scenario's change in tobacco policy."""
    control = inputs.assumptions.smoking.tobacco_control
    if control is None:
        inputs.lacks(
            "smoking", "the assumption smoking.tobacco_control", "policy has no effect", ("tobacco_control",)
        )
        return np.ones(len(inputs.years))
    score = np.clip(control.score * inputs.multiplier("tobacco_control"), min(control.score, 1), 100)
    return (score / control.score) ** control.elasticity
