"""A run's folder, in psimulate's layout, with a note of which run it belongs to."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
import yaml

from vivarium_blame.errors import BlameError
from vivarium_blame.io.files import atomic, write_text
from vivarium_blame.io.nested import flatten
from vivarium_blame.runner.identity import RELEASE
from vivarium_blame.runner.jobs import JOB_ID, Job, JobResult
from vivarium_blame.runner.plan import Plan
from vivarium_blame.store.record import Record
from vivarium_blame.store.results_folder import DESCRIPTION, UNREADABLE, locked
from vivarium_blame.store.run_file import RUN_FILE, read_identity, write_identity
from vivarium_blame.store.summaries import OUTPUT_FILES, refuse_to_replace

PLAN_FILES = ("model_specification.yaml", "branches.yaml", "keyspace.yaml")
JOB_FOLDERS = ("results", "metadata", "logs")
JOB_FILE = re.compile(rf"{JOB_ID}\.(parquet|json|log)")
SCRATCH_PREFIX = re.compile(r"^\.[0-9a-f]{8}\.")


class RunFolder:
    """The output folder of one run, whose ``identity`` is the digests of what its results depend on."""

    def __init__(self, root: Path, identity: dict[str, str], artifacts: list[Path]) -> None:
        self.root, self.identity = root, identity
        self.artifacts = {path: _version(path) for path in artifacts}

    @contextmanager
    def claimed(self, overwrite: bool) -> Iterator[None]:
        """Make the folder this run's alone. What an earlier run left is kept only if it was the same run."""
        if self.root.exists() and not self.root.is_dir():
            raise BlameError(f"{self.root} is a file. Name a folder with -o.")
        # Looked for before run.json is read, since a run that is just starting writes that first.
        names = (RUN_FILE, *PLAN_FILES, *JOB_FOLDERS)
        taken = [name for name in names if os.path.lexists(self.root / name)]
        if taken and read_identity(self.root) is None:
            raise BlameError(
                f"{self.root} holds {', '.join(taken)}, but is not the folder of a 'vivarium-blame run'. "
                "Name a new folder with -o."
            )
        refuse_to_replace(self.root, overwrite=True)
        with locked(self.root):
            self._take_over(overwrite)
            yield

    def _take_over(self, overwrite: bool) -> None:
        earlier = read_identity(self.root)
        if earlier != self.identity and not overwrite and self._has_results():
            changed = [name for name, part in self.identity.items() if earlier and earlier.get(name) != part]
            changed = [RELEASE] if RELEASE in changed else changed  # The others' digests may change with it.
            reason = f"Since that run, there is a change in {', and in '.join(changed)}. " if changed else ""
            if changed == ["--by"]:
                reason += "'vivarium-blame report' can sum finished jobs over other strata. "
            raise BlameError(
                f"{self.root} already holds other results. {reason}"
                "Name a new folder with -o, or replace them with --overwrite."
            )
        self._remove(everything=overwrite or earlier != self.identity)
        if earlier != self.identity:
            write_identity(self.root, self.identity)

    def describe(self, plan: Plan) -> None:
        """Write what is to be run, so that ``report`` can tell what is missing."""
        keyspace = plan.keyspace
        branches = [flatten(branch) for branch in keyspace.branches]
        # A focus or a group may have been added to some branches only.
        values: dict[str, Any] = {
            key: list({repr(branch[key]): branch[key] for branch in branches if key in branch}.values())
            for key in dict.fromkeys(key for branch in branches for key in branch)
        }
        values |= {"input_draw": keyspace.draws, "random_seed": keyspace.seeds}
        for name, data in zip(PLAN_FILES, (plan.work.specification, keyspace.branches, values), strict=True):
            _keep(self.root / name, yaml.safe_dump(data, sort_keys=False))
        for job in plan.jobs():
            _keep(self.root / "metadata" / f"{job.id}.json", json.dumps(job.parameters))

    def is_done(self, job: Job) -> bool:
        try:
            record = Record.read(self._result(job, "ledger"))
            for path in self.root.glob(f"results/*/{job.id}.parquet"):
                pq.read_metadata(path)
        except UNREADABLE:
            return False
        return (record.scenario, record.input_draw, record.random_seed) == (
            job.branch.record.scenario,
            job.input_draw,
            job.random_seed,
        )

    def withdraw_outputs(self) -> None:
        (self.root / DESCRIPTION).unlink(missing_ok=True)

    def save(self, job: Job, result: JobResult) -> None:
        if result.traceback:
            write_text(self.log(job), f"Job {job}\n{result.traceback}")
        else:
            self.log(job).unlink(missing_ok=True)
        # The ledger goes last, as it marks the job as done.
        for measure in sorted(result.files, key=lambda name: name == "ledger"):
            with atomic(self._result(job, measure)) as scratch:
                scratch.write_bytes(result.files[measure])

    def check_undisturbed(self) -> None:
        if any(_version(path) != version for path, version in self.artifacts.items()):
            raise BlameError("The artifact was changed during the run. Start the run again.")
        # This can happen only on a file system that has no locks.
        if read_identity(self.root) != self.identity:
            raise BlameError(f"Another run has taken over {self.root}. Give each run a folder of its own.")

    def log(self, job: Job) -> Path:
        return self.root / "logs" / f"{job.id}.log"

    def _result(self, job: Job, measure: str) -> Path:
        # Observers name their measures, and may use users' text for it.
        return self.root / "results" / re.sub(r"^\.|[/\\:]", "_", measure) / f"{job.id}.parquet"

    def _has_results(self) -> bool:
        outputs = any((self.root / name).exists() for name in OUTPUT_FILES)
        return outputs or any(self.root.glob("results/ledger/[!.]*.parquet"))

    def _own_files(self) -> Iterator[Path]:
        """The files that a run writes, half-written ones too, with the mark of finished outputs first."""
        yield self.root / DESCRIPTION
        for path in list(self.root.glob("*")):
            if SCRATCH_PREFIX.sub("", path.name) in (*OUTPUT_FILES, *PLAN_FILES):
                yield path
        for pattern in ("results/*/*", "metadata/*", "logs/*"):
            for path in list(self.root.glob(pattern)):
                if JOB_FILE.fullmatch(SCRATCH_PREFIX.sub("", path.name)):
                    yield path

    def _remove(self, *, everything: bool) -> None:
        for path in self._own_files():
            if everything or SCRATCH_PREFIX.match(path.name):
                path.unlink(missing_ok=True)
        for folder in [*self.root.glob("results/*"), *(self.root / name for name in JOB_FOLDERS)]:
            with suppress(OSError):  # Only empty folders go.
                folder.rmdir()


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _keep(path: Path, text: str) -> None:
    """Write a file unless it is already right, so that a finished run's folder is left as it is."""
    if not path.exists() or path.read_text(encoding="utf-8", errors="replace") != text:
        write_text(path, text)
