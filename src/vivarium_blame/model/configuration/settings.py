"""The ``blame`` section of a model."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from vivarium_blame.io.schema import NonNegative, Section

BASELINE = "baseline"
STRATA = ("sex", "year_of_birth", "year")
"""What splits the blame in every model."""
OTHER_COLUMNS = (
    "engine",
    "scenario",
    "population",
    "input_draw",
    "random_seed",
    "disease",
    "measure",
    "value",
)


class Discount(Section):
    """Yearly discount rates."""

    health: NonNegative = 0.03
    money: NonNegative = 0.03

    @field_validator("health", "money")
    @classmethod
    def _is_a_fraction(cls, rate: float) -> float:
        if rate > 0.5:
            raise ValueError("should be a fraction: write 0.03 for 3%")
        return rate


class Settings(Section):
    """What to compare and how to sum it up. docs/reference.md describes each key."""

    run_baseline: bool = True
    baseline: dict[str, Any] = Field({"intervention": {"scenario": BASELINE}}, min_length=1)
    population: str | None = None
    group: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    births: bool = True
    synthetic: bool = False
    real_population: Annotated[float, Field(gt=0)] | None = None
    people_per_simulant: Annotated[float, Field(gt=0)] | None = None
    scoring: Literal["counted", "expected"] = "counted"
    by: tuple[str, ...] = ()
    method: Literal["stable", "literal"] = "stable"
    exposure: Literal["individual", "mean"] = "individual"
    starting_cases: Literal["independent", "by_risk"] = "independent"
    sampling: Literal["proportional", "focused"] = "proportional"
    focus: tuple[str, ...] = ()
    death_as_event: bool = False
    by_change: bool | None = None
    discount: Discount = Discount()
    horizons: tuple[Annotated[int, Field(gt=0)], ...] = Field((), max_length=20)
    age_groups: tuple[Annotated[int, Field(ge=0)], ...] = (0, 25, 45, 65, 85)
    willingness_to_pay: NonNegative | None = None
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None

    @property
    def own_strata(self) -> tuple[str, ...]:
        """The model's own stratifications that split the blame."""
        return tuple(name for name in self.by if name not in STRATA)

    @field_validator("people_per_simulant")
    @classmethod
    def _is_the_only_scale(cls, people: float | None, info: ValidationInfo) -> float | None:
        if people and info.data.get("real_population"):
            raise ValueError("cannot be given beside real_population: keep one of them")
        return people

    @field_validator("by")
    @classmethod
    def _can_be_columns(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name in OTHER_COLUMNS:
                raise ValueError(f"cannot hold '{name}', a column of the results: rename that stratification")
        return tuple(dict.fromkeys(names))

    @field_validator("age_groups")
    @classmethod
    def _start_at_zero(cls, starts: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted({0, *starts}))
