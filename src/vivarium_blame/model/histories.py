"""People's two lives, in the baseline and in a scenario, as far as their random numbers foretell them."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.numerics import rate_to_probability, ratio
from vivarium_blame.lifetable.calibration import Key
from vivarium_blame.microsim.disease_pair import CASE, DEATH, Chances, DiseasePair
from vivarium_blame.microsim.exposure_pair import ExposurePair
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.microsim.tilted_rank import TiltedRank
from vivarium_blame.model.configuration.calendar import start_of_step
from vivarium_blame.model.individual_rates import IndividualRates
from vivarium_blame.model.personal import History
from vivarium_blame.model.rates import Rates

NOT_FATAL = 0.1
"""What a case that does not kill counts for in steering, through its disability and costs."""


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
        self._cases: dict[str, np.ndarray] = {}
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

    def chain(self, event: Event) -> ExposurePair | TiltedRank | DiseasePair:
        """The chain that ends in the event. Steer its sources first, since its chances follow from them."""
        if event.name in self.exposures:
            return self.exposures[event.name]
        if event.name in self.model.tables.continuous_risks:
            weights = self.rates.personal.change_by_rank(event.name, self.arms[1], self.importance)
            return TiltedRank(event.name, self.cohort, self.numbers, weights)
        return self._disease_pair(event)

    def cases(self, disease: str) -> np.ndarray:
        """Who would be a case if they lived, by [twin, each year's start and the last one's end, person]."""
        if disease not in self._cases:
            is_reached = self.arms[1].mean[disease] is not self.arms[0].mean[disease]
            self._cases[disease] = self._disease_pair(Event(disease), is_reached=is_reached).cases()
        return self._cases[disease]

    def of_people(self, people: np.ndarray) -> tuple[History, History]:
        """Each twin's history."""

        @cache
        def unchanged(risk: str, year: int) -> np.ndarray:
            rank = self.numbers.uniform(risk, "rank", people=people)
            return self.arms[0].continuous[risk].unchanged(year, self.cohort.take(people), rank)

        def value(twin: int, source: str, year: int) -> np.ndarray:
            if exposure := self.exposures.get(source):
                return (exposure.states[twin, year] if year >= 0 else exposure.initial).take(people)
            if source in self.model.tables.diseases:
                return self.cases(source)[twin, year].take(people)
            return unchanged(source, year)

        return partial(value, 0), partial(value, 1)

    def relative_risk(self, twin: int, key: Key, people: np.ndarray) -> np.ndarray:
        """One twin's rate over their cohort's input rate, by [year, person]."""
        cohort, years = self.cohort[people], np.arange(len(self.importance))[:, None]
        relative, history = 1 / self.rates.means[key].take(cohort, axis=1), self.of_people(people)[twin]
        for risk, exposure in self.exposures.items():
            if key in (effects := self.rates.joint.axes[risk].relative_risks):
                relative *= effects[key][years, cohort, exposure.states[twin].take(people, axis=1)]
        for year, row in enumerate(relative):
            row *= self.rates.personal.relative_risk(self.arms[twin], key, year, cohort, history)
        return relative

    @cached_property
    def _groups(self) -> np.ndarray:
        """Everyone's place in ``IndividualRates``, by [twin, year, person]."""
        groups = np.broadcast_to(self.cohort.astype(np.int32), (2, len(self.importance), len(self.cohort)))
        for exposure, states in zip(self.exposures.values(), self.rates.exposure_shape, strict=True):
            groups = groups * states + exposure.states
        return groups

    def _disease_pair(self, event: Event, *, is_reached: bool = True) -> DiseasePair:
        rates, cause, present = self.rates, event.name, self.model.cohorts.present
        other = 1 if event.kind == "differ" else 0

        @cache
        def by_group(twin: int, year: int, spared: Event | None) -> np.ndarray:
            yearly = rates.of_cause(self.arms[twin], cause, year)
            return chance_table(rates, yearly, present[year].repeat(rates.exposure_states), spared)

        def of_twin(
            twin: int, year: int, people: np.ndarray, history: History, spared: Event | None
        ) -> Chances:
            group = self._groups[twin, year].take(people)
            if cause not in rates.personal.causes:
                return Chances(by_group(twin, year, spared), group)
            yearly = rates.of_people(self.arms[twin], cause, year, group, history)
            table = chance_table(rates, yearly, present[year].take(self.cohort.take(people)), spared)
            return Chances(table, np.arange(len(people)))

        def chances(year: int, people: np.ndarray) -> tuple[Chances, Chances]:
            histories = self.of_people(people)
            before = of_twin(0, year, people, histories[0], None)
            return before, of_twin(other, year, people, histories[other], event) if is_reached else before

        return disease_pair(rates, event, self.cohort, self.numbers, chances, self.stretch)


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
    prevalence, importance = np.zeros((2, len(model.population))), np.array([importance_by_year(rates)] * 2)
    if event.name in model.tables.diseases:
        at_entry = model.cohorts.at_entry(model.baseline.mean[event.name]["prevalence"])
        prevalence[: 1 if event.kind == "case" else 2] = at_entry
        # Being a case matters most if it is likely to kill before the run ends.
        hazard = model.baseline.mean[event.name]["case_fatality"] * model.cohorts.present
        fatal = rate_to_probability(hazard[::-1].cumsum(0)[::-1] - hazard / 2)
        importance[CASE] *= np.sqrt(NOT_FATAL + (1 - NOT_FATAL) * fatal)
    steps = [[start_of_step(y, step, per_year) for step in range(per_year)] for y in model.cohorts.years]
    return DiseasePair(event.name, cohort, numbers, prevalence, chances, steps, importance, stretch)


def importance_by_year(rates: IndividualRates) -> np.ndarray:
    """Roughly the root mean square effect of two lives parting in a year, by [year, cohort].

    Years of life depend on the share of the run that is left to live, and deaths on surviving to its end.
    """
    table = rates.model.engine.life_table
    left = table.person_years[::-1].cumsum(0)[::-1] / len(table.present) + table.survivors[-1]
    return np.sqrt(ratio(left, table.population)) * table.present
