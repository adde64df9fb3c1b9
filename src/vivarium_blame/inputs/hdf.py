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
        """What was written as a dictionary, a list or text."""
        return json.loads(self.file[key.replace(".", "/")][()].tobytes())

    def matrix(self, key: str) -> np.ndarray:
        """The values of what was written as a data frame of floats."""
        return np.ascontiguousarray(self.file[key.replace(".", "/")]["table"][()]["values_block_0"])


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
        cause = error.strerror if isinstance(error, OSError) and error.strerror else "the disk may be full"
        raise BlameError(
            f"{path} cannot be written: {cause}. Nothing was replaced. "
            "Free some space, or choose another place."
        ) from error


def _write(path: Path, contents: Mapping[str, Any]) -> None:
    # These are slow to import, and reading does not need them.
    import pandas as pd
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
    """HDF5 does not report every failed write."""
    with read_keys(path) as keys:
        is_whole = set(keys.document(KEYSPACE)) == {KEYSPACE, *contents}
        for key, data in contents.items():
            if isinstance(data, dict | list | str):
                is_whole &= keys.document(key) == json.loads(json.dumps(data))
            else:
                rows = keys.file[key.replace(".", "/")]["table"][()]
                is_whole &= np.array_equal(rows["index"], np.arange(len(data.index)))
                is_whole &= data.empty or np.array_equal(keys.matrix(key), data.to_numpy())
    if not is_whole:
        raise OSError(f"{path} does not hold what was written.")
