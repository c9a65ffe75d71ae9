"""Formulas and fits that are easy to get wrong, and the ways to give a formula as text."""

import json
import math
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from fits import X, doubtful, load, quiet
from oracle import mp
from printed import Printed
from scipy import optimize, special, stats
from strangers import IS_A_CDF, STRANGERS

import genfam as gf
from genfam import formula, testing

slow = pytest.mark.slow
weibull = gf.family("weibull")
GL2 = (
    "gl2(x, mu, sigma) gives pdf = "
    "mu^2/(mu + 1)*(1 + mu^(sigma - 2)*x^(sigma - 1)/gamma(sigma))*exp(-mu*x)"
)
GIG = (
    "gig(x, p: real, a, b) gives pdf = "
    "(a/b)^(p/2)/(2*kv(p, sqrt(a*b)))*x^(p - 1)*exp(-(a*x + b/x)/2)"
)
LOGS = ("logpdf", "logcdf", "logsf")


def made(law):
    law = STRANGERS[law] if isinstance(law, str) else law
    plugin = gf.define(law.text)
    return plugin(gf.family(law.on)) if law.on else plugin


def close(value, tolerance=1e-9):
    return pytest.approx(value, rel=tolerance, abs=tolerance)


def printed_loglik(law, params, sample):
    return pytest.approx(law.loglik(params, sample.time, sample.event), abs=1e-6, rel=0)


# Formulas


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


# Functions, hazards and quantile functions

FUNCTIONS = {
    "arccosh": (STRANGERS["arcsech_weibull"], {"alpha": 1.3, "theta": 1.7}, "cosh"),
    "ndtri": (
        STRANGERS["probit_g"]._replace(on="weibull"),
        {"shape": 1.2, "scale": 2, "m": -0.4, "s": 1.5},
        r"\\Phi\^\{-1\}",
    ),
    "erfinv": (
        Printed("by_erfinv(G, s) = erf(erfinv(G)/s)", "weibull"),
        {"shape": 1.2, "scale": 2, "s": 1.5},
        r"erf.*(-1|inv)",
    ),
    "log_ndtr": (
        Printed("power_lognormal(x, p, s) = 1 - exp(p*log_ndtr(-log(x)/s))"),
        {"p": 2.5, "s": 0.8},
        r"\\(log|ln).*\\Phi",
    ),
    "lambertw": (STRANGERS["lambert"], {"g": 0.6, "s": 2}, "W"),
    "i0": (STRANGERS["bessel_g"], {"shape": 1.2, "scale": 2, "t": 3}, r"I_\{?0"),
    "i1": (
        Printed("by_i1(G, t) = i1(t*G)/i1(t)", "weibull"),
        {"shape": 1.2, "scale": 2, "t": 3},
        r"I_\{?1",
    ),
    "kv": (
        Printed("k_law(x, v, b) = 1 - 2/gamma(v)*(b*x)^(v/2)*kv(v, 2*sqrt(b*x))"),
        {"v": 1.7, "b": 0.8},
        "K_",
    ),
    "exp1": (STRANGERS["exponential_integral"], {"a": 0.7, "s": 2}, r"E\}?_\{?1"),
    "digamma": (
        Printed(
            "by_digamma(G, a) = (digamma(a + G) - digamma(a))/(digamma(a + 1) - digamma(a))",
            "weibull",
        ),
        {"shape": 1.2, "scale": 2, "a": 0.7},
        r"\\psi",
    ),
    "hazard": (STRANGERS["hjorth"], {"a": 0.5, "b": 1.2, "c": 2}, r"\\frac\{b\}"),
    "quantile": (STRANGERS["power_geometric"], {"a": 1.5, "b": 2, "p": 0.4, "lam": 0.7}, "= x"),
}


@pytest.mark.parametrize("which", LOGS)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_both_tails(name, which):
    law, params, _ = FUNCTIONS[name]
    xs = [1e-200, 1e-9, 0.3, 1 - 1e-12] if name == "arccosh" else [1e-40, 1e-9, 0.3, 4, 300]
    ours = getattr(made(law)(**params), which)(xs)
    assert ours == close([law.log(which, params, x) for x in xs])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_quantiles(name):
    law, params, _ = FUNCTIONS[name]
    d = made(law)(**params)
    for p in (1e-6, 0.3):
        assert law.log("logcdf", params, d.ppf(p)) == close(math.log(p))
        assert law.log("logsf", params, d.isf(p)) == close(math.log(p))


@slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_is_in_mpmath(name):
    law, params, _ = FUNCTIONS[name]
    precise = made(law)(**params).precise(30)
    for x in (1e-9, 0.3, 0.999 if name == "arccosh" else 60):
        for which in LOGS:
            assert float(getattr(precise, which)(x)) == close(law.log(which, params, x), 1e-13)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_latex(name):
    law, _, pattern = FUNCTIONS[name]
    latex = made(law).latex()
    assert re.search(pattern, latex)
    assert latex.count("{") == latex.count("}")
    assert latex.count(r"\left") == latex.count(r"\right")


@slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_two_derivatives(name):
    """Each parameter in turn is left free, and its standard error is the printed curvature's."""
    law, params, _ = FUNCTIONS[name]
    family = made(law)
    x = family(**params).ppf((np.arange(12) + 0.5) / 12)
    for free in params:
        fit = quiet(family.fix(**{k: v for k, v in params.items() if k != free}), x)
        assert fit.status == "converged", free
        step = 3e-4 * fit.se[free]
        low, top, high = (
            law.loglik(params | {free: fit.params[free] + h}, x) for h in (-step, 0, step)
        )
        assert (high - low) / (2 * step) * fit.se[free] == pytest.approx(0, abs=1e-4), free
        assert fit.se[free] == pytest.approx(step / math.sqrt(2 * top - low - high), rel=1e-4), free


@pytest.mark.parametrize(
    ("name", "at"),
    [
        *((name, 0.3) for name in "ndtri erfinv log_ndtr lambertw i0 i1 exp1 digamma".split()),
        ("arccosh", 1.3),
    ],
)
def test_a_python_formula_may_use_our_function_or_scipy_s(name, at):
    theirs = getattr(np if name == "arccosh" else special, name)
    for function in (getattr(formula, name), theirs):

        def rate(a, function=function):
            return function(a) ** 2

        def scaled(x, a):
            return rate(a) * x

        family = gf.baseline(gives="cumulative_hazard", a=gf.positive)(scaled)
        assert family(at).logsf(2) == close(-2 * np.real(theirs(at)) ** 2)


@pytest.mark.parametrize("p", [-2.5, 0, 0.7, 3])
def test_the_generalised_inverse_gaussian_density(p):
    a, b, x = 1.5, 0.6, np.array([0.05, 0.8, 5])
    ours, theirs = gf.define(GIG)(p, a, b), stats.geninvgauss(p, (a * b) ** 0.5, 0, (b / a) ** 0.5)
    assert ours.logpdf(x) == close(theirs.logpdf(x))
    assert ours.mean() == close(theirs.mean())
    with mp.workdps(20):
        whole = 2 * mp.besselk(p, mp.sqrt(a * b)) * (b / a) ** (p / 2)
        tail = mp.quad(lambda t: t ** (p - 1) * mp.exp(-(a * t + b / t) / 2), [5, 10, 30, mp.inf])
    assert ours.logsf(5) == close(float(mp.log(tail / whole)))


def test_a_python_baseline_may_give_its_hazard_or_its_quantile_function():
    @gf.baseline(gives="hazard", a=gf.positive)
    def ramp(x, a):
        return a * x

    @gf.baseline(gives="quantile", a=gf.positive)
    def odds(u, a):
        return (u / (1 - u)) ** a

    assert ramp(2).logsf(30) == close(-900)
    assert odds(0.5).cdf(3) == close(0.9)


@pytest.mark.parametrize("name", ["zeta", "j0", "dawsn", "spence"])
def test_an_unsupported_function_is_named_as_it_was_written(name):
    with pytest.raises(gf.FormulaError, match=rf"\b{name}\b"):
        gf.define(f"mine(x, a) = 1 - {name}(a*x)")

    def mine(x, a):
        return {
            "zeta": lambda: special.zeta(a * x),
            "j0": lambda: special.j0(a * x),
            "dawsn": lambda: special.dawsn(a * x),
            "spence": lambda: special.spence(a * x),
        }[name]()

    with pytest.raises(gf.FormulaError, match=rf"\b{name}\b"):
        gf.baseline(a=gf.positive)(mine)


# Fits

A = [0.5, 7, 30, 70, 150, 240, 500, 800, 1500, 2100, 4400, 4800, 5400, 5600, 6200, 6600, 7200]
A += [8100, 8300, 8900, 9800, 10200, 10500, 10800, 11200, 12400, 13100]
B = [103, 106, 108, 109, 114, 119, 124, 128, 150, 158, 236, 248, 345, 362, 1656]


def test_a_shifted_fit_is_not_below_the_family_that_it_shifts():
    fit = quiet("shifted(lognormal)", A)
    assert fit.loglik == pytest.approx(-263.48297, abs=1e-5)
    assert fit.params["location"] == pytest.approx(-6.6147, abs=1e-3)


def test_a_ridge_that_rises_to_a_pareto_is_a_boundary():
    fit = doubtful("lognormal", gf.Sample(B, entry=100), "boundary")
    assert fit.loglik == pytest.approx(-85.3606444, abs=1e-4)
    assert fit.loglik <= -85.3606444 + 1e-6


def gengamma_error_of_c(x, params):
    """From the curvature of the textbook log-likelihood in the logs of the parameters."""
    with mp.workdps(50):
        logs, sign = [mp.log(v) for v in x], math.copysign(1, params["c"])

        def loglik(log_a, log_c, log_scale):
            a, c = mp.exp(log_a), sign * mp.exp(log_c)
            powers = [c * (v - log_scale) for v in logs]
            return mp.fsum(a * t - mp.exp(t) + log_c for t in powers) - len(x) * mp.loggamma(a)

        at = [mp.log(abs(params[name])) for name in ("a", "c", "scale")]
        orders = np.eye(3, dtype=int)
        hessian = [[-mp.diff(loglik, at, (i + j).tolist()) for i in orders] for j in orders]
        return abs(params["c"]) * float(mp.sqrt((mp.matrix(hessian) ** -1)[1, 1]))


@slow
@pytest.mark.parametrize("seed", range(4))
def test_numerical_derivatives_give_the_right_standard_error_or_none(seed):
    x = np.random.default_rng(seed).lognormal(1, 0.5, 100)
    fit = quiet("scipy.gengamma", x)
    assert math.isnan(fit.se["c"]) or fit.se["c"] == pytest.approx(
        gengamma_error_of_c(x, fit.params), rel=0.01
    )


@slow
def test_a_scipy_support_that_follows_its_shapes():
    x = np.random.default_rng(0).normal(150, 15, 120)
    x = x[(x > 130) & (x < 170)]

    def loss(at):
        ends = (x.min() - at[0]) / at[1], (x.max() - at[0]) / at[1]
        return len(x) * np.log(np.diff(special.ndtr(ends))[0]) - stats.norm.logpdf(x, *at).sum()

    best = -optimize.minimize(loss, [150, 15], method="Nelder-Mead").fun
    assert quiet("truncated(normal)", x).loglik == pytest.approx(best, abs=1e-4)
    fit = quiet("scipy.truncnorm", x)
    assert fit.status != "failed"
    assert fit.loglik == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_a_gamma_with_a_tiny_spread_has_a_maximum(seed):
    x = 1 + 1e-5 * np.random.default_rng(seed).standard_normal(40)
    fit = gf.family("gamma").fit(x)
    gap = mp.log(mp.fsum(x) / len(x)) - mp.fsum(map(mp.log, x)) / len(x)
    assert fit.status == "converged"
    assert fit.params["shape"] == pytest.approx(float(1 / (2 * gap)), rel=1e-4)


def test_shares_as_weights_are_warned_of():
    shares = [0.123, 0.46, 0.351, 0.061, 0.005]
    with pytest.warns(UserWarning, match="counts"):
        weibull.fit(gf.Sample.intervals([0, 2, 4, 6, 8], [2, 4, 6, 8, 10], weights=shares))


def test_a_zero_is_accepted_where_the_density_there_is_finite():
    fit = gf.family("exponential").fit([0, 0, 0, 3, 3, 3])
    assert fit.params["scale"] == pytest.approx(1.5)
    assert fit.loglik == close(-6 * math.log(1.5) - 6)


@slow
def test_a_shared_parameter_s_interval_is_inside_its_domain():
    f = gf.family("inverse(shifted(weibull))")
    samples = f(2, 3, 1e-9).rvs(60, rng=1), f(3, 2, 1e-9).rvs(60, rng=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        table = gf.fit_stress_strength(f, *samples, "location").table()
    *_, low, high = next(row for row in table.rows if row[0] == "location")
    assert 0 <= low < high


# Batches, profiles and searches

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


# The conformance kit


@slow
@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        (STRANGERS["cubic"].text, "l2"),
        (STRANGERS["new_alpha_power"].text, "a"),
        (STRANGERS["gull_alpha_power"].text, "a"),
        (STRANGERS["modified_alpha_power"].text, "b"),
        ("too_wide(G, lam: [-1, 1.01]) = G*(1 + lam*(1 - G))", "lam"),
        ("far_out(G, a) = G*(1 + a/100000*(1 - G))", "a"),
        ("wavy(x, a) = 1 - exp(-x - a*sin(x))", "a"),
        ("dipping(x, a) gives hazard = 1 - a*x + x^2", "a"),
        ("folded(u, a) = -log(1 - u) + a*u*(1 - u)", "a"),
    ],
    ids=lambda value: value.partition("(")[0],
)
def test_the_kit_gives_a_point_at_which_a_formula_is_no_cdf(text, parameter):
    report = testing.check(gf.define(text))
    assert not report.passed
    assert any(re.search(rf"\b{parameter} ?= ?-?\d", r.detail) for r in report.failures), report


@slow
@pytest.mark.parametrize(
    "name",
    [
        "arctan_g",
        "odd_lindley",
        "cbell",
        "sine_skewed",
        "teissier",
        "lambert",
        "hjorth",
    ],
)
def test_the_kit_passes_a_valid_formula(name):
    report = testing.check(gf.define(STRANGERS[name].text))
    assert report.passed, report.failures


# Definitions


def test_the_first_argument_says_what_is_defined():
    assert isinstance(gf.define("mine(G, a) = G^a"), gf.Generator)
    assert isinstance(gf.define("mine(x, a) = 1 - exp(-a*x)"), gf.Family)


@pytest.mark.parametrize(
    ("text", "gives", "cdf"),
    [
        ("mine(x, a) = 1 - exp(-x^a)", None, -math.expm1(-0.25)),
        ("mine(x,a)=1-e**(-x**a)", None, -math.expm1(-0.25)),
        ("mine(x, a) = 1 - exp(-x^a^3)", None, -math.expm1(-(0.5**8))),
        ("mine(x, a) = 1/(1 + x^-a)", None, 0.2),
        ("mine(x, a) = 1 - exp(-x/a/4)", None, -math.expm1(-1 / 16)),
        ("mine(x, a) = 1 - exp(-2.5e-1*a*ln(1 + x))", None, 1 - 1.5**-0.5),
        ("mine(x, λ) = 2/pi*atan(λ*x)", None, 0.5),
        ("mine(x, e) = 1 - exp(-e*x)", None, -math.expm1(-1)),
        ("mine(x, gamma) = 1 - exp(-gamma(gamma + 1)*x)", None, -math.expm1(-1)),
        ("mine(x: (0, 1), a) = x^a", None, 0.25),
        ("mine(x: (0, a), a) = x/a", None, 0.25),
        ("mine(x: real, a: real) = 1/(1 + exp(a - x))", None, 1 / (1 + math.exp(1.5))),
        ("mine(x, a) = (1 + x)^-a", "sf", 5 / 9),
        ("mine(x, a) = a*x", "cumulative_hazard", -math.expm1(-1)),
        ("mine(x, a) = a*exp(-a*x)", "pdf", -math.expm1(-1)),
        ("mine(x, a) = a", "hazard", -math.expm1(-1)),
        ("mine(x, a) gives hazard = a*x", None, -math.expm1(-0.25)),
        ("mine(u, a) = a*u^2", "quantile", 0.5),
    ],
)
def test_a_text_means_what_it_does_in_print(text, gives, cdf):
    assert gf.define(text, gives)(2).cdf(0.5) == close(cdf)


@pytest.mark.parametrize(
    ("domain", "inside", "outside"),
    [("", 0.1, 0), (": nonnegative", 0, -0.1), (": [-1, 1]", -1, 1.1), (": (0, 1]", 1, 0)],
)
def test_a_parameter_is_positive_unless_it_has_a_domain(domain, inside, outside):
    family = gf.define(f"mine(x, lam{domain}) = 1 - exp(-(2 + lam)*x)")
    assert family(inside).logsf(1) == close(-2 - inside)
    with pytest.raises(gf.ParameterError, match="lam"):
        family(outside)


def test_a_bounded_quantile_function_gives_its_own_support():
    d = gf.define("govindarajulu(u, s, b) = s*((b + 1)*u^b - b*u^(b + 1))", gives="quantile")(4, 2)
    assert d.support() == close((0, 4))
    assert d.cdf([-1, 2, 5]) == close([0, 0.5, 1])
    assert d.pdf(2) == close(1 / 6)
    assert d.mean() == close(2)


@pytest.mark.parametrize(
    ("text", "gives", "message"),
    [
        ("G^a", None, r"expected '\('"),
        ("mine(t, a) = t^a", None, "G for a generator, or x for a baseline"),
        ("mine(G, a) G^a", None, "expected '='"),
        ("mine(G, a) = G^", None, "the text ends"),
        ("mine(G, a) = (G^a", None, r"'\)'"),
        ("mine(G, a) = 2G^a", None, r"an operator, such as \*"),
        ("mine(G, alpha) = G^alpah", None, "uses alpah.*Did you mean 'alpha'"),
        ("mine(G, a) = G*a(1 - G)", None, r"write a\*\("),
        ("mine(G, a, b) = G^a", None, "does not use b"),
        ("mine(G, a, a) = G^a", None, "Two parameters would be named a"),
        ("mine(G, a) = a", None, "does not depend on its first argument"),
        ("mine(G, a) = G^a*x", None, "uses x"),
        ("mine(G, a: big) = G^a", None, "expected a domain"),
        ("mine(G, a, b: (0, a)) = G^(a + b)", None, "cannot depend on parameters"),
        ("mine(x: (0, top), a) = x^a", None, "uses top, which is not a parameter"),
        ("mine(G, a) = arctna(G^a)", None, "'arctna'.*Did you mean 'arctan'"),
        ("mine(G, a) = exp(G, a)", None, "exp takes 1 argument"),
        ("mine(G, a) = G.real^a", None, "Cannot read"),
        ("mine(G, a) = print(G^a)", None, "no function 'print'"),
        ("mine(x, a) = a*x", "quantile", "function of u"),
        ("mine(x, a) = a*x", "odds", "gives must be one of"),
        ("mine(x, a) gives pdf = a*x", "hazard", "gives pdf, but gives='hazard'"),
        (None, None, "takes a text"),
    ],
)
def test_a_faulty_text_is_explained(text, gives, message):
    with pytest.raises(gf.GenfamError, match=message):
        gf.define(text, gives)


def test_a_support_that_runs_backwards_is_refused():
    with pytest.raises(gf.FormulaError, match="support"):
        gf.define("mine(x: (1, 0), a) = x^a")(2).cdf(0.5)


POWER = "by_power(G, a) = G^a"
RATE = "by_rate(x, rate) = 1 - exp(-rate*x)"
BOTH = ("--define", POWER, "--define", RATE)


def exponential_loglik(data):
    time = load(data).time
    return close(-len(time) * (math.log(time.mean()) + 1))


def test_fit_takes_definitions(run):
    out = run("fit", "kiama", *BOTH, "--model", "by_rate", "--json").out
    assert json.loads(out)["loglik"] == exponential_loglik("kiama")


def test_compare_takes_definitions(run):
    models = "--model", "by_rate", "--model", "by_power(by_rate)"
    rows = json.loads(run("compare", "kiama", *BOTH, *models, "--json").out)
    assert [row["family"] for row in rows] == ["by_power(by_rate)", "by_rate"]
    assert rows[1]["loglik"] == exponential_loglik("kiama")


@slow
@pytest.mark.filterwarnings("ignore:The best of 2 families")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_search_takes_definitions(run, jobs):
    parts = "--baseline", "by_rate", "--generator", "by_power", "--depth", "1", "--jobs", jobs
    rows = json.loads(run("search", "kiama", *BOTH, *parts, "--json").out)
    assert [row["family"] for row in rows] == ["by_power(by_rate)", "by_rate"]
    assert rows[1]["loglik"] == exponential_loglik("kiama")


def test_describe_takes_definitions(run):
    out = run("describe", "by_power(by_rate(rate=2), a=2)", *BOTH, "--json").out
    assert json.loads(out)["mean"] == close(0.75)  # the larger of two exponentials


def test_sample_takes_definitions(run):
    out = run("sample", "by_rate(rate=2)", *BOTH, "-n", "500", "--rng", "0", "--json").out
    assert stats.kstest(json.loads(out), stats.expon(scale=0.5).cdf).pvalue > 0.01


def test_simulate_takes_definitions(run):
    size = "-n", "10", "--replicates", "2000", "--rng", "0"
    (row,) = json.loads(run("simulate", "by_rate(rate=2)", *BOTH, *size, "--json").out)
    assert row["bias"] == pytest.approx(2 / 9, abs=0.06)  # rate/(n - 1), to 3 standard errors


@slow
def test_check_takes_definitions(run):
    assert json.loads(run("check", "by_rate", *BOTH, "--json").out)["passed"]
    assert "l2" in run("check", "cubic", "--define", STRANGERS["cubic"].text, code=1).out


def test_a_command_s_definitions_end_with_it(run):
    run("describe", "passing", "--define", "passing(x, a) = 1 - exp(-a*x)")
    with pytest.raises(gf.FamilyError, match="passing"):
        gf.family("passing")


def test_a_command_explains_a_faulty_definition(run):
    assert "uses b" in run("describe", "mine", "--define", "mine(x, a) = a*b*x", code=2).err
    other = "by_rate(x, a) = 1 - exp(-x/a)"
    assert "defined twice" in run("describe", "by_rate", *BOTH, "--define", other, code=2).err


@slow
def test_a_saved_fit_opens_in_a_process_that_has_not_seen_its_definitions(tmp_path):
    ramp = gf.define("saved_ramp(x, b) = b*x", gives="hazard")
    fit = gf.define("saved_power(G, a) = G^a")(ramp).fit(X)
    fit.save(tmp_path / "fit.json")
    code = "import sys, genfam; print(genfam.load(sys.argv[1]).distribution.cdf(1))"
    command = [sys.executable, "-c", code, tmp_path / "fit.json"]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(out) == close((-math.expm1(-fit.params["b"] / 2)) ** fit.params["a"])


def test_a_saved_fit_keeps_its_formula_when_the_name_is_defined_again(tmp_path):
    gf.define("changing(x, a) = 1 - exp(-a*x)").fit(X).save(tmp_path / "fit.json")
    gf.define("changing(x, a) = 1 - exp(-a*x^2)")
    assert gf.load(tmp_path / "fit.json").distribution.logsf(2) == close(-2 / X.mean(), 1e-7)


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
