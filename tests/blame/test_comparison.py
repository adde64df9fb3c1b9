import pandas as pd
import pytest

from vivarium_blame.blame.comparison import compare


def verdict(
    microsim, closed_form, *, disease="chd", measure="halys", moved=500, rows=1, gaps=(), error=10.0, **known
):
    """The verdict on one row, beside its disease's direct deaths and some other diseases that agree."""
    keys = [
        (disease, measure),
        (disease, "direct_deaths"),
        *((f"other {n}", measure) for n in range(rows - 1)),
    ]
    labels = pd.DataFrame(list(dict.fromkeys(keys)), columns=["disease", "measure"]).assign(
        horizon=20, discounted=False
    )
    counted = labels.assign(value=1000.0, variance=error**2, simulants=5000)
    solved = labels.assign(value=1000.0, interaction=0.0, within_year=0.0, overlap=0.0)
    counted.loc[counted["measure"] == "direct_deaths", "simulants"] = moved
    counted.loc[0, "value"] = microsim
    solved.loc[0, ["value", *known]] = [closed_form, *known.values()]
    return compare(counted, solved, gaps)["verdict"][0]


@pytest.mark.parametrize(
    ("microsim", "options", "expected"),
    [
        (1025, {}, "agrees"),
        (1035, {}, "disagrees"),
        (1035, {"rows": 100}, "agrees"),
        (1100, {"within_year": 90}, "within-year terms"),
        (900, {"within_year": 90}, "disagrees"),
        (1100, {"interaction": -50, "overlap": 30}, "interaction"),
        (1100, {"interaction": -50, "overlap": 30, "disease": "total"}, "disagrees"),
        (1100, {"moved": 29}, "too few simulants"),
        (1100, {"gaps": ["Shared exposure."]}, "structural"),
    ],
)
def test_each_difference_gets_the_first_verdict_that_covers_it(microsim, options, expected):
    assert verdict(microsim, 1000, **options) == expected


def test_a_zero_in_one_engine_alone_is_not_agreement():
    assert verdict(0, 0, error=0) == "both zero"
    assert verdict(0, 50, error=0, moved=0) == "too few simulants"


def test_a_chance_shortfall_of_events_is_judged_by_the_error_that_was_expected():
    assert verdict(700, 1000, error=100) == "agrees"
    assert verdict(1300, 1000, error=100) == "disagrees"


@pytest.mark.parametrize(
    ("net", "direct", "expected"),
    [(-500, -900, "defined differently"), (-500, -550, "disagrees"), (-50_000, -90_000, "disagrees")],
)
def test_direct_deaths_may_differ_only_by_deaths_that_came_back(net, direct, expected):
    labels = pd.DataFrame(
        {"measure": ["deaths", "direct_deaths"], "disease": "chd", "horizon": 9, "discounted": False}
    )
    counted = labels.assign(value=[net, direct], variance=100.0, simulants=5000)
    solved = labels.assign(value=[-500, -700], interaction=0.0, within_year=0.0, overlap=0.0)
    assert compare(counted, solved)["verdict"][1] == expected
