"""Which risks follow their exposure table's ages by net transitions: the ``net_transitions`` section."""

import numpy as np

from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.inputs.tables import RiskTables, Tables
from vivarium_blame.io.schema import mapping


def parse_net_transitions(data: object, tables: Tables) -> dict[str, tuple[str, ...]]:
    """For each risk that takes net transitions, its categories with neighbours side by side.

    Such a risk has exposure that changes with age, and no transitions. The section may give its order of
    categories, or ``false`` to keep each cohort at its first exposure.
    """
    orders = {
        name: _by_relative_risk(risk)
        for name, risk in tables.risks.items()
        if not risk.transitions and changes_with_age(risk)
    }
    for name, given in mapping(data, "net_transitions").items():
        key = f"net_transitions.{name}"
        if name not in tables.risks:
            raise BlameError(f"{key}: the inputs have no risk '{name}'. {suggest(name, tables.risks)}")
        if name not in orders:
            reason = (
                "has transitions of its own" if tables.risks[name].transitions else "is alike at all ages"
            )
            raise BlameError(f"{key}: {name} {reason}, so it takes no net transitions. Remove the key.")
        if given is False:
            del orders[name]
        elif isinstance(given, list | tuple) and sorted(map(str, given)) == sorted(orders[name]):
            orders[name] = tuple(map(str, given))
        elif given is not True:
            raise BlameError(
                f"{key} is {given!r}. Write false to keep each cohort at its first exposure, or list all "
                f"the categories with neighbours side by side, as in [{', '.join(orders[name])}]."
            )
    return orders


def membership(risk: RiskTables, categories: tuple[str, ...]) -> np.ndarray:
    """By [state, category]: whether the state belongs to the category."""
    return np.equal.outer([state.category for state in risk.states], categories)


def categories_of(risk: RiskTables) -> tuple[str, ...]:
    return tuple(dict.fromkeys(state.category for state in risk.states))


def changes_with_age(risk: RiskTables) -> bool:
    shares = risk.prevalence.values @ membership(risk, categories_of(risk))
    listed = shares.any(-1, keepdims=True)
    return bool((shares.max(2) - shares.min(2, where=listed, initial=1) > 1e-9).any())


def _by_relative_risk(risk: RiskTables) -> tuple[str, ...]:
    """The categories from the least harmful, then any with years since exposure, which follow the worst."""
    means = (table.values.mean((0, 1, 2)) for table in risk.relative_risks.values())
    harm = sum(means, np.zeros(len(risk.states)))
    first = {
        state.category: (state.years_since == 0, h)
        for state, h in zip(risk.states, harm, strict=True)
        if not state.years_since
    }
    return tuple(sorted(first, key=first.__getitem__))
