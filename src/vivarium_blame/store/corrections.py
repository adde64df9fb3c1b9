"""Warnings for a project from an earlier release, whose results a correction has since changed."""

from collections.abc import Iterator, Mapping
from typing import Any

from vivarium_blame.model.model import Model


def corrections(model: Model, configuration: Mapping[str, Any]) -> Iterator[str]:
    """A warning for each correction that the model's artifact predates, unless the model settles it."""
    settled = configuration.get("net_transitions") or {}
    for risk in model.net_transitions if model.central.artifact_format == 1 else ():
        if risk not in settled:
            yield (
                f"The artifact is from vivarium_blame 0.1.0, in which each cohort kept its first exposure to "
                f"{risk} for life. Exposure now follows the table's ages, so the results differ from that "
                f"release's. For the old ones, set net_transitions.{risk} to false. To accept the new ones, "
                "build the artifact again."
            )
