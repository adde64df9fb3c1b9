"""Scenarios: what each changes, for whom, and when."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.tables import ALL_CAUSES, SEXES, RiskTables, Tables
from vivarium_blame.io.schema import NonNegative, Section, mapping, parse
from vivarium_blame.model.cohorts import Cohorts
from vivarium_blame.model.settings import BASELINE
from vivarium_blame.model.targets import parse_targets, rate_columns
from vivarium_blame.model.uncertainty import Spread

CESSATION = "cessation"


class Reach(Section):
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
        return ramp[:, None] * reached

    def noise(self, cohorts: Cohorts, draw: int | None, name: str) -> np.ndarray | float:
        """This draw's multiplier. Scenarios share it, so that they differ only as they are meant to."""
        if draw is None or self.uncertainty is None:
            return 1.0
        sample = self.uncertainty.sample(draw, f"intervention.{name}", cohorts.last_age + 1)
        if sample.min() < 0:
            raise BlameError(f"The uncertainty of {name} is negative in draw {draw}. Choose a smaller sd.")
        return sample[cohorts.sex, np.minimum(cohorts.age, cohorts.last_age)]


R = TypeVar("R", bound=Reach)


class Scaling(Reach):
    scale: Annotated[float, Field(ge=0, le=1e6)]

    def multiplier(self, cohorts: Cohorts, draw: int | None, name: str) -> np.ndarray:
        return 1 + (self.scale * self.noise(cohorts, draw, name) - 1) * self.coverage(cohorts)


class PrevalenceScaling(Scaling):
    """Scales the share in ``category``; those who leave go ``to`` another. Cessation gives the defaults."""

    category: str | None = None
    to: str | None = None

    @model_validator(mode="after")
    def _varies_alike_at_all_ages(self) -> Self:
        # Nobody is moved back, so an ageing cohort would keep the luckiest of its draws.
        if self.uncertainty and self.uncertainty.age_correlation < 1:
            raise ValueError("the uncertainty of a prevalence takes no age_correlation")
        return self


class Price(Section):
    """A price in each year from ``start_year``. The first is the baseline's, and the last is held."""

    start_year: int
    prices: tuple[Annotated[float, Field(gt=0)], ...] = Field(min_length=2)


class OwnCost(Reach):
    """What the intervention itself costs: in all each year, and for each person-year that it reaches."""

    per_year: float = 0
    per_person: float = 0


@dataclass(frozen=True)
class Scenario:
    """Changes keyed by cause and column, or by risk and ``prevalence``, ``price`` or a transition's name."""

    name: str
    changes: dict[tuple[str, str], Scaling | Price] = field(default_factory=dict)
    cost: OwnCost | None = None


def parse_scenarios(data: object, tables: Tables) -> dict[str, Scenario]:
    """All the model's scenarios, and the baseline."""
    valid = rate_columns(tables, without=("prevalence",))
    valid[ALL_CAUSES] = {
        rate: name for rate, name in valid[ALL_CAUSES].items() if not name.endswith("_death")
    }
    for name, risk in tables.risks.items():
        levers = [
            "prevalence",
            *(["price"] if risk.price_elasticity else []),
            *(t.name for t in risk.transitions),
        ]
        valid[name] = {lever: lever for lever in levers}

    scenarios = {BASELINE: Scenario(BASELINE)}
    problems: list[str] = []
    for name, targets in mapping(data, "intervention.scenarios").items():
        key = f"intervention.scenarios.{name}"
        try:
            scenarios[name] = _parse_scenario(name, mapping(targets, key), key, valid, tables)
        except BlameError as error:
            problems += error.problems
    refuse(problems)
    return scenarios


def exposed_and_exit(change: Scaling | Price, risk: RiskTables) -> tuple[str | None, str | None]:
    """The category that a change of prevalence or price acts on, and where those who leave it go."""
    named = (change.category, change.to) if isinstance(change, PrevalenceScaling) else (None, None)
    quitting = [t for t in risk.transitions if t.name == CESSATION and named[0] in (None, t.source)]
    default = (quitting[0].source, quitting[0].target) if len(quitting) == 1 else (None, None)
    return named[0] or default[0], named[1] or default[1]


def _parse_scenario(name: str, targets: dict, key: str, valid: dict, tables: Tables) -> Scenario:
    if name == BASELINE and targets:
        raise BlameError(f"{key}: the baseline is the inputs as they are. Give this scenario another name.")
    cost = _parse_reach(OwnCost, targets.pop("cost"), f"{key}.cost") if "cost" in targets else None
    changes = parse_targets(targets, key, valid, _parse_change)
    for (target, lever), change in changes.items():
        if target in tables.risks and lever in ("prevalence", "price"):
            _check_categories(change, tables.risks[target], f"{key}.{target}.{lever}")
        if lever == "price" and (target, "prevalence") in changes:
            raise BlameError(f"{key}.{target} sets both price and prevalence. Keep one of them.")
    return Scenario(name, changes, cost)


def _parse_change(rate: str, value: object, key: str) -> Scaling | Price:
    if rate == "price":
        return parse(Price, value, key)
    schema = PrevalenceScaling if rate == "prevalence" else Scaling
    return _parse_reach(schema, value if isinstance(value, dict) else {"scale": value}, key)


def _parse_reach(schema: type[R], value: object, key: str) -> R:
    reach = parse(schema, value, key)
    if reach.uncertainty:
        reach.uncertainty.check_positive(f"{key}.uncertainty")
    return reach


def _check_categories(change: Scaling | Price, risk: RiskTables, key: str) -> None:
    categories = {state.category for state in risk.states}
    exposed, exit_to = exposed_and_exit(change, risk)
    for category in (exposed, exit_to):
        if category is not None and category not in categories:
            raise BlameError(f"{key}: the risk has no category '{category}'. {suggest(category, categories)}")
    if exposed is None or exit_to is None:
        raise BlameError(
            f"{key}: no single transition named '{CESSATION}' shows who is exposed and where they go. "
            "Add one, or write prevalence: {scale: ..., category: ..., to: ...}."
        )
    if exposed == exit_to:
        raise BlameError(f"{key}: 'category' and 'to' are both '{exposed}'. Name another category for 'to'.")
