import errno
import os
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from dask import config as dask_config
from distributed import LocalCluster

from tests import toy
from tests.runner import projects
from tests.runner.projects import COMMAND, ROOT, branches, diary, job_files, run_jobs, scenarios
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.runner import local
from vivarium_blame.runner.plan import make_plan
from vivarium_blame.store.parquet import read_frame
from vivarium_blame.store.record import Record

posix = pytest.mark.skipif(os.name != "posix", reason="needs process groups and SIGKILL")


@pytest.fixture(scope="module")
def whole(tmp_path_factory, toy_model):
    """Three seeds of a scenario and its baseline, and the files of a run of them that nothing disturbed."""
    folder = tmp_path_factory.mktemp("with spaces")
    model = projects.model(folder, toy_model, faults=True)
    file = branches(folder, scenarios("cure"), input_draws=[4], random_seeds=[1, 2, 3])
    run_jobs(model, file, folder / "out")
    return SimpleNamespace(folder=folder, inputs=(model, file), files=job_files(folder / "out"))


@pytest.fixture
def project(whole):
    diary(whole.folder)
    yield whole
    (whole.folder / "2").unlink(missing_ok=True)


def test_jobs_are_written_in_psimulates_layout(whole):
    assert {Path(name).parent.name for name in whole.files} == {"ledger", "totals", "reservations"}
    totals = pd.concat(map(read_frame, (whole.folder / "out" / "results" / "totals").iterdir()))
    deaths = totals[totals["measure"] == "deaths"].groupby(["scenario", "input_draw", "random_seed"])["value"]
    assert list(deaths.groups) == [(name, 4, seed) for name in ("baseline", "cure") for seed in (1, 2, 3)]
    assert (deaths.sum()["cure"] < deaths.sum()["baseline"]).all()
    assert deaths.sum()["cure"].nunique() == 3


def test_a_failed_job_is_named_and_only_it_is_run_again(project, tmp_path):
    (project.folder / "2").write_text("raise")
    with pytest.raises(BlameError, match=r"(?s)1 of 6 jobs failed.*planted fault.*=cure, draw 4, seed 2"):
        run_jobs(*project.inputs, tmp_path)
    assert diary(project.folder) == [1, 1, 2, 3, 3]
    assert all("on_simulation_end" in log.read_text() for log in tmp_path.glob("logs/*"))
    assert len(list(tmp_path.glob("logs/*"))) == 1

    (project.folder / "2").unlink()
    run_jobs(*project.inputs, tmp_path)
    assert diary(project.folder) == [2]
    assert job_files(tmp_path) == project.files
    assert not list(tmp_path.glob("logs/*"))


@posix
def test_a_killed_worker_costs_only_its_own_job(project, tmp_path):
    (project.folder / "2").write_text("die")
    with pytest.raises(BlameError, match=r"(?s)1 of 6 jobs failed.*worker was killed.*seed 2"):
        run_jobs(*project.inputs, tmp_path, workers=2)
    assert diary(project.folder) == [1, 1, 2, 3, 3]

    (project.folder / "2").unlink()
    run_jobs(*project.inputs, tmp_path)
    assert diary(project.folder) == [2]
    assert job_files(tmp_path) == project.files


@posix
def test_ctrl_c_ends_quietly_with_no_worker_left_and_is_resumed(project, tmp_path):
    (project.folder / "2").write_text("interrupt")
    command = psutil.Popen(
        [COMMAND, "run", *project.inputs, "-o", tmp_path, "--workers", "2"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "src")))},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    # Workers inherit the pipe, so this returns only once all have gone.
    _, errors = command.communicate(timeout=120)
    assert command.returncode == 130
    assert "Finished jobs are kept" in errors
    assert "Traceback" not in errors
    kept = len(list(tmp_path.glob("results/ledger/*.parquet")))
    diary(project.folder)

    (project.folder / "2").unlink()
    run_jobs(*project.inputs, tmp_path)
    assert len(diary(project.folder)) == 6 - kept
    assert job_files(tmp_path) == project.files


def test_a_full_disk_leaves_no_half_written_job(project, tmp_path, monkeypatch):
    write, written = Path.write_bytes, []

    def fill_up(path, data):
        written.append(path)
        if len(written) == 14:
            write(path, data[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(BlameError, match=r"No space left.*Finished jobs are kept"):
        run_jobs(*project.inputs, tmp_path)
    assert job_files(tmp_path).items() < project.files.items()
    assert len(list(tmp_path.glob("results/ledger/*"))) == 4

    ledger = next(tmp_path.glob("results/ledger/*"))
    write(ledger, ledger.read_bytes()[:500])
    write(ledger.with_name(f".0123abcd.{ledger.name}"), b"left by a process that was killed")
    diary(project.folder)
    run_jobs(*project.inputs, tmp_path)
    assert len(diary(project.folder)) == 3
    assert job_files(tmp_path) == project.files


def test_dask_gives_the_same_files(project, tmp_path):
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(
        **options, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        address = cluster.scheduler_address
        (project.folder / "2").write_text("raise")
        with pytest.raises(BlameError, match=r"(?s)1 of 6 jobs failed.*planted fault"):
            run_jobs(*project.inputs, tmp_path, workers=None, scheduler=address)
        (project.folder / "2").unlink()
        run_jobs(*project.inputs, tmp_path, workers=None, scheduler=address)
    assert diary(project.folder) == [1, 1, 2, 2, 3, 3]
    assert job_files(tmp_path) == project.files

    with (
        dask_config.set({"distributed.comm.timeouts.connect": "200ms"}),
        pytest.raises(BlameError, match="No Dask scheduler answers"),
    ):
        run_jobs(*project.inputs, tmp_path / "again", workers=None, scheduler=address)


def test_life_tables_alone_are_those_beside_the_simulation(project, tmp_path):
    model, file = project.inputs[0], branches(tmp_path, input_draws=list(range(12)))
    found = run_jobs(model, file, tmp_path / "one", engine="lifetable")
    records = [Record.read(pair.path) for pair in found.pairs]
    assert len({record.closed_form.blame.sum() for record in records}) == 12
    beside = Record.read(run_jobs(*project.inputs, project.folder / "out").pairs[0].path)
    assert (records[4].closed_form.blame == beside.closed_form.blame).all()
    assert "does not see these components: fault" in records[0].warnings[0]


@pytest.fixture
def finished(tmp_path, toy_model):
    model = projects.model(tmp_path, toy_model)
    run_jobs(model, None, tmp_path / "out", engine="lifetable")
    return model, tmp_path / "out"


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({"configuration": {"uncertainty": {"chd": {"case_fatality": {"sd": 0.3}}}}}, "the model"),
        ({"configuration": {"blame": {"method": "literal"}}}, "the model"),
        ({"configuration": {"intervention": {"scenario": "vaccine"}}}, "the model"),
        ({"configuration": {"input_data": {"input_draw_number": 1}}}, "the draws or seeds"),
        ({"by": "sex"}, "--by"),
        ({"engine": "both"}, "--engine"),
    ],
)
def test_a_changed_run_is_not_mixed_into_old_results(finished, options, change):
    model, out = finished
    before = job_files(out)
    with pytest.raises(BlameError, match=f"already holds other results.* in {change}"):
        run_jobs(model, None, out, **{"engine": "lifetable"} | options)
    assert job_files(out) == before


def test_an_artifact_is_known_by_its_contents(finished, toy_model, tmp_path):
    model, out = finished
    model.write_text("# A comment changes nothing.\n" + model.read_text())
    build_artifact(toy_model.parent / "inputs", tmp_path / "artifact.hdf")
    assert len(run_jobs(model, None, out, engine="lifetable").pairs) == 1

    tables = toy.tables()
    tables["population"]["yld_rate"] = 0.31
    toy.build(tmp_path / "changed", tables)
    (tmp_path / "changed" / "artifact.hdf").replace(tmp_path / "artifact.hdf")
    with pytest.raises(BlameError, match="a change in the artifact"):
        run_jobs(model, None, out, engine="lifetable")


def test_changed_code_is_not_mixed_into_old_results(tmp_path, toy_model, monkeypatch):
    code = tmp_path / "own_part.py"
    code.write_text("from vivarium.engine import Component\nclass Part(Component): ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    model = projects.model(tmp_path, toy_model)
    model.write_text(model.read_text().replace("components:\n", "components:\n  own_part: [Part()]\n", 1))
    run_jobs(model, None, tmp_path / "out", engine="lifetable")
    code.write_text(code.read_text() + "RATE = 2\n")
    with pytest.raises(BlameError, match="a change in the components' code"):
        run_jobs(model, None, tmp_path / "out", engine="lifetable")


@pytest.mark.parametrize(
    ("disturb", "message"),
    [
        (lambda folder: os.utime(folder / "artifact.hdf", (0, 0)), "artifact was changed during the run"),
        (
            lambda folder: (folder / "out" / "run.json").write_text('{"run": {}}'),
            "Another run has taken over",
        ),
    ],
)
def test_a_run_stops_if_it_is_disturbed(tmp_path, toy_model, disturb, message):
    model = projects.model(tmp_path, toy_model)
    with pytest.raises(BlameError, match=message):
        run_jobs(model, None, tmp_path / "out", engine="lifetable", on_progress=lambda *_: disturb(tmp_path))
    assert not job_files(tmp_path / "out")


def test_overwriting_removes_our_files_and_no_others(finished):
    model, out = finished
    theirs = [out / "notes.txt", out / "results" / "mine.csv", out / "results" / "ledger" / "read me.txt"]
    for path in [*theirs, out / "summary.csv"]:
        path.write_text("text")
    configuration = {"intervention": {"scenario": "vaccine"}, "input_data": {"input_draw_number": 1}}
    found = run_jobs(model, None, out, engine="lifetable", configuration=configuration, overwrite=True)
    assert [(pair.scenario, pair.input_draw) for pair in found.pairs] == [("vaccine", 1)]
    assert [path.read_text() for path in theirs] == ["text"] * 3
    assert not (out / "summary.csv").exists()


def test_a_folder_of_someone_elses_files_is_never_taken(tmp_path, toy_model):
    model, file = projects.model(tmp_path, toy_model), branches(tmp_path, input_draws=[1])
    text = file.read_text()
    with pytest.raises(BlameError, match=r"holds branches\.yaml, but is not the folder of"):
        run_jobs(model, file, tmp_path, overwrite=True)
    assert file.read_text() == text


def test_keys_that_end_alike_each_keep_a_column(tmp_path, toy_model):
    effects = {"cure": {"chd": {"case_fatality": 0.5}, "cancer": {"case_fatality": 0.7}}}
    file = branches(tmp_path, {"intervention": {"scenarios": effects}})
    (pair,) = run_jobs(projects.model(tmp_path, toy_model), file, tmp_path / "out", engine="lifetable").pairs
    columns = read_frame(pair.path).filter(like="case_fatality").iloc[0]
    assert {key.split(".")[-2]: value for key, value in columns.items()} == {"chd": 0.5, "cancer": 0.7}


def test_the_number_of_workers_minds_the_memory(tmp_path, toy_model, monkeypatch):
    plan = make_plan(projects.model(tmp_path, toy_model), None, "both", [])
    job = next(plan.jobs())
    monkeypatch.setattr(local.loky, "cpu_count", lambda: 8)
    monkeypatch.setattr(local.psutil, "virtual_memory", lambda: SimpleNamespace(available=8 * 10**9))
    assert [local.usual_workers(plan.work, [job] * count) for count in (0, 2, 100)] == [1, 2, 8]
    job.branch.record.model["configuration"]["population"]["population_size"] = 2_000_000
    assert local.usual_workers(plan.work, [job] * 100) == 2


def test_branches_may_differ_in_their_sampling(toy_model, tmp_path):
    file = branches(tmp_path, {"blame": {"sampling": ["focused", "proportional"]}}, input_draws=[None])
    found = run_jobs(projects.model(tmp_path, toy_model), file, tmp_path / "out")
    baselines = {pair.scenario: Record.read(pair.baseline).settings["sampling"] for pair in found.pairs}
    assert baselines == {f"cure (blame.sampling={name})": name for name in ("focused", "proportional")}
