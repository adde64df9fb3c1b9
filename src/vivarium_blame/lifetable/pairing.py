"""What pairing each person's two lives blames on each cause, in expectation.

When one cause changes the lives that another saved, the life table blames the first. Pairing blames the
second, since all that follows a death belongs to its cause. Totals are the same either way.
"""

from collections.abc import Sequence

import numpy as np

from vivarium_blame.lifetable.burdens import MONEY, Burden
from vivarium_blame.lifetable.numerics import mean_survival, ratio


class _Life:
    """One scenario's sums over all causes, by [year, person], and what a year is worth by [measure, ...]."""

    def __init__(
        self, causes: Sequence[Burden], present: np.ndarray, measures: Sequence[str], death_as_event: bool
    ) -> None:
        self.hazard = sum(cause.mortality for cause in causes) * present
        self.surviving = np.exp(-self.hazard)
        self.entering = np.exp(self.hazard - self.hazard.cumsum(0))
        ability = 1 - sum(cause.disability for cause in causes)
        worth: dict[str, tuple] = {"deaths": (0, 1), "direct_deaths": (0, 0), "person_years": (1, 0.5)}
        worth["halys"] = ability, ability / 2
        self.death_value = {}
        for measure in (measure for measure in measures if measure in MONEY):
            living = sum(cause.living.get(measure, 0) for cause in causes)
            values = sum(cause.mortality * cause.dying[measure] for cause in causes)
            self.death_value[measure] = ratio(values, self.hazard)
            worth[measure] = living, self.death_value[measure] + living * death_as_event / 2
        if_alive, if_dead = (np.array([worth[m][fate] * present for m in measures]) for fate in (0, 1))
        self.worth_of_dying = if_dead - if_alive
        self.worth_of_entering = if_alive + (1 - self.surviving) * self.worth_of_dying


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
    shifts = np.array([scenario[row].mortality - baseline[row].mortality for row in rows]) * present
    gaps = shifts.cumsum(1)
    saved, not_saved = _alive_alone(np.maximum(-gaps, 0))
    lost, _ = _alive_alone(np.maximum(gaps, 0))
    both_alive = after.entering * not_saved
    dying = shifts * (both_alive * before.surviving * mean_survival(shifts.sum(0)))

    dead = 1 - after.surviving
    blame = np.zeros((*weights.shape[:2], len(baseline), present.shape[1]))
    for index, measure in enumerate(measures):
        of_saved = after.entering * after.worth_of_entering[index]
        of_lost = before.entering * before.worth_of_entering[index]
        for place, row in enumerate(rows):
            old, new = baseline[row], scenario[row]
            yearly = saved[place] * of_saved - lost[place] * of_lost
            yearly += dying[place] * (1 if measure == "direct_deaths" else before.worth_of_dying[index])
            if measure == "halys":
                yearly -= (new.disability - old.disability) * both_alive * present * (1 - dead / 2)
            elif measure in MONEY:
                mean = before.death_value[measure]
                living = new.living.get(measure, 0) - old.living.get(measure, 0)
                premiums = new.mortality * (new.dying[measure] - mean)
                premiums -= old.mortality * (old.dying[measure] - mean)
                paid = after.surviving + dead * death_as_event / 2
                yearly += (living * paid + premiums * mean_survival(after.hazard)) * both_alive * present
            blame[:, index, row] = weights[:, index] @ yearly
    return blame


def _alive_alone(advantage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Among those who enter each year in one scenario: the share whose twin died of each cause, and the rest.

    ``advantage`` is how far each cause's cumulative hazard is below the twin's at the end of each year.
    """
    if not advantage.any():
        return advantage, np.ones_like(advantage[0])
    gained = np.diff(advantage, axis=1, prepend=0)
    together = np.exp((gained - advantage).sum(0))
    flows = gained * (together * mean_survival(gained.sum(0)))
    return flows.cumsum(1) - flows, together
