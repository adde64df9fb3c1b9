"""The product's three promises, and their kin, through real simulations of models of tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import planted, toy
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.store.record import pair

MIXED = {
    "chd": {"incidence": 0.5, "cost_death": 0.8, "disability": 0.9},
    "cancer": {"case_fatality": 1.6, "remission": 0.5, "cost_prevalent": 1.2},
    "flu": {"mortality": {"scale": 0.4, "start_year": 2013, "ramp_years": 3}, "disability": 0.5},
    "cost": {"per_year": 1e5, "per_person": 10},
}
SAMPLINGS = ["proportional", "focused"]
UNTOUCHED = ["dementia", "other_causes"]

scales = st.floats(0.2, 2)
scenarios = st.fixed_dictionaries(
    {},
    optional={
        "chd": st.dictionaries(
            st.sampled_from(["incidence", "case_fatality", "disability", "cost_death"]), scales
        ),
        "cancer": st.dictionaries(st.sampled_from(["incidence", "remission", "cost_first_year"]), scales),
        "flu": st.dictionaries(st.sampled_from(["mortality", "disability", "cost_alive"]), scales),
        "smoking": st.dictionaries(st.sampled_from(["prevalence", "uptake", "cessation"]), scales),
    },
)


@given(
    changes=scenarios,
    simulants=st.integers(1, 400),
    as_event=st.booleans(),
    sampling=st.sampled_from(SAMPLINGS),
)
@settings(max_examples=12)
def test_blame_adds_up_and_spares_what_cannot_be_reached(
    smoking_model, changes, simulants, as_event, sampling
):
    blame = {"death_as_event": as_event, "sampling": sampling}
    for estimate in toy.both_engines(smoking_model, changes, simulants=simulants, blame=blame):
        toy.assert_adds_up(estimate)
        assert not estimate.blame[:, [estimate.diseases.index(name) for name in UNTOUCHED]].any()


@pytest.mark.parametrize(("step_size", "simulants"), [(365.25, 100_000), (30, 30_000), (7, 10_000)])
def test_a_mixed_intervention_agrees_with_the_closed_form(toy_model, step_size, simulants):
    time = {"step_size": step_size, "end": {"year": 2021 if step_size > 7 else 2015}}
    table = toy.comparison(toy_model, MIXED, simulants=simulants, time=time)
    assert not table["verdict"].isin(FAILING).any()
    assert set(table.loc[table["disease"].isin(UNTOUCHED), "verdict"]) == {"both zero"}
    years = table.query("measure == 'person_years' and not discounted").set_index("disease")
    assert years.loc["cancer", "microsim"] < 0 < years.loc["flu", "microsim"]
    assert simulants < 100_000 or set(years.loc[["chd", "flu", "total"], "verdict"]) == {"agrees"}


@pytest.mark.parametrize("step_size", [365.25, 91])
def test_expected_totals_are_the_life_tables(toy_model, step_size):
    record = toy.record(toy_model, simulants=200_000, time={"step_size": step_size})
    toy.check_totals(record, toy.model(toy_model))


def test_the_check_of_totals_sees_two_percent_more_mortality(toy_model):
    with pytest.raises(AssertionError):
        toy.check_totals(
            toy.record(toy_model, {"all_causes": {"mortality": 1.02}}, simulants=200_000),
            toy.model(toy_model),
        )


def test_standard_errors_from_one_seed_match_the_spread_over_seeds(toy_model, tmp_path):
    path = planted.with_scaled_rate(toy_model, tmp_path, "chd.incidence_rate")
    changes, seeds = {"chd": {"incidence": 0.3}}, range(20)
    short = {"time": {"end": {"year": 2014}}, "simulants": 4000}
    baselines = [toy.record(path, randomness={"random_seed": seed}, **short) for seed in seeds]

    def check(scales):
        halys = []
        for seed, baseline, scale in zip(seeds, baselines, scales, strict=True):
            keys = {"randomness": {"random_seed": seed}, "planted": {"scale": scale}}
            estimate = pair(baseline, toy.record(path, changes, **keys, **short))
            halys.append([toy.sums(estimate, name).loc["chd", "halys"] for name in ("value", "variance")])
        values, variances = np.transpose(halys)
        ratio = values.std(ddof=1) / np.sqrt(variances.mean())
        toy.assert_within(np.log(ratio), 0, (2 * (len(seeds) - 1)) ** -0.5, errors=3)

    check([1.0] * len(seeds))
    # Luck that all of a seed's simulants share does not show in the spread among them.
    with pytest.raises(AssertionError, match="standard errors from"):
        check([0.5, 1.5] * (len(seeds) // 2))


def test_an_intervention_that_changes_nothing_gives_all_zeros(smoking_model):
    changes = {"chd": {"incidence": 1}, "smoking": {"prevalence": 1}, "all_causes": {"mortality": 1}}
    for estimate in toy.both_engines(smoking_model, changes):
        assert not estimate.blame.any()
        assert estimate.totals[0].any()


def test_each_diseases_deaths_sum_to_zero_in_a_closed_cohort(tmp_path):
    tables = toy.tables()
    tables["population"].loc[lambda table: table["age"] >= 74, "mortality_rate"] = 5
    for estimate in toy.both_engines(toy.build(tmp_path, tables), MIXED, time={"end": {"year": 2035}}):
        deaths = estimate.course[estimate.measures.index("deaths")]
        assert np.abs(deaths).max() > 10
        np.testing.assert_allclose(deaths.sum(1), 0, atol=1e-8)


def test_reordering_the_diseases_changes_nothing(tmp_path, toy_model):
    backwards = toy.build(tmp_path, {name: table[::-1] for name, table in toy.tables().items()})
    reordered = toy.both_engines(backwards, dict(reversed(MIXED.items())))
    for ours, theirs in zip(toy.both_engines(toy_model, MIXED), reordered, strict=True):
        pd.testing.assert_frame_equal(ours.blame_table(), theirs.blame_table(), check_exact=True)


def test_a_change_to_all_causes_is_blamed_on_other_causes(toy_model):
    changes = {"all_causes": {"mortality": 0.9, "disability": 0.9, "cost_alive": 1.1}}
    table = toy.comparison(toy_model, changes, simulants=50_000)
    assert set(table.loc[table["verdict"] != "both zero", "disease"]) == {"other_causes", "total"}
    assert not table["verdict"].isin(FAILING).any()
    assert set(table.query("disease == 'total' and measure == 'halys'")["verdict"]) == {"agrees"}


def test_a_larger_population_holds_the_smaller_ones_lives_unchanged(smoking_model):
    small, large = (toy.record(smoking_model, simulants=n).ledger.people for n in (1000, 1301))
    _, here, there = np.intersect1d(small["identity"], large["identity"], return_indices=True)
    assert len(here) == 1000
    np.testing.assert_array_equal(small[here], large[there])


def test_one_draw_spares_untouched_causes_when_nothing_is_shifted(toy_model):
    linear = {
        "randomness": {"rate_conversion_type": "linear"},
        "time": {"step_size": 30, "end": {"year": 2014}},
    }
    baseline = toy.record(toy_model, simulants=10_000, **linear)
    scenario = toy.record(toy_model, {"cancer": {"case_fatality": 0.5}}, simulants=10_000, **linear)
    for column in ("cause", "age", "sex", "width"):
        np.testing.assert_array_equal(baseline.reservations[column], scenario.reservations[column])
    assert not toy.warnings(baseline) and not baseline.reservations["overflow"].any()
    blamed = toy.sums(pair(baseline, scenario))
    assert blamed.loc["cancer", "deaths"] < 0
    assert not blamed.drop(["cancer", "total"]).any(axis=None)


def test_much_shifting_is_counted_and_warned_of_with_a_step_that_would_do(toy_model):
    linear = {"randomness": {"rate_conversion_type": "linear"}, "time": {"end": {"year": 2013}}}
    record = toy.record(toy_model, **linear)
    (warning,) = toy.warnings(record)
    assert record.reservations["overflow"].sum() > 0
    days = float(warning.split("time.step_size of ")[1].split()[0])
    linear["time"]["step_size"] = days
    assert not toy.record(toy_model, **linear).reservations["overflow"].any()


def test_a_negative_residual_is_set_to_zero_and_named(tmp_path):
    tables = toy.tables()
    tables["population"].loc[lambda table: table["age"] == 66, "mortality_rate"] = 0.04
    record = toy.record(toy.build(tmp_path, tables))
    (warning,) = toy.warnings(record)
    assert "ages 66 to 66" in warning and "cancer" in warning
    widths = pd.DataFrame(record.reservations).query(
        "cause == 'other_causes' and age == 66 and sex == 'male'"
    )
    assert list(widths["width"]) == [0]


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_removing_the_main_cause_of_death_raises_no_false_alarm(tmp_path, sampling):
    tables = toy.tables()
    tables["population"]["mortality_rate"] += 0.2
    tables["acute_diseases"]["mortality_rate"] += 0.2
    options = {"simulants": 20_000, "blame": {"sampling": sampling}}
    concluded = toy.concluded(
        *toy.both_records(toy.build(tmp_path, tables), {"flu": {"mortality": 0}}, **options)
    )
    verdicts = concluded.tables["comparison"].query("disease == 'flu'").groupby("measure")["verdict"].agg(set)
    assert (verdicts["deaths"], verdicts["direct_deaths"]) == ({"agrees"}, {"agrees"})
    assert not any("engines" in warning for warning in concluded.warnings)
