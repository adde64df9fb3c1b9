"""The ledger of stock models that start empty, lose people by age, or take individual steps."""

import numpy as np
import pandas as pd
import pytest
from vivarium.engine import Component
from vivarium.public_health import FertilityDeterministic

from tests import stock, toy
from tests.components.mortality.test_bounds import BRIEF
from tests.components.mortality.test_stock_models import KEYED, LINEAR, total
from tests.stock import Scale, disease
from vivarium_blame.components import ReservedPopulation
from vivarium_blame.errors import BlameError
from vivarium_blame.store.record import Record

QUARTERS = {"start": {"year": 2013}, "end": {"year": 2014}, "step_size": 91.25}


def test_the_population_may_be_listed_after_the_observer():
    first, last = (
        stock.record(parts, people=people, randomness=LINEAR, **BRIEF).ledger
        for people, parts in ((None, [disease("a")]), (disease("a"), [ReservedPopulation()]))
    )
    np.testing.assert_array_equal(first.people, last.people)


@pytest.mark.parametrize(
    ("blame", "scale"), [({}, 1), ({"people_per_simulant": 7}, 7), ({"real_population": 6000}, 3)]
)
def test_a_model_may_start_empty(blame, scale):
    def parts():
        ill = disease("a", incidence=3.0)
        return [ill, FertilityDeterministic(), Scale("a.excess_mortality_rate", 0)]

    estimate = stock.paired(
        parts,
        population={"population_size": 0},
        fertility={"number_of_new_simulants_each_year": 2002},  # Four steps of 500, in a year of 365.25 days.
        randomness=KEYED,
        time=QUARTERS,
        blame=blame,
    )
    toy.assert_adds_up(estimate)
    assert estimate.population == 4 * 500 * scale
    deaths = toy.sums(estimate)["deaths"]
    assert deaths["a"] == deaths["total"] < 0
    dead, lived = estimate.totals[0, [0, 2]].sum(1) / scale
    assert dead == pytest.approx(round(dead)) and 1000 < lived < 500 * (4 + 3 + 2 + 1) / 4


def test_those_who_die_in_the_step_in_which_they_age_out_count_unlike_in_the_stock_observer():
    ages = {"population_size": 500, "initialization_age_min": 59.8, "initialization_age_max": 59.9}
    results = stock.run([], observed=True, population=ages | {"untracking_age": 60}, time=QUARTERS)
    chance = 1 - np.exp(-0.25 / 4)
    deaths = total(Record.read(results["ledger"]), "deaths").sum()
    toy.assert_within(deaths, 500 * chance, np.sqrt(500 * chance * (1 - chance)))
    assert results["deaths"]["value"].sum() == 0


class OwnSteps(Component):
    """Those with this value of an attribute take steps of a quarter, and the others of so many days."""

    def __init__(self, attribute, value, days):
        super().__init__()
        self.attribute, self.value, self.days = attribute, value, days

    def setup(self, builder):
        builder.time.register_step_size_modifier(self.step_size)

    def step_size(self, index):
        quick = self.population_view.get(index, self.attribute, include_untracked=True) == self.value
        return pd.to_timedelta(quick.map({True: 91.25, False: self.days}), unit="D")


def test_a_death_loses_half_of_the_simulants_own_step():
    results = stock.run([OwnSteps("sex", "Male", 365)], time=QUARTERS)
    ledger = Record.read(results["ledger"]).ledger
    women = (ledger.grid.sex[ledger.people["cohort"]] == 0).sum()
    sums = results["totals"].query("sex == 'female'").groupby("measure", observed=True)["value"].sum()
    deaths, years = sums[["deaths", "person_years"]] / ledger.scale[0]
    chance = 1 - np.exp(-0.25)
    toy.assert_within(deaths, women * chance, np.sqrt(women * chance * (1 - chance)))
    assert years == pytest.approx((women - deaths / 2) * 365 / 365.25)


def prevention_with_steps_by_state(prevalence):
    ill = disease("a", prevalence=prevalence, incidence=1.0, mortality=0.5)
    return [ill, disease("b"), Scale("a.incidence_rate", 0), OwnSteps("a", "a", 182.5)]


def test_steps_that_follow_a_state_pair_and_spare_untouched_causes():
    estimate = stock.paired(lambda: prevention_with_steps_by_state(0.3), time=QUARTERS)
    toy.assert_adds_up(estimate)
    blamed = toy.sums(estimate)
    assert blamed.loc["a", "halys"] > 0 and not blamed.loc[["b", "other_causes", "unmatched"]].any(axis=None)


def test_runs_whose_shortest_steps_differ_are_refused_for_that_reason():
    with pytest.raises(BlameError, match="individual step sizes gave the two simulations different steps"):
        stock.paired(lambda: prevention_with_steps_by_state(0.0), time=QUARTERS)


def test_expected_scoring_refuses_individual_steps_at_the_start():
    simulation = stock.context([OwnSteps("sex", "Male", 365)], blame={"scoring": "expected"})
    with pytest.raises(BlameError, match="gives simulants individual step sizes"):
        simulation.setup()


def test_keys_that_only_tables_read_are_not_ignored_in_silence():
    record = stock.record([], blame={"by_change": True, "method": "stable"}, **BRIEF)
    assert [it.split()[0] for it in record.warnings if "model of tables" in it] == ["blame.by_change"]
