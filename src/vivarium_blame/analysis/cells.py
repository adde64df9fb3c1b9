"""Long tables of cells, streamed to Parquet."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vivarium_blame.analysis.estimate import STRATA
from vivarium_blame.inputs.tables import SEXES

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
    """Gathers small blocks into row groups, so that the file's index stays small however many jobs ran."""

    def __init__(
        self, path: Path, *, by: Collection[str], without: Collection[str], metadata: dict[str, str]
    ):
        dropped = {*without, *(name for name in STRATA if name not in by)}
        self.schema = pa.schema([column for column in TYPES.items() if column[0] not in dropped], metadata)
        self.file = pq.ParquetWriter(path, self.schema)
        self.codes: dict[str, dict[str, int]] = {name: {} for name, kind in TYPES.items() if kind == TEXT}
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
        for name, label in labels.items():
            number = CENTRAL if label is None else label
            columns[name] = self._encode(name, [label]) if isinstance(label, str) else np.array(number)
        for axis, (name, names) in enumerate(axes.items()):
            columns[name] = self._encode(name, names).reshape(-1, *[1] * (len(axes) - axis))
        if self.rows + values.size > ROWS_AT_ONCE:
            self.flush()
        for name, blocks in self.blocks.items():
            blocks.append(np.broadcast_to(columns[name], values.shape))
        self.rows += values.size

    def flush(self) -> None:
        if self.rows:
            self.file.write_table(pa.table([self._take(name) for name in self.blocks], schema=self.schema))
            self.rows = 0

    def close(self) -> None:
        self.file.close()

    def _encode(self, column: str, names: Sequence[str]) -> np.ndarray:
        codes = self.codes[column]
        return np.array([codes.setdefault(name, len(codes)) for name in names], dtype=np.int32)

    def _take(self, name: str) -> pa.Array:
        values = np.concatenate(self.blocks[name], axis=None)
        self.blocks[name].clear()
        if name in self.codes:
            return pa.DictionaryArray.from_arrays(pa.array(values, pa.int32()), list(self.codes[name]))
        return pa.array(values, TYPES[name], mask=values == CENTRAL if name == "input_draw" else None)
