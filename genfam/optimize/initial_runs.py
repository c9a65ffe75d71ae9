"""Choosing, from all the starting points, those that are worth a climb."""

from __future__ import annotations

import numpy as np

from genfam.likelihood.objective import Objective
from genfam.optimize.pruning import ranks
from genfam.optimize.starts import Starts, starts
from genfam.optimize.trust_region import Climb
from genfam.symbolic.expr import Array


def _place_neutral_shifts(objective: Objective, z: Array, sets: Array, free: Array) -> None:
    """Put each shift that a sub-model holds at 0. Its coordinate is measured from the data."""
    chart = objective.chart
    for j in chart.at_data:
        if (cells := np.flatnonzero(~free[:, j])).size:
            frame = objective.frame[np.repeat(sets[cells], z.shape[1])]
            values = chart.values(z[cells].reshape(len(frame), -1), frame)
            values[:, j] = 0
            neutral = chart.coordinates(values, frame)[:, j].reshape(len(cells), -1)
            z[cells, :, j] = np.where(np.isfinite(neutral), neutral, 0)


def _surveyed(objective: Objective) -> tuple[Starts, Array, Array]:
    """For each data set and cell of the starts: the best point, and its value.

    A few steps in the baseline's parameters alone turn the cells into a rough profile likelihood
    of the generators' parameters, on which separate basins show.
    """
    n_sets, k = len(objective.frame), len(objective.chart.z)
    for round_ in range(3):
        points = starts(objective.chart, round_)
        z = points.z + objective.frame[:, 0, None, None, None] * points.jitter
        n_cells, n_points = z.shape[1:3]
        z = z.reshape(n_sets * n_cells, n_points, k)
        sets = np.repeat(np.arange(n_sets), n_cells)
        _place_neutral_shifts(objective, z, sets, np.tile(points.free, (n_sets, 1)))
        value = objective.value(z.reshape(len(z) * n_points, k), np.repeat(sets, n_points)).reshape(
            len(z), n_points
        )
        if np.isfinite(value).reshape(n_sets, -1).any(axis=1).all():
            break
    z, value = z[np.arange(len(z)), value.argmax(axis=1)], value.max(axis=1)
    stages = (
        [(points.free & points.inner, 3)] if points.inner.any() and not points.inner.all() else []
    )
    # With many parameters a narrow basin scores badly at first, so every cell gets a short climb.
    for free, steps in stages + [(points.free, 10)] * (k > 4):
        climb = Climb.start(objective, z, sets, np.tile(free, (n_sets, 1)), confined=True).advance(
            steps, 1e-2
        )
        # Rows on their way to a spike would crowd out the rest, so height counts against them.
        z, value = climb.z, climb.local.value - 2 * np.maximum(climb.local.peak + 1, 0)
    return points, z, value.reshape(n_sets, n_cells)


def first_rows(objective: Objective, extra: tuple[Array, Array] | None) -> Climb:
    """The highest cells, and the summits among them, of the whole model and of each sub-model."""
    points, z, value = _surveyed(objective.reduced(24))
    n_sets, k = len(objective.frame), len(objective.chart.z)
    summit = (value[..., None] >= value[:, points.neighbours]).all(axis=2).ravel()
    sets, kind = np.repeat(np.arange(n_sets), len(points.kind)), np.tile(points.kind, n_sets)
    wanted = np.where(
        kind == 0, (1, 2, 3, 6, 12, 24)[min(k, 5)], 1 if k < 5 else 2 if k == 5 else 6
    )
    value = value.ravel()
    chosen = (ranks(value, kind, sets) < wanted) | (
        summit & (ranks(value, summit, kind, sets) < np.maximum(wanted * 2 // 3, 2))
    )
    free = np.tile(points.free, (n_sets, 1))
    climb = Climb.start(objective, z[chosen], sets[chosen], free[chosen], confined=True)
    return climb if extra is None else climb.joined(Climb.start(objective, *extra))
