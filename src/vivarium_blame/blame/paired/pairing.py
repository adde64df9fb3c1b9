"""Paired blame: each simulant's two lives side by side, and every difference given to one cause."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from vivarium_blame.blame.engines import MICROSIM
from vivarium_blame.blame.estimate import (
    INTERVENTION,
    LEVELS,
    TOTAL,
    UNMATCHED,
    Estimate,
    as_whole_total,
    cost_units,
)
from vivarium_blame.blame.grid import Grid
from vivarium_blame.blame.horizons import Horizons
from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.blame.paired.divergence import unlike_ends
from vivarium_blame.blame.paired.expected import ExpectedTwins
from vivarium_blame.blame.paired.lives import Lives, blocks, totals
from vivarium_blame.blame.paired.stratification import as_in_baseline, stratify
from vivarium_blame.blame.paired.twins import Difference, Twins
from vivarium_blame.blame.paired.variance import Moments
from vivarium_blame.epidemiology.measures import DISABILITY, EXPENDITURE, MEASURES
from vivarium_blame.model.configuration.settings import Settings

STARTERS, STANDARD = "starters", "standard"


@dataclass(frozen=True)
class Totals:
    """One run's own totals by [measure, year, cohort], and the variance of their sum by measure."""

    by_cohort: np.ndarray
    variance: np.ndarray


def pair_ledgers(
    baseline: Ledger,
    scenario: Ledger,
    settings: Settings,
    known_totals: Sequence[Totals | None] = (None, None),
) -> Estimate:
    """Blame the differences between two ledgers that belong together.

    ``known_totals`` are each one's ``own_totals``, which then need not be replayed.
    """
    in_baseline, in_scenario = _match(baseline, scenario)
    regrouped = as_in_baseline(baseline, scenario, in_baseline, in_scenario)
    known_totals = known_totals[0], known_totals[1] if regrouped is scenario else None
    baseline, scenario = stratify(baseline, regrouped)
    twins = ExpectedTwins if settings.scoring == "expected" else Twins
    diseases = baseline.causes if baseline.closed else [*baseline.causes, UNMATCHED]
    horizons = Horizons.of(settings, len(baseline.grid.years), baseline.measures)
    tally = _Tally(baseline, scenario, diseases, horizons)
    revalued = _revalued(baseline, scenario)
    for block in blocks(len(in_baseline), baseline):
        before, after = Lives(baseline, in_baseline[block]), Lives(scenario, in_scenario[block])
        tally.add(before, chain(twins(before, after).differences(revalued), _own_cost(after)))
    for ledger, matched, sign in ((baseline, in_baseline, -1), (scenario, in_scenario, 1)):
        alone = np.delete(np.arange(len(ledger.people)), matched)
        for block in blocks(len(alone), ledger):
            lives = Lives(ledger, alone[block])
            tally.add(lives, iter([(UNMATCHED, np.arange(len(lives.people)), sign * lives.accrued())]))

    arms = [tally.totals(arm, ledger, known_totals[arm]) for arm, ledger in enumerate((baseline, scenario))]
    both = np.array([arm.by_cohort for arm in arms])
    direct = [MEASURES[name].is_direct for name in baseline.measures]
    both[1, direct] = tally.blame[direct].sum(1)
    if twins is ExpectedTwins:  # The scenario's own counts would put back the noise, and not add up.
        both[1] = both[0] + tally.blame.sum(1)
    grid = replace(baseline.grid, present=baseline.grid.present | scenario.grid.present)
    starters = Lives(baseline, np.flatnonzero((baseline.people["first"] == 0) | baseline.starts_empty))
    estimate = Estimate.of(
        MICROSIM,
        grid,
        baseline.measures,
        diseases,
        tally.blame,
        both,
        settings,
        population=float(starters.real_people.sum()),
        starters=tally.cohort_weights.get(STARTERS),
        own_cost=scenario.own_cost,
        standard_weights=baseline.standard_weights,
    )
    if standardised := estimate.standardised:
        standardised["blame_variance"][:-1] = tally.weighted[STANDARD].variance()
        standardised["level_variance"][:-1] = tally.levels.variance()
    return replace(estimate, sums=estimate.sums | tally.sums(arms))


def own_totals(ledger: Ledger) -> tuple[Grid, Totals]:
    """One run's cohorts, split by its own stratifications, and its totals."""
    (split,) = stratify(ledger)
    return split.grid, _replay(split)


def have_the_same_slots(baseline: Ledger, scenario: Ledger) -> bool:
    """Whether twins who lived through the same steps had the same reservations in them."""
    here, there = _match(baseline, scenario)
    a, b = baseline.people[here], scenario.people[there]
    alike = ~unlike_ends(a, b)
    if baseline.own_steps and scenario.own_steps:
        ours = Lives(baseline, here).signature(baseline.own_steps.lengths)
        alike &= ours == Lives(scenario, there).signature(scenario.own_steps.lengths)
    return np.allclose(a["slots"][alike], b["slots"][alike], rtol=1e-6, atol=0)


class _Tally:
    """The running sums of twins' differences, and their moments by [view, measure, row] for errors.

    ``weighted`` holds the same moments under each of ``cohort_weights``, and ``levels`` those of the two
    runs' own age-standardised totals.
    """

    def __init__(self, baseline: Ledger, scenario: Ledger, diseases: list[str], horizons: Horizons) -> None:
        self.ledger = baseline
        self.period_weights = (horizons.weights @ baseline.calendar.T).swapaxes(0, 1)
        self.rows = [*diseases, *([] if scenario.own_cost is None else [INTERVENTION]), TOTAL]
        self.blame = np.zeros((len(baseline.measures), len(diseases), *baseline.grid.present.shape))
        strata = _count_strata(baseline)
        self.cohort_weights = {}
        if baseline.closed and not baseline.grid.present[0].all():
            self.cohort_weights[STARTERS] = baseline.grid.present[0].astype(float)
        if baseline.standard_weights is not None:
            self.cohort_weights[STANDARD] = baseline.standard_weights
        shape = (*horizons.weights.shape[:2], len(self.rows))
        self.moments, self.levels = Moments(shape, strata), Moments((*shape[:2], 2), strata)
        self.weighted = {name: Moments(shape, strata) for name in self.cohort_weights}

    def add(self, lives: Lives, differences: Iterator[Difference]) -> None:
        for moments in (self.moments, self.levels, *self.weighted.values()):
            moments.count(_stratum(lives))
        overall = np.zeros((*self.moments.contributors.shape[:2], len(lives.people)))
        for cause, people, difference in differences:
            row, some = self.rows.index(cause), lives[people]
            if cause != INTERVENTION:
                self.blame[:, row] += self.ledger.calendar.T @ some.by_cohort(difference)
            each = self._by_view(some, difference)
            self._add_moments(row, some, each)
            overall[..., people] += each
        self._add_moments(-1, lives, overall)

    def totals(self, arm: int, ledger: Ledger, known: Totals | None) -> Totals:
        """One arm's totals. ``known`` ones serve, unless the cohorts differ or are age-standardised."""

        def add_levels(lives: Lives, accrued: np.ndarray) -> None:
            each = self._by_view(lives, accrued) * self.cohort_weights[STANDARD].take(lives.cohort)
            self.levels.add(np.s_[:, :, arm], _stratum(lives), each)

        if STANDARD in self.cohort_weights:
            return _replay(ledger, add_levels)
        return known if known and known.by_cohort.shape[-1] == len(ledger.scale) else _replay(ledger)

    def sums(self, arms: Sequence[Totals]) -> dict[str, np.ndarray]:
        """What the estimate's sums need for their errors."""
        everyone = Lives(self.ledger, np.arange(len(self.ledger.people)))
        variance, most = self.moments.variance(), self._most_of_one_person(everyone)
        of_levels = {f"{level}_variance": arm.variance for level, arm in zip(LEVELS, arms, strict=True)}
        of_levels["largest_life"] = most[-2] * everyone.real_people.max()
        return {
            "variance": variance,
            "simulants": self.moments.contributors,
            "largest_contribution": most[..., None] * self._typical_weights(everyone),
            **{name: as_whole_total(values, variance) for name, values in of_levels.items()},
        } | ({"starters_variance": self.weighted[STARTERS].variance()} if STARTERS in self.weighted else {})

    def _by_view(self, lives: Lives, values: np.ndarray) -> np.ndarray:
        """From [measure, period, person] to real people's sums by [view, measure, person]."""
        return (self.period_weights @ values).swapaxes(0, 1) * lives.real_people

    def _add_moments(self, row: int, lives: Lives, each: np.ndarray) -> None:
        stratum = _stratum(lives)
        self.moments.add(np.s_[:, :, row], stratum, each)
        for name, weights in self.cohort_weights.items():
            self.weighted[name].add(np.s_[:, :, row], stratum, each * weights.take(lives.cohort))

    def _typical_weights(self, everyone: Lives) -> list[float]:
        """By row: how many real people one of those who contribute to it stands for."""
        typical, mean = self.ledger.typical_weights, everyone.real_people.mean()
        return [*(typical.get(row, mean) for row in self.rows[:-1]), max(typical.values(), default=mean)]

    def _most_of_one_person(self, everyone: Lives) -> np.ndarray:
        """The most that one real person can accrue, by [view, measure]."""
        ledger = self.ledger
        years = np.einsum("mvp,p->vm", self.period_weights, ledger.durations)
        for of_views, measure in zip(years.T, everyone.measures, strict=True):
            tables = ledger.values.get(measure.living, {}).values()
            dearest = (
                1 if measure.living == DISABILITY else max((np.abs(it).max() for it in tables), default=0)
            )
            of_death = measure.per_death + np.abs(ledger.death_values.get(measure.dying, 0)).max()
            of_views[:] = of_views * max(measure.per_year, dearest) + of_death
        return years


def _count_strata(ledger: Ledger) -> int:
    return len(ledger.scale) if ledger.stratum is None else ledger.stratum.max() + 1


def _stratum(lives: Lives) -> np.ndarray:
    """By person: the part of the sample in which they were drawn."""
    return lives.cohort if lives.ledger.stratum is None else lives.ledger.stratum[lives.people]


def _replay(ledger: Ledger, on_block: Callable[[Lives, np.ndarray], None] = lambda *_: None) -> Totals:
    """A run's totals. ``on_block`` sees what each part of its people accrued."""
    moments = Moments((len(ledger.measures),), _count_strata(ledger))

    def add(lives: Lives, accrued: np.ndarray) -> None:
        moments.count(stratum := _stratum(lives))
        moments.add(np.s_[:], stratum, accrued.sum(1) * lives.real_people)
        on_block(lives, accrued)

    return Totals(totals(ledger, add), moments.variance())


def _own_cost(lives: Lives) -> Iterator[Difference]:
    """The part of an intervention's own cost that depends on who is alive, and so has a sampling error."""
    cost = lives.ledger.own_cost
    if cost is not None and cost[1:].any():
        units = cost_units(lives.person_years, lives.deaths)[: len(cost) - 1]
        difference = np.zeros((len(lives.ledger.measures), *lives.deaths.shape))
        difference[lives.ledger.measures.index(EXPENDITURE.name)] = (cost[1:, :, lives.cohort] * units).sum(0)
        yield INTERVENTION, np.arange(len(lives.people)), difference


def _match(baseline: Ledger, scenario: Ledger) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the people who are in both runs, in the baseline's order."""
    first, second = baseline.people, scenario.people
    if np.array_equal(first["identity"], second["identity"]):
        here = there = np.arange(len(first))
    else:
        _, here, there = np.intersect1d(first["identity"], second["identity"], return_indices=True)
        here, there = np.sort(here), there[np.argsort(here)]
    alike = (first["cohort"][here] == second["cohort"][there]) & (
        first["first"][here] == second["first"][there]
    )
    return here[alike], there[alike]


def _revalued(baseline: Ledger, scenario: Ledger) -> set[str]:
    """The causes in which twins may differ though their states do not."""
    living = {
        cause
        for quantity, tables in baseline.values.items()
        for cause, table in tables.items()
        if not np.array_equal(table, scenario.values[quantity][cause])
    }
    return living | {
        cause
        for quantity, table in baseline.death_values.items()
        for cause, before, after in zip(baseline.causes, table, scenario.death_values[quantity], strict=True)
        if not np.array_equal(before, after)
    }
