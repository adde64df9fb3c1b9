from dataclasses import replace

import pytest

from vivarium_blame.io.nested import merged
from vivarium_blame.store.compatibility import (
    baseline_definition,
    definition_of,
    differing_keys,
    fingerprint,
    first_difference,
    reporting_definition,
    rival_definition,
)
from vivarium_blame.store.record import Record

SETTINGS = {"baseline": {"intervention": {"scenario": "baseline"}}, "method": "stable", "horizons": []}
PLAN = {"intervention": {"scenario": "plan", "scenarios": {"plan": {"chd": 0.8}}}}


def record(blame=(), parts=(), **keys):
    model = {"configuration": merged(PLAN, keys), "components": []}
    described = Record("plan", False, "town", 0, 0, SETTINGS | dict(blame), model)
    return replace(described, fingerprint={"inputs": "digest"} | dict(parts))


@pytest.mark.parametrize(
    ("other", "parted"),
    [
        (record(intervention={"scenarios": {"unused": {"chd": 0.1}}}), ""),
        (record({"run_baseline": False}, input_data={"artifact_path": "moved"}), ""),
        (record(randomness={"random_seed": 9}, input_data={"input_draw_number": 9}), ""),
        (record(intervention={"scenarios": {"plan": {"chd": 0.7}}}), "averaged"),
        (record(intervention={"scenarios": {"plan": {"label": "The plan"}}}), ""),
        (record(intervention={"scenarios": {"plan": {"label": {"incidence": 0.7}}}}), "averaged"),
        (record({"method": "literal"}), "averaged"),
        (record({"focus": ["plan"]}), ""),
        (record({"horizons": [5]}), "averaged reported"),
        (record(time={"step_size": 30}), "averaged paired ranked"),
        (record(parts={"inputs": "other"}), "averaged paired ranked twins"),
        (record({"sampling": "focused"}), "averaged paired ranked twins"),
        (record({"scoring": "expected"}), "averaged paired ranked twins"),
        (record({"by": ["wealth"]}), "averaged paired ranked twins"),
        (record(parts={"sample": "other"}), "twins"),
        (record(parts={"sample": ""}), ""),
    ],
)
def test_what_each_difference_keeps_apart(other, parted):
    rules = {
        "averaged": tuple,
        "paired": baseline_definition,
        "ranked": rival_definition,
        "reported": reporting_definition,
    }
    found = {
        name
        for name, rule in rules.items()
        if differing_keys([rule(definition_of(r)) for r in (record(), other)])
    }
    if first_difference(fingerprint(record()), fingerprint(other)):
        found.add("twins")
    assert found == set(parted.split())
