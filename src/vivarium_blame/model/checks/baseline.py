"""The check of the baseline: what a model's cohorts come to, beside what its inputs say of the same ages.

Prevalence and exposure are read only in the first year, and then follow from rates and transitions. If those
do not fit together, the cohorts drift from the tables, and every result rests on the drifted values.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.courses import follow_diseases
from vivarium_blame.epidemiology.diseases import FATAL_AT_ONSET
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES, Tables
from vivarium_blame.lifetable.all_causes import LifeTable
from vivarium_blame.lifetable.classical import baseline_table
from vivarium_blame.model.baseline.net_transitions import categories_of, changes_with_age, membership
from vivarium_blame.model.model import Model

PREVALENCE, DEATHS, REMISSION = "prevalence", "deaths", "derived remission"
EXPOSURE, LIFE_EXPECTANCY = "exposure", "life expectancy"

YEARS_CHECKED = 20
"""How long tables are followed when there is no model to say."""
AGE_BAND = 20
DRIFT = 0.5
"""The gap that gets a warning, as a share of the smaller figure."""
EXPOSURE_DRIFT = (0.02, 0.1)
"""A gap in exposure below the first never gets one, and a gap above the second always does."""
LIFE_EXPECTANCY_DRIFT = 0.25
LEAST_THAT_MATTERS = {PREVALENCE: 1e-4, DEATHS: 1e-6}


class Row(TypedDict):
    """One figure of the check.

    ``without_remission`` is the model's value with derived remission left out, and ``drift`` says where
    model and inputs are furthest apart, if they are too far apart. Each is None where it does not apply.
    """

    quantity: str
    name: str
    inputs: float | None
    model: float
    without_remission: float | None
    drift: str | None


def check_baseline(model: Model) -> list[Row]:
    """The check at the central values of the inputs, whatever the model's draw."""
    return model.cohorts.memo.get("baseline check", lambda: list(_Check(model.at_draw(None)).rows()))


def model_of_everyone(tables: Tables, group: str | None = None) -> Model:
    """A model of everyone in the tables or a group of them, from the first year that all of them cover."""
    start = tables.first_year or 2000
    configuration = {
        "time": {"start": {"year": start}, "end": {"year": start + YEARS_CHECKED}},
        "population": {"initialization_age_max": tables.last_age + 1},
        "blame": {"group": group, "births": False},
    }
    return Model.from_configuration(configuration, tables)


def as_frame(rows: Sequence[Row]) -> pd.DataFrame:
    """The rows as a table, in which a figure that does not apply is NaN."""
    table = pd.DataFrame(rows, columns=list(Row.__annotations__)).fillna({"drift": ""})
    return table.astype(dict.fromkeys(("inputs", "model", "without_remission"), float))


def format_value(quantity: str, value: float) -> str:
    if np.isnan(value):
        return ""
    if quantity in (PREVALENCE, EXPOSURE):
        return f"{100 * value:.3g}%"
    number = 100_000 * value if quantity == DEATHS else value
    return f"{number:,.0f}" if number >= 999.5 else f"{number:.3g}"


def shown_name(name: str, labels: Mapping[str, str]) -> str:
    """A row's name, as the user spelt it."""
    return ": ".join(labels.get(part, part) for part in name.split(": "))


def drift_warnings(rows: Sequence[Row], labels: Mapping[str, str]) -> Iterator[str]:
    """One warning for each kind of figure that drifts. Deaths follow prevalence, so are not named twice."""
    advice = {
        PREVALENCE: "Unless trends are meant to do this, their incidence, remission and case fatality do not "
        "fit their prevalence. Make them consistent, for instance with DisMod.",
        DEATHS: "Deaths are per 100,000 person-years. Check their case fatality and remission.",
        EXPOSURE: "With transitions, the exposure table gives only the first year. If this is not meant, "
        "correct them, or remove them so that cohorts follow the table.",
        LIFE_EXPECTANCY: "The diseases' deaths pass all-cause deaths. Check their rates, and that none of "
        "them includes another.",
    }
    named: set[str] = set()
    for quantity, remedy in advice.items():
        drifting = [
            it for it in rows if it["quantity"] == quantity and it["drift"] and it["name"] not in named
        ]
        named.update(row["name"] for row in drifting)
        if found := "; ".join(f"{shown_name(row['name'], labels)} ({row['drift']})" for row in drifting):
            yield f"The baseline drifts from the inputs in {quantity}: {found}. {remedy}"


@dataclass(frozen=True)
class _Check:
    """Means over all the baseline's person-years, of the model's values and of the inputs' alike."""

    model: Model

    @cached_property
    def _person_years(self) -> np.ndarray:
        return baseline_table(self.model.baseline).person_years

    def rows(self) -> Iterator[Row]:
        for name in self.model.tables.diseases:
            yield from self._disease(name)
        for name in self.model.tables.risks:
            yield from self._exposure(name)
        yield from self._life_expectancy()

    def _disease(self, name: str) -> Iterator[Row]:
        model, tables = self.model, self.model.tables
        columns, course = model.baseline.diseases[name].columns, model.baseline.courses[name]
        prevalence, without = columns["prevalence"], None
        sudden = (1 - prevalence) * columns["incidence"] * columns.get(FATAL_AT_ONSET, 0)
        deaths = prevalence * columns["case_fatality"] + sudden
        if name in tables.observed_deaths:
            deaths = model.cohorts.along(tables.observed_deaths[name])
        if name in tables.derived_remission:
            without = follow_diseases({name: course.disease.scaled("remission", 0)}, model.cohorts)[name]

        for quantity, inputs, values, otherwise in (
            (PREVALENCE, prevalence, course.shares[1], without.shares[1] if without else None),
            (DEATHS, deaths, course.hazard, without.hazard if without else None),
        ):
            allowed = self._share_of(inputs, values) + LEAST_THAT_MATTERS[quantity]
            row = self._row(quantity, name, inputs, values, allowed)
            row["without_remission"] = None if otherwise is None else self._mean(otherwise)
            yield row
        if without:
            cases = course.shares[1]
            rate = float(ratio(self._mean(columns["remission"] * cases), self._mean(cases)))
            yield _plain_row(REMISSION, name, None, rate)

    def _exposure(self, name: str) -> Iterator[Row]:
        risk = self.model.tables.risks[name]
        members = membership(risk, categories_of(risk))
        inputs = self.model.cohorts.along(risk.prevalence) @ members
        exposure = self.model.baseline.risks[name]
        assert isinstance(exposure, CategoricalRisk)
        values = exposure.shares @ members
        # A table without ages describes only the start, and cohorts that are kept fixed are meant to depart.
        may_drift = not risk.transitions or not changes_with_age(risk)
        for index, category in enumerate(categories_of(risk)):
            shares = inputs[..., index], values[..., index]
            allowed = np.inf if may_drift else np.clip(self._share_of(*shares), *EXPOSURE_DRIFT)
            yield self._row(EXPOSURE, f"{name}: {category}", *shares, allowed)

    def _life_expectancy(self) -> Iterator[Row]:
        """Each sex's youngest cohort's life expectancy, from all-cause mortality and from its causes."""
        try:
            model = self.model.over_lifetime()
            base, cohorts = model.baseline, model.cohorts
        except BlameError:  # What holds for the model's years need not hold, or fit, for a century.
            return
        given = baseline_table(base)
        summed = LifeTable.of(given.people, given.present, given.mortality - base.remainder.clip(max=0))
        for sex in np.unique(cohorts.sex):
            youngest = np.where((cohorts.sex == sex) & cohorts.present[0], cohorts.first_age, np.inf).argmin()
            inputs, value = (float(it.expectancy(it.person_years)[0, youngest]) for it in (given, summed))
            who = f"{SEXES[sex]}s aged {cohorts.first_age[youngest]}"
            row = _plain_row(LIFE_EXPECTANCY, who, inputs, value)
            if abs(value - inputs) > LIFE_EXPECTANCY_DRIFT:
                row["drift"] = f"{value:.1f} years against {inputs:.1f}"
            yield row

    def _row(self, quantity: str, name: str, inputs: np.ndarray, values: np.ndarray, allowed: float) -> Row:
        """One line of the check. Gaps by sex and age are summed by size, lest opposite ones cancel."""
        row = _plain_row(quantity, name, self._mean(inputs), self._mean(values))
        cohorts, years = self.model.cohorts, self._person_years
        band = (cohorts.age.clip(0) // AGE_BAND * len(SEXES) + cohorts.sex).ravel()
        people, given, found = (np.bincount(band, (years * x).ravel()) for x in (1, inputs, values))
        if (gaps := np.abs(found - given)).sum() > allowed * people.sum():
            worst = gaps.argmax()
            group, sex = divmod(int(worst), len(SEXES))
            there, expected = (format_value(quantity, x[worst] / people[worst]) for x in (found, given))
            ages = f"{group * AGE_BAND} to {(group + 1) * AGE_BAND - 1}"
            row["drift"] = f"{there} against {expected} in {SEXES[sex]}s aged {ages}"
        return row

    def _share_of(self, inputs: np.ndarray, values: np.ndarray) -> float:
        return DRIFT * min(self._mean(inputs), self._mean(values))

    def _mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self._person_years))


def _plain_row(quantity: str, name: str, inputs: float | None, model: float) -> Row:
    return Row(quantity=quantity, name=name, inputs=inputs, model=model, without_remission=None, drift=None)
