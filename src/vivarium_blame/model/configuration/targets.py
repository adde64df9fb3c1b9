"""What scenarios, distributions and trends can act on: ``target: {rate: ...}`` in a model."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.io.schema import mapping

RATE_NAMES = {"mortality_rate": "mortality", "yld_rate": "disability", "disability_weight": "disability"}

T = TypeVar("T")


def rate_columns(tables: Tables, *, without: tuple[str, ...] = ()) -> dict[str, dict[str, str]]:
    """For each cause, the column that each of its rates names."""
    return {
        cause: {RATE_NAMES.get(name, name): name for name in columns if name not in ("population", *without)}
        for cause, columns in tables.causes.items()
    }


def name_of(key: tuple[str, str]) -> str:
    """A target and a column as a model writes them, such as ``lrti.mortality``."""
    return f"{key[0]}.{RATE_NAMES.get(key[1], key[1])}"


def parse_targets(
    data: object, key: str, valid: Mapping[str, Mapping[str, str]], parse: Callable[[str, object, str], T]
) -> dict[tuple[str, str], T]:
    """Parse each entry with ``parse(rate, value, key)``, and key it by target and column."""
    parsed = {}

    def problems() -> Iterator[str]:
        for target, rates in mapping(data, key).items():
            if target not in valid:
                yield f"{key}: the inputs have no disease or risk '{target}'. {suggest(target, valid)}"
                continue
            for rate, value in mapping(rates, f"{key}.{target}").items():
                if rate not in valid[target]:
                    nearest = suggest(rate, valid[target])
                    yield f"{key}.{target}: '{rate}' cannot be set for {target}. {nearest}"
                    continue
                try:
                    parsed[target, valid[target][rate]] = parse(rate, value, f"{key}.{target}.{rate}")
                except BlameError as error:
                    yield from error.problems

    refuse(problems())
    return dict(sorted(parsed.items()))
