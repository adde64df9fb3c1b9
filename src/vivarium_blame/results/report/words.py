"""Numbers and names as a reader sees them: deaths averted, not a negative change in deaths."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import MONEY

MINUS = "\N{MINUS SIGN}"
NEARLY_ZERO = "\N{ALMOST EQUAL TO}0"
UNKNOWN = "\N{EN DASH}"
SYNTHETIC = "Synthetic data: every number is made up."
ENGINE_NAMES = {"lifetable": "life table", "microsim": "microsimulation"}
UNITS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


class Gain(NamedTuple):
    """The wording of one measure. Multiplying blame by ``sign`` makes a benefit positive."""

    title: str
    sign: int
    better: str
    worse: str


GAINS = {
    "deaths": Gain("Deaths averted", -1, "averts {} deaths", "adds {} deaths"),
    "person_years": Gain("Years of life gained", 1, "gains {} years of life", "loses {} years of life"),
    "halys": Gain("HALYs gained", 1, "gains {} HALYs", "loses {} HALYs"),
    "expenditure": Gain("Expenditure saved", -1, "saves {} in expenditure", "adds {} to expenditure"),
    "income": Gain("Income gained", 1, "gains {} in income", "loses {} in income"),
}
HEADLINES = ("deaths", "halys", "expenditure")


def as_gains(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the measures in ``GAINS``, turned so that a benefit is positive."""
    rows = rows[rows["measure"].isin(GAINS)]
    sign = rows["measure"].map({measure: gain.sign for measure, gain in GAINS.items()}).astype(float)
    turned = {name: rows[name] * sign + 0.0 for name in ("value", "microsim", "closed_form") if name in rows}
    if "lower" in rows:
        turned["lower"] = rows["lower"].where(sign > 0, -rows["upper"]) + 0.0
        turned["upper"] = rows["upper"].where(sign > 0, -rows["lower"]) + 0.0
    return rows.assign(**turned)


def ranked(rows: pd.DataFrame) -> list[str]:
    """Diseases by the size of their HALYs in the first engine's results."""
    halys = rows[(rows["measure"] == "halys") & (rows["disease"] != TOTAL)].drop_duplicates("disease")
    return list(halys.sort_values("value", key=lambda values: -values.abs(), kind="stable")["disease"])


def disease_name(disease: str, labels: Mapping[str, str]) -> str:
    special = {"intervention": "intervention's cost", "unmatched": "people in one scenario only"}
    return special.get(disease, labels.get(disease, disease).replace("_", " "))


def currency_of(measure: str, currency: str) -> str:
    return currency if measure in MONEY else ""


def titled(title: str, *units: str) -> str:
    """A heading with its units, as in ``Income gained (NZ$ millions)``."""
    return f"{title} ({' '.join(filter(None, units))})" if any(units) else title


def priced(number: str, currency: str) -> str:
    """A number after its currency, as in ``NZ$120`` or ``NZD 120``."""
    sign = MINUS if number.startswith(MINUS) else ""
    return f"{sign}{currency}{' ' * currency[-1:].isalnum()}{number.removeprefix(MINUS)}"


def amount(value: float, currency: str = "") -> str:
    """Three significant figures, for a sentence."""
    if math.isnan(value):
        return UNKNOWN
    rounded = float(f"{value:.3g}")
    size, unit = next((unit for unit in UNITS if abs(rounded) >= unit[0]), (1, ""))
    digits = f"{rounded / size:,.0f}" if abs(rounded / size) >= 100 else f"{rounded / size:.3g}"
    return priced(f"{digits.replace('-', MINUS)} {unit}".strip(), currency)


class Scale(NamedTuple):
    """One unit and precision for a column, so that its numbers can be added by eye."""

    size: float
    unit: str
    decimals: int

    @classmethod
    def of(cls, values: Iterable[float]) -> "Scale":
        largest = max((abs(value) for value in values if not math.isnan(value)), default=0) or 100
        size, unit = (1e9, "billion") if largest >= 1e11 else (1e6, "million") if largest >= 1e6 else (1, "")
        decimals = 2 - math.floor(math.log10(largest / size))
        return cls(size, unit, min(max(decimals, 1 if unit else 0), 6))

    def heading(self, title: str, currency: str = "") -> str:
        return titled(title, currency, self.unit and f"{self.unit}s")

    def number(self, value: float) -> str:
        """An exact zero is a finding, so nothing else is shown as 0."""
        if math.isnan(value):
            return UNKNOWN
        if round(value / self.size, self.decimals) == 0:
            return NEARLY_ZERO if value else "0"
        return f"{value / self.size:,.{self.decimals}f}".replace("-", MINUS)

    def error(self, error: float) -> str:
        return "error unknown" if math.isnan(error) else f"\N{PLUS-MINUS SIGN} {self.number(error)}"

    def interval(self, lower: float, upper: float) -> str:
        return between(self.number(lower), self.number(upper))


def effect(measure: str, value: float, lower: float, upper: float, currency: str = "") -> str:
    """A gain in words, as in ``averts 120 deaths (90 to 160)``."""
    gain = GAINS[measure]
    if value < 0:
        value, lower, upper, wording = -value, -upper + 0.0, -lower + 0.0, gain.worse
    else:
        wording = gain.better
    interval = between(amount(lower), amount(upper))
    return wording.format(amount(value, currency_of(measure, currency))) + (
        f" ({interval})" if interval else ""
    )


def between(lower: str, upper: str) -> str:
    """An interval, unless there is none or it is too narrow to show."""
    return "" if lower == upper else f"{lower} to {upper}"


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def summed_over(horizon: int, discounted: bool) -> str:
    return f"{counted(horizon, 'year')}, {'' if discounted else 'un'}discounted"
