"""Integrals as nodes of a graph: a normalising constant, and the tails of a density."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.numerics import precise_quadrature
from genfam.numerics import quadrature as quad
from genfam.numerics.half_line import half_line
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import BOUND, Array, Expr, Op, close_over, slot, substitute, walk
from genfam.symbolic.program import Index, Jet, Kernel

_FAR = quad.NEGLIGIBLE - 40  # a tail with less than e^-_FAR of the mass is integrated by itself


@attrs.frozen(eq=False)
class _Table:
    """The mass, and its derivatives, to either side of each edge of a mesh."""

    mesh: quad.Mesh
    args: list[Array]
    low: Array
    high: Array
    """The panels of each row, padded with panels at infinity."""
    before: quad.Sums
    after: quad.Sums
    """Entry j is the sum over the panels before j, or from j on."""


@functools.lru_cache(maxsize=64)
def _mesh(body: Expr, data: bytes, n_rows: int) -> tuple[quad.Mesh, list[Array]]:
    args = list(np.frombuffer(data).reshape(n_rows, -1).T)
    return quad.build_mesh(body, args, n_rows), args


@functools.lru_cache(maxsize=64)
def _table(body: Expr, indices: tuple[Index, ...], data: bytes, n_rows: int) -> _Table:
    mesh, args = _mesh(body, data, n_rows)
    rule = quad.panel_rule(mesh.low, mesh.high)
    sums = quad.raw_moments(body, indices, *rule, mesh.peak[mesh.row], quad.take(args, mesh.row))
    column = np.arange(len(mesh.row)) - np.searchsorted(mesh.row, mesh.row)

    def padded(values: Array, filler: float, offset: int = 0) -> Array:
        grid = np.full((n_rows, column.max(initial=0) + 2), filler, dtype=float)
        grid[mesh.row, column + offset] = values
        return grid

    before = {i: padded(s, 0, 1).cumsum(axis=1) for i, s in sums.items()}
    after = {i: padded(s, 0)[:, ::-1].cumsum(axis=1)[:, ::-1] for i, s in sums.items()}
    return _Table(mesh, args, padded(mesh.low, np.inf), padded(mesh.high, np.inf), before, after)


def _tabulate(body: Expr, indices: tuple[Index, ...], args: Sequence[Any]) -> tuple[_Table, Array]:
    """The table for the distinct rows of `args`, and the row of each entry."""
    arrays = np.broadcast_arrays(*args, 0.0)
    stacked = np.stack([a.ravel() for a in arrays], axis=1)
    if len(stacked) > 1:
        stacked, row = np.unique(stacked, axis=0, return_inverse=True)
    else:
        row = np.zeros(1, dtype=int)
    return _table(body, indices, stacked[:, :-1].tobytes(), len(stacked)), row.reshape(
        arrays[0].shape
    )


def _panel_of(table: _Table, row: Array, t: Array) -> Array:
    """The first panel of its row that ends above each t."""
    if len(table.high) == 1:
        found = np.searchsorted(table.high[0], t, side="right")
    else:
        found = (table.high[row] <= t[:, None]).sum(axis=1)
    result: Array = np.minimum(found, table.high.shape[1] - 1)
    return result


@attrs.frozen(cache_hash=True)
class _LogIntegral(Kernel):
    body: Expr
    name = "a normalising integral"
    is_integral = True

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        table, row = _tabulate(self.body, quad.closure(wanted), args)
        jets = quad.log_jets({index: sums[:, 0] for index, sums in table.after.items()})
        mesh = table.mesh
        jets[()] = np.where(
            mesh.finite, jets[()] + mesh.peak, np.where(mesh.peak < -1e13, mesh.peak, np.inf)
        )
        return {index: values[row] for index, values in jets.items()}

    def precise(self, ctx: Any, *args: Any) -> Any:
        return ctx.log(precise_quadrature.whole_line(ctx, self.body, args))


@attrs.frozen(cache_hash=True)
class _Side(Op):
    """-1 to the left of a point near the median, and 1 to its right."""

    body: Expr
    name = "side"
    is_exact = True

    def fast(self, *args: Any) -> Any:
        table, row = _tabulate(self.body, ((),), args[1:])
        edge = np.argmax(np.minimum(table.before[()], table.after[()]), axis=1)
        centre = table.low[np.arange(len(edge)), edge]
        return np.where(args[0] < centre[row], -1.0, 1.0)

    def precise(self, ctx: Any, *args: Any) -> Any:
        with np.errstate(all="ignore"):
            return ctx.mpf(float(self.fast(*(np.float64(float(a)) for a in args))))


@attrs.frozen(cache_hash=True)
class _IsZero(Op):
    """Whether the integrand is zero at a point, as the quadrature itself rounds it."""

    body: Expr
    name = "is_zero"
    is_exact = True

    def fast(self, *args: Any) -> Any:
        return quad.integrand(self.body, len(args) - 1)(*args)[0] == -np.inf

    def precise(self, ctx: Any, *args: Any) -> Any:
        inputs = {BOUND: args[0]} | {slot(i): a for i, a in enumerate(args[1:])}
        return multiprecision.evaluate(ctx, [self.body], inputs)[0] == ctx.ninf


@attrs.frozen(cache_hash=True)
class _TailRatio(Kernel):
    """The log of the integral beyond t over the integrand at t, or over 1 where that is zero.

    Arguments: the slots, t, side.
    """

    body: Expr
    n_args: int
    name = "a tail integral"
    is_integral = True

    def varies_with(self, i: int) -> bool:
        return i <= self.n_args

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        indices = quad.closure(wanted)
        # Moving t is the same as moving the integrand under it.
        inner = {
            i: tuple(sorted(quad.VARIABLE if j == self.n_args else j for j in i)) for i in indices
        }
        moved = quad.closure(list(inner.values()))
        table, row = _tabulate(self.body, moved, args[:-2])
        shape = np.broadcast_shapes(*map(np.shape, args))
        row, t, side = (np.broadcast_to(a, shape).ravel() for a in (row, *args[-2:]))
        values = [a[0] for a in table.args] if len(table.low) == 1 else quad.take(table.args, row)

        panel = _panel_of(table, row, t)
        low, high = table.low[row, panel], table.high[row, panel]
        left, within = side < 0, low <= t
        rule = quad.panel_rule(np.where(left & within, low, t), np.where(~left & within, high, t))
        sums = quad.raw_moments(self.body, moved, *rule, table.mesh.peak[row], values)
        for index, total in sums.items():
            total += np.where(
                left,
                table.before[index][row, panel],
                table.after[index][row, np.minimum(panel + within, table.low.shape[1] - 1)],
            )
        tail = quad.log_jets(sums)
        far = np.flatnonzero(~(tail[()] > -_FAR) & table.mesh.finite[row])
        tail[()] += table.mesh.peak[row]
        here = dict(
            zip(moved, quad.integrand(self.body, self.n_args, moved)(t, *values), strict=True)
        )
        zero = here[()] == -np.inf
        jets = {i: tail[inner[i]] - np.where(zero, 0, here[inner[i]]) for i in indices}
        if far.size:
            for index, value in self._far(
                indices, t[far], side[far], quad.take(values, far)
            ).items():
                jets[index][far] = value
        return {index: value.reshape(shape) for index, value in jets.items()}

    def _far(self, indices: tuple[Index, ...], t: Array, side: Array, args: list[Any]) -> quad.Sums:
        shape = quad.closure([(quad.VARIABLE, quad.VARIABLE)])
        height, slope, bend, _ = np.broadcast_arrays(
            *quad.integrand(self.body, self.n_args, shape)(t, *args), t
        )
        # Differences of a huge log integrand are noise, but there Laplace's expansion is exact.
        correction = np.nan_to_num(bend / slope / slope, posinf=0, neginf=0)
        jets = {index: np.zeros(len(t)) for index in indices}
        log_slope = np.log(np.abs(slope))
        if (overflowed := np.isfinite(height) & ~np.isfinite(slope)).any():
            nearer = quad.integrand(self.body, self.n_args)(t - 1e-7 * side, *args)[0]
            log_slope[overflowed] = (np.log(-height) + np.log(1e7 * np.log(height / nearer)))[
                overflowed
            ]
        ratio = np.nan_to_num(np.log1p(correction) - log_slope, posinf=0, neginf=0)
        jets[()] = np.where(np.isfinite(height), ratio, np.where(height < 0, height, 0))
        rows = np.flatnonzero(
            np.isfinite(height)
            & ((np.abs(height) < 2e5) | ((np.abs(correction) > 1e-5) & (np.abs(height) < 1e12)))
        )
        if rows.size:
            at, direction = slot(self.n_args), slot(self.n_args + 1)
            fall = substitute(self.body, {BOUND: at + direction * BOUND}) - substitute(
                self.body, {BOUND: at}
            )
            scale = 1 / (np.abs(slope) + np.sqrt(np.abs(bend)))
            for index, value in half_line(
                fall, indices, scale[rows], quad.take([*args, t, side], rows)
            ).items():
                jets[index][rows] = value
        return jets

    def precise(self, ctx: Any, *args: Any) -> Any:
        *values, t, side = args
        return precise_quadrature.log_tail_ratio(ctx, self.body, values, t, int(side))


def log_integral(log_integrand: Expr, variable: Expr) -> Expr:
    """The log of the integral of exp(`log_integrand`) over the whole line; inf if it diverges."""
    (body,), args = close_over([log_integrand], variable)
    return _LogIntegral(body)(*args)


def tail_ratio(log_integrand: Expr, variable: Expr) -> tuple[Expr, Expr, Expr]:
    """The side (-1 or 1) of the smaller tail at `variable`, and the log of tail over integrand.

    The last is whether the integrand is zero there, in which case the tail is divided by 1.
    """
    (body,), args = close_over([log_integrand], variable)
    side = _Side(body)(variable, *args)
    return side, _TailRatio(body, len(args))(*args, variable, side), _IsZero(body)(variable, *args)


def has_integral(expression: Expr) -> bool:
    """Whether evaluating it takes a quadrature."""
    return any(
        isinstance(node.op, Jet) and node.op.kernel.is_integral for node in walk([expression])
    )


def nesting(expression: Expr) -> int:
    """How many tail integrals lie one inside another. Each multiplies the cost."""
    kernels = {node.op.kernel for node in walk([expression]) if isinstance(node.op, Jet)}
    return max((1 + nesting(k.body) for k in kernels if isinstance(k, _TailRatio)), default=0)
