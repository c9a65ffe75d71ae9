"""Printed formulas of many kinds, against themselves in mpmath."""

import math

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.formula import (
    arccos,
    arcsin,
    arcsinh,
    arctan,
    arctanh,
    betainc,
    cos,
    erf,
    erfc,
    exp,
    gammainc,
    log,
    ndtr,
    pi,
    sqrt,
)
from genfam.testing import check

LINE, UNIT = {"support": (-math.inf, math.inf)}, {"support": (0, 1)}
SIGNED = {"b": gf.real}
GENERATORS = {
    "secant": (lambda G, a, b: (1 / cos(pi / 3 * G**a) - 1) ** b, {}),
    "arccosine": (lambda G, a, b: 1 - (2 / pi * arccos(G**a)) ** b, {}),
    "arcsine": (lambda G, a, b: (2 / pi * arcsin(G**a)) ** b, {}),
    "odd_cauchy": (lambda G, a, b: 0.5 + arctan(a * log(G / (1 - G)) + b) / pi, SIGNED),
    "arctangent": (lambda G, a, b: arctan(b * G**a) / arctan(b), SIGNED),
    "artanh": (lambda G, a, b: (arctanh(G**a / 2) / arctanh(0.5)) ** b, {}),
    "self_power": (lambda G, a, b: (1 - (1 - G) ** (a * G)) ** b, {}),
    "cubic": (
        lambda G, a, b: a * G + (b - a) * G**2 + (1 - b) * G**3,
        {"a": gf.interval(0, 1, "both"), "b": gf.interval(-1, 1, "both")},
    ),
    "odd_half_normal": (lambda G, a, b: 2 * ndtr(a * (G / (1 - G)) ** b) - 1, {}),
    "cut_gamma": (lambda G, a, b: gammainc(a, b * G) / gammainc(a, b), {}),
    "cut_beta": (lambda G, a, b: betainc(a, b, G / 2) / betainc(a, b, 0.5), {}),
}
BASELINES = {
    "inverse_gaussian": (
        lambda x, a, b: (
            ndtr(sqrt(b / x) * (x / a - 1)) + exp(2 * b / a) * ndtr(-sqrt(b / x) * (x / a + 1))
        ),
        {},
    ),
    "half_normal": (lambda x, a, b: erf((x / a) ** b / sqrt(2)), {}),
    "levy": (lambda x, a, b: erfc((a / x) ** b), {}),
    "cut_normal": (lambda x, a, b: (ndtr((x - b) / a) - ndtr(-b / a)) / ndtr(b / a), SIGNED),
    "folded_normal": (lambda x, a, b: ndtr((x - b) / a) + ndtr((x + b) / a) - 1, SIGNED),
    "maxwell": (
        lambda x, a, b: (
            (erf(x / a / sqrt(2)) - sqrt(2 / pi) * x / a * exp(-((x / a) ** 2) / 2)) ** b
        ),
        {},
    ),
    "erlang": (
        lambda x, a, b: (
            (1 - exp(-a * x) * sum((a * x) ** n / math.factorial(n) for n in range(5))) ** b
        ),
        {},
    ),
    "kumaraswamy": (lambda x, a, b: 1 - (1 - x**a) ** b, UNIT),
    "cauchy": (lambda x, a, b: 0.5 + arctan((x - b) / a) / pi, LINE | SIGNED),
    "johnson": (lambda x, a, b: ndtr(b + a * arcsinh(x)), LINE | SIGNED),
}


def _plugin(name):
    formula, options = (GENERATORS | BASELINES)[name]
    formula.__name__ = name
    decorator = gf.generator if name in GENERATORS else gf.baseline
    return decorator(**{"a": gf.positive, "b": gf.positive, **options})(formula)


@pytest.mark.parametrize("name", GENERATORS | BASELINES)
@pytest.mark.slow
def test_both_tails_keep_their_digits(name):
    report = check(_plugin(name), checks=["lower_tail", "upper_tail", "derivatives"])
    assert [result.status for result in report] == ["passed"] * 3, report


def test_cauchy_through_its_centre():
    d = _plugin("cauchy")(1, 0)
    assert d.ppf([0.25, 0.5, 0.75]) == pytest.approx([-1, 0, 1], abs=1e-14)
    assert (d.cdf(0), d.pdf(0)) == pytest.approx((0.5, 1 / math.pi))


def test_a_normal_cut_far_from_its_centre():
    for mean in (-60, 60):
        d, theirs = _plugin("cut_normal")(1, mean), stats.truncnorm(-mean, np.inf, mean)
        x = theirs.ppf([0.01, 0.5, 0.99])
        assert d.logpdf(x) == pytest.approx(theirs.logpdf(x), abs=1e-10)


@pytest.mark.parametrize("df", [0.5, 3, 50])
def test_a_density_with_power_tails_on_the_whole_line(df):
    @gf.baseline(gives="pdf", n=gf.positive, **LINE)
    def student(x, n):
        return (1 + x * x / n) ** (-(n + 1) / 2)

    x = np.array([-1e4, -2, 0, 0.3, 50])
    assert student(df).logpdf(x) == pytest.approx(stats.t.logpdf(x, df), rel=1e-11)
    assert student(df).cdf(x) == pytest.approx(stats.t.cdf(x, df), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("formula", "laws"),
    [
        (lambda x, a: 0.5 + x / (2 * sqrt(a + x**2)), [stats.t(2)]),
        (lambda x, a: (0.5 + arctan(x / a) / pi + ndtr(x)) / 2, [stats.cauchy(0, 2), stats.norm]),
    ],
)
def test_a_cdf_that_cannot_be_rewritten_still_keeps_both_tails(formula, laws):
    def awkward(x, a):
        return formula(x, a)

    d, x = gf.baseline(a=gf.positive, **LINE)(awkward)(2), np.array([-1e9, -30, 0.2, 3, 1e12])
    for name in ("cdf", "sf", "pdf"):
        expected = np.mean([getattr(law, name)(x) for law in laws], axis=0)
        assert getattr(d, name)(x) == pytest.approx(expected, rel=1e-9, abs=0)
