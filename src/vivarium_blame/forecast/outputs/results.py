"""A forecast's outcomes, as tables."""

import numpy as np
import pandas as pd

from vivarium_blame.forecast.axes import AGE_ENDS, AGES, CAUSES, CHILDREN, SEXES, WORKING_AGE, Array, divide
from vivarium_blame.forecast.data.drivers import covering
from vivarium_blame.forecast.data.tables import INCOME
from vivarium_blame.forecast.demography import linkages, survival
from vivarium_blame.forecast.model import Forecast
from vivarium_blame.forecast.notes import Note
from vivarium_blame.forecast.outputs import burden
from vivarium_blame.forecast.outputs.intervals import PROPORTIONAL_YEARS, prediction_intervals
from vivarium_blame.forecast.risks import body_mass
from vivarium_blame.forecast.run import Run
from vivarium_blame.forecast.settings import SANITATION_RUNGS, WATER_RUNGS, Scenario

AXES = ("year", "sex", "age", "cause")


@np.errstate(under="ignore")
def tabulate(forecast: Forecast) -> dict[str, pd.DataFrame]:
    """Each table, by the name of its file."""
    run, all_causes = forecast.run, forecast.rates.sum(axis=-1)
    lost = _burden(forecast)

    def table(columns: dict[str, Array]) -> pd.DataFrame:
        rank = next(iter(columns.values())).ndim
        index = pd.MultiIndex.from_product(
            [run.years.astype(int), SEXES, AGES, CAUSES][:rank], names=AXES[:rank]
        )
        frame = pd.DataFrame(
            {name: values.ravel() for name, values in columns.items()}, index=index
        ).reset_index()
        frame.insert(0, "country", run.code)
        return frame

    tables = {
        "deaths": table({"deaths": forecast.deaths, "rate": forecast.rates}),
        "burden": table(lost),
        "population": table(
            {
                "population": forecast.population,
                "mortality_rate": all_causes,
                "survivors": survival.survivors(all_causes),
                "life_expectancy": survival.life_expectancy(all_causes),
            }
        ),
        "summary": table(_summary(forecast, lost)),
        "exposures": table(_exposures(forecast)),
        "linkages": table(_linkages(forecast, lost)),
        "mortality_trends": _mortality_trends(forecast),
        "births": table({"births": forecast.births})[["sex", "year", "births"]],
    }
    if run.coefficients.errors is None:
        run.lacks("intervals", "a back-test's errors in the coefficients", "there are no intervals")
    else:
        tables["intervals"] = prediction_intervals(forecast, run.coefficients.errors)
        _note_intervals(run)
    return tables | {"assumptions": pd.DataFrame([*run.notes], columns=Note._fields)}


def _note_intervals(run: Run) -> None:
    run.notes.assumed(
        "intervals",
        "They are as wide as the back-test's errors under the default assumptions, given true income and "
        f"schooling. After {PROPORTIONAL_YEARS} years they widen with the square root of time, untested.",
    )
    if run.scenario != Scenario():
        run.notes.assumed("intervals", "They are for the level of mortality, not for the scenario's effect.")


def _mortality_trends(forecast: Forecast) -> pd.DataFrame:
    rates = np.concatenate([forecast.rates, forecast.rates.sum(axis=-1, keepdims=True)], axis=-1)
    index = pd.MultiIndex.from_product(
        [(*CAUSES, "all_causes"), SEXES, AGES, forecast.run.years.astype(int)],
        names=["cause", "sex", "age_start", "year"],
    )
    table = pd.DataFrame({"rate": rates.transpose(3, 1, 2, 0).ravel()}, index=index).reset_index()
    table.insert(3, "age_end", AGE_ENDS[np.searchsorted(AGES, table["age_start"])])
    # Once for each cause and year: that outlives the removal of some, and keeps the file small.
    table["notice"] = np.where(table.duplicated(["cause", "year"]), "", forecast.run.coefficients.notice)
    return table


def _burden(forecast: Forecast) -> dict[str, Array]:
    run = forecast.run
    standard = run.coefficients.standard_life_expectancy
    run.notes.assumed(
        "burden", f"Years lost follow the fit's longest-lived population, {standard[0]:g} at birth."
    )
    years = burden.years_per_death(run.base.rates.sum(axis=-1), standard)
    columns = {f"yll{form}": forecast.deaths * lost[..., None] for form, lost in years.items()}
    if run.assumptions.disability is None:
        run.lacks("burden", "the assumption 'disability'", "there is no morbidity, YLD or DALY")
        return columns
    morbidity = burden.morbidity(
        forecast.rates, years[""], forecast.trends.hiv_trend, run.assumptions.disability
    )
    cases = morbidity * forecast.population[..., None]
    columns |= {f"yld{form}": cases * lost[..., None] for form, lost in years.items()}
    columns |= {f"daly{form}": columns[f"yll{form}"] + columns[f"yld{form}"] for form in years}
    return columns | {"morbidity": morbidity, "yld_rate": morbidity * years[""][..., None]}


def _summary(forecast: Forecast, lost: dict[str, Array]) -> dict[str, Array]:
    all_causes = forecast.rates.sum(axis=-1)
    columns = {
        "population": forecast.population.sum(axis=-1),
        "births": forecast.births,
        "deaths": forecast.deaths.sum(axis=(2, 3)),
        "life_expectancy": survival.life_expectancy(all_causes)[..., 0],
        **{
            f"death_probability_{start}_to_{end}": survival.death_probability(all_causes, start, end)
            for start, end in ((0, 1), (0, 5), (15, 60))
        },
    }
    for name in (name for name in ("yll", "yld", "daly") if name in lost):
        columns[name] = lost[name].sum(axis=(2, 3))
        columns[f"working_age_{name}"] = lost[name][:, :, WORKING_AGE].sum(axis=(2, 3))
    return columns


def _exposures(forecast: Forecast) -> dict[str, Array]:
    run, trends, exposures = forecast.run, forecast.trends, forecast.trends.exposures
    obese = body_mass.obese_share(exposures.body_mass.full) * run.multiplier("obesity")[:, None]
    run.notes.assumed(
        "body mass", "Obesity is the share above 30 on a normal curve of BMI, which understates it."
    )
    admissions = exposures.wasting.admissions * forecast.population[..., CHILDREN].sum(axis=(1, 2))
    cost = run.assumptions.nutrition.cost_per_admission
    if cost is None:
        run.lacks("severe wasting", "the assumption nutrition.cost_per_admission", "treatment has no cost")
    shares = {
        "underweight": exposures.underweight.full,
        "severe_wasting": exposures.wasting.paths.full,
        "severe_wasting_incidence": exposures.wasting.incidence,
        "solid_fuel": exposures.solid_fuel.full,
        **dict(zip(WATER_RUNGS, exposures.water.full.T, strict=True)),
        **dict(zip(SANITATION_RUNGS, exposures.sanitation.full.T, strict=True)),
        **{f"{name}_obesity": np.minimum(obese[:, sex], 1) for sex, name in enumerate(SEXES)},
        "hiv_prevalence": trends.hiv_prevalence,
    }
    columns = {
        "income": run.income,
        "schooling": run.schooling,
        "health_spending_pct": exposures.health_spending,
        **{f"{name}_pct": 100 * share for name, share in shares.items() if share is not None},
        **{f"{name}_body_mass": exposures.body_mass.full[:, sex] for sex, name in enumerate(SEXES)},
        "particulates": exposures.particulates.full,
        "vehicles_per_1000": trends.vehicles,
        "wasting_admissions": admissions,
        "wasting_treatment_cost": None if cost is None else cost * admissions,
    }
    if exposures.smoking:
        columns |= {
            f"{name}_smoking_pct": exposures.smoking.current[:, sex] for sex, name in enumerate(SEXES)
        }
    return {name: values for name, values in columns.items() if values is not None}


def _linkages(forecast: Forecast, lost: dict[str, Array]) -> dict[str, Array]:
    run, settings = forecast.run, forecast.run.assumptions.linkages
    by_sex = survival.life_expectancy(forecast.rates.sum(axis=-1))[..., 0]
    expectancy = by_sex.mean(axis=1)
    workers = forecast.population[..., WORKING_AGE].sum(axis=(1, 2))
    stunted = _stunting(forecast)
    columns = {
        "total_fertility": forecast.total_fertility,
        "working_age_population": workers,
        "adult_stunting_pct": 100 * stunted,
        "productivity_from_stunting": linkages.stunting_productivity(
            stunted, run.thousands, settings.stunting_elasticity
        ),
        "developed_savings_weight": linkages.developed_savings_weight(expectancy),
        "foreign_investment_factor": linkages.foreign_investment_factor(
            expectancy, settings.foreign_investment_per_life_year
        ),
    }
    if forecast.linked_fertility is not None:
        columns["fertility_from_infant_mortality"] = forecast.linked_fertility
    if typical := run.coefficients.typical.get("life_expectancy"):
        surplus = expectancy - typical.at(run.income)
        columns["life_expectancy_surplus"] = surplus - surplus[0]
    if settings.disability:
        per_worker = divide(lost["yld"][:, :, WORKING_AGE].sum(axis=(1, 2, 3)), workers, otherwise=0)
        excess = per_worker - settings.disability.expected_yld_per_worker
        columns["productivity_from_disability"] = settings.disability.elasticity * excess
    else:
        run.lacks("productivity", "the assumption linkages.disability", "there is no term for disability")
    return columns


def _stunting(forecast: Forecast) -> Array:
    """Today's adults were children at the income of a generation ago."""
    run, settings, exposures = forecast.run, forecast.run.assumptions.linkages, forecast.trends.exposures
    income = covering(run.drivers.world, "gdp", run.code, INCOME, run.years[0], run.years[0])
    childhood = max(run.years[0] - settings.stunting_years, income.years[0])
    run.notes.assumed(
        "productivity", f"Stunting starts from {childhood:g}'s income; its curve gives the expected level."
    )
    thousands = (
        income.at(np.array([childhood, run.years[0]])) * run.assumptions.dollars_2005_per_dollar / 1000
    )
    then, now = linkages.expected_undernutrition(thousands)
    undernourished = exposures.underweight.full + settings.wasting_to_stunting * exposures.wasting.paths.full
    return linkages.stunting_path(
        then - now + exposures.underweight.full[0], undernourished, settings.stunting_years
    )
