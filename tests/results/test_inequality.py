"""The indices of inequality, against a small synthetic example worked by hand.

Nobody dies and nobody is older than 1, so those aged 0 live two years and those aged 1 live one. A group's
health-adjusted years are those times 1 less its disability.

    group    aged 0, 1    disability    of which from pain, from gout
    poor     100, 100     0.4           0.2, 0.1
    middle   100, 200     0.2           0.1, 0.1
    rich     400, 100     0.1           0.0, 0.1

The standard population is 600 aged 0 and 400 aged 1, who live 1.6 years each: 0.96, 1.28 and 1.44 of them in
health. The groups' shares are 0.2, 0.3 and 0.5, so their middle ranks are 0.1, 0.35 and 0.75, with a mean of
0.5 and a variance of 0.2 x 0.16 + 0.3 x 0.0225 + 0.5 x 0.0625 = 0.07.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vivarium_blame
from tests import toy
from tests.results.made_up import one
from vivarium_blame.results.inequality import slope_weights

HEALTHY = "health_adjusted_life_expectancy"
GROUPS = {"poor": (100, 100, 0.4, 0.2), "middle": (100, 200, 0.2, 0.1), "rich": (400, 100, 0.1, 0.0)}
SCENARIO = {"pain": {"disability": 0.5}, "gout": {"disability": {"scale": 0, "group": "rich"}}}

pytestmark = pytest.mark.filterwarnings("ignore:rich. .*pain.yld_rate changes nothing")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    people = [(name, "female", age, it[age], 0, it[2]) for name, it in GROUPS.items() for age in (0, 1)]
    acute = [(name, "pain", it[3]) for name, it in GROUPS.items()] + [("", "gout", 0.1)]
    tables = {
        "population": pd.DataFrame(
            people, columns=["group", "sex", "age", "population", "mortality_rate", "yld_rate"]
        ),
        "acute_diseases": pd.DataFrame(acute, columns=["group", "disease", "yld_rate"]).assign(
            sex="female", age="0-1", mortality_rate=0
        ),
    }
    model = toy.build(tmp_path_factory.mktemp("by hand"), tables, groups=list(GROUPS))
    configuration = toy.selecting(SCENARIO) | {"time": {"end": {"year": 2012}}}
    return vivarium_blame.run(model, configuration=configuration, engine="lifetable", workers=1)


@pytest.mark.parametrize(
    ("index", "scenario", "where", "expected"),
    [
        ("level", "baseline", {"group": "poor"}, 0.96),
        ("level", "test", {"group": "poor"}, 1.12),
        ("level", "test", {"group": "middle"}, 1.36),
        ("level", "test", {"group": "rich"}, 1.6),
        ("gap", "baseline", {}, 0.48),
        ("gap", "test", {}, 0.48),
        ("gap_change", "test", {"disease": "pain"}, -0.16),
        ("gap_change", "test", {"disease": "gout"}, 0.16),
        ("gap_change", "test", {"disease": "total"}, 0),
        # 0.2 x -0.4 x 0.96 + 0.3 x -0.15 x 1.28 + 0.5 x 0.25 x 1.44 = 0.0456, over 0.07.
        ("slope", "baseline", {}, 0.0456 / 0.07),
        ("slope", "test", {}, 0.0492 / 0.07),
        ("slope_change", "test", {"disease": "pain"}, -0.0164 / 0.07),
        ("slope_change", "test", {"disease": "gout"}, 0.02 / 0.07),
        ("slope_change", "test", {"disease": "total"}, 0.0036 / 0.07),
        # The line passes through the mean, 1.296, at rank 0.5.
        ("relative", "baseline", {}, (1.296 + 0.0228 / 0.07) / (1.296 - 0.0228 / 0.07)),
    ],
)
def test_the_indices(results, index, scenario, where, expected):
    row = one(results.inequality, measure=HEALTHY, over="lifetime", index=index, scenario=scenario, **where)
    assert row.value == pytest.approx(expected, rel=1e-12, abs=0)


def test_gains_are_standardised_and_follow_the_horizon(results):
    rows = results.inequality.query("index == 'change_per_1000' and measure == 'halys' and not discounted")
    found = rows.pivot(index="over", columns="group", values="value")[list(GROUPS)]
    np.testing.assert_allclose(found.loc[["lifetime", "1 year"]], [[160, 80, 160], [100, 50, 100]])


def test_the_page_says_it(results):
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    section = page.split('id="inequality"')[1].split("<h2")[0]
    assert "leaves the gap in health-adjusted life expectancy between poor and rich at 0.48 years" in section
    assert all(
        text in section for text in ("Slope index", ">0.651<", ">0.703<", ">\N{MINUS SIGN}58.4<", "<img")
    )


@given(st.lists(st.tuples(st.floats(1, 1e4), st.floats(0, 90)), min_size=3, max_size=10))
def test_the_slope_is_that_of_a_weighted_regression(groups):
    people, values = np.transpose(groups)
    rank = (people.cumsum() - people / 2) / people.sum()
    expected = np.polyfit(rank, values, 1, w=people**0.5)[0]
    assert slope_weights(people) @ values == pytest.approx(expected, rel=1e-6, abs=1e-6)
