"""Standard errors, intervals, tests and goodness of fit."""

import math
import warnings

import numpy as np
import pytest
from fits import load, quiet
from scipy import optimize, stats

import genfam as gf
from genfam.baselines import exponential, inverse_weibull, lognormal, new_modified_weibull, weibull
from genfam.generators import exponentiated, kumaraswamy, lehmann2, truncated_negative_binomial

X = np.array([0.31, 0.52, 0.74, 0.9, 1.13, 1.37, 1.62, 2.05, 2.48, 3.3])
PIGS = gf.datasets.load("guinea_pigs")
Z = stats.norm.ppf(0.975)
expected_warnings = pytest.mark.filterwarnings("ignore::genfam.FitWarning")


def test_information_and_criteria_of_the_lognormal():
    fit, sigma = lognormal.fit(X), np.log(X).std()
    assert fit.cov == pytest.approx(np.diag([sigma**2 / 10, sigma**2 / 20]), abs=1e-9)
    deviance = -2 * stats.lognorm(sigma, scale=np.exp(np.log(X).mean())).logpdf(X).sum()
    penalties = [4, 4 + 12 / 7, 2 * math.log(10), 4 * math.log(math.log(10))]
    assert [fit.aic, fit.aicc, fit.bic, fit.hqic] == pytest.approx(np.add(deviance, penalties))


def test_wald_intervals_are_symmetric_in_the_log():
    limits, reach = exponential.fit(X).confint(), math.exp(Z / math.sqrt(10))
    assert limits["scale"] == pytest.approx((X.mean() / reach, X.mean() * reach))


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
@expected_warnings
def test_intervals_of_four_values_stay_in_the_domain(method):
    fit = weibull.fit(X[:4])
    limits = fit.confint(method=method)
    assert all(0 < low < fit.params[name] < high for name, (low, high) in limits.items())
    assert limits.method == method
    assert method in repr(limits)
    assert method in str(fit.summary(limits))


@pytest.mark.parametrize("rate_form", [False, True])
def test_profile_intervals_against_a_direct_profile(rate_form):
    x = X * 1000
    family = weibull.reparameterise(lambda shape, r: {"scale": r ** (-1 / shape)}, r=gf.positive)
    fit = (family if rate_form else weibull).fit(x)

    def loglik(shape, other):
        return stats.weibull_min.logpdf(
            x, shape, scale=other ** (-1 / shape) if rate_form else other
        ).sum()

    shapes, others = fit.confint(method="profile").values()
    for shape in shapes:
        best = stats.weibull_min.logpdf(x, shape, scale=np.mean(x**shape) ** (1 / shape)).sum()
        assert 2 * (fit.loglik - best) == pytest.approx(Z**2, abs=1e-4)
    for other in others:
        best = optimize.minimize_scalar(
            lambda s, o=other: -loglik(s, o), bounds=(0.3, 5), options={"xatol": 1e-9}
        )
        assert 2 * (fit.loglik + best.fun) == pytest.approx(Z**2, abs=1e-4)
    values, curve = fit.profile("shape")
    direct = [stats.weibull_min.logpdf(x, s, scale=np.mean(x**s) ** (1 / s)).sum() for s in values]
    assert len(values) > 20
    assert curve == pytest.approx(direct, abs=1e-5)


@expected_warnings
@pytest.mark.slow
def test_a_flat_profile_is_open_ended():
    limits = kumaraswamy(inverse_weibull).fit(PIGS).confint(method="profile")
    assert limits["a"] == limits["scale"] == (0, np.inf)
    # The limits in a are a power law and the inverse Weibull, and ten values reject neither.
    low, high = exponentiated(weibull).fit(X).confint(method="profile")["a"]
    assert (low, high) == (0, np.inf)


@expected_warnings
def test_a_profile_starts_at_a_closed_bound():
    fit = new_modified_weibull.fix(alpha=0, theta=1).fit(PIGS)
    low, high = fit.confint(method="profile")["lam"]
    assert low == 0
    assert 2 * (fit.loglik - fit.family.fix(lam=high).fit(PIGS).loglik) == pytest.approx(
        Z**2, abs=1e-3
    )


@expected_warnings
@pytest.mark.slow
def test_a_profile_leaves_the_limit_that_it_starts_in():
    sample = gf.datasets.load("kiama")
    high = gf.family("dagum").fit(sample).confint(method="profile")["c"][1]

    def minus_loglik(logs):
        return -stats.burr.logpdf(sample.time, high, np.exp(logs[0]), scale=np.exp(logs[1])).sum()

    best = optimize.minimize(minus_loglik, [0, 3], method="Nelder-Mead").fun
    assert 2 * (
        best
        + stats.invweibull.logpdf(sample.time, *stats.invweibull.fit(sample.time, floc=0)).sum()
    ) == pytest.approx(Z**2, abs=1e-3)


def test_the_bootstrap_of_a_mean():
    x = exponential(3).rvs(200, rng=0)
    fit = exponential.fit(x)
    means = np.random.default_rng(1).choice(x, (20_000, 200)).mean(axis=1)
    limits = fit.confint(method="bootstrap", replicates=2000, rng=2)
    assert limits["scale"] == pytest.approx(np.quantile(means, [0.025, 0.975]), rel=0.015)
    assert limits == fit.confint(method="bootstrap", replicates=2000, rng=2)


def test_the_bootstrap_keeps_censoring():
    fit = weibull.fit(gf.datasets.load("veteran"))
    assert fit.confint(method="bootstrap")["scale"] == pytest.approx(
        fit.confint()["scale"], rel=0.05
    )


def test_intervals_for_functions_of_the_exponential():
    fit, t = exponential.fit(X), np.array([0.5, 2])
    scales = X.mean() * np.exp(np.array([[0], [-Z], [Z]]) / math.sqrt(10))
    assert np.array(fit.quantile_interval([0.1, 0.5])) == pytest.approx(
        -scales * np.log([0.9, 0.5])
    )
    assert np.array(fit.survival_interval(t)) == pytest.approx(np.exp(-t / scales))
    assert np.array(fit.hazard_interval(t)) == pytest.approx(1 / scales[[0, 2, 1]] + 0 * t)
    assert fit.survival_interval(0) == (1, 1, 1)
    low, high = fit.confint(method="bootstrap")["scale"]
    assert fit.quantile_interval(0.5, method="bootstrap")[1:] == pytest.approx(
        (low * math.log(2), high * math.log(2))
    )


@expected_warnings
def test_functions_keep_their_intervals_when_parameters_are_redundant():
    whole, reduced = kumaraswamy(inverse_weibull).fit(PIGS), lehmann2(inverse_weibull).fit(PIGS)
    assert whole.quantile_interval(0.1) == pytest.approx(reduced.quantile_interval(0.1), rel=1e-4)


def test_intervals_that_are_not_valid_are_refused():
    fit = weibull.fit(X, "ls")
    for method in ("wald", "profile"):
        with pytest.raises(ValueError, match="bootstrap"):
            fit.confint(method=method)
    low, high = fit.confint(method="bootstrap", replicates=200)["shape"]
    assert low < fit.params["shape"] < high
    with pytest.raises(ValueError, match="level must be between 0 and 1"):
        weibull.fit(X).confint(95)


def test_the_likelihood_ratio_test():
    # Published maxima: -395.6491 and -390.2557.
    test = gf.lr_test(inverse_weibull.fit(PIGS), lehmann2(inverse_weibull).fit(PIGS))
    assert (test.statistic, test.df) == (pytest.approx(10.787, abs=1e-3), 1)
    assert test.pvalue == pytest.approx(stats.chi2.sf(10.787, 1), rel=1e-3)
    with pytest.warns(gf.FitWarning, match="unidentified"):
        redundant = kumaraswamy(inverse_weibull).fit(PIGS)
    assert gf.lr_test(inverse_weibull.fit(PIGS), redundant).df == 1


@pytest.mark.parametrize(
    ("larger", "doubt"),
    [
        (new_modified_weibull.fix(alpha=0, theta=1), "boundary"),
        (new_modified_weibull, "boundary"),
        (truncated_negative_binomial(weibull), "boundary"),
        (lehmann2(inverse_weibull).fix(b=2), None),
        (exponentiated(lognormal), "not appear to be nested"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_doubtful_null_is_flagged(larger, doubt):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = weibull.fit(PIGS), larger.fit(PIGS)
    with (
        pytest.warns(gf.FitWarning, match=doubt)
        if doubt
        else pytest.raises(ValueError, match="more identified")
    ):
        gf.lr_test(*fits)


def test_a_test_needs_the_same_data():
    assert gf.lr_test(exponential.fit(X), weibull.fit(X[::-1])).df == 1
    with pytest.raises(ValueError, match="same data"):
        gf.lr_test(exponential.fit(X), weibull.fit(X[1:]))


def test_goodness_of_fit_against_scipy_and_the_textbook():
    fit = weibull.fit(X)
    gof, law = fit.gof(), stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    ks, u, i = stats.kstest(X, law.cdf), law.cdf(X), np.arange(1, 11)

    def darling(v):
        return -10 - np.mean((2 * i - 1) * (np.log(v) + np.log(1 - v[::-1])))

    v = stats.norm.cdf(stats.zscore(stats.norm.ppf(u), ddof=1))
    assert (gof.ks, gof.ks_pvalue) == pytest.approx((ks.statistic, ks.pvalue))
    assert (gof.cvm, gof.ad) == pytest.approx(
        (stats.cramervonmises(X, law.cdf).statistic, darling(u))
    )
    assert gof.w_star == pytest.approx(stats.cramervonmises(v, "uniform").statistic * 1.05)
    assert gof.a_star == pytest.approx(darling(v) * 1.0975)
    assert gof.ss == pytest.approx(np.sum((u - (i - 0.375) / 10.25) ** 2))
    assert gof.pvalue_method == "approximate"
    assert "approximate" in str(gof)
    with pytest.raises(gf.DataError, match="censored"):
        weibull.fit(gf.Sample.intervals(X, X + 1)).gof()


@pytest.mark.slow
def test_only_the_bootstrap_keeps_its_level():
    fits = [weibull.fit(x, start=(2, 1)) for x in weibull(2, 1).rvs((300, 30), rng=0)]
    assert min(fit.gof().ks_pvalue for fit in fits) > 0.05
    rejected = sum(fit.gof(bootstrap=39, rng=i).ks_pvalue <= 0.05 for i, fit in enumerate(fits))
    assert stats.binom.ppf(0.001, 300, 0.05) <= rejected <= stats.binom.ppf(0.999, 300, 0.05)


@pytest.mark.parametrize("data", ["kiama", "phosphorus"])
@pytest.mark.parametrize("generator", ["kumaraswamy", "beta"])
def test_a_null_at_which_two_parameters_act_as_one_is_doubted(generator, data):
    # At a = 1, b only rescales a Weibull.
    fits = (quiet(text, load(data)) for text in ("weibull", f"{generator}(weibull)"))
    with pytest.warns(gf.FitWarning, match="barely identified"):
        gf.lr_test(*fits)
