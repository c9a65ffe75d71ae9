"""Inverting an increasing function of the whole line, for many targets at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from genfam.numerics.overhead import all_of, any_of
from genfam.symbolic import multiprecision
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import exp, precise_exp
from genfam.symbolic.expr import BOUND, ONE, Array, Expr, Op, close_over, slot, substitute
from genfam.symbolic.program import Program, compiled

_MOST_STEPS = 250
_BULK = 40.0  # a value this small is in no tail where a formula fails
_PROBES = np.append(0, np.outer([-1, 1], 2.0 ** np.arange(11)))
_ROUGH_MISS = 0.01  # one more of Newton's steps then leaves about its square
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


def _near_bulk(function: Program, args: list[Any]) -> Array:
    """For each entry of the arguments, the one of `_PROBES` at which the function is least
    in size.
    """
    value = function(_PROBES[:, None], *args)[0]
    result: Array = _PROBES[np.where(np.isnan(value), np.inf, np.abs(value)).argmin(axis=0)]
    return result


def solve(function: Program, target: Array, args: list[Any], rough: bool = False) -> Array:
    """Newton's method inside a bracket. `function` gives the value and the log of its slope.

    The steps are taken on the arcsinh of the value, which tames exponential growth.
    """
    root = target.copy()
    active = np.flatnonzero(np.isfinite(target))
    target, args = target[active], [a[active] if np.ndim(a) else a for a in args]
    s, bulk = np.zeros_like(target), np.full_like(target, np.nan)
    low, high, last = s - np.inf, s + np.inf, s + np.inf
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        value, log_slope = function(s, *args)
        # A NaN is far in a tail, so it lies beyond the root as seen from nearer the bulk.
        if any_of(lost := np.isnan(value)) and (rows := np.flatnonzero(lost & np.isnan(bulk))).size:
            bulk[rows] = _near_bulk(function, [a[rows] if np.ndim(a) else a for a in args])
        above = np.where(lost, s > bulk, value > target)
        bulk = np.where(np.abs(value) < _BULK, s, bulk)
        low, high = np.where(above, low, s), np.where(above, s, high)
        miss = np.abs(value - target) / np.maximum(1, np.abs(target))
        gap = (np.arcsinh(value) - np.arcsinh(target)) * np.hypot(1, value)
        newton = s - np.where(miss < 0.1, value - target, gap) * np.exp(-log_slope)
        inside = (newton >= low) & (newton <= high) & np.isfinite(newton)
        reach = np.abs(np.arcsinh(newton) - np.arcsinh(s))
        # Where the function is flat, as at a zero of a density, a tiny miss asks for a long step.
        newton = np.where((miss < 1e-15) & ~(reach < 1e-4), s, newton)
        done = np.where(newton == s, miss < 1e-3, inside & (miss < 1e-10) & (reach < 1e-4))
        if rough:
            done |= inside & (miss < _ROUGH_MISS) & (reach < _ROUGH_MISS)
        moved = newton.copy()
        if (rows := (~(done | (inside & (reach < last / 1.5) & (reach > 0)))).nonzero()[0]).size:
            moved[rows] = _halfway(low[rows], high[rows])
        root[active] = moved
        if any_of(stuck := ~done & ((moved <= low) | (moved >= high))):
            escaped = np.where(np.isinf(low), low, np.where(np.isinf(high), high, s))
            root[active[stuck]] = escaped[stuck]
        last = np.where(moved == newton, reach, np.inf)
        keep = ~(done | stuck)
        s = moved
        if not all_of(keep):
            active, target, s, bulk, low, high, last = (
                v[keep] for v in (active, target, s, bulk, low, high, last)
            )
            args = [a[keep] if np.ndim(a) else a for a in args]
    root[active] = np.nan
    return root


def _precise_halfway(ctx: Any, low: Any, high: Any) -> Any:
    a, b = ctx.asinh(low), ctx.asinh(high)
    if ctx.isinf(a) or ctx.isinf(b):
        return ctx.sinh(b - 1 - abs(b) if ctx.isinf(a) else a + 1 + abs(a))
    return (low + high) / 2 if b - a < 0.1 else ctx.sinh((a + b) / 2)


def _solve_precisely(ctx: Any, function: Callable[[Any], Any], target: Any, s: Any) -> Any:
    """`solve` for one target in mpmath, from the start `s`."""
    low, high, good, last = ctx.ninf, ctx.inf, s, ctx.inf
    for _ in range(_MOST_STEPS + ctx.prec):
        value, log_slope = function(s)
        lost = ctx.isnan(value)
        low, high = (low, s) if (s > good if lost else value > target) else (s, high)
        good = good if lost else s
        miss = abs(value - target) / max(1, abs(target))
        gap = (ctx.asinh(value) - ctx.asinh(target)) * ctx.hypot(1, value)
        newton = s - (value - target if miss < 0.1 else gap) * precise_exp(ctx, -log_slope)
        if newton == s or (ctx.isfinite(newton) and miss < ctx.ldexp(1, -2 * ctx.prec // 3)):
            return newton
        reach = abs(ctx.asinh(newton) - ctx.asinh(s))
        if low < newton < high and reach < last / 1.5:
            s, last = newton, reach
        else:
            s, last = _precise_halfway(ctx, low, high), ctx.inf
        if not low < s < high or ctx.mag(s) > 2**14:
            break
    raise multiprecision.UnresolvedError("The cdf could not be inverted so far into its tail.")


@attrs.frozen(cache_hash=True)
class _Root(Op):
    body: Expr
    log_slope: Expr
    is_rough: bool = False
    name = "root"

    def roughened(self) -> Op:
        return attrs.evolve(self, is_rough=True)

    def fast(self, *args: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, args))
        target = np.broadcast_to(args[0], shape).astype(float).ravel()
        rest = [np.broadcast_to(a, shape).ravel() if np.ndim(a) else a for a in args[1:]]
        function = compiled((BOUND, *map(slot, range(len(rest)))), (self.body, self.log_slope))
        function = function.rough if self.is_rough else function
        with np.errstate(all="ignore"):
            return solve(function, target, rest, self.is_rough).reshape(shape)[()]

    def precise(self, ctx: Any, *args: Any) -> Any:
        target, *rest = args
        if not ctx.isfinite(target):
            return target
        inputs = {slot(i): a for i, a in enumerate(rest)}
        start = float(self.fast(*(np.float64(float(a)) for a in args)))
        return _solve_precisely(
            ctx,
            lambda s: multiprecision.evaluate(
                ctx, [self.body, self.log_slope], inputs | {BOUND: s}
            ),
            target,
            ctx.mpf(start if np.isfinite(start) else 0),
        )

    def partial(self, node: Expr, i: int) -> Expr:
        """By implicit differentiation."""
        moved = ONE if i == 0 else -derivative(self.body, slot(i - 1))
        at = {BOUND: node} | {slot(j): arg for j, arg in enumerate(node.args[1:])}
        return substitute(moved * exp(-self.log_slope), at)


def inverse(value: Expr, log_slope: Expr, variable: Expr, target: Expr) -> Expr:
    """Where the increasing function `value` of `variable` equals `target`."""
    (body, slope), args = close_over([value, log_slope], variable)
    return _Root(body, slope)(target, *args)
