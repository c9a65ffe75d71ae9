"""Goodness of fit under right censoring, and Vuong's test."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import genfam as gf
from tests.fits import X, load, quiet


def weibull_of(fit):
    return stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])


@pytest.mark.parametrize("last", [0, 1])
def test_the_statistics_are_distances_from_kaplan_and_meier(last):
    time, event = np.r_[X[0], X[2], X], np.array([0, 1, 1, 0, 1, 1, 0, 0, 1, 1, 0, last], bool)
    fit = quiet("weibull", gf.Sample(time, event))
    curve, law = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).cdf, weibull_of(fit)
    edges = np.r_[0, law.cdf(X), [1] * last]
    levels = np.r_[0, curve.evaluate(X)]

    def integral(weight):
        return len(time) * sum(
            integrate.quad(lambda u, c=c: (c - u) ** 2 * weight(u), a, b)[0]
            for (a, b), c in zip(itertools.pairwise(edges), levels, strict=False)
        )

    gof = fit.gof()
    assert gof.ks == pytest.approx(np.abs(np.array([levels[:-1], levels[1:]]) - law.cdf(X)).max())
    assert gof.cvm == pytest.approx(integral(lambda u: 1))
    assert gof.ad == pytest.approx(integral(lambda u: 1 / (u * (1 - u))))
    assert np.isnan([gof.ks_pvalue, gof.w_star]).all()
    assert "Kaplan-Meier" in str(gof)


def test_weights_count_as_repeats():
    event, counts = np.arange(10) % 3 > 0, np.array([1, 2, 0, 3, 1, 1, 2, 1, 4, 0])
    samples = (
        gf.Sample(X, event, weights=counts),
        gf.Sample(X.repeat(counts), event.repeat(counts)),
    )
    one, other = (quiet("weibull", sample).gof(bootstrap=19) for sample in samples)
    for name in ("ks", "cvm", "ad", "ad_pvalue"):
        assert getattr(one, name) == pytest.approx(getattr(other, name), rel=1e-6)


@pytest.mark.slow
def test_pvalues_are_uniform_under_the_model_and_small_otherwise():
    rng, pvalues = np.random.default_rng(1), []
    for i in range(60):
        life, end = rng.weibull(1.5, 40), rng.uniform(0, 2.5, 40)
        sample = gf.Sample(np.minimum(life, end), life <= end)
        pvalues.append(quiet("weibull", sample).gof(bootstrap=49, rng=i).ad_pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.05
    life = rng.weibull(3, 60)
    wrong = quiet("exponential", gf.Sample(np.minimum(life, 1), life <= 1)).gof(bootstrap=99)
    assert wrong.ks_pvalue == wrong.cvm_pvalue == wrong.ad_pvalue == 0.01


def test_vuong_against_scipy_in_any_order_of_rows():
    sample = load("veteran")
    one, other = quiet("weibull", sample), quiet("lognormal", sample[::-1])
    mu, sigma = other.params.values()
    first, second = (
        np.where(sample.event, law.logpdf(sample.time), law.logsf(sample.time))
        for law in (weibull_of(one), stats.lognorm(sigma, scale=np.exp(mu)))
    )
    z = np.sqrt(len(sample)) * np.mean(first - second) / np.std(first - second)
    test = gf.vuong_test(one, other)
    assert (test.statistic, test.pvalue) == pytest.approx((z, 2 * stats.norm.sf(abs(z))))
    assert gf.vuong_test(other, one).statistic == pytest.approx(-z)


def test_vuong_with_weights_and_a_correction():
    counts = np.arange(10) % 4
    tests = []
    for sample in (gf.Sample(X, weights=counts), X.repeat(counts)):
        fits = quiet("lognormal", sample), quiet("rayleigh", sample)
        tests.append([gf.vuong_test(*fits, c).statistic for c in (None, "aic", "bic")])
    assert tests[0] == pytest.approx(tests[1], rel=1e-6)
    gains = [fits[0].loglik - fits[1].loglik, (fits[1].aic - fits[0].aic) / 2]
    gains.append((fits[1].bic - fits[0].bic) / 2)
    assert np.divide(tests[1], tests[1][0]) == pytest.approx(np.divide(gains, gains[0]))


def test_vuong_says_when_it_does_not_apply():
    fit = quiet("weibull", X)
    with pytest.warns(gf.FitWarning, match="Use lr_test"):
        gf.vuong_test(fit, quiet("exponential", X))
    with pytest.warns(gf.FitWarning, match="same law"):
        assert gf.vuong_test(fit, quiet("lehmann2(weibull)", X)).pvalue == 1
    with pytest.raises(gf.DataError, match="same data"):
        gf.vuong_test(fit, quiet("lognormal", X[1:]))
    with pytest.raises(gf.ParameterError, match="vuong_test takes two fits"):
        gf.vuong_test(fit, "lognormal")


def test_schemes_are_run_again_and_cutoffs_are_refused():
    sample = gf.censoring.type2(n=15, failures=10).sample(X)
    assert 0.05 < quiet("weibull", sample).gof(bootstrap=39).ad_pvalue <= 1
    ranked = quiet("weibull", sample, method="rank")
    plain = gf.Sample(sample.time, sample.event)
    assert ranked.params == pytest.approx(quiet("weibull", plain, method="rank").params)
    low, high = ranked.confint(method="bootstrap", replicates=40)["shape"]
    assert low < ranked.params["shape"] < high
    with pytest.raises(gf.DataError, match="truncated"):
        quiet("weibull", gf.Sample(X, cutoff=X + 1)).gof()
