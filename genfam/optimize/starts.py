"""Starting points: widely spread shapes, each moved to where the data lies, and the sub-models."""

from __future__ import annotations

import functools
import itertools

import attrs
import numpy as np

from genfam.likelihood.equivariance import equivariances
from genfam.likelihood.observations import is_lifetime
from genfam.likelihood.transform import Transform
from genfam.model.parameters import real
from genfam.optimize.settings import START_SPREADS
from genfam.symbolic.expr import Array

_QUARTILES = np.log([1 / 3, 1, 3])
_OFF_MEDIAN = np.pi / 1000
"""In spreads. The median is an observation, and a density may have a corner or a pole on it."""
_MOST_SUB_MODELS = 14  # each costs some runs; the later ones hold pairs of bounds, and rarely win
_POINTS_A_CELL = 6
_CELLS_BY_OUTER, _CELLS_BY_INNER = (1, 12, 36, 112), (1, 3, 6, 12, 24, 48)
"""The least number of cells, by the number of the generators' parameters and of the baseline's."""
_NEAR, _WIDEST = 3.5, 10.0
"""Most cells have their generators' coordinates within the first, and all within the second."""
_WIDTHS = (1.0, 2.2, 4.0, 5.5)
"""How far a point's baseline coordinates may be from neutral: one of these, at random."""
_UNIT_POWERS = (-2, -1, -1, -0.5, 0, 0, 0.5, 1, 1, 2)
"""Guesses at how a parameter follows the unit of x, where the formulas give no rule."""


@attrs.frozen(eq=False)
class Starts:
    """Points in a transform's coordinates, which serve for any data.

    They come in cells. The points of a cell share the generators' parameters, and differ in the
    baseline's. The first point of all is the neutral one.
    """

    z: Array
    """Axes: cell, point, coordinate."""
    jitter: Array
    """To be added in proportion to the log of the unit, where the family cannot follow units."""
    kind: Array
    """For each cell, 0 for the whole model or the number of a sub-model."""
    free: Array
    """For each cell, the coordinates that its model leaves free."""
    inner: Array
    """The coordinates that differ within a cell."""
    neighbours: Array
    """For each cell, the nearest of its kind."""


def _sub_models(transform: Transform) -> Array:
    """The value of each held coordinate in each sub-model, and NaN for the free ones."""
    structure = transform.structure
    k, place = len(structure.free), {name: j for j, name in enumerate(structure.names)}
    groups = ([place[n] for n in names] for names, _ in structure.groups[1:])
    # A shift is neutral at 0, wherever the data puts that. A cut-off has no neutral value.
    cuts = {j for j in transform.support_ends if structure.free[j].domain != real}
    layers = [own for group in groups if (own := [j for j in group if j not in cuts])]
    neutral = [list(itertools.chain(*layers[i:])) for i in range(len(layers))] + layers
    neutral += [[j] for layer in reversed(layers) for j in layer]
    faces = [
        {j: side * np.inf}
        for j, p in enumerate(structure.free)
        for side, closed in ((-1, p.domain.closed_low), (1, p.domain.closed_high))
        if closed and j not in transform.support_ends
    ]
    held = faces + [dict.fromkeys(js, 0.0) for js in neutral]
    held += [a | b for a, b in itertools.combinations(faces, 2) if a.keys() != b.keys()]
    distinct = list(dict.fromkeys(tuple(sorted(h.items())) for h in held))[:_MOST_SUB_MODELS]
    table = np.full((1 + len(distinct), k), np.nan)
    for row, pairs in zip(table[1:], distinct, strict=True):
        for j, value in pairs:
            row[j] = value
    return table


def _located(transform: Transform, z: Array, spread: float) -> Array:
    """The same shapes, with that multiple of the median or spread of standardised data."""
    structure, found = transform.structure, equivariances(transform.structure)
    if found.scale is None:
        return z
    standardisation = np.tile([0.0, 0.0, 0.5 if is_lifetime(structure) else -1.5, 2.0], (len(z), 1))
    values, target = transform.values(z, standardisation), standardisation.copy()
    if is_lifetime(structure):
        target[:, 0] = np.log(structure.quantiles(values, _QUARTILES[1:2], rough=True)[:, 0])
    else:
        low, median, high = structure.quantiles(values, _QUARTILES, rough=True).T
        target[:, 0] = np.log(high - low)
        target[:, 1] = (median + _OFF_MEDIAN * (high - low) / spread) * bool(found.origin)
    target[:, 0] -= np.log(spread)
    moved = transform.coordinates(values, target)
    moved[:, list(transform.support_ends)] = z[:, list(transform.support_ends)]
    return np.where(np.isfinite(moved) & np.isfinite(z), moved, z)


def _evenly(count: int, dimensions: int, round_: int) -> Array:
    """Points that fill the cube from -1 to 1 evenly, by Roberts's additive recurrence."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    place = np.arange(count) + round_ * count * (np.arange(count) > 0)
    result: Array = 2 * ((0.5 + place[:, None] / ratio ** np.arange(1, dimensions + 1)) % 1) - 1
    return result


def starts(transform: Transform, round_: int) -> Starts:
    """The family's starts. Any further coordinates are free, and the same in all."""
    own = _starts(transform.family, round_)
    if not (extra := len(transform.z) - len(transform.family.z)):
        return own

    def padded(a: Array, value: bool) -> Array:
        return np.pad(a, [*[(0, 0)] * (a.ndim - 1), (0, extra)], constant_values=value)

    return attrs.evolve(
        own,
        z=transform.padded(own.z),
        jitter=padded(own.jitter, False),
        free=padded(own.free, True),
        inner=padded(own.inner, False),
    )


@functools.lru_cache(maxsize=512)
def _starts(transform: Transform, round_: int) -> Starts:
    """Fixed points. The generators' parameters range from 5e-5 to 2e4, most densely around 1."""
    structure, rng = transform.structure, np.random.default_rng(round_)
    k, held = len(structure.free), _sub_models(transform)
    inner = np.isin(
        structure.names, [n for names, sees_x in structure.groups if sees_x for n in names]
    )
    is_real = np.array(
        [np.isinf([p.domain.low, p.domain.high]).all() for p in structure.free], dtype=bool
    )
    cells: list[Array] = []
    neighbours = []
    for kind, row in enumerate(held):
        outer = np.isnan(row) & ~inner
        count = max(
            _CELLS_BY_OUTER[min(3, outer.sum())],
            _CELLS_BY_INNER[min(5, np.sum(np.isnan(row) & inner))],
        )
        # A sub-model gets fewer, unless it is a hard problem by itself.
        count = count if not kind else (count + 1) // 2 if k > 5 else min(8, (count + 2) // 3 + 1)
        cube = np.zeros((count, k))
        cube[:, outer] = _evenly(count, outer.sum(), round_)
        distance = np.linalg.norm(cube[:, None] - cube, axis=2)
        nearest = np.argsort(distance, axis=1, kind="stable")[
            :, np.minimum(np.arange(1, 6), min(count - 1, outer.sum() + 1))
        ]
        neighbours.append(
            sum(map(len, cells))
            + (nearest if outer.any() else np.tile(np.arange(count)[:, None], 5))
        )
        cells.append(cube * (_NEAR + (_WIDEST - _NEAR) * cube**2) * np.where(is_real, 0.55, 1))
    kinds = np.repeat(np.arange(len(held)), list(map(len, cells)))
    shape = len(kinds), _POINTS_A_CELL, k
    width = rng.choice(_WIDTHS, (*shape[:2], 1)) * np.where(is_real, 0.5, 1) * inner
    z = np.concatenate(cells)[:, None] + width * rng.uniform(-1, 1, shape)
    z[np.unique(kinds, return_index=True)[1], 0] = 0
    z += [0 if p.domain.start is None else p.domain.to_line(p.domain.start) for p in structure.free]
    free = np.isnan(held[kinds])[:, None]
    z = np.where(free, z, held[kinds][:, None])
    with np.errstate(all="ignore"):
        located = _located(transform, z.reshape(len(z) * shape[1], k), START_SPREADS[round_])
    z = np.where(free, located.reshape(shape), z)
    lost = inner & free & (equivariances(structure).scale is None)
    jitter = lost * rng.choice(_UNIT_POWERS, shape)
    return Starts(z, jitter, kinds, free[:, 0], inner, np.concatenate(neighbours))
