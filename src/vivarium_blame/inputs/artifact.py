"""Checked tables, kept in a Vivarium artifact."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from vivarium.artifact import Artifact

from vivarium_blame.errors import BlameError
from vivarium_blame.inputs.packing import digest, pack, unpack
from vivarium_blame.inputs.stock_keys import stock_keys
from vivarium_blame.inputs.tables import Tables
from vivarium_blame.io.files import atomic

FORMAT_VERSION = 1
MANIFEST_KEY = "blame.manifest"
VALUES_KEY = "blame.values"
SUFFIXES = (".hdf", ".h5")
HDF_MARK = b"\x89HDF\r\n\x1a\n"
REBUILD = "Build it with 'vivarium-blame build FOLDER -o ARTIFACT'."


def build_artifact(folder: Path, path: Path) -> Tables:
    """Check the tables in ``folder``, and write them to ``path``. On failure, an older artifact is kept."""
    # Every simulation imports this module, and only building needs the readers.
    from vivarium_blame.inputs.folder import read_folder

    if path.suffix not in SUFFIXES or path.is_dir():
        raise BlameError(f"{path} cannot be an artifact. Name a file that ends in .hdf.")
    tables = read_folder(folder)
    contents, matrix = pack(tables)
    manifest = {
        "format_version": FORMAT_VERSION,
        "name": tables.name,
        "synthetic": tables.synthetic,
        "notes": tables.notes,
        "digest": tables.digest,
        "contents": contents,
    }
    values = pd.DataFrame(matrix, columns=[f"age_{age}" for age in range(tables.last_age + 1)])
    try:
        with atomic(path) as scratch, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No artifact found|.*track_times")
            artifact = Artifact(scratch)
            for key, data in {MANIFEST_KEY: manifest, VALUES_KEY: values, **stock_keys(tables)}.items():
                artifact.write(key, data)
            _finish(scratch)
    except OSError as error:
        raise BlameError(f"{path} cannot be written: {error}. Choose another place.") from error
    return _tables(manifest, matrix)


def load_tables(path: Path) -> Tables:
    """The tables in an artifact. They are cached until the file changes, and their arrays are read-only."""
    if not path.is_file():
        raise BlameError(f"There is no artifact at {path}. Check the path. {REBUILD}")
    status = path.stat()
    return _load(path.resolve(), (status.st_size, status.st_mtime_ns, status.st_ino))


def is_blame_artifact(path: Path) -> bool:
    """Whether ``path`` is a readable artifact that ``build_artifact`` wrote, in any format version."""
    try:
        return MANIFEST_KEY in _open(path)
    except BlameError:
        return False


def _finish(path: Path) -> None:
    store: Any = pd.HDFStore(path)
    with store:
        for key in store:
            node = store.get_node(key)
            # pandas 3.1 leaves out the version of its table format, and pandas 2 cannot read without it.
            node._v_attrs.pandas_version = "0.15.2"
            # Opening an artifact opens every search index, which takes longer than reading our tables.
            for column in list(node.table.colindexes):
                node.table.colinstances[column].remove_index()


@lru_cache(maxsize=4)
def _load(path: Path, version_of_file: tuple[int, ...]) -> Tables:
    artifact = _open(path)
    if MANIFEST_KEY not in artifact:
        raise BlameError(f"{path} is a Vivarium artifact, but holds no vivarium_blame tables. {REBUILD}")
    with _reading(path):
        manifest = artifact.load(MANIFEST_KEY)
        if manifest["format_version"] > FORMAT_VERSION:
            raise BlameError(
                f"{path} has format {manifest['format_version']}, and this version of vivarium_blame reads "
                f"up to {FORMAT_VERSION}. Upgrade the package, or build the artifact again."
            )
        matrix = np.ascontiguousarray(artifact.load(VALUES_KEY).to_numpy())
        if digest(manifest["contents"], matrix) != manifest["digest"]:
            raise BlameError(f"{path} has been changed or damaged since it was built. {REBUILD}")
        return _tables(manifest, matrix)


def _tables(manifest: dict[str, Any], matrix: np.ndarray) -> Tables:
    return replace(
        unpack(manifest["contents"], matrix),
        name=manifest["name"],
        synthetic=manifest["synthetic"],
        notes=tuple(manifest["notes"]),
        digest=manifest["digest"],
    )


def _open(path: Path) -> Artifact:
    with _reading(path):
        with path.open("rb") as file:
            if path.suffix not in SUFFIXES or file.read(len(HDF_MARK)) != HDF_MARK:
                raise BlameError(
                    f"{path} is not an artifact: those are HDF files that end in .hdf. {REBUILD}"
                )
        # Artifact would write a keyspace into a file that has no keys.
        with pd.HDFStore(path, mode="r") as store:
            if "/metadata/keyspace" not in store:
                raise BlameError(f"{path} is an HDF file, but not a Vivarium artifact. {REBUILD}")
        return Artifact(path)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (BlameError, MemoryError):
        raise
    except PermissionError as error:
        raise BlameError(f"{path} cannot be read: {error}. Check its permissions.") from error
    except Exception as error:  # HDF5, pandas and JSON each fail in their own way on a damaged file.
        raise BlameError(
            f"{path} is damaged, cut short, or being written by another program. {REBUILD}"
        ) from error
