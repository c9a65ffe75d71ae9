import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

from genfam.cli import commands

pytestmark = pytest.mark.filterwarnings("default::genfam.FitWarning")


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_the_main_job(tmp_path):
    command = [sys.executable, "-m", "genfam", "compare", "guinea_pigs", "--json"]
    rows = strict(subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout)
    assert len(rows) > 8
    assert [row["aic"] for row in rows] == sorted(row["aic"] for row in rows)
    assert {row["family"]: row["loglik"] for row in rows}["weibull"] == pytest.approx(
        -397.1477, abs=1e-4
    )


def test_a_ranking_in_json_names_its_limits(run):
    out, _ = run("compare", "kiama", "--model", "lomax", "--model", "weibull", "--json")
    rows = {row["family"]: row for row in strict(out)}
    assert rows["lomax"]["limit"]["family"] == "exponential"
    assert "limit" not in rows["weibull"]


def test_importing_loads_nothing_slow():
    code = (
        "import sys, genfam; genfam.family('beta(weibull)')(1, 2, 3, 4).cdf(1); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {
        "mpmath",
        "click",
        "rich",
        "scipy.stats",
        "matplotlib",
        "openpyxl",
        "distributed",
        "genfam.optimize",
        "genfam.plots",
    }.isdisjoint(loaded)


def test_a_command_loads_only_what_it_needs():
    code = (
        "import atexit, sys; from genfam.cli import main; "
        "atexit.register(lambda: print(*sys.modules)); main('fit kiama --model weibull'.split())"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "genfam.optimize" in loaded
    unwanted = "cli.paper files.table report.manuscript report.page series testing"
    assert {f"genfam.{name}" for name in unwanted.split()}.isdisjoint(loaded)


def test_json_is_strict_and_warnings_stay_out_of_it(run):
    out, err = run("fit", "guinea_pigs", "--model", "kumaraswamy(inverse_weibull)", "--json")
    result = strict(out)
    assert (result["status"], result["n"], result["se"]["a"]) == ("unidentified", 72, None)
    assert result["loglik"] == pytest.approx(-390.256, abs=1e-3)
    assert err.count("Warning:") == 1


def test_a_file_is_fitted_saved_described_and_sampled(run, tmp_path):
    (tmp_path / "lives.csv").write_text("time,event\n1,1\n2,1\n6,0\n")
    out = run(
        "fit", "lives.csv", "--model", "exponential", "--save", "fit.json", "--interval", "profile"
    ).out
    assert "1 right-censored" in out
    assert "95% profile" in out
    assert strict(run("describe", "fit.json", "--json").out)["mean"] == pytest.approx(4.5)
    draws = np.array(
        run("sample", "fit.json", "-n", "20000", "--rng", "0").out.split(), dtype=float
    )
    assert (len(draws), draws.mean()) == (20000, pytest.approx(4.5, rel=0.03))


@pytest.mark.parametrize("command", ["describe", "sample"])
def test_a_saved_fit_that_is_no_regular_maximum_warns_with_its_notes(run, command):
    run("fit", "guinea_pigs", "--model", "kumaraswamy(inverse_weibull)", "--save", "odd.json")
    out, err = run(command, "odd.json", "--json")
    assert strict(out)
    assert "odd.json has status unidentified" in err
    assert "only together" in err
    run("fit", "guinea_pigs", "--model", "exponential", "--save", "plain.json")
    assert run(command, "plain.json").err == ""


@pytest.mark.filterwarnings("default::genfam.AccuracyWarning")
@pytest.mark.parametrize(("flags", "word"), [([], "inf"), (["--json"], "null")])
def test_draws_that_overflow_are_counted_in_a_warning(run, flags, word):
    # P(X > 1.8e308) = 1 - exp(-1.8e308^-0.001) = 0.39
    out, err = run(
        "sample", "inverse_weibull(shape=0.001, scale=1)", "-n", "99", "--rng", "0", *flags
    )
    assert 20 < out.count(word) < 60
    assert f"{word}: {out.count(word)} of 99" in err


def test_describe(run):
    assert "bathtub" in run("describe", "exponentiated(weibull)", "shape=3", "scale=1", "a=0.2").out
    assert (
        strict(run("describe", "inverse_weibull(shape=1.5, scale=1)", "--json").out)["var"] is None
    )
    assert "positive" in run("describe", "weibull").out


def test_list(run):
    rows = {row["name"]: row for row in strict(run("list", "--json").out)}
    assert rows["kumaraswamy"]["parameters"] == ["a", "b"]
    assert rows["weibull"]["package"] == "genfam"
    assert "1 - (1 - G(x)^a)^b" in run("list", "generators").out
    assert "Bjerkedal" in run("list", "datasets").out


def test_check(run):
    assert "monotone" in run("check", "lehmann2").out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("fit guinea_pig --model weibull", "Did you mean 'guinea_pigs'"),
        ("fit aarset --model wiebull", "Did you mean 'weibull'"),
        ("fit aarset --model beta(weibull", "the text ends"),
        ("fit aarset", "--model"),
        ("fit zero.csv --model weibull", "Line 3"),
        ("fit veteran --model weibull --method ls", "censored"),
        ("fit zero.csv --model weibull --save zero.csv", "is the data file"),
        ("compare aarset --save nowhere/fit.json", "folder does not exist"),
        ("compare aarset --column hours", "bundled"),
        ("sample weibull shape=2", "needs a value for scale"),
        ("describe weibull shape=x scale=1", "shape must be a real number"),
        ("describe zero.csv", "not a saved fit"),
        ("check kumaraswami", "Did you mean 'kumaraswamy'"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, tmp_path, args, message):
    (tmp_path / "zero.csv").write_text("time\n1\n0\n2\n")
    out, err = run(*args.split(), code=2)
    assert out == ""
    assert err.count("Error:") == 1
    assert message in err


@pytest.mark.parametrize("name", sorted(commands.commands))
def test_every_help_has_an_example_that_parses(run, name):
    example = run(name, "--help").out.partition("Example")[2].splitlines()[1]
    words = shlex.split(example)
    assert words[:2] == ["genfam", name]
    commands.commands[name].make_context(name, words[2:])


def test_check_prints_json(run):
    report = strict(run("check", "exponential", "--json").out)
    assert (report["plugin"], report["passed"]) == ("exponential", True)
    assert {row["name"]: row["status"] for row in report["checks"]}["limits"] == "passed"


def test_a_level_alone_is_that_of_the_wald_limits(run):
    out, _ = run("fit", "veteran", "--model", "exponential", "--level", "0.8", "--json")
    fit = strict(out)
    spread = np.exp(1.2815515655 / np.sqrt(128))  # veteran has 128 deaths
    assert fit["limits"]["scale"] == pytest.approx(fit["params"]["scale"] * spread ** np.r_[-1, 1])
