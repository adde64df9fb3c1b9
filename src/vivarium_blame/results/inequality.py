"""Who gains: groups compared at one age structure, and the diseases that close the gap between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vivarium_blame.blame.estimate import TOTAL, expectancies
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.results.draws import ROUNDING, Draws
from vivarium_blame.results.intervals import (
    LIFETIME,
    is_thin,
    long_table,
    span,
    spread_of,
    view_order,
)

PER_1000, LEVEL, GAP, SLOPE, RELATIVE = "change_per_1000", "level", "gap", "slope", "relative"
CHANGES = {GAP: "gap_change", SLOPE: "slope_change"}
FEWEST_FOR_A_SLOPE = 3


def inequality(groups: Sequence[Draws], baseline: str, *, is_ordered: bool) -> pd.DataFrame:
    """The rows of one engine and scenario. ``groups`` run from the least advantaged to the most."""
    tables = _Comparison(groups, baseline, is_ordered and len(groups) >= FEWEST_FOR_A_SLOPE).tables()
    table = pd.concat(tables, ignore_index=True).assign(engine=groups[0].engine)
    return table[table["value"].notna()].fillna({"group": "", "disease": ""})


def slope_weights(people: np.ndarray) -> np.ndarray:
    """The slope index of some values by group is their sum with these weights.

    It is the slope of their regression on each group's middle rank, from 0 to 1, weighted by its people.
    """
    shares = people / people.sum()
    rank = shares.cumsum() - shares / 2 - 0.5
    return shares * rank / (shares @ rank**2)


@dataclass(frozen=True)
class _Comparison:
    """The groups of one engine and scenario, side by side.

    Arrays are by [group, draw, view and then the lifetime, measure, ...], as in ``Estimate.standardised``.

    The gap and the slope are weighted sums over groups, which is why their blame adds up. Groups are sampled
    apart, so the variances of such a sum's terms add.
    """

    groups: Sequence[Draws]
    baseline: str
    has_slope: bool

    def tables(self) -> Iterator[pd.DataFrame]:
        own_weights = np.eye(len(self.groups))
        people = np.array([group.mean.population for group in self.groups])
        indices = {GAP: own_weights[-1] - own_weights[0]}
        if self.has_slope:
            indices[SLOPE] = slope_weights(people)
        for index, weights in indices.items():
            yield self._before_and_after(*self._sum("levels", weights)).assign(index=index)
        if self.has_slope:
            yield self._relative(people / people.sum(), indices[SLOPE]).assign(index=RELATIVE)
        for index, weights in indices.items():
            yield self._change(weights, self._expectancies).assign(index=CHANGES[index])
        for group, weights in zip(self.groups, own_weights, strict=True):
            levels = self._before_and_after(*self._sum("levels", weights))
            yield levels.assign(index=LEVEL, group=group.population)
        for group, weights in zip(self.groups, own_weights, strict=True):
            yield self._per_1000(weights).assign(index=PER_1000, group=group.population)

    @cached_property
    def _stacked(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The groups' levels and their blame, each with its variance."""
        found = [group.by_draw for group in self.groups]
        return {
            "levels": (
                np.array([it["levels"] for it in found]),
                np.array([it["level_variance"] for it in found]),
            ),
            "blame": (
                np.array([it["blame"] for it in found]),
                np.array([it["blame_variance"] for it in found]),
            ),
        }

    @property
    def _expectancies(self) -> tuple[list[int], dict[str, str]]:
        """The undiscounted views, and the measures that are years of life, with their names."""
        mean = self.groups[0].mean
        return [-1, *(view for view in view_order(mean) if not mean.discounted[view])], expectancies(
            mean.measures
        )

    def _sum(self, name: str, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A weighted sum over groups, and its variance. What is only rounding becomes an exact zero."""
        values, variances = self._stacked[name]
        total = np.tensordot(weights, values, 1)
        rounding = ROUNDING * np.abs(weights).sum() * np.abs(self._stacked["levels"][0][..., :1]).max(0)
        return np.where(np.abs(total) < rounding, 0, total), np.tensordot(weights**2, variances, 1)

    def _relative(self, shares: np.ndarray, slope: np.ndarray) -> pd.DataFrame:
        """The regression line's top end over its bottom end, with a variance by the delta method."""
        levels, variances = self._stacked["levels"]
        top, bottom = (np.expand_dims(shares + side * slope / 2, (1, 2, 3, 4)) for side in (1, -1))
        below = (bottom * levels).sum(0)
        below[below <= 0] = np.nan
        relative = (top * levels).sum(0) / below
        return self._before_and_after(relative, (((top - relative * bottom) / below) ** 2 * variances).sum(0))

    def _before_and_after(self, values: np.ndarray, variances: np.ndarray) -> pd.DataFrame:
        arms = {"scenario": [self.baseline, self.groups[0].scenario]}
        return self._table(values, variances, np.zeros(values.shape[1:], bool), self._expectancies, arms)

    def _change(self, weights: np.ndarray, cells: tuple[list[int], dict[str, str]]) -> pd.DataFrame:
        thin = np.any([is_thin(it) for it, weight in zip(self.groups, weights, strict=True) if weight], 0)
        rows = {"disease": [*self.groups[0].mean.diseases, TOTAL]}
        table = self._table(*self._sum("blame", weights), np.insert(thin, len(thin), False, 0), cells, rows)
        return table.assign(scenario=self.groups[0].scenario)

    def _per_1000(self, weights: np.ndarray) -> pd.DataFrame:
        mean = self.groups[0].mean
        measures = {name: name for name in mean.measures if not MEASURES[name].is_direct}
        table = self._change(1000 * weights, ([-1, *view_order(mean)], measures))
        return table[table["disease"] == TOTAL]

    def _table(
        self,
        values: np.ndarray,
        variances: np.ndarray,
        thin: np.ndarray,
        cells: tuple[list[int], dict[str, str]],
        last_axis: dict[str, list[str]],
    ) -> pd.DataFrame:
        first, (views, measures) = self.groups[0], cells
        kept = np.ix_(views, list(map(first.mean.measures.index, measures)))
        noise = variances.mean(0)[kept]
        columns = spread_of(first, values[:, kept[0], kept[1]], thin[kept], noise, noise)
        table = long_table({"view": views, "measure": list(measures.values()), **last_axis}, columns)
        view = table.pop("view")
        over = np.array([*map(span, first.mean.horizon), LIFETIME])
        return table.assign(over=over[view], discounted=np.append(first.mean.discounted, False)[view])
