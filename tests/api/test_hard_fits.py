"""Fits that are easy to get wrong."""

import math
import warnings

import numpy as np
import pytest
from fits import doubtful, quiet
from oracle import mp
from scipy import optimize, special, stats
from strangers import close

import genfam as gf

slow = pytest.mark.slow
weibull = gf.family("weibull")

A = [0.5, 7, 30, 70, 150, 240, 500, 800, 1500, 2100, 4400, 4800, 5400, 5600, 6200, 6600, 7200]
A += [8100, 8300, 8900, 9800, 10200, 10500, 10800, 11200, 12400, 13100]
B = [103, 106, 108, 109, 114, 119, 124, 128, 150, 158, 236, 248, 345, 362, 1656]


def test_a_shifted_fit_is_not_below_the_family_that_it_shifts():
    fit = quiet("shifted(lognormal)", A)
    assert fit.loglik == pytest.approx(-263.48297, abs=1e-5)
    assert fit.params["location"] == pytest.approx(-6.6147, abs=1e-3)


def test_a_ridge_that_rises_to_a_pareto_is_a_boundary():
    fit = doubtful("lognormal", gf.Sample(B, entry=100), "boundary")
    assert fit.loglik == pytest.approx(-85.3606444, abs=1e-4)
    assert fit.loglik <= -85.3606444 + 1e-6


def gengamma_error_of_c(x, params):
    """From the curvature of the textbook log-likelihood in the logs of the parameters."""
    with mp.workdps(50):
        logs, sign = [mp.log(v) for v in x], math.copysign(1, params["c"])

        def loglik(log_a, log_c, log_scale):
            a, c = mp.exp(log_a), sign * mp.exp(log_c)
            powers = [c * (v - log_scale) for v in logs]
            return mp.fsum(a * t - mp.exp(t) + log_c for t in powers) - len(x) * mp.loggamma(a)

        at = [mp.log(abs(params[name])) for name in ("a", "c", "scale")]
        orders = np.eye(3, dtype=int)
        hessian = [[-mp.diff(loglik, at, (i + j).tolist()) for i in orders] for j in orders]
        return abs(params["c"]) * float(mp.sqrt((mp.matrix(hessian) ** -1)[1, 1]))


@slow
@pytest.mark.parametrize("seed", range(4))
def test_numerical_derivatives_give_the_right_standard_error_or_none(seed):
    x = np.random.default_rng(seed).lognormal(1, 0.5, 100)
    fit = quiet("scipy.gengamma", x)
    assert math.isnan(fit.se["c"]) or fit.se["c"] == pytest.approx(
        gengamma_error_of_c(x, fit.params), rel=0.01
    )


@slow
def test_a_scipy_support_that_follows_its_shapes():
    x = np.random.default_rng(0).normal(150, 15, 120)
    x = x[(x > 130) & (x < 170)]

    def loss(at):
        ends = (x.min() - at[0]) / at[1], (x.max() - at[0]) / at[1]
        return len(x) * np.log(np.diff(special.ndtr(ends))[0]) - stats.norm.logpdf(x, *at).sum()

    best = -optimize.minimize(loss, [150, 15], method="Nelder-Mead").fun
    assert quiet("truncated(normal)", x).loglik == pytest.approx(best, abs=1e-4)
    fit = quiet("scipy.truncnorm", x)
    assert fit.status != "failed"
    assert fit.loglik == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_a_gamma_with_a_tiny_spread_has_a_maximum(seed):
    x = 1 + 1e-5 * np.random.default_rng(seed).standard_normal(40)
    fit = gf.family("gamma").fit(x)
    gap = mp.log(mp.fsum(x) / len(x)) - mp.fsum(map(mp.log, x)) / len(x)
    assert fit.status == "converged"
    assert fit.params["shape"] == pytest.approx(float(1 / (2 * gap)), rel=1e-4)


def test_shares_as_weights_are_warned_of():
    shares = [0.123, 0.46, 0.351, 0.061, 0.005]
    with pytest.warns(UserWarning, match="counts"):
        weibull.fit(gf.Sample.intervals([0, 2, 4, 6, 8], [2, 4, 6, 8, 10], weights=shares))


def test_a_zero_is_accepted_where_the_density_there_is_finite():
    fit = gf.family("exponential").fit([0, 0, 0, 3, 3, 3])
    assert fit.params["scale"] == pytest.approx(1.5)
    assert fit.loglik == close(-6 * math.log(1.5) - 6)


@slow
def test_a_shared_parameter_s_interval_is_inside_its_domain():
    f = gf.family("inverse(shifted(weibull))")
    samples = f(2, 3, 1e-9).rvs(60, rng=1), f(3, 2, 1e-9).rvs(60, rng=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        table = gf.fit_stress_strength(f, *samples, "location").table()
    *_, low, high = next(row for row in table.rows if row[0] == "location")
    assert 0 <= low < high
