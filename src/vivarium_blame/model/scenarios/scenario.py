"""Scenarios: what each changes, for whom, and when."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.tables import ALL_CAUSES, SEXES, RiskTables, Tables
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.schema import NonNegative, Section, mapping, parse
from vivarium_blame.lifetable.continuous import Change, Kind
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.baseline.groups import find_group
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.model.configuration.targets import parse_targets, rate_columns
from vivarium_blame.model.draws.uncertainty import Spread

CESSATION, EXPOSURE = "cessation", "exposure"
LIKELY_PERCENT = 5
"""A multiplier this large may well have been meant as a percentage."""
MOST_SPLIT, MOST_SPLIT_IN_DRAWS = 20, 5
"""By default, blame is shared among at most this many changes, since each adds life tables to solve."""

T = TypeVar("T")


def _as_groups(given: object) -> object:
    names = given if isinstance(given, list | tuple) else [given]
    if not names or any(type(name) not in (str, int) for name in names):
        raise ValueError("should be the name of a group, or a list of them")
    return tuple(dict.fromkeys(snake_case(str(name)) for name in names))


class Targeted(Section):
    """A change or cost that may be for some groups only."""

    group: Annotated[tuple[str, ...], BeforeValidator(_as_groups)] = ()

    def reaches(self, group: str | None) -> bool:
        return group is None or not self.group or group in self.group


class Reach(Targeted):
    """Whom a change reaches, and when. Both ends are exclusive, and ages are those at a year's start."""

    start_year: int | None = None
    end_year: int | None = None
    ramp_years: NonNegative = 0
    age_start: NonNegative = 0
    age_end: NonNegative | None = None
    sex: Literal["female", "male", "both"] = "both"
    uncertainty: Spread | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        for start, end in ((self.start_year, self.end_year), (self.age_start, self.age_end)):
            if start is not None and end is not None and end <= start:
                raise ValueError(f"its end, {end:g}, should come after its start, {start:g}")
        return self

    def coverage(self, cohorts: Cohorts) -> np.ndarray:
        """From 0 to 1, by [year, cohort]. A ramp of n years takes its first step of 1/n in the start year."""
        start = cohorts.years[0] if self.start_year is None else self.start_year
        ramp = ((cohorts.years - start + 1) / max(self.ramp_years, 1)).clip(0, 1)
        reached = (cohorts.age >= self.age_start) & (cohorts.age < (self.age_end or np.inf))
        reached &= cohorts.years[:, None] < (self.end_year or np.inf)
        if self.sex != "both":
            reached &= cohorts.sex == SEXES.index(self.sex)
        return ramp[:, None] * reached * self.reaches(cohorts.group)

    def noise(self, cohorts: Cohorts, draw: int | None, name: str) -> np.ndarray | float:
        """This draw's multiplier. Scenarios share it, so that they differ only as they are meant to."""
        if draw is None or self.uncertainty is None:
            return 1.0
        sample = self.drawn(cohorts.last_age + 1, draw, name)
        if sample.min() < 0:
            raise BlameError(f"The uncertainty of {name} is negative in draw {draw}. Choose a smaller sd.")
        return sample[cohorts.sex, cohorts.age.clip(0, cohorts.last_age)]

    def drawn(self, ages: int, draw: int, name: str) -> np.ndarray:
        """The multipliers of its uncertainty, by [sex, age]."""
        assert self.uncertainty is not None
        return self.uncertainty.sample(draw, f"intervention.{name}", ages)


R = TypeVar("R", bound=Reach)


def _as_multiplier(scale: Any) -> Any:
    if isinstance(scale, list | dict):
        raise ValueError(
            "should be one number. For several, list the changes, as in "
            "[{scale: 0.5, sex: male}, {scale: 0.8, sex: female, start_year: 2025}]"
        )
    written = re.fullmatch(r"([-+]?)(\d*\.?\d+) ?(%?)", str(scale))
    if not written or not (written[3] or float(scale) < 0):
        return scale
    sign, size = written[1], float(written[2])
    size /= 100 if written[3] or size > 1 else 1
    forms = [f"{1 - size:g} for a fall of {100 * size:g}%"] if sign != "+" and size <= 1 else []
    forms += [f"{1 + size:g} for a rise of {100 * size:g}%"] if sign == "+" else []
    forms += [f"{size:g} for {100 * size:g}% of the baseline"] if not sign else []
    raise ValueError(f"should be a multiplier. Write {', or '.join(forms) or '0 to remove it all'}")


Multiplier = Annotated[float, Field(ge=0, le=1e6), BeforeValidator(_as_multiplier)]
Level = Annotated[float, Field(ge=-1e12, le=1e12)]


class Scaling(Reach):
    """A multiplier on a rate."""

    scale: Multiplier

    def multiplier(self, cohorts: Cohorts, draw: int | None, name: str) -> np.ndarray:
        return 1 + (self.scale * self.noise(cohorts, draw, name) - 1) * self.coverage(cohorts)


class PrevalenceScaling(Scaling):
    """A multiplier on the share in one ``category`` of exposure.

    In a fall, those who leave go ``to`` another category; the transition named cessation gives both defaults.
    A rise draws on the category ``from``, or else on all the others.
    """

    category: str | None = None
    to: str | None = None
    source: str | None = Field(None, alias="from")

    @property
    def may_fall(self) -> bool:
        return self.scale < 1 or self.uncertainty is not None

    @model_validator(mode="after")
    def _varies_alike_at_all_ages(self) -> Self:
        # Nobody is moved back, so an ageing cohort would keep the luckiest of its draws.
        if self.uncertainty and self.uncertainty.age_correlation < 1:
            raise ValueError("the uncertainty of a prevalence takes no age_correlation")
        return self


class ExposureChange(Reach):
    """A change to a continuous exposure, for those whose baseline is ``above`` or ``below`` a level."""

    shift: Level | None = None
    scale: Multiplier | None = None
    at_most: Level | None = None
    at_least: Level | None = None
    above: Level = -math.inf
    below: Level = math.inf

    @model_validator(mode="after")
    def _is_one_change(self) -> Self:
        if len(self._given) != 1:
            listing = ". For several, list them in the order in which they act" if self._given else ""
            raise ValueError(f"give one of shift, scale, at_most and at_least, as in {{shift: -1}}{listing}")
        if self.below <= self.above:
            raise ValueError(
                f"nobody is both above {self.above:g} and below {self.below:g}. For both ends of the "
                "distribution, list two changes"
            )
        return self

    @property
    def _given(self) -> list[Kind]:
        return [kind for kind in get_args(Kind) if getattr(self, kind) is not None]

    def along(self, cohorts: Cohorts, draw: int | None, name: str) -> Change:
        """The change by [year, cohort]."""
        kind, coverage = self._given[0], self.coverage(cohorts)
        size = np.full(coverage.shape, getattr(self, kind) * self.noise(cohorts, draw, name))
        return Change(kind, size, coverage, self.above, self.below)


class Price(Targeted):
    """A price in each year from ``start_year``. The first is the baseline's, and the last is held."""

    start_year: int
    prices: tuple[Annotated[float, Field(gt=0)], ...] = Field(min_length=2)

    def level(self, years: np.ndarray) -> np.ndarray:
        """Each year's price over the baseline's."""
        return np.take(self.prices, years - self.start_year, mode="clip") / self.prices[0]


AnyChange = Scaling | ExposureChange | Price


class OwnCost(Reach):
    """An intervention's own cost: in all each year, for each person-year, and once for each person."""

    per_year: float = 0
    per_person: float = 0
    per_head: float = 0

    def amounts(self, cohorts: Cohorts, population: np.ndarray, draw: int | None, name: str) -> np.ndarray:
        """By [year, cohort]: the fixed cost, and that of a person-year and of a person on 1 January."""
        coverage = self.coverage(cohorts) * cohorts.present
        reached = population * (coverage > 0)
        fixed = self.per_year * coverage * ratio(reached, reached.sum(1, keepdims=True))
        newly_reached = np.diff(np.maximum.accumulate(coverage), axis=0, prepend=0)
        amounts = np.stack([fixed, self.per_person * coverage, self.per_head * newly_reached])
        return amounts * self.noise(cohorts, draw, name)


class Ends(NamedTuple):
    """The category that a prevalence or price changes, where leavers go, and whom a rise draws on."""

    category: str | None
    to: str | None
    source: str | None


@dataclass(frozen=True)
class Scenario:
    """An intervention: its changes and its own costs.

    ``changes`` is keyed by cause and column; by categorical risk and ``prevalence``, ``price`` or a
    transition's name; or by continuous risk and ``exposure``. ``label`` is what readers see for its name.
    """

    name: str
    changes: dict[tuple[str, str], tuple[AnyChange, ...]] = field(default_factory=dict)
    costs: tuple[OwnCost, ...] = ()
    label: str = ""

    def in_group(self, group: str | None) -> "Scenario":
        """Without the rates that it leaves alone in a group.

        A list keeps its items for other groups, since their places in it name their draws. Prices have none.
        """
        changes = {
            key: tuple(it for it in listed if it.reaches(group) or not isinstance(it, Price))
            for key, listed in self.changes.items()
            if any(change.reaches(group) for change in listed)
        }
        return replace(self, changes=changes)

    def named_parts(self) -> Iterator[tuple[str, Targeted]]:
        """Each of its changes and costs, with its name."""
        for key, listed in self.changes.items():
            yield from numbered(".".join(key), listed)
        yield from numbered("cost", self.costs)

    def multipliers(self, key: tuple[str, str], cohorts: Cohorts, draw: int | None) -> dict[str, np.ndarray]:
        """Each of the multipliers listed for a rate, by its name and then by [year, cohort]."""
        listed = numbered(".".join(key), self.changes.get(key, ()))
        return {name: it.multiplier(cohorts, draw, name) for name, it in listed if isinstance(it, Scaling)}

    def multiplier(self, key: tuple[str, str], cohorts: Cohorts, draw: int | None) -> np.ndarray | int:
        """Multipliers that overlap multiply."""
        return math.prod(self.multipliers(key, cohorts, draw).values())

    def exposure_changes(self, risk: str, cohorts: Cohorts, draw: int | None) -> dict[str, Change]:
        """Each of the changes listed for a continuous risk, by its name."""
        listed = numbered(f"{risk}.{EXPOSURE}", self.changes.get((risk, EXPOSURE), ()))
        return {name: it.along(cohorts, draw, name) for name, it in listed if isinstance(it, ExposureChange)}

    def is_split(self, wanted: bool | None, draw: int | None) -> bool:
        """Whether its blame is shared among its changes. ``wanted`` is ``blame.by_change``."""
        most = MOST_SPLIT if draw is None else MOST_SPLIT_IN_DRAWS
        return len(self.changes) <= most if wanted is None else wanted

    def warnings(self) -> Iterator[str]:
        """Changes that probably do not say what was meant."""
        for key, changes in self.changes.items():
            for name, change in numbered(".".join(key), changes):
                if not isinstance(change, Price) and (scale := change.scale or 0) >= LIKELY_PERCENT:
                    fall = f"{1 - scale / 100:g} for a fall of {scale:g}%, " if scale <= 100 else ""
                    yield (
                        f"In scenario '{self.name}', {name} is multiplied by {scale:g}. If a percentage was "
                        f"meant, write {fall}{1 + scale / 100:g} for a rise of {scale:g}%, "
                        f"or {scale / 100:g} for {scale:g}% of the baseline."
                    )
                if isinstance(change, PrevalenceScaling) and change.to and not change.may_fall:
                    yield (
                        f"In scenario '{self.name}', {name} rises, so its 'to' is not used: a rise draws on "
                        f"{change.source or 'all the other categories'}. Remove 'to'. To draw on {change.to} "
                        f"alone, write from: {change.to}."
                    )


def numbered(name: str, items: Iterable[T]) -> Iterator[tuple[str, T]]:
    """Name the items of a list. The first has the bare name, so that adding others leaves its draws alone."""
    return ((f"{name} #{number}" if number > 1 else name, item) for number, item in enumerate(items, 1))


def parse_scenarios(data: object, tables: Tables, groups: Collection[str] = ()) -> dict[str, Scenario]:
    """All the model's scenarios, and the baseline."""
    valid = rate_columns(tables, without=("prevalence",))
    valid[ALL_CAUSES] = {
        rate: name for rate, name in valid[ALL_CAUSES].items() if not name.endswith("_death")
    }
    valid |= {name: {"incidence": "incidence", **valid[name]} for name in tables.acute_diseases}
    for name, risk in tables.risks.items():
        levers = [
            "prevalence",
            *(["price"] if risk.price_elasticity else []),
            *(t.name for t in risk.transitions),
        ]
        valid[name] = {lever: lever for lever in levers}
    valid |= {name: {EXPOSURE: EXPOSURE} for name in tables.continuous_risks}

    scenarios = {BASELINE: Scenario(BASELINE)}
    problems: list[str] = []
    for name, targets in mapping(data, "intervention.scenarios").items():
        key = f"intervention.scenarios.{name}"
        try:
            scenarios[name] = _parse_scenario(name, mapping(targets, key), key, valid, tables)
            _check_groups(scenarios[name], groups, key)
        except BlameError as error:
            problems += error.problems
    shown = [scenario.label or name for name, scenario in scenarios.items()]
    problems += [
        f"intervention.scenarios: several would be shown as '{label}'. Give each a label of its own."
        for label in dict.fromkeys(shown)
        if shown.count(label) > 1
    ]
    refuse(problems)
    return scenarios


def ends_of(change: AnyChange, risk: RiskTables) -> Ends:
    named = Ends(None, None, None)
    if isinstance(change, PrevalenceScaling):
        named = Ends(change.category, change.to, change.source)
    quitting = [t for t in risk.transitions if t.name == CESSATION and named.category in (None, t.source)]
    if len(quitting) != 1:
        return named
    return Ends(quitting[0].source, named.to or quitting[0].target, named.source)


def _parse_scenario(name: str, targets: dict, key: str, valid: dict, tables: Tables) -> Scenario:
    if name == BASELINE and targets:
        raise BlameError(f"{key}: the baseline is the inputs as they are. Give this scenario another name.")
    label = _pop_label(targets, key)
    listed = _listed(targets.pop("cost"), f"{key}.cost") if "cost" in targets else []
    costs = tuple(_parse_reach(OwnCost, value, place) for place, value in listed)
    continuous = {f"{key}.{risk}.{EXPOSURE}" for risk in tables.continuous_risks}
    changes = parse_targets(targets, key, valid, partial(_parse_changes, continuous))
    for (target, lever), of_lever in changes.items():
        if target in tables.risks and lever in ("prevalence", "price"):
            for place, change in numbered(f"{key}.{target}.{lever}", of_lever):
                _check_categories(change, tables.risks[target], place)
        if lever == "price" and (target, "prevalence") in changes:
            raise BlameError(f"{key}.{target} sets both price and prevalence. Keep one of them.")
    return Scenario(name, changes, costs, label)


def _pop_label(targets: dict, key: str) -> str:
    """Take out a scenario's label. A mapping under that key stays: it changes a disease of that name."""
    if isinstance(targets.get("label", {}), dict):
        return ""
    label = targets.pop("label")
    if not isinstance(label, str) or not label.strip():
        raise BlameError(f'{key}.label should be text, as in label: "Smoke-free by 2025".')
    return " ".join(label.split())


def _check_groups(scenario: Scenario, groups: Collection[str], key: str) -> None:
    for place, item in scenario.named_parts():
        for name in item.group:
            find_group(name, groups, f"{key}.{place}.group")


def _listed(value: object, key: str) -> list[tuple[str, object]]:
    """One change or cost, or a list of them, each with its place."""
    if not isinstance(value, list | tuple):
        return [(key, value)]
    if not value or (len(value) > 1 and not any(isinstance(item, dict) for item in value)):
        raise BlameError(
            f"{key} is {list(value)}, but each item of a list should say when or to whom it applies, as in "
            "[{scale: 0.9, end_year: 2025}, {scale: 0.8, start_year: 2025}]."
        )
    return list(numbered(key, value))


def _parse_changes(continuous: set[str], rate: str, value: object, key: str) -> tuple[AnyChange, ...]:
    """``continuous`` holds the keys of continuous exposures."""
    if key in continuous:
        if not isinstance(value, dict | list | tuple):
            raise BlameError(
                f"{key} is {value!r}, which does not say what to do. Write {{shift: -1}} to lower everyone's "
                "by 1, {scale: 0.9} to lower it by 10%, or {at_most: 25} or {at_least: 25} to set a limit."
            )
        return tuple(_parse_reach(ExposureChange, item, place) for place, item in _listed(value, key))
    if rate == "price":
        return tuple(parse(Price, item, place) for place, item in _listed(value, key))
    schema = PrevalenceScaling if rate == "prevalence" else Scaling
    return tuple(
        _parse_reach(schema, item if isinstance(item, dict) else {"scale": item}, place)
        for place, item in _listed(value, key)
    )


def _parse_reach(schema: type[R], value: object, key: str) -> R:
    reach = parse(schema, value, key)
    if reach.uncertainty:
        reach.uncertainty.check_positive(f"{key}.uncertainty")
    return reach


def _check_categories(change: AnyChange, risk: RiskTables, key: str) -> None:
    categories = {state.category for state in risk.states}
    ends = ends_of(change, risk)
    for category in ends:
        if category is not None and category not in categories:
            raise BlameError(f"{key}: the risk has no category '{category}'. {suggest(category, categories)}")
    may_fall = not isinstance(change, PrevalenceScaling) or change.may_fall
    if ends.category is None or (ends.to is None and may_fall):
        raise BlameError(
            f"{key}: no single transition named '{CESSATION}' shows who is exposed and where they go. "
            "Add one, or write prevalence: {scale: ..., category: ..., to: ...}."
        )
    for word, other in (("to", ends.to), ("from", ends.source)):
        if other == ends.category:
            raise BlameError(f"{key}: 'category' and '{word}' are both '{other}'. Name another for '{word}'.")
    if (
        isinstance(change, PrevalenceScaling)
        and change.source
        and change.scale <= 1
        and not change.uncertainty
    ):
        raise BlameError(f"{key}: 'from' is for a rise. In a fall, 'category' is the one that people leave.")
