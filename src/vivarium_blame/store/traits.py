"""What sets one job's configuration apart from another's."""

from collections.abc import Sequence
from typing import Any

from vivarium_blame.io.nested import flatten
from vivarium_blame.store.record import Record

SCENARIO, SCENARIOS = "intervention.scenario", "intervention.scenarios."
SEED, DRAW, ARTIFACT = "randomness.random_seed", "input_data.input_draw_number", "input_data.artifact_path"
BLAME_KEYS_THAT_CHANGE_LIVES = ("population", "real_population", "exposure", "death_as_event")

Traits = tuple[tuple[str, str], ...]


def traits(record: Record) -> Traits:
    """Everything but the draw and seed that can change a job's results, as text by dotted key."""
    found = flatten(record.model["configuration"] | {"blame": record.settings})
    ignored = {SEED, DRAW, "blame.run_baseline"}
    if inputs := record.fingerprint["inputs"]:
        # A model of tables is known by its contents, and is not affected by scenarios that it does not run.
        own = f"{SCENARIOS}{record.scenario}."
        ignored |= {key for key in found if key.startswith(SCENARIOS) and not key.startswith(own)}
        ignored |= {ARTIFACT, SCENARIO}
        found["inputs"] = inputs
    found["components"] = "+".join(record.model["components"])
    return tuple(sorted((key, as_text(value)) for key, value in found.items() if key not in ignored))


def baseline_traits(own: Traits) -> Traits:
    """Those of a scenario's or a baseline's traits on which the two must agree, with the switches to use."""
    found = dict(own)
    switches = {key.removeprefix("blame.baseline.") for key in found if key.startswith("blame.baseline.")}
    return tuple(
        (key, value)
        for key, value in own
        if key not in switches
        and not ("inputs" in found and key.startswith(SCENARIOS))
        and (not key.startswith("blame.") or key.removeprefix("blame.") in BLAME_KEYS_THAT_CHANGE_LIVES)
    )


def outside_intervention(own: Traits) -> Traits:
    return tuple(item for item in own if not item[0].startswith("intervention."))


def differing_keys(several: Sequence[Traits]) -> set[str]:
    sets = [set(own) for own in several]
    return {key for key, _ in set.union(*sets) - set.intersection(*sets)}


def describe_draw_and_seed(draw: int | None, seed: int) -> str:
    return f"{'central values' if draw is None else f'draw {draw}'}, seed {seed}"


def describe_branch(branch: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in flatten(branch).items()) or "the model as it is"


def as_text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
