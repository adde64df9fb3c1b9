"""Each simulant's category in a model's own stratifications, read when they enter."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.results.stratification import Stratification as Registered

from vivarium_blame.blame.ledger import Stratification
from vivarium_blame.errors import BlameError, refuse, suggest


class Stratifier:
    """The keeper of the categories that ``blame.by`` asks for.

    Excluded categories are kept like any other, since blame must add up.
    """

    def __init__(self, builder: Builder, names: Sequence[str]) -> None:
        self.registered = _registered_stratifications(builder)
        self.codes = {name: [np.array([], dtype=np.int16)] for name in names}
        self.view = builder.population.get_view()
        self.clock: Callable[[], Any] = builder.time.clock()
        self.step_size: Callable[[], Any] = builder.time.step_size()

    def check(self) -> None:
        """Refuse a stratification that nothing registers, once all components are set up."""
        refuse(
            f"blame.by: no component registers the stratification '{name}'. {suggest(name, self.registered)}"
            for name in self.codes
            if name not in self.registered
        )

    def admit(self, newcomers: pd.Index) -> None:
        now, step = self.clock(), self.step_size()
        of_event = {"current_time": now, "event_step_size": step, "event_time": now + step}
        for name, codes in self.codes.items():
            needs = self.registered[name].requires_attributes
            people = pd.DataFrame(of_event, index=newcomers)
            if attributes := [need for need in needs if need not in of_event]:
                people = self.view.get(newcomers, attributes, include_untracked=True).assign(**of_event)
            values = self.registered[name].vectorized_mapper(people[needs])
            codes.append(pd.Index(self._categories(name)).get_indexer(values).astype(np.int16))
            if (unknown := codes[-1] < 0).any():
                raise BlameError(
                    f"blame.by: '{name}' gives a simulant {np.asarray(values)[unknown][0]!r} on entering, "
                    "which is not among its categories. Give everyone a category from the start."
                )

    def stratifications(self) -> dict[str, Stratification]:
        return {
            name: Stratification(list(map(str, self._categories(name))), np.concatenate(codes))
            for name, codes in self.codes.items()
        }

    def _categories(self, name: str) -> list[str]:
        return [*self.registered[name].categories, *self.registered[name].excluded_categories]


def _registered_stratifications(builder: Builder) -> dict[str, Registered]:
    """The engine's own stratifications. Its public interface applies them only to a step's events."""
    return builder.results._manager._results_context.stratifications
