import pandas as pd
import pytest

from vivarium_blame.results.report.verdict import verdict


def sentence(chd=(), total=()):
    row = {"horizon": 20, "discounted": False, "measure": "deaths", "verdict": "agrees", "dependence": 0.0}
    row |= {"microsim": -1000.0, "closed_form": -1000.0, "detectable": 30.0}
    rows = [row | {"disease": "chd"} | dict(chd), row | {"disease": "total"} | dict(total)]
    return verdict(pd.DataFrame(rows), {"chd": "CHD"})


THIN = {"verdict": "too few simulants"}
AGREE = "The engines agree; a gap of 3% in deaths averted would have shown"


@pytest.mark.parametrize(
    ("chd", "total", "expected"),
    [
        ({}, {}, f"{AGREE}."),
        (THIN, {}, f"{AGREE}, though too few simulants differ to check 1 disease."),
        (THIN, THIN, "The microsimulation is too small to check the life table."),
        ({"verdict": "both zero"}, {"verdict": "both zero"}, "Both engines find no change at all."),
        (
            {"verdict": "disagrees", "microsim": -1500.0},
            {},
            "The engines disagree by 50% in deaths averted for CHD, and nothing known explains it.",
        ),
        (
            {},
            {"verdict": "structural", "microsim": -3000.0},
            "The engines differ by 200% in deaths averted, and the model has features whose effect cannot be "
            "measured.",
        ),
        (
            {},
            {"dependence": 250.0, "microsim": -750.0},
            "The engines agree, but for a measured 25% that is due to people's own risks; a gap of 4% in "
            "deaths averted would have shown.",
        ),
    ],
)
def test_the_verdict_is_one_sentence_with_a_size(chd, total, expected):
    assert sentence(chd, total) == expected
