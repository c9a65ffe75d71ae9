"""Comparing runs: which lead, which repeat others, and which to report."""

from __future__ import annotations

import numpy as np

from genfam.numerics.overhead import all_of, any_of
from genfam.optimize import settings
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.expr import Array

_NEIGHBOURS = 3  # runs at one place are so close together in the order of value


def _firsts(order: Array, groups: tuple[Array, ...]) -> Array:
    """Whether each place in an order that keeps the groups together starts a new one."""
    first: Array = np.arange(len(order)) == 0
    for group in groups:
        first[1:] |= group[order[1:]] != group[order[:-1]]
    return first


def ranks(value: Array, *groups: Array) -> Array:
    """Each run's place, from 0 for the highest value, among the runs that share its groups."""
    order, place = np.lexsort((-value, *groups)), np.arange(len(value))
    result = np.empty_like(place)
    result[order] = place - np.maximum.accumulate(np.where(_firsts(order, groups), place, 0))
    return result


def best_of(value: Array, *groups: Array) -> Array:
    """For each run, the highest value among the runs that share its groups."""
    if len(groups) == 1 and not np.count_nonzero(groups[0]):
        return np.full(len(value), value.max(initial=-np.inf))
    order = np.lexsort(groups)
    first, result = _firsts(order, groups), np.empty(len(order))
    result[order] = np.maximum.reduceat(value[order], np.flatnonzero(first))[np.cumsum(first) - 1]
    return result


def kinds_of(runs: Runs) -> Array:
    """A number for each run's pattern of held coordinates; 0 where none is held."""
    k = runs.z.shape[1]
    result: Array = (~runs.free * (1 + np.isinf(runs.z) + (runs.z == np.inf))) @ (
        4.0 ** (np.arange(k) % 26) + np.arange(k) // 26
    )
    return result


def is_sub_model(runs: Runs) -> Array:
    """Whether a run is held inside the domain, where it need not be a maximum of the whole."""
    return np.asarray((~runs.free & np.isfinite(runs.z) & ~runs.on_kink).any(axis=1))


def is_far(runs: Runs, reach: Array | float = settings.ON_RIDGE) -> Array:
    """Whether a run has a coordinate that is finite and beyond that reach."""
    return np.asarray((np.isfinite(runs.z) & (np.abs(runs.z) > reach)).any(axis=1))


def distinct(runs: Runs) -> Runs:
    """Without the runs that have joined a better one of their kind."""
    keep = runs.state != State.INVALID
    if (n := len(keep)) > 1:
        kinds, value = kinds_of(runs), runs.local.value
        order = np.lexsort((-value, kinds, runs.sets))
        lags = range(1, min(n, _NEIGHBOURS + 1))
        a, b = (np.concatenate(s) for s in ([order[:-i] for i in lags], [order[i:] for i in lags]))
        z = np.where(np.isinf(runs.z), 0, runs.z)
        here = z.take(a, 0)
        near = (np.abs(here - z.take(b, 0)) < settings.SAME_PLACE * (1 + np.abs(here) / 4)).all(1)
        with np.errstate(invalid="ignore"):
            tied = (value[a] - value[b] < settings.TOLERANCE) & (runs.state[a] == State.STATIONARY)
        keep[b[(near | tied) & (kinds[a] == kinds[b]) & (runs.sets[a] == runs.sets[b])]] = False
    return runs if all_of(keep) else runs[keep]


def to_beat(runs: Runs) -> Array:
    """For each run, the value that it must be able to reach, or be pruned.

    That is the best value of its data set among the runs that do not look like spikes. A run that
    is far out may yet turn into one, so only other such runs are measured against it. Once any
    run has a sharp peak, only those that have stopped near the middle count.
    """
    sharp = (runs.local.peak > 0) | (runs.state == State.SPIKE)
    spiky = best_of(sharp.astype(float), runs.sets) > 0
    resting, far = runs.resting, is_far(runs, settings.SPIKE_ZONE)
    real = np.where(spiky, resting & ~far, resting | (runs.local.peak < settings.SMOOTH_PEAK))
    value = np.where(real, np.minimum(runs.local.value, runs.left_at), -np.inf)
    return np.where(
        far, best_of(value, runs.sets), best_of(np.where(far, -np.inf, value), runs.sets)
    )


def trailing(runs: Runs) -> Array:
    """The runs that follow a better one along the same ridge."""
    if len(runs.z) < 2 or not any_of(far := is_far(runs)):
        return np.zeros(len(runs.z), dtype=bool)
    heading = np.where(np.abs(runs.z) > settings.HEADING, np.sign(runs.z), 0)
    ridge = (heading % 3) @ 3.0 ** np.arange(runs.z.shape[1])
    result: Array = far & (ranks(runs.real_value, ridge, kinds_of(runs), runs.sets) >= 1)
    return result


def winners(runs: Runs, trusted: Array) -> Array:
    """The run to report for each data set.

    That is its highest real maximum. A spike is taken only where there is none, or where the way
    up from a better sub-model leads to nothing else.
    """
    value, spike, sub_model = (
        runs.local.value - runs.penalty,
        runs.state == State.SPIKE,
        is_sub_model(runs),
    )
    floor = best_of(np.where(sub_model & ~spike & trusted, value, -np.inf), runs.sets)
    real = trusted & ~spike & ~sub_model & (value > floor - settings.COARSE)
    tier = np.select(
        [real, spike & (value > floor), trusted & ~spike, np.isfinite(value)],
        [4, 3, 2, 1],
        0,
    )
    # Of equal values, one on a closed bound is the plainest. Rounding must not choose between two.
    bounds = np.isinf(runs.z) | runs.on_kink
    plainness = bounds @ (settings.PLAINNESS * (1 + np.arange(runs.z.shape[1]) / 30))
    order = np.lexsort((value + plainness, tier, runs.sets))
    result: Array = (
        order[np.append(runs.sets[order][1:] != runs.sets[order][:-1], True)]
        if len(order)
        else order
    )
    return result
