"""The claims of Vivarium Research's cause-of-death proposal, and their counterparts for repeated draws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.toy import assert_within
from vivarium_blame.microsim import randomness
from vivarium_blame.microsim.slots import ALIVE, Slots, one_draw, repeated_draws

PEOPLE = 200_000
seeds = st.integers(0, 2**32)


def step(select, hazards, widths, *, people=PEOPLE, seed=0, spots=None):
    """One step for identical people. ``spots`` replaces chance in the one draw that matters."""
    hazards = np.broadcast_to(np.reshape(hazards, (len(widths), -1)).astype(float), (len(widths), people))
    slots = Slots(
        list("abcdefgh"[: len(widths)]), np.array(widths, dtype=float)[:, None], np.zeros(people, int)
    )
    identity = randomness.scramble(np.arange(people, dtype=np.uint64), randomness.salt(seed))

    def draw(who, purpose):
        return randomness.uniform(identity[who], purpose) if spots is None else spots(who, purpose)

    return select(hazards, slots, draw)


def bar(hazards, widths):
    """Each cause's stretch of the bar, read off a fine grid of draws."""
    grid = (np.arange(10_000) + 0.5) / 10_000
    outcome = step(one_draw, hazards, widths, people=len(grid), spots=lambda *_: grid)
    edges = [np.diff(outcome.cause == cause, prepend=False, append=False) for cause in range(len(widths))]
    return [tuple(np.flatnonzero(own) / 10_000) for own in edges if own.any()], outcome


def test_each_cause_starts_at_its_reservation_whatever_the_others_hold():
    assert bar([0.1, 0.05, 0.2], [0.2, 0.3, 0.2])[0] == [(0, 0.1), (0.2, 0.25), (0.5, 0.7)]
    assert bar([0.02, 0.05, 0.2], [0.2, 0.3, 0.2])[0] == [(0, 0.02), (0.2, 0.25), (0.5, 0.7)]


def test_reservations_above_one_are_scaled_down_in_proportion():
    spans, outcome = bar([0.1, 0.05, 0.2], [0.4, 0.6, 1.0])
    assert spans == [(0, 0.1), (0.2, 0.25), (0.5, 0.7)]
    assert outcome.shifted == 0


def test_an_overflow_passes_the_next_cause_and_leaves_it_in_place():
    spans, outcome = bar([0.3, 0.05, 0.2], [0.4, 0.6, 1.0])
    assert spans == [(0, 0.2, 0.25, 0.35), (0.2, 0.25), (0.5, 0.7)]
    assert outcome.shifted == 10_000
    assert [len(people) for people in outcome.overflowing] == [10_000, 0, 0]


def test_an_overflow_with_room_behind_its_slot_is_not_shifted():
    spans, outcome = bar([0.3, 0.0, 0.3], [0.2, 0.2, 0.2])
    assert spans == [(0, 0.3), (0.4, 0.7)] and outcome.shifted == 0


def test_the_bar_never_runs_past_one():
    assert bar([0.1, 0.1, 0.4], [0.5, 0.3, 0.2])[0] == [(0, 0.1), (0.5, 0.6), (0.1, 0.3, 0.8, 1)]
    assert bar([1.0, 2.0, 1.0], [1, 2, 1])[0] == [(0, 0.25), (0.25, 0.75), (0.75, 1)]


@given(seeds)
def test_each_cause_keeps_its_probability_in_one_draw(seed):
    rng = np.random.default_rng(seed)
    chances = rng.dirichlet(np.ones(6))[:5]
    spans, outcome = bar(chances, rng.uniform(0, 0.6, 5))
    stretches = max(map(len, spans)) // 2 + 1
    np.testing.assert_allclose(
        np.bincount(outcome.cause + 1, minlength=6)[1:] / 10_000, chances, atol=stretches * 1e-4
    )


@given(seeds, st.integers(0, 3))
def test_the_deaths_given_to_a_cause_are_those_that_vanish_without_it(seed, removed):
    widths = np.array([0.3, 0.1, 0.25, 0.2])
    hazards = np.random.default_rng(seed).uniform(0, 1, (4, 500)) * widths[:, None]
    with_it = step(one_draw, hazards, widths, people=500, seed=seed).cause
    hazards[removed] = 0
    without = step(one_draw, hazards, widths, people=500, seed=seed).cause
    assert (with_it == removed).any()
    np.testing.assert_array_equal(without, np.where(with_it == removed, ALIVE, with_it))


@given(seeds, st.integers(0, 3))
def test_lowering_a_cause_in_one_draw_kills_nobody_and_moves_no_death_within_a_slot(seed, lowered):
    rng = np.random.default_rng(seed)
    widths, hazards = rng.uniform(0, 0.25, 4), rng.dirichlet(np.ones(5), 500).T[:4]
    before = step(one_draw, hazards, widths, people=500, seed=seed).cause
    hazards[lowered] /= 2
    after = step(one_draw, hazards, widths, people=500, seed=seed).cause
    inside = step(one_draw, np.minimum(hazards, widths[:, None]), widths, people=500, seed=seed).cause
    assert (after[before == ALIVE] == ALIVE).all() and (after != before).any()
    for cause in (before, after):
        np.testing.assert_array_equal(cause[inside != ALIVE], inside[inside != ALIVE])


@given(seeds, st.floats(0, 5))
def test_changing_one_cause_in_repeated_draws_changes_only_lives_that_it_ends(seed, scale):
    widths = np.array([1.5, 0.4, 2.0])
    hazards = np.random.default_rng(seed).uniform(0, 1.2, (3, 500)) * widths[:, None]
    before = step(repeated_draws, hazards, widths, people=500, seed=seed)
    hazards[1] *= scale
    after = step(repeated_draws, hazards, widths, people=500, seed=seed)
    differ = (before.cause != after.cause) | (before.time != after.time)
    assert (np.where(after.time < before.time, after.cause, before.cause)[differ] == 1).all()
    assert after.shifted == 0


def check_competing_risks(outcome, hazards):
    hazards = np.array(hazards)
    chances = hazards / hazards.sum() * (1 - np.exp(-hazards.sum()))
    shares = np.bincount(outcome.cause + 1, minlength=len(hazards) + 1)[1:] / PEOPLE
    assert_within(shares, chances, np.sqrt(chances * (1 - chances) / PEOPLE))
    early = 1 - np.exp(-hazards.sum() / 4)
    assert_within((outcome.time < 0.25).mean(), early, np.sqrt(early * (1 - early) / PEOPLE))


@pytest.mark.parametrize(
    "widths",
    [[1.0, 2.0, 1.5], [0.1, 2.0, 0.0], [0.0, 0.0, 0.0], [500.0, 0.7, 0.3]],
    ids=["roomy", "overflowing", "no bounds", "past the cap on draws"],
)
def test_repeated_draws_give_exact_competing_risks(widths):
    check_competing_risks(step(repeated_draws, [0.3, 0.7, 0.1], widths), [0.3, 0.7, 0.1])


def test_the_check_of_competing_risks_sees_a_bias_of_five_percent():
    with pytest.raises(AssertionError):
        check_competing_risks(step(repeated_draws, [0.315, 0.7, 0.1], [1, 2, 1.5]), [0.3, 0.7, 0.1])


@pytest.mark.parametrize("select", [one_draw, repeated_draws])
def test_a_slot_a_trillionth_wide_keeps_its_probability(select):
    """Try every number that the dice can give near the slot."""
    widths = np.array([0.7, 1e-12, 0.3 - 1e-12])
    grid = (np.floor(0.7 * 2**52) + np.arange(-10_000, 10_000) + 0.5) / 2**52

    def spots(who, purpose):
        return {"spot": grid, "spot 0": grid, "arrival 0": grid * 0 + 0.9}.get(purpose, grid * 0 + 1e-9)[who]

    outcome = step(select, [0, 1e-12, 0], widths, people=len(grid), spots=spots)
    assert (outcome.cause == 1).sum() / 2**52 == pytest.approx(1e-12, rel=1e-3, abs=0)


def test_draws_are_uniform_and_unrelated_across_purposes_and_neighbours():
    identity = randomness.scramble(np.arange(PEOPLE, dtype=np.uint64), randomness.salt(0))
    first, second = randomness.uniform(identity, "chd", 1), randomness.uniform(identity, "chd", 2)
    for other in (second, np.roll(first, 1)):
        counts = np.histogram2d(first, other, bins=20, range=[(0, 1)] * 2)[0]
        chi_square = ((counts - PEOPLE / 400) ** 2 / (PEOPLE / 400)).sum()
        assert_within(chi_square, 399, np.sqrt(2 * 399))
    np.testing.assert_array_equal(randomness.uniform(identity[::7], "chd", 1), first[::7])
