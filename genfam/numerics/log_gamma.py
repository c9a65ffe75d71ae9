"""The law of log(q^2 Y)/q, where Y has the gamma law of shape 1/q^2. At q = 0 it is the normal.

Written with the incomplete gamma ratio it has two branches, and loses every digit as q nears 0.
Here the terms that cancel are taken out on paper, so one formula serves for every q.
"""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from genfam.numerics import incomplete
from genfam.numerics.remainders import log_exprel, stirling_error
from genfam.symbolic.calculus import gradient
from genfam.symbolic.elementary import exp, expm1, less, log, precise_exp, public, sign, where
from genfam.symbolic.expr import BOUND, PI, Array, Expr, Function, slot, substitute_all
from genfam.symbolic.program import Program

_NEAR_NORMAL = 0.05  # for a smaller q, the argument of the gamma ratio is too coarsely rounded
_ONE_TERM = 1e-24  # for a smaller q^2, Stirling's error is its first term to 49 digits
_STEEPEST = 600  # beyond this q w, the tail over the density is q exp(-q w) to all digits
_POWERS = np.arange(26)  # enough terms of the series below, for |d| < 2
_FACTORIALS = special.factorial(_POWERS)


def _remainder(order: Any, d: Any) -> Any:
    n, near = int(order), np.abs(d) < 2
    series = 1 / (_FACTORIALS * (_POWERS + n + 1) * (_POWERS + n + 2))
    # Differentiating d^2 R = e^d - 1 - d gives each derivative from the two before it.
    growth, before, value = np.expm1(d), 0, 0
    for i in range(n + 1):
        right = growth - d if i == 0 else growth + (i > 1)
        before, value = value, ((right - i * (i - 1) * before) / d - 2 * i * value) / d
    return np.where(near, polyval(d, series), value)


def _precise_remainder(ctx: Any, order: Any, d: Any) -> Any:
    if not order and abs(d) > 1:
        return (precise_exp(ctx, d) - 1 - d) / d / d
    return ctx.hyp1f1(order + 1, order + 3, d) / ((order + 1) * (order + 2))


_exp_remainder: Function = Function(
    "exp_remainder",
    _remainder,
    _precise_remainder,
    lambda _, n, d: (None, _exp_remainder(n + 1, d)),
)
"""The derivative of that order of R(d) = (e^d - 1 - d)/d^2, which is 1/2 at 0."""


def _drop(q: Expr, w: Expr) -> Expr:
    """How far the log density at w is below its peak at 0."""
    return w * (w * _exp_remainder(0, q * w))


def _slope(q: Expr, w: Expr) -> Expr:
    """The derivative of `_drop`, (e^(q w) - 1)/q."""
    return w * exp(log_exprel(q * w))


@attrs.frozen
class _LogGammaRatio(incomplete.Ratio):
    """The tail that leads away from the mode. Arguments: q, w, side."""

    name = "the log-gamma ratio"
    n_variables = 2
    fall = -_drop(slot(0), slot(2) * BOUND) - _slope(slot(0), slot(1)) * _slope(
        slot(0), slot(2) * BOUND
    )

    def scale(self, *args: Array) -> Array:
        q, w, _ = args
        result: Array = 1 / (np.abs(w) * special.exprel(q * w) + np.exp(q * w / 2) + np.abs(q))
        return result

    def precise(self, ctx: Any, *args: Any) -> Any:
        q, w, side, _ = args
        if abs(q) > _NEAR_NORMAL:
            s = q * w - 2 * ctx.log(abs(q))
            if side * q < 0 or s > 0:  # elsewhere the continued fraction hardly converges
                ratio = incomplete.GammaRatio().precise(ctx, -2 * ctx.log(abs(q)), s, side * q)
                return ratio - ctx.log(abs(q))
            tail = ctx.gammainc(q**-2, ctx.exp(s), ctx.inf)
            return ctx.log(tail / abs(q)) - s / q**2 + ctx.exp(s)

        def slope(y: Any) -> Any:
            return ctx.expm1(q * y) / q if q else y

        def density(t: Any) -> Any:
            y = side * t / rate
            return precise_exp(ctx, -y * y * _precise_remainder(ctx, 0, q * y) - steep * slope(y))

        steep = slope(w)
        rate = 1 + abs(steep)
        return ctx.log(ctx.quad(density, [0, 2, 8, 32, 128, 8 * ctx.prec]) / rate)


def tail(q: Expr, w: Expr) -> incomplete.Tail:
    """The law at w."""
    tiny = less(q * q, _ONE_TERM)
    shape = 1 / where(tiny, 1, q * q)
    stirling = where(tiny, q * q / 12, stirling_error(shape))
    log_density = -log(2 * PI) / 2 - stirling - _drop(q, w)
    side, size, s = sign(w), sign(q) * q, log(shape) + q * w
    from_scipy = incomplete.gamma_tail(
        where(less(size, _NEAR_NORMAL), -1, shape), s, side * sign(q)
    )  # NaN, for a shape of -1, leaves it to the quadrature
    known = where(less(_STEEPEST, q * w), log(size) - q * w, from_scipy - log_density)
    log_ratio = _LogGammaRatio()(q, w, side, known)
    rest = incomplete.gamma_rest(shape, s, log_density + log_ratio)
    return incomplete.Tail(log_density, side, log_ratio, rest)


def _cdf() -> Expr:
    """The cdf as a plain number, in the first two slots."""
    law = tail(slot(0), slot(1))
    log_tail = law.log_density + law.log_ratio
    return where(less(law.side, 0), exp(log_tail), -expm1(log_tail))


@functools.cache
def _near_normal() -> Program:
    return Program((slot(0), slot(1)), [_cdf()])


def _precise_cdf(ctx: Any, q: Any, w: Any) -> Any:
    if not q or ctx.isinf(w):
        return ctx.ncdf(w)
    shape = q**-2
    if abs(q) > _NEAR_NORMAL:
        z = shape * precise_exp(ctx, q * w)
        return ctx.gammainc(shape, *((0, z) if q > 0 else (z, ctx.inf)), regularized=True)
    with ctx.extraprec(2 * ctx.mag(shape)):
        log_peak = (shape - 0.5) * ctx.log(shape) - shape - ctx.loggamma(shape)
    log_ratio = _LogGammaRatio().precise(ctx, q, w, 1 if w > 0 else -1, None)
    beyond = precise_exp(ctx, log_peak - w * w * _precise_remainder(ctx, 0, q * w) + log_ratio)
    return 1 - beyond if w > 0 else beyond


def _fast_cdf(q: Any, w: Any) -> Any:
    """From SciPy where that is accurate, since the quadrature is far slower."""
    q, w = np.broadcast_arrays(q, w)
    shape = 1 / (q * q)
    s = np.log(shape) + q * w
    log_power = shape * s - special.gammaln(shape + 1)  # the lower ratio, where e^s underflows
    lower = np.where(s < -_STEEPEST, np.exp(log_power), special.gammainc(shape, np.exp(s)))
    upper = np.where(s < -_STEEPEST, -np.expm1(log_power), special.gammaincc(shape, np.exp(s)))
    value = np.where(np.isinf(w), w > 0, np.where(q > 0, lower, upper))
    if (near := (np.abs(q) < _NEAR_NORMAL) & np.isfinite(w)).any():
        value[near] = _near_normal().full(q[near], w[near])[0]
    return value


loggamma_cdf = public(
    "loggamma_cdf",
    _fast_cdf,
    _precise_cdf,
    lambda _, q, w: substitute_all(gradient(_cdf(), (slot(0), slot(1))), {slot(0): q, slot(1): w}),
)
"""loggamma_cdf(q, w) is P(1/q^2, exp(q w)/q^2) for q > 0, 1 less that for q < 0, and ndtr at 0."""
