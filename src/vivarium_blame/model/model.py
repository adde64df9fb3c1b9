"""A model of tables: its configuration, checked against its artifact."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, Field

from vivarium_blame import limits
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.inputs.tables import ALL_CAUSES, SEXES, RateTable, Tables
from vivarium_blame.io.schema import NonNegative, Section, parse
from vivarium_blame.lifetable.burdens import MONEY, has_money
from vivarium_blame.lifetable.engine import Engine
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.lifetable.other_causes import OtherCauses
from vivarium_blame.model.cohorts import Cohorts, first_layer
from vivarium_blame.model.rates import Rates, RateSource
from vivarium_blame.model.scenarios import Scenario, parse_scenarios
from vivarium_blame.model.settings import BASELINE, Settings
from vivarium_blame.model.targets import causes, parse_targets, rate_columns
from vivarium_blame.model.uncertainty import draw_tables, parse_uncertainty


class _EngineSection(Section):
    """Vivarium owns these sections' other keys; ``TableManager`` checks their spelling."""

    model_config = ConfigDict(extra="ignore")


class _Date(Section):
    year: int = Field(ge=1700, le=2261)
    month: int = 1
    day: int = 1


class _Time(_EngineSection):
    start: _Date
    end: _Date
    step_size: float = Field(365.25, ge=1, le=366)


class _Population(_EngineSection):
    population_size: int = Field(100, gt=0)
    initialization_age_min: NonNegative = 0
    initialization_age_max: NonNegative = 125
    untracking_age: NonNegative | None = None
    include_sex: Literal["Female", "Male", "Both"] = "Both"


class _Randomness(_EngineSection):
    random_seed: int = 0
    rate_conversion_type: Literal["linear", "exponential"] = "linear"


class _InputData(_EngineSection):
    input_draw_number: int | None = Field(None, ge=0)


class _Intervention(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    scenario: str = BASELINE
    scenarios: Any = None


@dataclass(frozen=True)
class Model:
    """One scenario of one input draw, beside its baseline. ``digest`` covers the baseline's rates."""

    source: RateSource
    settings: Settings
    scenario: Scenario
    measures: tuple[str, ...]
    simulants: int
    seed: int
    one_draw: bool
    digest: str

    @classmethod
    def from_configuration(cls, configuration: Mapping[str, Any], tables: Tables) -> "Model":
        def section(name: str) -> Any:
            return {} if configuration.get(name) is None else configuration[name]

        tables = _with_remission(tables)
        settings = parse(Settings, section("blame"), "blame")
        population = parse(_Population, section("population"), "population")
        randomness = parse(_Randomness, section("randomness"), "randomness")
        draw = parse(_InputData, section("input_data"), "input_data").input_draw_number
        intervention = parse(_Intervention, section("intervention"), "intervention")
        years = _years(parse(_Time, section("time"), "time"))

        scenarios = parse_scenarios(intervention.scenarios, tables)
        if intervention.scenario not in scenarios:
            raise BlameError(
                f"intervention.scenario: there is no scenario '{intervention.scenario}'. "
                + suggest(intervention.scenario, scenarios)
            )
        trends = _parse_trends(section("mortality_trends"), tables)
        spreads = parse_uncertainty(section("uncertainty"), tables)
        drawn = draw_tables(tables, spreads, draw)
        declared = [
            (key, spread.distribution, sorted(spread.sd.items()), spread.age_correlation)
            for key, spread in spreads.items()
        ]
        return cls(
            source=RateSource(drawn, _cohorts(drawn, years, population), draw, trends),
            settings=settings,
            scenario=scenarios[intervention.scenario],
            measures=_measures(tables, scenarios),
            simulants=population.population_size,
            seed=randomness.random_seed,
            one_draw=randomness.rate_conversion_type == "linear",
            digest=hashlib.sha256(repr((tables.digest, declared, trends)).encode()).hexdigest()[:16],
        )

    @property
    def tables(self) -> Tables:
        return self.source.tables

    @property
    def cohorts(self) -> Cohorts:
        return self.source.cohorts

    @property
    def name(self) -> str:
        return self.settings.population or self.tables.name

    @property
    def diseases(self) -> list[str]:
        return sorted([*self.tables.diseases, *self.tables.acute_diseases])

    @property
    def baseline(self) -> Rates:
        return self.source.baseline

    @cached_property
    def rates(self) -> Rates:
        return self.source.rates(self.scenario)

    @cached_property
    def population(self) -> np.ndarray:
        """The real number of people in each cohort at the start."""
        people = self.baseline.mean[ALL_CAUSES]["population"][0]
        return (
            people * (self.settings.real_population / people.sum())
            if self.settings.real_population
            else people
        )

    @cached_property
    def other_causes(self) -> OtherCauses:
        return OtherCauses(self.baseline.causes)

    @cached_property
    def engine(self) -> Engine:
        """The life table of the baseline, ready to solve ``rates.causes`` or any other scenario's."""
        money = [measure for measure in self.measures if measure in MONEY]
        method, death_as_event = self.settings.method, self.settings.death_as_event
        present = self.cohorts.present
        return Engine(self.population, present, self.baseline.causes, money, method, death_as_event)

    def own_cost(self) -> np.ndarray | None:
        """The intervention's fixed cost and its cost per person-year, each by [year, cohort]."""
        cost, cohorts = self.scenario.cost, self.cohorts
        if cost is None:
            return None
        coverage = cost.coverage(cohorts) * cohorts.present
        reached = self.population * (coverage > 0)
        fixed = cost.per_year * ratio(reached, reached.sum(1, keepdims=True))
        amounts = np.stack([fixed, np.full_like(fixed, cost.per_person)])
        return amounts * coverage * cost.noise(cohorts, self.source.draw, "cost")

    def over_lifetime(self) -> "Model":
        """The same model, run until the last cohort has left."""
        cohorts = self.cohorts
        span = cohorts.last_age + 1 - cohorts.first_age.min()
        if len(cohorts.years) >= span:
            return self
        longer = replace(cohorts, years=cohorts.years[0] + np.arange(span))
        return replace(self, source=replace(self.source, cohorts=longer))

    def warnings(self) -> Iterator[str]:
        """What the user should look into."""
        for change in self.rates.idle:
            yield (
                f"In scenario '{self.scenario.name}', {change} changes nothing: it has no rate "
                "to act on, its scale is 1, or it reaches nobody in the model's years."
            )
        start, listed = self.cohorts.years[0], self.tables.population["population"].years
        if listed and start not in listed:
            yield (
                f"The inputs have no population for {start}, so the model starts with that of "
                f"{max(year for year in listed if year < start)}. Start then, or add rows for {start}."
            )

    def notes(self) -> Iterator[str]:
        """What a reader of the results should know about the inputs."""
        yield from self.tables.notes
        diseases = {**self.tables.diseases, **self.tables.acute_diseases}
        for measure, prefix in MONEY.items():
            if measure not in self.measures:
                yield f"The inputs have no {prefix} columns, so {measure} is not reported."
                continue
            if lacking := [
                c for c in (f"{prefix}_alive", f"{prefix}_death") if c not in self.tables.population
            ]:
                yield f"The population table has no {' or '.join(lacking)}, so only the diseases' count."
            if without := [name for name, columns in diseases.items() if not has_money(columns, measure)]:
                yield (
                    f"These diseases have no {prefix}s of their own, so their {measure} is only that of "
                    f"people living longer or shorter, at all-cause values: {', '.join(sorted(without))}."
                )
        if any(name.endswith(("_first_year", "_prevalent")) for d in diseases.values() for name in d):
            yield (
                "The closed form approximates first and prevalent years of disease, and finds too few "
                "prevalent years of a quickly fatal one. The microsimulation counts them."
            )
        for (cause, column), trend in self.source.trends.items():
            yield f"The {column} of {cause} follows the forecast's trend in {trend}, in place of its own."


def _years(time: _Time) -> np.ndarray:
    for name, day, allowed in (("start", time.start, [(1, 1)]), ("end", time.end, [(1, 1), (12, 31)])):
        if (day.month, day.day) not in allowed:
            raise BlameError(f"time.{name}: a model of tables runs in whole years. Write month: 1, day: 1.")
    years = np.arange(time.start.year, time.end.year + (time.end.month == 12))
    if not len(years):
        raise BlameError(f"time.end must come after time.start, {date(time.start.year, 1, 1)}.")
    limits.check_limit(len(years), limits.YEARS, "model years", "Choose an earlier time.end.")
    return years


def _cohorts(tables: Tables, years: np.ndarray, population: _Population) -> Cohorts:
    last_age = min(tables.last_age, math.ceil(population.untracking_age or 999) - 1)
    sex, age = np.nonzero(first_layer(tables.population["population"], years[0]))
    kept = (age >= population.initialization_age_min) & (age < population.initialization_age_max)
    kept &= age <= last_age
    if population.include_sex != "Both":
        kept &= sex == SEXES.index(population.include_sex.lower())
    if not kept.any():
        raise BlameError("population: the inputs have nobody of the ages and sex asked for. Widen them.")
    return Cohorts(years, sex[kept], age[kept], last_age)


def _with_remission(tables: Tables) -> Tables:
    none = RateTable(np.zeros((1, len(SEXES), tables.last_age + 1)))
    return replace(tables, diseases={name: {"remission": none, **d} for name, d in tables.diseases.items()})


def _parse_trends(data: object, tables: Tables) -> dict[tuple[str, str], str]:
    def forecast_cause(_: str, cause: object, key: str) -> str:
        if not tables.mortality_trends:
            raise BlameError(
                f"{key}: the inputs have no mortality_trends table. "
                "Copy a forecast's mortality_trends.csv to the inputs' folder, and build the artifact again."
            )
        if str(cause) not in tables.mortality_trends:
            raise BlameError(
                f"{key}: the forecast has no '{cause}'. {suggest(cause, tables.mortality_trends)}"
            )
        return str(cause)

    valid = {
        cause: {
            rate: name for rate, name in rates.items() if rate in ("mortality", "incidence", "case_fatality")
        }
        for cause, rates in rate_columns(tables).items()
    }
    return parse_targets(data, "mortality_trends", valid, forecast_cause)


def _measures(tables: Tables, scenarios: dict[str, Scenario]) -> tuple[str, ...]:
    """Money that the inputs lack is left out, since zeros would read as a finding."""
    money = {m for m in MONEY if any(has_money(columns, m) for columns in causes(tables).values())}
    if any(scenario.cost for scenario in scenarios.values()):
        money.add("expenditure")
    return ("deaths", "direct_deaths", "person_years", "halys", *sorted(money))
