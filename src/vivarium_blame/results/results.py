"""``Results``: a finished folder of results, as notebooks and scripts see it."""

from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from vivarium_blame.epidemiology.measures import HALYS
from vivarium_blame.errors import BlameError, suggest
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.report.selection import Selection, selections
from vivarium_blame.store.parquet import read_frame
from vivarium_blame.store.results_folder import BLAME, DESCRIPTION, TOTALS, damaged
from vivarium_blame.store.summaries import Summaries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEEDS = {
    "plane": "a model with costs",
    "acceptability": "a model with costs, and two or more input draws that all scenarios share",
    "reservations": "the microsimulation",
    "by_change": "the classical life table, with blame.by_change",
    "sensitivity": "a model of tables, and more input draws: the notes say how many",
}
"""What it takes for a table to have rows."""


class Results:
    """The outputs of a run, as tables and figures. ``run`` and ``load`` return one.

    In tables a value is the scenario less the baseline, so deaths averted are negative. Each table is a fresh
    copy, and one that does not apply has no rows. docs/results.md describes their columns. Each ``plot_``
    method returns a matplotlib figure that is made without pyplot, and raises ``BlameError`` if there is
    nothing to draw or a choice is not in the results.

    Parameters
    ----------
    folder
        A folder that ``run`` or ``report`` wrote.

    Raises
    ------
    BlameError
        If the folder is unfinished, damaged or from a newer release.

    Examples
    --------
    The HALYs gained in the synthetic example, and the disease that gives most of them:

    >>> import vivarium_blame
    >>> results = vivarium_blame.run("model_specifications/example.yaml", engine="stratified")
    >>> results.best_engine
    'stratified'
    >>> rows = results.summary.query("measure == 'halys' and not discounted")
    >>> halys = rows[rows["engine"] == results.best_engine].set_index("disease")["value"]
    >>> round(halys["total"], -2).item(), halys.drop("total").idxmax()
    (6500.0, 'lung_cancer')
    >>> results.plot_blame().savefig(results.folder / "blame.png")
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).absolute()
        self._summaries = Summaries.read(Path(folder))
        self._stamp = self._read_stamp()

    @classmethod
    def read(cls, folder: str | PathLike[str]) -> "Results":
        """Read a folder that ``run`` or ``report`` wrote. It is the same as ``Results(folder)``."""
        return cls(folder)

    @property
    def folder(self) -> Path:
        """The absolute path of the folder that holds the files."""
        return self._folder

    @property
    def best_engine(self) -> str:
        """The engine to quote, as the column ``engine`` names it.

        It is ``stratified``, or ``microsim`` where that table cannot see the model, or else the one that ran.
        """
        return self._summaries.best_engine

    @property
    def synthetic(self) -> bool:
        """Whether any of the inputs are made up."""
        return self._summaries.synthetic

    @property
    def notes(self) -> list[str]:
        """Sentences on what was assumed, and on what the intervals cover."""
        return list(self._summaries.notes)

    @property
    def warnings(self) -> list[str]:
        """Sentences on what to look into before quoting the results."""
        return list(self._summaries.warnings)

    @property
    def summary(self) -> pd.DataFrame:
        """Blame by disease, and its ``total``, for each horizon, undiscounted and discounted."""
        return self._summaries.table("summary")

    @property
    def comparison(self) -> pd.DataFrame:
        """The microsimulation beside the life tables, with their known gaps and a verdict on each row."""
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
        """The classical life table's mean blame, shared among each scenario's changes."""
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
        """Draw the answer's measures by disease, with a bar for each engine and the best one first.

        Parameters
        ----------
        scenario
            Its name in the tables. It is needed if there are several.
        population
            By default the only one, or else their sum, ``all``.
        horizon
            The years to sum over: one of ``blame.horizons``, or by default the whole run.
        discounted
            Whether to discount at the rates of ``blame.discount``.

        Returns
        -------
        Figure
            A panel for each measure. The diseases that get exactly 0 are named at its foot.
        """
        chosen = self._choose("summary", population=population, scenario=scenario)
        return _figures().blame(self._select(chosen, horizon, discounted))

    def plot_by_change(
        self,
        scenario: str | None = None,
        *,
        population: str | None = None,
        horizon: int | None = None,
        discounted: bool = False,
    ) -> "Figure":
        """Draw each disease's blame in pieces for the scenario's changes, by the classical life table.

        Parameters
        ----------
        scenario, population, horizon, discounted
            As in ``plot_blame``.

        Returns
        -------
        Figure
            A panel for each measure, with a bar for each disease that the scenario reaches.
        """
        chosen = self._choose("by_change", population=population, scenario=scenario)
        if self._summaries.rows("by_change", **chosen)["value"].isna().any():
            raise BlameError(
                f"There is nothing to draw: the blame of '{chosen['scenario']}' cannot be shared among its "
                "changes, since some of them are impossible without the others. Use plot_blame."
            )
        return _figures("drivers").by_change(self._select(chosen, horizon, discounted))

    def plot_sensitivity(
        self,
        scenario: str | None = None,
        *,
        measure: str = HALYS.name,
        population: str | None = None,
        engine: str | None = None,
        horizon: int | None = None,
        discounted: bool = False,
    ) -> "Figure":
        """Draw a tornado of the uncertain inputs that matter most to one total.

        Parameters
        ----------
        scenario, population, horizon, discounted
            As in ``plot_blame``.
        measure
            A measure of ``sensitivity``, which may be ``net_monetary_benefit``.
        engine
            By default, ``best_engine``.

        Returns
        -------
        Figure
            A bar for each input, from the total when it is low to the total when it is high.
        """
        chosen = self._choose("sensitivity", population=population, scenario=scenario, engine=engine)
        self._choose("sensitivity", **chosen, measure=measure)
        return _figures("drivers").tornado(self._select(chosen, horizon, discounted), measure)

    def plot_by_year(
        self, scenario: str | None = None, *, population: str | None = None, engine: str | None = None
    ) -> "Figure":
        """Draw the deaths that are postponed in each year, and those that come back later.

        Parameters
        ----------
        scenario, population
            As in ``plot_blame``.
        engine
            By default, ``best_engine``.

        Returns
        -------
        Figure
            Its second panel has the deaths averted so far or, over a lifetime, the years of life gained.
        """
        chosen = self._choose("by_year", population=population, scenario=scenario, engine=engine)
        return _figures().by_year(self._select(chosen))

    def plot_cost_effectiveness(
        self, *, population: str | None = None, engine: str | None = None
    ) -> "Figure":
        """Draw the cost-effectiveness plane, discounted over the whole run.

        Parameters
        ----------
        population, engine
            As in ``plot_by_year``.

        Returns
        -------
        Figure
            Each scenario's mean and draws, the efficient frontier, and any willingness to pay.
        """
        chosen = self._choose("plane", population=population, engine=engine)
        return _figures().plane(self._select(chosen, discounted=True))

    def plot_acceptability(self, *, population: str | None = None, engine: str | None = None) -> "Figure":
        """Draw the curves of ``acceptability``.

        Parameters
        ----------
        population, engine
            As in ``plot_by_year``.

        Returns
        -------
        Figure
            A curve for each scenario, and one for the baseline.
        """
        chosen = self._choose("acceptability", population=population, engine=engine)
        return _figures().acceptability(self._select(chosen, discounted=True))

    def plot_reservations(self, scenario: str | None = None, *, population: str | None = None) -> "Figure":
        """Draw the microsimulation's mortality slots.

        Parameters
        ----------
        scenario, population
            As in ``plot_blame``.

        Returns
        -------
        Figure
            For each sex, the slots' widths by age, and under them the share of steps with overflow.
        """
        chosen = self._choose("reservations", population=population, scenario=scenario)
        return _figures().reservations(self._select(chosen))

    def _repr_html_(self) -> str:
        from vivarium_blame.results.report.page import opening

        return opening(self._summaries)

    def __repr__(self) -> str:
        return f"Results({str(self._folder)!r})"

    def _choose(self, table: str, **wanted: str | None) -> dict[str, str]:
        """Check each choice of a table's rows. One left open is the only one, or else its default."""
        if self._summaries.tables[table].empty:
            raise BlameError(f"There is nothing to draw: this figure needs {NEEDS[table]}.")
        defaults = {"population": ALL_POPULATIONS, "engine": self.best_engine}
        chosen: dict[str, str] = {}
        for column, name in wanted.items():
            names = sorted(set(self._summaries.rows(table, **chosen)[column]))
            if name is None:
                name = names[0] if len(names) == 1 else defaults.get(column)
                if name not in names:
                    raise BlameError(f"Say which {column} to draw. Choose from: {', '.join(names)}.")
            if name not in names:
                raise BlameError(f"There is no {column} '{name}' to draw. {suggest(name, names)}")
            chosen[column] = str(name)
        return chosen

    def _select(
        self, chosen: dict[str, str], horizon: int | None = None, discounted: bool = False
    ) -> Selection:
        """The selection for some checked choices. Any that they leave open is the best."""
        horizons = sorted(set(self._summaries.tables["summary"]["horizon"]))
        if horizon is not None and horizon not in horizons:
            raise BlameError(
                f"There is no horizon of {horizon} years, only {horizons}. Add it to blame.horizons."
            )
        names = {key: name for key, name in chosen.items() if key != "engine"}
        found = next(it for it in selections(self._summaries) if names.items() <= vars(it).items())
        engine = chosen.get("engine", found.engine)
        return replace(found, engine=engine, horizon=horizon or found.horizon, discounted=discounted)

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
    """A module of figures, imported late so that nothing else waits for matplotlib."""
    return import_module(f"vivarium_blame.results.report.{module}")
