"""A folder of results as a whole: whose it is, whether it is complete, and replacing its files safely."""

import hashlib
import json
import os
import shlex
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from vivarium_blame.errors import BlameError
from vivarium_blame.store.run_file import read_identity

DESCRIPTION, ARCHIVE, REPORT = "results.json", "tables.zip", "report.html"
BLAME, TOTALS = "blame.parquet", "totals.parquet"
STAGING, LOCK = ".unfinished", ".vivarium_blame.lock"
UNREADABLE = (pa.ArrowException, zipfile.BadZipFile, LookupError, ValueError, TypeError, OSError)


def is_ours(folder: Path) -> bool:
    """Whether ``run`` or ``report`` wrote there. Any one file shows it, as the others may be damaged."""
    with suppress(*UNREADABLE):
        if {"package_version", "runs"} <= set(json.loads((folder / DESCRIPTION).read_bytes())):
            return True
    with suppress(*UNREADABLE):
        if {b"package_version", b"synthetic"} <= set(pq.read_schema(folder / BLAME).metadata):
            return True
    return read_identity(folder) is not None


def is_whole(folder: Path) -> bool:
    """Whether the results are finished, and every file is as it was written."""
    try:
        written = json.loads((folder / DESCRIPTION).read_bytes())["files"]
        return all(file_digest(folder / name) == written[name] for name in written)
    except UNREADABLE:
        return False


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def damaged(path: Path) -> BlameError:
    """The error for an unreadable file of results, with the command that repairs its kind of folder."""
    folder = path.parent
    if read_identity(folder) is not None:
        others = (folder.absolute().with_name(f"{folder.absolute().name}_{number}") for number in count(2))
        new = next(other for other in others if not other.exists())
        command = ["vivarium-blame", "report", str(folder), "-o", str(new)]
        advice = (
            "Give the same 'vivarium-blame run' command again, which keeps the finished jobs. "
            f"Or sum them up in a new folder: {shlex.join(command)}"
        )
    else:
        change = "with --overwrite" if is_ours(folder) else "with a new folder after -o"
        advice = f"Give the 'vivarium-blame report' command that wrote it again, {change}."
    return BlameError(f"{path} is missing, cut short or not from vivarium_blame. {advice}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands from writing there. A disk with locks lets go if this process is killed."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
        except Timeout:
            raise BlameError(
                f"Another command is writing to {folder}. Wait for it to end, or name another folder with "
                "-o. On a disk that has no locks, a killed command leaves the same mark. If you are sure "
                f"that none is running on any machine, delete {folder / LOCK} and try again."
            ) from None
        except (OSError, NotImplementedError):
            pass  # A folder that is read-only can still be shown, and some file systems have no locks.
        yield


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder to fill. Only once all its files are on the disk do they replace any others."""
    staging = folder / STAGING
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        yield staging
        files = sorted(staging.iterdir(), key=lambda path: path.name == DESCRIPTION)
        for path in files:
            with path.open("rb+") as file:
                os.fsync(file)  # A network disk may say only now that it is full.
        (folder / DESCRIPTION).unlink(missing_ok=True)
        for path in files:
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
