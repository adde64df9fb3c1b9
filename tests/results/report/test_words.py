import numpy as np
import pytest

from vivarium_blame.results.report.words import MINUS, NEARLY_ZERO, Scale, amount, effect


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.01234, "0.0123"),
        (99.96, "100"),
        (12_345, "12,300"),
        (999_600, "1 million"),
        (-1.326e9, f"{MINUS}1.33 billion"),
    ],
)
def test_amounts_have_three_figures(value, text):
    assert amount(value) == text


def test_a_loss_is_worded_as_one_with_its_interval_turned():
    assert effect("deaths", 120, 90, 160) == "averts 120 deaths (90 to 160)"
    assert effect("deaths", -120, -160, 5) == f"adds 120 deaths ({MINUS}5 to 160)"
    assert effect("expenditure", 3, np.nan, np.nan) == "saves 3 in expenditure"


def test_only_money_has_a_currency():
    assert effect("expenditure", -3e6, np.nan, np.nan, "NZ$") == "adds NZ$3 million to expenditure"
    assert effect("halys", 3, np.nan, np.nan, "NZ$") == "gains 3 HALYs"
    assert amount(-20, "NZD") == f"{MINUS}NZD 20"


def test_only_an_exact_zero_is_shown_as_zero():
    scale = Scale.of([2.5e8, np.nan])
    assert scale.heading("Saved") == "Saved (millions)"
    assert [scale.number(value) for value in (2.5e8, 0, -3)] == ["250.0", "0", NEARLY_ZERO]
