"""`--define` in each command."""

import json
import math

import pytest
from fits import load
from scipy import stats
from strangers import STRANGERS, close

import genfam as gf

slow = pytest.mark.slow
POWER = "by_power(G, a) = G^a"
RATE = "by_rate(x, rate) = 1 - exp(-rate*x)"
BOTH = ("--define", POWER, "--define", RATE)


def exponential_loglik(data):
    time = load(data).time
    return close(-len(time) * (math.log(time.mean()) + 1))


def test_fit_takes_definitions(run):
    out = run("fit", "kiama", *BOTH, "--model", "by_rate", "--json").out
    assert json.loads(out)["loglik"] == exponential_loglik("kiama")


def test_compare_takes_definitions(run):
    models = "--model", "by_rate", "--model", "by_power(by_rate)"
    rows = json.loads(run("compare", "kiama", *BOTH, *models, "--json").out)
    assert [row["family"] for row in rows] == ["by_power(by_rate)", "by_rate"]
    assert rows[1]["loglik"] == exponential_loglik("kiama")


@slow
@pytest.mark.filterwarnings("ignore:The best of 2 families")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_search_takes_definitions(run, jobs):
    parts = "--baseline", "by_rate", "--generator", "by_power", "--depth", "1", "--jobs", jobs
    rows = json.loads(run("search", "kiama", *BOTH, *parts, "--json").out)
    assert [row["family"] for row in rows] == ["by_power(by_rate)", "by_rate"]
    assert rows[1]["loglik"] == exponential_loglik("kiama")


def test_describe_takes_definitions(run):
    out = run("describe", "by_power(by_rate(rate=2), a=2)", *BOTH, "--json").out
    assert json.loads(out)["mean"] == close(0.75)  # the larger of two exponentials


def test_sample_takes_definitions(run):
    out = run("sample", "by_rate(rate=2)", *BOTH, "-n", "500", "--rng", "0", "--json").out
    assert stats.kstest(json.loads(out), stats.expon(scale=0.5).cdf).pvalue > 0.01


def test_simulate_takes_definitions(run):
    size = "-n", "10", "--replicates", "2000", "--rng", "0"
    (row,) = json.loads(run("simulate", "by_rate(rate=2)", *BOTH, *size, "--json").out)
    assert row["bias"] == pytest.approx(2 / 9, abs=0.06)  # rate/(n - 1), to 3 standard errors


@slow
def test_check_takes_definitions(run):
    assert json.loads(run("check", "by_rate", *BOTH, "--json").out)["passed"]
    assert "l2" in run("check", "cubic", "--define", STRANGERS["cubic"].text, code=1).out


def test_a_command_s_definitions_end_with_it(run):
    run("describe", "passing", "--define", "passing(x, a) = 1 - exp(-a*x)")
    with pytest.raises(gf.FamilyError, match="passing"):
        gf.family("passing")


def test_a_command_explains_a_faulty_definition(run):
    assert "uses b" in run("describe", "mine", "--define", "mine(x, a) = a*b*x", code=2).err
    other = "by_rate(x, a) = 1 - exp(-x/a)"
    assert "defined twice" in run("describe", "by_rate", *BOTH, "--define", other, code=2).err
