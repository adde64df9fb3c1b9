"""``Results``: a finished folder of results, as notebooks and scripts see it."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from vivarium_blame.blame.engines import LIFETABLE
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.store.parquet import read_frame
from vivarium_blame.store.results_folder import BLAME, DESCRIPTION, TOTALS, damaged
from vivarium_blame.store.summaries import Summaries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULTS = {"population": ALL_POPULATIONS, "engine": LIFETABLE}
NEEDS = {
    "plane": "a model with costs",
    "acceptability": "a model with costs, and two or more input draws that all scenarios share",
    "reservations": "the microsimulation",
    "by_change": "the life table, with blame.by_change",
    "sensitivity": "a model of tables, and more input draws: the notes say how many",
}


class Results:
    """The outputs of a run. docs/results.md describes each table's columns.

    Values are the scenario less the baseline, so deaths averted are negative. Each table is a fresh copy.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).absolute()
        self._summaries = Summaries.read(Path(folder))
        self._stamp = self._read_stamp()

    @classmethod
    def read(cls, folder: str | PathLike[str]) -> "Results":
        """Read a folder that ``run`` or ``report`` wrote."""
        return cls(folder)

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def synthetic(self) -> bool:
        """Whether any of the inputs are made up."""
        return self._summaries.synthetic

    @property
    def notes(self) -> list[str]:
        """What was assumed."""
        return list(self._summaries.notes)

    @property
    def warnings(self) -> list[str]:
        """What to look into before quoting the results."""
        return list(self._summaries.warnings)

    @property
    def summary(self) -> pd.DataFrame:
        """Blame by disease, and its ``total``, for each horizon, undiscounted and discounted."""
        return self._summaries.table("summary")

    @property
    def comparison(self) -> pd.DataFrame:
        """The microsimulation beside the life table. Empty unless both ran."""
        return self._summaries.table("comparison")

    @property
    def cost_effectiveness(self) -> pd.DataFrame:
        """Cost per HALY, dominance and net monetary benefit. Empty if the model has no costs."""
        return self._summaries.table("cost_effectiveness")

    @property
    def acceptability(self) -> pd.DataFrame:
        """The share of draws in which each option is best, by willingness to pay. Needs costs and draws."""
        return self._summaries.table("acceptability")

    @property
    def life_expectancy(self) -> pd.DataFrame:
        """Years gained for each person alive at the start."""
        return self._summaries.table("life_expectancy")

    @property
    def inequality(self) -> pd.DataFrame:
        """Groups' age-standardised gains, the gaps between them, and which diseases close those."""
        return self._summaries.table("inequality")

    @property
    def by_year(self) -> pd.DataFrame:
        """Mean undiscounted blame in each year."""
        return self._summaries.table("by_year")

    @property
    def by_age_and_sex(self) -> pd.DataFrame:
        """Mean undiscounted blame over the whole run, by sex and the age at which it falls."""
        return self._summaries.table("by_age_and_sex")

    @property
    def by_change(self) -> pd.DataFrame:
        """The life table's mean blame, shared among each scenario's changes. It adds up both ways."""
        return self._summaries.table("by_change")

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The uncertain inputs, ranked by their share of each total's variance. Needs enough draws."""
        return self._summaries.table("sensitivity")

    @property
    def reservations(self) -> pd.DataFrame:
        """The microsimulation's mortality slots, and how often they overflowed."""
        return self._summaries.table("reservations")

    @property
    def baseline_check(self) -> pd.DataFrame:
        """The baseline's prevalence, deaths, exposure and life expectancy, beside those of its tables."""
        return self._summaries.table("baseline_check")

    @property
    def blame(self) -> pd.DataFrame:
        """Every job's blame, cell by cell. Read from disk at each use, and may be large."""
        return self._read_cells(BLAME)

    @property
    def totals(self) -> pd.DataFrame:
        """Every job's totals, and its baseline's. Read from disk at each use."""
        return self._read_cells(TOTALS)

    def plot_blame(
        self,
        scenario: str | None = None,
        *,
        population: str | None = None,
        horizon: int | None = None,
        discounted: bool = False,
    ) -> "Figure":
        """Deaths averted, HALYs gained and expenditure saved by disease, in each engine."""
        case = self._choose("summary", population=population, scenario=scenario)
        return _figures().blame(
            self._summaries, **case, horizon=self._horizon(horizon), discounted=discounted
        )

    def plot_by_change(
        self,
        scenario: str | None = None,
        *,
        population: str | None = None,
        horizon: int | None = None,
        discounted: bool = False,
    ) -> "Figure":
        """Each disease's gains, in pieces for the scenario's changes."""
        case = self._choose("by_change", population=population, scenario=scenario)
        years = self._horizon(horizon)
        return _figures("drivers").by_change(self._summaries, **case, horizon=years, discounted=discounted)

    def plot_sensitivity(
        self,
        scenario: str | None = None,
        *,
        measure: str = "halys",
        population: str | None = None,
        engine: str | None = None,
        horizon: int | None = None,
        discounted: bool = False,
    ) -> "Figure":
        """A tornado of the inputs that matter most to the total of one measure."""
        case = self._choose(
            "sensitivity", population=population, scenario=scenario, engine=engine, measure=measure
        )
        years = self._horizon(horizon)
        return _figures("drivers").tornado(self._summaries, **case, horizon=years, discounted=discounted)

    def plot_by_year(
        self, scenario: str | None = None, *, population: str | None = None, engine: str | None = None
    ) -> "Figure":
        """Deaths averted in each year, and those that come back later."""
        case = self._choose("by_year", population=population, scenario=scenario, engine=engine)
        return _figures().by_year(self._summaries, **case)

    def plot_cost_effectiveness(
        self, *, population: str | None = None, engine: str | None = None
    ) -> "Figure":
        """The cost-effectiveness plane, discounted over the whole run."""
        return _figures().plane(
            self._summaries, **self._choose("plane", population=population, engine=engine)
        )

    def plot_acceptability(self, *, population: str | None = None, engine: str | None = None) -> "Figure":
        """The curves of ``acceptability``."""
        case = self._choose("acceptability", population=population, engine=engine)
        return _figures().acceptability(self._summaries, **case)

    def plot_reservations(self, scenario: str | None = None, *, population: str | None = None) -> "Figure":
        """The slot diagram, with overflow."""
        case = self._choose("reservations", population=population, scenario=scenario)
        return _figures().reservations(self._summaries, **case)

    def _repr_html_(self) -> str:
        from vivarium_blame.results.report.page import opening

        return opening(self._summaries)

    def __repr__(self) -> str:
        return f"Results({str(self._folder)!r})"

    def _choose(self, table: str, **wanted: str | None) -> dict[str, str]:
        """Check each choice. One left open is the only one there is, or else its default."""
        if self._summaries.tables[table].empty:
            raise BlameError(f"There is nothing to draw: this figure needs {NEEDS[table]}.")
        chosen: dict[str, str] = {}
        for column, name in wanted.items():
            names = sorted(set(self._summaries.rows(table, **chosen)[column]))
            if name is None:
                name = names[0] if len(names) == 1 else DEFAULTS.get(column)
                if name not in names:
                    raise BlameError(f"Say which {column} to draw. Choose from: {', '.join(names)}.")
            if name not in names:
                raise BlameError(f"There is no {column} '{name}' to draw. {suggest(name, names)}")
            chosen[column] = str(name)
        return chosen

    def _horizon(self, horizon: int | None) -> int:
        horizons = sorted(set(self._summaries.tables["summary"]["horizon"]))
        if horizon is not None and horizon not in horizons:
            raise BlameError(
                f"There is no horizon of {horizon} years, only {horizons}. Add it to blame.horizons."
            )
        return horizon or horizons[-1]

    def _read_stamp(self) -> int | None:
        path = self._folder / DESCRIPTION
        return path.stat().st_mtime_ns if path.exists() else None

    def _read_cells(self, name: str) -> pd.DataFrame:
        if self._read_stamp() != self._stamp:
            raise BlameError(f"{self._folder} has been replaced or removed since it was read. Load it again.")
        try:
            return read_frame(self._folder / name)
        except (pa.ArrowException, OSError) as error:
            raise damaged(self._folder / name) from error


def summaries_of(results: Results) -> Summaries:
    """The stored tables behind ``results``, for the package's own use."""
    return results._summaries


def _figures(module: str = "figures") -> ModuleType:
    """Imported late, so that neither simulations nor tables wait for matplotlib."""
    return import_module(f"vivarium_blame.results.report.{module}")
