"""Mortality by cause, age and sex to 2100, by the health model of International Futures (IFs).

Section numbers in this package are those of Hughes, Peterson, Rothman and Solórzano (2014),
*IFs Health Model Documentation*, Pardee Center working paper 2014.09.01.

Start at ``model``. It takes a ``run`` (the user's ``settings``, ``data`` and ``coefficients``), forecasts the
``risks``, then the ``causes`` of death, then the ``demography``, and hands the result to ``outputs``.
The coefficients come from ``fitting``.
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
    """Compute the tables that ``vivarium-blame forecast`` writes.

    Parameters
    ----------
    data
        The folder of country tables.
    country
        A code from its ``countries`` table.
    scenario, assumptions
        YAML files, or dictionaries with the same keys.
    coefficients
        A file from ``forecast-fit``. The shipped coefficients are for non-commercial use.

    Returns
    -------
    The tables, keyed by their files' names without ``.csv``. Read ``assumptions``: it holds the warnings too.
    """
    from vivarium_blame.forecast.model import forecast_country
    from vivarium_blame.forecast.outputs.results import tabulate
    from vivarium_blame.forecast.run import load

    return tabulate(
        forecast_country(load(data, country, base_year, last_year, scenario, assumptions, coefficients))
    )
