"""Expected scoring, against counting and against the exact expectation of a small stock model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import binomtest

from tests import stock, toy
from tests.components.mortality.test_bounds import BRIEF
from tests.stock import Scale, disease
from vivarium_blame.blame.paired.pairing import pair_ledgers
from vivarium_blame.components.simulation import simulate
from vivarium_blame.errors import BlameError
from vivarium_blame.model.configuration.settings import Settings
from vivarium_blame.store.record import pair

PEOPLE, SAMPLES, STEPS, STEP = 60_000, 60, 4, 0.25
PREVALENCE, INCIDENCE, REMISSION, FATALITY, WEIGHT, OTHERS = 0.3, 1.0, 2.0, 0.6, 0.2, 0.4
MEASURES = ["deaths", "person_years", "halys"]


@cache
def ledger(conversion, factor):
    """Incidence and fatality are both multiplied by ``factor``."""
    rates = {"prevalence": PREVALENCE, "incidence": INCIDENCE, "remission": REMISSION}
    ill = disease("a", mortality=FATALITY, weight=WEIGHT, **rates)
    changes = [Scale("a.incidence_rate", factor), Scale("a.excess_mortality_rate", factor)]
    return stock.record(
        [ill, *changes],
        "treated",
        population={"population_size": PEOPLE},
        time={"start": {"year": 2013}, "end": {"year": 2014}, "step_size": 365 * STEP},
        mortality={"data_sources": {"all_cause_mortality_rate": OTHERS + PREVALENCE * FATALITY}},
        randomness={"rate_conversion_type": conversion},
        blame={"scoring": "expected", "people_per_simulant": 1},
    ).ledger


def expectation(conversion, factor):
    """One person's deaths, person-years and HALYs, as a Markov chain: death first, then a change of state."""
    hazard = np.array([OTHERS, OTHERS + FATALITY * factor]) * STEP
    dying = hazard if conversion == "linear" else 1 - np.exp(-hazard)
    onset, recovery = INCIDENCE * factor * STEP, REMISSION * STEP
    alive, sums = np.array([1 - PREVALENCE, PREVALENCE]), np.zeros(3)
    for _ in range(STEPS):
        years = alive * (1 - dying / 2) * STEP * 365 / 365.25
        sums += [alive @ dying, years.sum(), years @ [1, 1 - WEIGHT]]
        alive = (alive * (1 - dying)) @ [[1 - onset, onset], [recovery, 1 - recovery]]
    return sums


def sample(whole, number):
    """Simulants have their own random numbers, so each part of a run is as independent as another seed."""
    size = PEOPLE // SAMPLES

    def own(changes):
        kept = changes[changes["person"] // size == number]
        kept["person"] %= size
        return kept

    hazards = replace(whole.hazards, changes={name: own(it) for name, it in whole.hazards.changes.items()})
    weights = {name: own(changes) for name, changes in whole.weights.items()}
    return replace(whole, people=whole.people[number * size :][:size], weights=weights, hazards=hazards)


@cache
def scores(conversion, scoring, factor=0.5):
    """The estimates and their standard errors, each by [sample, measure]."""
    estimates = [
        pair_ledgers(*(sample(ledger(conversion, it), n) for it in (1, factor)), Settings(scoring=scoring))
        for n in range(SAMPLES)
    ]
    toy.assert_adds_up(estimates[0])
    rows = [estimates[0].measures.index(measure) for measure in MEASURES]
    value, variance = (
        np.array([it.sums[name][0, rows, -1] for it in estimates]) for name in ("value", "variance")
    )
    return value, np.sqrt(variance)


def check_against_the_chain(conversion, values, errors):
    truth = (expectation(conversion, 0.5) - expectation(conversion, 1)) * PEOPLE / SAMPLES
    toy.assert_within(values.mean(0), truth, np.sqrt((errors**2).sum(0)) / SAMPLES)
    for covered in (np.abs(values - truth) < 1.96 * errors).sum(0):
        assert binomtest(int(covered), SAMPLES, 0.95).pvalue > 1e-3
    toy.assert_within(np.log(values.std(0, ddof=1) / errors.mean(0)), 0, np.sqrt(0.5 / SAMPLES))


@pytest.mark.parametrize("conversion", ["linear", "exponential"])
def test_it_is_unbiased_and_its_intervals_cover(conversion):
    check_against_the_chain(conversion, *scores(conversion, "expected"))


def test_the_check_sees_an_intervention_that_is_a_tenth_too_strong():
    with pytest.raises(AssertionError, match="standard errors from"):
        check_against_the_chain("linear", *scores("linear", "expected", 0.45))


@pytest.mark.parametrize("conversion", ["linear", "exponential"])
def test_it_agrees_with_counting_and_is_less_noisy(conversion):
    (expected, small), (counted, large) = (scores(conversion, name) for name in ("expected", "counted"))
    gap = expected - counted
    toy.assert_within(gap.mean(0), 0, gap.std(0, ddof=1) / np.sqrt(SAMPLES))
    assert (small.mean(0) < large.mean(0) / 2).all()


def test_it_changes_nobodys_life_and_needs_both_runs_to_use_it():
    counted, expected = (
        stock.record([disease("a")], scenario, blame={"scoring": scoring}, **BRIEF)
        for scenario, scoring in (("baseline", "counted"), ("treated", "expected"))
    )
    np.testing.assert_array_equal(counted.ledger.people, expected.ledger.people)
    with pytest.raises(BlameError, match=r"differ in blame\.scoring"):
        pair(counted, expected)


@pytest.mark.parametrize(("reservations", "is_warned"), [({}, False), ({"a": 0.01}, True)])
def test_it_warns_if_slots_were_shifted(reservations, is_warned):
    options = {"mortality": {"reservations": reservations}, "randomness": {"rate_conversion_type": "linear"}}
    record = stock.record([disease("a")], blame={"scoring": "expected"}, **options, **BRIEF)
    assert any("Expected scoring is biased" in warning for warning in record.warnings) == is_warned


def test_the_child_model_sees_its_effect_before_one_death_is_averted():
    brief = {"population": {"population_size": 1000}, "time": {"end": {"year": 2013, "day": 16}}}
    summary = simulate(toy.EXAMPLE.with_name("children.yaml"), brief | {"blame": {"people_per_simulant": 1}})
    deaths = summary["summary"].query("measure == 'deaths' and not discounted").set_index("disease")
    assert -1 < deaths.loc["diarrhoea", "value"] < -4 * deaths.loc["diarrhoea", "standard_error"] < 0
    assert deaths.loc["other_causes", "value"] == deaths.loc["unmatched", "value"] == 0
