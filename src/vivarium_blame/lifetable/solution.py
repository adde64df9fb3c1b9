"""What either life table finds."""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    """A life table's answer for one scenario.

    Attributes
    ----------
    causes
        Those that may be blamed. All others get exactly 0.
    blame
        By [measure, cause, year, row]: the scenario less the baseline.
    totals
        By [arm, measure, year, row]: the baseline's own, and then the scenario's.
    """

    causes: list[str]
    blame: np.ndarray
    totals: np.ndarray
