"""The years and cohorts of a run, and tables with a row for each of their cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.configuration.settings import STRATA


@dataclass(frozen=True)
class Grid:
    """The years and cohorts of a run. A cell is one cohort in one year in which it is present.

    Attributes
    ----------
    sex, year_of_birth
        By cohort. ``sex`` indexes ``SEXES``.
    present
        By [year, cohort].
    categories
        Each cohort's category in each of a model's own stratifications.
    """

    years: np.ndarray
    sex: np.ndarray
    year_of_birth: np.ndarray
    present: np.ndarray
    categories: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, cohorts: Cohorts) -> "Grid":
        return cls(cohorts.years, cohorts.sex, cohorts.year_of_birth, cohorts.present)


def cell_strata(grid: Grid) -> dict[str, np.ndarray]:
    """Each cell's sex, year of birth, year and categories."""
    year, cohort = np.nonzero(grid.present)
    usual = {"sex": grid.sex[cohort], "year_of_birth": grid.year_of_birth[cohort], "year": grid.years[year]}
    return usual | {name: categories[cohort] for name, categories in grid.categories.items()}


def cell_table(strata: dict[str, np.ndarray], values: np.ndarray, **axes: Sequence[str]) -> pd.DataFrame:
    """A long table of values whose leading axes are labelled by ``axes``, and whose last runs over cells."""
    *codes, cell = np.indices(values.shape, dtype=np.int32).reshape(values.ndim, -1)
    columns: dict[str, object] = {
        name: column.astype(np.int16)[cell] if name in STRATA else pd.Categorical(column).take(cell)
        for name, column in strata.items()
    }
    if "sex" in strata:
        columns["sex"] = pd.Categorical(SEXES, SEXES).take(strata["sex"][cell])
    for (name, labels), code in reversed(list(zip(axes.items(), codes, strict=True))):
        columns[name] = pd.Categorical(labels, labels).take(code)
    # Adding 0 turns -0.0 into 0.0.
    return pd.DataFrame(columns | {"value": values.ravel() + 0.0})
