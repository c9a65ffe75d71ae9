"""The tail-weighted distances and the two regressions on quantiles, against their definitions."""

import numpy as np
import pytest
from scipy import optimize, stats

import genfam as gf
from genfam.optimize.settings import LEAST_RADIUS
from tests.fits import X, load, quiet

N = len(X)
RANKS = np.arange(1, N + 1)
DISTANCES = {
    "rtad": lambda d: N / 2 - 2 * d.cdf(X).sum() - (2 * RANKS - 1) @ d.logsf(X[::-1]) / N,
    "ltad": lambda d: -1.5 * N + 2 * d.cdf(X).sum() - (2 * RANKS - 1) @ d.logcdf(X) / N,
    "percentile": lambda d: np.sum((X - d.ppf(RANKS / (N + 1))) ** 2),
    "rank": lambda d: np.sum(np.log(X / d.ppf((RANKS - 0.3) / (N + 0.4))) ** 2),
}


@pytest.mark.parametrize("method", DISTANCES)
@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", lambda a, b: stats.weibull_min(a, scale=b)),
        ("gamma", lambda a, b: stats.gamma(a, scale=b)),  # which has no quantile formula
        ("pareto", lambda a, b: stats.pareto(a, scale=b)),  # whose support moves
    ],
)
def test_each_minimises_its_distance(method, family, law):
    fit = quiet(family, X, method=method)
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            lambda z: DISTANCES[method](law(*np.exp(z))),
            [0, -1.5],
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-12},
        )
    assert DISTANCES[method](fit.distribution) == pytest.approx(best.fun, abs=1e-7)
    assert fit.status == "converged"


def test_rank_regression_with_suspensions_is_the_classical_one():
    time, event = [10, 30, 45, 49, 82, 90, 96, 100], np.array([0, 1, 0, 1, 1, 1, 1, 0], bool)
    ranks = [0.0]
    for remaining in np.arange(8, 0, -1)[event]:
        ranks.append((remaining * ranks[-1] + 9) / (remaining + 1))
    heights = np.log(-np.log1p(-(np.array(ranks[1:]) - 0.3) / 8.4))
    slope, intercept = np.polyfit(heights, np.log(time)[event], 1)
    fit = quiet("weibull", gf.Sample(time[::-1], event[::-1]), method="rank")
    assert fit.params == pytest.approx(
        {"shape": 1 / slope, "scale": np.exp(intercept)}, rel=LEAST_RADIUS
    )


def test_on_the_whole_line_rank_regression_is_of_the_values():
    slope, intercept = np.polyfit(stats.norm.ppf((RANKS - 0.3) / (N + 0.4)), X - 1, 1)
    found = quiet("normal", X - 1, method="rank").params.values()
    assert list(found) == pytest.approx([intercept, slope], rel=1e-8)


def test_counts_and_the_bootstrap_under_censoring(tmp_path):
    fans = load("generator_fans")
    rows, counts = np.unique([fans.time, fans.event], axis=1, return_counts=True)
    fit = quiet("weibull", gf.Sample(*rows, weights=counts), method="rank")
    assert fit.params == pytest.approx(quiet("weibull", fans, method="rank").params)
    low, high = fit.confint(method="bootstrap", replicates=60)["shape"]
    assert 0.5 < low < fit.params["shape"] < high < 4
    fit.save(tmp_path / "fit.json")
    assert gf.load(tmp_path / "fit.json") == fit


@pytest.mark.parametrize("method", DISTANCES)
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_unit_does_not_matter(method, unit):
    plain, scaled = (
        quiet("exponentiated(lomax, a=2)", x, method=method) for x in (X**3, X**3 * unit)
    )
    assert scaled.distribution.ppf(0.3) / unit == pytest.approx(plain.distribution.ppf(0.3), 1e-6)


def test_refusals():
    for name in ("rad", "mom", "lse", "ml"):
        with pytest.raises(gf.ParameterError, match="There are: mle") as caught:
            quiet("weibull", X, method=name)
        assert "Did you mean" not in str(caught.value)
    with pytest.raises(gf.DataError, match="interval-censored"):
        quiet("weibull", gf.Sample.intervals(X, X + 1), method="rank")
    with pytest.raises(gf.DataError, match="censored"):
        quiet("weibull", load("veteran"), method="percentile")
