"""Inverting an increasing function of the whole line, for many targets at once."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from genfam.errors import GenfamError
from genfam.numerics import multiprecision
from genfam.numerics.expr import BOUND, Array, Expr, Op, close_over, slot
from genfam.numerics.program import Program, compiled

_MOST_STEPS = 250
_FARTHEST = 710.0  # arcsinh of the largest double, nearly


def _halfway(low: Array, high: Array) -> Array:
    """Bisect on the arcsinh scale, or stride out while one end is still open."""
    a, b = np.arcsinh(low), np.arcsinh(high)
    wide = np.where(
        np.isinf(a), b - 1 - np.abs(b), np.where(np.isinf(b), a + 1 + np.abs(a), (a + b) / 2)
    )
    middle: Array = np.where(
        b - a < 0.1, low / 2 + high / 2, np.sinh(np.clip(wide, -_FARTHEST, _FARTHEST))
    )
    return middle


def solve(function: Program, target: Array, args: list[Any]) -> Array:
    """Newton's method inside a bracket. `function` gives the value and the log of its slope.

    The steps are taken on the arcsinh of the value, which tames exponential growth.
    """
    root = target.copy()
    active = np.flatnonzero(np.isfinite(target))
    target, args = target[active], [a[active] if np.ndim(a) else a for a in args]
    s, good = np.zeros_like(target), np.zeros_like(target)
    low, high, last = s - np.inf, s + np.inf, s + np.inf
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        value, log_slope = function(s, *args)
        # A NaN is an overflow, so it lies beyond the root as seen from the last good point.
        lost = np.isnan(value)
        above = np.where(lost, s > good, value > target)
        good = np.where(lost, good, s)
        low, high = np.where(above, low, s), np.where(above, s, high)
        miss = np.abs(value - target) / np.maximum(1, np.abs(target))
        gap = (np.arcsinh(value) - np.arcsinh(target)) * np.hypot(1, value)
        newton = s - np.where(miss < 0.1, value - target, gap) * np.exp(-log_slope)
        inside = (newton >= low) & (newton <= high) & np.isfinite(newton)
        reach = np.abs(np.arcsinh(newton) - np.arcsinh(s))
        done = inside & ((miss < 1e-10) | ((newton == s) & (miss < 1e-3)))
        moved = np.where(
            done | (inside & (reach < last / 1.5) & (reach > 0)), newton, _halfway(low, high)
        )
        stuck = ~done & ((moved <= low) | (moved >= high))
        escaped = np.where(np.isinf(low), low, np.where(np.isinf(high), high, s))
        root[active] = np.where(stuck, escaped, moved)
        last = np.where(moved == newton, reach, np.inf)
        keep = ~(done | stuck)
        s = moved
        if not keep.all():
            active, target, s, good, low, high, last = (
                v[keep] for v in (active, target, s, good, low, high, last)
            )
            args = [a[keep] if np.ndim(a) else a for a in args]
    root[active] = np.nan
    return root


@attrs.frozen(cache_hash=True)
class _Root(Op):
    body: Expr
    log_slope: Expr
    name = "root"

    def fast(self, *args: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, args))
        target = np.broadcast_to(args[0], shape).astype(float).ravel()
        rest = [np.broadcast_to(a, shape).ravel() if np.ndim(a) else a for a in args[1:]]
        function = compiled((BOUND, *map(slot, range(len(rest)))), (self.body, self.log_slope))
        with np.errstate(all="ignore"):
            return solve(function, target, rest).reshape(shape)[()]

    def precise(self, ctx: Any, *args: Any) -> Any:
        target, *rest = args
        s = ctx.mpf(float(self.fast(*(np.float64(float(a)) for a in args))))
        if ctx.isinf(target):
            return target
        inputs = {slot(i): a for i, a in enumerate(rest)}
        for _ in range(60):
            value, log_slope = multiprecision.evaluate(
                ctx, [self.body, self.log_slope], inputs | {BOUND: s}
            )
            s -= (value - target) * ctx.exp(-log_slope)
            if abs(value - target) <= ctx.ldexp(max(1, abs(target)), -(2 * ctx.prec // 3)):
                return s
        raise GenfamError(
            "A quantile could not be found in high precision; it is too far in a tail."
        )

    def partial(self, node: Expr, i: int) -> Expr:
        raise NotImplementedError("Differentiate the function, not its numerical inverse.")


def inverse(value: Expr, log_slope: Expr, variable: Expr, target: Expr) -> Expr:
    """Where the increasing function `value` of `variable` equals `target`."""
    bodies, args = close_over([value, log_slope], variable)
    return _Root(*bodies)(target, *args)
