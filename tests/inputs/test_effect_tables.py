"""The tables of continuous risks, lags and links."""

import numpy as np
import pytest

from tests.inputs.samples import ACUTE, DISEASES, problems, read, write
from vivarium_blame.epidemiology.effects import Lag
from vivarium_blame.inputs.artifact import build_artifact, load_tables

EXPOSURES = "risk,distribution,mean,sd\n"
RESPONSES = "risk,disease,relative_risk,per,exposure,minimum,maximum,lag_start,lag_end\n"
LINKS = "source,disease,relative_risk\n"
HEADERS = {"exposures": EXPOSURES, "dose_responses": RESPONSES, "disease_links": LINKS}
SOUND = {
    "diseases": DISEASES + "diabetes,both,40+,0.05,0.01,0.01,0.05\nstroke,both,40+,0.05,0.01,0.01,0.05\n",
    "acute_diseases": ACUTE,
    "exposures": EXPOSURES + "BMI,Log-normal,27,5\n",
    "dose_responses": RESPONSES + "bmi,chd,1.3,5,,21,,1,4\nbmi,flu,2,,40,,,,\nbmi,flu,1,,22,,,,\n",
    "disease_links": LINKS + "stroke,chd,2.5\n",
}


def test_values_land_in_their_cells_and_come_back_from_the_artifact(tmp_path):
    build_artifact(write(tmp_path / "inputs", **SOUND), tmp_path / "artifact.hdf")
    tables = load_tables(tmp_path / "artifact.hdf")
    bmi = tables.continuous_risks["bmi"]
    chd, flu = (bmi.responses[name, "incidence"] for name in ("chd", "flu"))
    columns = (bmi.family, bmi.mean, bmi.sd, chd.relative_risk, chd.per, chd.minimum, chd.maximum)
    assert [it.values[0, 1, 41] for it in columns] == [1, 27, 5, 1.3, 5, 21, np.inf]
    assert (chd.lag, flu.lag, flu.points) == (Lag(1, 4), Lag(0, 0), (22, 40))
    assert flu.relative_risk.values[0, 0, 42].tolist() == [1, 2]
    assert tables.links["stroke"]["chd", "incidence"].values[0, 0, 40] == 2.5
    assert not tables.notes


def test_each_sex_may_have_its_own_points(tmp_path):
    rows = ["female,20,1", "female,40,3", "male,30,1", "male,50,2"]
    curves = "risk,disease,sex,exposure,relative_risk\n" + "".join(f"bmi,chd,{row}\n" for row in rows)
    curve = (
        read(tmp_path, **SOUND | {"dose_responses": curves})
        .continuous_risks["bmi"]
        .responses["chd", "incidence"]
    )
    assert curve.points == (20, 30, 40, 50)
    assert curve.relative_risk.values[0, :, 40].tolist() == [[1, 2, 3, 3], [1, 1, 1.5, 2]]


@pytest.mark.parametrize("links", ["diabetes,chd,2\n", "diabetes,stroke,2\nstroke,chd,2\n"])
def test_a_risk_on_both_ends_of_a_path_gets_a_note(tmp_path, links):
    responses = SOUND["dose_responses"] + "bmi,diabetes,2,5,,,50,,\n"
    (note,) = read(tmp_path, **SOUND | {"dose_responses": responses, "disease_links": LINKS + links}).notes
    assert note.startswith(
        "BMI acts on chd directly, and also through diabetes. Part of its effect counts twice"
    )


@pytest.mark.parametrize(
    ("table", "rows", "said"),
    [
        ("exposures", "bmi,normal,27,-5", "row 2, column 'sd': -5 is negative"),
        ("exposures", "bmi,weibull,27,5", "Choose from: gamma, lognormal, normal"),
        ("exposures", "bmi,gamma,0,5", "needs a mean above 0"),
        ("exposures", "bmi,lognormal,0.01,5", "not as logs"),
        ("dose_responses", "bmi,chd,1,,20,,,,\nbmi,chd,2,,20,,,,", "rows 2, 3, column 'exposure': the curve"),
        ("dose_responses", "bmi,chd,1,,20,,,,", "has only one point"),
        ("dose_responses", "bmi,chd,1.3,5,,,,5,2", "ends at 2, before it starts at 5"),
        ("dose_responses", "bmi,chd,1.3,5,,,,0,1.5", "not a whole number"),
        ("dose_responses", "bmi,chd,1,,20,,,0,2\nbmi,chd,2,,30,,,0,3", "more than one lag"),
        ("dose_responses", "bmii,chd,1.3,5,,,,,", "no rows in the exposures table. Did you mean 'bmi'?"),
        ("dose_responses", "bmi,chdd,1.3,5,,,,,", "Did you mean 'chd'?"),
        ("dose_responses", "bmi,chd,1.3,0,,,,,", "column 'per': it must be above 0"),
        ("dose_responses", "bmi,chd,1.3,5,20,,,,", "give one of 'per' and 'exposure'"),
        ("dose_responses", "bmi,chd,1.3,5,,,,,\nbmi,chd,1.4,,5,,,,", "Give it in one form"),
        ("dose_responses", "bmi,chd,1.3,5,,50,21,,", "must be above the minimum"),
        ("dose_responses", "bmi,all_causes,1.3,5,,,,,", "deaths twice"),
        ("disease_links", "diabetis,chd,2", "column 'source': 'diabetis' is not a chronic disease"),
        ("disease_links", "flu,chd,2", "'flu' is acute"),
        ("disease_links", "chd,chd,2", "cycle: chd raises chd."),
        (
            "disease_links",
            "chd,stroke,2\nstroke,diabetes,2\ndiabetes,chd,2",
            "chd raises stroke raises diabetes raises chd",
        ),
    ],
)
def test_one_fault_gets_one_message(tmp_path, table, rows, said):
    (problem,) = problems(tmp_path, **SOUND | {table: f"{HEADERS[table]}{rows}\n"})
    assert problem.startswith(f"{table}.csv, row") and said in problem


def test_a_response_with_no_exposure(tmp_path):
    (problem,) = problems(tmp_path, **{name: text for name, text in SOUND.items() if name != "exposures"})
    assert "'bmi' has no exposure. Add an exposures table" in problem
