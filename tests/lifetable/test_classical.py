"""The classical life table's kernel, on random shifts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vivarium_blame.epidemiology.courses import Burden
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.lifetable.all_causes import LifeTable
from vivarium_blame.lifetable.classical import ClassicalTable, Shifts

seeds = st.integers(0, 2**32)
methods = st.sampled_from(["stable", "literal"])
SHAPE = (12, 3)
NAMES = ["deaths", "direct_deaths", "person_years", "halys", "expenditure"]
DEATHS, DIRECT, YEARS, HALYS, SPENT = range(len(NAMES))


def random_world(seed, causes=4, last_mortality=None, **options):
    """Helpful and harmful shifts, in cohorts of which one leaves early."""
    rng = np.random.default_rng(seed)
    mortality = rng.uniform(0.05, 0.6, SHAPE)
    present = np.ones(SHAPE, dtype=bool)
    if last_mortality:
        mortality[-1] = last_mortality
    else:
        present[8:, 0] = False
    alive, death = rng.uniform(1e3, 1e4, (2, *SHAPE))
    burden = Burden(
        mortality, {"disability": rng.uniform(0.1, 0.4, SHAPE), "expenditure": alive}, {"expenditure": death}
    )
    baseline = LifeTable.of(rng.uniform(1, 1e4, SHAPE[1]), present, mortality)
    dying, disabled, living, premiums, repricing = rng.uniform(-0.01, 0.01, (5, causes, *SHAPE))
    shifts = Shifts(
        list(map(str, range(causes))),
        dying,
        {"disability": disabled, "expenditure": 5e4 * living},
        {"expenditure": 5e4 * premiums},
        {"expenditure": 500 * repricing},
    )
    return ClassicalTable(baseline, burden, [MEASURES[name] for name in NAMES], **options), shifts


def arrays_of(shifts):
    return [shifts.mortality, *shifts.living.values(), *shifts.premiums.values(), *shifts.repricing.values()]


def scenario_table(table, shifts):
    base = table.baseline
    return LifeTable.of(base.people, base.present, base.mortality + shifts.mortality.sum(0))


def test_a_life_table_by_hand():
    table = LifeTable.of(np.array([100.0]), np.ones((2, 1), bool), np.log([[2.0], [4.0]]))
    assert table.deaths.ravel() == pytest.approx([50, 37.5])
    assert table.person_years.ravel() == pytest.approx([75, 31.25])
    assert table.expectancy(table.person_years).ravel() == pytest.approx([1.0625, 0.625])
    assert table.expectancy(table.person_years * [[0.8], [0.4]]).ravel() == pytest.approx([0.725, 0.25])


@given(seeds, methods, st.booleans())
def test_blame_adds_up_to_the_difference_between_two_life_tables(seed, method, as_event):
    table, shifts = random_world(seed, method=method, death_as_event=as_event)
    solution, before, after = table.solve(shifts), table.baseline, scenario_table(table, shifts)
    living, death = table.burden.living, table.burden.dying["expenditure"]
    paid = after.person_years if as_event else after.survivors
    expected = [
        after.deaths,
        after.deaths - after.entering * (1 - np.exp(-before.mortality)),
        after.person_years,
        after.person_years * (1 - living["disability"] - shifts.living["disability"].sum(0)),
        paid * (living["expenditure"] + shifts.living["expenditure"].sum(0))
        + after.deaths * (death + shifts.repricing["expenditure"].sum(0) / after.mortality.clip(1e-9))
        + (solution.blame[DIRECT] * shifts.premiums["expenditure"]).sum(0),
    ]
    np.testing.assert_allclose(solution.totals[0] + solution.blame.sum(1), expected, rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(solution.totals[0, HALYS], before.person_years * (1 - living["disability"]))


@given(seeds, methods)
def test_an_unshifted_cause_gets_exactly_nothing_whatever_its_deaths_cost(seed, method):
    table, shifts = random_world(seed, method=method)
    for values in (shifts.mortality, *shifts.living.values(), *shifts.repricing.values()):
        values[1] = 0
    assert shifts.premiums["expenditure"][1].all() and not table.solve(shifts).blame[:, 1].any()


@given(seeds)
def test_each_causes_deaths_sum_to_zero_once_everyone_has_died(seed):
    table, shifts = random_world(seed, last_mortality=60)
    deaths = table.solve(shifts).blame[DEATHS]
    assert np.abs(deaths).max() > 1e-3
    np.testing.assert_allclose(deaths.sum(1), 0, atol=1e-9)


@given(seeds, st.permutations(range(4)))
def test_the_order_of_causes_does_not_matter(seed, order):
    table, shifts = random_world(seed)
    expected = table.solve(shifts).blame[:, order]
    for values in arrays_of(shifts):
        values[:] = values[order]
    np.testing.assert_allclose(table.solve(shifts).blame, expected, rtol=1e-9, atol=1e-6)


@given(seeds, st.sampled_from(range(4)))
def test_a_cause_solved_singly_is_as_if_no_other_changed(seed, cause):
    table, shifts = random_world(seed)
    singly = table.solve_singly(shifts)[:, cause]
    for values in arrays_of(shifts):
        values[np.arange(4) != cause] = 0
    np.testing.assert_allclose(singly, table.solve(shifts).blame[:, cause], rtol=1e-8, atol=1e-5)


def test_shifts_that_cancel_are_still_blamed():
    table, shifts = random_world(0, causes=2)
    shifts.mortality[0], shifts.mortality[1] = 0.01, -0.01
    direct = table.solve(shifts).blame[DIRECT]
    np.testing.assert_allclose(direct, [0.01 * table.baseline.survivors, -0.01 * table.baseline.survivors])


def test_the_literal_form_in_its_first_year_is_wilsons_formula():
    table, shifts = random_world(1, method="literal")
    terms = table.baseline.survivors[0] * (1 - np.exp(-shifts.mortality[:, 0]))
    true_total = scenario_table(table, shifts).deaths[0] - table.baseline.deaths[0]
    np.testing.assert_allclose(
        table.solve(shifts).blame[DEATHS, :, 0], terms * true_total / terms.sum(0), rtol=1e-7
    )


def test_death_as_an_event_adds_half_a_year_of_living_values():
    table, shifts = random_world(2)
    year_of_death, event = (
        replace(table, death_as_event=it).solve(shifts).totals[0, SPENT] for it in (False, True)
    )
    np.testing.assert_allclose(
        event - year_of_death, table.baseline.deaths / 2 * table.burden.living["expenditure"], atol=1e-6
    )


@pytest.mark.parametrize("premium", [-900, 900])
def test_averting_cheap_deaths_makes_the_mean_death_dearer(premium):
    table, shifts = random_world(3)
    for values in (*arrays_of(shifts), table.burden.living["expenditure"]):
        values[:] = 0
    shifts.mortality[0], shifts.premiums["expenditure"][0] = -0.02, premium
    totals, present = table.solve(shifts).totals[1], table.baseline.present
    per_death = totals[SPENT][present] / totals[DEATHS][present]
    assert (np.sign(per_death - table.burden.dying["expenditure"][present]) == -np.sign(premium)).all()
