"""The observer that keeps the ledger, runs the baseline and blames the differences."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd
from vivarium.config_tree import ConfigTree
from vivarium.engine import Component, Observer
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from vivarium_blame.blame.comparison import ROW
from vivarium_blame.blame.engines import ENGINES, LIFETABLE, MICROSIM, STRATIFIED
from vivarium_blame.blame.grid import cell_strata, cell_table
from vivarium_blame.blame.horizons import Horizons
from vivarium_blame.blame.paired.pairing import own_totals
from vivarium_blame.components.artifact_manager import checked_tables
from vivarium_blame.components.configuration import (
    listed_components,
    overrides,
    specification_path,
    with_sub_components,
)
from vivarium_blame.components.mortality.reserved import find_slots
from vivarium_blame.components.observer.description import NO_BASELINE, describe
from vivarium_blame.components.observer.recorder import Recorder
from vivarium_blame.components.observer.stock_recorder import StockRecorder
from vivarium_blame.components.observer.table_recorder import TableRecorder
from vivarium_blame.components.simulation import simulate
from vivarium_blame.components.tables.table_model import TableModel
from vivarium_blame.epidemiology.measures import MEASURES
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import merged
from vivarium_blame.io.schema import parse
from vivarium_blame.model.configuration.settings import Settings
from vivarium_blame.results.conclusions import conclude
from vivarium_blame.results.findings import Findings
from vivarium_blame.store.compatibility import take_fingerprint
from vivarium_blame.store.record import Record

LONGEST_GROUP = 200
"""The most bytes of a group's name that fit in that of a file."""


class RepeatedDraw(Component):
    """A mark on a job whose scenario and draw have another, which solves their stratified life table."""


class BlameObserver(Observer):
    """The observer that keeps a ledger of lives, runs the baseline, and blames the differences on diseases.

    It takes no arguments, and reads the ``blame`` section of the configuration. The model needs
    ``TableModel``, or else ``ReservedPopulation`` or ``ReservedMortality``.

    Notes
    -----
    It always writes ``ledger``, ``totals`` and ``reservations``. Having run the baseline, it adds
    ``baseline_ledger``, ``blame``, ``summary`` and, for a model of tables, ``comparison``. For such a model
    it solves the classical and the stratified life table too.

    A simulation is of one group. If the tables have several and ``blame.group`` names none, it is of the
    first, and the observer runs the others. It then adds each ``group_NAME_ledger``, and ``inequality``.

    Examples
    --------
    .. code-block:: yaml

        components:
          vivarium_blame.components:
            - ReservedPopulation()
            - BlameObserver()
        configuration:
          blame:
            run_baseline: true     # false for runs that are paired afterwards
            baseline:              # what switches the intervention off
              intervention: {scenario: baseline}
    """

    @property
    def configuration_defaults(self) -> dict[str, Any]:
        return {"blame": {"run_baseline": True}}

    @property
    def time_step_prepare_priority(self) -> int:
        return 9  # After births, and before anyone ages.

    @property
    def post_setup_priority(self) -> int:
        return 9  # After the search for bounds.

    def get_configuration(self, builder: Builder) -> ConfigTree:
        return builder.configuration.blame

    def setup(self, builder: Builder) -> None:
        checked_tables(builder.configuration)  # Stock components would not notice a stale artifact.
        self.settings = parse(Settings, self.configuration.to_dict(), "blame")
        components = builder.components.get_components_by_type(Component)
        self.tables = next((part for part in components if isinstance(part, TableModel)), None)
        self.is_repeat = any(isinstance(part, RepeatedDraw) for part in components)
        slots = find_slots(components)
        self.recorder: Recorder = (
            TableRecorder(builder, slots, self.tables)
            if self.tables
            else StockRecorder(builder, slots, self.settings)
        )
        self.record = describe(builder.configuration.to_dict(), components, self.settings, self.tables)
        self.runs_baseline = (
            self.settings.run_baseline
            and not self.record.is_baseline
            and NO_BASELINE not in self.record.warnings
        )
        self.groups = [self.tables.model.settings.group if self.tables else None]
        if self.tables and self.groups != [self.settings.group]:
            self.groups = list(self.tables.model.census.people)
            self._warn_of_other_observers(components)
        self.specification = specification_path(builder.configuration)
        if self.groups[1:] and self.specification is None:
            raise BlameError(
                "BlameObserver can run all the groups only from a model's file. Give the simulation one, or "
                f"set blame.group to each in turn: {', '.join(map(str, self.groups))}."
            )
        if self.runs_baseline and self.specification is None:
            raise BlameError(
                "BlameObserver can run the baseline only from a model's file. "
                "Give the simulation one, or set blame.run_baseline to false and pair the ledgers afterwards."
            )
        if self.runs_baseline or self.groups[1:]:
            self._refuse_unlisted(components)
        self.overrides = overrides(builder.configuration)
        if self.runs_baseline and self.settings.sampling == "focused" and not self.settings.focus:
            self.overrides = merged(self.overrides, {"blame": {"focus": [self.record.scenario]}})

        time = builder.configuration.time
        self.clock: Callable[[], Any] = builder.time.clock()
        self.end = pd.Timestamp(int(time.end.year), int(time.end.month), int(time.end.day))
        Horizons.of(self.settings, (self.end - pd.Timedelta(days=1)).year + 1 - int(time.start.year), [])
        if self.tables:  # Solving it now refuses an impossible scenario before anyone is simulated.
            self.record = self.record.with_life_tables(self.tables.model, [LIFETABLE])
        for warning in self.record.warnings:
            self.logger.warning(warning)
        self.results: dict[str, pd.DataFrame] = {}

    def register_observations(self, builder: Builder) -> None:
        names = [*self._for_each_group("ledger"), "totals", "reservations"]
        if self.runs_baseline:
            names += [*self._for_each_group("baseline_ledger"), "blame", "summary"]
            names += [*(["comparison"] if self.tables else []), *(["inequality"] if self.groups[1:] else [])]
        for name in names:
            # The tables are made once, from the ledger, so the engine has nothing to gather step by step.
            builder.results.register_unstratified_observation(
                name,
                results_gatherer=_nothing,
                results_updater=_nothing,
                results_formatter=self.get_result,
                to_observe=_never,
            )

    def on_post_setup(self, event: Event) -> None:
        own = self.recorder.check_model()
        for warning in own:
            self.logger.warning(warning)
        warnings = [*self.record.warnings, *self.recorder.slots.bounds.warnings, *own]
        self.record = replace(self.record, warnings=warnings)

    def on_time_step_prepare(self, event: Event) -> None:
        self.recorder.begin_step()

    def on_collect_metrics(self, event: Event) -> None:
        self.recorder.end_step(event.time)

    def get_result(self, name: str, _: pd.DataFrame) -> pd.DataFrame:
        """One of the observer's tables. It is empty until the simulation has reached its end."""
        if not self.results and self.recorder.steps and self.clock() >= self.end:
            with self.tables.population.sharing_samples() if self.tables else nullcontext():
                self.results = self._make_results()
        return self.results[name].copy() if self.results else pd.DataFrame()

    def _for_each_group(self, name: str) -> list[str]:
        """A table's name for each group. Groups go by their place if their names would not do for files."""
        others = list(map(str, self.groups[1:]))
        if any(f"{it}_baseline" in others or len(it.encode()) > LONGEST_GROUP for it in others):
            others = [str(place) for place in range(2, len(self.groups) + 1)]
        return [name, *(f"group_{group}_{name}" for group in others)]

    def _warn_of_other_observers(self, components: list[Component]) -> None:
        if others := [part.name for part in components if isinstance(part, Observer) and part is not self]:
            warning = (
                f"The results of {', '.join(others)} are of the group '{self.groups[0]}' alone. "
                "For another, set blame.group."
            )
            self.record = replace(self.record, warnings=[*self.record.warnings, warning])

    def _refuse_unlisted(self, components: list[Component]) -> None:
        """Refuse components added from Python, which a baseline made from the model's file would lack."""
        assert self.specification is not None
        listed = {part.name: type(part).__name__ for part in listed_components(self.specification)}
        made = (
            {"table_model", *(part.name for part in with_sub_components(self.tables.parts))}
            if self.tables
            else set()
        )
        if added := [
            p.name for p in components if p.name not in made and listed.get(p.name) != type(p).__name__
        ]:
            raise BlameError(
                f"This simulation has components that {self.specification} lacks, as would the baseline: "
                f"{', '.join(added)}. List them in that file, or set blame.run_baseline to false and pair "
                "the ledgers afterwards."
                + " Set blame.group too, to each group in turn."
                * bool(self.groups[1:])
            )

    def _make_results(self) -> dict[str, pd.DataFrame]:
        ledger, slots = self.recorder.ledger(), self.recorder.slots
        grid, totals = own_totals(ledger)
        record = replace(
            self.record,
            ledger=ledger,
            totals=totals,
            reservations=slots.usage.table(),
            notes=self.record.notes + self.recorder.notes(),
            warnings=self.record.warnings + self.recorder.warnings(),
            fingerprint=take_fingerprint(self.record, ledger, slots.fingerprint),
        )
        if self.tables and not self.is_repeat:
            record = record.with_life_tables(self.tables.model, [STRATIFIED])
        own = cell_table(cell_strata(grid), totals.by_cohort[:, grid.present], measure=ledger.measures)
        direct = [name for name in ledger.measures if MEASURES[name].is_direct]
        results = {
            "ledger": record.to_table(),
            "totals": own[~own["measure"].isin(direct)].reset_index(drop=True),
            "reservations": pd.DataFrame(record.reservations),
        }
        runs = [results, *(self._simulate(group, {}) for group in self.groups[1:])]
        results = dict(zip(self._for_each_group("ledger"), (run["ledger"] for run in runs), strict=True))
        results |= {name: self._stacked([run[name] for run in runs]) for name in ("totals", "reservations")}
        if not self.runs_baseline:
            return results
        return results | self._blame(chain([record], (Record.read(run["ledger"]) for run in runs[1:])))

    def _simulate(self, group: str | None, changes: dict[str, Any]) -> dict[str, pd.DataFrame]:
        assert self.specification is not None
        self.logger.info(
            f"Running the {'baseline' if changes else 'scenario'}{f' of {group}' if group else ''}."
        )
        alone = {"blame": {"run_baseline": False} | ({"group": group} if group else {})}
        return simulate(self.specification, merged(merged(self.overrides, changes), alone))

    def _stacked(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """The groups' tables as one, which names the population only if there are several."""
        return (
            _stacked(dict(zip(self.record.groups, tables, strict=True)), "population")
            if tables[1:]
            else tables[0]
        )

    def _blame(self, records: Iterable[Record]) -> dict[str, pd.DataFrame]:
        results, findings, cells = {}, [], []
        for group, name, record in zip(
            self.groups, self._for_each_group("baseline_ledger"), records, strict=True
        ):
            results[name] = self._simulate(group, self.settings.baseline)["ledger"]
            findings.append(Findings(record, record.scenario, ENGINES, {record.input_draw: 1}))
            estimates = findings[-1].add(record, Record.read(results[name]))
            cells.append(_stacked({it.engine: it.blame_table() for it in estimates}, "engine"))
        concluded = conclude(findings)
        for warning in concluded.warnings:
            if warning not in findings[0].record.warnings:
                self.logger.warning(warning)
        summary, comparison = concluded.tables["summary"], concluded.tables["comparison"]
        summary = summary.assign(
            standard_error=summary["monte_carlo_error"].where(summary["engine"] == MICROSIM)
        )
        row = ["population", *ROW] if self.groups[1:] else ROW
        return results | {
            "blame": self._stacked(cells),
            "summary": summary[["engine", *row, "standard_error", "value"]],
            "comparison": comparison[[*row, *comparison.columns.drop(["scenario", "population", *ROW])]],
            # psimulate adds a column named scenario.
            "inequality": concluded.tables["inequality"].rename(columns={"scenario": "arm"}),
        }


def _stacked(tables: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    return pd.concat(tables, names=[column]).reset_index(column).reset_index(drop=True)


def _nothing(*_: object) -> pd.DataFrame:
    return pd.DataFrame()


def _never(event: Event) -> bool:
    return False
