"""The options that a message names are taken from its text and followed."""

import ast
import io
import json
import math
import re
import shlex
import warnings
from pathlib import Path

import pytest

import genfam as gf
from genfam import DataError, DataWarning, Sample

CASES = Path(__file__).parents[1] / "reference" / "files"
INF = math.inf
ADVICE = re.compile(r"(--[a-z-]+(?: (?:'[^']*'|[^\s'(]+))*) \(([a-z_]+=.*?)\)(?=[.,;]| |$)")
BLANKS = {"DATE": "2022-10-22", "TIME": "60"}
"""What the reader of a message would fill in."""


def outcome(text, options):
    """The sample, if any, and the refusal or the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sample = gf.read(io.StringIO(text), **options)
        except DataError as error:
            return None, str(error)
    return sample, " ".join(str(warning.message) for warning in caught)


def advice(message, after):
    """The flags and the keywords that a message names first after some words."""
    for blank, value in BLANKS.items():
        message = message.replace(blank, value)
    typed, keywords = ADVICE.search(message, message.index(after)).groups()
    call = ast.parse(f"f({keywords})", mode="eval").body
    return shlex.split(typed), {word.arg: ast.literal_eval(word.value) for word in call.keywords}


def follow(text, choices, **options):
    """Follow each message in turn, by the words that fit the file, until nothing more is said."""
    typed = [word for name, value in options.items() for word in (f"--{name}", value)]
    for choice in choices:
        more, keywords = advice(outcome(text, options)[1], choice)
        typed, options = typed + more, options | keywords
    sample, message = outcome(text, options)
    assert message == ""
    return sample, typed


# The estimates are from R's survreg.
W, V = ("weibull", 1.224048, 53.32198), ("weibull", 1.866720, 3949.661)
COPPER = ("lognormal", -0.031008, 1.146819)


@pytest.mark.parametrize(
    ("name", "options", "choices", "expected"),
    [
        ("plus_marks", {}, [], W),
        ("detection_limits", {}, [], COPPER),
        ("detection_flags", {}, ["below a limit"], COPPER),
        ("open_ends", {}, ["ends of intervals"], V),
        ("minus_one", {}, ["ends of intervals"], V),
        ("minus_one", {"lower": "left", "upper": "right"}, ["count", "open end"], V),
        ("one_inspection", {}, ["count"], ("weibull", 2.218420, 37.21385)),
        ("classes", {}, ["count"], ("weibull", 2.821391, 4.181235)),
        ("classes", {"column": "Speed class"}, ["count"], ("weibull", 2.821391, 4.181235)),
        ("t_and_e", {}, ["means a failure"], W),
        ("t_and_e", {"column": "T"}, ["means a failure"], W),
        ("two_columns", {}, [], W),
        ("two_columns", {"column": "Time to failure"}, [], W),
        ("dates", {}, ["days"], ("weibull", 1.079266, 645.9122)),
    ],
)
def test_following_the_advice_gives_the_right_fit(name, options, choices, expected, run):
    path, (model, *values) = CASES / f"{name}.csv", expected
    sample, typed = follow(path.read_text(), choices, **options)
    fit = gf.family(model).fit(sample)
    assert list(fit.params.values()) == pytest.approx(values, rel=1e-6, abs=1e-6)
    printed = run("fit", str(path), "--model", model, "--json", *typed)
    assert json.loads(printed.out)["loglik"] == pytest.approx(fit.loglik, rel=1e-12)
    assert "Warning" not in printed.err


def intervals(*rows, weights=None):
    return Sample.intervals(*zip(*rows, strict=True), weights=weights)


RIGHT = Sample([6, 9, 60], [1, 1, 0])
LEFT = intervals((6, 6), (9, 9), (-INF, 60))
AT_TIMES = Sample([10, 10, 20, 20], [1, 0, 1, 0], weights=[5, 3, 4, 8])


@pytest.mark.parametrize(
    ("text", "choices", "expected"),
    [
        ("time,c\n6,0\n9,0\n60,1\n", ["still running"], RIGHT),
        ("time,c\n6,0\n9,0\n60,1\n", ["below a limit"], LEFT),
        ("time,Detected\n6,Y\n9,Y\n60,N\n", ["means detected"], LEFT),
        ("time,State (1/2)\n6,2\n9,2\n60,1\n", ["'2' means a failure"], RIGHT),
        ("time;Zustand\n6;defekt\n9;defekt\n60;läuft\n", ["'defekt' means a failure"], RIGHT),
        ("Hours,Result\n6,F\n9,f\n60,S\n", ["means a failure"], RIGHT),
        ("time,note\n6,\n9,\n60,*\n", ["empty cell means a failure"], RIGHT),
        ("time,Q\n6,\n9,\n60,ND\n", ["below a limit"], LEFT),
        ("time,type\n6,left\n9,right\n", ["censored, use"], intervals((-INF, 6), (9, INF))),
        ("time,event,nondetect\n6,1,0\n9,1,0\n60,1,1\n", ["left-censored"], LEFT),
        ("time\n6\n9\n60*\n", ["still running"], RIGHT),
        ("time\n6\n9\n60 S\n", ["still running"], RIGHT),
        ("time\n6\n9\nU60\n", ["below a limit"], LEFT),
        ("time\n6\n9\nsurvived\n", ["same for all"], RIGHT),
        ("id,time\na,6\nb,9\nc,\n", ["still running"], RIGHT),
        ("6\t1\n9\t1\n60\t0\n", ["by number", "means a failure"], RIGHT),
        ("time,failed\n6,2021-01-05\n9,2021-02-07\n60,\n", ["without a date"], RIGHT),
        ("lower,upper\n6,6\n9,9\n60,none yet\n", ["open end"], RIGHT),
        ("lower,upper\n6,6\n9,9\n60,9999\n2,3\n", ["no end"], None),
        ("Failed,Censored\n6,60\n9,60\n,60\n", ["own end"], RIGHT),
        ("Failed,Censored\n6,60\n9,7\n", ["other units"], Sample([6, 60, 9, 7], [1, 0, 1, 0])),
        ("time,other\n6,7\n,60\n", ["other units"], Sample([6, 7, 60], [1, 0, 0])),
        ("time,other\n6,7\n60,\n", ["other units"], Sample([6, 7, 60], [1, 0, 1])),
        ("L,R\n6,6\n9,9\n2,3\n60,\n", ["ends"], intervals((6, 6), (9, 9), (2, 3), (60, INF))),
        ("L,R\n6,6\n9,9\n60,\n2,3\n", ["ends of intervals"], None),
        (
            "start,stop,event\n1,6,1\n0,9,1\n5,60,0\n",
            ["watched from"],
            Sample([6, 9, 60], [1, 1, 0], [1, 0, 5]),
        ),
        ("hours,failures,suspensions\n10,5,3\n20,4,8\n", ["very times"], AT_TIMES),
        ("hours,at risk,deaths\n10,20,5\n20,12,4\n", ["very times"], AT_TIMES),
        (
            "hours,failed,removed\n10,5,3\n20,4,8\n",
            ["since the time before"],
            intervals((-INF, 10), (10, INF), (10, 20), (20, INF), weights=[5, 3, 4, 8]),
        ),
        (
            "year,deaths,withdrawn\n0-2,5,3\n2-4,4,8\n",
            ["life table", "(withdrawn_at='start')"],
            intervals((0, 2), (1, INF), (2, 4), (3, INF), weights=[5, 3, 4, 8]),
        ),
        (
            "time,count,censored\n6,3,0\n9,4,1\n",
            ["may count", "still running"],
            Sample([6, 9], [1, 0], weights=[3, 4]),
        ),
        ("in,out\n01/02/2021,01/03/2021\n", ["days", "day comes first"], Sample([28])),
        ("in,out\n01/02/2021,01/03/2021\n", ["days", "month comes first"], Sample([1])),
    ],
)
def test_each_reading_is_what_its_words_say(text, choices, expected):
    assert follow(text, choices)[0] == (expected or intervals((6, 6), (9, 9), (60, INF), (2, 3)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time\n5\n19*\n", {}),
        ("time\n5\n>LOD\n", {}),
        ("Copper\nND\n5\n7\n", {}),
        ("time\n5\nstill running\n", {}),
        ("time\n5\n19 (censored)\n", {}),
        ("time,event\n5,1\n,0\n", {}),
        ("time,event\n5,1\n6,\n", {}),
        ("time,event,entry\n5,1,0\n6,0,\n", {}),
        ("lower,upper\n1,2\n3,open\n", {}),
        ("lower upper\n1 2\n3\n", {}),
        ("lower,upper,event\n1,2,1\n3,4,0\n", {}),
        ("in,out\n2021-03-01,running\n", {"start_date": "in", "end_date": "out"}),
        ("in,out\n2021-03-01,\n", {"start_date": "in", "end_date": "out"}),
    ],
)
def test_no_advice_drops_censored_rows(text, options):
    with pytest.raises(DataError) as refusal:
        gf.read(io.StringIO(text), **options)
    assert not re.search("--skip|--drop-missing|--ignore", str(refusal.value))


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("T,E\n5,1\n6,0\n", {"column": "T"}, "'E'.*--event E.*--censored E"),
        ("time,E\n" + "5,1\n" * 60_000 + "6,0\n", {}, "'E'"),
        ("time,E\n" + "5,yes\n" * 2000 + "6,no\n", {}, "'E'"),
        ("time,d\n5,0\n6,1\n7,2\n8,1\n", {}, "'d'"),
        ("time,type\n5,R\n6,L\n7,E\n", {}, "'type'"),
        ("time,flag\n5,*\n6,\n7,+\n", {}, "'flag'"),
        ("time,side\n5,left\n6,right\n", {}, "'side'"),
        ("time,remark\n5,seal\n6,gear\n7,still running\n", {}, "'remark'"),
        ("lower,upper,ok\n1,2,1\n2,3,0\n", {}, "'ok'"),
        ("time,d,withdrawn\n5,2,3\n6,1,0\n", {"weight": "d"}, "'withdrawn'.*--withdrawals"),
        ("time,d,at risk\n5,2,9\n6,1,7\n", {"weight": "d"}, "'at risk'.*--at-risk"),
        ("time,broke on\n5,2021-03-01\n6,\n", {}, "'broke on'.*--event"),
        ("time\n0-9\n10-19\n20-29\n", {}, "gaps"),
    ],
    ids=range(13),
)
def test_what_looks_like_censoring_is_not_passed_over_quietly(text, options, named):
    with pytest.warns(DataWarning, match=named) as caught:
        sample = gf.read(io.StringIO(text), **options)
    assert caught[0].filename == __file__
    assert len(sample) == text.count("\n") - 1


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,event,sex\n5,1,F\n6,0,M\n7,1,M\n", {}),
        ("time,sex\n5,F\n6+,M\n7,M\n", {}),
        ("time,sex\n5,F\n6,M\n7,M\n", {"ignore": "sex"}),
        ("time,site,batch\n5,a,x\n6,b,x\n7,c,x\n", {}),
    ],
)
def test_covariates_raise_no_alarm(text, options):
    sample, message = outcome(text, options)
    assert (sample.time.tolist(), message) == ([5, 6, 7], "")


@pytest.mark.filterwarnings("default::genfam.DataWarning")
def test_the_command_warns_once(run):
    printed = run("fit", str(CASES / "t_and_e.csv"), "--model", "weibull", "--column", "T")
    assert printed.err.count("--censored E") == 1
    assert "--censored" not in printed.out


@pytest.mark.parametrize("header", ["tested", "No. inspected", "Sample size", "n", "units"])
@pytest.mark.parametrize("options", [{}, {"weight": "failed"}])
def test_batches_that_were_each_seen_once(header, options):
    text = f"time,{header},failed\n10,50,5\n20,40,14\n30,20,15\n"
    sample, _ = follow(text, ["only once"], **options)
    assert sample.lower.tolist() == [-INF, 10, -INF, 20, -INF, 30]
    assert sample.weights.tolist() == [5, 45, 14, 26, 15, 5]


@pytest.mark.parametrize(
    ("cell", "choice", "ends"),
    [
        ("ND (<0.5)", "below a limit", (-INF, 0.5)),
        ("U0.5", "below a limit", (-INF, 0.5)),
        ("(19)", "still running", (19, INF)),
        ("*19", "still running", (19, INF)),
    ],
)
def test_a_censored_first_row_is_no_header(cell, choice, ends):
    text = f"lead\n{cell}\n1.2\n0.8\n2.2\n"
    option = "left_code" if ends[0] < 0 else "suspension"
    message = outcome(text, {})[1].partition(choice)[2]
    sample, said = outcome(text, {option: re.search(f"{option}='(.*?)'", message)[1]})
    assert (said, len(sample), sample.lower[0], sample.upper[0]) == ("", 4, *ends)


def test_a_header_with_a_number_in_it_stays_one():
    assert outcome("PM2.5\n1.2\n0.8\n", {}) == (Sample([1.2, 0.8]), "")


def test_causes_with_gaps():
    modes = ["wear", "crack", "leak", "", "rust", "fire"] * 3
    text = "time,Failure mode\n" + "".join(f"{10 + i},{mode}\n" for i, mode in enumerate(modes))
    assert follow(text, ["still running"])[0].event.tolist() == list(map(bool, modes))


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.2099", "12/31/9999", "99991231"])
def test_a_date_that_stands_for_never(never):
    text = f"start,end\n2022-10-01,2022-10-03 00:00:00.2999\n2022-10-02,{never}\n"
    sample, _ = follow(text, ["still running"], start_date="start", end_date="end")
    assert (sample.time.round().tolist(), sample.event.tolist()) == ([2, 20], [True, False])
