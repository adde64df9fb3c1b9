"""Laying rows out by year, sex and single year of age, with no gap and no overlap."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivarium_blame import limits
from vivarium_blame.inputs.columns import STARTING_COLUMNS, TREND_COLUMNS, Layout
from vivarium_blame.inputs.rows import EVERY_SEX, Rows
from vivarium_blame.inputs.tables import SEXES, RateTable
from vivarium_blame.io.places import quote, runs

NO_ROW = -1


@dataclass
class Extent:
    """The ages and sexes of the population table, which the other tables must cover."""

    first_age: int
    last_age: int
    sexes: tuple[int, ...]
    values_taken: int = 0

    @property
    def cells(self) -> np.ndarray:
        """The cells in which there can be people, as a mask by [sex, age]."""
        inside = np.zeros((len(SEXES), self.last_age + 1), bool)
        inside[list(self.sexes), self.first_age :] = True
        return inside

    def take(self, layers: int) -> None:
        """Count arrays before they are made: a few rows of wide age groups can stand for many values."""
        self.values_taken += layers * len(SEXES) * (self.last_age + 1)
        hint = "Use fewer years, draws or exposure states."
        limits.check_limit(self.values_taken, limits.ARTIFACT_VALUES, "or more values in the tables", hint)


@dataclass(frozen=True)
class RowMap:
    """The rows about one subject, such as a disease, and which of them holds in each cell.

    Attributes
    ----------
    rows, own
        The whole table, and the subject's rows of it.
    subject
        What messages call it.
    positions
        By [year, sex, age], the position in ``own`` of the row that holds, or ``NO_ROW``.
    """

    rows: Rows
    own: pd.DataFrame
    subject: str
    years: tuple[int, ...]
    positions: np.ndarray
    extent: Extent

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values by [row, ...] as values by [year, sex, age, ...], which are 0 where there is no row."""
        self.extent.take(len(self.positions) * int(np.prod(values.shape[1:])))
        # NO_ROW picks the last entry. Adding 0.0 turns -0.0 into 0.0, for the digest's sake.
        return np.concatenate([values, np.zeros((1, *values.shape[1:]))])[self.positions] + 0.0

    def rows_at(self, where: np.ndarray) -> pd.Index:
        """The numbers of the rows that hold in a mask by [year, sex, age] or [sex, age]."""
        positions = self.positions[np.broadcast_to(where, self.positions.shape)]
        return self.own.index[np.unique(positions[positions != NO_ROW])]

    def rate_table(self, column: str) -> RateTable:
        """One column by [year, sex, age]. Blanks are reported, but for a starting value's other years."""
        values = self.spread(self.own[column].to_numpy())
        years = self.years
        if years and column in STARTING_COLUMNS:
            given = np.flatnonzero((~np.isnan(values) & (self.positions != NO_ROW)).any(axis=(1, 2)))
            if len(given):
                values[np.setdiff1d(range(len(years)), given)] = 0
                self._report_blanks(values, column)
                return RateTable(values[given], tuple(years[layer] for layer in given))
        self._report_blanks(values, column)
        return RateTable(values, years)

    def rate_tables(self, layout: Layout, **elsewhere: RateTable) -> dict[str, RateTable]:
        """Every column that is given, here or ``elsewhere``, each rate with its trend."""
        given = [name for name in layout.optional_values if name in self.own and self.own[name].notna().any()]
        columns = [name for name in (*layout.values, *given) if name not in TREND_COLUMNS.values()]
        rate_tables = {name: elsewhere.get(name) or self.rate_table(name) for name in columns}
        for rate, trend in TREND_COLUMNS.items():
            if trend not in given:
                continue
            if rate in rate_tables:
                rate_tables[rate] = replace(rate_tables[rate], apc=self.trend(trend))
            elif self.own[trend].abs().max() > 0:
                reason = f"{self.subject} has a trend but no '{rate}'. Give the rate, or clear the trend."
                self.rows.report(self.own.index, trend, reason)
        return rate_tables

    def trend(self, column: str) -> np.ndarray:
        """An annual percent change by [sex, age], which only the last year may give."""
        values = self.spread(self.own[column].to_numpy())
        last = values[-1].copy()
        differs = ~np.isnan(values) & ~np.isnan(last) & (values != last)
        if differs.any():
            reason = (
                f"the trend of {self.subject} differs from that in {self.years[-1]}. A trend runs on from "
                "the last year only: leave it blank in earlier years."
            )
            self.rows.report(self.rows_at(differs), column, reason)
        values[:-1] = 0
        self._report_blanks(values, column)
        return last

    def _report_blanks(self, values: np.ndarray, column: str) -> None:
        if (blank := np.isnan(values)).any():
            filler = "1 is no effect" if column == "relative_risk" else "write 0 if it is zero"
            reason = f"a value is missing for {self.subject}. Fill it in; {filler}."
            self.rows.report(self.rows_at(blank), column, reason)
            values[blank] = 0


def sexes_of(own: pd.DataFrame) -> tuple[int, ...]:
    """The sexes that some rows cover, as positions in ``SEXES``."""
    codes = np.unique(own["sex"].to_numpy()).tolist()
    return tuple(range(len(SEXES))) if EVERY_SEX in codes else tuple(codes)


def lay_out(
    rows: Rows, own: pd.DataFrame, subject: str, extent: Extent, sexes: Collection[int] | None = None
) -> RowMap:
    """Place one subject's rows, which must cover ``sexes`` (by default, the population's) at every age."""
    years, layer = _layers(rows, own, subject)
    shape = (max(len(years), 1), len(SEXES), extent.last_age + 1)
    start = np.maximum(own["age_start"].to_numpy(), extent.first_age)
    end = np.minimum(own["age_end"].to_numpy(), shape[2]).astype(int)
    sex = own["sex"].to_numpy()
    positions = np.full(shape, NO_ROW)
    covered = np.zeros(shape, int)
    for code in extent.sexes:
        members = np.flatnonzero(((sex == code) | (sex == EVERY_SEX)) & (layer >= 0) & (end > start))
        widths = (end - start)[members]
        # More than this cannot all fit, so the first of them already overlap.
        members, widths = (part[np.cumsum(widths) <= 4 * covered.size] for part in (members, widths))
        row = np.repeat(members, widths)
        age = start[row] + np.arange(len(row)) - np.repeat(np.cumsum(widths) - widths, widths)
        positions[layer[row], code, age] = row
        np.add.at(covered[:, code], (layer[row], age), 1)
        hidden = positions[layer[row], code, age] != row
        if hidden.any():
            first = hidden.argmax()
            _report_overlap(rows, own, subject, row[hidden], positions[layer[row[first]], code, age[first]])
    if rows.complete and covered.max() <= 1:
        for code in extent.sexes:
            if sexes is None or code in sexes:
                gaps = (covered[:, code] == 0) & extent.cells[code]
                _report_gaps(rows, own, subject, years, SEXES[code], gaps)
    return RowMap(rows, own, subject, years, positions, extent)


def _layers(rows: Rows, own: pd.DataFrame, subject: str) -> tuple[tuple[int, ...], np.ndarray]:
    """The years listed, and the layer of each row: -1 for a row whose year is missing."""
    year = own["year"].to_numpy() if "year" in own else np.full(len(own), np.nan)
    blank = np.isnan(year)
    if blank.all():
        return (), np.zeros(len(own), int)
    if blank.any():
        reason = f"the year is blank, but other rows for {subject} have one. Fill it in."
        rows.set_aside(own.index[blank], "year", reason)
    years = np.unique(year[~blank])
    limits.check_limit(len(years), limits.YEARS, f"years for {subject} in {rows.path.name}", "List fewer.")
    return tuple(map(int, years)), np.where(blank, -1, np.searchsorted(years, year))


def _report_overlap(rows: Rows, own: pd.DataFrame, subject: str, hidden: np.ndarray, other: int) -> None:
    pair = own.iloc[[hidden[0], other]]
    columns = (cells for column, cells in rows.spellings.items() if column in pair)
    spellings = (cells.loc[pair.index].unique() for cells in columns)
    if names := next((list(texts) for texts in spellings if len(texts) > 1 and all(texts)), None):
        reason = (
            f"{quote(names[0])} and {quote(names[1])} collapse into one name, and give duplicate rows for "
            f"{subject}. Rename one, or remove it."
        )
    elif "group" in pair and pair["group"].nunique() > 1:
        reason = (
            f"{subject} has a row for this group, and a row with no group, which holds for all. Give each "
            "group its own rows, or keep only those for all."
        )
    elif pair["sex"].nunique() > 1:
        reason = (
            f"{subject} has a row for both sexes and a row for one, at the same age. Keep the rows for "
            "female and male and remove the totals, or keep only those for both."
        )
    elif len(pair[["age_start", "age_end"]].drop_duplicates()) == 1:
        reason = f"duplicate rows for {subject}: the sex, age and year are the same. Keep one."
    else:
        reason = (
            f"the ages overlap for {subject}. Give each age once: 40-44 includes 44, "
            "and as age_start and age_end it is 40 and 45."
        )
    if more := len(set(hidden)) - 1:
        reason += f" {more:,} more rows clash like these."
    rows.report(pair.index, "", reason)


def _report_gaps(
    rows: Rows, own: pd.DataFrame, subject: str, years: tuple[int, ...], sex: str, gaps: np.ndarray
) -> None:
    if not gaps.any():
        return
    when = f" in {runs(np.array(years)[gaps.any(axis=1)])}" if years else ""
    ages = np.flatnonzero(gaps.any(axis=0))
    hint = f"Add the rows, with {_filler(own)}."
    if rows.has_age_end and len(short := own[own["age_end"] == ages[0]]) and ages[0] + 1 not in ages:
        start = short["age_start"].iloc[0]
        hint = (
            f"age_end is exclusive: for ages {start} to {ages[0]}, write age_start {start} and age_end "
            f"{ages[0] + 1}. Or else add the rows, with {_filler(own)}."
        )
    elif np.count_nonzero(np.diff(ages) > 1) > 2:
        hint += " For age groups write 40-44, or an exclusive age_end (45)."
    rows.report(
        (), "", f"there is a gap in ages: {subject} has no {sex} row for age {runs(ages)}{when}. {hint}"
    )


def _filler(own: pd.DataFrame) -> str:
    return "1 where there is no effect" if "relative_risk" in own else "0 for a value that is zero"
