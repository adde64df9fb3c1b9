"""What a worker does. It returns files and writes none, so a worker that outlives its run can do no harm."""

import gc
import json
import threading
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from vivarium_blame._version import __version__
from vivarium_blame.blame.engines import LIFETABLE, MICROSIM
from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.artifact import ignoring_edits, load_tables
from vivarium_blame.io.nested import flatten, merged
from vivarium_blame.model.model import Model
from vivarium_blame.runner.jobs import Branch, Job, JobResult
from vivarium_blame.runner.quiet import quiet_engine
from vivarium_blame.runner.specification import artifact_of
from vivarium_blame.store.record import Record
from vivarium_blame.store.resolved import UNSEEN_COMPONENTS

SIMULANTS_WORTH_COLLECTING = 20_000

OnStep = Callable[[float], None]

ONE_AT_A_TIME = threading.RLock()
"""Neither Vivarium nor HDF5 is safe in threads, and a Dask worker or a user's program may have several."""


@dataclass(frozen=True)
class Work:
    """What all of a run's jobs share.

    Attributes
    ----------
    by
        The strata to keep. Jobs that simulate nobody store no others.
    first_draw, first_seed
        What is wanted only once for a scenario, or once for a draw, falls to the jobs that have these.
    """

    specification: dict[str, Any]
    engines: tuple[str, ...]
    by: tuple[str, ...]
    first_draw: int | None
    first_seed: int

    @property
    def is_simulated(self) -> bool:
        return MICROSIM in self.engines


class _Models:
    """A batch's models. Those of one branch are draws of one model, so that they share work."""

    def __init__(self) -> None:
        self.latest: tuple[Branch, Model] | None = None

    def of(self, job: Job, configuration: dict[str, Any]) -> Model:
        if self.latest and self.latest[0] is job.branch:
            return replace(self.latest[1].at_draw(job.input_draw), seed=job.random_seed)
        artifact = artifact_of(configuration)
        assert artifact is not None
        with ignoring_edits():
            self.latest = job.branch, Model.from_configuration(configuration, load_tables(artifact))
        return self.latest[1]


def run_batch(work: Work, jobs: Sequence[Job], on_step: OnStep | None = None) -> list[JobResult]:
    """Run some jobs in turn. ``on_step`` is told the share done of the one that is running."""
    with ONE_AT_A_TIME:
        models = _Models()
        return [_attempt(work, job, models, on_step) for job in jobs]


def _attempt(work: Work, job: Job, models: _Models, on_step: OnStep | None) -> JobResult:
    try:
        if (version := job.branch.record.package_version) != __version__:
            raise BlameError(f"A worker has vivarium_blame {__version__}. Install {version} on every worker.")
        tables = _simulate(work, job, on_step) if work.is_simulated else _solve(work, job, models)
        return JobResult({name: _labelled(table, job).to_parquet() for name, table in tables.items()})
    except BlameError as error:
        return JobResult(cause=str(error))
    except Exception as error:  # Users' components can fail in any way, and the other jobs must go on.
        return JobResult(cause=f"{type(error).__name__}: {error}", traceback=traceback.format_exc())


def _simulate(work: Work, job: Job, on_step: OnStep | None) -> dict[str, pd.DataFrame]:
    # The engine takes seconds to import, which workers on the life table are spared.
    from vivarium.config_tree import ConfigTree

    from vivarium_blame.components.observer.observer import RepeatedDraw
    from vivarium_blame.components.simulation import simulate

    if job.branch.simulants >= SIMULANTS_WORTH_COLLECTING:
        gc.collect()  # A simulation is full of cycles, so the last one would otherwise stay in memory.
    is_repeat = job.random_seed != work.first_seed and job.branch.record.fingerprint["inputs"]
    with quiet_engine():
        tables = simulate(
            ConfigTree(work.specification), job.overrides, on_step, [RepeatedDraw()] if is_repeat else []
        )
    _check_inputs(Record.read(tables["ledger"], arrays=False), job)
    return tables


def _solve(work: Work, job: Job, models: _Models) -> dict[str, pd.DataFrame]:
    planned = job.branch.record
    configuration = merged(planned.model["configuration"], job.overrides)
    model = models.of(job, configuration)
    record = Record.describing(model, configuration, planned.model["components"])
    record = replace(
        record,
        warnings=[*record.warnings, *(gap for gap in planned.gaps if gap.startswith(UNSEEN_COMPONENTS))],
        scenario=planned.scenario,
        is_baseline=False,
    ).with_life_tables(model, work.engines, work.by)
    if work.engines == (LIFETABLE,) and job.input_draw == work.first_draw:
        record = record.with_central_totals(model)
    _check_inputs(record, job)
    return {"ledger": record.to_table()}


def _check_inputs(record: Record, job: Job) -> None:
    if record.fingerprint["inputs"] != job.branch.record.fingerprint["inputs"]:
        raise BlameError("The artifact that the worker read is not the one with which the run began.")


def _labelled(table: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Add psimulate's columns. Where their names would clash, the whole key is used."""
    values = flatten(job.branch.configuration) | {
        "input_draw": job.input_draw,
        "random_seed": job.random_seed,
    }
    uses = Counter([*table.columns, *(key.rpartition(".")[2] for key in values)])
    labelled = table.copy()
    for key, value in values.items():
        short = key.rpartition(".")[2]
        name = short if uses[short] == 1 else key
        if name not in labelled:
            cell = json.dumps(value) if isinstance(value, list) else value
            labelled.insert(max(labelled.shape[1] - 1, 0), name, cell)
    return labelled
