"""The search for each cause's highest mortality, among effects and states of every form."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RectBivariateSpline
from vivarium.public_health import DiseaseState, LBWSGRisk, LBWSGRiskEffect, RiskEffect

from tests import stock, toy
from tests.components.mortality.test_stock_models import (
    DICHOTOMOUS,
    LINEAR,
    LOG_LINEAR,
    NORMAL,
    risk_on,
    widths,
)
from tests.stock import CELLS, disease
from vivarium_blame.store.record import pair

ON_A = "cause.a.excess_mortality_rate"
UNMODELED = "cause.affected_unmodeled.cause_specific_mortality_rate"
BRIEF = {"population": {"population_size": 500}, "time": {"end": {"year": 2012}, "step_size": 365}}


def lbwsg(target, interpolator):
    """A relative risk for the young alone."""
    young = CELLS[CELLS["age_start"] == 0]
    exposure = pd.concat([CELLS.assign(parameter=name, value=0.5) for name in ("cat1", "cat2")])
    categories = {"cat1": "[30, 36) wks, [1500, 2500) g", "cat2": "[38, 42) wks, [3500, 4500) g"}
    risk, effect = LBWSGRisk(), LBWSGRiskEffect(target)
    of_risk = {"exposure": exposure, "birth_exposure": exposure, "categories": lambda _: categories}
    of_effect = {
        "relative_risk": young.assign(value=3.0),
        "relative_risk_interpolator": young.assign(value=pickle.dumps(interpolator).hex()),
        "population_attributable_fraction": 0.25,
    }
    return [risk, effect], {risk.name: {"data_sources": of_risk}, effect.name: {"data_sources": of_effect}}


SPLINE = RectBivariateSpline([30, 42], [1500, 4500], np.log([[4, 2], [2, 1]]), kx=1, ky=1)


@pytest.mark.parametrize(
    ("target", "cause", "young", "old"),
    [(ON_A, "a", 0.2 * 4 * 0.75, 0.2 * 0.75), (UNMODELED, "other_causes", 0.19 + 0.02 * 2, 0.19 - 0.02 / 4)],
)
def test_low_birth_weight_is_bounded_by_age(target, cause, young, old):
    parts, configuration = lbwsg(target, SPLINE)
    unmodeled = {"data_sources": {"unmodeled_cause_specific_mortality_rate": 0.02}}
    record = stock.record([disease("a"), *parts], mortality=unmodeled, **configuration, **BRIEF)
    slots = pd.DataFrame(record.reservations).query("cause == @cause")
    assert slots.groupby(slots["age"] < 5)["width"].max().tolist() == pytest.approx([old, young])
    assert not slots["overflow"].any() and not record.warnings


class Tableless(RiskEffect):
    def build_rr_lookup_table(self, builder):
        pass

    def get_relative_risk_source(self, builder):
        return lambda index: pd.Series(2.0, index)


class OneColumn(Tableless):
    def build_rr_lookup_table(self, builder):
        return self.build_lookup_table(builder, "relative_risk", 2.0)


class Worded(Tableless):
    def build_rr_lookup_table(self, builder):
        return self.build_lookup_table(builder, "relative_risk", "double")


class Riskless(Tableless):
    """It needs neither a component for its risk, nor any stock data."""

    def setup(self, builder):
        builder.value.register_attribute_modifier(self.target_name, lambda index: pd.Series(1.6, index))

    def get_distribution_type(self, builder):
        raise NotImplementedError


@pytest.mark.parametrize("risk", [DICHOTOMOUS, NORMAL], ids=["categorical", "continuous"])
@pytest.mark.parametrize("kind", [Tableless, Worded, Riskless])
def test_an_effect_that_cannot_be_read_is_named_before_the_run(kind, risk):
    parts, configuration = risk_on(ON_A, risk, {}, kind)
    record = stock.record([disease("a"), *parts], randomness=LINEAR, **configuration, **BRIEF)
    assert f"The effect risk_effect.r_on_{ON_A} has no known bound" in record.warnings[0]
    assert "mortality.reservations.a " in record.warnings[0] and widths(record).loc["a", "overflow"] > 0


def test_a_subclasss_own_table_is_read():
    parts, configuration = risk_on(ON_A, DICHOTOMOUS, {}, OneColumn)
    record = stock.record([disease("a"), *parts], **configuration, **BRIEF)
    assert widths(record).loc["a"].tolist() == pytest.approx([0.2 * 2 * 0.8, 0])


def test_a_declared_reservation_needs_no_search():
    parts, configuration = risk_on(ON_A, NORMAL, {}, Tableless)
    declared = {"mortality": {"reservations": {"a": 0.5}}, "randomness": LINEAR}
    record = stock.record([disease("a"), *parts], **declared, **configuration, **BRIEF)
    assert widths(record).loc["a"].tolist() == [0.5, 0] and not record.warnings


class OwnRate(DiseaseState):
    """It has no table of excess mortality, and no calibration constant."""

    def register_excess_mortality_rate_pipeline(self, builder):
        del self.excess_mortality_rate_table
        builder.value.register_rate_producer("a.excess_mortality_rate", lambda index: pd.Series(0.1, index))


def test_a_state_that_cannot_be_read_is_named():
    record = stock.record([disease("a", kind=OwnRate)], **BRIEF)
    assert [warning[:30] for warning in record.warnings] == ["The state a has no known bound"]
    assert (record.ledger.people["cause"] == 0).any()


def test_a_table_that_only_the_ill_look_up_gives_everyone_its_highest_rate():
    of_the_ill = pd.DataFrame({"a": ["a"], "value": [0.3]})
    sources = {"disease_state.a": {"data_sources": {"excess_mortality_rate": of_the_ill}}}
    assert widths(stock.record([disease("a")], **sources, **BRIEF)).loc["a"].tolist() == [0.3, 0]


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_a_default_range_holds_everyone_and_is_stated(distribution):
    parts, configuration = risk_on(ON_A, NORMAL | {"distribution_type": distribution}, LOG_LINEAR)
    record = stock.record([disease("a", prevalence=1.0), *parts], randomness=LINEAR, **configuration)
    top = {"normal": 161, "lognormal": 164.48}[distribution]
    assert widths(record).loc["a"].tolist() == pytest.approx([0.16 * 1.2 ** (top / 10 - 12), 0], rel=1e-3)
    assert f"slots allow for 99 to {top:.4g}" in record.warnings[0]


def mean_by_scenario(builder):
    return CELLS.assign(value=130.0 if builder.configuration.intervention.scenario == "baseline" else 100.0)


def lower_mean(builder):
    return CELLS.assign(value=100.0)


@pytest.mark.parametrize("how", ["a function that reads the scenario", "another data source"])
def test_a_scenario_that_changes_the_distribution_does_not_move_the_default_range(how):
    def record(scenario):
        usual, lower = (f"{__name__}::{source.__name__}" for source in (mean_by_scenario, lower_mean))
        parts, configuration = risk_on(ON_A, NORMAL, LOG_LINEAR)
        sources = NORMAL["data_sources"] | {"exposure": usual}
        if how == "another data source":
            configuration["blame"] = {"baseline": {"risk_factor.r": {"data_sources": {"exposure": usual}}}}
            sources["exposure"], scenario = (usual if scenario == "baseline" else lower), "baseline"
        configuration["risk_factor.r"] = NORMAL | {"data_sources": sources}
        return stock.record([disease("a"), *parts], scenario, randomness=LINEAR, **configuration)

    blamed = toy.sums(pair(record("baseline"), record("treated")))["deaths"]
    assert blamed["a"] < 0 == blamed["other_causes"]
