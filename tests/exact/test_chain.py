"""The exact chain itself: against known figures, closed forms, its own identities and the microsimulation."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests import planted, toy
from tests.exact import CASES, MEASURES, solve
from tests.exact.case import Case
from tests.exact.cases import POPULATION
from tests.exact.inputs import write
from tests.exact.rates import starting_people
from tests.exact.strata import strata_of


def test_the_chain_imports_nothing_of_the_package():
    for path in set(Path(__file__).parent.glob("*.py")) - {
        Path(__file__),
        Path(__file__).with_stem("inputs"),
    }:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not any(name in ast.unparse(node) for name in ("vivarium", "toy", "inputs")), path


def test_half_of_smokers_quitting_gives_the_figures_of_another_exact_calculation():
    solution = solve(CASES["quitting_other_causes"])
    halys = {"chd": 7356, "copd": 8725, "lung_cancer": 11073, "other_causes": 25151, "total": 52305}
    assert solution.blame("halys") == pytest.approx(halys, abs=0.5)
    assert solution.blame("deaths")["total"] == pytest.approx(-63.0, abs=0.05)


def test_less_of_a_linked_disease_gives_the_figure_of_another_exact_calculation():
    assert solve(CASES["risk_and_link"]).blame("halys", horizon=20)["total"] == pytest.approx(3028, abs=0.5)


def test_a_year_with_one_cause_down_and_another_up_has_its_closed_form():
    """Flu's hazard falls from 0.3 to 0.1, and that of falls rises from 0.2 to 0.5, among 1 in all."""
    absent = {"prevalence": 0, "incidence": 0, "case_fatality": 0, "disability_weight": 0}
    case = Case(
        POPULATION | {"mortality_rate": 1},
        {"absent": absent},
        {"flu": {"mortality": 1 / 3}, "falls": {"mortality": 2.5}},
        acute={
            "flu": {"mortality_rate": 0.3, "yld_rate": 0},
            "falls": {"mortality_rate": 0.2, "yld_rate": 0},
        },
        people=1,
        years=1,
    )
    saved, lost = np.exp(-1.1) * (1 - np.exp(-0.2)), np.exp(-1) * (1 - np.exp(-0.3))
    deaths = {
        "absent": 0,
        "flu": -saved,
        "falls": lost,
        "other_causes": 0,
        "total": np.exp(-1) - np.exp(-1.1),
    }
    assert solve(case).blame("deaths") == pytest.approx(deaths)
    assert solve(case).blame("direct_deaths") == pytest.approx(deaths)


@pytest.mark.parametrize("name", CASES)
def test_blame_adds_up_and_the_baseline_keeps_its_mortality(name):
    case = replace(CASES[name], years=12)
    solution = solve(case)
    baseline, scenario = solution.yearly_totals
    scale = np.abs(solution.yearly_totals).max((0, 2))[:, None]
    np.testing.assert_allclose(
        solution.yearly_blame.sum(1) / scale, (scenario - baseline) / scale, atol=1e-12
    )
    living = case.people * np.exp(-case.yearly(case.population["mortality_rate"]).cumsum())
    np.testing.assert_allclose(baseline[MEASURES.index("deaths")].cumsum(), case.people - living, rtol=1e-10)


def test_a_cause_that_is_not_reached_gets_nothing():
    solution = solve(CASES["case_fatality"])
    for measure in MEASURES:
        blame = solution.blame(measure)
        assert abs(blame["chd"]) + abs(blame["other_causes"]) < 1e-10 * abs(blame["copd"])


@pytest.mark.parametrize("name", ["lagged_shift", "shift_above"])
def test_twice_as_many_ranks_change_next_to_nothing(name):
    case = replace(CASES[name], years=20)
    assert solve(case).blame("halys") == pytest.approx(solve(case, nodes=6).blame("halys"), 2e-4, 1e-6)


def test_starting_cases_by_risk_keep_the_prevalence_and_have_the_relative_risks_as_odds_ratios():
    case = CASES["by_risk"]
    people = starting_people(case, strata_of(case, nodes=3)[0]).reshape(3, 2, 2, 2)
    by_smoking_copd_and_chd = people.sum(3).swapaxes(1, 2)
    odds = by_smoking_copd_and_chd[..., 1] / by_smoking_copd_and_chd[..., 0]
    np.testing.assert_allclose(odds / odds[0, 0], np.outer([1, 2.5, 1.2], [1, 2]))
    np.testing.assert_allclose(people.sum((1, 2, 3)), [60_000, 30_000, 10_000])
    np.testing.assert_allclose([people.take(1, axis).sum() for axis in (1, 2, 3)], [2000, 1500, 70])


def check_microsimulation(case, path, **overrides):
    """Every measure of every cause that the microsimulation blames, against the chain."""
    estimate, solution = toy.both_engines(path, case.scenario, **overrides)[0], solve(case)
    values, variances = toy.sums(estimate), toy.sums(estimate, "variance")
    for measure in MEASURES:
        expected = values.index.map(solution.blame(measure)).to_numpy()
        toy.assert_within(values[measure], expected, np.sqrt(variances[measure]) + 1e-3)


def test_the_microsimulation_agrees_on_risks_that_fade(tmp_path):
    case = replace(CASES["years_since"], years=15)
    check_microsimulation(case, write(case, tmp_path), simulants=20_000, blame={"sampling": "focused"})


def test_the_microsimulation_agrees_on_mixed_directions_unless_a_bias_is_planted(tmp_path):
    case = replace(CASES["mixed_directions"], years=25)
    path = planted.with_scaled_rate(write(case, tmp_path), tmp_path, "chd.incidence_rate")
    check_microsimulation(case, path, simulants=50_000)
    with pytest.raises(AssertionError, match="standard errors from"):
        check_microsimulation(case, path, simulants=50_000, planted={"scale": 1.15})
