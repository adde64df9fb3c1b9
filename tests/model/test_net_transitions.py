"""Exposure that follows its table's ages."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import toy
from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.moves import net_transitions
from vivarium_blame.epidemiology.rows import Rows
from vivarium_blame.errors import BlameError
from vivarium_blame.model.checks.remarks import model_notes
from vivarium_blame.store.corrections import corrections

YOUNG = {"population": {"initialization_age_max": 20}, "time": {"end": {"year": 2091}}}
HALVED = {"bmi": {"prevalence": {"scale": 0.5, "category": "obese", "to": "normal"}}}
AGES = pd.DataFrame({"sex": ["female"] * 3 + ["male"] * 3, "age": ["0-19", "20-59", "60-100"] * 2})


def tables(shares):
    """``shares`` gives each category's prevalence under 20 and from 20, and its relative risk."""
    people = {"population": [20_000, 40_000, 20_000] * 2, "mortality_rate": [0.0005, 0.002, 0.04] * 2}
    sugar = {"prevalence": [0, 0.04, 0.15] * 2, "incidence": [0, 0.003, 0.008] * 2}
    risks = [
        (c, age, p) for c, row in shares.items() for age, p in zip(["0-19", "20-100"], row, strict=False)
    ]
    effects = [(category, "sugar", row[2]) for category, row in shares.items()]
    return {
        "population": AGES.assign(**people, yld_rate=0.1),
        "diseases": AGES.assign(disease="sugar", **sugar, case_fatality=0.01, disability_weight=0.07),
        "risks": pd.DataFrame(risks, columns=["category", "age", "prevalence"]).assign(risk="bmi"),
        "relative_risks": pd.DataFrame(effects, columns=["category", "disease", "relative_risk"]).assign(
            risk="bmi"
        ),
    }


@pytest.fixture(scope="module")
def obesity(tmp_path_factory):
    found = tables({"normal": (0.99, 0.7, 1), "obese": (0.01, 0.3, 4)})
    return toy.build(tmp_path_factory.mktemp("obesity"), found)


def test_cohorts_follow_the_table_unless_they_are_kept_fixed(obesity):
    following, fixed = (
        toy.model(obesity, HALVED, **YOUNG, net_transitions={"bmi": on}) for on in (True, False)
    )
    halys = [toy.sums(estimate_closed_form(model)).loc["total", "halys"] for model in (following, fixed)]
    assert halys == pytest.approx([9959, 606], abs=1)
    assert following.digest == toy.model(obesity, HALVED, **YOUNG).digest != fixed.digest
    assert any("net flows along normal, obese" in note for note in model_notes(following))


def test_simulants_follow_the_table(obesity):
    short = YOUNG | {"time": {"end": {"year": 2036}}}
    microsim, life_table = toy.both_engines(obesity, HALVED, simulants=40_000, **short)
    found, expected = (toy.sums(it).loc["total", "halys"] for it in (microsim, life_table))
    error = toy.sums(microsim, "variance").loc["total", "halys"] ** 0.5
    toy.assert_within(found, expected, error)
    assert 4 * error < 0.6 * expected  # Cohorts that kept their first exposure would gain a tenth as much.


def test_flows_join_neighbours_in_risk_and_allow_for_who_dies(tmp_path):
    found = tables({"normal": (0.7, 0.5, 1), "obese": (0.05, 0.25, 4), "overweight": (0.25, 0.25, 2)})
    found["relative_risks"].loc[3] = ("obese", "all_causes", 3, "bmi")
    path = toy.build(tmp_path, found)

    def flows_at_20(**keys):
        exposure = toy.model(path, **YOUNG, **keys).baseline.risks["bmi"]
        assert np.allclose(exposure.shares[20:], [0.5, 0.25, 0.25])
        moves = exposure.rounds["transitions"]
        return set(
            zip(
                *(it[moves.chances[:, 20, 0] > 0.01] for it in (moves.sources.argmax(1), moves.targets)),
                strict=True,
            )
        )

    normal, obese, overweight = range(3)
    assert flows_at_20() == {(normal, overweight), (overweight, obese)}
    assert flows_at_20(net_transitions={"bmi": ["overweight", "normal", "obese"]}) == {(normal, obese)}
    with pytest.raises(BlameError, match=r"as in \[normal, overweight, obese\]"):
        flows_at_20(net_transitions={"bmi": ["normal", "obese"]})


def test_a_table_without_ages_takes_no_net_transitions(tmp_path):
    found = tables({"normal": (0.7, 0.7, 1), "obese": (0.3, 0.3, 4)})
    found["relative_risks"].loc[2] = ("obese", "all_causes", 3, "bmi")
    path = toy.build(tmp_path, found)
    assert toy.model(path, **YOUNG).baseline.risks["bmi"].shares[-1, 0, 1] < 0.15
    with pytest.raises(BlameError, match="alike at all ages"):
        toy.model(path, net_transitions={"bmi": False})


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 5))
def test_any_shares_are_reached_by_chances_that_never_pass_one(seed, categories):
    random = np.random.default_rng(seed)
    wanted = random.dirichlet(np.full(categories, 0.3), (6, 4))
    following = net_transitions(np.eye(categories, dtype=bool), wanted)
    risks = random.uniform(1, 5, wanted.shape)
    rows, successor = Rows(np.arange(6), np.zeros(4, int), np.zeros(4, int), 100), np.arange(categories)
    exposure = CategoricalRisk.project(
        rows, wanted[0], successor, {"net": following}, (np.full((6, 4), 0.3), risks)
    )
    np.testing.assert_allclose(exposure.shares, wanted, atol=1e-10)
    leaving = np.tensordot(following.sources.T, exposure.rounds["net"].chances, 1)
    assert 0 <= leaving.min() <= leaving.max() < 1 + 1e-3


def test_an_artifact_from_before_them_gets_a_warning_unless_the_model_chooses(obesity):
    model = toy.model(obesity, HALVED)
    old = replace(model, central=replace(model.central, artifact_format=1))
    (warning,) = corrections(old, {})
    assert "set net_transitions.bmi to false" in warning
    assert not [*corrections(model, {}), *corrections(old, {"net_transitions": {"bmi": True}})]
