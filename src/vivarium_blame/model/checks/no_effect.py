"""Finding the parts of a scenario that change nothing, so that none is ignored in silence."""

from collections.abc import Iterator

import numpy as np

from vivarium_blame.model.rates import Rates, RateSource
from vivarium_blame.model.scenarios.scenario import Price, Scenario, numbered


def idle_changes(source: RateSource, scenario: Scenario, rates: Rates) -> Iterator[str]:
    """The names of the changes and costs that reach nobody, or have nothing to act on."""
    cohorts, base = source.cohorts, source.baseline
    elsewhere = {name for name, part in scenario.named_parts() if not part.reaches(cohorts.group)}
    for target in dict.fromkeys(target for target, _ in scenario.changes):
        idle = []
        for key in (key for key in scenario.changes if key[0] == target):
            acts = cohorts.present
            if target in base.direct:
                acts = acts & np.any([base.direct[target][name] for name in source.columns_of(*key)], axis=0)
            multipliers = scenario.multipliers(key, cohorts, source.draw)
            idle += [name for name, by in multipliers.items() if not ((by != 1) & acts).any()]
            for name, change in numbered(".".join(key), scenario.changes[key]):
                if isinstance(change, Price) and (change.level(cohorts.years) == 1).all():
                    idle.append(name)
        for name, moved in scenario.exposure_changes(target, cohorts, source.draw).items():
            if not (moved.acts & cohorts.present).any():
                idle.append(name)
        idle = [name for name in idle if name not in elsewhere]
        if not idle and target not in base.direct:
            own = (by for effect, by in rates.multipliers.items() if effect.source == target)
            idle = [] if any(np.any((by != 1) & cohorts.present) for by in own) else [target]
        yield from idle
    for name, cost in numbered("cost", scenario.costs):
        if name not in elsewhere and not cost.amounts(cohorts, np.ones(len(cohorts.sex)), None, name).any():
            yield name
