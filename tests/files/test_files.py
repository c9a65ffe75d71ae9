"""Text files as people save them give the clean file's result, or a message with the remedy."""

import csv
import io
import math
import os
import pickle
import re
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genfam as gf
from genfam import DataError, Sample
from genfam.files import read_table, source

INF = math.inf
PLAIN = Sample([12.5, 3, 40.25])
CENSORED = Sample([12.5, 3, 40.25], event=[1, 0, 1])
CLEAN = "time,event\n12.5,1\n3,0\n40.25,1\n"


def table(text, **options):
    return read_table(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def read(text, **options):
    return table(text, **options).sample


@pytest.mark.parametrize(
    "text",
    [
        "time\n12.5\n3\n40.25",
        "12.5\r3\r40.25\r",
        "time\n12,5\n3\n40,25\n",
        "Time, h\n12,5\n3,0\n40,25\n",
        'time\n"12,5"\n3\n"40,25"\n',
        "Failure time (hours)\n12.5\n3\n40.25\n",
        "Table 2: failures of 3 pumps\n\nhours\n12.5\n3\n40.25\n",
        "Sample 1\n12.5\n3\n40.25\n",
        "life\n(h)\n12.5\n3\n40.25\n",
        "weight\n12.5\n3\n40.25\n",
        "# pumps, 2024\n12.5\n# 7\n3\n40.25\n",
        "```\ntime\n12.5\n3\n40.25\n```\n",
        "\ttime\n\t12.5\n\t3\n\t40.25\n",
        "12.5,\n3,\n40.25,\n",
        "time\n\xa012.5\n\uff13\n+4.025E1\xa0\n",
        '"","x"\n"1",12.5\n"2",3\n"3",40.25\n',
        '"x"\n"1" 12.5\n"2" 3\n"3" 40.25\n',
        ",hours\n0,12.5\n1,3\n2,40.25\n",
        "Unit ID,hours,site\n7,12.5,north\n9,3,south\n4,40.25,west\n",
        "id,time\n#1,12.5\n#2,3\n#3,40.25\n",
        "#,time\n1,12.5\n2,3\n3,40.25\n",
        "time,age\n12.5,60\n3,71\n40.25,55\n",
        "12.5, 3, 40.25",
        "12.5, 3 and 40.25.",
        "12.5, 3,\n40.25\n",
        "12,5 3 40,25",
        "12,5; 3; 40,25",
        "12.5\xa03\u200940.25",
        "[12.5, 3, 40.25]",
        "c(12.5, 3, 40.25)",
        "[1] 12.5 3 40.25",
        "12.5 & 3 & 40.25 \\\\",
        "time\n12.5 3 40.25\n",
        "Time to failure\n12.5 3 40.25\n",
    ],
)
def test_forms_of_a_plain_sample(text):
    assert read(text) == PLAIN


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in "utf-8-sig utf-16 utf-16-le utf-16-be utf-32".split()),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Durée de vie\n" + CLEAN).encode("cp1252"),
        ("Наработка\n" + CLEAN).encode("cp1251"),
        CLEAN.replace("\n", ",\n") + ",,\n,,\n",
        CLEAN.replace("\n", "\n \n") + "\x1a",
        CLEAN.replace(",", ", "),
        "sep=;\nTIME ; Event\n12,5;yes\n3;No\n40,25;YES\n",
        '"event","time"\n"TRUE","12.5"\n"FALSE","3"\n"TRUE","40.25"\n',
        "Time,12:30\nRows,3\n\n" + CLEAN,
        "Pumps, 2024,\nResult,Result\n" + CLEAN,
        "time,event\nh,-\n12.5,1.0\n3,0.0\n40.25,1.0\n",
        "time_hours,event\n12.5,1\n3,0\n40.25,1\n",
        "Time (h)   Event\n  12.5   1\n   3     0\n  40.25  1\n",
        "# time event\n1.25e+01 1.0e+00\n3.0e+00 0.0e+00\n4.025e+01 1.0e+00\n",
        '"time" "event"\n"1" 12.5 1\n"2" 3 0\n"3" 40.25 1\n',
        "| time | event |\n|---|---|\n| 12.5 | 1 |\n| 3 | 0 |\n| 40.25 | 1 |\n",
        'time,event,note\n12.5,1,"seal; then,\nbearing"\n3,0\n40.25,1,5" pipe\n',
        "hours,event\n12.5,1\n3,0\n40.25,1\n",
        "time,status,event\n12.5,a,1\n3,b,0\n40.25,a,1\n",
    ],
)
def test_forms_of_a_censored_sample(text):
    assert read(text) == CENSORED


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("time\n1.901\n2.130\n", [1.901, 2.13]),
        ("time\n1,901\n2,13\n", [1.901, 2.13]),
        ("0,013\n1,901\n", [0.013, 1.901]),
        ('id,time\na,"1,234"\nb,"2,000.5"\n', [1234, 2000.5]),
        ("id;time\na;1.234\nb;2.000,5\n", [1234, 2000.5]),
        ("id;time\na;1\xa0234,5\nb;1 000\nc;1\u2019500\n", [1234.5, 1000, 1500]),
        ("time\n450\n1 150\n", [450, 1150]),
        ("time\n\u22121.5\n\u20132\n", [-1.5, -2]),
        ("5 9 2 7\n8 3 6 4\n11 7\n", [5, 9, 2, 7, 8, 3, 6, 4, 11, 7]),
        ("5,9,2,7\n8,3,6,4\n11,7,,\n", [5, 9, 2, 7, 8, 3, 6, 4, 11, 7]),
        ("5, 9, 2,\n8, 3, 6,\n11, 7, 4\n", [5, 9, 2, 8, 3, 6, 11, 7, 4]),
        ("2 3 5\n7 11 13\n17 19 23\n", [2, 3, 5, 7, 11, 13, 17, 19, 23]),
        ("Time to failure of pumps\n5 9 2 7 4\n8 3 6\n", [5, 9, 2, 7, 4, 8, 3, 6]),
        ("Pump lives\n5 9 2 7 4\n8 3 6\n", [5, 9, 2, 7, 4, 8, 3, 6]),
    ],
)
def test_numbers_and_lists(text, times):
    assert read(text) == Sample(times)


@pytest.mark.parametrize(
    ("text", "complaint", "options", "expected"),
    [
        ("time\n1,234\n5\n", "Line 2: '1,234' could be", {"decimal": ","}, Sample([1.234, 5])),
        ("time\n1,234\n5\n", "1.234 or 1234", {"decimal": "."}, Sample([1234, 5])),
        ('a,time\nx,2.5\ny,"1,234"\n', "Line 3", {"decimal": "."}, Sample([2.5, 1234])),
        ("time\n1.901\n2,5\n", "Line 2", {"decimal": ","}, Sample([1901, 2.5])),
        ("id;time\na;1.234\n", "could be", {"decimal": ","}, Sample([1234])),
        ("time\n450\n1.150\n", "could be", {"decimal": ","}, Sample([450, 1150])),
        ("time\n450\n1.234\n", "could be", {"decimal": ","}, Sample([450, 1234])),
        ("12,5\n3,1\n", "one number or several", {"decimal": ","}, Sample([12.5, 3.1])),
        ("450\n1 150\n", "one number or several", {"decimal": "."}, Sample([450, 1150])),
        ("Pumps\n12,1\n3,0\n", "one number or several", {"decimal": ","}, Sample([12.1, 3])),
        ("12, 15,22, 24", "'15,22'", {"delimiter": ","}, Sample([12, 15, 22, 24])),
        ("12.5 1\n3 0\n40.25 1\n", "without names", {"column": 1, "event": "2"}, CENSORED),
        ("5 9 2 7\n8 3 6 4\n", "without names", {"flat": True}, Sample([5, 9, 2, 7, 8, 3, 6, 4])),
        ("1 12.5 7 1\n2 3 9 0\n3 40.25 8\n", "names", {"flat": True}, None),
        ("5 9 4 7\n8 3 6\n7 5 3 9\n4 4 8 6\n", "names", {"flat": True}, None),
        ("12.5,1,\n3,0,\n40.25,1\n", "without names", {"column": 1, "event": 2}, CENSORED),
        ("12.5,20\n3,\n40.25,50\n", "without names", {"column": 1}, PLAIN),
        ("a,12.5\nb,3\nc,40.25\n", "without names", {"column": 2}, PLAIN),
        ("Time to failure\n5 9 2\n8 3 6\n", "names", {"flat": True}, Sample([5, 9, 2, 8, 3, 6])),
        (CLEAN.replace("event", "Status"), "'Status' may mark", {"event": "status"}, CENSORED),
        (CLEAN.replace("event", "status"), "may mark", {"ignore": "status"}, PLAIN),
        (CLEAN.replace("event", "event (1=ok)"), "may mark", {"event": 2}, CENSORED),
        ("time,censored\n12.5,0\n3,1\n40.25,0\n", "may mark", {"censored": "censored"}, CENSORED),
        ("time,event\n12.5,2\n3,1\n40.25,2\n", "Line 2: event is '2'", {"failure": 2}, CENSORED),
        ("time,event\n12.5,F\n3,S\n40.25,f\n", "is 'F'", {"failure": "F"}, CENSORED),
        ("time,count\n5,2\n", "may count", {"weight": "count"}, Sample([5], weights=[2])),
        ("time,Weight (kg)\n5,70\n", "may count", {"ignore": ["weight"]}, Sample([5])),
        ("start,time\n1,5\n", "entry times", {"entry": "start"}, Sample([5], entry=[1])),
        ("entry (d),time (h)\n1,5\n", "units", {"entry": "entry"}, Sample([5], entry=[1])),
        ("age,hours\n60,12.5\n71,3\n55,40.25\n", "'age' and 'hours'", {"column": "Hours"}, PLAIN),
        ("time,Time\n1,12.5\n2,3\n3,40.25\n", "Columns 1 and 2", {"column": 2}, PLAIN),
        ("time,lower,upper\n5,4,6\n", "both times", {"column": "time"}, Sample([5])),
        ("id,time\na,12.5\nb,3\nc,40.25\nTotal,55.75\n", "Line 5 .*'Total'", {"skip": 5}, PLAIN),
        ("time\n12.5\n3\n40.25\nSource: a\nb\n", "Line 5", {"skip": "5-"}, PLAIN),
        ("time\n" + "2\n" * 10 + "\n20\n", "Line 13 holds the sum", {"skip": 13}, Sample([2] * 10)),
        ("time\nNA\n12.5\n3\n40.25\n", "Line 2: time is 'NA'", {"drop_missing": True}, PLAIN),
        ("#N/A\n12.5\n3\n40.25\n", "Line 1", {"drop_missing": True}, PLAIN),
        ("2024\nhours\n12.5\n3\n40.25\n", "Line 2", {"header": 2}, PLAIN),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, complaint, options, expected):
    with pytest.raises(DataError, match=complaint) as refusal:
        read(text)
    for name in options:
        assert f"--{name.replace('_', '-')}" in str(refusal.value)
        assert f"({name}=" in str(refusal.value)
    sample = read(text, **options)
    assert sample == (expected or Sample([float(word) for word in text.split()]))


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("", {}, "empty"),
        ("\ufeff \n\n", {}, "empty"),
        ("time,event\n", {}, "no data below line 1"),
        ("some\nwords\n", {}, "no rows of numbers"),
        ("time\n1\n\n1_000\n", {}, "Line 4: time is '1_000'"),
        ("time\n1\n10²\n", {}, "Line 3"),
        ("time\n1\n#DIV/0!\n", {}, "Line 3: time is '#DIV/0!'"),
        ("time\n1\n1e999\n", {}, "Line 3"),
        ("time\n1\n\ninf\n", {}, "Line 4: time is inf"),
        ("time\n1.5\n2,5\n", {}, "Line 3.*decimal mark"),
        ("time\n2024-01-05\n", {}, "Line 2.*a date"),
        ("5, 7, 12*, 15", {}, r"'12\*'.*--suspension"),
        ("about 5\n6\n7\n", {}, "Line 1.*'about 5'"),
        ("12h\n6\n7\n", {}, "Line 1.*'12h'"),
        ("Data: 5, 9, 2, 7,\n8, 3, 6\n", {}, "Line 1.*'Data: 5'"),
        ("5 9 2 7\n8 x 6 4\n3 5\n", {}, "Line 2.*'x'"),
        ("time,event\n5,1\n1,150,1\n", {}, "Line 3: '1,150,1'"),
        ("time,event,\n5,1,\n1,150,1\n", {}, "Line 3: '1,150,1'"),
        ("time,event\n5,1\n6\n", {}, "Line 3: event is empty"),
        ("time event\n5 1\n6\n", {}, "Line 3.*too few"),
        ("age life load heat\n5 9 4 7\n8 3 6\n", {}, "--column"),
        (CLEAN + CLEAN, {}, "Line 5"),
        ('time,note\n5,"a\nb"\nx,c\n', {}, "Line 4"),
        ('time,note\n5,a\n6,"\n7,"\n8,b\n', {}, "Line 3.*quotation"),
        ('time,note\n5,a\n6,"b\n', {}, "Line 3.*quotation"),
        ('"time,event"\n"12,1"\n"3,0"\n', {}, "one cell"),
        ("time,entry\n5,1\n\n5,6\n", {}, "Line 4: entry is 6"),
        ("lower,upper\n1,2\n5,3\n", {}, "Line 3: lower is 5"),
        ("lower,upper\n1,2\nNA,\n", {}, "Line 3: lower is 'NA'"),
        ("lower,upper\n1,#REF!\n", {}, "Line 2: upper"),
        ("id,lower\n1,2\n", {}, "--upper"),
        ("id,event\n1,1\n2,0\n", {}, "--column"),
        (CLEAN, {"column": "tme"}, "Did you mean 'time'"),
        (CLEAN, {"column": 3}, "no column 3"),
        (CLEAN, {"column": 1, "event": "time"}, "twice"),
        (CLEAN, {"event": 2, "censored": 2}, "not both"),
        (CLEAN, {"weights": "n"}, "Did you mean 'weight'"),
        (CLEAN, {"decimal": ";"}, "decimal must"),
        (CLEAN, {"delimiter": "ab"}, "delimiter must"),
        (CLEAN, {"skip": "9-3"}, "skip takes"),
        (CLEAN, {"header": 9}, "Line 9"),
        (CLEAN, {"encoding": "hex"}, "No encoding"),
        (CLEAN, {"sheet": 1}, "no sheets"),
        ("time,event\n1,dead\n2,dead\n", {"failure": "died"}, "never 'died'"),
        ("time,event\n1,dead\n2,ok\n3,daed\n", {"failure": "dead"}, "Line 4.*--suspension"),
        (b"\xe9\n1\n", {"encoding": "utf-8"}, "not valid utf-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, r"\.xls"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
    ],
)
def test_refusals(text, options, complaint):
    with pytest.raises(DataError, match=complaint):
        read(text, **options)


def test_intervals_entries_and_weights():
    text = "Lower;Upper;Entry;Weight\n1;2;0;3\n4;;1;1\n5;Inf;1;1\n;3;0;2\n6;NA;0;1\n7;7;0;1\n"
    assert read(text) == Sample.intervals(
        [1, 4, 5, -INF, 6, 7], [2, INF, INF, 3, INF, 7], [0, 1, 1, 0, 0, 0], [3, 1, 1, 2, 1, 1]
    )
    assert read("a,b\n1,2\n3,\n", lower="a", upper="b") == Sample.intervals([1, 3], [2, INF])


def test_several_codes():
    text = "time,cause\n12.5,wear\n3,ok\n40.25,shock\n"
    assert read(text, event="cause", failure=["wear", "shock"]) == CENSORED
    assert (
        read(text, event="cause", failure="wear", suspension=["ok", "shock"]).counts()["exact"] == 1
    )


def test_a_named_encoding_gives_its_headers():
    text = "Время;Возраст\n12,5;1\n3;2\n40,25;3\n".encode("cp1251")
    assert read(text, column="время", encoding="cp1251") == PLAIN


def test_the_record_of_what_was_read():
    result = table(
        "Pumps\nid,Time (h),event\na,12.5,1\n\n# moved\nb,3,0\nx,NA,1\nc,40.25,1\n",
        drop_missing=True,
    )
    assert result.columns == {"time": "Time (h)", "event": "event"}
    assert result.lines.tolist() == [3, 6, 8]
    assert result.describe() == (
        "Read time from 'Time (h)' and event: 3 rows, 1 right-censored; ignored 'id'; "
        "left out 1 heading line, 1 empty line, 1 comment and 1 incomplete row."
    )
    assert result.locate("Row 2 (index 1): bad.") == "Line 6: bad."
    assert pickle.loads(pickle.dumps(result)).describe() == result.describe()
    assert table("5 9 2 7\n8 3\n").lines.tolist() == [1, 1, 1, 1, 2, 2]
    with pytest.warns(gf.DataWarning, match="--event d"):
        assert "'d' may bear on the censoring" in table("time,d\n5,1\n6,0\n").describe()


def test_sources(tmp_path, monkeypatch):
    path = tmp_path / "pumps é.CSV"
    path.write_text(CLEAN)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    with path.open() as file:
        for origin in (path, str(path), "-", file, io.StringIO(CLEAN)):
            assert gf.read(origin) == CENSORED
    for origin, complaint in [
        (tmp_path, "folder"),
        (tmp_path / "pumps e.csv", "no such file. Did you mean"),
        (file, "cannot be read"),
        ([1, 2], "gf.Sample"),
    ]:
        with pytest.raises(DataError, match=complaint):
            gf.read(origin)


def test_what_comes_late_in_a_long_file_counts():
    start = "id;time\n" + "x;1,234\n" * 40_000
    assert read(start + "x;2,5\n") == Sample([1.234] * 40_000 + [2.5])
    with pytest.raises(DataError, match="Line 40002: time is 'oops'"):
        read(start + "x;oops\nx;2,5\n")
    with pytest.raises(DataError, match="Line 2001: '5 6'"):
        read("5\n" * 2000 + "5 6\n", delimiter="space")


def test_limits(tmp_path, monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"1\n" * (size // 2)

    with monkeypatch.context() as patch:
        patch.setattr(source, "MAX_ROWS", 1000)
        for origin in (Endless(), io.StringIO("1 " * 2000)):
            with pytest.raises(DataError, match="past the limit"):
                gf.read(origin)
    path = tmp_path / "large.csv"
    path.touch()
    os.truncate(path, source.MAX_BYTES + 1)
    with pytest.raises(DataError, match="2,000,000,000 bytes"):
        gf.read(path)


@settings(max_examples=150)
@given(
    rows=st.lists(st.tuples(st.floats(1e-9, 1e12), st.booleans()), min_size=1, max_size=10),
    style=st.sampled_from([",.", ",,", ";.", ";,", "\t.", "\t,", " .", "|."]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_whatever_csv_writes_is_read_or_needs_its_decimal_mark(rows, style, quoting, encoding, end):
    delimiter, mark = style
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end)
    writer.writerow(["Time", "Event"])
    writer.writerows([repr(time).replace(".", mark), int(event)] for time, event in rows)
    data, expected = text.getvalue().encode(encoding), Sample(*zip(*rows, strict=True))
    assert read(data, decimal=mark) == expected
    if not any(re.fullmatch(r"\d{1,3}\.\d{3}", repr(time)) for time, _ in rows):
        assert read(data) == expected


PIECES = ["time", "event", "lower", "upper", "x", "1", "0", "25", "234", "NA", "and", "(h)", "sep="]
PIECES += ["left", "right", "lost", "failed", "2021-03-01", "<", "+", "*"]


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*PIECES, *'\n\n\n,,;\t ."#[]-\0\x1f']), max_size=25).map("".join),
    st.sampled_from([{}, {"flat": True}, {"column": 1}, {"header": 1}, {"drop_missing": True}]),
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::genfam.DataWarning")
def test_any_text_gives_a_sample_or_a_data_error(text, options):
    try:
        result = table(text, **options)
    except DataError:
        return
    assert len(result.lines) == len(result.sample)
    assert 1 <= result.lines[0] <= result.lines[-1] <= text.count("\n") + 1


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Result\n5,Failed\n7,Suspended\n",
        "time,F/S\n5,F\n7,S\n",
        "time;Zensiert\n5;ja\n7;nein\n",
    ],
)
def test_a_column_of_failure_codes_is_never_passed_over(text):
    with pytest.raises(DataError, match="may mark failures"):
        read(text)


def beside_times(header, cells):
    rows = (f"{time},{cell}" for time, cell in zip([120, 340, 560, 710], cells, strict=True))
    return "\n".join([f"time,{header}", *rows])


@pytest.mark.parametrize(
    "header",
    "Failures|Number in State|No. of units|Number|cases|wt|# failed|nFailed|Total_Qty|Anzahl"
    "|Failures per month|number of pumps".split("|"),
)
def test_a_column_that_may_count_needs_a_flag(header):
    text = beside_times(header, [3, 5, 12, 7])
    with pytest.raises(DataError, match=r"may count.*--weight.*--ignore"):
        read(text)
    assert read(text, weight=header).n == 27
    assert read(text, ignore=header).n == 4


@pytest.mark.parametrize(
    "header",
    "time_start|time2|Time 1|Last Inspected|Installed at|begin|from|t0|StartTime|End (h)".split(
        "|"
    ),
)
def test_a_column_of_other_times_needs_a_flag(header):
    times, earlier = [120, 340, 560, 710], [30, 50, 120, 70]
    text = beside_times(header, earlier)
    with pytest.raises(DataError, match=r"may be (entry times|one end)") as refusal:
        read(text)
    assert all(name in str(refusal.value) for name in ("--entry", "--lower", "--ignore"))
    assert read(text, entry=header) == Sample(times, entry=earlier)
    assert read(text, lower=header, upper="time") == Sample.intervals(earlier, times)
    assert read(text, ignore=header) == Sample(times)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(
            (header, [3, 5, 12, 7])
            for header in "Serial number|Pump No.|Unit #|Case ID|No.|Batch number|age|Load (N)"
            "|Start voltage|Body weight|wt.loss|N stage|Number of cycles|Temperature".split("|")
        ),
        ("Number", [2, 1, 4, 3]),
        ("units", "hhhh"),
        ("Installed", ["2024-01-05"] * 4),
    ],
)
def test_labels_and_covariates_are_ignored_with_a_notice(header, cells):
    result = table(beside_times(header, cells))
    assert result.sample == Sample([120, 340, 560, 710])
    assert f"ignored {header!r}" in result.describe()


def test_the_one_column_left_is_the_time_whatever_its_words_suggest():
    assert read("id,Failures\na,12\nb,3\n") == Sample([12, 3])
    assert read("start,stop\n1,5\n", entry="start") == Sample([5], entry=[1])


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("Hours\nDOA\n12.5\n3\n40.25\n", "2"),
        ("Pumps\nTime to failure\nDOA\nlost\n12.5\n3\n40.25\n", "3-4"),
        ("Pump,Life (h)\nA,DOA\nB,12.5\nC,3\nD,40.25\n", "2"),
    ],
)
def test_a_bad_first_cell_does_not_become_the_header(text, lines):
    with pytest.raises(DataError, match=f"could be the header.*--skip '?{lines}"):
        read(text)
    assert read(text, skip=lines) == PLAIN
    assert len(read(text, header=int(lines[-1]))) == 3


def test_a_bad_first_row_does_not_pass_for_units():
    with pytest.raises(DataError, match="Line 2: time is 'DOA'"):
        read("time,event\nDOA,Y\n15,Y\n18,N\n")


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("Pump failures\ntime", "none censored; left out 1 heading line."),
        ("Pump lives\nAge at failure", "took line 1, 'Pump lives', for a title and line 2 for"),
        ("Strength\nbroken", "took line 1, 'Strength', for a title and line 2 for the header"),
        ("DOA", "took line 1 for the header"),
    ],
)
def test_a_header_known_only_by_its_place_is_stated(heading, said):
    result = table(f"{heading}\n12.5\n3\n40.25\n")
    assert result.sample == PLAIN
    assert said in result.describe()


@pytest.mark.parametrize(
    ("marks", "options", "remedy"),
    [
        (["x", "", "x"], {"event": "mark", "failure": "x"}, "suspension"),
        (["1", "", "1"], {"event": "mark"}, "suspension"),
        (["", "x", ""], {"censored": "mark", "suspension": "x"}, "failure"),
    ],
)
def test_blanks_beside_one_code_are_offered_as_the_other(marks, options, remedy):
    text = "time,mark\n12.5,{}\n3,{}\n40.25,{}\n".format(*marks)
    with pytest.raises(DataError, match=f"--{remedy} '' ") as refusal:
        read(text, **options)
    assert "drop" not in str(refusal.value)
    assert read(text, **options, **{remedy: ""}) == CENSORED


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Unit,Hours\n101,40 h\n105,50 h", "Line 2: Hours is '40 h', a number with a unit"),
        ("Unit,Hours\n101,40 Std\n105,50 Std", "Line 2: Hours is '40 Std'"),
        ("Unit,Hours\nA,40 h\nB,50 h", "Line 2: '40 h' is a number with a unit"),
        ("Hours\n40 h\n50 h", "Line 2: '40 h' is a number with a unit"),
        ("Failure time\n40,5 days\n50 days", "Line 2: '40,5 days' is a number with a unit"),
        ("time\n40 h\n50 h", "Line 2: time is '40 h', a number with a unit"),
        ("40h\n50h", "Line 1: '40h' is a number with a unit"),
    ],
)
def test_a_unit_in_the_cells_is_named_as_the_cause(text, complaint):
    with pytest.raises(DataError, match=complaint):
        read(text)
