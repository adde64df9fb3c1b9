from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import pytest

from tests.results.made_up import job, without_page
from vivarium_blame.store import ledger_file, summaries
from vivarium_blame.store.layouts import FORMAT_VERSION, EachLayout, Field, ObjectLayout, RowLayout
from vivarium_blame.store.record import Record
from vivarium_blame.store.summaries import Summaries, Table


def nested(layout):
    for field in layout.fields:
        if below := field.layout.each if isinstance(field.layout, EachLayout) else field.layout:
            yield from [(below, below.kind), *nested(below)]


@pytest.mark.parametrize(
    ("layout", "kind"),
    [(ledger_file.RECORD, Record), (summaries.SUMMARIES, Summaries), *nested(ledger_file.RECORD)],
)
def test_every_field_in_memory_is_stored(layout, kind):
    names = set(kind.names) if isinstance(kind, np.dtype) else {field.name for field in fields(kind)}
    in_their_own_file = {"tables"} if kind is Summaries else set()
    assert {field.in_memory for field in layout.fields} == names - in_their_own_file


def test_a_renamed_field_keeps_its_stored_name_and_a_new_one_has_a_default():
    @dataclass
    class Today:
        people: int
        doubled: int

    layout = ObjectLayout(
        Today, Field("n", attribute="people"), Field("doubled", since=2, default=lambda old: 2 * old["n"])
    )
    assert layout.read({"n": 3}, 1) == Today(3, 6)
    assert layout.write(Today(3, 7)) == {"n": 3, "doubled": 7}
    with pytest.raises(KeyError):
        layout.read({"n": 3}, 2)


def test_the_same_holds_for_columns_of_rows():
    today = np.dtype([("who", "<i4"), ("weight", "<f8")])
    layout = RowLayout(today, Field("person", attribute="who"), Field("weight", since=2, default=1))
    rows = layout.read(np.array([(4,), (5,)], dtype=[("person", "<i2")]), 1)
    assert rows.dtype == today and rows.tolist() == [(4, 1), (5, 1)]
    assert layout.write(rows).dtype.names == ("person", "weight")
    assert layout.read(layout.write(rows), 2).tolist() == rows.tolist()


def test_earlier_results_gain_new_tables_and_columns(tmp_path, monkeypatch):
    out = without_page([job(tmp_path, {"chd": {"halys": 4}})], tmp_path / "out").folder
    before = Summaries.read(out).tables["by_year"]
    later = {
        "by_year": Table(f"{summaries.TABLES['by_year'].columns} share unit", defaults={"unit": "years"}),
        "novel": Table("scenario value", since=FORMAT_VERSION + 1),
    }
    monkeypatch.setattr(summaries, "TABLES", later)
    monkeypatch.setattr(summaries, "FORMAT_VERSION", FORMAT_VERSION + 1)
    tables = Summaries.read(out).tables
    pd.testing.assert_frame_equal(tables["by_year"], before.assign(share=np.nan, unit="years"))
    assert tables["novel"].empty and list(tables["novel"]) == ["scenario", "value"]
