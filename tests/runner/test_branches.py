import json

import pytest
from vivarium.cluster_tools.psimulate.branches import Keyspace
from vivarium.cluster_tools.psimulate.jobs import generate_task_id

from tests.runner.projects import ROOT
from vivarium_blame.errors import BlameError
from vivarium_blame.runner.branches import read_branches
from vivarium_blame.runner.jobs import Branch, Job

SHIPPED = sorted((ROOT / "model_specifications" / "branches").glob("*.yaml"))


def read(tmp_path, text, configuration=None, encoding="utf-8"):
    (tmp_path / "branches.yaml").write_text(text, encoding=encoding)
    return read_branches(tmp_path / "branches.yaml", configuration or {})


@pytest.mark.parametrize(
    "text",
    [
        "input_draw_count: 250\nrandom_seed_count: 7",
        "input_draws: [0, 999]\nrandom_seeds: [5]\nrandom_seed_count: 1",
        "branches:\n- {a: {b: [1, 2], c: [x, Māori]}, d.e: [0.5, true]}\n- {a: {b: 3, c: z}, d: {e: 2}}",
        *(path.read_text() for path in SHIPPED),
    ],
)
def test_jobs_and_their_names_are_psimulates(tmp_path, text):
    ours = read(tmp_path, text)
    theirs = Keyspace.from_branch_configuration(tmp_path / "branches.yaml")
    names = [
        Job(Branch(branch, None), draw, seed).id
        for branch in ours.branches
        for draw in ours.draws
        for seed in ours.seeds
    ]
    assert sorted(names) == sorted(generate_task_id(*job) for job in theirs)


def test_more_draws_than_psimulate_takes_begin_with_its_own(tmp_path):
    draws = read(tmp_path, "input_draw_count: 2000").draws
    assert draws[:3] == [202, 170, 164]
    assert sorted(draws) == list(range(2000))


def test_an_unnamed_draw_is_not_mistaken_for_the_central_values(tmp_path):
    assert "draw 202" in read(tmp_path, "random_seed_count: 1").warnings[0]
    central = read(tmp_path, "input_draws: [null]", encoding="utf-16")
    assert (central.draws, central.warnings) == ([None], ())


def test_a_name_with_a_dot_stays_whole_if_the_model_has_it(tmp_path):
    text = "branches: [{risk_factor.smoking: {exposure: 0.1}, time.step_size: 30}]"
    keyspace = read(tmp_path, text, {"risk_factor.smoking": {"exposure": 0.2}})
    assert keyspace.branches == [{"risk_factor.smoking": {"exposure": 0.1}, "time": {"step_size": 30}}]


def test_a_relative_artifact_starts_at_the_branches_file(tmp_path):
    (branch,) = read(tmp_path, "branches: [{input_data: {artifact_path: a.hdf}}]").branches
    assert branch["input_data"]["artifact_path"] == str(tmp_path.resolve() / "a.hdf")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input_draws_count: 3", "input_draws_count is not a known key. Did you mean 'input_draw_count'"),
        ("input_draw_count: 0", "input_draw_count is 0"),
        ("input_draw_count: 2.5", "input_draw_count is 2.5"),
        ("input_draw_count: yes", "input_draw_count is True"),
        ("input_draw_count: 10000000000", "less than or equal to 1000000"),
        ("input_draws: []", "input_draws is"),
        ("input_draws: [-1]", "is -1"),
        ("input_draws: [1, null]", "cannot go with other draws"),
        ("input_draws: [1, 2]\ninput_draw_count: 3", "lists 2"),
        ("random_seeds: [4, 4]", "twice"),
        ("branches: {a: 1}", "branches is"),
        ("branches: [{a: []}]", "a is an empty list"),
        ("branches: [{a: [1, 1]}]", "a=1 is given twice"),
        ("branches: [{a: 1}, {a: 2, b: 1}]", "only some branches set b"),
        ("branches: [{a: {b: 1}, a.b: 2}]", "a.b is set twice"),
        ("branches: [{a: 2020-01-01}]", "date in quotes"),
        ("branches: [{randomness: {random_seed: [1, 2]}}]", "under random_seeds"),
        ("branches: [{input_data: {input_draw_number: 1}}]", "under input_draws"),
        (json.dumps({"branches": [{key: list(range(100)) for key in "abcdefgh"}]}), "past the limit"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, text, message):
    with pytest.raises(BlameError, match=rf"branches\.yaml: .*{message}"):
        read(tmp_path, text)
