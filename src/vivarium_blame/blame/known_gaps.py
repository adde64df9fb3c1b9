"""The known gaps between the classical life table and the stratified one, which they add up to."""

from dataclasses import replace

from vivarium_blame.blame.closed_form import shifts_of
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.solved import sums_of
from vivarium_blame.blame.stratified import stratified as solve_stratified
from vivarium_blame.model.model import Model


def with_known_gaps(classical: Estimate, stratified: Estimate, model: Model) -> Estimate:
    """The classical estimate, with the sums ``within_year``, ``sharing`` and ``dependence``.

    Each is what one more step towards the stratified table adds: counting years as the microsimulation does,
    blaming as pairing does, and giving people their own risks.
    """
    value, last = classical.sums["value"], stratified.sums["value"]
    counted = sums_of(model, model.classical_table.solve(shifts_of(model, is_counted=True)), like=value)
    paired = last
    if model.as_individuals(model.world).effects:
        paired = sums_of(model, solve_stratified(model, model.world.pooled), like=value)
    gaps = {"within_year": counted - value, "sharing": paired - counted, "dependence": last - paired}
    return replace(classical, sums=classical.sums | gaps)
