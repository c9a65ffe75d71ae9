"""Moments, entropies and reliability, against closed forms and quadrature of textbook cdfs."""

import math

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from oracle import mp

import genfam as gf
from genfam.baselines import (
    exponential,
    inverse_weibull,
    loglogistic,
    lognormal,
    normal,
    pareto,
    uniform,
    weibull,
)
from genfam.generators import lehmann2, tilted

inf, nan = math.inf, math.nan


def close(got, expected):
    np.testing.assert_allclose(got, np.array(expected, dtype=float), rtol=1e-9, atol=0)


@gf.baseline(gives="sf", p=gf.positive)
def borderline(x, p):
    return 1 / ((1 + x) ** 2 * (1 + np.log1p(x)) ** p)


@gf.baseline(gives="sf", p=gf.positive)
def log_pareto(x, p):
    return 1 / (1 + np.log1p(x)) ** p


@gf.transformation()
def negated(x):
    return -x


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.05, 2, 1e4])
def test_weibull_moments_at_any_width_and_in_any_units(shape, scale):
    d, k = weibull(shape, scale), mp.mpf(shape)
    _, g1, g2, g3, g4 = (mp.gamma(1 + i / k) for i in range(5))
    v = g2 - g1**2
    close([d.mean(), d.var(), d.std()], [scale * g1, scale**2 * v, scale * mp.sqrt(v)])
    close(d.coefficient_of_variation(), mp.sqrt(v) / g1)
    close(d.skewness(), (g3 - 3 * g1 * g2 + 2 * g1**3) / v**1.5)
    close(d.kurtosis(), (g4 - 4 * g1 * g3 + 6 * g1**2 * g2 - 3 * g1**4) / v**2)
    close(d.moment(-0.04), scale**-0.04 * mp.gamma(1 - 0.04 / k))
    close(d.entropy(), mp.euler * (1 - 1 / k) + mp.log(scale / k) + 1)
    cross = (mp.euler - 1) / scale
    first = ((1 - mp.euler) ** 2 + mp.pi**2 / 6) / k**2
    close(d.fisher_information(), [[first, cross], [cross, (k / scale) ** 2]])
    for hazard in (0.01, 1, 100, 1e7):
        t = scale * hazard ** (1 / shape)
        h = (mp.mpf(t) / scale) ** k
        close(d.mean_residual_life(t), scale / k * mp.gammainc(1 / k, h) * mp.exp(h))


def test_moments_that_do_not_exist():
    assert inverse_weibull(0.8, 1).mean() == inf
    assert inverse_weibull(1.5, 1).var() == inf
    d = inverse_weibull(1, 1)
    assert d.mean() == d.std() == d.skewness() == d.kurtosis() == d.mean_deviation() == inf
    assert d.mean_residual_life(5) == d.coefficient_of_variation() == inf
    assert np.isnan([d.lorenz(0.5), d.ttt(0.5)]).all()
    assert negated(inverse_weibull(2.5, 1)).skewness() == -inf
    assert weibull(2, 1).moment(-2) == inf
    close(normal(1, 2).moment([-2, -1, 0.5]), [inf, nan, nan])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_orders_near_the_tail_index(scale):
    # With v = x^-2 the moment is an integral of v^-0.95 times something smooth.
    def smooth(w):
        v = w**20
        return 30 * mp.sqrt(-mp.expm1(-v) / v) * mp.exp(-v)

    with mp.workdps(20):
        expected = mp.quad(smooth, [0, 0.5, 0.8, 0.9, 1, 1.1, 1.2, 1.4])
    close(lehmann2(inverse_weibull)(2, scale, 1.5).moment([2.9, 3]), [scale**2.9 * expected, inf])
    assert lehmann2(inverse_weibull)(0.1, scale, 30).moment(3) == inf
    close(pareto(3, scale).moment(2.9999), scale**2.9999 * 3 / (3 - 2.9999))


def test_a_logarithm_decides_at_the_tail_index():
    powers = [1.1, 1.5, 2, 6]
    expected = [2 / (p - 1) - 2 * mp.e * mp.expint(p, 1) for p in powers]
    close(borderline([0.5, 1, *powers]).moment(2), [inf, inf, *expected])
    close(log_pareto([1, 1.5]).entropy(), [inf, 2.5 / 1.5 + 2 - math.log(1.5)])
    assert log_pareto(3).moment(1e-3) == inf


def test_lost_digits_are_reported():
    with pytest.warns(gf.AccuracyWarning, match="variance"):
        weibull(1e9, 1e9).var()
    with pytest.warns(gf.AccuracyWarning, match="moment"):
        assert pareto(3, 1).moment(3 - 1e-9) == pytest.approx(3e9, rel=1e-4)


def test_other_supports():
    d = normal(1e-9, 2e-9)
    close([d.mean(), d.var(), d.kurtosis(), d.moment(3)], [1e-9, 4e-18, 3, 13e-27])
    close([d.mgf(-3e9), d.mean_deviation()], [math.exp(15), 2e-9 * math.sqrt(2 / math.pi)])
    close(normal(0, 1).mean_residual_life([-1e9, 1e6]), [1e9, 1e-6 - 2e-18])
    close(normal(0, 1).incomplete_moment([1, 2], [0, 1e20]), [-1 / math.sqrt(2 * math.pi), 1])
    d = uniform(-1, 3)
    close([d.var(), d.kurtosis(), d.moment(3), d.entropy()], [4 / 3, 1.8, 5, math.log(4)])
    close(d.mean_residual_life([-2, 2.5, 4]), [3, 0.25, 0])
    close(d.inactivity_time_moment(2, [-2, 2, 5]), [0, 3, 16 + 4 / 3])
    d = negated(exponential(2))
    close([d.mean(), d.skewness(), d.moment(3), d.mean_inactivity_time(-1)], [-2, -2, -48, 2])


def test_generating_function():
    close(exponential(2).mgf([-1e12, 0, 0.499, 0.5, 0.6]), [1 / (1 + 2e12), 1, 500, inf, inf])
    assert weibull(0.999, 1).mgf(0.1) == lognormal(0, 1).mgf(1e-9) == inf
    with mp.workdps(20):
        total = mp.quad(lambda x: mp.exp(-x) * 2 * x / (1 + x * x) ** 2, [0, 1, 10, inf])
    close(tilted(loglogistic)(2, 1, -1).mgf([1, 1.001]), [1 / total, inf])


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (lambda x: x > 2, math.exp(-2)),
        (lambda x: 1 if x > 100 else 0, math.exp(-100)),
        (lambda x: max(x - 3, 0), math.exp(-3)),
        (lambda x: 7, 7),
        (math.log, -np.euler_gamma),
        (np.sin, 0.5),
        (math.floor, 1 / (math.e - 1)),
        (lambda x: math.exp(0.9 * x), 10),
        (lambda x: -1 / x, -inf),
    ],
)
def test_expect_takes_any_function(f, expected):
    close(exponential(1).expect(f), expected)


def test_expect_sees_beyond_the_overflow_of_its_function():
    close(pareto([2.9, 2.99, 3], 1).expect(lambda x: x**2.99), [inf, inf, 3 / (3 - 2.99)])
    assert lognormal(0, 1).expect(lambda x: np.exp(1e-6 * x)) == inf


def test_entropies_of_any_order():
    orders = [1e-3, 0.5, 1 - 1e-9, 2, 1e6]
    renyi = [mp.log(3) + mp.log(a) / (mp.mpf(a) - 1) for a in orders]
    d = exponential(3)
    close(d.renyi_entropy([*orders, 0, 1, inf]), [*renyi, inf, 1 + math.log(3), math.log(3)])
    tsallis = [mp.expm1((1 - a) * h) / (1 - a) for a, h in zip(orders, renyi, strict=True)]
    close(d.tsallis_entropy(orders), tsallis)
    assert weibull(0.5, 1).renyi_entropy(2) == weibull(0.5, 1).tsallis_entropy(2) == -inf
    assert pareto(1, 1).renyi_entropy(0.5) == inf


def test_information_is_in_the_free_parameters():
    close(weibull.fix(shape=2)([1, 4]).fisher_information(), [[[4]], [[0.25]]])
    assert weibull.fix(shape=2, scale=1)().fisher_information().shape == (0, 0)

    @gf.baseline(k=gf.positive, start=gf.real, support=lambda start: (start, inf))
    def shifted(x, k, start):
        return 1 - np.exp(-((x - start) ** k))

    close(shifted([3, 2], -5).fisher_information()[:, 1, 1], [4 * math.gamma(1 / 3), inf])


def test_reliability_of_the_exponential():
    d, p = exponential(2), np.array([1e-3, 0.3, 0.99])
    close(
        d.residual_life_moment([[0.5], [3]], [0, 1, 1e5]), [[math.sqrt(math.pi / 2)] * 3, [48] * 3]
    )
    close(d.ttt(p), p)
    close(d.lorenz(p), p + (1 - p) * np.log1p(-p))
    close(d.incomplete_moment(1, 600, upper=True), 602 * math.exp(-300))
    close([d.mean_deviation(), d.mean_deviation("median")], [4 / math.e, 2 * math.log(2)])
    close(d.probability_weighted_moment(1, [0, 1, 0], [0, 0, -0.5]), [2, 1.5, 8])


def test_edges():
    d, x = exponential(2), [nan, -1, 0, inf]
    close(d.mean_residual_life(x), [nan, 3, 2, 2])
    close(d.mean_inactivity_time(x), [nan, 0, 0, inf])
    close(d.incomplete_moment(1, x), [nan, 0, 0, 2])
    close(d.moment(x), [nan, inf, 1, inf])
    close(d.mgf(x), [nan, 1 / 3, 1, inf])
    close([d.ttt(x), d.lorenz(x)], [[nan, nan, 0, nan]] * 2)
    for name in ("moment", "mgf", "mean_residual_life", "ttt", "lorenz", "renyi_entropy"):
        assert getattr(d, name)([]).shape == (0,)
    assert exponential([]).kurtosis().shape == (0,)
    assert isinstance(d.mean(), float)


def test_parameters_and_arguments_broadcast():
    scale, r = np.array([[1e-9], [3]]), np.array([0.5, 1, 2])
    d = weibull([1, 2, 4], scale)
    close(d.moment(r), scale**r * math.gamma(1.5))
    for name in ("kurtosis", "entropy", "moors_kurtosis", "mean_deviation"):
        close(getattr(d, name)()[1, 2], getattr(weibull(4, 3), name)())


@pytest.mark.parametrize(
    ("call", "culprit"),
    [
        (lambda d: d.mean_deviation("mode"), "about"),
        (lambda d: d.renyi_entropy(-1), "order"),
        (lambda d: d.moment("two"), "two"),
        (lambda d: d.expect(3), "function"),
        (lambda d: d.expect(lambda x: None), "real number"),
        (lambda d: d.expect(lambda x: 1j * x), "real number"),
        (lambda d: d.incomplete_moment([1, 2], [1, 2, 3]), "broadcast"),
        (lambda d: d.ttt(0.5), "negative"),
        (lambda d: d.order_statistic(4, 3), "k = 4"),
        (lambda d: d.order_statistic(1.5, 3), "whole"),
    ],
)
def test_bad_input_is_named(call, culprit):
    with pytest.raises(gf.GenfamError, match=culprit):
        call(normal(0, 1))


def test_published_tables():
    """Jayakumar's Table 2 and Sherina's Table 3.1, as recomputed in high precision."""
    d = gf.family("inverse(truncated_negative_binomial(weibull))")(5, 1, 0.1, 0.1)
    close(
        [d.mean(), d.median(), d.var(), d.bowley_skewness(), d.moors_kurtosis()],
        [1.44559306417, 1.32419570965, 0.295191679759, 0.166014962332, 1.30320737421],
    )
    d = gf.family("weighted(inverse_weibull)")(5, 1, 0, 1, 0)
    close(
        [*d.modes(), d.mean(), d.coefficient_of_variation(), d.skewness(), d.kurtosis()],
        [1.10756634325, 1.33734875699, 0.314142546632, 3.53507160462, 48.0915121258],
    )


@settings(max_examples=12)
@given(oracle.compositions(depth=2))
def test_inactivity_time_is_an_integral_of_the_textbook_cdf(case):
    d = gf.family(case[0])(*case[1])
    cuts = d.ppf([1e-12, 1e-6, 1e-3, 0.03, 0.2, 0.6])
    with mp.workdps(40):
        nodes, weights = np.polynomial.legendre.leggauss(40)
        half = np.diff(np.log(cuts))[:, None] / 2
        x = (cuts[:-1, None] * np.exp(half * (1 + nodes))).ravel()
        area = (half * weights).ravel() * x @ [float(oracle.cdf(*case, point)) for point in x]
    close(d.mean_inactivity_time(cuts[-1]), area / 0.6)


@settings(max_examples=20)
@given(oracle.compositions())
@pytest.mark.slow
def test_identities_hold_for_any_composition(case):
    d = gf.family(case[0])(*case[1])
    close(d.probability_weighted_moment(0, [2, -0.9, 0], [1, 0, -1]), [1 / 12, 10, inf])
    t = d.ppf(0.7)
    close(t + 0.3 * d.mean_residual_life(t) - 0.7 * d.mean_inactivity_time(t), d.mean())
    close(d.expect(d.cdf), 0.5)
