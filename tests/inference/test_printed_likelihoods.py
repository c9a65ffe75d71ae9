"""Batches, profiles and searches of awkward formulas, against the same text in mpmath."""

import warnings

import numpy as np
import pytest
from fits import X, load, quiet
from strangers import IS_A_CDF, STRANGERS, made, printed_loglik

import genfam as gf

slow = pytest.mark.slow

AWKWARD = ["arctan_g", "odd_lindley", "cbell", "cubic", "gull_alpha_power", "hjorth", "davies"]


@slow
@pytest.mark.parametrize("name", AWKWARD)
def test_a_batch_reports_the_printed_log_likelihoods(name):
    samples = np.random.default_rng(3).lognormal(1, 0.6, (5, 15))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        fits = made(name).fit_many(samples)
    for i, x in enumerate(samples):
        params = {parameter: values[i] for parameter, values in fits.params.items()}
        assert fits.loglik[i] == printed_loglik(STRANGERS[name], params, gf.Sample(x)), params
        assert name not in IS_A_CDF or IS_A_CDF[name](*list(params.values())[2:]), params


@slow
@pytest.mark.parametrize(
    "name",
    ["arctan_g", "odd_lindley", "gull_alpha_power"],
)
def test_a_profile_has_the_printed_log_likelihoods(name):
    """With the rest fixed, the profile is the log-likelihood itself."""
    fixed = {"shape": 1.6, "scale": 1.6}
    fit = quiet(made(name).fix(**fixed), X)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        values, logliks = fit.profile("a")
    assert len(values) > 5
    for a, loglik in zip(values, logliks, strict=True):
        assert loglik == printed_loglik(STRANGERS[name], fixed | {"a": a}, gf.Sample(X))
        assert name not in IS_A_CDF or IS_A_CDF[name](a)


@slow
@pytest.mark.parametrize("name", ["arctan_g", "odd_lindley"])
def test_a_profile_does_not_rise_above_the_fit(name):
    fit = quiet(made(name), load("ball_bearings"))
    top = STRANGERS[name].loglik(fit.params, load("ball_bearings").time)
    for parameter in fit.params:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gf.FitWarning)
            assert np.nanmax(fit.profile(parameter)[1]) <= top + 1e-4, parameter


@slow
def test_a_search_ranks_by_the_printed_log_likelihoods():
    sample, names = load("guinea_pigs"), ["arctan_g", "odd_lindley", "cubic"]
    generators = [gf.define(STRANGERS[name].text) for name in names]
    with pytest.warns(gf.FitWarning):
        found = gf.search(sample, 1, baselines=["lomax", "weibull"], generators=generators)
    fits = {str(fit.family): fit for fit in found}
    for name in names:
        for baseline in ("lomax", "weibull"):
            fit, law = fits[f"{name}({baseline})"], STRANGERS[name]._replace(on=baseline)
            assert fit.loglik == printed_loglik(law, fit.params, sample), fit
