"""Maxima at which a density jumps, as a component's may at an end of its support, or has a corner.

The objective does so too, as that point passes an observation. No slope shows the way on, so it is
put on one observation after another, and held there while the other parameters are optimised.
"""

from __future__ import annotations

import functools

import numpy as np

from genfam.likelihood.objective import Objective
from genfam.likelihood.structure import Structure, scores
from genfam.model.law import X
from genfam.optimize import settings
from genfam.optimize.diagnosis import on_corner, sharp_coordinates
from genfam.optimize.pruning import ranks
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.expr import Array

_PLACES = 12
"""Observations that are tried at once. Each pass then looks more closely about the best."""
_ASIDE = 1e-12
"""The end goes to either side of an observation by this share, which rounding cannot undo."""
_JUMP = 1e-3
"""A density that changes by this share over a thousand times that has jumped."""
_ON_TIME = 1e-5
"""In the data's unit. Differences see a corner from about a fifth of this."""


def _moved(run: Runs, j: int, places: Array, free: Array) -> Runs:
    """The best of a run's copies with parameter j just beside each place."""
    objective, at = run.objective, run.objective.standardisation[run.sets]
    aside = _ASIDE * (np.abs(places) + np.exp(at[0, 0]))
    values = np.repeat(objective.transform.values(run.z, at), 2 * len(places), axis=0)
    values[:, j] = np.append(places - aside, places + aside)
    z = np.repeat(run.z, len(values), axis=0)
    z[:, j] = objective.transform.coordinates(values, np.repeat(at, len(z), axis=0))[:, j]
    z = z[np.isfinite(z[:, j])]
    tried = Runs.start(objective, z, np.repeat(run.sets, len(z)), np.tile(free, (len(z), 1)))
    tried.advance(settings.HELD_STEPS, settings.ROUGH)
    return tried[np.argsort(-tried.real_value)[:1]]


def _best_places(run: Runs, ends: list[int], times: Array) -> Runs:
    """One end at a time, over ever fewer observations about its best place so far."""
    objective, movable = run.objective, run.free[0]
    free = movable & ~np.isin(np.arange(len(movable)), ends)
    reach, placed = len(times), np.zeros(len(free), dtype=bool)
    while reach:
        reach = reach // 4 if reach > _PLACES // 2 else 0
        for j in ends:
            value = objective.transform.values(run.z, objective.standardisation[run.sets])[0, j]
            steps = np.linspace(-1, 1, _PLACES + 1) * max(4 * reach, _PLACES // 2)
            index = np.abs(times - value).argmin() + np.round(steps).astype(int)
            found = _moved(run, j, times[np.unique(np.clip(index, 0, len(times) - 1))], free)
            if len(found.z) and found.real_value[0] > run.real_value[0] - settings.SAME_VALUE:
                run, placed[j] = found, True
    final = Runs.start(objective, run.z, run.sets, (movable & ~placed)[None])
    final.on_kink = placed[None]
    return final.advance(settings.MOST_STEPS).polish()


@functools.lru_cache(maxsize=512)
def _jumping(structure: Structure) -> tuple[int, ...]:
    """The parameters that are themselves a point at which the density may jump."""
    found = []
    for law in structure.laws:
        for j in (j for j, own in enumerate(structure.symbols) if own in law.landmarks):
            values = scores(structure).values
            x = values[:, [j]] + np.array([-1e3, 1e3]) * _ASIDE
            with np.errstate(all="ignore"):
                sides = np.exp(structure.run([law.at(law.log_pdf, X)], values, x)[0])
                found += [j] * bool((np.ptp(sides, axis=1) > _JUMP * sides.max(axis=1)).any())
    return tuple(found)


def _exact_times(objective: Objective) -> list[Array]:
    """The times at which each term takes a density, with a row for each data set."""
    return [term.columns[X] for term in objective.terms if term.log_gap is not None]


def try_jumps(runs: Runs) -> Runs:
    """The runs, with those that stopped against a jump replaced by the maxima beside them."""
    objective, transform = runs.objective, runs.objective.transform
    jumping = () if objective.structure.coefficients else _jumping(objective.structure)
    ends = [j for j in jumping if j not in transform.support_ends and not transform.is_linked(j)]
    columns = _exact_times(objective)
    if not ends or not columns:
        return runs
    stopped = np.isin(runs.state, (State.ACTIVE, State.STALLED)) & runs.free[:, ends].all(axis=1)
    leading = stopped & (ranks(np.where(stopped, runs.local.value, -np.inf), runs.sets) < 2)
    kept, times, found = np.ones(len(stopped), dtype=bool), np.concatenate(columns, axis=1), []
    for row in np.flatnonzero(leading):
        found.append(best := _best_places(runs[[row]], ends, np.unique(times[runs.sets[row]])))
        beaten = runs.local.value < best.real_value[0] + settings.SAME_VALUE
        kept &= ~(stopped & beaten & (runs.sets == runs.sets[row]))
    return functools.reduce(Runs.joined, found, runs[kept])


def try_corners(runs: Runs) -> Runs:
    """The runs, and higher ones for the best that a numerical derivative has left on a corner."""
    objective, sharp = runs.objective, sharp_coordinates(runs)
    columns = _exact_times(objective)
    if not (sharp.any() and columns) or objective.structure.coefficients:
        return runs
    found = []
    for row in np.flatnonzero(sharp.any(axis=1) & (ranks(runs.real_value, runs.sets) == 0)):
        run, units = runs[[row]], objective.standardisation[runs.sets[[row]]]
        times = np.unique(np.concatenate(columns, axis=1)[runs.sets[row]])
        gaps = np.abs(objective.transform.values(run.z, units).T - times).min(axis=1)
        ends = np.flatnonzero(sharp[row] & (gaps < _ON_TIME * np.exp(units[0, 0]))).tolist()
        if ends and on_corner(run)[0]:
            best = _best_places(run, ends, times)
            best = Runs.start(objective, best.z, run.sets, run.free).advance(settings.HELD_STEPS)
            found.append(best[best.real_value > run.real_value + settings.ROUGH])
    return functools.reduce(Runs.joined, found, runs)
