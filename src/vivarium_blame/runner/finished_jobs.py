"""Finding the finished jobs in results folders, and naming those that cannot be used."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vivarium_blame.errors import BlameError
from vivarium_blame.io.nested import flatten, leaves
from vivarium_blame.runner.jobs import JOB_ID, describe_branch, describe_draw_and_seed
from vivarium_blame.store.compatibility import DRAW, SEED, as_text
from vivarium_blame.store.record import Record

DEEPEST_RESULTS = 3
"""In OUT/name/time/results."""


def results_folders(folder: Path) -> list[Path]:
    """The folders of ledgers at or below a folder that a user named."""
    if not folder.is_dir():
        raise BlameError(f"{folder} is not a folder. Name the folder that a run wrote its results to.")

    def search(here: Path, depth: int) -> Iterator[Path]:
        if here.name == "results" and ((here / "ledger").is_dir() or (here / "ledger.parquet").exists()):
            yield here
        elif any((here / name).is_file() for name in ("keyspace.yaml", "simulation.log")):
            yield here / "results"  # Even if it is empty: then its jobs are missing.
        elif (here / "ledger.parquet").exists():
            yield here
        elif depth:
            for child in here.iterdir():
                if child.is_dir() and not child.name.startswith("."):
                    yield from search(child, depth - 1)

    if found := list(search(folder.resolve(), DEEPEST_RESULTS)):
        return found
    raise BlameError(
        f"{folder} holds no ledgers. Name a folder written by 'vivarium-blame run', psimulate or "
        "'simulate run', from a model that has BlameObserver() among its components."
    )


def usable_records(results: Path, unusable: list[str]) -> Iterator[tuple[Path, Record]]:
    """Descriptions of the usable jobs, one at a time. The others are added to ``unusable``."""
    if (results / "ledger").is_dir() or (results.parent / "keyspace.yaml").exists():
        paths = _tasks(results, unusable)
    elif (results / "ledger.parquet").exists():
        paths = dict.fromkeys(sorted(results.glob("*ledger.parquet")))
    else:
        unusable.append(f"Missing: {results} has no ledger. Its run did not finish, or had no BlameObserver.")
        return
    for path, task in paths.items():
        try:
            record = Record.read(path, arrays=False)
        except BlameError as error:
            unusable.append(f"Damaged: {error}")
            continue
        if key := _split_key(record):
            unusable.append(
                f"Ignored branch: {path} did not run with its {key}, as psimulate splits a name at its dots. "
                "Use 'vivarium-blame run' to vary this key."
            )
        elif task and not _is_result_of(task, record):
            unusable.append(f"Foreign: {path} is not the result of its job, {_describe_task(task)}.")
        else:
            yield path, record


def _tasks(results: Path, unusable: list[str]) -> dict[Path, dict[str, Any] | None]:
    """The ledgers in psimulate's layout, each with the parameters that its job was given."""
    ledgers = {path.stem: path for path in sorted((results / "ledger").glob("[!.]*.parquet"))}
    described = sorted((results.parent / "metadata").glob("*.json"))
    listed = [path for path in described if path.stem in ledgers or re.fullmatch(JOB_ID, path.stem)]
    if not listed:
        unusable.append(f"Missing: {results.parent / 'metadata'}, which lists the jobs that should be there.")
        return dict.fromkeys(ledgers.values())
    tasks: dict[Path, dict[str, Any] | None] = {}
    others = sorted(results.glob("*_ledger"))
    for path in listed:
        ledger = ledgers.pop(path.stem, None)
        try:
            stored = json.loads(path.read_bytes())
            task = {key: stored[key] for key in ("branch_configuration", "input_draw", "random_seed")}
        except (ValueError, KeyError, TypeError):
            unusable.append(f"Damaged: {path} does not describe a job.")
            continue
        if ledger:
            tasks[ledger] = task
            # A job may have run its own baseline, and the other groups.
            tasks |= dict.fromkeys(
                folder / ledger.name for folder in others if (folder / ledger.name).exists()
            )
        else:
            is_partial = any(results.glob(f"*/{path.stem}.parquet"))
            state = "Partial, with no ledger" if is_partial else "Missing"
            unusable.append(f"{state}: job {path.stem} in {results.parent}: {_describe_task(task)}.")
    unusable += [f"Foreign: {path} belongs to no job of that run." for path in ledgers.values()]
    return tasks


def _is_result_of(task: dict[str, Any], record: Record) -> bool:
    asked = flatten(task["branch_configuration"]) | {DRAW: task["input_draw"], SEED: task["random_seed"]}
    return asked.items() <= flatten(record.model["configuration"]).items()


def _split_key(record: Record) -> str | None:
    """A key that the model has twice, once within a dotted name, with two values."""
    configuration = record.model["configuration"]
    last = flatten(configuration)
    pairs = ((".".join(path), value) for path, value in leaves(configuration))
    return next((key for key, value in pairs if as_text(last[key]) != as_text(value)), None)


def _describe_task(task: dict[str, Any]) -> str:
    branch = describe_branch(task["branch_configuration"])
    return f"{branch}, {describe_draw_and_seed(task['input_draw'], task['random_seed'])}"
