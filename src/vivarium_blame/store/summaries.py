"""The small tables of a results folder and its description, stored so that they read back exactly."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from vivarium_blame.errors import BlameError
from vivarium_blame.io.files import atomic, write_text

FORMAT_VERSION = 1
DESCRIPTION, TABLES, BLAME, TOTALS, REPORT = (
    "results.json",
    "tables.zip",
    "blame.parquet",
    "totals.parquet",
    "report.html",
)
REWRITE = "Write the results again with vivarium-blame report."

_SPREAD = "value lower upper monte_carlo_error parameter_sd"
COLUMNS = {
    "summary": f"engine scenario population disease measure horizon discounted {_SPREAD}",
    "comparison": (
        "scenario population disease measure horizon discounted microsim closed_form difference "
        "standard_error within_year interaction simulants verdict"
    ),
    "cost_effectiveness": (
        "engine scenario population horizon discounted halys expenditure versus_baseline cost_per_haly "
        "cost_per_haly_lower cost_per_haly_upper frontier next_best incremental_cost_per_haly "
        "net_monetary_benefit net_monetary_benefit_lower net_monetary_benefit_upper "
        "net_monetary_benefit_with_income probability_cost_effective"
    ),
    "life_expectancy": f"engine scenario population measure over {_SPREAD}",
    "by_year": "engine scenario population disease measure year value",
    "by_age_and_sex": "engine scenario population disease measure sex age_group value",
    "acceptability": "engine scenario population willingness_to_pay probability",
    "plane": "engine scenario population halys expenditure",
    "reservations": "scenario population cause sex age width overflow simulant_steps",
}


@dataclass(frozen=True)
class Summaries:
    """What ``results.json`` holds, and the tables named in ``COLUMNS``. All are part of the stored format.

    Attributes
    ----------
    settings
        Those of the ``blame`` section that shape the summaries.
    runs
        For each population and scenario: its engines, draws and jobs, the reasons for which the engines
        differ by design, and the resolved model of its first job.
    """

    package_version: str
    synthetic: bool
    years: list[int]
    settings: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    runs: list[dict[str, Any]]
    tables: dict[str, pd.DataFrame]

    @property
    def several_populations(self) -> bool:
        return len({run["population"] for run in self.runs}) > 1

    @property
    def horizon(self) -> int:
        """The whole run, in years."""
        return self.years[1] - self.years[0] + 1

    def name(self, scenario: str, population: str) -> str:
        return f"{scenario} ({population})" if self.several_populations else scenario

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        rows = self.tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows

    def table(self, name: str) -> pd.DataFrame:
        """A copy as users see it, which names the population only if there are several."""
        return self.tables[name].drop(columns=[] if self.several_populations else ["population"]).copy()

    def write(self, folder: Path) -> None:
        with atomic(folder / TABLES) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for name, table in self.tables.items():
                # A member made in this way bears no date, so equal results are equal files.
                archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), table.to_parquet(index=False))
        description = {name: value for name, value in vars(self).items() if name != "tables"}
        write_text(
            folder / DESCRIPTION, json.dumps({"format_version": FORMAT_VERSION} | description, indent=1)
        )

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
            if (version := description["format_version"]) <= FORMAT_VERSION:
                fields = {name: description[name] for name in cls.__annotations__ if name != "tables"}
                path = folder / TABLES
                with zipfile.ZipFile(path) as archive:
                    tables = {
                        name: pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet"))) for name in COLUMNS
                    }
                return cls(**fields, tables=tables)
        except (pa.ArrowException, zipfile.BadZipFile, KeyError, ValueError, TypeError, OSError) as error:
            raise damaged(path) from error
        raise BlameError(
            f"{folder} holds results of format {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade vivarium_blame."
        )


def damaged(path: Path) -> BlameError:
    return BlameError(f"{path} is missing, cut short or not from vivarium_blame. {REWRITE}")


def stack(name: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """One of the tables in ``COLUMNS``, which has its columns even if it has no rows."""
    columns = COLUMNS[name].split()
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)
