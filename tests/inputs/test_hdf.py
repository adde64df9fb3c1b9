"""Artifacts on a full disk, cut short, or someone else's."""

import pickle
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from vivarium.artifact import Artifact

from tests.inputs.samples import DISEASES, write
from vivarium_blame import cli
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs import hdf
from vivarium_blame.inputs.artifact import build_artifact, load_tables

BUILD_UNDER_LIMITS = """
import resource, signal, sys
from vivarium_blame import cli
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for limit in sys.argv[3:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), -1))
    try:
        cli.main(["build", sys.argv[1], "-o", sys.argv[2]])
    except SystemExit as end:
        print("exit", end.code)
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("with spaces"), diseases=DISEASES.replace("chd", "CHD"))
    (folder / "about.yaml").write_text("name: maori\nlabels: {maori: Māori, gone: Gone}", encoding="utf-8")
    build_artifact(folder, folder / "inputs.hdf")
    return folder / "inputs.hdf"


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copy(built, tmp_path / "copy.hdf")


def test_labels_are_kept_outside_the_digest(built, tmp_path):
    tables = load_tables(built)
    assert tables.labels == {"maori": "Māori", "chd": "CHD"}
    assert tables.digest == build_artifact(write(tmp_path), tmp_path / "a.hdf").digest


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a limit on the size of files.")
def test_a_build_that_runs_out_of_space_fails_and_keeps_the_old_artifact(built, copy, tmp_path):
    before = copy.read_bytes()
    limits = [str(int(share * len(before))) for share in (0, 0.01, 0.3, 0.6, 0.9, 0.999)]
    command = [sys.executable, "-c", BUILD_UNDER_LIMITS, built.parent, copy, *limits]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    assert process.stdout == "exit 1\n" * len(limits)
    assert ["cannot be written" in line for line in process.stderr.splitlines()] == [True] * len(limits)
    assert copy.read_bytes() == before
    assert list(tmp_path.iterdir()) == [copy]


def test_a_write_that_fails_in_silence_is_noticed(built, copy, monkeypatch):
    def write_with_a_hole(path, contents):
        write_whole(path, contents)
        with hdf.read_keys(path) as keys:
            chunk = keys.file["population/structure/table"].id.get_chunk_info(0)
        with path.open("r+b") as file:
            file.seek(chunk.byte_offset)
            file.write(bytes(chunk.size))

    before, write_whole = copy.read_bytes(), hdf._write
    monkeypatch.setattr(hdf, "_write", write_with_a_hole)
    with pytest.raises(BlameError, match="cannot be written"):
        build_artifact(built.parent, copy)
    assert copy.read_bytes() == before


@pytest.mark.parametrize("size", [0, 500, 50_000, -1])
def test_the_advice_for_a_truncated_artifact_works(built, copy, tmp_path, size):
    write(tmp_path / "inputs")
    copy.write_bytes(built.read_bytes()[:size])
    with pytest.raises(BlameError) as caught:
        load_tables(copy)
    result = CliRunner().invoke(cli.main, shlex.split(str(caught.value).partition("vivarium-blame ")[2]))
    assert result.exit_code == 0, result.output
    assert list(load_tables(copy).diseases) == ["chd"]


@pytest.mark.parametrize("size", [None, 50_000])
def test_someone_elses_artifact_is_never_replaced(built, tmp_path, size):
    theirs = tmp_path / "theirs.hdf"
    with pytest.warns(UserWarning, match="No artifact"):
        Artifact(theirs).write("population.location", "Nowhere")
    theirs.write_bytes(before := theirs.read_bytes()[:size])
    with pytest.raises(BlameError, match="not an artifact that this command built"):
        build_artifact(built.parent, theirs)
    assert theirs.read_bytes() == before


@pytest.mark.parametrize("version", [1, 2])
def test_reading_and_replacing_unpickle_nothing(copy, tmp_path, monkeypatch, version):
    if version == 1:
        with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "1.zip") as archive:
            copy.write_bytes(archive.read("artifact.hdf"))
    unpickled, loads = [], pickle.loads
    monkeypatch.setattr(pickle, "loads", lambda data, **_: unpickled.append(data) or loads(data))
    assert "chd" in load_tables(copy).diseases
    with pytest.raises(BlameError, match="is not a folder"):
        build_artifact(tmp_path / "absent", copy)
    assert not unpickled
    Artifact(copy)
    assert unpickled
