"""Checking settings against their schemas, with each problem worded for the settings' author."""

import re
import reprlib
from collections.abc import Iterator
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from vivarium_blame.errors import BlameError, suggest

NonNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A part of some settings, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _only_switches_take_yes_or_no(cls, value: Any, info: Any) -> Any:
        """Refuse yes and no for a number: YAML reads them as booleans, which would pass for 1 and 0."""
        kind = cls.model_fields[info.field_name].annotation
        if isinstance(value, bool) and kind not in (bool, bool | None):
            raise ValueError("should not be yes, no, true or false")
        # Inner sections look after their own keys.
        is_typed_here = not any(part in (bool, Any) or _is_section(part) for part in _parts_of(kind))
        if is_typed_here and _holds_yes_or_no(value):
            raise ValueError("should not hold yes, no, true or false")
        return value


Parsed = TypeVar("Parsed", bound=Section)


def parse(schema: type[Parsed], data: object, key: str = "", *, file: object = None) -> Parsed:
    """Check the settings at ``key``, or those that fill a ``file``."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise BlameError(*_problems(schema, error, key, file)) from None


def mapping(data: object, key: str) -> dict[str, Any]:
    """The keys under ``key``, of which there may be none."""
    if data is not None and not isinstance(data, dict):
        raise BlameError(f"{key}: expected keys with values, as in {{name: value}}, but found {data!r}.")
    return {str(name): value for name, value in (data or {}).items()}


def plain_number(text: str) -> str | None:
    """How to write a number that has a percent sign, a currency, separators or a decimal comma."""
    bare = re.sub(r"^[A-Z]{0,3}[$€£¥]|[\s']", "", text.replace("\u2212", "-"))
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?%?", bare):
        bare = bare.replace(",", "")
    try:
        return f"{float(bare.replace(',', '.').removesuffix('%')) / (100 if '%' in bare else 1):.15g}"
    except ValueError:
        return None


def _problems(schema: type[Section], error: ValidationError, key: str, file: object) -> Iterator[str]:
    for problem in error.errors():
        path = [str(part) for part in problem["loc"] if part != "[key]"]
        place = ": ".join(filter(None, [str(file or ""), ".".join(filter(None, [key, *path]))]))
        given = reprlib.repr(problem["input"])
        reason = re.sub(r"^Value error, |^\w+ (?=should)| after validation", "", problem["msg"])
        if problem["type"] == "extra_forbidden":
            yield f"{place} is not a known key. {suggest(path[-1], _keys_at(schema, path[:-1]))}"
        elif problem["type"] == "missing":
            yield f"{place} is missing. Add it."
        elif problem["type"] == "model_type":
            yield f"{place} is {given}, but needs keys: {', '.join(_keys_at(schema, path))}."
        elif problem["type"] in ("list_type", "tuple_type"):
            yield f"{place} is {given}, but should be a list, in square brackets."
        elif problem["type"] in ("int_parsing", "float_parsing"):
            plain = plain_number(problem["input"]) or "only digits and a decimal point, with no unit"
            yield f"{place} is {given}, but should be a plain number. Write {plain}."
        elif reason.startswith("should"):
            yield f"{place} is {given}, but {reason}."
        else:
            yield f"{place}: {reason}{'' if reason.endswith(('.', '?')) else '.'}"


def _keys_at(schema: type[Section], path: list[str]) -> list[str]:
    """The keys allowed at ``path``. A name that is no field is a mapping's key, and changes no schema."""
    for name in path:
        if name in schema.model_fields:
            schema = next(filter(_is_section, _parts_of(schema.model_fields[name].annotation)), schema)
    return [field.alias or name for name, field in schema.model_fields.items()]


def _parts_of(kind: Any) -> list[Any]:
    """The plain types that a union or a container is made of."""
    return [part for inner in get_args(kind) for part in _parts_of(inner)] or [kind]


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)


def _holds_yes_or_no(value: object) -> bool:
    if isinstance(value, dict):
        return _holds_yes_or_no([*value, *value.values()])
    return any(map(_holds_yes_or_no, value)) if isinstance(value, list | tuple) else isinstance(value, bool)
