"""A definition's text, read by Python's `ast` and walked in mpmath. Nothing here uses genfam.

Every intermediate value is blurred in its last digits, so two precisions agree only where no
cancellation has eaten the answer. The precision grows until they do.
"""

import ast
import collections
import functools
import math
import random
import re
from typing import NamedTuple

import mpmath

mp = mpmath.MPContext()
MOST_DIGITS = 3000
BASELINES = {
    "weibull": "weibull(x, shape, scale) = 1 - exp(-(x/scale)^shape)",
    "loglogistic": "loglogistic(x, shape, scale) = 1 - 1/(1 + (x/scale)^shape)",
    "lomax": "lomax(x, shape, scale) = 1 - (1 + x/scale)^-shape",
}
_blur = random.Random(0)


class Unresolved(ArithmeticError):
    """The text has no real value here, or none that so many digits can find."""


class Number(NamedTuple):
    """whole + rest, and its slope. The whole part keeps 1 - (1 - tiny) exact."""

    whole: int
    rest: object
    slope: object

    @property
    def value(self):
        return self.whole + self.rest


def _rounded(value, slope, whole=0):
    if isinstance(value, mp.mpc) or isinstance(slope, mp.mpc) or not mp.isfinite(value):
        raise Unresolved
    blur = 1 + mp.ldexp(_blur.randrange(1, 4096, 2) - 2048, -mp.prec)
    return Number(whole, value * blur, slope and slope / blur)


def _exp(z):
    if z and mp.mag(z) > 4000:  # even the exponent of the result would be too long
        if z > 0:
            raise Unresolved
        return mp.zero
    return mp.exp(z)


def _erfc(z):
    if abs(z) < 1e50:
        return mp.erfc(z)
    return _exp(-z * z) / (z * mp.sqrt(mp.pi)) if z > 0 else mp.mpf(2)


def _ndtri(p):
    if not 0 < p < 1:
        raise Unresolved
    if p > 0.5:
        return -_ndtri(1 - p)
    z = -mp.sqrt(-2 * mp.log(2 * p))
    for _ in range(60):
        tail = mp.ncdf(z)
        step = mp.log(tail / p) * tail / mp.npdf(z)
        z -= step
        if abs(step) <= mp.sqrt(mp.eps) * abs(z) / 1000:
            break
    return z


def _npdf(z):
    return _exp(-z * z / 2) / mp.sqrt(2 * mp.pi)


def _gamma_density(a, z):
    return _exp((a - 1) * mp.log(z) - z - mp.loggamma(a))


FUNCTIONS = {  # name: (the function, its slope in the last argument given the value y)
    "exp": (_exp, lambda y, z: y),
    "log": (mp.log, lambda y, z: 1 / z),
    "sqrt": (mp.sqrt, lambda y, z: 1 / (2 * y)),
    "sin": (mp.sin, lambda y, z: mp.cos(z)),
    "cos": (mp.cos, lambda y, z: -mp.sin(z)),
    "tan": (mp.tan, lambda y, z: 1 + y * y),
    "sinh": (mp.sinh, lambda y, z: mp.cosh(z)),
    "cosh": (mp.cosh, lambda y, z: mp.sinh(z)),
    "tanh": (mp.tanh, lambda y, z: mp.cosh(z) ** -2),
    "arcsin": (mp.asin, lambda y, z: 1 / mp.sqrt(1 - z * z)),
    "arccos": (mp.acos, lambda y, z: -1 / mp.sqrt(1 - z * z)),
    "arctan": (mp.atan, lambda y, z: 1 / (1 + z * z)),
    "arcsinh": (mp.asinh, lambda y, z: 1 / mp.sqrt(z * z + 1)),
    "arccosh": (mp.acosh, lambda y, z: 1 / mp.sqrt(z * z - 1)),
    "erf": (mp.erf, lambda y, z: 2 * _exp(-z * z) / mp.sqrt(mp.pi)),
    "erfinv": (
        lambda p: _ndtri((1 + p) / 2) / mp.sqrt(2),
        lambda y, z: mp.sqrt(mp.pi) / 2 * _exp(y * y),
    ),
    "ndtr": (lambda z: _erfc(-z / mp.sqrt(2)) / 2, lambda y, z: _npdf(z)),
    "ndtri": (_ndtri, lambda y, z: 1 / _npdf(y)),
    "lambertw": (mp.lambertw, lambda y, z: y / (z * (1 + y))),
    "i0": (lambda z: mp.besseli(0, z), lambda y, z: mp.besseli(1, z)),
    "i1": (lambda z: mp.besseli(1, z), lambda y, z: mp.besseli(0, z) - y / z),
    "kv": (mp.besselk, lambda y, v, z: -mp.besselk(v - 1, z) - v * y / z),
    "exp1": (mp.e1, lambda y, z: -_exp(-z) / z),
    "gamma": (mp.gamma, lambda y, z: y * mp.digamma(z)),
    "digamma": (mp.digamma, lambda y, z: mp.psi(1, z)),
    "gammainc": (
        lambda a, z: mp.gammainc(a, 0, z, regularized=True),
        lambda y, a, z: _gamma_density(a, z),
    ),
    "gammaincc": (
        lambda a, z: mp.gammainc(a, z, mp.inf, regularized=True),
        lambda y, a, z: -_gamma_density(a, z),
    ),
}


def _operate(op, p, q):
    if isinstance(op, ast.Add):
        return _rounded(p.rest + q.rest, p.slope + q.slope, p.whole + q.whole)
    if isinstance(op, ast.Sub):
        return _rounded(p.rest - q.rest, p.slope - q.slope, p.whole - q.whole)
    a, b = p.value, q.value
    if isinstance(op, ast.Mult):
        return _rounded(a * b, p.slope * b + a * q.slope)
    if isinstance(op, ast.Div):
        return _rounded(a / b, (p.slope - a / b * q.slope) / b)
    assert isinstance(op, ast.Pow)
    if not q.rest or not a:
        return _rounded(a**b, p.slope and b * a ** (b - 1) * p.slope)
    return _call("exp", _operate(ast.Mult(), q, _call("log", p)))


def _call(name, *numbers):
    *first, last = numbers
    assert not any(number.slope for number in first)
    if name == "log_ndtr":
        return _call("log", _call("ndtr", last))
    function, slope = FUNCTIONS[name]
    values, near_one = [n.value for n in numbers], last.whole == 1 and abs(last.rest) < 0.5
    if name == "log" and near_one:
        whole, rest = 0, mp.log1p(last.rest)
    elif name == "ndtri" and near_one:
        whole, rest = 0, -function(-last.rest)
    elif name == "exp" and abs(last.value) < 1e-3:
        whole, rest = 1, mp.expm1(last.value)
    elif name == "ndtr" and last.value > 0:
        whole, rest = 1, -function(-last.value)
    else:
        whole, rest = 0, function(*values)
    return _rounded(rest, last.slope and last.slope * slope(whole + rest, *values), whole)


def _share(p, q):
    """p/(p + q), as 1 - q/(p + q) if it is near 1."""
    total = _operate(ast.Add(), p, q)
    if abs(q.value) >= abs(p.value):
        return _operate(ast.Div(), p, total)
    return _operate(ast.Sub(), Number(1, mp.zero, 0), _operate(ast.Div(), q, total))


@functools.cache
def _same(one, other):
    return ast.dump(one) == ast.dump(other)


def _walk(node, names):
    match node:
        case ast.Constant(int(whole)):
            return Number(whole, mp.zero, 0)
        case ast.Constant(float(value)):
            return Number(0, mp.mpf(value), 0)
        case ast.Name(name):
            return names[name] if name in names else _rounded(+{"pi": mp.pi, "e": mp.e}[name], 0)
        case ast.UnaryOp(ast.USub(), operand):
            return Number(*(-part for part in _walk(operand, names)))
        case ast.BinOp(top, ast.Div(), ast.BinOp(p, ast.Add(), q)) if _same(top, p):
            return _share(_walk(p, names), _walk(q, names))
        case ast.BinOp(left, op, right):
            return _operate(op, _walk(left, names), _walk(right, names))
        case ast.Call(ast.Name(name), args):
            return _call(name, *(_walk(arg, names) for arg in args))
    raise SyntaxError(ast.dump(node))


@functools.cache
def _tree(formula):
    return ast.parse(formula.strip().replace("^", "**"), mode="eval").body


def arguments(text):
    """A definition's arguments, each with the text of its domain or with ""."""
    inside = text.partition("=")[0].partition("(")[2].rpartition(")")[0]
    return dict(re.findall(r"(\w+)(?:: (\w+|[\[(].*?[\])]))?", inside))


def _at(text, **names):
    return _walk(_tree(text.rpartition("=")[2]), names)


def _invert(text, x, names):
    """u and Q(u) where Q(u) = x, by Newton's method on asinh(logit(u)) inside a bracket."""
    low, high, w = mp.mpf(-30), mp.mpf(30), mp.zero
    for i in range(200):
        tail = 1 / (1 + mp.exp(abs(mp.sinh(w))))
        u = Number(1, -tail, 1) if w > 0 else Number(0, tail, 1)
        q = _at(text, u=u, **names)
        low, high = (low, w) if q.value > x else (w, high)
        step = mp.inf
        if q.value > 0 and q.slope > 0:
            step = mp.log(q.value / x) * q.value / (q.slope * tail * (1 - tail) * mp.cosh(w))
        if abs(step) < 1e-20:
            return u, q
        newton = low < w - step < high and i % 8 != 7
        w = w - step if newton else (low + high) / 2
    raise Unresolved


class Printed(NamedTuple):
    """A law as printed. A density or a hazard comes with its integral, as a cdf."""

    text: str
    on: str | None = None
    cdf: str | None = None

    def _evaluate(self, params, x):
        names = {name: Number(0, mp.mpf(float(v)), 0) for name, v in params.items()}
        at = {"x": Number(0, mp.mpf(float(x)), 1)}
        if "gives quantile" in self.text:
            cdf, q = _invert(self.text, at["x"].value, names)
            pdf = 1 / q.slope
        else:
            if self.on:
                at = {"G": _at(BASELINES[self.on], **at, **names)}
            cdf = _at(self.cdf or self.text, **at, **names)
            pdf = _at(self.text, **at, **names).value if self.cdf else cdf.slope
        sf = (1 - cdf.whole) - cdf.rest
        if "gives hazard" in self.text:
            pdf *= sf
        return {"logpdf": pdf, "logcdf": cdf.value, "logsf": sf}

    def log(self, which, params, x, most=MOST_DIGITS):
        """logpdf, logcdf or logsf to 15 digits or so; NaN where the text is negative."""
        sizes = [abs(math.log10(abs(v))) for v in params.values() if v]
        digits, last = 30 + int(max(sizes, default=0)), None
        while digits <= most:
            with mp.workdps(digits):
                try:
                    value = mp.mpf(self._evaluate(params, x)[which])
                except (Unresolved, ZeroDivisionError, mpmath.libmp.NoConvergence):
                    value = None
                if value and last and (value > 0) == (last > 0):
                    new, old = mp.log(abs(value)), mp.log(abs(last))
                    if abs(new - old) < 1e-13 * max(1, abs(new)):
                        return float(new) if value > 0 else math.nan
            digits, last = 2 * digits, value
        raise Unresolved(f"{which} of {self.text} at {x} with {params}")

    def loglik(self, params, times, events=None):
        events = [True] * len(times) if events is None else events
        rows = collections.Counter(zip(times, events, strict=True))
        return math.fsum(
            count * self.log("logpdf" if event else "logsf", params, x)
            for (x, event), count in rows.items()
        )
