"""The two-sample estimate of P(strength > stress)."""

import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import genfam as gf
from genfam.baselines import exponential, normal, weibull

X, Y = weibull(2, 3).rvs(40, rng=1), weibull(2, 2).rvs(25, rng=2)


def test_censored_exponentials():
    strength = gf.Sample(np.minimum(X, 3), event=X < 3)
    failures = np.sum(X < 3)
    log_odds = np.log(strength.time.sum() / failures / Y.mean())
    spread, r = np.sqrt(1 / failures + 1 / len(Y)), special.expit(log_odds)
    fit = gf.fit_stress_strength(exponential, strength, Y)
    assert (fit.probability, fit.se) == pytest.approx((r, r * (1 - r) * spread), rel=1e-7)
    limits = special.expit(log_odds + spread * stats.norm.ppf([0.05, 0.95]))
    assert fit.confint(0.9) == pytest.approx(limits, rel=1e-7)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize("limit", [2.5, np.inf])
def test_weibulls_with_a_shared_shape(unit, limit):
    samples = [(np.minimum(v, limit), v < limit) for v in (X, Y)]

    def score(k):
        return sum(
            e.sum() * (1 / k - np.average(np.log(t), weights=t**k)) + np.log(t[e]).sum()
            for t, e in samples
        )

    k = optimize.brentq(score, 0.5, 9)
    powers = [np.sum(t**k) / e.sum() for t, e in samples]
    fit = gf.fit_stress_strength(weibull, *(gf.Sample(t * unit, e) for t, e in samples), "shape")
    assert fit.status == "converged"
    assert fit.probability == pytest.approx(powers[0] / sum(powers), rel=1e-7)
    assert fit.stress.params == pytest.approx({"shape": k, "scale": unit * powers[1] ** (1 / k)})
    # With the shape known, the log odds have variance 1/failures from each sample.
    means = [np.average(np.log(t), weights=t**k) for t, _ in samples]
    variance = sum(1 / e.sum() for _, e in samples)
    variance += (fit.params_se["shape"] * (means[0] - means[1])) ** 2
    assert fit.se == pytest.approx(variance**0.5 * np.prod(powers) / sum(powers) ** 2, rel=1e-6)


@pytest.mark.parametrize("shift", [0, 20, -20])
def test_normals_far_into_the_tail(shift):
    x, (n, m) = X + shift, (len(X), len(Y))
    sigma = np.sqrt((n * x.var() + m * Y.var()) / (n + m))
    z = (x.mean() - Y.mean()) / (sigma * 2**0.5)
    se = stats.norm.pdf(z) * np.sqrt((1 / n + 1 / m) / 2 + z**2 / (2 * (n + m)))
    fit = gf.fit_stress_strength(normal, x, Y, shared=["sigma"])
    found = fit.probability, fit.failure_probability, fit.se
    assert found == pytest.approx((stats.norm.cdf(z), stats.norm.sf(z), se), rel=1e-5, abs=0)
    low, high = fit.confint(failure=bool(z > 0))
    assert 0 < low < min(found[:2]) < high < 1


@pytest.mark.parametrize(
    ("name", "strength", "stress", "shared"),
    [
        ("jayakumar.GIW", (0.1, 3, 1, 2), (0.1, 1.5, 1, 2), ("alpha", "lam", "beta")),
        ("shifted(weibull)", (2.5, 3, 5), (2.5, 2, 6), ()),
    ],
)
@pytest.mark.slow
def test_the_error_matches_differences(name, strength, stress, shared):
    family = gf.family(name)
    truth = family(*strength), family(*stress)
    x, y = truth[0].rvs(1500, rng=3), truth[1].rvs(1500, rng=4)
    fit = gf.fit_stress_strength(name, x, y, shared)
    assert fit.loglik == pytest.approx(fit.strength.logpdf(x).sum() + fit.stress.logpdf(y).sum())
    assert fit.loglik > truth[0].logpdf(x).sum() + truth[1].logpdf(y).sum()
    assert abs(fit.probability - gf.stress_strength(*truth)) < 3 * fit.se
    values, steps = fit._estimate.values, 1e-4 * fit._estimate.root.T
    up, down = (
        gf.stress_strength(*(family(*(values + s).T[own]) for own in fit._problem.places))
        for s in (steps, -steps)
    )
    assert fit.se == pytest.approx(np.linalg.norm(up - down) / 2e-4, rel=1e-5)


@pytest.mark.slow
def test_coverage():
    rng, hits = np.random.default_rng(5), 0
    for _ in range(40):
        x, y = rng.exponential(3, 15), rng.exponential(1, 10)
        low, high = gf.fit_stress_strength(exponential, x, y).confint(0.8)
        hits += low < 0.75 < high
    assert stats.binomtest(hits, 40, 0.8).pvalue > 0.01


@pytest.mark.parametrize("shared", [(), ("shape",)])
def test_the_bootstrap_agrees_with_wald(shared):
    x, y = weibull(2, 3).rvs(300, rng=6), weibull(2, 2).rvs(200, rng=7)
    fit = gf.fit_stress_strength(weibull, gf.Sample(np.minimum(x, 4), x < 4), y, shared)
    assert fit.confint(method="bootstrap", replicates=300) == pytest.approx(
        fit.confint(), abs=0.6 * fit.se
    )


def test_a_redundant_family_still_determines_the_probability():
    with pytest.warns(gf.FitWarning, match="unidentified"):
        fit = gf.fit_stress_strength("lehmann2(weibull)", X, Y, ("shape", "scale"))
    plain = gf.fit_stress_strength(weibull, X, Y, "shape")
    assert (fit.probability, fit.se, fit.aic) == pytest.approx(
        (plain.probability, plain.se, plain.aic), rel=1e-5
    )


def test_there_is_no_estimate_without_a_maximum():
    spike = gf.Sample([900, 200, 450, 700], event=[1, 0, 0, 0])
    with pytest.warns(gf.FitWarning, match="unbounded. For the strength"):
        fit = gf.fit_stress_strength(weibull, spike, Y)
    with pytest.warns(gf.FitWarning, match="no interval"):
        assert np.isnan([fit.probability, fit.se, *fit.confint()]).all()


def test_it_prints_and_pickles():
    fit = gf.fit_stress_strength(weibull, X, Y, "shape")
    assert list(fit.params) == ["shape", "scale_strength", "scale_stress"]
    assert f"P(strength > stress)  {fit.probability:.6g}" in str(fit)
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    with pytest.raises(gf.ParameterError, match="method must be"):
        fit.confint(method="exact")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((weibull, X, Y, "shap"), "Did you mean 'shape'"),
        ((weibull, X, Y, 3), "names of parameters"),
        ((weibull, X, Y, ("scale", "shape")), "1/2 whatever the data"),
        ((weibull, X, -Y), "In the stress sample: Row 1"),
        ((weibull, [], Y), "In the strength sample"),
        (("pareto", X, Y, "shape"), "one support"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(gf.GenfamError, match=words):
        gf.fit_stress_strength(*arguments)
