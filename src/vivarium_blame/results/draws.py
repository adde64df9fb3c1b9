"""One engine's estimates over many jobs: their mean, and their sums in each input draw."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vivarium_blame.blame.estimate import INTERVENTION, LEVELS, TOTAL, UNMATCHED, Estimate, expectancies
from vivarium_blame.epidemiology.diseases import OTHER_CAUSES
from vivarium_blame.epidemiology.measures import DEATHS, MEASURES

ALL_POPULATIONS = "all"
LAST_ROWS = (OTHER_CAUSES, UNMATCHED, INTERVENTION)
ROUNDING = 1e-12
"""The share of a population's own total below which a change in it is the computer's rounding."""


class Kind(NamedTuple):
    """How one of an estimate's arrays is laid out, and how it is combined over jobs.

    Attributes
    ----------
    measure_axis, disease_axis
        Counted from the end, or None if it has none. If the diseases come last, their total follows them.
    power
        Jobs' arrays are added, each times its weight to this power: 1 for a mean, 2 for its variance, and
        0 for a count.
    is_blame
        Whether it is a change in its measure, so that one too small to be real is made an exact zero.
    """

    measure_axis: int | None = -2
    disease_axis: int | None = -1
    power: int = 1
    is_blame: bool = False


KINDS = {
    **dict.fromkeys(("value", "starters"), Kind(is_blame=True)),
    **dict.fromkeys(
        ("variance", "starters_variance", "dependence_variance", "blame_variance", "largest_contribution"),
        Kind(power=2),
    ),
    **dict.fromkeys((*(f"{level}_variance" for level in LEVELS), "largest_life"), Kind(power=2)),
    "simulants": Kind(power=0),
    "course": Kind(-3, -2, is_blame=True),
    "breakdown": Kind(-4, -3, is_blame=True),
    "levels": Kind(-2, None),
    "level_variance": Kind(-2, None, power=2),
    **dict.fromkeys(("population", "lifetime"), Kind(None, None)),
}
"""By the name of a field of ``Estimate``, or of a key in one. Any other is a mean with the usual axes."""
_FIELDS = ("course", "breakdown", "population", "lifetime")


@dataclass
class Draws:
    """The blame of one engine, population and scenario, to which jobs are added one by one.

    Seeds are averaged within their draw, and then draws, each with the same weight. Central values count as
    one draw, numbered None.

    Attributes
    ----------
    seeds
        The number of jobs in each draw.
    mean
        Over all the jobs, without cells. A sum of populations has ``least_variance`` among its sums.
    by_draw
        With a first axis for the draw: an estimate's ``value``, ``starters``, ``population`` and
        ``lifetime``, and the arrays of its ``standardised``.
    rounding
        By measure: the size below which a difference means nothing.
    inputs
        What the draws made of each uncertain input, by [draw, part].
    """

    population: str
    scenario: str
    seeds: Mapping[int | None, int]
    mean: Estimate = field(init=False)
    by_draw: dict[str, np.ndarray] = field(default_factory=dict)
    rounding: dict[str, float] = field(default_factory=dict)
    inputs: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def engine(self) -> str:
        return self.mean.engine

    @property
    def numbers(self) -> list[int | None]:
        return list(self.seeds)

    @property
    def labels(self) -> dict[str, str]:
        return {"engine": self.engine, "scenario": self.scenario, "population": self.population}

    @cached_property
    def _rows(self) -> dict[int | None, int]:
        return {draw: row for row, draw in enumerate(self.seeds)}

    def total(self, measure: str) -> np.ndarray:
        """The blame of all diseases together, by [draw, view]."""
        return self.by_draw["value"][:, :, self.mean.measures.index(measure), -1]

    def noise(self, of: str = "variance") -> tuple[np.ndarray, np.ndarray]:
        """The Monte Carlo variance of a typical draw, from the sum named, at most and at least."""
        of = of if of in self.mean.sums else "variance"
        most = self.mean.sums.get(of, np.zeros_like(self.mean.sums["value"]))
        return most * len(self.seeds), self.mean.sums.get(f"least_{of}", most) * len(self.seeds)

    def add(self, estimate: Estimate, draw: int | None) -> None:
        """Take in one job of a draw."""
        is_first, sizes = not self.by_draw, np.abs(estimate.totals).sum(-1).max(0)
        for row, name in enumerate(estimate.measures):
            size = sizes[estimate.measures.index(DEATHS.name) if MEASURES[name].is_direct else row]
            self.rounding[name] = ROUNDING * size
        # Whether anybody is unmatched can depend on the seed.
        diseases = in_order([*estimate.diseases, *([] if is_first else self.mean.diseases)])
        if not is_first and diseases != self.mean.diseases:
            self.mean, self.by_draw = self.select(self.mean.measures, diseases)
        job = _select(_without_rounding(estimate, self.rounding), estimate.measures, diseases)
        own = {
            "value": job.sums["value"],
            "starters": job.sums.pop("starters", job.sums["value"]),
            "population": np.array(job.population),
            "lifetime": job.lifetime,
        } | (job.standardised or {})
        if is_first:
            self.by_draw = {name: np.zeros((len(self.seeds), *it.shape)) for name, it in own.items()}
        row, seeds = self._rows[draw], self.seeds[draw]
        for name, values in self.by_draw.items():
            values[row] += own.get(name, np.nan) / seeds ** _kind(name).power
        jobs = seeds * len(self.seeds)
        share = _each(replace(job, standardised=None), lambda name, it: it / jobs ** _kind(name).power)
        self.mean = share if is_first else _added([self.mean, share])

    def select(self, measures: list[str], diseases: list[str]) -> tuple[Estimate, dict[str, np.ndarray]]:
        """The ``mean`` and ``by_draw`` of these measures and diseases. A disease that they lack has zeros."""
        by_draw = {
            name: _aligned(name, it, self.mean, measures, diseases) for name, it in self.by_draw.items()
        }
        return _select(self.mean, measures, diseases), by_draw


def add_up(parts: Sequence[Draws], *, independent: bool = False) -> Draws:
    """The sum, within each draw, of populations that have the same draws, in the measures that all have.

    The groups of one model are sampled apart, so their errors are ``independent``.
    """
    measures = [name for name in parts[0].mean.measures if all(name in part.mean.measures for part in parts)]
    diseases = in_order(disease for part in parts for disease in part.mean.diseases)
    means, by_draw = zip(*(part.select(measures, diseases) for part in parts), strict=True)
    total = Draws(ALL_POPULATIONS, parts[0].scenario, parts[0].seeds)
    total.mean = _added(means)
    for name in {"variance", "starters_variance"} & total.mean.sums.keys() if not independent else ():
        # Populations run with one seed may share random numbers, so their errors may move together.
        together = np.sqrt([mean.sums[name] for mean in means]).sum(0) ** 2
        total.mean.sums.update({name: together, f"least_{name}": total.mean.sums[name]})
    for name in ("value", "starters", "population", "lifetime"):
        total.by_draw[name] = np.sum([own[name] for own in by_draw], axis=0)
    total.rounding = {name: sum(part.rounding[name] for part in parts) for name in measures}
    for name in dict.fromkeys(name for part in parts for name in part.inputs):
        total.inputs[name] = np.hstack([part.inputs[name] for part in parts if name in part.inputs])
    return total


def in_order(diseases: Iterable[str]) -> list[str]:
    """The order of rows in results: diseases by name, and then the rows that are not one disease."""
    names = set(diseases)
    return [*sorted(names.difference(LAST_ROWS)), *(name for name in LAST_ROWS if name in names)]


def _kind(name: str) -> Kind:
    return KINDS.get(name, Kind())


def _each(estimate: Estimate, function: Callable[[str, Any], Any]) -> Estimate:
    """An estimate with ``function(name, values)`` in place of each of its arrays, but for the cells."""
    standardised, by_change = estimate.standardised, estimate.by_change
    return replace(
        estimate,
        sums={name: function(name, values) for name, values in estimate.sums.items()},
        standardised=standardised and {name: function(name, values) for name, values in standardised.items()},
        by_change=by_change and {change: function("value", part) for change, part in by_change.items()},
        **{name: function(name, getattr(estimate, name)) for name in _FIELDS},
    )


def _added(parts: Sequence[Estimate]) -> Estimate:
    """The sum of estimates. A sum that some part lacks is left out, unless it may have been exact there."""
    sums: dict[str, Any] = {
        name: sum(part.sums.get(name, 0) for part in parts)
        for name in dict.fromkeys(name for part in parts for name in part.sums)
        if name == "dependence_variance" or all(name in part.sums for part in parts)
    }
    fields: dict[str, Any] = {name: sum(getattr(part, name) for part in parts) for name in _FIELDS}
    splits = [part.by_change for part in parts if part.by_change is not None]
    changes = dict.fromkeys(name for split in splits for name in split)
    by_change: dict[str, Any] = {name: sum(split.get(name, 0) for split in splits) for name in changes}
    return replace(parts[0], sums=sums, by_change=by_change if len(splits) == len(parts) else None, **fields)


def _without_rounding(estimate: Estimate, rounding: dict[str, float]) -> Estimate:
    """Make exact zeros of changes too small to be real, so that nothing later takes one for a gain."""

    def cleaned(name: str, values: np.ndarray) -> np.ndarray:
        kind = _kind(name)
        if name == "lifetime":
            least = np.array([rounding[measure] for measure in expectancies(estimate.measures)])
        elif kind.is_blame and kind.disease_axis:
            parts = np.prod(values.shape[values.ndim + kind.disease_axis + 1 :])
            least = np.reshape(list(rounding.values()), (-1, *[1] * -kind.disease_axis)) / parts
        else:
            return values
        return np.where(np.abs(values) < least, 0.0, values)

    return _each(estimate, cleaned)


def _select(estimate: Estimate, measures: list[str], diseases: list[str]) -> Estimate:
    """An estimate of these measures and diseases, without its cells."""
    return replace(
        _each(estimate, lambda name, values: _aligned(name, values, estimate, measures, diseases)),
        measures=measures,
        diseases=diseases,
        strata={},
        blame=np.empty((len(measures), len(diseases), 0)),
        totals=np.empty((2, len(measures), 0)),
    )


def _aligned(name: str, values: Any, of: Estimate, measures: list[str], diseases: list[str]) -> Any:
    """One of an estimate's arrays for these measures and diseases. A disease that it lacks has zeros."""
    kind = _kind(name)
    if kind.measure_axis:
        values = values.take([of.measures.index(measure) for measure in measures], kind.measure_axis)
    if not kind.disease_axis:
        return values
    total = [TOTAL] if kind.disease_axis == -1 else []
    rows = {disease: row for row, disease in enumerate([*of.diseases, *total])}
    padded = np.insert(values, len(rows), 0, axis=kind.disease_axis)
    return padded.take([rows.get(disease, -1) for disease in [*diseases, *total]], kind.disease_axis)
