import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.inputs.reference import along_cohorts, disease_course
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.inputs.tables import State

YEARS = 109


@pytest.fixture(scope="module")
def source(real_data):
    return real_data / "nz" / "inputs" / "non-maori"


@pytest.fixture(scope="module")
def imported(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("new_zealand")
    return import_inputs(source, folder), read_folder(folder)


def test_a_plain_life_table_on_the_tables_gives_the_published_results(real_data, imported):
    tables = imported[1]
    sex, age = np.nonzero(tables.population["population"].values[0])
    cohorts = (sex, age, YEARS, 2011)
    mortality, disability = (
        along_cohorts(tables.population[it], *cohorts) for it in ("mortality_rate", "yld_rate")
    )
    columns = {"bau_acmr": mortality, "bau_yld_rate": disability}
    for name in ("chd", "stroke", "lung_cancer"):
        before, after = (disease_course(tables.diseases[name], *cohorts, scale) for scale in (1, 0.5))
        weight = along_cohorts(tables.diseases[name]["disability_weight"], *cohorts)
        mortality, disability = mortality + after[0] - before[0], disability + weight * (after[1] - before[1])
    lrti = tables.acute_diseases["lrti"]
    columns["acmr"] = mortality - along_cohorts(lrti["mortality_rate"], *cohorts) / 2
    columns["yld_rate"] = disability - along_cohorts(lrti["yld_rate"], *cohorts) / 2
    columns["population"] = tables.population["population"].values[0, sex, age] * np.exp(
        -columns["acmr"].cumsum(0)
    )
    expected = pd.read_csv(real_data / "nz" / "expected" / "halve_four_diseases.csv")
    cohort = pd.MultiIndex.from_arrays([np.take(["female", "male"], sex), 2011 - age])
    cells = expected["year"] - 2011, cohort.get_indexer(expected.set_index(["sex", "year_of_birth"]).index)
    for name, values in columns.items():
        assert_allclose(values[cells], expected[name], rtol=1e-10, err_msg=name)


def test_smoking_follows_the_layouts_conventions(source, imported):
    smoking = imported[1].risks["smoking"]
    assert smoking.states == (State("current"), *(State("former", n) for n in range(22)), State("never"))

    def men(name):
        return pd.read_csv(source / "tobacco" / f"{name}.csv").query("sex == 'male'").set_index("age")

    shares = men("tobacco_prevalence")
    assert smoking.prevalence.values[0, 1, 50, 4] == pytest.approx(shares["former"][50] * shares["3"][50])
    cessation, uptake = (move.probability for move in smoking.transitions)
    assert_allclose(cessation.values[0, 1], men("tobacco_ir_rates")["Cessation"])
    fall = pd.read_csv(source / "tobacco" / "tobacco_uptake_apc.csv", index_col="sex").iloc[:, 0]["male"]
    assert uptake.values[uptake.years.index(2021), 1, 20] == pytest.approx(
        shares["current "][20] * (1 - fall) ** 10
    )
    assert np.flatnonzero(uptake.values.any(axis=(0, 1))).tolist() == [20]
    quitters = men("tobacco_rr_mortality").iloc[:, 1:].to_numpy()
    mortality = smoking.relative_risks["all_causes", "mortality"].values[0, 1]
    assert_allclose(mortality[60], [quitters[61, 0], *quitters[60, :20], 1, 1, 1])
    chd = men("rr_disease/CHD_rr").iloc[60, 1:].to_numpy(float)
    assert_allclose(smoking.relative_risks["chd", "incidence"].values[0, 1, 60], [*chd, 1])
    unaffected = set(imported[1].diseases) - {cause for cause, _ in smoking.relative_risks}
    assert unaffected == {"colorectal_cancer", "type2_diabetes"}


def test_the_first_model(source, imported):
    model = imported[0]
    assert [model["time"][key]["year"] for key in ("start", "end")] == [2011, 2031]
    assert model["intervention"]["scenario"] == "prevention"
    prices = model["intervention"]["scenarios"]["tobacco_tax"]["smoking"]["price"]["prices"]
    assert_allclose(prices, pd.read_csv(source / "tobacco" / "tobacco_tax_price.csv")["price"].unique())
    # The multiplier's 95% interval gives a confidence interval as it would be printed: to two decimals.
    spread = model["uncertainty"]["smoking"]["chd"]["sd"]["female"]
    assert_allclose(1.66 ** (1 + np.array([-1.96, 1.96]) * spread), [1.27, 2.17], atol=0.001)


def test_the_maori_tables_pass_every_check(source, tmp_path):
    import_inputs(source.with_name("maori"), tmp_path)
    tables = read_folder(tmp_path)
    assert (tables.name, len(tables.diseases), list(tables.acute_diseases)) == ("maori", 17, ["lrti"])


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("diseases/CHD_rates.csv", lambda text: text[: text.index("110,male")], "no male row for age 110"),
        ("diseases/CHD_apc.csv", lambda text: text.replace("sex,i,", "sex,inc,"), "'inc'.*no such column"),
        ("base_population.csv", lambda text: text.replace("5-year", "people"), "no column '5_year'"),
    ],
)
def test_a_spoilt_file_is_named(source, tmp_path, name, spoil, message):
    (tmp_path / "source" / "diseases").mkdir(parents=True)
    for needed in ("base_population.csv", "diseases/CHD_rates.csv", "diseases/CHD_apc.csv"):
        shutil.copyfile(source / needed, tmp_path / "source" / needed)
    (tmp_path / "source" / name).write_text(spoil((source / name).read_text()))
    with pytest.raises(BlameError, match=f"{name.split('/')[-1]}.*{message}"):
        import_inputs(tmp_path / "source", tmp_path / "inputs")
    assert not (tmp_path / "inputs").exists()
