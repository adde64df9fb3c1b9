"""The cells of an xlsx workbook, as the text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl

from vivarium_blame import limits
from vivarium_blame.errors import BlameError

UNCALCULATED = "(a formula that was never calculated)"


def worksheets(data: bytes, path: Path) -> dict[str, Iterator[list[str]]]:
    """The rows of each visible sheet, read as they are asked for."""
    with _reading(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, limits.TABLE_BYTES, f"unpacked bytes in {path}", "Save it as CSV.")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
        )
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: _rows(sheet, formulas[sheet.title], path) for sheet in visible}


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
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    text = repr(value).removesuffix(".0")
    # Among cells typed as text with decimal commas, 1.234 would pass for a thousand and more.
    return f"{text}0" if re.search(r"\.\d{3}$", text) else text
