"""Units in the headers of input tables, such as ``Incidence (per 100,000)`` or ``Prevalence (%)``.

Headers arrive in snake_case, with ``%`` as a last word ``pct``.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

RATES = ("mortality_rate", "observed_mortality_rate", "rate", "yld_rate", "incidence")
RATES_AMONG_CASES = ("remission", "case_fatality")
PROPORTIONS = ("prevalence", "disability_weight", "probability", "share")

PERCENT = "(pct|percent|percentage|per_cent)"
YEARLY = "(per_(person_|case_)?year|per_annum|yearly|annual)"
# DisMod II writes "rates * 1000".
PER_NUMBER = r"(rates?_(per_|x_?)?|per_)(?P<per>1(_?0){2,6}|100k|thousand|million)"
PEOPLE = "(_(people|persons|population))?"
NUMBER_WORDS = {"100k": 1e5, "thousand": 1e3, "million": 1e6}
CURRENCY = "(us|usd|eur|euros|gbp|pounds|nz|nzd|au|aud|cad|dollars)"


class Unit(NamedTuple):
    """A header's column, whose values are to be multiplied by ``times`` and divided by ``per``."""

    column: str
    per: float = 1
    times: float = 1


def read_unit(column: str, words: str) -> Unit | None:
    """The meaning of the ``words`` that follow a column's name, if they are a unit that it can have."""
    for pattern, per, times in _patterns(column):
        if found := re.fullmatch(f"(in_)?{pattern}", words):
            if number := found.groupdict().get("per"):
                per = NUMBER_WORDS.get(number) or float(number.replace("_", ""))
            return Unit(column, per, times)
    return None


def find_units(headers: Collection[str], columns: Collection[str]) -> dict[str, Unit]:
    """The headers that are one of ``columns`` and a unit."""
    return {
        header: unit
        for header in headers
        if header not in columns
        and (column := column_before_unit(header, columns))
        and (unit := read_unit(column, header.removeprefix(f"{column}_")))
    }


def column_before_unit(header: str, columns: Collection[str]) -> str | None:
    """The longest of ``columns`` with which ``header`` begins."""
    return max((column for column in columns if header.startswith(f"{column}_")), key=len, default=None)


def example_header(column: str) -> str | None:
    """How to write a unit for ``column``, if it takes one."""
    if column in (*RATES, *RATES_AMONG_CASES):
        return f"{column} (per 1,000)"
    if column in PROPORTIONS:
        return f"{column} (%)"
    return f"{column} (thousands)" if column == "population" else None


def _patterns(column: str) -> list[tuple[str, float, float]]:
    """Each way of writing a unit of ``column``, with its ``per`` and ``times``."""
    if column in (*RATES, *RATES_AMONG_CASES):
        # Case fatality per 100,000 people would be a death rate, and a bare percentage may be of any period.
        among = PEOPLE if column in RATES else "(_cases)?"
        return [
            (f"(rates?|(rates?_)?{YEARLY})", 1, 1),
            (f"{PER_NUMBER}({among}(_{YEARLY})?|_person_years|_pys?)", 1, 1),
            (f"({YEARLY}_{PERCENT}|{PERCENT}_{YEARLY})", 100, 1),
        ]
    if column in PROPORTIONS:
        return [("(proportion|fraction|share|rates?)", 1, 1), (PERCENT, 100, 1), (PER_NUMBER + PEOPLE, 1, 1)]
    if column == "population":
        return [
            ("(n|number|count|people|persons)", 1, 1),
            ("(thousands|000s?)", 1, 1e3),
            ("millions", 1, 1e6),
        ]
    if column.endswith("_apc"):
        return [(f"({PERCENT}|({PERCENT}_)?{YEARLY})", 1, 1)]
    if column.startswith(("cost_", "income_")):
        return [(CURRENCY, 1, 1)]
    return [("years", 1, 1)] if column.startswith("age") else []
