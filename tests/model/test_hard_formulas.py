"""Formulas that cancel, overflow or are no cdf in part of their domain."""

import math
import warnings

import numpy as np
import pytest
from fits import load, quiet
from strangers import IS_A_CDF, LOGS, STRANGERS, close, made, printed_loglik

import genfam as gf

slow = pytest.mark.slow
weibull = gf.family("weibull")
GL2 = (
    "gl2(x, mu, sigma) gives pdf = "
    "mu^2/(mu + 1)*(1 + mu^(sigma - 2)*x^(sigma - 1)/gamma(sigma))*exp(-mu*x)"
)


@slow
@pytest.mark.parametrize(
    ("name", "baseline", "data"),
    [("arctan_g", "lomax", "guinea_pigs"), ("odd_lindley", "weibull", "ball_bearings")],
)
def test_a_search_does_not_climb_on_rounding_error(name, baseline, data):
    law = STRANGERS[name]._replace(on=baseline)
    fit = quiet(made(law), load(data))
    assert fit.loglik == printed_loglik(law, fit.params, load(data))


@pytest.mark.parametrize("x", [1e-9, 0.1, 1, 3, 4.3, 6, 20])
@pytest.mark.parametrize("which", LOGS)
def test_two_arctangents_near_a_right_angle_keep_their_difference(which, x):
    params = {"shape": 2, "scale": 1, "a": 1e8}
    ours = getattr(made("arctan_g")(**params), which)(x)
    assert ours == close(STRANGERS["arctan_g"].log(which, params, x))


@slow
@pytest.mark.parametrize(("name", "floor"), [("arctan_g", -59.853), ("odd_lindley", -60.707)])
def test_a_maximum_beside_a_region_of_rounding_error_is_reached(name, floor):
    fit = quiet(made(name), load("carbon_fibres"))
    assert fit.loglik >= floor - 5e-4  # the floor has three decimals
    assert fit.loglik == printed_loglik(STRANGERS[name], fit.params, load("carbon_fibres"))


def test_values_that_give_no_cdf_are_refused_by_name():
    with pytest.raises(gf.ParameterError, match=r"l1 ?= ?0.*l2 ?= ?-1"):
        made("cubic")(1, 1, 0, -1).cdf(0.5)


def test_values_that_give_no_cdf_are_refused_where_the_denominator_is_all_but_zero():
    with pytest.raises(gf.ParameterError, match="b = "):
        made("modified_alpha_power")(1, 1, 1e8, 1e-8).cdf(1)


def test_the_valid_part_of_the_same_domain_is_accepted():
    g = -math.expm1(-0.5)
    assert made("cubic")(1, 1, 1, -0.5).cdf(0.5) == close(g - 1.5 * g**2 + 1.5 * g**3)


@slow
def test_a_fit_stays_where_the_formula_is_a_cdf_and_says_when_it_is_at_the_edge():
    # Data where G is near 1 are likeliest at l1 = 0 and l2 = -1, which gives no cdf.
    sample, fixed = gf.Sample(-np.log(np.linspace(0.02, 0.2, 20))), {"shape": 1, "scale": 1}
    fit = quiet(made("cubic").fix(**fixed), sample)
    l1, l2 = fit.params["l1"], fit.params["l2"]
    assert IS_A_CDF["cubic"](l1, l2)
    assert fit.loglik == printed_loglik(STRANGERS["cubic"], fixed | fit.params, sample)
    assert 3 * l1 * (1 - l2) - (l2 - l1) ** 2 == pytest.approx(0, abs=1e-4)
    assert fit.status == "boundary"
    assert any("edge" in note for note in fit.notes)


@pytest.mark.parametrize("sigma", [2, 171, 172, 500])
def test_a_term_that_overflows_is_not_dropped(sigma):
    mu = 1.5  # a mixture of an exponential and a gamma, with weights in the ratio mu to 1
    assert gf.define(GL2)(mu, sigma).mean() == close((1 + sigma / mu) / (mu + 1))


@slow
def test_a_study_counts_an_estimate_that_runs_to_an_open_end_at_that_end():
    def bias(text):
        d = gf.define(text)(weibull)(1.5, 1, 0.5)
        with pytest.warns(gf.FitWarning, match="boundary"):
            rows = gf.simulate(d, sizes=[25], replicates=200).rows
        return next(row["bias"] for row in rows if row["parameter"] == "lam")

    text = STRANGERS["cbell"].text
    assert bias(text) == pytest.approx(bias(text.replace("lam)", "lam: nonnegative)", 1)), abs=1e-3)


@slow
def test_a_median_is_found_where_terms_underflow():
    params = {"shape": 2.45, "scale": 1.5, "t": 1.02e6}
    median = made("poisson_lindley_g")(**params).ppf(0.5)
    assert median > 0
    assert STRANGERS["poisson_lindley_g"].log("logcdf", params, median) == close(math.log(0.5))


def test_a_tail_that_cancels_wholly_is_not_hidden_by_the_size_of_its_log():
    params = {"m": 1e-8, "lam": 2.08e-7}
    printed = STRANGERS["wald"].log("logsf", params, 2.023, most=400)
    assert made("wald")(**params).logsf(2.023) == pytest.approx(printed, rel=1e-10)


def test_a_quantile_whose_formula_cancels_is_right_or_warns():
    d = made("arctan_g")(1, 1, 1.7e109)
    # The survival function is arctan(a S)/(pi/2), which is a half where a S = 1.
    with warnings.catch_warnings(record=True, action="always") as caught:
        median = d.ppf(0.5)
    warned = any(w.category is gf.AccuracyWarning for w in caught)
    assert warned or median == pytest.approx(math.log(1.7e109), rel=1e-10)


@pytest.mark.parametrize("formula", ["cosh(l*G) - 1", "exp(l*G) - 1 - l*G"])
@pytest.mark.parametrize("rate", [1e-40, 1e-100])
def test_two_rounding_errors_do_not_cancel_into_a_value(formula, rate):
    """Both tend to the square of G."""
    generator = gf.define(f"mine(G, l) = ({formula})/({formula.replace('*G', '')})")
    d, cdf = generator(weibull)(1, 1, rate), -math.expm1(-1)
    assert [d.cdf(1), d.sf(1), d.pdf(1)] == close([cdf**2, 1 - cdf**2, 2 * cdf / math.e])


def test_noise_is_not_hidden_by_a_tail_that_underflows():
    tilt = gf.define("mine(G, l) = (cosh(l*G) - 1)/(cosh(l) - 1)")
    log_cdf = 1e9 * math.expm1(-1e9 * math.exp(-44.5))
    assert tilt(tilt(weibull))(1, 1, 1e9, 1e9).sf(44.5) == close(-math.expm1(log_cdf))


def test_the_far_tail_where_a_constant_overflows():
    """There 1 - F is l (1 - G)."""
    d = gf.define("mine(G, l) = sinh(l*G)/sinh(l)")(weibull)(1, 1, 800)
    tails = np.array([1e-12, 1e-16])
    assert d.isf(tails) == close(np.log(800 / tails))
    assert d.hazard(800) == close(1)


def test_a_quantile_that_the_cdf_cannot_vouch_for():
    text = "mine(G, l, k) = log(1 + k*(exp(l*G) - 1)/(exp(l) - 1))/log(1 + k)"
    d = gf.define(text)(weibull)(1, 1, 1e-40, 1)
    assert d.isf(1e-20) == close(math.log(1e20 / math.log(4)))


def test_an_end_that_is_1_only_after_a_log_has_cancelled():
    d = gf.define("mine(G, k: real) = log(1 + (exp(k) - 1)*G)/k")(weibull)(1, 1, -1)
    assert d.cdf(1) == close(-math.log1p(-(math.expm1(-1) ** 2)))


def test_a_solver_does_not_stop_on_a_jump_that_rounding_made():
    d = gf.define("mine(G, l) = (exp(l*G) - 1 - l*G)/(exp(l) - 1 - l)")(weibull)(1, 1, 1e-12)
    assert d.ppf(0.3) == close(-math.log1p(-math.sqrt(0.3)))
