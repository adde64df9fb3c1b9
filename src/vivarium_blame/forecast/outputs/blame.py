"""Blame for the difference between two forecasts, by cause, from the life table's closed form."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.epidemiology.courses import Burden
from vivarium_blame.epidemiology.measures import DEATHS, DIRECT_DEATHS, DISABILITY, HALYS, PERSON_YEARS
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.forecast.axes import AGES, CAUSES, GROUP_OF_SINGLE_AGE, SEXES, SINGLE_AGES, Array
from vivarium_blame.forecast.coefficients import read_versioned
from vivarium_blame.forecast.demography.population import single_years
from vivarium_blame.forecast.inputs import LONGEST_FORECAST
from vivarium_blame.forecast.outputs.folders import FORECAST_RECORD, FORMAT_VERSION
from vivarium_blame.forecast.outputs.results import AXES
from vivarium_blame.io.table_file import read_table
from vivarium_blame.lifetable.all_causes import LifeTable
from vivarium_blame.lifetable.classical import ClassicalTable, Shifts


@dataclass(frozen=True)
class SavedForecast:
    """A forecast read back from its folder: the parts that blame needs."""

    folder: Path
    record: dict[str, Any]
    years: np.ndarray
    rates: Array
    population: Array
    births: Array
    disability: Array | None
    """YLD per person-year, by cause."""


def read_forecast(folder: Path) -> SavedForecast:
    path = folder / FORECAST_RECORD
    record = read_versioned(path, FORMAT_VERSION, "the record that the forecast command writes")
    try:
        first, last = record["base_year"], record["last_year"]
        intact = {"country", "name", "coefficients", "scenario"} <= {
            *record
        } and 0 < last - first <= LONGEST_FORECAST
        has_disability = record["assumptions"]["disability"] is not None
    except (KeyError, TypeError):
        intact = False
    if not intact:
        raise BlameError(f"{path} has been changed. Run the forecast again.")
    years = np.arange(first, last + 1)
    levels: list[Any] = [years, SEXES, AGES, CAUSES]

    def column(name: str, value: str, rank: int) -> Array:
        path, keys = folder / f"{name}.csv", list(AXES[:rank])
        table = read_table(path, required=[*keys, value], text=["country", "sex", "cause"])
        rows = pd.MultiIndex.from_product(levels[:rank])
        values = table.drop_duplicates(keys).set_index(keys)[value].reindex(rows).to_numpy()
        if len(table) != len(rows) or not (np.isfinite(values) & (values >= 0)).all():
            raise BlameError(f"{path} has rows missing, added or changed. Run the forecast again.")
        return values.reshape(rows.levshape)

    population = column("population", "population", 3)
    disability = column("burden", "yld_rate", 4) if has_disability else None
    return SavedForecast(
        folder,
        record,
        years,
        column("deaths", "rate", 4),
        population,
        column("summary", "births", 2),
        disability,
    )


@np.errstate(under="ignore")
def blame(baseline: SavedForecast, scenario: SavedForecast) -> pd.DataFrame:
    """Scenario minus baseline by sex, year, cause and measure.

    Everyone alive in the base year is followed, and the baseline's later births; nobody migrates.
    """
    _check_comparable(baseline, scenario)
    count = len(baseline.years)
    age = np.arange(count)[:, None] + np.concatenate([SINGLE_AGES, -np.arange(1, count)])
    cell = np.arange(count)[:, None], GROUP_OF_SINGLE_AGE[np.clip(age, 0, SINGLE_AGES[-1])]
    alive = single_years(baseline.population[0], AGES, baseline.rates[0].sum(axis=-1))
    measures = [DEATHS, DIRECT_DEATHS, PERSON_YEARS, *([] if baseline.disability is None else [HALYS])]

    def by_cohort(rates: Array | None, sex: int) -> Array:
        """One sex's rates by [cause, year, cohort]."""
        return (
            np.zeros((len(CAUSES), *age.shape)) if rates is None else np.moveaxis(rates[:, sex][cell], -1, 0)
        )

    values = []
    for sex in range(len(SEXES)):
        mortality, disability = by_cohort(baseline.rates, sex), by_cohort(baseline.disability, sex)
        cohorts = np.concatenate([alive[sex], baseline.births[1:, sex]])
        shifts = [
            (by_cohort(it, sex) - own) * (age >= 0)
            for it, own in ((scenario.rates, mortality), (scenario.disability, disability))
        ]
        everyone = Burden(mortality.sum(axis=0), {DISABILITY: disability.sum(axis=0)}, {})
        solver = ClassicalTable(LifeTable.of(cohorts, age >= 0, everyone.mortality), everyone, measures)
        values.append(
            solver.solve(Shifts(list(CAUSES), shifts[0], {DISABILITY: shifts[1]})).blame.sum(axis=-1)
        )
    index = pd.MultiIndex.from_product(
        [SEXES, baseline.years, CAUSES, [it.name for it in measures]],
        names=["sex", "year", "cause", "measure"],
    )
    table = pd.DataFrame(
        {"value": np.transpose(values, (0, 3, 2, 1)).ravel() + 0.0}, index=index
    ).reset_index()
    table.insert(0, "country", baseline.record["country"])
    return table


def totals(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each cause and a column for each measure, over both sexes and all years."""
    summed = table.groupby(["cause", "measure"], sort=False)["value"].sum().unstack()
    return (
        summed.loc[list(CAUSES), table["measure"].unique()]
        .rename_axis(index="cause", columns=None)
        .reset_index()
    )


def _check_comparable(baseline: SavedForecast, scenario: SavedForecast) -> None:
    both = f"{baseline.folder} and {scenario.folder}"
    refuse(
        f"{both} differ in {key} ({baseline.record[key]} and {scenario.record[key]}). Forecast both alike."
        for key in ("country", "base_year", "last_year")
        if baseline.record[key] != scenario.record[key]
    )
    if not np.allclose(baseline.population[0], scenario.population[0], rtol=1e-6):
        raise BlameError(f"{both} start with different populations. Forecast both from the same data.")
    if (baseline.disability is None) != (scenario.disability is None):
        raise BlameError(f"Only one of {both} has disability. Give both the same --assumptions.")
