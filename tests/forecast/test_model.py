"""Whole forecasts of the synthetic country."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast import run_forecast
from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES, CHILDREN, GROUP1, MALE, divide
from vivarium_blame.forecast.coefficients import read_coefficients
from vivarium_blame.forecast.data.tables import INCOME, MORTALITY_COLUMNS, POPULATION_COLUMNS
from vivarium_blame.forecast.example import example_tables
from vivarium_blame.forecast.outputs.results import tabulate
from vivarium_blame.forecast.risks import body_mass
from vivarium_blame.forecast.settings import DISABLING, RISKS, Assumptions

LUNGS = {"respiratory_infections", "chronic_respiratory"}
SMOKING = {"malignant_neoplasms", "cardiovascular", "chronic_respiratory"}
DISABILITY = {"yld_per_yll": dict.fromkeys(DISABLING, 0.5), "mental_health_yld_per_person": 0.02}


def changed(forecast, baseline):
    return {cause for cause in CAUSES if (forecast.rates != baseline.rates)[..., CAUSE[cause]].any()}


def relative(rates, others):
    return divide(rates, others, otherwise=1)


def notes(forecast, kind):
    return " ".join(note.note for note in forecast.inputs.notes if note.kind == kind)


def test_base_year_causes_sum_to_the_mortality_table(baseline, example_country):
    table = pd.read_csv(example_country / "mortality.csv")[MORTALITY_COLUMNS]
    assert baseline.rates[0].sum(axis=-1) == approx(table.to_numpy(), rel=1e-12)


@pytest.mark.parametrize(
    ("scenario", "reached", "sign"),
    [
        ({"multiply": {"indoor_smoke": 0.5}}, LUNGS, -1),
        ({"multiply": {"solid_fuel": 0}}, LUNGS, -1),
        ({"multiply": {"particulates": 0.5}}, {*LUNGS, "cardiovascular"}, -1),
        ({"multiply": {"smoking": 0}}, SMOKING, -1),
        ({"multiply": {"body_mass": 1.05}}, {"diabetes", "cardiovascular"}, 1),
        ({"multiply": {"underweight": 0}}, {*GROUP1}, -1),
        ({"multiply": {"unimproved_water": 0.2}}, {*GROUP1}, -1),
        ({"multiply": {"hiv_prevalence": 2, "aids_death_rate": 1.1}}, {"hiv_aids"}, 1),
        ({"multiply": {"vehicles": 0.5, "deaths_per_vehicle": 0.9}}, {"road_traffic"}, -1),
        ({"multiply": {"health_spending": 2}}, {*CAUSES} - {"hiv_aids"}, -1),
        ({"extra_wasting_admissions_pct": 50}, {*GROUP1}, -1),
        ({"mortality": {"child_infections": 0.5}}, {*GROUP1, "hiv_aids"}, -1),
        ({"mortality": {"digestive": 0}}, {"digestive"}, -1),
        ({"hold": ["solid_fuel"]}, LUNGS, 1),
        ({"hold": ["water", "sanitation"]}, {*GROUP1}, 1),
        ({"targets": {"solid_fuel": {"standard_errors": 2, "year": 2020}}}, LUNGS, -1),
        ({"targets": {"improved_sanitation": {"share_pct": 100, "year": 2020}}}, {*GROUP1}, -1),
    ],
)
def test_a_scenario_moves_only_what_it_reaches(project, baseline, scenario, reached, sign):
    forecast = project(scenario)
    assert changed(forecast, baseline) == reached
    assert (sign * (forecast.rates - baseline.rates) >= -1e-15).all()
    assert forecast.rates[0] == approx(baseline.rates[0], rel=1e-12)
    assert not notes(forecast, "warning")


def test_stoves_act_by_the_ratio_of_mean_risks(project, baseline):
    ratio = relative(project({"multiply": {"indoor_smoke": 0.5}}).rates, baseline.rates)[10]
    users = baseline.trends.exposures.solid_fuel.full[10]
    child, woman, man = ((1 + (risk - 1) * users / 2) / (1 + (risk - 1) * users) for risk in (2.3, 3.2, 1.8))
    assert ratio[0, :, CAUSE["respiratory_infections"]] == approx(np.where(CHILDREN, child, 1))
    assert ratio[..., CAUSE["chronic_respiratory"]] == approx(np.where(AGES >= 30, [[woman], [man]], 1))


def test_two_risks_multiply(project, baseline):
    one, other, both = (
        relative(project({"multiply": dict.fromkeys(names, 0.5)}).rates, baseline.rates)
        for names in (["solid_fuel"], ["particulates"], ["solid_fuel", "particulates"])
    )
    assert np.allclose(both, one * other, rtol=1e-12)


def test_a_ramp_starts_in_its_year(project, baseline):
    rates = project({"mortality": {"all_causes": {"scale": 0.6, "start_year": 2013, "ramp_years": 4}}}).rates
    assert relative(rates, baseline.rates)[:8, 0, 5, 0] == approx([1, 1, 1, 0.9, 0.8, 0.7, 0.6, 0.6])


def test_a_target_is_met_and_never_makes_things_worse(project, baseline):
    targets = {
        "unimproved_water": {"share_pct": 2, "year": 2020},
        "solid_fuel": {"share_pct": 90, "year": 2020},
    }
    forecast = project({"targets": targets})
    ladder = forecast.trends.exposures.water.full
    assert (ladder[10, 0], ladder.sum(axis=1)) == (approx(0.02), approx(1))
    assert (forecast.trends.exposures.solid_fuel.full == baseline.trends.exposures.solid_fuel.full).all()
    assert notes(forecast, "warning").startswith("targets.solid_fuel changes no death rate")


def test_causes_follow_their_equations(project):
    forecast = project(
        {"hold": ["smoking_impact"]}, preset="paper", risks_off=RISKS, repair_age_pattern=False
    )
    inputs, at = forecast.inputs, AGES.tolist().index(60)
    trend = dict(zip(CAUSES, relative(forecast.rates[-1], forecast.rates[0])[MALE, at], strict=True))
    income, schooling = np.log(inputs.income[[0, -1]]), np.log(inputs.schooling[[0, -1]])
    moves = np.array([*np.diff([income, income**2, schooling])[:, 0], 50])
    risk = body_mass.diabetes_relative_risk(forecast.trends.exposures.body_mass.full)[:, MALE, at]
    assert trend["cardiovascular"] == approx(np.exp(moves @ [2.077141, -0.11296, 0.055058, -0.01443]))
    assert trend["digestive"] == approx(
        np.exp(moves @ inputs.coefficients.high_income.terms[MALE, 5, 3, 1:5])
    )
    assert trend["chronic_respiratory"] == approx(trend["other_group2"] ** 0.75)
    assert trend["diabetes"] == approx(trend["other_group2"] ** 0.75 * risk[-1] / risk[0])
    assert trend["mental_health"] == approx(1)
    road_deaths = forecast.trends.by_cause[-1, 0, at, CAUSE["road_traffic"]]
    assert road_deaths == approx(np.cbrt(forecast.trends.vehicles[-1] / 35) * 0.99**50)


@pytest.mark.parametrize(
    "assumptions",
    [
        {"technology": {"base": 0.5}},
        {"dollars_2005_per_dollar": 0.7},
        {"smoking": {"method": "basic"}},
        {"preset": "paper"},
        {"all_cause_level": "sum_of_causes"},
        {"recent_trend": {"fade": 0.5}},
        {"hiv": {"method": "paper"}},
        {"particulates": {"floor": 35}},
        {"particulates": {"follow_health_spending": True}},
        {"smoking": {"impact_elasticity": 1}},
        {"hiv": {"peak_year": 2020}},
        {"ventilation": 0.2},
        {"nutrition": {"relative_risks": "olofin"}},
        {"nutrition": {"wasting_drives_mortality": True}},
        {"convergence": {"scaling_above_one": 20}},
        {"convergence": {"normalisation_above_one": 20}},
    ],
    ids=str,
)
def test_an_assumption_changes_the_future_but_not_the_base_year(project, baseline, assumptions):
    rates = project(**assumptions).rates
    assert np.allclose(rates[0], baseline.rates[0], rtol=1e-10)
    assert not np.allclose(rates[20], baseline.rates[20], rtol=1e-3)


def test_the_2002_method_weakens_schooling_in_a_poor_country(project):
    poor = {"dollars_2005_per_dollar": 0.1, "last_year": 2020}
    rates = [
        project(technology={"method": name, "low_income": 1}, **poor).rates for name in ("gbd2002", "uniform")
    ]
    assert rates[0][-1, 0, 0].sum() > rates[1][-1, 0, 0].sum()


def test_wasting_moves_deaths_only_when_switched_on(project, baseline):
    scenario, switch = {"multiply": {"severe_wasting": 0.5}}, {"wasting_drives_mortality": True}
    assert "multiply.severe_wasting changes no death rate" in notes(project(scenario), "warning")
    assert changed(project(scenario, nutrition=switch), project(nutrition=switch)) == {*GROUP1}


def test_treatment_cuts_wasting_and_has_a_cost(project, baseline):
    forecast = project({"extra_wasting_admissions_pct": 50}, nutrition={"cost_per_admission": 200})
    before, after = (tabulate(each)["exposures"].iloc[10] for each in (baseline, forecast))
    assert after["severe_wasting_pct"] == approx(before["severe_wasting_pct"] * (1 - 0.5 * 0.703))
    assert after["severe_wasting_incidence_pct"] == approx(1.6 * before["severe_wasting_pct"])
    cases = after["severe_wasting_incidence_pct"] / 100 * forecast.population[10, :, :2].sum()
    assert after["wasting_treatment_cost"] == approx(200 * 0.5 * cases)


def test_tobacco_control(project, baseline):
    scenario = {"multiply": {"tobacco_control": 4}}
    forecast = project(scenario, smoking={"tobacco_control": {"score": 50, "elasticity": -1}})
    assert forecast.trends.exposures.smoking.current[1:] == approx(
        baseline.trends.exposures.smoking.current[1:] / 2
    )
    with pytest.raises(BlameError, match=r"needs the assumption smoking\.tobacco_control"):
        project(scenario)


def test_a_pathway_gives_growth_but_not_level(project, baseline, edited):
    pathway = pd.DataFrame({"iso3": "XSY", "year": [2020, 2100], "ssp3": [100, 100 * 1.01**80]})
    income = project(data=edited(gdp_ssp=lambda _: pathway), income="ssp3").inputs.income
    assert income[:11] == approx(baseline.inputs.income[:11])
    assert income[11:] / income[10:-1] == approx(1.01)


def test_a_collapse_of_income_is_held_at_the_edge_of_the_fit(project, edited):
    data = edited(gdp=lambda table: table.assign(**{INCOME: np.where(table["year"] > 2010, 150, 3717)}))
    trend = project(data=data).trends.by_cause
    assert trend[5, ..., CAUSE["digestive"]].max() < 1.2


def test_a_vanishing_epidemic_is_no_floating_point_error(project):
    with np.errstate(all="raise"):
        tables = tabulate(project(hiv={"treatment_gain_pct": 99.99}, last_year=2100))
    assert tables["deaths"].query("cause == 'hiv_aids' and year == 2100")["rate"].max() == 0


def test_without_drivers_it_runs_and_says_what_is_missing(project, edited):
    data = edited(drivers=None)
    forecast = project(data=data)
    assert np.isfinite(forecast.rates).all()
    assert all(name in notes(forecast, "switched off") for name in ("calories_kcal", "smoking_daily_f_pct"))
    assert "Without clean_cooking_pct" in notes(forecast, "assumed")
    assert "hiv_prevalence_pct" not in tabulate(forecast)["exposures"]
    with pytest.raises(BlameError, match="multiplies smoking, which for XSY needs smoking_daily_f_pct"):
        project({"multiply": {"smoking": 0.5}}, data=data)


def test_a_held_driver_is_noted(project, edited):
    forecast = project(data=edited(drivers=lambda table: table[table["year"] <= 2010]))
    assert "calories_kcal stays at its 2010 value, 2400." in notes(forecast, "assumed")


def test_a_disaster_is_not_carried_forward(project, baseline, edited):
    def earthquake(table):
        return table.assign(memo_disaster=500, other_unintentional=table["other_unintentional"] + 500)

    forecast = project(data=edited(deaths=earthquake))
    assert np.allclose(forecast.rates, baseline.rates, rtol=1e-9)
    assert "Conflict and disaster" in notes(forecast, "warning")


def test_without_ratios_there_is_no_yld(baseline):
    tables = tabulate(baseline)
    assert not {"yld", "daly"} & {*tables["burden"], *tables["summary"]}
    assert tables["assumptions"]["note"].str.contains("no morbidity, YLD or DALY").any()


def test_burden(project):
    linkages = {"disability": {"elasticity": -0.1, "expected_yld_per_worker": 0.05}}
    forecast = project(disability=DISABILITY, linkages=linkages)
    tables = tabulate(forecast)
    burden, first = tables["burden"], tables["summary"].iloc[:2].sum()
    start = burden[(burden["year"] == 2010) & (burden["cause"] != "mental_health")]
    assert np.allclose(start["yld_age_weighted"], 0.5 * start["yll_age_weighted"])
    assert np.allclose(burden["daly"], burden["yll"] + burden["yld"])
    assert np.allclose(
        burden.loc[burden["cause"] == "mental_health", "yld"], 0.02 * forecast.population.ravel()
    )
    standard, at = forecast.inputs.coefficients.standard_life_expectancy, AGES.tolist().index(60)
    years = (burden["yll"] / tables["deaths"]["deaths"])[burden["age"] == 60]
    assert np.allclose(years, standard[at : at + 2].mean())
    linked = tables["linkages"].iloc[0]
    per_worker = first["working_age_yld"] / linked["working_age_population"]
    assert linked["productivity_from_disability"] == approx(-0.1 * (per_worker - 0.05))


def test_morbidity_reaches_its_target(project):
    forecast = project(disability=DISABILITY | {"morbidity_target": 0.5, "years_to_morbidity_target": 10})
    morbidity = tabulate(forecast)["burden"].groupby("year")["morbidity"].sum()
    assert morbidity[[2020, 2060]].tolist() == approx([morbidity[2010] / 2] * 2)


def test_saving_infants_lowers_births_when_fertility_is_linked(project):
    linked = {"fertility_follows_infant_mortality": True}
    before, after = (
        project(each, linkages=linked) for each in (None, {"mortality": {"child_infections": 0.5}})
    )
    assert before.total_fertility[0] == after.total_fertility[0] == approx(3.275)
    assert after.births[5].sum() < before.births[5].sum()


def test_mortality_trends_repeat_the_rates(baseline):
    tables = tabulate(baseline)
    trends = tables["mortality_trends"]
    assert list(trends) == ["cause", "sex", "age_start", "age_end", "year", "rate", "notice"]
    assert trends["age_end"].unique().tolist() == [1, *range(5, 101, 5), 125]
    wide = trends.set_index(["year", "sex", "age_start", "cause"])["rate"].unstack()
    assert (wide[list(CAUSES)].to_numpy().ravel() == tables["deaths"]["rate"]).all()
    assert np.allclose(wide["all_causes"], tables["population"]["mortality_rate"])


def test_births_are_the_fertility_tables_births_to_the_women_alive(baseline):
    births = tabulate(baseline)["births"]
    # The base year lies halfway between the first two periods.
    vital = example_tables()["fertility_migration"].head(2).mean(numeric_only=True)
    assert list(births) == ["sex", "year", "births"] and len(births) == 2 * 51
    first = births[births["year"] == 2010].set_index("sex")["births"]
    women = example_tables()["population"].set_index("sex").loc["F"]
    expected = sum(
        1000 * women[f"age_{age}"] * vital["tfr"] * vital[f"pct_asfr_{age}"] / 100 / 5
        for age in range(15, 50, 5)
    )
    assert first.sum() == approx(expected)
    assert first["male"] / first["female"] == approx(vital["sex_ratio_at_birth"])


def test_cleaning_air_below_the_floor_does_nothing(project, edited):
    data = edited(drivers=lambda table: table.assign(pm25_ugm3=[np.nan, 7, np.nan]))
    before, after = (project(each, data=data) for each in (None, {"multiply": {"particulates": 0}}))
    ratio = relative(after.rates, before.rates)[:, MALE, -1, CAUSE["cardiovascular"]]
    assert ratio[1] == approx((6 / (before.trends.exposures.particulates.full[1] + 1)) ** 0.1161)
    assert before.trends.exposures.particulates.full[-1] < 5 and ratio[-1] == 1


def test_health_spending_cleans_the_air_only_in_the_paper(project):
    def cut(**assumptions):
        before, after = (
            project(each, **assumptions) for each in (None, {"multiply": {"health_spending": 2}})
        )
        return after.trends.exposures.particulates.full[1] / before.trends.exposures.particulates.full[1]

    assert cut() == 1
    assert cut(preset="paper") == approx(np.exp(-0.14 * (1.8 + 3.2 / 90)))


def test_the_papers_preset_gives_the_first_releases_forecast(example_country, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "stored/1.zip", tmp_path)
    record = json.loads((tmp_path / "forecast_scenario/forecast.json").read_text())
    then = pd.read_csv(tmp_path / "forecast_scenario/deaths.csv")
    for assumptions, coefficients in (({}, None), (record["assumptions"], tmp_path / "coefficients.json")):
        tables = run_forecast(
            example_country,
            "XSY",
            2010,
            record["last_year"],
            scenario=record["scenario"],
            assumptions=assumptions | {"preset": "paper"},
            coefficients=coefficients,
        )
        pd.testing.assert_frame_equal(tables["deaths"], then, rtol=1e-9, atol=0)
        assert tables["mortality_trends"]["notice"][0].startswith("For non-commercial use only")


def test_coefficients_without_the_newer_parts_run_and_say_what_is_missing(project):
    older = read_coefficients().model_copy(update=dict.fromkeys(["common_trend", "least_decline", "errors"]))
    forecast = project(coefficients=older)
    plain = project(all_cause_level="sum_of_causes", recent_trend={"own_weight": 0, "common_weight": 0})
    assert np.array_equal(forecast.rates, plain.rates)
    assert "intervals" not in tabulate(forecast)
    assert "no least decline" in notes(forecast, "warning")
    assert all(part in notes(forecast, "switched off") for part in ("common trend", "no intervals"))


@pytest.mark.parametrize(
    ("given", "section", "method"),
    [
        ({"smoking": {"impact_elasticity": 1}}, "smoking", "basic"),
        ({"smoking": {"male_curve": [30, 0, 0]}}, "smoking", "basic"),
        ({"smoking": {"immediate_effect": 1}}, "smoking", "stages"),
        ({"technology": {"low_income": 0.5}}, "technology", "gbd2004"),
        ({"preset": "paper", "hiv": {"peak_year": 2015}}, "hiv", "paper"),
        ({"preset": "paper", "smoking": {"method": "stages"}}, "smoking", "stages"),
    ],
)
def test_the_method_is_the_one_that_the_settings_belong_to(given, section, method):
    assert getattr(Assumptions.model_validate(given), section).method == method


@pytest.mark.parametrize(
    ("given", "unused"),
    [
        ({"smoking": {"method": "stages", "impact_elasticity": 1}}, "smoking.impact_elasticity"),
        ({"preset": "paper", "smoking": {"stages": {"fall_multiplier": 2}}}, "smoking.stages"),
        ({"technology": {"method": "uniform", "low_income": 0.5}}, "technology.low_income"),
    ],
)
def test_a_setting_that_its_method_does_not_read_is_warned_of(project, given, unused):
    assert f"{unused} has no effect" in notes(project(last_year=2012, **given), "warning")


@pytest.mark.parametrize("preset", ["recommended", "paper"])
def test_a_record_of_every_setting_has_none_unused(preset):
    assert not [*Assumptions.model_validate(Assumptions(preset=preset).model_dump()).unused()]


def test_a_base_year_between_censuses_gets_an_interpolated_population(project, baseline, edited):
    def censuses(table):
        counts = table[POPULATION_COLUMNS]
        return pd.concat(
            table.assign(year=year, **(counts * by)) for year, by in ((2008, 0.96), (2013, 1.06))
        )

    forecast = project(data=edited(population=censuses))
    assert forecast.population[0] == approx(baseline.population[0])
    assert "population lies on a straight line" in notes(forecast, "assumed")
