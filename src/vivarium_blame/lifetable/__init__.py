"""The proportional multistate life table and its closed-form blame, as pure functions on arrays. Internal.

Arrays are indexed by [year, cohort], after any other axes. Rates are per person-year.
"""

import numpy as np

# glibc returns freed arrays to the system until it has seen a larger one freed, and the life table then
# spends half its time on page faults. Freeing one that was never touched costs nothing, there or elsewhere.
np.empty(30_000_000, dtype=np.uint8)
