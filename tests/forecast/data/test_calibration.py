"""Identities of the base year's calibration."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES
from vivarium_blame.forecast.data.calibration import convergence_trend, normalise

generators = st.integers(0, 2**32).map(np.random.default_rng)
SHAPE = (2, len(AGES), len(CAUSES))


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
    assert factors * convergence_trend(factors, 4, 2, None) == approx(
        np.array([[2, 0.5], [1.5, 0.5], [1, 0.5], [1, 0.5]])
    )
