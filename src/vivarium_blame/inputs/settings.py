"""The ``blame`` section of a model, and the checking of any section against its schema."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from vivarium_blame.errors import BlameError, suggest

BASELINE = "baseline"

NonNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A part of a model's configuration, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_yes_for_a_number(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation is not bool:
            raise ValueError("should not be yes, no, true or false")
        return value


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

    @field_validator("age_groups")
    @classmethod
    def _start_at_zero(cls, starts: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted({0, *starts}))


S = TypeVar("S", bound=Section)


def parse(schema: type[S], data: object, key: str) -> S:
    """Check the configuration at ``key``, and word each problem for its author."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise BlameError(*_problems(schema, error, key)) from None


def mapping(data: object, key: str) -> dict[str, Any]:
    """The keys under ``key``, of which there may be none."""
    if data is not None and not isinstance(data, dict):
        raise BlameError(f"{key}: expected keys with values, as in {{name: value}}, but found {data!r}.")
    return {str(name): value for name, value in (data or {}).items()}


def _problems(schema: type[Section], error: ValidationError, key: str) -> Iterator[str]:
    for problem in error.errors():
        path = problem["loc"]
        place = ".".join([key, *map(str, path)])
        if problem["type"] == "extra_forbidden":
            yield f"{place} is not a known key. {suggest(path[-1], _keys_at(schema, path[:-1]))}"
        elif problem["type"] == "missing":
            yield f"{place} is missing. Add it."
        elif problem["type"] == "model_type":
            yield f"{place} is {problem['input']!r}, but needs keys: {', '.join(_keys_at(schema, path))}."
        else:
            reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
            yield f"{place} is {problem['input']!r}, but {reason}."


def _keys_at(schema: type[Section], path: tuple[int | str, ...]) -> list[str]:
    for name in path:
        kind = schema.model_fields[str(name)].annotation
        schema = next(k for k in (kind, *get_args(kind)) if isinstance(k, type) and issubclass(k, Section))
    return list(schema.model_fields)
