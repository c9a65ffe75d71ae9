"""Two smooth remainders, each with its derivatives from one calculation.

As printed, both are small differences of large terms, and so are their derivatives.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from genfam.symbolic.elementary import precise_expm1
from genfam.symbolic.program import Index, Kernel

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
_POWERS = -np.arange(1.0, 18)
_STIRLING_SERIES = np.zeros((len(_POWERS), 3))
"""The coefficients of those powers of a, in Stirling's series and in its two derivatives."""
for _n in range(3):
    _STIRLING_SERIES[_n : _n + len(_ODD) * 2 : 2, _n] = (
        _BERNOULLI / (_ODD * (_ODD + 1)) * special.poch(_ODD, _n) * (-1) ** _n
    )
_SERIES_FROM = 12.0  # from here its eight terms hold every digit
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@attrs.frozen
class _StirlingError(Kernel):
    name = "the error of Stirling's approximation"

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        (a,), orders = args, 1 + max(map(len, wanted))
        large = a > _SERIES_FROM
        count = np.count_nonzero(large) if a.ndim else int(large)
        found: Any = ()
        if count < a.size or not count:
            log_a = np.log(a)
            found = [special.gammaln(a + 1) - (a + 0.5) * log_a + (a - _LOG_ROOT_TWO_PI)]
            if orders > 1:
                half = 0.5 / a
                # Far below zero, where the value is NaN in any case, SciPy's zeta would not end.
                found += special.psi(a) - log_a + half, special.zeta(2, abs(a)) - (half + 1) / a
        if count:
            series = (a[..., None] ** _POWERS) @ _STIRLING_SERIES
            parts = [series[..., n][()] for n in range(orders)]
            found = [np.where(large, *two) for two in zip(parts, found, strict=False)] or parts
        return dict(zip(_ORDERS, found, strict=False))

    def precise(self, ctx: Any, *args: Any) -> Any:
        (a,) = args
        with ctx.extraprec(max(0, 2 * ctx.mag(a))):
            return ctx.loggamma(a) - (a - 0.5) * ctx.log(a) + a - ctx.log(2 * ctx.pi) / 2


stirling_error = _StirlingError()
"""log Gamma(a) less Stirling's approximation, which large shapes would cancel against."""
