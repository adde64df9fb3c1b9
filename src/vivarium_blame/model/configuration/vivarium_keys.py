"""Vivarium's own sections of the configuration, as a model of tables reads them."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES, Tables
from vivarium_blame.io.nested import flatten
from vivarium_blame.io.schema import NonNegative, Section
from vivarium_blame.model.baseline.cohorts import Cohorts, first_layer, later_births
from vivarium_blame.model.configuration.settings import Settings

UNSUPPORTED: dict[str, tuple[object, str]] = {
    "blame.scoring": ("counted", "For less noise, set blame.sampling to focused."),
    "blame.by": ([], "Its blame is always split by sex, year of birth and year."),
    "blame.people_per_simulant": (
        None,
        "Its cohorts are scaled to the population table, or to real_population.",
    ),
    "input_data.artifact_filter_term": (
        None,
        "Choose people with population.include_sex, initialization_age_min and initialization_age_max.",
    ),
    "interpolation.order": (0, "A table's value holds for its whole year of age and of time."),
    "interpolation.extrapolate": (True, "A table's last year always holds for later ones."),
    "mortality.data_sources.all_cause_mortality_rate": (0, "Change mortality_rate in the population table."),
    "population.population_structure": ("population.structure", "Change the population table."),
    "time.standard_step_size": (None, "Everyone takes the same steps: set time.step_size."),
}
"""Keys that tables cannot honour: the one value that each may have, and what to do instead."""
FOR_STOCK_PARTS: dict[str, object] = {
    "mortality.data_sources.life_expectancy": "population.theoretical_minimum_risk_life_expectancy",
    "mortality.data_sources.unmodeled_cause_specific_mortality_rate": "self::load_unmodeled_csmr",
    "population.age_bins": "population.age_bins",
    "population.location": "population.location",
    "randomness.key_columns": [],
    "stratification.default": [],
    "stratification.excluded_categories": {},
}
"""Keys that only stock components beside the tables would read, and their defaults."""


class _VivariumSection(Section):
    """A section of which Vivarium owns the other keys; ``TableManager`` checks their spelling."""

    model_config = ConfigDict(extra="ignore")


def _unquoted(value: object) -> object:
    """Vivarium reads these keys too, and takes a number in quotes for text."""
    if isinstance(value, str) and value.replace(".", "", 1).isdigit():
        raise ValueError(f"should not be in quotes. Write {value}")
    return value


Unquoted = BeforeValidator(_unquoted)


class Date(Section):
    """A day of the calendar."""

    year: Annotated[int, Unquoted] = Field(ge=1700, le=2261)
    month: Annotated[int, Unquoted] = 1
    day: Annotated[int, Unquoted] = 1

    @model_validator(mode="before")
    @classmethod
    def _has_its_parts(cls, day: object) -> object:
        if not isinstance(day, dict):
            year = re.search(r"\d{4}", str(day))
            raise ValueError(f"should be written as {{year: {year[0] if year else 2031}, month: 1, day: 1}}")
        return day


class Time(_VivariumSection):
    """The ``time`` section."""

    start: Date
    end: Date
    step_size: Annotated[float, Unquoted] = Field(365.25, ge=1, le=366)

    def years(self) -> np.ndarray:
        for name, day, allowed in (("start", self.start, [(1, 1)]), ("end", self.end, [(1, 1), (12, 31)])):
            if (day.month, day.day) not in allowed:
                raise BlameError(
                    f"time.{name}: a model of tables runs in whole years. Write month: 1, day: 1."
                )
        years = np.arange(self.start.year, self.end.year + (self.end.month == 12))
        if not len(years):
            raise BlameError(f"time.end must come after time.start, {self.start.year}-01-01.")
        limits.check_limit(len(years), limits.YEARS, "model years", "Choose an earlier time.end.")
        return years


class Population(_VivariumSection):
    """The ``population`` section."""

    population_size: Annotated[int, Unquoted] = Field(100, gt=0)
    initialization_age_min: NonNegative = 0
    initialization_age_max: NonNegative = 125
    untracking_age: NonNegative | None = None
    include_sex: Literal["Female", "Male", "Both"] = "Both"

    def cohorts(self, tables: Tables, years: np.ndarray, settings: Settings) -> Cohorts:
        """The cohorts in which any group has people. The limits of age choose among those at the start."""
        groups, last_age = tables.by_group, min(tables.last_age, math.ceil(self.untracking_age or 999) - 1)
        is_included = np.array([[self.include_sex.lower() in (sex, "both")] for sex in SEXES])
        age = np.arange(tables.last_age + 1)
        kept = (age >= self.initialization_age_min) & (age < self.initialization_age_max) & (age <= last_age)
        people = np.array([first_layer(it.population["population"], years[0]) for it in groups])
        people *= kept & is_included
        for group, own in zip(groups, people, strict=True):
            if not own.any():
                whose = f"the group '{group.name}' has" if len(groups) > 1 else "the inputs have"
                raise BlameError(f"population: {whose} nobody of the ages and sex asked for. Widen them.")
        sex, age = np.nonzero(people.sum(0))
        if settings.births and groups[0].births:
            if self.initialization_age_min > 0 and "births" not in settings.model_fields_set:
                raise BlameError(
                    "population.initialization_age_min leaves out the young, but the inputs have births. "
                    "Set blame.births to false to leave those out too, or to true to keep them."
                )
            born, year = np.nonzero(sum(later_births(group, years) for group in groups) * is_included)
            sex, age = np.append(sex, born), np.append(age, -1 - year)
        return Cohorts(years, sex, age, last_age)


class Randomness(_VivariumSection):
    """The ``randomness`` section."""

    random_seed: int = 0
    rate_conversion_type: Literal["linear", "exponential"] = "linear"


class InputData(_VivariumSection):
    """The ``input_data`` section."""

    input_draw_number: int | None = Field(None, ge=0)


def unsupported_keys(configuration: Mapping[str, Any]) -> Iterator[str]:
    """A problem for each key that is set, but would have no effect on the tables."""
    given = flatten({name: configuration.get(name) for name in {key.split(".")[0] for key in UNSUPPORTED}})
    for key, (allowed, advice) in UNSUPPORTED.items():
        if given.get(key, allowed) != allowed:
            yield f"{key} is {given[key]!r}, but a model of tables cannot use it. Remove it. {advice}"


def notes_on_stock_keys(configuration: Mapping[str, Any]) -> Iterator[str]:
    """A note on each key that is set, and does not choose, split or change what the tables give."""
    for key, default in FOR_STOCK_PARTS.items():
        value: Any = configuration
        for name in key.split("."):
            value = value.get(name) if isinstance(value, Mapping) else None
        if value not in (None, default):
            yield f"{key} acts only on Vivarium's own components and observers, and not on the tables."
