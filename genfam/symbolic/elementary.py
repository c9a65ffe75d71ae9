"""The functions that a formula may use, and a few that only steer a calculation."""

from __future__ import annotations

from collections.abc import Callable, Container
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from genfam.errors import FormulaError
from genfam.symbolic.expr import (
    ONE,
    PI,
    VOCABULARY,
    ZERO,
    E,
    Expr,
    Function,
    Op,
    Operand,
    add,
    as_expr,
    constant,
    div,
    neg,
    sub,
    walk,
)

# mpmath would spend minutes reducing an argument of exp with more bits than this.
_WIDEST_EXPONENT = 20_000
SERIES = 50
"""The `Op.effort` of a function for which mpmath sums a series, or iterates."""


def public(name: str, *parts: Callable[..., Any], effort: int = 1) -> Function:
    """A `Function` that a formula may call by that name."""
    op = VOCABULARY[name] = Function(name, *parts, effort=effort)
    return op


def precise_exp(ctx: Any, z: Any) -> Any:
    """exp in mpmath, which overflows or underflows only at absurd arguments."""
    if not (z and ctx.isfinite(z)) or (bits := ctx.mag(z)) < ctx.prec:
        return ctx.exp(z)
    if bits > _WIDEST_EXPONENT:
        return ctx.inf if z > 0 else ctx.zero
    # So large a number is whole, and mpmath would square e once for each of its bits.
    with ctx.extraprec(bits):
        doublings = int(z / ctx.ln2)
        rest = z - doublings * ctx.ln2
    return ctx.ldexp(ctx.exp(rest), doublings)


def precise_expm1(ctx: Any, z: Any) -> Any:
    """expm1 in mpmath, for any argument."""
    return ctx.expm1(z) if abs(z) < 1 else precise_exp(ctx, z) - 1


def precise_log(ctx: Any, z: Any) -> Any:
    """log in mpmath, which is NaN and not complex below zero."""
    return ctx.log(z) if z >= 0 else ctx.nan


def precise_log1p(ctx: Any, z: Any) -> Any:
    """log1p in mpmath, for any argument."""
    return ctx.log1p(z) if abs(z) < 0.5 else precise_log(ctx, 1 + z)


def _precise_power(ctx: Any, a: Any, b: Any) -> Any:
    if not b:
        return ctx.one
    if a and ctx.isint(b) and abs(b) < 2**30:
        return a ** int(b)
    return precise_exp(ctx, b * precise_log(ctx, a))


def _simplify_exp(z: Expr) -> Expr | None:
    if z.op is log:
        return z.args[0]
    if z.op is neg and z.args[0].op is log:
        return 1 / z.args[0].args[0]
    return ONE if z is ZERO else None


LOG_FORMS: dict[Op, Callable[[Expr], Expr]] = {}
"""Functions whose log has a form of its own, with derivatives that do not overflow."""


def _simplify_log(z: Expr) -> Expr | None:
    if z.op in LOG_FORMS:
        return LOG_FORMS[z.op](z.args[0])
    if z is ONE or z is E:
        return ZERO if z is ONE else ONE
    if z.op is exp:
        return z.args[0]
    if z.op is div and z.args[0] is ONE:
        return -log(z.args[1])
    if z.op is power and constant(z.args[1]) is None:
        return z.args[1] * log(z.args[0])
    if z.op in (add, sub) and z.args[0] is ONE:
        return log1p(z.args[1] if z.op is add else -z.args[1])
    return None


def _simplify_power(a: Expr, b: Expr) -> Expr | None:
    if b is ZERO or a is ONE:
        return ONE
    if b is ONE:
        return a
    return exp(b) if a is E else None


def _power_partials(y: Expr, a: Expr, b: Expr) -> tuple[Expr, Expr]:
    return b * a ** (b - 1), y * log(a)


exp = public("exp", np.exp, precise_exp, lambda y, _: (y,), _simplify_exp)
log = public("log", np.log, precise_log, lambda _, z: (1 / z,), _simplify_log)
expm1 = public("expm1", np.expm1, precise_expm1, lambda _, z: (exp(z),))
log1p = public(
    "log1p",
    np.log1p,
    precise_log1p,
    lambda _, z: (1 / (1 + z),),
    lambda z: z.args[0] if z.op is expm1 else ZERO if z is ZERO else None,
)
power = public("power", np.power, _precise_power, _power_partials, _simplify_power)
sin: Function = public("sin", np.sin, lambda ctx, z: ctx.sin(z), lambda _, z: (cos(z),))
cos: Function = public("cos", np.cos, lambda ctx, z: ctx.cos(z), lambda _, z: (-sin(z),))
arctan = public("arctan", np.arctan, lambda ctx, z: ctx.atan(z), lambda _, z: (1 / (1 + z * z),))


def sqrt(z: Operand) -> Expr:
    """The square root."""
    return power(z, Fraction(1, 2))


DEFINITIONS: dict[Op, Callable[[Expr], Expr]] = {}
"""Functions that print under their own names, and are analysed through these identities."""


def _defined(name: str, precise: str, definition: Any, derivative: Any) -> Function:
    op = public(
        name,
        getattr(np, name),
        lambda ctx, z: getattr(ctx, precise)(z),
        lambda _, z: (derivative(z),),
    )
    DEFINITIONS[op] = definition
    return op


tan = _defined("tan", "tan", lambda z: sin(z) / cos(z), lambda z: 1 / cos(z) ** 2)
arcsin = _defined(
    "arcsin", "asin", lambda z: 2 * arctan(z / (1 + sqrt(1 - z * z))), lambda z: 1 / sqrt(1 - z * z)
)
arccos = _defined(
    "arccos", "acos", lambda z: 2 * arctan(sqrt((1 - z) / (1 + z))), lambda z: -1 / sqrt(1 - z * z)
)
sinh: Function = _defined("sinh", "sinh", lambda z: (exp(z) - exp(-z)) / 2, lambda z: cosh(z))
cosh: Function = _defined("cosh", "cosh", lambda z: (exp(z) + exp(-z)) / 2, lambda z: sinh(z))
tanh = _defined("tanh", "tanh", lambda z: 1 - 2 / (1 + exp(2 * z)), lambda z: 1 / cosh(z) ** 2)
arcsinh = _defined(
    "arcsinh", "asinh", lambda z: log(z + sqrt(1 + z * z)), lambda z: 1 / sqrt(1 + z * z)
)
arccosh = _defined(
    "arccosh", "acosh", lambda z: log(z + sqrt(z * z - 1)), lambda z: 1 / sqrt(z * z - 1)
)
arctanh = _defined(
    "arctanh", "atanh", lambda z: log((1 + z) / (1 - z)) / 2, lambda z: 1 / (1 - z * z)
)


def with_definitions(formula: Expr, but: Container[Op] = ()) -> Expr:
    """The formula with tan, sinh and their like written out."""
    new: dict[Expr, Expr] = {}
    for node in walk([formula]):
        args = tuple(new[a] for a in node.args)
        rule = None if node.op in but else DEFINITIONS.get(node.op)
        new[node] = rule(*args) if rule else node if args == node.args else node.op(*args)
    return new[formula]


def hurwitz_zeta(n: Any, z: Any) -> Any:
    """NaN far below zero, where SciPy would add one term for each whole number up to zero."""
    return special.zeta(n, np.where(z > -1e3, z, np.nan))


polygamma: Function = Function(
    "polygamma",
    lambda n, z: (
        special.psi(z)
        if n == 0
        else (-1) ** (n + 1) * special.gamma(n + 1) * hurwitz_zeta(n + 1, z)
    ),
    lambda ctx, n, z: ctx.psi(int(n), z),
    lambda _, n, z: (None, polygamma(n + 1, z)),
    effort=SERIES,
)
gammaln = public(
    "gammaln",
    special.gammaln,
    lambda ctx, z: ctx.re(ctx.loggamma(z)),
    lambda _, z: (polygamma(0, z),),
)
gamma = public(
    "gamma",
    special.gamma,
    lambda ctx, z: ctx.gamma(z),
    lambda y, z: (y * polygamma(0, z),),
)
ndtr = public(
    "ndtr",
    special.ndtr,
    lambda ctx, z: ctx.ncdf(z),
    lambda _, z: (exp(-(z * z) / 2) / sqrt(2 * PI),),
)


def betaln(a: Operand, b: Operand) -> Expr:
    """The log of the beta function."""
    return gammaln(a) + gammaln(b) - gammaln(as_expr(a) + b)


class _Incomplete(Function):
    """An incomplete ratio. Its shapes are differentiated only once it is a step of a cdf."""

    def partial(self, node: Expr, i: int) -> Operand | None:
        if i < len(node.args) - 1:
            raise FormulaError(
                f"{self.name} can be used only on an argument that covers its whole range. "
                "Give the density or a weight instead, and genfam will normalise it."
            )
        return super().partial(node, i)


gammainc = VOCABULARY["gammainc"] = _Incomplete(
    "gammainc",
    special.gammainc,
    lambda ctx, a, z: ctx.gammainc(a, 0, z, regularized=True),
    lambda _, a, z: (None, z ** (a - 1) * exp(-z - gammaln(a))),
    effort=SERIES,
)
betainc = VOCABULARY["betainc"] = _Incomplete(
    "betainc",
    special.betainc,
    lambda ctx, a, b, z: ctx.betainc(a, b, 0, z, regularized=True),
    lambda _, a, b, z: (None, None, z ** (a - 1) * (1 - z) ** (b - 1) * exp(-betaln(a, b))),
    effort=SERIES,
)


def gammaincc(a: Operand, z: Operand) -> Expr:
    """The upper incomplete gamma ratio Q(a, z)."""
    return 1 - gammainc(a, z)


def erf(z: Operand) -> Expr:
    """The error function."""
    return 2 * ndtr(sqrt(2) * z) - 1


def erfc(z: Operand) -> Expr:
    """The complementary error function."""
    return 2 * ndtr(-(sqrt(2) * z))


VOCABULARY.update(
    sqrt=sqrt,
    square=lambda z: power(z, 2),
    cbrt=lambda z: power(z, Fraction(1, 3)),
    reciprocal=lambda z: div(1, z),
    exp2=lambda z: power(2, z),
    log2=lambda z: log(z) / log(2),
    log10=lambda z: log(z) / log(10),
    expit=lambda z: 1 / (1 + exp(-z)),
    logit=lambda p: log(p / (1 - p)),
    beta=lambda a, b: exp(betaln(a, b)),
    betaln=betaln,
    gammaincc=gammaincc,
    erf=erf,
    erfc=erfc,
)

# What follows steers a calculation. A condition is a constant to differentiation.

less = Function("less", np.less, lambda _, a, b: a < b, is_exact=True)
where = Function(
    "where",
    np.where,
    lambda _, condition, a, b: a if condition else b,
    simplify=lambda _, a, b: a if a is b else None,
    is_exact=True,
)
sign = Function(
    "sign", lambda z: 1.0 - 2.0 * (z < 0), lambda ctx, z: ctx.mpf(-1 if z < 0 else 1), is_exact=True
)
"""-1 or 1, and 1 at zero."""
