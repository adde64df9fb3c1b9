"""What each released format stored, from synthetic data, must open whole. Never regenerate these files."""

import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import vivarium_blame
from tests.runner import projects
from vivarium_blame import cli
from vivarium_blame.forecast import run_forecast
from vivarium_blame.forecast.coefficients import read_coefficients
from vivarium_blame.forecast.example import write_example
from vivarium_blame.inputs.artifact import build_artifact, load_tables
from vivarium_blame.store.layouts import FORMAT_VERSION

ARCHIVES = sorted(Path(__file__).with_name("stored").glob("*.zip"))

# Both are true of the stored models, which are short and have no money for some first years.
pytestmark = pytest.mark.filterwarnings("ignore:.*first year is free", "ignore:.*a lag outlasts the run")


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: f"format {path.stem}")
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(request.param, folder)
    return folder


def assert_holds(table, path, may_empty=()):
    """Every row and column of the CSV file at ``path`` is in ``table``, which may have more columns."""
    then = pd.read_csv(path)
    assert then.select_dtypes("float").abs().sum().sum() > 0
    now = table[then.columns].mask(table == "").astype(then.dtypes).reset_index(drop=True)
    for name in may_empty:
        then[name] = then[name].mask(now[name].isna())
    pd.testing.assert_frame_equal(now, then, rtol=1e-8, atol=1e-8)


def test_every_released_format_is_among_them():
    released = json.loads(zipfile.Path(ARCHIVES[-1], "run/run.json").read_text())["package_version"]
    assert [int(path.stem) for path in ARCHIVES] == list(range(1, len(ARCHIVES) + 1))
    # A new format has no archive until the version moves on, for its release.
    assert len(ARCHIVES) >= FORMAT_VERSION - (released == vivarium_blame.__version__)


def test_the_artifact_holds_what_its_tables_do(stored, tmp_path):
    rebuilt = build_artifact(stored / "inputs", tmp_path / "artifact.hdf")
    assert load_tables(stored / "artifact.hdf").digest == rebuilt.digest


def test_an_artifact_knows_the_format_that_its_release_wrote(stored):
    release = json.loads((stored / "run/run.json").read_text())["package_version"]
    assert (load_tables(stored / "artifact.hdf").artifact_format == 1) == (release == "0.1.0")


def test_the_model_gives_its_results_again(stored):
    summary = vivarium_blame.run(stored / "model.yaml", engine="lifetable", workers=1).summary
    then = pd.read_csv(stored / "run/summary.csv").query("engine == 'lifetable'")
    assert list(summary["value"]) == pytest.approx(list(then["value"]))


@pytest.mark.parametrize("name", ["run", "simulated_report"])
def test_results_open(stored, name):
    results = vivarium_blame.load(stored / name)
    filled = [path for path in (stored / name).glob("*.csv") if len(pd.read_csv(path))]
    assert {"summary", "by_year", "by_age_and_sex", "life_expectancy"} <= {path.stem for path in filled}
    for path in filled:
        assert_holds(getattr(results, path.stem), path)
    by_year = results.by_year
    separate = by_year.query("population != 'all'") if "population" in by_year else by_year
    assert results.blame["value"].sum() == pytest.approx(separate["value"].sum())
    assert results.synthetic and results.plot_blame().axes


@pytest.mark.parametrize(("ledgers", "report"), [("run", "run"), ("simulated", "simulated_report")])
def test_ledgers_pair_as_they_did(stored, ledgers, report):
    # The first release gave an interval even to a result that rests on a few simulants.
    results = vivarium_blame.load(stored / ledgers, by="sex")
    assert_holds(results.summary, stored / report / "summary.csv", may_empty=["lower", "upper"])
    assert "disagrees" not in set(results.comparison["verdict"])


@pytest.mark.filterwarnings("ignore:With only . input draws")
def test_input_draws_sum_up_as_they_did(stored):
    if (stored / "drawn").exists():  # From format 2.
        assert_holds(vivarium_blame.load(stored / "drawn", by="sex").summary, stored / "drawn/summary.csv")
    else:
        assert json.loads((stored / "run/run.json").read_text())["format_version"] == 1


@pytest.mark.filterwarnings("ignore:.*stratified life table is left out")
@pytest.mark.parametrize("engine", ["lifetable", "both"])
@pytest.mark.filterwarnings("ignore:With only . input draws", "ignore:The jobs were run by different")
def test_new_jobs_are_averaged_with_those_of_an_earlier_release(stored, tmp_path, engine):
    earlier = stored / ("run" if engine == "both" else "drawn")
    if not earlier.exists():
        pytest.skip("Format 1's archive has no input draws.")
    jobs = (
        "input_draws: [null]\nrandom_seeds: [5]"
        if engine == "both"
        else "input_draws: [3]\nrandom_seeds: [0]"
    )
    (tmp_path / "branches.yaml").write_text(jobs)
    with projects.undrawn():
        new = vivarium_blame.run(stored / "model.yaml", tmp_path / "branches.yaml", engine=engine, workers=1)
        old, both = vivarium_blame.load(earlier), vivarium_blame.load(earlier, new.folder, by="sex")
    assert set(both.summary["scenario"]) == {"less_smoking"}
    averaged, share = ("microsim", 1 / 2) if engine == "both" else (engine, 1 / 3)
    old, new, both = (
        it.summary.query(f"engine == '{averaged}'")["value"].to_numpy() for it in (old, new, both)
    )
    assert both == pytest.approx(old + share * (new - old), abs=1e-6)


def test_forecasts_are_blamed_as_they_were(stored, tmp_path):
    folders = [str(stored / f"forecast_{name}") for name in ("baseline", "scenario")]
    finished = CliRunner().invoke(cli.main, ["forecast-blame", *folders, "-o", str(tmp_path / "blame")])
    assert finished.exit_code == 0, finished.output
    assert_holds(pd.read_csv(tmp_path / "blame/blame.csv"), stored / "forecast_blame/blame.csv")


def test_a_forecasts_settings_give_its_rates_again(stored, tmp_path):
    record = json.loads((stored / "forecast_scenario/forecast.json").read_text())
    write_example(tmp_path)
    tables = run_forecast(
        tmp_path,
        *(record[key] for key in ("country", "base_year", "last_year")),
        scenario=record["scenario"],
        assumptions={"preset": "paper"} | record["assumptions"],
    )
    assert_holds(tables["deaths"], stored / "forecast_scenario/deaths.csv")


def test_coefficients_open(stored):
    assert read_coefficients(stored / "coefficients.json").provenance.countries == 174
