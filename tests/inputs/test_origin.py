"""Editing a table and forgetting to build must never give the old answer."""

import os
import pickle
import shlex
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from vivarium.artifact import Artifact
from vivarium.config_tree import ConfigTree
from vivarium.engine import Component
from vivarium.engine.framework.engine import SimulationContext

import vivarium_blame
from vivarium_blame import cli
from vivarium_blame.components.simulation import new_simulation
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import build_artifact, load_tables

EDITED = "have changed since"


@pytest.fixture(scope="module")
def projects(tmp_path_factory):
    """One project, with an artifact of each format."""
    first, second = (tmp_path_factory.mktemp("a project") for _ in range(2))
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "1.zip") as archive:
        names = [name for name in archive.namelist() if name.startswith("inputs/") or "/" not in name]
        for folder in (first, second):
            archive.extractall(folder, names)
    build_artifact(second / "inputs", second / "artifact.hdf")
    return {1: first, 2: second}


@pytest.fixture(params=[1, 2], ids="format {}".format)
def project(request, projects, tmp_path):
    return shutil.copytree(projects[request.param], tmp_path / "a copy", copy_function=shutil.copyfile)


@pytest.fixture
def current(projects, tmp_path):
    return shutil.copytree(projects[2], tmp_path / "a copy")


def edit(project):
    """Change one digit, and keep the file's size and time."""
    path = project / "inputs" / "relative_risks.csv"
    status, text = path.stat(), path.read_text().rstrip()
    path.write_text(text[:-1] + str(int(text[-1]) % 9 + 1) + "\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_an_edit_is_noticed_and_the_advice_works(project):
    before = load_tables(project / "artifact.hdf").digest
    edit(project)
    with pytest.raises(BlameError, match=EDITED) as caught:
        load_tables(project / "artifact.hdf")
    command = shlex.split(str(caught.value).partition("vivarium-blame ")[2])
    assert CliRunner().invoke(cli.main, command).exit_code == 0
    assert load_tables(project / "artifact.hdf").digest != before


@pytest.mark.parametrize(
    "change",
    [
        lambda inputs: (inputs / "risk_transitions.csv").unlink(),
        lambda inputs: (inputs / "diseases.csv").write_text("half typed"),
        lambda inputs: (inputs / "about.yaml").write_text("no_remission: [chd]\nname: other"),
    ],
)
def test_other_changes_are_noticed(current, change):
    change(current / "inputs")
    with pytest.raises(BlameError, match=EDITED):
        load_tables(current / "artifact.hdf")


def test_saving_the_same_tables_in_another_way_is_no_edit(project):
    digest = load_tables(project / "artifact.hdf").digest
    path = project / "inputs" / "population.csv"
    path.write_bytes(path.read_bytes().replace(b",", b";").replace(b"\n", b"\r\n"))
    (project / "inputs" / "README.txt").write_text("Synthetic")
    assert load_tables(project / "artifact.hdf").digest == digest


def test_an_artifact_away_from_its_tables_is_used_as_it_is(project):
    digest = load_tables(project / "artifact.hdf").digest
    edit(project)
    (project / "kept").mkdir()
    assert load_tables((project / "artifact.hdf").rename(project / "kept" / "artifact.hdf")).digest == digest


@pytest.mark.parametrize("model", ["model.yaml", "stock.yaml"])
def test_every_way_of_running_stops(current, model, tmp_path):
    edit(current)
    result = CliRunner().invoke(cli.main, ["run", str(current / model), "-o", str(tmp_path / "out")])
    assert (result.exit_code, EDITED in result.output) == (1, True)
    with pytest.raises(BlameError, match=EDITED):
        vivarium_blame.life_table(current / model)
    with pytest.raises(BlameError, match=EDITED):
        SimulationContext(current / model, logging_verbosity=0).setup()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("engine", ["lifetable", "microsim"])
def test_a_run_unpickles_nothing_and_outlasts_an_edit(current, engine, monkeypatch):
    from vivarium_blame.runner import running

    def plan_and_edit(*arguments):
        plan = make_plan(*arguments)
        edit(current)
        return plan

    unpickled, loads, make_plan = [], pickle.loads, running.make_plan
    monkeypatch.setattr(pickle, "loads", lambda data, **_: unpickled.append(data) or loads(data))
    monkeypatch.setattr(running, "make_plan", plan_and_edit)
    results = vivarium_blame.run(current / "model.yaml", engine=engine, workers=1)
    assert set(results.summary["engine"]) == {engine}
    assert not unpickled


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_components_get_what_vivariums_own_reader_would_give(current):
    path = current / "artifact.hdf"
    artifact = Artifact(path)
    artifact.replace("population.structure", artifact.load("population.structure") * 2)
    artifact.write("cause.mine.rate", 0.5)

    class Reader(Component):
        def setup(self, builder):
            self.data = [builder.data.load(key) for key in artifact.keys if not key.startswith("blame")]

    ours, theirs, keys = Reader(), Reader(), {"input_data": {"artifact_path": str(path)}}
    new_simulation(ConfigTree({"configuration": keys}), {}, [ours]).setup()
    SimulationContext(components=[theirs], configuration=keys, logging_verbosity=0).setup()
    assert len(ours.data) == 8
    for mine, stock in zip(ours.data, theirs.data, strict=True):
        if isinstance(stock, pd.DataFrame):
            pd.testing.assert_frame_equal(mine, stock)
        else:
            assert mine == stock
