"""Keeping an optimisation off rounding error, and inside the values at which a formula is valid."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from genfam.likelihood.objective import Objective
from genfam.optimize.pruning import best_of
from genfam.optimize.trust_region import Climb, State
from genfam.symbolic.expr import Array

Run = Callable[[Objective, Array], Climb]
"""Optimises an objective, which holds those data sets of the original one."""

_BARRIER_WEIGHTS = (3e-2, 1e-3, 3e-5, 1e-6)
"""The weight of the log barrier in turn. A maximum on the edge is missed by about the last."""
_FALSE_SPIKE = 0.1
"""A true spike is sharp enough to lose some digits. With this error it may be noise altogether."""


def _inside_edges(objective: Objective, sets: Array, run: Run) -> Climb:
    """By the barrier method. Steps that only stopped at an edge could not slide along it."""
    if not objective.structure.has_barrier:
        return run(objective, sets)
    first, *later = _BARRIER_WEIGHTS
    climb = run(attrs.evolve(objective, barrier=first), sets)
    for weight in later:
        climb = climb.resumed(attrs.evolve(objective, barrier=weight)).advance(60, weight / 100)
    return climb.polish()


def _misled(climb: Climb) -> Array:
    """The data sets in which a row that rests on rounding error might have beaten the others."""
    objective, value = climb.objective, climb.local.value
    error = climb.rounding_error()
    spike = climb.state == State.SPIKE
    unsound = error > np.where(spike, _FALSE_SPIKE, objective.allowed_error(value, climb.sets))
    best = best_of(np.where(unsound | spike, -np.inf, value), climb.sets)
    with np.errstate(invalid="ignore"):
        return np.unique(climb.sets[unsound & (value + 10 * error > best)])


def reliably(objective: Objective, run: Run) -> Climb:
    """The rows that `run` gives; where rounding error misled it, also those of a guarded run.

    The guard estimates the error at every step, which would slow all fits for the sake of a few.
    """
    climb = _inside_edges(objective, np.arange(len(objective.frame)), run)
    if not (misled := _misled(climb)).size:
        return climb
    again = _inside_edges(attrs.evolve(objective.subset(misled), guarded=True), misled, run)
    again.objective, again.sets = climb.objective, misled[again.sets]
    return climb.joined(again)
