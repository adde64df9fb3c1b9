"""Warnings of inputs that seldom mean what their author thinks, where they matter to a scenario."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vivarium_blame.epidemiology.categorical import CategoricalRisk
from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.diseases import ALL_CAUSES, OTHER_CAUSES
from vivarium_blame.epidemiology.effects import NO_LAG, Effect
from vivarium_blame.epidemiology.measures import MONEY
from vivarium_blame.epidemiology.world import World
from vivarium_blame.lifetable.classical import Shifts
from vivarium_blame.model.model import Model

MOST_OF_A_LAG = 0.9
"""A lagged effect of which less has come by the last year gets a warning."""
MATTERS = 0.01
"""The share by which a result must move for an input to matter."""


def surprises(model: Model) -> Iterator[str]:
    """All of this module's warnings."""
    yield from _risks_on_all_causes(model)
    yield from _long_lags(model)
    key = "free first years", model.scenario.name
    yield from model.cohorts.memo.get(key, lambda: _free_first_years(model.at_draw(None)), [model.scenario])


def unfinished_lags(world: World) -> dict[Effect, float]:
    """The effects of changed risks that are incomplete in the last year, with the share that has come."""
    shares = {}
    for effect in (it for it in world.multipliers if it.lag != NO_LAG):
        if len(changed := _changed_years(world, effect.source)):
            longest = len(world.rows.years) - 1 - changed[0]
            shares[effect] = float(np.mean(np.array(effect.lag.delays) <= longest))
    return {effect: share for effect, share in shares.items() if share < MOST_OF_A_LAG}


def _changed_years(world: World, name: str) -> np.ndarray:
    """The indices of the years in which a scenario changes anyone's exposure to a risk."""
    risk, before = world.risks[name], world.baseline.risks[name]
    differs = np.zeros_like(world.rows.present)
    if isinstance(risk, ContinuousRisk):
        differs = np.any([differs, *(change.acts for change in risk.changes)], axis=0)
    elif isinstance(risk, CategoricalRisk) and isinstance(before, CategoricalRisk):
        differs = (risk.shares != before.shares).any(axis=2)
    return np.flatnonzero((differs & world.rows.present).any(axis=1))


def _long_lags(model: Model) -> Iterator[str]:
    if lags := unfinished_lags(model.world):
        effects = "; ".join(
            f"{share:.0%} of the effect of {it.source} on {it.cause} (lag {it.lag.start} to {it.lag.end})"
            for it, share in lags.items()
        )
        yield (
            f"In scenario '{model.scenario.name}', a lag outlasts the run, which by "
            f"{model.cohorts.years[-1]} has seen only {effects}. To see the rest, end the run later."
        )


def _risks_on_all_causes(model: Model) -> Iterator[str]:
    for name, risk in model.tables.risks.items():
        causes = {cause for cause, _ in risk.relative_risks}
        is_meant = OTHER_CAUSES in causes or name in model.tables.survival_only
        if ALL_CAUSES in causes and not is_meant and len(_changed_years(model.world, name)):
            yield (
                f"The relative risk of {name} on {ALL_CAUSES} has no causal effect: it only decides who "
                f"survives, so changing {name} averts no deaths through it. For an effect on the deaths that "
                f"no listed disease explains, give it for {OTHER_CAUSES}. If this is meant, write "
                f"survival_only: [{name}] in about.yaml."
            )


def _free_first_years(model: Model) -> list[str]:
    """A warning for each kind of money that would move if a case's first year counted as a later one does."""
    warnings = []
    for measure, prefix in MONEY.items():
        free, tables = model.tables.free_first_years(prefix), model.tables
        if measure not in model.measures or not (names := [it for it in free if it in model.world.reached]):
            continue
        first, later = f"{prefix}_first_year", f"{prefix}_prevalent"
        priced = {name: {**tables.diseases[name], first: tables.diseases[name][later]} for name in names}
        other = replace(model, tables=replace(tables, diseases=tables.diseases | priced))
        given, instead = _difference(model, measure), _difference(other, measure)
        if abs(instead - given) > MATTERS * abs(given):
            warnings.append(
                f"There is no {first} for {', '.join(names)}, so each case's first year is free. With the "
                f"same {prefix} as in later years, scenario '{model.scenario.name}' would change {measure} "
                f"by {_amount(instead)}, not {_amount(given)} (classical life table, undiscounted, before "
                f"the intervention's own cost). Add {first}; write 0 if it is meant."
            )
    return warnings


def _amount(money: float) -> str:
    return f"{float(f'{money / 1e6:.3g}'):,g} million" if abs(money) >= 1e6 else f"{money:,.0f}"


def _difference(model: Model, measure: str) -> float:
    """A measure in the scenario less that in the baseline, over the run."""
    table = model.classical_table
    solved = table.solve(Shifts.of(model.world, table.measures))
    return float(solved.blame[model.measures.index(measure)].sum())
