"""Numbers that the paper states, or that were worked out from its equations apart from this code."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import truncnorm

from vivarium_blame.forecast.axes import AGES, MALE
from vivarium_blame.forecast.causes import distal, road
from vivarium_blame.forecast.causes.monotonicity import growth_with_age, least_growth
from vivarium_blame.forecast.demography import linkages, survival
from vivarium_blame.forecast.outputs import burden
from vivarium_blame.forecast.risks import air, body_mass, nutrition, smoking
from vivarium_blame.forecast.settings import Smoking


def test_cardiovascular_deaths_take_income_in_dollars():
    time = 2010 - distal.TIME_ORIGIN
    assert np.exp(distal.log_rate(distal.APPENDIX[MALE, 2], 10_000, 10, time, 100)) == approx(890, abs=1)
    assert np.exp(distal.log_rate(distal.APPENDIX[MALE, 1], 10_000, 10, time, 100)) == approx(282, abs=1)
    assert 2001 - distal.TIME_ORIGIN == 101


def test_no_smoking_drops_its_term():
    none, one = (distal.log_rate(distal.APPENDIX[MALE, 2], 10_000, 10, 110, impact) for impact in (0, 1))
    assert none == one


def test_doubled_health_spending_saves_six_percent_and_nothing_saves_over_eighty():
    assert distal.health_spending_effect(np.array([2, 4, 200]), -0.06) == approx([1, 0.94, 0.2])


@pytest.mark.parametrize(("spread", "expected"), [(1, [1.22, 12.4, 28.2]), (0, [1.58, 16.9, 39.5])])
def test_diabetes_risk_at_mean_body_mass_21_27_and_29(spread, expected):
    risks = body_mass.mean_relative_risk(np.array([21.0, 27, 29]), 1.47, reference_spread=spread)
    assert risks == approx(expected, rel=0.01)


@pytest.mark.parametrize("mean", [15, 19, 24, 33])
def test_body_mass_risk_is_its_integral(mean):
    def weighted(z):
        mass = mean * (1 + 0.1 * z)
        return (1.3 ** (mass - 21 - z) if mass > 21 else 1) * truncnorm.pdf(z, -3, 3)

    edge = np.clip(10 * (21 / mean - 1), -3, 3)
    expected = quad(weighted, -3, edge)[0] + quad(weighted, edge, 3)[0]
    assert body_mass.mean_relative_risk(mean, 1.3, reference_spread=1) == approx(expected)


def test_smeeds_law():
    assert 1000 * road.smeed_deaths(141_000, 141e6) / 141_000 == approx(30)
    assert road.smeed_deaths(1e6, 1e7) == approx(1392.5, abs=0.05)


def test_vehicles():
    assert road.expected_vehicles(np.array([1, 10, 30]), 852) == approx([6.3, 378.9, 839.4], abs=0.05)
    assert road.saturation(np.array([0.1, 1.338, 100])) == approx([852, 852 - 38.8, 426])


def test_note_35_needs_no_repair():
    required = least_growth(np.array([10.1, 14.5]), growth_with_age(np.array([0.5, 1.1])))
    assert required == approx([0.436 / 4], abs=1e-3)
    assert growth_with_age(np.array([0.7664, 1.2876])) == approx([0.68], abs=1e-3)


def test_underweight():
    assert nutrition.underweight_full(2100, 0.5, 0.3) == approx(0.328, abs=5e-4)
    assert nutrition.underweight_distal(1, 3) == approx(0.212, abs=5e-4)


def test_severe_wasting():
    assert nutrition.wasting_full(4, 3, 0) == approx(0.022, abs=5e-4)
    cured = np.array([0, 0.5, 1])
    assert nutrition.wasting_incidence(0.01, cured, 12 / 7.5) == approx([0.016, 0.032, 0.05])


def test_solid_fuel_falls_with_income():
    thousands = np.array([1, 5, 30])
    assert air.solid_fuel_full(thousands, np.array([20, 80, 100])) == approx([0.88, 0.36, 0.005], abs=5e-3)
    assert air.solid_fuel_distal(thousands, np.array([3, 6, 12])) == approx([0.86, 0.34, 0.034], abs=5e-3)


def test_particulates():
    assert air.pm10_distal(5, 6, 2010) == approx(44.35, abs=0.005)
    assert air.pm10_full(5, 6, 2010, 3) == approx(45.77, abs=0.005)
    assert air.particulate_relative_risk(40, 5) / air.particulate_relative_risk(20, 5) == approx(
        1.0808, abs=5e-5
    )
    assert air.particulate_relative_risk(np.array([0, 5, 7]), 5) == approx([1, 1, 1.034], abs=5e-4)


def test_male_smoking_curve_stops_at_fifty_thousand():
    expected = smoking.expected_smoking(np.array([1, 50, 90]), Smoking().male_curve, MALE)
    assert expected == approx([38.7, 49.7, 49.7], abs=0.05)


def test_smoking_multipliers_stack(project, baseline):
    smokers = project({"multiply": {"male_smoking": 0.9, "smoking": 0.8}}).trends.exposures.smoking.current
    assert smokers[1:] == approx(baseline.trends.exposures.smoking.current[1:] * [0.8, 0.72])


@pytest.mark.parametrize(("age", "years", "expected"), [(0, 80, 33.011), (30, 50, 29.562), (70, 14, 6.827)])
def test_years_of_life_lost(age, years, expected):
    assert burden.age_weighted(age, years) == approx(expected, abs=5e-4)
    assert burden.discounted(years) == approx(quad(lambda t: np.exp(-0.03 * t), 0, years)[0])


def test_morbidity_rebounds_to_where_it_was():
    trend = burden.morbidity_trend(np.array([10.0, 9, 10]), 0.5)
    assert 10 * trend == approx([10, 9.5, 10])
    assert trend[2] / trend[1] == approx(1.0526, abs=5e-5)


def test_morbidity_stays_once_mortality_is_zero():
    assert burden.morbidity_trend(np.array([10.0, 0, 0]), 0.5) == approx([1, 0.5, 0.5])


@pytest.mark.parametrize(("infant", "expected"), [(0.106999, [0.342, 1.355]), (0.107, [0.34, 1.356])])
def test_years_lived_by_children_who_die(infant, expected):
    assert survival.years_lived_by_the_dying(np.full(len(AGES), infant))[:2] == approx(expected, abs=5e-4)


def test_fertility():
    assert linkages.expected_fertility(60, 5, 30) == approx(3.53, abs=0.005)
