"""The observer that keeps the ledger, runs the baseline and blames the differences."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
from vivarium.config_tree import ConfigTree
from vivarium.engine import Component, Observer
from vivarium.engine.framework.engine import Builder
from vivarium.engine.framework.event import Event

from vivarium_blame.blame.closed_form import estimate_closed_form
from vivarium_blame.blame.estimate import Horizons, cell_strata, cell_table
from vivarium_blame.blame.known_gaps import with_known_gaps
from vivarium_blame.blame.lives import totals
from vivarium_blame.blame.stratification import stratify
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
from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import merged
from vivarium_blame.io.schema import parse
from vivarium_blame.model.settings import Settings
from vivarium_blame.results.conclusions import conclude
from vivarium_blame.results.draws import ENGINES, MICROSIM
from vivarium_blame.results.findings import Findings
from vivarium_blame.store.compatibility import take_fingerprint
from vivarium_blame.store.record import Record

ROW = ["horizon", "discounted", "disease", "measure"]


class BlameObserver(Observer):
    """Writes ``ledger``, ``totals`` and ``reservations``; and, having run the baseline, the blame itself.

    That adds ``baseline_ledger``, ``blame``, ``summary`` and, for a model of tables, ``comparison``.

    .. code-block:: yaml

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
        self.specification = specification_path(builder.configuration)
        if self.runs_baseline and self.specification is None:
            raise BlameError(
                "BlameObserver can run the baseline only from a model's file. "
                "Give the simulation one, or set blame.run_baseline to false and pair the ledgers afterwards."
            )
        if self.runs_baseline:
            self._refuse_unlisted(components)
        self.baseline_overrides = merged(overrides(builder.configuration), self.settings.baseline)
        if self.settings.sampling == "focused" and not self.settings.focus:
            focus = {"blame": {"focus": [self.record.scenario]}}
            self.baseline_overrides = merged(self.baseline_overrides, focus)

        time = builder.configuration.time
        self.clock: Callable[[], Any] = builder.time.clock()
        self.end = pd.Timestamp(int(time.end.year), int(time.end.month), int(time.end.day))
        Horizons.of(self.settings, (self.end - pd.Timedelta(days=1)).year + 1 - int(time.start.year), [])
        if self.tables and not self.record.is_baseline:
            self.record = replace(self.record, closed_form=estimate_closed_form(self.tables.model))
        for warning in self.record.warnings:
            self.logger.warning(warning)
        self.results: dict[str, pd.DataFrame] = {}

    def register_observations(self, builder: Builder) -> None:
        names = ["ledger", "totals", "reservations"]
        if self.runs_baseline:
            names += ["baseline_ledger", "blame", "summary", *(["comparison"] if self.tables else [])]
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
        """Empty until the simulation has reached its end."""
        if not self.results and self.recorder.steps and self.clock() >= self.end:
            self.results = self._make_results()
        return self.results[name].copy() if self.results else pd.DataFrame()

    def _refuse_unlisted(self, components: list[Component]) -> None:
        """The baseline is made from the model's file, and so would lack components added from Python."""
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
            )

    def _make_results(self) -> dict[str, pd.DataFrame]:
        ledger, slots = self.recorder.ledger(), self.recorder.slots
        record = replace(
            self.record,
            ledger=ledger,
            reservations=slots.usage.table(),
            notes=self.record.notes + self.recorder.notes(),
            warnings=self.record.warnings + self.recorder.warnings(),
            fingerprint=take_fingerprint(self.record, ledger, slots.fingerprint),
        )
        if self.tables and record.closed_form:
            record = replace(record, closed_form=with_known_gaps(record.closed_form, self.tables.rates))
        (split,) = stratify(ledger)
        own = cell_table(
            cell_strata(split.grid), totals(split)[:, split.grid.present], measure=split.measures
        )
        results = {
            "ledger": record.to_table(),
            "totals": own[own["measure"] != "direct_deaths"].reset_index(drop=True),
            "reservations": pd.DataFrame(record.reservations),
        }
        return results | self._blame(record) if self.runs_baseline else results

    def _blame(self, record: Record) -> dict[str, pd.DataFrame]:
        assert self.specification is not None
        self.logger.info("Running the baseline.")
        baseline = Record.read(simulate(self.specification, self.baseline_overrides)["ledger"])
        engines = ENGINES if record.closed_form else [MICROSIM]
        findings = Findings(record, record.scenario, engines, {record.input_draw: 1})
        cells = {estimate.engine: estimate.blame_table() for estimate in findings.add(record, baseline)}
        concluded = conclude([findings])
        for warning in concluded.warnings:
            if warning not in record.warnings:
                self.logger.warning(warning)
        summary, comparison = concluded.tables["summary"], concluded.tables["comparison"]
        summary = summary.assign(
            standard_error=summary["monte_carlo_error"].where(summary["engine"] == MICROSIM)
        )
        return {
            "baseline_ledger": baseline.to_table(),
            "blame": pd.concat(cells, names=["engine"]).reset_index("engine").reset_index(drop=True),
            "summary": summary[["engine", *ROW, "standard_error", "value"]],
            "comparison": comparison[[*ROW, *comparison.columns.drop(["scenario", "population", *ROW])]],
        }


def _nothing(*_: object) -> pd.DataFrame:
    return pd.DataFrame()


def _never(event: Event) -> bool:
    return False
