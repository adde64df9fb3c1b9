"""Continuous risks, lags and links between diseases in the life table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

from tests import toy, weight
from tests.weight import LOSE_ONE
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.errors import BlameError
from vivarium_blame.model.checks.remarks import model_warnings

NORMAL = "risk,distribution,mean,sd\nbmi,normal,28,4\n"
PER_FIVE = "risk,disease,relative_risk,per,rate,lag_start,lag_end\n"
ONE_LESS = 2**-0.2
"""What a relative risk of 2 for every 5 units does to a rate when everyone loses one."""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return weight.build(tmp_path_factory.mktemp("weight"), smoking=True)


def plain(folder, responses, **tables):
    tables = {"exposures": NORMAL, "disease_links": None} | tables
    return weight.build(folder, dose_responses=PER_FIVE + responses, **tables)


def multiplier(model, cause, rate="incidence"):
    """By year, for women who start at 60."""
    return (toy.columns(model.world)[cause][rate] / toy.columns(model.baseline)[cause][rate])[:, 0]


def blame(path, changes, **overrides):
    return toy.sums(estimate_closed_form(toy.model(path, changes, **overrides)))


def exposure(**change):
    return {"bmi": {"exposure": change}}


def test_a_shift_is_the_multiplier_that_it_implies_for_every_target_and_for_money(tmp_path):
    model = plain(tmp_path, "bmi,chd,2,5,,,\nbmi,cancer,0.5,5,case_fatality,,\nbmi,flu,2,5,,,\n")
    same = {
        "chd": {"incidence": ONE_LESS},
        "cancer": {"case_fatality": 1 / ONE_LESS},
        "flu": dict.fromkeys(("mortality", "disability", "cost_alive"), ONE_LESS),
    }
    found = blame(model, LOSE_ONE)
    assert found.loc[["chd", "cancer", "flu"], "expenditure"].all() and found.loc["chd", "income"]
    assert_allclose(found, blame(model, same), rtol=1e-9)


def test_an_effect_on_other_causes_leaves_the_diseases_alone(tmp_path):
    model = plain(
        tmp_path,
        "bmi,other_causes,2,5,,,\n",
        disease_links="source,disease,relative_risk\ndiabetes,other_causes,3\n",
    )
    found = blame(model, LOSE_ONE)["halys"]
    assert list(found.index[found != 0]) == ["other_causes", "total"] and found["total"] > 0
    assert blame(model, {"diabetes": {"incidence": 0.5}}).loc["other_causes", "halys"] > 0


@pytest.mark.parametrize(
    ("lag", "felt"),
    [
        (",", [0, 1, 1, 1, 1, 0, 0, 0, 0, 0]),
        ("2,2", [0, 0, 0, 1, 1, 1, 1, 0, 0, 0]),
        ("1,4", [0, 0, 0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25, 0]),
        ("0,19", np.array([0, 1, 2, 3, 4, 4, 4, 4, 4, 4]) / 20),
    ],
)
def test_a_lag_brings_an_effect_in_and_out(tmp_path, lag, felt):
    change = exposure(shift=-1, start_year=2012, end_year=2016)
    found = multiplier(toy.model(plain(tmp_path, f"bmi,chd,2,5,,{lag}\n"), change), "chd")
    assert_allclose(found, 1 + (ONE_LESS - 1) * np.array(felt), rtol=1e-12)


def test_a_lag_takes_an_earlier_change_but_this_years_relative_risk(tmp_path):
    responses = (
        "risk,disease,age,relative_risk,per,lag_start,lag_end\nbmi,chd,60-62,2,5,2,2\nbmi,chd,63+,4,5,2,2\n"
    )
    path = weight.build(tmp_path, exposures=NORMAL, dose_responses=responses)
    found = multiplier(toy.model(path, exposure(shift=-1, age_end=62)), "chd")
    assert_allclose(found[:5], [1, 1, ONE_LESS, ONE_LESS**2, 1], rtol=1e-12)


def test_a_categorical_risk_takes_a_lag_for_each_disease(tmp_path, smoking_model):
    tables = toy.tables(smoking=True)
    tables["relative_risks"].loc[tables["relative_risks"]["disease"] == "chd", ["lag_start", "lag_end"]] = (
        1,
        2,
    )
    change = {"smoking": {"prevalence": 0.5}}
    prompt, lagged = toy.model(smoking_model, change), toy.model(toy.build(tmp_path, tables), change)
    padded = np.r_[1, 1, multiplier(prompt, "chd")]
    assert_allclose(multiplier(lagged, "chd"), (padded[:-2] + padded[1:-1]) / 2)
    assert_array_equal(multiplier(lagged, "cancer"), multiplier(prompt, "cancer"))


def test_exposure_follows_its_years(tmp_path):
    by_year = "risk,year,distribution,mean,sd\nbmi,2011,normal,30,0\nbmi,2013,normal,35,0\n"
    model = toy.model(plain(tmp_path, "bmi,chd,2,5,,,\n", exposures=by_year), exposure(at_most=25))
    assert_allclose(multiplier(model, "chd")[:4], [0.5, 0.5, 0.25, 0.25])


def test_a_ramp_moves_exposure_a_part_of_the_way(tmp_path):
    model = toy.model(plain(tmp_path, "bmi,chd,2,5,,,\n"), exposure(shift=-3, ramp_years=3))
    assert_allclose(multiplier(model, "chd")[:4], ONE_LESS ** np.array([1, 2, 3, 3]))


def test_a_chain_of_links(tmp_path):
    links = "source,disease,rate,relative_risk\nchd,dementia,case_fatality,1.5\ndiabetes,chd,,3\n"
    path = weight.build(tmp_path, disease_links=links)
    model = toy.model(path, {"diabetes": {"incidence": 0.5}})
    for source, target, excess in (("diabetes", ["chd"], 2), ("chd", ["dementia", "case_fatality"], 0.5)):
        before, after = (it.courses[source].mid_year_shares[1, :, 0] for it in (model.baseline, model.world))
        assert (after < before).all()
        assert_allclose(multiplier(model, *target), (1 + after * excess) / (1 + before * excess))
    assert (
        not blame(path, {"diabetes": {"incidence": 0.5}})
        .loc[["cancer", "flu", "other_causes"]]
        .any(axis=None)
    )
    assert not blame(path, {"chd": {"incidence": 0.5}}).loc["diabetes"].any()


def test_effects_leave_the_baseline_as_it_was(path, tmp_path):
    without = weight.build(tmp_path, exposures=None, dose_responses=None, disease_links=None)
    totals = [
        estimate_closed_form(toy.model(it, {"chd": {"incidence": 0.9}})).totals for it in (path, without)
    ]
    assert_array_equal(*totals)


def test_a_change_where_the_response_is_flat_gives_exact_zeros(path):
    found = blame(path, exposure(shift=-1, below=21))
    assert not found.loc[["chd", "diabetes"]].any(axis=None)
    assert found.loc["flu", "halys"] < 0, "its curve rises again at low BMI"


CHANGE = st.fixed_dictionaries(
    {},
    optional={
        "above": st.just(25),
        "sex": st.just("male"),
        "start_year": st.just(2014),
        "ramp_years": st.just(3),
        "age_end": st.just(70),
    },
).flatmap(
    lambda reach: st.sampled_from([{"shift": -2}, {"shift": 1}, {"scale": 0.9}, {"at_most": 27}]).map(
        reach.__or__
    )
)


@settings(max_examples=20)
@given(st.lists(CHANGE, min_size=1, max_size=2), st.floats(0.5, 1.2), st.floats(0.5, 1))
def test_blame_adds_up_and_what_no_path_reaches_gets_zero(path, changes, salt, smoking):
    scenario = {
        "bmi": {"exposure": changes},
        "salt": {"exposure": {"scale": salt}},
        "smoking": {"prevalence": smoking},
    }
    estimate = estimate_closed_form(toy.model(path, scenario, blame={"by_change": False}))
    toy.assert_adds_up(estimate)
    assert not toy.sums(estimate).loc[["dementia", "other_causes"]].any(axis=None)


def test_no_result_depends_on_names_or_order(path, tmp_path):
    names = {"diabetes": "a", "chd": "z", "bmi": "weight", "salt": "b"}
    tables = {name: table.replace(names).iloc[::-1] for name, table in weight.tables(smoking=True).items()}
    changes = LOSE_ONE | {"salt": {"exposure": {"scale": 0.8}}, "diabetes": {"remission": 2}}
    renamed = blame(toy.build(tmp_path, tables), {names[it]: changes[it] for it in reversed(changes)})
    assert_allclose(renamed, blame(path, changes).rename(names).loc[renamed.index], rtol=1e-10)


def test_an_age_of_leaving_does_not_mix_up_the_sexes_dose_responses(tmp_path):
    responses = "risk,disease,sex,relative_risk,per\nbmi,chd,female,1.2,5\nbmi,chd,male,2,5\n"
    path = weight.build(
        tmp_path,
        dose_responses=responses,
        exposures=weight.EXPOSURES.split("salt")[0].replace("lognormal", "normal"),
    )
    model = toy.model(path, LOSE_ONE, population={"untracking_age": 70})
    (by,) = (by for effect, by in model.world.multipliers.items() if effect.source == "bmi")
    assert_allclose(by[0], np.where(model.cohorts.sex, 2, 1.2) ** -0.2)


def test_peoples_own_relative_risks_average_to_the_life_tables(path):
    model = toy.model(path, exposure(scale=0.9, above=25, ramp_years=2))
    before, after = model.baseline.risks["bmi"], model.world.risks["bmi"]
    ranks = (np.arange(20_000) + 0.5) / 20_000
    for effect in model.world.effects_from("bmi"):
        for year, cohort in ((0, 0), (2, 4), (8, 1)):
            own = after.at_scores(effect, (year, np.array([cohort])), ndtri(ranks))
            expected = before.mean_relative_risks([effect])[0] * model.world.multipliers[effect]
            assert own.mean() == pytest.approx(expected[year, cohort], rel=2e-4)


def test_a_distribution_varies_the_log_of_a_relative_risk_and_the_size_of_a_shift(tmp_path):
    spread = {"distribution": "normal", "sd": 0.2}
    links = "source,disease,relative_risk\ndiabetes,dementia,3\n"
    uncertainty = {"bmi": {"chd": spread}, "diabetes": {"dementia": spread}}
    path = plain(tmp_path, "bmi,chd,2,5,,,\n", disease_links=links)
    central = toy.model(path, exposure(shift=-1, uncertainty=spread), uncertainty=uncertainty)
    for draw in (0, 1):
        model = central.at_draw(draw)
        chd, link, shift = (
            model.spreads["bmi", "chd"].sample(draw, name, 80)[0, 0]
            for name in ("bmi.chd", "diabetes.dementia", "intervention.bmi.exposure")
        )
        assert_allclose(multiplier(model, "chd"), ONE_LESS ** (chd * shift))
        assert model.tables.links["diabetes"]["dementia", "incidence"].values[0, 0, 60] == pytest.approx(
            3**link
        )


def test_draws_and_distributions_vary_an_exposure(tmp_path):
    draws = "disease,measure,sex,age,draw_0,draw_1\nbmi,mean,both,60+,20,30\n"
    path = plain(tmp_path, "bmi,chd,2,5,,,\n", draws=draws)
    uncertainty = {"bmi": {"sd": {"distribution": "lognormal", "sd": 0.3}}}
    central, slope = toy.model(path, exposure(scale=0.9), uncertainty=uncertainty), np.log(2) / 5
    for draw, mean in enumerate([20, 30]):
        sd = 4 * central.spreads["bmi", "sd"].sample(draw, "bmi.sd", 80)[0, 0]
        expected = np.exp(-0.1 * slope * mean + (0.9**2 - 1) * (slope * sd) ** 2 / 2)
        assert_allclose(multiplier(central.at_draw(draw), "chd"), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"salt": {"exposure": {"shift": -6}}}, "takes the salt of up to 15% of people below 0"),
        (exposure(shift=-12), "of people below 10, outside its curve for flu"),
        (exposure(shift=25), "of people above 55, outside its curve for flu"),
        (exposure(shift=0), "bmi.exposure changes nothing"),
        (exposure(shift=-1, start_year=2050), "bmi.exposure changes nothing"),
        (exposure(at_most=1000), "bmi changes nothing"),
        (exposure(scale=10), "If a percentage was meant"),
    ],
)
def test_warnings(path, changes, said):
    assert said in " ".join(model_warnings(toy.model(path, changes)))


@pytest.mark.parametrize("salt", [{"shift": -1}, {"scale": 0}, [{"shift": -6}, {"at_least": 0}]])
def test_an_ordinary_change_gets_no_warning(path, salt):
    assert list(model_warnings(toy.model(path, LOSE_ONE | {"salt": {"exposure": salt}}))) == []


def test_a_minimum_confirms_that_a_curve_is_flat(tmp_path):
    curve = "risk,disease,exposure,relative_risk,minimum\nbmi,chd,25,1,25\nbmi,chd,50,3,25\n"
    assert (
        list(model_warnings(toy.model(weight.build(tmp_path, dose_responses=curve), exposure(shift=-3))))
        == []
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (0.9, "does not say what to do"),
        ({}, "give one of shift, scale"),
        ({"shift": -1, "scale": 0.9}, "list them in the order"),
        ({"shift": -1, "above": 30, "below": 20}, "nobody is both above 30 and below 20"),
    ],
)
def test_bad_changes(path, change, said):
    with pytest.raises(BlameError, match=said):
        toy.model(path, {"bmi": {"exposure": change}})


def test_a_relative_risk_with_no_mean_is_refused(tmp_path):
    path = plain(tmp_path, "bmi,chd,2,5,,,\n", exposures="risk,distribution,mean,sd\nbmi,lognormal,27,9\n")
    with pytest.raises(BlameError, match="give it a maximum"):
        blame(path, LOSE_ONE)


def test_a_draw_that_no_lognormal_can_have_is_refused(tmp_path):
    path = weight.build(tmp_path, draws="disease,measure,sex,age,draw_0\nbmi,mean,both,60+,-27\n")
    with pytest.raises(BlameError, match="A draw gives bmi a mean of -27 at ages 60 to"):
        blame(path, LOSE_ONE, input_data={"input_draw_number": 0})
