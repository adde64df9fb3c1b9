"""Numbers and names as a reader sees them: deaths averted, not a negative change in deaths."""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from vivarium_blame.blame.estimate import INTERVENTION, UNMATCHED
from vivarium_blame.epidemiology.measures import MEASURES, Measure

MINUS = "\N{MINUS SIGN}"
NEARLY_ZERO = "\N{ALMOST EQUAL TO}0"
UNKNOWN = "\N{EN DASH}"
TOO_FEW = "too few simulants"
SYNTHETIC = "Synthetic data: every number is made up."
UNITS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
SIGNED = ("value", "microsim", "closed_form", "at_low", "at_high")


def as_worded(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with the signs that their measures' titles need, so that deaths averted are positive."""
    sign = (
        rows["measure"].map({name: it.wording.sign for name, it in MEASURES.items()}).astype(float).fillna(1)
    )
    turned = {name: rows[name] * sign + 0.0 for name in SIGNED if name in rows}
    if "lower" in rows:
        turned["lower"] = rows["lower"].where(sign > 0, -rows["upper"]) + 0.0
        turned["upper"] = rows["upper"].where(sign > 0, -rows["lower"]) + 0.0
    return rows.assign(**turned)


def yardstick(names: Collection[str]) -> Measure:
    """The one of these measures by which scenarios and diseases are ranked."""
    return min((it for it in MEASURES.values() if it.name in names), key=lambda it: not it.wording.ranks_as)


def largest_first(values: pd.Series) -> list[str]:
    """The names of some values, by their sizes. Those of one name are taken together."""
    sizes = values.abs().groupby(level=0, sort=False).sum()
    return list(sizes.sort_values(ascending=False, kind="stable").index)


def with_others(table: pd.DataFrame, most: int, summed: Any = slice(None)) -> pd.DataFrame:
    """A table's first rows, and one such as ``12 others`` that is blank but for its ``summed`` columns."""
    if len(rest := table.iloc[most:]) < 2:
        return table
    return pd.concat([table.iloc[:most], rest.loc[:, summed].sum().to_frame(f"{len(rest)} others").T])


def disease_name(disease: str, labels: Mapping[str, str]) -> str:
    special = {INTERVENTION: "intervention's cost", UNMATCHED: "people in one scenario only"}
    return special.get(disease, labels.get(disease, disease).replace("_", " "))


def quoted(name: str) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{name}\N{RIGHT DOUBLE QUOTATION MARK}"


def percent(share: float) -> str:
    """The size of a share, without its sign."""
    return f"{abs(share):.{0 if abs(share) >= 0.03 else 1}%}"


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

    size: float = 1
    unit: str = ""
    decimals: int = 0

    @classmethod
    def of(cls, values: Iterable[float]) -> "Scale":
        """Millions or billions are used only for large numbers, and if none is then below a tenth."""
        sizes = [abs(value) for value in values if value and not math.isnan(value)] or [100]
        for size, unit in UNITS:
            if max(sizes) >= 10 * size and min(sizes) >= size / 10:
                return cls(size, unit, 1)
        return cls(decimals=min(max(2 - math.floor(math.log10(max(sizes))), 0), 6))

    def heading(self, title: str, currency: str = "") -> str:
        """A title with its units, as in ``Net cost (NZ$ millions)``."""
        units = f"{currency} {self.unit and f'{self.unit}s'}".strip()
        return f"{title} ({units})" if units else title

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


def effect(measure: Measure, row: Any, currency: str = "") -> str:
    """A row of ``as_worded`` in words, as in ``averts 120 deaths (90 to 160)``."""
    value, lower, upper, wording = row["value"], row["lower"], row["upper"], measure.wording.positive
    if value < 0:
        value, lower, upper, wording = -value, -upper + 0.0, -lower + 0.0, measure.wording.negative
    return wording.format(amount(value, currency * measure.is_money)) + bracketed(lower, upper)


def bracketed(lower: float, upper: float) -> str:
    """An interval to put after a number in a sentence, if there is one."""
    interval = between(amount(lower), amount(upper))
    return interval and f" ({interval})"


def between(lower: str, upper: str) -> str:
    """An interval, unless there is none or it is too narrow to show."""
    return "" if lower == upper else f"{lower} to {upper}"


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def joined(phrases: Iterable[str]) -> str:
    """Phrases that begin with verbs, as one. Neighbours that have the same verb share it."""
    split = [phrase.split(" ", 1) for phrase in phrases]
    *rest, last = (
        f"{verb} {listed(it[1] for it in same)}" for verb, same in groupby(split, lambda it: it[0])
    )
    return f"{', '.join(rest)}, and {last}" if 0 < len(rest) < len(split) - 1 else listed([*rest, last])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def summed_over(horizon: int, discounted: bool) -> str:
    return f"{counted(horizon, 'year')}, {'' if discounted else 'un'}discounted"
