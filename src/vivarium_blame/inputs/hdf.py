"""The HDF5 file behind a Vivarium artifact: reading it without pickles, and writing it whole or not at all.

PyTables, on which Vivarium's ``Artifact`` rests, unpickles a node's attributes as it opens the node, and
a pickle can run code. h5py reads only the numbers and bytes that it is asked for.
"""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from vivarium_blame.errors import BlameError
from vivarium_blame.io.files import atomic

SUFFIXES = (".hdf", ".h5")
SIGNATURE = b"\x89HDF\r\n\x1a\n"
KEYSPACE = "metadata.keyspace"


class Keys:
    """The keys of an open artifact, such as ``population.location``."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file

    def __contains__(self, key: str) -> bool:
        return key.replace(".", "/") in self.file

    def document(self, key: str) -> Any:
        """The dictionary, list or text under ``key``."""
        return json.loads(self.file[key.replace(".", "/")][()].tobytes())

    def matrix(self, key: str) -> np.ndarray:
        """The floats of the data frame under ``key``, by [row, column]."""
        return np.ascontiguousarray(self.file[key.replace(".", "/")]["table"][()]["values_block_0"])

    def holds(self, key: str, data: Any) -> bool:
        """Whether ``key`` holds just ``data``, which is a document or a data frame of floats."""
        node = self.file.get(key.replace(".", "/"))
        if not isinstance(data, pd.DataFrame):
            return isinstance(node, h5py.Dataset) and self.document(key) == json.loads(json.dumps(data))
        if not isinstance(node, h5py.Group) or "table" not in node:
            return False
        fields = {"index": np.arange(len(data.index))}
        for name in filter(None, data.index.names):
            level = data.index.get_level_values(name)
            is_text = isinstance(level[0], str)
            fields[str(name)] = np.array([text.encode() for text in level]) if is_text else level.to_numpy()
        if not data.empty:
            fields["values_block_0"] = data.to_numpy()
        rows = node["table"][()]
        return set(rows.dtype.names) == set(fields) and all(
            np.array_equal(rows[name], values) for name, values in fields.items()
        )


@contextmanager
def read_keys(path: Path) -> Iterator[Keys]:
    # Given a file object, HDF5 takes no lock, so it cannot clash with the engine's own copy of the library.
    with path.open("rb") as stream, h5py.File(stream) as file:
        yield Keys(file)


def write_keys(path: Path, contents: Mapping[str, Any]) -> None:
    """Write a new artifact. It takes the place of ``path`` only after it has been read back."""
    try:
        with atomic(path) as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of making a new file, and of failures that are reported below.
            _write(scratch, contents)
            with scratch.open("r+b") as stream:
                os.fsync(stream.fileno())
            _read_back(scratch, contents)
    except MemoryError:
        raise
    except Exception as error:  # On a full disk, HDF5, PyTables and pandas each fail in their own way.
        reason = error.strerror if isinstance(error, OSError) and error.strerror else "the disk may be full"
        raise BlameError(
            f"{path} cannot be written: {reason}. Nothing was replaced. "
            "Free some space, or choose another place."
        ) from error


def _write(path: Path, contents: Mapping[str, Any]) -> None:
    # It is slow to import, and reading does not need it.
    from vivarium.artifact import Artifact

    artifact = Artifact(path)
    for key, data in contents.items():
        artifact.write(key, data)
    store: Any = pd.HDFStore(path)
    with store:
        for key in store:
            node = store.get_node(key)
            # pandas 3.1 leaves out the version of its table format, and pandas 2 cannot read without it.
            node._v_attrs.pandas_version = "0.15.2"
            # Opening an artifact opens every search index, which takes longer than reading our tables.
            for column in list(node.table.colindexes):
                node.table.colinstances[column].remove_index()


def _read_back(path: Path, contents: Mapping[str, Any]) -> None:
    """Check that a new artifact holds its ``contents``, since HDF5 does not report every failed write."""
    with read_keys(path) as keys:
        is_whole = set(keys.document(KEYSPACE)) == {KEYSPACE, *contents}
        if not (is_whole and all(keys.holds(key, data) for key, data in contents.items())):
            raise OSError(f"{path} does not hold what was written.")
