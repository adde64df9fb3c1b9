"""The classical life table: a row has its mean rates, and each cause shifts those of all causes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from vivarium_blame.epidemiology.courses import Burden
from vivarium_blame.epidemiology.diseases import MORTALITY, OTHER_CAUSES
from vivarium_blame.epidemiology.measures import Measure, Valuation, Values
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.all_causes import LifeTable
from vivarium_blame.lifetable.attribution import Attribution, Method, attribute, attribute_singly
from vivarium_blame.lifetable.solution import Solution


@dataclass(frozen=True)
class Shifts:
    """What a scenario changes through each of some ``causes``. Arrays are by [cause, year, row].

    Attributes
    ----------
    mortality, living
        What it adds to mortality, and by quantity to the value of a year.
    premiums
        By quantity: how much more than the mean a death of each cause is worth in the baseline.
    repricing
        By quantity: what it adds to the value of a death of each cause, times that cause's mortality.
    is_counted
        Whether years are valued as a count of people would find them, and not by Wilson's approximations.
    """

    causes: list[str]
    mortality: np.ndarray
    living: Values
    premiums: Values = field(default_factory=dict)
    repricing: Values = field(default_factory=dict)
    is_counted: bool = False

    @classmethod
    def of(cls, world: World, measures: Sequence[Measure], *, is_counted: bool = False) -> "Shifts":
        """The shifts of the diseases that a scenario reaches, and then of other causes."""

        def burden(arm: World, name: str) -> Burden:
            own = arm.counted_burden(name) if is_counted else arm.courses[name].burden
            return own._replace(dying=arm.death_values(name))

        diseases, mean = [name for name in world.reached if name != OTHER_CAUSES], world.baseline.total_burden
        pairs = [
            *((burden(world.baseline, it), burden(world, it)) for it in diseases),
            _of_other_causes(world),
        ]
        valuation, shape = Valuation.of(measures, False), (len(pairs), *world.rows.present.shape)
        mortality = np.array([new.mortality - old.mortality for old, new in pairs])
        living, premiums = ({name: np.zeros(shape) for name in names} for names in valuation)
        repricing: dict[str, np.ndarray] = defaultdict(partial(np.zeros, shape))
        for cause, (old, new) in enumerate(pairs):
            for name in living.keys() & old.living.keys():
                np.subtract(new.living[name], old.living[name], out=living[name][cause])
            for name in premiums:
                np.subtract(old.dying[name], mean.dying[name], out=premiums[name][cause])
                if new.dying[name] is not old.dying[name]:
                    repricing[name][cause] = new.mortality * (new.dying[name] - old.dying[name])
        return cls([*diseases, OTHER_CAUSES], mortality, living, premiums, dict(repricing), is_counted)

    @property
    def is_of_one_cause(self) -> bool:
        """Whether at most one cause has any shift, so that there is nothing for it to interact with."""
        others = [it[-1] for it in (self.mortality, *self.living.values(), *self.repricing.values())]
        return len(self.causes) - 1 + any(shift.any() for shift in others) <= 1


@dataclass(frozen=True)
class ClassicalTable:
    """A baseline's life table, against which scenarios' shifts are solved.

    Attributes
    ----------
    burden
        That of all causes together in the baseline.
    death_as_event
        Whether those who die accrue half a year of money, besides the value of their death.
    """

    baseline: LifeTable
    burden: Burden
    measures: Sequence[Measure]
    method: Method = "stable"
    death_as_event: bool = False

    def solve(self, shifts: Shifts) -> Solution:
        return self._valued(attribute(self.baseline, shifts.mortality, self.method), shifts)

    def solve_singly(self, shifts: Shifts) -> np.ndarray:
        """The blame by [measure, cause, year, row] that each cause would get if only it were changed."""

        def alone(values: Values) -> Mapping[str, np.ndarray]:
            return {name: by_cause[None] for name, by_cause in values.items()}

        singly = replace(
            shifts,
            living=alone(shifts.living),
            premiums=alone(shifts.premiums),
            repricing=alone(shifts.repricing),
        )
        change = attribute_singly(self.baseline, shifts.mortality)
        return np.array([self._blame(measure, change, singly)[0] for measure in self.measures])

    def _valued(self, change: Attribution, shifts: Shifts) -> Solution:
        blame = np.array([self._blame(measure, change, shifts) for measure in self.measures])
        before = np.array([self._worth(it, self.baseline) * (not it.is_direct) for it in self.measures])
        return Solution(shifts.causes, blame, np.array([before, before + blame.sum(1)]))

    def _blame(self, measure: Measure, change: Attribution, shifts: Shifts) -> np.ndarray:
        """Section 5 of Wilson (2024), which serves for any measure.

        A cause gets its survivors and deaths at the baseline's mean worth, what it adds to everyone's years,
        and what its own deaths are worth beyond the mean.
        """
        if measure.is_direct:
            return change.direct_deaths
        scenario, blame = change.scenario, self._worth(measure, change)
        if measure.living:
            blame += self._lived(measure, scenario) * measure.added_to_year(shifts.living)
        if measure.dying:
            at_risk = ratio(scenario.deaths, scenario.mortality)
            # A count also reprices those who are spared one death and meet another in the same year.
            own_deaths = shifts.mortality * at_risk if shifts.is_counted else change.direct_deaths
            blame += own_deaths * shifts.premiums[measure.dying]
            if measure.dying in shifts.repricing:
                blame += at_risk * shifts.repricing[measure.dying]
        return blame

    def _worth(self, measure: Measure, people: LifeTable | Attribution) -> np.ndarray:
        """What some survivors and deaths are worth at the baseline's mean values."""
        of_year = measure.of_year(self.burden.living)
        last_year = measure.share_of_last_year(self.death_as_event) * of_year
        of_death = measure.of_death(self.burden.dying) + last_year
        return people.survivors * of_year + people.deaths * of_death

    def _lived(self, measure: Measure, table: LifeTable) -> np.ndarray:
        return table.survivors + measure.share_of_last_year(self.death_as_event) * table.deaths


def baseline_table(world: World) -> LifeTable:
    """The all-cause life table of a world's baseline."""
    return LifeTable.of(world.people, world.rows.present, world.baseline.all_causes.columns[MORTALITY])


def _of_other_causes(world: World) -> tuple[Burden, Burden]:
    """Two burdens, before and after, whose difference is blamed on other causes.

    A change to all causes moves deaths of the mean value, and an effect moves those of other causes' own.
    """
    before, after = world.baseline.total_burden, world.total_burden
    if not world.risk_shift.any():
        return before, after
    share = ratio(world.risk_shift, world.risk_shift + world.all_cause_shift)
    own = world.baseline.other_causes.death_values
    dying = {quantity: mean + share * (own[quantity] - mean) for quantity, mean in before.dying.items()}
    return before._replace(dying=dying), Burden(after.mortality + world.risk_shift, after.living, dying)
