"""Starting from ordinary tables."""

import pytest
from click.testing import CliRunner

from tests import toy
from tests.inputs.samples import EVERY_TABLE, read
from vivarium_blame.cli import main
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.folder import read_folder
from vivarium_blame.inputs.importers import import_inputs


def test_ordinary_tables_are_copied(tmp_path):
    tables = read(tmp_path / "mine", **EVERY_TABLE)
    model = import_inputs(tmp_path / "mine", tmp_path / "inputs")
    assert read_folder(tmp_path / "inputs").digest == tables.digest
    assert [model["time"][key]["year"] for key in ("start", "end")] == [2020, 2040]
    assert model["intervention"] == {
        "scenario": "example",
        "scenarios": {"example": {"chd": {"incidence": 0.9}}},
    }
    with pytest.raises(BlameError, match="name their folder"):
        import_inputs(tmp_path / "mine" / "diseases.csv", tmp_path / "inputs")


@pytest.mark.parametrize("has_tables", [True, False])
def test_options_for_an_export_are_refused_without_one(tmp_path, has_tables):
    read(tmp_path / "mine")
    inputs = ["--inputs", str(tmp_path / "mine")] * has_tables
    result = CliRunner().invoke(main, ["init", str(tmp_path / "new"), *inputs, "--year", "2020"])
    assert result.exit_code == 1 and "choose from a GBD export" in result.output
    assert not (tmp_path / "new").exists()


def test_tables_may_have_only_acute_diseases(tmp_path):
    tables = toy.tables()
    del tables["diseases"]
    toy.build(tmp_path / "mine", tables)
    model = import_inputs(tmp_path / "mine" / "inputs", tmp_path / "inputs")
    assert model["intervention"]["scenarios"] == {"example": {"flu": {"mortality": 0.9}}}
