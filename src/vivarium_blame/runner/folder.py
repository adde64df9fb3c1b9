"""A run's folder, in psimulate's layout, with a note of which run it belongs to."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from vivarium_blame.errors import BlameError
from vivarium_blame.io.files import atomic, write_text
from vivarium_blame.io.nested import flatten
from vivarium_blame.runner.jobs import Job, JobResult
from vivarium_blame.runner.plan import Plan
from vivarium_blame.store.record import Record
from vivarium_blame.store.run_file import RUN_FILE, read_identity, write_identity
from vivarium_blame.store.summaries import DESCRIPTION, OUTPUT_FILES

PLAN_FILES = ("model_specification.yaml", "branches.yaml", "keyspace.yaml")
JOB_FOLDERS = ("results", "metadata", "logs")
JOB_FILE = re.compile(r"[0-9a-f]{16}\.(parquet|json|log)")
SCRATCH_PREFIX = re.compile(r"^\.[0-9a-f]{8}\.")


class RunFolder:
    def __init__(self, root: Path, identity: dict[str, str]) -> None:
        self.root, self.identity = root, identity

    def claim(self, overwrite: bool) -> None:
        """Make the folder this run's. What an earlier run left is kept only if it was the same run."""
        if self.root.exists() and not self.root.is_dir():
            raise BlameError(f"{self.root} is a file. Name a folder with -o.")
        earlier = read_identity(self.root)
        if earlier is None:
            names = (RUN_FILE, *PLAN_FILES, *JOB_FOLDERS)
            if taken := [name for name in names if (self.root / name).exists()]:
                raise BlameError(
                    f"{self.root} holds {', '.join(taken)}, but is not the folder of a 'vivarium-blame run'. "
                    "Name a new folder with -o."
                )
        if earlier != self.identity and not overwrite and self._has_results():
            changed = [name for name, part in self.identity.items() if earlier and earlier.get(name) != part]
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
        values: dict[str, Any] = {
            key: list({repr(branch[key]): branch[key] for branch in branches}.values()) for key in branches[0]
        }
        values |= {"input_draw": keyspace.draws, "random_seed": keyspace.seeds}
        for name, data in zip(PLAN_FILES, (plan.work.specification, keyspace.branches, values), strict=True):
            write_text(self.root / name, yaml.safe_dump(data, sort_keys=False))
        for job in plan.jobs():
            if not (path := self.root / "metadata" / f"{job.id}.json").exists():
                write_text(path, json.dumps(job.parameters))

    def is_done(self, job: Job) -> bool:
        try:
            record = Record.read(self._result(job, "ledger"))
        except BlameError:
            return False
        return (record.scenario, record.input_draw, record.random_seed) == (
            job.branch.record.scenario,
            job.input_draw,
            job.random_seed,
        )

    def is_finished(self) -> bool:
        return all((self.root / name).exists() for name in OUTPUT_FILES)

    def withdraw_outputs(self) -> None:
        (self.root / DESCRIPTION).unlink(missing_ok=True)

    def save(self, job: Job, result: JobResult) -> None:
        self.check_still_ours()
        if result.traceback:
            write_text(self.log(job), f"Job {job}\n{result.traceback}")
        else:
            self.log(job).unlink(missing_ok=True)
        # The ledger goes last, as it marks the job as done.
        for measure in sorted(result.files, key=lambda name: name == "ledger"):
            with atomic(self._result(job, measure)) as scratch:
                scratch.write_bytes(result.files[measure])

    def check_still_ours(self) -> None:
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
        """Those that a run writes, half-written ones included, with the mark of finished outputs first."""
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
