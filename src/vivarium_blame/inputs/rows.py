"""The rows of one input table, with each cell checked on its own."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.inputs.columns import COMMENT_COLUMNS, QUANTITIES, Layout
from vivarium_blame.inputs.headers import unknown_column, without_units
from vivarium_blame.inputs.quantities import Quantity, Unit
from vivarium_blame.inputs.signs import read_signs
from vivarium_blame.io.ages import open_ends, parse_age
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.numbers import UNREADABLE
from vivarium_blame.io.places import place, quote
from vivarium_blame.io.sheet import Sheet, read_sheet
from vivarium_blame.io.table_file import missing_columns, to_table

DRAW_COLUMN = re.compile(r"draw_(0|[1-9][0-9]{0,8})")
EVERY_SEX = -1
SEX_CODES = {
    **dict.fromkeys(("female", "females", "f", "woman", "women"), 0),
    **dict.fromkeys(("male", "males", "m", "man", "men"), 1),
}
BOTH_SEXES = ("both", "both_sexes", "all", "persons", "total")
LONGEST_NAME = 120


@dataclass
class Rows:
    """A table indexed by row number, with ``sex`` as a code and ages as ``age_start`` and ``age_end``.

    Attributes
    ----------
    complete
        False once a row has been set aside because its key is unreadable. Gaps then prove nothing.
    spellings
        The columns of names, as they were written.
    has_age_end
        Whether the file gave ages as ``age_start`` and ``age_end``.
    units, currencies
        The units that headers gave, by column, and the signs of currency on any money.
    """

    path: Path
    table: pd.DataFrame
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    complete: bool = True
    spellings: dict[str, pd.Series] = field(default_factory=dict)
    has_age_end: bool = False
    units: dict[str, Unit] = field(default_factory=dict)
    currencies: set[str] = field(default_factory=set)

    def report(self, rows: Iterable[int], column: str, reason: str) -> None:
        """Record a problem with these rows of a column. Either may be empty."""
        self.problems.append(f"{place(self.path, rows, column)}: {reason}")

    def set_aside(self, rows: pd.Index, column: str = "", reason: str = "") -> None:
        """Drop rows from further checks. Leave out the reason if it has been reported."""
        if len(rows):
            if reason:
                self.report(rows, column, reason)
            self.table = self.table.drop(rows, errors="ignore")
            self.complete = False

    def by(self, *columns: str) -> Iterator[tuple[Any, pd.DataFrame]]:
        """The rows for each name, or for each tuple of names, in order of name."""
        return iter(self.table.groupby(list(columns) if len(columns) > 1 else columns[0]))


def read_rows(path: Path, layout: Layout) -> Rows:
    """The table in a file, with its headers and cells checked."""
    return rows_of(read_sheet(path, layout.columns), layout)


def rows_of(
    sheet: Sheet,
    layout: Layout,
    quantities: Mapping[str, Quantity] = QUANTITIES,
    units: Mapping[str, Unit] | None = None,
) -> Rows:
    """Check a sheet's headers and cells. ``units`` are by column, from headers that the caller read."""
    path, known = sheet.path, layout.columns
    quantities = {column: quantities[column] for column in layout.numeric}
    sheet, in_headers = without_units(sheet, quantities)
    units = {**in_headers, **(units or {})}
    if not known.intersection(sheet.headers):
        raise BlameError(f"{path.name} has no header row. Name its columns: {', '.join(layout.required)}.")
    draws = [name for name in sheet.headers if layout.has_draws and DRAW_COLUMN.fullmatch(name)]
    unknown = [name for name in sheet.headers if name and name not in {*known, *draws}]
    signs = read_signs(sheet, quantities, units, draws)
    texts = {*layout.names, *layout.optional_names, *layout.texts, "sex", "age", *unknown}
    table, cell_problems = to_table(signs.sheet, texts)
    for column, (per, times, *_) in units.items():
        if per != times:
            table[column] = table[column] * times / per
    for column, numbers in signs.wrong:
        table.loc[numbers, column] = UNREADABLE
    cell_problems += signs.problems
    rows = Rows(path, table.drop(columns=unknown), notes=list(sheet.notes), has_age_end="age_end" in table)
    rows.units, rows.currencies = units, signs.currencies
    choices = known.difference(sheet.headers) | ({"draw_0"} if layout.has_draws else set())
    for name in unknown:
        if name in COMMENT_COLUMNS:
            rows.notes.append(f"The column '{name}' of {path.name} is for people, and was not read.")
        else:
            rows.report((), name, unknown_column(name, choices or known, quantities))
    missing = list(_missing(sheet, layout, bool(draws)))
    rows.problems += missing + cell_problems
    for name in (*layout.values, *layout.optional_values):
        if name in table:
            check_range(rows, table[[name]], quantities[name])
    if missing:
        refuse(rows.problems)
    _read_keys(rows, table, layout)
    if cell_problems:
        # They are reported already, and as zeros they let the checks of whole rows go on.
        values = [name for name in (*layout.values, *layout.optional_values, *draws) if name in table]
        rows.table[values] = rows.table[values].replace(UNREADABLE, 0)
    return rows


def check_range(rows: Rows, values: pd.DataFrame, allowed: Quantity) -> None:
    """Report the ``values`` that lie outside what is ``allowed``."""
    numbers = values.to_numpy()
    low = "is negative" if allowed.low == 0 else f"is below {allowed.low:g}"
    for bad, reason in (
        (numbers < allowed.low, f"{low}. {allowed.if_low}"),
        ((numbers > allowed.high) & (numbers != UNREADABLE), f"is above {allowed.high:g}. {allowed.if_high}"),
    ):
        if bad.any():
            row, column = np.argwhere(bad)[0]
            rows.report(
                values.index[np.flatnonzero(bad.any(axis=1))],
                values.columns[column],
                f"{numbers[row, column]:.9g} {reason}",
            )


def keep_only(rows: Rows, names: pd.Series, valid: Collection[str], reason: str) -> None:
    """Set aside the rows whose name is not ``valid``, with the nearest name that is."""
    for name in sorted(set(names.unique()).difference(valid)):
        rows.set_aside(
            names.index[names == name], str(names.name), f"'{name}' {reason}. {suggest(name, valid)}"
        )


def parse_sex(text: str) -> int:
    if (code := SEX_CODES.get(text.lower())) is None:
        raise ValueError("is not a sex. Write female or male (F or M), with a row for each.")
    return code


def parse_sex_or_both(text: str) -> int:
    if snake_case(text) in BOTH_SEXES:
        return EVERY_SEX
    if (code := SEX_CODES.get(text.lower())) is None:
        raise ValueError("is not a sex. Write female, male or both.")
    return code


def _missing(sheet: Sheet, layout: Layout, has_draws: bool) -> Iterator[str]:
    required = list(layout.required)
    if {"age_start", "age_end"}.intersection(sheet.headers):
        if "age" in sheet.headers:
            yield f"{sheet.path.name}: give 'age', or else 'age_start' and 'age_end', but not both."
        else:
            required = [name for name in required if name != "age"] + ["age_start", "age_end"]
    yield from missing_columns(sheet, required)
    if layout.has_draws and not has_draws:
        yield f"{sheet.path.name}: there are no draws. Add columns draw_0, draw_1 and so on."


def _read_keys(rows: Rows, cells: pd.DataFrame, layout: Layout) -> None:
    """Give every row its names, sex, ages and years, and set aside those in which one is unreadable."""
    keys: dict[str, Any] = {"sex": EVERY_SEX, "age_start": 0.0, "age_end": inf}
    for column in (*layout.names, *layout.optional_names):
        if column in cells:
            keys[column] = _read_names(rows, cells[column], column in layout.optional_names)
        else:
            keys[column] = ""
    for column in (*layout.counts, "age_start", "age_end"):
        if column in cells:
            _check_counts(rows, cells[column])
        elif column in layout.counts:
            keys[column] = np.nan
    if "sex" in cells:
        keys["sex"] = cells["sex"].map(translate(rows, cells["sex"], parse_sex_or_both))
    if "age" in cells:
        groups = translate(rows, cells["age"], parse_age)
        for side, column in enumerate(("age_start", "age_end")):
            keys[column] = cells["age"].map({text: group[side] for text, group in groups.items()})
    elif "age_start" in cells:
        start, end = cells["age_start"], cells["age_end"]
        rows.set_aside(cells.index[start.isna()], "age_start", "the cell is blank. Fill it in.")
        reason = "it must be above age_start. It is exclusive: ages 40 to 44 have age_end 45."
        rows.set_aside(cells.index[(end <= start) & (start != UNREADABLE)], "age_end", reason)
        keys |= {"age_start": start, "age_end": open_ends(start.to_numpy(), end.to_numpy())}
    kept = rows.table.index
    others = rows.table.drop(columns=[*keys, "age"], errors="ignore")
    typed = (
        pd.DataFrame(keys, index=cells.index)
        .loc[kept]
        .astype({"sex": int, "age_start": int, "age_end": float})
    )
    rows.table = pd.concat([typed, others], axis=1)


def translate(rows: Rows, cells: pd.Series, parse: Callable[[str], Any]) -> dict[str, Any]:
    """Parse each distinct text once, and set aside the rows of those that fail."""
    parsed, failed = {}, defaultdict(list)
    for text in cells.unique():
        try:
            parsed[text] = parse(text)
        except ValueError as error:
            failed[str(error) if text else ""].append(text)
    for reason, texts in failed.items():
        message = f"{quote(texts[0])} {reason}" if reason else "the cell is blank. Fill it in, on every row."
        rows.set_aside(cells.index[cells.isin(texts)], str(cells.name), message)
    return parsed


def _read_names(rows: Rows, cells: pd.Series, optional: bool) -> pd.Series:
    def parse(text: str) -> str:
        if (
            len(text) > LONGEST_NAME
            or text.startswith("#")
            or not (snake_case(text) or (optional and not text))
        ):
            raise ValueError(f"is not a name. Use up to {LONGEST_NAME} letters, digits and spaces.")
        return snake_case(text)

    names = translate(rows, cells, parse)
    rows.spellings[str(cells.name)] = cells
    alike = defaultdict(list)
    for text, name in names.items():
        alike[name.replace("_", "")].append(text)
    for first, *others in alike.values():
        for other in others:
            if names[other] != names[first] or _symbols(other) != _symbols(first):
                reason = (
                    f"{quote(other)} and {quote(first)} collapse into one name, '{names[first]}'. "
                    "Spell them alike if they are the same, or else tell them apart with letters or digits."
                )
                rows.set_aside(cells.index[cells == other], str(cells.name), reason)
    return cells.map(names)


def _symbols(text: str) -> str:
    """The symbols in a name that snake_case drops though they matter, as in HIV+ and HIV-, or <25."""
    return "".join(re.findall(r"[+<>=≤≥%*]|-\W*$", text))


def _check_counts(rows: Rows, cells: pd.Series) -> None:
    low, high = QUANTITIES[str(cells.name)].low, QUANTITIES[str(cells.name)].high
    rows.set_aside(cells.index[cells == UNREADABLE])
    bad = np.isfinite(cells) & ((cells != cells.round()) | (cells < low) | (cells > high))
    if bad.any():
        reason = f"{cells[bad].iloc[0]:g} is not a whole number from {low} to {high}. Correct it."
        rows.set_aside(cells.index[bad], str(cells.name), reason)
