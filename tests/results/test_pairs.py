from dataclasses import replace

import pytest

from tests.results.made_up import job, without_page
from vivarium_blame.errors import BlameError
from vivarium_blame.results.pairs import _name_baseline, arrange

BLAME = {"chd": {"halys": 4, "expenditure": 1}}


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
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


def test_scenarios_with_different_baselines_keep_them_apart(tmp_path):
    pairs = [
        job(tmp_path, BLAME, scenario="a"),
        job(tmp_path, BLAME, scenario="b", fingerprint={"inputs": "other"}),
    ]
    results = without_page(pairs, tmp_path / "out")
    assert set(results.totals["scenario"]) == {"baseline", "a", "baseline of b", "b"}
    assert set(results.cost_effectiveness["frontier"]) == {""}
    assert "not ranked" in results.warnings[0]


def test_scenarios_that_sample_different_people_have_their_own_totals_and_are_still_ranked(tmp_path):
    pairs = [
        job(tmp_path, BLAME, scenario=name, fingerprint={"inputs": "town", "sample": sample})
        for name, sample in zip("abc", "xyx", strict=True)
    ]
    arranged, so_far = arrange(pairs, ["lifetable"], ["sex"]), {}
    assert [found.baseline for found in arranged] == ["baseline"] * 3
    for found, jobs in arranged.items():
        found.engines, so_far[found] = ["microsim"], jobs
        _name_baseline(found, so_far)
    assert [found.baseline for found in arranged] == ["baseline", "baseline of b", "baseline"]
    assert all(found.is_rival for found in arranged)


def test_an_engine_that_did_not_run_is_named(tmp_path):
    with pytest.raises(BlameError, match="needs a run of the baseline"):
        without_page([job(tmp_path, BLAME)], tmp_path / "out", engines=["microsim"])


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
