"""Workbooks give the same samples as text."""

import datetime
import io
import math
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
        (datetime.timedelta(days=2), "(clock time|a date)"),  # the latter to openpyxl 3.1.0
        (True, "not a number"),
        ("#DIV/0!", "not a number"),
    ],
)
def test_cells_that_are_no_times(cell, complaint):
    with pytest.raises(DataError, match=f"Line 3: .*{complaint}"):
        gf.read(book(a=[["time"], [5], [cell]]))


def with_results(rows, *results):
    """A workbook that asks to be recalculated, with those results saved for its formulas."""
    file = book(a=rows)
    for formula, result in zip((row[-1] for row in rows[1:]), results, strict=True):
        with zipfile.ZipFile(file) as archive:
            sheet = archive.read("xl/worksheets/sheet2.xml")
        cell = f"<f>{formula[1:]}</f>".encode()
        empty = b"<v />" if b"<v />" in sheet else b"<v></v>"
        file = edited(file, cell + empty, cell + b"<v>%d</v>" % result)
    return file


def test_placeholders_are_not_results():
    rows = [["time", "censored"], [5, "=(A2=9)*1"], [9, "=(A3=9)*1"]]
    for options in ({}, {"censored": "censored"}):
        with pytest.raises(DataError, match="recalculated"):
            gf.read(with_results(rows, 0, 0), **options)
    assert gf.read(with_results(rows, 0, 0), ignore="censored") == Sample([5, 9])
    assert gf.read(with_results(rows, 0, 1), censored="censored") == Sample([5, 9], [1, 0])
    calculated = edited(with_results(rows, 0, 0), b' fullCalcOnLoad="1"', b"")
    assert gf.read(calculated, censored="censored") == Sample([5, 9])


@pytest.mark.parametrize(
    ("rows", "ranges", "expected"),
    [
        (
            [["lower", "upper"], [10, 50], [20], [30], [50, 100], [60]],
            ["B2:B4", "B5:B6"],
            Sample.intervals([10, 20, 30, 50, 60], [50, 50, 50, 100, 100]),
        ),
        (
            [["Pumps"], ["lower", "upper"], [10], [20, 30]],
            ["A1:B1", "A3:B3"],
            Sample.intervals([10, 20], [10, 30]),
        ),
        ([["time", "event"], [5, 1], [], [7, 0]], ["A2:A3", "B2:B3"], Sample([5, 7], [1, 0])),
        ([["hours"], [5], [7]], ["A1:B1", "A2:B2", "A3:B3"], Sample([5, 7])),
    ],
)
def test_a_merged_cell_holds_for_all_that_it_covers(rows, ranges, expected):
    merged, file = openpyxl.load_workbook(book(a=rows)), io.BytesIO()
    for cells in ranges:
        merged["a"].merge_cells(cells)
    merged.save(file)
    file.seek(0)
    assert gf.read(file) == expected


def test_marks_and_dates_in_cells():
    marked = book(a=[["Copper"], ["<0,5"], [1.234], ["≥ 7"]])
    assert gf.read(marked) == Sample.intervals([-math.inf, 1.234, 7], [0.5, 1.234, math.inf])
    start = datetime.date(2024, 1, 2)
    dated = book(a=[["in", "out"], [start, datetime.datetime(2024, 1, 3, 12)], [start]])
    sample = gf.read(dated, start_date="in", end_date="out", until=datetime.date(2024, 2, 1))
    assert sample == Sample([1.5, 30], [1, 0])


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
