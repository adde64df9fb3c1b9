from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.inputs.reference import along_cohorts, disease_course
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.inputs.example import write_example
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.tables import RateTable

ARTIFACTS = Path(__file__).parents[2] / "artifacts"


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    write_example(folder)
    return read_folder(folder)


def test_the_committed_files_are_up_to_date(example):
    for kept in (read_folder(ARTIFACTS / "example"), load_tables(ARTIFACTS / "example.hdf")):
        assert (kept.digest, kept.notes) == (example.digest, example.notes), "Run artifacts/generate.py"


def test_it_is_labelled_and_of_realistic_size(example):
    assert example.synthetic
    assert [note.split()[0] for note in example.notes] == ["Synthetic", "BMI"]
    assert example.population["population"].values.sum() == pytest.approx(5e6, abs=100)
    expectancy = np.exp(-example.population["mortality_rate"].values[0].cumsum(axis=1)).sum(axis=1)
    assert 75 < expectancy[1] < expectancy[0] < 85


def test_prevalence_is_what_the_rates_give(example):
    births = np.array([0, 1]), np.array([0, 0])
    for columns in example.diseases.values():
        steady = {name: RateTable(surface.values) for name, surface in columns.items()}
        _, lived = disease_course(steady, *births, 100, 2011)
        given = columns["prevalence"].values[0].T
        assert_allclose(lived[30:], (given[30:-1] + given[31:]) / 2, rtol=0.01)


def test_diseases_stay_well_below_all_causes_for_a_lifetime(example):
    cohorts = (np.repeat([0, 1], 11), np.tile(np.arange(0, 101, 10), 2), 101, 2011)
    overall, lrti = (
        {name: along_cohorts(surface, *cohorts) for name, surface in columns.items()}
        for columns in (example.population, example.acute_diseases["lrti"])
    )
    deaths, disability, cost = lrti["mortality_rate"], lrti["yld_rate"], lrti["cost_alive"]
    for columns in example.diseases.values():
        hazard, prevalence = disease_course(columns, *cohorts)
        along = {name: along_cohorts(surface, *cohorts) for name, surface in columns.items()}
        deaths = deaths + hazard
        disability = disability + prevalence * along["disability_weight"]
        cost = cost + prevalence * along["cost_prevalent"] + along["incidence"] * along["cost_first_year"]
    present = cohorts[1] + np.arange(101)[:, None] <= example.last_age
    for part, whole in ((deaths, "mortality_rate"), (disability, "yld_rate"), (cost, "cost_alive")):
        assert 0.1 < (part / overall[whole])[present].max() < 0.5


def test_it_is_not_mixed_with_other_tables(tmp_path):
    (tmp_path / "draws.csv").touch()
    with pytest.raises(BlameError, match=r"already holds draws\.csv"):
        write_example(tmp_path)
