"""From a solved life table to its estimate. The classical and the stratified table both come this way."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.grid import Grid
from vivarium_blame.epidemiology.measures import HEALTH, MEASURES
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import OTHER_CAUSES
from vivarium_blame.model.model import Model


class Solved(NamedTuple):
    """A life table's answer for a model's scenario, in the model's measures and without its own cost.

    Attributes
    ----------
    diseases
        Those that the scenario reaches, other causes among them. Any that is left out gets exactly 0.
    blame, totals
        By [measure, disease, year, cohort], and by [arm, measure, year, cohort].
    """

    diseases: list[str]
    blame: np.ndarray
    totals: np.ndarray


def estimate_life_table(
    engine: str, model: Model, solved: Solved, solve: Callable[[Model], Solved]
) -> Estimate:
    """The estimate of a ``solved`` model. If it ends before its people do, ``solve`` gives their lives."""
    starters = model.cohorts.present[0]
    return Estimate.of(
        engine,
        Grid.of(model.cohorts),
        list(model.measures),
        [*model.diseases, OTHER_CAUSES],
        _of_every_cause(model, solved.diseases, solved.blame),
        solved.totals,
        model.settings,
        population=float(model.population[starters].sum()),
        starters=None if starters.all() else starters,
        own_cost=model.own_cost(),
        standard_weights=model.standard_weights,
        whole_lives=_whole_lives(model, solved, solve),
    )


def _whole_lives(
    model: Model, solved: Solved, solve: Callable[[Model], Solved]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Blame and totals over the whole lives of those alive at the start, as ``Estimate.of`` takes them."""
    if model.cohorts.starters.over_lifetime is not model.cohorts:
        try:
            model = replace(model.without_births().over_lifetime(), measures=HEALTH)
            solved = solve(model)
        except BlameError:  # What holds for the model's years need not hold, or fit, for a century.
            return None
    rows = [row for row, name in enumerate(model.measures) if MEASURES[name].expectancy]
    return _of_every_cause(model, solved.diseases, solved.blame.sum(2)[rows]), solved.totals.sum(2)[:, rows]


def _of_every_cause(model: Model, reached: list[str], blame: np.ndarray) -> np.ndarray:
    """From [measure, disease reached, ...] to [measure, each of the model's causes, ...]."""
    causes = [*model.diseases, OTHER_CAUSES]
    found = np.zeros((len(blame), len(causes), *blame.shape[2:]))
    found[:, [causes.index(name) for name in reached]] = blame
    return found
