"""Cumulative incidence: the chance of failing from one of several independent causes by a time."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from genfam.model.combination import seen_from
from genfam.model.model import Model
from genfam.properties.accuracy import vouch
from genfam.properties.batch import Batch
from genfam.properties.integration import integrate
from genfam.symbolic.expr import ZERO, Array, Expr, symbol

_NEGLIGIBLE = -750.0
"""The log of a probability that is 0 in floating point, however wrong it may be."""
_ROUNDING = 1e-6
"""The log of an integral that passes its bound by more than this is not merely rounded."""
_LOST_BESIDE_CURED = 1e-14
"""The share of the survivors that rounding may hide when the cured are subtracted from them."""


def _symbols(place: int, model: Model) -> dict[Expr, Expr]:
    return {s: symbol(f"#rival {place} {s.op.name}") for s in model.inputs}


@functools.lru_cache(maxsize=256)
def _formulas(own: Model, rivals: tuple[Model, ...]) -> tuple[Expr, tuple[Expr, ...]]:
    """The log of the rivals' survival in the cause's own coordinate, and the times around which it
    falls.
    """
    logs, marks = ZERO, list[Expr]()
    for place, rival in enumerate(rivals):
        log_sf, landmarks = seen_from(rival.law.replace(_symbols(place, rival)), own.law.support)
        logs, marks = logs + log_sf, marks + landmarks
    return logs, tuple(marks)


def _pieces(own: Batch, spared: Expr, low: Array, high: Array) -> tuple[Array, Array]:
    """The logs of the incidence between two coordinates, and of its error."""
    unit = np.fmin(own.bulk[1], high - low)
    found = integrate(own, own.law.p.log_density + spared, low=low, high=high, unit=unit)
    # Very far out, a step is lost to rounding and the integral fails. It cannot exceed the share
    # of units that this cause has yet to take, which there is too small to count.
    log_sf, left = own.at(low, own.law.p.log_sf, own.law.p.log_sf + spared)
    if own.law.limit is not None:
        log_cured = own.at(low, own.law.limit[1])[0]
        left = left + np.log(np.fmax(-np.expm1(log_cured - log_sf), 0) + _LOST_BESIDE_CURED)
    failed = ~(found.log_size <= left + _ROUNDING) & ~np.isnan(left)
    error = found.log_size + np.log(found.error)
    return np.where(failed, left, found.log_size), np.where(failed, left, error)


def log_survival(laws: Sequence[Batch], t: float) -> Array:
    """The log of the chance that no cause has struck by t, for each row."""
    return np.asarray(sum(law.function("logsf", np.full(law.size, t)) for law in laws))


def log_incidence(laws: Sequence[Batch], cause: int, t: Array, given: float) -> Array:
    """log P(failure from that cause by t | survival to `given`), by row of the laws and by t.

    The times, and the rivals' landmarks, cut the range into pieces that are integrated once and
    then accumulated. So the result never falls with t, and keeps its digits however small it is.
    """
    own, rivals = laws[cause], [law for place, law in enumerate(laws) if place != cause]
    spared, marks = _formulas(own.model, tuple(rival.model for rival in rivals))
    for place, rival in enumerate(rivals):
        own = own.bind({new: rival.given[s] for s, new in _symbols(place, rival.model).items()})
    rows = own.size
    first = np.full((rows, 1), given)
    last = np.min([law.ends()[1] for law in laws], axis=0)[:, None]
    last = np.maximum(np.minimum(last, np.fmax.reduce(t, initial=-np.inf)), first)
    cuts = np.reshape(own.at(np.zeros(rows), *marks) if marks else [], (len(marks), rows)).T
    times = np.hstack([first, np.tile(t, (rows, 1)), cuts])
    edges = own.coordinate(np.clip(np.where(np.isnan(times), given, times), first, last))
    order = np.argsort(edges, axis=1, kind="stable")
    edges = np.take_along_axis(edges, order, axis=1)
    row, piece = np.nonzero(~(edges[:, :-1] >= edges[:, 1:]))
    low, high = edges[row, piece], edges[row, piece + 1]
    pieces = np.full((2, *edges.shape), -np.inf)
    pieces[:, row, piece + 1] = _pieces(own.take(row), spared, low, high)
    wanted = np.argsort(order, axis=1)[None, :, 1 : 1 + len(t)]
    total, error = np.take_along_axis(np.logaddexp.accumulate(pieces, axis=2), wanted, axis=2)
    result = np.minimum(total - log_survival(laws, given)[:, None], 0)
    vouch("The cumulative incidence", np.where(result < _NEGLIGIBLE, 0, np.exp(error - total)))
    return np.where(np.isnan(t), np.nan, result)


def log_cumulative_hazard(laws: Sequence[Batch], cause: int, t: Array, given: float) -> Array:
    """log(-log(1 - incidence)), the scale of Wald's limits, with its digits at both ends."""
    log_own = log_incidence(laws, cause, t, given)
    own = np.exp(log_own)
    result = log_own + np.log(np.where(own > 0, -np.log1p(-own) / own, 1))
    if (late := (own > 0.99).any(axis=0)).any():  # 1 - incidence would lose digits
        rest = [log_incidence(laws, j, t[late], given) for j in range(len(laws)) if j != cause]
        alive = np.array([log_survival(laws, one) for one in t[late]]) - log_survival(laws, given)
        result[:, late] = np.log(-np.logaddexp.reduce([alive.T, *rest], axis=0))
    return np.asarray(result)
