"""Who gains: one scenario's rows of the table of inequality, as a sentence, tables and a figure."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from vivarium_blame.blame.engines import ENGINE_NAMES
from vivarium_blame.blame.estimate import TOTAL
from vivarium_blame.epidemiology.measures import HALYS
from vivarium_blame.model.configuration.settings import BASELINE
from vivarium_blame.results.draws import ALL_POPULATIONS
from vivarium_blame.results.inequality import CHANGES, GAP, LEVEL, PER_1000, RELATIVE, SLOPE
from vivarium_blame.results.intervals import LIFETIME, span
from vivarium_blame.results.report import tables
from vivarium_blame.results.report.selection import Selection, selections
from vivarium_blame.results.report.tables import DAYS, Cell, Column
from vivarium_blame.results.report.words import (
    MINUS,
    UNKNOWN,
    amount,
    between,
    bracketed,
    largest_first,
    quoted,
    with_others,
)
from vivarium_blame.store.summaries import Summaries

if TYPE_CHECKING:
    from vivarium_blame.results.report.canvas import Canvas

HEALTHY = HALYS.expectancy
INDICES = {GAP: "Gap (years)", SLOPE: "Slope index (years)", RELATIVE: "Relative index"}
NUMBERS = ["value", "lower", "upper"]
MOST_BARS = 15


@dataclass(frozen=True)
class WhoGains:
    """One scenario's gains by group.

    ``rows`` are one engine's, undiscounted, of the scenario and of its baseline under that bare name.
    """

    selection: Selection
    rows: pd.DataFrame

    @classmethod
    def of_each_scenario(cls, summaries: Summaries) -> list["WhoGains"]:
        found = []
        for selection in (it for it in selections(summaries) if it.population == ALL_POPULATIONS):
            rows, scenario = selection.rows("inequality", scenario=None), selection.scenario
            own = f"{BASELINE} of {scenario}"
            names = {own if own in set(rows["scenario"]) else BASELINE: BASELINE, scenario: scenario}
            if scenario in set(rows["scenario"]):
                rows = rows.assign(scenario=rows["scenario"].map(names)).dropna(subset="scenario")
                found.append(cls(selection, rows))
        return found

    @property
    def scenario(self) -> str:
        return self.selection.scenario

    @property
    def name(self) -> str:
        return self.selection.summaries.scenario_label(self.scenario)

    @property
    def over(self) -> str:
        """The span of the life expectancies: the lifetime if it is known, or else the whole run."""
        known = self.rows["over"][self.rows["scenario"] == self.scenario]  # The baseline's may be another's.
        return LIFETIME if LIFETIME in set(known) else span(self.selection.horizon)

    @property
    def basis(self) -> str:
        over = "the rest of life" if self.over == LIFETIME else self.over
        return f"over {over}, age-standardised, by the {ENGINE_NAMES[self.selection.engine]}"

    def sentence(self) -> str:
        first, *_, last = (cell.text for cell in self._group_names().cells)
        before, after = (self._of(GAP, HEALTHY, arm)["value"].item() for arm in (BASELINE, self.scenario))
        gap = f"the gap in health-adjusted life expectancy between {first} and {last}"
        changes = self._changes(HEALTHY)
        if not (total := changes["value"].iloc[-1]):
            return f"{quoted(self.name)} leaves {gap} at {amount(before)} years ({self.basis})."
        verb = "reverses" if before * after < 0 else "narrows" if abs(after) < abs(before) else "widens"
        interval = bracketed(*sorted(changes[["lower", "upper"]].iloc[-1] * total / abs(total)))
        largest = self.selection.disease(str((changes["value"].iloc[:-1] * total).idxmax()))
        return (
            f"{quoted(self.name)} {verb} {gap} by {amount(abs(total))} days{interval}, from "
            f"{amount(before)} years ({self.basis}). The largest part comes from {largest}."
        )

    def gains(self) -> list[Column]:
        """Each group's gains for 1,000 people."""
        rows = self.rows[
            (self.rows["index"] == PER_1000) & (self.rows["over"] == span(self.selection.horizon))
        ]
        keys = pd.DataFrame({"group": self._groups()})
        return [self._group_names(), *tables.of_measures(self.selection, rows, keys)]

    def levels(self) -> list[Column]:
        """Each group's years, and then the indices."""
        indices = [index for index in INDICES if index in set(self.rows["index"])]
        names = self._group_names()
        columns = [names._replace(cells=[*names.cells, *(Cell(INDICES[index]) for index in indices)])]
        for measure, title in self._titles().items():
            for arm, when in ((BASELINE, "before"), (self.scenario, "after")):
                found = [self._of(index, measure, arm)[NUMBERS].to_numpy() for index in (LEVEL, *indices)]
                cells = [cell for rows in found for cell in [*map(_cell, rows)] or [Cell(UNKNOWN)]]
                columns.append(Column(f"{title}, {when}", cells))
        return columns

    def by_disease(self) -> list[Column]:
        """Each disease's part in the change in the gap, and in the slope."""
        order = self._changes(HEALTHY).index
        columns = [tables.words("Disease", map(self.selection.disease, order))]
        for index in (index for index in CHANGES if index in set(self.rows["index"])):
            for measure, title in self._titles().items():
                heading = f"{title}: change in the {'gap' if index == GAP else 'slope index'} (days)"
                columns.append(tables.numbers(heading, self._changes(measure, index).reindex(order)))
        return columns

    def figure(self) -> "Canvas | None":
        # The screen needs only the sentence, and so does not wait for matplotlib.
        from vivarium_blame.results.report.canvas import COLOURS, INK, amounts, canvas, frame_bars

        changes = self._changes(HEALTHY).drop(TOTAL)
        if (changes := changes[changes["value"] != 0]).empty:
            return None
        changes = with_others(changes.rename(index=self.selection.disease), MOST_BARS, ["value"])
        title = f"{self.name}: each disease's part in the gap, {self.basis}"
        figure, (panel,) = canvas(title, self.selection.summaries.synthetic, 1.6 + 0.3 * len(changes))
        places = range(len(changes))
        panel.barh(places, changes["value"], 0.7, color=COLOURS[0])
        panel.hlines(places, changes["lower"], changes["upper"], INK, linewidth=1)
        frame_bars(panel, list(changes.index))
        amounts(panel.xaxis, "Change in the gap in health-adjusted life expectancy (days)")
        return figure

    def _of(self, index: str, measure: str, scenario: str) -> pd.DataFrame:
        wanted = pd.Series({"index": index, "measure": measure, "scenario": scenario, "over": self.over})
        return self.rows[(self.rows[wanted.index] == wanted).all(axis=1)]

    def _changes(self, measure: str, index: str = GAP) -> pd.DataFrame:
        """In days by disease, the largest first and the total last."""
        days = self._of(CHANGES[index], measure, self.scenario).set_index("disease")[NUMBERS] * DAYS
        return days.reindex([*largest_first(days["value"].drop(TOTAL)), TOTAL])

    def _titles(self) -> dict[str, str]:
        """The kinds of life expectancy, and their titles."""
        return {name: tables.expectancy(name) for name in self.rows["measure"][self.rows["index"] == LEVEL]}

    def _groups(self) -> list[str]:
        return list(self._of(LEVEL, HEALTHY, self.scenario)["group"])

    def _group_names(self) -> Column:
        return tables.words("Group", map(self.selection.summaries.label, self._groups()))


def _cell(numbers: Iterable[float]) -> Cell:
    """Three decimals, since a day is 0.003 of a year."""
    value, lower, upper = (f"{number:z.3f}".replace("-", MINUS) for number in numbers)
    return Cell(value, between(lower, upper))
