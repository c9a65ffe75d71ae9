"""Starting points: widely spread shapes, each moved to where the data lies, and the sub-models."""

from __future__ import annotations

import functools
import itertools

import attrs
import numpy as np

from genfam.estimation.chart import Chart
from genfam.estimation.observations import is_lifetime
from genfam.estimation.units import units
from genfam.numerics.expr import Array

_QUARTILES = np.log([1 / 3, 1, 3])
_MOST_SUB_MODELS = 14


@attrs.frozen(eq=False)
class Starts:
    """Points in a chart's coordinates, which serve for any data."""

    z: Array
    kind: Array
    """For each point, its row of `free`. Kind 0 is the whole model."""
    free: Array
    """For each kind of point, the coordinates that it climbs in."""
    jitter: Array
    """To be added in proportion to the log of the unit, where the family cannot follow units."""


def _sub_models(chart: Chart) -> Array:
    """The value of each held coordinate in each sub-model, and NaN for the free ones."""
    structure = chart.structure
    k, place = len(structure.free), {name: j for j, name in enumerate(structure.names)}
    layers = [[place[n] for n in names] for names, sees_x in structure.groups[1:] if names]
    neutral = [list(itertools.chain(*layers[i:])) for i in range(len(layers))] + layers
    neutral += [[j] for layer in reversed(layers) for j in layer]
    faces = [
        {j: side * np.inf}
        for j, p in enumerate(structure.free)
        for side, closed in ((-1, p.domain.closed_low), (1, p.domain.closed_high))
        if closed and j not in chart.at_data
    ]
    held = faces + [dict.fromkeys(js, 0.0) for js in neutral]
    held += [a | b for a, b in itertools.combinations(faces, 2) if a.keys() != b.keys()]
    distinct = list(dict.fromkeys(tuple(sorted(h.items())) for h in held))[:_MOST_SUB_MODELS]
    table = np.full((1 + len(distinct), k), np.nan)
    for row, pairs in zip(table[1:], distinct, strict=True):
        for j, value in pairs:
            row[j] = value
    return table


def _located(chart: Chart, z: Array) -> Array:
    """The same shapes, with the median or spread of standardised data."""
    structure, found = chart.structure, units(chart.structure)
    if found.scale is None:
        return z
    frame = np.tile([0.0, 0.0, 0.5 if is_lifetime(structure) else -1.5, 2.0], (len(z), 1))
    values, target = chart.values(z, frame), frame.copy()
    if is_lifetime(structure):
        target[:, 0] = np.log(structure.quantiles(values, _QUARTILES[1:2])[:, 0])
    else:
        low, median, high = structure.quantiles(values, _QUARTILES).T
        target[:, 0], target[:, 1] = np.log(high - low), median * bool(found.origin)
    moved = chart.coordinates(values, target)
    moved[:, list(chart.at_data)] = z[:, list(chart.at_data)]
    return np.where(np.isfinite(moved) & np.isfinite(z), moved, z)


@functools.lru_cache(maxsize=512)
def starts(chart: Chart, round_: int = 0) -> Starts:
    """Fixed pseudo-random points. Generators' parameters range over 1e-4 to 1e4 and beyond."""
    structure, rng = chart.structure, np.random.default_rng(round_)
    k, held = len(structure.free), _sub_models(chart)
    whole = (24, 24, 40, 160, 320)[k] if k < 5 else 480
    kind = np.concatenate(
        [np.zeros(whole, dtype=int), np.repeat(np.arange(1, len(held)), 12 + 6 * min(k, 6))]
    )
    sees_x = np.array(
        [any(n in names and sees for names, sees in structure.groups) for n in structure.names],
        dtype=bool,
    )
    is_real = np.array(
        [np.isinf([p.domain.low, p.domain.high]).all() for p in structure.free], dtype=bool
    )
    width = (
        rng.choice([0.25, 0.55, 1], (len(kind), 1))
        * np.where(sees_x, 4.0, 9.0)
        * np.where(is_real, 0.5, 1)
    )
    z = width * rng.uniform(-1, 1, (len(kind), k))
    z[np.unique(kind, return_index=True)[1]] = 0
    z += [0 if p.domain.start is None else p.domain.to_line(p.domain.start) for p in structure.free]
    z = np.where(np.isnan(held[kind]), z, held[kind])
    with np.errstate(all="ignore"):
        z = np.where(np.isnan(held[kind]), _located(chart, z), z)
    lost = sees_x & np.isnan(held[kind]) & (units(structure).scale is None)
    return Starts(
        z,
        kind,
        np.isnan(held),
        lost
        * rng.choice([-2.0, -1, -1, 0, 0, 1, 1, 2], z.shape)
        * rng.choice([1, 1, 0.5], z.shape),
    )
