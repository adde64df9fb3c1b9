"""A scenario: an intervention's changes and its own costs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from vivarium_blame.epidemiology.exposure_changes import ExposureChange
from vivarium_blame.model.baseline.cohorts import Cohorts
from vivarium_blame.model.scenarios.changes import (
    EXPOSURE,
    AnyChange,
    ContinuousChange,
    OwnCost,
    PrevalenceScaling,
    Price,
    Scaling,
    Targeted,
)

LIKELY_PERCENT = 5
"""A multiplier this large may well have been meant as a percentage."""
MOST_SPLIT, MOST_SPLIT_IN_DRAWS = 20, 5
"""By default, blame is shared among at most this many changes, since each adds life tables to solve."""

T = TypeVar("T")


@dataclass(frozen=True)
class Scenario:
    """An intervention: its changes and its own costs.

    ``changes`` is keyed by cause and column; by categorical risk and ``prevalence``, ``price`` or a
    transition's name; or by continuous risk and ``exposure``. ``label`` is what readers see for its name.
    """

    name: str
    changes: dict[tuple[str, str], tuple[AnyChange, ...]] = field(default_factory=dict)
    costs: tuple[OwnCost, ...] = ()
    label: str = ""

    def in_group(self, group: str | None) -> "Scenario":
        """The scenario without the rates that it leaves alone in a group.

        A list keeps its items for other groups, since their places in it name their draws. Prices have none.
        """
        changes = {
            key: tuple(it for it in listed if it.reaches(group) or not isinstance(it, Price))
            for key, listed in self.changes.items()
            if any(change.reaches(group) for change in listed)
        }
        return replace(self, changes=changes)

    def changes_to(self, target: str) -> list[AnyChange]:
        """All its changes to one cause or risk."""
        return [change for key, listed in self.changes.items() if key[0] == target for change in listed]

    def named_parts(self) -> Iterator[tuple[str, Targeted]]:
        """Each of its changes and costs, with its name."""
        for key, listed in self.changes.items():
            yield from numbered(".".join(key), listed)
        yield from numbered("cost", self.costs)

    def multipliers(self, key: tuple[str, str], cohorts: Cohorts, draw: int | None) -> dict[str, np.ndarray]:
        """Each of the multipliers listed for a rate, by its name and then by [year, cohort]."""
        listed = numbered(".".join(key), self.changes.get(key, ()))
        return {name: it.multiplier(cohorts, draw, name) for name, it in listed if isinstance(it, Scaling)}

    def multiplier(self, key: tuple[str, str], cohorts: Cohorts, draw: int | None) -> np.ndarray | int:
        """The product of the multipliers listed for a rate, by [year, cohort]."""
        return math.prod(self.multipliers(key, cohorts, draw).values())

    def exposure_changes(self, risk: str, cohorts: Cohorts, draw: int | None) -> dict[str, ExposureChange]:
        """Each of the changes listed for a continuous risk, by its name."""
        listed = numbered(f"{risk}.{EXPOSURE}", self.changes.get((risk, EXPOSURE), ()))
        return {
            name: it.along(cohorts, draw, name) for name, it in listed if isinstance(it, ContinuousChange)
        }

    def is_split(self, wanted: bool | None, draw: int | None) -> bool:
        """Whether its blame is shared among its changes. ``wanted`` is ``blame.by_change``."""
        most = MOST_SPLIT if draw is None else MOST_SPLIT_IN_DRAWS
        return len(self.changes) <= most if wanted is None else wanted

    def warnings(self) -> Iterator[str]:
        """Changes that probably do not say what was meant."""
        for key, changes in self.changes.items():
            for name, change in numbered(".".join(key), changes):
                if not isinstance(change, Price) and (scale := change.scale or 0) >= LIKELY_PERCENT:
                    fall = f"{1 - scale / 100:g} for a fall of {scale:g}%, " if scale <= 100 else ""
                    yield (
                        f"In scenario '{self.name}', {name} is multiplied by {scale:g}. If a percentage was "
                        f"meant, write {fall}{1 + scale / 100:g} for a rise of {scale:g}%, "
                        f"or {scale / 100:g} for {scale:g}% of the baseline."
                    )
                if isinstance(change, PrevalenceScaling) and change.to and not change.may_fall:
                    yield (
                        f"In scenario '{self.name}', {name} rises, so its 'to' is not used: a rise draws on "
                        f"{change.source or 'all the other categories'}. Remove 'to'. To draw on {change.to} "
                        f"alone, write from: {change.to}."
                    )


def numbered(name: str, items: Iterable[T]) -> Iterator[tuple[str, T]]:
    """Name the items of a list. The first has the bare name, so that adding others leaves its draws alone."""
    return ((f"{name} #{number}" if number > 1 else name, item) for number, item in enumerate(items, 1))
