"""A model of tables as a Vivarium simulation: its clock, its pipelines and its life beside stock parts."""

import subprocess
import sys
from unittest.mock import Mock

import dill
import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from vivarium.config_tree import ConfigTree
from vivarium.engine import InteractiveContext
from vivarium.engine.framework.engine import SimulationContext
from vivarium.engine.interface.cli import simulate as simulate_command
from vivarium.public_health import FertilityDeterministic, MortalityObserver, ResultsStratifier

from tests import stock, toy
from tests.components.mortality.test_stock_models import DICHOTOMOUS, KEYED, risk_on, widths
from vivarium_blame.components import BlameObserver, TableModel
from vivarium_blame.components.tables import population
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.columns import RESERVED_NAMES
from vivarium_blame.io.nested import merged
from vivarium_blame.microsim.sampling.sample import allocate
from vivarium_blame.results.report.page import page
from vivarium_blame.store.parquet import read_frame
from vivarium_blame.store.record import Record, pair


def run(path, components, **overrides):
    simulation = SimulationContext(path, components, overrides, logging_verbosity=0)
    simulation.run_simulation()
    return simulation.get_results()


@pytest.mark.parametrize(("step_size", "steps"), [(365, 1), (365.25, 1), (30.4375, 12), (31, 12), (7, 52)])
def test_model_years_are_exactly_calendar_years(toy_model, step_size, steps):
    time = {"start": {"year": 2012}, "end": {"year": 2013, "month": 12, "day": 31}, "step_size": step_size}
    simulation = InteractiveContext(
        toy_model, configuration={"time": time, "population": {"population_size": 6}}
    )
    simulation.take_steps(steps)
    assert simulation.current_time == pd.Timestamp(2013, 1, 1)
    simulation.run()
    assert simulation.current_time == pd.Timestamp(2014, 1, 1)


@pytest.mark.parametrize("simulants", [1, 3, 4, 10, 1001])
def test_cohorts_get_their_simulants_in_proportion(simulants):
    people = np.array([5000.0, 3000, 1999, 1])
    counts = allocate(simulants, people)
    assert counts.sum() == simulants
    assert np.abs(counts - simulants * people / people.sum()).max() < 1.5
    assert counts.min() >= (simulants >= 4)


def test_a_cohort_leaves_after_the_last_age(toy_model):
    simulation = InteractiveContext(toy_model)
    simulation.take_steps(7)
    people = simulation.get_population(
        ["age", "is_alive", "is_aged_out", "exit_time"], include_untracked=True
    )
    left = people[people["is_aged_out"]]
    assert len(left) and left["is_alive"].all() and (left["age"].astype(int) == 80).all()
    assert (left["exit_time"] == pd.Timestamp(2017, 1, 1)).all()
    assert people.query("is_alive and not is_aged_out")["age"].max() < 72


def test_a_modifier_of_the_pipelines_does_just_what_a_scenario_does(toy_model):
    changes = {
        "chd": {"incidence": 0.5},
        "cancer": {"remission": 2, "case_fatality": 0.5},
        "flu": {"mortality": 3},
    }
    pipelines = {
        "chd.incidence": 0.5,
        "cancer.remission": 2,
        "cancer.excess_mortality": 0.5,
        "flu.excess_mortality": 3,
    }
    parts = [stock.Scale(f"{name}_rate", by) for name, by in pipelines.items()]
    modified = Record.read(run(toy_model, parts, **toy.selecting({}))["ledger"])
    np.testing.assert_array_equal(modified.ledger.people, toy.record(toy_model, changes).ledger.people)
    assert "The life table does not see these components" in modified.gaps[0]


def test_our_causes_take_stock_risk_effects_and_show_in_the_stock_observer(toy_model):
    parts, configuration = risk_on("cause.flu.excess_mortality_rate", DICHOTOMOUS, {"relative_risk": 9.0})
    strata = {"default": ["current_year", "sex"]}
    options = {"stratification": strata, "randomness": KEYED, "population": {"population_size": 10_000}}
    results = run(toy_model, [*parts, ResultsStratifier(), MortalityObserver()], **configuration, **options)
    record, plain = Record.read(results["ledger"]), toy.record(toy_model, simulants=10_000)
    assert widths(record).loc["flu"].tolist() == pytest.approx(
        [widths(plain).loc["flu", "width"] * 9 * 0.8, 0]
    )

    def ours(ledger):
        return pd.Series(np.bincount(ledger.people["cause"] + 1)[1:], ledger.causes)

    assert stock.deaths_by_cause(results).to_dict() == ours(record.ledger).to_dict()
    assert ours(record.ledger)["flu"] > 1.2 * ours(plain.ledger)["flu"]
    assert 1 < results["ylls"]["value"].sum() / results["deaths"]["value"].sum() < 15
    by_year = results["deaths"].groupby("current_year", observed=True)["value"].sum()
    died = record.ledger.people[record.ledger.people["cause"] >= 0]
    assert by_year[by_year > 0].tolist() == np.bincount(died["last"]).tolist()


def test_stock_diseases_beside_the_tables_are_blamed_too(toy_model):
    def record(**scenario):
        parts = [stock.disease("gout", mortality=0.05), stock.Scale("gout.disability_weight", 0.5)]
        return Record.read(run(toy_model, parts, **scenario)["ledger"])

    baseline = record()
    scenario = record(**toy.selecting({"chd": {"disability": 0.5}}))
    estimate = pair(baseline, scenario)
    concluded = toy.concluded(baseline, scenario)
    assert set(concluded.rows("summary", disease="gout")["engine"]) == {"microsim"}
    assert "gout" in page(concluded)
    toy.assert_adds_up(estimate)
    assert set(toy.sums(estimate).query("halys != 0").index) == {"chd", "gout", "total"}
    taken = (
        widths(toy.record(toy_model)).loc["other_causes", "width"]
        - widths(baseline).loc["other_causes", "width"]
    )
    assert taken == pytest.approx(0.3 * 0.05)


def test_no_disease_can_take_the_name_of_another_attribute(smoking_model):
    own = {"chd", "cancer", "dementia", "flu", "smoking"}
    attributes = {name.partition(".")[0] for name in InteractiveContext(smoking_model).list_attributes()}
    assert attributes - own <= set(RESERVED_NAMES)


def test_births_are_refused(toy_model):
    with pytest.raises(BlameError, match="from the table births"):
        run(toy_model, [FertilityDeterministic()])


BACKUP = """
import sys, dill
from vivarium.engine.framework.engine import SimulationContext
for path in sys.argv[1:]:
    simulation = SimulationContext(path, configuration={"population": {"population_size": 500}})
    simulation.setup()
    simulation.initialize_simulants()
    simulation.step()
    assert b"Recorder" in dill.dumps(simulation)
"""


def test_running_simulations_can_be_backed_up_with_dill():
    """Run apart, as the engine's logger holds pytest's output. The engine cannot restore a backup."""
    arguments = [toy.EXAMPLE, toy.EXAMPLE.with_name("stock.yaml")]
    finished = subprocess.run([sys.executable, "-c", BACKUP, *arguments], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr[-2000:]


def test_components_that_went_through_dill_give_the_same_lives(smoking_model):
    specification = yaml.safe_load(smoking_model.read_text())
    del specification["components"]
    restored = dill.loads(dill.dumps([TableModel(), BlameObserver()]))
    ledger = Record.read(run(ConfigTree(specification), restored)["ledger"]).ledger
    np.testing.assert_array_equal(ledger.people, toy.record(smoking_model).ledger.people)


def test_a_scenario_and_its_baseline_share_one_focused_sample_and_no_other_run_does(toy_model, monkeypatch):
    drawn = Mock(wraps=population.focused_sample)
    monkeypatch.setattr(population, "focused_sample", drawn)
    short = {"time": {"end": {"year": 2014}}, "blame": {"sampling": "focused", "focus": ["test"]}}
    options = merged(short, toy.selecting({"chd": {"incidence": 0.5}}))
    together = run(toy_model, None, **merged(options, {"blame": {"run_baseline": True}}))
    assert drawn.call_count == 1
    alone = run(toy_model, None, **merged(options, {"intervention": {"scenario": "baseline"}}))
    assert drawn.call_count == 2
    shared, own = (Record.read(it) for it in (together["baseline_ledger"], alone["ledger"]))
    np.testing.assert_array_equal(shared.totals.by_cohort, own.totals.by_cohort)


def test_each_group_has_a_sample_of_its_own_which_its_baseline_shares(tmp_path, monkeypatch):
    drawn = Mock(wraps=population.focused_sample)
    monkeypatch.setattr(population, "focused_sample", drawn)
    path = toy.build(tmp_path, toy.tables() | {"groups": pd.DataFrame({"group": ["a", "b"], "share": 0.5})})
    short = {"time": {"end": {"year": 2013}}, "blame": {"sampling": "focused", "run_baseline": True}}
    run(path, None, **short, **toy.selecting({"chd": {"incidence": 0.5}}))
    assert [call.args[-1][1] for call in drawn.call_args_list] == ["a", "b"]


def test_simulate_run_writes_the_blame_the_closed_form_and_their_comparison(tmp_path):
    finished = CliRunner().invoke(simulate_command, ["run", str(toy.EXAMPLE), "-o", str(tmp_path)])
    assert finished.exit_code == 0 and "WARNING" not in finished.output, finished.output
    results = {path.stem: read_frame(path) for path in tmp_path.glob("*/*/results/*.parquet")}
    assert set(results) == {
        "ledger",
        "baseline_ledger",
        "totals",
        "reservations",
        "blame",
        "summary",
        "comparison",
    }
    gained = (
        results["blame"]
        .query("measure == 'halys'")
        .groupby(["engine", "disease"], observed=True)["value"]
        .sum()
    )
    assert (gained[:, "chd"] > 0).all() and (gained[:, "diabetes"] == 0).all() and len(gained[:, "chd"]) == 3
    assert "disagrees" not in set(results["comparison"]["verdict"])
    assert not {"scenario", "input_draw", "random_seed"} & {
        column for table in results.values() for column in table
    }


def edited(path, folder, edit):
    specification = edit(yaml.safe_load(path.read_text()))
    (folder / "model.yaml").write_text(yaml.safe_dump(specification))
    return folder / "model.yaml"


@pytest.mark.parametrize(
    ("configuration", "message"),
    [
        (
            {"population": {"populaton_size": 5}},
            "population.populaton_size .* Did you mean 'population_size'",
        ),
        ({"interventoin": {"scenario": "x"}}, "Did you mean 'intervention'"),
        ({"randomness": {"seed": 5}}, "randomness.seed is not a known key"),
        ({"input_data": {"artifact_path": "absent.hdf"}}, "there is no file absent.hdf"),
        ({"population": {"population_size": 10**9}}, "past the limit"),
        (toy.selecting({"chdd": {"incidence": 0.5}}), "Did you mean 'chd'"),
    ],
)
def test_a_bad_model_is_refused_before_anything_runs(toy_model, tmp_path, configuration, message):
    path = edited(toy_model, tmp_path, lambda model: merged(model, {"configuration": configuration}))
    with pytest.raises(BlameError, match=f"model.yaml: .*{message}"):
        SimulationContext(path)


def test_simulate_run_shows_a_bad_model_without_a_traceback(toy_model, tmp_path):
    path = edited(
        toy_model, tmp_path, lambda model: merged(model, {"configuration": {"blame": {"metod": "x"}}})
    )
    finished = CliRunner().invoke(simulate_command, ["run", str(path), "-o", str(tmp_path)])
    assert finished.exit_code == 1 and isinstance(finished.exception, SystemExit)
    assert "Did you mean 'method'?" in finished.output and "Traceback" not in finished.output


@pytest.mark.parametrize("plugin", ["clock", "component_manager"])
def test_a_missing_plugin_is_named(toy_model, tmp_path, plugin):
    def without(model):
        del model["plugins"]["required"][plugin]
        return model

    with pytest.raises(BlameError, match="needs two plugins"):
        InteractiveContext(edited(toy_model, tmp_path, without))
