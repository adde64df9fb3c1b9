"""Settings as people first type them in a model's file. Each refusal shows the form to write."""

import re

import pytest
import yaml
from click.testing import CliRunner

from vivarium_blame.cli import main


@pytest.mark.parametrize(
    ("key", "typed", "advice"),
    [
        ("time.end", "2031", "{year: 2031, month: 1, day: 1}"),
        ("time.start", "2012-01-01", "{year: 2012, month: 1, day: 1}"),
        ("time.step_size", "'365.25'", "Write 365.25"),
        ("time.step_size", "1 year", "with no unit"),
        ("population", "1000", "population: {population_size: 100000}"),
        ("population.population_size", "100,000", "Write 100000"),
        ("intervention.scenarios", "{a: {chd: {incidence: 80%}}}", "0.8 for 80% of the baseline"),
        ("intervention.scenarios", "{a: {chd: {incidence: -20}}}", "0.8 for a fall of 20%"),
    ],
)
def test_a_refusal_names_the_key_and_shows_the_form(toy_model, tmp_path, key, typed, advice):
    model = yaml.safe_load(toy_model.read_text())
    section = model["configuration"]
    section["input_data"]["artifact_path"] = str(toy_model.with_name("artifact.hdf"))
    *parents, name = key.split(".")
    for parent in parents:
        section = section.setdefault(parent, {})
    section[name] = "TYPED"
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(model).replace("TYPED", typed))
    result = CliRunner().invoke(main, ["run", str(tmp_path / "model.yaml"), "-o", str(tmp_path / "out")])
    assert result.exit_code == 1
    assert re.search(f"model.yaml: {key}.*{re.escape(advice)}", result.output), result.output
