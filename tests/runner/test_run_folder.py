"""Nothing in an output folder is lost, and nothing damaged passes for whole."""

import re
import shlex
import shutil
import subprocess

import pytest
from click.testing import CliRunner
from filelock import SoftFileLock

from tests.disk import disk_full_after
from tests.runner import projects
from vivarium_blame import BlameError, Results, load
from vivarium_blame.cli import main
from vivarium_blame.runner import running
from vivarium_blame.store.results_folder import LOCK, is_whole, locked

pytestmark = pytest.mark.usefixtures("plain_page")


@pytest.fixture(scope="module")
def plain_page():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("vivarium_blame.results.report.page.page", lambda contents: "page " * 40_000)
        yield


def invoke(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return " ".join(result.output.split())


def files(folder):
    return {
        p.relative_to(folder): p.read_bytes()
        for p in folder.rglob("*")
        if p.is_file() and p.suffix != ".lock"
    }


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.fixture(scope="module")
def made(tmp_path_factory, toy_model, plain_page):
    folder = tmp_path_factory.mktemp("made")
    run = ["run", projects.model(folder, toy_model), "--engine", "lifetable", "-o"]
    invoke(*run, folder / "my run")
    invoke("report", folder / "my run", "-o", folder / "report")
    return folder, {"my run": run, "report": ["report", folder / "my run", "-o"]}


@pytest.fixture
def copy(made, tmp_path):
    """Gives a copy of a finished folder, and the command that wrote it."""

    def of(kind):
        out = shutil.copytree(made[0] / kind, tmp_path / kind)
        return out, [*made[1][kind], out]

    return of


@pytest.mark.parametrize(
    "pattern",
    ["report.html", "blame.parquet", "summary.csv", "tables.zip", "results.json", "results/ledger/*"],
)
def test_run_mends_a_file_that_is_cut_short(copy, pattern):
    out, command = copy("my run")
    before = files(out)
    cut_short(next(out.glob(pattern)))
    invoke(*command)
    assert files(out) == before


def test_the_advice_for_a_damaged_list_of_jobs_works(copy, tmp_path):
    out, command = copy("my run")
    cut_short(next(out.glob("metadata/*")))
    assert "Run those jobs again" in invoke("report", out, "-o", tmp_path / "new", code=1)
    invoke(*command)
    invoke("report", out, "-o", tmp_path / "new")


@pytest.mark.parametrize("name", ["results.json", "tables.zip", "blame.parquet"])
def test_each_advised_command_works(copy, name):
    for kind in ("my run", "report"):
        out, command = copy(kind)
        expected = load(out).blame
        cut_short(out / name)
        with pytest.raises(BlameError, match=f"{name} is missing, cut short") as refusal:
            _ = load(out).blame
        if kind == "report":
            assert "'vivarium-blame report' command that wrote it again, with --overwrite" in str(
                refusal.value
            )
            command.append("--overwrite")
        else:
            assert "the same 'vivarium-blame run' command again" in str(refusal.value)
            advised = shlex.split(re.search(r": vivarium-blame (.*)", str(refusal.value))[1])
            invoke(*advised)
            assert load(advised[-1]).blame.equals(expected)
        invoke(*command)
        assert load(out).blame.equals(expected)


def test_results_too_damaged_to_recognise_are_sent_to_a_new_folder(copy):
    out, command = copy("report")
    cut_short(out / "results.json")
    cut_short(out / "blame.parquet")
    with pytest.raises(BlameError, match="with a new folder after -o"):
        load(out)
    assert "Name a new folder" in invoke(*command, "--overwrite", code=1)


@pytest.mark.parametrize("kind", ["my run", "report"])
@pytest.mark.parametrize("name", ["summary.csv", "results.json", "blame.parquet"])
def test_a_users_own_file_is_never_replaced(made, tmp_path, kind, name):
    (tmp_path / name).write_text('{"format_version": 1}')
    for more in ([], ["--overwrite"]):
        said = invoke(*made[1][kind], tmp_path, *more, code=1)
        assert f"holds {name}, but no results" in said and "--overwrite" not in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"format_version": 1}']


def test_a_second_command_is_kept_out_of_a_folder(made, tmp_path):
    said = []

    def meanwhile(*_):
        if not said:
            command = [projects.COMMAND, *made[1]["my run"], tmp_path, "--overwrite"]
            said.append(subprocess.run(command, capture_output=True, text=True).stderr)

    running.run(made[0] / "model.yaml", None, tmp_path, engine="lifetable", on_progress=meanwhile)
    assert "Another command is writing" in said[0]
    assert files(tmp_path) == files(made[0] / "my run")
    with locked(tmp_path / "new"):
        assert "Another command is writing" in invoke(*made[1]["report"], tmp_path / "new", code=1)


def test_the_mark_of_a_killed_run_on_a_disk_without_locks_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("filelock.FileLock", SoftFileLock)
    (mark := tmp_path / LOCK).write_text("4242\nanother-node\n")
    with pytest.raises(BlameError, match=f"delete {re.escape(str(mark))}"), locked(tmp_path):
        pass
    mark.unlink()
    with locked(tmp_path):
        assert mark.exists()


def test_a_users_own_file_among_the_jobs_is_left_alone(copy):
    folder, command = copy("my run")
    (own := folder / "metadata/notes.json").write_text('{"author": "me"}')
    invoke(*command, "--overwrite")
    assert own.exists() and is_whole(folder)
    shutil.copy(next(folder.glob("results/ledger/*")), folder / "results/ledger/copy.parquet")
    said = invoke(*command, "--overwrite", code=1)
    assert "Move those files" in said and "--allow-missing" not in said


def test_a_full_disk_at_any_file_fails_plainly_and_loses_nothing(made, copy, tmp_path):
    report, command = copy("report")
    whole, before = files(made[0] / "my run"), files(report)
    sizes = sorted(len(data) - 1 for data in whole.values())
    # One byte short of a file stops it only as it is closed.
    for size in (*sizes[:-3:3], *sizes[-3:]):
        with disk_full_after(size):
            stopped = invoke(*made[1]["my run"], tmp_path / "out", code=1)
            refused = invoke(*command, "--overwrite", code=1)
        assert "File too large" in stopped and "File too large" in refused
        assert files(tmp_path / "out").items() < whole.items() and not is_whole(tmp_path / "out")
        assert files(report) == before
    invoke(*made[1]["my run"], tmp_path / "out")
    assert files(tmp_path / "out") == whole


def test_a_scenario_that_the_branches_leave_out_is_named(toy_model, tmp_path):
    branches = projects.branches(tmp_path, projects.scenarios("baseline", "cure"), input_draws=[0])
    command = ["run", tmp_path / "model.yaml", branches, "-o", tmp_path / "out", "--engine", "lifetable"]
    projects.model(tmp_path, toy_model)
    said = invoke(*command)
    assert (
        "not listed under intervention.scenario in branches.yaml: vaccine." in said
        and "Warning: The model" not in said
    )

    added = {"scenario": "units", "scenarios": {"units": {"chd": {"incidence": 0.9}}}}
    projects.model(tmp_path, toy_model, intervention=added)
    assert "Warning: The model selects the scenario 'units', which is not run" in invoke(*command)
    assert sum("is not run" in warning for warning in Results.read(tmp_path / "out").warnings) == 1
