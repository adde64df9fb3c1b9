"""Focused sampling, through real simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from vivarium.engine import Component, InteractiveContext
from vivarium.public_health import MortalityObserver, ResultsStratifier

from tests import toy
from tests.components.tables.test_table_model import run
from tests.exact import CASES, solve
from tests.exact.inputs import write
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.blame.paired.lives import totals
from vivarium_blame.components import ChronicDisease
from vivarium_blame.components.observer.description import NOT_FOCUSED
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import merged
from vivarium_blame.microsim.sampling.disease_pair import DiseasePair
from vivarium_blame.microsim.sampling.histories import Histories
from vivarium_blame.store.record import Record, pair

FOCUSED = {"sampling": "focused"}
CHANGES = {
    "less incidence": {"chd": {"incidence": 0.95}},
    "more incidence": {"dementia": {"incidence": 1.1}},
    "remission": {"cancer": {"remission": 1.1}},
    "case fatality": {"chd": {"case_fatality": {"scale": 0.95, "start_year": 2013, "sex": "male"}}},
    "an acute rate": {"flu": {"mortality": 0.95}},
    "all causes": {"all_causes": {"mortality": 0.99}},
    "less exposure": {"smoking": {"prevalence": 0.97}},
    "more exposure": {"smoking": {"uptake": 1.2}},
}
MIXED = {
    "chd": {"incidence": 0.9, "case_fatality": 1.03},
    "cancer": {"remission": 0.9},
    "smoking": {"cessation": 1.2},
}


def check_precise_and_unbiased(path, changes, error=0.04, **overrides):
    """These changes are so small that a proportional sample would have errors of 15% and more."""
    table = toy.comparison(path, changes, simulants=20_000, blame=FOCUSED, **overrides)
    assert not table["verdict"].isin(FAILING).any()
    rows = table.query("measure == 'halys' and not discounted and closed_form != 0 and disease != 'total'")
    largest = rows.loc[rows["closed_form"].abs().idxmax()]
    assert largest["standard_error"] < error * abs(largest["microsim"])
    toy.assert_within(rows["microsim"], rows["stratified"], rows["standard_error"])


@pytest.mark.parametrize("kind", CHANGES)
def test_every_kind_of_change_is_precise_and_unbiased(smoking_model, kind):
    check_precise_and_unbiased(smoking_model, CHANGES[kind])


@pytest.mark.parametrize("step_size", [365.25, 30])
def test_so_are_changes_that_offset_each_other_at_any_step(smoking_model, step_size):
    time = {"step_size": step_size, "end": {"year": 2016}}
    check_precise_and_unbiased(smoking_model, MIXED, time=time, error=0.1)


def test_the_check_sees_weights_that_are_a_tenth_too_small(smoking_model, monkeypatch):
    right = DiseasePair.likelihood_ratio
    monkeypatch.setattr(DiseasePair, "likelihood_ratio", lambda *given: right(*given) / 0.9)
    with pytest.raises(AssertionError):
        check_precise_and_unbiased(smoking_model, CHANGES["less incidence"])


def test_changes_of_value_alone_are_focused_too(toy_model):
    changes = {"dementia": {"disability": 0.9}, "cancer": {"cost_first_year": 0.9, "cost_death": 0.5}}
    table = toy.comparison(toy_model, changes, simulants=20_000, blame=FOCUSED).query("closed_form != 0")
    assert set(table["measure"]) == {"halys", "expenditure"}
    assert not table["verdict"].isin(FAILING).any()
    assert (table["standard_error"] < 0.02 * table["microsim"].abs()).all()


def test_weights_add_up_to_the_population_and_give_its_deaths(smoking_model):
    record = toy.record(smoking_model, MIXED, simulants=50_000, blame=FOCUSED)
    weight, died = record.ledger.sampling_weight, record.ledger.people["cause"] >= 0
    people = toy.model(smoking_model).population.sum()
    toy.assert_within(weight.sum(), people, weight.std() * len(weight) ** 0.5)
    deaths = record.stratified.totals[1, 0].sum()
    toy.assert_within(totals(record.ledger)[0].sum(), deaths, (weight * died).std() * len(weight) ** 0.5)


def test_the_sample_foretells_the_exposures_that_simulants_get(smoking_model):
    changes = {"smoking": {"prevalence": {"scale": 0.5, "ramp_years": 3}, "uptake": 2}}
    simulation = InteractiveContext(smoking_model, configuration=toy.selecting(changes) | {"blame": FOCUSED})
    simulation.take_steps(6)
    parts = simulation.list_components()
    people = parts["base_population"]
    histories = Histories(people.rates, people.model.world, people.cohort, people.numbers, 1.0)
    before, after = histories.exposures["smoking"].states[:, 5, people.present]
    np.testing.assert_array_equal(after, parts["risk_factor.smoking"].state[people.present])
    assert (before != after).mean() > 0.5


def test_runs_that_were_focused_on_different_scenarios_are_not_paired(toy_model):
    baseline, _ = toy.both_records(toy_model, CHANGES["remission"], blame=FOCUSED)
    with pytest.raises(BlameError, match="differ in sample"):
        pair(baseline, toy.record(toy_model, CHANGES["less incidence"], blame=FOCUSED))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"randomness": {"rate_conversion_type": "linear"}}, "one draw cannot be focused"),
        ({"blame": {"focus": ["tset"]}}, "Did you mean 'test'"),
        ({"blame": {"focus": ["baseline"]}}, "leaves out 'test'"),
        ({"blame": {"focus": ["test"], "sampling": "proportional"}}, "needs blame.sampling: focused"),
    ],
)
def test_what_cannot_be_focused_is_refused(toy_model, overrides, message):
    with pytest.raises(BlameError, match=message):
        toy.model(toy_model, CHANGES["remission"], **merged({"blame": FOCUSED}, overrides))


class LessDisease(ChronicDisease):
    """A disease with 7% less incidence in both arms, so that twins differ at other draws than the tables'."""

    def get_rate(self, index, rate):
        return super().get_rate(index, rate) * (0.93 if rate == "incidence" else 1)


class LessIncidence(Component):
    """The same, through a pipeline."""

    def setup(self, builder):
        builder.value.register_attribute_modifier("chd.incidence_rate", self.multiplier)

    def multiplier(self, index):
        return pd.Series(0.93, index=index)


@pytest.mark.parametrize("component", ["LessDisease('chd')", "LessIncidence()"])
def test_beside_a_component_the_sample_is_proportional_and_its_interval_covers(tmp_path, component):
    chd = CASES["quitting"].chronic["chd"] | {"incidence": 0.05, "case_fatality": 0.2, "prevalence": 0.0}
    case = replace(CASES["quitting"], chronic={"chd": chd}, risks={}, scenario={"chd": {"incidence": 0.9}})
    case = replace(case, population=case.population | {"mortality_rate": 0.1}, years=10)
    path = write(case, tmp_path)
    listed = {"components": {__name__: [component]}}
    path.write_text(yaml.safe_dump(merged(yaml.safe_load(path.read_text()), listed)))
    baseline, scenario = toy.both_records(path, case.scenario, simulants=10_000, blame=FOCUSED)
    concluded = toy.concluded(baseline, scenario)
    assert scenario.ledger.sampling_weight is None and NOT_FOCUSED in concluded.notes

    before, after = (solve(replace(case, scenario={"chd": {"incidence": 0.93 * it}})) for it in (1, 0.9))
    exact = after.blame("halys")["total"] - before.blame("halys")["total"]
    wanted = {"engine": "microsim", "disease": "total", "measure": "halys", "discounted": False}
    (row,) = concluded.rows("summary", **wanted).itertuples()
    assert row.lower < exact < row.upper and row.upper - row.lower < 0.6 * exact


def test_stock_observers_are_warned_against(toy_model):
    results = run(toy_model, [ResultsStratifier(), MortalityObserver()], blame=FOCUSED)
    assert any(
        "Do not quote the results of mortality_observer" in w for w in Record.read(results["ledger"]).warnings
    )
    assert Record.read(results["ledger"]).ledger.sampling_weight is not None
