import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vivarium_blame.lifetable.blame import attribute
from vivarium_blame.lifetable.cohorts import life_table
from vivarium_blame.lifetable.money import Prices, attribute_money

seeds = st.integers(0, 2**32)
methods = st.sampled_from(["stable", "literal"])
SHAPE = (12, 3)


def random_world(seed, causes=4, last_mortality=None):
    """Helpful and harmful shifts, in cohorts of which one leaves early."""
    rng = np.random.default_rng(seed)
    mortality = rng.uniform(0.05, 0.6, SHAPE)
    present = np.ones(SHAPE, dtype=bool)
    if last_mortality:
        mortality[-1] = last_mortality
    else:
        present[8:, 0] = False
    baseline = life_table(rng.uniform(1, 1e4, SHAPE[1]), present, mortality, rng.uniform(0.1, 0.4, SHAPE))
    return baseline, *rng.uniform(-0.01, 0.01, (2, causes, *SHAPE))


def test_a_life_table_by_hand():
    table = life_table(
        np.array([100.0]), np.ones((2, 1), bool), np.log([[2.0], [4.0]]), np.array([[0.2], [0.6]])
    )
    assert table.deaths.ravel() == pytest.approx([50, 37.5])
    assert table.person_years.ravel() == pytest.approx([75, 31.25])
    assert table.halys.ravel() == pytest.approx([60, 12.5])
    assert table.life_expectancy.ravel() == pytest.approx([1.0625, 0.625])
    assert table.health_adjusted_life_expectancy.ravel() == pytest.approx([0.725, 0.25])


@given(seeds, methods)
def test_blame_adds_up(seed, method):
    baseline, mortality, disability = random_world(seed)
    change = attribute(baseline, mortality, disability, method)
    for measure in ("deaths", "survivors", "person_years", "halys"):
        difference = getattr(change.scenario, measure) - getattr(baseline, measure)
        np.testing.assert_allclose(getattr(change, measure).sum(0), difference, atol=1e-6)
    at_baseline_rates = change.scenario.entering * (1 - np.exp(-baseline.mortality))
    np.testing.assert_allclose(
        change.direct_deaths.sum(0), change.scenario.deaths - at_baseline_rates, atol=1e-6
    )


@given(seeds, methods)
def test_an_unshifted_cause_gets_exactly_nothing(seed, method):
    baseline, mortality, disability = random_world(seed)
    mortality[1] = disability[1] = 0
    change = attribute(baseline, mortality, disability, method)
    assert not any(
        x[1].any() for x in (change.deaths, change.direct_deaths, change.person_years, change.halys)
    )


@given(seeds)
def test_each_causes_deaths_sum_to_zero_once_everyone_has_died(seed):
    change = attribute(*random_world(seed, last_mortality=60))
    assert np.abs(change.deaths).max() > 1e-3
    np.testing.assert_allclose(change.deaths.sum(1), 0, atol=1e-9)


@given(seeds, st.permutations(range(4)))
def test_the_order_of_causes_does_not_matter(seed, order):
    baseline, mortality, disability = random_world(seed)
    shuffled = attribute(baseline, mortality[order], disability[order])
    np.testing.assert_allclose(
        shuffled.halys, attribute(baseline, mortality, disability).halys[order], atol=1e-9
    )


def test_shifts_that_cancel_are_still_blamed():
    baseline, mortality, disability = random_world(0, causes=2)
    mortality[0], mortality[1] = 0.01, -0.01
    change = attribute(baseline, mortality, disability)
    np.testing.assert_allclose(change.direct_deaths[0], 0.01 * baseline.survivors)
    np.testing.assert_allclose(change.direct_deaths[1], -0.01 * baseline.survivors)


def test_the_literal_form_in_its_first_year_is_wilsons_formula():
    baseline, mortality, disability = random_world(1)
    change = attribute(baseline, mortality, disability, "literal")
    terms = baseline.survivors[0] * (1 - np.exp(-mortality[:, 0]))
    true_total = change.scenario.deaths[0] - baseline.deaths[0]
    np.testing.assert_allclose(change.deaths[:, 0], terms * true_total / terms.sum(0), rtol=1e-7)


def money(seed, *, as_event=False, premiums=None, mortality=None):
    baseline, shifts, disability = random_world(seed)
    rng = np.random.default_rng(seed)
    living, random_premiums, repricing = rng.uniform(-500, 500, (3, *shifts.shape))
    prices = Prices(*rng.uniform(1e3, 1e4, (2, *SHAPE)), living, random_premiums, repricing / 100)
    if premiums is not None:
        prices = Prices(0 * prices.alive, prices.death, 0 * living, premiums, 0 * repricing)
    change = attribute(baseline, shifts if mortality is None else mortality, disability)
    return attribute_money(baseline, change, prices, change.direct_deaths, as_event), prices, baseline, change


@given(seeds, st.booleans())
def test_money_adds_up(seed, as_event):
    result, *_ = money(seed, as_event=as_event)
    np.testing.assert_allclose(result.blame.sum(0), result.scenario - result.baseline, atol=1e-4)


def test_death_as_an_event_adds_half_a_year_of_living_values():
    (year_of_death, prices, baseline, _), (event, *_) = money(2), money(2, as_event=True)
    np.testing.assert_allclose(
        event.baseline - year_of_death.baseline, baseline.deaths / 2 * prices.alive, atol=1e-6
    )


@given(seeds, st.floats(-900, 1e5))
def test_a_disease_that_is_not_changed_has_no_effect_on_the_cost_of_a_death(seed, premium):
    mortality, premiums = np.zeros((2, 4, *SHAPE))
    mortality[0] = -0.02
    plain, *_ = money(seed, premiums=premiums.copy(), mortality=mortality)
    premiums[1] = premium
    priced, *_ = money(seed, premiums=premiums, mortality=mortality)
    np.testing.assert_array_equal(priced.scenario, plain.scenario)


@pytest.mark.parametrize("premium", [-900, 900])
def test_averting_cheap_deaths_makes_the_mean_death_dearer(premium):
    mortality, premiums = np.zeros((2, 4, *SHAPE))
    mortality[0], premiums[0] = -0.02, premium
    result, prices, baseline, change = money(3, premiums=premiums, mortality=mortality)
    per_death = result.scenario[baseline.present] / change.scenario.deaths[baseline.present]
    assert (np.sign(per_death - prices.death[baseline.present]) == -np.sign(premium)).all()
