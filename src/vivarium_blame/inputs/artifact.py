"""Checked tables, kept in a Vivarium artifact."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs import hdf
from vivarium_blame.inputs.origin import PROJECT_INPUTS, Origin, is_edited, origin_folder, origin_of
from vivarium_blame.inputs.packing import digest, pack, unpack
from vivarium_blame.inputs.stock_keys import stock_keys
from vivarium_blame.inputs.tables import DESCRIPTION, Tables
from vivarium_blame.memo import Memo

FORMAT_VERSION = 2
MANIFEST_KEY = "blame.manifest"
VALUES_KEY = "blame.values"
# So much of an artifact holds the name of our keys, and none of its data.
OPENING_BYTES = 4096

_checks_for_edits = ContextVar("checks_for_edits", default=True)
_LOADED = Memo(size=4)


def build_artifact(folder: Path, path: Path) -> Tables:
    """Check the tables in ``folder``, and write them to ``path``. On failure, an older artifact is kept."""
    # Every simulation imports this module, and only building needs the readers.
    from vivarium_blame.inputs.folder import read_folder

    if path.suffix not in hdf.SUFFIXES or path.is_dir():
        raise BlameError(f"{path} cannot be an artifact. Name a file that ends in .hdf.")
    if not _is_replaceable(path):
        raise BlameError(f"{path} is not an artifact that this command built. Remove it, or name another.")
    origin = origin_of(folder, path)
    tables = read_folder(folder)
    contents, matrix = pack(tables)
    manifest = {
        "format_version": FORMAT_VERSION,
        **tables.description,
        "is_cross_checked": True,
        "source": origin and origin._asdict(),
        "digest": tables.digest,
        "contents": contents,
    }
    values = pd.DataFrame(matrix, columns=[f"age_{age}" for age in range(tables.last_age + 1)])
    hdf.write_keys(path, {MANIFEST_KEY: manifest, VALUES_KEY: values, **stock_keys(tables)})
    return _tables(manifest, matrix)


def load_tables(path: Path) -> Tables:
    """The tables in an artifact, unless those that it was built from have been edited since.

    They are cached until the file changes, and their arrays are read-only.
    """
    if not path.is_file():
        raise BlameError(f"There is no artifact at {path}. Check the path. {_how_to_build(path)}")
    path, status = path.resolve(), path.stat()
    tables, origin = _LOADED.get(
        (path, status.st_size, status.st_mtime_ns, status.st_ino), lambda: _load(path)
    )
    folder = origin_folder(path, origin) if _checks_for_edits.get() else None
    if folder and is_edited(folder, origin, tables):
        raise BlameError(
            f"The tables in {folder} have changed since {path.name} was built, or this version reads them "
            "differently. To keep using it as it is, move it into a folder of its own. To use the tables, "
            f"run: {_build_command(folder, path)}"
        )
    return tables


def tables_if_ours(path: Path) -> Tables | None:
    """The tables in an artifact, or None if ``build_artifact`` did not write it."""
    return load_tables(path) if path.is_file() and _is_replaceable(path) else None


def stock_key(path: Path, tables: Tables, key: str) -> Any:
    """The data under an artifact's ``key`` for stock components, or None if a user added or replaced it."""
    data = stock_keys(tables).get(key)
    with _reading(path) as keys:
        return data if data is not None and keys.holds(key, data) else None


@contextmanager
def ignoring_edits() -> Iterator[None]:
    """A block in which artifacts load though their tables were edited, so that a run that began goes on."""
    token = _checks_for_edits.set(False)
    try:
        yield
    finally:
        _checks_for_edits.reset(token)


def _load(path: Path) -> tuple[Tables, Origin | None]:
    with _reading(path) as keys:
        if MANIFEST_KEY not in keys:
            kind = "a Vivarium artifact, but holds no vivarium_blame tables"
            kind = kind if hdf.KEYSPACE in keys else "an HDF file, but not a Vivarium artifact"
            raise BlameError(f"{path} is {kind}. {_how_to_build(path)}")
        manifest = keys.document(MANIFEST_KEY)
        if manifest["format_version"] > FORMAT_VERSION:
            raise BlameError(
                f"{path} has format {manifest['format_version']}, and this version of vivarium_blame reads "
                f"up to {FORMAT_VERSION}. Upgrade the package, or build the artifact again."
            )
        matrix = keys.matrix(VALUES_KEY)
        if digest(manifest["contents"], matrix) != manifest["digest"]:
            raise BlameError(f"{path} has been changed or damaged since it was built. {_how_to_build(path)}")
        return _tables(manifest, matrix), Origin(**manifest["source"]) if manifest.get("source") else None


def _tables(manifest: dict[str, Any], matrix: np.ndarray) -> Tables:
    description = {field: manifest[field] for field in DESCRIPTION if field in manifest}
    description |= {field: tuple(value) for field, value in description.items() if isinstance(value, list)}
    description["artifact_format"] = manifest["format_version"]
    tables = replace(unpack(manifest["contents"], matrix), **description, digest=manifest["digest"])
    if manifest.get("is_cross_checked"):
        return tables
    # An older artifact still opens, however absurd, but says what building it again would.
    from vivarium_blame.inputs.cross_checks import cross_check

    return replace(tables, warnings=(*tables.warnings, *(doubt.text for doubt in cross_check(tables))))


@contextmanager
def _reading(path: Path) -> Iterator[hdf.Keys]:
    """An artifact's keys, with any failure to read them worded for the user."""
    try:
        if path.suffix not in hdf.SUFFIXES or not _opening(path).startswith(hdf.SIGNATURE):
            raise BlameError(
                f"{path} is not an artifact: those are HDF files that end in .hdf. {_how_to_build(path)}"
            )
        with hdf.read_keys(path) as keys:
            yield keys
    except (BlameError, MemoryError):
        raise
    except PermissionError as error:
        raise BlameError(f"{path} cannot be read: {error}. Check its permissions.") from error
    except Exception as error:  # HDF5, NumPy and JSON each fail in their own way on a damaged file.
        raise BlameError(f"{path} is damaged or cut short. {_how_to_build(path)}") from error


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(OPENING_BYTES)


def _is_replaceable(path: Path) -> bool:
    """Whether there is nothing at ``path`` but an artifact of ours, or what is left of one."""
    if not path.is_file():
        return True
    opening = _opening(path)
    if not hdf.SIGNATURE.startswith(opening[: len(hdf.SIGNATURE)]):
        return False
    try:
        with hdf.read_keys(path) as keys:
            return MANIFEST_KEY in keys
    except (OSError, KeyError, RuntimeError):
        return b"blame\0" in opening or len(opening) < OPENING_BYTES


def _how_to_build(path: Path) -> str:
    if path.suffix not in hdf.SUFFIXES or not _is_replaceable(path):
        return "Name another file, and build it from your tables: vivarium-blame build FOLDER -o ARTIFACT"
    folder = path.with_name(PROJECT_INPUTS)
    return f"Build it from your tables: {_build_command(folder if folder.is_dir() else Path('FOLDER'), path)}"


def _build_command(folder: Path, path: Path) -> str:
    return shlex.join(["vivarium-blame", "build", str(folder), "-o", str(path)])
