"""The changes and costs that a scenario can list: what each does, for whom, and when."""

import math
import re
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from vivarium_blame.epidemiology.exposure_changes import ChangeKind, ExposureChange
from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES, RiskTables
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.schema import NonNegative, Section
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.draws.uncertainty import Spread

CESSATION, EXPOSURE = "cessation", "exposure"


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

    def progress(self, cohorts: Cohorts) -> np.ndarray:
        """The share of the change that applies, by [year, cohort]. A ramp of n years starts with 1/n."""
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
        return 1 + (self.scale * self.noise(cohorts, draw, name) - 1) * self.progress(cohorts)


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


class ContinuousChange(Reach):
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
    def _given(self) -> list[ChangeKind]:
        return [kind for kind in get_args(ChangeKind) if getattr(self, kind) is not None]

    def along(self, cohorts: Cohorts, draw: int | None, name: str) -> ExposureChange:
        """The change by [year, cohort]."""
        kind, progress = self._given[0], self.progress(cohorts)
        size = np.full(progress.shape, getattr(self, kind) * self.noise(cohorts, draw, name))
        return ExposureChange(kind, size, progress, self.above, self.below)


class Price(Targeted):
    """A price in each year from ``start_year``. The first is the baseline's, and the last is held."""

    start_year: int
    prices: tuple[Annotated[float, Field(gt=0)], ...] = Field(min_length=2)

    def level(self, years: np.ndarray) -> np.ndarray:
        """Each year's price over the baseline's."""
        return np.take(self.prices, years - self.start_year, mode="clip") / self.prices[0]


AnyChange = Scaling | ContinuousChange | Price


class OwnCost(Reach):
    """An intervention's own cost: in all each year, for each person-year, and once for each person."""

    per_year: float = 0
    per_person: float = 0
    per_head: float = 0

    def amounts(self, cohorts: Cohorts, population: np.ndarray, draw: int | None, name: str) -> np.ndarray:
        """By [year, cohort]: the fixed cost, and that of a person-year and of a person on 1 January."""
        progress = self.progress(cohorts) * cohorts.present
        reached = population * (progress > 0)
        fixed = self.per_year * progress * ratio(reached, reached.sum(1, keepdims=True))
        newly_reached = np.diff(np.maximum.accumulate(progress), axis=0, prepend=0)
        amounts = np.stack([fixed, self.per_person * progress, self.per_head * newly_reached])
        return amounts * self.noise(cohorts, draw, name)


class Ends(NamedTuple):
    """The category that a prevalence or price changes, where leavers go, and whom a rise draws on."""

    category: str | None
    to: str | None
    source: str | None


def ends_of(change: AnyChange, risk: RiskTables) -> Ends:
    named = Ends(None, None, None)
    if isinstance(change, PrevalenceScaling):
        named = Ends(change.category, change.to, change.source)
    quitting = [t for t in risk.transitions if t.name == CESSATION and named.category in (None, t.source)]
    if len(quitting) != 1:
        return named
    return Ends(quitting[0].source, named.to or quitting[0].target, named.source)
