"""One branch at one draw and seed, and what comes of running it."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vivarium_blame.io.nested import flatten, merged
from vivarium_blame.model.model import Model
from vivarium_blame.store.record import Record

JOB_ID = "[0-9a-f]{16}"
"""The pattern of a job's name. Any other file among a run's is the user's own."""


@dataclass(frozen=True)
class Checked:
    """A branch that can be run.

    Attributes
    ----------
    record
        Its description, with no ledger.
    model
        None unless it is made of tables.
    code
        The files of the user's own components.
    components
        How many a simulation of it has.
    unknown_keys
        Those that only the branch mentions. Stock components would ignore them.
    """

    record: Record
    model: Model | None
    code: frozenset[Path] = frozenset()
    components: int = 0
    unknown_keys: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Branch:
    """One variant of a model. ``record`` describes it, as set up on the machine that began the run."""

    configuration: dict[str, Any]
    record: Record
    components: int = 0

    @property
    def simulants(self) -> int:
        return self.record.model["configuration"]["population"]["population_size"]


@dataclass(frozen=True, slots=True)
class Job:
    """One branch at one input draw and seed."""

    branch: Branch
    input_draw: int | None
    random_seed: int

    @property
    def parameters(self) -> dict[str, Any]:
        return {
            "branch_configuration": self.branch.configuration,
            "input_draw": self.input_draw,
            "random_seed": self.random_seed,
        }

    @property
    def id(self) -> str:
        """The job's name, which is the one that psimulate gives it."""
        text = json.dumps(self.parameters, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def overrides(self) -> dict[str, Any]:
        """The configuration that a job lays over its model's."""
        return overrides(self.branch.configuration, self.input_draw, self.random_seed)

    def __str__(self) -> str:
        numbers = describe_draw_and_seed(self.input_draw, self.random_seed)
        return f"{self.id} ({describe_branch(self.branch.configuration)}, {numbers})"


@dataclass(frozen=True)
class JobResult:
    """A job's Parquet files by measure, or else the ``cause`` of its failure and any ``traceback``."""

    files: dict[str, bytes] = field(default_factory=dict)
    cause: str = ""
    traceback: str = ""


def overrides(branch: dict[str, Any], draw: int | None, seed: int) -> dict[str, Any]:
    """The configuration that a job lays over its model's."""
    return merged(branch, {"input_data": {"input_draw_number": draw}, "randomness": {"random_seed": seed}})


def describe_draw_and_seed(draw: int | None, seed: int) -> str:
    return f"{'central values' if draw is None else f'draw {draw}'}, seed {seed}"


def describe_branch(branch: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in flatten(branch).items()) or "the model as it is"
