"""One country's income, schooling and other drivers, year by year."""

from typing import NamedTuple

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import Array
from vivarium_blame.forecast.data.tables import INCOME, World
from vivarium_blame.forecast.notes import Notes

LEAST_SCHOOLING = 0.1
"""Schooling enters as a logarithm, and a few countries' history has zeros."""
SCHOOLING_HELD_YEARS = 5


class TimeSeries(NamedTuple):
    """One column of a country's data, in the years that have a value."""

    name: str
    years: Array
    values: Array

    def at(self, years: Array) -> Array:
        """The values in ``years``, on straight lines between the known years and held at both ends."""
        return np.interp(years, self.years, self.values)


def read_series(world: World, table: str, code: str, column: str) -> TimeSeries | None:
    """One column of a country's rows, or None if it has no value."""
    rows = world.rows(table, code)
    if column not in rows:
        return None
    values = rows[column].to_numpy(dtype=float)
    known = ~np.isnan(values)
    return TimeSeries(column, rows["year"].to_numpy()[known], values[known]) if known.any() else None


def required_series(
    world: World, table: str, code: str, column: str, first: float, last: float
) -> TimeSeries:
    """A series that has to run from ``first`` to ``last``, or the forecast is refused."""
    series = read_series(world, table, code, column)
    if series is None:
        raise BlameError(
            f"{world.place(table)} has no {column} for {code}. Add it for {first:g} to {last:g}."
        )
    if series.years[0] > first or series.years[-1] < last:
        raise BlameError(
            f"{world.place(table)} has {column} for {code} from {series.years[0]:g} to {series.years[-1]:g}, "
            f"and it is needed from {first:g} to {last:g}. Add the years, or shorten the forecast."
        )
    return series


class Drivers:
    """A country's drivers over the forecast's years. Each gap that has to be filled is noted."""

    def __init__(self, world: World, code: str, years: Array, notes: Notes) -> None:
        self.world, self.code, self.years, self.notes = world, code, years, notes

    def income(self, pathway: str) -> Array:
        """GDP in dollars a head, by year. A pathway gives growth from its first year, but no level."""
        first, last = self.years[0], self.years[-1]
        if pathway == "table":
            series = required_series(self.world, "gdp", self.code, INCOME, first, last)
            return np.exp(np.interp(self.years, series.years, np.log(series.values)))
        future = required_series(self.world, "gdp_ssp", self.code, pathway, last, last)
        joint = max(future.years[0], first)
        past = required_series(self.world, "gdp", self.code, INCOME, first, joint)
        self.notes.assumed("income", f"From {joint:g} income grows as in {pathway}.")
        growth = np.interp(np.maximum(self.years, joint), future.years, np.log(future.values))
        return np.exp(
            np.interp(np.minimum(self.years, joint), past.years, np.log(past.values)) + growth - growth[0]
        )

    def schooling(self, column: str) -> Array:
        """Mean years of schooling, by year, from one column of that table."""
        first, last = self.years[0], self.years[-1]
        known = read_series(self.world, "schooling", self.code, column)
        if known and first < known.years[0] <= first + SCHOOLING_HELD_YEARS:
            first = known.years[0]
            self.notes.assumed("schooling", f"{column} before {first:g} is taken from {first:g}.")
        series = required_series(self.world, "schooling", self.code, column, first, last)
        return np.maximum(series.at(self.years), LEAST_SCHOOLING)

    def series(self, *columns: str) -> TimeSeries | None:
        """The first of these columns that the country has."""
        found = (read_series(self.world, "drivers", self.code, column) for column in columns)
        return next((series for series in found if series), None)

    def health_spending(self) -> TimeSeries | None:
        """Government health spending as a percentage of GDP, from whichever of its two forms runs later."""
        given = self.series("health_gov_pct_gdp")
        total, share = self.series("health_total_pct_gdp"), self.series("health_gov_share_pct")
        if total and share and (given is None or total.years[-1] > given.years[-1]):
            values = total.values * share.at(total.years) / 100
            return TimeSeries("health_total_pct_gdp x health_gov_share_pct", total.years, values)
        return given

    def path(self, column: str) -> Array | None:
        """A driver in each year of the forecast, or None if the country lacks it."""
        return self.over(self.series(column), self.years)

    def start(self, column: str, unit: float = 1) -> float | None:
        """A driver's value in the base year, divided by ``unit``."""
        values = self.over(self.series(column), self.years[:1])
        return None if values is None else float(values[0]) / unit

    def history(self, count: int, *columns: str) -> Array | None:
        """A driver in the ``count`` years before the base year, and in the base year."""
        return self.over(self.series(*columns), self.years[0] + np.arange(-count, 1))

    def over(self, series: TimeSeries | None, years: Array) -> Array | None:
        """A series' values in ``years``, with a note where they are held beyond its ends."""
        if series is None:
            return None
        first, last = series.years[0], series.years[-1]
        if years[0] < first:
            self.notes.assumed("drivers", f"{series.name} before {first:g} is taken from {first:g}.")
        if years[-1] > last:
            self.notes.assumed(
                "drivers", f"{series.name} stays at its {last:g} value, {series.values[-1]:.4g}."
            )
        return series.at(years)
