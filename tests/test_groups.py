"""Groups in one project and one run, in both engines and by every way of running."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from vivarium.engine.interface.cli import simulate

import vivarium_blame
from tests import toy
from tests.results.made_up import one
from tests.runner import projects
from tests.runner.test_psimulate import psimulate
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.blame.paired.lives import Lives
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.inputs.importers import import_inputs
from vivarium_blame.microsim.sampling import sample
from vivarium_blame.model.checks.remarks import model_warnings
from vivarium_blame.results.report.inequality import WhoGains
from vivarium_blame.results.results import summaries_of
from vivarium_blame.store.parquet import read_frame
from vivarium_blame.store.record import pair

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROW = ["engine", "disease", "measure", "horizon", "discounted"]
CURE = {"chd": {"case_fatality": {"scale": 0.3, "uncertainty": {"distribution": "lognormal", "sd": 0.2}}}}
COSTS = {"cost": [{"per_year": 1e5}, {"per_head": 4, "per_person": 1}]}


@pytest.fixture(autouse=True, scope="module")
def undrawn():
    with projects.undrawn():
        yield


@pytest.fixture(scope="module")
def alike(tmp_path_factory):
    """The toy's people, in three groups with the same rates but different ages."""
    shares = [("a", "60-69", 0.2), ("b", "60-69", 0.3), ("c", "60-69", 0.5)]
    shares += [("a", "70+", 0.6), ("b", "70+", 0.3), ("c", "70+", 0.1)]
    tables = toy.tables() | {"groups": pd.DataFrame(shares, columns=["group", "age", "share"])}
    return toy.build(tmp_path_factory.mktemp("alike"), tables, groups=["a", "b", "c"])


@pytest.fixture(scope="module")
def unlike(tmp_path_factory):
    """The poor are younger, and have more heart disease and higher mortality."""
    tables = toy.tables()
    people, diseases = tables["population"], tables["diseases"]
    poor = people.assign(group="Poor", mortality_rate=1.5 * people["mortality_rate"])
    poor["population"] = people["population"] * (80 - people["age"]) / 40
    tables["population"] = pd.concat([poor, people.assign(group="Rich")])
    more = diseases.assign(
        group="Poor", incidence=diseases["incidence"] * (1 + (diseases["disease"] == "chd"))
    )
    tables["diseases"] = pd.concat([more, diseases.assign(group="Rich")])
    return toy.build(tmp_path_factory.mktemp("unlike"), tables)


def run(path, changes, branches=None, *, engine="lifetable", **configuration):
    configuration = toy.selecting(changes) | configuration
    return vivarium_blame.run(path, branches, configuration=configuration, engine=engine, workers=1)


def totals(results, population="all"):
    table = results.summary
    return (table[table["population"] == population] if "population" in table else table).set_index(ROW)


def test_identical_groups_give_the_ungrouped_result_and_no_inequality(alike, toy_model, tmp_path):
    draws = projects.branches(tmp_path, input_draws=[3, 4, 5])
    shared = {
        "uncertainty": {"chd": {"incidence": {"distribution": "lognormal", "sd": 0.2}}},
        "blame": {"real_population": 1e5},
    }
    grouped, whole = (run(path, CURE | COSTS, draws, **shared) for path in (alike, toy_model))
    numbers = ["value", "lower", "upper"]
    pd.testing.assert_frame_equal(totals(grouped)[numbers], totals(whole)[numbers], rtol=1e-9)
    years = grouped.life_expectancy.query("population == 'all'")
    np.testing.assert_allclose(years[numbers], whole.life_expectancy[numbers], rtol=1e-9)

    inequality = grouped.inequality
    differences = inequality[inequality["index"].isin(["gap", "slope", "gap_change", "slope_change"])]
    assert differences["index"].nunique() == 4 and not differences[numbers].any(axis=None)
    np.testing.assert_allclose(inequality.query("index == 'relative'")[numbers], 1)
    gains = inequality.query("index == 'change_per_1000' and measure == 'halys' and over == 'lifetime'")
    np.testing.assert_allclose(gains["value"], 1000 * years["value"].iloc[1])


def test_a_scenario_may_target_a_group(unlike):
    listed = [{"scale": 0.5, "group": "Poor"}, {"scale": 0.8, "group": ["rich"], "sex": "male"}]
    changes = {"chd": {"incidence": listed}, "flu": {"mortality": {"scale": 0, "group": "poor"}}}
    for group, own in {
        "poor": {"chd": {"incidence": 0.5}, "flu": {"mortality": 0}},
        "rich": {"chd": {"incidence": {"scale": 0.8, "sex": "male"}}},
    }.items():
        model, alone = (toy.model(unlike, it, blame={"group": group}) for it in (changes, own))
        assert (closed_form(model).blame == closed_form(alone).blame).all()
        assert not list(model_warnings(model))


def test_a_change_has_the_same_draw_in_every_group_that_it_reaches(unlike):
    listed = [{"scale": 0.5, "group": "poor", "end_year": 2012}, CURE["chd"]["case_fatality"]]
    found = []
    for group in ("poor", "rich"):
        model = toy.model(unlike, {"chd": {"case_fatality": listed}}, blame={"group": group}).at_draw(7)
        found.append(model.scenario.multiplier(("chd", "case_fatality"), model.cohorts, 7)[-1, 0])
    assert found[0] == found[1] != pytest.approx(0.3)


def test_a_fixed_cost_is_shared_among_the_groups_that_it_reaches(alike):
    costs = {"cost": {"per_year": 900, "group": ["a", "b"], "age_start": 74, "end_year": 2012}}
    estimates = (estimate_closed_form(toy.model(alike, costs, blame={"group": it})) for it in "abc")
    assert [toy.sums(it).loc["intervention", "expenditure"] for it in estimates] == pytest.approx(
        [600, 300, 0]
    )


@pytest.fixture(scope="module", params=["proportional", "focused"])
def simulated(request, unlike):
    configuration = {"population": {"population_size": 10_000}, "blame": {"sampling": request.param}}
    return run(
        unlike,
        {"chd": {"case_fatality": 0.3}, "flu": {"mortality": 0.5}} | COSTS,
        engine="both",
        **configuration,
    )


def test_the_engines_agree_on_inequality(simulated):
    table = simulated.inequality.query("over != 'lifetime' and measure not in ('expenditure', 'income')")
    table = table.set_index(["engine", "scenario", "measure", "index", "group", "disease", "discounted"])
    microsim, life_table = table.xs("microsim"), table.xs("lifetable")["value"]
    error = microsim["monte_carlo_error"]
    toy.assert_within(microsim["value"][error > 0], life_table[error > 0], error[error > 0])
    assert not microsim["value"][error == 0].any() and not life_table[error == 0].any()
    # At twice the allowance from nothing, the gap cannot have passed by being noisy.
    assert (microsim["value"] / error).xs("gap", level="index").min() > 8


def test_blame_adds_up_to_the_change_in_the_gap(simulated):
    for _, rows in simulated.inequality.query("index in ('gap', 'gap_change')").groupby(
        ["engine", "measure", "over"]
    ):
        before, after = (one(rows, index="gap", scenario=name).value for name in ("baseline", "test"))
        changes = rows.query("index == 'gap_change'").set_index("disease")["value"]
        assert [changes["total"], changes.drop("total").sum()] == pytest.approx(
            [after - before] * 2, rel=1e-8
        )
        assert changes["chd"] and changes["cancer"] == 0


def test_the_errors_of_groups_add_as_variances(simulated):
    poor, rich, both = (totals(simulated, name)["monte_carlo_error"] for name in ("poor", "rich", "all"))
    np.testing.assert_allclose(both, np.hypot(poor, rich))


def test_a_standardised_error_is_that_of_its_simulants(unlike):
    poor, rich = (toy.model(unlike, blame={"group": name}).population for name in ("poor", "rich"))
    records = toy.both_records(unlike, {"chd": {"case_fatality": 0.3}}, blame={"group": "poor"})
    found = pair(*records).standardised
    lives = [Lives(record.ledger, np.arange(2000)) for record in records]
    halys = records[0].ledger.measures.index("halys")
    before, after = (pd.Series(it.accrued()[halys].sum(0)) for it in lives)
    shares = (poor + rich) / (poor + rich).sum()
    for each, variance in (
        (before, found["level_variance"][0, halys, 0]),
        (after - before, found["blame_variance"][0, halys, -1]),
    ):
        assert variance == pytest.approx(shares**2 @ each.groupby(lives[0].cohort).sem() ** 2)


@pytest.mark.parametrize("planted", [False, True])
def test_groups_have_independent_simulants(tmp_path, monkeypatch, planted):
    if planted:
        monkeypatch.setattr(sample, "salt", lambda *_: np.uint64(1))
    path = toy.build(tmp_path, toy.tables(), groups=["a", "b"])
    lives = (Lives(toy.record(path, blame={"group": name}).ledger, np.arange(2000)) for name in "ab")
    years = [
        pd.Series(it.accrued()[2].sum(0)).groupby(it.cohort).transform(lambda x: x - x.mean()) for it in lives
    ]
    assert (abs(np.corrcoef(years)[0, 1]) > 4 / 2000**0.5) == planted


@pytest.fixture(scope="module")
def project(unlike, tmp_path_factory):
    """A model that runs its own baseline, and our own run of it."""
    model = projects.model(
        tmp_path_factory.mktemp("project"), unlike, blame={"run_baseline": True, "sampling": "focused"}
    )
    return model, vivarium_blame.run(model, workers=1)


def test_simulate_runs_every_group(project, tmp_path):
    model, ours = project
    finished = CliRunner().invoke(simulate, ["run", str(model), "-o", str(tmp_path)])
    assert finished.exit_code == 0, finished.output
    for table in ("summary", "inequality", "totals"):
        pd.testing.assert_frame_equal(getattr(vivarium_blame.load(tmp_path), table), getattr(ours, table))
    written = {path.stem: read_frame(path) for path in tmp_path.glob("*/*/results/*.parquet")}
    np.testing.assert_allclose(written["inequality"]["value"], ours.inequality["value"])
    np.testing.assert_allclose(written["summary"]["value"], ours.summary["value"])
    assert all(
        set(written[name]["population"]) == {"poor", "rich"} for name in ("blame", "totals", "comparison")
    )


@pytest.mark.parametrize("last", ["North baseline", "北" * 100])
def test_groups_whose_names_would_not_do_for_files_go_by_their_place(tmp_path, last):
    names = ["First", "North", last]
    tables = toy.tables() | {"groups": pd.DataFrame({"group": names, "share": [0.2, 0.3, 0.5]})}
    model = toy.build(tmp_path, tables, groups=names)
    model = projects.model(tmp_path, model, blame={"run_baseline": True}, time={"end": {"year": 2012}})
    finished = CliRunner().invoke(simulate, ["run", str(model), "-o", str(tmp_path / "out")])
    assert finished.exit_code == 0, finished.output
    assert vivarium_blame.load(tmp_path / "out").summary["population"].nunique() == len(names) + 1


def test_psimulates_worker_runs_every_group(unlike, tmp_path):
    model = projects.model(tmp_path, unlike)
    branches = projects.branches(tmp_path, projects.scenarios("baseline", "cure"), input_draw_count=1)
    psimulate(model, branches, tmp_path / "artifact.hdf", tmp_path / "theirs")
    theirs, ours = vivarium_blame.load(tmp_path / "theirs"), vivarium_blame.run(model, branches, workers=1)
    assert len(ours.inequality)
    pd.testing.assert_frame_equal(theirs.inequality, ours.inequality, check_exact=True)


def test_some_groups_are_not_taken_for_all(alike, tmp_path):
    results = run(alike, CURE, projects.branches(tmp_path, {"blame": {"group": ["a", "c"]}}))
    assert set(results.summary["population"]) == {"a", "c"} and results.inequality.empty
    assert any("no sum and no inequality: b." in warning for warning in results.warnings)


def test_the_life_table_names_its_groups(unlike):
    table = vivarium_blame.life_table(unlike).query("year == 2011 and age == 60 and sex == 'female'")
    assert dict(zip(table["group"], table["population"], strict=True)) == {"poor": 800, "rich": 1600}


def test_ages_that_a_group_lacks_are_left_out_of_the_standard(tmp_path):
    shares = [("a", "60-69", 0.5), ("b", "60-69", 0.5), ("a", "70+", 1), ("b", "70+", 0)]
    path = toy.build(
        tmp_path, toy.tables() | {"groups": pd.DataFrame(shares, columns=["group", "age", "share"])}
    )
    results = run(path, CURE)
    assert any("leaves 35% of the population out" in warning for warning in results.warnings)
    assert set(results.inequality.query("index == 'gap'")["value"]) == {0}


@pytest.mark.parametrize(
    ("changes", "blame", "message"),
    [
        (
            {"chd": {"incidence": {"scale": 0, "group": "por"}}},
            {},
            "chd.incidence.group: .*Did you mean 'poor'",
        ),
        ({"cost": [{"per_head": 1}, {"per_year": 1, "group": [1]}]}, {}, "cost #2.group: .*no group '1'"),
        ({"cost": {"per_head": 1, "group": []}}, {}, "should be the name of a group"),
        (CURE, {"group": "ritch"}, "blame.group: the inputs have no group 'ritch'"),
    ],
)
def test_a_misspelt_group_is_refused(unlike, changes, blame, message):
    with pytest.raises(BlameError, match=message):
        toy.model(unlike, changes, blame=blame)


def test_a_group_needs_tables_that_have_groups(toy_model):
    with pytest.raises(BlameError, match="the inputs have no groups"):
        toy.model(toy_model, {"chd": {"incidence": {"scale": 0, "group": "poor"}}})
    with pytest.raises(BlameError, match="need a model of tables"):
        vivarium_blame.run(projects.STOCK, configuration={"blame": {"group": "poor"}})


@pytest.fixture(scope="module")
def new_zealand(real_data, tmp_path_factory):
    """The models of both groups together, and of the second alone."""
    models = {}
    for name in ("", "non-maori"):
        folder = tmp_path_factory.mktemp("new_zealand")
        configuration = import_inputs(real_data / "nz/inputs" / name, folder / "inputs")
        build_artifact(folder / "inputs", folder / "artifact.hdf")
        configuration["intervention"]["scenario"] = "tobacco_eradication"
        models[name] = toy.write_model(folder, configuration)
    return models


def test_a_group_of_new_zealand_is_its_separate_project(new_zealand):
    for scenario, draw in (("tobacco_eradication", None), ("tobacco_tax", 3)):
        shared = {"intervention": {"scenario": scenario}, "input_data": {"input_draw_number": draw}}
        together = closed_form(toy.model(new_zealand[""], **shared, blame={"group": "non_maori"}))
        alone = closed_form(toy.model(new_zealand["non-maori"], **shared))
        assert alone.blame.any() and (together.blame == alone.blame).all()
        assert (together.totals == alone.totals).all()


def test_the_manuals_figures_for_tobacco(new_zealand):
    table = vivarium_blame.run(new_zealand[""], engine="lifetable", workers=1).inequality
    table = table[table["over"] == "lifetime"].set_index(["index", "scenario", "group", "disease", "measure"])
    years = table["value"].unstack()
    page = (projects.ROOT / "docs/groups.md").read_text(encoding="utf-8").replace("\N{MINUS SIGN}", "-")
    measures = ["life_expectancy", "health_adjusted_life_expectancy"]
    for name, (index, group) in {
        "Māori": ("level", "maori"),
        "Non-Māori": ("level", "non_maori"),
        "Gap": ("gap", ""),
    }.items():
        for when, scenario in (("before", "baseline"), ("after", "tobacco_eradication")):
            assert (
                "| {}, {} | {:.2f} | {:.2f} |".format(
                    name, when, *years.loc[(index, scenario, group, ""), measures]
                )
                in page
            )
    days = years.xs("gap_change").droplevel([0, 1])[measures] * 365.25
    named = ["lung_cancer", "copd", "chd", "stroke", "total"]
    days.loc["all_other_diseases"] = days.drop(named).sum()
    for name in (*named, "all_other_diseases"):
        assert "| {} | {:.0f} | {:.0f} |".format(name.replace("_", " "), *days.loc[name]) in page.lower()
    assert (
        "gain {:.0f} HALYs for each 1,000 people, and non-Māori {:.0f}.".format(*years["halys"].dropna())
        in page
    )


def test_who_gains_is_told_over_the_run_for_a_scenario_that_has_no_lifetime(unlike, tmp_path):
    impossible_later = {"disability": {"scale": 50, "start_year": 2025}}
    scenarios = {"cure": CURE, "short": {"chd": CURE["chd"] | impossible_later}}
    branches = projects.branches(tmp_path, projects.scenarios(*scenarios), input_draws=[None])
    results = run(unlike, None, branches, intervention={"scenarios": scenarios})
    said = {it.scenario: it.sentence() for it in WhoGains.of_each_scenario(summaries_of(results))}
    assert "over the rest of life" in said["cure"] and "over 10 years" in said["short"]
