import csv
import io
import math
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import genfam as gf
from genfam.baselines import exponential, weibull
from genfam.studies.replicates import Moments

STATUSES = ("converged", "boundary", "unidentified", "unbounded", "failed")


def by_name(study):
    return {row["parameter"]: row for row in study.rows}


def test_the_exponential_mean_has_known_moments():
    """The estimate is scale times Gamma(n) / n, and its interval is it times exp(±z / √n)."""
    count = 4000
    for row in gf.simulate(exponential(3), [5, 40], count, level=0.9).rows:
        n = row["n"]
        reach = np.exp(stats.norm.ppf(0.95) / np.sqrt(n))
        coverage = np.diff(stats.gamma(n).cdf([n / reach, n * reach]))[0]
        exact = {"bias": 0, "mse": 9 / n, "rmse": 3 / np.sqrt(n), "coverage": coverage}
        for name, value in exact.items():
            assert abs(row[name] - value) < 3.5 * row[f"{name}_se"]
        assert row["bias_se"] == pytest.approx(3 / np.sqrt(n * count), rel=0.05)
        assert row["mse_se"] == pytest.approx(9 / n * np.sqrt((2 + 6 / n) / count), rel=0.15)
        assert row["coverage_se"] == pytest.approx(
            np.sqrt(coverage * (1 - coverage) / count), rel=0.1
        )
        assert row["mean"] == pytest.approx(3 + row["bias"])
        assert row["used"] == row["intervals"] == row["converged"] == count


def test_an_end_of_the_support_is_an_estimate():
    with pytest.warns(gf.FitWarning, match="500 boundary"):
        rows = by_name(gf.simulate(gf.family("uniform")(1, 2), 19, 500))
    for name, bias in (("low", 1 / 20), ("high", -1 / 20)):
        assert abs(rows[name]["bias"] - bias) < 3.5 * rows[name]["bias_se"]


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=30), st.integers(0, 30))
def test_moments_add(values, cut):
    x = 1e6 + np.array(values)[:, None]
    first, second = (Moments.of(part, np.isfinite(part)) for part in (x[:cut], x[cut:]))
    mean, se = (first + second).average()
    assert mean[0] == pytest.approx(x.mean(), rel=1e-13)
    assert se[0] == pytest.approx(x.std(ddof=1) / np.sqrt(len(x)), abs=1e-8)


@pytest.mark.parametrize(("censoring", "share"), [(0.3, 0.3), (exponential(3), 0.25)])
def test_censoring(censoring, share):
    """The information in an exponential sample is the number of its failures."""
    (row,) = gf.simulate(exponential(1), 400, 1000, censoring=censoring).rows
    assert row["censored"] == pytest.approx(share, abs=0.003)
    assert abs(row["mse"] - 1 / (400 * (1 - share))) < 3.5 * row["mse_se"]


def test_samples_without_a_failure_are_counted():
    with pytest.warns(gf.FitWarning, match="failed") as caught:
        study = gf.simulate(exponential(1), 2, 2000, censoring=0.5)
    (row,) = study.rows
    assert len(caught) == 1
    assert row["failed"] == pytest.approx(500, abs=70)
    assert row["used"] == row["converged"] == 2000 - row["failed"]
    assert "failed" in study.table().columns


def test_a_study_in_which_nothing_can_be_fitted():
    with pytest.warns(gf.FitWarning, match="5 failed"):
        (row,) = gf.simulate(exponential(1e12), 3, 5, censoring=exponential(1)).rows
    assert math.isnan(row["mean"])


def test_estimates_on_a_bound_count_and_those_that_run_away_do_not():
    with pytest.warns(gf.FitWarning, match="boundary"):
        lam = by_name(gf.simulate(gf.family("transmuted(exponential)")(1, -0.9), 30, 200))["lam"]
    assert lam["used"] == 200 > lam["intervals"]
    with pytest.warns(gf.FitWarning, match="boundary"):
        shape = by_name(gf.simulate(gf.family("exponentiated(weibull)")(2, 1, 0.5), 30, 200))[
            "shape"
        ]
    assert shape["used"] == shape["converged"] < 200 == sum(shape[s] for s in STATUSES)
    assert shape["mean"] < 10


def test_redundant_parameters_are_flagged():
    with pytest.warns(gf.FitWarning, match="unidentified"):
        study = gf.simulate(gf.family("lehmann2(weibull)")(2, 1, 3), 50, 100)
    rows, plain = by_name(study), by_name(gf.simulate(weibull(2, 1), 50, 100))
    assert [row["identified"] for row in rows.values()] == [True, False, False]
    assert math.isnan(rows["b"]["mean"])
    assert rows["shape"]["mse"] == pytest.approx(plain["shape"]["mse"], rel=1e-4)
    assert "Not identified" in str(study)


def test_starts_methods_and_sizes_share_their_samples():
    d = weibull(2, 1)
    alone = gf.simulate(d, 30, 60)
    searched = gf.simulate(d, [20, 30], 60, ["ls", "mle"], start="search")
    assert "true values" in str(alone)
    assert "globally" in str(searched)
    assert searched.rows[-1]["mse"] == pytest.approx(alone.rows[-1]["mse"], rel=1e-5)
    assert math.isnan(searched.rows[0]["coverage"])
    assert gf.simulate(d, 30, 60, rng=1).rows != alone.rows


def test_exports():
    study = gf.simulate(weibull(2, 1), [20, 30], 20, ["mle", "cvm"])
    read = list(csv.DictReader(io.StringIO(study.to_csv())))
    assert [float(row["rmse_se"]) for row in read] == [row["rmse_se"] for row in study.rows]
    assert study.to_latex().count(r"\\") == 9
    assert pickle.loads(pickle.dumps(study)).rows == study.rows
    assert {type(v) for row in study.rows for v in row.values()} == {int, float, str, bool}


@pytest.mark.slow
def test_memory_does_not_grow_with_the_replicates():
    def peak(replicates):
        tracemalloc.start()
        gf.simulate(exponential(1), 2, replicates)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(250)
    assert peak(6000) < 1.5 * peak(500)


@pytest.mark.parametrize(
    ("options", "culprit"),
    [
        ({"d": weibull}, "must be a distribution"),
        ({"d": weibull([1, 2], 1)}, "one distribution"),
        ({"d": exponential.fix(scale=1)()}, "no free parameter"),
        ({"sizes": [10, 2.5]}, "2.5"),
        ({"sizes": []}, "sizes is empty"),
        ({"replicates": 0}, "replicates"),
        ({"methods": "mel"}, "mle"),
        ({"censoring": 30}, "fraction"),
        ({"censoring": 0.2, "methods": ["mle", "ls"]}, "not ls"),
        ({"start": "best"}, "start"),
        ({"level": 95}, "level"),
        ({"rng": -1}, "rng"),
    ],
)
def test_bad_input(options, culprit):
    with pytest.raises(gf.ParameterError, match=culprit):
        gf.simulate(**{"d": weibull(2, 1)} | options)
