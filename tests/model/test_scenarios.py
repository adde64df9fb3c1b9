"""Lists of changes and costs, rises in exposure, and warnings about what was probably not meant."""

import numpy as np
import pandas as pd
import pytest

from tests import toy
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.errors import BlameError
from vivarium_blame.model.checks.remarks import model_warnings

BOTH = pd.DataFrame({"sex": ["female", "male"], "age": "40-99"})


@pytest.fixture(scope="module")
def walkers(tmp_path_factory):
    """120,000 people, of whom the fifth who walk most have the least heart disease."""
    rates = {"prevalence": 0.05, "incidence": 0.01, "case_fatality": 0.05, "disability_weight": 0.2}
    walk = pd.DataFrame({"risk": "walk", "category": ["low", "mid", "high"]})
    tables = {
        "population": BOTH.assign(population=60_000, mortality_rate=0.02, yld_rate=0.1),
        "diseases": BOTH.assign(disease="heart", **rates),
        "risks": walk.assign(prevalence=[0.5, 0.3, 0.2]),
        "relative_risks": walk.assign(disease="heart", relative_risk=[1, 0.8, 0.6]),
    }
    return toy.build(tmp_path_factory.mktemp("walkers"), tables)


def total(path, changes, measure="halys"):
    return toy.sums(estimate_closed_form(toy.model(path, changes))).loc["total", measure]


def test_a_rate_takes_a_list_of_changes(walkers):
    by_sex = [{"scale": 0.5, "sex": "male"}, {"scale": 0.8, "sex": "female"}]
    assert total(walkers, {"heart": {"incidence": by_sex}}) == pytest.approx(4662.669, abs=1e-3)
    overlapping = [{"scale": 0.5}, {"scale": 0.8}]
    assert total(walkers, {"heart": {"incidence": overlapping}}) == pytest.approx(
        total(walkers, {"heart": {"incidence": 0.4}})
    )


def test_an_acute_diseases_incidence_scales_all_that_comes_with_its_cases(toy_model):
    halved = {"flu": {"incidence": 0.5, "mortality": 0.8}}
    spelt_out = {"flu": {"mortality": 0.4, "disability": 0.5, "cost_alive": 0.5}}
    assert not any("changes nothing" in text for text in model_warnings(toy.model(toy_model, halved)))
    both = (toy.both_engines(toy_model, changes, simulants=500) for changes in (halved, spelt_out))
    for ours, expected in zip(*both, strict=True):
        assert toy.sums(ours).loc["flu", "halys"] > 0
        pd.testing.assert_frame_equal(toy.sums(ours), toy.sums(expected))


def test_a_small_town_with_no_deaths_at_one_age_gets_its_answer(tmp_path):
    town = {"age": ["0-4", "5-9", "10-39", "40-99"], "population": [800, 840, 5200, 6000]}
    town |= {"mortality_rate": [0.0025, 0, 0.0008, 0.02], "yld_rate": [0.03, 0.03, 0.06, 0.15]}
    rates = {"prevalence": 0.1, "incidence": 0.005, "case_fatality": 1e-5, "disability_weight": 0.04}
    tables = {
        "population": pd.DataFrame(town).assign(sex="both"),
        "diseases": BOTH.assign(age="0-99", disease="asthma", **rates),
    }
    halys = total(toy.build(tmp_path, tables), {"asthma": {"incidence": 0.5}})
    assert halys == pytest.approx(50.37, abs=0.005)


def test_keys_that_only_stock_parts_read_are_noted(walkers):
    plain = toy.record(walkers, simulants=200).notes
    notes = toy.record(
        walkers, simulants=200, stratification={"excluded_categories": {"sex": ["Male"]}}
    ).notes
    assert not any("acts only on" in note for note in plain)
    assert [note.split()[0] for note in notes if note not in plain] == ["stratification.excluded_categories"]


def test_listed_changes_draw_apart_and_leave_the_first_ones_draws_alone(walkers):
    change = {"scale": 0.5, "uncertainty": {"distribution": "lognormal", "sd": 0.2}}
    drawn = {"input_data": {"input_draw_number": 1}}
    one, two = (
        toy.columns(toy.model(walkers, {"heart": {"incidence": changes}}, **drawn).world)["heart"][
            "incidence"
        ][0]
        for changes in (change, [change | {"sex": "female"}, change | {"sex": "male"}])
    )
    assert one[0] == two[0] == one[-1] != two[-1]


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ([{"per_year": 1e6, "end_year": 2012}, {"per_year": 1e5}], 2_000_000),
        ({"per_head": 4}, 480_000),
        ({"per_head": 4, "sex": "male", "ramp_years": 2, "age_end": 41}, 2_000),
        ({"per_head": 1, "age_start": 99}, 2_000 * np.exp(-0.02 * np.arange(10)).sum()),
    ],
)
def test_costs_add_and_each_person_pays_once_on_being_reached(walkers, cost, expected):
    assert total(walkers, {"cost": cost}, "expenditure") == pytest.approx(expected)


def test_simulants_pay_once_each(walkers):
    microsim, _ = toy.both_engines(walkers, {"cost": [{"per_head": 4}, {"per_year": 10}]}, simulants=500)
    assert toy.sums(microsim).loc["intervention", "expenditure"] == pytest.approx(480_100)


@pytest.mark.parametrize(
    ("source", "halys"), [({}, 996.738), ({"from": "low"}, 1227.392), ({"from": "mid"}, 612.846)]
)
def test_a_rise_draws_on_the_category_named_or_on_all(walkers, source, halys):
    changes = {"walk": {"prevalence": {"scale": 2, "category": "high", **source}}}
    assert total(walkers, changes) == pytest.approx(halys, abs=1e-3)
    assert not list(model_warnings(toy.model(walkers, changes)))


def test_several_categories_are_rescaled_in_the_order_written(walkers):
    changes = [
        {"scale": 0.5, "category": "low", "to": "mid"},
        {"scale": 0.8, "category": "mid", "to": "high"},
    ]
    model = toy.model(walkers, {"walk": {"prevalence": changes}})
    assert model.world.risks["walk"].shares[5, 0] == pytest.approx([0.31, 0.25, 0.44])
    assert closed_form(model).blame.any()


def test_prices_in_a_list_multiply(smoking_model):
    doubling = {"start_year": 2011, "prices": [1, 2]}
    assert total(smoking_model, {"smoking": {"price": [doubling, doubling]}}) == pytest.approx(
        total(smoking_model, {"smoking": {"price": doubling | {"prices": [1, 4]}}})
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chd": {"incidence": 20}}, "multiplied by 20. If a percentage was meant, write 0.8 for a fall"),
        ({"smoking": {"prevalence": {"scale": 1.1, "to": "never"}}}, "'to' is not used"),
        ({"chd": {"incidence": [{"scale": 0.5}, {"scale": 0.5, "age_end": 50}]}}, "#2 changes nothing"),
        ({"smoking": {"prevalence": 0.9, "uptake": {"scale": 0, "age_end": 50}}}, "uptake changes nothing"),
        ({"cost": [{"per_year": 1}, {"start_year": 2012}]}, "cost #2 changes nothing"),
    ],
)
def test_what_was_probably_not_meant_is_warned_of(smoking_model, changes, message):
    (warning,) = model_warnings(toy.model(smoking_model, changes))
    assert message in warning


def test_a_label_is_text_that_changes_no_sample(walkers):
    changes, focused = {"heart": {"incidence": 0.5}}, {"sampling": "focused"}
    plain = toy.model(walkers, changes, blame=focused)
    labelled = toy.model(walkers, changes | {"label": "Walk to work"}, blame=focused)
    assert (labelled.scenario.label, labelled.scenario.changes) == ("Walk to work", plain.scenario.changes)
    assert (labelled.digest, labelled.sample_digest) == (plain.digest, plain.sample_digest)
    for label, problem in {2025: "label should be text", "baseline": "a label of its own"}.items():
        with pytest.raises(BlameError, match=problem):
            toy.model(walkers, changes | {"label": label})


def test_a_disease_may_be_called_label(tmp_path):
    tables = toy.tables()
    tables["diseases"] = tables["diseases"].replace({"disease": {"chd": "label"}})
    scenario = toy.model(toy.build(tmp_path, tables), {"label": {"incidence": 0.5}}).scenario
    assert (scenario.label, list(scenario.changes)) == ("", [("label", "incidence")])
