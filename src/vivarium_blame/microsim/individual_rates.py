"""A world's rates and values as simulants meet them, each with their own exposures and diseases."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES, Columns, Disease
from vivarium_blame.epidemiology.effects import Effect, History
from vivarium_blame.epidemiology.measures import Valuation
from vivarium_blame.epidemiology.steps import Step
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.stratified.calibration import Calibration, calibrate, is_on_onset
from vivarium_blame.lifetable.stratified.ranks import Members
from vivarium_blame.memo import Memo

RANKS = 6
"""The ranks of each continuous risk on which the calibration rests."""


class IndividualRates:
    """The rates of simulants, in a ``world`` and in any other of the same baseline.

    Simulants of one row who are in the same state of each categorical risk share a *profile*, and most rates
    are worked out once for each. Other effects are *personal*: those of a continuous risk, of another disease
    or of past categories.

    Parameters
    ----------
    times
        By year, the times at which its steps start. They name the random numbers of those steps.
    cases_by_risk
        Whether the odds of starting as a case go with a person's relative risk.

    Attributes
    ----------
    risks, categories
        The categorical risks that profiles differ in, and the number of states of each.
    personal
        By cause, its personal effects.
    """

    def __init__(
        self, world: World, times: Sequence[Sequence[object]], *, cases_by_risk: bool = False
    ) -> None:
        self.world, self.baseline, self.times = world, world.baseline, times
        self.causes = sorted(world.causes)
        sources = world.sources.items()
        categorical = {name: source for name, source in sources if isinstance(source, CategoricalRisk)}
        self.risks = list(categorical)
        self.categories = tuple(len(risk.successor) for risk in categorical.values())
        self.personal: dict[str, list[Effect]] = {}
        self._by_category: dict[str, list[Effect]] = defaultdict(list)
        for effect in world.effects:
            listed = self._by_category if world.is_by_category(effect) else self.personal
            listed.setdefault(effect.cause, []).append(effect)
        self._cases_by_risk, self._memo = cases_by_risk, Memo()

    @property
    def steps_per_year(self) -> int:
        return len(self.times[0])

    @property
    def profiles_per_row(self) -> int:
        return math.prod(self.categories)

    @cached_property
    def members(self) -> Members:
        """The ranks of continuous exposure on which the calibration rests."""
        return Members.of(self.baseline, RANKS)

    @cached_property
    def calibration(self) -> Calibration:
        """What keeps the baseline at its input rates. It is found when it is first needed."""
        return calibrate(self.baseline, self.members, Valuation({}, []), cases_by_risk=self._cases_by_risk)

    def cause(self, world: World, name: str) -> Disease:
        """A cause in a world, for someone whose relative risks are all 1."""
        if not world.effects:
            return world.causes[name]
        return self._memo.get(world, lambda: self.calibration.causes(world))[name]

    def profile(self, row: np.ndarray, states: Iterable[np.ndarray]) -> np.ndarray:
        """People's profiles, from their rows and their states of each of ``risks``."""
        for count, state in zip(self.categories, states, strict=True):
            row = row * count + state
        return row

    def of_profiles(self, world: World, cause: str, year: int) -> dict[str, np.ndarray]:
        """A cause's yearly rates by column and then profile, before personal effects."""
        rates = self.cause(world, cause).rates
        return {column: self._by_category_of(cause, column, rates[column], year).ravel() for column in rates}

    def of_people(
        self, world: World, cause: str, year: int, profile: np.ndarray, history: History
    ) -> dict[str, np.ndarray]:
        """A cause's yearly rates by column and then person, with their personal effects."""
        rates = {column: it.take(profile) for column, it in self.of_profiles(world, cause, year).items()}
        cells, kind = (year, profile // self.profiles_per_row), world.causes[cause].kind
        for effect in self.personal.get(cause, ()):
            risk = world.sources[effect.source].relative_risk(effect, cells, history)
            rates[kind.columns_of(effect.rate)[0]] *= risk
        return rates

    def step(self, cause: str, rates: Columns) -> Step:
        """One step of a cause that has these yearly rates."""
        return self.world.causes[cause].kind.step(rates, self.steps_per_year)

    def starting_shares(self, cause: str, row: np.ndarray, history: History) -> np.ndarray:
        """By [state, person]: the chances that people of these rows enter in each state of a disease."""
        base, entry = self.baseline, self.baseline.rows.entry
        shares = base.causes[cause].starting_shares(entry, np.arange(len(entry))).take(row, axis=1)
        effects = [it for it in base.effects if it.cause == cause and is_on_onset(base, it.key)]
        if not (self._cases_by_risk and effects):
            return shares
        risk = np.ones(len(row))
        for year in np.unique(entry.take(row)).tolist():
            people = np.flatnonzero(entry.take(row) == year)
            sex_and_age = base.rows.sex_and_age[year, row[people]]
            for effect in effects:
                source = base.sources[effect.source]
                values = history(effect.source, year if isinstance(source, ContinuousRisk) else -1)
                risk[people] *= effect.response.relative_risk(sex_and_age, values[people])
        return self.calibration.starting_shares(cause, shares, row, risk)

    def widths(self, year: int) -> np.ndarray:
        """By [cause, row]: the baseline's highest yearly hazard over all states and exposures."""
        base, widths = self.baseline, []
        for cause in self.causes:
            by_profile = self.of_profiles(base, cause, year)
            rates = {column: it.reshape(-1, self.profiles_per_row).T for column, it in by_profile.items()}
            for effect in self.personal.get(cause, ()):
                column = base.causes[cause].kind.columns_of(effect.rate)[0]
                highest = base.sources[effect.source].highest_relative_risk(effect, year)
                rates[column] = rates[column] * highest
            widths.append(self.step(cause, rates).hazard.max((0, 1)) * self.steps_per_year)
        return np.array(widths)

    def year_values(self, quantities: Iterable[str]) -> dict[str, dict[str, np.ndarray]]:
        """What a year is worth in a ledger: by quantity, then by cause, then by [year, row, ledger state].

        A ledger state is the pair of states in which a year begins and ends. For a cause that is valued by
        category, it is the place of a profile within its row.
        """
        world, values = self.world, {quantity: dict[str, np.ndarray]() for quantity in quantities}
        for cause in (OTHER_CAUSES, *world.diseases):
            if is_by_category := world.is_valued_by_category(cause):
                disease = self.cause(world, cause)
            else:
                disease = world.pooled.causes[cause] if cause != OTHER_CAUSES else world.other_causes
            for quantity, column, weights in (it for it in disease.year_values if it.quantity in values):
                value = disease.columns[column]
                if is_by_category:
                    years = range(len(value))
                    value = np.array([self._by_category_of(cause, column, value, year) for year in years])
                else:
                    value = value[..., None] * np.ravel(weights)
                values[quantity][cause] = values[quantity].get(cause, 0) + value
        return values

    def death_values(self, quantities: Iterable[str], causes: Sequence[str]) -> dict[str, np.ndarray]:
        """The values of deaths, by quantity and [cause, year, row]. An outside cause has other causes'."""
        own = [self.world.death_values(it if it in self.causes else OTHER_CAUSES) for it in causes]
        return {quantity: np.array([values[quantity] for values in own]) for quantity in quantities}

    def _by_category_of(self, cause: str, column: str, values: np.ndarray, year: int) -> np.ndarray:
        """A column's values in one year by [row, profile within it], with the effects of categories."""
        kind, sex_and_age = self.world.causes[cause].kind, self.world.rows.sex_and_age[year]
        found = values[year].reshape(-1, *[1] * len(self.risks))
        for effect in (it for it in self._by_category[cause] if column in kind.columns_of(it.rate)):
            shape = [-1 if risk == effect.source else 1 for risk in self.risks]
            found = found * effect.response.values[sex_and_age].reshape(len(found), *shape)
        return np.broadcast_to(found, (len(found), *self.categories)).reshape(len(found), -1)
