"""Headers that are a column's name and a unit, such as ``Incidence (per 100,000)`` or ``Prevalence (%)``."""

from collections.abc import Collection, Mapping

from vivarium_blame.errors import suggest
from vivarium_blame.inputs.quantities import Quantity, Unit
from vivarium_blame.io.sheet import Sheet


def without_units(sheet: Sheet, quantities: Mapping[str, Quantity]) -> tuple[Sheet, dict[str, Unit]]:
    """The sheet with bare names as its headers, and the units that they had, by column."""
    names, units = {}, {}
    for header in sheet.headers:
        column = None if header in quantities else _column_that_begins(header, quantities)
        if column and (unit := quantities[column].unit_of(column, header, sheet.spellings.get(header, ""))):
            names[header], units[column] = column, unit
    return sheet.renamed(names), units


def unknown_column(header: str, choices: Collection[str], quantities: Mapping[str, Quantity]) -> str:
    """What to say of a header that is none of the ``choices``. It never advises just to drop a unit."""
    if (column := _column_that_begins(header, quantities)) not in choices:
        return f"this table has no such column. Rename or remove it. {suggest(header, choices)}"
    quantity = quantities[column]
    other_way = f", or give a unit as in '{column} ({quantity.example})'" if quantity.example else ""
    return (
        f"the words after '{column}' are not a unit that it can have. Convert each value to {quantity.form} "
        f"and write '{column}'{other_way}."
    )


def _column_that_begins(header: str, columns: Collection[str]) -> str:
    """The longest of ``columns`` with which ``header`` begins, or else nothing."""
    return max((column for column in columns if header.startswith(f"{column}_")), key=len, default="")
