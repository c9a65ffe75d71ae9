"""Formulas that are given as text."""

import math
import subprocess
import sys

import pytest
from fits import X
from strangers import close

import genfam as gf

slow = pytest.mark.slow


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
