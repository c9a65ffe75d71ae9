"""Mixtures, systems and cures against their textbook formulas, and what a cure must refuse."""

import inspect
import json
import math

import mpmath
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from scipy import integrate, stats

import genfam as gf
from genfam import series
from genfam.baselines import exponential, normal, uniform, weibull
from genfam.generators import cure, mixture

mp, INF = oracle.mp, math.inf
CURED = gf.family("cure(weibull)")(shape=2, scale=3, cured=0.4)
APART = gf.family("mixture(uniform, uniform)")(0, 1, 2, 4, weight=0.3)


@pytest.mark.slow
@settings(max_examples=30)
@given(oracle.combinations())
def test_both_tails_and_their_quantiles(case):
    text, values = case
    d = gf.family(text)(*values)
    failing, cured = d.cdf(INF), d.sf(INF)
    lower = failing * np.array([1e-15, 1e-4, 0.5])
    upper = cured + failing * np.array([1e-4, 1e-7 if cured else 1e-15])
    tails = [(0, p, d.ppf(p)) for p in lower] + [(1, p, d.isf(p)) for p in upper]
    for side, p, x in tails:
        if not 1e-200 < x < 1e200:
            continue
        with mp.workdps(300):
            cdf, pdf = oracle.cdf(text, values, x), oracle.pdf(text, values, x)
            expected = [float(mp.log(v)) for v in (cdf, 1 - cdf, pdf)]
        assert [d.logcdf(x), d.logsf(x), d.logpdf(x)] == pytest.approx(expected, 1e-11, 1e-11)
        assert expected[side] == pytest.approx(math.log(p), abs=1e-9)


@settings(max_examples=15)
@given(oracle.combinations())
def test_the_text_keeps_fixed_values(case):
    text, values = case
    family = gf.family(text)
    held = family.fix(**dict(list(zip(family.parameters, values, strict=True))[1::2]))
    again = gf.family(str(held))
    assert (again, again.fixed, again.parameters) == (held, held.fixed, held.parameters)
    assert again(*values[::2]).cdf(1.3) == pytest.approx(float(oracle.cdf(text, values, 1.3)))


def test_names_and_formulas():
    family = mixture(weibull, weibull)
    assert family.parameters == ("shape", "scale", "shape_2", "scale_2", "weight")
    assert list(inspect.signature(mixture).parameters)[:3] == ["inner", "inner_2", "weight"]
    assert mixture.latex() == (
        r"F(x) = \mathrm{weight}\,G(x) + \left(1 - \mathrm{weight}\right)\,H(x)"
    )
    assert cure(family).formula().splitlines() == [
        "F(x) = (1 - cured)*(weight*G1(x) + (1 - weight)*G2(x))",
        "G2(x) = 1 - exp(-(x/scale_2)^shape_2)",
        "G1(x) = 1 - exp(-(x/scale)^shape)",
    ]
    with pytest.raises(gf.FamilyError, match="For more, nest it"):
        gf.family("mixture(weibull, weibull, weibull)")


def test_different_supports_against_scipy():
    d, x = mixture(normal(-1, 1), exponential(2), weight=0.4), np.array([-30, -1, 1e-9, 2, 900])
    first, second = stats.norm(-1, 1), stats.expon(scale=2)
    for name in ("pdf", "cdf", "sf"):
        expected = 0.4 * getattr(first, name)(x) + 0.6 * getattr(second, name)(x)
        assert getattr(d, name)(x) == pytest.approx(expected, rel=1e-11, abs=0)
    assert (d.mean(), d.var()) == pytest.approx((0.8, 0.4 * 2 + 0.6 * 8 - 0.64))
    assert gf.family("minimum(uniform, pareto)")(0, 3, 2, 1).support() == (0, 3)
    assert gf.family("maximum(uniform, pareto)")(0, 3, 2, 1).support() == (1, INF)


def test_a_gap_between_components():
    assert APART.ppf([0.15, 0.65]) == pytest.approx([0.5, 3])
    assert APART.entropy() == pytest.approx(-0.3 * math.log(0.3) - 0.7 * math.log(0.35))
    assert APART.renyi_entropy(0) == pytest.approx(math.log(3))
    humps = gf.family("mixture(beta(uniform), beta(uniform))")(0, 1, 2, 2, 2, 4, 3, 2, 0.3)
    assert humps.modes() == pytest.approx([0.5, 2 + 2 * 2 / 3])
    with pytest.warns(gf.AccuracyWarning, match="turning point"):  # it is at a jump
        assert cure(uniform(1, 2), 0.3).hazard_shape() == "upside-down bathtub"


@pytest.mark.slow
def test_integrals_find_a_narrow_component_far_away():
    d = mixture(normal(0, 1), normal(2**20, 2**-10), weight=1 - 2**-10)
    assert mpmath.almosteq(d.precise(15).mean(), 2**10, 1e-15)
    assert mpmath.almosteq(APART.precise(20).mean(), 3 - 2.5 * mpmath.mpf(0.3), 1e-15)
    narrow = gf.family("mixture(lognormal, lognormal)")(0, 1, 5, 1e-4, 0.999)
    assert narrow.expect(np.log) == pytest.approx(0.005, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "values", "limit"),
    [
        ("mixture(weibull, weibull)", (2, 3, 3, 1, 0.5), INF),
        ("mixture(gamma, exponential)", (2, 3, 1, 0.5), 1 / 3),
        ("minimum(exponential, exponential)", (2, 4), 0.75),
        ("mixture(lognormal, weibull)", (2, 3, 3, 1, 0.5), 0),
        ("cure(weibull)", (2, 3, 0), INF),
        ("cure(weibull)", (2, 3, 0.4), 0),
        ("cure(uniform)", (1, 2, 0.4), 0),
    ],
)
def test_the_hazard_at_infinity(text, values, limit):
    assert gf.family(text)(*values).hazard(INF) == pytest.approx(limit, rel=1e-11)


def test_mass_at_infinity():
    assert (CURED.cdf(INF), CURED.sf(INF)) == pytest.approx((0.6, 0.4))
    assert CURED.ppf([0.3, 0.61]) == pytest.approx([3 * math.sqrt(math.log(2)), INF])
    assert CURED.mean() == CURED.var() == CURED.mean_residual_life(1) == CURED.mgf(0.1) == INF
    assert CURED.moment(-1) == pytest.approx(0.6 * math.gamma(0.5) / 3)
    partial = integrate.quad(lambda x: x * stats.weibull_min.pdf(x, 2, scale=3), 0, 2)[0]
    assert CURED.incomplete_moment(1, 2) == pytest.approx(0.6 * partial)
    assert CURED.modes() == pytest.approx([3 / math.sqrt(2)])
    assert CURED.hazard_shape() == "upside-down bathtub"
    assert CURED.order_statistic(1, 3).sf(INF) == pytest.approx(0.4**3)
    assert gf.stress_strength(CURED, weibull(2, 3)) == pytest.approx(0.4 + 0.6 / 2)
    assert np.isinf(CURED.rvs(10_000, rng=0)).mean() == pytest.approx(0.4, abs=0.015)
    assert CURED.precise(30).ppf("0.7") == INF
    assert float(CURED.precise(30).cdf(3)) == pytest.approx(-0.6 * math.expm1(-1), rel=1e-15)


@pytest.mark.parametrize(
    "attempt",
    [
        CURED.entropy,
        CURED.skewness,
        CURED.fisher_information,
        CURED.to_scipy,
        lambda: CURED.expect(np.tanh),
        lambda: CURED.precise().entropy(),
        lambda: series.expand(CURED).moment(1),
        lambda: gf.simulate(CURED, [20]),
        lambda: gf.simulate(CURED, [20], censoring=0.5),
        lambda: CURED.family.fix(cured=0.4).fit([1, 2, 4]).gof(bootstrap=9),
        lambda: gf.fit_stress_strength(CURED.family, [1, 2, 4], [1, 2, 3]),
        lambda: gf.family("inverse(cure(weibull))")(1, 1, 0.5),
    ],
)
def test_what_a_cure_refuses(attempt):
    with pytest.raises(gf.GenfamError, match=r"mass at infinity|never fail"):
        attempt()


def test_series():
    promotion = series.expand(gf.family("promotion_cure(weibull)")(1, 2, math.exp(-1)), 4)
    assert promotion.weights == pytest.approx([1, -1 / 2, 1 / 6, -1 / 24])
    joined = "mixture(exponentiated(weibull), normal)"
    squared = series.expand(gf.family(f"exponentiated({joined})")(1, 2, 3, 0, 1, 0.3, 2))
    assert (str(squared.baseline.family), squared.powers.tolist()) == (joined, [2])


def test_describing_a_cure(run):
    shown = json.loads(run("describe", "cure(weibull(shape=2, scale=3), cured=0.4)", "--json").out)
    assert (shown["mass_at_infinity"], shown["skewness"]) == (pytest.approx(0.4), None)
    assert shown["median"] == pytest.approx(3 * math.sqrt(math.log(6)))


def test_a_plot_of_a_cure_spans_the_failures():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    low, high = cure(weibull(2, 3), 0.9).plot("survival", figure.add_subplot()).get_xlim()
    assert low == 0
    assert high == pytest.approx(stats.weibull_min.ppf(0.99, 2, scale=3), rel=0.1)
