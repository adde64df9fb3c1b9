"""One engine's estimates over many jobs: their mean, and their sums in each input draw."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vivarium_blame.blame.estimate import INTERVENTION, TOTAL, UNMATCHED, WEIGHT_POWERS, Estimate
from vivarium_blame.inputs.tables import OTHER_CAUSES

ALL_POPULATIONS = "all"
LAST_ROWS = (OTHER_CAUSES, UNMATCHED, INTERVENTION)
ROUNDING = 1e-12
"""The share of a population's own total below which a change in it is the computer's rounding."""
_BY_DRAW = ("values", "starters", "people", "lifetime")
_MEANS = ("course", "breakdown", "population", "lifetime")


@dataclass(frozen=True)
class Draws:
    """The blame of one engine, population and scenario. Central values count as one draw, numbered None.

    Attributes
    ----------
    mean
        Over all the jobs, without cells. A sum of populations has ``least_variance`` among its sums.
    values, starters
        By [draw, view, measure, disease and then the total]: of everyone, and of those alive at the start.
    people, lifetime
        By draw: as ``Estimate.population`` and ``Estimate.lifetime``.
    rounding
        By measure: the size below which a difference means nothing.
    inputs
        What the draws made of each uncertain input, by [draw, part].
    standardised
        For one of several groups. Each of its arrays has a first axis that runs over the draws.
    """

    population: str
    scenario: str
    numbers: list[int | None]
    mean: Estimate
    values: np.ndarray
    starters: np.ndarray
    people: np.ndarray
    lifetime: np.ndarray
    rounding: dict[str, float]
    inputs: dict[str, np.ndarray] = field(default_factory=dict)
    standardised: dict[str, np.ndarray] | None = None

    @property
    def engine(self) -> str:
        return self.mean.engine

    @property
    def labels(self) -> dict[str, str]:
        return {"engine": self.engine, "scenario": self.scenario, "population": self.population}

    def total(self, measure: str) -> np.ndarray:
        """By [draw, view]."""
        return self.values[:, :, self.mean.measures.index(measure), -1]

    def noise(self, of: str = "variance") -> tuple[np.ndarray, np.ndarray]:
        """The Monte Carlo variance of a typical draw, from the sum named, at most and at least."""
        of = of if of in self.mean.sums else "variance"
        most = self.mean.sums.get(of, np.zeros(self.values.shape[1:]))
        return most * len(self.numbers), self.mean.sums.get(f"least_{of}", most) * len(self.numbers)

    def select(self, measures: list[str], diseases: list[str]) -> "Draws":
        values, starters = (
            _select_sums(it, self.mean, measures, diseases) for it in (self.values, self.starters)
        )
        standardised = _select_standardised(self.standardised, self.mean, measures, diseases)
        mean = _select(self.mean, measures, diseases)
        return replace(self, mean=mean, values=values, starters=starters, standardised=standardised)


class Average:
    """A running mean of estimates: of seeds within their draw, and then of draws, each with the same weight.

    ``seeds`` is the number of jobs in each draw.
    """

    def __init__(self, seeds: Mapping[int | None, int]) -> None:
        self.seeds = seeds
        self.mean: Estimate | None = None
        self.diseases: set[str] = set()
        self.standardised: dict[int | None, list[dict[str, np.ndarray]]] = {draw: [] for draw in seeds}
        self.rounding: dict[str, float] = {}
        self.by_draw: dict[str, dict[int | None, Any]] = defaultdict(lambda: dict.fromkeys(seeds, 0))

    def add(self, estimate: Estimate, draw: int | None) -> None:
        self.diseases.update(estimate.diseases)
        rounding = ROUNDING * np.abs(estimate.totals).sum(-1).max(0)
        rounding[estimate.measures.index("direct_deaths")] = rounding[estimate.measures.index("deaths")]
        self.rounding = dict(zip(estimate.measures, rounding, strict=True))
        estimate = _without_rounding(estimate, rounding)
        # Whether anybody is unmatched can depend on the seed.
        job = _select(estimate, estimate.measures, in_order([*estimate.diseases, *LAST_ROWS]))
        starters = job.sums.pop("starters", job.sums["value"])
        own: list[Any] = [job.sums["value"], starters, job.population, job.lifetime]
        for name, value in zip(_BY_DRAW, own, strict=True):
            self.by_draw[name][draw] += value / self.seeds[draw]
        if standardised := _select_standardised(estimate.standardised, estimate, job.measures, job.diseases):
            self.standardised[draw].append(standardised)
        share = _weighted(job, 1 / (self.seeds[draw] * len(self.seeds)))
        self.mean = _added([self.mean, share]) if self.mean else share

    def finish(self, population: str, scenario: str) -> Draws:
        assert self.mean is not None
        by_draw: dict[str, Any] = {
            name: np.array(list(values.values())) for name, values in self.by_draw.items()
        }
        draws = Draws(population, scenario, list(self.seeds), self.mean, rounding=self.rounding, **by_draw)
        if all(self.standardised.values()):
            jobs = list(self.standardised.values())
            means = {
                name: np.array(
                    [
                        sum(it[name] for it in seeds) / len(seeds) ** (1 + ("variance" in name))
                        for seeds in jobs
                    ]
                )
                for name in jobs[0][0]
            }
            draws = replace(draws, standardised=means)
        return draws.select(self.mean.measures, in_order(self.diseases))


def add_up(parts: Sequence[Draws], *, independent: bool = False) -> Draws:
    """The sum, within each draw, of populations that have the same draws, in the measures that all have.

    The groups of one model are sampled apart, so their errors are ``independent``.
    """
    measures = [name for name in parts[0].mean.measures if all(name in part.mean.measures for part in parts)]
    diseases = in_order(disease for part in parts for disease in part.mean.diseases)
    parts = [part.select(measures, diseases) for part in parts]
    mean = _added([part.mean for part in parts])
    for name in ("variance", "starters_variance"):
        if name in mean.sums and not independent:
            # Populations run with one seed may share random numbers, so their errors may move together.
            together = np.sqrt([part.mean.sums[name] for part in parts]).sum(0) ** 2
            mean = replace(mean, sums=mean.sums | {name: together, f"least_{name}": mean.sums[name]})
    by_draw = {name: np.sum([getattr(part, name) for part in parts], axis=0) for name in _BY_DRAW}
    rounding = {name: sum(part.rounding[name] for part in parts) for name in measures}
    names = dict.fromkeys(name for part in parts for name in part.inputs)
    inputs = {name: np.hstack([it.inputs[name] for it in parts if name in it.inputs]) for name in names}
    return Draws(
        ALL_POPULATIONS,
        parts[0].scenario,
        parts[0].numbers,
        mean,
        rounding=rounding,
        inputs=inputs,
        **by_draw,
    )


def in_order(diseases: Iterable[str]) -> list[str]:
    names = set(diseases)
    return [*sorted(names.difference(LAST_ROWS)), *(name for name in LAST_ROWS if name in names)]


def _without_rounding(estimate: Estimate, rounding: np.ndarray) -> Estimate:
    """Make exact zeros of changes too small to be real, so that nothing later takes one for a gain."""

    def cleaned(values: np.ndarray, least: np.ndarray) -> np.ndarray:
        return np.where(np.abs(values) < least, 0.0, values)

    return replace(
        estimate,
        sums={
            name: cleaned(sums, rounding[:, None]) if name in ("value", "starters") else sums
            for name, sums in estimate.sums.items()
        },
        by_change=_each_change(estimate, lambda part: cleaned(part, rounding[:, None])),
        course=cleaned(estimate.course, rounding[:, None, None] / len(estimate.years)),
        breakdown=cleaned(estimate.breakdown, rounding[:, None, None, None] / estimate.breakdown[0, 0].size),
        lifetime=cleaned(estimate.lifetime, rounding[estimate.measures.index("person_years")]),
    )


def _weighted(estimate: Estimate, weight: float) -> Estimate:
    sums = {name: values * weight ** WEIGHT_POWERS.get(name, 1) for name, values in estimate.sums.items()}
    by_change = _each_change(estimate, lambda part: part * weight)
    means = {name: getattr(estimate, name) * weight for name in _MEANS}
    return replace(estimate, sums=sums, by_change=by_change, **means)


def _added(parts: Sequence[Estimate]) -> Estimate:
    """A sum that some part lacks, as in an earlier format, is left out."""
    shared = [name for name in parts[0].sums if all(name in part.sums for part in parts)]
    sums: dict[str, Any] = {name: sum(part.sums[name] for part in parts) for name in shared}
    means: dict[str, Any] = {name: sum(getattr(part, name) for part in parts) for name in _MEANS}
    splits = [part.by_change for part in parts if part.by_change is not None]
    changes = dict.fromkeys(name for split in splits for name in split)
    by_change: dict[str, Any] = {name: sum(split.get(name, 0) for split in splits) for name in changes}
    return replace(parts[0], sums=sums, by_change=by_change if len(splits) == len(parts) else None, **means)


def _each_change(
    estimate: Estimate, function: Callable[[np.ndarray], np.ndarray]
) -> dict[str, np.ndarray] | None:
    return estimate.by_change and {name: function(part) for name, part in estimate.by_change.items()}


def _select(estimate: Estimate, measures: list[str], diseases: list[str]) -> Estimate:
    """Keep these measures, and these diseases, of which any that it lacks are 0. The cells are dropped."""
    kept = [estimate.measures.index(measure) for measure in measures]
    return replace(
        estimate,
        measures=measures,
        diseases=diseases,
        strata={},
        standardised=None,
        blame=np.empty((len(measures), len(diseases), 0)),
        totals=np.empty((2, len(measures), 0)),
        sums={name: _select_sums(sums, estimate, measures, diseases) for name, sums in estimate.sums.items()},
        by_change=_each_change(estimate, lambda part: _select_sums(part, estimate, measures, diseases)),
        course=_align(estimate.course[kept], 1, estimate.diseases, diseases),
        breakdown=_align(estimate.breakdown[kept], 1, estimate.diseases, diseases),
    )


def _select_sums(sums: np.ndarray, of: Estimate, measures: list[str], diseases: list[str]) -> np.ndarray:
    kept = sums.take([of.measures.index(measure) for measure in measures], -2)
    return _align(kept, -1, [*of.diseases, TOTAL], [*diseases, TOTAL])


def _select_standardised(
    found: dict[str, np.ndarray] | None, of: Estimate, measures: list[str], diseases: list[str]
) -> dict[str, np.ndarray] | None:
    kept = [of.measures.index(measure) for measure in measures]
    return found and {
        name: _select_sums(values, of, measures, diseases) if "blame" in name else values.take(kept, -2)
        for name, values in found.items()
    }


def _align(values: np.ndarray, axis: int, names: list[str], wanted: list[str]) -> np.ndarray:
    padded = np.insert(values, len(names), 0, axis=axis)
    return padded.take([names.index(name) if name in names else len(names) for name in wanted], axis)
