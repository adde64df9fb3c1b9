"""Blame split by a model's own stratifications."""

import pandas as pd
import pytest
import yaml
from vivarium.engine import Component

import vivarium_blame
from tests import stock, toy
from tests.components.mortality.test_bounds import BRIEF
from tests.runner.projects import undrawn
from tests.stock import disease
from vivarium_blame.errors import BlameError


class Wealth(Component):
    """Every third simulant is poor, and only they are treated. Everyone is rich after the first step."""

    def __init__(self, state="a"):
        super().__init__()
        self.state = state

    def setup(self, builder):
        self.factor = 1.0 if builder.configuration.intervention.scenario == "baseline" else 0.0
        builder.population.register_initializer(self.assign, "wealth", [])
        builder.results.register_stratification("wealth", ["poor", "rich"], requires_attributes=["wealth"])
        builder.value.register_attribute_modifier(f"{self.state}.excess_mortality_rate", self.treat)

    def assign(self, people):
        wealth = pd.Series("rich", people.index, name="wealth").mask(people.index % 3 == 0, "poor")
        self.population_view.initialize(wealth)

    def treat(self, index):
        return pd.Series(1.0, index).mask(index % 3 == 0, self.factor)

    def on_time_step_cleanup(self, event):
        self.population_view.update("wealth", lambda wealth: wealth.replace("poor", "rich"))


def test_each_stratum_adds_up_and_holds_those_who_entered_in_it():
    estimate = stock.paired(lambda: [disease("a"), Wealth()], blame={"by": ["wealth"]})
    toy.assert_adds_up(estimate)
    deaths = estimate.blame_table().query("measure == 'deaths'").groupby("wealth", observed=True)["value"]
    assert deaths.sum()["poor"] < 0 and not deaths.any()["rich"]


@undrawn()
def test_run_and_report_keep_the_split(tmp_path):
    model = yaml.safe_load(toy.EXAMPLE.with_name("stock.yaml").read_text())
    model["components"][__name__] = ["Wealth('copd')"]
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(model))
    configuration = {
        "input_data": {"artifact_path": toy.EXAMPLE.parents[1] / "artifacts" / "example.hdf"},
        "population": {"population_size": 3000},
        "time": {"end": {"year": 2012}, "step_size": 365},
        "intervention": {"scenario": "treated"},
        "blame": {"by": ["wealth"], "baseline": {"intervention": {"scenario": "baseline"}}},
    }
    full = vivarium_blame.run(tmp_path / "model.yaml", configuration=configuration, workers=1)
    assert {"sex", "year", "wealth"} <= set(full.blame) & set(full.totals)
    pd.testing.assert_frame_equal(vivarium_blame.load(full.folder / "results").blame, full.blame)

    split = vivarium_blame.load(full.folder, by="wealth").blame
    deaths = split.query("measure == 'deaths' and disease == 'copd'").set_index("wealth")["value"]
    total = full.summary.query("measure == 'deaths' and disease == 'copd' and not discounted")["value"].item()
    assert total < 0 and deaths.to_dict() == pytest.approx({"poor": total, "rich": 0})
    with pytest.raises(BlameError, match="Did you mean 'wealth'"):
        vivarium_blame.load(full.folder, by="welth")


@pytest.mark.parametrize(("blame", "warnings"), [({}, 1), ({"by": []}, 0), ({"by": ["wealth"]}, 0)])
def test_a_default_stratification_is_never_ignored_in_silence(blame, warnings):
    options = {"stratification": {"default": ["wealth"]}, "blame": blame}
    record = stock.record([disease("a"), Wealth()], **options, **BRIEF)
    assert ["set blame.by to [wealth]" in warning for warning in record.warnings] == [True] * warnings


def test_a_stratification_that_nothing_registers_is_refused():
    with pytest.raises(BlameError, match=r"no component registers.*Did you mean 'wealth'"):
        stock.run([disease("a"), Wealth()], blame={"by": ["welth"]})
