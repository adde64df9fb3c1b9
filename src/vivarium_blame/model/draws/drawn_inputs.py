"""What one draw made of each uncertain input, in a few numbers, from which to tell what matters most."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.model.configuration.targets import name_of
from vivarium_blame.model.draws.uncertainty import drawable_columns
from vivarium_blame.model.model import Model
from vivarium_blame.model.scenarios.changes import Reach
from vivarium_blame.model.scenarios.scenario import numbered

BAND_STARTS = np.arange(0, 91, 15)


@dataclass(frozen=True)
class DrawnInputs:
    """The uncertain inputs of one draw.

    ``values`` is by [input, sex and age band]: a sum of its drawn values, weighted by person-years.
    """

    names: list[str]
    values: np.ndarray


def drawn_inputs(model: Model) -> DrawnInputs | None:
    """What a model's draw made of its uncertain inputs: None at central values, or if it has none."""
    if model.draw is None or not (drawn := dict(_by_sex_and_age(model, model.draw))):
        return None
    weights = model.cohorts.memo.get("central person-years", lambda: _person_years(model), [model.central])
    bands = np.searchsorted(BAND_STARTS, np.arange(weights.shape[1]), side="right") - 1
    weighted = np.array([values[:, : len(bands)] * weights for values in drawn.values()])
    sums = weighted @ np.eye(len(BAND_STARTS))[bands]
    return DrawnInputs(list(drawn), sums.reshape(len(drawn), -1).astype(np.float32))


def _by_sex_and_age(model: Model, draw: int) -> Iterator[tuple[str, np.ndarray]]:
    """A column's own values, and the multipliers on a relative risk, a change or a cost."""
    columns, ages = drawable_columns(model.tables), model.tables.last_age + 1
    for target, name in sorted([*model.central.draws, *model.spreads]):
        if name in columns.get(target, ()):
            yield name_of((target, name)), columns[target][name].values.mean(0)
        else:
            yield f"{target}.{name}", model.spreads[target, name].sample(draw, f"{target}.{name}", ages)
    lists = [(".".join(key), name_of(key), changes) for key, changes in model.scenario.changes.items()]
    for stream, name, changes in [*lists, ("cost", "cost", model.scenario.costs)]:
        for number, change in numbered("", changes):
            if isinstance(change, Reach) and change.uncertainty:
                yield f"intervention.{name}{number}", change.drawn(ages, draw, stream + number)


def _person_years(model: Model) -> np.ndarray:
    """The person-years, roughly, as shares by [sex, age]. No draw moves them: they are central."""
    cohorts, ages = model.cohorts, model.tables.last_age + 1
    hazard = cohorts.along(model.central.population["mortality_rate"]) * cohorts.present
    alive = model.population * np.exp(hazard - hazard.cumsum(0))
    cells = (cohorts.sex * ages + cohorts.age)[cohorts.present]
    return np.bincount(cells, alive[cohorts.present], len(SEXES) * ages).reshape(-1, ages) / alive.sum()
