"""--cause."""

import io
import json

import numpy as np
import pytest

import genfam as gf
from genfam.files import read_table

LIVES = "time,sex,mode\n1,0,wear\n\n2,1,\nNA,0,wear\n3,1,rust (edge)\n6,0,wear\n"


def causes(text, **options):
    table = read_table(io.StringIO(text), cause="mode", **options)
    return table.sample.event.tolist(), table.causes.tolist()


def test_an_empty_cause_is_censored_and_nothing_is_in_doubt(run, tmp_path):
    (tmp_path / "lives.csv").write_text(LIVES)
    args = "fit lives.csv --cause mode --model exponential --drop-missing --incidence inf".split()
    out, err = run(*args, "--json")
    result = json.loads(out)
    assert result["params"] == pytest.approx({"scale_rust (edge)": 12, "scale_wear": 6})
    assert [row["estimate"] for row in result["incidence"]] == pytest.approx([1 / 3, 2 / 3])
    assert "1 right-censored" in err
    assert "Warning" not in err
    assert "cumulative incidence" in run(*args).out


def test_each_cause_may_have_its_own_model(run, tmp_path):
    (tmp_path / "lives.csv").write_text("time,mode\n1,1\n2,2\n3,0\n4,1\n5,2\n")
    models = "--model", "2: weibull(shape=2)", "--model", "1: exponential"
    run("fit", "lives.csv", "--cause", "mode", "--suspension", "0", *models, "--save", "fit.json")
    fit = gf.load(tmp_path / "fit.json")
    assert fit.params == pytest.approx({"scale_2": np.sqrt(55 / 2), "scale_1": 7.5})


def test_compare_ranks_for_each_cause_and_saves_the_best_of_each(run, tmp_path):
    args = "compare shock --cause mode --model exponential --model weibull".split()
    rows = json.loads(run(*args, "--json", "--save", "best.json").out)
    assert [(row["cause"], row["family"]) for row in rows[::2]] == [
        ("mode1", "weibull"),
        ("mode2", "weibull"),
    ]
    assert gf.load(tmp_path / "best.json").loglik == pytest.approx(-131.134121, abs=1e-6)
    assert "Cause: mode2" in run(*args).out


def test_a_code_that_may_mean_censored_must_be_explained():
    text = "time,mode\n1,1\n2,0\n3,2\n"
    with pytest.raises(gf.DataError, match=r"--suspension 0.*--failure 0"):
        causes(text)
    with pytest.raises(gf.DataError, match="never 9"):
        causes(text, suspension=9)
    assert causes(text, suspension=0) == ([True, False, True], [1, None, 2])
    assert causes(text, failure=0) == ([True, True, True], [1, 0, 2])


def test_other_ways_to_mark_censoring_go_with_causes():
    assert causes("time,event,mode\n1,1,a\n2,0,ok\n") == ([True, False], ["a", None])
    assert causes("time,mode\n1,a\n2+,\n3,\n") == ([True, False, True], ["a", None, None])
    table = "time,n,left,mode\n1,2,1,a\n"
    assert causes(table, weight="n", withdrawals="left") == ([True, False], ["a", None])
