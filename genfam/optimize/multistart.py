"""The search for the highest real maximum of each data set's objective.

Many runs start on reduced data. They advance in rounds, between which those that trail or repeat
others are pruned. The survivors go on to the whole data, and follow any ridge to its end.
"""

from __future__ import annotations

import logging

import numpy as np

from genfam.likelihood.contributions import UPPER
from genfam.likelihood.objective import Objective
from genfam.model.law import X
from genfam.numerics.overhead import any_of
from genfam.optimize import settings
from genfam.optimize.components import in_stable_order, starts_from_splits
from genfam.optimize.diagnosis import diagnose, mark_slow_spikes
from genfam.optimize.initial_runs import initial_runs
from genfam.optimize.jumps import try_corners, try_jumps
from genfam.optimize.pruning import (
    best_of,
    distinct,
    is_far,
    is_sub_model,
    kinds_of,
    ranks,
    to_beat,
    trailing,
)
from genfam.optimize.trust_region import Runs, State
from genfam.status import Status
from genfam.symbolic.expr import Array
from genfam.symbolic.program import BLOCK

_log = logging.getLogger(__name__)


def _traced(stage: str, runs: Runs) -> Runs:
    if _log.isEnabledFor(logging.DEBUG):
        _log.debug("%s: %s", stage, runs.describe())
    return runs


def _restart_from_submodels(runs: Runs, *, confined: bool = False) -> Runs:
    """The best run of each sub-model, with all its parameters free and just off any bound."""
    kinds, real = kinds_of(runs), runs.real_value
    best = runs[(kinds > 0) & (ranks(real, kinds, runs.sets) == 0) & np.isfinite(real)]
    z = np.where(np.isinf(best.z), settings.OFF_BOUND * np.sign(best.z), best.z)
    return Runs.start(runs.objective, z, best.sets, confined=confined)


def _restart_from_plateaus(runs: Runs) -> Runs:
    """The runs, and new ones for those that stopped on a plateau which rises toward the middle.

    An end of the support may have no effect while it is beyond all entry times. It is tried again
    beside the nearest observation.
    """
    z, bend = runs.z, np.einsum("rii->ri", runs.local.hessian)
    with np.errstate(invalid="ignore"):
        rises_inward = (runs.local.gradient * z < 0) & (bend > 0)
    stranded = runs.free & (np.abs(z) > settings.PLATEAU) & rises_inward
    idle = runs.free & runs.objective.transform.places_end & (np.abs(z) < settings.PLATEAU)
    idle &= np.abs(runs.local.gradient) + np.abs(bend) < settings.NO_SLOPE
    rows = np.flatnonzero((stranded | idle).any(axis=1) & runs.resting)
    if not rows.size:
        return runs
    nearer = np.where(stranded, settings.OFF_PLATEAU * np.sign(z), z)
    nearer = np.where(idle, settings.PLATEAU, nearer)[rows]
    confined = bool((runs.confined | (runs.left_at < np.inf)).all())
    return runs.joined(
        Runs.start(runs.objective, nearer, runs.sets[rows], runs.free[rows], confined=confined)
    )


def _let_out(runs: Runs) -> None:
    """Send the runs that rest at the edge of the range on along their ridges, beside the others."""
    leaving = runs.confined & runs.resting & runs.at_edge
    runs.left_at[leaving], runs.state[leaving] = runs.local.value[leaving], State.ACTIVE
    runs.confined[leaving], runs.mark[leaving] = False, -np.inf


def _advance_and_prune(
    runs: Runs, tolerance: float, rounds: int, length: int, *, lets_out: bool = False
) -> Runs:
    """Advance in rounds, dropping the runs that at their pace cannot catch the best."""
    straight, last = False, np.inf
    for round_ in range(rounds):
        if not any_of((runs.state == State.ACTIVE) & (runs.left_at == np.inf)):
            break
        if lets_out:
            _let_out(runs)
        before, radius = runs.local.value.copy(), runs.radius.copy()
        runs.advance(length, tolerance, straight=straight)
        with np.errstate(invalid="ignore"):
            gain = runs.local.value - before
            behind = runs.local.value + settings.PACE * gain + settings.PACE_SLACK < to_beat(runs)
        # A very narrow ridge may be a line in z. So after the third round, steps that are straight
        # in z are tried, for as long as each round gains a third as much as the last.
        straight, last = round_ == 2 or (straight and gain.max() > last / 3), gain.max()
        active = runs.state == State.ACTIVE
        beyond = is_far(runs, runs.objective.transform.range)
        # A round that went in shrinking the region has not shown what the ridge has left to gain.
        beyond &= runs.radius >= radius / settings.SHRINKAGE
        runs.state[active & (gain < settings.INVISIBLE) & (beyond | runs.confined)] = State.STALLED
        pruned = active & (behind | trailing(runs))
        runs = _traced("pruned", distinct(runs[~pruned] if any_of(pruned) else runs))
    return runs


def _rank(runs: Runs, whole: Objective) -> Runs:
    """On reduced data a ridge may lead elsewhere, so only runs on the whole are let out."""
    rounds = settings.SHORT_ROUNDS, settings.SHORT_ROUND
    return _advance_and_prune(runs, settings.ROUGH, *rounds, lets_out=runs.objective is whole)


def _move_to_whole_data(runs: Runs, objective: Objective) -> Runs:
    """The leading runs, taken through ever larger parts of the data to the whole."""
    most = settings.FINALISTS
    for size in (settings.LARGE_SIZE, objective.length):
        stage = objective.reduced(size)
        if stage is not runs.objective and stage.length >= runs.objective.length:
            spike = runs.state == State.SPIKE
            is_rough = runs.objective.length < settings.LARGE_SIZE / 4
            slack = np.sqrt(np.maximum(objective.total[runs.sets] / 1000, 1))
            slack *= settings.REDUCTION_SLACK if is_rough else 1
            close = spike | (runs.local.value > to_beat(runs) - slack)
            leading = ranks(runs.local.value, spike, runs.sets) < np.where(spike, 1, most)
            runs = runs[close & leading].resumed(stage)
            if stage is not objective:
                runs = distinct(runs.advance(settings.SHORT_ROUND, settings.COARSE))
            most = max(1, most // 2)
    return _rank(_restart_from_plateaus(runs), objective)


def _try_held(runs: Runs, rows: Array, z: Array, held: Array) -> Runs:
    """The runs, and those of `rows` that do as well when moved to z with some coordinates held."""
    if not rows.size:
        return runs
    moved = Runs.start(runs.objective, z, runs.sets[rows], runs.free[rows] & ~held)
    moved.on_kink = runs.on_kink[rows] | (held & runs.objective.transform.places_end)
    moved.advance(settings.HELD_STEPS).polish().penalty = runs.penalty[rows]
    return runs.joined(moved[moved.local.value > runs.local.value[rows] - settings.SAME_VALUE])


def _try_closed_bounds(runs: Runs) -> Runs:
    """The runs, and new ones exactly on any closed bound that the best two have come close to."""
    transform = runs.objective.transform
    domains = (p.domain for p in transform.structure.free)
    closed = np.reshape([(d.closed_low, d.closed_high) for d in domains], (-1, 2)).astype(bool)
    closed[transform.places_end] = False
    near = (closed[:, 0] & (runs.z < -settings.FAR)) | (closed[:, 1] & (runs.z > settings.FAR))
    near &= runs.free
    leading = (runs.state != State.SPIKE) & (ranks(runs.local.value, runs.sets) < 2)
    rows = np.flatnonzero(near.any(axis=1) & leading)
    z = np.where(near, np.copysign(np.inf, runs.z), runs.z)[rows]
    return _try_held(runs, rows, z, near[rows])


def _try_kinks(runs: Runs) -> Runs:
    """The runs, and new ones with an end of the support exactly on a time that it is close to.

    The objective has a corner where that end passes an end of an interval, or an entry time.
    Newton's steps stall beside a maximum there.
    """
    objective, transform = runs.objective, runs.objective.transform
    columns = (c for term in objective.terms if term.log_gap is None for c in term.columns.items())
    times = [column for name, column in columns if name is X or name is UPPER]
    for j in transform.support_ends if times else ():
        leading = np.flatnonzero(ranks(runs.real_value, kinds_of(runs), runs.sets) < 2)
        sets, z = runs.sets[leading], runs.z[leading]
        own_times = np.concatenate(times, axis=1)[sets]
        places = transform.placing(j, own_times, objective.standardisation[sets])
        distance = np.nan_to_num(np.abs(places - z[:, [j]]), nan=np.inf)
        z[:, j] = places[np.arange(len(z)), distance.argmin(axis=1)]
        near = (distance.min(axis=1) < settings.NEAR_KINK) & (runs.state[leading] != State.SPIKE)
        runs = _try_held(runs, leading[near], z[near], np.arange(z.shape[1]) == j)
    return runs


def _finish(runs: Runs) -> Runs:
    runs = _try_kinks(_try_closed_bounds(try_corners(try_jumps(runs.polish()))))
    return _traced("finished", in_stable_order(mark_slow_spikes(runs)))


def _follow_ridges(runs: Runs) -> Runs:
    """Let the runs at the edge of the range go on along their ridges, and finish all.

    A ridge that was behind a maximum when it left the range must then gain `settings.MARGIN`.
    """
    real = np.minimum(runs.real_value, runs.left_at)
    unfinished = runs.at_edge | (runs.left_at < np.inf) | (runs.state != State.STATIONARY)
    best_unfinished, best_finished = (
        best_of(np.where(among, real, -np.inf), runs.sets, kinds_of(runs))
        for among in (unfinished, ~unfinished)
    )
    behind = unfinished & (best_unfinished < best_finished) & np.isfinite(real)
    runs.penalty = np.where(behind, settings.MARGIN, 0)
    runs.state[np.isfinite(real)] = State.ACTIVE
    runs.confined[:], runs.mark[:], runs.left_at[:] = False, -np.inf, np.inf
    runs = _finish(
        _advance_and_prune(runs, settings.TOLERANCE, settings.LONG_ROUNDS, settings.LONG_ROUND)
    )
    if (rows := np.flatnonzero(runs.penalty)).size:
        beyond = is_far(runs, runs.objective.transform.range)
        runs.penalty[rows] *= diagnose(runs[rows]).diverging & beyond[rows]
    return runs


def _release_coefficients(objective: Objective) -> Runs:
    """Runs from the best fits without covariates, which no fit with them can then fall below."""
    null = search(objective.without_covariates())
    null = null[ranks(null.real_value, kinds_of(null), null.sets) < settings.NULL_STARTS]
    # From far along a ridge no slope shows the way back, so nearer points are tried too.
    far = null[is_far(null, settings.FAR)]
    nearer = far.z * (
        settings.OFF_PLATEAU
        / np.abs(np.nan_to_num(far.z, posinf=0, neginf=0)).max(axis=1, keepdims=True, initial=1)
    )
    sets = np.append(null.sets, far.sets)
    z = objective.released(np.vstack([null.z, nearer]), sets)
    runs = Runs.start(objective.reduced(settings.LARGE_SIZE), z, sets)
    if np.isinf(z).any():
        runs = runs.joined(_restart_from_submodels(runs))
    led = runs
    for stage in runs.objective.continuation():
        led = distinct(led.resumed(stage).advance(settings.LONG_ROUND, settings.COARSE))
    if led is not runs:
        led = led.resumed(runs.objective).advance(settings.LONG_ROUND, settings.COARSE)
        runs = runs.joined(led)
    return _traced(
        "released",
        _advance_and_prune(runs, settings.ROUGH, settings.LONG_ROUNDS, settings.LONG_ROUND),
    )


def search(objective: Objective, extra: tuple[Array, Array] | None = None) -> Runs:
    """Runs at the maxima that were met, sub-models' too. `extra` is more starts, and their sets.

    Large data is condensed. If the whole confirms the runs' values, they keep that objective.
    """
    if objective.length > settings.LARGE_SIZE and (small := objective.condensed()) is not objective:
        runs = _search(objective, small, extra)
        rows = np.flatnonzero(np.isfinite(runs.local.value))
        value, sets = runs.local.value[rows], runs.sets[rows]
        error = np.abs(objective.value(runs.z[rows], sets) - value)
        if rows.size and np.all(error < objective.allowed_error(value, sets) / 4):
            return runs
        _log.debug("the condensed data is out by %.3g, so the whole is used", error.max(initial=0))
    return _search(objective, objective, extra)


def _search(data: Objective, objective: Objective, extra: tuple[Array, Array] | None) -> Runs:
    """Start on a reduced form of the data, and finish on the objective."""
    more = starts_from_splits(objective)
    if objective.structure.coefficients:
        runs = _release_coefficients(objective)
        if len(objective.transform.family.z) <= settings.SINGLE_PEAKED or not len(runs.z):
            runs = _follow_ridges(_move_to_whole_data(runs, objective))
            if (diagnose(runs).status == Status.CONVERGED).any() or not len(runs.z):
                return runs
        # With the covariates allowed for, the family's best shape may be another.
        data = objective = objective.starting_at(runs.z[runs.real_value.argmax()])
        more = runs.z, runs.sets
    if more is not None:
        extra = (
            more
            if extra is None
            else (np.vstack([extra[0], more[0]]), np.append(extra[1], more[1]))
        )
    runs = _traced("started", initial_runs(data.reduced(settings.SEARCH_SIZE), extra))
    if (runs.state == State.INVALID).all():
        return runs
    runs = distinct(runs.advance(settings.SHORT_ROUND, settings.ROUGH))
    unpruned = runs.joined(_restart_from_submodels(runs, confined=True))
    runs = _rank(unpruned[np.arange(len(unpruned.z))], objective)
    pruned_with_care = runs.sets[runs.local.peak > 0]  # see `to_beat`
    runs = _follow_ridges(_move_to_whole_data(runs, objective))
    # If the best run turns out to be a spike, restart the runs that were pruned for trailing it.
    is_top_spike = runs.local.value > best_of(runs.real_value, runs.sets)
    if (sets := np.setdiff1d(runs.sets[is_top_spike], pruned_with_care)).size:
        again = unpruned[np.isin(unpruned.sets, sets)]
        again = _traced(
            "restarted", distinct(again.advance(settings.RESTART_STEPS, settings.ROUGH))
        )
        again = _move_to_whole_data(again[again.state != State.SPIKE], objective)
        spikes = is_top_spike & np.isin(runs.sets, sets)  # they keep the pruning cautious
        runs = distinct(runs[~spikes].joined(_follow_ridges(again.joined(runs[spikes]))))
    # If a sub-model ends above every run of the whole model, restart the whole model from it.
    merit, sub_model = runs.local.value - runs.penalty, is_sub_model(runs)
    best = best_of(np.where(sub_model | (runs.state == State.SPIKE), -np.inf, merit), runs.sets)
    ahead = runs[sub_model & (merit > best + settings.TOLERANCE)]
    return runs.joined(_follow_ridges(_restart_from_submodels(ahead))) if len(ahead.z) else runs


def _climb(runs: Runs) -> Runs:
    return _restart_from_plateaus(runs.advance(settings.MOST_STEPS)).advance(settings.MOST_STEPS)


def _started(objective: Objective, z: Array, sets: Array) -> Runs:
    runs = _traced("started", Runs.start(objective, z, sets))
    return runs.joined(_restart_from_submodels(runs)) if np.isinf(z).any() else runs


def optimise_from(objective: Objective, z: Array, sets: Array) -> Runs:
    """Runs from z, with no search. One that starts on a closed bound may also leave it.

    Where there is much data they climb on a condensed form. A data set starts again on the whole
    unless that confirms where they ended.
    """
    small = objective.condensed() if len(z) * objective.length > BLOCK else objective
    rough = None if small is objective else _climb(_started(small, z, sets))
    if rough is not None:
        done = rough.stepped().resumed(objective)
        with np.errstate(invalid="ignore"):
            confirmed = np.abs(done.local.value - rough.local.value) < settings.COARSE
        done.state[(rough.state == State.STALLED) & confirmed] = State.STALLED
        doubted = rough.sets[~(confirmed & (rough.state != State.SPIKE))]
        done, again = done[~np.isin(done.sets, doubted)], np.isin(sets, doubted)
        z, sets = z[again], sets[again]
    runs = _started(objective.reduced(settings.LARGE_SIZE) if len(z) else objective, z, sets)
    if runs.objective is not objective:
        runs = runs.advance(settings.MOST_STEPS, settings.COARSE).resumed(objective)
    runs = _climb(runs)
    return _finish(runs if rough is None else done.advance(settings.RESTART_STEPS).joined(runs))
