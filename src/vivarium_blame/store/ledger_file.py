"""Nested dictionaries of arrays as one Parquet table.

Vivarium's results are tables, and psimulate counts a job as done once any one of its files exists. So all
that pairing needs goes in one. The first row's ``header`` is JSON, which refers to the members of a NumPy
archive; the archive is cut into short rows of ``arrays``, because the engine prints a table's first rows.
"""

import io
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vivarium_blame.errors import BlameError

FORMAT_VERSION = 1
VERSION_COLUMN = "vivarium_blame_format"
ARRAY = "__array__"
ROW_BYTES = 32_768

T = TypeVar("T")


def pack(tree: dict[str, Any]) -> pd.DataFrame:
    arrays: dict[str, Any] = {}

    def set_aside(value: object) -> object:
        if isinstance(value, np.ndarray):
            name = str(len(arrays))
            arrays[name] = value
            return {ARRAY: name}
        return value.item() if isinstance(value, np.generic) else vars(value)

    header, archive = json.dumps(tree, default=set_aside), io.BytesIO()
    np.savez(archive, **arrays)
    data = archive.getvalue()
    rows = [data[start : start + ROW_BYTES] for start in range(0, len(data), ROW_BYTES)]
    headers = [header] + [""] * (len(rows) - 1)
    return pd.DataFrame({VERSION_COLUMN: FORMAT_VERSION, "header": headers, "arrays": rows})


def unpack(source: Path | pd.DataFrame, build: Callable[[dict[str, Any]], T], *, arrays: bool = True) -> T:
    """Build something from a packed file or table. Without ``arrays`` it is quick, and each array is None."""
    name = source if isinstance(source, Path) else "This table"
    columns = [VERSION_COLUMN, "header", *(["arrays"] if arrays else [])]
    try:
        if isinstance(source, Path):
            with pq.ParquetFile(source) as file:
                table = file.read(columns).to_pydict()
        else:
            table = source[columns].to_dict("list")
        if (version := table[VERSION_COLUMN][0]) <= FORMAT_VERSION:
            archive = np.load(io.BytesIO(b"".join(table["arrays"])), allow_pickle=False) if arrays else {}
            tree = json.loads(
                table["header"][0], object_hook=lambda d: archive.get(d[ARRAY]) if ARRAY in d else d
            )
            return build(tree)
    except FileNotFoundError:
        raise BlameError(f"{name} does not exist. Check the path.") from None
    except (
        pa.ArrowException,
        zipfile.BadZipFile,
        LookupError,
        ValueError,
        TypeError,
        OSError,
        EOFError,
    ) as error:
        raise BlameError(
            f"{name} is cut short, damaged or not a vivarium_blame ledger. Delete it and run its job again."
        ) from error
    raise BlameError(
        f"{name} has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade vivarium_blame."
    )
