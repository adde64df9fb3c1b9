"""The manual's example of a cause model."""

import yaml

from tests import toy
from tests.components.tables.test_table_model import edited
from tests.test_manual import blocks
from vivarium_blame.io.nested import merged
from vivarium_blame.results.report.sentences import headline
from vivarium_blame.results.report.words import amount


def test_the_example_of_ones_own_cause_model(tmp_path, monkeypatch):
    (tmp_path / "my_model.py").write_text(*blocks("components.md", "python"))
    monkeypatch.syspath_prepend(tmp_path)
    added = yaml.safe_load(*blocks("components.md", "yaml"))
    added["configuration"] |= {
        "input_data": {"artifact_path": str(toy.EXAMPLE.parents[1] / "artifacts/example.hdf")}
    }
    path = edited(toy.EXAMPLE, tmp_path, lambda model: merged(model, added))

    options = {"simulants": 30_000, "blame": {"run_baseline": False}}
    records = [
        toy.record(path, intervention={"scenario": name}, **options) for name in ("baseline", "treatment")
    ]
    concluded = toy.concluded(*records)
    rows = concluded.tables["comparison"].query("measure == 'halys' and not discounted").set_index("disease")
    assert rows.loc["chd", "microsim"] > 0 and rows.loc["chd", "verdict"] == "structural"
    assert not rows.drop(["chd", "total"])["microsim"].any()
    assert any("does not see these components" in warning for warning in concluded.warnings)
    answer = headline(concluded)
    assert (
        f"gains {amount(rows.loc['total', 'microsim'])} HALYs (" in answer
        and "life tables give another" in answer
    )
