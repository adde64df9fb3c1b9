"""Checking a life table's model without Vivarium."""

import subprocess
import sys

import numpy as np
import pytest

from tests import toy
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import flatten
from vivarium_blame.runner.checking import check
from vivarium_blame.runner.specification import read_specification


def checked(configuration, is_simulated):
    return check(read_specification(toy.EXAMPLE), configuration, "here", is_simulated)


def test_the_examples_life_table_runs_without_importing_the_engine(tmp_path):
    script = (
        "import sys, vivarium_blame;"
        f"vivarium_blame.run({str(toy.EXAMPLE)!r}, out={str(tmp_path)!r}, engine='lifetable');"
        "print([name for name in ('vivarium.engine', 'scipy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_it_finds_what_vivarium_finds():
    draw = {"input_data": {"input_draw_number": 3}, "population": {"include_sex": "Male"}}
    quick, full = (checked(draw, is_simulated).record for is_simulated in (False, True))
    np.testing.assert_array_equal(quick.closed_form.blame, full.closed_form.blame)
    for field in ("scenario", "is_baseline", "input_draw", "random_seed", "settings", "fingerprint"):
        assert getattr(quick, field) == getattr(full, field)
    assert flatten(quick.model["configuration"]).items() < flatten(full.model["configuration"]).items()


@pytest.mark.parametrize(
    "configuration",
    [
        {"population": {"population_sise": 5}},
        {"population": {"population_size": -5}},
        {"input_data": {"input_draw": 1}},
        {"input_data": {"artifact_path": "/no/such.hdf"}},
        {"uncertanty": {"chd": 1}},
        {"time": 2011},
        {"blame": {"horizons": [500]}},
        {"blame": {"baseline": {"intervention": {"scenario": "prevention"}}}},
    ],
    ids=str,
)
def test_it_refuses_what_vivarium_refuses_in_the_same_words(configuration):
    messages = set()
    for is_simulated in (False, True):
        with pytest.raises(BlameError) as refusal:
            checked(configuration, is_simulated)
        messages.add(str(refusal.value))
    assert len(messages) == 1
