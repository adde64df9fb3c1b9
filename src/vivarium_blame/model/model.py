"""A model of tables: its configuration, checked against its artifact."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ConfigDict

from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.tables import SEXES, RateTable, Tables
from vivarium_blame.io.schema import Section, parse
from vivarium_blame.lifetable.burdens import has_money
from vivarium_blame.lifetable.engine import Engine
from vivarium_blame.lifetable.other_causes import OtherCauses
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.groups import Census, find_group
from vivarium_blame.model.baseline.net_transitions import parse_net_transitions
from vivarium_blame.model.baseline.trends import parse_trends
from vivarium_blame.model.configuration.settings import BASELINE, Settings
from vivarium_blame.model.configuration.vivarium_keys import (
    InputData,
    Population,
    Randomness,
    Time,
    unsupported_keys,
)
from vivarium_blame.model.draws.uncertainty import Spread, draw_tables, parse_uncertainty
from vivarium_blame.model.rates import Rates, RateSource
from vivarium_blame.model.scenarios.scenario import Scenario, numbered, parse_scenarios


class _Intervention(Section):
    """The ``intervention`` section."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    scenario: str = BASELINE
    scenarios: Any = None


@dataclass(frozen=True)
class Model:
    """One scenario of one input draw, beside its baseline. If the tables have groups, it is of one of them.

    ``central`` and ``spreads`` are what draws are made from, and ``digest`` covers the baseline's rates.
    ``focus`` holds the scenarios that a focused sample is drawn for.
    """

    source: RateSource
    central: Tables
    spreads: dict[tuple[str, str], Spread]
    census: Census
    settings: Settings
    scenario: Scenario
    focus: tuple[Scenario, ...]
    measures: tuple[str, ...]
    simulants: int
    seed: int
    one_draw: bool
    digest: str

    @classmethod
    def from_configuration(cls, configuration: Mapping[str, Any], tables: Tables) -> "Model":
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
        declared = [
            (key, spread.distribution, sorted(spread.sd.items()), spread.age_correlation)
            for key, spread in spreads.items()
        ]
        return cls(
            source=RateSource(tables, cohorts, None, trends, orders, tuple(groups.values())),
            census=census,
            central=tables,
            spreads=spreads,
            settings=settings,
            scenario=scenarios[intervention.scenario],
            focus=_focus(settings, scenarios, intervention.scenario, randomness),
            measures=_measures(tables, scenarios),
            simulants=population.population_size,
            seed=randomness.random_seed,
            one_draw=randomness.rate_conversion_type == "linear",
            digest=hashlib.sha256(
                repr((tables.digest, declared, trends, *orders.items())).encode()
            ).hexdigest()[:16],
        ).at_draw(draw)

    @property
    def tables(self) -> Tables:
        return self.source.tables

    @property
    def cohorts(self) -> Cohorts:
        return self.source.cohorts

    @property
    def name(self) -> str:
        return self._named(self.settings.group) if self.settings.group else self._named()

    @property
    def group_names(self) -> list[str]:
        """What the model's groups are called in results, if it has any."""
        return list(map(self._named, self.census.people)) if self.settings.group else []

    @property
    def diseases(self) -> list[str]:
        return sorted([*self.tables.diseases, *self.tables.acute_diseases])

    @property
    def is_focused(self) -> bool:
        return self.settings.sampling == "focused"

    @property
    def sample_digest(self) -> str:
        """What a focused sample depends on besides the baseline. It is empty for a proportional one."""
        changes = repr([list(scenario.changes.items()) for scenario in self.focus])
        return hashlib.sha256(changes.encode()).hexdigest()[:16] if self.is_focused else ""

    @property
    def baseline(self) -> Rates:
        return self.source.baseline

    @cached_property
    def rates(self) -> Rates:
        return self.source.rates(self.scenario)

    @cached_property
    def population(self) -> np.ndarray:
        """The real number of people in each cohort when it enters."""
        return self._own(self.census.people[self.tables.name])

    @property
    def standard_weights(self) -> np.ndarray | None:
        """What turns sums by cohort into a mean for each standard person, if there are groups to compare."""
        standard = self.census.standard
        if not self.settings.group or not standard.any():
            return None
        return self._own(standard) / standard.sum() / self.population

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
        """The sum of the intervention's costs, in the form of ``OwnCost.amounts``.

        A fixed cost is shared among all the people whom it reaches, in whichever group.
        """
        amounts = []
        for name, cost in numbered("cost", self.scenario.costs):
            reached = self.census.total(cost.group)
            own = self._own(cost.amounts(self.census.cohorts, reached, self.source.draw, name))
            own[0] *= ratio(self.population, self._own(reached))
            amounts.append(own * cost.reaches(self.settings.group))
        return np.sum(amounts, axis=0) if amounts else None

    def without_births(self) -> "Model":
        """The same model, of those alive at the start."""
        return self._along(self.cohorts.starters)

    def over_lifetime(self) -> "Model":
        """The same model, run until the last cohort has left."""
        return self._along(self.cohorts.over_lifetime)

    def at_draw(self, draw: int | None) -> "Model":
        """The same model at another input draw. What the draws have in common is worked out only once."""
        drawn = draw_tables(self.central, self.spreads, draw)
        return replace(self, source=replace(self.source, tables=drawn, draw=draw))

    def _named(self, *group: str) -> str:
        return "_".join(filter(None, (self.settings.population, *group))) or self.tables.name

    def _own(self, values: np.ndarray) -> np.ndarray:
        """From values by the census's cohorts, those of the model's. It may have left out the last born."""
        return values[..., np.flatnonzero(self.census.people[self.tables.name])[: len(self.cohorts.sex)]]

    def _along(self, cohorts: Cohorts) -> "Model":
        return (
            self if cohorts is self.cohorts else replace(self, source=replace(self.source, cohorts=cohorts))
        )


def _focus(
    settings: Settings, scenarios: dict[str, Scenario], selected: str, randomness: Randomness
) -> tuple[Scenario, ...]:
    """A run that is paired afterwards must share its sample with any baseline, so it covers all scenarios."""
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


def _with_remission(tables: Tables) -> Tables:
    none = RateTable(np.zeros((1, len(SEXES), tables.last_age + 1)))
    return replace(tables, diseases={name: {"remission": none, **d} for name, d in tables.diseases.items()})


def _measures(tables: Tables, scenarios: dict[str, Scenario]) -> tuple[str, ...]:
    """Money that the inputs lack is left out, since zeros would read as a finding."""
    money = {m for m in MONEY if any(has_money(columns, m) for columns in tables.causes.values())}
    if any(scenario.costs for scenario in scenarios.values()):
        money.add("expenditure")
    return ("deaths", "direct_deaths", "person_years", "halys", *sorted(money))
