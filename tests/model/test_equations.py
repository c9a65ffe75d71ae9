"""Each printed formula is read back by Python's `ast`, evaluated in mpmath, and held to the law."""

import ast
import operator
import re

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import special, stats

import genfam as gf
from genfam.registry.plugins import registry
from tests.oracle import compositions

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def built_in(kind):
    return sorted(e.name for e in registry().entries(kind) if e.package == "genfam")


def in_doubles(function):
    return lambda *args: mp.mpf(float(function(*map(float, args))))


def loggamma_cdf(q, w):
    lower = mp.gammainc(q**-2, 0, mp.exp(q * w) / q**2, regularized=True)
    return lower if q > 0 else 1 - lower


FUNCTIONS = {
    **{n: getattr(mp, n) for n in ["exp", "log", "sqrt", "gamma", "erfinv", "lambertw"]},
    **{n: getattr(mp, n) for n in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    **{f"arc{n}": getattr(mp, f"a{n}") for n in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    "ndtr": mp.ncdf,
    "ndtri": lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1),
    "gammainc": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
    "betainc": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True),
    "gammaincinv": in_doubles(special.gammaincinv),
    "betaincinv": in_doubles(special.betaincinv),
    "loggamma_cdf": loggamma_cdf,
    "scipy.t.cdf": in_doubles(stats.t.cdf),
    "scipy.t.pdf": in_doubles(stats.t.pdf),
}


def evaluate(text, params, at):
    """The first equation of a printed text, at a point."""
    text = re.sub(r", from (.+?) to ", r", \1, ", text.replace("^", "**"))
    text = re.sub(r" d(\w+(?:\((\w)\))?),", lambda m: f", {m[1]}, {m[2] or m[1]},", text)
    text = re.sub(r"root\((.+?) = (.+?), in (\w)\)", r"root(\1, \2, \3)", text)
    sides = [line.split(" = ") for line in text.splitlines()]
    defined = {}
    for left, right in sides:
        name, *args = re.findall(r"\w+", left)
        assert name not in params
        assert not params.keys() & set(args[:1])
        defined[name] = args, ast.parse(right.replace(";", ","), mode="eval").body
    known = {"pi": mp.pi, "e": mp.e, "inf": mp.inf} | {n: mp.mpf(v) for n, v in params.items()}

    def call(name, args):
        if name in FUNCTIONS:
            return FUNCTIONS[name](*args)
        names, body = defined[name]
        return value(body, known | dict(zip(names, args, strict=True)))

    def value(node, scope):
        if isinstance(node, ast.Constant):
            return mp.mpf(node.value)
        if isinstance(node, ast.Name):
            return scope[node.id] if node.id in scope else call(node.id, [])
        if isinstance(node, ast.UnaryOp):
            return -value(node.operand, scope)
        if isinstance(node, ast.BinOp):
            return OPERATORS[type(node.op)](value(node.left, scope), value(node.right, scope))
        name = ast.unparse(node.func)
        if name not in ("integral", "root"):
            return call(name, [value(arg, scope) for arg in node.args])
        body, other = (lambda s, f=f: value(f, scope | {node.args[2].id: s}) for f in node.args[:2])
        if name == "root":
            return mp.findroot(
                lambda s: body(s) - other(s), (1e-9, 1 - 1e-9), "illinois", maxsteps=99
            )
        ends = [value(end, scope) for end in node.args[3:]]
        return mp.quad(lambda s: body(s) * mp.diff(other, s, h=s * 1e-9), ends, maxdegree=4)

    with mp.workdps(20 if "integral" in text else 60):
        return float(call(next(iter(defined)), [mp.mpf(at)]))


def check(family, values=None, rel=1e-8):
    """Whether it has a printed quantile. Whatever it prints must be right."""
    rng = np.random.default_rng(5)
    for _ in range(50):
        try:
            drawn = [domain.value_at(rng.uniform(-0.6, 0.9)) for domain in family.domains.values()]
            d = family(*(values or drawn))
            break
        except gf.ParameterError:
            continue
    p = np.array([0.07, 0.8]) * d.cdf(np.inf)
    x = d.ppf(p)
    for of in ("cdf", "pdf", "hazard"):
        printed = [evaluate(family.formula(of=of), d.params, at) for at in x]
        assert printed == pytest.approx(getattr(d, of)(x), rel=rel), family.formula(of=of)
    try:
        text = family.formula(of="quantile")
    except gf.FamilyError:
        return False
    assert [evaluate(text, d.params, u) for u in p] == pytest.approx(x, rel=rel), text
    return True


@pytest.mark.parametrize("name", built_in("baseline"))
def test_baselines(name):
    assert check(gf.family(name)) == (name not in ("generalized_gamma", "new_modified_weibull"))


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in("generator"))
def test_generators(name):
    joins = name in ("mixture", "minimum", "maximum")
    weights = name in ("length_biased", "tilted", "weighted")
    family = gf.family(f"{name}(weibull{', lognormal' * joins})")
    values = [1.5, 0.8, *[0.4] * (len(family.parameters) - 2)] if weights else None
    assert check(family, values, rel=1e-5 if weights else 1e-8) == (not joins and not weights)


@pytest.mark.slow
@settings(max_examples=40, derandomize=True, deadline=None)
@given(compositions())
def test_random_compositions(composition):
    text, values = composition
    check(gf.family(text), values, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "closed"),
    [
        ("cure(mixture(weibull, exponentiated(lognormal)))", False),
        ("kumaraswamy(mixture(gamma, inverse(lomax)))", False),
        ("minimum(exponential, exponential)", True),
        ("promotion_cure(truncated(beta(gumbel)))", True),
        ("transmuted(transmuted(marshall_olkin(odd_loglogistic(shifted(rayleigh)))))", True),
        ("poisson(generalized_gamma(q=0), lam=0)", True),
        ("exponentiated(scipy.t)", False),
    ],
)
def test_mixtures_cures_and_limits(text, closed):
    assert check(gf.family(text)) == closed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "gives", "closed"),
    [
        ("mine(G, a) = 1 - arctan(a*(1 - G))/arctan(a)", None, True),
        ("mine(G, a) = G*exp(a*(G - 1))", None, True),
        ("mine(G, a) = 1 - cos(pi/2*G^a)", None, True),
        ("mine(G, g, G1) = (G^g + G^(2*g) + G^G1)/3", None, False),
        ("mine(x, t) = 1 - exp(t*x - exp(t*x) + 1)", None, True),
        ("mine(x: (0, 1), t) = x^-t*exp(1 - x^-t)", None, True),
        ("mine(x, u, f, h) = tanh(h*(x/u)^f)", None, True),
        ("mine(x, a, s, c) = a*x + s/(1 + c*x)", "hazard", False),
        ("mine(x, a) = (1 + x^2)*exp(-a*x)*a^3/(a^2 + 2)", "pdf", False),
        ("mine(u, s, b) = s*((b + 1)*u^b - b*u^(b + 1))", "quantile", True),
    ],
)
def test_a_strangers_formula(text, gives, closed):
    made = gf.define(text, gives=gives)
    family = (
        made(gf.family("mixture(weibull, lomax)" if "G1" in text else "weibull"))
        if "(G" in text[:6]
        else made
    )
    assert check(family, rel=1e-6) == closed


@pytest.mark.parametrize(
    ("text", "of", "printed"),
    [
        ("gamma_zb(weibull)", "cdf", "F(x) = gammainc(delta, (x/scale)^shape)"),
        ("weibull", "pdf", "f(x) = shape/scale*(x/scale)^(shape - 1)*exp(-(x/scale)^shape)"),
        ("weibull", "quantile", "Q(u) = scale*(-log(1 - u))^(1/shape)"),
        ("lomax", "hazard", "h(x) = shape/(x + scale)"),
        ("burr12", "cdf", "F(x) = 1 - ((x/scale)^c + 1)^(-k)"),
        ("lehmann2(exponential)", "hazard", "h(x) = b/scale"),
    ],
)
def test_formulas_read_as_in_a_textbook(text, of, printed):
    assert gf.family(text).formula(of=of) == printed


@pytest.mark.slow
def test_tidying_divides_by_nothing_that_may_be_zero():
    family = gf.family("transmuted(odd_loglogistic(weibull))")
    assert check(family, [1.5, 2, 0.7, 1])
    assert check(family, [1.5, 2, 0.7, 0])


def test_refusals_name_the_cause():
    with pytest.raises(gf.FamilyError, match=r"No closed form .* mixture\(weibull, weibull\).*ppf"):
        gf.family("mixture(weibull, weibull)").latex(of="quantile")
    with pytest.raises(gf.ParameterError, match="'hazard' or 'quantile'; got 'density'"):
        gf.family("weibull").formula(of="density")
