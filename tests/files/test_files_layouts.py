"""Censoring as people write it: in cells, in columns of their own, in tables and as dates."""

import csv
import datetime
import inspect
import io
import math
import random
import re
import shlex
from pathlib import Path

import attrs
import numpy as np
import pytest

import genfam as gf
from genfam import DataError, Sample
from genfam.cli import commands
from genfam.files import read_table, source
from genfam.files.body import Body
from genfam.files.cells import Cells
from genfam.files.options import Keywords, Options

INF = math.inf


def read(text, **options):
    return gf.read(io.StringIO(text), **options)


def intervals(*rows, weights=None):
    return Sample.intervals(*zip(*rows, strict=True), weights=weights)


CELLS = {
    (
        19,
        INF,
    ): "19+|19 +|>19|> 19|>=19|\u226519|\u2a7e 19|\uff1e19|19\uff0b|19 or more|Over 19|19-*",
    (-INF, 0.5): "<0.5|< 0.5|<=.5|\u22640.5|<0,5|<5e-1|below 0.5|0.5 or less|(-inf, 0.5]",
    (0, 1.5): "0-1.5|0 - 1.5|0\u20131,5|0 \u2014 1.5|0\u22121.5|0\u20121.5|0 to 1.5|0~1.5|0..1.5"
    "|0-<1.5|>0 - 1.5|(0, 1.5]|[0;1,5)|(0,1.5]",
    (-5, -3): "-5--3|-5 to -3|\u22125 \u2013 \u22123",
    (0.001, 0.002): "1e-3-2e-3",
    (500, 1500): "500 - 1'500",
}


@pytest.mark.parametrize(
    ("cell", "ends"), [(cell, ends) for ends, cells in CELLS.items() for cell in cells.split("|")]
)
@pytest.mark.parametrize(
    "form", ["{}\n7\n", "Copper\n{}\n7\n", "id\ttime\na\t{}\nb\t7\n", 'part,Life\nA,"{}"\nB,7\n']
)
def test_a_cell_is_an_interval(cell, ends, form):
    decimal = "," if form.startswith("{") and "," in cell.replace(", ", "") else None
    decimal = None if "." in cell else decimal
    assert read(form.format(cell), decimal=decimal) == intervals(ends, (7, 7))


@pytest.mark.parametrize("cell", ["2021-03", "5-", "<", "19++", "<5+", "1-2-3", "3 -5", "~5"])
def test_what_is_no_interval_is_refused(cell):
    with pytest.raises(DataError, match="Line 3"):
        read(f"id;time\na;7\nb;{cell}\n")


def test_the_decimal_mark_is_judged_inside_intervals_too():
    with pytest.raises(DataError, match="'1,500' could be"):
        read("id;time\na;500-1,500\n")
    assert read("id;time\na;500-1,500\n", decimal=".") == intervals((500, 1500))
    assert read("id;time\na;<0,5\nb;1,500\n") == intervals((-INF, 0.5), (1.5, 1.5))


RIGHT = Sample([6, 19, 22, 60], [1, 0, 1, 0])
BOTH = intervals((6, 6), (19, INF), (-INF, 22))
KINDS = intervals((6, 6), (19, INF), (-INF, 22), (2, 3))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("6, 19+, 22, 60+.", {}, RIGHT),
        ("6 19+ 22 >60", {}, RIGHT),
        ("Life (h),serial\n34,2-769\n30,6-576\n", {"column": "Life"}, Sample([34, 30])),
        ("Life (h),serial\n34,2-769\n30,6-576\n", {}, Sample([34, 30])),
        ("2019-2020\ntime,event\n6,1\n19,0\n22,1\n60,0\n", {}, RIGHT),
        ("[3, 12.5]", {}, Sample([3, 12.5])),
        ("2019-2020\nhours\n6\n19+\n22\n60+\n", {}, RIGHT),
        ("part,weeks\nA,19+\nB,60+\n", {}, Sample([19, 60], [0, 0])),
        ("weeks\n6\n19*\n22\n60*\n", {"suspension": "*"}, RIGHT),
        ("weeks,mark\n6,\n19,+\n22,\n60,+\n", {}, RIGHT),
        ("weeks,\n6,\n19,+\n22,\n60,+\n", {}, RIGHT),
        ("sign;value\n=;6\n\u2265;19\n<;22\n", {}, BOTH),
        ("time,kind\n6,Exact\n19,RIGHT\n22, left \n", {}, BOTH),
        ("time,censoring\n6,none\n19,right\n22,left\n", {}, BOTH),
        ("time,status\n6,failed\n19,right-censored\n22,Left censored\n", {}, BOTH),
        ("time,Censoring\n6,E\n19,R\n22,L\n", {}, BOTH),
        ("time,event\n6,died\n19,left\n22,died\n60,left\n", {"failure": "died"}, RIGHT),
        ("time,event\n6,left\n19,stayed\n22,left\n60,stayed\n", {"suspension": "stayed"}, RIGHT),
        ("time,event\n6,F\n19,right\n22,left\n", {"failure": "F"}, BOTH),
        ("time,event\n6,\n19,right\n22,left\n", {"failure": ""}, BOTH),
        ("event ER time\n1 - 6\n0 - 19\n1 - 22\n0 - 60\n", {}, RIGHT),
        ("Copper,LOD\n6,1\n7,1\n", {"column": 1}, Sample([6, 7])),
        ("Sample,Date,Copper\nA,2021-03-01,<2\n", {}, intervals((-INF, 2))),
        ("heat,failure time,suspension time\n90,6,19\n80,22,60\n", {}, RIGHT),
        ("time,c\n6,0\n19,1\n22,-1\n", {"censored": "c", "left_code": -1}, BOTH),
        ("time,event,nd\n6,1,0\n19,0,0\n22,1,1\n", {"left_censored": "nd"}, BOTH),
        ("lower,upper,type\n6,6,exact\n19,19,right\n22,22,left\n2,3,interval\n", {}, KINDS),
        ("lower,upper,type\n6,,exact\n19,,right\n22,,left\n2,3,interval\n", {}, KINDS),
        ("lower,upper,type\n,6,exact\n19,-1,right\n*,22,left\n2,3,interval\n", {}, KINDS),
        ("lower,upper\n6,6\n19,>19\n<22,\n2,3\n", {}, KINDS),
        ("lower,upper\n6,6\n19,*\n*,22\n2,3\n", {}, KINDS),
        ("lower,upper\n6,6\n19,-1.0\n-1,22\n2,3\n", {"open_end": -1}, KINDS),
        ("lower,upper,event\n6,6,1\n19,19,0\n,22,1\n2,3,1\n", {}, KINDS),
        ("class weight\n0 - 1 12\n> 1 3\n", {}, intervals((0, 1), (1, INF), weights=[12, 3])),
        ("Failures;Suspensions\n6;19\n22;60\n", {}, RIGHT),
        ("id,failed at,censored at\na,6,\nb,,19\nc,22,\nd,,60\n", {}, RIGHT),
        ("a,b\n6,19\n22,60\n", {"column": "a", "suspension_times": "b"}, RIGHT),
        ("time,watched\n6,30\n,19\n22,30\n,60\n", {"until": "watched"}, RIGHT),
        ("id,time\na,6\nb,\n", {"until": 60}, Sample([6, 60], [1, 0])),
        ("time,event\n6,1\n9,0\n", {"inspected": "once"}, intervals((-INF, 6), (9, INF))),
    ],
)
def test_layouts(text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("time,event\n5,0\n19+,1\n", {}, r"Line 3: time is '19\+', event is '1', which do not"),
        ("time,event\n5,died\n7,left\n", {}, "--failure died --suspension left"),
        ("Sample,Copper\nA,ND\nB,7\n", {}, "Line 2.*Write the limit"),
        ("Month,Failures,Suspensions\nJan,5,3\nFeb,4,7\n", {}, "No column is called time"),
        ("time,weight\n0-1,5\nTotal,5\n", {}, "Line 3.*summary.*--skip 3"),
        ("time,c\n<5,1\n7,1\n", {"censored": "c"}, "Line 2.*do not agree"),
        ("time,event\n5,left\n7,interval\n", {}, "Line 3.*both its ends"),
        ("lower,upper,event\n2,5,exact\n7,,right\n", {}, "Line 2.*do not agree"),
        ("id,time\na,70\nb,\n", {"until": 60}, "Line 2.*after watching ended"),
        ("time,event\n5,1\n,1\n", {"until": 60}, "Line 3: time is empty"),
        ("time,s,weight\n5,6,2\n", {"suspension_times": "s"}, "only one of the two"),
        ("time\n5\n", {"until": "soon"}, "until takes"),
        ("time\n5\n", {"unit": "days"}, "--start-date"),
        ("time\n5\n", {"unit": "day"}, "Did you mean 'days'"),
        ("time\n5\n", {"withdrawn_at": "end"}, "--withdrawals"),
        ("time\n5\n", {"left_code": "x"}, "--event"),
    ],
)
def test_contradictions_are_refused(text, options, complaint):
    with pytest.raises(DataError, match=complaint):
        read(text, **options)


TABLE = "years,n,died,lost\n0-2,20,5,2\n2-4,13,4,0\n4-6,9,0,3\n"
COUNTS = {"column": "years", "weight": "died", "withdrawals": "lost"}


@pytest.mark.parametrize(("at", "times"), [("start", (0, 4)), ("middle", (1, 5)), ("end", (2, 6))])
def test_a_life_table(at, times):
    rows = (0, 2), (times[0], INF), (2, 4), (times[1], INF)
    sample = read(TABLE, **COUNTS, withdrawn_at=at, ignore="n")
    assert sample == intervals(*rows, weights=[5, 2, 4, 3])
    result = read_table(io.StringIO(TABLE), **COUNTS, withdrawn_at=at, at_risk="n")
    assert result.sample == intervals(*rows, (6, INF), weights=[5, 2, 4, 3, 6])
    assert result.lines.tolist() == [2, 2, 3, 4, 4]


def test_a_life_table_must_add_up():
    with pytest.raises(DataError, match=r"Line 2.*too few units"):
        read(TABLE.replace("13", "14"), **COUNTS, withdrawn_at="end", at_risk="n")


def test_progressive_censoring():
    sample = read("time,removed\n5,0\n7,3\n", withdrawals="removed")
    assert sample == Sample([5, 7, 7], [1, 1, 0], weights=[1, 1, 3])


DATES = {"start_date": "in", "end_date": "out"}


@pytest.mark.parametrize(
    "form",
    "%Y-%m-%d|%Y/%m/%d|%d.%m.%Y|%d/%m/%Y|%m/%d/%Y|%d %b %Y|%B %d, %Y|%d%b%Y|%Y%m%d"
    "|%Y-%m-%dT%H:%M:%SZ|%m/%d/%Y %I:%M %p".split("|"),
)
def test_dates(form):
    start, end = (datetime.datetime(2021, *day).strftime(form) for day in [(3, 1), (4, 30)])
    text = f"unit;in;out\nA;{start};{end}\nB;{start};\n"
    assert read(text, **DATES, until="2021-06-09") == Sample([60, 100], [1, 0])


@pytest.mark.parametrize(
    ("unit", "time"), [("hours", 35_064), ("weeks", 1461 / 7), ("months", 48), ("years", 4)]
)
def test_units_of_dates(unit, time):
    assert read("in,out\n2020-01-01,2024-01-01\n", **DATES, unit=unit) == Sample([time])


def test_dates_with_events_removals_and_codes():
    expected = Sample([1, 4, 9], [1, 0, 0])
    start = "2021-03-01"
    text = f"in,out,event\n{start},2021-03-02,1\n{start},2021-03-05,0\n{start},,0\n"
    assert read(text, **DATES, until=datetime.date(2021, 3, 10)) == expected
    text = f"in,out,sold\n{start},2021-03-02,\n{start},,2021-03-05\n{start},9999-12-31,\n"
    options = {"suspension_times": "sold", "open_end": "9999-12-31", "until": "10 March 2021"}
    assert read(text, **DATES, **options) == expected


@pytest.mark.parametrize(
    ("rows", "options", "complaint"),
    [
        ("01/02/2021,03/04/2021", {}, "more than one way"),
        ("01.02.2021,03.04.2021", {}, "more than one way"),
        ("13/02/21,14/02/21", {}, "more than one way"),
        ("13/02/2021,03/14/2021", {}, "one order"),
        ("13/02/2021,14/02/2021", {"date_order": "mdy"}, "one order"),
        ("13/02/2021,", {"until": "03/04/2021"}, "until is '03/04/2021'.*more than one way"),
        ("2021-03-01,2021-02-30", {}, r"not a date\. Write it as 2021-04-30\.$"),
        ("2021-03-01,44316", {}, r"not a date\. Write it as 2021-04-30\.$"),
        ("2021-03-01,2021-02-01", {}, "Line 2.*after the unit's end"),
        ("2021-03-01,", {"until": "2021-02-01"}, "Line 2.*after the unit's end"),
        ("2021-03-01,", {"until": 60}, "a date such as"),
        ("2021-03-01,2021-04-01\n2021-03-01,", {"drop_missing": True}, "Line 3.*--until"),
    ],
)
def test_dates_are_never_guessed(rows, options, complaint):
    with pytest.raises(DataError, match=complaint):
        read(f"in,out\n{rows}\n", **DATES, **options)


@pytest.mark.parametrize(
    "error", "#N/A #N/D #NV #N/B #YOK #\u041d/\u0414 #¡VALOR! #ÉRTÉK! #¿NOMBRE? #DEL/0!".split()
)
def test_a_spreadsheets_error_is_no_comment(error):
    with pytest.raises(DataError, match="Line 3: time is"):
        read(f"time;event\n1,5;1\n{error};1\n3,5;0\n")


@pytest.mark.parametrize("header", ["id;time", "id;Life"])
def test_a_row_whose_id_starts_as_a_comment_is_data(header):
    assert read(f"{header}\n#1;6\n#A2;19+\n# a remark\n#b;22\n#4;60+\n") == RIGHT
    with pytest.raises(DataError, match="Line 3"):
        read(f"{header}\n#1;6\n#2;\n#3;7\n")


@pytest.mark.parametrize("note", ["seals\n3, 4, 7", 'a "b"\n3,4,7\n8,9,1', "\n3, 4, 7\n"])
def test_a_quoted_cell_may_hold_lines_that_look_like_rows(note):
    text = io.StringIO()
    csv.writer(text).writerows([["time", "event", "note"], [5, 1, note], [6, 0, note], [7, 1, ""]])
    assert read(text.getvalue()) == Sample([5, 6, 7], [1, 0, 1])


def test_stray_quotation_marks_still_swallow_no_row():
    with pytest.raises(DataError, match=r"Line 2.*quotation"):
        read('time,note\n5,"seal\n6,5" pipe\n7,b\n')


def test_the_keywords_are_the_same_everywhere():
    names = list(attrs.fields_dict(Options))
    assert list(inspect.signature(gf.read).parameters)[1:-1] == names == [*Keywords.__annotations__]
    assert set(names) <= {parameter.name for parameter in commands.commands["fit"].params}
    assert all(name in gf.read.__doc__ for name in names)


def test_the_quick_parser_agrees_with_float_to_the_last_bit():
    rng = random.Random(1)
    cells = [repr(rng.lognormvariate(0, 8)) for _ in range(50_000)]
    cells += [f"{rng.uniform(-1, 1000):.{rng.randrange(25)}f}" for _ in range(50_000)]
    cells += ["5.", ".5", "007", "+1E+2", str(2**53 + 1), str(2**64 + 1), "0." + "0" * 30 + "1"]
    cells += [f"{rng.lognormvariate(0, 20):.{rng.randrange(20)}e}" for _ in range(50_000)]
    cells += [str(2**53 + 2 * k + 1) + ".0" * (k % 2) for k in range(100)]  # halfway
    cells += [str(2**64 + k) for k in range(-3, 3)] + ["184467440737095516.16", "1e-400", "-0"]

    def parsed(cells):
        return Cells.columns("\n".join([*cells, ""]), ",", 1)[0].numbers(".")[0].tolist()

    assert list(map(repr, parsed(cells))) == [repr(float(cell)) for cell in cells]
    for bad in (
        "",
        ".",
        "1.2.3",
        "e",
        "-",
        "1-2",
        "1e",
        "1e2.5",
        "--1",
        "1_0",
        "nan",
        "1 2",
        "1\0",
    ):
        with pytest.raises(ValueError, match=r"plain|convert"):
            parsed(["1", bad, "2"])


def outcome(data, options):
    try:
        table = read_table(io.BytesIO(data), **options)
    except DataError as error:
        return str(error)
    return table.sample, table.lines.tolist(), table.describe(), table.warnings


FORMS = ["{:.4f}", "{:.3f}", "{!r}", "{:.0f}", "{:.18e}", "{:g}"]
CODES = [
    (("1", "0"), {}),
    (("1.0", "0.0"), {}),
    (("TRUE", "FALSE"), {}),
    (('"dead"', '"alive"'), {"failure": "dead"}),
    (("défaillant", "still running"), {"suspension": "still running"}),
    (("exact", "right", "left"), {}),
    (("2", "1"), {"failure": 2, "suspension": 1}),
]
STRAYS = ["", "NA", "12", "1,5", "1.234", "1.234.567", "#1", "total", "5+", "-3", '"', "to", " 7"]


@pytest.mark.filterwarnings("ignore::genfam.DataWarning")
@pytest.mark.parametrize("seed", range(300))
def test_the_quick_way_gives_what_the_usual_way_does(seed, monkeypatch):
    rng = random.Random(seed)
    delimiter, mark = rng.choice([",.", ",.", ";,", ";.", "\t.", "\t,", " .", (", ", ".")])
    form, (codes, options) = rng.choice(FORMS), rng.choice(CODES)
    cells = {
        "hours": lambda: form.format(rng.uniform(1, 999)).replace(".", mark),
        "event": lambda: rng.choice(codes),
        rng.choice(["weight", "batch", "flag"]): lambda: str(rng.randrange(2 + seed % 2 * 20)),
    }
    names = rng.sample(list(cells)[: rng.choice([1, 2, 2, 3])], k=1)
    names += [name for name in list(cells)[: rng.choice([2, 2, 3])] if name not in names]
    rows = [[cells[name]() for name in names] for _ in range(60)]
    for _ in range(rng.choice([0, 0, 1, 2])):
        rng.choice(rows)[rng.randrange(len(names))] = rng.choice(STRAYS)
    text = rng.choice(["\n", "\r\n"]).join(map(delimiter.join, [names, *rows]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig"]))
    monkeypatch.setattr(source, "_BLOCK", 128)
    quick = outcome(data, options | {"column": "hours"})
    monkeypatch.setattr(Body, "may_be_plain", False)
    assert quick == outcome(data, options | {"column": "hours"})


@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";,", "\t.", " ."])
def test_a_long_file_is_checked_where_it_stops_being_plain(delimiter, mark, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK", 64)
    times = np.arange(200) + 0.25
    rows = [f"{time}|{i % 2}\n".replace(".", mark) for i, time in enumerate(times)]

    def table(line_152):
        text = "".join(["time|censored\n", *rows[:150], line_152, *rows[150:]])
        return read_table(io.StringIO(text.replace("|", delimiter)), censored="censored")

    for line in ("", "\n", "# remark\n"):
        result = table(line)
        assert result.sample == Sample(times, [1, 0] * 100)
        assert result.lines[-1] == 201 + bool(line)
    for line in ("5|2\n", "5|\n", "1e999|1\n", "5|1|1\n", "5\n"):
        with pytest.raises(DataError, match="Line 152"):
            table(line)


PAGE = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
SHOWN = re.findall(r"^\| .+ \| `(.+)` \| `genfam compare (.+)` \| (.+) \|$", PAGE, re.MULTILINE)


@pytest.mark.examples
@pytest.mark.parametrize(("text", "arguments", "gives"), SHOWN)
def test_the_manuals_table_of_layouts(text, arguments, gives, tmp_path):
    (path := tmp_path / "data.csv").write_text(text.replace(" / ", "\n"))
    given = commands.commands["compare"].make_context("compare", shlex.split(arguments)).params
    sample = gf.read(path, **{name: given[name] for name in Keywords.__annotations__})
    assert str(sample).partition(": ")[2] == gives
