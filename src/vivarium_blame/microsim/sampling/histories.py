"""People's two lives, in the baseline and in a scenario, as far as their random numbers foretell them."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.continuous import SPANNING_SCORES, ContinuousRisk
from vivarium_blame.epidemiology.diseases import Columns
from vivarium_blame.epidemiology.effects import History
from vivarium_blame.epidemiology.numerics import rate_to_probability, ratio
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.classical import baseline_table
from vivarium_blame.memo import Memo
from vivarium_blame.microsim.individual_rates import IndividualRates
from vivarium_blame.microsim.randomness import RandomNumbers
from vivarium_blame.microsim.sampling.disease_pair import CASE, DEATH, Chances, DiseasePair
from vivarium_blame.microsim.sampling.exposure_pair import ExposurePair
from vivarium_blame.microsim.sampling.tilted_rank import TiltedRank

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
        self, rates: IndividualRates, scenario: World, row: np.ndarray, numbers: RandomNumbers, stretch: float
    ) -> None:
        self.rates, self.arms = rates, (rates.baseline, scenario)
        self.row, self.numbers, self.stretch = row, numbers, stretch
        self.importance, self._memo = importance_by_year(scenario), Memo()
        self.exposures = {
            name: ExposurePair(name, row, numbers, before, after, self.importance, stretch)
            for name, after in scenario.sources.items()
            if isinstance(after, CategoricalRisk)
            and isinstance(before := rates.baseline.sources[name], CategoricalRisk)
        }

    def chain(self, event: Event) -> ExposurePair | TiltedRank | DiseasePair:
        """The chain that ends in the event. Steer its sources first, since its chances follow from them."""
        if event.name in self.exposures:
            return self.exposures[event.name]
        if event.name in self.arms[0].risks:
            return TiltedRank(event.name, self.row, self.numbers, self._change_by_rank(event.name))
        return self._disease_pair(event)

    def of_people(self, people: np.ndarray) -> tuple[History, History]:
        """Each twin's history."""

        def value(twin: int, name: str, year: int) -> np.ndarray:
            if exposure := self.exposures.get(name):
                return (exposure.states[twin, year] if year >= 0 else exposure.initial).take(people)
            if isinstance(risk := self.arms[0].sources[name], ContinuousRisk):
                return self._continuous_exposures(name, risk)[year].take(people).astype(float)
            return self._cases(name)[twin, max(year, 0)].take(people)

        return partial(value, 0), partial(value, 1)

    def _continuous_exposures(self, name: str, risk: ContinuousRisk) -> list[np.ndarray]:
        """Everyone's exposure in the baseline, by year. Ask only once that risk is steered."""

        def by_year() -> list[np.ndarray]:
            scores, years = self.numbers.normal(name, "rank"), range(len(self.importance))
            # Single precision halves the memory, and moves a band by far less than it is stretched.
            return [risk.baseline_exposure((year, self.row), scores).astype(np.float32) for year in years]

        return self._memo.get(name, by_year)

    def _cases(self, disease: str) -> np.ndarray:
        """Who would be a case if they lived, by [twin, each year's start and the last one's end, person]."""
        return self._memo.get(disease, lambda: self._disease_pair(Event(disease)).cases())

    @cached_property
    def _profiles(self) -> np.ndarray:
        """Everyone's profile in ``IndividualRates``, by [twin, year, person]."""
        row = np.broadcast_to(self.row.astype(np.int32), (2, len(self.importance), len(self.row)))
        return self.rates.profile(row, (exposure.states for exposure in self.exposures.values()))

    def _change_by_rank(self, name: str) -> np.ndarray:
        """By [row, equal span of ranks]: how far the scenario moves a continuous risk's relative risks."""
        before, after = (arm.sources[name] for arm in self.arms)
        assert isinstance(before, ContinuousRisk) and isinstance(after, ContinuousRisk)
        effects, change = (
            self.arms[0].effects_from(name),
            np.zeros((len(SPANNING_SCORES), len(before.rows.sex))),
        )
        for effect, means in zip(effects, before.mean_relative_risks(effects), strict=True):
            for year, weights in enumerate(ratio(self.importance, means)):
                old, new = (
                    it.at_scores(effect, (year, slice(None)), SPANNING_SCORES) for it in (before, after)
                )
                change += np.abs(new - old) * weights
        return (change[1:] + change[:-1]).T

    def _disease_pair(self, event: Event) -> DiseasePair:
        rates, cause, present, memo = self.rates, event.name, self.arms[0].rows.present, Memo()
        other = 1 if event.kind == "differ" else 0

        def of_twin(
            twin: int, year: int, people: np.ndarray, history: History, spared: Event | None
        ) -> Chances:
            profile, world = self._profiles[twin, year].take(people), self.arms[twin]
            if cause in rates.personal:
                yearly = rates.of_people(world, cause, year, profile, history)
                table = chance_table(rates, cause, yearly, present[year].take(self.row.take(people)), spared)
                return Chances(table, np.arange(len(people)))

            def by_profile() -> np.ndarray:
                yearly = rates.of_profiles(world, cause, year)
                return chance_table(
                    rates, cause, yearly, present[year].repeat(rates.profiles_per_row), spared
                )

            return Chances(memo.get((twin, year, spared), by_profile), profile)

        def chances(year: int, people: np.ndarray) -> tuple[Chances, Chances]:
            histories = self.of_people(people)
            before = of_twin(0, year, people, histories[0], None)
            if other and cause not in self.arms[1].reached:
                return before, before
            return before, of_twin(other, year, people, histories[other], event)

        def prevalence(people: np.ndarray) -> np.ndarray:
            return 1 - rates.starting_shares(cause, self.row.take(people), self.of_people(people)[0])[0]

        return disease_pair(rates, event, self.row, self.numbers, prevalence, chances, self.stretch)


def chance_table(
    rates: IndividualRates, cause: str, yearly: Columns, present: np.ndarray, spared: Event | None
) -> np.ndarray:
    """A cause's ``Chances.table``. A twin who is ``spared`` an event differs from one whom it befalls."""
    step = rates.step(cause, yearly)
    draws, moves = [rate_to_probability(step.hazard * present)], step.moves
    table = np.array(draws if len(moves) == 1 else [*draws, np.where(present, moves[:, 1], [[0], [1]])])
    if spared and spared.kind != "differ":
        table[CASE if spared.kind == "case" else DEATH] = 0
    return table


def disease_pair(
    rates: IndividualRates,
    event: Event,
    row: np.ndarray,
    numbers: RandomNumbers,
    prevalence: Callable[[np.ndarray], np.ndarray],
    chances: Callable[[int, np.ndarray], tuple[Chances, Chances]],
    stretch: float,
) -> DiseasePair:
    """The chain that ends in an event of a cause. ``prevalence`` gives the chances of starting as a case."""
    base = rates.baseline
    importance = np.array([importance_by_year(base)] * 2)
    if (case_fatality := base.causes[event.name].columns.get("case_fatality")) is not None:
        # Being a case matters most if it is likely to kill before the run ends.
        hazard = case_fatality * base.rows.present
        fatal = rate_to_probability(hazard[::-1].cumsum(0)[::-1] - hazard / 2)
        importance[CASE] *= np.sqrt(NOT_FATAL + (1 - NOT_FATAL) * fatal)

    def of_twins(people: np.ndarray) -> np.ndarray:
        return prevalence(people) * np.array([[True], [event.kind != "case"]])

    return DiseasePair(event.name, row, numbers, of_twins, chances, rates.times, importance, stretch)


def importance_by_year(world: World) -> np.ndarray:
    """Roughly the root mean square effect of two lives parting in a year, by [year, row].

    Years of life depend on the share of the run that is left to live, and deaths on surviving to its end.
    """
    table = baseline_table(world)
    left = table.person_years[::-1].cumsum(0)[::-1] / len(table.present) + table.survivors[-1]
    return np.sqrt(ratio(left, table.people)) * table.present
