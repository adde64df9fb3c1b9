"""Inputs that do not mean what their author thinks, on small synthetic tables."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import vivarium_blame
from tests import toy
from vivarium_blame.cli import main
from vivarium_blame.errors import BlameError
from vivarium_blame.model.checks.attributable import attributable_fractions
from vivarium_blame.model.checks.remarks import model_warnings

POPULATION = "sex,age,population,mortality_rate,yld_rate\nfemale,40-99,60000,0.02,0.1"
ACUTE = "disease,sex,age,mortality_rate,yld_rate\nflu,female,0+,0.005,0.01"
CHRONIC = "disease,sex,age,prevalence,incidence,case_fatality,disability_weight,cost_prevalent\n"
CHRONIC += "chd,female,0+,0.05,0.005,0.02,0.1,2000"
ACTIVITY = "risk,category,prevalence\nactivity,idle,0.4\nactivity,active,0.6"
LESS_IDLE = {"activity": {"prevalence": {"scale": 0.5, "category": "idle", "to": "active"}}}


def build(folder, about=None, **tables):
    tables = {"population": POPULATION, "acute_diseases": ACUTE} | tables
    return toy.build(
        folder, {name: pd.read_csv(StringIO(text)) for name, text in tables.items() if text}, **about or {}
    )


def activity(*rows, columns=""):
    header = f"risk,category,disease,relative_risk{columns}"
    return {"risks": ACTIVITY, "relative_risks": "\n".join([header, *(f"activity,idle,{it}" for it in rows)])}


def dose(exposure, *rows, columns="per"):
    header = f"risk,disease,relative_risk,{columns}"
    return {
        "exposures": f"risk,distribution,mean,sd\ndose,{exposure}",
        "dose_responses": "\n".join([header, *(f"dose,{it}" for it in rows)]),
    }


def warnings(path, changes):
    return list(model_warnings(toy.model(path, changes)))


def test_a_risk_on_all_causes_is_pointed_out_when_a_scenario_changes_it(tmp_path):
    path = build(tmp_path, **activity("all_causes,1.4", "flu,1.1"))
    (warning,) = warnings(path, LESS_IDLE)
    assert "has no causal effect" in warning and "other_causes" in warning
    assert not warnings(path, {"flu": {"incidence": 0.5}})


@pytest.mark.parametrize(
    ("about", "row"), [({"survival_only": "Activity"}, "flu,1.1"), ({}, "other_causes,1.1")]
)
def test_a_risk_on_all_causes_can_be_meant(tmp_path, about, row):
    assert not warnings(build(tmp_path, about, **activity("all_causes,1.4", row)), LESS_IDLE)


@pytest.mark.parametrize(
    ("lag", "start", "come"),
    [("10,30", 2011, "0%"), ("0,19", 2011, "50%"), ("0,4", 2019, "40%"), ("0,9", 2011, "")],
)
@pytest.mark.parametrize("kind", ["continuous", "categorical"])
def test_a_lag_that_outlasts_the_run(tmp_path, kind, lag, start, come):
    tables = dose("normal,25,3", f"flu,2,5,{lag}", columns="per,lag_start,lag_end")
    changes = {"dose": {"exposure": {"shift": -5, "start_year": start}}}
    if kind == "categorical":
        tables = activity(f"flu,2,{lag}", columns=",lag_start,lag_end")
        changes = {"activity": {"prevalence": LESS_IDLE["activity"]["prevalence"] | {"start_year": start}}}
    said = warnings(build(tmp_path, **tables), changes)
    assert [f"by 2020 has seen only {come} of the effect" in it for it in said] == [True] * bool(come)


@pytest.mark.filterwarnings("ignore:There is no cost_first_year")
def test_a_free_first_year_gets_the_figure_that_a_paid_one_gives(tmp_path):
    def spending(path):
        results = vivarium_blame.run(path, engine="lifetable", configuration=toy.selecting(changes))
        rows = results.summary.query("measure == 'expenditure' and disease == 'total' and not discounted")
        return rows["value"].iloc[0], results.warnings

    changes = {"chd": {"incidence": 0.5}}
    free = build(tmp_path / "free", diseases=CHRONIC)
    paid = build(tmp_path / "paid", diseases=CHRONIC.replace("\n", ",cost_first_year\n") + ",2000")
    (given, (warning,)), (instead, none) = spending(free), spending(paid)
    assert f"by {instead / 1e6:.3g} million, not {given / 1e6:.3g} million" in warning and not none
    assert not warnings(free, {"flu": {"incidence": 0.5}})


def test_a_model_with_no_diseases_runs_in_every_engine(tmp_path):
    path = build(tmp_path, acute_diseases=None, **dose("normal,20,0", "other_causes,1.08,10"))
    years = np.minimum(100 - np.arange(40, 100), 10)
    expected = 1000 * (np.exp(-0.02 * years) - np.exp(-0.02 / 1.08 * years)).sum()
    configuration = toy.selecting({"dose": {"exposure": {"at_most": 10}}}) | {"blame": {"run_baseline": True}}
    summary = vivarium_blame.run(path, configuration=configuration, workers=1).summary
    rows = summary.query("measure == 'deaths' and disease == 'other_causes' and not discounted").set_index(
        "engine"
    )
    assert rows.loc["lifetable", "value"] == pytest.approx(expected, rel=1e-9)
    toy.assert_within(rows.loc["microsim", "value"], expected, rows.loc["microsim", "monte_carlo_error"])


@pytest.mark.parametrize("ratio", [1.1, 1.3, 1.33])
def test_a_skew_gamma_has_the_mean_of_its_closed_form(tmp_path, ratio):
    model = toy.model(
        build(tmp_path, **dose("gamma,12,20", f"flu,{ratio},10")), {"dose": {"exposure": {"scale": 0.8}}}
    )
    before, after = ((1 - scale * np.log(ratio) / 10 * 20**2 / 12) ** -0.36 for scale in (1, 0.8))
    (multiplier,) = model.world.multipliers.values()
    assert multiplier[0, 0] == pytest.approx(after / before, rel=1e-5)
    assert next(attributable_fractions(model.baseline)).fraction == pytest.approx(1 - 1 / before, rel=1e-5)


@pytest.mark.parametrize(("ratio", "scale"), [(1.36, 0.8), (2, 0.8), (1.3, 1.2), (1.3, 3)])
def test_a_gamma_whose_mean_relative_risk_is_infinite_is_refused(tmp_path, ratio, scale):
    path = build(tmp_path, **dose("gamma,12,20", f"flu,{ratio},10"))
    with pytest.raises(BlameError, match="has no mean"):
        warnings(path, {"dose": {"exposure": {"scale": scale}}})


@pytest.mark.parametrize(
    ("tables", "fraction", "reference"),
    [
        (activity("flu,2"), 0.4 / 1.4, "relative risk 1"),
        (activity("other_causes,0.5"), -0.25, "relative risk 1"),
        (
            dose("normal,20,4", "flu,1.5,10"),
            1 - np.exp(-2 * np.log(1.5) - (0.4 * np.log(1.5)) ** 2 / 2),
            "exposure 0",
        ),
        (dose("normal,30,0", "flu,2,5,20", columns="per,minimum"), 0.75, "exposure 20"),
        (dose("normal,30,0", "flu,0.5,5,35", columns="per,maximum"), 0.5, "exposure 35"),
        (dose("normal,30,0", "flu,2,10", "flu,1,20", "flu,4,40", columns="exposure"), 0.6, "exposure 20"),
    ],
)
def test_attributable_fractions(tmp_path, tables, fraction, reference):
    (found,) = attributable_fractions(toy.model(build(tmp_path, **tables)).baseline)
    assert (found.fraction, found.reference) == (pytest.approx(fraction), reference)


def test_build_prints_fractions_that_are_weighted_by_cases(tmp_path):
    diseases = CHRONIC.replace("0+", "40-69") + "\nchd,female,70+,0.05,0.015,0.02,0.1,2000"
    build(tmp_path, diseases=diseases, **activity("chd,1,40-69", "chd,2,70+", columns=",age"))
    output = (
        CliRunner().invoke(main, ["build", str(tmp_path / "inputs"), "-o", str(tmp_path / "a.hdf")]).output
    )
    assert f"activity: chd {0.75 * 0.4 / 1.4:.1%} relative risk 1" in " ".join(output.split())
