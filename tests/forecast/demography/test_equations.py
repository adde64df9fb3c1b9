"""Identities and closed forms of the life table, the projection and the linkages."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vivarium_blame.forecast.axes import AGES
from vivarium_blame.forecast.demography import linkages, survival
from vivarium_blame.forecast.demography.population import Demography, project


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
