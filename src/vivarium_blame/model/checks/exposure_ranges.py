"""Warnings of changes that take many people's exposure below 0, or beyond the ends of a curve."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from vivarium_blame.epidemiology.continuous import ContinuousRisk
from vivarium_blame.epidemiology.world import World
from vivarium_blame.inputs.tables import ContinuousRiskTables, Tables

MANY = 0.05
"""The share of one cohort in one year that gets a warning."""


def exposures_out_of_range(tables: Tables, world: World, scenario: str) -> Iterator[str]:
    """A warning for each level past which a scenario takes many people's exposure."""
    for name, exposure in world.risks.items():
        if not (isinstance(exposure, ContinuousRisk) and exposure.changes):
            continue
        # Only an exposure such as a z-score has a mean below 0, and then 0 is no limit to it.
        can_be_negative = exposure.distribution.mean[world.rows.present].min() < 0
        below_zero = "below 0. If it cannot be negative, use scale, or list {at_least: 0} after the shift."
        ranges = [] if can_be_negative else [((0.0, np.inf), below_zero)]
        for ends, outcome in [*ranges, *_curve_ranges(tables.continuous_risks[name])]:
            if (shares := exposure.share_moved_outside(*ends)).max() > MANY:
                yield (
                    f"At {world.rows.describe(shares > MANY)}, scenario '{scenario}' takes the {name} "
                    f"of up to {shares.max():.0%} of people {outcome}"
                )


def _curve_ranges(risk: ContinuousRiskTables) -> Iterator[tuple[tuple[float, float], str]]:
    """The ranges that a risk's curves cover, with their warnings. An end with a bound is meant to be flat."""
    causes = defaultdict(list)
    for (cause, _), response in risk.responses.items():
        if response.points:
            first, last = response.points[0], response.points[-1]
            if response.minimum.values.max() < first:
                causes[(first, np.inf), f"below {first:g}", "minimum"].append(cause)
            if response.maximum.values.min() > last:
                causes[(-np.inf, last), f"above {last:g}", "maximum"].append(cause)
    for (ends, where, bound), names in causes.items():
        yield (
            ends,
            f"{where}, outside its curve for {', '.join(dict.fromkeys(names))}. The risk is taken to be flat "
            f"there. Extend the curve, or give it a {bound} to confirm that.",
        )
