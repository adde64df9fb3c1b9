import pandas as pd
import pytest

from vivarium_blame.blame.comparison import KNOWN_GAPS, compare, error_of_table, levels_differ

VIEW = {"horizon": 20, "discounted": False}
NO_LEVELS = {"baseline_level": 0.0, "scenario_level": 0.0}


def counted(labels, value, *, error=10.0, simulants=500, largest=1.0, **levels):
    """The microsimulation's sums."""
    errors = {"baseline_level_variance": 1e6, "scenario_level_variance": 1e6, "largest_life": 1.0}
    own = {"variance": error**2, "simulants": simulants, "largest_contribution": largest}
    return labels.assign(value=value, **own, **NO_LEVELS | errors | levels)


def compared(microsim, stratified=1000, *, rows=1, unmeasured=(), **sample):
    """The total's row, in the first of so many views. The others agree. The classical table is far off."""
    labels = pd.DataFrame(
        {"horizon": range(rows), "discounted": False, "measure": "halys", "disease": "total"}
    )
    first, second = ([float(it)] + [1000.0] * (rows - 1) for it in (microsim, stratified))
    classical = labels.assign(value=[3 * it for it in second], interaction=0.0)
    solved = labels.assign(value=second, **NO_LEVELS)
    return compare(counted(labels, first, **sample), classical, solved, unmeasured).iloc[0]


@pytest.mark.parametrize(
    ("microsim", "options", "expected"),
    [
        (1030, {}, "agrees"),
        (1035, {}, "disagrees"),
        (1035, {"rows": 100}, "agrees"),
        (3000, {}, "disagrees"),
        (1100, {"error": 100}, "too few simulants"),
        (3000, {"error": 100}, "disagrees"),
        (1100, {"unmeasured": ["A component was added."]}, "structural"),
        (1010, {"unmeasured": ["A component was added."]}, "agrees"),
    ],
)
def test_each_difference_gets_the_first_verdict_that_covers_it(microsim, options, expected):
    assert compared(microsim, **options)["verdict"] == expected


def test_a_gap_of_the_detectable_size_shows_nine_times_in_ten():
    unlucky = (
        1000 + compared(1000)["detectable"] - 1.28 * 10
    )  # The results' tenth percentile, given that gap.
    assert compared(unlucky + 1)["verdict"] == "disagrees"
    assert compared(unlucky - 1)["verdict"] == "agrees"


def test_a_zero_in_one_engine_alone_is_judged_by_the_events_that_were_expected():
    nobody = {"error": 0, "simulants": 0, "largest": 50}
    assert compared(0, 0, **nobody)["verdict"] == "both zero"
    assert compared(0, 87, **nobody)["verdict"] == "too few simulants"
    assert compared(0, 12_537, **nobody)["verdict"] == "disagrees"


def test_a_chance_shortfall_of_events_is_judged_by_the_error_that_was_expected():
    assert compared(660, error=100)["verdict"] != "disagrees"
    assert compared(1340, error=100)["verdict"] == "disagrees"


def test_the_tables_own_error_goes_with_the_diseases_gross_sum_and_not_the_interventions_cost():
    values = {"chd": -6000, "cancer": 6000, "flu": 0, "intervention": 1e6, "total": 1e6}
    table = pd.DataFrame({"disease": list(values), "value": list(values.values()), **VIEW})
    errors = error_of_table(table.assign(measure="expenditure")).set_axis(list(values))
    assert errors.drop("intervention").to_dict() == pytest.approx(
        {"chd": 72 + 20, "cancer": 72 + 20, "flu": 20, "total": 60}
    )


@pytest.mark.parametrize(
    ("blame", "baseline", "scenario", "sample", "gap", "expected"),
    [
        (1000, 102_000, 103_000, {}, 0.02, "agrees"),
        (1000, 110_000, 111_000, {}, 0.1, "disagrees"),
        (1000, 100_000, 91_000, {}, -0.1, "disagrees"),
        (0, 110_000, 110_000, {}, 0.1, "disagrees"),
        (1000, 90_000, 91_000, {"largest_life": 2000.0}, -0.1, "agrees"),
    ],
)
def test_a_gap_in_either_arms_level_fails_the_total(blame, baseline, scenario, sample, gap, expected):
    labels = pd.DataFrame({"disease": ["chd", "total"], "measure": "halys", **VIEW})
    microsim = counted(labels, blame, baseline_level=[0, baseline], scenario_level=[0, scenario], **sample)
    solved = labels.assign(value=blame, baseline_level=[0, 1e5], scenario_level=[0, 1e5 + blame])
    table = compare(microsim, solved.assign(interaction=0.0), solved)
    assert table["verdict"].tolist() == ["agrees" if blame else "both zero", expected]
    assert levels_differ(table).tolist() == [False, expected == "disagrees"]
    assert table["level_gap"][1] == pytest.approx(gap)


@pytest.mark.parametrize(
    ("net", "has_stratified", "steps", "expected"),
    [
        (-500, True, 1, "disagrees"),
        (-500, True, 12, "defined differently"),
        (-600, True, 12, "disagrees"),
        (-500, False, 1, "defined differently"),
        (-600, False, 1, "disagrees"),
    ],
)
def test_direct_deaths_are_excused_only_if_no_table_counts_them_alike(net, has_stratified, steps, expected):
    labels = pd.DataFrame({"measure": ["deaths", "direct_deaths"], "disease": "chd", **VIEW})
    solved = labels.assign(value=[-500, -700], interaction=0.0, **NO_LEVELS)
    table = compare(counted(labels, [net, -900]), solved, solved if has_stratified else None, (), steps)
    assert table["verdict"][1] == expected


@pytest.mark.parametrize(
    ("microsim", "stored", "expected"),
    [
        (1100, dict(zip(KNOWN_GAPS, (90, 100, -100), strict=True)), "agrees"),
        (1000, {"dependence": -190}, "disagrees"),
        (900, {"dependence": -190, "dependence_variance": 900}, "agrees"),
        (1100, {"overlap": 90}, "agrees"),
        (1200, {"overlap": 90}, "disagrees"),
    ],
)
def test_earlier_formats_are_judged_by_the_gaps_and_errors_that_they_stored(microsim, stored, expected):
    labels = pd.DataFrame([{"measure": "halys", "disease": "chd", **VIEW}])
    table = compare(counted(labels, microsim), labels.assign(value=1000.0, interaction=0.0, **stored), None)
    assert table["verdict"][0] == expected and table[["stratified", "level_gap"]].isna().all(axis=None)
