"""The files of an input folder as rows, each checked on its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

from vivarium_blame.errors import BlameError, nearest, suggest
from vivarium_blame.inputs.about import ABOUT
from vivarium_blame.inputs.births_table import read_birth_rows
from vivarium_blame.inputs.columns import LAYOUTS
from vivarium_blame.inputs.continuous_tables import check_same_units
from vivarium_blame.inputs.groups import rows_of_group
from vivarium_blame.inputs.hmd import life_table_files, population_files
from vivarium_blame.inputs.measure_tables import MEASURES, read_measure_table
from vivarium_blame.inputs.population_table import Beside, read_population_rows
from vivarium_blame.inputs.rows import Rows, read_rows
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.table_file import find_table, table_files

# The columns that introduce names. Other tables only refer to them.
NAMING_COLUMNS = {
    "diseases": ("disease",),
    "acute_diseases": ("disease",),
    "risks": ("risk", "category"),
    "exposures": ("risk",),
    "population": ("group",),
    "groups": ("group",),
}


@dataclass
class FolderRows:
    """The rows of a folder's files.

    Attributes
    ----------
    tables, measures
        By the name of the table, or of the measure where diseases come as a table for each.
    beside
        The files that stand in for columns of the population table.
    unsound
        The tables that could not be read whole.
    """

    tables: dict[str, Rows] = field(default_factory=dict)
    measures: dict[str, Rows] = field(default_factory=dict)
    beside: Beside = field(default_factory=Beside)
    unsound: set[str] = field(default_factory=set)

    def __iter__(self) -> Iterator[Rows]:
        return iter([*self.tables.values(), *self.measures.values(), *filter(None, [self.beside.counts])])

    def of_group(self, name: str) -> "FolderRows":
        def own(tables: dict[str, Rows]) -> dict[str, Rows]:
            return {table: rows_of_group(rows, name) for table, rows in tables.items() if table != "groups"}

        return replace(self, tables=own(self.tables), measures=own(self.measures))


def input_files(folder: Path) -> list[Path]:
    """The files of a sound folder that ``read_folder`` reads."""
    named = [path for path in table_files(folder) if snake_case(path.stem) in (*LAYOUTS, *MEASURES)]
    return sorted({*named, *life_table_files(folder), *population_files(folder), *folder.glob(ABOUT)})


def read_files(folder: Path, problems: list[str]) -> FolderRows:
    """Each table's rows. Files that cannot be read, or that would not be, are added to ``problems``."""
    problems += _unread_files(folder)
    found = FolderRows()
    for name, layout in LAYOUTS.items():
        before = len(problems)
        with noting(problems):
            path = None if name == "population" else find_table(folder, name)
            if name == "diseases":
                found.measures = _read_measures(folder, path, problems)
            if name == "population":
                found.tables[name], found.beside = read_population_rows(folder)
            elif path and name == "births":
                found.tables[name] = read_birth_rows(
                    path, found.beside.counts or found.tables.get("population")
                )
            elif path:
                found.tables[name] = read_rows(path, layout)
        if len(problems) > before or (name in found.tables and not found.tables[name].complete):
            found.unsound.add(name)
    check_same_units(*found.tables.values())
    return found


def _read_measures(folder: Path, diseases: Path | None, problems: list[str]) -> dict[str, Rows]:
    """The tables by measure, which can stand in for the table of ``diseases``. All are read, or none."""
    paths = {measure: path for measure in MEASURES if (path := find_table(folder, measure))}
    names = ", ".join(path.name for path in paths.values())
    before, measures = len(problems), {}
    if diseases and paths:
        problems.append(
            f"{folder} has {diseases.name} and also {names}. Give the diseases in one table, or in a table "
            "for each measure, and move the rest away."
        )
    elif paths:
        absent = [f"{measure}.csv" for measure in LAYOUTS["diseases"].values if measure not in paths]
        problems += [f"{folder} has {names}, but no {name}. Add it." for name in absent]
        for measure, path in paths.items():
            with noting(problems):
                measures[measure] = read_measure_table(path, measure)
    if len(problems) > before:
        problems += [problem for rows in measures.values() for problem in rows.problems]
        return {}
    return measures


def spellings_in(found: FolderRows) -> dict[str, str]:
    """The way in which each disease, risk, category and group was first spelt."""
    naming: list[tuple[Rows, tuple[str, ...]]] = [(rows, ("disease",)) for rows in found.measures.values()]
    naming += [(found.tables[name], it) for name, it in NAMING_COLUMNS.items() if name in found.tables]
    spellings: dict[str, str] = {}
    for rows, columns in naming:
        written = (rows.spellings[column].unique() for column in columns if column in rows.spellings)
        for text in (text for texts in written for text in texts if text):
            spellings.setdefault(snake_case(text), " ".join(text.split()))
    return spellings


@contextmanager
def noting(problems: list[str]) -> Iterator[None]:
    """A block whose refusal is added to ``problems``, so that the reading goes on."""
    try:
        yield
    except BlameError as error:
        problems += error.problems


def _unread_files(folder: Path) -> Iterator[str]:
    """A problem for each file that seems meant as an input, but would not be read."""
    read = input_files(folder)
    for path in table_files(folder):
        name = snake_case(path.stem)
        is_prose = path.suffix.lower() == ".txt" and not get_close_matches(name, LAYOUTS, cutoff=0.8)
        if path not in read and not is_prose:
            hint = suggest(name, (*LAYOUTS, *filter(None, [nearest(name, MEASURES)])))
            yield f"{path.name} is not a known table. Rename it or move it away. {hint}"
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".yaml", ".yml") and path.name != ABOUT:
            if get_close_matches(path.stem.lower(), ["about"], cutoff=0.7):
                yield f"{path.name} would not be read. Rename it {ABOUT}."
        elif (
            path.is_file() and path.name.lower().split(".")[0] in LAYOUTS and path not in table_files(folder)
        ):
            yield f"{path.name} would not be read. Save it as CSV or xlsx, or move it away."
