"""Replaying a ledger: what some of its people accrue, by [period, person]."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.blame.paired.variance import sum_within
from vivarium_blame.epidemiology.measures import DISABILITY, MEASURES, Measure
from vivarium_blame.memo import Memo
from vivarium_blame.microsim.slots import ALIVE

CELLS_AT_ONCE = 400_000


class Lives:
    """The lives of ``people``, who are distinct rows of the ledger. Arrays are by [period, person]."""

    def __init__(self, ledger: Ledger, people: np.ndarray) -> None:
        self.ledger = ledger
        self.people = people
        self.rows = ledger.people[people]
        self.cohort = self.rows["cohort"].astype(np.intp)
        self.period = np.arange(len(ledger.durations))[:, None]
        self.measures = [MEASURES[name] for name in ledger.measures]
        self._spells = Memo()

    def __getitem__(self, which: np.ndarray) -> "Lives":
        return Lives(self.ledger, self.people[which])

    @cached_property
    def deaths(self) -> np.ndarray:
        return self.period == np.where(self.rows["cause"] == ALIVE, -1, self.rows["last"])

    @cached_property
    def present(self) -> np.ndarray:
        return (self.period >= self.rows["first"]) & (self.period <= self.rows["last"])

    @cached_property
    def person_years(self) -> np.ndarray:
        """Years lived. Those who die live half of their last period, or of their own last step."""
        durations, steps = self.ledger.durations[:, None], self.ledger.own_steps
        if not steps:
            return (self.present - self.deaths / 2) * durations
        ends, last = durations.cumsum(0), self.rows["last"]
        leaving = ends[last, 0] - self.at(steps.lengths, last) / 2 * (self.rows["cause"] != ALIVE)
        return (durations - np.clip(ends - leaving, 0, durations)) * self.present

    @property
    def last_lived(self) -> np.ndarray:
        """By person: the last period with any of their time. An own step may run on for some more."""
        if not self.ledger.own_steps:
            return self.rows["last"]
        return np.where(self.person_years > 0, self.period, 0).max(0)

    def valued_years(self, measure: Measure) -> np.ndarray:
        """The time that has a living worth in a measure. It may leave out the period of a death."""
        counts_last = measure.share_of_last_year(self.ledger.death_as_event)
        return self.person_years if counts_last else self.person_years * ~self.deaths

    def worth_of_year(self, measure: Measure) -> np.ndarray | float:
        """What a year of these lives is worth in a measure."""
        return measure.of_year({measure.living: self.living(measure.living)} if measure.living else {})

    def living(self, quantity: str) -> np.ndarray:
        """The living value of all causes together. Stock disability weights multiply, and all else adds."""
        if quantity != DISABILITY or not self.ledger.weights:
            return self.summed(quantity)
        ability = 1 - self.summed(quantity)
        for cause in self.ledger.weights:
            ability *= 1 - self.weight(cause)
        return 1 - ability

    def value(self, quantity: str, cause: str) -> np.ndarray:
        """The living value of one cause that comes from tables."""
        table = self.ledger.values[quantity][cause]
        state = self.history(self.ledger.states[cause]) if cause in self.ledger.states else 0
        return table.take((self.period * table.shape[1] + self.cohort) * table.shape[2] + state)

    def weight(self, cause: str) -> np.ndarray:
        """The disability weight of one stock cause."""
        return self.history(self.ledger.weights[cause])

    def hazards(self) -> np.ndarray:
        """Hazards by [cause, period, person], in a model whose periods are its steps."""
        return np.array([self.history(changes) for changes in self._hazard_changes()], dtype=float)

    def hazards_in(self, step: np.ndarray) -> np.ndarray:
        """Hazards by [cause, person], in one step for each person."""
        return np.array([self.at(changes, step) for changes in self._hazard_changes()], dtype=float)

    def summed(self, quantity: str) -> np.ndarray:
        """The sum of the tables' causes' living values. Those who stay in state 0 cost no replay."""
        tables = self.ledger.values.get(quantity, {})
        if not tables:
            return np.zeros(self.deaths.shape)
        total = np.sum([table[..., 0] for table in tables.values()], axis=0).take(self.cohort, axis=1)
        for cause in sorted(tables.keys() & self.ledger.states.keys()):
            period, person, state = self._spells.get(cause, partial(self._out_of_state_0, cause))
            table, cohort = tables[cause], self.cohort.take(person)
            total[period, person] += table[period, cohort, state] - table[period, cohort, 0]
        return total

    def worth_of_death(self, measure: Measure) -> np.ndarray:
        """By person: what their death is worth in a measure, or 0 if they do not die."""
        cause, last = self.rows["cause"], self.rows["last"]
        table = self.ledger.death_values.get(measure.dying)
        values = {} if table is None else {measure.dying: table[cause, last, self.cohort]}
        return measure.of_death(values) * (cause != ALIVE)

    def accrued_in(self, measure: Measure) -> np.ndarray:
        """What these lives accrue in one measure."""
        accrued = np.zeros(self.deaths.shape)
        if measure.per_year or measure.living:
            accrued += self.valued_years(measure) * self.worth_of_year(measure)
        if measure.per_death or measure.dying:
            accrued += self.deaths * self.worth_of_death(measure)
        return accrued

    def accrued(self) -> np.ndarray:
        """What these lives accrue, by [measure, period, person]. A direct measure needs a twin, and is 0."""
        accrued = np.zeros((len(self.measures), *self.deaths.shape))
        for row, measure in enumerate(self.measures):
            if not measure.is_direct:
                accrued[row] = self.accrued_in(measure)
        return accrued

    def history(self, changes: np.ndarray) -> np.ndarray:
        """The value that some ``changes`` give each person in every period."""
        column, own = self._changes(changes)
        latest = np.zeros((len(self.period), len(self.people)), dtype=np.int32)
        latest[own["period"], column] = np.arange(1, len(own) + 1)
        for period in range(1, len(latest)):
            np.maximum(latest[period - 1], latest[period], out=latest[period])
        return np.append(own["value"].dtype.type(0), own["value"]).take(latest)

    def at(self, changes: np.ndarray, period: np.ndarray) -> np.ndarray:
        """By person: the value in one period of each."""
        column, own = self._changes(changes)
        latest = np.zeros(len(self.people), dtype=np.intp)
        np.maximum.at(latest, column, np.arange(1, len(own) + 1) * (own["period"] <= period[column]))
        return np.append(own["value"].dtype.type(0), own["value"]).take(latest)

    def signature(self, changes: np.ndarray) -> np.ndarray:
        """A number for each person that differs, to all intents, just when their changes do."""
        column, own = self._changes(changes)
        return np.bincount(
            column, np.sin(1 + own["period"] * 2**0.5 + own["value"] * 3**0.5), len(self.people)
        )

    @cached_property
    def real_people(self) -> np.ndarray:
        """By person: how many real people they stand for."""
        weight = self.ledger.sampling_weight
        return self.ledger.scale.take(self.cohort) * (1 if weight is None else weight.take(self.people))

    def by_cohort(self, values: np.ndarray) -> np.ndarray:
        """Sum the last axis, over the real people of each cohort."""
        return sum_within(self.cohort, len(self.ledger.scale), values, self.real_people)

    def _out_of_state_0(self, cause: str) -> tuple[np.ndarray, ...]:
        """The period, person and state of each person-period that is not in state 0."""
        person, own = self._changes(self.ledger.states[cause])
        is_last = np.diff(person, append=-1) != 0
        ends = np.where(is_last, len(self.period), np.roll(own["period"], -1))
        lengths = (ends - own["period"]) * (own["value"] != 0)
        period = np.arange(lengths.sum()) + (ends - lengths.cumsum()).repeat(lengths)
        return period, person.repeat(lengths), own["value"].repeat(lengths)

    def _hazard_changes(self) -> list[np.ndarray]:
        assert self.ledger.hazards
        return [self.ledger.hazards.changes[cause] for cause in self.ledger.causes]

    def _changes(self, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These people's changes, and the column of each."""
        if not len(self.people):
            return self.people, changes[:0]
        low, high = self.people.min(), self.people.max() + 1
        start, stop = (_first_from(changes, person) for person in (low, high))
        columns = np.full(high - low, -1)
        columns[self.people - low] = np.arange(len(self.people))
        column = columns[changes["person"][start:stop] - low]
        return column[column >= 0], changes[start:stop][column >= 0]


def blocks(count: int, ledger: Ledger) -> Iterator[slice]:
    """Slices of people few enough to replay together, so that memory does not grow with the population."""
    size = max(CELLS_AT_ONCE // len(ledger.durations), 500)
    return (slice(start, start + size) for start in range(0, count, size))


def totals(ledger: Ledger, on_block: Callable[[Lives, np.ndarray], None] | None = None) -> np.ndarray:
    """The run's own totals in real people, by [measure, year, cohort]. ``on_block`` sees each part of it."""
    everyone = np.arange(len(ledger.people))
    total = np.zeros((len(ledger.measures), len(ledger.durations), len(ledger.scale)))
    for block in blocks(len(everyone), ledger):
        lives = Lives(ledger, everyone[block])
        total += lives.by_cohort(accrued := lives.accrued())
        if on_block:
            on_block(lives, accrued)
    return ledger.calendar.T @ total


def _first_from(changes: np.ndarray, person: int) -> int:
    # NumPy's search would first copy the whole strided column.
    return bisect_left(changes["person"], person)
