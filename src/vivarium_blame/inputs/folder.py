"""A folder of tables, read and checked as a whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from vivarium_blame import limits
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.about import ABOUT, read_about, with_labels
from vivarium_blame.inputs.columns import LAYOUTS, TREND_COLUMNS
from vivarium_blame.inputs.disease_tables import DiseaseRows, excess_deaths, read_diseases
from vivarium_blame.inputs.draws_table import read_draws
from vivarium_blame.inputs.packing import digest_of
from vivarium_blame.inputs.population_table import extent_of, read_population
from vivarium_blame.inputs.risk_tables import add_relative_risks, add_transitions, read_risks
from vivarium_blame.inputs.row_map import Extent, lay_out
from vivarium_blame.inputs.rows import Rows, read_rows
from vivarium_blame.inputs.tables import RateTable, RiskTables, Tables
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.table_file import find_table, table_files

REQUIRED_TABLES = ("population", "diseases")
# The columns that introduce names. Other tables only refer to them.
NAMING_COLUMNS = {"diseases": ("disease",), "acute_diseases": ("disease",), "risks": ("risk", "category")}


def read_folder(folder: Path) -> Tables:
    """Check every table in ``folder``, and raise all their problems at once."""
    if not folder.is_dir():
        raise BlameError(
            f"{folder} is not a folder. Name the folder that holds population.csv and diseases.csv."
        )
    problems = list(_stray_files(folder))
    found: dict[str, Rows] = {}
    unsound: set[str] = set()
    for name, layout in LAYOUTS.items():
        before = len(problems)
        with _noting(problems):
            if path := find_table(folder, name):
                found[name] = read_rows(path, layout)
            elif name in REQUIRED_TABLES:
                problems.append(f"{folder} has no {name} table. Add {name}.csv or {name}.xlsx.")
        if len(problems) > before or (name in found and not found[name].complete):
            unsound.add(name)
    about: dict[str, Any] = {}
    with _noting(problems):
        about = read_about(folder)
    tables = None
    if "population" in found and len(found["population"].table):
        with _noting(problems):
            tables = _assemble(found, unsound, problems)
    refuse([*problems, *(problem for rows in found.values() for problem in rows.problems)])
    assert tables is not None
    notes = [*about.pop("notes", ()), *(note for rows in found.values() for note in _notes(rows))]
    name = about.get("name", tables.name)
    about["labels"] = with_labels({name: name} | _spellings(found), about.get("labels", {}))
    return replace(tables, **about, notes=tuple(dict.fromkeys(notes)), digest=digest_of(tables))


def _spellings(found: dict[str, Rows]) -> dict[str, str]:
    """How each name was first written."""
    spellings: dict[str, str] = {}
    for table, columns in NAMING_COLUMNS.items():
        for column in columns if table in found else ():
            for text in found[table].spellings[column].unique():
                spellings.setdefault(snake_case(text), " ".join(text.split()))
    return spellings


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except BlameError as error:
        problems += error.problems


def _stray_files(folder: Path) -> Iterator[str]:
    for path in table_files(folder):
        name = snake_case(path.stem)
        is_prose = path.suffix.lower() == ".txt" and not get_close_matches(name, LAYOUTS, cutoff=0.8)
        if name not in LAYOUTS and not is_prose:
            yield f"{path.name} is not a known table. Rename it or move it away. {suggest(name, LAYOUTS)}"
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".yaml", ".yml") and path.name != ABOUT:
            if get_close_matches(path.stem.lower(), ["about"], cutoff=0.7):
                yield f"{path.name} would not be read. Rename it {ABOUT}."
        elif (
            path.is_file() and path.name.lower().split(".")[0] in LAYOUTS and path not in table_files(folder)
        ):
            yield f"{path.name} would not be read. Save it as CSV or xlsx, or move it away."


def _assemble(found: dict[str, Rows], unsound: set[str], problems: list[str]) -> Tables:
    """Tables that name things in an unsound table are not checked against it: each name would be blamed."""
    extent = extent_of(found["population"])
    population = read_population(found["population"], extent)
    chronic, acute = (
        read_diseases(found[name], LAYOUTS[name], extent) if name in found else {}
        for name in ("diseases", "acute_diseases")
    )
    diseases = chronic | acute
    limits.check_limit(len(diseases), limits.CAUSES, "diseases", "Merge or drop some.")
    diseases_known = not unsound.intersection(("diseases", "acute_diseases"))
    core = [found[name] for name in ("population", "diseases", "acute_diseases") if name in found]
    if diseases_known and not any(rows.problems for rows in core):
        problems += excess_deaths(population, list(diseases.values()))
    risks = read_risks(found["risks"], extent) if "risks" in found else {}
    _check_shared_names(found, chronic, acute, risks)
    if "risk_transitions" in found and "risks" not in unsound:
        add_transitions(risks, found["risk_transitions"], extent)
    if "relative_risks" in found and "risks" not in unsound and diseases_known:
        add_relative_risks(risks, found["relative_risks"], extent, diseases)
    for name, risk in risks.items():
        if not risk.relative_risks:
            found["risks"].notes.append(f"'{name}' has no relative risks, so it affects nothing.")
    has_draws = "draws" in found and diseases_known
    return Tables(
        last_age=extent.last_age,
        population=population,
        diseases={name: disease.rate_tables for name, disease in chronic.items()},
        acute_diseases={name: disease.rate_tables for name, disease in acute.items()},
        risks=risks,
        draws=read_draws(found["draws"], extent, population, diseases) if has_draws else {},
        mortality_trends=_read_trends(found["mortality_trends"], extent)
        if "mortality_trends" in found
        else {},
    )


def _check_shared_names(
    found: dict[str, Rows],
    chronic: dict[str, DiseaseRows],
    acute: dict[str, DiseaseRows],
    risks: dict[str, RiskTables],
) -> None:
    for table, column, shared, other in (
        ("acute_diseases", "disease", acute.keys() & chronic.keys(), "a chronic disease"),
        ("risks", "risk", risks.keys() & (chronic.keys() | acute.keys()), "a disease"),
    ):
        for name in sorted(shared):
            names = found[table].table[column]
            found[table].report(names.index[names == name], column, f"'{name}' is also {other}. Rename one.")


def _read_trends(rows: Rows, extent: Extent) -> dict[str, RateTable]:
    limits.check_limit(
        rows.table["cause"].nunique(), limits.CAUSES, f"causes in {rows.path.name}", "Drop some."
    )
    if rows.table["year"].isna().all():
        rows.report((), "year", "a trend needs years. Add them.")
    return {
        cause: lay_out(rows, group, f"'{cause}'", extent).rate_table("rate")
        for cause, group in rows.groups("cause")
    }


def _notes(rows: Rows) -> Iterator[str]:
    yield from rows.notes
    for column in TREND_COLUMNS.values():
        if column in rows.table and 0 < rows.table[column].abs().max() < 0.1:
            yield (
                f"Every '{column}' in {rows.path.name} is under 0.1, and was read as a percentage. "
                "For a fall of 2% a year write -2, not -0.02."
            )
