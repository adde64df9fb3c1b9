import shutil
from dataclasses import replace

import pytest

from tests import toy
from tests.runner import projects
from tests.runner.projects import branches, run_jobs, scenarios
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import merged
from vivarium_blame.runner.matching import find_pairs
from vivarium_blame.store.record import Record


@pytest.fixture(scope="module")
def original(tmp_path_factory, toy_model):
    folder = tmp_path_factory.mktemp("folders")
    file = branches(folder, scenarios("vaccine", "cure"), input_draws=[10, 9], random_seeds=[1])
    run_jobs(projects.model(folder, toy_model), file, folder / "out")
    return folder / "out"


@pytest.fixture
def batch(original, tmp_path):
    """Two scenarios and their baseline at two draws, where psimulate would put them."""
    return shutil.copytree(original, tmp_path / "OUT" / "name" / "time")


@pytest.fixture(scope="module")
def records(original):
    pair = find_pairs([original]).pairs[0]
    return Record.read(pair.path), Record.read(pair.baseline)


def changed(record, configuration=None, **fields):
    return replace(record, model=merged(record.model, {"configuration": configuration or {}}), **fields)


def simulated(folder, record, baseline=None):
    """A folder as ``simulate run`` leaves it."""
    results = folder / "name" / "time" / "results"
    results.mkdir(parents=True)
    record.to_table().to_parquet(results / "ledger.parquet")
    if baseline:
        baseline.to_table().to_parquet(results / "baseline_ledger.parquet")
    return folder


def names(found):
    return [(pair.scenario, pair.input_draw) for pair in found.pairs]


def test_every_level_gives_the_same_sorted_pairs_and_each_once(batch):
    found = find_pairs([batch])
    assert names(found) == [("cure", 9), ("cure", 10), ("vaccine", 9), ("vaccine", 10)]
    for pair in found.pairs:
        scenario, baseline = Record.read(pair.path), Record.read(pair.baseline)
        assert (scenario.scenario, scenario.input_draw) == (pair.scenario, pair.input_draw)
        assert (baseline.is_baseline, baseline.input_draw) == (True, pair.input_draw)
    levels = [batch / "results", batch.parent, batch.parent.parent]
    assert all(find_pairs([level]) == found for level in levels)
    assert find_pairs(levels) == found


def remove_all(batch, pair):
    for path in batch.glob(f"results/*/{pair.path.name}"):
        path.unlink()


@pytest.mark.parametrize(
    ("harm", "message", "left"),
    [
        (remove_all, "Missing: job .*scenario=cure, draw 9, seed 1", 3),
        (lambda _, pair: pair.path.unlink(), "Partial, with no ledger: .*scenario=cure, draw 9", 3),
        (lambda _, pair: pair.path.write_bytes(pair.path.read_bytes()[:-50]), "Damaged: .*cut short", 3),
        (lambda _, pair: pair.baseline.unlink(), "Unpaired: 'cure', draw 9, seed 1", 2),
        (lambda _, pair: shutil.copy(pair.baseline, pair.path), "Foreign: .*not the result of its job", 3),
        (lambda _, pair: shutil.copy(pair.path, pair.path.with_stem("copy")), "Foreign: .*copy.parquet", 4),
        (lambda batch, pair: (batch / "metadata" / f"{pair.path.stem}.json").write_text("{"), "Damaged", 3),
        (lambda batch, _: shutil.rmtree(batch / "metadata"), "Missing: .*metadata", 4),
    ],
)
def test_unusable_jobs_are_named_and_never_passed_over_in_silence(batch, harm, message, left):
    harm(batch, find_pairs([batch]).pairs[0])
    with pytest.raises(BlameError, match=f"(?s){message}.*--allow-missing"):
        find_pairs([batch])
    found = find_pairs([batch], allow_missing=True)
    assert len(found.pairs) == left
    (warning,) = found.warnings
    assert "incomplete" in warning
    assert message.partition(":")[0] in warning


def test_a_job_that_is_gone_without_trace_still_leaves_a_hole(batch):
    pair = find_pairs([batch]).pairs[0]
    remove_all(batch, pair)
    (batch / "metadata" / f"{pair.path.stem}.json").unlink()
    with pytest.raises(BlameError, match=r"'cure' of population .* lacks draw 9, seed 1"):
        find_pairs([batch])


def test_psimulate_jobs_that_ran_their_own_baselines_need_no_other(batch):
    pairs, own = find_pairs([batch]).pairs, batch / "results" / "baseline_ledger"
    own.mkdir()
    for pair in pairs:
        shutil.copy(pair.baseline, own / pair.path.name)
    for baseline in {pair.baseline for pair in pairs}:
        baseline.unlink()
        (batch / "metadata" / f"{baseline.stem}.json").unlink()
    found = find_pairs([batch]).pairs
    assert [Record.read(pair.baseline).input_draw for pair in found] == [9, 10, 9, 10]


def test_a_job_in_two_folders_is_never_counted_twice(batch, original):
    with pytest.raises(BlameError, match="is also at"):
        find_pairs([batch, original], allow_missing=True)


def test_folders_without_ledgers_are_refused(tmp_path, records):
    with pytest.raises(BlameError, match="holds no ledgers"):
        find_pairs([tmp_path])
    with pytest.raises(BlameError, match="is not a folder"):
        find_pairs([tmp_path / "absent"])
    with pytest.raises(BlameError, match="only baselines"):
        find_pairs([simulated(tmp_path / "base", records[1])])
    crashed = simulated(tmp_path / "runs", *records) / "name" / "later"
    crashed.mkdir()
    (crashed / "simulation.log").touch()
    with pytest.raises(BlameError, match=r"later.*did not finish"):
        find_pairs([tmp_path / "runs"])


def test_simulate_runs_pair_across_folders_or_with_their_own_baseline(tmp_path, records):
    scenario, baseline = records
    apart = [simulated(tmp_path / "a", scenario), simulated(tmp_path / "b", baseline)]
    assert find_pairs(apart).pairs[0].baseline.is_relative_to(tmp_path / "b")
    (pair,) = find_pairs([apart[1], simulated(tmp_path / "c", scenario, baseline)]).pairs
    assert pair.baseline == pair.path.with_name("baseline_ledger.parquet")


def test_a_baseline_that_differs_in_anything_else_is_refused(tmp_path, records):
    scenario, baseline = records
    others = {
        "No baseline": changed(baseline, random_seed=2),
        "in inputs": changed(baseline, fingerprint=baseline.fingerprint | {"inputs": "other"}),
        "in own.rate": changed(baseline, {"own": {"rate": 2}}),
        "in components": replace(baseline, model=baseline.model | {"components": ["other"]}),
    }
    for message, other in others.items():
        with pytest.raises(BlameError, match=f"Unpaired.*{message}"):
            find_pairs([simulated(tmp_path / message, scenario, other)])


def test_a_baseline_may_state_the_interventions_keys_only_if_it_is_the_only_one(tmp_path, records):
    scenario, baseline = records
    half, none, other = ({"intervention": {"coverage": share}} for share in (0.5, 0, 0.1))
    folders = [simulated(tmp_path / "a", changed(scenario, half), changed(baseline, none))]
    assert "differs from its baseline in intervention.coverage" in find_pairs(folders).warnings[0]
    with pytest.raises(BlameError, match=r"Unpaired.*intervention\.coverage"):
        find_pairs([*folders, simulated(tmp_path / "b", changed(baseline, other))])


def test_branches_of_one_scenario_get_their_own_names_and_baselines(tmp_path, toy_model):
    # This key is in no fingerprint: only the configuration tells these baselines apart.
    varied = {
        "interpolation": {"validate": [True, False]},
        "intervention": {"scenarios": {"cure": {"chd": {"case_fatality": [0.1, 0.5]}}}},
    }
    found = run_jobs(projects.model(tmp_path, toy_model), branches(tmp_path, varied), tmp_path / "out")
    assert len({pair.baseline for pair in found.pairs}) == 2
    assert len(found.pairs) == 4
    for pair in found.pairs:
        own, base = (Record.read(path).model["configuration"] for path in (pair.path, pair.baseline))
        validate, effect = own["interpolation"]["validate"], own["intervention"]["scenarios"]["cure"]["chd"]
        assert (
            pair.scenario
            == f"cure (interpolation.validate={validate}, chd.case_fatality={effect['case_fatality']})"
        )
        assert base["interpolation"]["validate"] == validate


def test_a_branch_that_psimulate_split_at_a_dot_is_refused(tmp_path, records):
    split = {"risk_factor.smoking": {"exposure": 0.2}, "risk_factor": {"smoking": {"exposure": 0.1}}}
    with pytest.raises(BlameError, match=r"did not run with its risk_factor\.smoking\.exposure"):
        find_pairs([simulated(tmp_path, *(changed(record, split) for record in records))])


def test_populations_stand_side_by_side_and_unnamed_ones_are_not_merged(tmp_path, toy_model):
    tables = toy.tables()
    tables["population"]["yld_rate"] = 0.35
    sources = {"north": toy_model, "south": toy.build(tmp_path / "tables", tables)}

    def run(name, population):
        model = projects.model(tmp_path / name, sources[name], blame={"population": population})
        run_jobs(model, None, tmp_path / f"{name} as {population}", engine="lifetable", by="sex")
        return tmp_path / f"{name} as {population}"

    named = find_pairs([run(name, name) for name in sources])
    assert [(p.population, p.scenario, p.baseline) for p in named.pairs] == [
        (n, "cure", None) for n in sources
    ]
    assert (named.strata, named.warnings) == (("sex",), [])
    unnamed = find_pairs([run(name, "everyone") for name in sources])
    assert len({pair.scenario for pair in unnamed.pairs}) == 2
    assert "name each with blame.population" in unnamed.warnings[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"input_draw": None}, "central values"), ({"input_draw": 1, "ledger": None}, "only one of them ran")],
)
def test_jobs_of_different_kinds_are_not_averaged(tmp_path, records, fields, message):
    folders = [simulated(tmp_path / "a", *records), simulated(tmp_path / "b", changed(records[0], **fields))]
    with pytest.raises(BlameError, match=message):
        find_pairs(folders, allow_missing=True)
