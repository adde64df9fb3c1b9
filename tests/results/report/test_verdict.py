import numpy as np
import pandas as pd
import pytest

from vivarium_blame.results.report.verdict import classical_gap, verdict

ROW = {"horizon": 20, "discounted": False, "measure": "deaths", "verdict": "agrees", "detectable": 30.0}
ROW |= {"microsim": -1000.0, "closed_form": -1000.0, "dependence": 0.0, "within_year": 0.0, "sharing": 0.0}
ROW |= {"level_gap": 0.001, "level_bound": 0.02}
THIN = {"verdict": "too few simulants"}
AGREE = "The microsimulation agrees with the stratified life table; a gap of {} in deaths averted "
AGREE += "would have shown"


def rows(*changes):
    return pd.DataFrame([ROW | {"disease": "total"} | change for change in changes])


@pytest.mark.parametrize(
    ("chd", "total", "expected"),
    [
        ({}, {}, f"{AGREE.format('3%')}."),
        ({}, {"dependence": 250.0, "microsim": -750.0}, f"{AGREE.format('4%')}."),
        (THIN, {}, f"{AGREE.format('3%')}, though too few simulants differ to check 1 disease."),
        (THIN, THIN, "The microsimulation is too small to check the stratified life table."),
        ({"verdict": "both zero"}, {"verdict": "both zero"}, "No engine finds any change."),
        (
            {"verdict": "disagrees", "microsim": -1500.0},
            {},
            "The engines disagree by 50% in deaths averted for CHD, and nothing known explains it.",
        ),
        (
            {},
            {"verdict": "disagrees", "level_gap": -0.1},
            "The engines disagree by 10% in the levels of deaths (each arm's own total), and nothing known "
            "explains it.",
        ),
        (
            {},
            {"verdict": "structural", "microsim": -3000.0},
            "The engines differ by 200% in deaths averted, and the model has features whose effect cannot be "
            "measured.",
        ),
    ],
)
def test_the_verdict_is_one_sentence_with_a_size(chd, total, expected):
    assert verdict(rows({"disease": "chd"} | chd, total), {"chd": "CHD"}, ["stratified"]) == expected


def test_several_populations_are_checked_as_well_as_the_worst():
    assert "a gap of 9% in" in verdict(rows({}, {"detectable": 90.0}), {})
    assert "too small" in verdict(rows({}, THIN), {})


RISK = "ignores that the same people are at risk of several diseases"
YEAR = "only approximates what happens within a year"


@pytest.mark.parametrize(
    ("halys", "cost", "sharing", "expected"),
    [
        ({"dependence": -4}, {"within_year": 30}, 0, "is right to within 0.5% in HALYs gained"),
        ({"dependence": -200}, {}, 0, f"is 25% too high in HALYs gained, because it {RISK}"),
        ({"dependence": 10, "within_year": 240}, {}, 0, f"is 20% too low in HALYs gained, because it {YEAR}"),
        (
            {"dependence": -200},
            {"within_year": 3000},
            0,
            f"is 25% too high in HALYs gained and $3,000 too low in net cost, because it {RISK}, and {YEAR}",
        ),
        ({}, {}, 80, "is right to within 0.5% in HALYs gained; it credits 8% of the HALYs to other diseases"),
        ({"dependence": np.nan}, {}, 0, ""),
    ],
)
def test_how_far_off_the_classical_table_is_and_why(halys, cost, sharing, expected):
    gained = {"measure": "halys", "closed_form": 1000.0}
    diseases = [gained | {"disease": it, "closed_form": 500, "sharing": it * sharing} for it in (1, -1)]
    found = rows(*diseases, gained | halys, {"measure": "expenditure", "closed_form": 1000.0} | cost)
    assert classical_gap(found, "$") == expected
