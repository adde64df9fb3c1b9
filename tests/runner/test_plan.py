import pytest

from tests import toy
from tests.runner import projects
from tests.runner.projects import ROOT, STOCK, branches, scenarios
from vivarium_blame.errors import BlameError
from vivarium_blame.runner.plan import make_plan


def plan(model, branches=None, engine="both", **configuration):
    return make_plan(model, branches, engine, ["sex"], configuration)


def jobs(plan):
    return [(job.branch.record.scenario, job.input_draw, job.random_seed) for job in plan.jobs()]


@pytest.fixture
def model(tmp_path, toy_model):
    return projects.model(tmp_path, toy_model)


def test_without_branches_the_models_own_draw_and_seed_are_used(model):
    assert jobs(plan(model)) == [("cure", None, 0), ("baseline", None, 0)]
    changed = plan(model, input_data={"input_draw_number": 7}, randomness={"random_seed": 3})
    assert jobs(changed) == [("cure", 7, 3), ("baseline", 7, 3)]


@pytest.mark.parametrize("listed", [("cure", "vaccine"), ("cure", "baseline", "vaccine")])
def test_there_is_one_baseline_for_each_draw_and_seed(model, listed):
    file = branches(model.parent, scenarios(*listed), input_draws=[1, 2], random_seeds=[5, 6])
    expected = [(n, d, s) for n in ("baseline", "cure", "vaccine") for d in (1, 2) for s in (5, 6)]
    assert sorted(jobs(plan(model, file))) == expected


def test_the_life_table_runs_once_for_each_scenario_and_draw(model):
    file = branches(model.parent, scenarios("baseline", "cure"), input_draws=[1, 2], random_seeds=[5, 6])
    assert jobs(plan(model, file, "lifetable")) == [("cure", 1, 5), ("cure", 2, 5)]


def test_branches_share_a_baseline_only_if_it_is_the_same(model):
    sizes = {"population": {"population_size": [100, 200]}}
    effects = {"intervention": {"scenarios": {"cure": {"chd": {"case_fatality": [0.1, 0.5]}}}}}
    made = plan(model, branches(model.parent, sizes | effects))
    baselines = [b for b in made.keyspace.branches if b["intervention"]["scenario"] == "baseline"]
    assert [branch["population"]["population_size"] for branch in baselines] == [100, 200]
    assert len(made.keyspace) == 6


@pytest.mark.parametrize(("name", "count"), [("scenarios", 80), ("effect_sizes", 60)])
def test_the_shipped_branches_fit_the_example(name, count):
    folder = ROOT / "model_specifications"
    assert len(plan(folder / "example.yaml", folder / "branches" / f"{name}.yaml").keyspace) == count


@pytest.mark.parametrize(
    ("branch", "message"),
    [
        (scenarios("cure", "vacine"), "Did you mean 'vaccine'"),
        ({"intervention": {"senario": "cure"}}, "Did you mean 'scenario'"),
        ({"population": {"populaton_size": 5}}, "Did you mean 'population_size'"),
        ({"population": 5}, "Vivarium refuses it"),
        (scenarios("baseline"), "nothing to compare"),
        ({"blame": {"discount": {"health": [0, 0.03]}}}, "differ in blame.discount.health"),
        ({"time": {"end": {"year": [2013, 2014]}}}, "differ in time.end.year"),
        ({"blame": {"horizons": [[50]]}}, "longer than the model's 3 years"),
        ({"intervention": {"scenarios": {"vaccine": {"flu": {"mortality": [0, 1]}}}}}, "are the same model"),
    ],
)
def test_bad_branches_are_refused_before_anything_is_written(model, branch, message):
    with pytest.raises(BlameError, match=rf"(?s)branches\.yaml.*{message}"):
        projects.run_jobs(model, branches(model.parent, branch), model.parent / "out")
    assert not (model.parent / "out").exists()


def test_too_many_jobs_are_refused(model):
    with pytest.raises(BlameError, match="2,000,000 jobs is past the limit"):
        plan(model, branches(model.parent, input_draw_count=2000, random_seed_count=1000))


def test_a_draw_that_the_inputs_lack_is_refused_up_front(tmp_path):
    tables = toy.tables()
    tables["draws"] = toy.CELLS.assign(disease="chd", measure="incidence", draw_0=0.02, draw_1=0.04)
    model = projects.model(tmp_path / "project", toy.build(tmp_path, tables))
    assert len(plan(model, branches(tmp_path, input_draws=[0, 1])).keyspace) == 4
    with pytest.raises(BlameError, match="no draw_2 of chd"):
        plan(model, branches(tmp_path, input_draws=[0, 1, 2]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("configuration:", "configuraton:", "Did you mean 'configuration'"),
        ("  - BlameObserver()\n", "", "Add BlameObserver"),
        ("TableModel()", "TabelModel()", "TabelModel"),
        ("artifact.hdf", "absent.hdf", "there is no file .*absent.hdf"),
    ],
)
def test_bad_models_are_refused_by_name(model, old, new, message):
    model.write_text(model.read_text().replace(old, new))
    with pytest.raises(BlameError, match=rf"model\.yaml: .*{message}"):
        plan(model)


def test_a_model_is_read_as_people_save_it(model):
    text = model.read_text().replace("case_fatality: 0.2", "case_fatality: 2e-1")
    model.write_text(text + "\n", encoding="utf-16")
    assert plan(model).checked[0].model.scenario.changes["chd", "case_fatality"][0].scale == 0.2


def test_a_stock_model_takes_its_baseline_from_blame_baseline(tmp_path):
    exposures = {"intervention.statins": {"data_sources": {"exposure": [0.4, 0.8]}}}
    made = plan(STOCK, branches(tmp_path, exposures))
    found = [
        (
            c.record.model["configuration"]["intervention.statins"]["data_sources"]["exposure"],
            c.record.is_baseline,
        )
        for c in made.checked
    ]
    assert found == [(0.4, False), (0.8, False), (0, True)]


def test_a_stock_model_has_no_life_table_and_no_misspelt_branch(tmp_path):
    with pytest.raises(BlameError, match="no life table"):
        plan(STOCK, engine="lifetable")
    with pytest.raises(BlameError, match=r"Did you mean 'population\.population_size'"):
        plan(STOCK, branches(tmp_path, {"population": {"populaton_size": [10, 20]}}))
