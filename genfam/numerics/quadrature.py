"""Quadrature of functions that are given by their logs, for many rows of parameters at once.

An integrand is a closed body: an expression in `BOUND` and slots. The derivatives of the log
of an integral are moments of the integrand's own, so the same nodes give them exactly.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.polynomial import legendre

from genfam.symbolic.calculus import derivative
from genfam.symbolic.expr import BOUND, Array, Expr, Function, slot
from genfam.symbolic.program import BLOCK, Index, Program, compiled

VARIABLE = -1
"""In an index, the variable of integration."""
NEGLIGIBLE = 80.0
"""A mesh resolves the integrand down to this many nats below its largest panel."""

_POINTS = 25
_TOP = legendre.Legendre.basis(_POINTS - 1)
_NODES = np.concatenate([[-1.0], np.sort(_TOP.deriv().roots().real), [1.0]])  # Gauss-Lobatto
_NODES[1:-1] -= _TOP.deriv()(_NODES[1:-1]) / _TOP.deriv(2)(_NODES[1:-1])
_WEIGHTS = 2 / (_POINTS * (_POINTS - 1) * _TOP(_NODES) ** 2)
_LAST_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, _POINTS - 1))[-3:].T
_FIRST_EDGES, _WIDEST_EDGES = (
    np.concatenate([-reach[::-1], [0.0], reach])
    for reach in (2.0 ** np.arange(1, 35, 3), 2.0 ** np.arange(1, 500, 3))
)
_NO_MASS = 1e-200
_BLOCKS_AT_ONCE = 3  # an integrand is a short formula, so more of its values fit in the cache
_MOST_ROUNDS = 32
_MOST_PANELS = 4000

Sums = dict[Index, Array]


def closure(wanted: Sequence[Index]) -> tuple[Index, ...]:
    """The value, the indices in `wanted`, and the first derivatives that those need."""
    return _closure(tuple(wanted))


@functools.cache
def _closure(wanted: tuple[Index, ...]) -> tuple[Index, ...]:
    return tuple(
        sorted({(), *wanted, *((i,) for index in wanted for i in index)}, key=lambda i: (len(i), i))
    )


@functools.lru_cache(maxsize=512)
def integrand(body: Expr, n_args: int, indices: tuple[Index, ...] = ((),)) -> Program:
    """The program for a body and the derivatives in a `closure`."""
    nodes: dict[Index, Expr] = {(): body}
    for index in indices[1:]:
        nodes[index] = derivative(
            nodes[index[:-1]], BOUND if index[-1] == VARIABLE else slot(index[-1])
        )
    return Program((BOUND, *map(slot, range(n_args))), list(nodes.values()))


def _blocks(nodes: Array) -> list[slice]:
    step = max(1, _BLOCKS_AT_ONCE * BLOCK // nodes.shape[1])
    return [slice(i, i + step) for i in range(0, len(nodes), step)]


def _columns(args: Sequence[Any], rows: Any) -> list[Any]:
    return [a[rows, None] if np.ndim(a) else a for a in args]


def take(args: Sequence[Any], rows: Any) -> list[Any]:
    """Those rows of each argument. A scalar serves every row."""
    return [a[rows] if np.ndim(a) else a for a in args]


def log_values(body: Expr, nodes: Array, args: Sequence[Any]) -> Array:
    """The body at each row of nodes. What is not finite has overflowed, and counts as nothing."""
    values = np.empty(nodes.shape)
    for rows in _blocks(nodes):
        values[rows] = integrand(body, len(args))(nodes[rows], *_columns(args, rows))[0]
    values[~np.isfinite(values)] = -np.inf
    return values


def _summed(weights: Array, value: Any) -> Any:
    if value.shape[-1:] == weights.shape[-1:]:
        return np.vecdot(weights, value)
    is_zero = not value.ndim and not value
    return 0.0 if is_zero else (weights.sum(axis=1, keepdims=True) * value)[:, 0]


def _moments(mass: Array, at: Sums) -> Sums:
    """The sum of each row of mass, and its derivatives, given those of its log."""
    sums: Sums = {(): mass @ np.ones(mass.shape[1])}
    tilted: Sums = {}
    for index, value in at.items():
        if len(index) == 1:
            sums[index], tilted[index] = _summed(mass, value), mass * value
        elif index:
            first, second = index[:1], index[1:]
            mean = sums[first] if value is at[first] else _summed(mass, value)
            sums[index] = mean + _summed(tilted[first], at[second])
    return sums


def raw_moments(
    body: Expr,
    indices: tuple[Index, ...],
    nodes: Array,
    weights: Array,
    shift: Array | None,
    args: Sequence[Any],
) -> Sums:
    """For each row, the sum of weights times exp(body - shift), and its derivatives."""
    sums = np.empty((len(indices), len(nodes)))
    program = integrand(body, len(args), indices)
    for rows in _blocks(nodes):
        at = dict(zip(indices, program(nodes[rows], *_columns(args, rows)), strict=True))
        mass = weights[rows] * np.exp(at[()] if shift is None else at[()] - shift[rows, None])
        for attempt in range(2):
            if attempt:  # a node that does not count has overflowed
                counts = (mass > _NO_MASS) & (mass < np.inf)
                mass = np.where(counts, mass, 0.0)
                at = {index: np.where(counts, value, 0.0) for index, value in at.items()}
            for place, value in zip(sums, _moments(mass, at).values(), strict=True):
                place[rows] = value
            if math.isfinite(sums[:, rows].sum()):
                break
    return dict(zip(indices, sums, strict=True))


def log_jets(sums: Sums) -> Sums:
    """The log of an integral and its derivatives, from those of the integral."""
    mean = {index: value / sums[()] for index, value in sums.items()}
    jets = {i: m - mean[i[:1]] * mean[i[1:]] if len(i) == 2 else m for i, m in mean.items()}
    return jets | {(): np.log(sums[()])}


def panel_rule(low: Array, high: Array) -> tuple[Array, Array]:
    """Nodes and weights for each interval, one row each."""
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (1 + _NODES), half * _WEIGHTS


@attrs.frozen(eq=False)
class Mesh:
    """Panels that resolve each row's integrand on the whole line, sorted by row and position."""

    row: Array
    low: Array
    high: Array
    peak: Array
    """For each row, the log of the mass of its largest panel."""
    finite: Array
    """For each row, whether the integral converges and was resolved."""


def misfit(shape: Array) -> Array:
    """For each panel's values at its nodes, the size of the last terms of their polynomial."""
    result: Array = np.abs(shape @ _LAST_COEFFICIENTS).max(axis=1)
    return result


Survey = Callable[[Array, Array, Array], tuple[Array, ...]]
"""From panels (row, low, high): the log integrand at their nodes, which of them are unresolved,
and any further arrays with an entry for each."""


def subdivide(
    survey: Survey, panels: tuple[Array, Array, Array], n_rows: int, depth: float = NEGLIGIBLE
) -> tuple[list[Array], Array, Array]:
    """Split panels until all within `depth` nats of their row's largest are resolved.

    On the log scale even a very narrow peak shows from afar, so refining around each local
    maximum of the nodes finds it. The result holds the final panels (row, low, high, a bound on
    the log of the mass, and the survey's further arrays), and for each row the bound of its
    largest resolved panel and whether the splitting succeeded.
    """
    row, low, high = panels
    peak, finite = np.full(n_rows, -np.inf), np.ones(n_rows, dtype=bool)
    settled: list[list[Array]] = []
    for _ in range(_MOST_ROUNDS):
        values, rough, *more = survey(row, low, high)
        bound = values.max(axis=1) + np.log(high - low)
        np.maximum.at(peak, row[~rough], bound[~rough])
        # An unresolved panel's bound may be far too high, so only its lowest estimate sets the bar.
        bar = peak.copy()
        np.maximum.at(bar, row, bound - 30)
        middle = values[:, 1:-1]
        summit = (middle > values[:, :-2]) & (middle >= values[:, 2:])
        drop = middle - np.minimum(values[:, :-2], values[:, 2:])
        hidden = (
            summit & (drop > 1) & (middle + np.minimum(drop, 1e4) > bar[row, None] - depth)
        ).any(axis=1)
        split = rough & ((bound > bar[row] - depth) | hidden)
        hopeless = split & (high - low < 1e-13 * np.abs(low))
        finite[row[hopeless & (bound > bar[row] - 35)]] = False
        finite &= np.bincount(row[split], minlength=n_rows) < _MOST_PANELS
        split &= ~hopeless & finite[row]
        settled.append([column[~split] for column in (row, low, high, bound, *more)])
        edges = low[split, None] + (high - low)[split, None] * np.linspace(0, 1, 5)
        row, low, high = np.repeat(row[split], 4), edges[:, :-1].ravel(), edges[:, 1:].ravel()
        if not row.size:
            break
    else:
        finite[row] = False
        values, _, *more = survey(row, low, high)
        settled.append([row, low, high, values.max(axis=1) + np.log(high - low), *more])
    return [np.concatenate(column) for column in zip(*settled, strict=True)], peak, finite


_marked = Function("marked", lambda z, *_: z, lambda _, z, *__: z, lambda *_: (1,), is_exact=True)
_mark = Function("mark", lambda z: z, lambda _, z: z, is_exact=True)  # it passes on no derivative


def marked(log_integrand: Expr, marks: Sequence[Expr]) -> Expr:
    """The same integrand, with points that `build_mesh` must take as edges."""
    return _marked(log_integrand, *map(_mark, marks)) if marks else log_integrand


def plain_survey(body: Expr, args: Sequence[Any]) -> Survey:
    """The survey for which a panel is resolved once a polynomial fits exp(body) on it."""

    def survey(row: Array, low: Array, high: Array) -> tuple[Array, Array]:
        values = log_values(body, panel_rule(low, high)[0], take(args, row))
        top = values.max(axis=1)
        noise = 1e-13 * np.abs(top)
        return values, misfit(np.exp(values - top[:, None])) > 1e-8 + noise

    return survey


def build_mesh(body: Expr, args: Sequence[Any], n_rows: int) -> Mesh:
    """The panels that matter to the integral of exp(body) over the whole line."""
    survey, marks = plain_survey(body, args), []
    if body.op is _marked:
        found = compiled(tuple(map(slot, range(len(args)))), body.args[1:])(*args)
        marks = [np.broadcast_to(mark, n_rows) for mark in found]

    def resolved(edges: Array) -> tuple[Array, ...]:
        own = np.sort(np.column_stack([np.tile(edges, (n_rows, 1)), *marks]).clip(*edges[[0, -1]]))
        row, place = np.nonzero(own[:, 1:] > own[:, :-1])
        first = row, own[row, place], own[row, place + 1]
        (row, low, high, bound), peak, finite = subdivide(survey, first, n_rows)
        np.maximum.at(peak, row, bound)
        return row, low, high, bound - peak[row], peak, finite, np.maximum(-low, high) == edges[-1]

    row, low, high, height, peak, finite, outermost = resolved(_FIRST_EDGES)
    # A tail that falls like a power of the variable is still there at the edge, yet converges.
    if (outermost & (height > -NEGLIGIBLE) & (height < -3)).any():
        row, low, high, height, peak, finite, outermost = resolved(_WIDEST_EDGES)
    matters = height > -NEGLIGIBLE
    finite[row[outermost & (height > -36)]] = False
    finite &= np.abs(peak) < 1e13  # beyond this, rounding is larger than the integrand's shape
    order = np.flatnonzero(matters & finite[row])
    order = order[np.lexsort((low[order], row[order]))]
    return Mesh(row[order], low[order], high[order], peak, finite)
