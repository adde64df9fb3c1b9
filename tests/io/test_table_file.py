import csv
import io
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.io.sheet import read_sheet
from vivarium_blame.io.table_file import find_table, read_table


def read(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, required=["name", "value"], text=["name"])


def read_workbook(folder, book):
    book.save(folder / "table.xlsx")
    return read_table(folder / "table.xlsx", required=["name", "value"], text=["name"])


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reader")


NAMES = st.sampled_from(["Côte d'Ivoire", "NA", "a, b", "x;y", 'the "big" one', "007", "plain"])
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**12), 10**12) | st.none()


@given(
    rows=st.lists(st.tuples(NAMES, NUMBERS, st.booleans()), max_size=6),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Table 1: rates, by name; synthetic"], []], [[], []]]),
    margin=st.sampled_from([[], [""]]),
    pad=st.sampled_from(["", " ", "\xa0"]),
)
def test_any_way_of_saving_gives_the_same_table(
    folder, rows, encoding, delimiter, marks, newline, title, margin, pad
):
    rows = [("first", 0.5, False), *rows]
    lines, numbers = [*title, [*margin, f"NAME{pad}", f"{pad}Value", *margin]], []
    for name, value, after_gap in rows:
        lines += [[]] * after_gap
        text = "" if value is None else f"{value:,}".translate({ord("."): marks[0], ord(","): marks[1]})
        lines.append([*margin, f"{pad}{name}", f"{text}{pad}", *margin])
        numbers.append(len(lines))
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter, lineterminator=newline).writerows(lines)
    table = read(folder, saved.getvalue().encode(encoding))
    assert list(table) == ["name", "value"]
    assert table.index.tolist() == numbers
    assert table["name"].tolist() == [row[0] for row in rows]
    np.testing.assert_array_equal(table["value"], np.array([row[1] for row in rows], float))


@given(
    st.text('name,value;\t"\n 01.e-%\0é', max_size=40).map(str.encode) | st.binary(max_size=40), st.booleans()
)
def test_any_bytes_are_read_or_refused_clearly(folder, body, has_header):
    try:
        table = read(folder, b"name,value\n" * has_header + body)
    except BlameError as error:
        assert "table.csv" in str(error)
    else:
        assert not np.isinf(table["value"]).any()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12.3%", 0.123),
        ("1.1 %", 0.011),
        ("\u22120.5", -0.5),
        ("+.5", 0.5),
        ("1.5E-03", 0.0015),
        ('"$1,234.50"', 1234.5),
        ("-£3", -3),
        ('"($1,200.50)"', -1200.5),
        ("$(3)", -3),
        ("(0.4%)", -0.004),
        ("\uff11\uff0e\uff15\uff05", 0.015),
        ('"12,34,567"', 1234567),
        ("1 234", 1234),
        ("1.234", 1.234),
        ("NA", np.nan),
    ],
)
def test_ways_to_write_a_number(folder, text, value):
    np.testing.assert_array_equal(read(folder, f"name,value\na,{text}\n")["value"], [value])


def test_a_column_of_percentages_keeps_its_unit(folder):
    table = read(folder, "name,value,mortality_apc (%),Share (%)\na,2%,-2%,2%\n")
    assert table.iloc[0].to_dict() == {"name": "a", "value": 0.02, "mortality_apc": -2, "share_pct": 2}


@pytest.mark.parametrize("quote", ["", '"'])
def test_rows_are_numbered_as_a_spreadsheet_shows_them(folder, quote):
    table = read(folder, f"\nTitle\n\nname,value\n\n{quote}a{quote},1\n,\n\nb,2\n\n")
    assert table["value"].to_dict() == {6: 1, 9: 2}


def test_row_labels_and_short_rows(folder):
    table = read(folder, ",name,value,other\n0,a,1,2\n1,b,3\n")
    assert table.fillna(-1).to_numpy().tolist() == [["a", 1, 2], ["b", 3, -1]]


def test_a_long_table_with_one_wider_row_late(folder):
    rows = "".join(f'"n",{number}\n' for number in range(40_000))
    assert read(folder, f"name,value\n{rows}z,7,,\n")["value"].tolist() == [*range(40_000), 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;value\na;1.234\nb;5\n", "row 2, column 'value': '1.234' may have a decimal mark"),
        ('name,value\na,"1,234"\n', "row 2, column 'value': '1,234' may have a decimal mark"),
        ("name;value\na;0,5\nb;0,25\nc;0.5\n", "row 4, column 'value': '0.5' does not use the decimal comma"),
        ("name,value\na,1,234\n", "row 2: a value has no header"),
        ("name,value\na,1\nb,#N/A\nc,-\nd,inf\n", "rows 3, 4, 5, column 'value': '#N/A' is not a number"),
        ("name,value\na,1_000\n", "not a number"),
        ("name,value\na,12 34\n", "not a number"),
        ("name,value\na,1e999\n", "too large"),
        ("name,value,Value\na,1,2\n", "appears 2 times"),
        ("name,valeu\na,1\n", "no column 'value'. Rename 'valeu'"),
        ('name,value\n"a,1\nb,2\nc,3\n', "row 2: a quotation mark is not closed"),
        ("a,1,2,3\nname,value,x,y\nb,1,2,3\n", "row 1: there are numbers above the header"),
        (b"name,value\nM\xc4\x81ori,1\nC\xf4te,2\n", "line 2.*Save the file as UTF-8"),
        (b"name,value\nM\xa8\xa1ori,1\n", "line 2.*Save the file as UTF-8"),
        ("name,value\n", "no rows"),
        ("\n\n", "empty"),
        (b"name,value\n\xe3\xf0\xe8\xef\xef,1\n", "line 2.*Save the file as UTF-8"),
        ("name,value\na,1\n".encode("utf-16")[:-1], "cut short"),
        (b"\xd0\xcf\x11\xe0 and more", "old or password-protected"),
        (b"PK\x03\x04 and more", "damaged"),
    ],
)
def test_refusals(folder, content, message):
    with pytest.raises(BlameError, match=f"table.csv.*{message}"):
        read(folder, content)


def test_all_problems_are_listed(folder):
    with pytest.raises(BlameError) as caught:
        read(folder, "name,a,b\nx,one,2\ny,1,two\n")
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize(("limit", "size"), [("TABLE_BYTES", 20), ("TABLE_CELLS", 8), ("TABLE_COLUMNS", 2)])
def test_limits(folder, monkeypatch, limit, size, quote):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(BlameError, match=f"past the limit of {size}"):
        read(folder, "name,value,x\n" + f"{quote}a{quote},1,2\n" * 5)


def test_workbook(folder):
    book = workbook(
        ["A title"], [], [None, " Name", "VALUE", "rate_apc"], [None, "Māori", 0.123456789012, -0.02]
    )
    book.active.append([None, 40, "2.5", 1])
    book.active["D4"].number_format = "0.0%"
    book.create_sheet("Notes", 0).append(["Synthetic"])
    table = read_workbook(folder, book)
    assert table.index.tolist() == [4, 5]
    assert table.to_numpy().tolist() == [["Māori", 0.123456789012, -2], ["40", 2.5, 1]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["=1+1"], "row 2.*never calculated"),
        ([datetime(2020, 5, 9)], "'2020-05-09' is not a number"),
        ([True], "not a number"),
        ([1.234, "0,5", "0,25"], "row 2.*does not use the decimal comma"),
    ],
)
def test_workbook_refusals(folder, cells, message):
    with pytest.raises(BlameError, match=message):
        read_workbook(folder, workbook(["name", "value"], *(["a", cell] for cell in cells)))


def test_of_two_likely_sheets_only_one_named_as_the_file_is_chosen(folder):
    book = workbook(["name", "value"], ["a", 1])
    second = book.copy_worksheet(book.active)
    second["B2"] = 2
    with pytest.raises(BlameError, match="could each be the table"):
        read_workbook(folder, book)
    second.title = "Table"
    assert read_workbook(folder, book)["value"].tolist() == [2]


def test_a_workbook_is_measured_unpacked(folder, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 12_000)
    with pytest.raises(BlameError, match="unpacked bytes"):
        read_workbook(folder, workbook(["name", "value"], ["a" * 20_000, 1]))


def test_find_table(tmp_path):
    for name in ("Acute Diseases.CSV", "~$acute_diseases.xlsx", "risks.csv", "risks.xlsx", "draws.xls"):
        (tmp_path / name).touch()
    assert find_table(tmp_path, "acute_diseases").name == "Acute Diseases.CSV"
    assert find_table(tmp_path, "diseases") is None
    with pytest.raises(BlameError, match="Keep one"):
        find_table(tmp_path, "risks")
    with pytest.raises(BlameError, match="Save it as CSV or xlsx"):
        find_table(tmp_path, "draws")


@pytest.mark.parametrize(
    ("number_format", "value"),
    [
        ("0.0_%", -0.4),
        ("0.0_%_);(0.0)_%", -0.4),
        ("0.0*%", -0.4),
        ('0.0"%"', -0.4),
        ("0.0%;0.0", -0.4),
        ("0.0%_)", -40),
        ("0.0;[Red]-0.0%", -40),
    ],
)
def test_a_workbooks_number_is_a_percentage_only_if_it_is_shown_as_one(tmp_path, number_format, value):
    book = openpyxl.Workbook()
    book.active.append(["name", "mortality_apc"])
    book.active.append(["a", -0.4])
    book.active["B2"].number_format = number_format
    book.save(tmp_path / "table.xlsx")
    assert read_table(tmp_path / "table.xlsx", required=[], text=["name"])["mortality_apc"].tolist() == [
        value
    ]


def test_hidden_rows_are_read_with_a_note(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Title"], ["name", "value"], ["a", 1], ["b", 2], [], ["c", 3]):
        book.active.append(row)
    for number in (1, 4, 5):
        book.active.row_dimensions[number].hidden = True
    book.save(tmp_path / "table.xlsx")
    sheet = read_sheet(tmp_path / "table.xlsx", ["name", "value"])
    assert sheet.rows.tolist() == [3, 4, 6]
    assert sheet.notes[0].startswith("table.xlsx, row 4: hidden or filtered rows were read too")
