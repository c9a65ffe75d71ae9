"""Where in its parameters' domains a formula is a distribution.

A margin is a part of the formula that must not be negative, such as its slope, over the size that
it would have if none of its terms cancelled. So it lies near [-1, 1] at any scale, and passes
smoothly through 0 at the edge of the valid values.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.model.direct import Direct
from genfam.model.law import Constraint
from genfam.model.parameters import interval, positive
from genfam.model.probability import ROOT
from genfam.model.trials import Trials
from genfam.numerics.rounding import value_and_error
from genfam.symbolic.elementary import less, log, sign, sqrt, where
from genfam.symbolic.expr import (
    ONE,
    ZERO,
    Array,
    Expr,
    Op,
    add,
    div,
    mul,
    neg,
    slot,
    sub,
    substitute,
    walk,
)
from genfam.symbolic.program import compiled

_FAR = np.arange(9.0, 46, 4)
_GRID = np.concatenate([-_FAR[::-1], np.linspace(-7.25, 7.25, 59), _FAR])
"""The first points of a scan, as the arcsinh of the root: out to e^700 in x, and sparsely
beyond.
"""
_RUNGS = np.array([40, 700, 1e4, 1e8, 1e150])
"""Values of the root at which a tail that has stopped falling shows."""
_BULK, _TAIL = 40, 200
"""How far below its peak the log density is at the ends of the bulk, and far in a tail."""
_DIP = 1e-6
"""A margin that rises by less to one side of a minimum is only levelling out."""
_OUT_OF_REACH = 1e6
"""Beyond such a log density, the sign of a difference of terms is rounding error."""
_ALLOWANCE = 1e-13
"""A margin that is exactly 0, as on a closed bound, may be rounded to this far below."""
_BARRIER_FLOOR = 1e-12
"""Keeps the barrier finite where a margin is 0 for valid values."""
_ZOOMS = 4  # each is 16 times finer, which leaves a minimum right to about 1e-12
_CLEAR = 0.2  # a margin above this at every point of the survey is positive between them too
_STEP = 1e-3  # of the root, to either side of a dip
_BESIDE = 1e-6  # of each parameter, which leaves a 0/0 ten digits
_ROWS_A_BLOCK = 512


def margin(direct: Direct, part: Expr) -> Expr:
    """The margin of a part, as a formula in `ROOT` and the parameters."""
    if direct(part).mantissa is ONE:
        return ONE
    squares: dict[Expr, Expr] = {}
    for node in walk([part]):
        sizes = [squares[a] for a in node.args]
        if node.op in (add, sub, mul):
            squares[node] = (mul if node.op is mul else add)(*sizes)
        elif node.op in (neg, div):
            squares[node] = sizes[0] / (ONE if node.op is neg else node.args[1] ** 2)
        else:
            squares[node] = node**2
    return direct(part / sqrt(squares[part])).value


def kept_positive(trials: Trials, value: Expr) -> Constraint:
    """The condition that a function of the parameters is positive, with a barrier if it
    needs one.
    """
    if not value.args or not (trials.run(value) < 0).any():
        return Constraint(value, positive)
    return Constraint(value, positive, None, log(margin(Direct(trials.parameters), value)))


def _span(points: Array, height: Array, depth: float, pad: int = 0) -> tuple[Array, Array]:
    """For each row, the first and last points at which the height is within `depth` of its peak."""
    inside = height >= height.max(axis=1, keepdims=True) - depth
    first, last = inside.argmax(axis=1), points.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    places = np.clip([first - pad, last + pad], 0, points.shape[1] - 1)
    low, high = np.take_along_axis(points, places.T, axis=1).T
    return low, high


@attrs.frozen(cache_hash=True)
class _Scan:
    """Looks for the lowest margin of each row of parameters, at whatever scale its law has."""

    inputs: tuple[Expr, ...]
    """`ROOT`, and then the parameters."""
    margin: Expr
    log_density: Expr
    """Of its size, whatever its sign. It shows where the law lies."""
    log_gaps: tuple[Expr, ...] = ()
    """The logs of a cdf's distances from 0 and from 1."""

    def _at(self, points: Array, args: Sequence[Array]) -> tuple[Array, Array]:
        """The highest margin that rounding allows, and the log density."""
        value, error = value_and_error(self.margin, self.inputs, [np.sinh(points), *args], 2)
        height = compiled(self.inputs, (self.log_density,))(np.sinh(points), *args)[0] + 0 * points
        value = np.where(np.isnan(value) | (np.abs(height) > _OUT_OF_REACH), np.inf, value)
        return value + 100 * error + _ALLOWANCE, np.where(np.isfinite(height), height, -np.inf)

    def _surveyed(self, args: Sequence[Array], n_rows: int) -> tuple[Array, Array, Array]:
        """Sorted points, more of them in the bulk of each law; their margins and log densities."""
        points = np.tile(_GRID, (n_rows, 1))
        rounds = [(points, *self._at(points, args))]
        for _ in range(2):
            points = np.linspace(*_span(points, rounds[-1][2], _BULK, pad=1), 48, axis=1)
            rounds.append((points, *self._at(points, args)))
        columns = [np.concatenate(parts, axis=1) for parts in zip(*rounds, strict=True)]
        order = np.argsort(columns[0], axis=1)
        points, margins, heights = (np.take_along_axis(c, order, axis=1) for c in columns)
        return points, margins, heights

    def _lowest(self, points: Array, margins: Array, args: Sequence[Array]) -> tuple[Array, Array]:
        """The lowest margin and its place, by zooming in on the lowest of the survey."""
        surveyed, known = margins.min(axis=1), np.isfinite(margins).any(axis=1, keepdims=True)
        for _ in range(_ZOOMS):
            points = np.linspace(*_span(points, -margins, 0, pad=1), 33, axis=1)
            margins = np.where(known, self._at(points, args)[0], np.inf)
        place = np.take_along_axis(points, margins.argmin(axis=1)[:, None], axis=1)[:, 0]
        return np.minimum(surveyed, margins.min(axis=1)), place

    def _stops_short(self, args: Sequence[Array], n_rows: int) -> Array:
        """Whether a tail settles at a value other than 0."""
        short = np.zeros(n_rows, dtype=bool)
        for side, log_gap in zip((-1, 1), self.log_gaps, strict=False):
            rungs = np.tile(side * _RUNGS, (n_rows, 1))
            value, error = value_and_error(log_gap, self.inputs, [rungs, *args])
            value, error = value + 0 * rungs, error + 0 * rungs
            last = np.maximum(np.cumprod(~np.isnan(value), axis=1).sum(axis=1) - 1, 1)[:, None]
            end, before, doubt = (
                np.take_along_axis(c, last - i, axis=1)[:, 0]
                for c, i in ((value, 0), (value, 1), (error, 0))
            )
            short |= (
                (np.abs(end - before) <= 1e-12 * np.abs(before))
                & np.isfinite(before)
                & (doubt < 1e-6)
            )
        return short

    def lowest_margin(self, args: Sequence[Array], n_rows: int) -> Array:
        """Where the formula divides by zero, it is as valid as it is close by, to the
        better side.
        """
        lowest, blank = self._lowest_margin(args, n_rows)
        if (rows := np.flatnonzero(blank)).size:
            beside = (
                [a[rows] * (1 + side * _BESIDE * (j + 1)) for j, a in enumerate(args)]
                for side in (-1, 1)
            )
            lowest[rows] = np.max(
                [self._lowest_margin(own, len(rows))[0] for own in beside], axis=0
            )
        return lowest

    def _lowest_margin(self, args: Sequence[Array], n_rows: int) -> tuple[Array, Array]:
        """And whether there was none to be found."""
        points, margins, heights = self._surveyed(args, n_rows)
        lowest = np.minimum(margins.min(axis=1), 1)
        if (rows := np.flatnonzero((lowest > 0) & (lowest < _CLEAR))).size:
            lowest[rows] = self._lowest(points[rows], margins[rows], [a[rows] for a in args])[0]
        blank = ~(np.isfinite(margins) & np.isfinite(heights)).any(axis=1)
        return np.where(self._stops_short(args, n_rows), -1.0, lowest), np.asarray(blank)

    def weak_point(self, part: int, args: Sequence[Array], n_rows: int) -> Array:
        """A value of the root: far in the lower tail, at the deepest dip, or far in the upper."""
        points, margins, heights = self._surveyed(args, n_rows)
        if part:
            return np.sinh(_span(points, heights, _TAIL)[part > 0])
        known = np.where(np.isfinite(margins), margins, -np.inf)
        left, right = np.maximum.accumulate(known, 1), np.maximum.accumulate(known[:, ::-1], 1)
        dips = np.where(np.minimum(left, right[:, ::-1]) > margins + _DIP, margins, np.inf)
        peak = np.take_along_axis(points, heights.argmax(axis=1)[:, None], axis=1)[:, 0]
        return np.sinh(
            np.where(np.isfinite(dips).any(axis=1), self._lowest(points, dips, args)[1], peak)
        )


@attrs.frozen(cache_hash=True)
class _Scanned(Op):
    """`_Scan.lowest_margin` or, with a `part`, `_Scan.weak_point`."""

    scan: _Scan
    part: int | None = None
    name = "the test of a formula's validity"
    is_exact = True

    def fast(self, *args: Any) -> Any:
        arrays = np.broadcast_arrays(*args, 0.0)
        rows, place = np.unique(
            np.stack([a.ravel() for a in arrays], axis=1), axis=0, return_inverse=True
        )
        find = (
            self.scan.lowest_margin
            if self.part is None
            else functools.partial(self.scan.weak_point, self.part)
        )
        blocks = np.split(rows, range(_ROWS_A_BLOCK, len(rows), _ROWS_A_BLOCK))
        with np.errstate(all="ignore"):
            found = np.concatenate(
                [find(list(block.T[:-1, :, None]), len(block)) for block in blocks]
            )
        return found[place].reshape(arrays[0].shape)[()]


def _lower(a: Expr, b: Expr) -> Expr:
    """The lower of two margins, and the second where the first is NaN."""
    return where(less(a, b), a, b)


def _barrier(scan: _Scan, args: Sequence[Expr]) -> Expr:
    """The sum of the logs of the margin at its three weak points."""
    low, dip, high = (_Scanned(scan, part)(*args) for part in (-1, 0, 1))
    first, before, middle, after, last = (
        substitute(scan.margin, {ROOT: t}) for t in (low, dip - _STEP, dip, dip + _STEP, high)
    )
    # A dip moves with the parameters. The vertex of a parabola gives the derivatives that effect.
    slope, bend = after - before, (after - middle) + (before - middle)
    is_dip = less(sign(slope) * slope, bend)
    vertex = middle - where(is_dip, slope, 0) ** 2 / (8 * where(is_dip, bend, 1))
    return sum((log(m + _BARRIER_FLOOR) for m in (first, vertex, last)), ZERO)


def _signs(trials: Trials, valid: Array, lowest: Expr, failure: str) -> list[Constraint]:
    """The parameters that must keep one sign. No margin warns of that edge, but a domain can."""
    found = []
    for j, p in enumerate(trials.parameters):
        for side in (-1, 1) if p.domain.low < 0 < p.domain.high else ():
            if (side * trials.values[valid & trials.is_drawn, j] > 0).all():
                beyond = trials[valid & trials.is_drawn]
                beyond.values[:, j] = -side * 1e-6
                if not (beyond.run(lowest) > 0).any():
                    half = positive if side > 0 else interval(-math.inf, 0)
                    found.append(Constraint(p.symbol, half, failure, is_declared=False))
    return found


def conditions(
    trials: Trials,
    margins: Sequence[Expr],
    log_density: Expr,
    log_gaps: tuple[Expr, ...],
    failure: str,
) -> tuple[Constraint, ...] | None:
    """What keeps the parameters where the formula is valid; None if that is nowhere.

    The first of the margins is the density's. A formula that holds at every trial needs nothing.
    """
    # An operation needs an argument, so a formula without parameters is given an idle one.
    inputs, args = (ROOT, *(trials.symbols or [slot(0)])), trials.symbols or (ZERO,)

    def lowest(own: Expr, gaps: tuple[Expr, ...] = ()) -> Expr:
        return _Scanned(_Scan(inputs, own, log_density, gaps))(*args)

    margins = [m for m in dict.fromkeys(margins) if m is not ONE]
    if (trials.run(lowest(functools.reduce(_lower, margins or [ONE]), log_gaps)) > 0).all():
        return ()
    # A margin that never fails may still tend to 0 in a tail, and would hide the others there.
    failing = [m for m in margins if (trials.run(lowest(m)) <= 0).any()]
    worst = functools.reduce(_lower, failing or [ONE])
    whole = lowest(worst, log_gaps)
    if not (valid := trials.run(whole) > 0)[trials.is_drawn].any():
        return None
    barrier = _barrier(_Scan(inputs, worst, log_density), args) if failing else ZERO
    return (
        *_signs(trials, valid, whole, failure),
        Constraint(whole, positive, failure, barrier, is_declared=False),
    )
