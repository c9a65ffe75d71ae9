"""Residual life and inactivity time, the total time on test, and the Lorenz curve."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from genfam.errors import FamilyError
from genfam.model.law import Law, T
from genfam.properties import integrands, moments
from genfam.properties.accuracy import ROUNDOFF, vouch
from genfam.properties.batch import Batch
from genfam.properties.integration import ANCHOR, STEP, integrate
from genfam.properties.moments import ORDER, ORIGIN
from genfam.symbolic.elementary import exp, less, log, where
from genfam.symbolic.expr import ONE, ZERO, Array, Expr, as_expr, substitute, symbol

_POINT = symbol("#point")
_STEEPEST = 600.0  # beyond a rate of e^600 in T, what is left of a law is exponential


def _tail(law: Law, side: int) -> tuple[Expr, Expr]:
    """The log of the tail on that side, and the log of the rate at which it falls with `T`."""
    if side > 0:
        return law.p.log_sf, law.log_hazard + law.support.log_stretch
    return law.p.log_cdf, law.log_reversed_hazard + law.support.log_stretch


@functools.lru_cache(maxsize=256)
def _far_density(law: Law, side: int) -> Expr:
    """The log density given the tail beyond `ANCHOR`, where the log of that tail is huge.

    The difference of two such logs would be noise, so a small one is an integral of the rate.
    """
    log_tail, log_rate = _tail(law, side)
    nodes, weights = legendre.leggauss(8)
    first, length = substitute(log_rate, {T: ANCHOR}), integrands.absolute(STEP)
    average = ZERO
    for node, weight in zip(nodes, weights, strict=True):
        point = ANCHOR + as_expr((1 + node) / 2) * STEP
        average = average + as_expr(weight / 2) * exp(substitute(log_rate, {T: point}) - first)
    close = exp(first + log(length)) * average
    direct = substitute(log_tail, {T: ANCHOR}) - log_tail
    steady = where(less(integrands.absolute(log_rate - first), as_expr(2)), ONE, ZERO)
    # The direct difference takes over once it is larger than its own rounding error by far.
    usable = where(less(-substitute(log_tail, {T: ANCHOR}) / 100 + 100, direct), ONE, ZERO)
    return log_rate - where(less(usable, steady), close, direct)


def excess(batch: Batch, t: Array, order: Array, side: int) -> Array:
    """E[(X - t)^order | X > t] for side 1, and E[(t - X)^order | X <= t] for side -1."""
    law, origin = batch.law, batch.coordinate(t)
    what = "The residual life" if side > 0 else "The inactivity time"
    log_tail, log_rate = batch.at(origin, *_tail(law, side))
    batch = batch.bind({ORIGIN: origin, ORDER: order, _POINT: t})
    inside = np.isfinite(origin) & np.isfinite(order)
    steep = inside & (log_rate > _STEEPEST)
    rounding = ROUNDOFF * (np.abs(origin) * np.exp(log_rate) - log_tail)
    far = inside & ~steep & (log_tail < -5) & (rounding > 1e-12)
    before = (side * origin == -np.inf) & np.isfinite(t) & np.isfinite(order)
    distance = ORDER * moments.log_distance(batch)
    forms: tuple[tuple[Array, Callable[[], Expr]], ...] = (
        (
            before,
            lambda: ORDER * integrands.displacement(law.support, _POINT)[0] + law.p.log_density,
        ),
        (far, lambda: distance + _far_density(law, side)),
        (
            inside & ~steep & ~far,
            lambda: distance + law.p.log_density - substitute(_tail(law, side)[0], {T: ORIGIN}),
        ),
    )
    unit = np.where(inside, np.fmin(batch.bulk[1], 2 * np.exp(-log_rate)), batch.bulk[1])
    result = np.full(batch.size, np.nan)
    for rows, logs in forms:
        if rows.any():
            low, high = (origin[rows], side * np.inf)[::side]
            part = integrate(
                batch.take(rows), logs(), low=low, high=high, unit=unit[rows], whole=rows is far
            )
            result[rows] = part.checked(what)
    if (rows := steep | (side * t == np.inf)).any():
        log_hazard = batch.take(rows).function(
            "loghazard" if side > 0 else "logreversed_hazard", t[rows]
        )
        result[rows] = np.exp(special.gammaln(order[rows] + 1) - order[rows] * log_hazard)
    result[(side * origin == np.inf) & np.isfinite(t) & ~np.isnan(order)] = 0
    result[(side * t == -np.inf) & ~np.isnan(order)] = np.inf
    return np.where((order == 0) & ~np.isnan(t), 1.0, result)


def _share_of_mean(batch: Batch, p: Array, what: str, on_test: bool) -> Array:
    """E[X; X <= Q(p)]/E X; or, with those still on test, E min(X, Q(p))/E X."""
    inside = (p > 0) & (p < 1)
    cut = np.where(inside, batch.quantiles(p), np.nan)
    ones = np.ones(batch.size)
    part, whole = moments.partial_moment(batch, ones, high=cut), moments.partial_moment(batch, ones)
    vouch(what, part.error + whole.error / np.abs(whole.ratio))
    result = part.ratio * np.exp(part.log_size - whole.log_size) / whole.ratio
    if on_test:
        (log_x,) = batch.at(cut, integrands.displacement(batch.law.support)[0])
        result += (1 - p) * np.exp(log_x - whole.log_size)
    # The curve on test jumps at 0 if the support starts above it, and this is its limit.
    start = batch.ends()[0] / whole.value if on_test else 0.0
    result = np.where(inside, result, np.where(p == 0, start, np.where(p == 1, 1.0, np.nan)))
    return np.where(whole.log_size < np.inf, result, np.nan)


def lorenz(batch: Batch, p: Array) -> Array:
    """The share of the mean that lies below the quantile at p."""
    return _share_of_mean(batch, p, "The Lorenz curve", on_test=False)


def ttt(batch: Batch, p: Array) -> Array:
    """The integral of the survival function from 0 to the quantile at p, over the mean."""
    if (batch.ends()[0] < 0).any():
        raise FamilyError(
            f"The total time on test needs a law on the positive numbers, and {batch.model} can "
            "be negative."
        )
    return _share_of_mean(batch, p, "The total time on test", on_test=True)
