"""Continuous risks, lags and links between diseases in the microsimulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from vivarium.engine import InteractiveContext

from tests import toy, weight
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.blame.stratified import estimate_stratified
from vivarium_blame.components import ChronicDisease, ContinuousRisk, TableRisk
from vivarium_blame.io.nested import merged
from vivarium_blame.microsim import individual_rates

FOCUSED = {"sampling": "focused"}
SLIMMER = {"bmi": {"exposure": {"shift": -3, "above": 25}}}
EVERYTHING = SLIMMER | {"smoking": {"prevalence": 0.5}, "diabetes": {"remission": 3}}


def tables():
    """BMI raises diabetes, CHD and flu; diabetes raises CHD; smoking's effect on cancer is delayed."""
    found = toy.tables(smoking=True)
    rates = {"prevalence": 0.15, "incidence": 0.03, "remission": 0.02, "case_fatality": 0.01}
    diabetes = toy.CELLS.assign(disease="diabetes", disability_weight=0.1, cost_prevalent=1500, **rates)
    found["diseases"] = pd.concat([found["diseases"], diabetes])
    found["exposures"] = toy.CELLS.assign(risk="bmi", distribution="lognormal", mean=28, sd=4.5)
    found["dose_responses"] = pd.DataFrame(
        [("diabetes", 2.2, 0, 0), ("chd", 1.4, 1, 3), ("flu", 1.3, 0, 0)],
        columns=["disease", "relative_risk", "lag_start", "lag_end"],
    ).assign(risk="bmi", per=5, minimum=21, maximum=45)
    found["disease_links"] = pd.DataFrame(
        {
            "source": "diabetes",
            "disease": "chd",
            "rate": ["incidence", "case_fatality"],
            "relative_risk": [3, 1.5],
        }
    )
    is_cancer = found["relative_risks"]["disease"] == "cancer"
    found["relative_risks"] = found["relative_risks"].assign(lag_start=2 * is_cancer, lag_end=4 * is_cancer)
    return found


@pytest.fixture(scope="module")
def linked_model(tmp_path_factory):
    return toy.build(tmp_path_factory.mktemp("linked"), tables())


def whole_run(comparison):
    rows = comparison.query("not discounted and horizon == horizon.max()")
    return rows.set_index(["disease", "measure"])


def at_sixth_year(path, changes=None, simulants=200_000):
    """A simulation's parts and living people, just after its sixth year has begun."""
    overrides = {"population": {"population_size": simulants}}
    simulation = InteractiveContext(path, configuration=merged(overrides, toy.selecting(changes or {})))
    simulation.take_steps(5)
    parts = simulation.list_components()
    living = parts["base_population"].get_living()
    were_cases = {name: parts[f"disease_model.{name}"].is_case[living] for name in ("chd", "diabetes")}
    simulation.step()
    return parts, living, were_cases


def check_calibration(path):
    parts, living, were_cases = at_sixth_year(path)
    population, inputs = parts["base_population"], toy.columns(toy.model(path).baseline)
    for name, rate, at_risk in [
        ("diabetes", "incidence", ~were_cases["diabetes"]),
        ("chd", "incidence", ~were_cases["chd"]),
        ("chd", "case_fatality", were_cases["chd"]),
    ]:
        people = living[at_risk & population.model.cohorts.present[5, population.cohort[living]]]
        own = parts[f"disease_model.{name}"].get_rate(people, rate)
        relative = own / inputs[name][rate][5, population.cohort[people]]
        toy.assert_within(relative.mean(), 1, relative.sem())


def test_those_at_risk_keep_the_input_rates_in_the_baseline(linked_model):
    check_calibration(linked_model)


def test_the_check_of_calibration_sees_links_left_out_of_it(linked_model, monkeypatch):
    calibrate = individual_rates.calibrate

    def without_links(world, *others, **options):
        effects = tuple(effect for effect in world.effects if effect.source in world.risks)
        return calibrate(replace(world, effects=effects), *others, **options)

    monkeypatch.setattr(individual_rates, "calibrate", without_links)
    with pytest.raises(AssertionError):
        check_calibration(linked_model)


def test_several_continuous_risks_are_calibrated_too(tmp_path):
    found = tables()
    salt = toy.CELLS.assign(risk="salt", distribution="gamma", mean=9, sd=3)
    response = {"risk": "salt", "disease": "chd", "relative_risk": 1.1, "per": 1, "maximum": 20}
    found["exposures"] = pd.concat([found["exposures"], salt])
    found["dose_responses"] = pd.concat([found["dose_responses"], pd.DataFrame([response])])
    check_calibration(toy.build(tmp_path, found))


def test_people_keep_their_rank_and_the_scenario_moves_only_those_it_names(linked_model):
    before, after = (
        parts["risk_factor.bmi"].get_value(pd.RangeIndex(5000))
        for parts, *_ in (at_sixth_year(linked_model, changes, 5000) for changes in (None, SLIMMER))
    )
    toy.assert_within(before.mean(), 28, before.sem())
    np.testing.assert_allclose(after, before.where(before <= 25, before - 3))


@pytest.mark.parametrize(("sampling", "step_size"), [("focused", 365.25), ("proportional", 91)])
def test_the_engines_agree_with_every_kind_of_effect_at_once(linked_model, sampling, step_size):
    options = {"blame": {"sampling": sampling}, "time": {"step_size": step_size}}
    comparison = toy.comparison(linked_model, EVERYTHING, simulants=50_000, **options)
    assert not comparison["verdict"].isin(FAILING).any()
    rows = whole_run(comparison)
    assert set(rows.loc[["dementia", "other_causes"], "verdict"]) == {"both zero"}
    # The agreement is sharp, and would not hold without the dependence.
    total = rows.loc["total", "halys"]
    assert total["verdict"] == "agrees" and total["detectable"] < abs(total["dependence"])


def nobody_is_a_case(self, year):
    return np.zeros_like(self.is_case)


def everyone_is_heavier(self, year):
    return self.exposure.baseline_exposure((year, self.population.cohort), self.score) + 2


def no_lag(self, year):
    return self.state


@pytest.mark.parametrize(
    ("part", "fault", "disease"),
    [
        (ChronicDisease, nobody_is_a_case, "chd"),
        (ContinuousRisk, everyone_is_heavier, "diabetes"),
        (TableRisk, no_lag, "cancer"),
    ],
)
def test_a_fault_planted_in_each_kind_of_effect_is_caught(linked_model, monkeypatch, part, fault, disease):
    monkeypatch.setattr(part, "get_history", fault)
    rows = whole_run(toy.comparison(linked_model, EVERYTHING, simulants=100_000))
    assert rows.loc[(disease, "halys"), "verdict"] == "disagrees"


def test_a_change_reaches_a_disease_through_its_source_and_nothing_else(linked_model):
    for estimate in toy.both_engines(linked_model, {"diabetes": {"incidence": 0.3}}, blame=FOCUSED):
        toy.assert_adds_up(estimate)
        halys = toy.sums(estimate)["halys"]
        assert halys["chd"] > 0 and halys["diabetes"] > 0
        assert not halys[["cancer", "dementia", "flu", "other_causes"]].any()


def test_nothing_changes_before_a_delay_has_passed(linked_model):
    for estimate in toy.both_engines(linked_model, {"smoking": {"prevalence": 0}}, simulants=20_000):
        cancer = estimate.course[estimate.measures.index("deaths"), estimate.diseases.index("cancer")]
        assert not cancer[:2].any() and cancer[2] < 0


def test_starting_cases_by_risk_keep_the_prevalence_and_have_the_relative_risks_as_odds_ratios(linked_model):
    overrides = {"population": {"population_size": 200_000}, "blame": {"starting_cases": "by_risk"}}
    parts = InteractiveContext(linked_model, configuration=overrides).list_components()
    chd, cancer, diabetes = (parts[f"disease_model.{it}"].is_case for it in ("chd", "cancer", "diabetes"))
    for cases, prevalence in ((chd, 0.1), (cancer, 0.02), (diabetes, 0.15)):
        toy.assert_within(cases.mean(), prevalence, np.sqrt(prevalence * (1 - prevalence) / len(cases)))
    smoking = parts["risk_factor.smoking"].get_value(pd.RangeIndex(len(chd)))
    counts = pd.crosstab(smoking, cancer).loc[["never", "current"]].to_numpy()
    odds_ratio = counts[1, 1] * counts[0, 0] / (counts[0, 1] * counts[1, 0])
    toy.assert_within(np.log(odds_ratio), np.log(12), np.sqrt((1 / counts).sum()))
    assert chd[diabetes].mean() > 2 * chd[~diabetes].mean()


def test_the_engines_agree_when_starting_cases_go_by_risk(linked_model):
    options = {"blame": FOCUSED | {"starting_cases": "by_risk"}, "time": {"end": {"year": 2017}}}
    rows = whole_run(toy.comparison(linked_model, EVERYTHING, simulants=50_000, **options))
    assert not rows["verdict"].isin(FAILING).any()
    total = rows.loc["total", "halys"]
    independent = estimate_stratified(toy.model(linked_model, EVERYTHING, time=options["time"]))
    assert (
        abs(toy.sums(independent).loc["total", "halys"] - total["stratified"]) > 4 * total["standard_error"]
    )


def test_the_engines_agree_when_a_mean_relative_risk_rests_on_a_far_tail(tmp_path):
    texts = {
        "exposures": "risk,sex,age,distribution,mean,sd\nalcohol,both,60+,gamma,12,20\n",
        "dose_responses": "risk,disease,relative_risk,per\nalcohol,chd,1.3,10\nalcohol,flu,1.3,10\n",
    }
    path = weight.build(tmp_path, disease_links=None, **texts)
    comparison = toy.comparison(path, {"chd": {"incidence": 0.7}}, simulants=30_000, blame=FOCUSED)
    total = whole_run(comparison).loc["total", "halys"]
    toy.assert_within(total["microsim"], total["stratified"], total["standard_error"])
    assert (
        not comparison["verdict"].isin(FAILING).any() and total["standard_error"] < 0.015 * total["microsim"]
    )
