"""One country's observed deaths, people and mortality, as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.forecast.axes import AGES, CAUSE, CAUSES, FIVE_YEAR_AGES, SEXES, Array, divide
from vivarium_blame.forecast.data.calibration import normalise
from vivarium_blame.forecast.data.tables import MORTALITY_COLUMNS, POPULATION_COLUMNS, TIMING_COLUMNS, World
from vivarium_blame.forecast.demography.population import Demography, age_groups, single_years
from vivarium_blame.forecast.notes import Notes

PERIOD = 5
DEATH_AGES = FIVE_YEAR_AGES[:-1]
DEATH_ROW_OF_AGE = np.minimum(AGES // 5, len(DEATH_AGES) - 1)
SHOCKS = {"memo_conflict": "intentional", "memo_disaster": "other_unintentional"}
MOST_DISAGREEMENT = 5
OLDEST_USABLE = 20
"""Deaths from more years ago than this say nothing about the recent trend."""


@dataclass(frozen=True)
class Observed:
    """A country's death rates and people in one past year.

    Attributes
    ----------
    rates
        Deaths per person-year, by [sex, age, cause]. They sum to the mortality table's.
    population
        People, by [sex, age].
    normalisation
        The factor that took counted death rates to the mortality table's, by [sex, age].
    copd_share
        COPD's share of chronic respiratory deaths, by [sex, age].
    lung_cancer
        Its deaths per person-year, by [sex, age].
    shock_share
        The share of counted deaths that were set aside as conflict or disaster, if the table tells.
    """

    rates: Array
    population: Array
    normalisation: Array
    copd_share: Array | None
    lung_cancer: Array | None
    shock_share: float | None


def observe(world: World, code: str, year: int) -> Observed:
    """A country in a year of the deaths table. A back-test asks for each many times, so they are kept."""
    return world.memo.get((code, year), lambda: _observe(world, code, year))


def recent_years(years: Iterable[int], last: int, span: int) -> list[int]:
    """The recent trend's years: ``last``, after those in the ``span`` before it or else the one before."""
    earlier = sorted(year for year in years if last - max(span, OLDEST_USABLE) <= year < last)
    return [*([year for year in earlier if year >= last - span] or earlier[-1:]), last]


def recent_history(world: World, code: str, base_year: int, span: int, notes: Notes) -> dict[int, Observed]:
    """A country as observed in the years that show its recent trend. The base year is last."""
    base, history = observe(world, code, base_year), {}
    for year in recent_years(map(int, world.rows("deaths", code)["year"].unique()), base_year, span)[:-1]:
        try:
            history[year] = observe(world, code, year)
        except BlameError as error:
            notes.warn("recent trend", f"The deaths of {year} cannot be used. {error.problems[0]}")
    return history | {base_year: base}


def _observe(world: World, code: str, year: int) -> Observed:
    rows = _death_rows(world, code, year)
    total = table_mortality(world, code, np.array([year]))[0]
    counted_years = world.rows("population", code)["year"]
    (people,) = table_population(world, code, np.array([year]))
    if not counted_years.min() <= year <= counted_years.max():
        raise BlameError(f"{world.place('population')} has no rows for {code} in or around {year}. Add them.")
    population = age_groups(single_years(people, FIVE_YEAR_AGES, total))

    def by_age(columns: list[str]) -> Array:
        return _numbers(world, "deaths", rows, columns).reshape(len(SEXES), len(DEATH_AGES), -1)[
            :, DEATH_ROW_OF_AGE
        ]

    # Infants and the oldest have no rows of their own: they share out their group's deaths, cause for cause.
    expected = np.maximum(total * population, 1e-9)
    same_row = DEATH_ROW_OF_AGE[:, None] == DEATH_ROW_OF_AGE
    part = (expected / (expected @ same_row))[..., None]
    deaths = by_age(list(CAUSES)) * part
    counted = deaths.sum()
    for memo, cause in SHOCKS.items():
        if memo in rows:
            deaths[..., CAUSE[cause]] = np.maximum(
                deaths[..., CAUSE[cause]] - (by_age([memo]) * part)[..., 0], 0
            )
    _check_deaths(world, rows, deaths, expected.sum())
    rates, normalisation = normalise(deaths, population, total)

    def share_of(cause: str, memo: str) -> Array | None:
        if memo not in rows:
            return None
        within, whole = np.moveaxis(by_age([memo, cause]), -1, 0)
        return np.minimum(divide(within, whole, otherwise=0), 1)

    lung_share = share_of("malignant_neoplasms", "memo_lung_cancer")
    return Observed(
        rates=rates,
        population=population,
        normalisation=normalisation,
        copd_share=share_of("chronic_respiratory", "memo_copd"),
        lung_cancer=None if lung_share is None else lung_share * rates[..., CAUSE["malignant_neoplasms"]],
        shock_share=1 - deaths.sum() / counted if any(memo in rows for memo in SHOCKS) else None,
    )


def table_population(world: World, code: str, years: Array) -> Array:
    """The population table's people [year, sex, five-year group], which no forecast changes."""
    people = _people(world, code)
    return interpolate(years, np.array([*people]), np.array([*people.values()]))


def read_demography(world: World, code: str, years: Array) -> Demography:
    """A country's fertility and migration in ``years``."""
    columns = ["tfr", "sex_ratio_at_birth", "net_migration_thousands", *TIMING_COLUMNS]
    rows = world.rows("fertility_migration", code)
    if rows.empty:
        raise BlameError(f"{world.place('fertility_migration')} has no rows for {code}. Add them.")
    values = _numbers(world, "fertility_migration", rows, columns)
    refuse(
        f"{world.place('fertility_migration')}, row {row}: the pct_asfr columns must add up to 100."
        for row in rows.index[np.abs(values[:, 3:].sum(axis=1) - 100) > 1]
    )
    middles = rows["period_start"].to_numpy() + PERIOD / 2
    yearly = interpolate(years, middles, values)
    period = np.maximum(np.searchsorted(rows["period_start"], years, side="right") - 1, 0)
    migrants = 1000 * values[period, 2] / PERIOD
    migration_rate = migrants / table_population(world, code, years + 0.5).sum(axis=(1, 2))
    if np.abs(migration_rate).max() > 0.5:
        raise BlameError(
            f"{world.place('fertility_migration')}: {code}'s migrants in a year are over half of its people. "
            "Give net_migration_thousands in thousands."
        )
    return Demography(
        total_fertility=yearly[:, 0],
        birth_timing=yearly[:, 3:] / yearly[:, 3:].sum(axis=1, keepdims=True),
        boys_per_girl=yearly[:, 1],
        migration_rate=migration_rate,
    )


def interpolate(years: Array, known: Array, values: Array) -> Array:
    """Values in ``years``, on straight lines between ``values`` [known year, ...] and held at both ends."""
    weights = np.column_stack([np.interp(years, known, row) for row in np.eye(len(known))])
    return np.tensordot(weights, values, axes=1)


def _numbers(world: World, table: str, rows: pd.DataFrame, columns: list[str]) -> Array:
    """A table's cells by [row, column], none of which may be blank."""
    values = rows[columns].to_numpy(dtype=float)
    refuse(
        f"{world.place(table)}, row {rows.index[row]}: {columns[column]} is blank. Fill it in."
        for row, column in np.argwhere(np.isnan(values))
    )
    return values


def _by_sex(world: World, table: str, code: str, key: str, columns: list[str]) -> dict[float, Array]:
    """A country's cells by [sex, column], for each year in the column ``key``."""
    rows = world.rows(table, code)
    if rows.empty:
        raise BlameError(f"{world.place(table)} has no rows for {code}. Add them.")
    years, counts = np.unique(rows[key].to_numpy(), return_counts=True)
    refuse(
        f"{world.place(table)} has one sex only for {code} in {year:g}. Add the other."
        for year in years[counts < 2]
    )
    return dict(
        zip(years, _numbers(world, table, rows, columns).reshape(len(years), len(SEXES), -1), strict=True)
    )


def _people(world: World, code: str) -> dict[float, Array]:
    """A country's people by [sex, five-year group], for each year of the population table."""
    in_thousands = _by_sex(world, "population", code, "year", POPULATION_COLUMNS)
    refuse(
        f"{world.place('population')} has nobody in {code} in {year:g}. Fill in the rows or remove them."
        for year, counts in in_thousands.items()
        if not counts.any()
    )
    return {year: 1000 * counts for year, counts in in_thousands.items()}


def in_mortality_table(world: World, code: str, years: Array) -> np.ndarray:
    """Whether one of the mortality table's periods holds each of ``years``."""
    since_start = years[:, None] - world.rows("mortality", code)["period_start"].to_numpy()
    return ((since_start >= 0) & (since_start <= PERIOD)).any(axis=1)


def table_mortality(world: World, code: str, years: Array) -> Array:
    """The mortality table's rates [year, sex, age], on straight lines between the middles of its periods."""
    periods = _by_sex(world, "mortality", code, "period_start", MORTALITY_COLUMNS)
    if len(missing := years[~in_mortality_table(world, code, years)]):
        raise BlameError(
            f"{world.place('mortality')} has no five-year period for {code} "
            f"that holds {missing[0]:g}. Add one."
        )
    return interpolate(years, np.array([*periods]) + PERIOD / 2, np.array([*periods.values()]))


def _death_rows(world: World, code: str, year: int) -> pd.DataFrame:
    every_year = world.rows("deaths", code)
    rows = every_year[every_year["year"] == year]
    if rows.empty:
        found = ", ".join(f"{year:g}" for year in every_year["year"].unique())
        hint = f"Choose one of its years: {found}." if found else "Add them."
        raise BlameError(f"{world.place('deaths')} has no rows for {code} in {year}. {hint}")
    present = set(zip(rows["sex"], rows["age"], strict=True))
    refuse(
        f"{world.place('deaths')} has no row for {code}, {year}, {name}, age {age}. Add it."
        for sex, name in enumerate(SEXES)
        for age in DEATH_AGES
        if (sex, age) not in present
    )
    return rows


def _check_deaths(world: World, rows: pd.DataFrame, deaths: Array, expected: float) -> None:
    place = world.place("deaths")
    lasting = np.delete(deaths, CAUSE["hiv_aids"], axis=-1).sum(axis=-1)
    problems = [
        f"{place}, row {row}: with no deaths but AIDS, conflict and disaster, there are no shares of causes. "
        "Give estimates, or the mean of several years."
        for row in rows.index.to_numpy().reshape(len(SEXES), -1)[:, DEATH_ROW_OF_AGE][lasting == 0]
    ]
    if "all_causes" in rows:
        gap = (rows[list(CAUSES)].sum(axis=1) - rows["all_causes"]).abs()
        problems += [
            f"{place}, row {row}: the causes do not add up to all_causes. Put the rest in the 'other' ones."
            for row in rows.index[gap > 1 + 0.01 * rows["all_causes"]]
        ]
    if not expected / MOST_DISAGREEMENT < deaths.sum() < expected * MOST_DISAGREEMENT:
        problems.append(
            f"{place} counts {deaths.sum():,.0f} deaths for {rows['iso3'].iloc[0]} in "
            f"{rows['year'].iloc[0]:g}, but the population and mortality tables imply {expected:,.0f}. "
            "Give deaths as counts, population in thousands and mortality per person-year."
        )
    refuse(problems)
