"""Faults planted in the running microsimulation of the demo, at its own settings, must all be reported."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

from tests import toy
from vivarium_blame.blame.comparison import FAILING
from vivarium_blame.components import TableRisk
from vivarium_blame.components.observer.recorder import Recorder
from vivarium_blame.components.tables import population
from vivarium_blame.components.tables.intervention import Intervention
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.project import create
from vivarium_blame.results.report.selection import selections
from vivarium_blame.results.report.sentences import checks, headline
from vivarium_blame.store import record

SCENARIOS = {
    "less_smoking": lambda size: {"smoking": {"prevalence": 1 - 0.1 * size}},
    "prevention": lambda size: {name: {"incidence": 1 - 0.2 * size} for name in ("chd", "lung_cancer")},
}


class Demo:
    """One of the demo's scenarios. No fault reaches its sample or its known gaps, so those are kept."""

    def __init__(self, path, scenario):
        self.path, self.scenario, self.kept = path, scenario, {}
        self.baseline = self.record("baseline")

    def record(self, scenario):
        overrides = {"blame": {"run_baseline": False, "focus": [self.scenario]}}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(population, "focused_sample", self.once(population.focused_sample))
            patch.setattr(record, "estimate_stratified", self.once(record.estimate_stratified))
            patch.setattr(record, "with_known_gaps", self.once(record.with_known_gaps))
            return toy.record(self.path, intervention={"scenario": scenario}, **overrides)

    def once(self, function):
        def kept(*arguments):
            if function not in self.kept:
                self.kept[function] = function(*arguments)
            return self.kept[function]

        return kept


@pytest.fixture(scope="module", params=SCENARIOS)
def demo(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    create(folder, None)
    return Demo(folder / "model.yaml", request.param)


def assert_reported(baseline, scenario, *measures):
    concluded = toy.concluded(baseline, scenario)
    assert set(measures) <= set(concluded.tables["comparison"].query("verdict == 'disagrees'")["measure"])
    assert any(warning.startswith("The engines disagree by") for warning in concluded.warnings)


def test_with_no_fault_the_engines_agree_and_the_errors_are_small(demo):
    concluded = toy.concluded(demo.baseline, demo.record(demo.scenario))
    comparison = concluded.tables["comparison"]
    assert not concluded.warnings and not comparison["verdict"].isin(FAILING).any()
    said = [headline(concluded), *checks(selections(concluded)[0])]
    assert said[1].startswith("The microsimulation agrees")
    if demo.scenario == "less_smoking":
        quoted = " ".join(
            toy.EXAMPLE.parents[1].joinpath("README.md").read_text("utf-8").replace(">", "").split()
        )
        assert " ".join(said) in quoted
    deaths = comparison.query("measure == 'deaths' and not discounted and closed_form != 0")
    errors = (deaths["standard_error"] / deaths["microsim"].abs()).set_axis(deaths["disease"])
    assert errors["total"] < 0.015 and errors.max() < 0.05


@pytest.mark.parametrize("size", [0, 0.9, 1.1])
def test_an_effect_of_the_wrong_size(demo, monkeypatch, size):
    wrong, set_up = toy.model(demo.path, SCENARIOS[demo.scenario](size)), TableRisk.setup

    def serve_wrong_rates(self, event):
        self.rates = copy(self.rates)
        self.rates.world = wrong.world

    def move_people_wrongly(self, builder):
        set_up(self, builder)
        self.exposure = wrong.world.risks[self.source]

    monkeypatch.setattr(Intervention, "on_post_setup", serve_wrong_rates)
    monkeypatch.setattr(TableRisk, "setup", move_people_wrongly)
    assert_reported(demo.baseline, demo.record(demo.scenario), "halys")


def test_disability_ignored_and_a_cost_doubled(demo, monkeypatch):
    """Each of these faults reaches one measure alone, so one pair of runs serves for both."""
    right = IndividualRates.year_values

    def values(self, quantities):
        found = right(self, quantities)
        found["disability"] |= {name: 0 * found["disability"][name] for name in self.world.diseases}
        found["expenditure"]["chd"] = 2 * found["expenditure"]["chd"]
        return found

    monkeypatch.setattr(IndividualRates, "year_values", values)
    assert_reported(demo.record("baseline"), demo.record(demo.scenario), "halys", "expenditure")


def test_two_diseases_swapped(demo, monkeypatch):
    right = Recorder.ledger

    def ledger(self):
        found = right(self)
        codes, people = np.array([*range(len(found.causes)), -1]), found.people.copy()
        both = [found.causes.index(name) for name in ("chd", "lung_cancer")]
        codes[both] = both[::-1]
        people["cause"] = codes[people["cause"]]
        return replace(found, people=people)

    monkeypatch.setattr(Recorder, "ledger", ledger)
    assert_reported(demo.record("baseline"), demo.record(demo.scenario), "deaths")
