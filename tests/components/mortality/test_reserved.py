"""Users' own mortalities and populations, on reserved slots."""

import numpy as np
import pytest
from vivarium.engine import Component
from vivarium.public_health import BasePopulation, Mortality, ScaledPopulation

from tests import stock, toy
from tests.components.mortality.test_bounds import BRIEF
from tests.components.mortality.test_stock_models import widths
from tests.stock import CELLS
from vivarium_blame.components import ReservedMortality, ReservedPopulation, ReservedScaledPopulation
from vivarium_blame.errors import BlameError
from vivarium_blame.store.record import Record

SOURCES = {"all_cause_mortality_rate": 0.6, "life_expectancy": 30.0}


class OwnSection(Mortality):
    @property
    def configuration_defaults(self):
        return {self.name: super().configuration_defaults["mortality"]}


class Rebased(OwnSection, ReservedMortality):
    pass


class MixedIn(ReservedMortality, OwnSection):
    pass


class Plain(ReservedMortality):
    def __init__(self):
        super().__init__()
        self._sub_components = [type("Nurse", (Component,), {})()]


class Tweaked(ReservedMortality):
    @property
    def configuration_defaults(self):
        defaults = super().configuration_defaults
        defaults[self.name]["beds"] = 10
        return defaults


def holding(mortality, base=ReservedPopulation):
    class Ward(base):
        def __init__(self):
            super().__init__()
            self._sub_components = [mortality if type(c) is Mortality else c for c in self._sub_components]

    return Ward()


@pytest.mark.parametrize("base", [BasePopulation, ReservedPopulation])
@pytest.mark.parametrize(
    ("kind", "name", "section"),
    [
        (Rebased, "rebased", "rebased"),
        (MixedIn, "mixed_in", "mixed_in"),
        (Plain, "plain", "mortality"),
        (Tweaked, "tweaked", "mortality"),
    ],
)
def test_subclasses_keep_their_names_and_configuration(kind, name, section, base):
    configuration = {"mortality": None, section: {"data_sources": SOURCES}}
    results = stock.run([], people=holding(kind(), base), observed=True, **configuration, **BRIEF)
    chance = 1 - np.exp(-0.6)
    toy.assert_within(results["deaths"]["value"].sum(), 500 * chance, np.sqrt(500 * chance * (1 - chance)))
    names = Record.read(results["ledger"]).model["components"]
    assert {name, "ward"} <= set(names) and "mortality" not in names
    assert ("nurse" in names) == (kind is Plain)


@pytest.mark.parametrize("section", ["mortality", "rebased"])
def test_slots_can_be_set_in_either_section(section):
    configuration = {"mortality": {}, "rebased": {"data_sources": SOURCES}}
    configuration[section]["reservations"] = {"other_causes": 0.9}
    configuration["mortality"]["data_sources"] = None
    record = stock.record([], people=holding(Rebased()), **configuration, **BRIEF)
    assert widths(record).loc["other_causes", "width"] == 0.9


@pytest.mark.parametrize(("kind", "unread"), [(Rebased, "mortality"), (Plain, "plain")])
def test_a_section_that_a_subclass_would_ignore_is_refused(kind, unread):
    with pytest.raises(BlameError, match=rf"{unread}\.data_sources would be ignored"):
        stock.run([], people=holding(kind()), **{unread: {"data_sources": SOURCES}})


def a_tenth(builder):
    return CELLS[["sex", "age_start", "age_end"]].assign(value=[0.1, 0.0] * 3)


@pytest.mark.parametrize(
    ("people", "mend"),
    [
        (BasePopulation, r"Replace BasePopulation\(\) with ReservedPopulation\(\)"),
        (lambda: ScaledPopulation(f"{__name__}::a_tenth"), r"with ReservedScaledPopulation\(\.\.\.\)"),
        (
            type("Mine", (BasePopulation,), {}),
            "Derive Mine from ReservedPopulation in place of BasePopulation",
        ),
        (lambda: holding(type("Own", (Mortality,), {"name": "mortality"})()), "Derive Own from Reserved"),
    ],
)
def test_without_slots_the_error_gives_the_swap_that_fits(people, mend):
    with pytest.raises(BlameError, match=mend):
        stock.run([], people=people())


def test_a_scaled_population_keeps_its_scaling():
    ledger = stock.record([], people=ReservedScaledPopulation(f"{__name__}::a_tenth"), **BRIEF).ledger
    assert ledger.scale[0] * 500 == pytest.approx(300)
    assert not ledger.grid.sex[ledger.people["cohort"]].any()
