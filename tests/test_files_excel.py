"""Workbooks give the same samples as text."""

import datetime
import io
import sys
import zipfile

import pytest

import genfam as gf
from genfam import DataError, Sample
from genfam.files import read_table, workbook

openpyxl = pytest.importorskip("openpyxl")
ROWS = [["time", "event"], [1.234, True], [3, False]]
EXPECTED = Sample([1.234, 3], event=[1, 0])


def book(**sheets):
    result = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    result.save(file)
    file.seek(0)
    return file


def edited(file, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(file) as before, zipfile.ZipFile(result, "w") as after:
        parts = {name: before.read(name) for name in before.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            after.writestr(name, part.replace(old, new))
    result.seek(0)
    return result


def test_a_table_anywhere_on_the_only_sheet_with_data():
    rows = [
        ["Pumps"],
        [],
        [None, *ROWS[0]],
        [None, *ROWS[1], None, "checked"],
        [],
        [None, *ROWS[2]],
    ]
    result = read_table(book(notes=[["Tested in 2024"]], data=rows))
    assert result.sample == EXPECTED
    assert result.lines.tolist() == [4, 6]
    assert "sheet 'data'" in result.describe()


def test_several_sheets():
    with pytest.raises(DataError, match=r"'old' and 'New'.*--sheet"):
        gf.read(book(old=[[1]], New=ROWS))
    for sheet in ("New", "new", 3, "3"):
        assert gf.read(book(old=[[1]], New=ROWS), sheet=sheet) == EXPECTED
    with pytest.raises(DataError, match="no sheet 'x'"):
        gf.read(book(New=ROWS), sheet="x")
    with pytest.raises(DataError, match="No visible sheet"):
        gf.read(book())


def test_numbers_typed_as_text_leave_real_numbers_alone():
    assert gf.read(book(a=[["time"], [1.234], ["2,5"]])) == Sample([1.234, 2.5])
    with pytest.raises(DataError, match="Line 3: '1,234' could be"):
        gf.read(book(a=[["time"], [2.5], ["1,234"]]))
    with pytest.raises(DataError, match=r"Line 3: '1\.150' could be"):
        gf.read(book(a=[["time"], [450], ["1.150"]]))


def test_formulas_give_their_saved_results():
    rows = [["lower", "upper"], [1, "=A2+1"]]
    with pytest.raises(DataError, match=r"Line 2: upper.*no saved result"):
        gf.read(book(a=rows))
    with zipfile.ZipFile(book(a=rows)) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet2.xml") else b"<v></v>"
    assert gf.read(edited(book(a=rows), empty, b"<v>2</v>")) == Sample.intervals([1], [2])


@pytest.mark.parametrize(
    ("cell", "complaint"),
    [
        (datetime.date(2024, 1, 5), "a date"),
        (datetime.time(12, 30), "clock time"),
        (datetime.timedelta(days=2), "clock time"),
        (True, "not a number"),
        ("#DIV/0!", "not a number"),
    ],
)
def test_cells_that_are_no_times(cell, complaint):
    with pytest.raises(DataError, match=f"Line 3: .*{complaint}"):
        gf.read(book(a=[["time"], [5], [cell]]))


def test_a_wrong_statement_of_size_loses_no_row():
    assert gf.read(edited(book(a=ROWS), b'ref="A1:B3"', b'ref="A1:B2"')) == EXPECTED


def test_damage_size_and_a_missing_extra(monkeypatch):
    with pytest.raises(DataError, match="damaged"):
        gf.read(edited(book(a=ROWS), b"</sheetData>", b"<"))
    first, second = book(a=ROWS), book(a=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(DataError, match="pip install openpyxl"):
        gf.read(first)
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 1000)
    with pytest.raises(DataError, match="unpacks to more"):
        gf.read(second)
