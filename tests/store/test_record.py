from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests import toy
from vivarium_blame.errors import BlameError
from vivarium_blame.store.record import Record, pair

CHANGES = {"chd": {"incidence": 0.5}}
SHORT = {"time": {"end": {"year": 2014}}, "simulants": 300}


@pytest.fixture(scope="module")
def scenario(toy_model):
    return toy.record(toy_model, CHANGES, **SHORT)


@pytest.mark.parametrize(
    ("overrides", "difference"),
    [
        ({"randomness": {"random_seed": 1}}, "seed"),
        ({"input_data": {"input_draw_number": 4}}, "input draw"),
        ({"uncertainty": {"chd": {"incidence": {"distribution": "normal", "sd": 0.1}}}}, "inputs"),
        ({"time": {"end": {"year": 2015}}}, "time steps"),
        ({"time": {"end": {"year": 2014}, "step_size": 180}}, "time steps"),
        ({"randomness": {"rate_conversion_type": "linear"}}, "method"),
        ({"simulants": 301}, "starting population"),
        ({"population": {"untracking_age": 76}}, "starting population"),
        ({"mortality": {"reservations": {"chd": 1.0}}}, "reservations"),
    ],
)
def test_ledgers_that_do_not_belong_together_are_refused(toy_model, scenario, overrides, difference):
    with pytest.raises(BlameError, match=f"they differ in {difference}. "):
        pair(toy.record(toy_model, **SHORT | overrides), scenario)


def test_a_ledger_of_another_artifact_is_refused(smoking_model, scenario):
    with pytest.raises(BlameError, match="differ in inputs"):
        pair(toy.record(smoking_model, **SHORT), scenario)


def test_a_record_comes_back_from_its_file(toy_model, scenario, tmp_path):
    scenario.to_table().assign(scenario="as psimulate adds").to_parquet(tmp_path / "ledger.parquet")
    baseline, read = toy.record(toy_model, **SHORT), Record.read(tmp_path / "ledger.parquet")
    np.testing.assert_array_equal(pair(baseline, read).blame, pair(baseline, scenario).blame)
    np.testing.assert_array_equal(read.closed_form.blame, scenario.closed_form.blame)
    described = Record.read(tmp_path / "ledger.parquet", arrays=False)
    assert (described.scenario, described.fingerprint) == ("test", scenario.fingerprint)


def test_the_ledger_holds_changes_and_not_a_row_for_each_simulant_and_year(toy_model):
    ledger = toy.record(toy_model).ledger
    assert 0 < max(map(len, ledger.states.values())) < len(ledger.people)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table, path: path.write_bytes(table.to_parquet()[:-100]), "cut short"),
        (lambda table, path: table.assign(arrays=b"PK\x03\x04").to_parquet(path), "damaged"),
        (lambda table, path: table.assign(header="[]").to_parquet(path), "damaged"),
        (lambda table, path: pd.DataFrame({"value": [1]}).to_parquet(path), "not a vivarium_blame ledger"),
        (lambda table, path: table.assign(vivarium_blame_format=99).to_parquet(path), "Upgrade"),
        (lambda table, path: None, "does not exist"),
    ],
)
def test_a_spoilt_ledger_is_refused(scenario, tmp_path, spoil, message):
    spoil(scenario.to_table(), tmp_path / "ledger.parquet")
    with pytest.raises(BlameError, match=f"ledger.parquet .*{message}"):
        Record.read(tmp_path / "ledger.parquet")


def test_a_life_table_job_cannot_be_paired(scenario):
    with pytest.raises(BlameError, match="no microsimulation ran"):
        pair(replace(scenario, ledger=None), scenario)
