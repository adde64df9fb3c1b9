"""An outcome with all its sums taken, so that its cells may be merged and stored."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.outcome import TOTAL, Grid, Outcome
from vivarium_blame.blame.standardised import Standardised
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.model.configuration.settings import STRATA, Settings

WEIGHT_POWERS = {
    "simulants": 0,
    "variance": 2,
    "starters_variance": 2,
    "dependence_variance": 2,
    "largest_contribution": 2,
}
"""How each of ``Estimate.sums`` is combined over jobs: as their sum, each times its weight to this power.

0 gives a total, and 2 the variance of a mean. Any sum that is not listed is a mean.
"""


@dataclass(frozen=True)
class Horizons:
    """The ways in which years are summed: over each horizon, undiscounted and discounted.

    ``weights`` is by [view, measure, year]. Discounting acts on whole calendar years, from the second on,
    so it does not depend on the step.
    """

    horizon: np.ndarray
    discounted: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, settings: Settings, years: int, measures: Sequence[str]) -> "Horizons":
        if max(settings.horizons, default=0) > years:
            raise BlameError(
                f"blame.horizons: {max(settings.horizons)} is longer than the model's {years} years. "
                "Give each horizon as a number of years, and end the model no sooner."
            )
        horizon = np.repeat(sorted({*settings.horizons, years}), 2)
        discounted = np.arange(len(horizon)) % 2 == 1
        rates = [settings.discount.money if m in MONEY else settings.discount.health for m in measures]
        elapsed = np.arange(years)
        weights = (1 + np.outer(discounted, rates))[:, :, None] ** -elapsed
        return cls(horizon, discounted, weights * (elapsed < horizon[:, None, None]))

    def sum(self, blame: np.ndarray, cohort_weights: np.ndarray | None = None) -> np.ndarray:
        """From [measure, disease, year, cohort] to [view, measure, disease and then the total]."""
        yearly = blame.sum(-1) if cohort_weights is None else blame @ cohort_weights
        sums = np.einsum("vmy,mdy->vmd", self.weights, yearly)
        return np.concatenate([sums, sums.sum(-1, keepdims=True)], axis=-1)

    def standardise(self, outcome: Outcome, weights: np.ndarray, *variances: np.ndarray) -> Standardised:
        levels = self.sum(outcome.totals.swapaxes(0, 1), weights)[..., :-1]
        return Standardised.of(self.sum(outcome.blame, weights), levels, *variances)


@dataclass(frozen=True)
class Estimate:
    """One engine's blame for one scenario, in one job or as the mean of several.

    Attributes
    ----------
    strata
        The kept strata of each cell; ``sex`` indexes ``SEXES``, and a model's own hold names.
    blame, totals
        By [measure, disease, cell], and by [baseline or scenario, measure, cell].
    horizon, discounted
        Describe each view.
    sums
        By [view, measure, disease and then the total]. Both engines give ``value``. The microsimulation adds
        its ``variance``, the number of ``simulants`` who contribute, and one's ``largest_contribution``. The
        life table adds ``interaction`` (the value less that of the disease changed alone) and, beside a
        microsimulation, the sums of ``with_known_gaps``. With births, ``starters`` and ``starters_variance``
        are of those alive at the start.
    course
        By [measure, disease, year], undiscounted.
    breakdown
        By [measure, disease, sex, age group], undiscounted, at the age at each year's start.
    population
        The real number of people at the start.
    lifetime
        Person-years and HALYs gained if the scenario ran until all had left; NaN if unknown. Like
        ``population``, it leaves out those born later.
    standardised
        None unless the population is one of several groups.
    by_change
        The life table's ``value``, shared among the scenario's changes, or None if it was not.
    """

    engine: str
    measures: list[str]
    diseases: list[str]
    strata: dict[str, np.ndarray]
    blame: np.ndarray
    totals: np.ndarray
    horizon: np.ndarray
    discounted: np.ndarray
    sums: dict[str, np.ndarray]
    years: np.ndarray
    course: np.ndarray
    age_groups: list[int]
    breakdown: np.ndarray
    population: float
    lifetime: np.ndarray
    standardised: Standardised | None = None
    by_change: dict[str, np.ndarray] | None = None

    @classmethod
    def of(
        cls,
        engine: str,
        outcome: Outcome,
        settings: Settings,
        sums: dict[str, np.ndarray],
        population: float,
        lifetime: Sequence[float] = (np.nan, np.nan),
    ) -> "Estimate":
        grid = outcome.grid
        horizons = Horizons.of(settings, len(grid.years), outcome.measures)
        strata, blame = cell_strata(grid), outcome.blame[..., grid.present]
        age = strata["year"] - strata["year_of_birth"]
        groups = len(settings.age_groups)
        group = strata["sex"] * groups + np.searchsorted(settings.age_groups, age.clip(0), side="right") - 1
        return cls(
            engine=engine,
            measures=outcome.measures,
            diseases=outcome.diseases,
            strata=strata,
            blame=blame,
            totals=outcome.totals[..., grid.present],
            horizon=horizons.horizon,
            discounted=horizons.discounted,
            sums={"value": horizons.sum(outcome.blame), **sums},
            years=grid.years,
            course=outcome.blame.sum(-1),
            age_groups=list(settings.age_groups),
            breakdown=_merge(blame, group, len(SEXES) * groups).reshape(*blame.shape[:2], len(SEXES), groups),
            population=population,
            lifetime=np.array(lifetime),
        )

    def keep(self, by: Collection[str]) -> "Estimate":
        """Sum the cells over all strata but these."""
        if missing := set(by) - set(self.strata):
            raise BlameError(
                f"These results were stored without {', '.join(sorted(missing))}. Leave it out of --by."
            )
        if set(by) == set(self.strata):
            return self
        key = np.zeros(self.blame.shape[-1], dtype=np.int64)
        for name in (name for name in STRATA if name in by):
            key = key * 10_000 + self.strata[name]
        for name in (name for name in self.strata if name in by and name not in STRATA):
            categories, code = np.unique(self.strata[name], return_inverse=True)
            key = np.unique(key, return_inverse=True)[1] * len(categories) + code
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        return replace(
            self,
            strata={name: values[first] for name, values in self.strata.items() if name in by},
            blame=_merge(self.blame, group, len(first)),
            totals=_merge(self.totals, group, len(first)),
        )

    def blame_table(self) -> pd.DataFrame:
        """Columns: the kept strata, disease, measure, value."""
        return cell_table(self.strata, self.blame, measure=self.measures, disease=self.diseases)

    def sums_table(self) -> pd.DataFrame:
        """Columns: horizon, discounted, disease (with ``total``), measure, and each of the sums."""
        view, measure, disease = np.indices(self.sums["value"].shape).reshape(3, -1)
        labels = {
            "horizon": self.horizon[view],
            "discounted": self.discounted[view],
            "disease": np.array([*self.diseases, TOTAL])[disease],
            "measure": np.array(self.measures)[measure],
        }
        return pd.DataFrame(labels | {name: values.ravel() + 0 for name, values in self.sums.items()})


def cell_strata(grid: Grid) -> dict[str, np.ndarray]:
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


def _merge(values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """Sum the last axis within groups. Neighbouring cells mostly share one, and are quick to add first."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    runs, group = np.add.reduceat(values, starts, axis=-1), group[starts]
    rows = [np.bincount(group, row, groups) for row in runs.reshape(-1, len(starts))]
    return np.reshape(rows, (*values.shape[:-1], groups))
