"""The inputs of one country's forecast: its data, the coefficients and the user's settings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import Array
from vivarium_blame.forecast.coefficients import Coefficients, read_coefficients
from vivarium_blame.forecast.data.drivers import Drivers
from vivarium_blame.forecast.data.history import Observed, recent_history, table_population
from vivarium_blame.forecast.data.tables import World
from vivarium_blame.forecast.notes import Notes
from vivarium_blame.forecast.settings import Assumptions, GivenSettings, Scenario, load_settings

LONGEST_FORECAST = 200


@dataclass(frozen=True)
class Inputs:
    """The inputs of one country's forecast, and the notes that it gathers.

    Attributes
    ----------
    code, name, region
        The country's row of the countries table.
    years
        The calendar years, from the base year on. Every axis of years runs over these.
    history
        The observed years: any recent ones, and last the base year.
    table_population
        The population table's people, by [year, sex, five-year group].
    income
        GDP in dollars a head, by year.
    schooling
        The mean years of schooling of people aged 25 and over, by year.
    """

    code: str
    name: str
    region: str
    years: Array
    history: dict[int, Observed]
    table_population: Array
    income: Array
    schooling: Array
    drivers: Drivers
    coefficients: Coefficients
    assumptions: Assumptions
    scenario: Scenario
    notes: Notes

    @property
    def base(self) -> Observed:
        """The country as observed in the base year."""
        return self.history[int(self.years[0])]

    @property
    def income_2005(self) -> Array:
        """Income in dollars of 2005, by year. The paper's thresholds are in these."""
        return self.income * self.assumptions.dollars_2005_per_dollar

    @property
    def income_thousands(self) -> Array:
        """Income in thousands of dollars of 2005, by year, as most of the paper's equations take it."""
        return self.income_2005 / 1000

    def multiplier(self, name: str) -> Array:
        """The scenario's multiplier on one of ``MULTIPLIED``, by year."""
        return self.scenario.multiplier(name, self.years)

    def lacks(self, topic: str, missing: str, consequence: str, needed_by: tuple[str, ...] = ()) -> None:
        """Note a part that has to be left out, or refuse if the scenario acts through it."""
        for name in needed_by:
            if name in self.scenario.multiply:
                raise BlameError(
                    f"The scenario multiplies {name}, which for {self.code} needs {missing}. Add it."
                )
        self.notes.switched_off(topic, f"Without {missing}, {consequence}.")


def load(
    data: str | Path,
    country: str,
    base_year: int,
    last_year: int,
    scenario: GivenSettings = None,
    assumptions: GivenSettings = None,
    coefficients: str | Path | None = None,
) -> Inputs:
    """Read the user's files, the small ones first, and prepare a forecast's inputs."""
    chosen = load_settings(Assumptions, assumptions), load_settings(Scenario, scenario)
    fitted = read_coefficients(Path(coefficients) if coefficients else None)
    return prepare(World(Path(data)), country, base_year, last_year, fitted, *chosen)


def prepare(
    world: World,
    country: str,
    base_year: int,
    last_year: int,
    coefficients: Coefficients,
    assumptions: Assumptions,
    scenario: Scenario,
) -> Inputs:
    """Gather one country's inputs from tables and settings that are already read."""
    if not base_year < last_year <= base_year + LONGEST_FORECAST:
        raise BlameError(
            f"A forecast from {base_year} cannot end in {last_year}. "
            f"Choose {base_year + 1} to {base_year + LONGEST_FORECAST}."
        )
    code = world.find(country)
    years, notes = np.arange(base_year, last_year + 1, dtype=float), Notes()
    history = recent_history(world, code, base_year, assumptions.recent_trend.years, notes)
    scenario.check_years(base_year, last_year)
    drivers = Drivers(world, code, years, notes)
    listed = world.rows("countries", code).iloc[0]
    return Inputs(
        code=code,
        name=listed["name"],
        region=listed["region"],
        years=years,
        history=history,
        table_population=table_population(world, code, years),
        income=drivers.income(assumptions.income),
        schooling=drivers.schooling(f"school25_{assumptions.schooling}"),
        drivers=drivers,
        coefficients=coefficients,
        assumptions=assumptions,
        scenario=scenario,
        notes=notes,
    )
