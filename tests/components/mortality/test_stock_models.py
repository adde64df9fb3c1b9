"""Reserved mortality and blame, dropped into models of stock parts."""

import numpy as np
import pandas as pd
import pytest
from vivarium.artifact import Artifact
from vivarium.engine import Component, InteractiveContext
from vivarium.public_health import (
    DisabilityObserver,
    DiseaseObserver,
    FertilityDeterministic,
    NonLogLinearRiskEffect,
    Risk,
    RiskAttributableDisease,
    RiskEffect,
)

from tests import stock, toy
from tests.stock import CELLS, Scale, disease
from vivarium_blame.blame.paired.lives import totals
from vivarium_blame.components.simulation import simulate
from vivarium_blame.errors import BlameError
from vivarium_blame.store.record import Record, pair

KEYED = {"key_columns": ["entrance_time", "age"]}
LINEAR = {"rate_conversion_type": "linear"}


def three_diseases():
    return [
        disease("a"),
        disease("b", remission=0.3),
        disease("c", mortality=0.1, remission=0.3, immunity=True),
    ]


def paired(components, **options):
    return pair(*(stock.record(components(), scenario, **options) for scenario in ("baseline", "treated")))


def widths(record):
    return pd.DataFrame(record.reservations).groupby("cause")[["width", "overflow"]].max()


def total(record, measure):
    """By year, in simulants."""
    ledger = record.ledger
    return totals(ledger)[ledger.measures.index(measure)].sum(1) / ledger.scale[0]


@pytest.fixture(scope="module")
def stock_deaths():
    many = {"observed": True, "population": {"population_size": 60_000}}
    return stock.deaths_by_cause(stock.run(three_diseases(), reserved=False, **many)), many


def check_same_deaths(ours, theirs):
    assert list(ours.index) == list(theirs.index) == ["a", "b", "c", "other_causes"]
    toy.assert_within(ours, theirs, np.sqrt(ours + theirs))


def test_expected_deaths_by_cause_equal_stock_mortalitys(stock_deaths):
    theirs, many = stock_deaths
    check_same_deaths(stock.deaths_by_cause(stock.run(three_diseases(), randomness=LINEAR, **many)), theirs)


def test_the_check_of_deaths_sees_a_planted_bias(stock_deaths):
    theirs, many = stock_deaths
    biased = [*three_diseases(), Scale("b.excess_mortality_rate", 1.15)]
    with pytest.raises(AssertionError):
        check_same_deaths(
            stock.deaths_by_cause(stock.run(biased, "treated", randomness=LINEAR, **many)), theirs
        )


@pytest.mark.parametrize("reserved", [False, True])
def test_lowering_one_cause_averts_deaths_of_others_only_under_stock_mortality(reserved):
    def causes_of_death(scenario):
        parts = [*three_diseases(), Scale("a.excess_mortality_rate", 0.5)]
        simulation = stock.context(
            parts, scenario, reserved=reserved, make=InteractiveContext, randomness=LINEAR
        )
        simulation.step()
        return simulation.get_population("cause_of_death")

    before, after = causes_of_death("baseline"), causes_of_death("treated")
    averted = set(before[(before != "not_dead") & (after == "not_dead")])
    assert averted == ({"a"} if reserved else {"a", "b", "c", "other_causes"})


def test_blame_adds_up_and_spares_untouched_stock_causes():
    estimate = paired(
        lambda: [*three_diseases(), Scale("b.incidence_rate", 0), Scale("a.excess_mortality_rate", 2)]
    )
    toy.assert_adds_up(estimate)
    blamed = toy.sums(estimate)
    assert blamed.loc["a", "halys"] < 0 < blamed.loc["b", "halys"]
    assert not blamed.loc[["c", "other_causes", "unmatched"]].any(axis=None)


def test_two_diseases_of_weight_one_half_share_what_curing_both_gains():
    def cured():
        ill = [disease(name, prevalence=1.0, mortality=0.0, weight=0.5) for name in "ab"]
        return [*ill, Scale("a.disability_weight", 0), Scale("b.disability_weight", 0)]

    estimate = paired(cured)
    toy.assert_adds_up(estimate)
    years, halys = (estimate.totals[0, estimate.measures.index(m)].sum() for m in ("person_years", "halys"))
    assert halys == pytest.approx(0.25 * years)
    assert list(toy.sums(estimate).loc[["a", "b"], "halys"]) == pytest.approx([0.375 * years] * 2)


def with_births(births, scenario, **options):
    parts = [disease("a"), FertilityDeterministic()]
    return stock.record(parts, scenario, fertility={"number_of_new_simulants_each_year": births}, **options)


def test_doubling_births_leaves_common_histories_unchanged_and_reports_the_rest():
    options = {"randomness": KEYED | {"map_size": 1_000_000}, "time": {"end": {"year": 2014}}}
    baseline, doubled = with_births(100, "baseline", **options), with_births(200, "more", **options)
    few, many = baseline.ledger.people, doubled.ledger.people
    _, here, there = np.intersect1d(few["identity"], many["identity"], return_indices=True)
    assert (len(few), len(many), len(here)) == (2300, 2600, 2300)
    np.testing.assert_array_equal(few[here], many[there])

    estimate = pair(baseline, doubled)
    toy.assert_adds_up(estimate)
    blamed = toy.sums(estimate)
    extra_deaths = (many["cause"] >= 0).sum() - (few["cause"] >= 0).sum()
    assert blamed.loc["unmatched", "deaths"] == pytest.approx(extra_deaths * baseline.ledger.scale[0])
    assert extra_deaths > 0 and not blamed.loc[["a", "other_causes"]].any(axis=None)


def test_different_births_without_key_columns_are_refused_with_the_mend():
    with pytest.raises(BlameError, match=r"different births.*randomness\.key_columns"):
        pair(with_births(100, "baseline"), with_births(200, "more"))


def test_deaths_in_the_first_and_last_step_count_as_the_stock_observer_counts_them():
    results = stock.run(
        [disease("a")], observed=True, stratification={"default": ["event_year"]}, time=ALIGNED
    )
    by_step = results["deaths"].groupby("event_year", observed=True)["value"].sum()
    record = Record.read(results["ledger"])
    assert (total(record, "deaths") > 0).all()
    assert total(record, "deaths") == pytest.approx(by_step[by_step > 0].to_numpy())
    assert results["ylls"]["value"].sum() == pytest.approx(30 * by_step.sum())
    assert total(record, "person_years")[0] == pytest.approx(
        (2000 - by_step[by_step > 0].iloc[0] / 2) * 365 / 365.25
    )


ALIGNED = {"start": {"year": 2013}, "end": {"year": 2015}, "step_size": 365}


def test_a_run_across_the_end_of_a_leap_year_counts_each_day_in_its_year():
    time = {
        "start": {"year": 2012, "month": 12, "day": 29},
        "end": {"year": 2013, "month": 1, "day": 3},
        "step_size": 1,
    }
    record = stock.record([], time=time, mortality={"data_sources": {"all_cause_mortality_rate": 0.0}})
    assert list(record.ledger.grid.years) == [2012, 2013]
    assert total(record, "person_years") == pytest.approx(np.array([3, 2]) * 2000 / 365.25)


def test_a_last_step_far_past_the_end_is_warned_of_with_a_step_that_fits():
    (warning,) = stock.record([], time={"step_size": 365}).warnings
    assert "to 31 December 2013" in warning and "step_size of 365.5 " in warning


def test_everyone_dead_before_the_end_still_counts():
    def parts():
        return [disease("a", prevalence=1.0, mortality=60.0), Scale("a.excess_mortality_rate", 0.9)]

    estimate = paired(parts, mortality={"data_sources": {"all_cause_mortality_rate": 60.0}}, time=ALIGNED)
    assert estimate.totals[:, 0].sum(1) == pytest.approx([6000, 6000])
    assert not toy.sums(estimate)["deaths"].any()


class ExactAges(Component):
    def setup(self, builder):
        builder.value.register_attribute_modifier("age", lambda index, age: age * 0 + 45.0)


def test_ages_on_an_edge_fall_in_the_group_that_they_open_and_empty_strata_stay_empty():
    one_year = {"time": ALIGNED | {"end": {"year": 2014}}, "population": {"include_sex": "Female"}}
    estimate = paired(lambda: [disease("a"), Scale("a.excess_mortality_rate", 0), ExactAges()], **one_year)
    sexes, groups = np.nonzero(estimate.breakdown[0].sum(0))
    assert (list(sexes), [estimate.age_groups[group] for group in groups]) == ([0], [45])
    assert estimate.population == pytest.approx(3000)


def test_those_who_age_out_stop_counting_and_do_not_die():
    ages = {"initialization_age_min": 58, "initialization_age_max": 59, "untracking_age": 60}
    immortal = {"data_sources": {"all_cause_mortality_rate": 0.0}}
    record = stock.record(
        [], population=ages, mortality=immortal, time={"end": {"year": 2015}, "step_size": 365.25}
    )
    assert total(record, "person_years").sum() == pytest.approx(2 * 2000)
    assert not total(record, "deaths").any()


def risk_on(target, risk, effect, kind=RiskEffect):
    component = kind("risk_factor.r", target)
    sources = {"population_attributable_fraction": 0.2} | effect
    return [Risk("risk_factor.r"), component], {
        "risk_factor.r": risk,
        component.name: {"data_sources": sources},
    }


DICHOTOMOUS = {"distribution_type": "dichotomous", "data_sources": {"exposure": 0.125}}
TRIPLED = {"relative_risk": 3.0, "demographic_dimensions": CELLS}
NORMAL = {
    "distribution_type": "normal",
    "data_sources": {
        "exposure": CELLS.assign(value=130.0),
        "exposure_standard_deviation": CELLS.assign(value=10.0),
    },
}
TMRED = pd.DataFrame({"distribution": ["uniform"], "min": [110], "max": [130]})
LOG_LINEAR = {"relative_risk": 1.2, "tmred": TMRED, "relative_risk_scalar": 10}
CURVE = {
    "relative_risk": CELLS.merge(
        pd.DataFrame({"parameter": [100.0, 150, 300], "value": [1, 2, 4]}), how="cross"
    )
}


@pytest.mark.parametrize(
    ("risk", "effect", "kind", "highest"),
    [
        (DICHOTOMOUS, TRIPLED, RiskEffect, 3),
        (NORMAL, LOG_LINEAR, RiskEffect, 1.2**7),
        (NORMAL, CURVE, NonLogLinearRiskEffect, 4),
    ],
    ids=["categorical", "log-linear", "non-log-linear"],
)
def test_reservations_allow_for_the_highest_risk_and_its_calibration(risk, effect, kind, highest):
    parts, configuration = risk_on("cause.a.excess_mortality_rate", risk, effect, kind)
    ranges = {"r": [70, 190]} if risk is NORMAL else {}
    record = stock.record([*parts, disease("a")], mortality={"exposure_ranges": ranges}, **configuration)
    assert widths(record).loc["a"].tolist() == pytest.approx([0.2 * highest * 0.8, 0])
    assert widths(record).loc["other_causes"].tolist() == pytest.approx([0.25 - 0.06, 0])
    assert not record.warnings


def test_each_person_has_the_reservations_of_their_own_age_and_sex():
    odd_bins = CELLS.replace({"age_start": {60: 33.3}, "age_end": {60: 33.3}}).assign(
        value=np.arange(1, 7) / 20
    )
    ill = {"disease_state.a": {"data_sources": {"excess_mortality_rate": odd_bins}}}
    all_causes = {"data_sources": {"all_cause_mortality_rate": CELLS.assign(value=np.arange(1, 7) / 10)}}
    simulation = stock.context([disease("a")], make=InteractiveContext, mortality=all_causes, **ill)
    people = simulation.get_population(["age", "sex"])
    reserved = simulation.get_population("mortality_reservations")
    male = people["sex"] == "Male"
    np.testing.assert_allclose(reserved["a"], (2 * np.digitize(people["age"], [5, 33.3]) + male + 1) / 20)
    all_cause = (2 * np.digitize(people["age"], [5, 60]) + male + 1) / 10
    np.testing.assert_allclose(reserved["other_causes"], all_cause - 0.06)


@pytest.mark.parametrize("span", [[190, 70], [70], [False, 190], [70, float("nan")], ["70", 190]])
def test_a_range_that_is_not_two_rising_numbers_is_refused(span):
    parts, configuration = risk_on("cause.a.excess_mortality_rate", NORMAL, LOG_LINEAR)
    with pytest.raises(BlameError, match=r"Write \[lowest, highest\]"):
        stock.record([disease("a"), *parts], mortality={"exposure_ranges": {"r": span}}, **configuration)


def test_a_continuous_risk_without_a_range_is_named():
    parts, configuration = risk_on("cause.a.excess_mortality_rate", NORMAL, LOG_LINEAR)
    record = stock.record([disease("a"), *parts], **configuration)
    assert "mortality.exposure_ranges.r" in record.warnings[0]
    assert widths(record).loc["a", "overflow"] > 0


@pytest.mark.filterwarnings("ignore:No artifact found")
def test_unmodeled_causes_and_risk_attributable_diseases_have_slots(tmp_path):
    artifact = Artifact(tmp_path / "causes.hdf")
    for key, rate in {"u.cause_specific": 0.05, "pem.cause_specific": 0.0625, "pem.excess": 0.5}.items():
        artifact.write(f"cause.{key}_mortality_rate", CELLS.assign(value=rate).set_index(list(CELLS)))
    parts, configuration = risk_on(
        "cause.affected_unmodeled.cause_specific_mortality_rate", DICHOTOMOUS, TRIPLED
    )
    configuration["risk_attributable_disease.pem"] = {
        "threshold": ["exposed"],
        "data_sources": {"raw_disability_weight": 0.3, "distribution": "dichotomous"},
    }
    results = stock.run(
        [*parts, RiskAttributableDisease("cause.pem", "risk_factor.r")],
        observed=True,
        input_data={"artifact_path": str(tmp_path / "causes.hdf")},
        mortality={"unmodeled_causes": ["u"]},
        **configuration,
    )
    record = Record.read(results["ledger"])
    assert widths(record)["width"].to_dict() == pytest.approx(
        {"other_causes": 0.25 - 0.0625 + 0.05 * 1.4, "pem": 0.5}
    )
    assert not widths(record)["overflow"].any()
    assert stock.deaths_by_cause(results)["pem"] > 0 and list(record.ledger.weights) == ["pem"]


class Lightning(Component):
    """A third party's cause, which may declare its bound."""

    def __init__(self, bound):
        super().__init__()
        self.bound = bound

    def setup(self, builder):
        builder.value.register_attribute_modifier(
            "mortality_rate", lambda _, rates: rates.assign(lightning=0.4)
        )
        if self.bound:
            builder.value.register_attribute_modifier(
                "mortality_reservations", lambda _, w: w.assign(lightning=self.bound)
            )


@pytest.mark.parametrize(
    ("own", "declared", "width"), [(None, {}, 0), (0.5, {}, 0.5), (0.5, {"lightning": 0.7}, 0.7)]
)
def test_a_third_partys_cause_is_simulated_without_bias_with_or_without_a_bound(own, declared, width):
    options = {
        "population": {"population_size": 30_000},
        "time": ALIGNED,
        "mortality": {"reservations": declared},
    }
    record = stock.record([Lightning(own)], **options)
    assert widths(record).loc["lightning", "width"] == width
    assert any("lightning has no known bound" in warning for warning in record.warnings) == (width == 0)
    chance = 0.4 / 0.65 * (1 - np.exp(-1.3))
    struck = (record.ledger.people["cause"] == record.ledger.causes.index("lightning")).mean()
    toy.assert_within(struck, chance, np.sqrt(chance * (1 - chance) / 30_000))


FROM_2012 = pd.DataFrame({"year_start": [1990, 2012], "year_end": [2012, 2100], "value": [0.2, 0.1]})


@pytest.mark.parametrize("lowered", [0.1, FROM_2012], ids=["at once", "later"])
def test_a_scenario_that_moves_the_slots_is_refused_unless_the_bound_is_declared(lowered):
    def records(**options):
        arms = {"baseline": 0.2, "treated": lowered}
        parts = {name: disease("a") for name in arms}
        return [
            stock.record(
                [parts[name]],
                name,
                **options,
                **{"disease_state.a": {"data_sources": {"excess_mortality_rate": rate}}},
            )
            for name, rate in arms.items()
        ]

    with pytest.raises(BlameError, match=r"differ in reservations.*mortality\.reservations"):
        pair(*records())
    assert toy.sums(pair(*records(mortality={"reservations": {"a": 0.2}}))).loc["a", "deaths"] < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mortality": {"reservations": {"measels": 1.0}}}, "Did you mean 'measles'"),
        ({"mortality": {"reservations": {"measles": -1}}}, "0 or more"),
        ({"mortality": {"reservations": {"measles": True}}}, "0 or more"),
        ({"mortality": {"exposure_ranges": {"bmi": [1, 2]}}}, "no continuous risk 'bmi'"),
        ({"blame": {"baseline": {"intervention": {"scenaro": "x"}}}}, "Did you mean 'intervention.scenario'"),
        ({"blame": {"horizons": [1]}, "time": {"start": {"month": 7}}}, "count calendar years"),
        ({"population": {"population_size": 0}}, "Nobody entered"),
        ({"blame": {"run_baseline": True}}, "only from a model's file"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(BlameError, match=message):
        stock.run([disease("measles")], "treated", **options)


def test_the_other_stock_observers_work_and_agree_on_disability():
    immortal = {"mortality": {"data_sources": {"all_cause_mortality_rate": 0.0}}}
    parts = [
        disease("a", mortality=0.0),
        disease("b", mortality=0.0),
        DisabilityObserver(),
        DiseaseObserver("a"),
    ]
    results = stock.run(parts, observed=True, **immortal)
    record = Record.read(results["ledger"])
    ylds = results["ylds"].query("entity == 'all_causes'")["value"].sum()
    assert (total(record, "person_years") - total(record, "halys")).sum() == pytest.approx(ylds)
    assert results["person_time_a"]["value"].sum() == pytest.approx(total(record, "person_years").sum())


def test_the_shipped_stock_model_blames_only_the_treated_cause():
    smaller = {"population": {"population_size": 3000}, "time": {"end": {"year": 2012}}}
    results = simulate(toy.EXAMPLE.with_name("stock.yaml"), smaller)
    averted = results["summary"].query("measure == 'deaths' and not discounted").set_index("disease")["value"]
    assert averted["chd"] == averted["total"] < 0 == averted["copd"] == averted["other_causes"]
    assert {"angina", "heart_failure"} <= set(results["deaths"]["entity"])
    assert results["reservations"].groupby("cause")["width"].max()[["chd", "copd"]].tolist() == pytest.approx(
        [0.16, 0.09]
    )
