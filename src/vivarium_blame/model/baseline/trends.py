"""Rates that follow a forecast's trends in place of their own: the ``mortality_trends`` section."""

from collections.abc import Iterator

import numpy as np

from vivarium_blame.epidemiology.numerics import ratio
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.inputs.tables import RateTable, Tables
from vivarium_blame.model.baseline.cohorts import Cohorts, by_year
from vivarium_blame.model.configuration.targets import parse_targets, rate_columns

Trends = dict[tuple[str, str], str]
"""By cause and column, the forecast's cause that it follows."""


def parse_trends(data: object, tables: Tables) -> Trends:
    def forecast_cause(_: str, cause: object, key: str) -> str:
        if not tables.mortality_trends:
            raise BlameError(
                f"{key}: the inputs have no mortality_trends table. "
                "Copy a forecast's mortality_trends.csv to the inputs' folder, and build the artifact again."
            )
        if str(cause) not in tables.mortality_trends:
            raise BlameError(
                f"{key}: the forecast has no '{cause}'. {suggest(cause, tables.mortality_trends)}"
            )
        return str(cause)

    valid = {
        cause: {
            rate: name for rate, name in rates.items() if rate in ("mortality", "incidence", "case_fatality")
        }
        for cause, rates in rate_columns(tables).items()
    }
    return parse_targets(data, "mortality_trends", valid, forecast_cause)


def read_column(tables: Tables, trends: Trends, cohorts: Cohorts, cause: str, name: str) -> np.ndarray:
    """A cause's column by [year, cohort], with the trend that it follows."""
    rate_table = tables.causes[cause][name]
    if (cause, name) in trends:
        rate_table = follow_trend(rate_table, tables.mortality_trends[trends[cause, name]], cohorts.years)
    with np.errstate(over="ignore", invalid="ignore"):
        return cohorts.along(rate_table)


def follow_trend(own: RateTable, forecast: RateTable, years: np.ndarray) -> RateTable:
    """A rate that keeps its first year's level, and then moves in proportion to the forecast.

    Nothing moves in proportion from 0. So each sex and age keeps its own rates until the first year in which
    both they and the forecast are above 0, and follows the forecast from that year's level.
    """
    rates, trend = _side_by_side(own, forecast, years)
    following = np.logical_or.accumulate((rates > 0) & (trend > 0))
    first = following.argmax(0)[None]
    scale = ratio(np.take_along_axis(rates, first, 0), np.take_along_axis(trend, first, 0))
    return RateTable(np.where(following, scale * trend, rates), tuple(years))


def describe_trends(trends: Trends, tables: Tables, years: np.ndarray) -> Iterator[str]:
    """A note on each rate that follows a trend."""
    for (cause, column), name in trends.items():
        rates, trend = _side_by_side(tables.causes[cause][column], tables.mortality_trends[name], years)
        note = f"The {column} of {cause} follows the forecast's trend in {name}, in place of its own."
        late = (rates > 0).any(0) & ((rates[0] == 0) | (trend[0] == 0))
        if ages := np.flatnonzero(late.any(0)).tolist():
            note += (
                f" At ages {ages[0]} to {ages[-1]} one of the two is 0 in {years[0]}, so there the rate "
                "is its own until both are above 0."
            )
        yield note
    if trends:
        yield from tables.trend_notices


def _side_by_side(own: RateTable, forecast: RateTable, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rates = by_year(own, years)
    return rates, by_year(forecast, years)[..., : rates.shape[-1]]
