"""Everything that one job leaves behind, and the pairing of two such records."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame._version import __version__
from vivarium_blame.blame.closed_form import closed_form, estimate_closed_form
from vivarium_blame.blame.engines import LIFETABLE, STRATIFIED
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.known_gaps import with_known_gaps
from vivarium_blame.blame.ledger import Ledger
from vivarium_blame.blame.paired.pairing import Totals, have_the_same_slots, pair_ledgers
from vivarium_blame.blame.solved import estimate_life_table
from vivarium_blame.blame.stratified import estimate_stratified, stratified, too_many_strata
from vivarium_blame.errors import BlameError
from vivarium_blame.model.checks.baseline import Row, check_baseline, drift_warnings
from vivarium_blame.model.checks.other_causes import negative_remainders
from vivarium_blame.model.checks.remarks import model_notes, model_warnings
from vivarium_blame.model.configuration.settings import BASELINE, STRATA, Settings
from vivarium_blame.model.configuration.vivarium_keys import notes_on_stock_keys
from vivarium_blame.model.draws.drawn_inputs import DrawnInputs, drawn_inputs
from vivarium_blame.model.model import Model
from vivarium_blame.store import ledger_file, resolved
from vivarium_blame.store.compatibility import FINGERPRINT_HINTS, SCENARIOS, fingerprint, first_difference
from vivarium_blame.store.corrections import corrections

UNCHECKED = "The life table has not been checked against the stratified one at central values."


@dataclass(frozen=True)
class Record:
    """The record of one job: a scenario at one draw and seed. ``ledger_file.RECORD`` says how it is stored.

    Attributes
    ----------
    settings, model
        The ``blame`` section with its defaults, and the resolved components and configuration.
    notes, warnings
        What was assumed, and what the user should look into.
    gaps
        Reasons for which the microsimulation and the life tables differ by design in this model.
    fingerprint
        What two runs must share to be paired, by the parts in ``compatibility.FINGERPRINT_HINTS``.
    keyed_births
        Whether people born in the run have identities that do not depend on who else was born.
    ledger, reservations
        None if no microsimulation ran.
    totals
        What the ledger's people accrued, from ``own_totals``. If it is None, pairing replays them.
    closed_form, stratified
        The classical and the stratified life table. None for a baseline, for a model that is not made of
        tables, and for a job that left them to another.
    central_totals
        By engine and measure: both life tables' ``whole_run`` at central values. One job of a scenario
        has them, if only the classical table is run.
    labels
        The user's own spelling of each snake_case name, and the scenario's label under ``SCENARIOS`` + name.
    baseline_check
        The rows of the check of the baseline, for a model of tables.
    groups, groups_are_ordered
        The model's groups, if any, the least advantaged first; and whether the user gave that order.
    drawn_inputs
        What the draw made of each uncertain input of a model of tables.
    """

    scenario: str
    is_baseline: bool
    population: str
    input_draw: int | None
    random_seed: int
    settings: dict[str, Any]
    model: dict[str, Any]
    synthetic: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    fingerprint: dict[str, str] = field(default_factory=dict)
    keyed_births: bool = False
    ledger: Ledger | None = None
    totals: Totals | None = None
    reservations: dict[str, np.ndarray] | None = None
    closed_form: Estimate | None = None
    stratified: Estimate | None = None
    central_totals: dict[str, dict[str, float]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    baseline_check: list[Row] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    groups_are_ordered: bool = False
    drawn_inputs: DrawnInputs | None = None
    package_version: str = __version__

    @classmethod
    def describing(cls, model: Model, configuration: dict[str, Any], added: Iterable[str] = ()) -> "Record":
        """A record of a model of tables that holds no results yet. ``added`` names components not ours."""
        check = check_baseline(model)
        own_label = {SCENARIOS + model.scenario.name: model.scenario.label} if model.scenario.label else {}
        return cls(
            scenario=model.scenario.name,
            is_baseline=model.scenario.name == BASELINE,
            population=model.name,
            input_draw=model.draw,
            random_seed=model.seed,
            settings=model.settings.model_dump(mode="json"),
            model=resolved.of_tables(configuration, added),
            synthetic=model.tables.synthetic or model.settings.synthetic,
            notes=[*model_notes(model), *notes_on_stock_keys(configuration)],
            warnings=[
                *model_warnings(model),
                *corrections(model, configuration),
                *drift_warnings(check, model.tables.labels),
            ],
            baseline_check=check,
            groups=model.group_names,
            groups_are_ordered=model.whole.groups_are_ordered,
            drawn_inputs=drawn_inputs(model),
            labels={**model.tables.labels, **own_label},
            fingerprint={"inputs": model.digest, "sample": model.sample_digest},
        )

    @classmethod
    def read(cls, source: Path | pd.DataFrame, *, arrays: bool = True) -> "Record":
        """Read a ``ledger`` result. Without ``arrays`` it is quick, and good only for the description."""
        return cls(**ledger_file.read(source, arrays=arrays))

    @property
    def life_tables(self) -> list[Estimate]:
        return [table for table in (self.closed_form, self.stratified) if table]

    @property
    def years(self) -> list[int]:
        """The first and last years of its results."""
        years = self.ledger.grid.years if self.ledger else self.life_tables[0].years
        return [int(years[0]), int(years[-1])]

    @property
    def measures(self) -> list[str]:
        return (self.ledger or self.life_tables[0]).measures

    def without_arrays(self) -> "Record":
        """The description alone, which takes little memory."""
        arrays = ("ledger", "totals", "reservations", "closed_form", "stratified", "drawn_inputs")
        return replace(self, **dict.fromkeys(arrays))  # type: ignore[arg-type]

    def with_life_tables(
        self, model: Model, engines: Collection[str], by: Collection[str] = STRATA
    ) -> "Record":
        """This record with the life tables among ``engines`` solved, by these strata. A baseline has none.

        Once it has both, the known gaps are set beside the classical one.
        """
        if self.is_baseline:
            return self
        classical = estimate_closed_form(model).keep(by) if LIFETABLE in engines else self.closed_form
        if STRATIFIED not in engines:
            return replace(self, closed_form=classical)
        if reason := too_many_strata(model):
            return replace(self, closed_form=classical, notes=[*self.notes, reason])
        exact = estimate_stratified(model)
        classical = classical and with_known_gaps(classical, exact, model)
        warnings = list(dict.fromkeys([*self.warnings, *negative_remainders(model)]))
        return replace(self, closed_form=classical, stratified=exact.keep(by), warnings=warnings)

    def with_central_totals(self, model: Model) -> "Record":
        """This record with both life tables' totals at central values, or a note on why it has none."""
        central, totals = model.at_draw(None), {}
        try:
            for engine, solve in ((STRATIFIED, stratified), (LIFETABLE, closed_form)):
                totals[engine] = estimate_life_table(engine, central, solve(central)).whole_run()
        except BlameError as error:
            return replace(self, notes=[*self.notes, f"{UNCHECKED} {error}"])
        return replace(self, central_totals=totals)

    def to_table(self) -> pd.DataFrame:
        return ledger_file.write(self)


def pair(baseline: Record, scenario: Record) -> Estimate:
    """The microsimulation's blame for a scenario. Runs that do not belong together are refused."""
    runs = f"The ledgers of '{baseline.scenario}' and '{scenario.scenario}'"
    if baseline.ledger is None or scenario.ledger is None:
        raise BlameError(f"{runs} cannot be paired, as no microsimulation ran. Leave out --engine.")
    has_own_steps = baseline.ledger.own_steps or scenario.ledger.own_steps
    if has_own_steps and not np.array_equal(baseline.ledger.durations, scenario.ledger.durations):
        raise BlameError(
            f"{runs} cannot be paired, because individual step sizes gave the two simulations different "
            "steps, and so different draws. Let some simulants take the shortest step in every scenario."
        )
    part = first_difference(fingerprint(baseline), fingerprint(scenario))
    if not part and not have_the_same_slots(baseline.ledger, scenario.ledger):
        part = "reservations"
    if part:
        raise BlameError(f"{runs} do not belong together: they differ in {part}. {FINGERPRINT_HINTS[part]}")
    same_births = np.array_equal(baseline.ledger.people["first"], scenario.ledger.people["first"])
    if not (same_births or (baseline.keyed_births and scenario.keyed_births)):
        raise BlameError(
            f"{runs} have different births, and newborns cannot be matched by their order of arrival. "
            "Set randomness.key_columns to [entrance_time, age], and run both again."
        )
    settings = Settings(**scenario.settings)
    return pair_ledgers(baseline.ledger, scenario.ledger, settings, (baseline.totals, scenario.totals))
