"""What a model of several components needs: starts from splits of the data, and a stable order."""

from __future__ import annotations

import itertools

import numpy as np

from genfam.likelihood.estimators import METHODS
from genfam.likelihood.labels import by_medians
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.likelihood.structure import Structure
from genfam.model.model import Model
from genfam.optimize import settings
from genfam.optimize.initial_runs import initial_runs
from genfam.optimize.pruning import ranks
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.expr import Array

_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8)
"""Where the ordered data are cut, besides near the ends."""
_SMALLEST_CLUSTER, _CLUSTER_GROWTH = 3, 2.5
"""Near each end the cuts leave so many observations, and then so many times more, again and
again.
"""
_BLOCK_SIZE = 12
"""Quantiles that stand for a block of the data. A start needs no more."""
_MOST_SPLITS = 60


def _splits(n: int, k: int) -> Array:
    """Ways to give k components a range of the n ordered observations each: way, component, end."""
    sizes = np.round(_SMALLEST_CLUSTER * _CLUSTER_GROWTH ** np.arange(20)).astype(int)
    sizes = sizes[sizes < n / 7]
    cuts = np.unique([*sizes, *(n - sizes), *np.round(np.multiply(_SHARES, n))]).astype(int)
    edges = [
        (0, *inner, n) for inner in itertools.combinations(cuts[(cuts > 0) & (cuts < n)], k - 1)
    ]
    ways = [list(itertools.pairwise(own)) for own in edges]
    if k == 2:  # a narrow component inside a wide one
        ways += [[(i * n // 5, (i + 1) * n // 5 + 1), (0, n)] for i in (1, 2, 3)]
    return np.reshape(ways, (-1, k, 2)).astype(int)


def _fitted_to_blocks(model: Model, blocks: Array) -> Array:
    """Rough estimates for each row of sorted times; NaN where the model has none."""
    structure = Structure.of(model)
    low, high = structure.outer_ends(model.law.support)
    inside = (blocks > low) & (blocks < high)
    values = np.full((len(blocks), len(structure.free)), np.nan)
    usable = np.flatnonzero(inside.sum(axis=1) > _BLOCK_SIZE / 2)
    if usable.size and structure.free:
        middle = blocks[usable, _BLOCK_SIZE // 2, None]
        data = Observations.exact(np.where(inside[usable], blocks[usable], middle))
        objective = Objective.of(structure, data, METHODS["mle"])
        runs = initial_runs(objective, None).advance(settings.HELD_STEPS, settings.SCREENING)
        best = runs[(ranks(runs.real_value, runs.sets) == 0) & np.isfinite(runs.real_value)]
        values[usable[best.sets]] = objective.transform.values(
            best.z, objective.standardisation[best.sets]
        )
    return values


def _with_components(objective: Objective, values: Array, sets: Array, steps: int) -> Runs:
    """Runs from these values, after steps in which only the weights and the like could move."""
    z = objective.transform.coordinates(values, objective.standardisation[sets])
    free = np.ones(z.shape, dtype=bool)
    free[:, np.concatenate([places for _, places in objective.structure.component_places])] = False
    usable = ~np.isnan(z).any(axis=1)
    return Runs.start(objective, z[usable], sets[usable], free[usable]).advance(steps)


def starts_from_splits(objective: Objective) -> tuple[Array, Array] | None:
    """Points, and their data sets, at which each component fits one range of the ordered data."""
    parts, points = objective.structure.component_places, objective.points
    if not parts or points is None or points.shape[1] < 2 * len(parts):
        return None
    ways, models = _splits(points.shape[1], len(parts)), [model for model, _ in parts]
    orders = {
        tuple(map(models.__getitem__, o)): o
        for o in itertools.islice(itertools.permutations(range(len(parts))), 24)
    }
    ways = np.concatenate([ways[:, np.argsort(order)] for order in orders.values()])
    ways = ways[np.random.default_rng(0).permutation(len(ways))[: _MOST_SPLITS * (len(parts) - 1)]]
    sets = np.repeat(np.arange(len(points)), len(ways))
    neutral = np.zeros((len(sets), len(objective.transform.z)))
    values = objective.transform.values(neutral, objective.standardisation[sets])
    ranges, which = np.unique(ways.reshape(-1, 2), axis=0, return_inverse=True)
    levels = (np.arange(_BLOCK_SIZE) + 0.5) / _BLOCK_SIZE
    blocks = points[:, (ranges[:, :1] + np.diff(ranges) * levels).astype(int)].reshape(
        -1, _BLOCK_SIZE
    )
    fitted = {model: _fitted_to_blocks(model, blocks) for model in dict.fromkeys(models)}
    for (model, places), own in zip(parts, which.reshape(len(ways), -1).T, strict=True):
        values[:, places] = fitted[model][sets * len(ranges) + np.tile(own, len(points))]
    runs = _with_components(
        objective.reduced(settings.SEARCH_SIZE), values, sets, settings.INNER_STEPS
    )
    return runs.z, runs.sets


def in_stable_order(runs: Runs) -> Runs:
    """The runs with like components in the order of their medians, where that is the same law.

    The weights that go with the new order are found by optimising them, so any formula is served.
    """
    objective = runs.objective
    parts = objective.structure.component_places
    if len({model for model, _ in parts}) == len(parts):
        return runs
    values = objective.transform.values(runs.z, objective.standardisation[runs.sets])
    ordered = by_medians(objective.structure, values)
    # A run that is held, as on a weight of 0, has no order to speak of.
    wanted = (ordered != values).any(axis=1) & runs.free.all(axis=1) & (runs.state != State.SPIKE)
    z = objective.transform.coordinates(ordered, objective.standardisation[runs.sets])
    if not (
        rows := np.flatnonzero(wanted & np.isfinite(z).all(axis=1) & np.isfinite(runs.local.value))
    ).size:
        return runs
    held = _with_components(
        objective, ordered[rows], runs.sets[rows], settings.RESTART_STEPS
    ).polish()
    moved = Runs.start(objective, held.z, held.sets)
    same = np.abs(moved.local.value - runs.local.value[rows]) < settings.SAME_VALUE
    runs.z[rows[same]], runs.local[rows[same]] = moved.z[same], moved.local[same]
    return runs
