"""Formulas typed as a paper prints them keep both tails."""

import itertools
import math
import types

import mpmath
import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.baselines import weibull

mp = mpmath.MPContext()
mp.dps = 700
EXACT = types.SimpleNamespace(
    arctan=mp.atan,
    arcsin=mp.asin,
    **{n: getattr(mp, n) for n in ["sin", "cos", "tan", "tanh", "exp", "log", "pi", "e"]},
)
GENERATORS = {
    "sine": lambda m, G, a: m.sin(m.pi * G / 2) ** a,
    "alpha_power": lambda m, G, a: (a**G - 1) / (a - 1),
    "tangent": lambda m, G, a: m.tan(m.pi / 4 * G**a),
    "cosine": lambda m, G, a: 1 - m.cos(m.pi / 2 * G) ** a,
    "arctangent": lambda m, G, a: 2 / m.pi * m.arctan(a * G / (1 - G)),
    "arcsine": lambda m, G, a: 2 / m.pi * m.arcsin(G**a),
    "mixture": lambda m, G, a: (G + G**a) / 2,
    "half_logistic": lambda m, G, a: (1 - (1 - G) ** a) / (1 + (1 - G) ** a),
    "product": lambda m, G, a: G * m.exp(-a * (1 - G)),
    "logistic_x": lambda m, G, a: 1 / (1 + (-m.log(1 - G)) ** -a),
    "record": lambda m, G, a: G**a * (1 - a * m.log(G)),
    "flat_mixture": lambda m, G, a: (1 - m.exp(-a * G / (1 - G)) + G * (1 - m.log(G))) / 2,
    "cubic": lambda m, G, a: 3 * G ** (2 * a) - 2 * G ** (3 * a),
    "quadratic": lambda m, G, a: (2 * G - G**2) ** a,
    "exponential": lambda m, G, a: (m.exp(G**a) - 1) / (m.e - 1),
}


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.slow
def test_a_generator_is_its_cdf(name):
    @gf.generator(a=gf.positive)
    def typed(G, a):
        return GENERATORS[name](np, G, a)

    def cdf(x):
        return GENERATORS[name](EXACT, -mp.expm1(-x * x), mp.mpf(2.5))

    d = typed(weibull(2, 1), a=2.5)
    for x in map(mp.mpf, (1e-40, 0.01, 0.8, 2, 15)):
        step = x * mp.mpf("1e-30")
        density = (cdf(x + step) - cdf(x - step)) / (2 * step)
        expected = [float(mp.log(v)) for v in (density, cdf(x), 1 - cdf(x))]
        got = [f(float(x)) for f in (d.logpdf, d.logcdf, d.logsf)]
        assert got == pytest.approx(expected, rel=1e-12, abs=1e-12)
    assert d.logsf(d.isf(1e-100)) == pytest.approx(math.log(1e-100), rel=1e-12)


@pytest.mark.parametrize(
    ("gives", "formula"),
    [
        ("cdf", lambda x, r: 1 - (1 + r * x) * np.exp(-r * x)),
        ("sf", lambda x, r: (1 + r * x) * np.exp(-r * x)),
        ("cumulative_hazard", lambda x, r: r * x - np.log(1 + r * x)),
        ("pdf", lambda x, r: r**2 * x * np.exp(-r * x)),
    ],
)
@pytest.mark.parametrize("rate", [1e-9, 2, 1e9])
def test_a_baseline_from_whichever_function_the_author_has(gives, formula, rate):
    @gf.baseline(gives=gives, r=gf.positive)
    def erlang(x, r):
        return formula(x, r)

    for z in (1e-50, 1e-3, 0.3, 2, 40, 1e4):
        log_sf = mp.log1p(z) - z
        d, x = erlang(rate), z / rate
        assert d.logsf(x) == pytest.approx(float(log_sf), rel=1e-11, abs=1e-12)
        assert d.logcdf(x) == pytest.approx(float(mp.log(-mp.expm1(log_sf))), rel=1e-11, abs=1e-12)
        assert d.logpdf(x) == pytest.approx(math.log(rate * z) - z, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        (lambda G, a: math.sin(G * a), "np.sin"),
        (lambda G, a: G if a > 1 else G**a, "cannot branch"),
        (lambda G, a: stats.norm.cdf(a * np.log(G / (1 - G))), "ndtr"),
        (lambda G, a: G ^ a, r"Write \*\*"),
        (lambda G, a: np.floor(G * a), "cannot use floor"),
        (lambda G, a: G[0] ** a, "symbols, not arrays"),
        (lambda G, a: a, "does not depend"),
        (lambda G, a: 1 - np.exp(-a * G), "must run from 0 to 1"),
        (lambda G, a: np.sin(np.pi * G) ** a, "must rise from 0 to 1"),
    ],
)
def test_a_formula_that_cannot_be_handled_says_what_to_write(formula, advice):
    def wrong(G, a):
        return formula(G, a)

    with pytest.raises(gf.FormulaError, match=advice):
        gf.generator(a=gf.positive)(wrong)(weibull)


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.slow
def test_a_density_with_power_tails_on_the_whole_line(n):
    @gf.baseline(gives="pdf", support=(-math.inf, math.inf), n=gf.positive)
    def student(x, n):
        return (1 + x * x / n) ** (-(n + 1) / 2)

    x = [-1e12, -3, 0, 0.5, 1e30]
    assert student(n).logsf(x) == pytest.approx(stats.t(n).logsf(x), rel=1e-11, abs=1e-14)


MIXTURES = {
    "weibull": lambda m, x, k, s: 0.3 * m.exp(-((x / s) ** k)) + 0.7 * m.exp(-x),
    "loglogistic": lambda m, x, k, s: 0.3 / (1 + (x / s) ** k) + 0.7 / (1 + x**2),
    "frechet": lambda m, x, k, s: 1 - (0.3 * m.exp(-((s / x) ** k)) + 0.7 * m.exp(-1 / x)),
}


@pytest.mark.parametrize("name", MIXTURES)
@pytest.mark.slow
def test_a_mixture_whose_parts_lie_far_apart(name):
    @gf.baseline(gives="sf", k=gf.positive, s=gf.positive)
    def mixture(x, k, s):
        return MIXTURES[name](np, x, k, s)

    def sf(x, s):
        with mp.workdps(120):
            return MIXTURES[name](EXACT, mp.mpf(x), 20, mp.mpf(s))

    for s, x in itertools.product((1e-3, 1e3), (0.02, 0.3, 4, 50)):
        density = (sf(x - mp.mpf("1e-30"), s) - sf(x + mp.mpf("1e-30"), s)) / mp.mpf("2e-30")
        d = mixture(20, s)
        assert d.pdf(x) == pytest.approx(float(density), rel=1e-12, abs=0)
        assert d.hazard(x) == pytest.approx(float(density / sf(x, s)), rel=1e-12, abs=0)


def _within(a):
    return -a, a


@pytest.mark.parametrize(
    ("support", "density", "cdf"),
    [
        (
            (0, math.inf),
            lambda x, a: 2 / a * (np.exp(-x / a) - np.exp(-2 * x / a)),
            lambda z: mp.expm1(-z) ** 2,
        ),
        (_within, lambda x, a: 3 * (a**2 - x**2) / (4 * a**3), lambda z: (2 + 3 * z - z**3) / 4),
        (
            _within,
            lambda x, a: (1 + np.cos(np.pi * x / a)) / (2 * a),
            lambda z: (1 + z + mp.sinpi(z) / mp.pi) / 2,
        ),
        (_within, lambda x, a: 3 * x**2 / (2 * a**3), lambda z: (1 + z**3) / 2),
        (
            (-math.inf, math.inf),
            lambda x, a: x**2 * np.exp(-((x / a) ** 2) / 2),
            lambda z: mp.ncdf(z) - z * mp.npdf(z),
        ),
    ],
)
@pytest.mark.slow
def test_a_density_that_cancels_at_an_end_or_is_zero_inside(support, density, cdf):
    @gf.baseline(gives="pdf", support=support, a=gf.positive)
    def typed(x, a):
        return density(x, a)

    for a in (2.0**-20, 1, 2.0**20):
        d, p = typed(a), [1e-6, 0.3, 0.5, 0.9]
        assert [float(cdf(mp.mpf(x) / a)) for x in d.ppf(p)] == pytest.approx(p, rel=1e-9)
        assert d.cdf(0) == pytest.approx(float(cdf(mp.zero)), abs=1e-14)
    assert float(typed(1).precise(15).cdf(0)) == pytest.approx(float(cdf(mp.zero)), abs=1e-14)


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        (lambda m, G, a: 1 - m.cos(m.pi * (1 - (1 - G) ** a) / 2), 5),
        (lambda m, G, a: 1 - m.cos(m.pi * G * (1 - (1 - G) ** a) / 2), 5),
        (lambda m, G, a: G**a * (1 - a * m.log(G)), 1e-6),
    ],
)
def test_a_small_power_puts_the_body_far_in_the_inner_tail(formula, x):
    @gf.generator(a=gf.positive)
    def typed(G, a):
        return formula(np, G, a)

    density = mp.diff(lambda y: formula(EXACT, -mp.expm1(-y * y), mp.mpf(0.03)), mp.mpf(x))
    assert typed(weibull(2, 1), a=0.03).pdf(x) == pytest.approx(float(density), rel=1e-12, abs=0)


def test_a_slope_whose_summands_cancel_keeps_its_digits():
    @gf.generator()
    def record(G):
        return G * (1 - np.log(G))

    x = np.arange(10.0, 40)
    expected = np.log(-np.log1p(-np.exp(-x))) - x
    assert record(weibull(1, 1)).logpdf(x) == pytest.approx(expected, rel=1e-13)
