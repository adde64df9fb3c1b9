"""Faults planted in the running microsimulation alone must all be reported, and clean code must not be."""

from copy import copy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests import toy
from tests.exact import CASES, solve
from tests.exact.inputs import write
from vivarium_blame import limits
from vivarium_blame.blame.comparison import FAILING, levels_differ
from vivarium_blame.blame.engines import ENGINES
from vivarium_blame.components import ChronicDisease
from vivarium_blame.components.observer.recorder import Recorder
from vivarium_blame.components.tables import population
from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.epidemiology.effects import NO_LAG
from vivarium_blame.io.nested import merged
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.project import create
from vivarium_blame.results.conclusions import conclude
from vivarium_blame.results.findings import Findings
from vivarium_blame.results.report.selection import selections
from vivarium_blame.results.report.sentences import checks, headline
from vivarium_blame.store import record
from vivarium_blame.store.summaries import NO_KNOWN_GAPS

FOCUSED = {"sampling": "focused"}
SLIMMER = {"bmi": {"exposure": {"shift": -2}}}
LESS_DIABETES = {"diabetes": {"incidence": 0.5}}


def prevention(size=1):
    return {name: {"incidence": 1 - 0.2 * size} for name in ("chd", "cancer")}


def tables():
    """Two groups. BMI raises cancer at once and CHD with a lag, and diabetes raises CHD."""
    found = toy.tables()
    rates = {"prevalence": 0.15, "incidence": 0.05, "remission": 0, "case_fatality": 0.01}
    diabetes = toy.CELLS.assign(disease="diabetes", disability_weight=0.1, cost_prevalent=1500, **rates)
    responses = pd.DataFrame({"disease": ["cancer", "chd"], "lag_start": [0, 2], "lag_end": [0, 4]})
    return {
        "population": found["population"],
        "diseases": pd.concat([found["diseases"].query("disease != 'dementia'"), diabetes]),
        "exposures": toy.CELLS.assign(risk="bmi", distribution="lognormal", mean=28, sd=4.5),
        "dose_responses": responses.assign(risk="bmi", relative_risk=1.6, per=5, minimum=21, maximum=45),
        "disease_links": pd.DataFrame([{"source": "diabetes", "disease": "chd", "relative_risk": 5}]),
        "groups": pd.DataFrame({"group": ["poor", "rich"], "share": [0.4, 0.6]}),
    }


class Trial:
    """One scenario of that model. No fault reaches its samples or life tables, so each is made once."""

    def __init__(self, path, changes, simulants, sampling="focused"):
        self.path, self.changes, self.kept = path, changes, {}
        self.options = {"simulants": simulants, "blame": {"sampling": sampling}}

    def concluded(self, groups=("poor",)):
        findings = []
        for group in groups:
            with pytest.MonkeyPatch.context() as patch:
                for module, name in [(population, "focused_sample"), (record, "estimate_stratified")]:
                    patch.setattr(module, name, self.once(getattr(module, name), group))
                patch.setattr(record, "with_known_gaps", self.once(record.with_known_gaps, group))
                options = merged(self.options, {"blame": {"group": group}})
                baseline, scenario = toy.both_records(self.path, self.changes, **options)
            findings.append(Findings(scenario, scenario.scenario, ENGINES, {None: 1}))
            findings[-1].add(scenario, baseline)
        return conclude(findings)

    def once(self, function, group):
        def kept(*arguments):
            if (key := (function.__name__, group)) not in self.kept:
                self.kept[key] = function(*arguments)
            return self.kept[key]

        return kept


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    path = toy.build(tmp_path_factory.mktemp("faults"), tables(), synthetic=True)
    return SimpleNamespace(
        slimmer=Trial(path, SLIMMER, 30_000),
        less_diabetes=Trial(path, LESS_DIABETES, 30_000),
        prevention=Trial(path, prevention(), 30_000),
    )


def assert_reported(concluded, *measures):
    """The rows that disagree, which must include these measures and come with a warning."""
    failing = concluded.tables["comparison"].query("verdict == 'disagrees'")
    assert set(measures) <= set(failing["measure"])
    assert any("The engines disagree by" in warning for warning in concluded.warnings)
    return failing


def assert_clean(concluded):
    assert not concluded.tables["comparison"]["verdict"].isin(FAILING).any()
    assert not any("engines" in warning for warning in concluded.warnings)


def serve(monkeypatch, **wrong):
    """Give the diseases rates whose attributes are changed by these functions. The sampler keeps its own."""

    def on_post_setup(self, event):
        self.rates = copy(self.rates)
        for name, change in wrong.items():
            setattr(self.rates, name, change(getattr(self.rates, name)))

    monkeypatch.setattr(Intervention, "on_post_setup", on_post_setup)


def of_bmi(change):
    """A change to the personal effects that applies this one to each of BMI's."""
    return lambda personal: {
        cause: [change(it) if it.source == "bmi" else it for it in effects]
        for cause, effects in personal.items()
    }


def scale_weights(monkeypatch, **by_group):
    right = population.CohortPopulation._draw_sample

    def draw_sample(self):
        sample = right(self)
        return replace(sample, scale=sample.scale * by_group.get(self.model.name, 1))

    monkeypatch.setattr(population.CohortPopulation, "_draw_sample", draw_sample)


@pytest.mark.parametrize("name", ["slimmer", "less_diabetes", "prevention"])
def test_with_no_fault_the_engines_agree(trials, name):
    concluded = getattr(trials, name).concluded()
    assert_clean(concluded)
    assert set(concluded.rows("comparison", disease="total", measure="halys")["verdict"]) == {"agrees"}


def test_a_relative_risk_replaced_by_its_root(trials, monkeypatch):
    def rooted(effect):
        root = SimpleNamespace(relative_risk=lambda *given: effect.response.relative_risk(*given) ** 0.5)
        return replace(effect, response=root)

    serve(monkeypatch, personal=of_bmi(rooted))
    assert_reported(trials.slimmer.concluded(), "halys")


def test_a_lag_ignored(trials, monkeypatch):
    serve(monkeypatch, personal=of_bmi(lambda effect: replace(effect, lag=NO_LAG)))
    assert set(assert_reported(trials.slimmer.concluded(), "halys")["disease"]) == {"chd", "total"}


def test_the_calibration_half_as_large_again(trials, monkeypatch):
    def miscalibrated(right):
        def of_profiles(world, cause, year):
            rates = right(world, cause, year)
            is_calibrated = any(it.key == (cause, "incidence") for it in world.effects)
            return rates | ({"incidence": 1.5 * rates["incidence"]} if is_calibrated else {})

        return of_profiles

    serve(monkeypatch, of_profiles=miscalibrated)
    assert_reported(trials.slimmer.concluded(), "halys")


def test_a_link_lost_for_a_fifth_of_people(trials, monkeypatch):
    right = ChronicDisease.get_history

    def get_history(self, year):
        return right(self, year) & (np.arange(len(self.is_case)) % 5 != 0)

    monkeypatch.setattr(ChronicDisease, "get_history", get_history)
    assert "chd" in set(assert_reported(trials.less_diabetes.concluded(), "halys")["disease"])


def test_weights_that_are_too_large(trials, monkeypatch):
    scale_weights(monkeypatch, poor=1.15)
    in_levels = levels_differ(assert_reported(trials.slimmer.concluded(), "halys"))
    assert in_levels.any() and not in_levels.all()


def test_one_groups_weights_show_in_its_levels_where_its_blame_is_too_noisy_to_tell(trials, monkeypatch):
    scale_weights(monkeypatch, rich=1.1)
    concluded = Trial(trials.slimmer.path, SLIMMER, 4000, "proportional").concluded(["poor", "rich"])
    failing = assert_reported(concluded, "halys", "person_years")
    assert set(failing["population"]) == {"rich"} and levels_differ(failing).all()
    assert ((failing["level_gap"] - 0.1).abs() < failing["level_bound"]).all()
    (warning,) = (it for it in concluded.warnings if "disagree" in it)
    assert "rich" in warning and "in the levels of HALYs" in warning
    assert "do not quote" in headline(concluded)


@pytest.mark.parametrize("size", [0, 0.9, 1.1])
def test_an_effect_of_the_wrong_size(trials, monkeypatch, size):
    wrong = toy.model(trials.prevention.path, prevention(size), blame={"group": "poor"}).world
    serve(monkeypatch, world=lambda right: right if right is right.baseline else wrong)
    assert_reported(trials.prevention.concluded(), "halys")


def test_disability_ignored_and_a_cost_doubled(trials, monkeypatch):
    """Each of these faults reaches one measure alone, so one pair of runs serves for both."""
    right = IndividualRates.year_values

    def values(self, quantities):
        found = right(self, quantities)
        found["disability"] |= {name: 0 * found["disability"][name] for name in self.world.diseases}
        found["expenditure"]["chd"] = 2 * found["expenditure"]["chd"]
        return found

    monkeypatch.setattr(IndividualRates, "year_values", values)
    assert_reported(trials.slimmer.concluded(), "halys", "expenditure")


def test_two_diseases_swapped(trials, monkeypatch):
    right = Recorder.ledger

    def ledger(self):
        found = right(self)
        codes, people = np.array([*range(len(found.causes)), -1]), found.people.copy()
        both = [found.causes.index(name) for name in ("chd", "cancer")]
        codes[both] = both[::-1]
        people["cause"] = codes[people["cause"]]
        return replace(found, people=people)

    monkeypatch.setattr(Recorder, "ledger", ledger)
    assert_reported(trials.slimmer.concluded(), "deaths")


def test_a_negative_remainder_of_other_causes_is_no_excuse(tmp_path, monkeypatch):
    found = toy.tables()
    found["population"].loc[lambda table: table["age"].between(66, 69), "mortality_rate"] = 0.04
    trial = Trial(toy.build(tmp_path, found), prevention(), 10_000)
    assert_clean(concluded := trial.concluded([None]))
    assert any("Other causes are taken as 0" in warning for warning in concluded.warnings)
    scale_weights(monkeypatch, population=1.15)
    assert_reported(trial.concluded([None]), "halys")


def test_without_a_stratified_table_a_gap_is_said_to_be_unmeasured(trials, monkeypatch):
    monkeypatch.setattr(limits, "STRATA", 0)
    concluded = trials.less_diabetes.concluded()
    verdicts = set(concluded.tables["comparison"]["verdict"])
    assert "structural" in verdicts and "disagrees" not in verdicts
    assert any(NO_KNOWN_GAPS in warning for warning in concluded.warnings)


def test_a_lower_case_fatality_has_the_direct_deaths_that_are_counted_and_raises_no_alarm(tmp_path):
    """Someone who is saved may die of the same disease later, and is still counted once."""
    case = CASES["case_fatality"]
    options = {"simulants": 10_000, "blame": FOCUSED | {"horizons": [20]}}
    concluded = toy.concluded(*toy.both_records(write(case, tmp_path), case.scenario, **options))
    assert_clean(concluded)
    rows = concluded.rows("comparison", measure="direct_deaths", horizon=case.years, discounted=False)
    copd = rows.set_index("disease").loc["copd"]
    assert copd["verdict"] == "agrees" and copd["detectable"] < 0.2 * abs(copd["stratified"])
    assert copd["stratified"] == pytest.approx(solve(case).blame("direct_deaths")["copd"], rel=0.005)


def test_what_is_expected_with_links_is_exact_whatever_the_seed(tmp_path):
    case = replace(CASES["risk_and_link"], years=20)
    path, expected = write(case, tmp_path), []
    for seed in (3, 5):
        table = toy.comparison(path, case.scenario, simulants=200, randomness={"random_seed": seed})
        row = table.query("disease == 'total' and measure == 'halys' and not discounted")
        expected.append(row[["closed_form", "within_year", "sharing", "dependence"]].sum(axis=None))
    assert expected[0] == expected[1] == pytest.approx(solve(case).blame("halys")["total"], rel=0.001)


def test_the_demo_agrees_with_small_errors_and_says_what_the_readme_quotes(tmp_path):
    create(tmp_path, None)
    options = {"blame": {"run_baseline": False, "focus": ["less_smoking"]}}
    runs = (
        toy.record(tmp_path / "model.yaml", intervention={"scenario": name}, **options)
        for name in ("baseline", "less_smoking")
    )
    concluded = toy.concluded(*runs)
    assert not concluded.warnings
    said = [headline(concluded), *checks(selections(concluded)[0])]
    assert said[1].startswith("The microsimulation agrees")
    readme = toy.EXAMPLE.parents[1].joinpath("README.md").read_text("utf-8")
    assert " ".join(said) in " ".join(readme.replace(">", "").split())
    deaths = concluded.tables["comparison"].query(
        "measure == 'deaths' and not discounted and stratified != 0"
    )
    errors = (deaths["standard_error"] / deaths["microsim"].abs()).set_axis(deaths["disease"])
    assert errors["total"] < 0.015 and errors.max() < 0.05
