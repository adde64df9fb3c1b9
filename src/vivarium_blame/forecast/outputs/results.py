"""A forecast's outcomes, as tables."""

import numpy as np
import pandas as pd

from vivarium_blame.forecast.axes import AGE_ENDS, AGES, CAUSES, CHILDREN, SEXES, WORKING_AGE, Array, divide
from vivarium_blame.forecast.data.drivers import required_series
from vivarium_blame.forecast.data.tables import INCOME
from vivarium_blame.forecast.demography import linkages, survival
from vivarium_blame.forecast.inputs import Inputs
from vivarium_blame.forecast.model import Forecast
from vivarium_blame.forecast.notes import Note
from vivarium_blame.forecast.outputs import burden
from vivarium_blame.forecast.outputs.intervals import PROPORTIONAL_YEARS, prediction_intervals
from vivarium_blame.forecast.risks import body_mass
from vivarium_blame.forecast.settings import SANITATION_RUNGS, WATER_RUNGS, Scenario

AXES = ("year", "sex", "age", "cause")


@np.errstate(under="ignore")
def tabulate(forecast: Forecast) -> dict[str, pd.DataFrame]:
    """A forecast's tables, each by the name of its file."""
    inputs, all_causes = forecast.inputs, forecast.rates.sum(axis=-1)
    burdens = _burden(forecast)

    def table(columns: dict[str, Array]) -> pd.DataFrame:
        rank = next(iter(columns.values())).ndim
        index = pd.MultiIndex.from_product(
            [inputs.years.astype(int), SEXES, AGES, CAUSES][:rank], names=AXES[:rank]
        )
        frame = pd.DataFrame(
            {name: values.ravel() for name, values in columns.items()}, index=index
        ).reset_index()
        frame.insert(0, "country", inputs.code)
        return frame

    tables = {
        "deaths": table({"deaths": forecast.deaths, "rate": forecast.rates}),
        "burden": table(burdens),
        "population": table(
            {
                "population": forecast.population,
                "mortality_rate": all_causes,
                "survivors": survival.survivors(all_causes),
                "life_expectancy": survival.life_expectancy(all_causes),
            }
        ),
        "summary": table(_summary(forecast, burdens)),
        "exposures": table(_exposures(forecast)),
        "linkages": table(_linkages(forecast, burdens)),
        "mortality_trends": _mortality_trends(forecast),
        "births": table({"births": forecast.births})[["sex", "year", "births"]],
    }
    if inputs.coefficients.errors is None:
        inputs.lacks("intervals", "a back-test's errors in the coefficients", "there are no intervals")
    else:
        tables["intervals"] = prediction_intervals(forecast, inputs.coefficients.errors)
        _note_intervals(inputs)
    return tables | {"assumptions": pd.DataFrame([*inputs.notes], columns=Note._fields)}


def _note_intervals(inputs: Inputs) -> None:
    inputs.notes.assumed(
        "intervals",
        "They are as wide as the back-test's errors under the default assumptions, given true income and "
        f"schooling. After {PROPORTIONAL_YEARS} years they widen with the square root of time, untested.",
    )
    if inputs.scenario != Scenario():
        inputs.notes.assumed(
            "intervals", "They are for the level of mortality, not for the scenario's effect."
        )


def _mortality_trends(forecast: Forecast) -> pd.DataFrame:
    """The table of death rates that a disease model's trends can follow."""
    rates = np.concatenate([forecast.rates, forecast.rates.sum(axis=-1, keepdims=True)], axis=-1)
    index = pd.MultiIndex.from_product(
        [(*CAUSES, "all_causes"), SEXES, AGES, forecast.inputs.years.astype(int)],
        names=["cause", "sex", "age_start", "year"],
    )
    table = pd.DataFrame({"rate": rates.transpose(3, 1, 2, 0).ravel()}, index=index).reset_index()
    table.insert(3, "age_end", AGE_ENDS[np.searchsorted(AGES, table["age_start"])])
    # Once for each cause and year: that outlives the removal of some, and keeps the file small.
    table["notice"] = np.where(table.duplicated(["cause", "year"]), "", forecast.inputs.coefficients.notice)
    return table


def _burden(forecast: Forecast) -> dict[str, Array]:
    """The columns of the burden table, each by [year, sex, age, cause]."""
    inputs = forecast.inputs
    standard = inputs.coefficients.standard_life_expectancy
    inputs.notes.assumed(
        "burden", f"Years lost follow the fit's longest-lived population, {standard[0]:g} at birth."
    )
    years = burden.years_per_death(inputs.base.rates.sum(axis=-1), standard)
    columns = {f"yll{form}": forecast.deaths * lost[..., None] for form, lost in years.items()}
    if inputs.assumptions.disability is None:
        inputs.lacks("burden", "the assumption 'disability'", "there is no morbidity, YLD or DALY")
        return columns
    morbidity = burden.morbidity(
        forecast.rates, years[""], forecast.trends.hiv_trend, inputs.assumptions.disability
    )
    cases = morbidity * forecast.population[..., None]
    columns |= {f"yld{form}": cases * lost[..., None] for form, lost in years.items()}
    columns |= {f"daly{form}": columns[f"yll{form}"] + columns[f"yld{form}"] for form in years}
    return columns | {"morbidity": morbidity, "yld_rate": morbidity * years[""][..., None]}


def _summary(forecast: Forecast, burdens: dict[str, Array]) -> dict[str, Array]:
    """The columns of the summary table, each by [year, sex]."""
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
    for name in (name for name in ("yll", "yld", "daly") if name in burdens):
        columns[name] = burdens[name].sum(axis=(2, 3))
        columns[f"working_age_{name}"] = burdens[name][:, :, WORKING_AGE].sum(axis=(2, 3))
    return columns


def _exposures(forecast: Forecast) -> dict[str, Array]:
    """The columns of the exposures table, each by year."""
    inputs, trends, exposures = forecast.inputs, forecast.trends, forecast.trends.exposures
    obese = body_mass.obese_share(exposures.body_mass.full) * inputs.multiplier("obesity")[:, None]
    inputs.notes.assumed(
        "body mass", "Obesity is the share above 30 on a normal curve of BMI, which understates it."
    )
    admissions = exposures.wasting.admissions * forecast.population[..., CHILDREN].sum(axis=(1, 2))
    cost = inputs.assumptions.nutrition.cost_per_admission
    if cost is None:
        inputs.lacks("severe wasting", "the assumption nutrition.cost_per_admission", "treatment has no cost")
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
        "income": inputs.income,
        "schooling": inputs.schooling,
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


def _linkages(forecast: Forecast, burdens: dict[str, Array]) -> dict[str, Array]:
    """The columns of the linkages table, each by year."""
    inputs, settings = forecast.inputs, forecast.inputs.assumptions.linkages
    by_sex = survival.life_expectancy(forecast.rates.sum(axis=-1))[..., 0]
    expectancy = by_sex.mean(axis=1)
    workers = forecast.population[..., WORKING_AGE].sum(axis=(1, 2))
    stunted = _stunting(forecast)
    columns = {
        "total_fertility": forecast.total_fertility,
        "working_age_population": workers,
        "adult_stunting_pct": 100 * stunted,
        "productivity_from_stunting": linkages.stunting_productivity(
            stunted, inputs.income_thousands, settings.stunting_elasticity
        ),
        "developed_savings_weight": linkages.developed_savings_weight(expectancy),
        "foreign_investment_factor": linkages.foreign_investment_factor(
            expectancy, settings.foreign_investment_per_life_year
        ),
    }
    if forecast.linked_fertility is not None:
        columns["fertility_from_infant_mortality"] = forecast.linked_fertility
    if typical := inputs.coefficients.typical.get("life_expectancy"):
        surplus = expectancy - typical.at(inputs.income)
        columns["life_expectancy_surplus"] = surplus - surplus[0]
    if settings.disability:
        per_worker = divide(burdens["yld"][:, :, WORKING_AGE].sum(axis=(1, 2, 3)), workers, otherwise=0)
        excess = per_worker - settings.disability.expected_yld_per_worker
        columns["productivity_from_disability"] = settings.disability.elasticity * excess
    else:
        inputs.lacks("productivity", "the assumption linkages.disability", "there is no term for disability")
    return columns


def _stunting(forecast: Forecast) -> Array:
    """The share of adults who are stunted, by year. They were children at the income of a generation ago."""
    inputs, exposures = forecast.inputs, forecast.trends.exposures
    settings = inputs.assumptions.linkages
    income = required_series(
        inputs.drivers.world, "gdp", inputs.code, INCOME, inputs.years[0], inputs.years[0]
    )
    childhood = max(inputs.years[0] - settings.stunting_years, income.years[0])
    inputs.notes.assumed(
        "productivity", f"Stunting starts from {childhood:g}'s income; its curve gives the expected level."
    )
    income_thousands = (
        income.at(np.array([childhood, inputs.years[0]])) * inputs.assumptions.dollars_2005_per_dollar / 1000
    )
    then, now = linkages.expected_undernutrition(income_thousands)
    undernourished = exposures.underweight.full + settings.wasting_to_stunting * exposures.wasting.paths.full
    return linkages.stunting_path(
        then - now + exposures.underweight.full[0], undernourished, settings.stunting_years
    )
