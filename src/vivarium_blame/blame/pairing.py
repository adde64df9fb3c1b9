"""Paired blame: each simulant's two lives side by side, and every difference given to one cause."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vivarium_blame.blame.estimate import Estimate, Horizons
from vivarium_blame.blame.expected import ExpectedTwins
from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.blame.lives import Lives, blocks, totals
from vivarium_blame.blame.outcome import UNMATCHED, Outcome
from vivarium_blame.blame.parting import unlike_ends
from vivarium_blame.blame.stratification import as_in_baseline, stratify
from vivarium_blame.blame.twins import Difference, Twins
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.model.settings import Settings

ENGINE = "microsim"


def pair_ledgers(baseline: Ledger, scenario: Ledger, settings: Settings) -> Estimate:
    """Blame the differences between two ledgers that belong together."""
    in_baseline, in_scenario = _match(baseline, scenario)
    baseline, scenario = stratify(baseline, as_in_baseline(baseline, scenario, in_baseline, in_scenario))
    twins = ExpectedTwins if settings.scoring == "expected" else Twins
    diseases = baseline.causes if baseline.closed else [*baseline.causes, UNMATCHED]
    tally = _Tally(baseline, diseases, Horizons.of(settings, len(baseline.grid.years), baseline.measures))
    revalued = _revalued(baseline, scenario)
    for block in blocks(len(in_baseline), baseline):
        before, after = Lives(baseline, in_baseline[block]), Lives(scenario, in_scenario[block])
        tally.add(before, twins(before, after).differences(revalued))
    for ledger, matched, sign in ((baseline, in_baseline, -1), (scenario, in_scenario, 1)):
        alone = np.delete(np.arange(len(ledger.people)), matched)
        for block in blocks(len(alone), ledger):
            lives = Lives(ledger, alone[block])
            tally.add(lives, iter([(UNMATCHED, np.arange(len(lives.people)), sign * lives.accrued())]))

    both = np.array([totals(baseline), totals(scenario)])
    direct = baseline.measures.index("direct_deaths")
    both[1, direct] = tally.blame[direct].sum(0)
    if twins is ExpectedTwins:  # The scenario's own counts would put back the noise, and not add up.
        both[1] = both[0] + tally.blame.sum(1)
    grid = replace(baseline.grid, present=baseline.grid.present | scenario.grid.present)
    outcome = Outcome(grid, baseline.measures, diseases, tally.blame, both).with_own_cost(scenario.own_cost)
    sums = {"variance": tally.variance(), "simulants": tally.contributors}
    if scenario.own_cost is not None:
        sums = {name: np.insert(values, -1, 0, axis=-1) for name, values in sums.items()}
    starters = baseline.people["cohort"][baseline.people["first"] == 0]
    return Estimate.of(ENGINE, outcome, settings, sums, float(baseline.scale[starters].sum()))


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
    """Sums of the differences, and of their squares for standard errors."""

    def __init__(self, ledger: Ledger, diseases: list[str], views: Horizons) -> None:
        self.ledger, self.diseases = ledger, diseases
        self.period_weights = (views.weights @ ledger.calendar.T).swapaxes(0, 1)
        cohorts, rows = len(ledger.scale), (*views.weights.shape[:2], len(diseases) + 1)
        self.blame = np.zeros((len(ledger.measures), len(diseases), len(ledger.grid.years), cohorts))
        self.counts = np.zeros(cohorts)
        self.sums, self.squares = np.zeros((2, *rows, cohorts))
        self.contributors = np.zeros(rows)

    def add(self, lives: Lives, differences: Iterator[Difference]) -> None:
        self.counts += np.bincount(lives.cohort, minlength=len(self.counts))
        overall = np.zeros((*self.contributors.shape[:2], len(lives.people)))
        for cause, people, difference in differences:
            row, some = self.diseases.index(cause), lives[people]
            self.blame[:, row] += self.ledger.calendar.T @ some.by_cohort(difference) * self.ledger.scale
            each = (self.period_weights @ difference).swapaxes(0, 1)
            self._add_people(row, some, each)
            overall[..., people] += each
        self._add_people(-1, lives, overall)

    def variance(self) -> np.ndarray:
        """Cohorts are strata. A cohort of one gives its square, which errs on the wide side."""
        spread = (self.squares - ratio(self.sums**2, self.counts)) * ratio(self.counts, self.counts - 1)
        return np.where(self.counts > 1, np.maximum(spread, 0), self.squares) @ self.ledger.scale**2

    def _add_people(self, row: int, lives: Lives, each: np.ndarray) -> None:
        self.sums[:, :, row] += lives.by_cohort(each)
        self.squares[:, :, row] += lives.by_cohort(each**2)
        self.contributors[:, :, row] += np.count_nonzero(each, axis=-1)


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
        for measure, table in baseline.death_values.items()
        for cause, before, after in zip(baseline.causes, table, scenario.death_values[measure], strict=True)
        if not np.array_equal(before, after)
    }
