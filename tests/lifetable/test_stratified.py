"""The stratified life table, against an exact chain of both twins and against its own promises."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests import toy, weight
from tests.exact import CASES, MEASURES, solve
from tests.exact.inputs import write
from tests.test_births import BIRTHS, young_tables
from vivarium_blame import limits
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.blame.known_gaps import with_known_gaps
from vivarium_blame.blame.stratified import estimate_stratified, stratified, too_many_strata
from vivarium_blame.errors import BlameError
from vivarium_blame.lifetable.stratified import axes, calibration, ranks, strata

SHORT = {"end": {"year": 2016}}
LATE_IN_MEN = {"sex": "male", "start_year": 2013}
PACKAGE = {
    "bmi": {"exposure": {"shift": -2}},
    "smoking": {"prevalence": 0.5},
    "diabetes": {"remission": 3},
    "cancer": {"case_fatality": 1.2},
}


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """Smoking with years since quitting, two continuous risks, a lag and a link."""
    return weight.build(tmp_path_factory.mktemp("everything"), smoking=True)


@pytest.fixture(scope="module")
def with_births(tmp_path_factory):
    return toy.build(tmp_path_factory.mktemp("births"), young_tables() | {"births": BIRTHS})


def sums(model):
    """By cause and measure."""
    solution = stratified(model)
    return pd.DataFrame(solution.blame.sum((2, 3)).T, solution.causes, model.measures)


def check_against_the_chain(case, folder):
    model, exact = toy.model(write(case, folder), case.scenario), solve(case)
    solution = stratified(model)
    for measure, blame, totals in zip(model.measures, solution.blame, solution.totals[0], strict=True):
        right = pd.Series(exact.blame(measure)).drop("total")
        ours = pd.Series(blame.sum((1, 2)), solution.causes).reindex(right.index, fill_value=0)
        if measure in ("person_years", "halys", "direct_deaths"):
            assert ours.sum() == pytest.approx(right.sum(), rel=0.005), measure
            assert_allclose(ours, right, rtol=0.02, atol=1e-6, err_msg=measure)
        else:  # Gains and losses offset each other in these.
            errors = [*(ours - right), (ours - right).sum()]
            assert np.abs(errors).max() < 0.01 * right.abs().sum(), measure
        if measure != "direct_deaths":
            assert totals.sum() == pytest.approx(exact.totals(measure)[0], rel=2e-4), measure
    assert set(model.measures) == set(MEASURES)


@pytest.mark.parametrize("name", CASES)
def test_it_is_close_to_the_exact_chain(tmp_path, name):
    check_against_the_chain(CASES[name], tmp_path)


def test_that_check_sees_rates_that_are_not_calibrated_after_the_first_year(tmp_path, monkeypatch):
    causes = calibration.Calibration.causes

    def at_first_means(self, world):
        return causes(replace(self, means={key: it[:1] for key, it in self.means.items()}), world)

    monkeypatch.setattr(calibration.Calibration, "causes", at_first_means)
    with pytest.raises(AssertionError):
        check_against_the_chain(CASES["quitting_20_years"], tmp_path)


def test_many_continuous_risks_are_served_by_a_spread_of_ranks(tmp_path, monkeypatch):
    monkeypatch.setattr(ranks, "MOST_MEMBERS", 100)
    check_against_the_chain(CASES["two_continuous"], tmp_path)


def test_rare_pairs_of_states_can_share_a_stratum(tmp_path, monkeypatch):
    monkeypatch.setattr(axes, "RARE", 0.02)
    check_against_the_chain(CASES["years_since"], tmp_path)


SCALES = st.sampled_from([0, 0.5, 0.9, 1.5])
CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "chd": st.fixed_dictionaries({}, optional={"incidence": SCALES, "case_fatality": SCALES}).filter(len),
        "cancer": st.fixed_dictionaries({}, optional={"remission": SCALES, "cost_death": SCALES}).filter(len),
        "flu": st.fixed_dictionaries({"incidence": SCALES}),
    },
).filter(len)


@given(CHANGES)
@settings(max_examples=15)
def test_without_risks_its_deaths_and_years_are_the_classical_tables(toy_model, changes):
    model = toy.model(toy_model, changes, time=SHORT)
    ours, classical = stratified(model), closed_form(model)
    assert ours.causes == sorted(changes)
    assert_allclose(ours.totals[0], classical.totals[0], rtol=1e-9)
    assert_allclose(ours.totals[1, [0, 2]].sum((1, 2)), classical.totals[1, [0, 2]].sum((1, 2)), rtol=1e-4)


def test_blame_adds_up_and_what_cannot_be_reached_gets_exactly_nothing(everything):
    changes = {"diabetes": {"incidence": {"scale": 0.5, **LATE_IN_MEN}}}
    model = toy.model(everything, changes, time=SHORT, population={"untracking_age": 66})
    estimate = estimate_stratified(model)
    toy.assert_adds_up(estimate)
    halys = toy.sums(estimate)["halys"]
    assert halys["diabetes"] > 0 and halys["chd"] > 0
    assert not toy.sums(estimate).loc[["cancer", "dementia", "flu", "other_causes"]].any(axis=None)
    spared = (estimate.strata["sex"] == 0) | (estimate.strata["year"] < 2013)
    assert not estimate.blame[..., spared].any()


@pytest.mark.parametrize(
    "changes",
    [
        {"smoking": {"prevalence": {"scale": 0.5, **LATE_IN_MEN}}},
        {"bmi": {"exposure": {"shift": -2, **LATE_IN_MEN}}},
        {"all_causes": {rate: {"scale": 0.9, **LATE_IN_MEN} for rate in ("mortality", "cost_alive")}},
    ],
)
def test_the_sexes_and_years_that_a_change_spares_get_exactly_nothing(with_births, changes):
    model = toy.model(with_births, changes, time=SHORT, blame={"starting_cases": "by_risk"})
    blame, cohorts = stratified(model).blame, model.cohorts
    reached = (cohorts.sex == 1) & (cohorts.years[:, None] >= 2013)
    assert not blame[..., ~reached].any() and blame[..., cohorts.entry > 0].any()


@pytest.mark.parametrize(
    ("changes", "overrides"),
    [
        (PACKAGE, {"time": {"end": {"year": 2012}}}),
        (PACKAGE, {"population": {"include_sex": "Male", "initialization_age_max": 61}}),
        ({"smoking": {"prevalence": 0}, "chd": {"incidence": 0, "case_fatality": 0}}, {}),
        ({"flu": {"mortality": 1e5}}, {}),
    ],
)
def test_at_the_extremes_it_stays_near_the_classical_table(everything, changes, overrides):
    model = toy.model(everything, changes, **{"time": SHORT} | overrides)
    with np.errstate(all="raise", under="ignore"):
        ours, classical = stratified(model), closed_form(model)
    years = model.measures.index("person_years")
    assert np.isfinite(ours.blame).all()
    assert_allclose(ours.totals[:, years].sum((1, 2)), classical.totals[:, years].sum((1, 2)), rtol=0.01)


def test_names_do_not_matter(tmp_path, everything):
    names = {"chd": "zchd", "diabetes": "a", "smoking": "b", "bmi": "weight", "current": "zcurrent"}
    renamed = {name: table.replace(names) for name, table in weight.tables(smoking=True).items()}
    changes = {names.get(name, name): change for name, change in PACKAGE.items()}
    other = sums(toy.model(toy.build(tmp_path, renamed), changes, time=SHORT))
    expected = sums(toy.model(everything, PACKAGE, time=SHORT)).rename(names)
    assert_allclose(other, expected.loc[other.index], rtol=1e-8)


def test_blocks_of_rows_do_not_matter(everything, monkeypatch):
    model = toy.model(everything, PACKAGE, time=SHORT, blame={"starting_cases": "by_risk"})
    whole = sums(model)
    monkeypatch.setattr(strata, "CELLS_AT_ONCE", 1)
    monkeypatch.setattr(strata, "FEWEST_ROWS", 2)
    assert_allclose(sums(model), whole, rtol=1e-4)


def test_the_lifetime_gains_of_a_short_run_are_those_of_a_long_one(smoking_model):
    short, long = (
        estimate_stratified(
            toy.model(smoking_model, {"smoking": {"prevalence": 0.5}}, time={"end": {"year": it}})
        )
        for it in (2014, 2031)
    )
    assert_allclose(short.lifetime, toy.sums(long).loc["total", ["person_years", "halys"]])
    assert_allclose(short.course, long.course[..., :3])


@pytest.mark.parametrize("reach", [{}, {"sex": "male", "age_start": 62, "age_end": 64, "end_year": 2012}])
def test_with_many_cohorts_those_gains_rest_on_some_of_them(tmp_path, monkeypatch, reach):
    tables = toy.tables(smoking=True)
    tables["population"]["population"] = 1000 + 10 * tables["population"]["age"]
    changes = {"smoking": {"prevalence": {"scale": 0.5, **reach}}}
    model = toy.model(toy.build(tmp_path, tables), changes, time={"end": {"year": 2013}})
    right = estimate_stratified(model).lifetime
    monkeypatch.setattr("vivarium_blame.blame.stratified.FEW_COHORTS", 10)
    found = estimate_stratified(model).lifetime
    assert (found != right).all() and found == pytest.approx(right, rel=0.005)
    assert estimate_closed_form(model).lifetime != pytest.approx(right, rel=0.03)


def test_the_known_gaps_lead_from_the_classical_table_to_it(smoking_model):
    model = toy.model(smoking_model, {"smoking": {"prevalence": 0.5}, "cost": {"per_person": 3}})
    exact = estimate_stratified(model)
    found = with_known_gaps(estimate_closed_form(model), exact, model)
    gaps = {name: toy.sums(found, name) for name in ("value", "within_year", "sharing", "dependence")}
    assert_allclose(sum(gaps.values()), toy.sums(exact), atol=1e-6)
    halys = {name: gap.loc["total", "halys"] for name, gap in gaps.items()}
    assert halys["dependence"] < -0.02 * halys["value"] and abs(halys["sharing"]) < 1e-3 * halys["value"]


def test_with_mean_exposures_there_is_no_dependence(smoking_model):
    model = toy.model(smoking_model, {"smoking": {"prevalence": 0.5}}, blame={"exposure": "mean"})
    found = with_known_gaps(estimate_closed_form(model), estimate_stratified(model), model)
    assert not found.sums["dependence"].any() and found.sums["within_year"].any()


def test_past_the_limit_on_strata_it_says_so(everything, monkeypatch):
    model = toy.model(everything, PACKAGE)
    assert not too_many_strata(model)
    monkeypatch.setattr(limits, "STRATA", 100)
    with pytest.raises(BlameError, match=r"would need about [\d,]+ strata .* limit of 100"):
        estimate_stratified(model)
