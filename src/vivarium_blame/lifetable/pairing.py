"""What pairing each person's two lives blames on each cause, in expectation.

When one cause changes the lives that another saved, the life table blames the first. Pairing blames the
second, since all that follows a death belongs to its cause. Totals are the same either way.
"""

from collections.abc import Sequence

import numpy as np

from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.numerics import mean_survival, ratio
from vivarium_blame.lifetable.burdens import Burden


class _Life:
    """One scenario's sums over all causes by [year, person], and what a year is worth in each measure.

    It is worth ``if_alive`` to a survivor, and ``if_dead`` to the others, before any value of their death.
    """

    def __init__(
        self, causes: Sequence[Burden], present: np.ndarray, measures: Sequence[str], death_as_event: bool
    ) -> None:
        self.hazard = sum(cause.mortality for cause in causes) * present
        self.surviving = np.exp(-self.hazard)
        self.entering = np.exp(self.hazard - self.hazard.cumsum(0))
        self.if_alive, self.if_dead, self.death_value = {}, {}, {}
        for measure in measures:
            lived = present * (measure in ("person_years", "halys")) + sum(
                _living(c, measure) for c in causes
            )
            self.if_alive[measure] = lived * present
            self.if_dead[measure] = lived * present * _share_if_dead(measure, death_as_event)
            values = sum(cause.mortality * _dying(cause, measure) for cause in causes)
            self.death_value[measure] = ratio(values, self.hazard)

    def worth(self, measure: str, surviving: np.ndarray, among: np.ndarray | float = 1.0) -> np.ndarray:
        """What the year is worth to a share ``among`` of people, of whom ``surviving`` outlive it."""
        dead = self.if_dead[measure] + self.death_value[measure]
        return surviving * self.if_alive[measure] + (among - surviving) * dead


def expected_blame(
    baseline: Sequence[Burden],
    scenario: Sequence[Burden],
    present: np.ndarray,
    measures: Sequence[str],
    weights: np.ndarray,
    death_as_event: bool,
) -> np.ndarray:
    """Blame by [view, measure, cause, person], for people whose causes are independent of each other.

    Parameters
    ----------
    baseline, scenario
        Every cause's burden by [year, person], as the microsimulation counts it.
    weights
        By [view, measure, year]: how the years are summed.
    """
    before, after = (_Life(causes, present, measures, death_as_event) for causes in (baseline, scenario))
    rows = [row for row, (a, b) in enumerate(zip(baseline, scenario, strict=True)) if a is not b]
    gaps = (np.array([scenario[row].mortality - baseline[row].mortality for row in rows]) * present).cumsum(1)
    lower, saved, not_saved = _alive_alone(np.maximum(-gaps, 0))
    higher, lost, _ = _alive_alone(np.maximum(gaps, 0))
    both_alive = after.entering * not_saved * present

    # Twins who begin a year alive stay together until the first death in either life.
    either = before.hazard + higher.sum(0)
    time_together, both_survive = mean_survival(either), np.exp(-either)
    both_die = time_together * (before.hazard - lower.sum(0))
    outlives_baseline = after.surviving * mean_survival(lower.sum(0))
    outlives_scenario = before.surviving * mean_survival(higher.sum(0))

    blame = np.zeros((*weights.shape[:2], len(baseline), present.shape[1]))
    for index, measure in enumerate(measures):
        is_direct = measure == "direct_deaths"
        of_saved, of_lost = (
            x.entering * x.worth(measure, x.surviving) * (not is_direct) for x in (after, before)
        )
        if_spared = (
            after.worth(measure, outlives_baseline, time_together) - time_together * before.if_dead[measure]
        )
        if_killed = time_together * after.if_dead[measure] - before.worth(
            measure, outlives_scenario, time_together
        )
        lived_together = both_survive + both_die * _share_if_dead(measure, death_as_event)
        for place, row in enumerate(rows):
            old, new = baseline[row], scenario[row]
            # Each twin's deaths of this cause while they are together, whether the other dies too or not.
            deaths = new.mortality * _dying(new, measure) - old.mortality * _dying(old, measure)
            yearly = lower[place] * if_spared + higher[place] * if_killed + time_together * deaths
            yearly += (_living(new, measure) - _living(old, measure)) * lived_together
            yearly = yearly * both_alive + saved[place] * of_saved - lost[place] * of_lost
            blame[:, index, row] = weights[:, index] @ yearly
    return blame


def _living(cause: Burden, measure: str) -> np.ndarray | float:
    """What a cause adds to a year that is lived through."""
    return -cause.disability if measure == "halys" else cause.living.get(measure, 0.0)


def _dying(cause: Burden, measure: str) -> np.ndarray | float:
    """What a death of a cause counts for."""
    return cause.dying[measure] if measure in MONEY else float(measure in ("deaths", "direct_deaths"))


def _share_if_dead(measure: str, death_as_event: bool) -> float:
    return 0.5 * (death_as_event or measure not in MONEY)


def _alive_alone(advantage: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One twin's ``advantage`` is how far each cause's cumulative hazard is below the other's, year by year.

    Returns each year's gain in it and, among those who enter each year, the share whose twin died of each
    cause and the share whose twin is alive.
    """
    if not advantage.any():
        return advantage, advantage, np.ones(advantage.shape[1:])
    gained = np.diff(advantage, axis=1, prepend=0)
    together = np.exp((gained - advantage).sum(0))
    flows = gained * (together * mean_survival(gained.sum(0)))
    return gained, flows.cumsum(1) - flows, together
