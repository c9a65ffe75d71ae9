"""The quadratic model of an objective around a point, and the step that it suggests."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np

from genfam.likelihood.objective import Local
from genfam.optimize import settings
from genfam.symbolic.expr import Array


def _diagonal(matrices: Array) -> Array:
    """A view of each matrix's diagonal."""
    view: Array = np.einsum("rii->ri", matrices)
    return view


class Curvature(NamedTuple):
    """The model of each run, along axes on which it separates."""

    axes: Array
    """The directions, as columns. Each is scaled to its coordinates' own curvature."""
    bend: Array
    slope: Array
    noise: Array
    """The bend that rounding alone could give."""

    @classmethod
    def of(cls, gradient: Array, hessian: Array, free: Array, total: Array) -> Curvature:
        """Equilibrate first: near a sharp edge one curvature can be 1e16 times another."""
        total = total[:, None]
        scale = (free / np.sqrt(np.maximum(np.abs(_diagonal(hessian)) / total, 1)))[:, :, None]
        matrix = hessian * scale * -scale.mT
        _diagonal(matrix)[...] += ~free * total
        # LAPACK can fail on a matrix whose entries span hundreds of powers of ten.
        bend, vectors = np.linalg.eigh(
            np.where((size := np.abs(matrix)) < 1e60, matrix * (size > 1e-60), 0)
        )
        axes = vectors * scale
        slope = (gradient[:, None] @ axes)[:, 0]
        noise = settings.BEND_ROUNDING * np.maximum(bend[:, -1:], -bend[:, :1]) + 1e-300
        # Along a redundant direction both slope and bend are rounding error.
        return cls(
            axes,
            bend,
            slope
            * ((np.abs(slope) > settings.NO_SLOPE + noise) | (np.abs(bend) > settings.NO_BEND)),
            noise,
        )

    def lengths(self, radius: Any, damping: Array | None = None) -> Array:
        """How far to go along each axis. An upward bend is followed to the edge of the region."""
        bend = (
            self.bend
            if damping is None
            else np.where(damping > 0, np.abs(self.bend) + damping, self.bend)
        )
        size = np.where(
            bend < -settings.NO_BEND,
            radius,
            np.minimum(np.abs(self.slope) / np.maximum(bend, self.noise), radius),
        )
        result: Array = np.copysign(size, self.slope)
        return result

    def gain(self, lengths: Array) -> Array:
        """What the model promises for them."""
        result: Array = np.vecdot(lengths, self.slope - 0.5 * self.bend * lengths)
        return result


@attrs.frozen(eq=False)
class Bounds:
    """Where each run may go, and how many observations it has."""

    low: Array
    high: Array
    free: Array
    total: Array
    knee: Array

    def __getitem__(self, rows: Array) -> Bounds:
        return Bounds(self.low[rows], self.high[rows], self.free[rows], self.total[rows], self.knee)


def plan(
    bounds: Bounds,
    z: Array,
    local: Local,
    radius: Array,
    loss: Array | None = None,
    tolerance: float = 0,
) -> tuple[Array, Array, Array, Array]:
    """The next point, the gain that it promises, its length, and whether no step gains `tolerance`.

    Steps are straight in arcsinh(z/knee). Far out, a ridge is a power law between the z, and that
    makes it a line. A step that corrects a `loss` is damped, so that it goes across the ridge only.
    """
    low, high, free, total, knee = bounds.low, bounds.high, bounds.free, bounds.total, bounds.knee
    inside = np.where(free, z / knee, 0)
    w, stretch = np.arcsinh(inside), np.sqrt(1 + inside * inside)
    gradient, hessian = (
        local.gradient * stretch,
        local.hessian * (stretch[:, :, None] * stretch[:, None]),
    )
    _diagonal(hessian)[...] += local.gradient * (inside / knee)
    cliff = local.value < -settings.CLIFF * total
    if on_cliff := np.count_nonzero(cliff):
        # On an exponential cliff plain steps gain one e-fold each, so maximise -log(-value)
        # instead.
        hessian -= (
            gradient[:, :, None] * (cliff[:, None] * gradient / local.value[:, None])[:, None]
        )
        total = np.where(cliff, -local.value, total)
    radius = radius[:, None]
    damping = None if loss is None else settings.DAMPING * loss[:, None] / (radius * radius)
    wall, direction = np.subtract(z >= high, z <= low, dtype=float) * free, gradient
    for attempt in range(2):
        blocked = wall * direction > 0
        if attempt and not np.count_nonzero(blocked & free):
            break
        free = free & ~blocked
        model = Curvature.of(gradient, hessian, free, total)
        lengths = model.lengths(radius, damping)
        direction = (model.axes @ lengths[:, :, None])[:, :, 0] / knee
    moved, reach = knee * np.sinh(w + direction), np.abs(lengths).max(axis=1, initial=0)
    if np.count_nonzero((moved < low) | (moved > high)):
        room = np.abs(np.arcsinh(np.where(direction > 0, high, low) / knee) - w)
        fraction = np.where(room > 0, room / np.abs(direction), 1).min(axis=1, initial=1)[:, None]
        moved = np.minimum(
            np.maximum(knee * np.sinh(w + direction * fraction) * (1 + 4e-16), low), high
        )
        lengths = lengths * fraction
    gain = model.gain(lengths)
    level = gain < tolerance
    if np.count_nonzero(level):
        level = model.gain(model.lengths(np.maximum(radius, 1))) < tolerance
    return (
        np.where(free, moved, z),
        np.where(cliff, np.minimum(gain, total), gain) if on_cliff else gain,
        reach,
        level,
    )
