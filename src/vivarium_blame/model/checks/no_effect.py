"""Finding the parts of a scenario that change nothing, so that none is ignored in silence."""

from collections.abc import Iterator

import numpy as np

from vivarium_blame.epidemiology.diseases import ALL_CAUSES
from vivarium_blame.model.checks.surprises import unfinished_lags
from vivarium_blame.model.model import Model
from vivarium_blame.model.scenarios.changes import Price
from vivarium_blame.model.scenarios.scenario import numbered


def changes_without_effect(model: Model) -> Iterator[str]:
    """The names of the changes and costs that reach nobody, or have nothing to act on."""
    scenario, cohorts, world = model.scenario, model.cohorts, model.world
    elsewhere = {name for name, part in scenario.named_parts() if not part.reaches(cohorts.group)}
    delayed = {effect.source for effect in unfinished_lags(world)}
    for target in dict.fromkeys(target for target, _ in scenario.changes):
        names = [name for name in _of_target(model, target) if name not in elsewhere]
        if not names and target in world.risks and target not in delayed:
            own = (by for effect, by in world.multipliers.items() if effect.source == target)
            names = [] if any(np.any((by != 1) & cohorts.present) for by in own) else [target]
        yield from names
    for name, cost in numbered("cost", scenario.costs):
        if name not in elsewhere and not cost.amounts(cohorts, np.ones(len(cohorts.sex)), None, name).any():
            yield name


def _of_target(model: Model, target: str) -> Iterator[str]:
    """The changes to one cause or risk that leave it as it is."""
    scenario, cohorts, base = model.scenario, model.cohorts, model.baseline
    disease = base.all_causes if target == ALL_CAUSES else base.diseases.get(target)
    for key in (key for key in scenario.changes if key[0] == target):
        acts = cohorts.present
        if disease:
            columns = [disease.columns.get(name, 0 * acts) for name in disease.kind.columns_of(key[1])]
            acts = acts & np.any(columns, axis=0)
        for name, by in scenario.multipliers(key, cohorts, model.draw).items():
            if not ((by != 1) & acts).any():
                yield name
        for name, change in numbered(".".join(key), scenario.changes[key]):
            if isinstance(change, Price) and (change.level(cohorts.years) == 1).all():
                yield name
    for name, moved in scenario.exposure_changes(target, cohorts, model.draw).items():
        if not (moved.acts & cohorts.present).any():
            yield name
