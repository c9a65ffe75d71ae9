"""The mirror, which takes the log cumulative hazard to -log(-log F), and its slope.

A function's first argument is u = log(-log(1 - F)). Later ones are parts that several share.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from genfam.numerics.logscale import HIGH, LOW, damping, patched
from genfam.numerics.overhead import all_of
from genfam.symbolic.elementary import exp, expm1, precise_exp, precise_log, precise_log1p
from genfam.symbolic.expr import ZERO, Expr, Function, add, neg, sub


def _minus_log_cdf(u: Any, grown: Any) -> Any:
    return patched(np.log1p(np.reciprocal(grown)), u < LOW, lambda: -u)


def _precise_minus_log_cdf(ctx: Any, u: Any, grown: Any) -> Any:
    return -u if u < -ctx.prec else precise_log1p(ctx, 1 / grown)


def _mirror_slope(u: Any, h: Any, grown: Any, w: Any) -> Any:
    value = h / (grown * w)
    return patched(value, (h > HIGH) | (u < LOW), lambda: np.where(u > 0, h, -1 / u))


def _precise_mirror_slope(ctx: Any, u: Any, h: Any, grown: Any, w: Any) -> Any:
    return h if h > ctx.prec else -1 / u if u < -ctx.prec else h / (grown * w)


def _mirror_bend(u: Expr) -> Expr:
    """The derivative of the log of the mirror's slope."""
    h, _, w = _mirror_parts(u)
    return (1 - damping(-mirror(u), w)) * _slope(u, *_mirror_parts(u)) + (1 - damping(u, h))


_reversed = Function(
    "minus_log_cdf",
    _minus_log_cdf,
    _precise_minus_log_cdf,
    lambda _, u, grown: (-damping(u, exp(u)),),
)
_mirror = Function(
    "mirror",
    lambda u, h, w: patched(-np.log(w), h > HIGH, lambda: h),
    lambda ctx, u, h, w: h if h > ctx.prec else -precise_log(ctx, w),
    lambda _, u, h, w: (_slope(u, *_mirror_parts(u)),),
)
_slope: Function = Function(
    "mirror_slope", _mirror_slope, _precise_mirror_slope, lambda y, u, *_: (y * _mirror_bend(u),)
)
_log_slope = Function(
    "mirror_log_slope",
    lambda u, slope: patched(np.log(slope), u > HIGH, lambda: u),
    lambda ctx, u, slope: u if u > ctx.prec else precise_log(ctx, slope),
    lambda _, u, slope: (_mirror_bend(u),),
)


def _mirror_parts(u: Expr) -> tuple[Expr, Expr, Expr]:
    """H = e^u, e^H - 1, and -log(1 - e^-H), which the mirror's functions share."""
    h = exp(u)
    return h, expm1(h), _reversed(u, expm1(h))


def mirror(u: Expr) -> Expr:
    """-log(-log F) from u = log(-log(1 - F))."""
    h, _, w = _mirror_parts(u)
    return _mirror(u, h, w)


def mirror_log_slope(u: Expr) -> Expr:
    """The log of the derivative of `mirror`."""
    return _log_slope(u, _slope(u, *_mirror_parts(u)))


def minus_log_cdf(u: Expr) -> Expr:
    """-log F from u = log(-log(1 - F))."""
    return _mirror_parts(u)[2]


def _fast_log_damping(u: Any, h: Any, grown: Any) -> Any:
    value = np.log(h / grown)
    return patched(value, (h > HIGH) | (u < LOW), lambda: np.where(u < 0, 0.0, u - h))


def _fast_scaled_reversed(u: Any, c: Any, h: Any, w: Any, factor: Any) -> Any:
    in_logs = (h > HIGH) if all_of(np.abs(c) < HIGH) else np.True_
    return patched(factor * w, in_logs, lambda: np.exp(c - _mirror.fast(u, h, w)))


_log_damped = Function(
    "log_damping",
    _fast_log_damping,
    lambda ctx, u, h, grown: u - h if h > ctx.prec else ctx.log(h / grown) if h else ctx.zero,
    lambda _, u, h, grown: (1 - h - damping(u, h),),
)
_scaled_reversed = Function(
    "scaled_reversed",
    _fast_scaled_reversed,
    lambda ctx, u, c, h, w, _: precise_exp(ctx, c - _mirror.precise(ctx, u, h, w)),
    lambda y, u, c, h, *_: (-exp(c + _log_damped(u, h, expm1(h))), y),
)
"""-e^c log F, from u = log(-log(1 - F))."""


def _summands(total: Expr, sign: int = 1) -> list[tuple[int, Expr]]:
    if total.op is neg:
        return _summands(total.args[0], -sign)
    if total.op in (add, sub):
        first, second = total.args
        return _summands(first, sign) + _summands(second, sign if total.op is add else -sign)
    return [(sign, total)]


def _without(total: Expr, sign: int, term: Expr) -> Expr:
    """A sum less one of its `_summands`, with the rest grouped as they were."""
    if total is term:
        return ZERO
    if total.op is neg:
        return -_without(total.args[0], -sign, term)
    first, second = total.args
    if (sign, term) in _summands(first):
        return total.op(_without(first, sign, term), second)
    return total.op(first, _without(second, sign if total.op is add else -sign, term))


def gumbel_log_density(v: Expr, log_slope: Expr) -> Expr:
    """log_slope + v - e^v: the log density of a law whose log cumulative hazard is v.

    A power of a cdf is a shift of its mirror. The mirror then cancels against its own slope, and
    the rest takes fewer logs.
    """
    for sign, term in _summands(v):
        if sign < 0 and term.op is _mirror:
            u, h, w = term.args
            if (1, own := mirror_log_slope(u)) in _summands(log_slope):
                c, rest = _without(v, -1, term), _without(log_slope, 1, own)
                fall = _scaled_reversed(u, c, h, w, exp(c))
                return rest + ((c + _log_damped(u, h, expm1(h))) - fall)
    return log_slope + (v - exp(v))
