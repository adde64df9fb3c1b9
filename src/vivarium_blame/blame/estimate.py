"""One engine's blame for one scenario: its cells, and all the sums that are taken from them."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.grid import Grid, cell_strata, cell_table
from vivarium_blame.blame.horizons import Horizons, with_total
from vivarium_blame.epidemiology.measures import DEATHS, EXPENDITURE, MEASURES, PERSON_YEARS
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.model.configuration.settings import STRATA, Settings

INTERVENTION, UNMATCHED, TOTAL = "intervention", "unmatched", "total"
"""The rows that are not diseases: the intervention's own cost, people who have no twin, and the sum."""
LEVELS = ["baseline_level", "scenario_level"]
"""The sums that hold each arm's own total over the whole run, without the intervention's cost."""


@dataclass(frozen=True)
class Estimate:
    """One engine's blame for one scenario, in one job or as the mean of several.

    Attributes
    ----------
    strata
        The kept strata of each cell; ``sex`` indexes ``SEXES``, and a model's own hold names.
    blame, totals
        By [measure, disease, cell], and by [arm, measure, cell]. The arms are the baseline and then the
        scenario. Direct deaths exist only as a difference, so the baseline's are 0.
    horizon, discounted
        By view: its length in years, and whether it is discounted. See ``Horizons``.
    sums
        By [view, measure, disease and then the total]. Every engine gives ``value``. The microsimulation adds
        its ``variance``, the number of ``simulants`` who contribute, and one's ``largest_contribution``. The
        life table adds ``interaction`` (the value less that of the disease changed alone) and, beside a
        microsimulation, the sums of ``with_known_gaps``. With births, ``starters`` and ``starters_variance``
        are of those alive at the start. The ``LEVELS`` stand where ``as_whole_total`` puts them, as do their
        variances in the microsimulation, and the ``largest_life`` that one simulant can add to them.
    course
        Blame by [measure, disease, year], undiscounted.
    breakdown
        Blame by [measure, disease, sex, age group], undiscounted, at the age at each year's start.
    population
        The real number of people at the start.
    lifetime
        By measure that has an expectancy: the gain if the scenario ran until all had left; NaN if unknown.
        Like ``population``, it leaves out those born later.
    standardised
        For one of several groups, means for each person of a standard population: ``blame`` by [view,
        measure, disease and then the total] and ``levels`` by [view, measure, arm], with their
        ``blame_variance`` and ``level_variance``. After the views comes the lifetime, NaN if unknown.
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
    standardised: dict[str, np.ndarray] | None = None
    by_change: dict[str, np.ndarray] | None = None

    @classmethod
    def of(
        cls,
        engine: str,
        grid: Grid,
        measures: list[str],
        diseases: list[str],
        blame: np.ndarray,
        totals: np.ndarray,
        settings: Settings,
        *,
        population: float,
        starters: np.ndarray | None = None,
        own_cost: np.ndarray | None = None,
        standard_weights: np.ndarray | None = None,
        whole_lives: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> "Estimate":
        """Take the sums of an engine's answer.

        Parameters
        ----------
        blame, totals
            By [measure, disease, year, cohort], and by [arm, measure, year, cohort].
        starters
            By cohort: whether it is alive at the start. None unless others are born later.
        own_cost
            The intervention's, by [kind, year, cohort]: a fixed cost, then one for each of ``cost_units``.
        standard_weights
            By cohort: what turns its sums into its part of an age-standardised mean.
        whole_lives
            For the starters, in the measures that have an expectancy: their blame by [measure, disease,
            cohort] and their totals by [arm, measure, cohort], if the scenario ran until all had left.
        """
        levels = totals.sum((2, 3))
        if own_cost is not None:
            diseases, (blame, totals) = (
                [*diseases, INTERVENTION],
                _with_own_cost(measures, blame, totals, own_cost),
            )
        horizons = Horizons.of(settings, len(grid.years), measures)
        sums = {"value": horizons.sum(blame)}
        sums |= {name: as_whole_total(it, sums["value"]) for name, it in zip(LEVELS, levels, strict=True)}
        if starters is not None:
            sums["starters"] = horizons.sum(blame, starters)
        strata, cells = cell_strata(grid), blame[..., grid.present]
        age, bands = strata["year"] - strata["year_of_birth"], len(settings.age_groups)
        band = strata["sex"] * bands + np.searchsorted(settings.age_groups, age.clip(0), side="right") - 1
        unknown = np.full(len(expectancies(measures)), np.nan)
        return cls(
            engine=engine,
            measures=measures,
            diseases=diseases,
            strata=strata,
            blame=cells,
            totals=totals[..., grid.present],
            horizon=horizons.horizon,
            discounted=horizons.discounted,
            sums=sums,
            years=grid.years,
            course=blame.sum(-1),
            age_groups=list(settings.age_groups),
            breakdown=_merge(cells, band, len(SEXES) * bands).reshape(*cells.shape[:2], len(SEXES), bands),
            population=population,
            lifetime=whole_lives[0].sum((1, 2)) if whole_lives else unknown,
            standardised=_standardised(horizons, measures, blame, totals, standard_weights, whole_lives),
        )

    def keep(self, by: Collection[str]) -> "Estimate":
        """This estimate with its cells summed over all strata but these."""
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
        _, first, merged = np.unique(key, return_index=True, return_inverse=True)
        return replace(
            self,
            strata={name: values[first] for name, values in self.strata.items() if name in by},
            blame=_merge(self.blame, merged, len(first)),
            totals=_merge(self.totals, merged, len(first)),
        )

    def whole_run(self) -> dict[str, float]:
        """By measure: the blame of all diseases together over the whole run, undiscounted."""
        return dict(zip(self.measures, self.course.sum((1, 2)).tolist(), strict=True))

    def blame_table(self) -> pd.DataFrame:
        """The cells as a table, with the kept strata, ``disease``, ``measure`` and ``value``."""
        return cell_table(self.strata, self.blame, measure=self.measures, disease=self.diseases)

    def sums_table(self) -> pd.DataFrame:
        """The sums as a table, by horizon, discounted, disease (with ``total``) and measure."""
        view, measure, disease = np.indices(self.sums["value"].shape).reshape(3, -1)
        labels = {
            "horizon": self.horizon[view],
            "discounted": self.discounted[view],
            "disease": np.array([*self.diseases, TOTAL])[disease],
            "measure": np.array(self.measures)[measure],
        }
        return pd.DataFrame(labels | {name: values.ravel() + 0 for name, values in self.sums.items()})


def as_whole_total(by_measure: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Sums that are 0 but for these values, in the total of the whole run's undiscounted view."""
    sums = np.zeros_like(like)
    sums[-2, :, -1] = by_measure
    return sums


def expectancies(measures: Collection[str]) -> dict[str, str]:
    """The measures that are years of life, each with the name of the years that one person has left."""
    return {name: MEASURES[name].expectancy for name in measures if MEASURES[name].expectancy}


def cost_units(person_years: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """What an intervention may pay for, by [kind, ...]: years of life, and people alive on 1 January."""
    return np.array([person_years, person_years + deaths / 2])


def _with_own_cost(
    measures: list[str], blame: np.ndarray, totals: np.ndarray, cost: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The blame with the intervention's cost on a last row, and the totals with it in the scenario's."""
    units = cost_units(*(totals[1, measures.index(it.name)] for it in (PERSON_YEARS, DEATHS)))
    row, totals = np.zeros_like(blame[:, :1]), totals.copy()
    row[measures.index(EXPENDITURE.name), 0] = cost[0] + (cost[1:] * units[: len(cost) - 1]).sum(0)
    totals[1] += row[:, 0]
    return np.concatenate([blame, row], axis=1), totals


def _standardised(
    horizons: Horizons,
    measures: list[str],
    blame: np.ndarray,
    totals: np.ndarray,
    weights: np.ndarray | None,
    whole_lives: tuple[np.ndarray, np.ndarray] | None,
) -> dict[str, np.ndarray] | None:
    if weights is None:
        return None
    by_view = horizons.sum(blame, weights), horizons.sum(totals.swapaxes(0, 1), weights)[..., :-1]
    change, levels = (np.insert(sums, len(sums), np.nan, axis=0) for sums in by_view)
    if whole_lives:
        rows = list(map(measures.index, expectancies(measures)))
        gained, lived = (sums @ weights[: sums.shape[-1]] for sums in whole_lives)
        gained = np.pad(gained, [(0, 0), (0, blame.shape[1] - gained.shape[1])])  # The intervention's row.
        change[-1, rows], levels[-1, rows] = with_total(gained), lived.T
    exact = {"blame_variance": np.zeros_like(change), "level_variance": np.zeros_like(levels)}
    return {"blame": change, "levels": levels} | exact


def _merge(values: np.ndarray, part: np.ndarray, parts: int) -> np.ndarray:
    """Sum the last axis within each cell's ``part``. Neighbours mostly share one, so are added first."""
    starts = np.flatnonzero(np.diff(part, prepend=-1))
    runs, part = np.add.reduceat(values, starts, axis=-1), part[starts]
    rows = [np.bincount(part, row, parts) for row in runs.reshape(-1, len(starts))]
    return np.reshape(rows, (*values.shape[:-1], parts))
