"""The textbook cdfs in mpmath. Nothing here uses genfam, so it can judge genfam."""

import ast
import itertools
import json
from pathlib import Path

import mpmath
from hypothesis import strategies as st

mp = mpmath.MPContext()
mp.dps = 120


def _from_hazard(total):
    """The cdf. Beside a heavier component the total can be too vast for mpmath's exp."""
    return 1 - mp.exp(-min(total, 10**9))


def _beta(g, a, b):
    return mp.betainc(a, b, 0, g, regularized=True)


def _negative_binomial(g, alpha, theta):
    return 1 - alpha**theta * ((g + alpha * (1 - g)) ** -theta - 1) / (1 - alpha**theta)


BASELINES = {
    "weibull": lambda x, shape, scale: 1 - mp.exp(-((x / scale) ** shape)),
    "inverse_weibull": lambda x, shape, scale: mp.exp(-((scale / x) ** shape)),
    "flexible_weibull": lambda x, alpha, beta: _from_hazard(mp.exp(alpha * x - beta / x)),
    "new_modified_weibull": lambda x, alpha, theta, beta, gamma, lam: _from_hazard(
        alpha * x**theta + beta * x**gamma * mp.exp(lam * x)
    ),
    "exponential": lambda x, scale: 1 - mp.exp(-x / scale),
    "lognormal": lambda x, mu, sigma: mp.ncdf((mp.log(x) - mu) / sigma),
    "loglogistic": lambda x, shape, scale: 1 / (1 + (x / scale) ** -shape),
}
GENERATORS = {
    "exponentiated": lambda g, a: g**a,
    "lehmann2": lambda g, b: 1 - (1 - g) ** b,
    "kumaraswamy": lambda g, a, b: 1 - (1 - g**a) ** b,
    "exponentiated_generalized": lambda g, a, b: (1 - (1 - g) ** a) ** b,
    "beta": _beta,
    "gb1": lambda g, a, b, c: _beta(g**c, a, b),
    "reflected_gb1": lambda g, a, b, c: 1 - _beta((1 - g) ** c, a, b),
    "gamma_zb": lambda g, delta: mp.gammainc(delta, 0, -mp.log(1 - g), regularized=True),
    "gamma_rb": lambda g, delta: mp.gammainc(delta, -mp.log(g), mp.inf, regularized=True),
    "marshall_olkin": lambda g, alpha: g / (g + alpha * (1 - g)),
    "truncated_negative_binomial": _negative_binomial,
    "truncated_mittag_leffler": lambda g, beta, c: (1 + c) * g**beta / (1 + c * g**beta),
    "truncated_linnik": lambda g, beta, c, theta: (
        (1 - (1 + c * g**beta) ** -theta) / (1 - (1 + c) ** -theta)
    ),
    "poisson": lambda g, lam: mp.expm1(lam * g) / mp.expm1(lam),
    "logarithmic": lambda g, alpha: mp.log(1 - alpha * g) / mp.log(1 - alpha),
    "transmuted": lambda g, lam: g * (1 + lam * (1 - g)),
    "odd_loglogistic": lambda g, a: g**a / (g**a + (1 - g) ** a),
    "odd_weibull": lambda g, a, b: _from_hazard(a * (g / (1 - g)) ** b),
}
COMBINATIONS = {
    "mixture": lambda g, h, weight: weight * g + (1 - weight) * h,
    "minimum": lambda g, h: 1 - (1 - g) * (1 - h),
    "maximum": lambda g, h: g * h,
    "cure": lambda g, cured: (1 - cured) * g,
    "promotion_cure": lambda g, cured: 1 - cured**g,
}


def _count(function):
    return function.__code__.co_argcount - 1


def _cdf(node, values, x):
    """Each step takes its values from an iterator, after the families inside it have."""
    if isinstance(node, ast.Name):
        formula, inners = BASELINES[node.id], [x]
    elif node.func.id == "inverse":
        return 1 - _cdf(node.args[0], values, 1 / x)
    else:
        formula = (GENERATORS | COMBINATIONS)[node.func.id]
        inners = [_cdf(inner, values, x) for inner in node.args]
    own = list(itertools.islice(values, _count(formula) + 1 - len(inners)))
    at_an_end = formula in GENERATORS.values() and inners[0] in (0, 1)  # where some divide by 0
    return inners[0] if at_an_end else formula(*inners, *own)


def cdf(text, values, x):
    """The cdf of a nesting such as "beta(mixture(inverse(weibull), lognormal))"."""
    return _cdf(ast.parse(text, mode="eval").body, map(mp.mpf, values), mp.mpf(x))


def pdf(text, values, x):
    step = mp.mpf(x) * mp.mpf(10) ** (-mp.dps // 4)
    return (cdf(text, values, x + step) - cdf(text, values, x - step)) / (2 * step)


def loglik(text, values, times):
    return mp.fsum(mp.log(pdf(text, values, x)) for x in times)


def reference(name):
    """The rows of a file of reference values."""
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


_SIZES = st.sampled_from([0.4, 0.55, 0.7, 0.9, 1.15, 1.4, 1.8, 2.3, 3.1])
_FRACTIONS = st.sampled_from([-0.9, -0.5, -0.1, 0.2, 0.6, 0.95])


@st.composite
def compositions(draw, depth=3):
    """The text of a random nesting, and moderate values for it."""
    text = draw(st.sampled_from(sorted(BASELINES)))
    values = [draw(_SIZES) for _ in range(_count(BASELINES[text]))]
    for name in draw(st.lists(st.sampled_from([*sorted(GENERATORS), "inverse"]), max_size=depth)):
        text = f"{name}({text})"
        sizes = _FRACTIONS if name in ("poisson", "logarithmic", "transmuted") else _SIZES
        values += [draw(sizes) for _ in range(_count(GENERATORS[name]) if name != "inverse" else 0)]
    return text, values


@st.composite
def combinations(draw, names=tuple(COMBINATIONS), depth=2):
    """The same with steps that combine, inside and around other generators."""
    name = draw(st.sampled_from(names))
    inner = compositions(1) | combinations(names, depth - 1) if depth > 1 else compositions(1)
    parts = [draw(inner)] + ([] if "cure" in name else [draw(compositions(1))])
    text = f"{name}({', '.join(text for text, _ in parts)})"
    values = [value for _, own in parts for value in own]
    if name not in ("minimum", "maximum"):
        values.append(draw(st.sampled_from([1e-6, 0.1, 0.45, 0.8])))
    outer = ["exponentiated", "kumaraswamy", "marshall_olkin", "odd_loglogistic", "beta"]
    for name in draw(st.lists(st.sampled_from(outer), max_size=1)):
        text = f"{name}({text})"
        values += [draw(_SIZES) for _ in range(_count(GENERATORS[name]))]
    return text, values
