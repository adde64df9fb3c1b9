"""Monte Carlo errors that cannot be believed, because an effect reached few simulants or none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vivarium_blame.blame.engines import LIFETABLE, MICROSIM, STRATIFIED
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.epidemiology.measures import DIRECT_DEATHS

FEWEST_SIMULANTS = 30
"""A standard error that rests on fewer is itself too uncertain to judge by."""
ROUNDING = 1e-9
INTERVAL = ["lower", "upper", "parameter_sd"]


def with_deciding_simulants(microsim: Estimate, life_table: Estimate | None) -> Estimate:
    """Count for each row the ``simulants`` on whom it rests.

    Where a disease's deaths are moved, the few simulants whose deaths those are outweigh all the others.
    """
    direct, simulants = [microsim.measures.index(DIRECT_DEATHS.name)], microsim.sums["simulants"]
    moves_deaths = simulants[:, direct] > 0
    if life_table:
        moves_deaths |= life_table.sums["value"][:, direct] != 0
    deciding = np.where(moves_deaths, np.minimum(simulants, simulants[:, direct]), simulants)
    return replace(microsim, sums=microsim.sums | {"simulants": deciding})


def is_unknown(error: pd.Series, microsim: pd.Series, life_table: pd.Series) -> pd.Series:
    """Which errors are 0 and cannot be believed, because a life table gives another value."""
    same = np.isclose(microsim, life_table, rtol=ROUNDING, atol=ROUNDING)
    return (error == 0) & life_table.notna() & ~same


def blank_unknown(table: pd.DataFrame, error: str) -> pd.DataFrame:
    """In a table of the engines' values, empty each unknown ``error``, and an interval that rests on it."""
    keys = [table[name] for name in table.columns.difference(["engine", "value", error, *INTERVAL])]
    stratified, classical = (
        table["value"]
        .where(table["engine"] == engine)
        .groupby(keys, observed=True, dropna=False)
        .transform("first")
        for engine in (STRATIFIED, LIFETABLE)
    )
    unknown = is_unknown(table[error], table["value"], stratified.fillna(classical)) & (
        table["engine"] == MICROSIM
    )
    blanked = {error: table[error].mask(unknown)}
    if "lower" in table:
        no_width = unknown & (table["lower"] == table["upper"])
        blanked |= {name: table[name].mask(no_width) for name in INTERVAL}
    return table.assign(**blanked)
