"""Identities and closed forms of the risk factors' equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vivarium_blame.forecast.axes import FEMALE, MALE
from vivarium_blame.forecast.risks import nutrition, smoking, water
from vivarium_blame.forecast.risks.smoking_stages import stages_path
from vivarium_blame.forecast.settings import Stages

generators = st.integers(0, 2**32).map(np.random.default_rng)
YEARS = np.arange(2010.0, 2101)


@given(generators)
def test_water_categories_share_out_everyone(rng):
    shares = water.categories(*rng.dirichlet([0.5] * 3, (2, 20)))
    assert shares.sum(axis=1) == approx(1)
    assert (shares > -1e-12).all()


def test_risk_of_each_pure_water_category():
    rungs = np.eye(3)
    assert water.mean_relative_risk(rungs[[2, 1, 0, 2, 0]], rungs[[2, 2, 2, 0, 0]]) == approx(
        [2.5, 6.9, 6.9, 8.7, 11]
    )


def test_grades_of_a_well_fed_population_are_the_normal_curves():
    assert nutrition.grades(np.array([0.02275]))[0] == approx([0.13591, 0.02140, 0.00135], abs=1e-5)


def test_smoking_acts_after_twenty_five_years_but_for_a_tenth():
    effective = smoking.effective_smoking(np.full((26, 1), 40.0), np.array([[40.0]] + 30 * [[20.0]]), 0.1)
    assert effective[[0, 1, 25, 26], 0] == approx([40, 38, 38, 20])


def test_basic_smoking_reaches_its_curve_in_a_century():
    assert smoking.basic_path(np.full(26, 10.0), np.full(101, 30.0), rich=False)[[0, -1]] == approx([10, 30])


def test_smoking_in_a_rich_country_does_not_rebound():
    expected = np.linspace(20, 45, 91)
    rich, poor = (smoking.basic_path(np.linspace(30, 20, 26), expected, rich=rich) for rich in (True, False))
    assert (np.diff(rich) <= 0).all()
    assert poor[-1] > 20


@pytest.mark.parametrize(
    ("sex", "history", "stage", "highest", "last"),
    [
        (MALE, np.linspace(8, 10, 26), "early", None, None),
        (MALE, np.linspace(40, 60, 26), "rising", 65, 20),
        (MALE, 50 - np.abs(np.arange(26) - 15) / 2, "falling", 45, 20),
        (MALE, 60 * 0.99 ** np.arange(26), "late", 60 * 0.99**25, 20),
        (MALE, 30 - 2 * np.log(np.arange(1, 27)), "late", 30 - 2 * np.log(26), 30 - 2 * np.log(116)),
        (FEMALE, np.linspace(5, 10, 26), "rising", 10 * 1.005**90, 10 * 1.005**90),
        (FEMALE, np.append(np.full(25, 25.0), 24), "falling", 24, 15),
        (FEMALE, np.linspace(9, 4, 26), "late", 4, 4),
    ],
)
def test_stages_of_smoking(sex, history, stage, highest, last):
    path = stages_path(history, YEARS, sex, Stages(longest_rise_years=None))
    assert (len(path), path[0]) == (len(YEARS), history[-1])
    if stage == "early":
        assert (path[1:] / path[:-1])[[9, 20]] == approx([1.05, np.exp(0.01)])
    else:
        assert (path.max(), path[-1]) == approx((highest, last))


def test_smoking_falls_slowly_then_faster_after_a_chosen_peak():
    path = stages_path(np.linspace(40, 50, 26), YEARS, MALE, Stages(peak_year=(None, 2020)))
    assert path.argmax() == 10
    assert np.diff(np.log(path))[[10, 19, 20, 21]] == approx([-0.001, -0.01, -0.01, -0.02])


def test_a_rise_in_smoking_ends_after_five_years():
    path = stages_path(np.linspace(10, 16, 26), YEARS, MALE, Stages())
    assert path.argmax() == 5 and path.max() < 18
