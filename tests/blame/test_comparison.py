import pandas as pd
import pytest

from vivarium_blame.blame.comparison import compare


def compared(
    microsim, closed_form, *, simulants=500, rows=1, unmeasured=(), error=10.0, largest=1.0, **known
):
    """The first row of a comparison in which any others agree."""
    labels = pd.DataFrame({"disease": [f"disease {n}" for n in range(rows)]})
    labels = labels.assign(measure="halys", horizon=20, discounted=False)
    counted = labels.assign(
        value=1000.0, variance=error**2, simulants=simulants, largest_contribution=largest
    )
    solved = labels.assign(value=1000.0, interaction=0.0)
    counted.loc[0, "value"], solved.loc[0, "value"] = microsim, closed_form
    return compare(counted, solved.assign(**known), unmeasured).iloc[0]


@pytest.mark.parametrize(
    ("microsim", "options", "expected"),
    [
        (1035, {}, "agrees"),
        (1040, {}, "disagrees"),
        (1040, {"rows": 100}, "agrees"),
        (1100, {"within_year": 90}, "within-year terms"),
        (900, {"within_year": 90}, "disagrees"),
        (1100, {"sharing": 90}, "interaction"),
        (1000, {"sharing": 90}, "disagrees"),
        (800, {"dependence": -190}, "agrees"),
        (1000, {"dependence": -190}, "disagrees"),
        (1100, {"error": 100}, "too few simulants"),
        (3000, {"error": 100}, "disagrees"),
        (1100, {"unmeasured": ["A component was added."]}, "structural"),
        (1010, {"unmeasured": ["A component was added."]}, "agrees"),
    ],
)
def test_each_difference_gets_the_first_verdict_that_covers_it(microsim, options, expected):
    assert compared(microsim, 1000, **options)["verdict"] == expected


def test_a_gap_of_the_detectable_size_shows_nine_times_in_ten():
    detectable = compared(1000, 1000)["detectable"]
    unlucky = 1000 + detectable - 1.28 * 10  # The tenth percentile of the results, given such a gap.
    assert compared(unlucky + 1, 1000)["verdict"] == "disagrees"
    assert compared(unlucky - 1, 1000)["verdict"] == "agrees"


def test_a_zero_in_one_engine_alone_is_judged_by_the_events_that_were_expected():
    nobody = {"error": 0, "simulants": 0, "largest": 50}
    assert compared(0, 0, **nobody)["verdict"] == "both zero"
    assert compared(0, 87, **nobody)["verdict"] == "too few simulants"
    assert compared(0, 12_537, **nobody)["verdict"] == "disagrees"


def test_a_chance_shortfall_of_events_is_judged_by_the_error_that_was_expected():
    assert compared(660, 1000, error=100)["verdict"] != "disagrees"
    assert compared(1340, 1000, error=100)["verdict"] == "disagrees"


@pytest.mark.parametrize(
    ("net", "direct", "expected"),
    [(-500, -900, "defined differently"), (-500, -550, "disagrees"), (-50_000, -90_000, "disagrees")],
)
def test_direct_deaths_may_differ_only_by_deaths_that_came_back(net, direct, expected):
    labels = pd.DataFrame(
        {"measure": ["deaths", "direct_deaths"], "disease": "chd", "horizon": 9, "discounted": False}
    )
    counted = labels.assign(value=[net, direct], variance=100.0, simulants=5000, largest_contribution=1.0)
    solved = labels.assign(value=[-500, -700], interaction=0.0)
    assert compare(counted, solved)["verdict"][1] == expected
