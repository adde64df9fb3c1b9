"""A continuous risk's exposure along the cohorts, in the baseline or under a scenario's changes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import NO_LAG, SEXES, ContinuousRiskTables, Lag, RateTable
from vivarium_blame.lifetable.calibration import Key
from vivarium_blame.lifetable.continuous import NORMAL, Change, Distribution, Response, changed, corners_with
from vivarium_blame.model.baseline.cohorts import Cohorts

ROWS_TIMES_CORNERS = 4_000
"""Integrals are taken in blocks of about this size, which keeps their arrays small."""
HEAVIEST_END = 1e10
"""If the most extreme person has this multiple of the mean relative risk, the mean rests on the cut tail."""


class _Integrals(NamedTuple):
    """The distinct integrals that a lag needs, and which of them each year of it adds to which cell.

    Cells are flat indices into [year, cohort]. An integral has one's exposure and another's changes.
    """

    exposed: np.ndarray
    reached: np.ndarray
    cells: np.ndarray
    of_cell: np.ndarray


@dataclass(frozen=True)
class ContinuousExposure:
    """The cohorts' exposure to one continuous risk in one scenario.

    Attributes
    ----------
    distribution
        The baseline's, by [year, cohort].
    places
        By [year, cohort], a number that is the same where the year's table, the sex and the age are.
    changes
        The scenario's, by [year, cohort], in the order in which they act.
    """

    name: str
    cohorts: Cohorts
    distribution: Distribution
    places: np.ndarray
    changes: tuple[Change, ...] = ()

    @classmethod
    def of(cls, name: str, risk: ContinuousRiskTables, cohorts: Cohorts) -> "ContinuousExposure":
        distribution = Distribution(*map(cohorts.along, (risk.family, risk.mean, risk.sd)))
        mean, sd = distribution.mean, distribution.sd
        if (wrong := (distribution.family != NORMAL) & ((mean < 0) | ((mean == 0) & (sd > 0)))).any():
            raise BlameError(
                f"A draw gives {name} a mean of {mean[wrong].min():g} at {cohorts.describe(wrong)}, but a "
                "lognormal or gamma exposure needs one above 0. Correct its rows in the draws table."
            )
        numbers = np.arange(risk.mean.values.size).reshape(risk.mean.values.shape)
        return cls(name, cohorts, distribution, cohorts.along(replace(risk.mean, values=numbers)))

    @cached_property
    def sex_and_age(self) -> np.ndarray:
        """By [year, cohort], the row of a response that holds."""
        numbers = np.arange(len(SEXES) * (self.cohorts.last_age + 1)).reshape(1, len(SEXES), -1)
        return self.cohorts.along(RateTable(numbers))

    def unchanged(self, year: int, cohort: np.ndarray, rank: np.ndarray) -> np.ndarray:
        """The baseline exposure of people in these cohorts, who keep a rank between 0 and 1 for life."""
        from scipy.special import ndtri  # slow to import, and the life table does without

        return self._by_year[year].quantile(cohort, ndtri(rank))

    def exposure(self, year: int, cohort: np.ndarray, unchanged: np.ndarray) -> np.ndarray:
        """People's exposure under the changes of ``year``. Before the start there are none."""
        changes = [change.take(self._cells(year, cohort)) for change in self.changes if year >= 0]
        return changed(unchanged, changes)

    def relative_risk(
        self, response: Response, lag: Lag, year: int, cohort: np.ndarray, unchanged: np.ndarray
    ) -> np.ndarray:
        """People's own: the mean over the lag, of this year's exposure under each year's changes."""
        alike = defaultdict(list)
        for then in range(year - lag.end, year - lag.start + 1):
            doses = self._doses[then] if then >= 0 else np.zeros_like(self._doses[0])
            alike[doses[self.cohorts.present[year]].tobytes()].append(then)
        cells = self._cells(year, cohort)
        rows, typical = self.sex_and_age.take(cells), self.distribution.mean.take(cells)
        total = sum(
            len(years) * response.relative_risk(rows, self.exposure(years[0], cohort, unchanged), typical)
            for years in alike.values()
        )
        return np.divide(total, len(lag.years))

    def mean_relative_risk(self, key: Key, response: Response) -> np.ndarray:
        """The baseline's, by [year, cohort]. It is 1 where a cohort is absent."""
        present, means = self.cohorts.present, np.ones(self.places.shape)
        _, first, of_cell = np.unique(self.places[present], return_index=True, return_inverse=True)
        cells = np.flatnonzero(present)[first]
        means[present] = self._integrate({key: response}, cells, cells)[key][0, of_cell]
        return means

    def multipliers(self, responses: Mapping[Key, Response], lag: Lag) -> dict[Key, np.ndarray]:
        """By [year, cohort]: each mean relative risk over the baseline's, averaged over the lag."""
        needed, found = self._integrals(lag), {}
        for key, (before, after) in self._integrate(responses, needed.exposed, needed.reached).items():
            gains = np.bincount(needed.cells, (after / before - 1).take(needed.of_cell), self.places.size)
            found[key] = 1 + gains.reshape(self.places.shape) / len(lag.years)
        return found

    def share_moved_outside(self, low: float, high: float) -> np.ndarray:
        """By [year, cohort]: the share whom the changes take from between two levels to beyond them."""
        needed, shares = self._integrals(NO_LAG), np.zeros(self.places.size)
        levels = np.array([[level] * len(needed.exposed) for level in (low, high) if np.isfinite(level)])
        moved, slack = np.zeros(len(needed.exposed)), 1e-9 * np.abs(self.distribution.mean).max()
        for block, before, after, weights in self._nodes(levels, needed.exposed, needed.reached):
            leaves = (before >= low) & (before <= high) & ((after < low - slack) | (after > high + slack))
            moved[block] = (weights * leaves).sum(0)
        shares[needed.cells] = moved[needed.of_cell]
        return shares.reshape(self.places.shape)

    @cached_property
    def _by_year(self) -> list[Distribution]:
        return [
            self.distribution.take(cells) for cells in np.arange(self.places.size).reshape(self.places.shape)
        ]

    @cached_property
    def _doses(self) -> np.ndarray:
        """By [year, cohort], a number that is the same where the changes are, and 0 where there are none."""
        doses = np.zeros(self.places.shape, dtype=np.intp)
        for change in self.changes:
            acts = change.acts & self.cohorts.present
            for values in (change.coverage[acts], change.size[acts]):
                if (distinct := np.unique(values)).size:
                    codes = doses[acts] * len(distinct) + np.searchsorted(distinct, values)
                    doses[acts] = doses.max() + 1 + np.searchsorted(np.unique(codes), codes)
        return doses

    def _cells(self, year: int, cohort: np.ndarray) -> np.ndarray:
        return year * self.places.shape[1] + cohort

    def _integrals(self, lag: Lag) -> _Integrals:
        present, doses, places = self.cohorts.present.ravel(), self._doses.ravel(), self.places.ravel()
        reached = np.flatnonzero(doses)
        later = reached + np.array(lag.years)[:, None] * self.places.shape[1]
        felt = (later < present.size) & present.take(later, mode="clip")
        cells, reached = later[felt], np.broadcast_to(reached, later.shape)[felt]
        codes = places[cells] * (doses.max() + 1) + doses[reached]
        distinct = np.unique(codes)
        of_cell, example = np.searchsorted(distinct, codes), np.empty(len(distinct), dtype=np.intp)
        example[of_cell] = np.arange(len(cells))
        return _Integrals(cells[example], reached[example], cells, of_cell)

    def _integrate(
        self, responses: Mapping[Key, Response], exposed: np.ndarray, reached: np.ndarray
    ) -> dict[Key, np.ndarray]:
        """Mean relative risks by [before or after the changes, integral]."""
        rows, typical = self.sex_and_age.take(exposed), self.distribution.mean.take(exposed)
        alike = defaultdict(list)
        for key, response in responses.items():
            alike[response.corners(np.unique(rows)).tobytes()].append(key)
        means = {key: np.empty((2, len(rows))) for key in responses}
        for keys in alike.values():
            # Both means use the same nodes, so a change that a response does not feel gives exactly 1.
            for block, *exposures, weights in self._nodes(responses[keys[0]].corners(rows), exposed, reached):
                for key in keys:
                    for mean, exposure in zip(means[key], exposures, strict=True):
                        risks = responses[key].relative_risk(rows[block], exposure, typical[block])
                        mean[block] = np.einsum("nr,nr->r", weights, risks)
                        for bound, end in (("minimum", 0), ("maximum", -1)):
                            if (heavy := risks[end] > HEAVIEST_END * mean[block]).any():
                                raise self._heavy_tail(key, exposed[block][heavy], bound)
        return means

    def _nodes(
        self, corners: np.ndarray, exposed: np.ndarray, reached: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
        """Blocks of integrals, with their exposures before and after the changes, and their weights."""
        size = max(ROWS_TIMES_CORNERS // (len(corners) + 8), 1)
        for block in (slice(start, start + size) for start in range(0, len(exposed), size)):
            changes = [change.take(reached[block]) for change in self.changes]
            distribution = self.distribution.take(exposed[block])
            exposure, weights = distribution.quadrature(corners_with(changes, corners[:, block]))
            yield block, exposure, changed(exposure, changes), weights

    def _heavy_tail(self, key: Key, cells: np.ndarray, bound: str) -> BlameError:
        where = np.isin(self.places, self.places.take(cells)) & self.cohorts.present
        return BlameError(
            f"The relative risk of {self.name} for {key[0]} has no mean at {self.cohorts.describe(where)}: "
            f"it grows faster than the distribution's tail thins out. In dose_responses, give it a {bound}, "
            "and check that 'per' is in the exposure's units."
        )
