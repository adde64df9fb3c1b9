"""The lowest and highest exposure to each continuous risk, which bound its effects on mortality."""

from typing import Any, NamedTuple

import numpy as np
from vivarium.engine.framework.engine import Builder
from vivarium.public_health.causal_factor.distributions import get_risk_distribution_parameter

from vivarium_blame.components.configuration import with_configuration
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.model.configuration.settings import Settings

DEVIATIONS = 3.1
"""Vivarium draws no exposure further out than this many standard deviations of a normal distribution."""


class ExposureRange(NamedTuple):
    """The span of a continuous exposure that slots allow for."""

    lowest: float
    highest: float


def stated_ranges(setting: dict[str, Any], risks: set[str]) -> dict[str, ExposureRange]:
    """The setting ``mortality.exposure_ranges``, checked against the model's continuous risks."""
    for risk, span in setting.items():
        if risk not in risks:
            raise BlameError(
                f"mortality.exposure_ranges: no continuous risk '{risk}' has an effect. "
                + suggest(risk, risks)
            )
        is_pair = isinstance(span, list) and len(span) == 2 and all(map(_is_number, span))
        if not is_pair or not span[0] <= span[1]:
            raise BlameError(f"mortality.exposure_ranges.{risk} is {span!r}. Write [lowest, highest].")
    return {risk: ExposureRange(*span) for risk, span in setting.items()}


def default_range(builder: Builder, name: str) -> ExposureRange:
    """The span of a risk's distribution over all ages, sexes and years.

    It is read as the baseline would read it, so that a scenario which changes the data does not move it.
    """
    risk: Any = builder.components.get_component(name)
    switches = builder.configuration.get(["blame", "baseline"])
    baseline = with_configuration(
        builder, Settings.model_fields["baseline"].default if switches is None else switches.to_dict()
    )
    sources = baseline.configuration[name].data_sources
    mean, sd = (
        get_risk_distribution_parameter(risk.get_data(baseline, sources[key]))
        for key in ("exposure", "exposure_standard_deviation")
    )
    lowest, highest = mean - DEVIATIONS * sd, mean + DEVIATIONS * sd
    if risk.get_distribution_type(builder) != "normal":
        # A lognormal tail stands in for an ensemble's.
        variance = np.log1p((sd / np.maximum(mean, 1e-9)) ** 2)
        lowest = np.maximum(lowest, 0)
        highest = np.maximum(highest, mean * np.exp(DEVIATIONS * variance**0.5 - variance / 2))
    return ExposureRange(float(np.nanmin(lowest)), float(np.nanmax(highest)))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
