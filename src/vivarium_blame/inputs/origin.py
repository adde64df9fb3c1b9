"""An artifact's origin: the folder of tables that it was built from, and whether it has been edited since.

Contents are compared, never times, so that a project can be copied, moved or cloned.
"""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.memo import Memo

PROJECT_ARTIFACT, PROJECT_INPUTS = "artifact.hdf", "inputs"

_READ = Memo(size=2)


class Origin(NamedTuple):
    """The path from an artifact to its folder of tables, and a digest of the bytes of its files."""

    folder: str
    files: str


def origin_of(folder: Path, artifact: Path) -> Origin | None:
    """The origin to record in ``artifact``, or None if no path leads there, as between Windows drives."""
    # A link to the tables is kept as a link, since it moves with its project.
    place = folder.absolute().parent.resolve() / folder.absolute().name
    try:
        path = os.path.relpath(place, artifact.absolute().parent.resolve())
    except ValueError:
        return None
    return Origin(Path(path).as_posix(), _digest_of_files(folder))


def origin_folder(artifact: Path, origin: Origin | None) -> Path | None:
    """The folder that holds the tables of ``artifact``, if they are still with it.

    Format 1 records no origin, so its tables are looked for where ``init`` puts them, or under its own name.
    """
    guess = PROJECT_INPUTS if artifact.name == PROJECT_ARTIFACT else artifact.stem
    folder = Path(os.path.normpath(artifact.parent / (origin.folder if origin else guess)))
    return folder if any("population" in path.stem.lower() for path in _files(folder)) else None


def is_edited(folder: Path, origin: Origin | None, built: Tables) -> bool:
    """Whether building ``folder`` again would give something other than ``built``."""
    files = _digest_of_files(folder)
    if origin and files == origin.files:
        return False
    now = _READ.get((folder, files), lambda: _read(folder))
    if now is None:
        return True
    if origin:
        return (now.digest, now.description) != (built.digest, built.description)
    # The folder is only a guess, and that of another population is not the origin.
    return now.digest != built.digest and (now.name, now.synthetic) == (built.name, built.synthetic)


def _read(folder: Path) -> Tables | None:
    # Every simulation imports this module, and the readers are seldom needed.
    from vivarium_blame.inputs.folder import read_folder

    try:
        return read_folder(folder)
    except BlameError:
        return None


def _files(folder: Path) -> list[Path]:
    """The files that may be a table or describe one, without hidden files and lock files."""
    suffixes = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".yaml", ".yml")
    paths = folder.glob("[!.~]*") if folder.is_dir() else ()
    return sorted(path for path in paths if path.suffix.lower() in suffixes and path.is_file())


def _digest_of_files(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in _files(folder):
        try:
            # git may change the ends of lines.
            contents = path.read_bytes().replace(b"\r\n", b"\n")
        except OSError:
            contents = b""
        digest.update(os.fsencode(path.name) + hashlib.sha256(contents).digest())
    return digest.hexdigest()
