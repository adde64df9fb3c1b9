"""The microsimulation beside the closed form, with a verdict on each row."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from vivarium_blame.blame.outcome import INTERVENTION, TOTAL
from vivarium_blame.blame.unknown_errors import is_unknown
from vivarium_blame.lifetable.numerics import ratio

ROW = ["horizon", "discounted", "disease", "measure"]
FALSE_ALARMS = 0.01
"""The chance that sampling error alone upsets any row of a comparison."""
FEWEST_SIMULANTS = 30
"""A standard error that rests on fewer is itself too uncertain to judge by."""

VERDICTS = {
    "both zero": "Neither engine blames anything here.",
    "agrees": "The difference is within sampling error.",
    "within-year terms": "It is within sampling error once the engines' timing within a year is allowed for.",
    "defined differently": "Only the closed form counts as direct what befalls people already saved.",
    "interaction": "It is within the interaction between diseases, which the engines share out differently.",
    "too few simulants": "Too few simulants differ to judge. Use more simulants or seeds.",
    "structural": "The model has features that the life table cannot represent.",
    "disagrees": "Nothing known explains the difference.",
}


def compare(microsim: pd.DataFrame, closed_form: pd.DataFrame, gaps: Sequence[str] = ()) -> pd.DataFrame:
    """Judge each difference by the first of the ``VERDICTS`` that covers it.

    Parameters
    ----------
    microsim, closed_form
        Tables shaped like ``Estimate.sums_table``. For several jobs, give means of the values, the variance
        of that mean, and the sum of the simulants.
    gaps
        Reasons for which the engines differ by design.
    """
    table = microsim.rename(columns={"value": "microsim"}).merge(
        closed_form.rename(columns={"value": "closed_form"}), on=ROW
    )
    table["difference"] = table["microsim"] - table["closed_form"]
    table["standard_error"] = np.sqrt(table["variance"])
    zero = (table["microsim"] == 0) & (table["closed_form"] == 0)

    critical = NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / max((~zero).sum(), 1))
    # The intervention's own cost varies only with all person-years, whose error is not tracked.
    slack = np.where(table["disease"] == INTERVENTION, 0.01, 1e-9) * table["closed_form"].abs()
    # Variance grows with the number of events, so by chance too few of them also understate the error.
    shortfall = np.abs(ratio(table["closed_form"], table["microsim"], 1.0)).clip(1, 2)
    noise = critical * table["standard_error"] * np.sqrt(shortfall) + slack
    table["simulants"] = _deciding_simulants(table)
    unexplained = (table["difference"] - table["within_year"]).abs()
    # The engines share the interaction out differently, but no total is changed by that.
    shared = (table["interaction"].abs() + table["overlap"]) * (table["disease"] != TOTAL)
    covered = [
        zero,
        table["difference"].abs() <= noise,
        unexplained <= noise,
        _differs_by_later_deaths(table, unexplained - noise - shared),
        unexplained <= noise + shared,
        (table["simulants"] < FEWEST_SIMULANTS) & (table["disease"] != INTERVENTION),
        np.full(len(table), bool(gaps)),
    ]
    table["verdict"] = np.select(covered, list(VERDICTS)[:-1], "disagrees")
    error = table["standard_error"]
    table["standard_error"] = error.mask(is_unknown(error, table["microsim"], table["closed_form"]))
    numbers = ["microsim", "closed_form", "difference", "standard_error", "within_year", "interaction"]
    table[numbers] += 0.0  # Turns -0.0 into 0.0.
    return table[[*ROW, *numbers, "simulants", "verdict"]]


def _of_measure(table: pd.DataFrame, values: pd.Series, measure: str) -> pd.Series:
    """Give each row the value that its disease has for another measure."""
    rows = [table[name] for name in ROW if name != "measure"]
    return values.where(table["measure"] == measure).groupby(rows, observed=True).transform("first")


def _deciding_simulants(table: pd.DataFrame) -> pd.Series:
    """How many simulants each row rests on. Where deaths are moved, those few outweigh all the others."""
    moved = _of_measure(table, table["simulants"].where(table["closed_form"] != 0), "direct_deaths")
    return pd.concat([table["simulants"], moved], axis=1).min(axis=1).astype(int)


def _differs_by_later_deaths(table: pd.DataFrame, excess: pd.Series) -> pd.Series:
    """Direct deaths may differ by as many as came back later, so long as the net deaths agree."""
    is_total = table["disease"] == TOTAL
    later = (table["microsim"] - _of_measure(table, table["microsim"], "deaths")).abs()
    views = [table[name] for name in ROW if name != "disease"]
    later = later.mask(is_total, (later * ~is_total).groupby(views, observed=True).transform("sum"))
    return (
        (table["measure"] == "direct_deaths")
        & (excess <= later)
        & (_of_measure(table, excess, "deaths") <= 0)
    )
