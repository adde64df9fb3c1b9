"""Prediction intervals, as wide as the errors that the back-test made.

An error in a rate is the logarithm of forecast over observed. An error in life expectancy is divided by life
disparity, which puts it in the same units, so that its interval narrows as deaths crowd into old age.
"""

import numpy as np
import pandas as pd

from vivarium_blame.forecast.axes import AGE_ENDS, BANDS, CAUSES, SEXES, Array, band_sums, divide
from vivarium_blame.forecast.coefficients import INCOME_GROUPS, LEVELS, ErrorBounds
from vivarium_blame.forecast.demography.survival import life_disparity, life_expectancy
from vivarium_blame.forecast.model import Forecast

PROPORTIONAL_YEARS = 15


def error_growth(horizon: Array | float) -> Array:
    """An error after ``horizon`` years, as a multiple of that after one.

    It grows in proportion for as far as the back-test reaches, and then as a random walk's does.
    """
    return np.minimum(horizon, np.sqrt(PROPORTIONAL_YEARS * np.asarray(horizon)))


def income_group(income: float) -> int:
    """The position in ``INCOME_GROUPS`` of an income in dollars a head."""
    return int(np.searchsorted(INCOME_GROUPS, income, side="right")) - 1


def with_totals(by_age: Array) -> Array:
    """Counts [..., sex, age, cause] summed into bands, with all ages and all causes added last."""
    counts = band_sums(by_age)
    counts = np.concatenate([counts, counts.sum(axis=-2, keepdims=True)], axis=-2)
    return np.concatenate([counts, counts.sum(axis=-1, keepdims=True)], axis=-1)


def prediction_intervals(forecast: Forecast, bounds: ErrorBounds) -> pd.DataFrame:
    """Life expectancy at birth, and death rates by age band and cause, each with its intervals."""
    inputs = forecast.inputs
    group, growth = income_group(inputs.income[0]), error_growth(inputs.years - inputs.years[0])
    keys = {"year": inputs.years.astype(int), "sex": SEXES}

    all_causes = forecast.rates.sum(axis=-1)
    years = life_expectancy(all_causes)[..., 0]
    reach = np.multiply.outer(bounds.life_expectancy[group], growth[:, None] * life_disparity(all_causes))
    keys_of_life = keys | {"age_start": [0], "cause": ["all_causes"]}
    expectancy = _table("life_expectancy", keys_of_life, years, np.maximum(years - reach, 0), years + reach)

    people = with_totals(forecast.population[..., None])[..., :1]
    rates = divide(with_totals(forecast.deaths), people, otherwise=0)
    factor = np.exp(growth[:, None, None, None] * bounds.rates[group][:, None, None])
    upper = rates * factor
    keys_of_rates = keys | {"age_start": [*BANDS, 0], "cause": [*CAUSES, "all_causes"]}
    # No cause can exceed all causes together.
    by_cause = _table("death_rate", keys_of_rates, rates, rates / factor, np.minimum(upper, upper[..., -1:]))

    oldest = AGE_ENDS[-1]
    expectancy.insert(4, "age_end", oldest)
    ends = np.array([*BANDS[1:], oldest, oldest])[:, None]
    by_cause.insert(4, "age_end", np.broadcast_to(ends, rates.shape).ravel())
    table = pd.concat([expectancy, by_cause], ignore_index=True)
    table.insert(0, "country", inputs.code)
    return table


def _table(measure: str, keys: dict, values: Array, lower: Array, upper: Array) -> pd.DataFrame:
    """Rows of intervals. ``lower`` and ``upper`` are like ``values``, with a first axis of levels."""
    columns = {"value": values.ravel()}
    for position, level in enumerate(LEVELS):
        columns |= {f"lower_{level}": lower[position].ravel(), f"upper_{level}": upper[position].ravel()}
    index = pd.MultiIndex.from_product([[measure], *keys.values()], names=["measure", *keys])
    return pd.DataFrame(columns, index=index).reset_index()
