"""Newton's method in a trust region, for many starting points and data sets at once."""

from __future__ import annotations

import enum
import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from genfam.likelihood.objective import Local, Objective
from genfam.optimize.quadratic import Bounds, plan
from genfam.symbolic.expr import Array

SPIKE = math.log(100)
"""A density is a spike where its width is under a hundredth of the gap to other observations."""
TOLERANCE = 1e-7
"""The gain below which a ridge is not worth following."""
SMALLEST = 1e-305
"""A parameter below this has begun to lose its digits to underflow."""
_WINDOW = 12  # steps over which progress is judged


class State(enum.IntEnum):
    """Why a row stopped."""

    CLIMBING = 0
    LEVEL = 1  # no step promises a gain
    STALLED = 2  # the gains have died out, or rounding hides them
    SPIKE = 3
    INVALID = 4  # the objective cannot be computed at its start


def _next_radius(radius: Array, reach: Array, ratio: Array, corrected: Array) -> Array:
    """The region after a step of length `reach` gave that ratio of its promised gain."""
    direct = np.where(
        ratio > 0.6, np.maximum(radius, 2.5 * reach), np.where(ratio > 0.2, radius, reach / 1.5)
    )
    return np.where(corrected, np.where(ratio > 0.3, 1.5 * reach, reach), direct)


class _Trial(NamedTuple):
    """Points that were tried, and the steps that led to them."""

    rows: Array
    z: Array
    local: Local
    promised: Array
    reach: Array
    tries: Array


@attrs.define(eq=False)
class Climb:
    """Rows that each climb one data set's objective, in their free coordinates.

    On a curved ridge a long step falls off the crest. If the model at the new point promises to
    make good the loss, that correction is tried before the step is given up.
    """

    objective: Objective
    sets: Array
    z: Array
    free: Array
    local: Local
    state: Array
    radius: Array
    steps: Array
    mark: Array
    """The value at the last multiple of `_WINDOW` steps."""
    confined: Array
    """Whether a row is kept within the chart's range, which is narrower than its limits."""
    handicap: Array
    """What a row gives away when the one to report is chosen."""
    on_kink: Array
    """The coordinates that hold an end of the support on one of the data's own times."""

    @classmethod
    def start(
        cls,
        objective: Objective,
        z: Array,
        sets: Array,
        free: Array | None = None,
        *,
        confined: bool = False,
    ) -> Climb:
        """A coordinate at infinity is on a closed bound, and stays there."""
        free = np.isfinite(z) if free is None else free & np.isfinite(z)
        kept = np.full(len(z), confined)
        z = np.where(np.isinf(z), z, np.clip(z, *objective.chart.limits(kept)))
        local = objective.local(z, sets)
        state = np.where(np.isfinite(local.value), State.CLIMBING, State.INVALID)
        return cls(
            objective,
            sets,
            z,
            free,
            local,
            state,
            np.ones(len(z)),
            np.zeros(len(z), dtype=int),
            local.value.copy(),
            kept,
            np.zeros(len(z)),
            np.zeros(z.shape, dtype=bool),
        )

    @property
    def resting(self) -> Array:
        """Whether each row has stopped, and not on a spike."""
        result: Array = (self.state == State.LEVEL) | (self.state == State.STALLED)
        return result

    @property
    def real_value(self) -> Array:
        """Each row's value, or -inf on a spike."""
        return np.where(self.state == State.SPIKE, -np.inf, self.local.value)

    def rounding_error(self) -> Array:
        """About the error in each row's value; 0 where the parameters are beyond doubles."""
        objective = self.objective
        values = objective.chart.values(self.z, objective.frame[self.sets])
        held = np.isfinite(self.local.value) & np.isfinite(values).all(axis=1)
        held &= ~((np.abs(values) < SMALLEST) & np.isfinite(self.z) & (np.abs(self.z) > 1)).any(
            axis=1
        )
        error = np.zeros(len(values))
        error[held] = objective.rounding_error(values[held], self.sets[held])
        return error

    def resumed(self, objective: Objective) -> Climb:
        """The same rows, ready to go on with an objective that is nearly the same."""
        resumed = Climb.start(objective, self.z, self.sets, self.free)
        resumed.confined, resumed.handicap, resumed.on_kink = (
            self.confined,
            self.handicap,
            self.on_kink,
        )
        resumed.state[(self.state == State.SPIKE) & (resumed.state != State.INVALID)] = State.SPIKE
        return resumed

    def __getitem__(self, rows: Any) -> Climb:
        objective, *columns = attrs.astuple(self, recurse=False)
        return Climb(objective, *(column[rows] for column in columns))

    def joined(self, other: Climb) -> Climb:
        """These rows, and then the other's."""
        mine, theirs = (attrs.astuple(climb, recurse=False)[1:] for climb in (self, other))
        columns: list[Any] = [
            a.joined(b) if isinstance(a, Local) else np.concatenate([a, b])
            for a, b in zip(mine, theirs, strict=True)
        ]
        return Climb(self.objective, *columns)

    def _bounds(self) -> Bounds:
        chart = self.objective.chart
        return Bounds(
            *chart.limits(self.confined), self.free, self.objective.total[self.sets], chart.knee
        )

    def advance(
        self, most_steps: int, tolerance: float = TOLERANCE, straight: bool = False
    ) -> Climb:
        """Take up to that many steps on each row that is still climbing; `straight` in z itself."""
        rows, bounds = np.flatnonzero(self.state == State.CLIMBING), self._bounds()
        bounds = attrs.evolve(bounds, knee=1e6 * bounds.knee) if straight else bounds
        trial = _Trial(rows[:0], self.z[:0], self.local[:0], *np.zeros((3, 0)))
        with np.errstate(all="ignore"):
            for _ in range(most_steps):
                if not rows.size:
                    break
                rows, trial = self._step(rows, trial, bounds, tolerance)
        return self

    def _step(
        self, rows: Array, lost: _Trial, bounds: Bounds, tolerance: float
    ) -> tuple[Array, _Trial]:
        """One evaluation for each row. `lost` holds the last trials that were no better."""
        n, best = len(rows), self.local.value[rows]
        both, z, local, radius, loss = rows, self.z[rows], self.local[rows], self.radius[rows], None
        if lost.rows.size:
            # More rows cost no more to plan, so a correction and its fallback share a call.
            both, z, local = (
                np.concatenate([rows, lost.rows]),
                np.concatenate([z, lost.z]),
                local.joined(lost.local),
            )
            radius = np.concatenate([radius, lost.reach])
            loss = np.concatenate(
                [np.zeros(n), self.local.value[lost.rows] - lost.local.value + lost.promised]
            )
        moved, gain, length, level = plan(bounds[both], z, local, radius, loss, tolerance)
        z, promised, reach, tries = moved[:n], gain[:n], length[:n], np.zeros(n)
        done = level[:n] | (radius[:n] < 1e-7) | (promised < 2e-16 * np.abs(best))
        if lost.rows.size:
            hopeful = lost.local.value + 1.5 * gain[n:] > self.local.value[lost.rows]
            at = np.searchsorted(rows, lost.rows[hopeful])
            z[at], tries[at], done[at] = moved[n:][hopeful], lost.tries[hopeful], False
            promised[at], reach[at] = lost.promised[hopeful], lost.reach[hopeful]
        if np.count_nonzero(done):
            self.state[rows[done]] = np.where(level[:n][done], State.LEVEL, State.STALLED)
            rows, z, promised, reach, tries, best = (
                v[~done] for v in (rows, z, promised, reach, tries, best)
            )
            if not rows.size:
                return rows, lost

        local = self.objective.local(z, self.sets[rows])
        better = local.value > best
        grown = _next_radius(self.radius[rows], reach, (local.value - best) / promised, tries > 0)
        self.radius[rows] = np.where(better, np.minimum(grown, 1e6), reach / 3.5)
        self.z[rows[better]], self.local[rows[better]] = z[better], local[better]
        self._review(rows, tolerance)
        going = self.state[rows] == State.CLIMBING
        again = np.flatnonzero(going & ~better & (tries < 2) & (local.value > -np.inf))
        return rows[going], _Trial(
            rows[again], z[again], local[again], promised[again], reach[again], tries[again] + 1
        )

    def _review(self, rows: Array, tolerance: float) -> None:
        self.steps[rows] += 1
        due = rows[self.steps[rows] % _WINDOW == 0]
        if due.size:
            self.state[due[self.local.value[due] - self.mark[due] < min(30 * tolerance, 1e-4)]] = (
                State.STALLED
            )
            self.mark[due] = self.local.value[due]
        self.state[rows[self.local.peak[rows] > SPIKE]] = State.SPIKE

    def polish(self) -> Climb:
        """Finish regular maxima with plain Newton steps, too small for the values to judge."""
        rows = np.flatnonzero(self.resting)
        with np.errstate(all="ignore"):
            for _ in range(4):
                moved, _, length, _ = plan(
                    self._bounds()[rows], self.z[rows], self.local[rows], np.ones(len(rows))
                )
                wanted = (length > 1e-7) & (length < 0.2)
                rows, moved = rows[wanted], moved[wanted]
                if not rows.size:
                    break
                local = self.objective.local(moved, self.sets[rows])
                kept = local.value >= self.local.value[rows] - 1e-13 * np.maximum(
                    np.abs(local.value), self.objective.total[self.sets[rows]]
                )
                kept &= np.isfinite(local.value)
                rows = rows[kept]
                self.z[rows], self.local[rows] = moved[kept], local[kept]
        return self
