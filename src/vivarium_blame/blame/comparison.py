"""The microsimulation beside the stratified life table, with a verdict on each row."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from vivarium_blame.blame.estimate import INTERVENTION, LEVELS, TOTAL
from vivarium_blame.blame.unknown_errors import FEWEST_SIMULANTS, is_unknown
from vivarium_blame.epidemiology.measures import DEATHS, DIRECT_DEATHS, MONEY
from vivarium_blame.epidemiology.numerics import ratio

ROW = ["horizon", "discounted", "disease", "measure"]
KNOWN_GAPS = ["within_year", "sharing", "dependence"]

FALSE_ALARMS = 0.002
"""The chance that normal sampling errors upset any row. Their tails are longer, so 1% is what is promised."""
POWER = 0.9
"""The chance that a gap of the size ``detectable`` is seen."""
WIDEST_DETECTABLE = 0.25
"""A row has too few simulants if their error could hide a gap of this share of it."""

# The stratified table's own error, as measured against exact chains.
ERROR_OF_YEARS = 0.0025
"""In a total of years, as a share of the diseases' gross sum, which is that of their sizes."""
ERROR_OF_TOTAL = {DEATHS.name: 0.01, DIRECT_DEATHS.name: 0.004, **dict.fromkeys(MONEY, 0.005)}
"""The same, in the other measures."""
ERROR_OF_DISEASE, PART_OF_TOTALS_ERROR = 0.012, 1 / 3
"""In one disease: a share of its own blame, plus a part of the total's error."""
ERROR_OF_LEVEL = 0.0002
"""In the baseline's level, as a share of it."""
RESOLUTION = 0.005
"""The share of a row within which the known gaps of formats 1 and 2 are right."""

VERDICTS = {
    "both zero": "Neither engine blames anything here.",
    "agrees": "The microsimulation is within sampling error of the life table, with its known gaps.",
    "defined differently": "Net deaths agree, but the engines count different deaths as direct.",
    "too few simulants": "Even a large gap would not have shown. Use focused sampling, or more simulants.",
    "structural": "There is a gap, and the model has features whose effect on it cannot be measured.",
    "disagrees": "There is a gap, and nothing known explains it.",
    # Only stored summaries of formats 1 and 2 have these.
    "within-year terms": "It is within sampling error once the engines' timing within a year is allowed for.",
    "interaction": "It is within sampling error once the engines' ways of sharing out blame are allowed for.",
}
FAILING = ("structural", "disagrees")


def compare(
    microsim: pd.DataFrame,
    classical: pd.DataFrame,
    stratified: pd.DataFrame | None,
    unmeasured: Sequence[str] = (),
    steps_per_year: int = 1,
) -> pd.DataFrame:
    """Test each of the microsimulation's results, and each arm's levels, against the stratified table's.

    Parameters
    ----------
    microsim, classical, stratified
        Tables shaped like ``Estimate.sums_table``, of one job or of the mean of several. Without a
        stratified table, the test is against the classical one plus any ``KNOWN_GAPS`` that it has.
    unmeasured
        Reasons for which the engines differ by amounts that cannot be measured.
    steps_per_year
        The microsimulation's. Which twin dies first depends on it, and the stratified table takes one.
    """
    table = microsim.rename(columns={"value": "microsim"}).merge(
        classical.drop(columns=LEVELS, errors="ignore").rename(columns={"value": "closed_form"}), on=ROW
    )
    exact = table[ROW].join(pd.DataFrame(columns=["value", *LEVELS], dtype=float))
    if stratified is not None:
        exact = table[ROW].merge(stratified, how="left", on=ROW)
    expected = exact["value"].fillna(expected_value(table))
    rounding = 1e-9 * table["closed_form"].abs().groupby(table["measure"], observed=True).transform("max")
    zero = (table["microsim"].abs() <= rounding) & (expected.abs() <= rounding)
    has_levels = exact[LEVELS[0]].abs() > 0
    tests = (~zero).sum() + len(LEVELS) * has_levels.sum()
    critical = NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / max(tests, 1))  # Bonferroni's bound.

    error = _error_if_alike(table, expected)
    allowance = _error_of_gaps(table, expected) if stratified is None else error_of_table(exact)
    is_off = (table["microsim"] - expected).abs() > critical * error + allowance + rounding
    hidden = (critical + NormalDist().inv_cdf(POWER)) * error
    table = table.join(_levels(table[has_levels], exact[has_levels], allowance[has_levels], critical))
    counts_alike = stratified is not None and steps_per_year == 1
    verdicts = {
        "defined differently": is_off & _has_right_net_deaths(table, is_off) & (not counts_alike),
        "structural" if unmeasured else "disagrees": is_off | levels_differ(table),
        "both zero": zero,
        "too few simulants": hidden > WIDEST_DETECTABLE * expected.abs(),
    }

    error = np.sqrt(table["variance"])
    table = table.assign(
        stratified=exact["value"],
        difference=table["microsim"] - table["closed_form"],
        standard_error=error.mask(is_unknown(error, table["microsim"], expected)),
        detectable=(hidden + allowance + rounding).mask(zero),
        simulants=table["simulants"].round().astype(int),
        verdict=np.select(list(verdicts.values()), list(verdicts), "agrees"),
    )
    numbers = ["microsim", "closed_form", "stratified", "difference", "standard_error", "interaction"]
    numbers += [*KNOWN_GAPS, "detectable", "level_gap", "level_bound"]
    # Adding 0 turns -0.0 into 0.0.
    return (table.reindex(columns=numbers) + 0.0).join(table[[*ROW, "simulants", "verdict"]])


def expected_value(comparison: pd.DataFrame) -> pd.Series:
    """What the microsimulation should find: the classical life table's result plus the known gaps."""
    return comparison["closed_form"] + comparison.reindex(columns=KNOWN_GAPS).sum(axis=1)


def levels_differ(comparison: pd.DataFrame) -> pd.Series:
    """Which rows fail because an arm's own total is off, whatever the difference between the arms."""
    return comparison["level_gap"].abs() > comparison["level_bound"]


def error_of_table(stratified: pd.DataFrame) -> pd.Series:
    """The most by which each of the stratified table's sums has been found to miss the exact one."""
    size, is_total = stratified["value"].abs(), stratified["disease"] == TOTAL
    of_diseases = size.mask(is_total | (stratified["disease"] == INTERVENTION), 0)
    gross = of_diseases.groupby([stratified[key] for key in ROW if key != "disease"]).transform("sum")
    of_total = gross * stratified["measure"].map(ERROR_OF_TOTAL).fillna(ERROR_OF_YEARS)
    return of_total.where(is_total, ERROR_OF_DISEASE * size + PART_OF_TOTALS_ERROR * of_total)


def _error_of_gaps(table: pd.DataFrame, expected: pd.Series) -> pd.Series:
    """The error of the classical table plus its known gaps. Format 1 has only a bound on the sharing."""
    sharing = table["interaction"].abs() + table["overlap"] if "overlap" in table else 0
    return RESOLUTION * expected.abs() + sharing * (table["disease"] != TOTAL)


def _error_if_alike(table: pd.DataFrame, expected: pd.Series) -> pd.Series:
    """The standard error that the difference would have if the engines agreed.

    Variance grows with the number of events, so too few of them also understate it. With very few, it is
    taken from the events expected: at least the expected value over the most that one simulant can give.
    """
    variance = table["variance"] * np.abs(ratio(expected, table["microsim"], 1.0)).clip(1, 2)
    of_few = np.maximum(variance, expected.abs() * table["largest_contribution"])
    is_thin = (table["simulants"] < FEWEST_SIMULANTS) & (table["disease"] != INTERVENTION)
    return np.sqrt(variance.mask(is_thin, of_few) + table.get("dependence_variance", 0))  # Format 2's.


def _levels(
    microsim: pd.DataFrame, stratified: pd.DataFrame, error_of_blame: pd.Series, critical: float
) -> pd.DataFrame:
    """The gap in a level and its bound, as shares of the level, in the arm where the gap is clearer.

    A sample that lacks some rare event understates its error, so the bound has room for a few such lives.
    """
    arms = []
    for level, of_blame in zip(LEVELS, (0, error_of_blame), strict=True):
        by_chance = (
            critical * np.sqrt(microsim[f"{level}_variance"]) + critical**2 / 2 * microsim["largest_life"]
        )
        size = stratified[LEVELS[0]].abs()
        gap, bound = microsim[level] - stratified[level], by_chance + ERROR_OF_LEVEL * size + of_blame
        arms.append(pd.DataFrame({"level_gap": gap / size, "level_bound": bound / size}))
    before, after = (arm["level_gap"].abs() / arm["level_bound"] for arm in arms)
    return arms[0].mask(after > before, arms[1])


def _has_right_net_deaths(table: pd.DataFrame, is_off: pd.Series) -> pd.Series:
    """Which rows are of direct deaths, and have net deaths in the same view and disease that are not off."""
    net_is_off = is_off & (table["measure"] == DEATHS.name)
    of_disease = net_is_off.groupby([table[key] for key in ROW if key != "measure"]).transform("any")
    return (table["measure"] == DIRECT_DEATHS.name) & ~of_disease
