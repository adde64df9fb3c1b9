"""Checking a life table's model without Vivarium."""

import subprocess
import sys
from types import FunctionType

import numpy as np
import pytest
from loguru import logger

from tests import toy
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import flatten
from vivarium_blame.runner.checking import check
from vivarium_blame.runner.quiet import quiet_engine
from vivarium_blame.runner.specification import read_specification


def checked(configuration, is_simulated):
    return check(read_specification(toy.EXAMPLE), configuration, "here", is_simulated)


def test_the_examples_life_table_runs_without_importing_the_engine(tmp_path):
    script = (
        "import sys, vivarium_blame;"
        f"vivarium_blame.run({str(toy.EXAMPLE)!r}, out={str(tmp_path)!r}, engine='lifetable');"
        "print('vivarium.engine' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_it_finds_what_vivarium_finds():
    draw = {"input_data": {"input_draw_number": 3}, "population": {"include_sex": "Male"}}
    quick, full = (checked(draw, is_simulated).record for is_simulated in (False, True))
    np.testing.assert_array_equal(quick.closed_form.blame, full.closed_form.blame)
    for field in ("scenario", "is_baseline", "input_draw", "random_seed", "settings", "fingerprint", "notes"):
        assert getattr(quick, field) == getattr(full, field)
    assert flatten(quick.model) == flatten(full.model)


@pytest.mark.parametrize(
    "configuration",
    [
        {"population": {"population_sise": 5}},
        {"population": {"population_size": -5}},
        {"input_data": {"input_draw": 1}},
        {"input_data": {"artifact_path": "/no/such.hdf"}},
        {"uncertanty": {"chd": 1}},
        {"time": 2011},
        {"time": {"end": {"yaer": 2015}}},
        {"population": {"include_sex": "Men"}},
        {"intervention": {"scenario": "preventoin"}},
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


@pytest.mark.parametrize(
    ("switched_off", "is_heard"), [("other", True), ("vivarium.engine", False), ("", False)]
)
def test_logging_is_left_as_the_user_had_it(switched_off, is_heard):
    said = []
    sink = logger.add(said.append)
    logger.disable(switched_off)
    try:
        with quiet_engine():
            speak_as("vivarium.engine.any")
        assert not said
        speak_as("vivarium.engine.any")
    finally:
        logger.enable("")
        logger.remove(sink)
    assert bool(said) == is_heard


def speak_as(module):
    """Loguru knows a message's source by the name in its caller's globals."""
    FunctionType((lambda log: log.info("hello")).__code__, {"__name__": module})(logger)
