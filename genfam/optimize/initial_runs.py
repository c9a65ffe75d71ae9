"""Choosing, from all the starting points, those that are worth optimising."""

from __future__ import annotations

import attrs
import numpy as np

from genfam.likelihood.objective import Objective
from genfam.optimize import settings
from genfam.optimize.pruning import ranks
from genfam.optimize.starts import Starts, starts
from genfam.optimize.trust_region import Runs
from genfam.symbolic.expr import Array


def _place_neutral_shifts(objective: Objective, z: Array, sets: Array, free: Array) -> None:
    """Put each shift that a sub-model holds at 0. Its coordinate is measured from the data."""
    transform = objective.transform
    for j in transform.support_ends:
        if (cells := np.flatnonzero(~free[:, j])).size:
            standardisation = objective.standardisation[np.repeat(sets[cells], z.shape[1])]
            values = transform.values(z[cells].reshape(len(standardisation), -1), standardisation)
            values[:, j] = 0
            neutral = transform.coordinates(values, standardisation)[:, j].reshape(len(cells), -1)
            z[cells, :, j] = np.where(np.isfinite(neutral), neutral, 0)


def _screened(objective: Objective) -> tuple[Starts, Array, Array]:
    """For each data set and cell of the starts: the best point, and its value.

    A few steps in the baseline's parameters alone turn the cells into a rough profile likelihood
    of the generators' parameters, on which separate basins show.
    """
    n_sets, k = len(objective.standardisation), len(objective.transform.z)
    for round_ in range(len(settings.START_SPREADS)):
        points = starts(objective.transform, round_)
        z = points.z + objective.standardisation[:, 0, None, None, None] * points.jitter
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
        [(points.free & points.inner, settings.INNER_STEPS)]
        if points.inner.any() and not points.inner.all()
        else []
    )
    # With many parameters a narrow basin scores badly at first, so every cell gets a few steps in
    # all.
    local = None
    for free, steps in stages + [(points.free, settings.ALL_STEPS)] * (
        len(objective.transform.family.z) > settings.MANY_PARAMETERS
    ):
        runs = Runs.start(
            objective, z, sets, np.tile(free, (n_sets, 1)), confined=True, local=local
        )
        local = runs.advance(steps, settings.SCREENING).local
        # Runs on their way to a spike would crowd out the rest, so height counts against them.
        z, value = (
            runs.z,
            runs.local.value - settings.PEAK_PENALTY * np.maximum(runs.local.peak + 1, 0),
        )
    return points, z, value.reshape(n_sets, n_cells)


def initial_runs(objective: Objective, extra: tuple[Array, Array] | None) -> Runs:
    """Runs from the best cells, and from those that beat their neighbours, of each (sub-)model."""
    points, z, value = _screened(attrs.evolve(objective.reduced(settings.SCREEN_SIZE), rough=True))
    n_sets, k = len(objective.standardisation), len(objective.transform.family.z)
    summit = (value[..., None] >= value[:, points.neighbours]).all(axis=2).ravel()
    sets, kind = np.repeat(np.arange(n_sets), len(points.kind)), np.tile(points.kind, n_sets)
    size = min(k, len(settings.RUNS) - 1), min(k, len(settings.SUB_MODEL_RUNS) - 1)
    wanted = np.where(kind == 0, settings.RUNS[size[0]], settings.SUB_MODEL_RUNS[size[1]])
    value = value.ravel()
    chosen = (ranks(value, kind, sets) < wanted) | (
        summit & (ranks(value, summit, kind, sets) < np.maximum(wanted * 2 // 3, 2))
    )
    free = np.tile(points.free, (n_sets, 1))
    runs = Runs.start(objective, z[chosen], sets[chosen], free[chosen], confined=True)
    return runs if extra is None else runs.joined(Runs.start(objective, *extra))
