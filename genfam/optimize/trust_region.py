"""Newton's method in a trust region, for many starting points and data sets at once."""

from __future__ import annotations

import enum
from typing import Any, NamedTuple

import attrs
import numpy as np

from genfam.likelihood.objective import SUM_ROUNDING, Local, Objective
from genfam.optimize import settings
from genfam.optimize.quadratic import Bounds, plan
from genfam.symbolic.expr import Array

_EPSILON = 2e-16  # a gain below this share of a value cannot show in it


class State(enum.IntEnum):
    """Whether a run goes on, or why it stopped."""

    ACTIVE = 0
    STATIONARY = 1  # no step promises a gain
    STALLED = 2  # the gains have died out, or rounding hides them
    SPIKE = 3
    INVALID = 4  # the objective cannot be computed at its start


def _next_radius(radius: Array, reach: Array, ratio: Array, corrected: Array) -> Array:
    """The region after a step of length `reach` gave that ratio of its promised gain."""
    direct = np.where(
        ratio > settings.GOOD_RATIO,
        np.maximum(radius, settings.GROWTH * reach),
        np.where(ratio > settings.POOR_RATIO, radius, reach / settings.GENTLE),
    )
    return np.where(
        corrected,
        np.where(ratio > settings.CORRECTED_RATIO, settings.GENTLE * reach, reach),
        direct,
    )


class _Trial(NamedTuple):
    """Points that were tried, and the steps that led to them."""

    rows: Array
    z: Array
    local: Local
    promised: Array
    reach: Array
    tries: Array


@attrs.define(eq=False)
class Runs:
    """Local optimisations, one in each row of the arrays. `sets` names the data set of each.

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
    """The value at the last multiple of `settings.WINDOW` steps."""
    confined: Array
    """Whether a run is kept within the transform's range, which is narrower than its limits."""
    penalty: Array
    """What is taken off a run's value when the one to report is chosen."""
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
    ) -> Runs:
        """A coordinate at infinity is on a closed bound, and stays there."""
        free = np.isfinite(z) if free is None else free & np.isfinite(z)
        kept = np.full(len(z), confined)
        z = np.where(np.isinf(z), z, np.clip(z, *objective.transform.limits(kept)))
        local = objective.local(z, sets)
        state = np.where(np.isfinite(local.value), State.ACTIVE, State.INVALID)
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
        """Whether each run has stopped, and not on a spike."""
        result: Array = (self.state == State.STATIONARY) | (self.state == State.STALLED)
        return result

    @property
    def real_value(self) -> Array:
        """Each run's value, or -inf on a spike."""
        return np.where(self.state == State.SPIKE, -np.inf, self.local.value)

    def describe(self) -> str:
        """The best few runs, for a trace of the optimiser."""
        objective, best = self.objective, np.argsort(-self.local.value)[:5]
        values = objective.transform.values(
            self.z[best], objective.standardisation[self.sets[best]]
        )
        lines = (
            f"  {self.local.value[i]:.6f} {State(self.state[i]).name.lower()} after "
            f"{self.steps[i]} "
            f"steps at {', '.join(f'{v:.4g}' for v in point)}"
            for i, point in zip(best, values, strict=True)
        )
        return "\n".join([f"{len(self.z)} runs in {', '.join(objective.structure.names)}", *lines])

    def rounding_error(self) -> Array:
        """About the error in each run's value; 0 where the parameters are beyond doubles."""
        objective = self.objective
        values = objective.transform.values(self.z, objective.standardisation[self.sets])
        held = np.isfinite(self.local.value)
        for p, column in zip(objective.structure.free, values.T, strict=True):
            held &= p.domain.contains(column) & ~(
                (np.abs(column) < settings.SMALLEST) & (column != 0)
            )
        error = np.zeros(len(values))
        error[held] = objective.rounding_error(values[held], self.sets[held])
        return error

    def resumed(self, objective: Objective) -> Runs:
        """The same runs, ready to go on with an objective that is nearly the same."""
        resumed = Runs.start(objective, self.z, self.sets, self.free)
        resumed.confined, resumed.penalty, resumed.on_kink = (
            self.confined,
            self.penalty,
            self.on_kink,
        )
        resumed.state[(self.state == State.SPIKE) & (resumed.state != State.INVALID)] = State.SPIKE
        return resumed

    def __getitem__(self, rows: Any) -> Runs:
        objective, *columns = attrs.astuple(self, recurse=False)
        return Runs(objective, *(column[rows] for column in columns))

    def joined(self, other: Runs) -> Runs:
        """These runs, and then the other's."""
        mine, theirs = (attrs.astuple(runs, recurse=False)[1:] for runs in (self, other))
        columns: list[Any] = [
            a.joined(b) if isinstance(a, Local) else np.concatenate([a, b])
            for a, b in zip(mine, theirs, strict=True)
        ]
        return Runs(self.objective, *columns)

    def _bounds(self) -> Bounds:
        transform = self.objective.transform
        return Bounds(
            *transform.limits(self.confined),
            self.free,
            self.objective.total[self.sets],
            transform.knee,
        )

    def advance(
        self, most_steps: int, tolerance: float = settings.TOLERANCE, straight: bool = False
    ) -> Runs:
        """Take up to that many steps on each active run; `straight` in z itself."""
        rows, bounds = np.flatnonzero(self.state == State.ACTIVE), self._bounds()
        bounds = (
            attrs.evolve(bounds, knee=settings.MOST_RADIUS * bounds.knee) if straight else bounds
        )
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
        """One evaluation for each of those runs. `lost` holds the last trials that were no
        better.
        """
        n, best = len(rows), self.local.value[rows]
        both, z, local, radius, loss = rows, self.z[rows], self.local[rows], self.radius[rows], None
        if lost.rows.size:
            # Planning costs the same for any number of points, so a correction from the failed
            # point and a shorter step from the last good one are planned in one call.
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
        done = (
            level[:n] | (radius[:n] < settings.LEAST_RADIUS) | (promised < _EPSILON * np.abs(best))
        )
        if lost.rows.size:
            hopeful = lost.local.value + settings.OPTIMISM * gain[n:] > self.local.value[lost.rows]
            at = np.searchsorted(rows, lost.rows[hopeful])
            z[at], tries[at], done[at] = moved[n:][hopeful], lost.tries[hopeful], False
            promised[at], reach[at] = lost.promised[hopeful], lost.reach[hopeful]
        if np.count_nonzero(done):
            self.state[rows[done]] = np.where(level[:n][done], State.STATIONARY, State.STALLED)
            rows, z, promised, reach, tries, best = (
                v[~done] for v in (rows, z, promised, reach, tries, best)
            )
            if not rows.size:
                return rows, lost

        local = self.objective.local(z, self.sets[rows])
        better = local.value > best
        grown = _next_radius(self.radius[rows], reach, (local.value - best) / promised, tries > 0)
        self.radius[rows] = np.where(
            better, np.minimum(grown, settings.MOST_RADIUS), reach / settings.SHRINKAGE
        )
        self.z[rows[better]], self.local[rows[better]] = z[better], local[better]
        self._review(rows, tolerance)
        going = self.state[rows] == State.ACTIVE
        again = np.flatnonzero(
            going & ~better & (tries < settings.MOST_CORRECTIONS) & (local.value > -np.inf)
        )
        return rows[going], _Trial(
            rows[again], z[again], local[again], promised[again], reach[again], tries[again] + 1
        )

    def _review(self, rows: Array, tolerance: float) -> None:
        self.steps[rows] += 1
        due = rows[self.steps[rows] % settings.WINDOW == 0]
        if due.size:
            self.state[
                due[
                    self.local.value[due] - self.mark[due]
                    < min(settings.STALL * tolerance, settings.ROUGH)
                ]
            ] = State.STALLED
            self.mark[due] = self.local.value[due]
        self.state[rows[self.local.peak[rows] > settings.SPIKE]] = State.SPIKE

    def polish(self) -> Runs:
        """Finish regular maxima with plain Newton steps, too small for the values to judge."""
        rows = np.flatnonzero(self.resting)
        with np.errstate(all="ignore"):
            for _ in range(settings.POLISH_STEPS):
                moved, _, length, _ = plan(
                    self._bounds()[rows], self.z[rows], self.local[rows], np.ones(len(rows))
                )
                wanted = (length > settings.LEAST_RADIUS) & (length < settings.POLISH_REACH)
                rows, moved = rows[wanted], moved[wanted]
                if not rows.size:
                    break
                local = self.objective.local(moved, self.sets[rows])
                kept = local.value >= self.local.value[rows] - SUM_ROUNDING * np.maximum(
                    np.abs(local.value), self.objective.total[self.sets[rows]]
                )
                kept &= np.isfinite(local.value)
                rows = rows[kept]
                self.z[rows], self.local[rows] = moved[kept], local[kept]
        return self
