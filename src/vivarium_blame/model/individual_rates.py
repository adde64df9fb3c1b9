"""A model's rates and values as simulants meet them: by cohort, joint state of exposure and year."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from vivarium_blame import limits
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES
from vivarium_blame.lifetable.burdens import CHRONIC_RATES, FATAL_AT_ONSET, Columns
from vivarium_blame.lifetable.calibration import Axis, Calibration, JointExposure, Key, calibrate
from vivarium_blame.lifetable.step import Step, exact_step
from vivarium_blame.model.effects import ContinuousEffect, Link, generations
from vivarium_blame.model.model import Model
from vivarium_blame.model.personal import History, PersonalEffects
from vivarium_blame.model.rates import Rates

PHASES = {"disability_weight": (0, 0.5, 0.5, 1), "first_year": (0, 1, 0, 0), "prevalent": (0, 0, 0, 1)}
"""The share of each value in a year of a chronic disease: well throughout, falling ill, recovering, ill."""


class Year(NamedTuple):
    """One year's arrays. Each last axis runs over groups: cohorts, and within them joint states of exposure.

    In a simulation, that of a cause with personal effects runs over the simulants instead.

    Attributes
    ----------
    rates
        Yearly, by cause and rate.
    steps
        Of the chronic diseases.
    """

    rates: dict[Key, np.ndarray]
    steps: dict[str, Step]


class IndividualRates:
    """The rates of each group of simulants: those of one cohort in one joint state of exposure.

    Attributes
    ----------
    individual
        The causes and rates that depend on a person's own exposures or diseases.
    exposure_shape
        The number of states of each categorical risk in ``risks``. These are what groups differ in.
    personal
        The effects that differ even within a group.
    """

    def __init__(self, model: Model, steps_per_year: int) -> None:
        self.model, self.steps_per_year = model, steps_per_year
        self.causes = sorted([*model.diseases, OTHER_CAUSES])
        self.background = model.other_causes.burden(model.rates.causes)
        self.other_mortality = model.other_causes.mortality

        self.effects = model.source.effects if model.settings.exposure == "individual" else ()
        self.individual = {effect.key for effect in self.effects}
        self.personal = PersonalEffects(model, self.effects)
        is_categorical = any(effect.source in model.tables.risks for effect in self.effects)
        self.risks = list(model.tables.risks) if is_categorical else []
        self.joint = JointExposure({risk: self._axis(risk, self._unlagged(risk)) for risk in self.risks})
        self.exposure_shape = self.joint.shape
        self.exposure_states = math.prod(self.exposure_shape)
        if self.individual:
            self.means, self.other_mortality = self._calibrate()

    @property
    def sources_first(self) -> list[str]:
        """The risks and causes, each after all that act on it."""
        chronic = [name for generation in generations(self.model.tables) for name in generation]
        risks = [*self.risks, *self.personal.sources(ContinuousEffect)]
        return [*risks, *chronic, *(cause for cause in self.causes if cause not in chronic)]

    def year(self, rates_of: Callable[[str], dict[str, np.ndarray]]) -> Year:
        """A year in which each cause has these rates."""
        by_cause = {cause: rates_of(cause) for cause in self.causes}
        return Year(
            {(cause, rate): values for cause, own in by_cause.items() for rate, values in own.items()},
            {name: self.step(by_cause[name]) for name in self.model.tables.diseases},
        )

    def of_cause(self, rates: Rates, cause: str, year: int) -> dict[str, np.ndarray]:
        """A cause's yearly rates by group, before personal effects: ``CHRONIC_RATES``, or ``mortality``."""
        columns = self.columns(rates, cause)
        names = [name for name in (*CHRONIC_RATES, FATAL_AT_ONSET) if name in columns]
        given = {name: columns[name] for name in names} or {"mortality": columns["mortality_rate"]}
        return {rate: self._by_state(_key(cause, rate), given[rate], year).ravel() for rate in given}

    def of_people(
        self, rates: Rates, cause: str, year: int, group: np.ndarray, history: History
    ) -> dict[str, np.ndarray]:
        """The same for people in these groups, with their personal effects."""
        cohort = group // self.exposure_states
        return {
            rate: values.take(group)
            * self.personal.relative_risk(rates, _key(cause, rate), year, cohort, history)
            for rate, values in self.of_cause(rates, cause, year).items()
        }

    def is_valued_by_state(self, acute: str) -> bool:
        """Whether an acute disease's disability and money follow people's categories, or else the mean."""
        return (acute, "incidence") in self.individual and acute not in self.personal.causes

    def columns(self, rates: Rates, cause: str) -> Columns:
        """A cause's columns by [year, cohort], before any effect of a person's own exposures."""
        if cause != OTHER_CAUSES:
            return (rates.direct if self.individual else rates.mean)[cause]
        others = self.model.other_causes
        mortality = self.other_mortality + others.all_cause_shift(rates.causes)
        if not self.individual:
            mortality += others.risk_shift(rates.causes)
        return {**rates.direct[ALL_CAUSES], "mortality_rate": mortality.clip(0)}

    def targets(self, source: str) -> set[str]:
        return {effect.cause for effect in self.effects if effect.source == source}

    def step(self, rates: Mapping[str, np.ndarray]) -> Step:
        """One step of a chronic disease with these yearly rates."""
        incidence, remission, case_fatality = (rates[rate] / self.steps_per_year for rate in CHRONIC_RATES)
        return exact_step(incidence, remission, case_fatality, rates.get(FATAL_AT_ONSET))

    def widths(self, year: int) -> np.ndarray:
        """By [cause, cohort]: the baseline's highest yearly hazard over all states and exposures."""
        widths = []
        for cause in self.causes:
            highest = {
                rate: values.reshape(-1, self.exposure_states).T
                * self.personal.highest(_key(cause, rate), year)
                for rate, values in self.of_cause(self.model.baseline, cause, year).items()
            }
            if "mortality" not in highest:
                highest["mortality"] = self.step(highest).hazard.max(0) * self.steps_per_year
            widths.append(highest["mortality"].max(0))
        return np.array(widths)

    def values(self) -> dict[str, dict[str, np.ndarray]]:
        """For the ledger: by quantity, then by cause, then by [year, cohort, state].

        A chronic disease's states are its ``PHASES``, and an acute one's are the joint states of exposure.
        """
        columns = self.model.rates.mean
        money = [measure for measure in self.model.measures if measure in MONEY]
        values = {measure: {OTHER_CAUSES: self.background.living[measure][..., None]} for measure in money}
        values["disability"] = {OTHER_CAUSES: self.background.disability[..., None]}
        for name in self.model.tables.diseases:
            values["disability"][name] = (
                columns[name]["disability_weight"][..., None] * PHASES["disability_weight"]
            )
            for measure in money:
                phases = {f"{MONEY[measure]}_{phase}": PHASES[phase] for phase in ("first_year", "prevalent")}
                if given := [
                    columns[name][c][..., None] * share for c, share in phases.items() if c in columns[name]
                ]:
                    values[measure][name] = np.sum(given, axis=0)
        for name in self.model.tables.acute_diseases:
            for quantity, column in [("disability", "yld_rate"), *((m, f"{MONEY[m]}_alive") for m in money)]:
                if column in columns[name]:
                    values[quantity][name] = self._acute_values(name, column)
        return values

    def death_values(self, causes: list[str]) -> dict[str, np.ndarray]:
        """By measure, then by [cause, year, cohort]. Stock causes have the value of other causes."""
        model, other = self.model, self.background.dying
        return {
            measure: np.array(
                [
                    model.rates.causes.death_value(c, measure) if c in model.diseases else other[measure]
                    for c in causes
                ]
            )
            for measure in model.measures
            if measure in MONEY
        }

    def warnings(self) -> Iterator[str]:
        """Where other causes would need a negative mortality."""
        model, cohorts = self.model, self.model.cohorts
        if (negative := (model.other_causes.remainder < -1e-12) & cohorts.present).any():
            hazard = model.baseline.causes.mortality
            largest = sorted(model.diseases, key=lambda name: -hazard(name)[negative].sum())[:3]
            yield (
                f"The diseases' mortality, above all that of {', '.join(largest)}, passes all-cause "
                f"mortality in {negative.sum():,} cohort-years at {cohorts.describe(negative)}. Other causes "
                "are taken as 0 there, so simulants die faster than the life table. Check those rates."
            )
        left = self.other_mortality + model.other_causes.all_cause_shift(model.rates.causes)
        if (negative := (left < -1e-12) & cohorts.present).any():
            yield (
                f"Scenario '{model.scenario.name}' takes more from all causes than other causes hold at "
                f"{cohorts.describe(negative)}, so simulants gain less there than the life table. "
                "Put the rest of the change on the diseases themselves."
            )

    def _axis(self, risk: str, relative_risks: Mapping[Key, np.ndarray]) -> Axis:
        exposure = self.model.baseline.exposures[risk]
        return Axis(exposure.initial, relative_risks, exposure.begin_year)

    def _unlagged(self, risk: str) -> dict[Key, np.ndarray]:
        lagged = {effect.key for effect in self.personal.effects if effect.source == risk}
        return {
            key: table for key, table in self.model.source.relative_risks[risk].items() if key not in lagged
        }

    def _calibrate(self) -> Calibration:
        model, base = self.model, self.model.baseline
        axes = {risk: self._axis(risk, self.personal.allowing_for_lags(risk)) for risk in self.risks}
        joint = JointExposure(axes | self.personal.axes(self.exposure_states))
        hint = "Merge categories of exposure, link from fewer diseases, or set blame.exposure to mean."
        limits.check_limit(self.exposure_states, limits.EXPOSURE_STATES, "combinations of exposure", hint)
        cells = math.prod(joint.shape) * len(model.population) * len(self.causes)
        limits.check_limit(cells, limits.RATE_CELLS, "combinations of exposure, cohort and cause", hint)

        causes = {*(cause for cause, _ in self.individual), *self.personal.sources(Link)}
        chronic = {name: base.mean[name] for name in model.tables.diseases if name in causes}
        acute = {
            name: base.mean[name]["mortality_rate"] for name in model.tables.acute_diseases if name in causes
        }
        mortality = (
            self.other_mortality + sum(acute.values()) + sum(base.courses[name].hazard for name in chronic)
        )
        return calibrate(joint, model.cohorts.entry, chronic, acute, (OTHER_CAUSES, "mortality"), mortality)

    def _by_state(self, key: Key, rate: np.ndarray, year: int) -> np.ndarray:
        """By [cohort, joint state]."""
        if key not in self.individual:
            return rate[year][:, None].repeat(self.exposure_states, axis=1)
        values = self.joint.by_cohort(rate[year] / self.means[key][year]) * self.joint.relative_risk(
            key, year
        )
        return np.broadcast_to(values, (len(values), *self.exposure_shape)).reshape(len(values), -1)

    def _acute_values(self, name: str, column: str) -> np.ndarray:
        if not self.is_valued_by_state(name):
            return self.model.rates.mean[name][column][..., None]
        value = self.model.rates.direct[name][column]
        return np.array([self._by_state((name, "incidence"), value, year) for year in range(len(value))])


def _key(cause: str, rate: str) -> Key:
    """What effects act on. An acute disease's mortality goes with its incidence."""
    return cause, "incidence" if rate == "mortality" and cause != OTHER_CAUSES else rate
