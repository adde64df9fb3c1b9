"""The ledger file: one job's record as one Parquet table.

Vivarium's results are tables, and psimulate counts a job as done once any one of its files exists. So all
that pairing needs goes in one. The first row's ``header`` is JSON, which refers to the members of a NumPy
archive; the archive is cut into short rows of ``arrays``, because the engine prints a table's first rows.
"""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.blame.grid import Grid
from vivarium_blame.blame.ledger import (
    HAZARD_CHANGE,
    PERSON,
    STATE_CHANGE,
    WEIGHT_CHANGE,
    Hazards,
    Ledger,
    OwnSteps,
    Stratification,
)
from vivarium_blame.blame.paired.pairing import Totals
from vivarium_blame.errors import BlameError
from vivarium_blame.model.configuration.settings import Settings
from vivarium_blame.model.draws.drawn_inputs import DrawnInputs
from vivarium_blame.store import resolved
from vivarium_blame.store.layouts import (
    FORMAT_VERSION,
    EachLayout,
    Field,
    NewerFormatError,
    ObjectLayout,
    RowLayout,
    check_version,
)
from vivarium_blame.store.parquet import read_arrow

VERSION_COLUMN = "vivarium_blame_format"
ARRAY = "__array__"
ROW_BYTES = 32_768

GRID = ObjectLayout(
    Grid, "years sex year_of_birth present", Field("categories", since=2, default=lambda _: {})
)
STATE_CHANGES = RowLayout(STATE_CHANGE, "person period value")
WEIGHT_CHANGES = RowLayout(WEIGHT_CHANGE, "person period value")
HAZARDS = ObjectLayout(
    Hazards,
    "one_draw steps_per_period",
    Field("changes", layout=EachLayout(RowLayout(HAZARD_CHANGE, "person period value"))),
)
OWN_STEPS = ObjectLayout(
    OwnSteps, Field("lengths", layout=WEIGHT_CHANGES), Field("states", layout=EachLayout(STATE_CHANGES))
)
STRATIFICATION = ObjectLayout(Stratification, "categories codes")
PEOPLE = RowLayout(PERSON, "identity cohort first last cause time slots")
LEDGER = ObjectLayout(
    Ledger,
    "measures durations calendar scale causes values death_values death_as_event own_cost closed",
    Field("grid", layout=GRID),
    Field("people", layout=PEOPLE),
    Field("states", layout=EachLayout(STATE_CHANGES)),
    Field("weights", layout=EachLayout(WEIGHT_CHANGES)),
    Field("hazards", since=2, layout=HAZARDS),
    Field("sampling_weight", since=2),
    Field("stratum", since=2),
    Field("standard_weights", since=2),
    Field("typical_weights", since=2, default=lambda _: {}),
    Field("own_steps", since=2, layout=OWN_STEPS),
    Field("stratifications", since=2, default=lambda _: {}, layout=EachLayout(STRATIFICATION)),
    Field("starts_empty"),
)
ESTIMATE = ObjectLayout(
    Estimate,
    "engine measures diseases strata blame totals horizon discounted sums years course age_groups breakdown",
    "population lifetime",
    Field("by_change", since=2),
    Field("standardised", since=2),
)
RECORD = ObjectLayout(
    dict,
    "scenario is_baseline population input_draw random_seed settings model synthetic notes warnings gaps",
    "fingerprint keyed_births reservations package_version",
    Field("ledger", layout=LEDGER),
    Field("closed_form", layout=ESTIMATE),
    Field("stratified", since=3, layout=ESTIMATE),
    Field("totals", since=3, layout=ObjectLayout(Totals, "by_cohort variance")),
    Field("central_totals", since=3, default=lambda _: {}),
    Field("labels", since=2, default=lambda _: {}),
    Field("drawn_inputs", since=2, layout=ObjectLayout(DrawnInputs, "names values")),
    Field("groups", since=2, default=lambda _: []),
    Field("groups_are_ordered", since=2, default=lambda _: False),
    Field("baseline_check", since=2, default=lambda _: []),
)


def write(record: object) -> pd.DataFrame:
    """A record as the table that is stored."""
    arrays: dict[str, Any] = {}

    def set_aside(value: np.ndarray | np.generic) -> object:
        if not isinstance(value, np.ndarray):
            return value.item()
        name = str(len(arrays))
        arrays[name] = value
        return {ARRAY: name}

    header, archive = json.dumps(RECORD.write(record), default=set_aside), io.BytesIO()
    np.savez(archive, **arrays)
    data = archive.getvalue()
    rows = [data[start : start + ROW_BYTES] for start in range(0, len(data), ROW_BYTES)]
    headers = [header] + [""] * (len(rows) - 1)
    return pd.DataFrame({VERSION_COLUMN: FORMAT_VERSION, "header": headers, "arrays": rows})


def read(source: Path | pd.DataFrame, *, arrays: bool) -> dict[str, Any]:
    """A record's attributes, from a file or a table of any format. Without ``arrays``, each array is None."""
    name = source if isinstance(source, Path) else "This table"
    columns = [VERSION_COLUMN, "header", *(["arrays"] if arrays else [])]
    try:
        if isinstance(source, Path):
            table = read_arrow(source, columns).to_pydict()
        else:
            table = source[columns].to_dict("list")
        version = check_version(table[VERSION_COLUMN][0], name)
        archive = np.load(io.BytesIO(b"".join(table["arrays"])), allow_pickle=False) if arrays else {}
        stored = json.loads(
            table["header"][0], object_hook=lambda d: archive.get(d[ARRAY]) if ARRAY in d else d
        )
        if version < FORMAT_VERSION:
            # A key's default means what models meant before there was such a key.
            stored["settings"] = Settings.model_validate({}).model_dump(mode="json") | stored["settings"]
        if version < 3:
            stored["model"] = resolved.of_old_record(stored)
            if ledger := stored["ledger"]:
                ledger["starts_empty"] = not stored["model"]["configuration"]["population"]["population_size"]
        return RECORD.read(stored, version)
    except NewerFormatError:
        raise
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
