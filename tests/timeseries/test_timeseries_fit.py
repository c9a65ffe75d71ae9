"""Fitting the minification process, and judging the fit."""

import pickle

import numpy as np
import pytest
from scipy import optimize, signal, stats

import genfam as gf
from genfam.baselines import exponential, lognormal, weibull
from genfam.timeseries import MinificationAR1

PROCESS = MinificationAR1(weibull(1.5, 2), 0.4)
Y = PROCESS.simulate(400, rng=1)


@pytest.fixture(scope="module")
def fit():
    return MinificationAR1.fit(weibull, Y)


@pytest.fixture(scope="module")
def rounded():
    return MinificationAR1.fit("weibull", np.round(Y, 1), resolution=0.1)


@pytest.mark.parametrize(
    ("name", "values"),
    [("jayakumar.GIW", (0.1, 2, 1, 3)), ("weibull", (0.7, 1e9)), ("normal", (-40, 2))],
)
@pytest.mark.slow
def test_the_parameters_are_recovered(name, values):
    truth = MinificationAR1(gf.family(name)(*values), 0.3)
    y = truth.simulate(6000, rng=2)
    found = MinificationAR1.fit(name, y)
    assert found.status == "converged"
    for key, value in (truth.marginal.params | {"rho": 0.3}).items():
        assert abs(found.params[key] - value) < 3.5 * found.se[key]
    assert 0 < found.loglik - truth.loglik(y) < 9
    assert found.process.loglik(y) == pytest.approx(found.loglik)
    test = found.residual_test()
    assert min(test.ks_pvalue, test.ljung_box_pvalue) > 0.01


def textbook_loglik(shape, scale, rho):
    law, change = stats.weibull_min(shape, scale=scale), np.diff(Y)
    total = rho + (1 - rho) * law.sf(Y[1:])
    tie, fall = (1 - rho) * law.sf(Y[1:]) / total, rho * law.pdf(Y[1:]) / total**2
    weights = np.select([change == 0, change > 0], [tie, rho * fall], fall)
    return law.logpdf(Y[0]) + np.log(weights).sum()


def highest(loglik, start):
    options = {"xatol": 1e-7, "fatol": 1e-9}
    return optimize.minimize(lambda v: -loglik(*v), start, method="Nelder-Mead", options=options)


def test_the_maximum_and_the_profile_are_the_textbook_ones(fit):
    best = highest(textbook_loglik, [1.5, 2, 0.4])
    assert list(fit.params.values()) == pytest.approx(best.x, rel=1e-5)
    assert fit.aic == pytest.approx(2 * best.fun + 6)
    for rho in fit.confint(method="profile")["rho"]:
        held = highest(lambda *v, rho=rho: textbook_loglik(*v, rho), best.x[:2])
        assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("which", ["fit", "rounded"])
def test_the_bootstrap_of_paths_agrees_with_wald(which, request):
    found = request.getfixturevalue(which)
    limits = found.confint(method="bootstrap", replicates=300)
    for name, pair in found.confint().items():
        assert limits[name] == pytest.approx(pair, abs=0.7 * found.se[name])
    band = found.quantile_interval(0.5)
    assert band.low < PROCESS.marginal.median() < band.high


def test_resolution_removes_the_bias_of_false_ties():
    y = np.round(MinificationAR1(weibull(6, 10), 0.7).simulate(4000, rng=3))
    with pytest.warns(gf.FitWarning, match="looks rounded.*resolution=1"):
        naive = MinificationAR1.fit(weibull, y)
    found = MinificationAR1.fit(weibull, y, resolution=1)
    assert naive.params["rho"] < 0.7 - 8 * naive.se["rho"]
    assert abs(found.params["rho"] - 0.7) < 3 * found.se["rho"]
    with pytest.warns(gf.FitWarning, match="looks rounded"):
        assert naive.independence_test().pvalue == 0


@pytest.mark.parametrize(
    ("y", "resolution"),
    [
        (np.round(Y[:30], 3), None),
        (np.round(Y, 2).astype(np.float32) + np.float32(1), None),
        (np.ceil(Y * 60) / 60, None),
        ([float(f"{v:.2g}") * np.pi for v in Y], None),
        (np.round(Y, 1), 0.01),
    ],
)
def test_rounding_is_noticed(y, resolution):
    with pytest.warns(gf.FitWarning, match="looks rounded"):
        assert "looks rounded" in MinificationAR1.fit(weibull, y, resolution=resolution).notes[-1]


@pytest.mark.parametrize("y", [np.round(Y, 9), Y.astype(np.float32), Y[:12], Y * 1e12])
def test_harmless_rounding_is_not(y):
    assert not MinificationAR1.fit(weibull, y).notes


def test_independence_with_exact_values(fit):
    assert (fit.independence_test().statistic, fit.independence_test().pvalue) == (np.inf, 0)
    y = weibull(1.5, 2).rvs(200, rng=4)
    with pytest.warns(gf.FitWarning, match="rho is on its bound"):
        found = MinificationAR1.fit(weibull, y)
    plain = weibull.fit(y)
    assert found.params == pytest.approx(plain.params | {"rho": 1})
    assert found.se == pytest.approx(plain.se | {"rho": np.nan}, rel=1e-5, nan_ok=True)
    assert found.independence_test().pvalue == 1
    low, high = found.confint(method="profile")["rho"]
    assert 0.95 < low < high == 1
    assert found.confint(method="bootstrap", replicates=20)["rho"] == (1, 1)


@pytest.mark.slow
def test_independence_with_rounded_values():
    y = np.round(MinificationAR1(exponential(2), 0.93).simulate(300, rng=5))
    found = MinificationAR1.fit(exponential, y, resolution=1)
    null = exponential.fit(gf.Sample.intervals(np.maximum(y - 0.5, 0), y + 0.5))
    test = found.independence_test()
    assert test.statistic == pytest.approx(2 * (found.loglik - null.loglik))
    assert test.pvalue == pytest.approx(stats.norm.sf(test.statistic**0.5))
    assert found.independence_test(permutations=999).pvalue == pytest.approx(test.pvalue, abs=0.04)


def test_a_single_tie_in_finely_rounded_values_asks_for_permutations():
    y = np.round(weibull(1.5, 2).rvs(60, rng=6), 3)
    y[31] = y[30]
    found = MinificationAR1.fit(weibull, y, resolution=0.001)
    with pytest.warns(gf.FitWarning, match="permutations"):
        found.independence_test()
    # The equal pair are neighbours in 2 of 60 orders, and no order without a tie fits as well.
    assert 0.001 < found.independence_test(permutations=499).pvalue < 0.06


def test_another_process_shows_in_the_residuals():
    noise = np.random.default_rng(7).normal(size=500)
    y = np.exp(signal.lfilter([0.8], [1, -0.6], noise))
    with pytest.warns(gf.FitWarning, match="residual_test"):
        found = MinificationAR1.fit(lognormal, y)
    assert found.residual_test().ljung_box_pvalue < 1e-10
    y = MinificationAR1(lognormal(0, 2), 0.4).simulate(1000, rng=8)
    assert MinificationAR1.fit(exponential, y).residual_test().ks_pvalue < 1e-10


def test_a_marginal_may_have_its_own_rho_and_alpha(fit):
    found = MinificationAR1.fit(weibull.rename(shape="rho", scale="alpha"), Y)
    assert list(found.params) == ["rho", "alpha", "rho_2"]
    assert list(found.params.values()) == pytest.approx(list(fit.params.values()))
    assert found.process.rho == found.params["rho_2"]


def test_starts_and_a_known_marginal(fit):
    for start in (PROCESS, fit, {"rho": 0.9}, [1, 1, 0.5], PROCESS.marginal):
        assert MinificationAR1.fit(weibull, Y, start=start).params == pytest.approx(fit.params)
    known = MinificationAR1.fit(weibull.fix(**fit.distribution.params), Y)
    assert known.params == pytest.approx({"rho": fit.params["rho"]})


def test_saving_and_pickling(rounded, tmp_path):
    rounded.save(tmp_path / "fit.json")
    for copy in (gf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(rounded))):
        assert (copy.resolution, copy.process, str(copy)) == (0.1, rounded.process, str(rounded))
        assert np.array_equal(copy.residuals(), rounded.residuals())
        assert np.array_equal(copy.forecast(2).high, rounded.forecast(2).high)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (Y[:4], {}, "too short"),
        ([2.0] * 9, {}, "never changes"),
        (np.insert(Y, 7, np.nan), {}, "Row 8 .* gap"),
        (Y, {"resolution": 0.1}, "whole number of steps"),
        (Y, {"start": {"rho": 2}}, "rho must be"),
        (Y, {"start": [1, 2]}, "needs 3 values"),
    ],
)
def test_bad_input(y, options, words):
    with pytest.raises(gf.GenfamError, match=words):
        MinificationAR1.fit(weibull, y, **options)


def test_gof_is_refused(fit):
    with pytest.raises(gf.DataError, match="residual_test"):
        fit.gof()
