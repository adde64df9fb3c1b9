"""A measure that is only declared is replayed, blamed and summed up like any other."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from tests import stock, toy
from vivarium_blame.epidemiology.measures import DEATHS, DISABILITY, MEASURES, Measure
from vivarium_blame.store.record import pair

YEARS_LOST = 7.0
MADE_UP = Measure("burden", DEATHS.wording, living=DISABILITY, dying="years_lost")


def with_made_up(record):
    ledger = record.ledger
    lost = np.full((len(ledger.causes), len(ledger.durations), len(ledger.scale)), YEARS_LOST)
    ledger = replace(
        ledger,
        measures=[*ledger.measures, MADE_UP.name],
        death_values=ledger.death_values | {MADE_UP.dying: lost},
    )
    return replace(record, ledger=ledger, totals=None, closed_form=None, stratified=None)


def assert_follows_from_the_others(*records):
    records = list(map(with_made_up, records))
    with patch.dict(MEASURES, {MADE_UP.name: MADE_UP}):
        toy.assert_adds_up(pair(*records))
        summary = toy.concluded(*records).tables["summary"]
    values = summary.pivot(index=["disease", "discounted"], columns="measure", values="value")
    assert values[MADE_UP.name].any()
    expected = values["person_years"] - values["halys"] + YEARS_LOST * values["deaths"]
    np.testing.assert_allclose(values[MADE_UP.name], expected, atol=1e-7)
    own = summary.query("measure == 'burden' and disease == 'total'")
    assert (own["monte_carlo_error"] > 0).all()


def test_in_a_model_of_tables(toy_model):
    assert_follows_from_the_others(*toy.both_records(toy_model, {"chd": {"incidence": 0.5}}))


@pytest.mark.parametrize("scoring", ["counted", "expected"])
def test_in_a_model_of_stock_parts(scoring):
    def record(scenario):
        changes = [stock.Scale("a.incidence_rate", 0.1), stock.Scale("a.excess_mortality_rate", 0.5)]
        parts = [stock.disease("a"), stock.disease("b"), *changes]
        return stock.record(parts, scenario, blame={"scoring": scoring})

    assert_follows_from_the_others(record("baseline"), record("treated"))
