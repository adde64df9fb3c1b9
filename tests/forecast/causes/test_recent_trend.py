"""Recent trends, for AIDS and for the other causes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from vivarium_blame.forecast.axes import AGES, BANDS, CAUSE, CAUSES, MALE
from vivarium_blame.forecast.causes import hiv
from vivarium_blame.forecast.causes.recent_trend import blend, observed_trend, own_trend
from vivarium_blame.forecast.data.history import recent_years
from vivarium_blame.forecast.settings import RecentTrend

BY_BAND = np.ones((2, len(BANDS), len(CAUSES)))
AIDS, HEART = CAUSE["hiv_aids"], CAUSE["cardiovascular"]


def test_the_manuals_worked_blend():
    modelled = np.exp(-0.01 * np.arange(13))[:, None, None, None] * np.ones((2, len(AGES), len(CAUSES)))
    blended = blend(modelled, -0.04 * BY_BAND, -0.02 * BY_BAND, RecentTrend())
    changes = np.diff(np.log(blended[:, MALE, 5, HEART]))
    assert changes[[0, 1, 10]] == approx([-0.03, -0.028, -0.017], abs=5e-5)
    assert np.array_equal(blended[..., AIDS], modelled[..., AIDS])


def test_a_cause_that_vanishes_stays_gone():
    modelled = np.array([1.0, 0, 0])[:, None, None, None] * np.ones((2, len(AGES), len(CAUSES)))
    assert not blend(modelled, BY_BAND, BY_BAND, RecentTrend())[1:].any()


@pytest.mark.parametrize(
    ("trend", "deaths", "expected"),
    [(-0.05, 1e9, -0.05), (-0.05, 10, -0.03), (0.4, 1e9, 0.09), (np.inf, 1e9, -0.01)],
    ids=["many deaths", "few deaths", "a shock", "none before"],
)
def test_a_countrys_trend_is_believed_as_far_as_its_data_allow(baseline, trend, deaths, expected):
    base = baseline.inputs.base
    now = replace(base, rates=np.full(base.rates.shape, deaths / 2), population=np.ones_like(base.population))
    history = {year: replace(now, rates=now.rates * np.exp(trend * (year - 2010))) for year in (2005, 2008)}
    assert own_trend(history | {2010: now}, -0.01 * BY_BAND)[:, 0] == approx(expected)


@pytest.mark.parametrize(
    ("years", "expected"),
    [
        (range(1990, 2020), [*range(2005, 2011)]),
        ([1990, 2000, 2010, 2015], [2000, 2010]),
        ([1980, 2010], [2010]),
    ],
)
def test_the_recent_years_end_in_the_base_year(years, expected):
    assert recent_years(years, 2010, 5) == expected


def test_a_planted_trend_is_read_and_carried_on(project, with_history):
    forecast = project(data=with_history(cardiovascular=-0.06), repair_age_pattern=False)
    assert observed_trend(forecast.inputs.history)[:, 2:, HEART] == approx(-0.06, abs=1e-4)
    common = forecast.inputs.coefficients.common_trend[MALE, -1, HEART]
    first, second = forecast.rates[:2, MALE, -5, HEART]
    assert np.log(second / first) == approx((common - 0.06) / 2, abs=1e-4)


def test_an_unusable_earlier_year_is_warned_of(project, baseline, edited):
    forecast = project(data=edited(deaths=lambda table: pd.concat([table.assign(year=2005), table])))
    assert np.array_equal(forecast.rates, baseline.rates)
    (warning,) = (note.note for note in forecast.inputs.notes if note.kind == "warning")
    assert "deaths of 2005 cannot be used" in warning and "mortality.csv" in warning


def test_a_fall_in_deaths_per_case_is_carried_on_but_not_a_rise():
    assert hiv.gain_path(4, 0.05, 0.15) == approx([0.1, 0.09, 0.082])
    assert hiv.gain_path(4, 0.05, -0.15) == approx(0.05) == hiv.gain_path(4, 0.05, np.nan)


def test_aids_deaths_that_were_falling_go_on_falling_while_prevalence_rises(project, with_history):
    data = with_history(hiv_aids=-0.12)
    recent, paper, given = (
        project(data=data, hiv=settings) for settings in ({}, {"method": "paper"}, {"treatment_gain_pct": 0})
    )
    rates = recent.rates[:, MALE, 8, AIDS]
    assert (np.diff(rates) < 0).all() and rates[1] < 0.94 * rates[0]
    assert "AIDS turns back" in {note.topic for note in paper.inputs.notes}
    assert np.array_equal(given.rates[..., AIDS], paper.rates[..., AIDS])
