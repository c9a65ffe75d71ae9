"""Whether the tail of an integral ends, diverges, or must be summed by extrapolation.

An integrand is probed at distances that double. Its mass is the log of the integrand times the
distance, which falls like a line for an exponential tail and by equal steps for a power.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from genfam.numerics import quadrature as quad
from genfam.symbolic.expr import Array

DEPTH = 42.0
"""A part of an integral that is this many nats below the largest does not count."""
WEIGHTLESS = -1500.0
"""The log of a weight that no finite factor can make up for."""
_CLEAR = 1e-7  # the noise, in nats, that still shows the trend of a tail
_PRECISE = 3e-11  # the noise that still allows extrapolation
_FARTHEST_OCTAVE = 160
_TERMS = 13


@attrs.frozen(eq=False)
class Probe:
    """An integrand at some points. It is a factor times the exponential of `logs`."""

    logs: Array
    factor: Array
    noise: Array
    """The rounding error of `logs`."""

    def mass(self, distance: Array) -> Array:
        """The log of the distance times the size of the integrand."""
        size = np.log(np.maximum(np.abs(self.factor), 1e-308))
        size[np.isinf(size) & (self.logs < WEIGHTLESS)] = np.nan  # there an overflow says nothing
        result: Array = self.logs + size + np.log(distance)
        return result

    def known(self, mass: Array) -> Array:
        """Where the mass is more than overflow or rounding error."""
        telling = (np.abs(mass) > 1e3) & (np.abs(mass) > 1e3 * self.noise)
        result: Array = np.isfinite(mass) & ((self.noise < _CLEAR) | telling)
        return result


Prober = Callable[[Array], Probe]


@attrs.frozen
class Ending:
    """How far to integrate, and what lies beyond: `value` and `error` times exp(`log_scale`)."""

    horizon: float
    log_scale: float = -np.inf
    value: float = 0.0
    error: float = 0.0


def _last(mask: Array) -> Array:
    """The index of the last true entry along the last axis; -1 if there is none."""
    result: Array = (mask * np.arange(1, mask.shape[-1] + 1)).max(axis=-1) - 1
    return result


def _needed(probe: Probe, distance: Array, mass: Array, last: Array) -> Array:
    """The index of the first point beyond which neither the integrand nor its weight counts."""
    seen = np.arange(mass.shape[-1]) <= last[..., None]
    counts = np.zeros(mass.shape, dtype=bool)
    for level in (mass, probe.logs + np.log(distance)):
        level = np.where(seen & np.isfinite(level), level, -np.inf)
        counts |= level > level.max(axis=-1, keepdims=True) - DEPTH
        # A rise may be the foot of a peak that lies between two points.
        counts[..., 1:] |= level[..., 1:] > level[..., :-1]
    result: Array = np.minimum(_last(counts) + 1, np.maximum(last, 0))
    return result


def plain_horizons(probe: Probe, distance: Array) -> Array:
    """For each row, where its integrand has plainly died away; NaN if that takes a closer look."""
    mass, rows = probe.mass(distance), np.arange(len(distance))
    known = probe.known(mass)
    last = _last(known)
    dead = mass[rows, last] < np.where(known, mass, -np.inf).max(axis=1) - DEPTH
    earlier, later = np.diff(probe.logs[:, -3:]).T
    may_return = known[:, -1] & ((later > 0) | (later > 1.998 * earlier))
    plain = dead & (last >= 0) & ~may_return & ~(mass == np.inf).any(axis=1)
    return np.where(plain, distance[rows, _needed(probe, distance, mass, last)], np.nan)


def _edge(prober: Prober, near: float, far: float, top: float) -> tuple[float, bool]:
    """The farthest known point between these two, and whether the integrand is dead there."""
    for _ in range(8):
        distance = np.linspace(near, far, 33)
        probe = prober(distance)
        mass = probe.mass(distance)
        known = probe.known(mass)
        last = int(np.clip(_last(known), 0, 31))
        top = np.max(mass[known], initial=top)
        near, far = distance[last : last + 2]
        if mass[last] < top - DEPTH and mass[last + 1] != np.inf:
            return near, True
    return near, bool(mass[last] < top - DEPTH)


def _diverges(mass: Array) -> bool:
    """Judge from the mass at four distances that double."""
    slope, (earlier, bend) = mass[-1] - mass[-2], np.diff(mass, 2)
    if bend < -20 * _CLEAR and bend < 1.5 * earlier < 0:  # an exponential is taking over
        return False
    # For 1/(y log(y)^q), the square of the slope is q times the bend.
    return bool(slope > -20 * _CLEAR or slope**2 < 1.2 * bend)


def _remainder(terms: Array) -> tuple[float, float]:
    """The sum of the terms that would follow these, and its error, by Wynn's epsilon algorithm."""
    column = np.append(-np.cumsum(terms[::-1])[::-1], 0.0)
    before, best = np.zeros(len(column) + 1), (0.0, np.inf)
    while len(column) > 3:
        for _ in range(2):
            before, column = column, before[1:-1] + 1 / np.diff(column)
        error = np.ptp(column[-3:]) if len(column) > 2 else np.inf
        if error < best[1] and column[-1] * terms[-1] >= 0:
            best = float(column[-1]), float(error)
    return best


def _extrapolated(prober: Prober, horizon: float) -> Ending:
    """Sum a tail as a mix of powers and as a mix of exponentials, and keep the better."""
    doubling = horizon * 2.0 ** np.arange(-_TERMS, 1)
    edges = np.stack([doubling, np.linspace(horizon / 4, horizon, _TERMS + 1)])
    nodes, weights = quad.panel_rule(edges[:, :-1].ravel(), edges[:, 1:].ravel())
    probe, level = prober(nodes), prober(np.array([horizon])).mass(np.array([horizon]))[0]
    sizes = np.exp(probe.logs + np.log(np.abs(probe.factor)) - level)
    terms = (weights * sizes * np.sign(probe.factor)).sum(axis=1).reshape(2, -1)
    value, error = min(map(_remainder, terms), key=lambda result: result[1])
    # Failing both, the last stretch stands for the size of what is missing.
    return Ending(horizon, level, value, error if error < np.inf else 100.0)


def examine(prober: Prober, unit: float) -> Ending:
    """The ending of one integrand whose tail is not plain."""
    distance = np.ldexp(unit, np.arange(_FARTHEST_OCTAVE))
    probe = prober(distance)
    mass = probe.mass(distance)
    known = probe.known(mass)
    last = int(_last(known))
    top = np.max(mass[known], initial=-np.inf)
    if last == len(distance) - 1:
        edge, dead = distance[last], bool(mass[last] < min(top - DEPTH, mass[last - 1] - 0.1))
    else:
        edge, dead = _edge(prober, distance[last] if last >= 0 else 0, distance[last + 1], top)
    if dead:
        needed = _needed(probe, distance, mass, np.array(last))
        return Ending(float(distance[needed]) if needed < last else edge)
    if last < 0:  # nothing can be seen of the tail, so the quadrature's own error must tell
        return Ending(unit * 64)
    final = edge * 2.0 ** np.arange(-3, 1)
    end = prober(final)
    trend = end.mass(final)
    # Close to the anchor any mass rises, so there only a rise that quickens is evidence.
    if _diverges(trend) and (edge > 8 * unit or np.diff(trend, 2)[-1] > 0.5):
        signs = np.sign(prober(np.linspace(edge / 2, edge, 33)).factor)
        return Ending(0.0, np.inf, signs[-1] if (signs * signs[-1] >= 0).all() else np.nan)
    candidates = edge * 2.0 ** np.arange(-60, 0.1, 0.25)
    precise = candidates[(prober(candidates).noise < _PRECISE) & (candidates > 8 * unit)]
    endings = [_extrapolated(prober, h) for h in {edge, precise.max(initial=0) or edge}]
    noise = end.noise[-1]
    return min(endings, key=lambda e: e.log_scale + np.log(e.error + noise * (e.horizon == edge)))
