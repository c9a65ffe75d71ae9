"""The special functions of formulas, and laws given by a hazard or a quantile function."""

import math
import re

import numpy as np
import pytest
from fits import quiet
from oracle import mp
from printed import Printed
from scipy import special, stats
from strangers import LOGS, STRANGERS, close, made

import genfam as gf
from genfam import formula

slow = pytest.mark.slow
GIG = (
    "gig(x, p: real, a, b) gives pdf = "
    "(a/b)^(p/2)/(2*kv(p, sqrt(a*b)))*x^(p - 1)*exp(-(a*x + b/x)/2)"
)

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
