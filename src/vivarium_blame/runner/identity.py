"""Digests of everything that a run's results depend on, so that two different runs are never mixed."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path

from vivarium_blame._version import __version__
from vivarium_blame.runner.plan import Plan
from vivarium_blame.runner.specification import artifact_of
from vivarium_blame.store.compatibility import definition_of
from vivarium_blame.store.layouts import FORMAT_VERSION
from vivarium_blame.store.results_folder import file_digest

RELEASE = "the version of vivarium_blame or Vivarium"
LIBRARIES = ("vivarium-engine", "vivarium-public-health")


def identify(plan: Plan) -> dict[str, str]:
    """A run's digests, keyed by words that tell the user what has changed."""
    specification, keyspace = plan.work.specification, plan.keyspace
    tables = [checked.model.tables for checked in plan.checked if checked.model]
    # Tables built again are the same tables, though their file's bytes may differ.
    contents = {repr((it.digest, it.name, it.synthetic, it.notes)) for it in tables}
    parts = {
        "the artifact": sorted(contents) or [file_digest(path) for path in artifacts(plan)],
        "the model": [
            specification["plugins"],
            specification["components"],
            sorted(
                {
                    (definition_of(checked.record), checked.record.fingerprint.get("sample", ""))
                    for checked in plan.checked
                }
            ),
        ],
        "the components' code": sorted({file_digest(path) for c in plan.checked for path in c.code}),
        "the branches": sorted(json.dumps(branch, sort_keys=True) for branch in keyspace.branches),
        "the draws or seeds": [sorted(keyspace.draws, key=str), sorted(keyspace.seeds)],
        "--engine": plan.work.engines,
        "--by": plan.work.by,
        RELEASE: [__version__, FORMAT_VERSION, *map(version, LIBRARIES)],
    }
    return {
        name: hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:16]
        for name, part in parts.items()
    }


def artifacts(plan: Plan) -> list[Path]:
    """The artifacts that a run reads."""
    named = {artifact_of(checked.record.model["configuration"]) for checked in plan.checked}
    return sorted(path for path in named if path)
