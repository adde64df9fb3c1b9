"""Scenarios, trends and the other keys of a model, checked against its tables."""

import numpy as np
import pandas as pd
import pytest

from tests import toy
from vivarium_blame.blame.closed_form import closed_form, life_table_frame
from vivarium_blame.errors import BlameError
from vivarium_blame.model.checks.remarks import model_notes, model_warnings

FEMALE_60, MALE_60 = 0, 3


def multiplier(path, change):
    model = toy.model(path, {"chd": {"incidence": change}})
    return toy.columns(model.world)["chd"]["incidence"] / toy.columns(model.baseline)["chd"]["incidence"]


def test_a_change_reaches_only_its_years_ages_and_sex(toy_model):
    change = {
        "scale": 0.6,
        "start_year": 2013,
        "ramp_years": 4,
        "age_start": 63,
        "age_end": 69,
        "sex": "female",
    }
    scales = multiplier(toy_model, change)
    assert scales[:, FEMALE_60] == pytest.approx([1, 1, 1, 0.8, 0.7, 0.6, 0.6, 0.6, 0.6, 1])
    assert (scales[:, MALE_60] == 1).all()
    assert multiplier(toy_model, {"scale": 0, "end_year": 2013})[:3, 0] == pytest.approx([0, 0, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cdh": {"incidence": 0.8}}, "no disease or risk 'cdh'. Did you mean 'chd'"),
        ({"chd": {"incidense": 0.8}}, "Did you mean 'incidence'"),
        ({"flu": {"remission": 0.8}}, "'remission' cannot be set for flu"),
        ({"dementia": {"cost_death": 0.8}}, "'cost_death' cannot be set for dementia"),
        (
            {"chd": {"incidence": {"scale": 0.8, "start_yaer": 2015}}},
            "start_yaer .* Did you mean 'start_year'",
        ),
        ({"chd": {"incidence": {"start_year": 2015}}}, r"chd\.incidence\.scale is missing"),
        ({"chd": {"incidence": -0.2}}, "is -0.2, but should be a multiplier. Write 0.8 for a fall of 20%"),
        ({"chd": {"incidence": -20}}, "Write 0.8 for a fall of 20%"),
        ({"chd": {"incidence": "+20%"}}, "Write 1.2 for a rise of 20%"),
        ({"chd": {"incidence": "80%"}}, "Write 0.2 for a fall of 80%, or 0.8 for 80% of the baseline"),
        ({"chd": {"incidence": "0,8"}}, "Write 0.8"),
        ({"chd": {"incidence": [0.9, 0.8]}}, "when or to whom it applies"),
        ({"chd": {"incidence": []}}, "when or to whom it applies"),
        ({"chd": {"incidence": {"scale": {"male": 0.5}}}}, r"list the changes, as in \[\{scale"),
        ({"chd": {"incidence": [{"scale": 1}, {"scael": 1}]}}, "incidence #2.scael is not a known key"),
        ({"cost": {"per_year": "$1,000,000"}}, "Write 1000000"),
        ({"smoking": {"prevalence": {"scale": 0.9, "from": "never"}}}, "'from' is for a rise"),
        ({"smoking": {"prevalence": {"scale": 1.1, "form": "never"}}}, "Did you mean 'from'"),
        ({"smoking": {"prevalence": {"scale": 1.5, "from": "former"}}}, "more than everyone"),
        ({"chd": {"incidence": float("nan")}}, "finite"),
        ({"chd": {"incidence": True}}, "should not be yes, no"),
        ({"smoking": {"price": {"start_year": 2011, "prices": [1, True]}}}, "should not hold yes, no"),
        ({"chd": {"incidence": None}}, "valid number"),
        ({"chd": 0.8}, "expected keys with values"),
        ({"chd": {"incidence": {"scale": 1, "age_start": 70, "age_end": 60}}}, "should come after"),
        ({"chd": {"disability": 6}}, "disability_weight of chd passes 1 at ages 60 to 79"),
        ({"cost": 5}, "needs keys: .*per_year"),
        ({"smoking": {"cesation": 2}}, "Did you mean 'cessation'"),
        ({"smoking": {"prevalence": {"scale": 0.9, "category": "curent"}}}, "Did you mean 'current'"),
        ({"smoking": {"prevalence": {"scale": 0.9, "category": "never"}}}, "category: ..., to: ..."),
        (
            {
                "smoking": {
                    "prevalence": {
                        "scale": 0.9,
                        "uncertainty": {"distribution": "normal", "sd": 0.1, "age_correlation": 0},
                    }
                }
            },
            "takes no age_correlation",
        ),
        ({"smoking": {"prevalence": 3}}, "more than everyone"),
        ({"smoking": {"prevalence": 0.9, "price": {"start_year": 2011, "prices": [1, 2]}}}, "Keep one"),
        ({"all_causes": {"mortality": 0}, "flu": {"mortality": 0}}, "averts more deaths than there are"),
        ({"all_causes": {"disability": 0}, "flu": {"disability": 0}}, "disability rate outside 0 to 1"),
    ],
)
def test_a_bad_scenario_is_refused(smoking_model, changes, message):
    with pytest.raises(BlameError, match=message):
        closed_form(toy.model(smoking_model, changes))


@pytest.mark.parametrize(
    ("configuration", "message"),
    [
        (
            {"intervention": {"scenario": "prevent", "scenarios": {"prevention": {}}}},
            "Did you mean 'prevention'",
        ),
        ({"intervention": {"senario": "x"}}, "Did you mean 'scenario'"),
        ({"intervention": {"scenarios": {"baseline": {"chd": {"incidence": 2}}}}}, "another name"),
        ({"blame": {"discount": {"health": 3}}}, "write 0.03 for 3%"),
        ({"blame": {"discount": {"helth": 0.03}}}, "Did you mean 'health'"),
        ({"blame": {"horizons": [True]}}, r"horizons is \[True\], but should not hold yes, no"),
        ({"blame": {"age_groups": [False, 50]}}, "should not hold yes, no"),
        ({"uncertainty": {"chd": {"incidence": {"distribution": "lognormal", "sd": True}}}}, "yes, no"),
        ({"time": {"step_size": True}}, "yes, no"),
        ({"population": {"population_size": True}}, "yes, no"),
        (
            {"uncertainty": {"chd": {"incidence": {"distribution": "lognormal", "sd": {"female": True}}}}},
            "should not hold yes, no",
        ),
        ({"time": {"start": {"month": 7}}}, "whole years"),
        ({"time": {"end": {"year": 2011}}}, "must come after"),
        ({"time": {"end": {"year": 2250}}}, "past the limit of 200"),
        ({"time": {"step_size": 0}}, "time.step_size"),
        ({"time": {"step_size": "365.25"}}, "time.step_size is '365.25', but should not be in quotes"),
        ({"time": {"end": 2031}}, "time.end is 2031, but should be written as {year: 2031, month: 1"),
        ({"population": {"population_size": "100,000"}}, "Write 100000"),
        ({"blame": {"discount": {"health": "3%"}}}, "Write 0.03"),
        ({"input_data": {"artifact_filter_term": "sex == 'Male'"}}, "filter_term .* population.include_sex"),
        ({"interpolation": {"extrapolate": False}}, "interpolation.extrapolate is False"),
        ({"time": {"standard_step_size": 30}}, "standard_step_size is 30"),
        ({"mortality": {"data_sources": {"all_cause_mortality_rate": 0.1}}}, "the population table"),
        ({"net_transitions": {"smoking": False}}, "no risk 'smoking'"),
        ({"population": {"initialization_age_min": 90}}, "nobody"),
        ({"randomness": {"rate_conversion_type": "exponental"}}, "'linear' or 'exponential'"),
        ({"mortality_trends": {"all_causes": {"mortality": "all_causes"}}}, "no mortality_trends table"),
    ],
)
def test_a_bad_key_is_refused(toy_model, configuration, message):
    with pytest.raises(BlameError, match=message):
        toy.model(toy_model, **configuration)


def test_every_scenarios_problems_are_listed_at_once(toy_model):
    scenarios = {"one": {"cdh": {"incidence": 1}, "flu": {"mortalty": 1}}, "two": {"chd": {"incidence": -1}}}
    with pytest.raises(BlameError) as caught:
        toy.model(toy_model, intervention={"scenarios": scenarios})
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize("change", [{"remission": 2}, {"incidence": {"scale": 0.5, "start_year": 2040}}])
def test_a_change_that_changes_nothing_is_warned_of(toy_model, change):
    (warning,) = model_warnings(toy.model(toy_model, {"chd": change}))
    assert f"chd.{next(iter(change))} changes nothing" in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"smoking": {"price": {"start_year": 2040, "prices": [1, 2]}}},
        {"cost": {"per_year": 1, "start_year": 2040}},
    ],
)
def test_a_price_or_a_cost_that_comes_too_late_is_warned_of(smoking_model, changes):
    (warning,) = model_warnings(toy.model(smoking_model, changes))
    assert f"{'cost' if 'cost' in changes else 'smoking.price'} changes nothing" in warning


def test_the_stock_keys_for_ages_and_sex_choose_cohorts(toy_model):
    chosen = {"initialization_age_min": 61, "include_sex": "Male", "untracking_age": 76}
    table = life_table_frame(toy.model(toy_model, population=chosen))
    assert (set(table["sex"]), table["age"].min(), table["age"].max()) == ({"male"}, 65, 75)


def test_percent_changes_compound_and_listed_years_are_held(tmp_path):
    tables = toy.tables()
    tables["population"]["mortality_apc"] = -2.0
    acute = tables["acute_diseases"]
    tables["acute_diseases"] = pd.concat([acute.assign(year=2010), acute.assign(year=2014, yld_rate=0.02)])
    path = toy.build(tmp_path, tables)
    columns = toy.columns(toy.model(path).baseline)
    years = np.arange(10)
    assert columns["all_causes"]["mortality_rate"][:, 0] == pytest.approx(
        0.09 * np.exp(0.04 * years) * 0.98**years
    )
    assert columns["flu"]["yld_rate"][:, 0] == pytest.approx([0.01] * 3 + [0.02] * 7)
    with pytest.raises(BlameError, match="begins in 2010"):
        closed_form(toy.model(path, time={"start": {"year": 2009}}))


@pytest.fixture(scope="module")
def forecast_model(tmp_path_factory):
    cells = pd.MultiIndex.from_product(
        [["female", "male"], range(2010, 2016)], names=["sex", "year"]
    ).to_frame()
    cells = cells.assign(age_start=0, age_end=125)
    falling = {"all_causes": 0.95, "cardiovascular": 0.9}
    trends = [
        cells.assign(cause=cause, rate=0.01 * by ** (cells["year"] - 2010)) for cause, by in falling.items()
    ]
    tables = toy.tables() | {"mortality_trends": pd.concat(trends)}
    tables["population"]["mortality_apc"] = 5.0
    return toy.build(tmp_path_factory.mktemp("forecast"), tables)


TRENDS = {"all_causes": {"mortality": "all_causes"}, "chd": {"case_fatality": "cardiovascular"}}


def test_a_forecasts_trends_replace_the_tables_own(forecast_model):
    columns = toy.columns(toy.model(forecast_model, mortality_trends=TRENDS).baseline)
    elapsed = np.minimum(np.arange(10), 4)
    expected = 0.09 * np.exp(0.04 * np.arange(10)) * 0.95**elapsed
    assert columns["all_causes"]["mortality_rate"][:, 0] == pytest.approx(expected)
    assert columns["chd"]["case_fatality"][:, 0] == pytest.approx(0.1 * 0.9**elapsed)
    with pytest.raises(BlameError, match="Did you mean 'cardiovascular'"):
        toy.model(forecast_model, mortality_trends={"chd": {"case_fatality": "cardio"}})


def test_the_digest_is_that_of_0_2_0_so_that_its_draws_can_be_added_to(tmp_path):
    trends = pd.DataFrame({"year": [2011, 2012], "rate": [0.02, 0.01]}).assign(sex="both", age="0+")
    tables = {name: it.round(4) for name, it in toy.tables().items()}
    tables["mortality_trends"] = pd.concat(trends.assign(cause=it) for it in ("all_causes", "cardiovascular"))
    spread = {"distribution": "lognormal", "sd": {"male": 0.1, "female": 0.2}, "age_correlation": 0.9}
    uncertainty = {"flu": {"mortality": spread}, "chd": {"incidence": {"distribution": "normal", "sd": 0.1}}}
    model = toy.model(toy.build(tmp_path, tables), mortality_trends=TRENDS, uncertainty=uncertainty)
    assert model.digest == model.at_draw(3).digest == "bd04985abd4920b3"


def test_simulants_follow_a_forecasts_trends(forecast_model):
    record = toy.record(forecast_model, simulants=50_000, mortality_trends=TRENDS)
    toy.check_totals(record, toy.model(forecast_model, mortality_trends=TRENDS))
    with pytest.raises(AssertionError):
        toy.check_totals(record, toy.model(forecast_model))


def test_a_rate_that_starts_at_zero_follows_its_trend_from_its_first_year_above_zero(tmp_path):
    tables = toy.tables()
    diseases = tables["diseases"]
    tables["diseases"] = pd.concat([diseases.assign(year=2011, case_fatality=0), diseases.assign(year=2013)])
    trend = pd.MultiIndex.from_product(
        [["female", "male"], range(2011, 2021)], names=["sex", "year"]
    ).to_frame()
    tables["mortality_trends"] = trend.assign(age="0-124", cause="heart", rate=0.9 ** (trend["year"] - 2000))
    model = toy.model(toy.build(tmp_path, tables), mortality_trends={"chd": {"case_fatality": "heart"}})
    assert toy.columns(model.baseline)["chd"]["case_fatality"][:5, 0] == pytest.approx(
        [0, 0, 0.1, 0.09, 0.081]
    )
    assert any("At ages 60 to 79 one of the two is 0 in 2011" in note for note in model_notes(model))
