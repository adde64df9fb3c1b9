"""How well each kind of mortality attributes averted deaths: ``python -m benchmarks.attribution``.

The 17 New Zealand chronic diseases are stock ``DiseaseModel``s, among people aged 50 to 90, and the scenario
halves the incidence of two. All three schemes are judged alike, from the engine's own columns: a death
averted by the end counts for the cause of the simulant's earlier death.
"""

import argparse
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from vivarium.engine import Component
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from benchmarks.processes import CORES, new_zealand, project
from benchmarks.stock_model import simulation
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.runner.quiet import quiet_engine

TOUCHED = ["chd", "lung_cancer"]
SCALE = 0.5
SCHEMES = {"stock": (False, "linear"), "one draw": (True, "linear"), "repeated draws": (True, "exponential")}


class Trial(Component):
    """Scales the touched diseases' incidence, and keeps who died of what, and when."""

    def __init__(self, scale: float) -> None:
        super().__init__()
        self.scale = scale

    def setup(self, builder: Builder) -> None:
        for disease in TOUCHED:
            builder.value.register_attribute_modifier(f"{disease}.incidence_rate", self.multiplier)

    def multiplier(self, index: pd.Index) -> pd.Series:
        return pd.Series(self.scale, index=index)

    def on_simulation_end(self, event: Event) -> None:
        self.outcome = self.population_view.get(
            event.index, ["cause_of_death", "exit_time"], include_untracked=True
        )


@quiet_engine()
def averted(artifact: Path, simulants: int, years: int, scheme: str, seed: int) -> pd.Series:
    warnings.simplefilter("ignore")
    reserved, conversion = SCHEMES[scheme]
    outcome = []
    for scale in (1.0, SCALE):
        trial = Trial(scale)
        randomness = {"rate_conversion_type": conversion, "random_seed": seed, "map_size": 10 * simulants}
        ages = {"initialization_age_min": 50, "initialization_age_max": 90}
        simulation(
            artifact, [trial], simulants, years, reserved, randomness=randomness, population=ages
        ).run_simulation()
        outcome.append(trial.outcome)
    before, after = outcome
    lived = [fate["exit_time"].fillna(pd.Timestamp.max) for fate in outcome]
    earlier = before["cause_of_death"].where(lived[0] <= lived[1], after["cause_of_death"])
    change = (before["cause_of_death"] != "not_dead").astype(int) - (after["cause_of_death"] != "not_dead")
    rows = earlier.where(earlier.isin(TOUCHED), "untouched")
    return change.groupby(rows).sum().reindex([*TOUCHED, "untouched"], fill_value=0)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulants", type=int, default=20_000)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--seeds", type=int, default=8)
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch, ProcessPoolExecutor(CORES) as pool:
        artifact = project(Path(scratch, "nz"), {}, "--inputs", new_zealand()).with_name("artifact.hdf")
        print(f"Deaths averted among {options.simulants:,} simulants in {options.years} years")
        print(f"Mean (standard deviation) over {options.seeds} seeds")
        for scheme in SCHEMES:
            job = partial(averted, artifact, options.simulants, options.years, scheme)
            table = pd.DataFrame(pool.map(job, range(options.seeds)))
            table["total"] = table.sum(axis=1)
            cells = [f"{name} {column.mean():.1f} ({column.std():.1f})" for name, column in table.items()]
            stray = ratio(table["untouched"].sum(), table["total"].sum())
            print(f"  {scheme}: {', '.join(cells)}; {stray:.0%} on untouched causes", flush=True)


if __name__ == "__main__":
    main()
