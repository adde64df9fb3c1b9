import numpy as np
import pandas as pd
import pytest

from vivarium_blame.epidemiology.measures import DEATHS, EXPENDITURE, HALYS
from vivarium_blame.results.report.words import MINUS, NEARLY_ZERO, Scale, amount, effect, joined, with_others


def row(value, lower=np.nan, upper=np.nan):
    return {"value": value, "lower": lower, "upper": upper}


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
    assert effect(DEATHS, row(120, 90, 160)) == "averts 120 deaths (90 to 160)"
    assert effect(DEATHS, row(-120, -160, 5)) == f"adds 120 deaths ({MINUS}5 to 160)"
    assert effect(EXPENDITURE, row(-3)) == "makes a net saving of 3"


def test_neighbouring_phrases_share_their_verb():
    assert joined(["averts 1", "gains 2", "costs 4"]) == "averts 1, gains 2 and costs 4"
    assert joined(["averts 1", "gains 2", "gains 3", "costs 4"]) == "averts 1, gains 2 and 3, and costs 4"
    assert joined(["gains 2", "gains 3"]) == "gains 2 and 3"


def test_only_money_has_a_currency():
    assert effect(EXPENDITURE, row(3e6), "NZ$") == "has a net cost of NZ$3 million"
    assert effect(HALYS, row(3), "NZ$") == "gains 3 HALYs"
    assert amount(-20, "NZD") == f"{MINUS}NZD 20"


def test_only_an_exact_zero_is_shown_as_zero():
    scale = Scale.of([2.5e8, np.nan])
    assert scale.heading("Saved") == "Saved (millions)"
    assert [scale.number(value) for value in (2.5e8, 0, -3)] == ["250.0", "0", NEARLY_ZERO]


@pytest.mark.parametrize(
    ("values", "heading", "shown"),
    [
        ([2_500_000, 10_265], "HALYs", ["2,500,000", "10,265"]),
        ([25_000_000, 10_265], "HALYs", ["25,000,000", "10,265"]),
        ([25_000_000, 1_026_500, 0], "HALYs (millions)", ["25.0", "1.0", "0"]),
    ],
)
def test_a_small_number_is_not_a_fraction_of_a_million(values, heading, shown):
    scale = Scale.of(values)
    assert (scale.heading("HALYs"), list(map(scale.number, values))) == (heading, shown)


def test_the_last_rows_are_merged_only_if_there_are_several():
    table = pd.DataFrame({"value": [4, 3, 2, 1], "lower": 0}, list("abcd"))
    assert with_others(table, 3).equals(table)
    merged = with_others(table, 2, ["value"])
    assert merged["value"].to_dict() == {"a": 4, "b": 3, "2 others": 3} and np.isnan(merged["lower"].iloc[-1])
