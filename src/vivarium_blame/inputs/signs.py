"""Percent and currency signs in cells, which must suit their column's quantity and its header's unit."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vivarium_blame.inputs.columns import QUANTITIES
from vivarium_blame.inputs.quantities import PLAIN, Quantity, Unit
from vivarium_blame.io.names import snake_case
from vivarium_blame.io.numbers import CURRENCY_SIGN, PERCENT_SIGN, matches, without_percent
from vivarium_blame.io.places import place, quote
from vivarium_blame.io.schema import plain_number
from vivarium_blame.io.sheet import Sheet


@dataclass
class Signs:
    """What the signs in a sheet came to.

    Attributes
    ----------
    sheet
        Without the percent signs that only repeat their column's unit.
    wrong, problems
        Each column and its row numbers where a sign would be misread, and what to say of them.
    currencies
        The signs of currency on its money, in cells and in headers.
    """

    sheet: Sheet
    wrong: list[tuple[str, np.ndarray]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)


def read_signs(
    sheet: Sheet, quantities: Mapping[str, Quantity], units: Mapping[str, Unit], draws: Collection[str]
) -> Signs:
    """Check the signs in the columns of ``quantities``. A draw is the quantity that its row's measure is."""
    signs = Signs(replace(sheet, columns=list(sheet.columns)))
    for position, (column, cells) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        if column in draws:
            kinds = _by_measure(sheet, cells) if _has_signs(cells) else []
        else:
            kinds = [(quantities[column], cells)] if column in quantities and column != "age" else []
        for quantity, own in kinds:
            unit = units.get(column, quantity.plain)
            if quantity.takes_currency and not quantity.has_own_units:
                signed = own.filter(pc.match_substring_regex(own, CURRENCY_SIGN)).unique().to_pylist()
                written = "".join([sheet.spellings.get(column, ""), *signed])
                signs.currencies.update(re.findall(CURRENCY_SIGN, written))
            if not _has_signs(own):
                continue
            for found, reason in _wrong_signs(own, column, quantity, unit):
                signs.wrong.append((column, sheet.rows[found]))
                signs.problems.append(f"{place(sheet.path, sheet.rows[found], column)}: {reason}")
            if unit.is_percent:
                signs.sheet.columns[position] = without_percent(cells)
    return signs


def _has_signs(cells: pa.Array) -> bool:
    return bool(matches(cells, rf"{PERCENT_SIGN}|^\+|{CURRENCY_SIGN}").any())


def _by_measure(sheet: Sheet, cells: pa.Array) -> list[tuple[Quantity, pa.Array]]:
    """Each quantity that is drawn, with a column of draws that is blank in the rows of the others."""
    if "measure" not in sheet.headers:
        return []
    measures = sheet.columns[sheet.headers.index("measure")]
    return [
        (QUANTITIES[snake_case(text)], pc.if_else(pc.equal(measures, text), cells, ""))
        for text in measures.unique().to_pylist()
        if snake_case(text) in QUANTITIES
    ]


def _wrong_signs(
    cells: pa.Array, column: str, quantity: Quantity, unit: Unit
) -> Iterator[tuple[np.ndarray, str]]:
    """Each mask of cells whose sign would be misread, with the reason and how to mend them."""
    for is_allowed, pattern in (
        (unit.is_percent or (quantity.takes_percent and unit == PLAIN), PERCENT_SIGN),
        (quantity.takes_currency, CURRENCY_SIGN),
        (not quantity.is_ratio, r"^\+0?[.,]\d+$"),
    ):
        if not is_allowed and (found := matches(cells, pattern)).any():
            text = cells[int(found.argmax())].as_py()
            yield found, f"{quote(text)} {_advice(text, column, quantity)}"


def _advice(text: str, column: str, quantity: Quantity) -> str:
    if re.search(CURRENCY_SIGN, text):
        return f"is money, but the column holds {quantity.form}. Check that it is the right column."
    if quantity.has_own_units:
        in_header = f", or write the header as '{column} (%)'" if column in QUANTITIES else ""
        return (
            f"could mean points or a proportion. Write the number with no sign{in_header}. The exposure, its "
            "dose responses ('per' too) and the scenarios must all be in the same units."
        )
    if quantity.takes_percent:
        return "is a percentage, but its header has another unit. Keep one of the two."
    if quantity.is_ratio and (number := plain_number(text)):
        return "is not a ratio. " + _as_ratio(float(number), is_signed=not text[0].isdigit())
    return f"is a percentage, but the column holds {quantity.form}. Write that."


def _as_ratio(change: float, is_signed: bool) -> str:
    if is_signed:
        return f"For a change of {100 * change:+.6g}% write {1 + change:.6g}."
    other = (
        f"{1 - change:.6g} if it is that much lower" if change < 1 else f"{change:.6g} if it is that multiple"
    )
    return f"Write {1 + change:.6g} if the rate is that much higher, or {other}."
