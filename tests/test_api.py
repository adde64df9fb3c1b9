import gc
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import vivarium_blame
from tests.runner import projects
from vivarium_blame import BlameError, Results, life_table, load, run

UNGUARDED = """
import sys
import vivarium_blame
print("started")
results = vivarium_blame.run(sys.argv[1], sys.argv[2], out=sys.argv[3], engine="lifetable", workers=2)
print(results.blame["input_draw"].nunique())
"""


@pytest.fixture
def model(tmp_path, toy_model):
    return projects.model(tmp_path, toy_model)


def test_importing_is_cheap_and_the_surface_is_small():
    code = "import sys, vivarium_blame.cli; print({'numpy', 'pandas', 'vivarium', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    assert set(vivarium_blame.__all__) == {
        "run",
        "load",
        "life_table",
        "Results",
        "BlameError",
        "__version__",
    }
    assert not hasattr(vivarium_blame, "nothing")


@projects.undrawn()
@pytest.mark.filterwarnings("ignore:The baseline drifts")
def test_a_run_lives_as_long_as_its_result_and_matches_the_life_tables(model, monkeypatch):
    monkeypatch.chdir(model.parent.parent)
    path = f"{model.parent.name}/model.yaml"
    configuration = {"intervention": {"scenario": "vaccine"}, "time": {"end": {"year": np.int64(2016)}}}
    results = run(path, engine="lifetable", by=["year"], configuration=configuration)
    assert isinstance(results, Results)
    blamed = results.blame.groupby(["measure", "year"], observed=True)["value"].sum()["halys"]
    halys = life_table(path, configuration=configuration).groupby(["scenario", "year"])["halys"].sum()
    assert list(blamed.index) == list(range(2011, 2016))
    assert (blamed > 0).all()
    np.testing.assert_allclose(blamed, halys["vaccine"] - halys["baseline"], rtol=1e-9)

    folder = results.folder
    pd.testing.assert_frame_equal(load(folder).summary, results.summary)
    with pytest.raises(BlameError, match="stored without sex"):
        load(folder, by="sex")
    del results
    gc.collect()
    assert not folder.exists()


def test_an_unguarded_script_runs_once_and_its_workers_change_nothing(model, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    branches = projects.branches(tmp_path, input_draw_count=12)
    command = [sys.executable, tmp_path / "script.py", model, branches, tmp_path / "two"]
    assert subprocess.check_output(command, text=True).split() == ["started", "12"]
    projects.run_jobs(model, branches, tmp_path / "one", engine="lifetable")
    assert projects.job_files(tmp_path / "one") == projects.job_files(tmp_path / "two")


def test_an_unfinished_run_loads_only_when_asked_and_then_warns(model):
    out = model.parent / "out"
    found = projects.run_jobs(
        model, projects.branches(model.parent, input_draws=[1, 2]), out, engine="lifetable"
    )
    found.pairs[0].path.unlink()
    with pytest.raises(BlameError, match="Missing: job"):
        load(out)
    with pytest.warns(UserWarning, match="incomplete"):
        results = load(out, allow_missing=True)
    assert set(results.blame["input_draw"]) == {2}
    assert "incomplete" in (results.folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"engine": "lifetabel"}, "Did you mean 'lifetable'"),
        ({"by": "sex,yaer"}, "Did you mean 'year'"),
        ({"workers": 0}, "from 1 up"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
        ({"configuration": {"intervention": {"scenario": "cur"}}}, "Did you mean 'cure'"),
        ({"configuration": {"populaton": {"population_size": 9}}}, "Did you mean 'population'"),
        ({"configuration": {"blame": {"population": object()}}}, "configuration.blame.population is a"),
        ({"configuration": ["blame"]}, "expected keys with values"),
        ({"branches": {"input_draw_count": 2}}, "Expected the path"),
        ({"branches": "absent.yaml"}, "absent.yaml"),
    ],
)
def test_bad_arguments_are_explained(model, arguments, message):
    with pytest.raises(BlameError, match=message):
        run(model, **arguments)


def test_only_a_model_of_tables_has_a_life_table():
    with pytest.raises(BlameError, match="no life table"):
        life_table(projects.STOCK)
