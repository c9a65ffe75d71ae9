"""Comparing the rows of a climb: which lead, which repeat others, and which to report."""

from __future__ import annotations

import numpy as np

from genfam.optimize.trust_region import Climb, State
from genfam.symbolic.expr import Array


def _firsts(order: Array, groups: tuple[Array, ...]) -> Array:
    """Whether each place in an order that keeps the groups together starts a new one."""
    first: Array = np.arange(len(order)) == 0
    for group in groups:
        first[1:] |= group[order[1:]] != group[order[:-1]]
    return first


def ranks(value: Array, *groups: Array) -> Array:
    """Each row's place, from 0 for the highest value, among the rows that share its groups."""
    order, place = np.lexsort((-value, *groups)), np.arange(len(value))
    result = np.empty_like(place)
    result[order] = place - np.maximum.accumulate(np.where(_firsts(order, groups), place, 0))
    return result


def best_of(value: Array, *groups: Array) -> Array:
    """For each row, the highest value among the rows that share its groups."""
    if len(groups) == 1 and not groups[0].any():
        return np.full(len(value), value.max(initial=-np.inf))
    order = np.lexsort(groups)
    first, result = _firsts(order, groups), np.empty(len(order))
    result[order] = np.maximum.reduceat(value[order], np.flatnonzero(first))[np.cumsum(first) - 1]
    return result


def kinds_of(climb: Climb) -> Array:
    """A number for each row's pattern of held coordinates; 0 where none is held."""
    k = climb.z.shape[1]
    result: Array = (~climb.free * (1 + np.isinf(climb.z) + (climb.z == np.inf))) @ (
        4.0 ** (np.arange(k) % 26) + np.arange(k) // 26
    )
    return result


def is_sub_model(climb: Climb) -> Array:
    """Whether a row is held inside the domain, where it need not be a maximum of the whole."""
    return np.asarray((~climb.free & np.isfinite(climb.z) & ~climb.on_kink).any(axis=1))


def is_far(climb: Climb, reach: Array | float = 12) -> Array:
    """Whether a row has a coordinate that is finite and beyond that reach."""
    return np.asarray((np.isfinite(climb.z) & (np.abs(climb.z) > reach)).any(axis=1))


def distinct(climb: Climb, within: float = 0.03) -> Climb:
    """Without the rows that have joined a better one of their kind."""
    kinds, value = kinds_of(climb), climb.local.value
    order = np.lexsort((-value, kinds, climb.sets))
    z, keep = np.where(np.isinf(climb.z), 0, climb.z), climb.state != State.INVALID
    for lag in (1, 2, 3):
        a, b = order[:-lag], order[lag:]
        near = (np.abs(z[a] - z[b]) < within * (1 + np.abs(z[a]) / 4)).all(axis=1)
        with np.errstate(invalid="ignore"):
            tied = (value[a] - value[b] < 1e-7) & (climb.state[a] == State.LEVEL)
        keep[b[(near | tied) & (kinds[a] == kinds[b]) & (climb.sets[a] == climb.sets[b])]] = False
    return climb[keep]


def to_beat(climb: Climb) -> Array:
    """For each row, the best value of its data set among the rows that look like no spike.

    A far row may yet prove to be one, so it sets the bar only for other far rows. Where
    there are spikes about, only a near row at rest does.
    """
    spiky = best_of((climb.local.peak > 0).astype(float), climb.sets) > 0
    real = np.where(
        spiky, climb.resting & ~is_far(climb, 7), climb.resting | (climb.local.peak < -1.5)
    )
    value, far = np.where(real, climb.local.value, -np.inf), is_far(climb, 7)
    return np.where(
        far, best_of(value, climb.sets), best_of(np.where(far, -np.inf, value), climb.sets)
    )


def trailing(climb: Climb) -> Array:
    """The rows that follow a better one along the same ridge."""
    heading = np.where(np.abs(climb.z) > 5, np.sign(climb.z), 0)
    ridge = (heading % 3) @ 3.0 ** np.arange(climb.z.shape[1])
    result: Array = is_far(climb) & (
        ranks(climb.real_value, ridge, kinds_of(climb), climb.sets) >= 1
    )
    return result


def winners(climb: Climb, trusted: Array) -> Array:
    """The row to report for each data set.

    That is its highest real maximum. A spike is taken only where there is none, or where the way
    up from a better sub-model leads to nothing else.
    """
    value, spike, sub_model = (
        climb.local.value - climb.handicap,
        climb.state == State.SPIKE,
        is_sub_model(climb),
    )
    floor = best_of(np.where(sub_model & ~spike & trusted, value, -np.inf), climb.sets)
    real = trusted & ~spike & ~sub_model & (value > floor - 1e-3)
    tier = np.select(
        [real, spike & (value > floor), trusted & ~spike, np.isfinite(value)],
        [4, 3, 2, 1],
        0,
    )
    # Of equal values, one on a closed bound is the plainest. Rounding must not choose between two.
    bounds = np.isinf(climb.z) | climb.on_kink
    plainness = bounds @ (3e-7 + 1e-8 * np.arange(climb.z.shape[1]))
    order = np.lexsort((value + plainness, tier, climb.sets))
    result: Array = (
        order[np.append(climb.sets[order][1:] != climb.sets[order][:-1], True)]
        if len(order)
        else order
    )
    return result
