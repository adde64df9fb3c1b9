"""The cause of a death in one draw, when overflowing causes shift each other."""

import pytest

from tests import stock, toy
from tests.components.mortality.test_stock_models import LINEAR
from tests.stock import Scale, disease
from vivarium_blame.blame.paired import divergence

YEAR = {"end": {"year": 2012}, "step_size": 365}
NARROW = {"a": 0.05, "b": 0.05, "c": 0.05}


def shifted(factor, reservations, **options):
    """Only ``b`` is changed. Hazards sum past 1 for those who have all three."""

    def parts():
        ill = [disease(name, prevalence=0.4, mortality=0.3) for name in "abc"]
        return [*ill, Scale("b.excess_mortality_rate", factor)]

    mortality = {"reservations": reservations, "data_sources": {"all_cause_mortality_rate": 0.5}}
    return stock.paired(parts, randomness=LINEAR, mortality=mortality, time=YEAR, **options)


@pytest.mark.parametrize("scoring", ["counted", "expected"])
@pytest.mark.parametrize(("factor", "reservations"), [(0.3, NARROW), (0.3, {"b": 0}), (2.5, {})])
def test_untouched_causes_get_exactly_nothing_whatever_shifts(factor, reservations, scoring):
    estimate = shifted(factor, reservations, blame={"scoring": scoring})
    toy.assert_adds_up(estimate)
    blamed = toy.sums(estimate)
    assert blamed.loc["b", "deaths"] * (factor - 1) > 0
    assert not blamed.loc[["a", "c", "other_causes", "unmatched"]].any(axis=None)


def test_the_cause_of_the_earlier_death_would_blame_untouched_causes(monkeypatch):
    monkeypatch.setattr(divergence, "_cause_despite_shifts", lambda dying, _: dying.rows["cause"])
    deaths = toy.sums(shifted(0.3, NARROW))["deaths"]
    assert deaths[["a", "c", "other_causes"]].sum() < 0.2 * deaths["total"] < 0
