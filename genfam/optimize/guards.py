"""Keeping an optimisation off rounding error, and inside the values at which a formula is valid."""

from __future__ import annotations

import logging
from collections.abc import Callable

import attrs
import numpy as np

from genfam.likelihood.objective import Objective
from genfam.optimize import settings
from genfam.optimize.pruning import best_of
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.expr import Array

_log = logging.getLogger(__name__)
Run = Callable[[Objective, Array], Runs]
"""Optimises an objective, which holds those data sets of the original one."""


def _inside_edges(objective: Objective, sets: Array, run: Run) -> Runs:
    """By the barrier method. Steps that only stopped at an edge could not slide along it."""
    if not objective.structure.has_barrier:
        return run(objective, sets)
    first, *later = settings.BARRIER_WEIGHTS
    runs = run(attrs.evolve(objective, barrier=first), sets)
    for weight in later:
        runs = runs.resumed(attrs.evolve(objective, barrier=weight)).advance(
            settings.BARRIER_STEPS, weight / 100
        )
    return runs.polish()


def _misled(runs: Runs) -> Array:
    """The data sets in which a run that rests on rounding error might have beaten the others."""
    objective, value = runs.objective, runs.local.value
    error = runs.rounding_error()
    spike = runs.state == State.SPIKE
    unsound = error > np.where(
        spike, settings.FALSE_SPIKE, objective.allowed_error(value, runs.sets)
    )
    best = best_of(np.where(unsound | spike, -np.inf, value), runs.sets)
    with np.errstate(invalid="ignore"):
        return np.unique(runs.sets[unsound & (value + 10 * error > best)])


def reliably(objective: Objective, run: Run) -> Runs:
    """What `run` gives; where rounding error misled it, also what it gives under guard.

    The guard estimates the error at every step, which would slow all fits for the sake of a few.
    """
    runs = _inside_edges(objective, np.arange(len(objective.standardisation)), run)
    if not (misled := _misled(runs)).size:
        return runs
    _log.debug("rounding error misled %d data sets, which are done again under guard", len(misled))
    again = _inside_edges(attrs.evolve(objective.subset(misled), guarded=True), misled, run)
    again.objective, again.sets = runs.objective, misled[again.sets]
    return runs.joined(again)
