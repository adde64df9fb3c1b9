"""From a solved life table to its estimate. The classical and the stratified table both come this way."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.grid import Grid
from vivarium_blame.blame.horizons import Horizons
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES
from vivarium_blame.epidemiology.measures import HEALTH, MEASURES
from vivarium_blame.errors import BlameError
from vivarium_blame.lifetable.solution import Solution
from vivarium_blame.model.model import Model


def estimate_life_table(
    engine: str, model: Model, solved: Solution, solve: Callable[[Model], Solution] | None = None
) -> Estimate:
    """The estimate of a ``solved`` model. It has a lifetime only if there is a way to ``solve`` that."""
    starters = model.cohorts.present[0]
    return Estimate.of(
        engine,
        Grid.of(model.cohorts),
        list(model.measures),
        [*model.diseases, OTHER_CAUSES],
        _of_every_cause(model, solved.causes, solved.blame),
        solved.totals,
        model.settings,
        population=float(model.population[starters].sum()),
        starters=None if starters.all() else starters,
        own_cost=model.own_cost(),
        standard_weights=model.standard_weights,
        whole_lives=_whole_lives(model, solved, solve) if solve else None,
    )


def sums_of(model: Model, solved: Solution, like: np.ndarray) -> np.ndarray:
    """A solution's blame by [view, measure, row of results], with any own cost as it is in ``like``."""
    horizons, sums = Horizons.of(model.settings, len(model.cohorts.years), model.measures), like.copy()
    yearly = _of_every_cause(model, solved.causes, solved.blame.sum(-1, keepdims=True))
    by_cause = horizons.sum(yearly)[..., :-1]
    sums[..., : by_cause.shape[-1]] = by_cause
    sums[..., -1] = sums[..., :-1].sum(-1)
    return sums


def _whole_lives(
    model: Model, solved: Solution, solve: Callable[[Model], Solution]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Blame and totals over the whole lives of those alive at the start, as ``Estimate.of`` takes them."""
    if model.cohorts.starters.over_lifetime is not model.cohorts:
        try:
            model = replace(model.without_births().over_lifetime(), measures=HEALTH)
            solved = solve(model)
        except BlameError:  # What holds for the model's years need not hold, or fit, for a century.
            return None
    rows = [row for row, name in enumerate(model.measures) if MEASURES[name].expectancy]
    return _of_every_cause(model, solved.causes, solved.blame.sum(2)[rows]), solved.totals.sum(2)[:, rows]


def _of_every_cause(model: Model, reached: list[str], blame: np.ndarray) -> np.ndarray:
    """From [measure, disease reached, ...] to [measure, each of the model's causes, ...]."""
    causes = [*model.diseases, OTHER_CAUSES]
    found = np.zeros((len(blame), len(causes), *blame.shape[2:]))
    found[:, [causes.index(name) for name in reached]] = blame
    return found
