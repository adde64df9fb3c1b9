import shutil

import numpy as np
import pandas as pd
import pytest

from vivarium_blame.forecast.axes import CAUSES
from vivarium_blame.forecast.coefficients import read_coefficients
from vivarium_blame.forecast.data.history import DEATH_ROW_OF_AGE
from vivarium_blame.forecast.data.tables import INCOME, MORTALITY_COLUMNS, World
from vivarium_blame.forecast.example import BASE_YEAR, CODE, example_tables, write_example
from vivarium_blame.forecast.inputs import prepare
from vivarium_blame.forecast.model import forecast_country
from vivarium_blame.forecast.settings import Assumptions, Scenario, load_settings


@pytest.fixture(scope="session")
def example_country(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic country")
    write_example(folder)
    return folder


@pytest.fixture(scope="session")
def project(example_country):
    """Forecast the synthetic country, or a changed copy of it."""
    world, shipped = World(example_country), read_coefficients()

    def run(scenario=None, *, data=None, last_year=2060, coefficients=shipped, **assumptions):
        settings = load_settings(Assumptions, assumptions), load_settings(Scenario, scenario)
        return forecast_country(
            prepare(World(data) if data else world, CODE, BASE_YEAR, last_year, coefficients, *settings)
        )

    return run


@pytest.fixture(scope="session")
def baseline(project):
    return project()


@pytest.fixture
def edited(example_country, tmp_path):
    """A copy of the synthetic country, with tables changed by functions or, for None, removed."""

    def edit(**changes):
        folder = shutil.copytree(example_country, tmp_path / "edited")
        for name, change in changes.items():
            path = folder / f"{name}.csv"
            table = pd.read_csv(path) if path.exists() else None
            path.unlink(missing_ok=True)
            if change:
                change(table).to_csv(path, index=False)
        return folder

    return edit


@pytest.fixture
def with_history(edited):
    """The synthetic country with deaths in 2005 too, and these yearly log trends of causes since."""

    def add(**trends):
        year = BASE_YEAR - 5

        def deaths(table):
            factors = {cause: np.exp(trend * (year - BASE_YEAR)) for cause, trend in trends.items()}
            earlier = table.assign(year=year, **{cause: table[cause] * by for cause, by in factors.items()})
            return pd.concat([earlier, table])

        def mortality(table):
            totals = deaths(example_tables()["deaths"])[list(CAUSES)].sum(axis=1).to_numpy().reshape(2, 2, -1)
            earlier = table.assign(period_start=year - 5)
            earlier[MORTALITY_COLUMNS] *= (totals[0] / totals[1])[:, DEATH_ROW_OF_AGE]
            # 2005 gets the mean of this period and the next.
            earlier[MORTALITY_COLUMNS] = 2 * earlier[MORTALITY_COLUMNS] - table[MORTALITY_COLUMNS]
            return pd.concat([earlier, table.assign(period_start=BASE_YEAR - 5), table])

        return edited(
            deaths=deaths,
            mortality=mortality,
            population=lambda table: pd.concat([table.assign(year=year), table]),
        )

    return add


@pytest.fixture(scope="session")
def planted_world(tmp_path_factory):
    """Twelve synthetic countries whose death rates go as income^-0.3 x schooling^-0.2 x exp(-0.01 x year).

    After 2000 the law breaks, and rates are a fifth higher than it says.
    """
    rng, example, parts = np.random.default_rng(0), example_tables(), []
    for letter in "ABCDEFGHIJKL":
        country = {
            "countries": [example["countries"]],
            "fertility_migration": [example["fertility_migration"]],
        }
        for year in (1990, 2000, 2010):
            income, schooling = rng.uniform(4_000, 40_000), rng.uniform(4, 12)
            level = (income / 4_000) ** -0.3 * (schooling / 4) ** -0.2 * np.exp(-0.01 * (year - 1990))
            level *= 1.2 if year > 2000 else 1
            deaths, rates = example["deaths"].assign(year=year), example["mortality"].copy()
            deaths[[*CAUSES, "memo_copd"]] *= level
            deaths["memo_lung_cancer"] *= rng.uniform(0.2, 0.6)
            rates[MORTALITY_COLUMNS] *= level
            for name, rows in {
                "deaths": deaths,
                "mortality": pd.concat([rates.assign(period_start=start) for start in (year - 5, year)]),
                "population": example["population"].assign(year=year),
                "gdp": pd.DataFrame({"year": [year], INCOME: income}),
                "schooling": pd.DataFrame({"year": [year], "school25_ssp2": schooling}),
            }.items():
                country.setdefault(name, []).append(rows)
        parts.append({name: pd.concat(rows).assign(iso3=f"XA{letter}") for name, rows in country.items()})
    folder = tmp_path_factory.mktemp("synthetic panel")
    for name in parts[0]:
        pd.concat([part[name] for part in parts]).to_csv(folder / f"{name}.csv", index=False)
    return folder
