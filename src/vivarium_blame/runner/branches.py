"""psimulate's branches files. Counts pick the draws and seeds that psimulate would."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import flatten, leaves, nest
from vivarium_blame.io.schema import Section, parse
from vivarium_blame.io.yaml_file import read_yaml
from vivarium_blame.runner.jobs import describe_branch
from vivarium_blame.runner.specification import as_plain_data, with_absolute_artifact
from vivarium_blame.store.compatibility import DRAW, SEED

DRAW_SHUFFLE = {"size": 250, "seed": 123456}
SEED_SHUFFLE = {"size": 10_000, "seed": 654321}
MOST_BRANCHES = 1_000
SET_ELSEWHERE = {
    DRAW: "List the draws under input_draws.",
    SEED: "List the seeds under random_seeds.",
    "blame.run_baseline": "Set it in the model.",
}

Count = Annotated[int, Field(strict=True, ge=1, le=limits.JOBS)]
Number = Annotated[int, Field(strict=True, ge=0, lt=2**31)]


class _File(Section):
    """The keys of a branches file."""

    input_draw_count: Count | None = None
    input_draws: list[Number | None] | None = Field(None, min_length=1)
    random_seed_count: Count | None = None
    random_seeds: list[Number] | None = Field(None, min_length=1)
    branches: list[dict[Any, Any]] = Field([{}], min_length=1)


@dataclass(frozen=True)
class Keyspace:
    """Every branch is run at every draw and seed. A draw of None means the central values."""

    branches: list[dict[str, Any]]
    draws: list[int | None]
    seeds: list[int]
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.branches) * len(self.draws) * len(self.seeds)


def read_branches(path: Path, configuration: dict[str, Any]) -> Keyspace:
    """``configuration`` is the model's, which tells the dots in a key's name from those between keys."""
    data = read_yaml(path)
    try:
        file = parse(_File, data)
        draws = _numbers("input_draw", file.input_draw_count, file.input_draws, DRAW_SHUFFLE)
        if None in draws and len(draws) > 1:
            raise BlameError("input_draws: null means the central values, and cannot go with other draws.")
        seeds = _numbers("random_seed", file.random_seed_count, file.random_seeds, SEED_SHUFFLE)
        branches = _expand(as_plain_data(file.branches, "branches"), configuration)
    except BlameError as error:
        raise BlameError(*(f"{path}: {problem.removeprefix('.')}" for problem in error.problems)) from None
    warnings = (
        f"{path.name} names no draws, so, as in psimulate, draw {draws[0]} is used. "
        "For the central values, write input_draws: [null].",
    )
    return Keyspace(
        [with_absolute_artifact(branch, path.parent) for branch in branches],
        draws,
        seeds,
        () if file.input_draw_count or file.input_draws else warnings,
    )


def _numbers(name: str, count: int | None, listed: list | None, shuffle: dict[str, int]) -> list:
    if listed is None:
        # Past the end of its shuffle psimulate stops, and we go on counting.
        order = np.random.default_rng(shuffle["seed"]).permutation(shuffle["size"]).tolist()
        return [*order, *range(len(order), count or 1)][: count or 1]
    if count not in (None, len(listed)):
        raise BlameError(f"{name}_count is {count}, but {name}s lists {len(listed)}. Keep one of the two.")
    if len(set(listed)) < len(listed):
        raise BlameError(f"{name}s lists a number twice, which would count its jobs twice. Remove one.")
    return listed


def _expand(templates: list[dict[str, Any]], configuration: dict[str, Any]) -> list[dict[str, Any]]:
    choices = [dict(_choices(template)) for template in templates]
    count = sum(math.prod(map(len, lists.values())) for lists in choices)
    limits.check_limit(count, MOST_BRANCHES, "branches", "Use shorter lists, or split the file.")
    branches = [
        nest(dict(zip(lists, values, strict=True)), configuration)
        for lists in choices
        for values in product(*lists.values())
    ]
    keys, seen = flatten(branches[0]).keys(), set()
    for branch in branches:
        if odd := sorted(keys ^ flatten(branch).keys()):
            raise BlameError(f"only some branches set {', '.join(odd)}. Give every branch the same keys.")
        if (text := json.dumps(branch, sort_keys=True)) in seen:
            raise BlameError(f"the branch {describe_branch(branch)} is given twice. Remove one.")
        seen.add(text)
    for key in sorted(keys & SET_ELSEWHERE.keys()):
        raise BlameError(f"a branch cannot set {key}. {SET_ELSEWHERE[key]}")
    return branches


def _choices(template: dict[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    keys = [".".join(path) for path, _ in leaves(template)]
    for key, value in flatten(template).items():
        if value == []:
            raise BlameError(
                f"branches: {key} is an empty list, which leaves nothing to run. Give it a value."
            )
        if sum(f"{other}.".startswith(f"{key}.") for other in keys) > 1:
            raise BlameError(f"branches: {key} is set twice in one branch. Keep one.")
        yield key, value if isinstance(value, list) else [value]
