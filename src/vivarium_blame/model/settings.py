"""The ``blame`` section of a model."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from vivarium_blame.io.schema import NonNegative, Section

BASELINE = "baseline"


class Discount(Section):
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
    synthetic: bool = False
    real_population: Annotated[float, Field(gt=0)] | None = None
    method: Literal["stable", "literal"] = "stable"
    exposure: Literal["individual", "mean"] = "individual"
    death_as_event: bool = False
    discount: Discount = Discount()
    horizons: tuple[Annotated[int, Field(gt=0)], ...] = Field((), max_length=20)
    age_groups: tuple[Annotated[int, Field(ge=0)], ...] = (0, 25, 45, 65, 85)
    willingness_to_pay: NonNegative | None = None
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None

    @field_validator("age_groups")
    @classmethod
    def _start_at_zero(cls, starts: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted({0, *starts}))
