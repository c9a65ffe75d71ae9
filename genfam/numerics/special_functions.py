"""The special functions that a formula may use, and the logs in which they keep their tails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from genfam.errors import FormulaError
from genfam.numerics import incomplete
from genfam.numerics.logscale import log_mills
from genfam.symbolic.elementary import (
    DEFINITIONS,
    SERIES,
    exp,
    log,
    ndtr,
    polygamma,
    precise_exp,
    public,
    sqrt,
)
from genfam.symbolic.expr import PI, VOCABULARY, Array, Expr, Function, Operand, as_expr, constant
from genfam.symbolic.multiprecision import spend
from genfam.symbolic.program import Index, Jet, Kernel

_EDGE = 700.0  # exp is a normal double within this distance of zero


def _real(ctx: Any, value: Any) -> Any:
    return ctx.nan if ctx.im(value) else ctx.re(value)


def _precise_ndtri(ctx: Any, p: Any) -> Any:
    if not 0 <= p <= 1:
        return ctx.nan
    side = 1 if p < 0.5 else -1
    return side * incomplete.normal_quantile.precise(ctx, ctx.log(p if side > 0 else 1 - p))


def _precise_log_ndtr(ctx: Any, z: Any) -> Any:
    log_tail = log_mills.precise(ctx, abs(z)) - (z * z + ctx.log(2 * ctx.pi)) / 2
    return log_tail if z < 0 else ctx.log1p(-precise_exp(ctx, log_tail))


ndtri = public(
    "ndtri",
    special.ndtri,
    _precise_ndtri,
    lambda y, _: (sqrt(2 * PI) * exp(y * y / 2),),
    effort=SERIES,
)
erfinv = public(
    "erfinv",
    special.erfinv,
    lambda ctx, z: ctx.erfinv(z) if abs(z) <= 1 else ctx.nan,
    lambda y, _: (sqrt(PI) / 2 * exp(y * y),),
    effort=SERIES,
)
log_ndtr = public(
    "log_ndtr", special.log_ndtr, _precise_log_ndtr, lambda _, z: (exp(-log_mills(-z)),)
)
DEFINITIONS[log_ndtr] = lambda z: log(ndtr(z))
digamma = public(
    "digamma",
    special.psi,
    lambda ctx, z: ctx.psi(0, z),
    lambda _, z: (polygamma(1, z),),
    effort=SERIES,
)


def _lambert(name: str, branch: int) -> Function:
    def fast(z: Any) -> Any:
        w = special.lambertw(z, branch)
        return np.where(w.imag == 0, w.real, np.nan)[()]

    def partials(w: Expr, z: Expr) -> tuple[Expr]:
        return (exp(-w) / (1 + w),)

    return Function(
        name, fast, lambda ctx, z: _real(ctx, ctx.lambertw(z, branch)), partials, effort=SERIES
    )


principal_branch = _lambert("lambertw", 0)
_BRANCHES = {0: principal_branch, -1: _lambert("lambertw_minus1", -1)}


def lambertw(z: Operand, k: Operand = 0) -> Expr:
    """Lambert's W: the w for which w e^w = z. The branch k is 0, or -1 for w below -1."""
    if (branch := constant(as_expr(k))) not in _BRANCHES:
        raise FormulaError("The branch of lambertw must be 0 or -1, the two that are real.")
    return _BRANCHES[int(branch)](z)


def _precise_log_lambertw(ctx: Any, s: Any) -> Any:
    return s if s < -ctx.prec else ctx.log(ctx.lambertw(precise_exp(ctx, s)))


log_lambertw = Function(
    "log_lambertw",
    lambda s: np.where(s < -40, s, np.log(special.wrightomega(s))),  # W(z) = z (1 - z + ...)
    _precise_log_lambertw,
    lambda y, _: (1 / (1 + exp(y)),),
    effort=SERIES,
)
"""log W(e^s)."""

exp1 = public(
    "exp1",
    special.exp1,
    lambda ctx, z: _real(ctx, ctx.e1(z)),
    lambda _, z: (-exp(-z) / z,),
    effort=SERIES,
)
_EXP1_SERIES = [(-1) ** n * math.factorial(n) for n in reversed(range(12))]


def _log_exp1_ratio(s: Any) -> Any:
    z = np.exp(s)
    near = np.log(np.where(s < -_EDGE, -np.euler_gamma - s, special.exp1(z) * np.exp(z)))
    return np.where(z < 500, near, np.log(np.polyval(_EXP1_SERIES, 1 / z)) - s)


def _precise_log_exp1_ratio(ctx: Any, s: Any) -> Any:
    if abs(s) > ctx.prec:
        return -s if s > 0 else ctx.log(-ctx.euler - s)
    with ctx.extraprec(2 * max(0, int(s))):
        return ctx.log(ctx.e1(z := ctx.exp(s))) + z


log_exp1_ratio = Function(
    "log_exp1_ratio",
    _log_exp1_ratio,
    _precise_log_exp1_ratio,
    lambda y, s: (exp(s) - exp(-y),),
    effort=SERIES,
)
"""log(e^z E1(z)), where z = e^s."""

i0: Function = public(
    "i0", special.i0, lambda ctx, z: ctx.besseli(0, z), lambda _, z: (i1(z),), effort=SERIES
)
i1: Function = public(
    "i1", special.i1, lambda ctx, z: ctx.besseli(1, z), lambda y, z: (i0(z) - y / z,), effort=SERIES
)
_I0_SERIES = [1 / math.factorial(n) ** 2 for n in reversed(range(1, 11))] + [0]


def _log_i0(z: Any) -> Any:
    """Near 0 the log is small, and I0 - 1 is made from it, so it must keep its own digits."""
    near = np.log1p(np.polyval(_I0_SERIES, z * z / 4))
    return np.where(np.abs(z) < 1, near, np.abs(z) + np.log(special.i0e(z)))


def _precise_log_i0(ctx: Any, z: Any) -> Any:
    if abs(z) < 1:
        return ctx.log1p(z * z / 4 * ctx.hyp1f2(1, 2, 2, z * z / 4))
    return ctx.log(ctx.besseli(0, z))


bessel_ratio = Function(
    "bessel_ratio",
    lambda z: special.i1e(z) / special.i0e(z),
    lambda ctx, z: ctx.besseli(1, z) / ctx.besseli(0, z),
    lambda y, z: (1 - y / z - y * y,),
    effort=SERIES,
)
"""I1/I0."""
log_i0 = Function(
    "log_i0", _log_i0, _precise_log_i0, lambda _, z: (bessel_ratio(z),), effort=SERIES
)

_STENCIL = np.arange(-3.0, 4)
_WEIGHTS = np.array([[-1, 9, -45, 0, 45, -9, 1], [2, -27, 270, -490, 270, -27, 2]]) / [[60], [180]]


def _debye_polynomials(count: int) -> list[Polynomial]:
    p, found = Polynomial([0, 1]), [Polynomial([1])]
    for _ in range(count - 1):
        found.append(
            p**2 * (1 - p**2) * found[-1].deriv() / 2 + ((1 - 5 * p**2) * found[-1]).integ() / 8
        )
    return found


_DEBYE = _debye_polynomials(12)


def _log_scaled_k_of_large_order(v: Array, s: Array) -> Array:
    """By Debye's expansion, which keeps every digit for orders from 20."""
    z = np.exp(s)
    r = np.hypot(v, z)
    series = sum(u(v / r) / (-v) ** n for n, u in enumerate(_DEBYE))
    result: Array = v * (np.log(v + r) - s - v / (r + z)) + np.log(
        series * np.sqrt(np.pi / (2 * r))
    )
    return result


def _log_scaled_k(v: Array, s: Array) -> Array:
    """log(e^z K_v(z)), where z = e^s: from SciPy, or from expansions where that overflows."""
    v, s = np.broadcast_arrays(np.abs(v), s)
    z = np.exp(s)
    result = np.array(np.log(special.kve(v, z)))
    large = z > 1e8 * (1 + v * v)
    result[large] = ((np.log(np.pi / 2) - s) / 2 + (v * v - 0.25) / (2 * z))[large]
    small = (s < -20) & (v * s < -40) & ((1 + np.minimum(v, 1)) * s < -40)
    result[small] = (special.gammaln(v) + (v - 1) * np.log(2) - v * s + z)[small]
    if (lost := ~np.isfinite(result) & (v >= 20)).any():
        result[lost] = _log_scaled_k_of_large_order(v[lost], s[lost])
    return result


@attrs.frozen
class _LogScaledK(Kernel):
    """`_log_scaled_k`. It is smooth, so seven-point differences give derivatives to 10 digits."""

    name = "the Bessel function kv"

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        v, s = (a[..., None, None] for a in np.broadcast_arrays(*args))
        if not any(wanted):
            return {(): _log_scaled_k(v, s)[..., 0, 0]}
        # Where z is small, the function of the order bends within 1/|log z| of zero.
        step = 0.02 * np.hypot(v, 1 / np.hypot(1, np.minimum(s, 0))), 0.02
        grid = _log_scaled_k(v + step[0] * _STENCIL[:, None], s + step[1] * _STENCIL)
        rules = (1.0 * (_STENCIL == 0), *_WEIGHTS)
        return {
            index: (grid @ rules[index.count(1)] @ rules[index.count(0)])
            / (step[0][..., 0, 0] ** index.count(0) * step[1] ** index.count(1))
            for index in {(), *wanted}
        }

    def precise(self, ctx: Any, *args: Any) -> Any:
        v, s = args
        spend(ctx, 4 * SERIES)
        if s > ctx.prec + 2 * ctx.mag(1 + abs(v)):
            return (ctx.log(ctx.pi / 2) - s) / 2
        with ctx.extraprec(2 * max(0, int(s))):
            return ctx.log(ctx.besselk(v, z := precise_exp(ctx, s))) + z


log_scaled_k = _LogScaledK()
"""log(e^z K_v(z)), from v and log z."""


def _kv_partials(y: Expr, v: Expr, z: Expr) -> tuple[Expr, Expr]:
    return y * Jet(log_scaled_k, (0,))(v, log(z)), -(kv(v - 1, z) + kv(v + 1, z)) / 2


kv: Function = public(
    "kv", special.kv, lambda ctx, v, z: _real(ctx, ctx.besselk(v, z)), _kv_partials, effort=SERIES
)

VOCABULARY.update(
    lambertw=lambertw,
    psi=digamma,
    k0=lambda z: kv(0, z),
    k1=lambda z: kv(1, z),
    erfcinv=lambda z: -ndtri(z / 2) / sqrt(2),
)
