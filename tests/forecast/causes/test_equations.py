"""Identities and closed forms of the causes' equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES, CHRONIC, FEMALE, MALE, REGRESSED, positions
from vivarium_blame.forecast.causes import distal, hiv, infections, road
from vivarium_blame.forecast.causes.monotonicity import REPAIRED, repair
from vivarium_blame.forecast.settings import Technology

generators = st.integers(0, 2**32).map(np.random.default_rng)
SHAPE = (2, len(AGES), len(CAUSES))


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
    factors = distal.technology_factors(
        Technology(method="gbd2004", base=2, income_shift=1), 20_000, "america", "USA"
    )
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
