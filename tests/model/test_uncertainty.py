import numpy as np
import pandas as pd
import pytest

from tests import toy
from vivarium_blame.errors import BlameError
from vivarium_blame.model.draws.uncertainty import Spread

DRAWS = 4000
LOGNORMAL = {"distribution": "lognormal", "sd": 0.2}
DECLARED = {"chd": {"incidence": LOGNORMAL, "cost_death": LOGNORMAL}, "smoking": {"cancer": LOGNORMAL}}


def drawn(path, draw, changes=None, uncertainty=DECLARED):
    return toy.model(path, changes, input_data={"input_draw_number": draw}, uncertainty=uncertainty)


def check_moments(spread, sd, correlation):
    samples = np.array([spread.sample(draw, "chd.incidence", 3)[0] for draw in range(DRAWS)])
    toy.assert_within(samples.mean(0), 1, sd / DRAWS**0.5)
    toy.assert_within(samples.std(0), sd, sd / (2 * DRAWS) ** 0.5 * 1.1)
    toy.assert_within(np.corrcoef(samples.T)[0, 1:], correlation ** np.array([1, 2]), DRAWS**-0.5)


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "uniform"])
def test_multipliers_have_mean_one_their_sd_and_their_correlation_across_ages(distribution):
    check_moments(Spread(distribution=distribution, sd=0.1, age_correlation=0.7), 0.1, 0.7)


@pytest.mark.parametrize("wrong", [{"sd": 0.11}, {"age_correlation": 0.6}])
def test_the_check_of_moments_sees_a_planted_bias(wrong):
    with pytest.raises(AssertionError):
        check_moments(
            Spread(**{"distribution": "normal", "sd": 0.1, "age_correlation": 0.7} | wrong), 0.1, 0.7
        )


def test_no_draw_means_the_central_values(smoking_model):
    central = toy.columns(toy.model(smoking_model).baseline)["chd"]["incidence"]
    np.testing.assert_array_equal(
        toy.columns(drawn(smoking_model, None).baseline)["chd"]["incidence"], central
    )


@pytest.mark.parametrize("draw", [0, 999, 10**12])
def test_a_draw_depends_on_nothing_but_its_number_and_name(smoking_model, draw):
    central = toy.columns(toy.model(smoking_model).baseline)["chd"]
    alone = toy.columns(drawn(smoking_model, draw, uncertainty={"chd": {"incidence": LOGNORMAL}}).baseline)[
        "chd"
    ]
    scenario = toy.columns(drawn(smoking_model, draw, {"chd": {"incidence": 0.5}}).world)["chd"]
    np.testing.assert_allclose(scenario["incidence"], alone["incidence"] / 2)
    moved = [(scenario[name] / central[name])[0, 0] for name in ("incidence", "cost_death")]
    assert len({0.5, 1, *moved, 2 * moved[0]}) == 5


def test_relative_risks_vary_on_the_log_scale_so_one_stays_one(smoking_model):
    risks = (
        drawn(smoking_model, 3).tables.risks["smoking"].relative_risks["cancer", "incidence"].values[0, 0, 60]
    )
    powers = np.log(risks[:4]) / np.log([12, 9.8, 5.4, 2.1])
    assert risks[4] == 1 and powers == pytest.approx(powers[0]) and powers[0] != pytest.approx(1)


def test_a_loss_of_income_may_be_uncertain(toy_model):
    model = drawn(toy_model, 0, uncertainty={"chd": {"income_prevalent": LOGNORMAL}})
    assert -3000 != toy.columns(model.baseline)["chd"]["income_prevalent"][0, 0] < 0


def test_an_effect_size_may_be_uncertain(toy_model):
    changes = {"chd": {"incidence": {"scale": 0.5, "uncertainty": LOGNORMAL}}}
    models = [drawn(toy_model, draw, changes, {}) for draw in (None, 1, 1, 2)]
    scales = [
        (toy.columns(m.world)["chd"]["incidence"] / toy.columns(m.baseline)["chd"]["incidence"])[0, 0]
        for m in models
    ]
    assert scales[0] == 0.5 != scales[1] == scales[2] != scales[3]


def test_both_engines_see_the_same_draw(toy_model):
    wide = {"all_causes": {"mortality": {"distribution": "uniform", "sd": 0.1}}}
    record = toy.record(toy_model, simulants=50_000, input_data={"input_draw_number": 4}, uncertainty=wide)
    toy.check_totals(record, drawn(toy_model, 4, uncertainty=wide))
    with pytest.raises(AssertionError):
        toy.check_totals(record, drawn(toy_model, None, uncertainty=wide))


def test_draw_columns_are_selected_and_a_missing_one_is_refused(tmp_path):
    draws = toy.CELLS.assign(disease="chd", measure="case_fatality", draw_0=0.11, draw_5=0.15)
    path = toy.build(tmp_path, toy.tables() | {"draws": pd.DataFrame(draws)})
    rates = [
        toy.columns(drawn(path, draw, uncertainty={}).baseline)["chd"]["case_fatality"][0, 0]
        for draw in (None, 0, 5)
    ]
    assert rates == [0.1, 0.11, 0.15]
    with pytest.raises(BlameError, match="no draw_1 of chd's case_fatality"):
        drawn(path, 1, uncertainty={})
    with pytest.raises(BlameError, match="already have draws"):
        drawn(path, 0, uncertainty={"chd": {"case_fatality": LOGNORMAL}})


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"chd": {"incidence": {"distribution": "normal", "sd": 0.5}}}, "can be negative"),
        ({"cancer": {"disability": {"distribution": "lognormal", "sd": 1}}}, "impossible disability_weight"),
        (
            {"chd": {"incidence": {"distribution": "gaussian", "sd": 0.1}}},
            "'normal', 'lognormal' or 'uniform'",
        ),
        ({"chd": {"incidence": {"distribution": "normal", "sd": -1}}}, "greater than or equal to 0"),
        ({"smoking": {"dementia": LOGNORMAL}}, "'dementia' cannot be set for smoking"),
    ],
)
def test_a_bad_distribution_is_refused(smoking_model, uncertainty, message):
    with pytest.raises(BlameError, match=message):
        for draw in range(200):
            drawn(smoking_model, draw, uncertainty=uncertainty)
