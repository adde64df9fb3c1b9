"""Blame shared among the changes of a package."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests import toy, weight
from vivarium_blame.blame import by_change
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.model.checks.remarks import model_notes

PACKAGE = weight.LOSE_ONE | {"chd": {"case_fatality": 0.7}, "flu": {"mortality": 0.5}}
NINE = PACKAGE | {
    "chd": {"case_fatality": 0.7, "incidence": 0.8},
    "cancer": {"incidence": 0.8, "remission": 1.5},
    "diabetes": {"incidence": 0.7, "remission": 3},
    "all_causes": {"mortality": 0.95},
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return weight.build(tmp_path_factory.mktemp("weight"), smoking=True)


def estimate(path, changes, **overrides):
    return estimate_closed_form(toy.model(path, changes, **overrides))


def assert_adds_up_both_ways(found):
    parts = np.array(list(found.by_change.values()))
    assert_allclose(parts.sum(0), found.sums["value"], rtol=1e-9, atol=1e-9)
    assert_allclose(parts[..., :-1].sum(-1), parts[..., -1], rtol=1e-9, atol=1e-9)
    assert not parts[..., found.diseases.index("dementia")].any()


def test_each_gets_what_it_adds_in_separate_runs_over_all_orders(path):
    @cache
    def worth(targets):
        return estimate(path, {it: PACKAGE[it] for it in targets}, blame={"by_change": False}).sums["value"]

    found, orders = estimate(path, PACKAGE), list(permutations(PACKAGE))
    assert list(found.by_change) == ["bmi.exposure", "chd.case_fatality", "flu.mortality"]
    for target, part in zip(PACKAGE, found.by_change.values(), strict=True):
        before = [frozenset(order[: order.index(target)]) for order in orders]
        assert_allclose(part, np.mean([worth(it | {target}) - worth(it) for it in before], 0), atol=1e-7)
    assert_adds_up_both_ways(found)


@pytest.mark.parametrize("method", ["stable", "literal"])
def test_a_cost_has_a_row_of_its_own_and_an_idle_change_gets_zero(path, method):
    uncertain = {"scale": 0.8, "uncertainty": {"distribution": "normal", "sd": 0.1}}
    changes = {"smoking": {"prevalence": uncertain, "cessation": 2}, "cancer": {"incidence": 1}}
    draw = {"input_data": {"input_draw_number": 3}, "blame": {"method": method, "horizons": [4]}}
    found = estimate(path, changes | {"cost": {"per_person": 5}}, **draw)
    assert_adds_up_both_ways(found)
    own = found.diseases.index("intervention")
    assert_allclose(found.by_change["cost"][..., -1], found.sums["value"][..., own])
    assert_allclose(found.by_change["cancer.incidence"], 0, atol=1e-7)


def test_past_eight_changes_the_shares_add_up_and_are_near_the_exact_ones(path, monkeypatch):
    near = estimate(path, NINE)
    monkeypatch.setattr(by_change, "MOST_EXACT", 9)
    exact = estimate(path, NINE)
    assert_adds_up_both_ways(near)
    errors = np.array([near.by_change[name] - part for name, part in exact.by_change.items()])
    largest = np.abs(list(exact.by_change.values())).max((0, -1))
    assert 0 < (np.abs(errors).max((0, -1)) / largest).max() < 0.002, "measured at 0.0011"


@given(st.lists(st.floats(-5, 5, allow_subnormal=False), min_size=2, max_size=6))
def test_the_short_way_is_exact_when_only_pairs_interact(sizes):
    def worth(players):
        total = sum(sizes[player] for player in players)
        return np.array([total + total**2])

    expected = [[size * (1 + sum(sizes))] for size in sizes]
    for method in (by_change.shapley, by_change.nearly_shapley):
        assert_allclose(method(range(len(sizes)), worth), expected, atol=1e-9)


def test_a_large_package_in_draws_is_split_only_when_asked(path):
    draw = {"input_data": {"input_draw_number": 0}}
    model = toy.model(path, NINE, **draw)
    assert estimate_closed_form(model).by_change is None
    assert any("Set blame.by_change to true" in note for note in model_notes(model))
    assert len(estimate(path, NINE, **draw, blame={"by_change": True}).by_change) == 9


def test_changes_that_are_possible_only_together_are_left_blank(path):
    crowding = {"prevalence": {"scale": 3.2, "start_year": 2015}, "cessation": 10}
    found = estimate(path, {"smoking": crowding})
    assert np.isfinite(found.sums["value"]).all() and np.isnan(found.by_change["smoking.cessation"]).all()
