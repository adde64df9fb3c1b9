"""Mortality by cause, age and sex to 2100, by the health model of International Futures (IFs).

Section numbers in this package are those of Hughes, Peterson, Rothman and Solórzano (2014),
*IFs Health Model Documentation*, Pardee Center working paper 2014.09.01.

Start at ``model``. It takes the ``inputs`` (the user's ``settings``, ``data`` and ``coefficients``),
forecasts the ``risks``, then the ``causes`` of death, then the ``demography``, and hands the result to
``outputs``. The coefficients come from ``fitting``.

Throughout, a *path* is an array by year from the base year on, and ``income_thousands`` is GDP a head in
thousands of dollars of 2005. The other axes are in ``axes``.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["run_forecast"]


def run_forecast(
    data: str | Path,
    country: str,
    base_year: int,
    last_year: int,
    *,
    scenario: str | Path | dict[str, Any] | None = None,
    assumptions: str | Path | dict[str, Any] | None = None,
    coefficients: str | Path | None = None,
) -> "dict[str, pd.DataFrame]":
    """Forecast a country's mortality by cause, age and sex, as ``vivarium-blame forecast`` does.

    Parameters
    ----------
    data
        The folder of country tables.
    country
        A code from its ``countries`` table.
    base_year
        The year whose death rates are carried forward. The ``deaths`` table must have it.
    last_year
        The last year to forecast, at most 200 years later.
    scenario
        The interventions: a YAML file, or a dictionary with the same keys. By default there are none.
    assumptions
        Settings that differ from the defaults, in either form. Give a baseline and its scenarios the same.
    coefficients
        A file from ``forecast-fit``. The default is the shipped one, which is for non-commercial use only.

    Returns
    -------
    dict of str to pandas.DataFrame
        The tables that the command writes, by their files' names without ``.csv``. Start with ``summary``,
        and read ``assumptions``, which holds the warnings too.

    Raises
    ------
    BlameError
        If a table or a setting is wrong or missing. The message says how to mend it.

    Examples
    --------
    With the synthetic country that ``vivarium-blame init demo`` writes:

    >>> from vivarium_blame.forecast import run_forecast
    >>> tables = run_forecast("demo/forecast", "XSY", 2010, 2050, scenario={"multiply": {"smoking": 0.8}})
    >>> tables["summary"][["year", "sex", "life_expectancy"]].tail(2).round(1)
        year     sex  life_expectancy
    80  2050  female             80.7
    81  2050    male             76.3
    """
    from vivarium_blame.forecast.inputs import load
    from vivarium_blame.forecast.model import forecast_country
    from vivarium_blame.forecast.outputs.results import tabulate

    return tabulate(
        forecast_country(load(data, country, base_year, last_year, scenario, assumptions, coefficients))
    )
