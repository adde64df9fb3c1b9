"""Reading Parquet on the calling thread alone.

Arrow's own threads can outlive a read, and then take Python's lock to let go of a Python file or buffer.
That is fatal if the interpreter is ending or ``tracemalloc`` is stopping.
"""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def read_arrow(source: Path | bytes, columns: Sequence[str] | None = None) -> pa.Table:
    with pq.ParquetFile(
        source if isinstance(source, Path) else pa.BufferReader(source), pre_buffer=False
    ) as file:
        return file.read(columns, use_threads=False)


def read_frame(source: Path | bytes) -> pd.DataFrame:
    return read_arrow(source).to_pandas(use_threads=False)
