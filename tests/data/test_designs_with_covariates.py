"""Regression on a designed life test, and on right-truncated data."""

import numpy as np
import pytest
from scipy import optimize, stats

import genfam as gf

exponential, weibull = gf.family("exponential"), gf.family("weibull")


@pytest.mark.slow
def test_cutoffs_enter_the_likelihood_the_residuals_and_the_file(tmp_path):
    rng = np.random.default_rng(0)
    z, cutoff = rng.normal(size=400), rng.uniform(0, 8, 400)
    time = weibull(1.7, 3 * np.exp(0.5 * z)).rvs(rng=rng)
    time, z, cutoff = (column[time <= cutoff] for column in (time, z, cutoff))
    fit = weibull.regress(gf.Sample(time, cutoff=cutoff), {"z": z}, aft="z")

    def law(p):
        return stats.weibull_min(p[0], scale=p[1] * np.exp(p[2] * z))

    def loss(p):
        return np.sum(law(p).logcdf(cutoff) - law(p).logpdf(time))

    best = optimize.minimize(loss, [1.7, 3, 0.5], method="Nelder-Mead", tol=1e-8)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    share = law(best.x).cdf(time) / law(best.x).cdf(cutoff)
    assert fit.residuals() == pytest.approx(stats.norm.ppf(share), abs=1e-4)
    data = fit._problem.simulated(best.x, rng, 10)
    assert (
        stats.kstest(
            (law(best.x).cdf(data.lower) / law(best.x).cdf(cutoff)).ravel(), "uniform"
        ).pvalue
        > 0.01
    )
    fit.save(tmp_path / "fit.json")
    assert gf.load(tmp_path / "fit.json").sample == fit.sample


@pytest.mark.slow
def test_the_bootstrap_runs_the_scheme_again():
    scheme, z = gf.censoring.progressive([1] * 30), np.linspace(-1, 1, 60)
    fit = exponential.regress(scheme.draw(exponential(np.exp(z)), 0), {"z": z}, aft="z")
    assert fit.sample.scheme == scheme
    again = fit._problem.resampled(fit._estimate.values, np.random.default_rng(0), 20)
    assert [(term.length, term.weights) for term in again.terms] == [(30, None)] * 2
    limits = fit.confint(0.8, "bootstrap", replicates=300)["aft:z"]
    assert limits == pytest.approx(fit.confint(0.8)["aft:z"], abs=0.5 * fit.se["aft:z"])
