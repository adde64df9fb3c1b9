from dataclasses import replace

import pytest

from tests.results.made_up import job, without_page
from vivarium_blame.errors import BlameError

BLAME = {"chd": {"halys": 4, "expenditure": 1}}


def configured(**keys):
    return {"model": {"configuration": keys}}


def defining(incidence, **others):
    return configured(intervention={"scenario": "plan", "scenarios": {"plan": {"chd": incidence}, **others}})


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"years": 3}, "differ in years"),
        ({}, {"settings": {"method": "literal"}}, r"blame.method \(stable and literal\)"),
        ({}, {"fingerprint": {"inputs": "other"}}, "differ in inputs"),
        ({}, {"blame": {"chd": {"halys": 4}}}, "differ in measures"),
        ({}, configured(time={"step_size": 30}), "differ in time.step_size"),
        (defining(0.8), defining(0.7), "intervention.scenarios.plan.chd"),
        ({}, {"draw": None}, "central values and with input draws"),
        ({}, {"draw": 0}, "2 jobs for draw 0 and seed 0"),
        ({}, {"scenario": "other", "years": 3}, "reported together: they differ in years"),
        ({}, {"population": "other", "settings": {"discount": {"money": 0}}}, "differ in blame.discount"),
        ({}, {"population": "all"}, "names the sum"),
        ({}, {"scenario": "baseline"}, "cannot be named"),
    ],
)
def test_jobs_that_do_not_belong_together_are_refused(tmp_path, first, second, message):
    pairs = [job(tmp_path, BLAME, draw=0, **first), job(tmp_path, **{"blame": BLAME, "draw": 1} | second)]
    with pytest.raises(BlameError, match=message):
        without_page(pairs, tmp_path / "out")
    assert not list((tmp_path / "out").glob("*"))


def test_what_does_not_bear_on_a_scenario_may_differ(tmp_path):
    first, second = defining(0.8), defining(0.8, unused={"chd": 0.1})
    second["model"]["configuration"] |= {
        "input_data": {"artifact_path": "moved"},
        "randomness": {"random_seed": 9},
    }
    pairs = [
        job(tmp_path, BLAME, draw=0, **first),
        job(tmp_path, BLAME, draw=1, settings={"run_baseline": False}, **second),
    ]
    assert set(without_page(pairs, tmp_path / "out").blame["input_draw"]) == {0, 1}


def test_scenarios_with_different_baselines_keep_them_apart(tmp_path):
    pairs = [
        job(tmp_path, BLAME, scenario="a"),
        job(tmp_path, BLAME, scenario="b", fingerprint={"inputs": "other"}),
    ]
    results = without_page(pairs, tmp_path / "out")
    assert set(results.totals["scenario"]) == {"baseline", "a", "baseline of b", "b"}
    assert set(results.cost_effectiveness["frontier"]) == {""}
    assert "not ranked" in results.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": ["yaer"]}, "Did you mean 'year'"),
        ({"engines": ["life"]}, "Did you mean 'lifetable'"),
        ({"engines": ["microsim"]}, "needs a run of the baseline"),
    ],
)
def test_bad_options_are_named(tmp_path, options, message):
    with pytest.raises(BlameError, match=message):
        without_page([job(tmp_path, BLAME)], tmp_path / "out", **options)


def test_no_pairs_are_refused(tmp_path):
    with pytest.raises(BlameError, match="no scenario to report"):
        without_page([], tmp_path)


def test_remarks_are_given_once_with_whom_they_concern(tmp_path):
    pairs = [
        job(
            tmp_path,
            BLAME,
            scenario=name,
            seed=seed,
            notes=["For all."],
            warnings=[f"{seed},000 spilled."] * (name == "b"),
        )
        for name in "ab"
        for seed in (1, 2)
    ]
    results = without_page(
        [*pairs, replace(pairs[0], random_seed=3)], tmp_path / "out", warnings=["A job is missing."]
    )
    assert results.notes.count("For all.") == 1
    assert results.warnings == ["A job is missing.", "b: 1,000 spilled."]
