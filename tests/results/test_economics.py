from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import toy
from tests.results.made_up import job, one, without_page
from tests.runner.projects import undrawn
from vivarium_blame import run
from vivarium_blame.results.economics import frontier
from vivarium_blame.results.report.sentences import headline
from vivarium_blame.results.results import summaries_of


def judge(folder, scenarios, willingness_to_pay=100, **others):
    """``scenarios`` holds the HALYs and the cost of each draw, in a run of one year."""
    settings = {"willingness_to_pay": willingness_to_pay}
    pairs = [
        job(
            folder,
            {"a": {"halys": halys, "expenditure": cost, **others}},
            scenario=name,
            draw=n,
            years=1,
            settings=settings,
        )
        for name, draws in scenarios.items()
        for n, (halys, cost) in enumerate(draws)
    ]
    return without_page(pairs, folder / "out")


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=7))
def test_the_frontier_matches_the_definitions(points):
    def standing(halys, cost):
        others = set(points) - {(halys, cost)}
        if any(h >= halys and c <= cost for h, c in others):
            return "dominated"
        mixes = (
            c + Fraction(halys - h, k - h) * (d - c)
            for (h, c), (k, d) in permutations(others, 2)
            if h < halys < k
        )
        return "extendedly dominated" if any(mix < cost for mix in mixes) else "efficient"

    assert frontier(*np.array(points, dtype=float).T)[0] == [standing(*point) for point in points]


def test_a_league_table(tmp_path):
    options = {"a": (10, 100), "b": (8, 150), "c": (12, 400), "d": (20, 600), "twin": (20, 600)}
    table = judge(tmp_path, {name: [point] for name, point in options.items()}).cost_effectiveness.query(
        "discounted"
    )
    assert list(table["frontier"]) == [
        "efficient",
        "dominated",
        "extendedly dominated",
        "efficient",
        "efficient",
    ]
    assert list(table["next_best"]) == ["baseline", "", "", "a", "a"]
    np.testing.assert_array_equal(table["incremental_cost_per_haly"], [10, np.nan, np.nan, 50, 50])
    assert list(table["cost_per_haly"]) == [cost / halys for halys, cost in options.values()]
    assert table[["net_monetary_benefit_lower", "probability_cost_effective"]].isna().all(axis=None)


def test_a_ratio_is_given_only_where_it_means_something(tmp_path):
    expected = {
        (2, -10): ("dominant", np.nan),
        (2, 0): ("dominant", np.nan),
        (0, -10): ("dominant", np.nan),
        (-2, 10): ("dominated", np.nan),
        (0, 10): ("dominated", np.nan),
        (0, 0): ("no change", np.nan),
        (2, 10): ("more health at more cost", 5),
        (-2, -10): ("less health at less cost", 5),
    }
    table = judge(tmp_path, {str(point): [point] for point in expected}).cost_effectiveness
    for point, (verdict, ratio) in expected.items():
        row = one(table, scenario=str(point), discounted=True)
        assert (row.versus_baseline, row.cost_per_haly) == (verdict, pytest.approx(ratio, nan_ok=True))


def test_the_ratio_is_of_means_and_net_benefit_leaves_out_income(tmp_path):
    results = judge(tmp_path, {"sure": [(1, 150), (9, 50)], "unsure": [(-1, 10), (3, 10)]}, income=7)
    sure, unsure = (
        one(results.cost_effectiveness, scenario=name, discounted=False) for name in ("sure", "unsure")
    )
    assert (sure.cost_per_haly, sure.net_monetary_benefit, sure.net_monetary_benefit_with_income) == (
        20,
        400,
        407,
    )
    assert (sure.net_monetary_benefit_lower, sure.net_monetary_benefit_upper) == pytest.approx((-27.5, 827.5))
    assert sure.probability_cost_effective == 0.5
    assert sure.cost_per_haly_lower < 20 < sure.cost_per_haly_upper
    assert unsure.cost_per_haly == 10
    assert np.isnan(unsure.cost_per_haly_lower)


def test_health_and_money_are_discounted_at_their_own_rates(tmp_path):
    settings = {"discount": {"health": 0.25, "money": 0}}
    pairs = [job(tmp_path, {"a": {"halys": 10, "expenditure": 90}}, settings=settings)]
    row = one(without_page(pairs, tmp_path / "out").cost_effectiveness, discounted=True)
    assert row.cost_per_haly == pytest.approx(180 / 18)
    assert np.isnan(row.net_monetary_benefit)


def test_acceptability_compares_options_within_each_draw(tmp_path):
    results = judge(tmp_path, {"cheap": [(1, 51), (1, 11)], "dear": [(2, 202), (2, 102)]})
    curves = results.acceptability.pivot(index="willingness_to_pay", columns="scenario", values="probability")
    assert curves.loc[[0, 20, 60, 100, 200]].to_numpy().tolist() == [
        [1, 0, 0],
        [0.5, 0.5, 0],
        [0, 1, 0],
        [0, 0.5, 0.5],
        [0, 0, 1],
    ]


def test_scenarios_are_ranked_on_the_draws_that_all_have(tmp_path):
    results = judge(tmp_path, {"a": [(1, 10), (1, 10), (100, 0)], "b": [(2, 10), (2, 10)]}, None)
    assert list(results.cost_effectiveness.query("discounted")["frontier"]) == ["dominated", "efficient"]
    assert results.acceptability["willingness_to_pay"].max() == 10
    assert any("different input draws" in warning for warning in results.warnings)


def test_rounding_is_no_gain(tmp_path):
    pairs = [job(tmp_path, {"a": {"halys": 3e-14, "deaths": -1e-14, "expenditure": 50}}, scenario="dear")]
    pairs += [job(tmp_path, {"a": {"halys": 3e-14, "expenditure": -1e-13}}, scenario="idle")]
    results = without_page(pairs, tmp_path / "out")
    rows = results.cost_effectiveness.query("not discounted")
    assert list(rows["versus_baseline"]) == ["dominated", "no change"]
    assert rows[["cost_per_haly", "incremental_cost_per_haly"]].isna().all(axis=None)
    assert not results.by_year.query("measure == 'halys'")["value"].any()
    sentence = headline(summaries_of(results))
    assert (
        "averts 0 deaths, gains 0 HALYs" in sentence and "largest" not in sentence and "best" not in sentence
    )


def test_scenarios_that_differ_only_by_rounding_are_not_told_apart(tmp_path):
    effects = {
        "one": (0.3, 9),
        "same": (0.1 + 0.2, 9 + 1e-13),
        "dearer": (0.3 + 1e-13, 20),
        "twice": (0.6, 18),
    }
    pairs = [
        job(tmp_path, {"a": {"halys": halys, "expenditure": cost}}, scenario=name, draw=draw)
        for name, (halys, cost) in effects.items()
        for draw in (0, 1)
    ]
    results = without_page(pairs, tmp_path / "out")
    for _, rows in results.cost_effectiveness.groupby("discounted"):
        standing = rows.set_index("scenario")["frontier"].to_dict()
        assert standing == dict.fromkeys(effects, "efficient") | {"dearer": "dominated"}
    without_twice = without_page(pairs[:-2], tmp_path / "fewer").acceptability
    assert without_twice.groupby("scenario")["probability"].last()[["one", "same"]].tolist() == [0.5, 0.5]


@pytest.mark.filterwarnings("ignore:The baseline drifts", "ignore:.*smoking changes nothing")
def test_a_risk_of_no_effect_gains_nothing(tmp_path):
    tables = toy.tables(smoking=True)
    tables["relative_risks"]["relative_risk"] = 1.0
    scenario = {"smoking": {"prevalence": 0.7}, "cost": {"per_year": 1000}}
    with undrawn():
        results = run(toy.build(tmp_path, tables), engine="lifetable", configuration=toy.selecting(scenario))
    assert set(results.cost_effectiveness["versus_baseline"]) == {"dominated"}
    assert not results.summary.query("measure != 'expenditure'")["value"].any()
