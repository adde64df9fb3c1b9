"""People's two lives, in the baseline and in a scenario, as far as their random numbers foretell them."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np

from vivarium_blame.lifetable.calibration import Key
from vivarium_blame.lifetable.numerics import rate_to_probability, ratio
from vivarium_blame.microsim.disease_pair import CASE, DEATH, Chances, DiseasePair
from vivarium_blame.microsim.exposure_pair import ExposurePair
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.model.calendar import start_of_step
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.rates import Rates


class Event(NamedTuple):
    """Something that may befall a person through a risk or a cause.

    Their two histories of it ``differ``; or, in the baseline, they are at some time a ``case``, or ``die``.
    """

    name: str
    kind: Literal["differ", "case", "die"] = "differ"


class Histories:
    """Some people in the baseline and in a scenario, whose changes count ``stretch`` times over."""

    def __init__(
        self,
        rates: IndividualRates,
        scenario: Rates,
        cohort: np.ndarray,
        numbers: RandomNumbers,
        stretch: float = 1.0,
    ) -> None:
        self.rates, self.model, self.arms = rates, rates.model, (rates.model.baseline, scenario)
        self.cohort, self.numbers, self.stretch = cohort, numbers, stretch
        self.importance = importance_by_year(rates)
        self.exposures = {
            risk: ExposurePair(
                risk,
                cohort,
                numbers,
                self.model.baseline.exposures[risk],
                scenario.exposures[risk],
                present=self.model.cohorts.present,
                importance=self.importance,
                stretch=stretch,
            )
            for risk in rates.risks
        }

    def chain(self, event: Event) -> ExposurePair | DiseasePair:
        """The chain that ends in the event. Steer exposures first, since causes' chances follow from them."""
        if event.name in self.exposures:
            return self.exposures[event.name]
        table = lru_cache(maxsize=None)(partial(self._table, event))

        def chances(year: int, people: np.ndarray) -> tuple[Chances, Chances]:
            before, after = (
                Chances(table(twin, year), self._groups[twin, year].take(people)) for twin in (0, 1)
            )
            return before, after if event.kind == "differ" else after._replace(column=before.column)

        return disease_pair(self.rates, event, self.cohort, self.numbers, chances, self.stretch)

    def relative_risk(self, twin: int, key: Key, people: np.ndarray) -> np.ndarray:
        """One twin's rate over their cohort's input rate, by [year, person]."""
        cohort, years = self.cohort[people], np.arange(len(self.importance))[:, None]
        relative = 1 / self.rates.means[key].take(cohort, axis=1)
        for risk, exposure in self.exposures.items():
            if key in (effects := self.model.source.relative_risks[risk]):
                relative *= effects[key][years, cohort, exposure.states[twin].take(people, axis=1)]
        return relative

    @cached_property
    def _groups(self) -> np.ndarray:
        """Everyone's place in ``IndividualRates``, by [twin, year, person]."""
        groups = np.broadcast_to(self.cohort.astype(np.int32), (2, len(self.importance), len(self.cohort)))
        for exposure, states in zip(self.exposures.values(), self.rates.exposure_shape, strict=True):
            groups = groups * states + exposure.states
        return groups

    def _table(self, event: Event, twin: int, year: int) -> np.ndarray:
        own = self.rates.of_cause(self.arms[twin if event.kind == "differ" else 0], event.name, year)
        present = self.model.cohorts.present[year].repeat(self.rates.exposure_states)
        return chance_table(self.rates, own, present, event if twin else None)


def chance_table(
    rates: IndividualRates, yearly: dict[str, np.ndarray], present: np.ndarray, spared: Event | None
) -> np.ndarray:
    """A cause's ``Chances.table``. A twin who is ``spared`` an event differs from one whom it befalls."""
    if "mortality" in yearly:
        table = rate_to_probability(yearly["mortality"] * present / rates.steps_per_year)[None, None]
    else:
        step = rates.step(yearly)
        table = np.array(
            [rate_to_probability(step.hazard * present), np.where(present, step.case, [[0], [1]])]
        )
    if spared and spared.kind != "differ":
        table[CASE if spared.kind == "case" else DEATH] = 0
    return table


def disease_pair(
    rates: IndividualRates,
    event: Event,
    cohort: np.ndarray,
    numbers: RandomNumbers,
    chances: Callable[[int, np.ndarray], tuple[Chances, Chances]],
    stretch: float,
) -> DiseasePair:
    model, per_year = rates.model, rates.steps_per_year
    prevalence = np.zeros((2, len(model.population)))
    if event.name in model.tables.diseases:
        at_entry = model.cohorts.at_entry(model.baseline.mean[event.name]["prevalence"])
        prevalence[: 1 if event.kind == "case" else 2] = at_entry
    steps = [[start_of_step(y, step, per_year) for step in range(per_year)] for y in model.cohorts.years]
    importance = importance_by_year(rates)
    return DiseasePair(event.name, cohort, numbers, prevalence, chances, steps, importance, stretch)


def importance_by_year(rates: IndividualRates) -> np.ndarray:
    """Roughly the root mean square effect of two lives parting in a year, by [year, cohort].

    Years of life depend on the share of the run that is left to live, and deaths on surviving to its end.
    """
    table = rates.model.engine.life_table
    left = table.person_years[::-1].cumsum(0)[::-1] / len(table.present) + table.survivors[-1]
    return np.sqrt(ratio(left, table.population)) * table.present
