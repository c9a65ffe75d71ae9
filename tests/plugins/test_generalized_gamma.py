"""Prentice's generalised gamma, against its textbook density in mpmath and against SciPy."""

import mpmath
import numpy as np
import pytest
from fits import load, quiet
from scipy import stats

import genfam as gf
from genfam.model.law import X
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.program import compiled

mp = mpmath.MPContext()
mp.dps = 70
FAMILY = gf.family("generalized_gamma")


def log_density(q, w):
    if not q:
        return mp.log(mp.npdf(w))
    a = mp.mpf(q) ** -2
    return mp.log(abs(q)) + a * mp.log(a) - mp.loggamma(a) + a * (q * w - mp.exp(q * w))


def log_tail(q, w):
    """That of the tail which leads away from 0, by quadrature of the density."""
    top, step = log_density(q, w), mp.sign(w) / (1 + abs(mp.expm1(q * w) / q if q else w))
    cuts = [0, 0.5, 1, 2, 4, 8, 16, 64, 256, 4096]
    area = mp.quad(
        lambda t: mp.exp(max(log_density(q, w + step * t) - top, -999)),
        cuts,
        method="gauss-legendre",
        maxdegree=4,
    )
    return top + mp.log(abs(step) * area)


@pytest.mark.parametrize("q", [0, 1e-13, -1e-9, 1e-5, -0.003, 0.049, -0.051, 0.7, -3])
def test_both_tails_through_zero(q):
    d = FAMILY(0, 1, q)
    for w in (-60, -4, -0.01, 0.3, 7, 45):
        x, tail = np.exp(w), log_tail(mp.mpf(q), mp.mpf(w))
        expected = [log_density(mp.mpf(q), w) - w, tail, mp.log1p(-mp.exp(max(tail, -999)))]
        got = [d.logpdf(x), *[d.logcdf(x), d.logsf(x)][:: 1 if w < 0 else -1]]
        assert got == pytest.approx([float(v) for v in expected], rel=2e-12, abs=1e-300)
    p = np.array([1e-30, 1e-3, 0.5])
    assert d.cdf(d.ppf(p)) == pytest.approx(p, rel=1e-9, abs=0)
    assert d.sf(d.isf(p)) == pytest.approx(p, rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0, 1e-7, -0.02, 0.8])
@pytest.mark.parametrize("w", [-9, 1.5])
def test_derivatives_in_q(q, w):
    model, step = FAMILY._model, mp.mpf("1e-8")
    law, by = model.law, model.inputs[2:]
    for ours, exact in (
        (law.p.log_density, log_density),
        (law.p.log_cdf if w < 0 else law.p.log_sf, log_tail),
    ):
        both = gradient_and_hessian(law.at(ours, X), by)
        program = compiled((X, *model.inputs), tuple(both))
        low, mid, high = (exact(q + i * step, mp.mpf(w)) for i in (-1, 0, 1))
        expected = [float((high - low) / (2 * step)), float((high - 2 * mid + low) / step**2)]
        assert program.full(np.exp(w), 0, 1, q) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("q", [-30, -1, 0.4, 1, 30])
def test_it_is_stacys_law_away_from_zero(q):
    mu, sigma, x = 0.4, 3.0, np.array([0.2, 1.3, 1.6, 2.4])
    theirs = stats.gengamma(q**-2, q / sigma, scale=np.exp(mu) * (q * q) ** (sigma / q))
    assert FAMILY(mu, sigma, q).cdf(x) == pytest.approx(theirs.cdf(x), rel=1e-11, abs=0)
    assert FAMILY(mu, sigma, q).sf(x) == pytest.approx(theirs.sf(x), rel=1e-11, abs=0)


def test_a_fit_passes_through_the_lognormal():
    data = load("guinea_pigs")
    fit, mirrored = FAMILY.fit(data), quiet("inverse(gamma_zb(weibull))", data)
    assert (fit.status, fit.params["q"] < 0) == ("converged", True)
    assert fit.loglik == pytest.approx(mirrored.loglik, abs=1e-6)
    assert not gf.lr_test(quiet("lognormal", data), fit).notes


def test_a_maximum_at_zero_has_the_known_standard_error():
    # Symmetric logs put q at 0, where its information tends to n/6 for normal scores.
    fit = FAMILY.fit(np.exp(stats.norm.ppf((np.arange(2000) + 0.5) / 2000)))
    assert fit.params["q"] == pytest.approx(0, abs=1e-7)
    assert fit.se["q"] == pytest.approx(np.sqrt(6 / 2000), rel=0.02)


@pytest.mark.parametrize(("q", "w"), [(0, -3), (0.01, -8), (-0.6, -2), (2, 0.5), (-40, 30)])
def test_the_function_as_a_plain_number(q, w):
    op = gf.formula.loggamma_cdf
    expected = mp.ncdf(w)
    if q:
        a = mp.mpf(q) ** -2
        lower = mp.gammainc(a, 0, a * mp.exp(q * mp.mpf(w)), regularized=True)
        expected = lower if q > 0 else 1 - lower
    with np.errstate(all="ignore"):
        assert op.fast(np.float64(q), np.float64(w)) == pytest.approx(expected, rel=1e-11, abs=0)
    assert abs(op.precise(mp, mp.mpf(q), mp.mpf(w)) / expected - 1) < 1e-40


def test_the_function_serves_in_any_formula():
    falling = gf.define("falling(x, q: real) = 1 - loggamma_cdf(q, -log(x))")
    assert falling(1).logcdf(0.01) == pytest.approx(-100, rel=1e-12)
    assert falling(0).cdf(2) == pytest.approx(stats.norm.cdf(np.log(2)), rel=1e-12)
