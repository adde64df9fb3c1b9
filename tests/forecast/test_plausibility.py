"""Each check of the screen passes a sound forecast and catches a planted absurdity."""

from dataclasses import replace

import numpy as np
import pytest

from vivarium_blame.forecast.axes import AGES, CAUSE, FEMALE
from vivarium_blame.forecast.plausibility import CHECKS, Baseline


@pytest.fixture
def sound(baseline):
    smoking = baseline.trends.exposures.smoking.current
    return Baseline(baseline.inputs, baseline.rates.copy(), baseline.population, smoking.copy())


def test_a_sound_forecast_passes_every_check(sound):
    assert not any(check(sound) for check in CHECKS.values())


@pytest.mark.parametrize(
    ("check", "cells", "factor", "message"),
    [
        ("life expectancy falls", np.s_[30], 1.5, "By 2040, life expectancy is"),
        ("far from the mortality table", np.s_[3], 0.2, "above the mortality table's"),
        ("men overtake women", np.s_[30, FEMALE], 3, "In 2040, men outlive women"),
        ("mortality falls with age", np.s_[30, FEMALE, AGES == 65], 3, "female death rate at 65"),
        ("a cause takes over", np.s_[30, ..., CAUSE["chronic_respiratory"]], 9, "chronic_respiratory grows"),
        ("a rate doubles", np.s_[30, ..., CAUSE["diabetes"]], 5, "rate of diabetes"),
        ("road deaths vanish", np.s_[30, ..., CAUSE["road_traffic"]], 0.001, "By 2040, road deaths fall"),
    ],
)
def test_a_planted_absurdity_is_caught(sound, check, cells, factor, message):
    sound.rates[cells] *= factor
    assert message in CHECKS[check](sound)


def test_a_surge_of_smoking_is_caught(sound):
    sound.smoking[40, FEMALE] = 41
    assert CHECKS["smoking surges"](sound) == "Female smoking rises from 6% to 41% by 2050."
    assert CHECKS["smoking surges"](replace(sound, smoking=None)) is None


def test_a_scenario_may_be_as_extreme_as_it_likes(project):
    forecast = project({"mortality": {"road_traffic": 0, "diabetes": 20}})
    assert not [note for note in forecast.inputs.notes if note.kind == "warning"]
