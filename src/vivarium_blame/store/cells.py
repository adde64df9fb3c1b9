"""Long tables of cells, streamed to Parquet."""

from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vivarium_blame.inputs.tables import SEXES
from vivarium_blame.model.configuration.settings import STRATA

ROWS_AT_ONCE = 200_000
TEXT = pa.dictionary(pa.int32(), pa.string())
TYPES = {
    "engine": TEXT,
    "scenario": TEXT,
    "population": TEXT,
    "input_draw": pa.int64(),
    "random_seed": pa.int64(),
    "sex": TEXT,
    "year_of_birth": pa.int32(),
    "year": pa.int32(),
    "disease": TEXT,
    "measure": TEXT,
    "value": pa.float64(),
}
CENTRAL = -1


class CellWriter:
    """A writer that gathers small blocks into row groups, so that the file's index stays small.

    Encoding a group takes longer than reading its jobs, so a thread writes one while the next is gathered.
    """

    def __init__(
        self, path: Path, *, by: Collection[str], without: Collection[str], metadata: dict[str, str]
    ):
        dropped = {*without, *(name for name in STRATA if name not in by)}
        self.own_strata = [name for name in by if name not in STRATA]
        columns = list(TYPES.items())
        columns[-3:-3] = [(name, TEXT) for name in self.own_strata]
        fields = [pa.field(name, kind, nullable=name == "input_draw") for name, kind in columns]
        self.schema = pa.schema([field for field in fields if field.name not in dropped], metadata)
        # Values never repeat, and a row group spans every stratum: the defaults take four times as long.
        self.file = pq.ParquetWriter(
            path,
            self.schema,
            use_dictionary=[name for name in self.schema.names if name != "value"],
            write_statistics=["input_draw"],
        )
        self.thread = ThreadPoolExecutor(max_workers=1)
        self.writing: Future[None] | None = None
        self.codes: dict[str, dict[str, int]] = {name: {} for name, kind in columns if kind == TEXT}
        self._encode("sex", SEXES)
        self.blocks: dict[str, list[np.ndarray]] = {name: [] for name in self.schema.names}
        self.rows = 0

    def add(
        self,
        labels: dict[str, str | int | None],
        strata: dict[str, np.ndarray],
        values: np.ndarray,
        **axes: Sequence[str],
    ) -> None:
        """Add values whose leading axes are named by ``axes``, and whose last runs over the cells."""
        columns = strata | {"value": values + 0.0}  # Turns -0.0 into 0.0.
        columns |= {name: self._encode(name, strata[name].tolist()) for name in self.own_strata}
        for name, label in labels.items():
            number = CENTRAL if label is None else label
            columns[name] = self._encode(name, [label]) if isinstance(label, str) else np.array(number)
        for axis, (name, names) in enumerate(axes.items()):
            columns[name] = self._encode(name, names).reshape(-1, *[1] * (len(axes) - axis))
        if self.rows + values.size > ROWS_AT_ONCE:
            self._hand_over()
        for name, blocks in self.blocks.items():
            kind = np.int32 if name in self.codes else TYPES[name].to_pandas_dtype()
            blocks.append(np.broadcast_to(np.asarray(columns[name], kind), values.shape).ravel())
        self.rows += values.size

    def flush(self) -> None:
        self._hand_over()
        self._wait()

    def close(self) -> None:
        self.thread.shutdown()
        self.file.close()

    def _hand_over(self) -> None:
        if self.rows:
            group = pa.table([self._take(name) for name in self.blocks], schema=self.schema)
            self.rows = 0
            self._wait()
            self.writing = self.thread.submit(self.file.write_table, group)

    def _wait(self) -> None:
        """Wait for the last write, and raise what it did, such as on a full disk."""
        if self.writing:
            self.writing.result()

    def _encode(self, column: str, names: Sequence[str]) -> np.ndarray:
        codes = self.codes[column]
        return np.array([codes.setdefault(name, len(codes)) for name in names], dtype=np.int32)

    def _take(self, name: str) -> pa.Array:
        blocks, self.blocks[name] = self.blocks[name], []
        values = np.concatenate(blocks) if blocks[1:] else blocks[0]
        if name in self.codes:
            return pa.DictionaryArray.from_arrays(values, list(self.codes[name]), safe=False)
        return pa.array(values, mask=values == CENTRAL if name == "input_draw" else None)
