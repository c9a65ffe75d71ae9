"""A grid that covers one law, and the rises and falls of a function along it."""

from __future__ import annotations

import numpy as np

from genfam.model.borrowed import is_borrowed
from genfam.model.law import T
from genfam.numerics.integrals import has_integral
from genfam.properties.accuracy import ROUNDOFF, noise, propagated
from genfam.properties.batch import Batch
from genfam.symbolic.calculus import derivative
from genfam.symbolic.expr import Array, Expr

_SPACING = 0.02  # of the arcsinh of the distance from the median, and of that of the log odds
_INTEGRAL_ERROR, _BORROWED_ERROR = 1e-11, 1e-9  # for each nat of the smaller tail
_DIFFERENCE_ERROR = 1e-11  # of a root of a numerical slope, as a share of the spread
# Another library is believed only while the squares of the tail and of x do not underflow.
_BORROWED_DEPTH, _BORROWED_REACH = 300.0, 300.0


def grid(one: Batch) -> Array:
    """Values of `T` for a batch of one row: dense where there is mass, and far into the tails."""
    (centre,), (spread,) = one.bulk
    support = one.law.support
    whole_line = support.low is None and support.high is None
    reach = np.arcsinh(2.0**30 if whole_line else 4096 / min(1, spread))
    # A law that is very wide in T can still have features of width 1, as at x = 1.
    fine = np.sinh(np.arange(-7, 7, _SPACING)) if spread > 8 and not whole_line else np.empty(0)
    steps = np.sinh(np.arange(-reach, reach, _SPACING))
    t = np.union1d(centre + spread * steps, fine)
    marks = np.unique(one.landmarks[np.isfinite(one.landmarks)])
    t = np.union1d(t, np.linspace(marks[:-1], marks[1:], 50))
    log_odds = one.law.p.log_cdf - one.law.p.log_sf
    level = np.arcsinh(np.clip(one.at(t[None], log_odds)[0][0], -750, 750))
    for _ in range(12):
        wide = np.flatnonzero(np.diff(level) > 3 * _SPACING)
        if not 0 < wide.size < 2000:
            break
        new = (t[wide, None] + np.diff(t)[wide, None] * [0.25, 0.5, 0.75]).ravel()
        values = np.arcsinh(np.clip(one.at(new[None], log_odds)[0][0], -750, 750))
        t, level = (
            np.insert(t, (wide + 1).repeat(3), new),
            np.insert(level, (wide + 1).repeat(3), values),
        )
    return t


def with_margin(one: Batch, formula: Expr, t: Array) -> tuple[Array, Array]:
    """A log at these points, and the least change in it that cannot be rounding error."""
    law = one.law
    formulas = formula, noise(formula), propagated(formula), law.p.line.u
    values, error, carried, u, *tails = (
        a[0] for a in one.at(t[None], *formulas, law.p.log_cdf, law.p.log_sf)
    )
    depth, size = np.maximum(1, -np.minimum(*tails)), np.maximum(1, np.abs(values))
    # Where the cdf is about to overflow on its own scale, its slopes have done so. Where most
    # digits are lost, the estimate of the error is lost with them.
    sound = (np.abs(u) < 1e250) & ~(np.fmax(error, carried) > 1e-3 * size)
    margin = 1e-11 + np.fmax(1e3 * error, 10 * carried)
    if has_integral(formula):
        margin += _INTEGRAL_ERROR * depth
    if is_borrowed(law):
        whole_line = law.support.low is None and law.support.high is None
        sound &= (depth < _BORROWED_DEPTH) & (whole_line | (np.abs(t) < _BORROWED_REACH))
        margin += _BORROWED_ERROR * depth
    return np.where(sound, values, np.nan), margin


def swings(values: Array, margin: Array) -> tuple[int, list[tuple[int, int]]]:
    """The first direction (1, -1, or 0 if flat), and two indices around each turn after it."""
    floors, ceilings = values - margin, values + margin
    first = direction = start = 0
    turns: list[tuple[int, int]] = []
    while True:
        rises = floors[start:] > np.minimum.accumulate(ceilings[start:])
        falls = ceilings[start:] < np.maximum.accumulate(floors[start:])
        changed = np.flatnonzero((rises & (direction <= 0)) | (falls & (direction >= 0)))
        if not changed.size:
            return first, turns
        stop = start + int(changed[0])
        if direction:
            near, far = (floors, ceilings) if direction > 0 else (-ceilings, -floors)
            top = start + int(np.argmax(near[start:stop]))
            turns.append((int(np.flatnonzero(far[:top] < near[top])[-1]), stop))
        direction = -direction or (1 if rises[changed[0]] else -1)
        first, start = first or direction, stop


def _with_gaps(
    one: Batch, formula: Expr, t: Array, values: Array, margin: Array
) -> tuple[Array, Array]:
    """The same logs, and the lowest of all where no component has mass.

    A component's own end is met through x, so points at which x rounds to an end say nothing.
    """
    logs, x = (row[0] for row in one.at(t[None], formula, one.law.x_at(T)))
    low, high = one.ends()
    blurred = ((x <= low) & (low != 0)) | ((x >= high) & (high != 0))
    empty = (logs == -np.inf) & (x != 0)
    lowest = np.finfo(float).min
    return np.select([blurred, empty], [np.nan, lowest], values), np.where(empty, 0, margin)


def rises_and_falls(one: Batch, formula: Expr) -> tuple[Array, int, list[tuple[int, int]]]:
    """The points of the grid at which a function of `T` can be trusted, and its `swings` there."""
    t = grid(one)
    values, margin = with_margin(one, formula, t)
    if one.law.landmarks or one.law.limit:
        values, margin = _with_gaps(one, formula, t, values, margin)
    seen = np.isfinite(values) & np.isfinite(margin)
    return t[seen], *swings(values[seen], margin[seen])


def turning_points(one: Batch, formula: Expr) -> tuple[int, Array, Array]:
    """The first direction of a function of `T`, and the x of each turn with its relative error."""
    t, first, turns = rises_and_falls(one, formula)
    if not turns:
        return first, np.zeros(0), np.zeros(0)
    rows, each = one.repeat(len(turns)), np.arange(len(turns))
    low, high = t[np.array(turns)].T
    rising, slope = first * (-1.0) ** each[:, None], derivative(formula, T)
    reach, crossed = high - low, np.ones(len(turns), dtype=bool)
    for attempt in range(8):
        points = np.linspace(low, high, 129, axis=1)
        climbing = rising * rows.at(points, slope)[0] > 0
        last = (climbing * np.arange(129)).max(axis=1)
        if attempt == 0:
            crossed = climbing.any(axis=1) & (last < 128)
        last = np.minimum(last, 127)
        low, high = points[each, last], points[each, last + 1]
    around = low[:, None] + 1e-3 * reach[:, None] * [-1, 0, 1]
    support = one.law.support
    slopes, error, x, stretch = rows.at(
        around, slope, noise(slope), one.law.x_at(T), support.log_stretch
    )
    doubt = error[:, 1] * 2e-3 * reach / np.abs(slopes[:, 2] - slopes[:, 0]) + ROUNDOFF * np.abs(
        low
    )
    size = np.maximum(np.abs(x[:, 1]) / np.exp(stretch[:, 1]), min(1, one.bulk[1][0]))
    if support.low is None and support.high is None:
        size = np.maximum(size, one.bulk[1])
    grain = _DIFFERENCE_ERROR if is_borrowed(one.law) else ROUNDOFF
    blur = (doubt + (high - low) + grain * one.bulk[1]) * np.exp(stretch[:, 1])
    # A root that cannot be told from 0 is 0, unless the support ends there.
    may_be_zero = crossed & np.isfinite(one.coordinate(np.zeros(1)))
    roots = np.where(may_be_zero & (np.abs(x[:, 1]) <= blur), 0.0, x[:, 1])
    order = np.argsort(roots)
    return first, roots[order], np.where(crossed, doubt / size, np.inf)[order]
