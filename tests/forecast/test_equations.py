"""Identities and closed forms of the forecast's parts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES, CHRONIC, FEMALE, MALE, REGRESSED, positions
from vivarium_blame.forecast.causes import distal, hiv, infections, road
from vivarium_blame.forecast.causes.monotonicity import REPAIRED, repair
from vivarium_blame.forecast.data.calibration import fade, normalise
from vivarium_blame.forecast.demography import linkages, survival
from vivarium_blame.forecast.demography.population import Demography, project
from vivarium_blame.forecast.risks import nutrition, smoking, water
from vivarium_blame.forecast.risks.smoking_stages import Stage, first_stage, stages_path
from vivarium_blame.forecast.settings import Stages, Technology

generators = st.integers(0, 2**32).map(np.random.default_rng)
SHAPE = (2, len(AGES), len(CAUSES))
YEARS = np.arange(2010.0, 2101)


@given(generators)
def test_normalised_causes_sum_to_the_total(rng):
    deaths, people = rng.lognormal(0, 3, SHAPE), rng.integers(0, 3, SHAPE[:2]) * 1000.0
    total = rng.uniform(1e-4, 0.5, SHAPE[:2])
    rates, _ = normalise(deaths, people, total)
    assert rates.sum(axis=-1) == approx(total, rel=1e-12)
    assert (rates >= 0).all()
    assert rates[..., 0] / rates[..., 1] == approx(deaths[..., 0] / deaths[..., 1])


def test_aids_is_not_scaled_up_with_the_other_causes():
    rates, factor = normalise(np.ones(SHAPE), np.full(SHAPE[:2], 1000.0), np.full(SHAPE[:2], 0.029))
    assert rates[..., CAUSE["hiv_aids"]] == approx(0.001)
    assert factor == approx(2)


def test_factors_fade_to_one_on_their_own_side():
    factors = np.array([2, 0.5])
    assert factors * fade(factors, 4, 2, None) == approx(np.array([[2, 0.5], [1.5, 0.5], [1, 0.5], [1, 0.5]]))


@given(generators)
def test_infections_stay_within_their_share(rng):
    total, named = rng.uniform(0, 2, 20), rng.uniform(0, 1, (20, 3))
    parts = infections.split(total, named)
    assert parts.sum(axis=1) == approx(total)
    assert parts[:, :3].sum(axis=1) == approx(np.minimum(named.sum(axis=1), 0.95 * total))


def rising_rates():
    rates = np.tile(1e-5 * np.exp(0.07 * AGES)[:, None], (1, 2, 1, len(CAUSES)))
    rates[..., CAUSE["cardiovascular"]] *= 30
    return rates


@given(generators, st.floats(0, 2))
def test_repair_conserves_deaths_by_cause_and_by_age(rng, noise):
    rates = rising_rates() * rng.lognormal(0, noise, (3, *SHAPE)) * (rng.random(SHAPE) > 0.05)
    people = rng.uniform(1, 1e5, (3, *SHAPE[:2]))
    repaired = repair(rates, people, None)
    assert repaired.sum(axis=-1) == approx(rates.sum(axis=-1), rel=1e-9)
    assert (repaired * people[..., None]).sum(axis=2) == approx(
        (rates * people[..., None]).sum(axis=2), rel=1e-9
    )
    assert (repaired >= 0).all()
    assert (repaired[:, :, ~REPAIRED] == rates[:, :, ~REPAIRED]).all()


def test_repair_of_one_pair_is_the_papers_formula():
    rates, at, cancer = rising_rates(), AGES.tolist().index(60), CAUSE["malignant_neoplasms"]
    rates[..., at + 1, cancer] = 0.95 * rates[..., at, cancer]
    people = np.tile(1000.0 - 9 * AGES, (1, 2, 1))
    repaired = repair(rates, people, np.full((2, len(AGES), len(CHRONIC)), 0.05))[0, 0]
    ratio, before = people[0, 0, at] / people[0, 0, at + 1], rates[0, 0, :, cancer]
    assert repaired[at, cancer] == approx((before[at + 1] + before[at] * ratio) / (1.05 + ratio))
    assert repaired[at + 1, cancer] == approx(1.05 * repaired[at, cancer])
    assert (np.diff(repaired[:, positions(CHRONIC)], axis=0) > 0).all()


def test_repair_leaves_rising_rates_alone():
    assert repair(rising_rates(), np.ones((1, *SHAPE[:2])), None) == approx(rising_rates(), rel=1e-12)


@pytest.mark.parametrize(
    ("method", "income", "region", "code", "children", "adults"),
    [
        ("gbd2004", 2_000, "sub_saharan_africa", "MLI", 0, 0.25),
        ("gbd2004", 2_000, "middle_east_north_africa", "YEM", 0.25, 0.25),
        ("gbd2004", 2_000, "america", "NIC", 1, 0.25),
        ("gbd2004", 2_000, "america", "HTI", 0, 0.25),
        ("gbd2004", 3_000, "sub_saharan_africa", "GHA", 1, 1),
        ("gbd2002", 2_000, "sub_saharan_africa", "MLI", 0, 0),
        ("uniform", 2_000, "sub_saharan_africa", "MLI", 1, 1),
    ],
)
def test_technology_factors(method, income, region, code, children, adults):
    factors = distal.technology_factors(Technology(method=method), income, region, code)
    assert factors[:, 0].tolist() == [children] + 6 * [adults]
    assert (factors[:, distal.CARDIOVASCULAR] == 1).all()


def test_technology_shift_and_the_limit_for_intentional_injuries():
    factors = distal.technology_factors(Technology(base=2, income_shift=1), 20_000, "america", "USA")
    assert factors[0, [0, REGRESSED.index("intentional")]].tolist() == [2.5, 1.5]


def test_transition_lags_a_fall_but_not_a_rise():
    low, income = np.ones((3, 2)), np.array([2_000, 9_000, 20_000])
    result = distal.transition(low, low * [0.5, 2], income)
    assert result[:, 0] == approx([1, 1 - 0.2 * 0.25, 1 - 0.2 * 0.5 - 0.8 * 0.05])
    assert result[:, 1] == approx([1, 1.5, 2])


def test_hiv_reaches_its_peak_then_falls_ever_faster():
    path = hiv.prevalence_path(np.full(11, 0.02), 9, 5, 0.04, 0.01)
    assert (path.argmax(), path.max()) == (5, approx(0.04))
    assert path[6:] / path[5:-1] == approx([0.99, 0.98, 0.97])


def test_hiv_carries_on_a_fall_that_has_begun():
    path = hiv.prevalence_path(0.1 * 0.9 ** np.arange(11), 20, 0, None, 0)
    assert (path[1:] / path[:-1])[[0, 14]] == approx([1 - 0.1 * 14 / 15, 1])


def test_aids_deaths_lag_prevalence_by_a_ten_year_mean():
    trend = hiv.death_trend(np.ones(11), np.array([1.0] + 11 * [2.0]), 0.02)
    assert trend / 0.98 ** np.arange(12) == approx([*np.linspace(1, 2, 11), 2])


def test_road_deaths_move_between_the_sexes_without_loss():
    rates, people = np.tile([[1.0, 0.0], [4.0, 2.0]], (101, 1, 1)), np.tile([[3.0], [2.0]], (101, 1, 2))
    moved = road.converge_sexes(rates, people)
    assert moved[0] == approx(rates[0])
    assert (moved * people).sum(axis=1) == approx((rates * people).sum(axis=1))
    assert moved[[50, 100], MALE, 0] / moved[[50, 100], FEMALE, 0] == approx([2.75, 1.5])


def test_too_few_vehicles_are_raised_to_forty_deaths_a_thousand():
    assert road.vehicle_path(np.ones(2), np.full(2, 852), 1, 141 / 1e6)[0] == approx(141 / 40)


@given(generators)
def test_water_categories_share_out_everyone(rng):
    shares = water.categories(*rng.dirichlet([0.5] * 3, (2, 20)))
    assert shares.sum(axis=1) == approx(1)
    assert (shares > -1e-12).all()


def test_risk_of_each_pure_water_category():
    rungs = np.eye(3)
    assert water.mean_risk(rungs[[2, 1, 0, 2, 0]], rungs[[2, 2, 2, 0, 0]]) == approx([2.5, 6.9, 6.9, 8.7, 11])


def test_grades_of_a_well_fed_population_are_the_normal_curves():
    assert nutrition.grades(np.array([0.02275]))[0] == approx([0.13591, 0.02140, 0.00135], abs=1e-5)


def test_smoking_acts_after_twenty_five_years_but_for_a_tenth():
    felt = smoking.felt_smoking(np.full((26, 1), 40.0), np.array([[40.0]] + 30 * [[20.0]]), 0.1)
    assert felt[[0, 1, 25, 26], 0] == approx([40, 38, 38, 20])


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
        (MALE, np.linspace(8, 10, 26), Stage.EARLY, None, None),
        (MALE, np.linspace(40, 60, 26), Stage.RISING, 65, 20),
        (MALE, 50 - np.abs(np.arange(26) - 15) / 2, Stage.FALLING, 45, 20),
        (MALE, 60 * 0.99 ** np.arange(26), Stage.LATE, 60 * 0.99**25, 20),
        (MALE, 30 - 2 * np.log(np.arange(1, 27)), Stage.LATE, 30 - 2 * np.log(26), 30 - 2 * np.log(116)),
        (FEMALE, np.linspace(5, 10, 26), Stage.RISING, 10 * 1.005**90, 10 * 1.005**90),
        (FEMALE, np.append(np.full(25, 25.0), 24), Stage.FALLING, 24, 15),
        (FEMALE, np.linspace(9, 4, 26), Stage.LATE, 4, 4),
    ],
)
def test_stages_of_smoking(sex, history, stage, highest, last):
    path = stages_path(history, YEARS, sex, Stages())
    assert (first_stage(history, sex), len(path), path[0]) == (stage, len(YEARS), history[-1])
    if stage == Stage.EARLY:
        assert (path[1:] / path[:-1])[[9, 20]] == approx([1.05, np.exp(0.01)])
    else:
        assert (path.max(), path[-1]) == approx((highest, last))


def test_smoking_falls_slowly_then_faster_after_a_chosen_peak():
    path = stages_path(np.linspace(40, 50, 26), YEARS, MALE, Stages(peak_year=(None, 2015)))
    assert path.argmax() == 5
    assert np.diff(np.log(path))[[5, 14, 15, 16]] == approx([-0.001, -0.01, -0.01, -0.02])


@given(st.floats(1e-3, 3))
def test_life_expectancy_under_a_constant_rate_is_its_inverse(rate):
    assert survival.life_expectancy(np.full(len(AGES), rate))[0] == approx(1 / rate)


def test_adult_death_probability_spans_forty_five_years():
    assert survival.death_probability(np.full(len(AGES), 0.004), 15, 60) == approx(
        1 - np.exp(-0.18), rel=1e-4
    )


def test_births_deaths_and_migrants_account_for_the_population(baseline):
    people = baseline.population.sum(axis=(1, 2))
    natural = baseline.births.sum(axis=1) - baseline.deaths.sum(axis=(1, 2, 3))
    migrants = -4_000 * people[:-1] / people[0]
    unexplained = np.diff(people) - (natural[1:] + natural[:-1]) / 2 - migrants
    assert np.abs(unexplained).max() < 0.01 * baseline.deaths[0].sum()


def test_without_deaths_a_replacement_population_stays_put():
    start, same = np.ones((2, 101)), np.ones(4)
    demography = Demography(2 * same, np.full((4, 7), 1 / 7), same, 0 * same)
    people, births = project(start, np.full((4, 2, len(AGES)), 1e-12), demography)
    assert births == approx(1)
    assert people[-1, 0] == approx([1, 4, *19 * [5], 4])


def test_linkages():
    assert linkages.stunting_path(0.5, np.array([0.9, 0.25]), 25) == approx([0.5, 0.49])
    assert linkages.stunting_productivity(np.array([0.33853]), np.ones(1), -0.025) == approx([-0.0025])
    assert linkages.developed_savings_weight(np.array([35, 60, 85])) == approx([0, 0.5, 1])
    assert linkages.foreign_investment_factor(np.array([60, 62]), 0.05) == approx([1, 1.1025])
