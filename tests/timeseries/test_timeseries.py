"""The minification process: simulation, likelihood, correlation and forecasts."""

import itertools

import mpmath
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import genfam as gf
from genfam.baselines import exponential, inverse_weibull, normal, pareto, uniform, weibull
from genfam.generators import marshall_olkin
from genfam.timeseries import MinificationAR1

mp = oracle.mp
MARGINALS = {"jayakumar.GIW": (0.3, 2, 1, 6), "weibull": (1.5, 2e9), "logistic": (-3, 2)}
RHOS = st.sampled_from([1e-9, 0.05, 0.4, 0.9])
PROCESS = MinificationAR1(weibull(1.5, 2), 0.3)


def innovation_sf(cdf, rho):
    return (1 - cdf) / (1 - (1 - mp.mpf(rho)) * cdf)


@pytest.mark.parametrize("name", MARGINALS)
def test_paths_have_the_marginal_the_ties_and_the_correlation(name):
    process = MinificationAR1(gf.family(name)(*MARGINALS[name]), 0.3)
    y = process.simulate(6, rng=1, paths=100_000)
    for step in (0, 1, 5):
        assert stats.kstest(y[:, step], process.marginal.cdf).pvalue > 1e-3
    assert process.tie_probability == pytest.approx(0.4840, abs=5e-5)
    assert np.mean(y[:, 1:] == y[:, :-1]) == pytest.approx(0.4840, abs=0.004)
    assert process.acf(range(6)) == pytest.approx(np.corrcoef(y.T)[0], abs=0.015)
    assert abs(np.corrcoef(y[:-1, -1], y[1:, 0])[0, 1]) < 0.015


@pytest.mark.parametrize("rho", [1e-300, 1e-3, 0.995, 1])
def test_extreme_rho_is_stationary(rho):
    process = MinificationAR1(weibull(2, 1), rho)
    y = process.simulate(200, rng=2, paths=3000)
    for step in (0, -1):
        assert stats.kstest(y[:, step], "rayleigh", (0, 0.5**0.5)).pvalue > 1e-3
    expected = 1 + mp.mpf(rho) * mp.log(rho) / (1 - mp.mpf(rho)) if rho < 1 else 0
    assert process.tie_probability == pytest.approx(float(expected), rel=1e-13, abs=0)
    assert np.mean(y[:, 1:] == y[:, :-1]) == pytest.approx(float(expected), abs=1e-3)


def test_shapes_and_seeds():
    assert PROCESS.simulate(1).shape == (1,)
    assert PROCESS.simulate(4, paths=1).shape == (1, 4)
    assert np.array_equal(PROCESS.simulate(9, rng=3), PROCESS.simulate(9, rng=3))


def test_the_innovation_is_the_composition_whatever_the_names():
    marginal = gf.family("flexible_weibull")(alpha=2, beta=1)
    innovation = MinificationAR1(marginal, 0.25).innovation
    assert innovation == marshall_olkin(marginal, alpha=4)
    assert innovation.params == {"alpha": 2, "beta": 1, "alpha_2": 4}
    assert innovation.sf(0.7) == pytest.approx(float(innovation_sf(marginal.cdf(0.7), 0.25)))


@settings(max_examples=15)
@given(oracle.compositions(depth=2), RHOS, st.sampled_from([None, 0.2, 1e-6]))
def test_loglik_of_any_composition(composition, rho, fineness):
    text, values = composition
    marginal = gf.family(text)(*values)
    y = marginal.ppf([0.5, 0.5, 0.2, 0.8, 0.8, 0.8, 0.35])
    step = fineness and fineness * y.min()
    y = np.round(y / step) * step if step else y

    def cdf(x):
        return oracle.cdf(text, values, x)

    def sf(x):
        return innovation_sf(cdf(x), rho)

    half = mp.mpf(step) / 2 if step else mp.mpf(y.min()) * mp.mpf(10) ** -30
    width = 1 if step else 2 * half
    expected = mp.log((cdf(y[0].item() + half) - cdf(y[0].item() - half)) / width)
    for last, x in itertools.pairwise(y.tolist()):
        mass = sf(x - half) - sf(x + half)
        if x == last:
            expected += mp.log(rho * mass + (1 - mp.mpf(rho)) * sf(x - half))
        else:
            expected += mp.log(mass / width * (rho if x > last else 1))
    assert MinificationAR1(marginal, rho).loglik(y, step) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("marginal", [uniform(0, 2.2), uniform.fix(low=0, high=2.2)()])
def test_the_rounded_likelihood_is_the_probability_of_the_rounded_path(marginal):
    process = MinificationAR1(marginal, 0.4)
    rounded = np.round(process.simulate(3, rng=4, paths=400_000))
    paths, counts = np.unique(rounded @ [9, 3, 1], return_counts=True)
    assert len(paths) == 27
    chances = np.exp([process.loglik(y, 1) for y in itertools.product(range(3), repeat=3)])
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    assert stats.chisquare(counts, chances * counts.sum()).pvalue > 1e-3


def test_independence_is_the_plain_likelihood_and_has_no_ties():
    process, y = MinificationAR1(weibull(1.5, 2), 1), [0.4, 2.5, 1.1]
    assert process.loglik(y) == pytest.approx(stats.weibull_min(1.5, scale=2).logpdf(y).sum())
    assert process.loglik(y[:1]) == pytest.approx(stats.weibull_min(1.5, scale=2).logpdf(y[0]))
    assert process.loglik([0.4, 0.4, 1.1]) == -np.inf
    assert process.acf([0, 1]).tolist() == [1, 0]
    ahead = process.forecast(y, 2)
    assert ahead.mean == pytest.approx(stats.weibull_min(1.5, scale=2).mean(), rel=1e-9)
    assert ahead.high == pytest.approx(stats.weibull_min(1.5, scale=2).ppf(0.975), rel=1e-9)


# Each case: a marginal; and over its survival probability s, Cov(Y, Y > y) |dy/ds| / variance.
KERNELS = [
    (normal(1e4, 3), lambda s: 1),
    (uniform(2, 5), lambda s: 6 * s * (1 - s)),
    (exponential(1e-200), lambda s: -mpmath.log(s)),
    (
        pareto(shape=2.02, scale=1),
        lambda s: (s ** (1 - 1 / 2.02) - s) * s ** (-1 - 1 / 2.02) * 1.02 * 0.02 / 2.02,
    ),
]


@pytest.mark.parametrize(("marginal", "kernel"), KERNELS)
@pytest.mark.parametrize("rho", [1e-6, 0.3, 0.999])
def test_acf_against_closed_kernels(marginal, kernel, rho):
    def expected(k):
        def scaled(s):
            return (s / (rho + (1 - rho) * s)) ** k * kernel(s)

        cuts = [0, *np.geomspace(1e-8, 0.1, 8), 0.5, 0.9, 1]
        return (1 - rho) ** k * float(mpmath.quad(scaled, cuts))

    found = MinificationAR1(marginal, rho).acf([1, -3, 20])
    assert found == pytest.approx([expected(k) for k in (1, 3, 20)], rel=1e-9, abs=0)


def test_acf_with_a_variance_that_barely_exists_on_the_left():
    @gf.baseline(a=gf.positive, support=(-np.inf, 0))
    def mirrored_lomax(x, a):
        return (1 - x) ** -a

    def deficit(p):  # p is the cdf; the kernel's own integral is 1
        kernel = (p ** (1 - 1 / 2.02) - p) * p ** (-1 - 1 / 2.02) * 1.02 * 0.02 / 2.02
        return 0.5 * p / (1 - 0.5 * p) * kernel

    expected = 0.5 * (1 - float(mpmath.quad(deficit, [0, 1e-6, 1e-3, 1])))
    assert MinificationAR1(mirrored_lomax(2.02), 0.5).acf(1) == pytest.approx(expected, rel=1e-9)


def test_infinite_moments():
    with pytest.raises(gf.ParameterError, match=r"variance .* is infinite"):
        MinificationAR1(inverse_weibull(2, 1), 0.5).acf(1)
    ahead = MinificationAR1(inverse_weibull(0.8, 1), 0.5).forecast([2.0], 1)
    assert ahead.mean[0] == np.inf
    assert np.isfinite(ahead.high[0])


@settings(max_examples=15)
@given(oracle.compositions(depth=2), RHOS, st.integers(1, 9))
def test_the_conditional_law_follows_the_recursion(composition, rho, steps):
    text, values = composition
    marginal = gf.family(text)(*values)
    points = marginal.ppf([0.01, 0.3, 0.6, 0.8, 0.999])
    law = MinificationAR1(marginal, rho).conditional(points[2], steps)

    def sf(y):
        chance, kept = int(points[2].item() > y), innovation_sf(oracle.cdf(text, values, y), rho)
        for _ in range(steps):
            chance = kept * (rho + (1 - mp.mpf(rho)) * chance)
        return chance

    def drop(y):
        return sf(y * (1 - mp.mpf(10) ** -40)) - sf(y)

    assert law.sf(points) == pytest.approx([float(sf(y)) for y in points.tolist()], 1e-9, 0)
    assert law.cdf(points) == pytest.approx([float(1 - sf(y)) for y in points.tolist()], 1e-9, 0)
    assert law.atom == pytest.approx(float(drop(points[2].item())), rel=1e-9)
    others = np.delete(points, 2)
    densities = [float(drop(y) / y * mp.mpf(10) ** 40) for y in others.tolist()]
    assert law.pdf(others) == pytest.approx(densities, rel=1e-9, abs=0)
    assert law.ppf(law.cdf(points[:2])) == pytest.approx(points[:2], rel=1e-7)


@pytest.mark.parametrize("last", [0, 0.2, 2.5, 1e12])
def test_the_conditional_mean_and_quantiles(last):
    law = PROCESS.conditional(last, 2)
    cut = min(last, 30)
    area = sum(integrate.quad(law.sf, *ends, epsrel=1e-11)[0] for ends in ((0, cut), (cut, 30)))
    assert law.mean() == pytest.approx(area, rel=1e-9)
    levels = np.array([0.001, 0.3, 0.6, 0.999])
    found = law.ppf(levels)
    assert (law.cdf(found) >= levels - 1e-12).all()
    assert (law.cdf(found - 1e-7) < levels).all()
    assert law.ppf([0, 1, 2]) == pytest.approx([0, np.inf, np.nan], nan_ok=True)


def test_forecasts_match_paths_run_by_the_definition():
    rng, ahead = np.random.default_rng(5), PROCESS.forecast([9.0, 1.2], 3, level=0.9)
    y = np.full(200_000, 1.2)
    for k in range(3):
        fresh = PROCESS.innovation.rvs(len(y), rng)
        y = np.where(rng.random(len(y)) < 0.3, fresh, np.minimum(y, fresh))
        limits = ahead.low[k], ahead.median[k], ahead.high[k]
        assert limits == pytest.approx(np.quantile(y, [0.05, 0.5, 0.95]), rel=0.02)
        assert ahead.mean[k] == pytest.approx(y.mean(), rel=0.005)
        assert ahead.unchanged[k] == pytest.approx(np.mean(y == 1.2), abs=0.004)
    assert ahead.median[0] == 1.2
    assert "90% low" in str(ahead)


@pytest.mark.parametrize("step", [None, 1])
def test_residuals_are_independent_normals_even_from_the_paths_own_seed(step):
    y = PROCESS.simulate(50_000, rng=0)
    scores = PROCESS.residuals(np.round(y) if step else y, rng=0, resolution=step)
    assert stats.kstest(scores, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(scores[1:], scores[:-1])[0, 1]) < 0.015


def test_a_residual_keeps_its_digits_in_the_tail():
    scores = MinificationAR1(normal(0, 1), 1).residuals([-50, 60])
    assert scores == pytest.approx([-50, 60], rel=1e-9)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        *(
            (lambda rho=rho: MinificationAR1(weibull(1, 1), rho), "rho must be")
            for rho in (0, -0.1, 1.01, np.nan, "much", None, [0.2, 0.3])
        ),
        (lambda: MinificationAR1(weibull, 0.5), "must be a distribution"),
        (lambda: MinificationAR1(weibull([1, 2], 1), 0.5), "one distribution"),
        (lambda: PROCESS.simulate(0), "n must be"),
        (lambda: PROCESS.simulate(5, paths=1.5), "paths must be"),
        (lambda: PROCESS.acf([1, 1.5]), "lags must be whole"),
        (lambda: PROCESS.loglik([]), "empty"),
        (lambda: PROCESS.loglik([1, None, 2]), "Row 2 .* gap"),
        (lambda: PROCESS.loglik([1, np.inf]), "must be finite"),
        (lambda: PROCESS.loglik([[1, 2], [3, 4]]), "one column"),
        (lambda: PROCESS.loglik([1, -2]), "outside the support"),
        (lambda: PROCESS.loglik([1, -2], 1), "outside the support"),
        (lambda: PROCESS.loglik([1, 0]), "give resolution"),
        (lambda: PROCESS.loglik([1, 1.25], 0.1), "whole number of steps"),
        (lambda: PROCESS.loglik([1, 2], 0), "resolution must be positive"),
        (lambda: PROCESS.loglik([1, 2], 1e-20), "too fine"),
        (lambda: PROCESS.loglik(gf.Sample([1, 2], event=[1, 0])), "no censoring"),
        (lambda: PROCESS.forecast([-1], 2), "outside the support"),
        (lambda: PROCESS.forecast([1], 0), "steps must be"),
        (lambda: PROCESS.forecast([1], 1, level=95), "level must be"),
        (lambda: PROCESS.conditional(1, 0), "at least 1"),
        (lambda: PROCESS.conditional([1, 2], [1, 2, 3]), "broadcast"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(gf.GenfamError, match=words):
        call()
