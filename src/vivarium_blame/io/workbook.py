"""The cells of an xlsx workbook, as the text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl.reader.excel import ExcelReader

from vivarium_blame import limits
from vivarium_blame.errors import BlameError

UNCALCULATED = "(a formula that was never calculated)"
# In a number format, _ leaves a space as wide as the next character, and * fills the cell with it.
FORMAT_TOKEN = re.compile(r'[_*].|\[[^]]*]|"[^"]*"|\\.|.')
HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\b(?=[^>]*\shidden=["'](?:1|true))[^>]*\sr=["'](\d+)""")


class Worksheet(NamedTuple):
    """A sheet's rows, read as they are asked for, and the numbers of those that are hidden."""

    rows: Iterator[list[str]]
    hidden: list[int]


def worksheets(data: bytes, path: Path) -> dict[str, Worksheet]:
    """The visible sheets of a workbook, by title."""
    with _reading(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, limits.TABLE_BYTES, f"unpacked bytes in {path}", "Save it as CSV.")
        values, formulas = (
            ExcelReader(io.BytesIO(data), read_only=True, data_only=it) for it in (True, False)
        )
        values.read()
        formulas.read()
        # Reading row by row, openpyxl does not say which are hidden.
        parts = {sheet.name: part.target for sheet, part in values.parser.find_sheets()}
        return {
            sheet.title: Worksheet(
                _rows(sheet, formulas.wb[sheet.title], path),
                list(map(int, HIDDEN_ROW.findall(values.archive.read(parts[sheet.title])))),
            )
            for sheet in values.wb.worksheets
            if sheet.sheet_state == "visible"
        }


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it skips.
            yield
    except BlameError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or cell layer, each in its own way.
        raise BlameError(f"{path} is damaged, or is not an xlsx workbook. Save it again.") from error


def _rows(values: Any, formulas: Any, path: Path) -> Iterator[list[str]]:
    # Some programs record a wrong size, which would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    while True:
        with _reading(path):
            if (pair := next(pairs, None)) is None:
                return
            row = [_text(cell, source) for cell, source in zip(*pair, strict=True)]
        while row and not row[-1]:
            row.pop()
        yield row


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        return UNCALCULATED if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00")
    shown = _percent_sign(cell.number_format or "", value)
    if shown == "%":
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    text = repr(value).removesuffix(".0")
    # Among cells typed as text with decimal commas, 1.234 would pass for a thousand and more.
    return (f"{text}0" if re.search(r"\.\d{3}$", text) else text) + "%" * bool(shown)


def _percent_sign(number_format: str, value: float) -> str:
    """The percent sign that a format shows with a value, if any. Only a bare one multiplies it by 100."""
    if "%" not in number_format:
        return ""
    # There may be a section each for positive numbers, negative ones and zero.
    sections: list[list[str]] = [[]]
    for token in FORMAT_TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        elif token.strip('"\\ ') == "%":
            sections[-1].append(token)
    return min(sections[value < 0 and len(sections) > 1], key=len, default="")
