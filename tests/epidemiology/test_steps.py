from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from vivarium_blame.epidemiology.diseases import CHRONIC
from vivarium_blame.epidemiology.steps import Step, illness_death_step

rates = st.one_of(st.sampled_from([0.0, 0.25, 1.0]), st.floats(1e-12, 1e-3), st.floats(0, 50))


def solve(i, r, f, sudden=None):
    step = illness_death_step(*np.array([[i], [r], [f]], float), sudden)
    return Step(step.hazard[..., 0], step.moves[..., 0])


@given(rates, rates, rates, st.sampled_from([0, 0, 0.38, 1]))
@settings(max_examples=400)
@example(0, 0, 0, 0)
@example(0.3, 0, 0.3, 0)
@example(0.3, 1e-14, 0.3 + 1e-14, 0.5)
def test_the_step_is_the_matrix_exponential(i, r, f, sudden):
    step = solve(i, r, f, sudden or None)
    survival = np.exp(-step.hazard)
    ours = np.column_stack([survival[:, None] * step.moves, 1 - survival])
    generator = np.array([[-i, i * (1 - sudden), i * sudden], [r, -r - f, f], [0, 0, 0]], dtype=float)
    # SciPy's shortcut for triangular matrices loses digits when two rates nearly tie; a rotation avoids it.
    rotation = np.linalg.qr(np.arange(9.0).reshape(3, 3) + np.eye(3))[0]
    theirs = rotation.T @ expm(rotation @ generator @ rotation.T) @ rotation
    np.testing.assert_allclose(ours, theirs[:2], atol=1e-12)


@given(*[st.floats(0, 3)] * 3, st.floats(0, 1), st.sampled_from([1, 12]))
def test_a_chronic_diseases_declared_transitions_give_its_closed_form(i, r, f, sudden, steps_per_year):
    yearly = dict(zip(CHRONIC.rate_columns, np.round([[i], [r], [f], [sudden]], 3), strict=True))
    closed, general = (
        kind.step(yearly, steps_per_year) for kind in (CHRONIC, replace(CHRONIC, closed_form=None))
    )
    np.testing.assert_allclose(general.hazard, closed.hazard, atol=1e-11)
    np.testing.assert_allclose(general.moves, closed.moves, atol=1e-11)


def test_the_worked_example():
    step, shares = solve(0.03, 0.1, 0.2), np.array([0.9, 0.1])
    hazard, flows = step.mean_hazard(shares), step.flows(shares)
    ours = [*np.exp(-hazard) * flows.sum(0), 1 - np.exp(-hazard)]
    assert ours == pytest.approx([0.88310998, 0.09717789, 0.01971213], abs=5e-9)


@pytest.mark.parametrize(
    ("i", "r", "f", "hazards", "cases"),
    [
        (0.1, 0, 1e9, [0.1, None], [0, 1]),  # Falling ill is dying.
        (1e9, 0, 0.2, [0.2, 0.2], [1, 1]),  # Everyone is ill at once.
        (1e9, 3e9, 0.4, [0.1, 0.1], [0.25, 0.25]),  # A quarter of the time is spent ill.
        (0, 0, 100, [0, 100], [0, 1]),
    ],
)
def test_huge_rates_reach_their_limits(i, r, f, hazards, cases):
    step = solve(i, r, f)
    assert step.moves[:, 1] == pytest.approx(cases, abs=1e-7)
    assert step.hazard[0] == pytest.approx(hazards[0], abs=1e-7)
    assert (
        step.hazard[1] > 700 if hazards[1] is None else step.hazard[1] == pytest.approx(hazards[1], abs=1e-7)
    )


def test_a_tiny_case_fatality_keeps_its_digits():
    assert solve(0.1, 0, 1e-14).hazard[1] == pytest.approx(1e-14, rel=1e-9, abs=0)


@given(rates, rates, rates, st.floats(0, 1))
def test_lower_incidence_never_adds_a_case(i, r, f, scale):
    higher, lower = solve(i, r, f), solve(i * scale, r, f)
    assert (lower.moves[:, 1] <= higher.moves[:, 1] + 1e-12).all()
    assert higher.moves[0, 1] <= higher.moves[1, 1] + 1e-12
