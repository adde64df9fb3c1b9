"""The keys that stock Vivarium components ask an artifact for."""

from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.inputs.tables import SEXES, RateTable, Tables
from vivarium_blame.io.ages import OLDEST_AGE

FIRST_YEAR, END_YEAR = 1800, 2501
# Ages past the table's last have its mortality rate, and a life must end even where that is zero.
LEAST_FINAL_MORTALITY = 0.1


def stock_keys(tables: Tables) -> dict[str, Any]:
    """The population and its mortality, by artifact key, laid out as IHME's artifacts are."""
    mortality = tables.population["mortality_rate"]
    structure = _by_sex_age_and_year(tables.population["population"], hold_last_age=False)
    located = pd.concat({tables.name: structure}, names=["location"])
    ages = np.arange(OLDEST_AGE, dtype=float)
    bins = pd.DataFrame({"age_start": ages, "age_end": ages + 1})
    # Stock observers take time in proportion to their strata, so their age groups are five years wide.
    named = pd.DataFrame({"age_start": ages[::5], "age_end": ages[::5] + 5})
    named["age_group_name"] = [f"{age:.0f} to {age + 4:.0f}" for age in ages[::5]]
    expectancy = bins.assign(value=_best_life_expectancy(mortality))
    return {
        "population.location": tables.name,
        "population.structure": located,
        "population.age_bins": named.set_index(list(named)),
        "population.demographic_dimensions": located.drop(columns="value"),
        "population.theoretical_minimum_risk_life_expectancy": expectancy.set_index(list(bins)),
        "cause.all_causes.cause_specific_mortality_rate": _by_sex_age_and_year(mortality, hold_last_age=True),
    }


def _to_oldest_age(values: np.ndarray, hold_last_age: bool) -> np.ndarray:
    extra = [(0, 0), (0, 0), (0, max(OLDEST_AGE - values.shape[2], 0))]
    return (np.pad(values, extra, "edge") if hold_last_age else np.pad(values, extra))[..., :OLDEST_AGE]


def _by_sex_age_and_year(rate_table: RateTable, hold_last_age: bool) -> pd.DataFrame:
    values = _to_oldest_age(rate_table.values, hold_last_age)
    edges = np.array([FIRST_YEAR, *rate_table.years[1:], END_YEAR])
    layer, sex, age = np.indices(values.shape).reshape(3, -1)
    index = {
        "sex": np.array([name.title() for name in SEXES], object)[sex],
        "age_start": age.astype(float),
        "age_end": age + 1.0,
        "year_start": edges[layer],
        "year_end": edges[layer + 1],
    }
    return pd.DataFrame({**index, "value": values.ravel()}).set_index(list(index)).sort_index()


def _best_life_expectancy(mortality: RateTable) -> np.ndarray:
    """Life expectancy by [age], at the lower of the two sexes' death rates in the first year listed."""
    rates = _to_oldest_age(mortality.values, hold_last_age=True)[0]
    # A sex that is not in the population holds zeros.
    lowest = rates[rates.any(axis=1)].min(axis=0) if rates.any() else rates[0]
    expectancy = np.empty(OLDEST_AGE)
    remaining = 1 / max(lowest[-1], LEAST_FINAL_MORTALITY)
    for age in reversed(range(OLDEST_AGE)):
        survival = np.exp(-lowest[age])
        expectancy[age] = remaining = (1 + survival) / 2 + survival * remaining
    return expectancy
