"""The kinds of quantity that a column can hold, each with its range and the units and signs that it takes."""

import re
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from vivarium_blame.io.ages import OLDEST_AGE
from vivarium_blame.io.names import snake_case

# Headers arrive in snake_case, with % as a last word pct.
PERCENT = "(pct|percent|percentage|per_cent)"
YEARLY = "(per_(person_|case_)?year|per_annum|yearly|annual)"
# DisMod II writes "rates * 1000".
PER_NUMBER = r"(rates?_(per_|x_?)?|per_)(?P<per>1(_?0){2,6}|100k|thousand|million)"
PEOPLE = "(people|persons|population)"
THOUSANDS, MILLIONS = "(thousands?|k|(x_?)?(1_?)?000s?)", "(millions?|mn)"
CURRENCY = r"(us|usd|eur|euros|gbp|pounds|nz|nzd|au|aud|cad|dollars|(19|20)\d\d(_prices)?|per_year)"
NUMBER_WORDS = {"100k": 1e5, "thousand": 1e3, "million": 1e6}
# Words in brackets that make a column another statistic, or a multiple, and so are no unit of exposure.
NOT_A_UNIT = re.compile(
    r"^x?_?\d|(^|_)(log\d*|ln|geometric|median|mean|sd|se|sem|error|ci|cv|variance|iqr|lower|upper"
    r"|thousands?|millions?)(_|$)"
)
BRACKETED = re.compile(r"(?s)(.+?)\s*[(\[]([^()\[\]]+)[)\]]")

PER_PERSON_YEAR = "Give rates per person-year, or put their unit in the header, as in '(per 100,000)'."
NOT_A_LOG = "Give the ratio itself, not its logarithm or a change; 1 is no effect."


class Unit(NamedTuple):
    """The unit of a column, whose values are to be multiplied by ``times`` and divided by ``per``.

    Attributes
    ----------
    is_percent
        Whether the values are percentages already, so that 12 and 12% are the same.
    name
        An exposure's own unit, which is only compared with others.
    """

    per: float = 1
    times: float = 1
    is_percent: bool = False
    name: str = ""


PLAIN, IN_HUNDREDTHS = Unit(), Unit(per=100, is_percent=True)


@dataclass(frozen=True)
class Quantity:
    """A kind of quantity.

    Attributes
    ----------
    form
        What a value is when its header has no unit, in words.
    low, high, if_low, if_high
        The limits beyond which a value is impossible or surely in other units, and the advice for each.
    units, example
        The patterns of the units that a header may end in, and one to show to the user.
    plain
        The unit of a header that has none.
    takes_percent, takes_currency
        Whether a cell may be ``12%``, for 0.12, and whether it may be ``$12``.
    has_own_units
        Whether a header may name any unit in brackets, which is then not converted.
    is_ratio
        Whether 1 is no effect, so that ``+20%`` and ``+0.2`` are surely meant as 1.2.
    """

    form: str
    low: float = 0
    high: float = inf
    if_low: str = "Correct it."
    if_high: str = "Check its units."
    units: tuple[tuple[str, Unit], ...] = ()
    example: str = ""
    plain: Unit = PLAIN
    takes_percent: bool = False
    takes_currency: bool = False
    has_own_units: bool = False
    is_ratio: bool = False

    def up_to(self, high: float) -> "Quantity":
        return replace(self, high=high)

    def unit_of(self, column: str, header: str, spelling: str) -> Unit | None:
        """The unit that follows ``column`` in a header, if it is one that this quantity can have."""
        if self.has_own_units:
            return _own_unit(column, spelling)
        for pattern, unit in self.units:
            if found := re.fullmatch(f"{column}_(in_)?{pattern}", header):
                if number := found.groupdict().get("per"):
                    per = NUMBER_WORDS.get(number) or float(number.replace("_", ""))
                    return Unit(per, is_percent=per == 100)
                return unit
        return None


def same_unit(one: str, other: str) -> bool:
    """Whether two names of units can mean the same, as ``g`` and ``g_day`` can."""
    words, others = one.split("_"), other.split("_")
    return "".join(words) == "".join(others) or all(a == b for a, b in zip(words, others, strict=False))


def _own_unit(column: str, spelling: str) -> Unit | None:
    found = BRACKETED.fullmatch(spelling) or re.fullmatch("(.+)(%)", spelling)
    if not found or snake_case(found[1]) != column:
        return None
    words = snake_case(found[2].lower().replace("%", " pct "))
    if NOT_A_UNIT.search(words):
        return None
    words = re.sub(PERCENT, "pct", words).replace("μ", "u")
    name = "_".join(word.removesuffix("s") for word in words.split("_") if word not in ("in", "of", "per"))
    return Unit(is_percent=name.startswith("pct"), name=name)


def _rate(among: str) -> Quantity:
    """A yearly rate. A header with a bare percentage is refused, since it may be of any period."""
    units = (
        (f"(rates?|(rates?_)?{YEARLY})", PLAIN),
        (f"{PER_NUMBER}((_{among})?(_{YEARLY})?|_person_years|_pys?)", PLAIN),
        (f"({YEARLY}_{PERCENT}|{PERCENT}_{YEARLY})", IN_HUNDREDTHS),
    )
    return Quantity(
        "a rate per person-year",
        if_high=PER_PERSON_YEAR,
        units=units,
        example="per 1,000",
        takes_percent=True,
    )


def _multiples(words: str) -> tuple[tuple[str, Unit], ...]:
    """Units of one, a thousand and a million, among ``words`` that change no value."""
    return (
        (f"{words}(_{words})*", PLAIN),
        (f"({words}_)*{THOUSANDS}(_(of_)?{words})*", Unit(times=1e3)),
        (f"({words}_)*{MILLIONS}(_(of_)?{words})*", Unit(times=1e6)),
    )


RATE = _rate(PEOPLE)
# Case fatality per 100,000 people would be a death rate.
RATE_AMONG_CASES = _rate("cases")
PROPORTION = Quantity(
    "a proportion",
    high=1,
    if_high="Give a proportion, not a percentage, or end the header with '(%)'.",
    units=(
        ("(proportion|fraction|share|rates?)", PLAIN),
        (PERCENT, IN_HUNDREDTHS),
        (f"{PER_NUMBER}(_{PEOPLE})?", PLAIN),
    ),
    example="%",
    takes_percent=True,
)
PROBABILITY = replace(PROPORTION, form="a yearly probability", units=PROPORTION.units + RATE.units)
TREND = Quantity(
    "a change in percent a year",
    -50,
    50,
    if_low="Give the change in percent a year.",
    if_high="Give the change in percent a year.",
    units=((f"({PERCENT}|({PERCENT}_)?{YEARLY})", Unit(is_percent=True)),),
    plain=Unit(is_percent=True),
)
HEADCOUNT = Quantity(
    "a number of people", units=_multiples("(n|number|count|people|persons|per_year)"), example="thousands"
)
COST = Quantity("an amount of money", units=_multiples(CURRENCY), example="thousands", takes_currency=True)
INCOME = replace(COST, low=-inf)
RATIO = Quantity("a ratio", 1e-6, 1000, NOT_A_LOG, units=(("(rr|ratio)", PLAIN),), is_ratio=True)
ELASTICITY = Quantity(
    "an elasticity", high=5, if_low="Leave out the sign: 0.4 means that use falls as price rises."
)
LEVEL = Quantity(
    "a level in the exposure's own units",
    -1e12,
    1e12,
    example="g/day",
    takes_currency=True,
    has_own_units=True,
)
SPREAD = replace(LEVEL, low=0, if_low="Give the standard deviation, or 0 if everyone has the mean.")
YEARS = Quantity("whole years", high=OLDEST_AGE, units=(("(years?|yrs?|y)", PLAIN),))
AGE = replace(YEARS, units=(*YEARS.units, ("(group|band)(_years)?", PLAIN)))
CALENDAR_YEAR = Quantity("a calendar year", 1800, 2500, if_high="Correct it.")
