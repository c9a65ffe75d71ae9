"""The search for the highest real maximum of each data set's objective."""

from __future__ import annotations

import numpy as np

from genfam.likelihood.estimators import UPPER
from genfam.likelihood.objective import Objective
from genfam.model.law import X
from genfam.optimize.diagnosis import diagnose, mark_slow_spikes
from genfam.optimize.initial_runs import first_rows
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
from genfam.optimize.trust_region import Climb, State
from genfam.symbolic.expr import Array

_SEARCH_SIZE = 160
_MOST_STEPS = 400
MARGIN = 1.0
"""What a ridge must gain over a maximum, if it overtakes it only beyond the range of the search.

Less is under two units of AIC, and no reason to trade estimates for parameters like 1e200.
"""


def _released(climb: Climb, *, confined: bool = False) -> Climb:
    """The best row of each sub-model, set free. One on a closed bound is moved just inside."""
    kinds, real = kinds_of(climb), climb.real_value
    rows = climb[(kinds > 0) & (ranks(real, kinds, climb.sets) == 0) & np.isfinite(real)]
    return Climb.start(
        climb.objective,
        np.where(np.isinf(rows.z), 5 * np.sign(rows.z), rows.z),
        rows.sets,
        confined=confined,
    )


def _revived(climb: Climb) -> Climb:
    """The rows, and new ones for those that rest on a plateau which rises toward the middle.

    Far out in the log of a parameter every slope is tiny, whichever way it points.
    """
    z, bend = climb.z, np.einsum("rii->ri", climb.local.hessian)
    with np.errstate(invalid="ignore"):
        stranded = climb.free & (np.abs(z) > 8) & (climb.local.gradient * z < 0) & (bend > 0)
    rows = np.flatnonzero(stranded.any(axis=1) & climb.resting)
    if not rows.size:
        return climb
    nearer = np.where(stranded, 4 * np.sign(z), z)[rows]
    return climb.joined(
        Climb.start(
            climb.objective,
            nearer,
            climb.sets[rows],
            climb.free[rows],
            confined=bool(climb.confined.all()),
        )
    )


def _race(climb: Climb, tolerance: float, rounds: int, length: int) -> Climb:
    """Advance in rounds, dropping the rows that at their pace cannot catch the best."""
    straight, last = False, np.inf
    for round_ in range(rounds):
        if not (climb.state == State.CLIMBING).any():
            break
        before = climb.local.value.copy()
        climb.advance(length, tolerance, straight=straight)
        with np.errstate(invalid="ignore"):
            gain = climb.local.value - before
            behind = climb.local.value + 8 * gain + 0.002 < to_beat(climb)
        # A very narrow ridge may be a line in z, so straight steps go on while they pay.
        straight, last = round_ == 2 or (straight and gain.max() > last / 3), gain.max()
        going = climb.state == State.CLIMBING
        # Beyond the range, a ridge is followed only while that makes a visible difference.
        beyond = is_far(climb, climb.objective.chart.range)
        climb.state[going & (gain < 3e-4) & (beyond | climb.confined)] = State.STALLED
        climb = distinct(climb[~(going & (behind | trailing(climb)))])
    return climb


def _finished(climb: Climb, objective: Objective, most: int) -> Climb:
    """The leading rows, taken through ever larger parts of the data to the whole."""
    for size in (20_000, objective.length):
        stage = objective.reduced(size)
        if stage.length > climb.objective.length:
            spike = climb.state == State.SPIKE
            margin = 3.0 if climb.objective.length < 5000 else 1.0
            slack = margin * np.sqrt(np.maximum(objective.total[climb.sets] / 1000, 1))
            close = spike | (climb.local.value > to_beat(climb) - slack)
            leading = ranks(climb.local.value, spike, climb.sets) < np.where(spike, 1, most)
            climb = climb[close & leading].resumed(stage)
            climb = distinct(climb.advance(8, 1e-3)) if stage is not objective else climb
            most = max(1, most // 2)
    return _race(_revived(climb), 1e-4, 2, 8)


def _with_held(climb: Climb, rows: Array, z: Array, held: Array) -> Climb:
    """The rows, and those of `rows` that do as well when moved to z with some coordinates held."""
    if not rows.size:
        return climb
    moved = Climb.start(climb.objective, z, climb.sets[rows], climb.free[rows] & ~held)
    moved.on_kink = climb.on_kink[rows] | (held & climb.objective.chart.places_end)
    moved.advance(20).polish().handicap = climb.handicap[rows]
    return climb.joined(moved[moved.local.value > climb.local.value[rows] - 1e-6])


def _snapped(climb: Climb) -> Climb:
    """The rows, and new ones exactly on any closed bound that they have come close to."""
    chart = climb.objective.chart
    closed = np.reshape(
        [(p.domain.closed_low, p.domain.closed_high) for p in chart.structure.free], (-1, 2)
    ).astype(bool)
    closed[list(chart.at_data)] = False
    close = climb.free & ((closed[:, 0] & (climb.z < -6)) | (closed[:, 1] & (climb.z > 6)))
    rows = np.flatnonzero(
        close.any(axis=1)
        & (climb.state != State.SPIKE)
        & (ranks(climb.local.value, climb.sets) < 2)
    )
    z = np.where(close, np.copysign(np.inf, climb.z), climb.z)[rows]
    return _on_kinks(_with_held(climb, rows, z, close[rows]))


def _on_kinks(climb: Climb) -> Climb:
    """The rows, and new ones with an end of the support exactly on a time that it is close to.

    The objective has a corner where that end passes an end of an interval, or an entry time.
    Newton's steps stall beside a maximum there.
    """
    objective, chart = climb.objective, climb.objective.chart
    columns = (c for term in objective.terms if term.log_gap is None for c in term.columns.items())
    times = [column for name, column in columns if name is X or name is UPPER]
    for j in chart.at_data if times else ():
        leading = np.flatnonzero(ranks(climb.real_value, kinds_of(climb), climb.sets) < 2)
        sets, z = climb.sets[leading], climb.z[leading]
        places = chart.placing(j, np.concatenate(times, axis=1)[sets], objective.frame[sets])
        distance = np.nan_to_num(np.abs(places - z[:, [j]]), nan=np.inf)
        z[:, j] = places[np.arange(len(z)), distance.argmin(axis=1)]
        near = (distance.min(axis=1) < 0.05) & (climb.state[leading] != State.SPIKE)
        climb = _with_held(climb, leading[near], z[near], np.arange(z.shape[1]) == j)
    return climb


def _followed(climb: Climb) -> Climb:
    """Let the rows at the edge of the range go on along their ridges, and finish all."""
    low, high = climb.objective.chart.limits(climb.confined)
    real = climb.real_value
    at_edge = (((climb.z <= low) | (climb.z >= high)) & climb.free).any(axis=1)
    going = at_edge | (climb.state != State.LEVEL)
    groups = climb.sets, kinds_of(climb)
    outdone = best_of(np.where(going, real, -np.inf), *groups) < best_of(
        np.where(going, -np.inf, real), *groups
    )
    climb.handicap = np.where(going & outdone & np.isfinite(real), MARGIN, 0)
    climb.state[np.isfinite(real)] = State.CLIMBING
    climb.confined[:], climb.mark[:] = False, -np.inf
    climb = mark_slow_spikes(_snapped(_race(climb, 1e-7, 24, 10).polish()))
    if (rows := np.flatnonzero(climb.handicap)).size:
        beyond = is_far(climb, climb.objective.chart.range)
        climb.handicap[rows] *= diagnose(climb[rows]).running & beyond[rows]
    return climb


def search(objective: Objective, extra: tuple[Array, Array] | None = None) -> Climb:
    """Rows at the maxima that were met, sub-models' too. `extra` is more starts, and their sets."""
    climb = first_rows(objective.reduced(_SEARCH_SIZE), extra)
    if (climb.state == State.INVALID).all():
        return climb
    climb = distinct(climb.advance(8, 1e-4))
    field = climb.joined(_released(climb, confined=True))
    climb = _race(field[np.arange(len(field.z))], 1e-4, 2, 8)
    forewarned = climb.sets[climb.local.peak > 0]
    climb = _followed(_finished(climb, objective, 8))
    # A leader that only then proved to be a spike had no right to put the others out of the race.
    outranking = climb.local.value > best_of(climb.real_value, climb.sets)
    if (misled := np.setdiff1d(climb.sets[outranking], forewarned)).size:
        again = distinct(field[np.isin(field.sets, misled)].advance(40, 1e-4))
        again = again[again.state != State.SPIKE]
        climb = distinct(climb.joined(_followed(_finished(again, objective, 8))))
    # A sub-model that ended above every row of the whole model must be released once more.
    merit, sub_model = climb.local.value - climb.handicap, is_sub_model(climb)
    best = best_of(np.where(sub_model | (climb.state == State.SPIKE), -np.inf, merit), climb.sets)
    ahead = climb[sub_model & (merit > best + 1e-7)]
    return climb.joined(_followed(_released(ahead))) if len(ahead.z) else climb


def climb_from(objective: Objective, z: Array, sets: Array) -> Climb:
    """Rows climbed from z and no further. One that starts on a closed bound may also leave it."""
    climb = Climb.start(objective.reduced(20_000), z, sets)
    if np.isinf(z).any():
        climb = climb.joined(_released(climb))
    if climb.objective is not objective:
        climb = climb.advance(_MOST_STEPS, 1e-3).resumed(objective)
    return mark_slow_spikes(
        _snapped(_revived(climb.advance(_MOST_STEPS)).advance(_MOST_STEPS).polish())
    )
