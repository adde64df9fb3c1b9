"""The tables' diseases and risks as components that users list, subclass and combine."""

import numpy as np
import pandas as pd
import pytest
from vivarium.engine import Component, InteractiveContext
from vivarium.engine.framework.engine import SimulationContext
from vivarium.public_health import CategoricalRiskObserver, DiseaseObserver, ResultsStratifier, RiskEffect

from tests import stock, toy
from tests.components.tables.test_table_model import edited, run
from vivarium_blame.components import AcuteDisease, ChronicDisease
from vivarium_blame.errors import BlameError
from vivarium_blame.store.record import Record

ONE_BY_ONE = [
    "BlameObserver()",
    "ChronicDisease('dementia')",
    "AcuteDisease('flu')",
    "ChronicDisease('CHD')",
    "TableRisk('smoking')",
    "ChronicDisease('cancer')",
]


def listing(path, folder, parts):
    return edited(path, folder, lambda model: model | {"components": {"vivarium_blame.components": parts}})


def lives(results):
    return Record.read(results["ledger"]).ledger


def test_listing_the_parts_in_any_order_gives_the_shorthands_lives(smoking_model, tmp_path):
    changes = {"smoking": {"prevalence": 0.5}}
    listed = toy.record(listing(smoking_model, tmp_path, ONE_BY_ONE), changes)
    shorthand = toy.record(smoking_model, changes)
    np.testing.assert_array_equal(listed.ledger.people, shorthand.ledger.people)
    assert listed.model["components"] == shorthand.model["components"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (ONE_BY_ONE[:-1], r"also need ChronicDisease\('cancer'\)"),
        ([*ONE_BY_ONE, "ChronicDisease('gout')"], r"ChronicDisease\('gout'\) .* not in the tables"),
        (["TableModel()", "ChronicDisease('flu')"], r"They have .*AcuteDisease\('flu'\)"),
    ],
)
def test_a_list_that_does_not_match_the_tables_is_refused(smoking_model, tmp_path, parts, message):
    with pytest.raises(BlameError, match=message):
        SimulationContext(listing(smoking_model, tmp_path, parts))


class Halved:
    def get_rate(self, index, rate):
        return super().get_rate(index, rate) * (0.5 if rate in ("incidence", "mortality") else 1)


class HalvedChronic(Halved, ChronicDisease):
    pass


class HalvedAcute(Halved, AcuteDisease):
    pass


def test_a_subclass_takes_the_place_of_the_shorthands_part(smoking_model):
    own = lives(run(smoking_model, [HalvedChronic("chd"), HalvedAcute("flu")]))
    scenario = toy.record(smoking_model, {"chd": {"incidence": 0.5}, "flu": {"mortality": 0.5}}).ledger
    np.testing.assert_array_equal(own.people, scenario.people)
    np.testing.assert_array_equal(own.states["chd"], scenario.states["chd"])


def test_stock_observers_count_what_the_ledger_holds(smoking_model):
    observers = [ResultsStratifier(), DiseaseObserver("chd"), CategoricalRiskObserver("smoking")]
    results = run(smoking_model, observers, time={"end": {"year": 2015}})
    ledger = lives(results)

    def counts(measure):
        return results[measure].groupby("sub_entity", observed=True)["value"].sum()

    onsets = (ledger.states["chd"]["value"] == 1).sum()
    assert counts("transition_count_chd")["susceptible_to_chd_to_chd"] == onsets > 100
    years_begun = (ledger.people["last"] + 1).sum()
    assert counts("person_time_chd").sum() == pytest.approx(years_begun, rel=1e-3)
    smoking = counts("person_time_smoking")
    assert smoking.sum() == pytest.approx(years_begun, rel=1e-3)
    assert 0.3 < smoking["current"] / smoking.sum() < 0.4


def test_an_acute_disease_has_no_states_to_observe(toy_model):
    with pytest.raises(BlameError, match="acute"):
        SimulationContext(toy_model, [DiseaseObserver("flu")])


def test_a_stock_effect_follows_the_tables_smoking(smoking_model):
    risks = {"current": 0.0, "former": 0.0, "never": 1.0}
    table = pd.concat(stock.CELLS.assign(parameter=name, value=value) for name, value in risks.items())
    sources = {"relative_risk": table, "population_attributable_fraction": 0}
    simulation = InteractiveContext(
        smoking_model,
        [effect := RiskEffect("risk_factor.smoking", "cause.dementia.incidence_rate")],
        {effect.name: {"data_sources": sources}},
    )
    before = simulation.get_population("dementia")
    simulation.take_steps(3)
    people = simulation.get_population(["dementia", "smoking", "dementia.incidence_rate"])
    assert ((people["dementia.incidence_rate"] > 0) == (people["smoking"] == "never")).all()
    new = people[(people["dementia"] == "dementia") & (before != "dementia")]
    assert (new["smoking"] == "never").sum() > 10 and (new["smoking"] == "former").sum() == 0


def test_a_modifier_of_the_tables_exposure_is_not_ignored(smoking_model):
    with pytest.raises(BlameError, match=r"modifies smoking\.exposure"):
        run(smoking_model, [stock.Scale("smoking.exposure", 1)])


class Raises(Component):
    """Cases of one disease are all but sure to get CHD, and nobody else gets it."""

    def __init__(self, source):
        super().__init__()
        self.source = source

    def setup(self, builder):
        builder.value.register_attribute_modifier("chd.incidence_rate", self.multiply, [self.source])

    def multiply(self, index):
        return 1000.0 * (self.population_view.get(index, self.source) == self.source)


@pytest.mark.parametrize("source", ["cancer", "dementia"], ids=["named before", "named after"])
def test_diseases_move_at_once_from_the_states_at_the_steps_start(toy_model, source):
    simulation = InteractiveContext(toy_model, [Raises(source)])
    before = simulation.get_population([source, "chd"])
    simulation.step()
    after = simulation.get_population([source, "chd", "is_alive"])
    at_risk = after["is_alive"] & (before["chd"] != "chd")
    assert (after[source] != before[source])[at_risk].sum() > 5
    assert ((after["chd"] == "chd") == (before[source] == source))[at_risk].all()


@pytest.mark.parametrize(
    "added", [lambda: stock.Scale("chd.incidence_rate", 2), lambda: HalvedChronic("chd")]
)
def test_components_that_the_baseline_would_lack_are_refused_at_the_start(toy_model, added):
    options = toy.selecting({"chd": {"incidence": 0.5}}) | {"blame": {"run_baseline": True}}
    with pytest.raises(BlameError, match=r"components that .*model\.yaml lacks"):
        SimulationContext(toy_model, [added()], options).setup()
