"""Warnings of where other causes would need a negative mortality, which people cannot have."""

from collections.abc import Iterator

from vivarium_blame.epidemiology.numerics import NEGLIGIBLE
from vivarium_blame.model.model import Model


def negative_remainders(model: Model) -> Iterator[str]:
    """Why simulants, and the stratified table with them, do not keep the model's all-cause mortality."""
    world, cohorts = model.world, model.cohorts
    if (negative := (world.remainder < -NEGLIGIBLE) & cohorts.present).any():
        courses = world.baseline.courses
        largest = sorted(courses, key=lambda name: -courses[name].hazard[negative].sum())[:3]
        yield (
            f"The diseases' mortality, above all that of {', '.join(largest)}, passes all-cause "
            f"mortality in {negative.sum():,} cohort-years at {cohorts.describe(negative)}. Other causes "
            "are taken as 0 there, so people die faster than in the classical life table. Check those rates."
        )
    if (negative := (world.remainder.clip(0) + world.all_cause_shift < -NEGLIGIBLE) & cohorts.present).any():
        yield (
            f"Scenario '{model.scenario.name}' takes more from all causes than other causes hold at "
            f"{cohorts.describe(negative)}, so people gain less there than in the classical life table. "
            "Put the rest of the change on the diseases themselves."
        )
