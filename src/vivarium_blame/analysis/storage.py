"""Nested dictionaries of arrays as one row of a Parquet table.

Vivarium's results are tables, and psimulate counts a job as done once any one of its files exists. So all that
pairing needs goes in one: ``header`` is JSON, which refers to the members of the NumPy archive in ``arrays``.
"""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vivarium_blame.errors import BlameError

FORMAT_VERSION = 1
VERSION_COLUMN = "vivarium_blame_format"
ARRAY = "__array__"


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
    return pd.DataFrame(
        {VERSION_COLUMN: [FORMAT_VERSION], "header": [header], "arrays": [archive.getvalue()]}
    )


def unpack(source: Path | pd.DataFrame, *, arrays: bool = True) -> dict[str, Any]:
    """Read a packed file or table. Without ``arrays`` it is quick, and each array is None."""
    name = source if isinstance(source, Path) else "This table"
    columns = [VERSION_COLUMN, "header", *(["arrays"] if arrays else [])]
    try:
        if isinstance(source, Path):
            with pq.ParquetFile(source) as file:
                (row,) = file.read(columns).to_pylist()
        else:
            (row,) = source[columns].to_dict("records")
        if row[VERSION_COLUMN] <= FORMAT_VERSION:
            archive = np.load(io.BytesIO(row["arrays"]), allow_pickle=False) if arrays else {}
            return json.loads(row["header"], object_hook=lambda d: archive.get(d[ARRAY]) if ARRAY in d else d)
    except FileNotFoundError:
        raise BlameError(f"{name} does not exist. Check the path.") from None
    except (
        pa.ArrowException,
        zipfile.BadZipFile,
        KeyError,
        ValueError,
        TypeError,
        OSError,
        EOFError,
    ) as error:
        raise BlameError(
            f"{name} is cut short, damaged or not a vivarium_blame ledger. Delete it and run its job again."
        ) from error
    raise BlameError(
        f"{name} has format {row[VERSION_COLUMN]}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade vivarium_blame."
    )
