"""A CSV file or a worksheet as columns of text under a header."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.names import snake_case
from vivarium_blame.inputs.text_file import decode, read_bytes

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 50
CELLS_PER_CHUNK = 100_000
PADDING = " \t\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """Trimmed cells, without the title and the empty rows and columns.

    Attributes
    ----------
    headers
        In snake_case; empty where a column has none.
    rows
        The row numbers that a spreadsheet shows.
    point_is_decimal
        Whether the file's kind settles that 1.234 is not a thousand and more.
    """

    path: Path
    headers: list[str]
    columns: list[pa.Array]
    rows: np.ndarray
    point_is_decimal: bool
    notes: tuple[str, ...] = ()


def read_sheet(path: Path, expected: Collection[str]) -> Sheet:
    """Read the table whose header is the row that holds the most ``expected`` names."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(OLD_EXCEL_MARK):
        raise BlameError(f"{path} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        return _read_workbook(data, path, expected)
    text, notes = decode(data, path)
    del data
    start = text[:1_000_000]
    delimiter = max(DELIMITERS, key=lambda mark: _find_header(_trial_rows(start, mark), expected)[0])
    return _collect(_csv_rows(text, delimiter, path), expected, path, delimiter == ",", notes)


def _read_workbook(data: bytes, path: Path, expected: Collection[str]) -> Sheet:
    # openpyxl is slow to import, and most tables are CSV.
    from vivarium_blame.inputs.workbook import worksheets

    sheets = worksheets(data, path)
    starts = {title: list(islice(rows, HEADER_SEARCH_ROWS)) for title, rows in sheets.items()}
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
    return _collect(chain(starts[title], sheets[title]), expected, path, True, notes)


def _trial_rows(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows.extend(islice(reader, HEADER_SEARCH_ROWS))
    except csv.Error:
        pass  # A wrong delimiter can make a field too long. If it is the right one, the full reading says so.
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
    """One line at a time, with no second copy of the text."""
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
        matches = len({snake_case(cell[:200]) for cell in cells}.intersection(expected))
        scores.append((matches, len(cells)))
        if matches == len(expected) > 1:
            break
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def _collect(
    rows: Iterator[list[str]],
    expected: Collection[str],
    path: Path,
    point_is_decimal: bool,
    notes: tuple[str, ...],
) -> Sheet:
    start = list(islice(rows, HEADER_SEARCH_ROWS))
    (_, width), position = _find_header(start, expected)
    if not width:
        raise _empty(path)
    header, first = start[position], position + 2
    # A row with more values than a title would have is data that the header would hide.
    for number, row in enumerate(start[:position], 1):
        if width > 2 and sum(any(map(str.isdigit, cell)) for cell in row) > max(2, width // 2):
            raise BlameError(
                f"{path}, row {number}: there are numbers above the header. Move or remove them."
            )
    columns = _columns(chain(start[position + 1 :], rows), len(header), path)
    filled = [np.asarray(pc.not_equal(column, "")) for column in columns]
    used_rows = np.logical_or.reduce(filled)
    if not used_rows.any():
        raise BlameError(f"{path} has a header but no rows. Fill it in, or remove the file.")
    names = [snake_case(cell) for cell in header] + [""] * (len(columns) - len(header))
    kept = [i for i, name in enumerate(names) if name or filled[i].any()]
    return Sheet(
        path,
        [names[i] for i in kept],
        [columns[i] if used_rows.all() else columns[i].filter(pa.array(used_rows)) for i in kept],
        np.flatnonzero(used_rows) + first,
        point_is_decimal,
        notes,
    )


def _columns(rows: Iterable[list[str]], width: int, path: Path) -> list[pa.Array]:
    """Transpose a chunk at a time: Arrow holds a cell in a tenth of the memory that Python takes."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    count = 0
    for chunk in _chunks(rows):
        width = max(width, *map(len, chunk))
        limits.check_limit(width, limits.TABLE_COLUMNS, f"columns in {path}", "Remove those not needed.")
        cells = (count + len(chunk)) * width
        limits.check_limit(cells, limits.TABLE_CELLS, f"or more cells in {path}", "Remove those not needed.")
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
    return BlameError(f"{path} is empty. Fill it in, or remove the file.")
