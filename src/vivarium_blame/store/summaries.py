"""The small tables of a results folder and its description, stored so that they read back exactly."""

import json
import math
import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from vivarium_blame.blame.engines import LIFETABLE, MICROSIM, STRATIFIED
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import HALYS
from vivarium_blame.errors import BlameError
from vivarium_blame.io.files import write_csv, write_text
from vivarium_blame.store.compatibility import SCENARIOS
from vivarium_blame.store.layouts import FORMAT_VERSION, Field, NewerFormatError, ObjectLayout, check_version
from vivarium_blame.store.parquet import read_frame
from vivarium_blame.store.resolved import UNSEEN_COMPONENTS
from vivarium_blame.store.results_folder import (
    ARCHIVE,
    BLAME,
    DESCRIPTION,
    REPORT,
    TOTALS,
    UNREADABLE,
    damaged,
    file_digest,
    is_ours,
)

NO_KNOWN_GAPS = "Without the stratified life table, the known gaps between the engines are not measured."
NOTABLE_GAP = 0.05
"""The share of a total by which the classical life table may be off, and still be quoted as it is."""


@dataclass(frozen=True)
class Table:
    """One small table. A column that an earlier format lacks reads as empty, or as its value in ``defaults``.

    Attributes
    ----------
    since
        The first format that has it. In earlier ones it has no rows.
    csv
        Whether it is written as a CSV file too.
    """

    columns: str
    since: int = 1
    csv: bool = True
    defaults: dict[str, Any] = field(default_factory=dict)

    def stack(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        """The table's parts as one, which has its columns even if it has no rows."""
        columns = self.columns.split()
        return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)

    def read(self, archive: zipfile.ZipFile, name: str, version: int) -> pd.DataFrame:
        if version < self.since:
            return self.stack([])
        table = read_frame(archive.read(f"{name}.parquet"))
        added = [
            column for column in self.columns.split() if column not in table and version < FORMAT_VERSION
        ]
        return self.stack([table.assign(**{column: self.defaults.get(column, math.nan) for column in added})])


_SPREAD = "value lower upper monte_carlo_error parameter_sd"
TABLES = {
    "summary": Table(f"engine scenario population disease measure horizon discounted {_SPREAD}"),
    "comparison": Table(
        "scenario population disease measure horizon discounted microsim closed_form difference "
        "standard_error within_year interaction simulants verdict sharing dependence detectable stratified "
        "level_gap level_bound"
    ),
    "cost_effectiveness": Table(
        "engine scenario population horizon discounted halys expenditure versus_baseline cost_per_haly "
        "cost_per_haly_lower cost_per_haly_upper frontier next_best incremental_cost_per_haly "
        "net_monetary_benefit net_monetary_benefit_lower net_monetary_benefit_upper "
        "net_monetary_benefit_with_income probability_cost_effective"
    ),
    "life_expectancy": Table(f"engine scenario population measure over {_SPREAD}"),
    "by_year": Table("engine scenario population disease measure year value"),
    "by_age_and_sex": Table("engine scenario population disease measure sex age_group value"),
    "by_change": Table("scenario population change disease measure horizon discounted value", since=2),
    "sensitivity": Table(
        "engine scenario population measure horizon discounted input share at_low at_high", since=2
    ),
    "inequality": Table(f"engine scenario measure index group disease over discounted {_SPREAD}", since=2),
    "acceptability": Table("engine scenario population willingness_to_pay probability", csv=False),
    "plane": Table("engine scenario population halys expenditure", csv=False),
    "reservations": Table("scenario population cause sex age width overflow simulant_steps", csv=False),
    "baseline_check": Table(
        "scenario population quantity name inputs model without_remission drift", since=2, csv=False
    ),
}
SUMMARIES = ObjectLayout(
    dict,
    "package_version synthetic years settings notes warnings runs",
    Field("labels", since=2, default=lambda _: {}),
    Field("caveats", since=3, default=lambda _: []),
)
"""What ``results.json`` holds beside its format and the files' digests."""

CSV_TABLES = [name for name, table in TABLES.items() if table.csv]
OUTPUT_FILES = (BLAME, TOTALS, *(f"{name}.csv" for name in CSV_TABLES), REPORT, ARCHIVE, DESCRIPTION)


@dataclass(frozen=True)
class Summaries:
    """The description of a results folder, and its ``TABLES``.

    Attributes
    ----------
    settings
        Those of the ``blame`` section that shape the summaries.
    runs
        For each population and scenario: its engines, draws and jobs, the reasons for which the engines
        differ by design, and the resolved model of its first job.
    labels
        The users' own spellings of the names that tables have in snake_case.
    caveats
        Those of the warnings that belong beside the answer.
    """

    package_version: str
    synthetic: bool
    years: list[int]
    settings: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    runs: list[dict[str, Any]]
    labels: dict[str, str]
    caveats: list[str]
    tables: dict[str, pd.DataFrame]

    @property
    def best_engine(self) -> str:
        """The engine to quote, of those that ran for the most scenarios.

        It is the stratified life table, or the microsimulation where that table cannot see the model or was
        not solved. Results from before there was one lead with the classical table, unless it was far off.
        """
        gaps = [gap for run in self.runs for gap in run["gaps"]]
        if any(gap.startswith((UNSEEN_COMPONENTS, NO_KNOWN_GAPS)) for gap in gaps):
            order = [MICROSIM, STRATIFIED, LIFETABLE]
        else:
            totals = self.rows("comparison", disease=TOTAL, measure=HALYS.name, horizon=self.horizon)
            is_off = (totals["dependence"].abs() > NOTABLE_GAP * totals["closed_form"].abs()).any()
            order = [STRATIFIED, *([MICROSIM, LIFETABLE] if is_off else [LIFETABLE, MICROSIM])]
        return max(order, key=lambda engine: sum(engine in run["engines"] for run in self.runs))

    @property
    def several_populations(self) -> bool:
        return len({run["population"] for run in self.runs}) > 1

    @property
    def horizon(self) -> int:
        """The length of the whole run, in years."""
        return self.years[1] - self.years[0] + 1

    @property
    def currency(self) -> str:
        return self.settings.get("currency") or ""

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def scenario_label(self, scenario: str) -> str:
        return scenario_label(scenario, self.labels)

    def name(self, scenario: str, population: str) -> str:
        shown = self.scenario_label(scenario)
        return f"{shown} ({self.label(population)})" if self.several_populations else shown

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        """The rows of a table that have these values."""
        rows = self.tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows

    def table(self, name: str) -> pd.DataFrame:
        """A copy of a table as users see it, which names the population only if there are several."""
        unnamed = [] if self.several_populations else ["population"]
        return self.tables[name].drop(columns=unnamed, errors="ignore").copy()

    def write(self, folder: Path) -> None:
        """Write the tables, and last the description, with a digest of each file then in ``folder``."""
        for name in CSV_TABLES:
            write_csv(folder / f"{name}.csv", self.table(name))
        with zipfile.ZipFile(folder / ARCHIVE, "w") as archive:
            for name, table in self.tables.items():
                # A member made in this way bears no date, so equal results are equal files.
                archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), table.to_parquet(index=False))
        files = {path.name: file_digest(path) for path in sorted(folder.iterdir())}
        description = {"format_version": FORMAT_VERSION, **SUMMARIES.write(self), "files": files}
        write_text(folder / DESCRIPTION, json.dumps(description, indent=1))

    @classmethod
    def read(cls, folder: Path) -> "Summaries":
        path = folder / DESCRIPTION
        if not path.is_file():
            raise BlameError(
                f"{folder} holds no finished results: it has no {DESCRIPTION}. "
                "Give a folder that vivarium-blame run or vivarium-blame report wrote."
            )
        try:
            description = json.loads(path.read_text(encoding="utf-8"))
            version = check_version(description["format_version"], path)
            fields = SUMMARIES.read(description, version)
            path = folder / ARCHIVE
            with zipfile.ZipFile(path) as archive:
                return cls(
                    **fields, tables={name: t.read(archive, name, version) for name, t in TABLES.items()}
                )
        except NewerFormatError:
            raise
        except UNREADABLE as error:
            raise damaged(path) from error


def scenario_label(scenario: str, labels: dict[str, str]) -> str:
    """A scenario's label, or else its name. What sets its branch apart stays, in brackets."""
    name = scenario if SCENARIOS + scenario in labels else scenario.partition(" (")[0]
    return labels.get(SCENARIOS + name, name) + scenario.removeprefix(name)


def refuse_to_replace(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that has outputs, unless they are ours and ``overwrite`` is asked for."""
    if taken := [name for name in OUTPUT_FILES if os.path.lexists(folder / name)]:
        if not is_ours(folder):
            raise BlameError(
                f"{folder} holds {', '.join(taken)}, but no results that vivarium-blame knows for its "
                "own, so nothing there is replaced. Name a new folder with -o."
            )
        if not overwrite:
            raise BlameError(
                f"{folder} already holds results. Name a new folder with -o, or add --overwrite."
            )
