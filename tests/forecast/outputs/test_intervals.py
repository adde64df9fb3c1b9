"""Prediction intervals: from a back-test's errors to the table."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from vivarium_blame.forecast.axes import CAUSE, MALE
from vivarium_blame.forecast.coefficients import LEVELS
from vivarium_blame.forecast.demography.survival import life_expectancy
from vivarium_blame.forecast.fitting.back_test import Trial, error_bounds
from vivarium_blame.forecast.outputs.intervals import error_growth, prediction_intervals
from vivarium_blame.forecast.outputs.results import tabulate

NESTED = ["lower_95", "lower_80", "value", "upper_80", "upper_95"]


def test_errors_grow_in_proportion_and_then_as_a_random_walk():
    assert error_growth(np.array([0, 5, 15, 60])) == approx([0, 5, 15, 30])


def test_intervals_are_nested_around_the_forecast(baseline):
    tables = tabulate(baseline)
    intervals, summary = tables["intervals"], tables["summary"]
    assert (np.diff(intervals[NESTED]) >= 0).all() and (intervals["lower_95"] >= 0).all()
    assert not np.diff(intervals.query("year == 2010")[NESTED]).any()
    assert not intervals.duplicated(["measure", "year", "sex", "age_start", "age_end", "cause"]).any()
    life = intervals.query("measure == 'life_expectancy'")
    assert life["value"].tolist() == summary["life_expectancy"].tolist()
    crude = intervals.query(
        "measure == 'death_rate' and cause == 'all_causes' and age_end - age_start == 125"
    )
    assert crude["value"].to_numpy() == approx(summary["deaths"] / summary["population"])


@pytest.fixture(scope="module")
def planted(baseline):
    """Trials whose every rate is off by one normal log error: 1% a year if poor, and 0.5% if rich."""
    base = baseline.inputs.base
    errors = norm.ppf((np.arange(200) + 0.5) / 200)
    return [
        Trial(f"X{number}", 2000, 2000 + span, income, base, base.rates * np.exp(span * sd * z), base.rates)
        for income, sd, span in ((2_000, 0.01, 5), (2_000, 0.01, 10), (50_000, 0.005, 10))
        for number, z in enumerate(errors)
    ]


def test_planted_errors_give_their_own_intervals(baseline, planted):
    bounds = error_bounds(planted)
    deviates = norm.ppf(0.5 + np.array(LEVELS) / 200)
    # 200 quantiles stand for the normal curve, which puts a percentile out by up to 2%.
    assert bounds.rates[..., -1, CAUSE["digestive"]] == approx(np.outer([0.01, 0.005], deviates), rel=0.03)

    rows = prediction_intervals(baseline, bounds).query("year == 2020 and sex == 'male'")
    life, rates = rows.iloc[0], rows.query("cause == 'all_causes'").iloc[1:]
    assert np.log(rates["value"] / rates["lower_80"]).to_numpy() == approx(0.1 * deviates[0], rel=0.03)
    best, worst = (
        life_expectancy(baseline.rates[10, MALE].sum(axis=-1) * np.exp(sign * 0.1 * deviates[0]))[0]
        for sign in (-1, 1)
    )
    assert life["upper_80"] - life["lower_80"] == approx(best - worst, rel=0.03)


def test_too_few_countries_give_no_intervals(planted):
    assert error_bounds([replace(trial, code="XSY") for trial in planted]) is None
