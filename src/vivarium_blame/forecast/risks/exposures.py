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
from vivarium_blame.forecast.paths import held, progress, scale_to, shift_to, toward_target
from vivarium_blame.forecast.risks import air, body_mass, nutrition, smoking, water
from vivarium_blame.forecast.risks.smoking_stages import stages_path
from vivarium_blame.forecast.run import Run
from vivarium_blame.forecast.settings import SANITATION_RUNGS, WATER_RUNGS

SMOKING_COLUMNS = (("smoking_daily_f_pct", "tobacco_f_pct"), ("smoking_daily_m_pct", "tobacco_m_pct"))
SMOKING_HISTORY_YEARS = 25


class ExposurePaths(NamedTuple):
    """A risk over time: as income and schooling alone imply (distal), and as best forecast (full)."""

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
    """The percentage who smoke [year, sex], and the lagged percentage that acts on health (felt)."""

    current: Array
    felt: Array


@dataclass(frozen=True)
class Exposures:
    """Every risk factor's path over the forecast's years."""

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


def forecast_exposures(run: Run) -> Exposures:
    spending = _scaled(run, "health_spending", run.drivers.over(run.drivers.health_spending(), run.years))
    calories = _scaled(run, "calories", run.drivers.path("calories_kcal"))
    if spending is None:
        run.lacks("health spending", "health_gov_pct_gdp", "spending has no effect", ("health_spending",))
    if calories is None:
        run.lacks("calories", "calories_kcal", "food supply has no effect", ("calories",))
    water_paths, sanitation_paths = _water(run, spending), _sanitation(run, spending)
    underweight = _underweight(run, calories, water_paths.full, sanitation_paths.full)
    wasting = _wasting(run, sanitation_paths.full)
    grades = nutrition.without_cured(
        nutrition.grades(underweight.full),
        wasting.cured_by_scenario,
        stay_underweight=run.assumptions.nutrition.cured_stay_underweight,
    )
    return Exposures(
        health_spending=spending,
        water=water_paths,
        sanitation=sanitation_paths,
        underweight=ExposurePaths(underweight.distal, grades[:, nutrition.MODERATE :].sum(axis=1)),
        weight_grades=ExposurePaths(nutrition.grades(underweight.distal), grades),
        wasting=wasting,
        body_mass=_body_mass(run, calories),
        solid_fuel=_solid_fuel(run),
        particulates=_particulates(run, spending),
        smoking=_smoking(run),
    )


def _scaled(run: Run, name: str, path: Array | None) -> Array | None:
    return None if path is None else path * run.multiplier(name)


def _full(
    run: Run, topic: str, distal: Array, equation: Callable[..., Array], **drivers: Array | None
) -> Array:
    """``equation`` of the drivers, which are keyed by their columns, or the distal path if one is missing."""
    if missing := [column for column, path in drivers.items() if path is None]:
        run.lacks(topic, " and ".join(missing), "exposure follows income and schooling alone")
        return distal
    return equation(*drivers.values())


def _start(run: Run, topic: str, column: str, unit: float, modelled: float) -> float:
    start = run.drivers.start(column, unit)
    if start is None:
        run.notes.assumed(
            topic, f"Without {column}, the equation gives its base year: {modelled * unit:.3g}."
        )
    return modelled if start is None else start


def _held_if_asked(run: Run, name: str, path: Array) -> Array:
    return held(path) if name in run.scenario.hold else path


def _targeted(run: Run, name: str, path: Array) -> Array:
    target = run.scenario.targets.get(name)
    if target is None:
        return path
    lower_is_better = name != "improved_sanitation"
    level: Array | float
    if target.standard_errors is None:
        level = (target.share_pct or 0) / 100
    elif typical := run.coefficients.typical.get(name):
        better = target.standard_errors * typical.standard_error * (-1 if lower_is_better else 1)
        level = np.clip(typical.at(run.income) + better, 0, 100) / 100
    else:
        raise BlameError(f"The coefficients have no typical level of {name}. Give its target as share_pct.")
    return toward_target(path, level, target.year - int(run.years[0]), lower_is_better=lower_is_better)


def _ladder(
    run: Run, name: str, rungs: tuple[str, ...], distal: Array, full: Array, start: Array
) -> ExposurePaths:
    distal, full = (
        path / path.sum(axis=1, keepdims=True) for path in (shift_to(distal, start), shift_to(full, start))
    )
    full = _held_if_asked(run, name, full) * np.column_stack([run.multiplier(rung) for rung in rungs])
    if not full.any(axis=1).all():
        raise BlameError(f"The scenario's multipliers leave nobody on any rung of {name}. Raise one above 0.")
    full /= full.sum(axis=1, keepdims=True)
    for position, rung in enumerate(rungs):
        if rung in run.scenario.targets:
            full = water.with_rung(full, position, _targeted(run, rung, full[:, position]))
    return ExposurePaths(distal, full)


def _water(run: Run, spending: Array | None) -> ExposurePaths:
    distal = water.water_distal(run.thousands, run.schooling)
    full = _full(
        run,
        "water",
        distal,
        lambda *drivers: water.water_full(run.thousands, run.schooling, *drivers),
        health_gov_pct_gdp=spending,
        poverty_pct=run.drivers.path("poverty_pct"),
        rural_pct=run.drivers.path("rural_pct"),
    )
    improved = _start(run, "water", "wat_imp_pct", 100, 1 - full[0, water.WORST])
    modelled = water.with_rung(full[0], water.WORST, 1 - improved)[water.BEST]
    piped = min(_start(run, "water", "wat_sm_pct", 100, modelled), improved)
    run.notes.assumed("water", "Safely managed water (wat_sm_pct) stands for piped water.")
    return _ladder(run, "water", WATER_RUNGS, distal, full, np.array([1 - improved, improved - piped, piped]))


def _sanitation(run: Run, spending: Array | None) -> ExposurePaths:
    distal = water.sanitation_distal(run.thousands, run.schooling)
    full = _full(
        run,
        "sanitation",
        distal,
        lambda *drivers: water.sanitation_full(run.thousands, run.schooling, *drivers),
        health_gov_pct_gdp=spending,
        poverty_pct=run.drivers.path("poverty_pct"),
    )
    improved = _start(run, "sanitation", "san_bas_pct", 100, full[0, water.BEST])
    modelled = water.with_rung(full[0], water.BEST, improved)[water.MIDDLE]
    shared = min(_start(run, "sanitation", "san_lim_pct", 100, modelled), 1 - improved)
    start = np.array([1 - improved - shared, shared, improved])
    return _ladder(run, "sanitation", SANITATION_RUNGS, distal, full, start)


def _underweight(
    run: Run, calories: Array | None, water_ladder: Array, sanitation_ladder: Array
) -> ExposurePaths:
    distal = nutrition.underweight_distal(run.thousands, run.schooling)
    access = [1 - ladder[:, water.WORST] for ladder in (water_ladder, sanitation_ladder)]
    full = _full(
        run,
        "underweight",
        distal,
        lambda food: nutrition.underweight_full(food, *access),
        calories_kcal=calories,
    )
    start = _start(run, "underweight", "underweight_u5_pct", 100, full[0])
    full = _held_if_asked(run, "underweight", shift_to(full, start)) * run.multiplier("underweight")
    return ExposurePaths(shift_to(distal, start), np.minimum(full, 1))


def _wasting(run: Run, sanitation_ladder: Array) -> Wasting:
    settings, conflict = run.assumptions.nutrition, run.drivers.path("conflict_magnitude")
    if conflict is None:
        run.notes.assumed("severe wasting", "Without conflict_magnitude, there is no conflict.")
    distal = nutrition.wasting_distal(run.thousands, run.schooling)
    full = _full(
        run,
        "severe wasting",
        distal,
        lambda index: nutrition.wasting_full(run.schooling, index / 10, 0 if conflict is None else conflict),
        corruption_cpi_0_100=run.drivers.path("corruption_cpi_0_100"),
    )
    modelled = 0.0001 if sanitation_ladder[0, water.WORST] < 0.005 else full[0]
    start = _start(run, "severe wasting", "severe_wasting_u5_pct", 100, modelled)
    full = np.minimum(shift_to(full, start) * run.multiplier("severe_wasting"), 1)

    run.notes.assumed(
        "severe wasting", f"Before any scenario, {settings.admissions_pct:g}% of cases are admitted."
    )
    admitted_before, cure = settings.admissions_pct / 100, settings.cure_pct / 100
    cure_before = cure + (1 - cure) * progress(len(full), settings.years_to_full_cure)
    extra = run.scenario.extra_wasting_admissions_pct / 100 * (run.years > run.years[0])
    admitted = np.minimum(admitted_before * run.multiplier("wasting_admissions") + extra, 1)
    cured = admitted * np.minimum(cure_before * run.multiplier("wasting_cure"), 1)
    treated = nutrition.after_treatment(full, cured, admitted_before * cure_before)
    incidence = nutrition.wasting_incidence(treated, cured, settings.incidence_per_case)
    return Wasting(
        ExposurePaths(shift_to(distal, start), treated), full - treated, incidence, incidence * admitted
    )


def _body_mass(run: Run, calories: Array | None) -> ExposurePaths:
    distal = body_mass.distal(run.thousands, run.schooling)
    full = _full(run, "body mass", distal, body_mass.from_calories, calories_kcal=calories)
    start = np.array(
        [_start(run, "body mass", f"bmi_{name[0]}", 1, full[0, sex]) for sex, name in enumerate(SEXES)]
    )
    full = scale_to(full, start) * run.multiplier("body_mass")[:, None]
    if full.min() < 10 or full.max() > 60:
        raise BlameError(
            "Mean body mass index leaves the range 10 to 60. Multiply body_mass or calories by less."
        )
    return ExposurePaths(scale_to(distal, start), full)


def _solid_fuel(run: Run) -> ExposurePaths:
    distal = air.solid_fuel_distal(run.thousands, run.schooling)
    full = _full(
        run,
        "solid fuel",
        distal,
        lambda electricity: air.solid_fuel_full(run.thousands, electricity),
        electricity_pct=run.drivers.path("electricity_pct"),
    )
    start = 1 - _start(run, "solid fuel", "clean_cooking_pct", 100, 1 - full[0])
    full = _held_if_asked(run, "solid_fuel", np.minimum(scale_to(full, start), 1)) * run.multiplier(
        "solid_fuel"
    )
    return ExposurePaths(
        np.minimum(scale_to(distal, start), 1), _targeted(run, "solid_fuel", np.minimum(full, 1))
    )


def _particulates(run: Run, spending: Array | None) -> ExposurePaths:
    distal = air.pm10_distal(run.thousands, run.schooling, run.years)
    if spending is not None and not run.assumptions.particulates.follow_health_spending:
        spending = held(spending)
    full = _full(
        run,
        "particulates",
        distal,
        lambda health: air.pm10_full(run.thousands, run.schooling, run.years, health),
        health_gov_pct_gdp=spending,
    )
    fine_share = air.fine_share(run.region, developed=run.thousands[0] > smoking.RICH_THOUSANDS)
    start = _start(run, "particulates", "pm25_ugm3", 1, full[0] * fine_share)
    run.notes.assumed("particulates", "Everyone, in town or country, breathes the national mean of PM2.5.")
    full = _held_if_asked(run, "particulates", scale_to(full, start)) * run.multiplier("particulates")
    return ExposurePaths(scale_to(distal, start), full)


def _smoking(run: Run) -> SmokingPaths | None:
    settings = run.assumptions.smoking
    found = [run.drivers.history(SMOKING_HISTORY_YEARS, *columns) for columns in SMOKING_COLUMNS]
    histories = [history for history in found if history is not None]
    if len(histories) < len(SEXES):
        needed_by = ("smoking", "female_smoking", "male_smoking", "tobacco_control")
        run.lacks(
            "smoking", "smoking_daily_f_pct and smoking_daily_m_pct", "its impact is constant", needed_by
        )
        return None
    paths = []
    for sex, (history, curve) in enumerate(
        zip(histories, (settings.female_curve, settings.male_curve), strict=True)
    ):
        if settings.method == "stages":
            path = stages_path(history, run.years, sex, settings.stages)
        else:
            expected = smoking.expected_smoking(run.thousands, curve, sex)
            path = smoking.basic_path(history, expected, rich=run.thousands[0] > smoking.RICH_THOUSANDS)
        paths.append(path * run.multiplier(f"{SEXES[sex]}_smoking") * run.multiplier("smoking"))
    current = np.minimum(np.column_stack(paths) * _tobacco_control(run)[:, None], 100)
    felt = smoking.felt_smoking(np.column_stack(histories), current, settings.immediate_effect)
    return SmokingPaths(current, _held_if_asked(run, "smoking_impact", felt))


def _tobacco_control(run: Run) -> Array:
    control = run.assumptions.smoking.tobacco_control
    if control is None:
        run.lacks(
            "smoking", "the assumption smoking.tobacco_control", "policy has no effect", ("tobacco_control",)
        )
        return np.ones(len(run.years))
    score = np.clip(control.score * run.multiplier("tobacco_control"), min(control.score, 1), 100)
    return (score / control.score) ** control.elasticity
