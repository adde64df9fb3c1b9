"""One year of each cause as people in some strata meet it, and the accounts of what they accrue."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.diseases import BACKGROUND, DEATH_VALUES, MORTALITY, Disease
from vivarium_blame.epidemiology.effects import Key
from vivarium_blame.epidemiology.measures import Measure, Valuation
from vivarium_blame.epidemiology.numerics import rate_to_probability, ratio, sum_by_row
from vivarium_blame.epidemiology.rows import Cells
from vivarium_blame.epidemiology.steps import mean_over_states
from vivarium_blame.epidemiology.world import World

UNAFFECTED = "unaffected diseases"
"""The cause that stands for all the diseases that are alike in every stratum and in both arms."""
SUREST_DEATH = 1 - 1e-9
"""Nobody dies of one cause more surely than this, so that every hazard is finite."""


class CauseYear(NamedTuple):
    """One cause in one year. Arrays are by [state at the year's start, ...], and broadcast over the strata.

    Attributes
    ----------
    dying
        The chance of dying of the cause, if no other killed.
    moves
        As in ``Step``.
    of_starting, of_surviving
        By quantity: what everyone who begins the year accrues, and what its survivors accrue besides.
    of_death
        By quantity, and then by row alone: the value of a death of the cause.
    """

    dying: np.ndarray
    moves: np.ndarray
    of_starting: dict[str, np.ndarray]
    of_surviving: dict[str, np.ndarray]
    of_death: dict[str, np.ndarray]

    def moved(self, amounts: np.ndarray) -> np.ndarray:
        """Survivors by [state at the year's end, ...], from the same by their state at its start."""
        return mean_over_states(self.moves, amounts) if len(amounts) > 1 else amounts


@dataclass(frozen=True)
class Arm:
    """A world's ``causes`` as the stratified table follows them, with their rates at a relative risk of 1."""

    world: World
    causes: Mapping[str, Disease]
    valuation: Valuation

    @classmethod
    def of(
        cls, world: World, causes: Mapping[str, Disease], followed: Sequence[str], valuation: Valuation
    ) -> "Arm":
        """Follow some of the ``causes`` each by itself, and the rest together as ``UNAFFECTED``."""
        own = {name: causes[name] for name in followed}
        if rest := [name for name in causes if name not in followed]:
            own[UNAFFECTED] = _together(world.baseline, rest, valuation)
        return cls(world, own, valuation)

    def year(self, cause: str, cells: Cells, risks: Mapping[Key, np.ndarray], axes: int) -> CauseYear:
        """A cause's year in some cells, for strata with these relative ``risks`` and so many ``axes``."""
        disease, ones = self.causes[cause], (1,) * axes
        rates = {name: column[cells].reshape(*ones, -1) for name, column in disease.rates.items()}
        on_rates = {rate: risk for (name, rate), risk in risks.items() if name == cause}
        scales = {column: risk for rate, risk in on_rates.items() for column in disease.kind.columns_of(rate)}
        step = disease.kind.step({name: rate * scales.get(name, 1) for name, rate in rates.items()})

        valued, scales = (disease, scales) if cause in self._by_category else (self._mean[cause], {})
        of_starting: dict[str, Any] = defaultdict(int)
        by_ends: dict[str, Any] = defaultdict(int)  # What survivors add, by [last state, first state, ...].
        for quantity, column, weights in valued.year_values:
            if quantity in self.valuation.living:
                value = valued.columns[column][cells] * scales.get(column, 1)
                if_dying = self.valuation.living[quantity] * np.diagonal(weights)
                beyond = (weights - if_dying[:, None]).T.reshape(len(weights), -1, *ones, 1)
                by_ends[quantity] = by_ends[quantity] + beyond * value
                if if_dying.any():
                    of_starting[quantity] += if_dying.reshape(-1, *ones, 1) * value
        moves = step.moves.swapaxes(0, 1) if len(step.moves) > 1 else np.ones(1)  # One state needs no arrays.
        of_surviving = {quantity: mean_over_states(values, moves) for quantity, values in by_ends.items()}
        of_death = {quantity: self._death_values[cause][quantity][cells] for quantity in self.valuation.dying}
        dying = np.minimum(rate_to_probability(step.hazard), SUREST_DEATH)
        return CauseYear(dying, step.moves, of_starting, of_surviving, of_death)

    def years(self, cells: Cells, risks: Mapping[Key, np.ndarray], axes: int) -> dict[str, CauseYear]:
        """The ``year`` of every cause."""
        return {cause: self.year(cause, cells, risks, axes) for cause in self.causes}

    @cached_property
    def _by_category(self) -> set[str]:
        """The causes whose years are valued at people's own relative risks."""
        return {name for name in self.causes if name != UNAFFECTED and self.world.is_valued_by_category(name)}

    @cached_property
    def _mean(self) -> dict[str, Disease]:
        """Each cause at the population's mean rates, which is how most are valued."""
        courses = self.world.courses
        return {name: courses[name].disease if name in courses else it for name, it in self.causes.items()}

    @cached_property
    def _death_values(self) -> dict[str, dict[str, np.ndarray]]:
        causes, own = self.causes.items(), self.world.death_values
        return {name: it.death_values if name == UNAFFECTED else own(name) for name, it in causes}


class Accounts:
    """What people accrue, by cause and then by [year, row], from which any measure follows.

    An item is a cause and then ``survivors``, ``deaths`` or ``direct``; or a cause, ``living`` or ``dying``,
    and a quantity. Gains and losses are summed apart, so that they cancel exactly where the arms are alike.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sums: dict[tuple[tuple[str, ...], int], np.ndarray] = defaultdict(partial(np.zeros, shape))

    def add(self, item: tuple[str, ...], cells: Cells, amounts: np.ndarray, sign: int = 1) -> None:
        """Add amounts by [..., row] to an item: as gains, or with a ``sign`` of -1 as losses."""
        self._sums[item, sign][cells] += sum_by_row(amounts)

    def worth(self, cause: str, measure: Measure, death_as_event: bool) -> np.ndarray:
        """A cause's account in one measure, by [year, row]."""

        def net(*item: str) -> np.ndarray:
            return self._sums[(cause, *item), 1] - self._sums[(cause, *item), -1]

        if measure.is_direct:
            return net("direct")
        years = net("survivors") + measure.share_of_last_year(death_as_event) * net("deaths")
        of_years = measure.per_year * years + measure.living_sign * net("living", measure.living)
        return of_years + measure.per_death * net("deaths") + net("dying", measure.dying)


def _together(baseline: World, diseases: Sequence[str], valuation: Valuation) -> Disease:
    """Diseases that are independent of all else, as one cause with the sum of their burdens."""
    columns = {MORTALITY: np.sum([baseline.courses[name].hazard for name in diseases], axis=0)}
    burdens = [baseline.counted_burden(name) for name in diseases] if valuation.living else []
    for quantity, column, _ in BACKGROUND.year_values:
        if values := [burden.living[quantity] for burden in burdens if quantity in burden.living]:
            columns[column] = np.sum(values, axis=0)
    for quantity in valuation.dying:
        values = [baseline.courses[name].hazard * baseline.death_values(name)[quantity] for name in diseases]
        columns[DEATH_VALUES[quantity]] = ratio(np.sum(values, axis=0), columns[MORTALITY])
    return Disease(BACKGROUND, columns)
