"""The check of the baseline, in ``build`` and in results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import vivarium_blame
from tests import toy
from vivarium_blame.cli import main
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.model.checks.baseline import check_baseline, drift_warnings, model_of_everyone

BOTH = pd.DataFrame({"sex": ["female", "male"], "age": "40-99"})
STEADY = {"prevalence": 0.1, "incidence": 0.01, "case_fatality": 0.1, "disability_weight": 0.2}
"""Incidence is prevalence times case fatality, so prevalence stays as it is."""


def tables(**changes):
    return {
        "population": BOTH.assign(population=60_000, mortality_rate=0.05, yld_rate=0.1),
        "diseases": BOTH.assign(disease="Heart", **STEADY | changes),
    }


def check(folder, found):
    rows = check_baseline(model_of_everyone(load_tables(toy.build(folder, found).with_name("artifact.hdf"))))
    return pd.DataFrame(rows).set_index(["quantity", "name"]), list(drift_warnings(rows, {}))


def test_consistent_inputs_are_matched(tmp_path):
    table, warnings = check(tmp_path, tables())
    assert table.loc[("prevalence", "heart"), ["inputs", "model"]].tolist() == pytest.approx([0.1, 0.1])
    assert table.loc[("deaths", "heart"), ["inputs", "model"]].tolist() == pytest.approx([0.01, 0.01])
    expectancy = table.loc[("life expectancy", "males aged 40"), ["inputs", "model"]]
    assert expectancy.tolist() == pytest.approx([(1 - np.exp(-3)) / 0.05] * 2, rel=1e-3)
    assert not warnings


@pytest.mark.parametrize(
    ("changes", "drifting"),
    [
        ({"prevalence": 0}, ["prevalence"]),
        ({"incidence": 0}, ["prevalence"]),
        ({"incidence": [0, 0.062], "remission": 0.2}, ["prevalence"]),  # The sexes' gaps cancel.
        ({"observed_mortality_rate": 0.02}, ["deaths"]),
        ({"incidence": 0.06, "case_fatality": 0.6}, ["life expectancy"]),
    ],
)
def test_inconsistent_inputs_are_warned_of(tmp_path, changes, drifting):
    _, warnings = check(tmp_path, tables(**changes))
    assert [warning.split(" in ")[1].split(":")[0] for warning in warnings] == drifting


@pytest.mark.parametrize(("ages", "warned"), [(("40-59", "60-99"), True), (("40-99",), False)])
def test_transitions_that_leave_a_table_of_ages_are_warned_of(tmp_path, ages, warned):
    shares = [
        (c, age, p)
        for age, on in zip(ages, (0.4, 0.3), strict=False)
        for c, p in (("on", on), ("off", 1 - on))
    ]
    risks = pd.DataFrame(shares, columns=["category", "age", "prevalence"]).assign(risk="smoking")
    quitting = {"transition": "cessation", "from_category": "on", "to_category": "off", "probability": 0.2}
    found = tables() | {"risks": risks, "risk_transitions": pd.DataFrame([{"risk": "smoking", **quitting}])}
    table, warnings = check(tmp_path, found)
    assert table.loc[("exposure", "smoking: on"), "model"] < 0.15
    assert any("drifts from the inputs in exposure: smoking: off" in text for text in warnings) == warned


def test_derived_remission_is_shown_with_what_it_does(tmp_path):
    found = load_tables(toy.build(tmp_path, tables(incidence=0.02, remission=0.09)).with_name("artifact.hdf"))
    prevalence, _, remission, *_ = check_baseline(
        model_of_everyone(replace(found, derived_remission=("heart",)))
    )
    assert remission["model"] == pytest.approx(0.09)
    assert prevalence["model"] == pytest.approx(0.1)
    assert 0.13 < prevalence["without_remission"] < 0.2


def test_every_draw_has_the_check_of_the_central_values(toy_model):
    spread = {"chd": {"incidence": {"distribution": "lognormal", "sd": 0.5}}}
    drawn = toy.model(toy_model, uncertainty=spread, input_data={"input_draw_number": 1})
    assert check_baseline(drawn) == check_baseline(toy.model(toy_model))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_build_and_the_report_show_the_check(tmp_path):
    path = toy.build(tmp_path, tables(prevalence=0.01))
    built = CliRunner().invoke(
        main, ["build", str(tmp_path / "inputs"), "-o", str(tmp_path / "artifact.hdf")]
    )
    assert "Check of the baseline" in built.output and "drifts from the inputs in prevalence" in built.output
    scenario = toy.selecting({"heart": {"incidence": 0.5}})
    results = vivarium_blame.run(path, configuration=scenario, engine="lifetable", out=tmp_path / "out")
    row = results.baseline_check.query("quantity == 'prevalence'").iloc[0]
    assert row["inputs"] == pytest.approx(0.01) and row["model"] > 0.03
    assert any(row["drift"] in warning for warning in results.warnings)
    assert "Check of the baseline" in (tmp_path / "out" / "report.html").read_text()
