"""Time steps that cut each calendar year into equal parts."""

from collections.abc import Iterable

import pandas as pd


def steps_per_year(step_size: float) -> int:
    """The whole number of steps in a year that comes nearest to steps of so many days."""
    return round(365.25 / step_size)


def step_times(years: Iterable[int], steps_per_year: int) -> list[list[pd.Timestamp]]:
    """By year, the times at which its steps start."""
    return [[start_of_step(year, step, steps_per_year) for step in range(steps_per_year)] for year in years]


def start_of_step(year: int, step: int, steps_per_year: int) -> pd.Timestamp:
    """When a step starts, counting from 0 on 1 January of ``year``."""
    years, part = divmod(step, steps_per_year)
    new_year = pd.Timestamp(year + years, 1, 1)
    return new_year + pd.Timedelta(seconds=(365 + new_year.is_leap_year) * 86_400 * part // steps_per_year)
