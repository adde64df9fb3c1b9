"""A CSV file or a worksheet as columns of text under a header."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.places import place
from vivarium_blame.io.text_file import decode, read_bytes

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 50
CELLS_PER_CHUNK = 100_000
PADDING = " \t\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
# A column of percentages holds 2 for 2%, and any other holds 0.02.
IN_PERCENT = re.compile(r"(^|_)(apc|pct|percent)(_|$)")
# East Asian keyboards type digits, letters and signs in forms of their own.
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A table's cells as trimmed text, without the title and the empty rows and columns.

    Attributes
    ----------
    headers
        In snake_case; empty where a column has none.
    rows
        The row numbers that a spreadsheet shows.
    point_is_decimal
        Whether the file's kind settles that 1.234 is not a thousand and more.
    spellings
        Each header as it was written.
    decimal_mark
        The mark to take if no cell shows which it is, where something else has settled that.
    """

    path: Path
    headers: list[str]
    columns: list[pa.Array]
    rows: np.ndarray
    point_is_decimal: bool
    notes: tuple[str, ...] = ()
    spellings: dict[str, str] = field(default_factory=dict)
    decimal_mark: str | None = None

    def renamed(self, names: Mapping[str, str]) -> "Sheet":
        """The sheet with new names for some of its headers, which keep their spellings."""
        spellings = {names.get(header, header): text for header, text in self.spellings.items()}
        return replace(self, headers=[names.get(it, it) for it in self.headers], spellings=spellings)

    def where(self, kept: np.ndarray) -> "Sheet":
        """The sheet with only the rows of a mask."""
        return replace(self, columns=[it.filter(pa.array(kept)) for it in self.columns], rows=self.rows[kept])


def read_sheet(path: Path, expected: Collection[str]) -> Sheet:
    """Read the table whose header is the row that holds the most ``expected`` names."""
    return parse_sheet(read_bytes(path, limits.TABLE_BYTES), path, expected)


def parse_sheet(data: bytes, path: Path, expected: Collection[str]) -> Sheet:
    """The table in the bytes of a file that messages call ``path``. ``expected`` names find its header."""
    if data.startswith(OLD_EXCEL_MARK):
        raise BlameError(f"{path} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        return _read_workbook(data, path, expected)
    text, notes = decode(data, path)
    del data
    opening = text[:1_000_000]
    delimiter = max(DELIMITERS, key=lambda mark: _find_header(_trial_rows(opening, mark), expected)[0])
    (matches, _), _ = _find_header(_trial_rows(opening, delimiter), expected)
    if matches < 2 and (tabbed := _spaces_as_tabs(text, expected, path)):
        text, delimiter = tabbed, "\t"
    rows = _csv_rows(text, delimiter, path)
    start = list(islice(rows, HEADER_SEARCH_ROWS))
    position = _header_position(start, expected, path)
    width = len(start[position])
    columns = _regular_columns(text, delimiter, position + 1, width, path)
    columns = columns or _columns(chain(start[position + 1 :], rows), width, path)
    return _tidy(path, start[position], columns, position + 2, delimiter == ",", notes)


def _read_workbook(data: bytes, path: Path, expected: Collection[str]) -> Sheet:
    # openpyxl is slow to import, and most tables are CSV.
    from vivarium_blame.io.workbook import worksheets

    sheets = worksheets(data, path)
    starts = {title: list(islice(sheet.rows, HEADER_SEARCH_ROWS)) for title, sheet in sheets.items()}
    matches = {title: _find_header(start, expected)[0][0] for title, start in starts.items() if any(start)}
    best = [title for title, count in matches.items() if count == max(matches.values())]
    chosen = [title for title in best if snake_case(title) == snake_case(path.stem)] or best
    if not chosen:
        raise _empty(path)
    if len(chosen) > 1:
        raise BlameError(
            f"{path}: the sheets {', '.join(map(repr, chosen))} could each be the table. "
            f"Keep one, or name the right one '{path.stem}'."
        )
    title = chosen[0]
    notes = (f"Of the sheets in {path.name}, only '{title}' was read.",) if len(matches) > 1 else ()
    start = starts[title]
    position = _header_position(start, expected, path)
    columns = _columns(chain(start[position + 1 :], sheets[title].rows), len(start[position]), path)
    sheet = _tidy(path, start[position], columns, position + 2, True, notes)
    if len(hidden := np.intersect1d(sheets[title].hidden, sheet.rows)):
        note = f"{place(path, hidden)}: hidden or filtered rows were read too. Delete any that are not meant."
        return replace(sheet, notes=(*notes, note))
    return sheet


def _spaces_as_tabs(text: str, expected: Collection[str], path: Path) -> str | None:
    """The text of a table whose columns are set apart by spaces, if it is one."""
    start = [line.split() for line in islice(_lines(text, path), HEADER_SEARCH_ROWS)]
    (matches, width), position = _find_header(start, expected)
    if matches < 2 or any(mark in cell for cell in start[position] for mark in DELIMITERS):
        return None
    rows = [line.split() for line in islice(_lines(text, path), position, None)]
    for number, row in enumerate(rows, position + 1):
        if row and len(row) != width:
            raise BlameError(
                f"{path}, row {number}: there are {len(row)} values under {width} headers. Where spaces "
                "set the columns apart, no cell may be blank or hold a space. Correct it, or save it as CSV."
            )
    return "\n" * position + "\n".join(map("\t".join, rows))


def _trial_rows(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    # A wrong delimiter can make a field too long. If it is the right one, the full reading says so.
    with suppress(csv.Error):
        rows.extend(islice(reader, HEADER_SEARCH_ROWS))
    return rows


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text, path), delimiter=delimiter, skipinitialspace=True)
    number = line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise csv.Error
            number, line = number + 1, reader.line_num
            yield row
    except csv.Error as error:
        raise BlameError(
            f"{path}, row {number + 1}: a quotation mark is not closed, or a cell is far too long. "
            "Close or remove the mark."
        ) from error


def _lines(text: str, path: Path) -> Iterator[str]:
    """The lines of a text, one at a time, with no second copy of the text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        if end - start > 1_000_000:
            raise BlameError(f"{path} has a line of over a million characters. Check that it is a table.")
        yield text[start:end]
        start = end


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    return any(cell.partition("\n")[2].count(delimiter) >= max(len(row) - 1, 2) for cell in row)


def _find_header(rows: Sequence[Sequence[str]], expected: Collection[str]) -> tuple[tuple[int, int], int]:
    """How well the best row serves as a header, and its position. The first of equals wins."""
    scores = []
    for row in rows:
        cells = [cell for cell in row[: limits.TABLE_COLUMNS] if cell.strip(PADDING)]
        words = {snake_case(cell[:200]) for cell in cells if not cell[-1].isdigit() or not cell[0].isdigit()}
        matches = len(words.intersection(expected))
        scores.append((matches, len(cells)))
        if matches == len(expected) > 1:
            break
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def _header_position(start: list[list[str]], expected: Collection[str], path: Path) -> int:
    (matches, width), position = _find_header(start, expected)
    if not width:
        raise _empty(path)
    # A row that is mostly numbers is no title: it is data, which skipping would lose.
    for number, row in enumerate(start[:position] if matches else [], 1):
        if sum(any(map(str.isdigit, cell)) for cell in row) > max(2, width // 2):
            raise BlameError(f"{path}, row {number}: there are numbers above the header. Move them below it.")
    return position


def _tidy(
    path: Path,
    header: list[str],
    columns: list[pa.Array],
    first_row: int,
    point_is_decimal: bool,
    notes: tuple[str, ...],
) -> Sheet:
    header, columns = [cell.translate(FULL_WIDTH) for cell in header], list(map(_narrowed, columns))
    filled = [np.asarray(pc.not_equal(column, "")) for column in columns]
    used = np.logical_or.reduce(filled)
    if not used.any():
        raise BlameError(f"{path} has a header but no rows. Fill it in, or remove it if optional.")
    names = [_column_name(cell) for cell in header] + [""] * (len(columns) - len(header))
    kept = [i for i, name in enumerate(names) if name or filled[i].any()]
    cells = [columns[i] if used.all() else columns[i].filter(pa.array(used)) for i in kept]
    rows = np.flatnonzero(used) + first_row
    spellings = {name: cell.strip(PADDING) for name, cell in zip(names, header, strict=False)}
    return Sheet(path, [names[i] for i in kept], cells, rows, point_is_decimal, notes, spellings)


def _narrowed(cells: pa.Array) -> pa.Array:
    """The cells with any full-width characters as ordinary ones."""
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    distinct = cells.dictionary_encode()
    return pa.array([text.translate(FULL_WIDTH) for text in distinct.dictionary.to_pylist()]).take(
        distinct.indices
    )


def _column_name(header: str) -> str:
    """A header in snake_case, with its signs as words: 'Prevalence (%)' must not pass for 'prevalence'."""
    name = snake_case(re.sub(r"/(?=\s*(10|year))", " per ", header).replace("‰", " per 1000"))
    return f"{name}_pct" if "%" in header and not IN_PERCENT.search(name) else name


def _regular_columns(text: str, delimiter: str, skip: int, width: int, path: Path) -> list[pa.Array] | None:
    """The columns as Arrow reads them, which is quick, or None if rows are quoted or differ in length."""
    if '"' in text:
        return None
    _check_size(text.count("\n"), width, path)
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            # In Arrow's own memory, since its reading thread must not need Python to let go of it.
            pa.scalar(text, pa.large_string()).as_buffer(),
            arrow_csv.ReadOptions(column_names=names, skip_rows=skip, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return [pc.utf8_trim(column, PADDING).combine_chunks() for column in table.columns]


def _check_size(rows: int, columns: int, path: Path) -> None:
    hint = "Remove those that are not needed."
    limits.check_limit(columns, limits.TABLE_COLUMNS, f"columns in {path}", hint)
    limits.check_limit(rows * columns, limits.TABLE_CELLS, f"or more cells in {path}", hint)


def _columns(rows: Iterable[list[str]], width: int, path: Path) -> list[pa.Array]:
    """Rows as columns, a chunk at a time: Arrow holds a cell in a tenth of the memory that Python takes."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    count = 0
    for chunk in _chunks(rows):
        width = max(width, *map(len, chunk))
        _check_size(count + len(chunk), width, path)
        chunks += [[pa.repeat("", count)] for _ in range(width - len(chunks))]
        for parts, values in zip_longest(chunks, zip_longest(*chunk, fillvalue="")):
            parts.append(pc.utf8_trim(pa.array(values or [""] * len(chunk), pa.string()), PADDING))
        count += len(chunk)
    return [pa.chunked_array(parts, pa.string()).combine_chunks() for parts in chunks]


def _chunks(rows: Iterable[list[str]]) -> Iterator[list[list[str]]]:
    chunk, cells = [], 0
    for row in rows:
        chunk.append(row)
        cells += len(row) + 1
        if cells > CELLS_PER_CHUNK:
            yield chunk
            chunk, cells = [], 0
    if chunk:
        yield chunk


def _empty(path: Path) -> BlameError:
    return BlameError(f"{path} is empty. Fill it in, or remove it if optional.")
