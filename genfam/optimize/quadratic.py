"""The quadratic model of an objective around a point, and the step that it suggests."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from genfam.likelihood.objective import Local
from genfam.numerics.overhead import all_of, any_of
from genfam.optimize import settings
from genfam.symbolic.expr import Array

# NumPy takes twice as long over a Python number as over an array, and a fit takes many steps.
_ZERO, _HALF, _ONE, _LEAST_NOISE = map(np.array, (0.0, 0.5, 1.0, 1e-300))
_NO_SLOPE, _NO_BEND, _UPWARD, _BEND_ROUNDING = map(
    np.array, (settings.NO_SLOPE, settings.NO_BEND, -settings.NO_BEND, settings.BEND_ROUNDING)
)
_VAST, _ABSORBING = 1e60, np.array(1e-44)  # adding the second rounds away what is below 1e-60
_ONTO_LIMIT = 1 + 4e-16  # a step that ends on a limit must not be rounded back inside


def _diagonal(matrices: Array) -> Array:
    """A view of each matrix's diagonal."""
    n, k, _ = matrices.shape
    return matrices.reshape(n, k * k)[:, :: k + 1]


def _outer(rows: Array) -> Array:
    result: Array = rows[:, :, None] * rows[:, None]
    return result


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
        """Equilibrate first: near a sharp edge one curvature can be 1e16 times another.

        `total` has a row for each run, with its number of observations.
        """
        scale = np.reciprocal(np.sqrt(np.maximum(np.abs(_diagonal(hessian)) / total, _ONE)))
        if holds := not all_of(free):
            scale = np.where(free, scale, _ZERO)
        column = scale[:, :, None]
        matrix = hessian * column * (-scale)[:, None]
        if holds:
            _diagonal(matrix)[...] += np.where(free, _ZERO, total)
        # LAPACK can fail on a matrix whose entries span hundreds of powers of ten.
        if not np.vdot(matrix, matrix) < _VAST**2:
            matrix = np.where(np.abs(matrix) < _VAST, matrix, _ZERO)
        bend, vectors = np.linalg.eigh(matrix + _ABSORBING - _ABSORBING)
        axes, size = vectors * column, np.abs(bend)
        slope = (gradient[:, None] @ axes)[:, 0]
        noise = _BEND_ROUNDING * np.maximum(size[:, -1:], size[:, :1]) + _LEAST_NOISE
        # Along a redundant direction both slope and bend are rounding error.
        if any_of(flat := size <= _NO_BEND):
            slope[flat & (np.abs(slope) <= _NO_SLOPE + noise)] *= 0
        return cls(axes, bend, slope, noise)

    def lengths(self, radius: Any, damping: Array | None = None) -> Array:
        """How far to go along each axis. An upward bend is followed to the edge of the region."""
        bend = self.bend
        if damping is not None:
            bend = np.where(damping > _ZERO, np.abs(bend) + damping, bend)
        size = np.minimum(np.abs(self.slope) / np.maximum(bend, self.noise), radius)
        result: Array = np.copysign(np.where(bend < _UPWARD, radius, size), self.slope)
        return result

    def gain(self, lengths: Array) -> Array:
        """What the model promises for them."""
        result: Array = np.vecdot(lengths, self.slope - _HALF * self.bend * lengths)
        return result


class Bounds:
    """Where each run may go, and how many observations it has."""

    def __init__(self, table: Array) -> None:
        self.table = table
        """The arguments of `of`, each with a row for each run and a column for each coordinate."""

    @classmethod
    def of(cls, low: Array, high: Array, free: Array, total: Array, knee: Array) -> Bounds:
        table = np.empty((5, *free.shape))
        table[0], table[1], table[2], table[3], table[4] = low, high, free, total[:, None], knee
        return cls(table)

    def __getitem__(self, rows: Array) -> Bounds:
        return Bounds(self.table.take(rows, axis=1))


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
    low, high, free, total, knee = bounds.table
    free, slope, value = free > _ZERO, local.gradient, local.table[:, 1:2]
    inside = np.where(free, z / knee, _ZERO)
    w, stretch = np.arcsinh(inside), np.hypot(inside, _ONE)
    gradient, hessian = slope * stretch, local.hessian * _outer(stretch)
    _diagonal(hessian)[...] += slope * (inside / knee)
    cliff = value < -settings.CLIFF * total[:, :1]
    if on_cliff := any_of(cliff):
        # On an exponential cliff plain steps gain one e-fold each, so maximise -log(-value).
        hessian -= gradient[:, :, None] * (cliff * gradient / value)[:, None]
        total = np.where(cliff, -value, total)
    radius = radius[:, None]
    damping = None if loss is None else settings.DAMPING * loss[:, None] / (radius * radius)
    above, below, direction = z >= high, z <= low, gradient
    at_limit = any_of((above | below) & free)
    for attempt in range(2 if at_limit else 1):
        if at_limit:
            blocked = ((above & (direction > _ZERO)) | (below & (direction < _ZERO))) & free
            if attempt and not any_of(blocked):
                break
            free = free ^ blocked
        model = Curvature.of(gradient, hessian, free, total)
        lengths = model.lengths(radius, damping)
        direction = (model.axes @ lengths[:, :, None])[:, :, 0] / knee
    moved = knee * np.sinh(w + direction)
    reach = np.maximum.reduce(np.abs(lengths), axis=1, initial=0)
    if any_of(((moved < low) | (moved > high)) & free):
        room = np.abs(np.arcsinh(np.where(direction > _ZERO, high, low) / knee) - w)
        fraction = np.where(room > _ZERO, room / np.abs(direction), _ONE)
        fraction = np.minimum.reduce(fraction, axis=1, initial=1, keepdims=True)
        moved = knee * np.sinh(w + direction * fraction) * _ONTO_LIMIT
        moved, lengths = np.minimum(np.maximum(moved, low), high), lengths * fraction
    gain = model.gain(lengths)
    if any_of(level := gain < tolerance):
        level = model.gain(model.lengths(np.maximum(radius, _ONE))) < tolerance
    if on_cliff:
        gain = np.where(cliff[:, 0], np.minimum(gain, total[:, 0]), gain)
    return np.where(free, moved, z), gain, reach, level
