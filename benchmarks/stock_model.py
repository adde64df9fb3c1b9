"""An artifact's chronic diseases as stock ``DiseaseModel``s: ``python -m benchmarks.stock_model ARTIFACT``.

The stock parts get one year's rates, straight from memory, which can only make them quicker.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import SimulationContext
from vivarium.public_health import (
    BasePopulation,
    DisabilityObserver,
    DiseaseModel,
    DiseaseState,
    MortalityObserver,
    ResultsStratifier,
    SusceptibleState,
)

from vivarium_blame.components import ReservedPopulation
from vivarium_blame.inputs.artifact import load_tables
from vivarium_blame.inputs.tables import RateTable
from vivarium_blame.io.nested import merged
from vivarium_blame.model.baseline.cohorts import first_layer

RATES_OF = 2012  # New Zealand's diseases do not move in 2011.


def lookup(values: np.ndarray) -> pd.DataFrame:
    sex, age = np.indices(values.shape).reshape(2, -1)
    cells = {"sex": np.array(["Female", "Male"])[sex], "age_start": age * 1.0, "age_end": age + 1.0}
    return pd.DataFrame(cells | {"value": values.ravel()})


def stock_disease(name: str, columns: dict[str, RateTable]) -> DiseaseModel:
    rates = {column: first_layer(surface, RATES_OF) for column, surface in columns.items()}
    well = SusceptibleState(name)
    ill = DiseaseState(
        name,
        prevalence=lookup(rates["prevalence"]),
        disability_weight=lookup(rates["disability_weight"]),
        excess_mortality_rate=lookup(rates["case_fatality"]),
    )
    well.add_rate_transition(ill, transition_rate=lookup(rates["incidence"]))
    if "remission" in rates and rates["remission"].any():
        ill.add_rate_transition(well, transition_rate=lookup(rates["remission"]))
    deaths = lookup(rates["prevalence"] * rates["case_fatality"])
    return DiseaseModel(name, states=[well, ill], cause_specific_mortality_rate=deaths)


def simulation(
    artifact: Path, parts: list[Component], simulants: int, years: int, reserved: bool, **overrides: dict
) -> SimulationContext:
    diseases = [stock_disease(name, columns) for name, columns in load_tables(artifact).diseases.items()]
    population = ReservedPopulation() if reserved else BasePopulation()
    configuration = {
        "input_data": {"artifact_path": str(artifact.resolve())},
        "population": {"population_size": simulants, "untracking_age": 111},
        "time": {
            "start": {"year": 2011, "month": 1, "day": 1},
            "end": {"year": 2010 + years, "month": 12, "day": 1},
            "step_size": 365.25,
        },
    }
    return SimulationContext(
        None, [population, *diseases, *parts], merged(configuration, overrides), logging_verbosity=0
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("artifact", type=Path)
    parser.add_argument("--simulants", type=int, default=100_000)
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--reserved", action="store_true", help="swap in reserved mortality")
    options = parser.parse_args()
    observers = [ResultsStratifier(), MortalityObserver(), DisabilityObserver()]
    # Stock mortality fails on exponential conversion with pandas 3.
    conversion = "exponential" if options.reserved else "linear"
    simulation(
        options.artifact,
        observers,
        options.simulants,
        options.years,
        options.reserved,
        randomness={"rate_conversion_type": conversion},
        stratification={"default": ["age_group", "sex", "current_year"]},
    ).run_simulation()


if __name__ == "__main__":
    main()
