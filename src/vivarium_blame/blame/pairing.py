"""Paired blame: each simulant's two lives side by side, and every difference given to one cause."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vivarium_blame.blame.estimate import Estimate, Horizons
from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.blame.lives import Lives, blocks, totals
from vivarium_blame.blame.outcome import UNMATCHED, Outcome
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.microsim.slots import ALIVE
from vivarium_blame.model.settings import Settings

ENGINE = "microsim"


def pair_ledgers(baseline: Ledger, scenario: Ledger, settings: Settings) -> Estimate:
    """Blame the differences between two ledgers that belong together."""
    diseases = baseline.causes if baseline.closed else [*baseline.causes, UNMATCHED]
    tally = _Tally(baseline, diseases, Horizons.of(settings, len(baseline.grid.years), baseline.measures))
    in_baseline, in_scenario = _match(baseline, scenario)
    revalued = _revalued(baseline, scenario)
    for block in blocks(len(in_baseline), baseline):
        before, after = Lives(baseline, in_baseline[block]), Lives(scenario, in_scenario[block])
        tally.add(before, _Twins(before, after).differences(revalued))
    for ledger, matched, sign in ((baseline, in_baseline, -1), (scenario, in_scenario, 1)):
        alone = np.delete(np.arange(len(ledger.people)), matched)
        for block in blocks(len(alone), ledger):
            lives = Lives(ledger, alone[block])
            tally.add(lives, iter([(UNMATCHED, np.arange(len(lives.people)), sign * lives.accrued())]))

    both = np.array([totals(baseline), totals(scenario)])
    direct = baseline.measures.index("direct_deaths")
    both[1, direct] = tally.blame[direct].sum(0)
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
    alike = ~_unlike_ends(a, b)
    return np.allclose(a["slots"][alike], b["slots"][alike], rtol=1e-6, atol=0)


Difference = tuple[str, np.ndarray, np.ndarray]
"""A cause, the people who differ because of it, and by how much by [measure, period, person]."""


class _Twins:
    """The same people in two runs.

    Until the period of the earlier of two unlike deaths, a difference belongs to the cause in which the twins
    differ. From that period on, everything belongs to the cause of that death.
    """

    def __init__(self, before: Lives, after: Lives) -> None:
        self.before, self.after = before, after
        self.ledger = before.ledger
        a, b = before.rows, after.rows
        self.parted = _unlike_ends(a, b)
        self.parting = np.where(self.parted, np.minimum(a["last"], b["last"]), len(before.period))
        scenario_first = (b["last"] < a["last"]) | ((b["last"] == a["last"]) & (b["time"] < a["time"]))
        self.first_cause = np.where(scenario_first, b["cause"], a["cause"])

    def differences(self, revalued: set[str]) -> Iterator[Difference]:
        parted = np.flatnonzero(self.parted)
        apart = self._apart(parted)
        for code, cause in [*enumerate(self.ledger.causes), (ALIVE, UNMATCHED)]:
            ended = self.first_cause[parted] == code
            differing = self._differing(cause, revalued)
            if ended.any() or differing.any():
                differing[parted[ended]] = True
                people = np.flatnonzero(differing)
                difference = self._together(cause, code, people)
                difference[..., np.searchsorted(people, parted[ended])] += apart[..., ended]
                yield cause, people, difference

    def _differing(self, cause: str, revalued: set[str]) -> np.ndarray:
        differing = np.full(len(self.parted), cause in revalued)
        for kind in ("states", "weights"):
            if cause in getattr(self.ledger, kind):
                before, after = (
                    x.signature(getattr(x.ledger, kind)[cause]) for x in (self.before, self.after)
                )
                differing |= before != after
        return differing

    def _apart(self, people: np.ndarray) -> np.ndarray:
        before, after, measures = self.before[people], self.after[people], self.ledger.measures
        difference = (after.accrued() - before.accrued()) * (before.period >= self.parting[people])
        # A death counts as direct only if the twin outlives its period, as in the life table.
        earlier = before.period == self.parting[people]
        difference[measures.index("direct_deaths")] = difference[measures.index("deaths")] * earlier
        return difference

    def _together(self, cause: str, code: int, people: np.ndarray) -> np.ndarray:
        before, after, ledger = self.before[people], self.after[people], self.ledger
        difference = np.zeros((len(ledger.measures), len(before.period), len(people)))
        together = before.period < self.parting[people]
        lost = _disability_difference(before, after, cause)
        difference[ledger.measures.index("halys")] = -lost * before.person_years * together
        for measure in ledger.death_values:
            money = difference[ledger.measures.index(measure)]
            if cause in ledger.values[measure]:
                money += (after.value(measure, cause) - before.value(measure, cause)) * before.paid_years
            repriced = (after.death_value(measure) - before.death_value(measure)) * (
                before.rows["cause"] == code
            )
            money += repriced * before.deaths
            money *= together
        return difference


def _disability_difference(before: Lives, after: Lives, cause: str) -> np.ndarray | float:
    """The cause's Shapley share of the change in disability.

    Ability is a product: of one factor for each weight, and one for all the values that add. A factor's share
    is its change times the mean of the others' product along the straight path between the two lives, which
    Gauss-Legendre quadrature gives exactly.
    """
    ledger = before.ledger
    adding = ledger.values.get("disability", {})
    if cause in ledger.weights:
        change = after.weight(cause) - before.weight(cause)
        others = [(before.summed("disability"), after.summed("disability"))] if adding else []
    elif cause in adding:
        change, others = after.value("disability", cause) - before.value("disability", cause), []
    else:
        return 0.0
    others += [(before.weight(other), after.weight(other)) for other in ledger.weights if other != cause]
    if not others:
        return change
    share = np.zeros_like(change)
    for node, weight in zip(*np.polynomial.legendre.leggauss(len(others) // 2 + 1), strict=True):
        product = np.full_like(change, weight / 2)
        for start, end in others:
            product *= 1 - start - (end - start) * (node + 1) / 2
        share += product
    return change * share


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


def _unlike_ends(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a["last"] != b["last"]) | (a["cause"] != b["cause"]) | (a["time"] != b["time"])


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
