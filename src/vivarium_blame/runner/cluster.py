"""Running jobs on a Dask cluster that is already up."""

import logging
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice

from vivarium_blame.errors import BlameError
from vivarium_blame.runner.jobs import Job, JobResult
from vivarium_blame.runner.work import Work, run_batch

MOST_SUBMITTED = 2_000


def run_on_cluster(
    work: Work, batches: Sequence[list[Job]], address: str
) -> Generator[tuple[Job, JobResult]]:
    """Run batches on the scheduler at ``address``, and yield each job as it ends."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise BlameError("A scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BlameError(
            f"No Dask scheduler answers at {address}: {error}. Give its address as tcp://HOST:PORT."
        ) from error

    with _quiet_client(), client:
        waiting, submitted = iter(batches), {}
        ended = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for batch in islice(waiting, count):
                # Dask would take a list apart, and look for its own keys in it.
                future = client.submit(run_batch, work, tuple(batch), key=f"blame-{uuid.uuid4().hex}")
                submitted[future.key] = batch
                ended.add(future)

        submit(MOST_SUBMITTED)
        for future in ended:
            batch = submitted.pop(future.key)
            try:
                results = future.result()
            except CancelledError:
                raise BlameError(
                    f"The scheduler at {address} has gone. Run the same command again to do the rest."
                ) from None
            except Exception as error:  # Its workers died, or lack the package.
                results = [JobResult(cause=f"{type(error).__name__}: {error}")] * len(batch)
            future.release()
            yield from zip(batch, results, strict=True)
            submit(1)


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs a traceback on losing its scheduler, which we report in a line."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)
