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
    engine: Literal["all", "lifetable", "stratified", "microsim", "both"] = "all",
    by: str | Sequence[str] | None = None,
    configuration: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Run a model's scenario and its baseline, or all the jobs of a branches file.

    Parameters
    ----------
    model
        A Vivarium model specification, with ``BlameObserver()`` among its components.
    branches
        A psimulate branches file, which lists scenarios, input draws and seeds.
    out
        Where to write. A run that was stopped there is finished, and a finished one is read. By default it is
        a temporary folder, which lasts as long as the result.
    engine
        One engine alone: the classical life table, the stratified one, or the microsimulation. By default,
        all that apply to the model. ``"both"`` is the same as ``"all"``.
    by
        The strata to keep, among ``sex``, ``year_of_birth``, ``year`` and ``blame.by``. By default, all.
    configuration
        Nested keys to merge into the model's configuration. A number, text or list replaces the model's,
        and keys that are not given stay. So to leave out one of a scenario's changes, define a new scenario.
    workers
        The number of processes. By default, as many as the cores and memory allow. With 1, none is started.
    scheduler
        The address of a Dask scheduler, on whose workers to run.
    overwrite
        Whether to discard the results in ``out`` and start afresh.

    Returns
    -------
    Results
        The tables and figures of the finished folder.

    Raises
    ------
    BlameError
        If the model or its inputs need mending, a job fails, or ``out`` holds other results.

    Warns
    -----
    UserWarning
        For each of the results' ``warnings``.

    Examples
    --------
    >>> results = run(
    ...     "model_specifications/example.yaml",
    ...     engine="lifetable",
    ...     configuration={"intervention": {"scenario": "prevention"}},
    ... )
    >>> totals = results.summary.query("disease == 'total' and not discounted")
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
    *folders
        Folders that ``run``, ``report``, ``simulate run`` or psimulate wrote. Their jobs are taken together.
    by
        The strata to keep, which are then summed afresh from the ledgers. By default, all that were stored.
    allow_missing
        Whether to go on, with a warning, when some jobs are missing, damaged or unpaired.

    Returns
    -------
    Results
        Those of the one finished folder, or else new ones in a temporary folder that lasts as they do.

    Raises
    ------
    BlameError
        If a folder holds no results, or its jobs cannot be used or do not belong together.

    Warns
    -----
    UserWarning
        For each of the results' ``warnings``.

    Examples
    --------
    >>> results = load("out")
    >>> with_more_draws = load("out", "more_draws", by="sex")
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
    """The classical life tables of a model's baseline and its selected scenario. Nobody is simulated.

    Parameters
    ----------
    model
        The specification of a model of tables.
    configuration
        Nested keys to merge into the model's configuration, as in ``run``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``scenario``, cohort and ``year``, and for each ``group`` if there are any. Its
        ``population`` is alive at the year's start. Rates are for a person-year, and life expectancies run
        to the last age however short the model is.

    Raises
    ------
    BlameError
        If the model is not made of tables, or it or its inputs need mending.

    Examples
    --------
    >>> table = life_table("model_specifications/example.yaml")
    >>> at_birth = table.query("year == 2011 and age == 0")[["scenario", "sex", "life_expectancy"]]
    """
    specification, frames = read_specification(_path(model), configuration), {}
    for branch in for_each_group(specification["configuration"], {}):
        checked = check(specification, branch, str(model), is_simulated=False)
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
