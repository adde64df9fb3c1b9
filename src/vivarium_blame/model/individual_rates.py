"""A model's rates and values as simulants meet them: by cohort, joint state of exposure and year."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import ALL_CAUSES, OTHER_CAUSES
from vivarium_blame.lifetable.burdens import CHRONIC_RATES, FATAL_AT_ONSET, MONEY, Columns
from vivarium_blame.lifetable.calibration import Calibration, JointExposure, Key, calibrate
from vivarium_blame.lifetable.step import Step, exact_step
from vivarium_blame.model.model import Model
from vivarium_blame.model.rates import Rates

PHASES = {"disability_weight": (0, 0.5, 0.5, 1), "first_year": (0, 1, 0, 0), "prevalent": (0, 0, 0, 1)}
"""The share of each value in a year of a chronic disease: well throughout, falling ill, recovering, ill."""


class Year(NamedTuple):
    """One year's arrays. Each last axis runs over groups: cohorts, and within them joint states of exposure.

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
        The causes and rates that depend on a person's own exposure.
    exposure_shape
        The number of states of each risk. It is empty when everyone in a cohort has the same rates.
    """

    def __init__(self, model: Model, steps_per_year: int) -> None:
        self.model, self.steps_per_year = model, steps_per_year
        _refuse_unsupported(model)
        self.causes = sorted([*model.diseases, OTHER_CAUSES])
        self.background = model.other_causes.burden(model.rates.causes)
        self.other_mortality = model.other_causes.mortality

        risks = model.source.relative_risks
        self.joint = JointExposure([model.baseline.exposures[name] for name in risks], list(risks.values()))
        acted_on = {key for effects in risks.values() for key in effects if key[0] != ALL_CAUSES}
        self.individual = acted_on if model.settings.exposure == "individual" else set()
        self.exposure_shape = self.joint.shape if self.individual else ()
        self.risks = list(risks) if self.individual else []
        self.sources_first = [*self.risks, *self.causes]
        self.exposure_states = math.prod(self.exposure_shape)
        hint = "Merge categories of exposure, or set blame.exposure to mean."
        limits.check_limit(self.exposure_states, limits.EXPOSURE_STATES, "combinations of exposure", hint)
        cells = self.exposure_states * len(model.population) * len(self.causes)
        limits.check_limit(cells, limits.RATE_CELLS, "combinations of exposure, cohort and cause", hint)
        if self.individual:
            self.means, self.other_mortality = self._calibrate()

    def year(self, rates: Rates, year: int) -> Year:
        by_group = {cause: self.of_cause(rates, cause, year) for cause in self.causes}
        return Year(
            {(cause, rate): values for cause, own in by_group.items() for rate, values in own.items()},
            {name: self.step(by_group[name]) for name in self.model.tables.diseases},
        )

    def of_cause(self, rates: Rates, cause: str, year: int) -> dict[str, np.ndarray]:
        """A cause's yearly rates by group: the ``CHRONIC_RATES``, or else its ``mortality``."""
        columns = self.columns(rates, cause)
        if cause not in self.model.tables.diseases:
            key = cause, "mortality" if cause == OTHER_CAUSES else "incidence"
            return {"mortality": self._individual(key, columns["mortality_rate"], year).ravel()}
        return {
            rate: self._individual((cause, rate), columns[rate], year).ravel()
            for rate in (*CHRONIC_RATES, FATAL_AT_ONSET)
            if rate in columns
        }

    def columns(self, rates: Rates, cause: str) -> Columns:
        """A cause's columns by [year, cohort], before any effect of a person's own exposures."""
        if cause != OTHER_CAUSES:
            return (rates.direct if self.individual else rates.mean)[cause]
        others = self.model.other_causes
        mortality = self.other_mortality + others.all_cause_shift(rates.causes)
        if not self.individual:
            mortality += others.risk_shift(rates.causes)
        return {**rates.direct[ALL_CAUSES], "mortality_rate": mortality.clip(0)}

    def targets(self, risk: str) -> set[str]:
        return {cause for cause, _ in self.model.source.relative_risks[risk]}

    def step(self, rates: Mapping[str, np.ndarray]) -> Step:
        """One step of a chronic disease with these yearly rates."""
        incidence, remission, case_fatality = (rates[rate] / self.steps_per_year for rate in CHRONIC_RATES)
        return exact_step(incidence, remission, case_fatality, rates.get(FATAL_AT_ONSET))

    def widths(self, baseline: Year) -> np.ndarray:
        """By [cause, cohort]: the highest yearly hazard over all states and exposures."""
        highest = [
            baseline.steps[cause].hazard.max(0) * self.steps_per_year
            if cause in baseline.steps
            else baseline.rates[cause, "mortality"]
            for cause in self.causes
        ]
        return np.reshape(highest, (len(self.causes), -1, self.exposure_states)).max(-1)

    def values(self) -> dict[str, dict[str, np.ndarray]]:
        """For the ledger: by quantity, then by cause, then by [year, cohort, state].

        A chronic disease's states are its ``PHASES``, and an acute one's are the joint states of exposure.
        """
        rates = self.model.rates
        columns = rates.direct if self.individual else rates.mean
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
                    values[quantity][name] = self._by_exposure((name, "incidence"), columns[name][column])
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

    def _calibrate(self) -> Calibration:
        model, causes = self.model, {cause for cause, _ in self.individual}
        base = model.baseline
        chronic = {name: base.mean[name] for name in model.tables.diseases if name in causes}
        acute = {
            name: base.mean[name]["mortality_rate"] for name in model.tables.acute_diseases if name in causes
        }
        mortality = (
            self.other_mortality + sum(acute.values()) + sum(base.courses[name].hazard for name in chronic)
        )
        return calibrate(self.joint, chronic, acute, (OTHER_CAUSES, "mortality"), mortality)

    def _individual(self, key: Key, rate: np.ndarray, year: int) -> np.ndarray:
        """By [cohort, joint state]."""
        if key not in self.individual:
            return rate[year][:, None].repeat(self.exposure_states, axis=1)
        return (rate[year] / self.means[key][year])[:, None] * self.joint.relative_risk(key, year)

    def _by_exposure(self, key: Key, value: np.ndarray) -> np.ndarray:
        if key not in self.individual:
            return value[..., None]
        return np.array([self._individual(key, value, year) for year in range(len(value))])


def _refuse_unsupported(model: Model) -> None:
    tables = model.tables
    lagged = any(risk.lags for risk in tables.risks.values())
    if model.settings.exposure == "individual" and (tables.continuous_risks or tables.links or lagged):
        raise BlameError(
            "Simulants cannot have their own continuous exposures, lags or disease links. "
            "Set blame.exposure to mean, or use the life table."
        )
