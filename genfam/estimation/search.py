"""The search for the highest real maximum of each data set's objective."""

from __future__ import annotations

import numpy as np

from genfam.estimation.diagnosis import diagnose, mark_slow_spikes
from genfam.estimation.newton import Climb, State
from genfam.estimation.objective import Objective
from genfam.estimation.starts import Starts, starts
from genfam.numerics.expr import Array

_SEARCH_SIZE = 160
_MOST_STEPS = 400
MARGIN = 1.0
"""What a ridge must gain over a maximum, if it overtakes it only beyond the range of the search.

Less is under two units of AIC, and no reason to trade estimates for parameters like 1e200.
"""


def _firsts(order: Array, groups: tuple[Array, ...]) -> Array:
    """Whether each place in an order that keeps the groups together starts a new one."""
    first = np.ones(len(order), dtype=bool)
    first[1:] = np.count_nonzero(np.diff(np.stack(groups)[:, order], axis=1), axis=0)
    return first


def _ranks(value: Array, *groups: Array) -> Array:
    """Each row's place, from 0 for the highest value, among the rows that share its groups."""
    order, place = np.lexsort((-value, *groups)), np.arange(len(value))
    result = np.empty_like(place)
    result[order] = place - np.maximum.accumulate(np.where(_firsts(order, groups), place, 0))
    return result


def _best(value: Array, *groups: Array) -> Array:
    """For each row, the highest value among the rows that share its groups."""
    order = np.lexsort(groups)
    first, result = _firsts(order, groups), np.empty(len(order))
    result[order] = np.maximum.reduceat(value[order], np.flatnonzero(first))[np.cumsum(first) - 1]
    return result


def _kinds(climb: Climb) -> Array:
    """A number for each row's pattern of held coordinates; 0 where none is held."""
    k = climb.z.shape[1]
    result: Array = (~climb.free * (1 + np.isinf(climb.z) + (climb.z == np.inf))) @ (
        4.0 ** (np.arange(k) % 26) + np.arange(k) // 26
    )
    return result


def is_sub_model(climb: Climb) -> Array:
    """Whether a row is held inside the domain, where it need not be a maximum of the whole."""
    result: Array = np.count_nonzero(~climb.free & np.isfinite(climb.z), axis=1) > 0
    return result


def _distinct(climb: Climb, within: float = 0.03) -> Climb:
    """Without the rows that have joined a better one of their kind."""
    kinds, value = _kinds(climb), climb.local.value
    order = np.lexsort((-value, kinds, climb.sets))
    z, keep = np.nan_to_num(climb.z, posinf=0, neginf=0), climb.state != State.INVALID
    for lag in (1, 2, 3):
        a, b = order[:-lag], order[lag:]
        near = (np.abs(z[a] - z[b]) < within * (1 + np.abs(z[a]) / 4)).all(axis=1)
        with np.errstate(invalid="ignore"):
            tied = (value[a] - value[b] < 1e-7) & (climb.state[a] == State.LEVEL)
        keep[b[(near | tied) & (kinds[a] == kinds[b]) & (climb.sets[a] == climb.sets[b])]] = False
    return climb[keep]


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
        z, value = climb.z, climb.local.value
    return points, z, value.reshape(n_sets, n_cells)


def _first_rows(objective: Objective, extra: tuple[Array, Array] | None) -> Climb:
    """The highest cells, and the summits among them, of the whole model and of each sub-model."""
    points, z, value = _surveyed(objective.reduced(24))
    n_sets, k = len(objective.frame), len(objective.chart.z)
    summit = (value[..., None] >= value[:, points.neighbours]).all(axis=2).ravel()
    sets, kind = np.repeat(np.arange(n_sets), len(points.kind)), np.tile(points.kind, n_sets)
    wanted = np.where(kind == 0, (1, 2, 3, 6, 12, 24)[min(k, 5)], 1 if k < 5 else 2)
    value = value.ravel()
    chosen = (_ranks(value, kind, sets) < wanted) | (
        summit & (_ranks(value, summit, kind, sets) < np.maximum(wanted * 2 // 3, 2))
    )
    free = np.tile(points.free, (n_sets, 1))
    climb = Climb.start(objective, z[chosen], sets[chosen], free[chosen], confined=True)
    return climb if extra is None else climb.joined(Climb.start(objective, *extra))


def _released(climb: Climb, *, confined: bool = False) -> Climb:
    """The best row of each sub-model, set free. One on a closed bound is moved just inside."""
    kinds = _kinds(climb)
    real = np.where(climb.state == State.SPIKE, -np.inf, climb.local.value)
    rows = climb[(kinds > 0) & (_ranks(real, kinds, climb.sets) == 0) & np.isfinite(real)]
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
    rows = np.flatnonzero(stranded.any(axis=1) & np.isin(climb.state, (State.LEVEL, State.STALLED)))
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


def _is_far(climb: Climb, reach: Array | float = 12) -> Array:
    """Whether a row has a coordinate that is finite and beyond that reach."""
    return np.asarray((np.isfinite(climb.z) & (np.abs(climb.z) > reach)).any(axis=1))


def _to_beat(climb: Climb) -> Array:
    """For each row, the best value of its data set among the rows that look like no spike.

    A far row may yet prove to be one, so it sets the bar only for other far rows.
    """
    real = np.isin(climb.state, (State.LEVEL, State.STALLED)) | (climb.local.peak < -1.5)
    value, far = np.where(real, climb.local.value, -np.inf), _is_far(climb, 7)
    return np.where(far, _best(value, climb.sets), _best(np.where(far, -np.inf, value), climb.sets))


def _trailing(climb: Climb) -> Array:
    """The rows that follow a better one along the same ridge."""
    heading = np.where(np.abs(climb.z) > 5, np.sign(climb.z), 0)
    ridge = (heading % 3) @ 3.0 ** np.arange(climb.z.shape[1])
    value = np.where(climb.state == State.SPIKE, -np.inf, climb.local.value)
    result: Array = _is_far(climb) & (_ranks(value, ridge, _kinds(climb), climb.sets) >= 1)
    return result


def _race(climb: Climb, tolerance: float, rounds: int, length: int) -> Climb:
    """Advance in rounds, dropping the rows that at their pace cannot catch the best."""
    for _ in range(rounds):
        if not (climb.state == State.CLIMBING).any():
            break
        before = climb.local.value.copy()
        climb.advance(length, tolerance)
        with np.errstate(invalid="ignore"):
            gain = climb.local.value - before
            behind = climb.local.value + 8 * gain + 0.002 < _to_beat(climb)
        going = climb.state == State.CLIMBING
        # Beyond the range, a ridge is followed only while that makes a visible difference.
        beyond = _is_far(climb, climb.objective.chart.range)
        climb.state[going & (gain < 3e-4) & (beyond | climb.confined)] = State.STALLED
        climb = _distinct(climb[~(going & (behind | _trailing(climb)))])
    return climb


def _resumed(climb: Climb, objective: Objective) -> Climb:
    resumed = Climb.start(objective, climb.z, climb.sets, climb.free)
    resumed.confined = climb.confined
    resumed.state[(climb.state == State.SPIKE) & (resumed.state != State.INVALID)] = State.SPIKE
    return resumed


def _finished(climb: Climb, objective: Objective, most: int) -> Climb:
    """The leading rows, taken through ever larger parts of the data to the whole."""
    for size in (20_000, objective.length):
        stage = objective.reduced(size)
        if stage.length > climb.objective.length:
            spike = climb.state == State.SPIKE
            margin = 3.0 if climb.objective.length < 5000 else 1.0
            close = spike | (
                climb.local.value
                > _to_beat(climb)
                - margin * np.sqrt(np.maximum(objective.total[climb.sets] / 1000, 1))
            )
            climb = _resumed(
                climb[
                    close
                    & (_ranks(climb.local.value, spike, climb.sets) < np.where(spike, 1, most))
                ],
                stage,
            )
            climb = _distinct(climb.advance(8, 1e-3)) if stage is not objective else climb
            most = max(1, most // 2)
    return _race(_revived(climb), 1e-4, 2, 8)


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
        & (_ranks(climb.local.value, climb.sets) < 2)
    )
    if not rows.size:
        return climb
    z = np.where(close, np.copysign(np.inf, climb.z), climb.z)[rows]
    faces = Climb.start(climb.objective, z, climb.sets[rows], climb.free[rows]).advance(20).polish()
    faces.handicap = climb.handicap[rows]
    return climb.joined(faces[faces.local.value > climb.local.value[rows] - 1e-6])


def _followed(climb: Climb) -> Climb:
    """Let the rows at the edge of the range go on along their ridges, and finish all."""
    low, high = climb.objective.chart.limits(climb.confined)
    real = np.where(climb.state == State.SPIKE, -np.inf, climb.local.value)
    going = (((climb.z <= low) | (climb.z >= high)) & np.isfinite(climb.z)).any(
        axis=1
    ) & np.isfinite(real)
    going |= climb.state != State.LEVEL
    groups = climb.sets, _kinds(climb)
    outdone = _best(np.where(going, real, -np.inf), *groups) < _best(
        np.where(going, -np.inf, real), *groups
    )
    climb.handicap = np.where(going & outdone & np.isfinite(real), MARGIN, 0)
    climb.state[np.isfinite(real)], climb.confined[:], climb.mark[:] = (
        State.CLIMBING,
        False,
        -np.inf,
    )
    climb = mark_slow_spikes(_snapped(_race(climb, 1e-7, 24, 10).polish()))
    if (rows := np.flatnonzero(climb.handicap)).size:
        beyond = _is_far(climb, climb.objective.chart.range)
        climb.handicap[rows] *= diagnose(climb[rows]).running & beyond[rows]
    return climb


def search(objective: Objective, extra: tuple[Array, Array] | None = None) -> Climb:
    """Rows at the maxima that were met, sub-models' too. `extra` is more starts, and their sets."""
    climb = _first_rows(objective.reduced(_SEARCH_SIZE), extra)
    if (climb.state == State.INVALID).all():
        return climb
    climb = _distinct(climb.advance(8, 1e-4))
    climb = _race(climb.joined(_released(climb, confined=True)), 1e-4, 2, 8)
    climb = _followed(_finished(climb, objective, 8))
    # A sub-model that ended above every row of the whole model must be released once more.
    merit, sub_model = climb.local.value - climb.handicap, is_sub_model(climb)
    best = _best(np.where(sub_model | (climb.state == State.SPIKE), -np.inf, merit), climb.sets)
    ahead = climb[sub_model & (merit > best + 1e-7)]
    return climb.joined(_followed(_released(ahead))) if len(ahead.z) else climb


def climb_from(objective: Objective, z: Array, sets: Array) -> Climb:
    """Rows climbed from z and no further. One that starts on a closed bound may also leave it."""
    climb = Climb.start(objective.reduced(20_000), z, sets)
    if np.isinf(z).any():
        climb = climb.joined(_released(climb))
    if climb.objective is not objective:
        climb = _resumed(climb.advance(_MOST_STEPS, 1e-3), objective)
    return mark_slow_spikes(
        _snapped(_revived(climb.advance(_MOST_STEPS)).advance(_MOST_STEPS).polish())
    )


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
    floor = _best(np.where(sub_model & ~spike & trusted, value, -np.inf), climb.sets)
    real = trusted & ~spike & ~sub_model & (value > floor - 1e-3)
    tier = np.select(
        [real, spike & (value > floor), trusted & ~spike, np.isfinite(value)],
        [4, 3, 2, 1],
        0,
    )
    # Of equal values, one on a closed bound is the plainest.
    order = np.lexsort((value + 3e-7 * np.isinf(climb.z).sum(axis=1), tier, climb.sets))
    result: Array = (
        order[np.append(climb.sets[order][1:] != climb.sets[order][:-1], True)]
        if len(order)
        else order
    )
    return result
