"""A whole run: plan it, do the jobs that its folder lacks, and write the outputs."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from vivarium_blame.blame.engines import STRATIFIED
from vivarium_blame.errors import BlameError
from vivarium_blame.results.results import Results
from vivarium_blame.runner.cluster import run_on_cluster
from vivarium_blame.runner.identity import artifacts, identify
from vivarium_blame.runner.jobs import Job, JobResult
from vivarium_blame.runner.local import run_here, run_in_processes, usual_workers
from vivarium_blame.runner.matching import find_pairs
from vivarium_blame.runner.options import ALL_ENGINES, OnProgress, no_progress
from vivarium_blame.runner.plan import Plan, make_plan
from vivarium_blame.runner.reporting import write
from vivarium_blame.runner.run_folder import RunFolder
from vivarium_blame.store.results_folder import is_whole

LIFE_TABLES_PER_BATCH, STRATIFIED_PER_BATCH = (10, 50), (2, 10)
"""At least and at most. Draws in one batch share work, but a run needs many batches to share them out."""
MOST_NAMED = 5
RESUME = "Finished jobs are kept, and the same command, without --overwrite, runs only the rest."


def run(
    model: Path,
    branches: Path | None,
    out: Path,
    *,
    engine: str = ALL_ENGINES,
    by: str | Sequence[str] | None = None,
    configuration: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    on_progress: OnProgress = no_progress,
) -> Results:
    """Run a model in the folder ``out``. ``vivarium_blame.run`` describes the arguments."""
    if workers is not None and scheduler is not None:
        raise BlameError("A Dask cluster has its own workers. Give --workers or --scheduler, not both.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise BlameError(f"--workers is {workers!r}, but should be a whole number from 1 up.")
    plan = make_plan(model, branches, engine, by, configuration)
    folder = RunFolder(out, identify(plan), artifacts(plan))
    try:
        with folder.claimed(overwrite):
            folder.describe(plan)
            pending = [job for job in plan.jobs() if not folder.is_done(job)]
            if not pending and is_whole(out):
                results = Results.read(out)
                if {*plan.warnings, *plan.notes} <= {*results.warnings, *results.notes}:
                    return results
            folder.withdraw_outputs()
            _run_jobs(plan, folder, pending, workers, scheduler, on_progress)
            found = find_pairs(
                [out], advice="Move those files out of the folder, and give the same command again."
            )
            found = replace(found, warnings=[*plan.warnings, *found.warnings], notes=plan.notes)
            return write(found, out, plan.work.by, plan.work.engines, True, on_progress)
    except OSError as error:
        raise BlameError(f"The run in {out} has stopped: {error}. {RESUME}") from error


def _run_jobs(
    plan: Plan,
    folder: RunFolder,
    pending: list[Job],
    workers: int | None,
    scheduler: str | None,
    on_progress: OnProgress,
) -> None:
    """Save each job as it ends. Those that fail are refused together, once the others are done."""
    total = len(plan.keyspace)
    done = total - len(pending)
    failures: dict[str, list[Job]] = defaultdict(list)

    def on_step(running: float) -> None:
        on_progress("Running jobs", done + running, total)

    on_step(0)
    with closing(_job_results(plan, pending, workers, scheduler, on_step)) as results:
        for job, result in results:
            folder.check_undisturbed()
            folder.save(job, result)
            if not result.files:
                failures[result.cause].append(job)
            done += 1
            on_step(0)
    if failures:
        raise BlameError("\n".join(_describe(failures, total, folder)))
    folder.check_undisturbed()


def _job_results(
    plan: Plan, jobs: list[Job], workers: int | None, scheduler: str | None, on_step: Callable[[float], None]
) -> Generator[tuple[Job, JobResult]]:
    fewest, most = STRATIFIED_PER_BATCH if STRATIFIED in plan.work.engines else LIFE_TABLES_PER_BATCH
    size = 1 if plan.work.is_simulated else min(max(len(jobs) // 20, fewest), most)
    if not plan.work.is_simulated:
        jobs = sorted(jobs, key=lambda job: str(job.branch.configuration))
    batches = [jobs[start : start + size] for start in range(0, len(jobs), size)]
    if scheduler is not None and batches:
        return run_on_cluster(plan.work, batches, scheduler)
    workers = workers or usual_workers(plan.work, jobs)
    if workers == 1:
        return run_here(plan.work, batches, on_step)
    return run_in_processes(plan.work, batches, workers, on_step)


def _describe(failures: dict[str, list[Job]], total: int, folder: RunFolder) -> Iterator[str]:
    yield f"{sum(map(len, failures.values())):,} of {total:,} jobs failed. {RESUME}"
    for cause, jobs in list(failures.items())[: MOST_NAMED * 2]:
        yield f"- {cause}"
        for job in jobs[:MOST_NAMED]:
            yield f"    Job {job}" + (f"; see {folder.log(job)}" if folder.log(job).exists() else "")
        if len(jobs) > MOST_NAMED:
            yield f"    and {len(jobs) - MOST_NAMED:,} more"
    if len(failures) > MOST_NAMED * 2:
        yield f"- and {len(failures) - MOST_NAMED * 2:,} other causes"
