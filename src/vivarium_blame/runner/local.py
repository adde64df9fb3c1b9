"""Running jobs on this computer's cores."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import loky
import psutil

from vivarium_blame.blame.engines import LIFETABLE, STRATIFIED
from vivarium_blame.runner.jobs import Job, JobResult
from vivarium_blame.runner.work import Work, run_batch
from vivarium_blame.runner.worker_start import follow_parent

KILLED = "Its worker was killed, most likely for lack of memory. Use fewer workers or fewer simulants."
SECONDS_BETWEEN_LOOKS = 0.25
DRAWS_WORTH_A_WORKER = {LIFETABLE: 50, STRATIFIED: 3}
BYTES_PER_WORKER = 400_000_000
BYTES_PER_SIMULANT = 1_000
BYTES_PER_SIMULANT_AND_COMPONENT = 30
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS")
"""Workers fill the cores already, so each one's libraries get one thread unless the user has chosen."""


def usual_workers(work: Work, jobs: Sequence[Job]) -> int:
    """A worker for each core, unless the jobs are too few or, at a generous guess, too large for that."""
    if work.is_simulated:
        wanted, needed = len(jobs), BYTES_PER_WORKER + max(map(_bytes_of_simulants, jobs), default=0)
    else:
        wanted, needed = len(jobs) // DRAWS_WORTH_A_WORKER[work.engines[0]], BYTES_PER_WORKER
    return max(1, min(loky.cpu_count(), wanted, psutil.virtual_memory().available // needed))


def _bytes_of_simulants(job: Job) -> int:
    return job.branch.simulants * (
        BYTES_PER_SIMULANT + BYTES_PER_SIMULANT_AND_COMPONENT * job.branch.components
    )


def run_here(
    work: Work, batches: Sequence[list[Job]], on_step: Callable[[float], None]
) -> Generator[tuple[Job, JobResult]]:
    """Run batches in this process, and yield each job as it ends."""
    for batch in batches:
        yield from zip(batch, run_batch(work, batch, on_step), strict=True)


@dataclass
class _Worker:
    """A pool of one process, so that its death spoils no other's job, and we know which job it had."""

    steps: Path
    batch: list[Job] = field(default_factory=list)
    pool: loky.ProcessPoolExecutor | None = None

    def start(self, work: Work, batch: list[Job]) -> Future:
        self.batch = batch
        self.steps.unlink(missing_ok=True)
        task = (run_batch, work, batch, partial(_write_share, self.steps))
        if self.pool:
            with suppress(loky.BrokenProcessPool):  # It was killed between jobs.
                return self.pool.submit(*task)
        # Unlike multiprocessing, loky neither forks threads nor imports the user's script again.
        limits = {name: os.environ.get(name, "1") for name in THREAD_LIMITS}
        self.pool = loky.ProcessPoolExecutor(
            1, initializer=follow_parent, initargs=(os.getpid(),), env=limits
        )
        return self.pool.submit(*task)

    def share_done(self) -> float:
        try:
            return float(self.steps.read_text())
        except (OSError, ValueError):
            return 0

    def stop(self) -> None:
        if self.pool:
            self.pool.shutdown(kill_workers=True)
        self.pool = None


def run_in_processes(
    work: Work, batches: Sequence[list[Job]], count: int, on_step: Callable[[float], None]
) -> Generator[tuple[Job, JobResult]]:
    """Each job as it ends. ``on_step`` is told how many jobs' worth of steps the running jobs have taken."""
    waiting = deque(batches)
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        # loky replaces a worker that has grown, which does no harm between jobs.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        workers = [_Worker(Path(folder, str(number))) for number in range(min(count, len(waiting)))]
        try:
            running = {worker.start(work, waiting.popleft()): worker for worker in workers}
            while running:
                for future in wait(running, SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                    worker = running.pop(future)
                    batch = worker.batch
                    try:
                        results = future.result()
                    except loky.BrokenProcessPool:
                        worker.stop()
                        results = [JobResult(cause=KILLED)] * len(batch)
                    if waiting:
                        running[worker.start(work, waiting.popleft())] = worker
                    else:
                        worker.stop()
                    yield from zip(batch, results, strict=True)
                on_step(sum(worker.share_done() for worker in running.values()))
        finally:
            for worker in workers:
                worker.stop()


def _write_share(path: Path, share: float) -> None:
    with suppress(OSError):  # Showing progress is not worth a job.
        path.write_text(str(share))
