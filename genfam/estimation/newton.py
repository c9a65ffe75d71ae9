"""Newton's method in a trust region, for many starting points and data sets at once."""

from __future__ import annotations

import enum
import math
from typing import Any

import attrs
import numpy as np

from genfam.estimation.chart import Chart
from genfam.estimation.objective import Local, Objective
from genfam.numerics.expr import Array

SPIKE = math.log(100)
"""A density is a spike where its width is under a hundredth of the gap to other observations."""
TOLERANCE = 1e-7
"""The gain below which a ridge is not worth following."""
_WINDOW = 12  # steps over which progress is judged


class State(enum.IntEnum):
    """Why a row stopped."""

    CLIMBING = 0
    LEVEL = 1  # no step promises a gain
    STALLED = 2  # the gains have died out, or rounding hides them
    SPIKE = 3
    INVALID = 4  # the objective cannot be computed at its start


@attrs.frozen(eq=False)
class Curvature:
    """The quadratic model of each row, along axes on which it separates."""

    axes: Array
    """The directions in z, as columns. Each is scaled to its coordinates' own curvature."""
    bend: Array
    slope: Array
    noise: Array
    """The bend that rounding alone could give."""

    @classmethod
    def of(cls, local: Local, free: Array, total: Array) -> Curvature:
        """Equilibrate first: near a sharp edge one curvature can be 1e16 times another."""
        diagonal = np.abs(np.einsum("rii->ri", local.hessian))
        scale = free / np.sqrt(np.maximum(diagonal / total[:, None], 1))
        matrix = -local.hessian * scale[:, :, None] * scale[:, None, :]
        np.einsum("rii->ri", matrix)[...] += ~free * total[:, None]
        bend, vectors = np.linalg.eigh(np.where(np.isfinite(matrix), matrix, 0))
        axes = vectors * scale[:, :, None]
        return cls(
            axes,
            bend,
            np.einsum("ri,rij->rj", local.gradient, axes),
            1e-14 * np.abs(bend).max(axis=1, keepdims=True, initial=0),
        )

    def lengths(self, radius: Any, damping: Any = 0.0) -> Array:
        """How far to go along each axis. An upward bend is followed to the edge of the region."""
        bend = self.bend + damping
        newton = self.slope / np.maximum(bend, self.noise + 1e-300)
        lengths = np.where(
            bend < -1e-6, np.copysign(radius, self.slope), np.clip(newton, -radius, radius)
        )
        # Along a redundant direction both slope and bend are rounding error.
        return np.where(
            (np.abs(self.slope) < 1e-9 + self.noise) & (np.abs(self.bend) < 1e-6), 0, lengths
        )

    def gain(self, lengths: Array) -> Array:
        """What the model promises for them."""
        result: Array = (lengths * (self.slope - self.bend * lengths / 2)).sum(axis=1)
        return result

    def step(self, lengths: Array) -> Array:
        """The change of z."""
        result: Array = np.einsum("rij,rj->ri", self.axes, lengths)
        return result


def _plan(
    chart: Chart,
    confined: Array,
    z: Array,
    local: Local,
    free: Array,
    total: Array,
    radius: Array,
    loss: Any = 0.0,
) -> list[Array]:
    """The next point, the gain that it promises, its length, and the gain of a bold step.

    Steps are straight in arcsinh(z/knee). Far out, a ridge is a power law between the z, and that
    makes it a line. A step that corrects a `loss` is damped, so that it goes across the ridge only.
    """
    knee, inside = chart.knee, np.where(np.isinf(z), 0, z)
    w, stretch = knee * np.arcsinh(inside / knee), np.hypot(1, inside / knee)
    hessian = local.hessian * stretch[:, :, None] * stretch[:, None, :]
    np.einsum("rii->ri", hessian)[...] += local.gradient * inside / knee**2
    local = Local(local.value, local.gradient * stretch, hessian, local.peak)
    depth = np.where(local.value < -1e3 * total, -local.value, np.inf)
    if (depth < np.inf).any():
        # On an exponential cliff plain steps gain one e-fold each, so climb -log(-value) instead.
        hessian += local.gradient[:, :, None] * (local.gradient / depth[:, None])[:, None, :]
        total = np.where(depth < np.inf, depth, total)
    low, high = chart.limits(confined)
    at_low, at_high = z <= low, z >= high
    damping, direction = (30 * loss / radius**2)[:, None], local.gradient
    for attempt in range(2):
        blocked = free & ((at_low & (direction < 0)) | (at_high & (direction > 0)))
        if attempt and not blocked.any():
            break
        free = free & ~blocked
        model = Curvature.of(local, free, total)
        lengths = model.lengths(
            radius[:, None], damping - 2 * (damping > 0) * np.minimum(model.bend, 0)
        )
        direction = model.step(lengths)
    room = np.abs(knee * np.arcsinh(np.where(direction > 0, high, low) / knee) - w)
    fraction = np.where(room > 0, room / np.abs(direction), 1).min(axis=1, initial=1)[:, None]
    moved = knee * np.sinh((w + direction * fraction) / knee) * (1 + 4e-16)
    return [
        np.where(free, np.minimum(np.maximum(moved, low), high), z),
        np.minimum(model.gain(lengths * fraction), depth),
        np.abs(lengths).max(axis=1, initial=0),
        model.gain(model.lengths(np.maximum(radius[:, None], 1))),
    ]


def _next_radius(radius: Array, reach: Array, ratio: Array, corrected: Array) -> Array:
    """The region after a step of length `reach` gave that ratio of its promised gain."""
    direct = np.where(
        ratio > 0.6, np.maximum(radius, 2.5 * reach), np.where(ratio > 0.2, radius, reach / 1.5)
    )
    return np.where(corrected, np.where(ratio > 0.3, 1.5 * reach, reach), direct)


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
        )

    def __getitem__(self, rows: Any) -> Climb:
        objective, *columns = attrs.astuple(self, recurse=False)
        return Climb(objective, *(column[rows] for column in columns))

    def joined(self, other: Climb) -> Climb:
        """These rows, and then the other's."""

        def join(a: Any, b: Any) -> Any:
            if attrs.has(type(a)):
                return type(a)(
                    *map(join, attrs.astuple(a, recurse=False), attrs.astuple(b, recurse=False))
                )
            return np.concatenate([a, b])

        mine, theirs = (attrs.astuple(climb, recurse=False)[1:] for climb in (self, other))
        return Climb(self.objective, *map(join, mine, theirs))

    def _plan(
        self, rows: Array, z: Array, local: Local, radius: Array, loss: Any = 0.0
    ) -> list[Array]:
        total = self.objective.total[self.sets[rows]]
        return _plan(
            self.objective.chart,
            self.confined[rows],
            z,
            local,
            self.free[rows],
            total,
            radius,
            loss,
        )

    def advance(self, most_steps: int, tolerance: float = TOLERANCE, spike: float = SPIKE) -> Climb:
        """Take up to that many steps on every row that is still climbing."""
        rows = np.flatnonzero(self.state == State.CLIMBING)
        z, local, tries = self.z[rows], self.local[rows], np.zeros(len(rows), dtype=int)
        promised, reach = np.zeros(len(rows)), np.zeros(len(rows))
        with np.errstate(all="ignore"):
            for _ in range(most_steps):
                if not rows.size:
                    break
                best, radius = self.local.value[rows], self.radius[rows]
                moved, gain, length, bold = self._plan(
                    rows,
                    z,
                    local,
                    np.where(tries > 0, reach, radius),
                    np.where(tries > 0, best - local.value + promised, 0),
                )
                if (
                    hopeless := (tries > 0) & ((tries > 2) | ~(local.value + 1.5 * gain > best))
                ).any():
                    back = rows[hopeless]
                    radius[hopeless], tries[hopeless] = reach[hopeless] / 3.5, 0
                    plan = self._plan(back, self.z[back], self.local[back], radius[hopeless])
                    moved[hopeless], gain[hopeless], length[hopeless], bold[hopeless] = plan
                fresh = tries == 0
                promised, reach = np.where(fresh, gain, promised), np.where(fresh, length, reach)
                level = fresh & (bold < tolerance)
                stuck = fresh & ((radius < 1e-7) | (gain < 2e-16 * np.abs(best)))
                self.radius[rows] = radius
                if (done := level | stuck).any():
                    self.state[rows[done]] = np.where(level[done], State.LEVEL, State.STALLED)
                    rows, moved, tries, promised, reach, best, radius = (
                        v[~done] for v in (rows, moved, tries, promised, reach, best, radius)
                    )
                    if not rows.size:
                        break

                z, local = moved, self.objective.local(moved, self.sets[rows])
                better = local.value > best
                ratio = (local.value - best) / promised
                grown = _next_radius(radius, reach, ratio, corrected=tries > 0)
                self.radius[rows] = np.where(better, np.minimum(grown, 200), radius)
                self.z[rows[better]], self.local[rows[better]] = z[better], local[better]
                tries = np.where(better, 0, tries + 1)
                self._review(rows, tolerance, spike)
                if not (going := self.state[rows] == State.CLIMBING).all():
                    rows, z, tries, promised, reach = (
                        v[going] for v in (rows, z, tries, promised, reach)
                    )
                    local = local[going]
        return self

    def _review(self, rows: Array, tolerance: float, spike: float) -> None:
        self.steps[rows] += 1
        due = rows[self.steps[rows] % _WINDOW == 0]
        if due.size:
            self.state[due[self.local.value[due] - self.mark[due] < min(30 * tolerance, 1e-4)]] = (
                State.STALLED
            )
            self.mark[due] = self.local.value[due]
        self.state[rows[self.local.peak[rows] > spike]] = State.SPIKE

    def polish(self) -> Climb:
        """Finish regular maxima with plain Newton steps, too small for the values to judge."""
        rows = np.flatnonzero(np.isin(self.state, (State.LEVEL, State.STALLED)))
        with np.errstate(all="ignore"):
            for _ in range(4):
                moved, _, length, _ = self._plan(
                    rows, self.z[rows], self.local[rows], np.ones(len(rows))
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
