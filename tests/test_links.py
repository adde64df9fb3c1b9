"""BMI, and diabetes raising IHD and stroke, against the life table of metahit/mh-mslt on made-up rates."""

import numpy as np
import pandas as pd
import pytest

from tests import toy
from vivarium_blame.blame.closed_form import closed_form, life_table_frame
from vivarium_blame.blame.stratified import stratified
from vivarium_blame.inputs.artifact import build_artifact

DISEASES = {"diabetes": "dmt2", "ihd": "ishd", "stroke": "strk"}
LAST_SOUND_AGE = 98


@pytest.fixture(scope="module", params=["unlinked", "linked"])
def case(request, real_data, tmp_path_factory):
    """Our model of one BMI point less, and the other program's results."""
    folder, given = tmp_path_factory.mktemp("links"), real_data / "links/inputs"
    rates, bmi = pd.read_csv(given / "rates.csv"), bmi_table(real_data)
    names = {"mx": "mortality_rate", "pyld_rate": "yld_rate", "population_number": "population"}
    columns = {"dw_adj": "disability_weight"} | {it: it for it in ("incidence", "case_fatality", "remission")}
    who = bmi[["sex"]].assign(risk="bmi", age_start=bmi["age_first"], age_end=bmi["age_last"] + 1)
    tables = {
        "population": rates[["sex", "age", *names]].rename(columns=names),
        "diseases": pd.concat(
            rates[["sex", "age"]].assign(
                disease=name, prevalence=0, **{ours: rates[f"{it}_{code}"] for it, ours in columns.items()}
            )
            for name, code in DISEASES.items()
        ),
        "exposures": who.assign(distribution="lognormal", mean=bmi["bmi_mean"], sd=bmi["bmi_sd"]),
        "dose_responses": pd.concat(
            who.assign(disease=name, relative_risk=bmi[f"rr5_{name}"], per=5, minimum=21, maximum=50)
            for name in DISEASES
        ),
    }
    if request.param == "linked":
        tables["disease_links"] = pd.read_csv(given / "diabetes_rr.csv").assign(source="diabetes")
    (folder / "inputs").mkdir()
    for name, table in tables.items():
        table.to_csv(folder / "inputs" / f"{name}.csv", index=False)
    build_artifact(folder / "inputs", folder / "artifact.hdf")
    time = {end: {"year": year, "month": 1, "day": 1} for end, year in (("start", 2000), ("end", 2084))}
    path = toy.write_model(folder, {"time": time, "population": {"population_size": 1000}})
    expected = pd.read_csv(real_data / f"links/expected/bmi_{request.param}_yearly.csv")
    return toy.model(path, {"bmi": {"exposure": {"shift": -1}}}), expected.query(f"age <= {LAST_SOUND_AGE}")


def bmi_table(real_data):
    return pd.read_csv(real_data / "links/inputs/bmi_and_direct_pif.csv")


def test_impact_fractions(case, real_data):
    model, cohorts = case[0], case[0].cohorts
    ours = {effect.cause: 1 - by for effect, by in model.world.multipliers.items() if effect.source == "bmi"}
    for row in bmi_table(real_data).to_dict("records"):
        cells = (cohorts.age >= row["age_first"]) & (cohorts.age <= row["age_last"])
        cells &= cohorts.sex == (row["sex"] == "male")
        assert cells.any()
        for name in DISEASES:
            np.testing.assert_allclose(ours[name][cells], row[f"pif_{name}"], rtol=0, atol=1e-5)


def test_halys_gained(case):
    model, expected = case
    table = life_table_frame(model).query(f"age <= {LAST_SOUND_AGE}")
    ours = table.assign(cohort_age=2000 - table["year_of_birth"]).pivot_table(
        "halys", ["sex", "cohort_age"], "scenario", aggfunc="sum"
    )
    theirs = expected.pivot_table("Lwx", ["sex", "cohort_age"], "arm", aggfunc="sum")
    gained, wanted = (
        ours["test"] - ours["baseline"],
        theirs.drop(columns="baseline").iloc[:, 0] - theirs["baseline"],
    )
    np.testing.assert_allclose(gained[wanted.index], wanted, rtol=1e-4)
    np.testing.assert_allclose(ours["baseline"][theirs.index], theirs["baseline"], rtol=1e-9)


def test_the_stratified_table_finds_the_same_years_of_life_at_mean_exposures(case):
    model = case[0]
    years = model.measures.index("person_years")
    ours, classical = stratified(model, model.world.pooled), closed_form(model)
    assert ours.blame[years].sum() == pytest.approx(classical.blame[years].sum(), rel=1e-3)
