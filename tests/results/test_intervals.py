from dataclasses import replace

import numpy as np
import pytest

from tests import toy
from tests.results.made_up import PEOPLE, job, one, without_page
from vivarium_blame.results.draws import Draws, add_up
from vivarium_blame.results.intervals import spread, summary
from vivarium_blame.store.record import Record

HALYS = {"disease": "total", "measure": "halys", "discounted": False}


def test_monte_carlo_error_and_parameter_uncertainty_are_told_apart():
    random, draws, repeats = np.random.default_rng(0), 200, 400
    values = 10 + random.normal(0, 3, (draws, repeats)) + (noise := random.normal(0, 4, (draws, repeats)))

    def check(stated_variance):
        found = spread(values, stated_variance, stated_variance)
        variances = found["parameter_sd"] ** 2
        toy.assert_within(variances.mean(), 9, variances.std() / np.sqrt(repeats))
        covered = np.abs(noise.mean(0)) < 1.96 * found["monte_carlo_error"]
        toy.assert_within(covered.mean(), 0.95, np.sqrt(0.95 * 0.05 / repeats))

    check(16)
    with pytest.raises(AssertionError):
        check(14)


def test_a_few_draws_that_agree_by_chance_do_not_hide_their_monte_carlo_error():
    found = spread(np.full((4, 1), 500.0), 400.0**2, 400.0**2)
    assert (found["lower"], found["upper"]) == pytest.approx((500 - 392, 500 + 392), abs=0.01)
    assert found["parameter_sd"] == 0


def test_the_interval_of_a_total_is_taken_within_draws(tmp_path):
    pairs = [job(tmp_path, {"a": {"halys": n}, "b": {"halys": 50 - n}}, draw=n, years=1) for n in range(41)]
    results = without_page(pairs, tmp_path / "out")
    part, total = one(results.summary, **HALYS | {"disease": "a"}), one(results.summary, **HALYS)
    assert (part.value, part.lower, part.upper) == pytest.approx((20, 1, 39))
    assert (total.value, total.lower, total.upper, total.parameter_sd) == (50, 50, 50, 0)
    assert "only 41 input draws" in results.warnings[0]


def test_a_row_that_only_some_jobs_have_is_zero_in_the_others(tmp_path):
    pairs = [
        job(tmp_path, {"a": {"halys": 1}}, draw=0),
        job(tmp_path, {"unmatched": {"halys": 3}, "a": {"halys": 1}}, draw=1),
    ]
    rows = without_page(pairs, tmp_path / "out").summary.query("measure == 'halys' and not discounted")
    assert list(zip(rows["disease"], rows["value"], strict=True)) == [
        ("a", 2),
        ("unmatched", 3),
        ("total", 5),
    ]


def test_life_expectancy_is_by_person_and_undiscounted(tmp_path):
    blame = {"a": {"person_years": 30, "halys": 20}}
    table = without_page(
        [job(tmp_path, blame, settings={"horizons": [1]}, lifetime=(500, 400))], tmp_path / "a"
    ).life_expectancy
    gained = table.pivot(index="over", columns="measure", values="value") * PEOPLE
    assert gained["life_expectancy"].to_dict() == pytest.approx(
        {"lifetime": 500, "2 years": 60, "1 year": 30}
    )
    assert gained["health_adjusted_life_expectancy"].to_dict() == pytest.approx(
        {"lifetime": 400, "2 years": 40, "1 year": 20}
    )
    assert set(without_page([job(tmp_path, blame)], tmp_path / "b").life_expectancy["over"]) == {"2 years"}


def test_age_groups_follow_the_age_in_each_year(tmp_path):
    rows = without_page([job(tmp_path, {"a": {"halys": 4}})], tmp_path / "out").by_age_and_sex.query(
        "value != 0"
    )
    assert rows[["sex", "age_group", "value"]].to_numpy().tolist() == [
        ["female", "25 to 44", 1],
        ["female", "45 to 64", 1],
        ["male", "65 to 84", 6],
    ]


def test_populations_are_summed_within_a_draw(tmp_path):
    pairs = [
        job(tmp_path, {"a": {"halys": n, "income": 1}}, population="north", draw=n, years=1) for n in range(3)
    ]
    pairs += [job(tmp_path, {"b": {"halys": 10 - n}}, population="south", draw=n, years=1) for n in range(3)]
    results = without_page(pairs, tmp_path / "out")
    both = results.summary.query("population == 'all'")
    total = one(both, **HALYS)
    assert (total.value, total.lower, total.upper) == (10, 10, 10)
    assert [one(both, **HALYS | {"disease": name}).value for name in "ab"] == [1, 9]
    assert one(
        results.life_expectancy, population="all", measure="health_adjusted_life_expectancy"
    ).value == 10 / (2 * PEOPLE)
    assert "income" not in set(both["measure"])
    assert any("leaves out income" in warning for warning in results.warnings)
    assert set(results.blame["population"]) == set(results.totals["population"]) == {"north", "south"}


@pytest.mark.parametrize(
    ("south", "reason"),
    [({"draw": 1}, "input draws differ"), ({"draw": 0, "scenario": "other"}, "none for south")],
)
def test_unlike_populations_stand_side_by_side_and_are_not_summed(tmp_path, south, reason):
    pairs = [
        job(tmp_path, {"a": {}}, population="north", draw=0),
        job(tmp_path, {"a": {}}, population="south", **south),
    ]
    results = without_page(pairs, tmp_path / "out")
    assert set(results.summary["population"]) == {"north", "south"}
    assert any("not summed" in warning and reason in warning for warning in results.warnings)


def test_errors_of_populations_add_as_they_share_random_numbers(tmp_path):
    solved = Record.read(job(tmp_path, {"a": {}}).path).closed_form
    parts = []
    for error in (3.0, 4.0):
        estimate = replace(
            solved, engine="microsim", sums=solved.sums | {"variance": solved.sums["value"] + error**2}
        )
        parts.append(Draws("town", "plan", {None: 1}))
        parts[-1].add(estimate, None)
    assert set(summary(add_up(parts))["monte_carlo_error"]) == {7}


def test_each_named_sum_is_combined_by_its_own_rule(tmp_path):
    solved = Record.read(job(tmp_path, {"a": {}}).path).closed_form
    draws = Draws("town", "plan", {0: 2, 1: 1})
    for draw, size, more in [(0, 4, ["newer"]), (0, 8, []), (1, 16, ["newer"])]:
        sums = dict.fromkeys(
            ["value", "any_mean", "simulants", "variance", *more], solved.sums["value"] + size
        )
        draws.add(replace(solved, sums=sums), draw)
    sums = {name: values.max() for name, values in draws.mean.sums.items()}
    assert sums == {"value": 11, "any_mean": 11, "simulants": 28, "variance": 12 / 16 + 16 / 4}
