"""How messages point at the cells of a table."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

MOST_ROWS_NAMED = 3
LONGEST_QUOTE = 40


def place(path: Path, rows: Iterable[int] = (), column: str = "") -> str:
    """Where some cells are, such as ``diseases.csv, rows 2, 3, 4 and 9 more, column 'incidence'``."""
    numbers = np.unique(np.fromiter(rows, int))
    parts = [path.name]
    if len(numbers):
        named = ", ".join(map(str, numbers[:MOST_ROWS_NAMED]))
        more = f" and {len(numbers) - MOST_ROWS_NAMED:,} more" if len(numbers) > MOST_ROWS_NAMED else ""
        parts.append(f"{'row' if len(numbers) == 1 else 'rows'} {named}{more}")
    if column:
        parts.append(f"column {quote(column)}")
    return ", ".join(parts)


def quote(text: str) -> str:
    """A cell's text, short and with no control characters."""
    return repr(text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}...")


def runs(numbers: Iterable[int]) -> str:
    """Whole numbers in words, such as ``1 to 4, 7``."""
    ordered = np.unique(np.fromiter(numbers, int))
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    named = [f"{group[0]} to {group[-1]}" if len(group) > 1 else f"{group[0]}" for group in groups[:4]]
    return ", ".join(named) + (" and others" if len(groups) > 4 else "")
