"""The microsimulation beside the life table, with a verdict on each row."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from vivarium_blame.blame.estimate import INTERVENTION, TOTAL
from vivarium_blame.blame.unknown_errors import FEWEST_SIMULANTS, is_unknown
from vivarium_blame.epidemiology.numerics import ratio

ROW = ["horizon", "discounted", "disease", "measure"]
KNOWN_GAPS = ["within_year", "sharing", "dependence"]

FALSE_ALARMS = 0.002
"""The chance that normal sampling errors upset any row. Their tails are longer, so 1% is what is promised."""
POWER = 0.9
"""The chance that a gap of the size ``detectable`` is seen."""
RESOLUTION = 0.005
"""The share of a row within which the known gaps are themselves right. docs/benchmarks.md measures it."""
WIDEST_DETECTABLE = 0.25
"""A row agrees only if a gap of this share of it would have shown."""

VERDICTS = {
    "both zero": "Neither engine blames anything here.",
    "agrees": "The difference, less any dependence, is within sampling error.",
    "within-year terms": "It is within sampling error once the engines' timing within a year is allowed for.",
    "interaction": "It is within sampling error once the engines' ways of sharing out blame are allowed for.",
    "defined differently": "Only the life table counts as direct what befalls people already saved.",
    "too few simulants": "Even a large gap would not have shown. Use focused sampling, or more simulants.",
    "structural": "There is a gap, and the model has features whose effect on it cannot be measured.",
    "disagrees": "There is a gap, and nothing known explains it.",
}
FAILING = ("structural", "disagrees")


def compare(microsim: pd.DataFrame, life_table: pd.DataFrame, unmeasured: Sequence[str] = ()) -> pd.DataFrame:
    """Test each of the microsimulation's results against the life table's plus the ``KNOWN_GAPS``.

    Parameters
    ----------
    microsim, life_table
        Tables shaped like ``Estimate.sums_table``, of one job or of the mean of several.
    unmeasured
        Reasons for which the engines differ by amounts that cannot be measured.
    """
    table = microsim.rename(columns={"value": "microsim"}).merge(
        life_table.rename(columns={"value": "closed_form"}), on=ROW
    )
    table["difference"] = table["microsim"] - table["closed_form"]
    known = table.reindex(columns=KNOWN_GAPS).fillna(0)
    expected = expected_value(table)
    rounding = 1e-9 * table["closed_form"].abs().groupby(table["measure"], observed=True).transform("max")
    zero = (table["microsim"].abs() <= rounding) & (expected.abs() <= rounding)

    error = _error_if_alike(table, expected)
    critical = NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / max((~zero).sum(), 1))  # Bonferroni's bound.
    bound = critical * error + RESOLUTION * expected.abs() + rounding
    if "overlap" in table:  # Ledgers of format 1 hold a bound on the sharing, and not its value.
        bound += (table["interaction"].abs() + table["overlap"]) * (table["disease"] != TOTAL)
    table["detectable"] = (bound + NormalDist().inv_cdf(POWER) * error).mask(zero)

    excess = (table["microsim"] - expected).abs() - bound
    independent = table["difference"] - known["dependence"]
    verdicts = {
        "both zero": zero,
        "defined differently": _is_defined_differently(table, excess) & (independent.abs() > bound),
        "structural" if unmeasured else "disagrees": excess > 0,
        "too few simulants": table["detectable"] > WIDEST_DETECTABLE * expected.abs(),
        "agrees": independent.abs() <= bound,
        "within-year terms": (independent - known["within_year"]).abs() <= bound,
    }
    table["verdict"] = np.select(list(verdicts.values()), list(verdicts), "interaction")
    error = np.sqrt(table["variance"])
    table["standard_error"] = error.mask(is_unknown(error, table["microsim"], table["closed_form"]))
    table["simulants"] = table["simulants"].round().astype(int)
    numbers = ["microsim", "closed_form", "difference", "standard_error", "interaction", *KNOWN_GAPS]
    # Adding 0 turns -0.0 into 0.0.
    return (table.reindex(columns=[*numbers, "detectable"]) + 0.0).join(table[[*ROW, "simulants", "verdict"]])


def expected_value(comparison: pd.DataFrame) -> pd.Series:
    """What the microsimulation should find: the life table's result plus the known gaps."""
    return comparison["closed_form"] + comparison.reindex(columns=KNOWN_GAPS).sum(axis=1)


def _error_if_alike(table: pd.DataFrame, expected: pd.Series) -> pd.Series:
    """The standard error that the difference would have if the engines agreed.

    Variance grows with the number of events, so too few of them also understate it. With very few, it is
    taken from the events expected: at least the expected value over the most that one simulant can give.
    """
    variance = table["variance"] * np.abs(ratio(expected, table["microsim"], 1.0)).clip(1, 2)
    of_few = np.maximum(variance, expected.abs() * table["largest_contribution"])
    is_thin = (table["simulants"] < FEWEST_SIMULANTS) & (table["disease"] != INTERVENTION)
    return np.sqrt(variance.mask(is_thin, of_few) + table.get("dependence_variance", 0))


def _is_defined_differently(table: pd.DataFrame, excess: pd.Series) -> pd.Series:
    """Direct deaths may differ by as many more as came back later, so long as the net deaths agree."""
    view = [table["horizon"], table["discounted"]]

    def of_net_deaths(values: pd.Series) -> pd.Series:
        net = values.where(table["measure"] == "deaths")
        return net.groupby([*view, table["disease"]], observed=True).transform("first")

    is_total, is_direct = table["disease"] == TOTAL, table["measure"] == "direct_deaths"
    later = (table["microsim"] - of_net_deaths(table["microsim"])).abs() * (is_direct & ~is_total)
    later = later.mask(is_total, later.groupby(view, observed=True).transform("sum"))
    return is_direct & (excess <= later) & (of_net_deaths(excess) <= 0)
