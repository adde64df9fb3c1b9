import html
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from tests.runner import projects
from vivarium_blame import Results, __version__, project, terminal
from vivarium_blame.cli import main
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.io.nested import merged
from vivarium_blame.results.results import summaries_of
from vivarium_blame.runner.plan import make_plan

ODD_NAME = "../[bold]x[/red] $1"


def invoke(*arguments, code=0):
    result = CliRunner().invoke(
        main, list(map(str, arguments)), catch_exceptions=False, env={"COLUMNS": "80"}
    )
    assert result.exit_code == code, result.output
    return result.output


def files(folder):
    return {
        path: path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if path.is_file() and path.suffix != ".lock"
    }


def test_help_and_version():
    commands = re.findall(r"(?m)^  ([a-z][a-z-]+)  ", invoke("--help"))
    assert commands == ["build", "forecast", "forecast-blame", "forecast-fit", "init", "report", "run"]
    assert __version__ in invoke("--version")


def test_init_writes_a_labelled_project_and_never_over_one(tmp_path):
    folder = tmp_path / "my demo"
    assert "Synthetic" in invoke("init", folder)
    assert {p.name for p in folder.iterdir()} == {
        "model.yaml",
        "branches.yaml",
        "inputs",
        "artifact.hdf",
        "forecast",
    }
    assert all("synthetic" in (folder / name).read_text() for name in ("model.yaml", "branches.yaml"))
    moved = folder.rename(tmp_path / "moved")
    plan = make_plan(moved / "model.yaml", moved / "branches.yaml", "both", [])
    assert {checked.record.scenario for checked in plan.checked} == {"baseline", "less_smoking", "prevention"}

    before = files(moved)
    assert "already holds" in invoke("init", moved, code=1)
    assert files(moved) == before


def test_init_fills_a_folder_in_place_from_the_users_tables(tmp_path, toy_model):
    source, folder = (
        shutil.copytree(toy_model.parent / "inputs", tmp_path / "North Shore"),
        tmp_path / "project",
    )
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    assert "Diseases (3): cancer, chd, dementia." in invoke("init", folder, "--inputs", source)
    assert len(list(folder.iterdir())) == 6
    assert {path.name for path in (folder / "inputs").iterdir()} == {path.name for path in source.iterdir()}
    assert "synthetic" not in (folder / "model.yaml").read_text()
    plan = make_plan(folder / "model.yaml", folder / "branches.yaml", "lifetable", [])
    assert plan.checked[0].model.diseases == ["cancer", "chd", "dementia", "flu"]


@pytest.mark.parametrize("exists", [False, True])
def test_a_failed_init_leaves_nothing(tmp_path, toy_model, monkeypatch, exists):
    def fail(folder):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(project.forecast_example, "write_example", fail)
    folder = tmp_path if exists else tmp_path / "new"
    assert "No space left" in invoke("init", folder, "--inputs", toy_model.parent / "inputs", code=1)
    assert not list(tmp_path.iterdir())


def test_init_imports_new_zealand(tmp_path, real_data):
    invoke("init", tmp_path / "nz", "--inputs", real_data / "nz" / "inputs" / "non-maori")
    plan = make_plan(tmp_path / "nz" / "model.yaml", tmp_path / "nz" / "branches.yaml", "lifetable", [])
    assert {"prevention", "tobacco_eradication"} < {checked.record.scenario for checked in plan.checked}
    assert len(plan.checked[0].model.diseases) == 18


def test_build_replaces_only_an_artifact_and_only_with_a_good_one(tmp_path, toy_model):
    inputs, artifact = shutil.copytree(toy_model.parent / "inputs", tmp_path / "inputs"), tmp_path / "a.hdf"
    invoke("build", inputs, "-o", artifact)
    (inputs / "acute_diseases.csv").unlink()
    invoke("build", inputs, "-o", artifact)
    assert not load_tables(artifact).acute_diseases
    (tmp_path / "theirs.hdf").write_text("precious")
    assert "not an artifact that this command built" in invoke(
        "build", inputs, "-o", tmp_path / "theirs.hdf", code=1
    )
    assert (tmp_path / "theirs.hdf").read_text() == "precious"
    (inputs / "population.csv").unlink()
    assert "no population table" in invoke("build", inputs, "-o", artifact, code=1)
    assert len(load_tables(artifact).diseases) == 3


@pytest.fixture(scope="module")
def finished(tmp_path_factory, toy_model):
    folder = tmp_path_factory.mktemp("a run")
    intervention = {"scenario": ODD_NAME, "scenarios": {ODD_NAME: {"chd": {"case_fatality": 0.2}}}}
    changes = {"intervention": intervention, "population": {"population_size": 5000}}
    model = projects.model(folder, toy_model, **changes, blame={"run_baseline": True})
    command = [projects.COMMAND, "run", model, "-o", folder / "out", "--workers", "1"]
    return model, folder / "out", subprocess.run(command, capture_output=True, text=True, check=True)


def test_run_ends_with_the_summarys_numbers_in_80_columns(finished):
    _, out, process = finished
    results = Results.read(out)
    rows = results.summary.query(f"not discounted and disease == 'chd' and engine == '{results.best_engine}'")
    expected = rows.set_index("measure")["value"][["deaths", "person_years", "halys"]] * [-1, 1, 1]
    lines = process.stdout.splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("chd "))
    shown = [float(cell.replace(",", "")) for cell in lines[first].split()[1:4]]
    assert shown == pytest.approx(list(expected), rel=0.01) and min(expected) > 0
    assert lines[first + 1].startswith("total ") and "Exactly 0: cancer, dementia, flu" in process.stdout
    assert max(map(len, lines[:-1])) <= 80
    for words in (ODD_NAME, "Net cost", "synthetic", "no costs of their own"):
        assert words in process.stdout


def test_an_effect_that_no_simulant_shows_has_an_unknown_error(tmp_path, toy_model):
    slight = {"scenarios": {"cure": {"chd": {"case_fatality": 0.9999}}}}
    model = projects.model(tmp_path, toy_model, intervention=slight)
    invoke("run", model, "-o", tmp_path / "out", "--workers", 1)
    assert "error unknown" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    def read(name):
        return pd.read_csv(tmp_path / f"out/{name}.csv")

    spread = ["monte_carlo_error", "lower", "upper"]
    deaths = read("summary").query("engine == 'microsim' and measure == 'deaths'").set_index("disease")
    assert deaths.loc[["chd", "total"], spread].isna().all(axis=None)
    assert (deaths.loc["cancer", spread] == 0).all(axis=None)
    assert read("life_expectancy").query("engine == 'microsim'")[spread].isna().all(axis=None)
    errors = read("comparison").query("measure == 'deaths'").set_index("disease")["standard_error"]
    assert errors[["chd"]].isna().all() and (errors[["cancer"]] == 0).all()


def test_run_shows_steps_and_none_of_the_engines_log(finished):
    model, _, process = finished
    assert "Running jobs: 33% (0 of 2)" in process.stderr
    assert all(line.startswith(("Running jobs", "Summing up")) for line in process.stderr.splitlines())
    assert not re.search("WARNING|INFO|simulation_", process.stdout)
    assert not [path for path in model.parent.parent.rglob("*") if "bold" in path.name]


def test_the_same_command_again_only_shows_the_results(finished):
    model, out, process = finished
    before = files(out)
    assert invoke("run", model, "-o", out) == process.stdout
    assert "--overwrite" in invoke("run", model, "-o", out, "--by", "sex", code=1)
    assert "is a run's folder" in invoke("report", out, "-o", out, "--overwrite", code=1)
    assert files(out) == before


@projects.undrawn()
def test_report_on_simulate_run_equals_run(finished, tmp_path):
    model, out, _ = finished
    simulate = shutil.which("simulate", path=str(Path(projects.COMMAND).parent))
    subprocess.run([simulate, "run", model, "-o", tmp_path / "simulated"], check=True, capture_output=True)
    invoke("report", tmp_path / "simulated", "-o", tmp_path / "report")
    pd.testing.assert_frame_equal(
        Results.read(tmp_path / "report").blame, Results.read(out).blame, check_exact=True
    )
    assert "--overwrite" in invoke("report", tmp_path / "simulated", "-o", tmp_path / "report", code=1)


@projects.undrawn()
def test_a_stock_model_runs_the_microsimulation_and_says_so(tmp_path):
    small = {
        "input_data": {"artifact_path": str(projects.ROOT / "artifacts" / "example.hdf")},
        "population": {"population_size": 6000},
        "time": {"end": {"year": 2011, "month": 12, "day": 31}, "step_size": 365},
    }
    model = tmp_path / "stock.yaml"
    specification = merged(yaml.safe_load(projects.STOCK.read_text()), {"configuration": small})
    model.write_text(yaml.safe_dump(specification, sort_keys=False))
    assert "only the microsimulation ran" in invoke("run", model, "-o", tmp_path / "out", "--workers", 1)
    deaths = Results.read(tmp_path / "out").summary.query("measure == 'deaths' and not discounted")
    values = deaths.set_index("disease")["value"]
    assert values["chd"] < 0 == values["copd"]
    assert len(list(tmp_path.glob("out/results/deaths/*.parquet"))) == 2


@projects.undrawn()
def test_many_scenarios_are_shown_by_their_totals(tmp_path, toy_model):
    effects = {"intervention": {"scenarios": {"cure": {"chd": {"case_fatality": [0.2, 0.4, 0.6, 1.5]}}}}}
    model, branches = projects.model(tmp_path, toy_model), projects.branches(tmp_path, effects)
    output = invoke("run", model, branches, "-o", tmp_path / "out", "--engine", "lifetable", "--by", "")
    averted = [float(n) for n in re.findall(r"(?m)^cure \(chd.case_fatality=\S+\)\s+(\S+)", output)[:4]]
    assert averted[0] > averted[1] > averted[2] > 0 > averted[3]
    assert "Warning: branches.yaml names no draws" in output


def test_the_screen_opens_with_the_answer_and_gives_the_pages_verdict(finished):
    _, out, process = finished
    screen, page = " ".join(process.stdout.split()), html.unescape((out / "report.html").read_text("utf-8"))
    said = re.findall(r'class="(?:answer|check)">(.*?)</p>', page)
    assert len(said) == 3 and screen.startswith(" ".join(said))
    assert "life table" in screen and "closed form" not in screen + page


def test_names_are_shown_as_written_and_money_in_its_currency(tmp_path, toy_model):
    inputs = shutil.copytree(toy_model.parent / "inputs", tmp_path / "inputs")
    table = inputs / "diseases.csv"
    table.write_text(table.read_text().replace("dementia", "Alzheimer's disease").replace("chd", "CHD"))
    assert "Alzheimer's disease, cancer, CHD" in invoke("build", inputs, "-o", tmp_path / "artifact.hdf")
    model = projects.model(tmp_path, toy_model, blame={"currency": "$NZ$", "willingness_to_pay": 45_000})
    screen = invoke("run", model, "-o", tmp_path / "out", "--engine", "lifetable")
    page, results = (
        html.unescape((tmp_path / "out/report.html").read_text("utf-8")),
        Results.read(tmp_path / "out"),
    )
    for text in (screen, page, results.plot_blame().render("svg").decode()):
        assert "Alzheimer's disease" in text and "CHD" in text and "($NZ$" in text
        assert "alzheimers" not in text.partition("The resolved model")[0]
    assert re.search(r"net (cost|saving) of \$NZ\$\d", page) and "HALY at $NZ$45,000" in page
    assert {"alzheimers_disease", "chd"} < set(results.summary["disease"])


def test_a_disagreement_is_not_buried(finished, capsys):
    results = Results.read(finished[1])
    comparison = summaries_of(results).tables["comparison"]
    comparison.loc[comparison["measure"] == "halys", "verdict"] = "disagrees"
    terminal.show_results(results, finished[1])
    answer, verdict, _ = " ".join(capsys.readouterr().out.split()).partition("The engines disagree by")
    assert verdict and "But the engines disagree, so do not quote this" in answer
