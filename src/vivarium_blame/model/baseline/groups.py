"""What the model of one group needs to know of the others: how many people they have."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.io.names import snake_case
from vivarium_blame.model.baseline.cohorts import Cohorts


@dataclass(frozen=True)
class Census:
    """The people of every group. Tables without groups count as one.

    Attributes
    ----------
    cohorts
        Those in which any group has people.
    people
        By group and then cohort, in real people at the cohort's entry.
    """

    cohorts: Cohorts
    people: dict[str, np.ndarray]

    @classmethod
    def of(cls, tables: Tables, cohorts: Cohorts, real_population: float | None) -> "Census":
        people = {group.name: cohorts.sizes(group) for group in tables.by_group}
        if real_population:
            at_start = np.sum(list(people.values()), axis=0)[cohorts.entry == 0].sum()
            people = {name: sizes * (real_population / at_start) for name, sizes in people.items()}
        return cls(cohorts, people)

    def total(self, groups: Iterable[str] = ()) -> np.ndarray:
        """By cohort: the people of these groups, or by default of all."""
        return np.sum([self.people[name] for name in groups or self.people], axis=0)

    @cached_property
    def standard(self) -> np.ndarray:
        """The standard population by cohort: everyone at the start, of the ages that every group has."""
        return self.total() * np.all(list(self.people.values()), axis=0) * (self.cohorts.entry == 0)


def find_group(name: str, groups: Iterable[str], key: str) -> str:
    """A group's name as the tables have it."""
    if not (groups := list(groups)):
        raise BlameError(f"{key} is '{name}', but the inputs have no groups. Give them a column 'group'.")
    if snake_case(name) not in groups:
        raise BlameError(f"{key}: the inputs have no group '{name}'. {suggest(snake_case(name), groups)}")
    return snake_case(name)
