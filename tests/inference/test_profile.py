"""Profiles beside spikes and ridges, and profiles that share their work."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import genfam as gf
from genfam.inference.lockstep import in_lockstep
from genfam.plots.profiles import curves_of
from tests.fits import X, load, quiet

Z = stats.norm.ppf(0.975)


def test_tasks_of_unequal_length_share_each_batch():
    def task(*rounds):
        heard = []
        for questions in rounds:
            heard += yield questions
        return heard

    batches = []

    def negated(questions):
        batches.append(questions)
        return [-q for q in questions]

    tasks = task([1], [2, 3]), task(), task([4, 5], [], [6])
    assert in_lockstep(tasks, negated) == [[-1, -2, -3], [], [-4, -5, -6]]
    assert batches[:3] == [[1, 4, 5], [2, 3], [6]]


def test_limits_that_are_found_together_each_meet_their_own_level():
    fit, shares = quiet("weibull", X), np.array([0.01, 0.3, 0.5, 0.99])

    def minus(shape, p, q):
        return -stats.weibull_min.logpdf(X, shape, scale=q / (-np.log1p(-p)) ** (1 / shape)).sum()

    for limits in fit.quantile_interval(shares, 0.95, "profile")[1:]:
        for p, q in zip(shares, limits, strict=True):
            best = optimize.minimize_scalar(minus, bounds=(0.3, 9), args=(p, q)).fun
            assert 2 * (fit.loglik + best) == pytest.approx(Z**2, abs=1e-4)


def test_curves_that_are_found_together_have_their_closed_forms():
    fit = quiet("normal", X)
    (means, by_mean), (sigmas, by_sigma) = curves_of(fit, list(fit.params), 0.95)
    spreads = np.sqrt(X.var() + (means - X.mean()) ** 2)
    assert by_mean == pytest.approx(stats.norm.logpdf(X[:, None], means, spreads).sum(0), abs=1e-6)
    assert by_sigma == pytest.approx(stats.norm.logpdf(X[:, None], X.mean(), sigmas).sum(0))
    for curve in by_mean, by_sigma:
        drops = np.sqrt(2 * (fit.loglik - curve))
        assert drops[[0, -1]] == pytest.approx(stats.norm.ppf(0.995), abs=1e-5)
        assert np.abs(np.diff(drops)).max() < 0.3


@pytest.mark.slow
def test_a_profile_passes_a_spike_on_one_side_and_runs_into_it_on_the_other():
    sample = load("aarset")
    fit = quiet("kumaraswamy(weibull)", sample)
    limits = fit.confint(method="profile")

    def minus(point, b=limits["b"][0]):
        shape, a = np.exp(point[[0, 2]])
        log_u = shape * np.log(sample.time / point[1])
        u = np.exp(log_u)
        log_g = np.where(u < 1, log_u + np.log(special.exprel(-u)), np.log1p(-np.exp(-u.clip(1))))
        log_f = log_u - u + (a - 1) * log_g + (b - 1) * np.log(-np.expm1(a * log_g))
        return -(np.log(a * b * shape / sample.time) + log_f).sum()

    near = [(4, 5), (83, 85), (-7, -5)]
    best = optimize.minimize(minus, [4.5, 84.5, -6.2], method="Powell", bounds=near, tol=1e-9).fun
    assert 2 * (fit.loglik + best) == pytest.approx(Z**2, abs=1e-3)
    # As the shape grows, the law tends to one whose density is infinite at the last observation.
    assert limits["shape"][1] == np.inf


@pytest.mark.slow
def test_the_end_of_floating_point_is_no_limit():
    # The maximum is the power function's, which this family reaches as its shape grows.
    fit = quiet("exponentiated(weibull)", load("aarset"))
    assert fit.confint(method="profile")["shape"][1] == np.inf


@pytest.mark.slow
def test_a_curve_keeps_to_the_crest_of_a_curved_ridge():
    fit = quiet("kumaraswamy(weibull)", gf.datasets.load("bladder"))
    values, loglik = fit.profile("shape")
    assert (np.diff(loglik[values <= fit.params["shape"]]) > -1e-3).all()


def test_a_limit_is_not_set_while_another_basin_is_higher():
    x = np.random.default_rng(13).lognormal(0, 1, 40)
    family = gf.family("truncated_negative_binomial(weibull)")
    fit = quiet(family, x)
    assert 2 * (fit.loglik - quiet(family.fix(alpha=1e-60), x).loglik) < Z**2
    assert fit.confint(0.95, "profile")["alpha"][0] == 0
