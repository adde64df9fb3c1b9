"""One engine's sums for each input draw, with the seeds averaged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.outcome import INTERVENTION, UNMATCHED
from vivarium_blame.inputs.tables import OTHER_CAUSES

LAST_ROWS = (OTHER_CAUSES, UNMATCHED, INTERVENTION)


@dataclass(frozen=True)
class Draws:
    """The blame of one engine, population and scenario. Central values count as one draw, numbered None.

    Attributes
    ----------
    values
        By [draw, view, measure, disease and then the total].
    noise, least_noise
        The Monte Carlo variance of a typical draw's values, at most and at least. They differ only in a
        sum of populations.
    people, lifetime
        By draw: as ``Estimate.population`` and ``Estimate.lifetime``.
    course, breakdown
        Means, shaped as in ``Estimate``.
    checks
        The other sums of ``Estimate``, as ``compare`` needs them for the mean of all the jobs.
    """

    engine: str
    population: str
    scenario: str
    numbers: list[int | None]
    measures: list[str]
    diseases: list[str]
    values: np.ndarray
    noise: np.ndarray
    least_noise: np.ndarray
    people: np.ndarray
    lifetime: np.ndarray
    course: np.ndarray
    breakdown: np.ndarray
    checks: dict[str, np.ndarray]
    horizon: np.ndarray
    discounted: np.ndarray
    years: np.ndarray
    age_groups: list[int]

    @property
    def labels(self) -> dict[str, str]:
        return {"engine": self.engine, "scenario": self.scenario, "population": self.population}

    def total(self, measure: str) -> np.ndarray:
        """By [draw, view]."""
        return self.values[:, :, self.measures.index(measure), -1]

    def select(self, measures: list[str], diseases: list[str]) -> "Draws":
        """Keep these measures, and these diseases, of which any that it lacks are 0."""
        kept = [self.measures.index(measure) for measure in measures]

        def sums(values: np.ndarray) -> np.ndarray:
            return _align(values.take(kept, -2), -1, [*self.diseases, ""], [*diseases, ""])

        return replace(
            self,
            measures=measures,
            diseases=diseases,
            values=sums(self.values),
            noise=sums(self.noise),
            least_noise=sums(self.least_noise),
            course=_align(self.course[kept], 1, self.diseases, diseases),
            breakdown=_align(self.breakdown[kept], 1, self.diseases, diseases),
            checks={name: sums(values) for name, values in self.checks.items()},
        )


class Tally:
    """Averages estimates as they come: seeds within their draw, and then draws, each with the same weight."""

    def __init__(self, population: str, scenario: str, numbers: list[int | None], first: Estimate) -> None:
        # Whether anybody is unmatched can depend on the seed.
        diseases = in_order([*first.diseases, *LAST_ROWS])
        shape = (len(first.horizon), len(first.measures), len(diseases) + 1)
        self.seen: set[str] = set()
        self.draws = Draws(
            engine=first.engine,
            population=population,
            scenario=scenario,
            numbers=numbers,
            measures=first.measures,
            diseases=diseases,
            values=np.zeros((len(numbers), *shape)),
            noise=(noise := np.zeros(shape)),
            least_noise=noise,
            people=np.zeros(len(numbers)),
            lifetime=np.zeros((len(numbers), len(first.lifetime))),
            course=np.zeros((shape[1], len(diseases), len(first.years))),
            breakdown=np.zeros((shape[1], len(diseases), *first.breakdown.shape[2:])),
            checks={name: np.zeros(shape) for name in ("interaction", "within_year", "overlap", "simulants")},
            horizon=first.horizon,
            discounted=first.discounted,
            years=first.years,
            age_groups=first.age_groups,
        )

    def add(self, estimate: Estimate, draw: int, seeds: int) -> None:
        """Add one of the ``seeds`` estimates of the draw at this position."""
        draws, sums = self.draws, estimate.sums
        jobs = seeds * len(draws.numbers)
        self.seen.update(estimate.diseases)
        rows = [draws.diseases.index(disease) for disease in estimate.diseases]
        with_total = [*rows, -1]
        draws.values[draw][..., with_total] += sums["value"] / seeds
        draws.noise[..., with_total] += sums.get("variance", 0) / (seeds * jobs)
        draws.people[draw] += estimate.population / seeds
        draws.lifetime[draw] += estimate.lifetime / seeds
        draws.course[:, rows] += estimate.course / jobs
        draws.breakdown[:, rows] += estimate.breakdown / jobs
        for name in draws.checks.keys() & sums.keys():
            draws.checks[name][..., with_total] += sums[name] / (1 if name == "simulants" else jobs)

    def finish(self) -> Draws:
        return self.draws.select(self.draws.measures, in_order(self.seen))


def add_up(parts: Sequence[Draws], population: str) -> Draws:
    """The sum, within each draw, of populations that have the same draws, in the measures that all have."""
    measures = [measure for measure in parts[0].measures if all(measure in part.measures for part in parts)]
    diseases = in_order(disease for part in parts for disease in part.diseases)
    parts = [part.select(measures, diseases) for part in parts]

    def summed(name: str) -> np.ndarray:
        return np.sum([getattr(part, name) for part in parts], axis=0)

    return replace(
        parts[0],
        population=population,
        values=summed("values"),
        # Populations run with one seed share random numbers, so their errors may move together.
        noise=np.sum([np.sqrt(part.noise) for part in parts], axis=0) ** 2,
        least_noise=summed("least_noise"),
        people=summed("people"),
        lifetime=summed("lifetime"),
        course=summed("course"),
        breakdown=summed("breakdown"),
        checks={},
    )


def in_order(diseases: Iterable[str]) -> list[str]:
    names = set(diseases)
    return [*sorted(names.difference(LAST_ROWS)), *(name for name in LAST_ROWS if name in names)]


def _align(values: np.ndarray, axis: int, names: list[str], wanted: list[str]) -> np.ndarray:
    padded = np.insert(values, len(names), 0, axis=axis)
    return padded.take([names.index(name) if name in names else len(names) for name in wanted], axis)
