"""New cases that die at once, from the table to both engines."""

import numpy as np
import pytest
from vivarium.engine import Component, InteractiveContext

from tests import toy
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.errors import BlameError


@pytest.fixture(scope="module")
def sudden(tmp_path_factory):
    """Half of chd's new cases die at once, and nobody else dies of it."""
    tables = toy.tables(smoking=True)
    is_chd = tables["diseases"]["disease"] == "chd"
    tables["diseases"]["fatal_at_onset"] = np.where(is_chd, 0.5, np.nan)
    tables["diseases"]["case_fatality"] *= ~is_chd
    return toy.build(tmp_path_factory.mktemp("sudden"), tables)


def test_the_life_table_loses_the_share_that_dies_at_once(sudden):
    course = toy.model(sudden).baseline.courses["chd"]
    onsets = 0.9 * (1 - np.exp(-0.03))
    assert 1 - np.exp(-course.hazard[0, 0]) == pytest.approx(onsets / 2)
    assert course.shares[1, 1, 0] == pytest.approx((0.1 + onsets / 2) / (1 - onsets / 2))


def test_both_engines_agree_on_making_onset_less_deadly(sudden):
    changes = {"chd": {"fatal_at_onset": 0.5}}
    microsim, life_table = toy.both_engines(sudden, changes, simulants=30_000, blame={"exposure": "mean"})
    found, expected = (toy.sums(it).loc["chd", "deaths"] for it in (microsim, life_table))
    error = toy.sums(microsim, "variance").loc["chd", "deaths"] ** 0.5
    toy.assert_within(found, expected, error)
    assert expected < -12 * error


def test_individual_exposures_keep_the_baselines_deaths(sudden):
    ledger = toy.record(sudden, simulants=30_000).ledger
    weights, died = ledger.scale[ledger.people["cohort"]], ledger.people["cause"] >= 0
    expected = estimate_closed_form(toy.model(sudden)).totals[0, 0].sum()
    toy.assert_within(weights @ died, expected, np.sqrt(weights @ weights * died.var()))


class Unchanged(Component):
    def setup(self, builder):
        builder.value.register_attribute_modifier("chd.incidence_rate", lambda index: 1.0)


def test_a_disease_with_a_modifier_keeps_its_share(sudden):
    def causes_of_death(*components):
        simulation = InteractiveContext(str(sudden), list(components))
        simulation.take_steps(2, with_logging=False)
        return simulation.get_population("cause_of_death", include_untracked=True).value_counts()

    assert causes_of_death(Unchanged())["chd"] == causes_of_death()["chd"] > 0


def test_a_share_cannot_be_scaled_past_one(sudden):
    with pytest.raises(BlameError, match="fatal_at_onset of chd passes 1"):
        estimate_closed_form(toy.model(sudden, {"chd": {"fatal_at_onset": 2.5}}))
