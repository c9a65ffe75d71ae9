"""Smooth remainders, each with its derivatives from one calculation.

As printed, they are small differences of large terms, and so are their derivatives.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from genfam.symbolic.elementary import precise_expm1
from genfam.symbolic.expr import Array
from genfam.symbolic.program import Index, Kernel, flattened

_ORDERS: tuple[Index, ...] = ((), (0,), (0, 0))
_NEAR_ZERO = 0.08  # below this, four terms of a continued fraction hold every digit


def _exprel_near_zero(z: Any) -> tuple[Any, Any]:
    """The two derivatives. The first is a half, plus half the Langevin function of z/2."""
    square = z * z
    ratio = 1 / (12 + square / (5 + square / (28 + square / 9)))
    odd = z * ratio
    return 0.5 + odd, 0.25 - (odd * odd + (ratio + ratio))


@attrs.frozen
class _LogExprel(Kernel):
    name = "log_exprel"

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        (z,) = args
        # It is z plus its value at -z, and below zero nothing overflows.
        turns = np.count_nonzero(above := z > 0)
        below = (-np.abs(z) if turns else z) - 1e-300
        less_one = np.expm1(below)
        value = np.log(less_one / below)
        value = value + np.maximum(z, 0) if turns else value
        if not any(wanted):
            return {(): value}
        count = np.count_nonzero(near := below > -_NEAR_ZERO)
        if count == z.size:
            return dict(zip(_ORDERS, (value, *_exprel_near_zero(z)), strict=True))
        pole, other = np.reciprocal(below), np.reciprocal(less_one)
        rest = other + 1
        slope, bend = rest - pole, pole * pole - rest * other
        slope = np.where(above, 1 - slope, slope) if turns else slope
        if count:
            places = near.ravel().nonzero()[0]
            for jet, part in zip((slope, bend), _exprel_near_zero(z.take(places)), strict=True):
                jet.put(places, part)
        return {(): value, (0,): slope, (0, 0): bend}

    def precise(self, ctx: Any, *args: Any) -> Any:
        (z,) = args
        return max(z, 0) + ctx.log(precise_expm1(ctx, -abs(z)) / -abs(z)) if z else ctx.zero


log_exprel = _LogExprel()
"""log((e^z - 1)/z), smooth through zero."""

_BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510])
_ODD = np.arange(1.0, 16, 2)
_EVEN = (1 - _ODD)[:, None]
_STIRLING_SERIES = np.array(
    [_BERNOULLI / (_ODD * (_ODD + 1)) * special.poch(_ODD, n) * (-1) ** n for n in range(3)]
)
"""The coefficients of a^-2j in a, a^2 and a^3 times Stirling's series and its two derivatives."""
_SERIES_FROM = 12.0  # from here its eight terms hold every digit
_ONE_TERM = 1e9  # and from here one does, so the others need not underflow, which is slow
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _stirling_errors(a: Array, *, derivatives: bool) -> Array:
    """For a row of shapes: a row of values, and if wanted, one for each of two derivatives."""
    count = np.count_nonzero(large := a > _SERIES_FROM)
    inverse, found = np.reciprocal(a), np.empty((3 if derivatives else 1, len(a)))
    if count < len(a):
        log_a = np.log(a)
        found[0] = special.gammaln(a + 1) - (a + 0.5) * log_a + (a - _LOG_ROOT_TWO_PI)
        if derivatives:
            half = 0.5 * inverse
            found[1] = special.psi(a) - log_a + half
            # Far below zero, where the value is NaN in any case, SciPy's zeta would not end.
            found[2] = special.zeta(2.0, np.abs(a)) - (half * inverse + inverse)
    if count:
        series = _STIRLING_SERIES[: len(found)] @ np.minimum(a, _ONE_TERM) ** _EVEN
        for order in range(len(found)):
            series[order:] *= inverse
        np.copyto(found, series, where=large)
    return found


def _precise_stirling_error(ctx: Any, a: Any) -> Any:
    with ctx.extraprec(max(0, 2 * ctx.mag(a))):
        return ctx.loggamma(a) - (a - 0.5) * ctx.log(a) + a - ctx.log(2 * ctx.pi) / 2


@attrs.frozen
class _StirlingError(Kernel):
    name = "the error of Stirling's approximation"

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        (a,) = args
        found = _stirling_errors(a.ravel(), derivatives=any(wanted))
        return dict(zip(_ORDERS, found.reshape(len(found), *a.shape), strict=False))

    def precise(self, ctx: Any, *args: Any) -> Any:
        return _precise_stirling_error(ctx, *args)


@attrs.frozen
class _BetaError(Kernel):
    name = "the error of Stirling's approximation to a beta function"

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        shape, (a, b) = flattened(args)
        found = _stirling_errors(np.concatenate([a, b, a + b]), derivatives=any(wanted))
        found = found.reshape(len(found), 3, *shape)
        less_sum = found[:, :2] - found[:, 2:]
        jets: dict[Index, Any] = {(): less_sum[0, 0] + found[0, 1]}
        if any(wanted):
            (jets[0,], jets[1,]), (jets[0, 0], jets[1, 1]) = less_sum[1:]
            jets[0, 1] = -found[2, 2]
        return jets

    def precise(self, ctx: Any, *args: Any) -> Any:
        first, second, both = (_precise_stirling_error(ctx, a) for a in (*args, sum(args)))
        return first + second - both


stirling_error = _StirlingError()
"""log Gamma(a) less Stirling's approximation, which large shapes would cancel against."""
beta_stirling_error = _BetaError()
"""The same for log B(a, b)."""
