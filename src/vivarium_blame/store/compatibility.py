"""The rules for which runs belong together.

Jobs are averaged if they have the same ``Definition``. A scenario is paired with a baseline of the same
``baseline_definition`` and ``fingerprint``. Scenarios are ranked against each other if they have the same
``rival_definition``, and can share a report if they agree in ``REPORTING``.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.io.nested import flatten
from vivarium_blame.microsim.randomness import digest

if TYPE_CHECKING:
    from vivarium_blame.store.record import Record

SCENARIO, SCENARIOS = "intervention.scenario", "intervention.scenarios."
SEED, DRAW, ARTIFACT = "randomness.random_seed", "input_data.input_draw_number", "input_data.artifact_path"

REPORTING = ("discount", "horizons", "age_groups", "willingness_to_pay", "currency")
"""The ``blame`` keys that shape the summaries."""
FREE_IN_BASELINE = (*REPORTING, "baseline", "by_change", "method", "synthetic")
"""The ``blame`` keys that a baseline need not share."""

FINGERPRINT_HINTS = {
    "seed": "Use the same randomness.random_seed and additional_seed in both.",
    "input draw": "Use the same input_data.input_draw_number in both.",
    "inputs": "Run both on the same artifact, with the same uncertainty and mortality_trends.",
    "time steps": "Use the same start, end and step size in both.",
    "method": "Use the same rate_conversion_type, blame.exposure and blame.death_as_event in both.",
    "causes": "Use the same causes in both; to remove one, set its rates to 0.",
    **dict.fromkeys(("blame.sampling", "blame.scoring", "blame.by"), "Give it the same value in both."),
    "sample": "They simulated different people. Give both the same scenarios and the same blame.focus.",
    "starting population": (
        "Use the same population size, structure and ages in both. If the model starts empty and births "
        "differ, scale it by blame.people_per_simulant and not by real_population."
    ),
    "reservations": (
        "A scenario must not change the data that slots are derived from. Act through a pipeline modifier, "
        "or declare the cause's bound under mortality.reservations, or its risk's under exposure_ranges."
    ),
}
"""Each part of a fingerprint, and how to make it match. Later parts follow from earlier ones."""

Definition = tuple[tuple[str, str], ...]
Fingerprint = tuple[str, ...]


def definition_of(record: "Record") -> Definition:
    """Everything but the draw, seed and sample that can change a job's results, as text by dotted key."""
    found = flatten(record.model["configuration"] | {"blame": record.settings})
    ignored = {SEED, DRAW, "blame.run_baseline", "blame.focus"}  # A focus is part of the fingerprint.
    if inputs := record.fingerprint["inputs"]:
        # A model of tables is known by its contents, and is not affected by scenarios that it does not run.
        own = f"{SCENARIOS}{record.scenario}."
        ignored |= {key for key in found if key.startswith(SCENARIOS) and not key.startswith(own)}
        ignored |= {ARTIFACT, SCENARIO, f"{own}label"}
        found["inputs"] = inputs
    found["components"] = "+".join(record.model["components"])
    return tuple(sorted((key, as_text(value)) for key, value in found.items() if key not in ignored))


def baseline_definition(own: Definition) -> Definition:
    """The part of a definition on which a scenario and its baseline must agree."""
    found = dict(own)
    switches = {key.removeprefix("blame.baseline.") for key in found if key.startswith("blame.baseline.")}
    return tuple(
        (key, value)
        for key, value in own
        if key not in switches
        and not ("inputs" in found and key.startswith(SCENARIOS))
        and not (key.startswith("blame.") and key.split(".")[1] in FREE_IN_BASELINE)
    )


def rival_definition(own: Definition) -> Definition:
    """The part of a definition that alternatives to one baseline share, whoever is sampled from it."""
    return tuple(item for item in baseline_definition(own) if not item[0].startswith("intervention."))


def reporting_definition(own: Definition) -> Definition:
    """The part of a definition that all the scenarios and populations of one report share."""
    return tuple(item for item in own if item[0].startswith(tuple(f"blame.{key}" for key in REPORTING)))


def differing_keys(several: Sequence[Definition]) -> set[str]:
    """The keys on which some definitions do not all agree."""
    sets = [set(own) for own in several]
    return {key for key, _ in set.union(*sets) - set.intersection(*sets)}


def take_fingerprint(record: "Record", ledger: Ledger, reservations: str) -> dict[str, str]:
    """A finished simulation's fingerprint, which adds to the inputs and sample known at its setup."""
    configuration = record.model["configuration"]
    randomness, starters = (
        configuration["randomness"],
        ledger.people[: configuration["population"]["population_size"]],
    )
    method = (randomness["rate_conversion_type"], record.settings["exposure"], ledger.death_as_event)
    return record.fingerprint | {
        "seed": f"{randomness['random_seed']}, {randomness['additional_seed']}",
        "input draw": str(record.input_draw),
        "time steps": digest(
            ledger.grid.years, ledger.calendar, np.array(float(configuration["time"]["step_size"]))
        ),
        "method": str(method),
        "causes": ", ".join([*ledger.causes, *ledger.measures]),
        "starting population": digest(
            starters["identity"],
            starters["cohort"],
            ledger.scale,
            ledger.grid.present & ledger.closed,
            *([] if ledger.sampling_weight is None else [ledger.sampling_weight]),
        ),
        "reservations": reservations,
    }


def fingerprint(record: "Record") -> Fingerprint:
    """What two runs share if they simulate the same people. A part that a record lacks is empty."""
    parts = record.fingerprint | {f"blame.{key}": str(value) for key, value in record.settings.items()}
    return tuple(parts.get(name, "") for name in FINGERPRINT_HINTS)


def first_difference(ours: Fingerprint, theirs: Fingerprint) -> str | None:
    """The first part in which two fingerprints differ, which names the cause of any others."""
    return next((name for name, a, b in zip(FINGERPRINT_HINTS, ours, theirs, strict=True) if a != b), None)


def as_text(value: object) -> str:
    """A setting as it is compared and shown, in which 1.0 is the same as 1."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
