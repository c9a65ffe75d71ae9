"""--aft, --ph, --po, --on and `genfam predict`."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import genfam as gf

# Under an exponential, the means are 2 and 12, from 3 and 2 failures.
TRIAL = "time,event,arm\n1,1,low dose\n2,1,low dose\n3,1,low dose\n4,1,none\n8,0,none\n12,1,none\n"
FIT = "fit", "trial.csv", "--model", "exponential"


@pytest.fixture
def trial(run):
    Path("trial.csv").write_text(TRIAL)
    return run


@pytest.fixture
def saved(trial):
    trial(*FIT, "--aft", "arm", "--save", "fit.json")
    return trial


@pytest.mark.parametrize(
    ("flags", "name", "ratio", "kind"),
    [
        (["--aft", "arm"], "aft", 6, "time"),
        (["--ph", "arm"], "ph", 1 / 6, "hazard"),
        (["--on", "scale: arm"], "scale", 6, "scale"),
    ],
)
def test_each_effect_gives_its_ratio(trial, flags, name, ratio, kind):
    result = json.loads(trial(*FIT, *flags, "--json").out)
    reach = np.exp(stats.norm.ppf(0.975) * np.sqrt(1 / 3 + 1 / 2))
    expected = {"estimate": ratio, "low": ratio / reach, "high": ratio * reach}
    found = result["ratios"][f"{name}:arm[none]"]
    assert found.pop("kind") == f"{kind} ratio"
    assert found == pytest.approx(expected, rel=1e-5)
    assert result["effects"] == {name: "arm"}
    assert f"{kind} ratio" in trial(*FIT, *flags).out
    assert f"{kind} ratio" in trial(*FIT, *flags, "--latex").out


def test_ratios_have_the_intervals_that_were_asked_for(trial):
    flags = "--po arm --interval profile --level 0.8 --json".split()
    result = json.loads(trial(*FIT, *flags).out)
    ratio = result["ratios"]["po:arm[none]"]
    assert np.log([ratio["low"], ratio["high"]]) == pytest.approx(result["limits"]["po:arm[none]"])
    assert "80% profile low" in trial(*FIT, *flags[:-1]).out.partition("Ratios")[2]


@pytest.mark.parametrize("name", ["status", "event", "weight", "age", "treated"])
def test_a_covariate_takes_no_role_and_raises_no_doubt(run, name):
    Path("trial.csv").write_text(f"{name},y\n0,1\n0,3\n1,4\n1,8\n")
    out, err = run(*FIT, "--aft", name, "--json")
    assert json.loads(out)["params"] == pytest.approx({"scale": 2, f"aft:{name}": np.log(3)})
    assert "Warning" not in err


def test_a_missing_value_names_its_line_until_it_is_dropped(run):
    Path("trial.csv").write_text("time,x\n1,0\n\n5,\n3,0\n4,1\n8,1\n")
    error = run(*FIT, "--aft", "x", code=2).err
    assert "Line 4: x is missing" in error
    assert "--drop-missing" in error
    result = json.loads(run(*FIT, "--aft", "x", "--drop-missing", "--json").out)
    assert (result["n"], result["n_dropped"]) == (4, 1)
    Path("trial.csv").write_text("time,x\n1,\n5,0\n-3,0\n4,1\n8,1\n")
    assert "Line 4" in run(*FIT, "--aft", "x", "--drop-missing", code=2).err


def test_a_mistyped_number_does_not_make_a_factor(run):
    Path("trial.csv").write_text("time,stage\n1,1\n2,1\n3,2\n4,2\n5,3b\n7,3b\n")
    assert "Line 6: stage is '3b'" in run(*FIT, "--aft", "stage", code=2).err
    assert "aft:stage[3b]" in run(*FIT, "--aft", "factor(stage)").out


@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
def test_compare_takes_a_bundled_sets_covariates_and_saves_the_best(run):
    flags = "--model exponential --model weibull --aft temp --drop-missing".split()
    out = run("compare", "motors", *flags, "--save", "best.json").out
    assert "Ratios of weibull" in out
    sample, columns = gf.datasets.load("motors"), gf.datasets.covariates("motors")
    assert gf.load("best.json") == gf.family("weibull").regress(sample, columns, aft="temp")
    rows = json.loads(run("compare", "motors", *flags, "--on", "shape: temp", "--json").out)
    assert [row["status"] for row in rows] == ["converged", "failed"]


@pytest.mark.slow
def test_a_posterior_takes_the_effects(trial):
    trial(*FIT, "--aft", "arm", "--bayes", "--draws", "1000", "--save", "post.json")
    assert list(gf.load("post.json").draws) == ["scale", "aft:arm[none]"]
    assert "holds a posterior" in trial("predict", "post.json", "trial.csv", code=2).err


@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
def test_ratios_that_are_no_estimates_come_with_the_reason(run):
    out = run("compare", "motors", "--model", "exponential", "--aft", "factor(temp)").out
    assert "No unit with temp[150] failed" in out.partition("Ratios of")[2]


def test_repeated_formulas_add_up(run):
    flags = "--model exponential --aft karno --aft age --json".split()
    assert json.loads(run("fit", "veteran", *flags).out)["effects"] == {"aft": "karno + age"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--aft arms", "'arms'"),
        ("--on scale", "a colon and a formula"),
        ("--on shape:arm", "no parameter 'shape'"),
        ("--on aft:arm", "Use --aft"),
        ("--aft arm --method mps", "Drop --method"),
        ("--aft arm --cause arm", "--cause takes no covariates"),
        ("--aft arm --scheme type1(n=9,time=12)", "--scheme takes no covariates"),
        ("--aft arm --quantile 0.5", "genfam predict"),
    ],
)
def test_refusals(trial, flags, message):
    assert message in trial(*FIT, *flags.split(), code=2).err


def test_predictions_are_those_of_the_textbook(saved):
    Path("rows.csv").write_text("id,arm\n1,none\n\n2,low dose\n")
    flags = "--quantile 0.5 --quantile 0.1 --survival 3 --level 0.9 --json".split()
    rows = json.loads(saved("predict", "fit.json", "rows.csv", *flags).out)
    assert [(r["line"], r["covariates"]["arm"]) for r in rows] == [(2, "none"), (4, "low dose")]
    for row, mean, failures in zip(rows, [12, 2], [2, 3], strict=True):
        means = mean * np.exp(np.array([0, -1, 1]) * stats.norm.ppf(0.95) / np.sqrt(failures))
        found = [list(figure.values()) for figure in row["quantiles"] + row["survival"]]
        expected = [[p, *stats.expon.ppf(p, scale=means)] for p in (0.5, 0.1)]
        assert np.array(found) == pytest.approx(
            np.array([*expected, [3, *np.exp(-3 / means)]]), 1e-5
        )


@pytest.mark.parametrize(
    "text",
    [
        "arm\nlow dose\n",
        "arm\nnone\n",
        "# new\nsite;arm\nx;low dose\n",
        "site\tarm\nx\tnone\n",
        "arm,note\nnone,seen 3 times\n",
        TRIAL,
    ],
)
def test_rows_need_no_numbers_and_figures_have_defaults(saved, text):
    Path("rows.csv").write_text(text)
    out = saved("predict", "fit.json", "rows.csv").out
    assert f"{np.log(2) * (2 if 'low' in text else 12):.5g}"[:5] in out
    assert "survival at 3.5" in out


def test_one_column_of_levels_may_hold_spaces_and_digits(run):
    Path("trial.csv").write_text(TRIAL.replace("low dose", "site 1").replace("none", "site 2"))
    run(*FIT, "--aft", "arm", "--save", "fit.json")
    Path("rows.csv").write_text("arm\nsite 2\nsite 1\n")
    rows = json.loads(run("predict", "fit.json", "rows.csv", "--survival", "12", "--json").out)
    assert [row["survival"][0]["estimate"] for row in rows] == pytest.approx(np.exp([-1, -6]), 1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("celltype,karno\nlarge,60\nlarg,70\n", "Line 3: celltype is 'larg', a level that"),
        ("celltype,karno\nlarge,60\nlarge,\n", "Line 3: karno is missing"),
        ("celltype,karno\nlarge,60\n,70\n", "Line 3: celltype is missing"),
        ("celltype,karno\nlarge,60\nlarge,high\n", "Line 3: karno is 'high'"),
        ("celltype,karno\nlarge,0\n", "Line 2: karno is 0, but log(karno) needs positive"),
        ("celltype,age\nlarge,60\n", "'karno'"),
        ("celltype,karno\n", "no data"),
        ("", "empty"),
    ],
)
def test_bad_rows_are_named(run, text, message):
    run(*"fit veteran --model exponential --aft celltype+log(karno) --save fit.json".split())
    Path("rows.csv").write_text(text)
    error = run("predict", "fit.json", "rows.csv", code=2).err
    assert message in error
    assert "rows.csv" in error


@pytest.mark.slow
def test_a_profile_bound_is_where_the_likelihood_has_fallen(saved):
    flags = "--quantile 0.5 --interval profile --side lower --json".split()
    row = json.loads(saved("predict", "fit.json", "trial.csv", *flags).out)[0]
    mean = row["quantiles"][0]["low"] / np.log(2)
    fall = 3 * (np.log(mean / 2) + 2 / mean - 1)
    assert mean < 2
    assert 2 * fall == pytest.approx(stats.norm.ppf(0.95) ** 2, rel=1e-3)


def test_each_kind_of_saved_fit_points_to_its_command(saved):
    assert "genfam predict" in saved("describe", "fit.json", code=2).err
    saved(*FIT, "--save", "plain.json")
    assert "has no covariates" in saved("predict", "plain.json", "trial.csv", code=2).err
