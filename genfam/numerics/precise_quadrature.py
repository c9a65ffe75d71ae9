"""Quadrature in mpmath: adaptive Gauss-Legendre panels, which start from the fast mesh.

An integrand is exp(body) times a factor, both closed bodies. The fast mesh only says where to
look, and how far the tails reach is decided here.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from genfam.numerics import quadrature as quad
from genfam.symbolic import multiprecision
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import precise_exp
from genfam.symbolic.expr import BOUND, ONE, Array, Expr, slot
from genfam.symbolic.multiprecision import UnresolvedError

_MOST_EDGES = 60
_MOST_PANELS = 400
_MOST_REMEMBERED = 5000
_HORIZON = 2**36  # an integrand that has not begun to fall by here never will


@functools.lru_cache(maxsize=128)
def _rule(ctx: Any, n: int, bits: int) -> tuple[list[Any], list[Any], list[list[Any]]]:
    """Nodes and weights on (-1, 1), and the weights that give the last two Legendre terms."""
    scale = bits + 32
    one, rows = 1 << scale, []
    for start in special.roots_legendre(n)[0][n // 2 :]:
        x = int(start * 2**53) << (scale - 53)
        for _ in range((scale // 40).bit_length() + 1):  # Newton's method, in fixed point
            second, first, top = 0, one, x
            for k in range(2, n + 1):
                second, first, top = (
                    first,
                    top,
                    ((2 * k - 1) * (x * top >> scale) - (k - 1) * first) // k,
                )
            gap = one - (x * x >> scale)
            slope = n * (first - (x * top >> scale))
            x -= top * gap // slope
        weight = (2 * gap << 2 * scale) // (slope * slope)
        odd, even = weight * first >> scale, weight * second >> scale
        rows += [(x, weight, odd, even), (-x, weight, -odd, even)]
    nodes, weights, *last = ([ctx.ldexp(v, -scale) for v in c] for c in zip(*rows, strict=True))
    return nodes, weights, last


class _Panel(NamedTuple):
    low: Any
    high: Any
    value: Any
    size: Any
    """What its error is measured against."""
    error: Any
    points: int


def _is_vast(low: Any, high: Any) -> bool:
    """Whether a panel is better taken on the log scale."""
    near, far = sorted([abs(low), abs(high)])
    return bool(low * high > 0 and near >= 1 and far > 16 * near)


def _fast_edges(body: Expr, args: Sequence[float]) -> Array:
    with np.errstate(all="ignore"):
        mesh = quad.build_mesh(body, [np.array([a]) for a in args], 1)
        edges: Array = np.union1d(mesh.low, mesh.high)
        if len(edges) > _MOST_EDGES:  # most follow the rounding of doubles, so keep the contours
            heights = quad.log_values(body, edges[None, :], list(map(np.float64, args)))[0]
            crossed = np.diff((heights.max() - heights) // 6) != 0
            edges = np.unique([edges[0], *edges[1:][crossed], *edges[:-1][crossed], edges[-1]])
    return edges


class _Integrand:
    """One integrand at one precision. It remembers its panels, which its tails share."""

    def __init__(
        self, ctx: Any, bits: int, body: Expr, factor: Expr, args: tuple[Any, ...]
    ) -> None:
        self.ctx, self.bits, self._outputs = ctx, bits, (body, factor)
        self._inputs = {slot(i): a for i, a in enumerate(args)}
        self._heights: dict[Any, Any] = {}
        self._panels: dict[tuple[Any, Any], _Panel] = {}
        self.edges = list(map(ctx.mpf, _fast_edges(body, [float(a) for a in args])))
        """Empty if doubles could not resolve it."""

    def parts(self, t: Any) -> list[Any]:
        return multiprecision.evaluate(self.ctx, self._outputs, self._inputs | {BOUND: t})

    def _value(self, t: Any, floor: Any) -> tuple[Any, Any]:
        """The integrand, and its size with the factor taken as at least 1."""
        log_weight, factor = self.parts(t)
        if not floor < log_weight < self.ctx.inf or not self.ctx.isfinite(factor):
            return self.ctx.zero, self.ctx.zero
        weight = precise_exp(self.ctx, log_weight)
        return weight * factor, weight * max(1, abs(factor))

    def height(self, t: Any) -> Any:
        """The log of a bound on the integrand near t, which a zero of the factor does not lower."""
        if t not in self._heights:
            log_weight, factor = self.parts(t)
            finite = self.ctx.isfinite(log_weight)
            self._heights[t] = log_weight + self.ctx.log(1 + abs(factor)) if finite else log_weight
        return self._heights[t]

    def _highest(self, points: Sequence[Any]) -> Any:
        finite = filter(self.ctx.isfinite, map(self.height, points))
        return max(finite, default=self.ctx.ninf)

    def _first_step(self, start: Any, side: int) -> Any:
        """A distance over which the integrand falls by some nats, found by bisecting its log."""
        ctx, unit = self.ctx, max(1, abs(start))
        low, high = -ctx.prec, 1
        while high - low > 1:
            middle = (low + high) // 2
            gentle = self.height(start + side * ctx.ldexp(unit, middle)) > self.height(start) - 24
            low, high = (middle, high) if gentle else (low, middle)
        return ctx.ldexp(unit, low)

    def _march(self, start: Any, side: int, top: Any) -> tuple[list[Any], bool]:
        """Edges from `start` out to where the rest is negligible, and whether it ever is."""
        ctx, edges, step = self.ctx, [start], self._first_step(start, side)
        mass, growth = self.height(start) + ctx.log(step), ctx.mpf(2)
        top, needed = max(top, mass), 0
        for count in range(1, 80):
            edges.append(edges[-1] + side * step)
            height, reach = self.height(edges[-1]), abs(edges[-1])
            before, mass = mass, height + ctx.log(step)
            if not ctx.isfinite(height):
                return edges[: (needed or count) + 1], not (
                    height > 0 or top == before > self.height(start) + 50
                )
            top = max(top, mass)
            needed = (needed or count) if mass < min(before, top - ctx.ln2 * self.bits - 5) else 0
            # With no mesh to vouch for the far tail, it must be seen not to rise again.
            if needed and (self.edges or reach > _HORIZON):
                return edges[: needed + 1], True
            noise = ctx.ldexp(reach, 16 - ctx.prec)
            if reach > _HORIZON * max(1, abs(start)) and height >= self.height(edges[-2]) - noise:
                return edges, False
            if reach > 2 ** (self.bits // 2) * max(1, abs(start)) and mass > before - 1e-6:
                return edges, False
            growth = min(growth**2, max(2**16, ctx.sqrt(reach))) if count > 5 else growth
            step *= growth
        raise UnresolvedError("The tail of an integral falls too slowly.")

    def _returns(self, end: Any, side: int) -> bool:
        """Whether it rises again far beyond the end of a march, as exp(t - (2t)^0.99) does."""
        ctx, bar = self.ctx, max(0, self.height(end))
        for power in (2**n for n in range(6, 12) if 2**n > ctx.mag(end)):
            log_weight = self.parts(ctx.ldexp(side, power))[0]
            if not ctx.isfinite(log_weight) or log_weight < -ctx.ldexp(1, 2 * power):
                break
            if log_weight > bar + ctx.ldexp(1, power + 16 - ctx.prec):
                return True
        return False

    def _panel(self, low: Any, high: Any, top: Any) -> _Panel:
        ctx, end = self.ctx, self._highest([low, high])
        depth = min(max(top - end - ctx.log(high - low), 0), self.bits) if end > ctx.ninf else 0
        points = 12 * max(1, math.ceil((self.bits - 1.44 * float(depth)) / 40))
        known = self._panels.get((low, high))
        if known is None or known.points < points:
            known = self._panels[low, high] = self._gauss(low, high, points, end)
        return known

    def _gauss(self, low: Any, high: Any, points: int, end: Any) -> _Panel:
        ctx = self.ctx
        nodes, weights, last = _rule(ctx, points, ctx.prec)
        if _is_vast(low, high):
            half = abs(ctx.log(high / low)) / 2
            centre = ctx.sign(low) * ctx.sqrt(low * high)
            places = [centre * ctx.exp(half * x) for x in nodes]
        else:
            half = (high - low) / 2
            places = [low + half * (1 + x) for x in nodes]
        floor = end - 1e6  # exp of a vast argument is slow
        values, sizes = map(list, zip(*(self._value(t, floor) for t in places), strict=True))
        if _is_vast(low, high):
            values, sizes = (
                [abs(t) * v for t, v in zip(places, c, strict=True)] for c in (values, sizes)
            )
        size = half * ctx.fdot(weights, sizes)
        # The rule is exact to twice the degree that the nodes show, so their misfit is squared.
        misfit = half * points * max(abs(ctx.fdot(row, values)) for row in last)
        error = min(size, 100 * misfit * misfit / size) if size else ctx.zero
        wall = (high - low) * precise_exp(ctx, end)
        if not _is_vast(low, high) and wall > 1e9 * size:
            error = wall  # the nodes miss a spike against one end
        return _Panel(low, high, half * ctx.fdot(weights, values), size, error, points)

    def _refine(self, edges: list[Any]) -> Any:
        ctx, pairs = self.ctx, list(itertools.pairwise(edges))
        top = max(min(map(self._highest, ([a], [b]))) + ctx.log(b - a) for a, b in pairs)
        panels = [self._panel(a, b, top) for a, b in pairs]
        for _ in range(_MOST_PANELS):
            size = ctx.fsum(p.size for p in panels)
            if ctx.fsum(p.error for p in panels) <= ctx.ldexp(size, -self.bits):
                return ctx.fsum(p.value for p in panels)
            low, high, *_ = panels.pop(max(range(len(panels)), key=lambda i: panels[i].error))
            vast = _is_vast(low, high)
            middle = ctx.sign(low) * ctx.sqrt(low * high) if vast else (low + high) / 2
            if not low < middle < high:
                break
            top = ctx.log(size)
            panels += [self._panel(low, middle, top), self._panel(middle, high, top)]
        raise UnresolvedError("An integrand could not be resolved.")

    def integral(self, edges: Sequence[Any], sides: Sequence[int]) -> Any:
        """Over `edges` and on to infinity on those sides. It is ±inf or NaN if it diverges."""
        ctx, found, infinite = self.ctx, set(edges), self.ctx.zero
        if len(self._heights) > _MOST_REMEMBERED:
            self._heights.clear()
            self._panels.clear()
        usable = [e for e in edges if ctx.isfinite(self.height(e))]
        if not usable:
            raise UnresolvedError("An integrand overflows.")
        widths = [
            ctx.log(b - a) + min(self.height(a), self.height(b))
            for a, b in itertools.pairwise(usable)
        ]
        for side in sides:
            more, ends = self._march(usable[-(side > 0)], side, max(widths, default=ctx.ninf))
            found.update(more)
            if not ends or (len(sides) > 1 and self._returns(more[-1], side)):
                infinite += ctx.inf * ctx.sign(self.parts(more[-2])[1])
        return self._refine(sorted(found)) if infinite == 0 else infinite


@functools.lru_cache(maxsize=64)
def _integrand(ctx: Any, precision: int, bits: int, *parts: Any) -> _Integrand:
    return _Integrand(ctx, bits, *parts)


def _target(ctx: Any) -> int:
    return int(ctx.prec) - 16


def whole_line(
    ctx: Any,
    body: Expr,
    args: Sequence[Any],
    factor: Expr = ONE,
    hints: Sequence[float] = (),
    marks: Sequence[Any] = (),
) -> Any:
    """The integral of exp(body) factor. `hints` mark the bulk, in case the fast mesh fails.

    `marks` are edges in any case: a component may be too narrow for that mesh, or end in a jump.
    """
    return _whole_line(ctx, _target(ctx), body, factor, tuple(args), tuple(hints), tuple(marks))


@functools.lru_cache(maxsize=256)
def _whole_line(
    ctx: Any,
    bits: int,
    body: Expr,
    factor: Expr,
    args: tuple[Any, ...],
    hints: tuple[float, ...],
    marks: tuple[Any, ...],
) -> Any:
    integrand = _integrand(ctx, ctx.prec, bits, body, factor, args)
    return integrand.integral(sorted({*(integrand.edges or map(ctx.mpf, hints)), *marks}), (-1, 1))


def log_tail_ratio(ctx: Any, body: Expr, args: Sequence[Any], t: Any, side: int) -> Any:
    """The log of the integral of exp(body) beyond t, over the integrand at t unless that is 0."""
    inputs = {slot(i): a for i, a in enumerate(args)} | {BOUND: t}
    (here,) = multiprecision.evaluate(ctx, [body], inputs)
    if here == ctx.ninf:
        integrand = _integrand(ctx, ctx.prec, _target(ctx), body, ONE, tuple(args))
        edges = [e for e in integrand.edges if side * (e - t) > 0]
        return ctx.log(integrand.integral(sorted([t, *edges]), [side])) if edges else here
    if not ctx.isfinite(here):
        return ctx.zero
    size, bits = ctx.mag(1 + abs(here)), _target(ctx)
    if size > ctx.prec:  # Laplace's approximation is exact here
        return -ctx.log(abs(multiprecision.evaluate(ctx, [derivative(body, BOUND)], inputs)[0]))
    extra = 64 * ((size + 52) // 64)  # differences of a huge log need more digits
    with ctx.extraprec(extra):
        integrand = _integrand(ctx, ctx.prec, bits, body, ONE, tuple(args))
        edges = sorted([t, *(e for e in integrand.edges if side * (e - t) > 0)])
        return ctx.log(integrand.integral(edges, [side])) - integrand.parts(t)[0]
