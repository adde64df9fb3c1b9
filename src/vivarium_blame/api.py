"""What notebooks and scripts call. It takes the same path as the command line."""

import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from vivarium_blame.blame.closed_form import life_table_frame
from vivarium_blame.errors import BlameError
from vivarium_blame.results.results import Results
from vivarium_blame.runner import reporting, running
from vivarium_blame.runner.checking import check
from vivarium_blame.runner.specification import for_each_group, read_specification
from vivarium_blame.store.results_folder import DESCRIPTION

AnyPath = str | PathLike[str]


def run(
    model: AnyPath,
    branches: AnyPath | None = None,
    *,
    out: AnyPath | None = None,
    engine: Literal["lifetable", "microsim", "both"] = "both",
    by: str | Sequence[str] | None = None,
    configuration: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Run a model's scenario and its baseline, or all the jobs of a branches file.

    Parameters
    ----------
    out
        Where to write. A run that was stopped there is finished, and a finished one is read. By default it is
        a temporary folder, which lasts as long as the result.
    by
        The strata to keep, among ``sex``, ``year_of_birth``, ``year`` and ``blame.by``. By default, all.
    configuration
        Nested keys that replace the model's own, such as ``{"intervention": {"scenario": "prevention"}}``.
    workers
        The number of processes. By default, as many as the cores and memory allow. With 1, none is started.
    scheduler
        The address of a Dask scheduler, on whose workers to run.
    overwrite
        Whether to discard the results in ``out`` and start afresh.
    """

    def run_in(folder: Path) -> Results:
        return running.run(
            _path(model),
            None if branches is None else _path(branches),
            folder,
            engine=engine,
            by=by,
            configuration=configuration,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
        )

    return _with_warnings(_temporary(run_in) if out is None else run_in(_path(out)))


def load(*folders: AnyPath, by: str | Sequence[str] | None = None, allow_missing: bool = False) -> Results:
    """Read the outputs of ``run`` or ``report``, or sum up the ledgers of any runs as ``report`` would.

    Parameters
    ----------
    by
        The strata to keep, which are then summed afresh from the ledgers. By default, all that were stored.
    allow_missing
        Whether to go on, with a warning, when some jobs are missing, damaged or unpaired.
    """
    paths = [_path(folder) for folder in folders]
    if not paths:
        raise BlameError("There is nothing to load. Name a folder of results.")
    if len(paths) == 1 and by is None and (paths[0] / DESCRIPTION).exists():
        return _with_warnings(Results.read(paths[0]))
    return _with_warnings(
        _temporary(lambda out: reporting.report(paths, out, by=by, allow_missing=allow_missing))
    )


def life_table(model: AnyPath, *, configuration: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The life tables of a model's baseline and selected scenario, with a row for each cohort and year.

    ``configuration`` replaces the model's own keys, as in ``run``. Any groups are named in ``group``.
    """
    specification, frames = read_specification(_path(model), configuration), {}
    for branch in for_each_group(specification["configuration"], {}):
        checked = check(specification, branch, str(model))
        if checked.model is None:
            raise BlameError(f"{model} is not a model of tables, so it has no life table.")
        frames[checked.model.name] = life_table_frame(checked.model)
    table = pd.concat(frames, names=["group"]).reset_index("group", drop=not checked.record.groups)
    return table.reset_index(drop=True)


def _path(path: AnyPath) -> Path:
    if not isinstance(path, str | PathLike):
        raise BlameError(f"Expected the path of a file or a folder, but was given a {type(path).__name__}.")
    return Path(path).expanduser().absolute()


def _temporary(write: Callable[[Path], Results]) -> Results:
    folder = Path(tempfile.mkdtemp(prefix="vivarium_blame_"))
    try:
        results = write(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    return results


def _with_warnings(results: Results) -> Results:
    for warning in results.warnings:
        warnings.warn(warning, stacklevel=3)
    return results
