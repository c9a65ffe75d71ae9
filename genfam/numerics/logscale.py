"""Functions on the log scale, each one where the obvious expression overflows or cancels."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from genfam.numerics.overhead import any_of, is_small
from genfam.symbolic.elementary import (
    LOG_FORMS,
    exp,
    expm1,
    precise_exp,
    precise_expm1,
    precise_log,
    precise_log1p,
)
from genfam.symbolic.expr import Expr, Function, neg
from genfam.symbolic.multiprecision import lost_to_rounding

LOW, HIGH = np.float64(-700), np.float64(700)  # exp is a normal double between these


def patched(value: Any, wrong: Any, right: Callable[[], Any]) -> Any:
    """Replace the rare `wrong` entries, at no cost when there are none."""
    return np.where(wrong, right(), value) if any_of(wrong) else value


def _softplus(z: Any) -> Any:
    return np.logaddexp(z, 0.0) if is_small(z) else np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))


def _precise_softplus(ctx: Any, z: Any) -> Any:
    return max(z, 0) + precise_log1p(ctx, precise_exp(ctx, -abs(z)))


expit: Function = Function(
    "expit",
    lambda z: special.expit(z) if is_small(z) else 1 / (1 + np.exp(-z)),
    lambda ctx, z: 1 / (1 + precise_exp(ctx, -z)),
    lambda y, z: (y * expit(-z),),
)
softplus = Function(
    "softplus",
    _softplus,
    _precise_softplus,
    lambda _, z: (expit(z),),
)
"""log(1 + e^z)."""
LOG_FORMS[expit] = lambda z: -softplus(-z)


def _logaddexp(a: Any, b: Any) -> Any:
    if is_small(a) and is_small(b):
        return np.logaddexp(a, b)
    return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0)))


logaddexp = Function(
    "logaddexp",
    _logaddexp,
    lambda ctx, a, b: max(a, b) + _precise_softplus(ctx, 0 if a == b else -abs(a - b)),
    lambda _, a, b: (expit(a - b), expit(-(a - b))),
)
"""log(e^a + e^b)."""


def _log_abs_sum(a: Any, b: Any, sign: Any) -> Any:
    gap = np.fmin(-np.abs(a - b), 0)
    near = (sign < 0) & (gap > -1)
    return np.maximum(a, b) + np.where(near, np.log(-np.expm1(gap)), np.log1p(sign * np.exp(gap)))


def _precise_log_abs_sum(ctx: Any, a: Any, b: Any, sign: Any) -> Any:
    # Equal terms may differ below the precision, which then shows as a result that depends on it.
    gap = -abs(a - b)
    if a == b:
        gap = -lost_to_rounding(ctx, abs(a) or 1) if ctx.isfinite(a) else -ctx.one
    if sign < 0 and gap > -1:
        return max(a, b) + precise_log(ctx, -precise_expm1(ctx, gap))
    return max(a, b) + precise_log1p(ctx, sign * precise_exp(ctx, gap))


_share: Function = Function(
    "share",
    lambda d, sign: 1 / np.where(sign < 0, -np.expm1(-d), 1 + np.exp(-d)),
    lambda ctx, d, sign: 1 / (1 + sign + sign * precise_expm1(ctx, -d)),
    lambda y, d, sign: (y * _share(-d, sign),),
)
log_abs_sum = Function(
    "log_abs_sum",
    _log_abs_sum,
    _precise_log_abs_sum,
    lambda _, a, b, sign: (_share(a - b, sign), _share(b - a, sign)),
)
"""log |e^a + sign e^b|, for a sign of -1 or 1."""


def _largest(*logs: Any) -> Any:
    top = functools.reduce(np.fmax, logs)
    return np.where(np.isfinite(top), top, 0.0)


largest = Function(
    "largest",
    _largest,
    lambda ctx, *logs: max((v for v in logs if ctx.isfinite(v)), default=ctx.zero),
    is_exact=True,
)
"""The largest of some logs, to take out of a sum and put back. It needs no derivative."""


def _log_softplus(z: Any) -> Any:
    return patched(np.log(softplus.fast(z)), z < LOW, lambda: z)


log_softplus = Function(
    "log_softplus",
    _log_softplus,
    lambda ctx, z: z if z < -ctx.prec else precise_log(ctx, _precise_softplus(ctx, z)),
    lambda y, _: (exp(log_saturation(y)),),
)
"""log(log(1 + e^z)): from log odds to the log cumulative hazard."""


def _log_saturation(u: Any, h: Any) -> Any:
    fall = -h
    value = np.log(np.expm1(fall) / fall)
    return patched(value, np.abs(u) > HIGH, lambda: np.minimum(-u, 0))


def _precise_log_saturation(ctx: Any, u: Any, h: Any) -> Any:
    return ctx.zero if not h else -u if h > ctx.prec else ctx.log(-precise_expm1(ctx, -h) / h)


def _bernoulli(u: Any, h: Any, grown: Any) -> Any:
    value = h / grown
    return patched(value, np.isnan(value), lambda: np.heaviside(-u, 1.0))


_saturation = Function(
    "log_saturation",
    _log_saturation,
    _precise_log_saturation,
    lambda _, u, h: (damping(u, h) - 1,),
)
_damped = Function(
    "damping",
    _bernoulli,
    lambda ctx, u, h, grown: ctx.one if not h else ctx.zero if ctx.isinf(grown) else h / grown,
    lambda y, u, h, grown: (y * (1 - h - y),),
)


def damping(u: Expr, h: Expr) -> Expr:
    """H/(e^H - 1) as a function of u, where H = e^u."""
    return _damped(u, h, expm1(h))


def log_saturation(u: Expr) -> Expr:
    """log((1 - e^-H)/H), where H = e^u: the log of the cdf over the cumulative hazard."""
    return _saturation(u, exp(u))


def _precise_log_mills(ctx: Any, z: Any) -> Any:
    if z > 2**ctx.prec:
        return -ctx.log(z)
    with ctx.extraprec(max(0, 2 * ctx.mag(z)) if z else 0):
        return ctx.log(ctx.erfc(z / ctx.sqrt(2)) * ctx.sqrt(ctx.pi / 2)) + z * z / 2


log_mills = Function(
    "log_mills",
    lambda z: np.log(special.erfcx(z * math.sqrt(0.5)) * math.sqrt(math.pi / 2)),
    _precise_log_mills,
    lambda y, z: (z - exp(neg(y)),),
)
"""The log of the normal upper tail over the normal density."""


def _log_complement(log_p: Any, known: Any) -> Any:
    value = -np.log1p(1 / np.expm1(np.abs(np.minimum(log_p, 0))))
    return np.where(np.isnan(known), value, known)


def _precise_log_complement(ctx: Any, log_p: Any, known: Any) -> Any:
    if log_p < -1:
        return precise_log1p(ctx, -precise_exp(ctx, log_p))
    return precise_log(ctx, -precise_expm1(ctx, log_p))


INFINITY = Function("infinity", lambda: np.float64(np.inf), lambda ctx: ctx.inf, is_exact=True)()
MINUS_INFINITY = -INFINITY
UNKNOWN = Function("unknown", lambda: np.float64(np.nan), lambda ctx: ctx.nan)()
log_complement = Function(
    "log_complement",
    _log_complement,
    _precise_log_complement,
    lambda y, log_p, _: (-exp(log_p - y),),
)
"""log(1 - p) from log p. Its second argument is a better value of the result, or `UNKNOWN`."""

scaled: Function = Function(
    "scaled",
    lambda m, s: np.where(m == 0, 0.0, m * np.exp(s)),
    lambda ctx, m, s: m * precise_exp(ctx, s) if m else m,
    lambda y, _, s: (exp(s), y),
)
"""m e^s, which is zero where m is, however large s."""


def _log1p_scaled(m: Any, s: Any) -> Any:
    term = scaled.fast(m, s)
    return patched(np.log1p(term), term == np.inf, lambda: np.log(m) + s)


log1p_scaled = Function(
    "log1p_scaled",
    _log1p_scaled,
    lambda ctx, m, s: precise_log1p(ctx, scaled.precise(ctx, m, s)),
    lambda y, m, s: (exp(s - y), scaled(m, s - y)),
)
"""log(1 + m e^s)."""
