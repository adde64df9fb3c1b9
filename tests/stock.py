"""Small models of stock Vivarium parts, with synthetic rates."""

import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import SimulationContext
from vivarium.public_health import (
    BasePopulation,
    DiseaseModel,
    DiseaseState,
    MortalityObserver,
    RecoveredState,
    ResultsStratifier,
    SusceptibleState,
)

from vivarium_blame.components import BlameObserver, ReservedPopulation
from vivarium_blame.io.nested import merged
from vivarium_blame.store.record import Record, pair

AGES = pd.DataFrame(
    {"age_start": [0.0, 5, 60], "age_end": [5.0, 60, 100], "age_group_name": ["young", "mid", "old"]}
)
CELLS = AGES[["age_start", "age_end"]].merge(pd.DataFrame({"sex": ["Female", "Male"]}), how="cross")
CELLS = CELLS.assign(year_start=1990, year_end=2100)


def disease(
    name,
    *,
    prevalence=0.3,
    mortality=0.2,
    weight=0.1,
    incidence=0.05,
    remission=0,
    immunity=False,
    kind=DiseaseState,
):
    """SI; or SIS, given remission; or SIR, given immunity too."""
    well = SusceptibleState(name)
    ill = kind(name, prevalence=prevalence, disability_weight=weight, excess_mortality_rate=mortality)
    states = [well, ill, *([RecoveredState(name)] if immunity else [])]
    well.add_rate_transition(ill, transition_rate=incidence)
    if remission:
        ill.add_rate_transition(states[-1] if immunity else well, transition_rate=remission)
    return DiseaseModel(name, states=states, cause_specific_mortality_rate=prevalence * mortality)


class Scale(Component):
    """An intervention that multiplies one pipeline, unless the scenario is the baseline."""

    def __init__(self, pipeline, by):
        super().__init__()
        self.pipeline, self.by = pipeline, by

    def setup(self, builder):
        self.factor = 1.0 if builder.configuration.intervention.scenario == "baseline" else self.by
        builder.value.register_attribute_modifier(self.pipeline, self.multiply)

    def multiply(self, index, *value):
        return value[0] * self.factor if value else pd.Series(self.factor, index=index)


def context(
    components,
    scenario="baseline",
    *,
    reserved=True,
    observed=False,
    make=SimulationContext,
    people=None,
    **overrides,
):
    configuration = {
        "population": {
            "population_size": 2000,
            "population_structure": CELLS.assign(value=1000.0),
            "location": "Nowhere",
            "age_bins": AGES,
        },
        "time": {
            "start": {"year": 2011, "month": 1, "day": 1},
            "end": {"year": 2013, "month": 1, "day": 1},
            "step_size": 365.5,
        },
        "mortality": {"data_sources": {"all_cause_mortality_rate": 0.25, "life_expectancy": 30.0}},
        "randomness": {"map_size": 50_000, "rate_conversion_type": "exponential" if reserved else "linear"},
        "intervention": {"scenario": scenario},
    }
    parts = [people or ReservedPopulation(), BlameObserver()] if reserved else [people or BasePopulation()]
    if reserved:
        configuration["blame"] = {"run_baseline": False}
    if observed:
        parts += [ResultsStratifier(), MortalityObserver()]
    return make(
        components=[*parts, *components],
        configuration=_without_none(merged(configuration, overrides)),
        logging_verbosity=0,
    )


def _without_none(tree):
    kept = {name: value for name, value in tree.items() if value is not None}
    return {name: _without_none(value) if isinstance(value, dict) else value for name, value in kept.items()}


def run(*arguments, **options):
    simulation = context(*arguments, **options)
    simulation.run_simulation()
    return simulation.get_results()


def record(*arguments, **options):
    return Record.read(run(*arguments, **options)["ledger"])


def paired(components, **options):
    """The estimate for ``treated``. ``components`` makes them afresh for each run."""
    return pair(*(record(components(), scenario, **options) for scenario in ("baseline", "treated")))


def deaths_by_cause(results):
    return results["deaths"].groupby("entity", observed=True)["value"].sum()
