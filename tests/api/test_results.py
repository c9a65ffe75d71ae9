"""Comparing, printing, exporting and saving fits."""

import csv
import io
import json
import multiprocessing
import operator
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest

import genfam as gf
from genfam.baselines import lognormal, weibull
from genfam.generators import exponentiated
from genfam.tables import Table

X = [0.31, 0.52, 0.74, 0.9, 1.13, 1.37, 1.62, 2.05, 2.48, 3.3]
SAVED = Path(__file__).parents[1] / "saved"
pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")


@gf.baseline(gives="cumulative_hazard", r=gf.positive)
def stops_short(x, r):
    return 1 - np.exp(-r * x)


@gf.generator()
def homemade(G):
    return np.sin(np.pi * G / 2)


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_a_comparison_ranks_and_weighs():
    result = gf.compare(X, ["exponential", weibull, exponentiated(weibull)])
    aic = np.array([fit.aic for fit in result.fits])
    assert [str(fit.family) for fit in result.fits] == [
        "weibull",
        "exponential",
        "exponentiated(weibull)",
    ]
    assert result.best.aic == pytest.approx(4 + 2 * 11.877116)
    assert result.deltas == pytest.approx(aic - aic[0])
    assert result.weights == pytest.approx(np.exp(-aic / 2) / np.exp(-aic / 2).sum())
    assert gf.compare(X, [weibull, exponentiated(weibull)], by="loglik").best.n_params == 3


def test_one_bad_candidate_does_not_end_a_comparison():
    with pytest.warns(gf.FitWarning, match="stops_short") as caught:
        result = gf.compare(X, [stops_short, weibull, lognormal])
    assert (len(caught), len(result.fits)) == (1, 2)
    assert "from 0 to 1" in result.failures["stops_short"]
    assert "stops_short failed" in str(result)
    assert result.to_dicts()[-1]["status"] == "failed"


def test_weights_follow_the_criterion():
    assert gf.compare(X[:3], ["weibull", "exponential"], by="aicc").weights == (1, 0)


def test_a_spike_never_leads_a_comparison():
    result = gf.compare(
        gf.Sample([900, 200, 450, 700], [1, 0, 0, 0]), ["weibull", "exponential"], by="loglik"
    )
    assert [fit.status for fit in result.fits] == ["converged", "unbounded"]
    assert result.weights == (1, 0)


def test_bad_input_ends_a_comparison_at_once():
    with pytest.raises(gf.FamilyError, match="Did you mean"):
        gf.compare(X, ["weibull", "lognormol"])
    with pytest.raises(gf.DataError, match="Row 1"):
        gf.compare([-1, *X], ["weibull", "gamma"])
    with pytest.raises(ValueError, match="by must be one of"):
        gf.compare(X, by="r2")


def test_a_summary_shows_the_cdf_in_its_own_names():
    text = str(weibull.rename(shape="k").fit(X).summary())
    assert "F(x) = 1 - exp(-(x/scale)^k)" in text
    assert "1.69471" in text
    assert "status: converged" in text


def test_exports_keep_text_as_text():
    table = Table(
        ("name", "value"),
        [("=1+1", -1e-7), ("<b>a_b|c & 5%</b>\n", float("nan"))],
        ["\n\\input{x}"],
    )
    assert list(csv.reader(io.StringIO(table.to_csv())))[1] == ["'=1+1", "-1e-07"]
    assert "<b>" not in table._repr_html_()
    assert r"\<b>a_b\|c \& 5%" in table.to_markdown()
    latex = table.to_latex()
    assert r"\textless{}b\textgreater{}a\_b\textbar{}c \& 5\%" in latex
    assert r"$-1 \times 10^{-7}$" in latex
    assert latex.startswith("%  \\input")


@pytest.mark.parametrize(
    ("family", "sample", "method"),
    [
        ("weibull", X, "ad"),
        (
            "kumaraswamy(inverse_weibull, b=2)",
            gf.Sample(X, np.array(X) < 3, np.array(X) / 9, range(1, 11)),
            "mle",
        ),
        (
            "rename(weibull, shape=k)",
            gf.Sample.intervals([-np.inf, 0, 1, 2, 3], [1, 2, 1, np.inf, 4]),
            "mle",
        ),
        ("weibull", [2, 2], "mle"),
    ],
)
def test_a_saved_fit_comes_back_whole(family, sample, method, tmp_path):
    fit = gf.family(family).fit(sample, method)
    fit.save(tmp_path / "fit.json")
    assert strict((tmp_path / "fit.json").read_text())["version"] == 1
    for again in (gf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert again == fit
        assert (again.family, again.sample, again.to_dict(), again.optima) == (
            fit.family,
            fit.sample,
            fit.to_dict(),
            fit.optima,
        )
        np.testing.assert_array_equal(again.cov, fit.cov)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


def test_a_file_of_format_1_opens():
    fit = gf.load(SAVED / "version1.json")
    assert fit.family == gf.family("kumaraswamy(weibull, b=1)")
    assert fit.sample == gf.datasets.load("veteran")
    assert (fit.status, fit.loglik) == ("converged", pytest.approx(-746.53159, abs=1e-5))
    assert fit.confint()["a"][0] < 2.34 < fit.confint(method="profile")["a"][1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "newer"),
        ({"family": "mystery(weibull)"}, "plugin that is missing.*mystery"),
        ({"family": "__import__('os').abort()"}, "__import__"),
        ({"params": {"shape": 1}}, "damaged"),
        ({"params": {"shape": -1, "scale": 1, "a": 1}}, "damaged.*shape must be positive"),
        ({"sample": None}, "damaged"),
        ({"format": "other"}, "not a saved fit"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(change, message, tmp_path):
    (tmp_path / "fit.json").write_text(
        json.dumps(json.loads((SAVED / "version1.json").read_text()) | change)
    )
    with pytest.raises(ValueError, match=message):
        gf.load(tmp_path / "fit.json")


def test_a_changed_formula_is_noticed(tmp_path):
    (tmp_path / "fit.json").write_text((SAVED / "version1.json").read_text().replace("b=1", "b=2"))
    with pytest.warns(gf.FitWarning, match="has changed"):
        gf.load(tmp_path / "fit.json")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match=r"fit\.json"):
        weibull.fit(X).save(tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_a_fit_with_an_unregistered_plugin_works_in_a_spawned_process():
    fit = homemade(exponentiated(weibull)).fit(X)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = pool.submit(operator.attrgetter("distribution"), fit).result()
        assert pool.submit(fit.distribution.logpdf, X).result().sum() == pytest.approx(fit.loglik)
    assert there == fit.distribution


def test_a_fit_is_immutable():
    fit = weibull.fit(X)
    fit.params["shape"] = fit.se["shape"] = 0
    assert fit.params["shape"] > 1
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        fit.method = "ls"
