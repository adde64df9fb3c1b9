"""Numbers as people write them. A file has one decimal mark, and its own cells must show which."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vivarium_blame.io.places import place, quote
from vivarium_blame.io.sheet import Sheet

EXPONENT = r"([eE][-+]?\d+)?"
PLAIN = rf"^(-?\d+(\.\d+)?{EXPONENT})?$"
BLANK = r"(?i)^(|na|n/a|nan|null)$"
SPACE = r"[ '\x{a0}\x{2009}\x{202f}\x{2019}]"
PERCENT_SIGN = r"%\)?$"
CURRENCY_SIGN = "[$€£¥₹]"
CURRENCY = rf"(?:[A-Z]{{0,3}}\$|{CURRENCY_SIGN}){SPACE}?"
AMBIGUOUS = "may have a decimal mark or a thousands separator. Remove the separator, or add a decimal."
UNREADABLE = np.inf


def _pattern(decimal: str, thousands: str) -> str:
    in_threes = rf"[1-9]\d{{0,2}}((\{thousands}\d{{3}})+|({SPACE}\d{{3}})+)"
    in_lakhs = rf"[1-9]\d?(\{thousands}\d\d)+\{thousands}\d{{3}}"
    return rf"^[-+]?((\d+|{in_threes}|{in_lakhs})(\{decimal}\d*)?|\{decimal}\d+){EXPONENT}$"


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
MARK_NAMES = {".": "point", ",": "comma"}


class Numbers(NamedTuple):
    """Columns of floats, NaN where blank. Cells that could not be read hold ``UNREADABLE``."""

    columns: dict[str, np.ndarray]
    problems: list[str]


class _Cells(NamedTuple):
    """A column without its currency and percent signs, and which cells each decimal mark can read."""

    bare: pa.Array
    blank: np.ndarray
    percent: np.ndarray
    valid: dict[str, np.ndarray]


def parse_numbers(sheet: Sheet, columns: Mapping[str, pa.Array]) -> Numbers:
    """Columns of a sheet as numbers, in which ``12%`` is 0.12 and a currency sign is passed over."""
    if sheet.point_is_decimal and all(matches(column, PLAIN).all() for column in columns.values()):
        plain = {name: _floats(cells, np.asarray(pc.not_equal(cells, ""))) for name, cells in columns.items()}
        if not any(np.isinf(values).any() for values in plain.values()):
            return Numbers(plain, [])
    cells = {name: _classify(column) for name, column in columns.items()}
    mark = _decimal_mark(cells) or sheet.decimal_mark
    numbers = Numbers({}, [])
    for name, column in cells.items():
        values, faults = _convert(column, mark, sheet.point_is_decimal)
        for bad, reason in faults:
            if bad.any():
                example = quote(columns[name][int(bad.argmax())].as_py())
                numbers.problems.append(f"{place(sheet.path, sheet.rows[bad], name)}: {example} {reason}")
                values[bad] = UNREADABLE
        numbers.columns[name] = values
    return numbers


def without_percent(cells: pa.Array) -> pa.Array:
    """The cells of a column whose unit is percent, in which 12% is 12."""
    return pc.replace_substring_regex(cells, rf"{SPACE}*%(\)?)$", r"\1")


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """A mask of the cells in which a regular expression is found."""
    return np.asarray(pc.match_substring_regex(cells, pattern))


def _floats(cells: pa.Array, usable: np.ndarray) -> np.ndarray:
    return np.array(pc.cast(pc.if_else(pa.array(usable), cells, "nan"), pa.float64()))


def _classify(cells: pa.Array) -> _Cells:
    bare = pc.replace_substring_regex(cells, r"^[\x{2212}\x{2013}]", "-")
    # Accountants, and Excel's formats for money, put a negative number in brackets.
    bare = pc.replace_substring_regex(bare, rf"^((?:{CURRENCY})?)\((.+)\)$", r"-\1\2")
    bare = pc.replace_substring_regex(bare, rf"^([-+]?){CURRENCY}|{SPACE}?[%€£$]$", r"\1")
    valid = {mark: matches(bare, pattern) for mark, pattern in PATTERNS.items()}
    return _Cells(bare, matches(cells, BLANK), matches(cells, PERCENT_SIGN), valid)


def _decimal_mark(columns: Mapping[str, _Cells]) -> str | None:
    """The mark that most of the telling cells use: 0.5 tells, and 1.234 does not."""
    points = sum(int((cells.valid["."] & ~cells.valid[","]).sum()) for cells in columns.values())
    commas = sum(int((cells.valid[","] & ~cells.valid["."]).sum()) for cells in columns.values())
    if not points and not commas:
        return None
    return "." if points >= commas else ","


def _convert(
    cells: _Cells, mark: str | None, point_is_decimal: bool
) -> tuple[np.ndarray, list[tuple[np.ndarray, str]]]:
    decimal = mark or "."
    valid = cells.valid[decimal]
    either = cells.valid["."] | cells.valid[","]
    digits = pc.replace_substring_regex(cells.bare, rf"^\+|[^-+\deE{decimal}]", "")
    digits = pc.replace_substring(digits, decimal, ".")
    values = _floats(digits, valid)
    for i in np.flatnonzero(cells.percent & valid):
        # Moving the exponent gives the very number that the decimal would; dividing may not.
        mantissa, _, exponent = digits[i].as_py().lower().partition("e")
        values[i] = float(f"{mantissa}e{int(exponent[:9] or 0) - 2}")
    doubtful = matches(cells.bare, "," if point_is_decimal else "[.,]") & valid & (mark is None)
    return values, [
        (~either & ~cells.blank, "is not a number. Write one plain number, such as 0.25."),
        (
            either & ~valid,
            f"does not use the decimal {MARK_NAMES[decimal]}, as other cells do. Use one mark.",
        ),
        (doubtful, AMBIGUOUS),
        (np.isinf(values), "is too large. Check its exponent."),
    ]
