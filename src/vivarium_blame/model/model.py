"""A model of tables: its configuration, checked against its artifact."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ConfigDict

from vivarium_blame.epidemiology.diseases import money_in
from vivarium_blame.epidemiology.effects import Key
from vivarium_blame.epidemiology.measures import EXPENDITURE, MEASURES
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.epidemiology.world import World
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.tables import SEXES, RateTable, Tables
from vivarium_blame.io.schema import Section, parse
from vivarium_blame.lifetable.classical import ClassicalTable, baseline_table
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.groups import Census, find_group
from vivarium_blame.model.baseline.net_transitions import parse_net_transitions
from vivarium_blame.model.baseline.trends import Trends, parse_trends
from vivarium_blame.model.configuration.settings import BASELINE, Settings
from vivarium_blame.model.configuration.vivarium_keys import (
    InputData,
    Population,
    Randomness,
    Time,
    unsupported_keys,
)
from vivarium_blame.model.draws.uncertainty import Spread, draw_tables, parse_uncertainty
from vivarium_blame.model.scenarios.parsing import parse_scenarios
from vivarium_blame.model.scenarios.scenario import Scenario, numbered
from vivarium_blame.model.worlds import Worlds


class _Intervention(Section):
    """The ``intervention`` section."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    scenario: str = BASELINE
    scenarios: Any = None


@dataclass(frozen=True)
class Model:
    """One scenario of one input draw, beside its baseline. If the tables have groups, it is of one of them.

    Attributes
    ----------
    tables
        The group's tables at the input ``draw``.
    whole
        The tables as the artifact has them, with every group.
    central, spreads
        The group's tables and the declared distributions, from which draws are made.
    groups
        Every group's central tables, or only ``central``.
    net_transitions
        The order of categories of each risk that takes them.
    focus
        The scenarios that a focused sample is drawn for.
    is_linear
        Whether rates are taken as probabilities, with one random number for all causes of death.
    digest
        A fingerprint of the baseline's rates.
    """

    cohorts: Cohorts
    draw: int | None
    tables: Tables
    whole: Tables
    central: Tables
    groups: tuple[Tables, ...]
    trends: Trends
    net_transitions: dict[str, tuple[str, ...]]
    spreads: dict[Key, Spread]
    census: Census
    settings: Settings
    scenario: Scenario
    focus: tuple[Scenario, ...]
    measures: tuple[str, ...]
    simulants: int
    seed: int
    is_linear: bool
    digest: str

    @classmethod
    def from_configuration(cls, configuration: Mapping[str, Any], tables: Tables) -> "Model":
        """Check a model's ``configuration`` against its tables, and refuse whatever does not fit."""

        def section(name: str) -> Any:
            return {} if configuration.get(name) is None else configuration[name]

        refuse(unsupported_keys(configuration))
        settings = parse(Settings, section("blame"), "blame")
        population = parse(Population, section("population"), "population")
        randomness = parse(Randomness, section("randomness"), "randomness")
        draw = parse(InputData, section("input_data"), "input_data").input_draw_number
        intervention = parse(_Intervention, section("intervention"), "intervention")
        years = parse(Time, section("time"), "time").years()

        group = next(iter(tables.groups), None)
        if settings.group is not None:
            group = find_group(settings.group, tables.groups, "blame.group")
        settings = settings.model_copy(update={"group": group})
        census = Census.of(tables, population.cohorts(tables, years, settings), settings.real_population)
        groups, whole = {it.name: _with_remission(it) for it in tables.by_group}, tables
        tables = groups[group or whole.name]
        cohorts = census.cohorts.only(census.people[tables.name] > 0, group)

        scenarios = parse_scenarios(intervention.scenarios, tables, whole.groups)
        scenarios = {name: scenario.in_group(group) for name, scenario in scenarios.items()}
        if intervention.scenario not in scenarios:
            raise BlameError(
                f"intervention.scenario: there is no scenario '{intervention.scenario}'. "
                + suggest(intervention.scenario, scenarios)
            )
        trends = parse_trends(section("mortality_trends"), tables)
        orders = parse_net_transitions(section("net_transitions"), tables)
        spreads = parse_uncertainty(section("uncertainty"), tables)
        return cls(
            cohorts=cohorts,
            draw=draw,
            tables=draw_tables(tables, spreads, draw),
            whole=whole,
            groups=tuple(groups.values()),
            trends=trends,
            net_transitions=orders,
            census=census,
            central=tables,
            spreads=spreads,
            settings=settings,
            scenario=scenarios[intervention.scenario],
            focus=_focus(settings, scenarios, intervention.scenario, randomness),
            measures=_measures(tables, scenarios),
            simulants=population.population_size,
            seed=randomness.random_seed,
            is_linear=randomness.rate_conversion_type == "linear",
            digest=_digest(tables, spreads, trends, orders),
        )

    @property
    def name(self) -> str:
        return self._named(self.settings.group) if self.settings.group else self._named()

    @property
    def group_names(self) -> list[str]:
        """What the model's groups are called in results, if it has any."""
        return list(map(self._named, self.census.people)) if self.settings.group else []

    @property
    def diseases(self) -> list[str]:
        return self.central.disease_names

    @property
    def is_focused(self) -> bool:
        return self.settings.sampling == "focused"

    @property
    def sample_digest(self) -> str:
        """What a focused sample depends on besides the baseline. It is empty for a proportional one."""
        return _hashed([list(it.changes.items()) for it in self.focus]) if self.is_focused else ""

    @cached_property
    def worlds(self) -> Worlds:
        """The maker of each scenario's world, at the model's input draw."""
        adjustments = self.trends, self.net_transitions, self.groups
        return Worlds(self.tables, self.cohorts, self.population, self.draw, *adjustments)

    @property
    def baseline(self) -> World:
        return self.worlds.baseline

    @cached_property
    def world(self) -> World:
        """The world of the model's scenario."""
        return self.worlds.of(self.scenario)

    def as_individuals(self, world: World) -> World:
        """A world as simulants and strata live in it, which depends on ``blame.exposure``."""
        return world if self.settings.exposure == "individual" else world.pooled

    @cached_property
    def population(self) -> np.ndarray:
        """The real number of people in each cohort when it enters."""
        return self._own(self.census.people[self.central.name])

    @property
    def standard_weights(self) -> np.ndarray | None:
        """What turns sums by cohort into a mean for each standard person, if there are groups to compare."""
        standard = self.census.standard
        if not self.settings.group or not standard.any():
            return None
        return self._own(standard) / standard.sum() / self.population

    @cached_property
    def classical_table(self) -> ClassicalTable:
        """The baseline's classical life table, ready to solve any scenario's shifts."""
        base, measures = self.baseline, [MEASURES[name] for name in self.measures]
        method, death_as_event = self.settings.method, self.settings.death_as_event
        return ClassicalTable(baseline_table(base), base.total_burden, measures, method, death_as_event)

    def own_cost(self) -> np.ndarray | None:
        """The sum of the intervention's costs, in the form of ``OwnCost.amounts``.

        A fixed cost is shared among all the people whom it reaches, in whichever group.
        """
        amounts = []
        for name, cost in numbered("cost", self.scenario.costs):
            reached = self.census.total(cost.group)
            own = self._own(cost.amounts(self.census.cohorts, reached, self.draw, name))
            own[0] *= ratio(self.population, self._own(reached))
            amounts.append(own * cost.reaches(self.settings.group))
        return np.sum(amounts, axis=0) if amounts else None

    def without_births(self) -> "Model":
        """The same model, of those alive at the start."""
        return self._along(self.cohorts.starters)

    def over_lifetime(self) -> "Model":
        """The same model, run until the last cohort has left."""
        return self._along(self.cohorts.over_lifetime)

    def of_cohorts(self, kept: np.ndarray) -> "Model":
        """The same model, of the cohorts that have these ascending indices."""
        people = self.census.people[self.central.name]
        is_kept = np.isin(np.arange(len(people)), np.flatnonzero(people)[kept])
        census = replace(self.census, people={**self.census.people, self.central.name: people * is_kept})
        return replace(self, census=census, cohorts=self.cohorts.only(kept, self.cohorts.group))

    def at_draw(self, draw: int | None) -> "Model":
        """The same model at another input draw. What the draws have in common is worked out only once."""
        return replace(self, draw=draw, tables=draw_tables(self.central, self.spreads, draw))

    def _named(self, *group: str) -> str:
        return "_".join(filter(None, (self.settings.population, *group))) or self.central.name

    def _own(self, values: np.ndarray) -> np.ndarray:
        """From values by the census's cohorts, those of the model's. It may have left out the last born."""
        return values[..., np.flatnonzero(self.census.people[self.central.name])[: len(self.cohorts.sex)]]

    def _along(self, cohorts: Cohorts) -> "Model":
        return self if cohorts is self.cohorts else replace(self, cohorts=cohorts)


def _focus(
    settings: Settings, scenarios: dict[str, Scenario], selected: str, randomness: Randomness
) -> tuple[Scenario, ...]:
    """The scenarios that a sample is drawn for: all of them, if the run is to be paired afterwards."""
    if settings.sampling != "focused":
        if settings.focus:
            raise BlameError("blame.focus needs blame.sampling: focused. Add that, or remove it.")
        return ()
    if randomness.rate_conversion_type == "linear":
        raise BlameError(
            "blame.sampling: one draw cannot be focused. Set randomness.rate_conversion_type to exponential, "
            "or blame.sampling to proportional."
        )
    runs_own_baseline = settings.run_baseline and selected != BASELINE
    names = settings.focus or ([selected] if runs_own_baseline else scenarios)
    refuse(
        f"blame.focus: there is no scenario '{name}'. {suggest(name, scenarios)}"
        for name in names
        if name not in scenarios
    )
    if selected not in (*names, BASELINE):
        raise BlameError(f"blame.focus leaves out '{selected}', which is being run. Add it.")
    return tuple(scenarios[name] for name in sorted(set(names)) if scenarios[name].changes)


def _digest(tables: Tables, spreads: dict[Key, Spread], trends: Trends, orders: dict[str, Any]) -> str:
    """The fingerprint of a baseline's rates. Stored runs hold it, so its form must not change."""
    declared = [(key, s.distribution, sorted(s.sd.items()), s.age_correlation) for key, s in spreads.items()]
    return _hashed((tables.digest, declared, trends, *orders.items()))


def _hashed(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _with_remission(tables: Tables) -> Tables:
    """The tables with a remission of 0 for each chronic disease that has none."""
    none = RateTable(np.zeros((1, len(SEXES), tables.last_age + 1)))
    return replace(tables, diseases={name: {"remission": none, **d} for name, d in tables.diseases.items()})


def _measures(tables: Tables, scenarios: dict[str, Scenario]) -> tuple[str, ...]:
    """The names of a model's measures. Money that it lacks is left out: zeros would read as a finding."""
    priced = {quantity for columns in tables.causes.values() for quantity in money_in(columns)}
    if any(scenario.costs for scenario in scenarios.values()):
        priced.add(EXPENDITURE.living)
    return tuple(
        name for name, measure in MEASURES.items() if not measure.is_money or measure.living in priced
    )
