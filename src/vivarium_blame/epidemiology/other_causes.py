"""Other causes: what is left of all causes when the diseases are taken away. Arrays are by [year, row]."""

from collections.abc import Collection

import numpy as np

from vivarium_blame.epidemiology.courses import Burden
from vivarium_blame.epidemiology.diseases import BACKGROUND, DEATH_VALUES, MORTALITY, Disease
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.numerics import NEGLIGIBLE, ratio


def with_money_of(diseases: Collection[Burden], given: Burden) -> Burden:
    """The burden of all causes, in which any money that is not ``given`` is that of the diseases alone."""
    living, dying, zero = dict(given.living), dict(given.dying), np.zeros(given.mortality.shape)
    for quantity in (it for it in MONEY if it not in given.living):
        living[quantity] = sum((it.living[quantity] for it in diseases if quantity in it.living), zero)
    for quantity in (it for it in MONEY if it not in given.dying):
        of_deaths = sum((it.mortality * it.dying[quantity] for it in diseases if quantity in it.dying), zero)
        dying[quantity] = ratio(of_deaths, given.mortality)
    return Burden(given.mortality, living, dying)


def remaining_cause(mortality: np.ndarray, total: Burden, diseases: Collection[Burden]) -> Disease:
    """The cause with this ``mortality`` whose values make those of the diseases up to the ``total``."""
    columns = {MORTALITY: mortality.clip(0)}
    for quantity, column, _ in BACKGROUND.year_values:
        columns[column] = total.living[quantity] - sum(it.living.get(quantity, 0) for it in diseases)
    for quantity, mean in total.dying.items():
        premiums = sum(it.mortality * (it.dying[quantity] - mean) for it in diseases)
        columns[DEATH_VALUES[quantity]] = mean - ratio(premiums, mortality * (mortality > NEGLIGIBLE))
    return Disease(BACKGROUND, columns)
