"""The layout of the New Zealand tobacco model. Its conventions end here, as ordinary tables with years."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.importers.new_zealand_files import (
    AGES,
    FIRST_YEAR,
    LAST_AGE,
    by_sex,
    by_sex_and_age,
    files_ending,
    needed,
)
from vivarium_blame.inputs.importers.new_zealand_tobacco import RISK, read_tobacco
from vivarium_blame.inputs.population_table import has_population
from vivarium_blame.inputs.writing import by_sex_and_age_rows, first_model, write_folder
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.table_file import find_table

TREND_YEARS = 15
RATES = {"i": "incidence", "r": "remission", "f": "case_fatality"}
ACUTE = "lrti"
POPULATIONS = {"maori": "Māori", "non_maori": "non-Māori"}
NOTES = (
    "Imported from the New Zealand tobacco model. Each five-year age group is one cohort at its middle age.",
    "Trends run from 2011 to 2026. After that, all-cause mortality keeps the trend of the age that each "
    "cohort had in 2026.",
    "As in that model, chronic diseases stand still in 2011: their rates are zero that year.",
    "There are all-cause costs, but no costs by disease and no incomes.",
)


class _Population(NamedTuple):
    """One population's tables, what to say of them, and its first model."""

    tables: dict[str, pd.DataFrame]
    notes: list[str]
    labels: dict[str, str]
    model: dict[str, Any]


def find_populations(source: Path) -> list[Path]:
    """``source`` if it has this layout, or else the folders in it that have."""
    if find_table(source, "base_population"):
        return [source]
    has_own = not source.is_dir() or has_population(source)
    folders = [] if has_own else sorted(source.glob("[!.]*/"))
    return [folder for folder in folders if find_table(folder, "base_population")]


def import_new_zealand(source: Path, folder: Path) -> dict[str, Any]:
    """Write the layout to ``folder``, and return part of a first model. Several populations become groups."""
    paths = find_populations(source) or [source]
    groups = {_name(path): _read(path) for path in paths}
    (name, first), *others = groups.items()
    for path, (_, other) in zip(paths[1:], others, strict=False):
        if len(groups) < len(paths) or (other.model, list(other.tables)) != (first.model, list(first.tables)):
            raise BlameError(
                f"{paths[0]} and {path} cannot be groups of one project: groups need different names, and "
                "the same tables, prices and uncertainty. Import each into a project of its own."
            )
    about: dict[str, Any] = {"name": name}
    labels = {name: label for group in groups.values() for name, label in group.labels.items()}
    tables = first.tables
    if others:
        about = {"name": "New Zealand"} | (
            {"groups": list(POPULATIONS)} if groups.keys() == POPULATIONS.keys() else {}
        )
        for table in tables:
            by_group = pd.concat({name: it.tables[table] for name, it in groups.items()}, names=["group"])
            tables[table] = by_group.reset_index("group")
    if "risks" in tables:
        about["survival_only"] = [RISK]
    write_folder(folder, tables, **about, synthetic=False, notes=first.notes, labels=labels)
    return first.model


def _name(source: Path) -> str:
    return snake_case(source.resolve().name) or "new_zealand"


def _read(source: Path) -> _Population:
    tables = {"population": _population(needed(source, "base_population"))}
    files = files_ending(source / "diseases", "_rates")
    chronic = {name: path for name, path in files.items() if name != ACUTE}
    if not chronic:
        raise BlameError(f"{source / 'diseases'} has no chronic disease. Add files such as CHD_rates.csv.")
    for name, path in files_ending(source / "diseases", "_apc").items():
        if name not in chronic:
            raise BlameError(f"{path} is the trend of no chronic disease. Rename or remove it.")
    tables["diseases"] = pd.concat(_chronic(name, path) for name, path in chronic.items())
    if ACUTE in files:
        rates = by_sex_and_age(files[ACUTE], ["excess_mortality", "disability_rate"])
        tables["acute_diseases"] = by_sex_and_age_rows(
            disease=ACUTE, mortality_rate=rates["excess_mortality"], yld_rate=rates["disability_rate"]
        )
    prevented = [name for name in ("chd", "lung_cancer") if name in chronic] or list(chronic)[:1]
    scenarios: dict[str, Any] = {"prevention": {name: {"incidence": 0.8} for name in prevented}}
    notes, uncertainty = list(NOTES), {}
    labels = {name: path.stem[: -len("_rates")] for name, path in files.items()}
    if (source / "tobacco").is_dir():
        tobacco = read_tobacco(source / "tobacco", list(files))
        tables |= tobacco.tables
        scenarios |= tobacco.scenarios
        notes += tobacco.notes
        uncertainty = tobacco.uncertainty
        labels[RISK] = RISK.capitalize()
    spelling = source.resolve().name if snake_case(source.resolve().name) else "New Zealand"
    labels = {_name(source): POPULATIONS.get(_name(source), spelling)} | labels
    return _Population(tables, notes, labels, first_model(FIRST_YEAR, scenarios, uncertainty))


def _population(path: Path) -> pd.DataFrame:
    columns = {
        "mortality_rate": "mortality_per_1_rate",
        "yld_rate": "pyld_rate",
        "cost_alive": "notlastyr",
        "cost_death": "lastyr",
        "trend": "apc_in_all_cause_mortality",
        "population": "5_year",
    }
    read = by_sex_and_age(path, list(columns.values()), blanks={"5_year": 0})
    base = {name: read[column] for name, column in columns.items()}
    people, trend, mortality = base.pop("population"), base.pop("trend"), base.pop("mortality_rate")
    source_age = np.minimum(AGES, LAST_AGE - 1)
    base["yld_rate"] = base["yld_rate"][:, source_age]
    years = []
    # By the last of these years every age uses the trend of age 0, so nothing changes after it.
    for elapsed in range(TREND_YEARS + LAST_AGE):
        trend_age = np.maximum(source_age - max(elapsed - TREND_YEARS, 0), 0)
        rate = mortality[:, source_age] * np.exp(trend[:, trend_age] * min(elapsed, TREND_YEARS))
        start = people if elapsed == 0 else np.nan
        years.append(
            by_sex_and_age_rows(year=FIRST_YEAR + elapsed, population=start, mortality_rate=rate, **base)
        )
    return pd.concat(years)


def _chronic(name: str, path: Path) -> pd.DataFrame:
    base = by_sex_and_age(path, [*RATES, "prev", "dr"])
    trend_path = find_table(path.parent, f"{path.stem[: -len('_rates')]}_apc")
    trends = by_sex(trend_path, optional=RATES) if trend_path else {}
    years = []
    for elapsed in range(TREND_YEARS + 1 if trends else 2):
        rates = {
            rate: base[column] * np.exp(trends.get(column, 0) * elapsed) if elapsed else 0.0
            for column, rate in RATES.items()
        }
        start = np.nan if elapsed else base["prev"]
        years.append(
            by_sex_and_age_rows(
                disease=name,
                year=FIRST_YEAR + elapsed,
                prevalence=start,
                **rates,
                disability_weight=base["dr"],
            )
        )
    return pd.concat(years)
