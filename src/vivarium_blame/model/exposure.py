"""A risk's tables and a scenario's changes to it, as the cohorts' exposure over time."""

from collections.abc import Mapping

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import RiskTables, State
from vivarium_blame.lifetable.exposure import Exposure, Move, Rescaling, project
from vivarium_blame.lifetable.numerics import ratio
from vivarium_blame.model.cohorts import Cohorts
from vivarium_blame.model.scenarios import Price, Scaling, Scenario, exposed_and_exit


def project_exposure(
    name: str,
    risk: RiskTables,
    scenario: Scenario,
    multipliers: Mapping[tuple[str, str], np.ndarray],
    cohorts: Cohorts,
    mortality: np.ndarray,
    mortality_risks: np.ndarray | None,
) -> Exposure:
    """The inputs' prevalence describes the first year, so ordinary transitions begin in the second."""
    categories = np.array([state.category for state in risk.states])
    entry = {state.category: index for index, state in reversed(list(enumerate(risk.states)))}

    rescaling, inflows = None, {}
    if change := scenario.changes.get((name, "prevalence")) or scenario.changes.get((name, "price")):
        exposed, exit_to = map(str, exposed_and_exit(change, risk))
        if isinstance(change, Scaling):
            inflows[exposed] = multipliers[name, "prevalence"]
            factor = np.where(cohorts.present, _steps_away_from_one(inflows[exposed]), 1)
        else:
            inflows[exposed], factor = _price_response(change, risk, cohorts)
        rescaling = Rescaling(categories == exposed, entry[exposed], entry[exit_to], factor)

    chances = [
        cohorts.along(t.probability) * multipliers.get((name, t.name), 1) * inflows.get(t.target, 1)
        for t in risk.transitions
    ]
    moves = []
    for transition, chance in zip(risk.transitions, chances, strict=True):
        leaving = sum(
            c for t, c in zip(risk.transitions, chances, strict=True) if t.source == transition.source
        )
        capped = chance / np.maximum(leaving, 1)
        capped[0] = 0
        moves.append(Move(categories == transition.source, entry[transition.target], capped))

    successor = np.array([_successor(state, risk.states) for state in risk.states])
    initial = cohorts.along(risk.prevalence)[0]
    exposure = project(initial, successor, moves, rescaling, mortality, mortality_risks)
    for move in exposure.rounds["rescaling"]:
        if (crowded := (move.chance > 1 + 1e-9) & cohorts.present).any():
            raise BlameError(
                f"Scenario '{scenario.name}' exposes more than everyone to {name} at "
                f"{cohorts.describe(crowded)}. Make the change smaller."
            )
    return exposure


def _successor(state: State, states: tuple[State, ...]) -> int:
    later = State(state.category, (state.years_since or 0) + 1)
    return states.index(later if later in states else state)


def _steps_away_from_one(level: np.ndarray) -> np.ndarray:
    """The yearly factors that take prevalence to each new low or high. Nobody is moved back afterwards."""
    before = np.vstack([np.ones_like(level[:1]), level[:-1]])
    lowest, highest = np.minimum.accumulate(before), np.maximum.accumulate(before)
    return np.where(level < lowest, ratio(level, lowest), np.maximum(level / highest, 1))


def _price_response(price: Price, risk: RiskTables, cohorts: Cohorts) -> tuple[np.ndarray, np.ndarray]:
    """Uptake follows the price's level, and people quit in each year in which it rises."""
    assert risk.price_elasticity is not None
    elasticity = np.abs(cohorts.along(risk.price_elasticity))
    prices = np.array(price.prices) / price.prices[0]
    level = prices.take(cohorts.years - price.start_year, mode="clip")
    rise = np.maximum(level / np.append(1, level[:-1]), 1)
    return level[:, None] ** -elasticity, rise[:, None] ** -elasticity
