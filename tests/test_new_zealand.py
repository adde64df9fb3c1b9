"""Both engines on the New Zealand tobacco model's inputs, against another implementation's results."""

import numpy as np
import pandas as pd
import pytest

from tests import toy
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form, life_table_frame
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.model.checks.remarks import model_notes

LIFETIME = {"end": {"year": 2120}}
CELL = ["sex", "year_of_birth", "year"]
COLUMNS = {
    "population": "prev_population",
    "survivors": "population",
    "mortality_rate": "acmr",
    "deaths": "deaths",
    "yld_rate": "yld_rate",
    "person_years": "person_years",
    "halys": "HALY",
    "life_expectancy": "LE",
    "health_adjusted_life_expectancy": "HALE",
}
HALVED = {name: {"incidence": 0.5} for name in ("chd", "stroke", "lung_cancer")}
HALVED["lrti"] = {"mortality": 0.5, "disability": 0.5}
SCENARIOS = {
    "chd_incidence_95": {"chd": {"incidence": 0.95}},
    "all_cause_mortality_95": {"all_causes": {"mortality": 0.95}},
    "halve_chd": {"chd": {"incidence": 0.5}},
    "halve_four_diseases": HALVED,
}


@pytest.fixture(scope="module")
def new_zealand(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("new_zealand")
    configuration = import_inputs(real_data / "nz/inputs/non-maori", folder / "inputs")
    build_artifact(folder / "inputs", folder / "artifact.hdf")
    configuration["intervention"]["scenario"] = "baseline"
    return toy.write_model(folder, configuration)


def expected(real_data, name):
    table = pd.read_csv(real_data / f"nz/expected/{name}.csv").set_index(CELL).sort_index()
    if name.startswith("halve"):
        # These two files' life expectancies count a year past the last age, which their own rows lack, and
        # so disagree with the other files' on the very same baseline. Take them from the rows instead.
        for arm in ("", "bau_"):
            for expectancy, years in (("LE", "person_years"), ("HALE", "HALY")):
                remaining = table[arm + years][::-1].groupby(["sex", "year_of_birth"]).cumsum()
                table[arm + expectancy] = remaining / table[f"{arm}prev_population"]
    return table


def tables(model):
    frame = life_table_frame(model).set_index(CELL).sort_index()
    return frame[frame["scenario"] == "baseline"], frame[frame["scenario"] != "baseline"]


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_life_table_matches_cell_by_cell(new_zealand, real_data, name):
    theirs = expected(real_data, name)
    baseline, scenario = tables(toy.model(new_zealand, SCENARIOS[name], time=LIFETIME))
    assert list(scenario.index) == list(theirs.index)
    for ours, column in COLUMNS.items():
        np.testing.assert_allclose(baseline[ours], theirs[f"bau_{column}"], rtol=1e-9, err_msg=ours)
        np.testing.assert_allclose(scenario[ours], theirs[column], rtol=1e-9, err_msg=ours)


def test_life_expectancy_does_not_stop_with_the_model(new_zealand):
    baseline, _ = tables(toy.model(new_zealand))
    assert baseline.index.get_level_values("year").max() == 2030
    assert baseline.loc[("female", 2009, 2011), "life_expectancy"] == pytest.approx(84.255, abs=5e-4)


def test_halving_four_diseases_together_gains_more_than_separately(new_zealand):
    joint = estimate_closed_form(toy.model(new_zealand, HALVED, time=LIFETIME))
    singles = [estimate_closed_form(toy.model(new_zealand, {d: HALVED[d]}, time=LIFETIME)) for d in HALVED]
    separately = sum(toy.sums(single).loc["total", "halys"] for single in singles)
    interaction = toy.sums(joint, "interaction").loc["total", "halys"]
    assert interaction == pytest.approx(toy.sums(joint).loc["total", "halys"] - separately, rel=1e-9)
    assert interaction / separately == pytest.approx(0.056, abs=5e-4)


def test_literal_blame_is_unstable_where_stable_blame_is_not(new_zealand):
    mixed = {"chd": 0.5, "stroke": 1.5, "lung_cancer": 0.5, "copd": 1.5}
    changes = {name: {"incidence": scale} for name, scale in mixed.items()}
    stable, literal = (
        closed_form(toy.model(new_zealand, changes, time=LIFETIME, blame={"method": method}))
        for method in ("stable", "literal")
    )
    alone = closed_form(toy.model(new_zealand, {"chd": changes["chd"]}, time=LIFETIME))
    own = alone.blame[0, alone.causes.index("chd")]
    errors = [np.abs(it.blame[0, it.causes.index("chd")] - own).max() for it in (stable, literal)]
    np.testing.assert_allclose(literal.blame[0].sum(0), stable.blame[0].sum(0), atol=1e-6)
    assert errors[1] > 3 * errors[0]


def test_tobacco_eradication_is_within_one_percent(new_zealand, real_data):
    theirs = expected(real_data, "tobacco_eradication")
    baseline, scenario = tables(
        toy.model(new_zealand, time=LIFETIME, intervention={"scenario": "tobacco_eradication"})
    )
    gained, their_gain = scenario["halys"] - baseline["halys"], theirs["HALY"] - theirs["bau_HALY"]
    assert gained.sum() == pytest.approx(their_gain.sum(), rel=0.01)


@pytest.mark.parametrize(("name", "theirs"), [("tobacco_tax", "tax"), ("tobacco_free_generation", "tfg")])
def test_the_other_tobacco_scenarios_are_near_the_authors_medians(new_zealand, real_data, name, theirs):
    published = pd.read_csv(real_data / "nz/expected/tobacco_uncertainty_halys.csv")
    row = f"delay == 20 and tob_prev == 'decreasing' and interv == '{theirs}' and popn == 'non-maori'"
    (median,) = published.query(f"{row} and sex == 'All'")["HALY_gain.median"]
    gain = toy.sums(
        estimate_closed_form(toy.model(new_zealand, time=LIFETIME, intervention={"scenario": name}))
    )
    # A median of draws is not the central value; their 95% intervals span about 50% either way.
    assert gain.loc["total", "halys"] == pytest.approx(median, rel=0.05)
    assert (gain.loc[["colorectal_cancer", "type2_diabetes"]] == 0).all(axis=None)


def test_the_engines_agree_and_the_other_sixteen_diseases_get_nothing(new_zealand):
    changes = {"chd": {"incidence": 0.8}, "lung_cancer": {"incidence": 0.8}}
    table = toy.comparison(
        new_zealand, changes, simulants=100_000, blame={"sampling": "focused", "focus": ["test"]}
    )
    touched = table["disease"].isin([*changes, "total"])
    assert table.loc[~touched, "disease"].nunique() == 17  # With other causes.
    assert set(table.loc[~touched, "verdict"]) == {"both zero"}
    health = table[touched & table["measure"].isin(["deaths", "halys"])]
    assert set(health["verdict"]) == {"agrees"}
    assert not table["verdict"].isin(FAILING).any()
    assert (health["standard_error"] < 0.02 * health["microsim"].abs()).all()


def test_the_notes_name_the_diseases_without_costs(new_zealand):
    (note,) = (note for note in model_notes(toy.model(new_zealand)) if "no costs of their own" in note)
    assert "CHD" in note and "LRTI" in note
