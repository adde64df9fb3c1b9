"""A scenario's job and its baseline's, as found on disk."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Pair:
    """Two ``ledger`` files. A job of the life table alone needs no ``baseline``.

    ``scenario`` is the name shown in results, which tells apart branches of one scenario.
    """

    population: str
    scenario: str
    input_draw: int | None
    random_seed: int
    path: Path
    baseline: Path | None
