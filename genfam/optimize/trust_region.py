"""Newton's method in a trust region, for many starting points and data sets at once."""

from __future__ import annotations

import enum
from typing import Any, NamedTuple

import attrs
import numpy as np

from genfam.likelihood.objective import SUM_ROUNDING, Local, Objective
from genfam.numerics.overhead import all_of, any_of
from genfam.optimize import settings
from genfam.optimize.quadratic import Bounds, plan
from genfam.symbolic.expr import Array

_EPSILON = np.array(2e-16)  # a gain below this share of a value cannot show in it
# As arrays, which NumPy takes in half the time of Python's numbers.
_ONE, _LEAST_RADIUS, _MOST_RADIUS, _OPTIMISM, _SHRINKAGE, _SPIKE, _MOST_CORRECTIONS = (
    np.array(float(v))
    for v in (
        1,
        settings.LEAST_RADIUS,
        settings.MOST_RADIUS,
        settings.OPTIMISM,
        settings.SHRINKAGE,
        settings.SPIKE,
        settings.MOST_CORRECTIONS,
    )
)
_RATIOS = np.array([settings.POOR_RATIO, settings.GOOD_RATIO])
_GROWTHS = np.array([1 / settings.GENTLE, 0, settings.GROWTH])
_KEPT = np.array([0.0, 1, 1])


class State(enum.IntEnum):
    """Whether a run goes on, or why it stopped."""

    ACTIVE = 0
    STATIONARY = 1  # no step promises a gain
    STALLED = 2  # the gains have died out, or rounding hides them
    SPIKE = 3
    INVALID = 4  # the objective cannot be computed at its start


_ACTIVE = np.array(int(State.ACTIVE))


def _next_radius(radius: Array, reach: Array, ratio: Array, tries: Array) -> Array:
    """The region after a step of length `reach` gave that ratio of its promised gain.

    `tries` counts the corrections that the step needed.
    """
    grade = _RATIOS.searchsorted(ratio)  # poor, middling or good
    grown = np.maximum(radius * _KEPT[grade], reach * _GROWTHS[grade])
    if any_of(tries > 0):
        corrected = np.where(ratio > settings.CORRECTED_RATIO, settings.GENTLE * reach, reach)
        grown = np.where(tries, corrected, grown)
    result: Array = np.minimum(grown, _MOST_RADIUS)
    return result


class _Trial(NamedTuple):
    """Points that were tried, and the steps that led to them."""

    places: Array
    """Which of the active runs each belongs to."""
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
    moves: Array
    """How many of its steps have gained."""
    mark: Array
    """The value at the last multiple of `settings.WINDOW` moves."""
    confined: Array
    """Whether a run is kept within the transform's range, which is narrower than its limits."""
    left_at: Array
    """The value with which a run left that range while others were still being ranked, or inf."""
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
        local: Local | None = None,
    ) -> Runs:
        """A coordinate at infinity is on a closed bound, and stays there.

        `local` is the objective at z, if that is at hand.
        """
        free = np.isfinite(z) if free is None else free & np.isfinite(z)
        kept = np.full(len(z), confined)
        z = np.where(np.isinf(z), z, np.clip(z, *objective.transform.limits(kept)))
        local = objective.local(z, sets) if local is None else local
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
            np.full(len(z), np.inf),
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

    @property
    def at_edge(self) -> Array:
        """Whether each run is pressed against the limits that it is kept within."""
        low, high = self.objective.transform.limits(self.confined)
        return np.asarray((((self.z <= low) | (self.z >= high)) & self.free).any(axis=1))

    def describe(self) -> str:
        """The best few runs, for a trace of the optimiser."""
        objective, best = self.objective, np.argsort(-self.local.value)[:5]
        values = objective.transform.values(
            self.z[best], objective.standardisation[self.sets[best]]
        )
        lines = (
            f"  {self.local.value[i]:.6f} {State(self.state[i]).name.lower()} after "
            f"{self.moves[i]} moves at {', '.join(f'{v:.4g}' for v in point)}"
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

    def _bounds(self, *, straight: bool = False) -> Bounds:
        transform, total = self.objective.transform, self.objective.total[self.sets]
        knee = transform.knee * settings.MOST_RADIUS if straight else transform.knee
        return Bounds.of(*transform.limits(self.confined), self.free, total, knee)

    def advance(
        self, most_steps: int, tolerance: float = settings.TOLERANCE, straight: bool = False
    ) -> Runs:
        """Take up to that many steps on each active run; `straight` in z itself."""
        rows, lost = np.flatnonzero(self.state == _ACTIVE), None
        bounds = self._bounds(straight=straight)
        with np.errstate(all="ignore"):
            for _ in range(most_steps):
                if not rows.size:
                    break
                rows, lost = self._step(rows, lost, bounds, tolerance)
        return self

    def _step(
        self, rows: Array, lost: _Trial | None, bounds: Bounds, tolerance: float
    ) -> tuple[Array, _Trial | None]:
        """One evaluation for each of those runs. `lost` holds the last trials that were no
        better.
        """
        n, z, local, radius = (
            len(rows),
            self.z.take(rows, 0),
            self.local.take(rows),
            self.radius[rows],
        )
        best, tries = local.value.copy(), np.zeros(n)
        if lost is None:
            z, promised, reach, level = plan(bounds[rows], z, local, radius, None, tolerance)
        else:
            # Planning costs the same for any number of points, so a correction from the failed
            # point and a shorter step from the last good one are planned in one call.
            before, fell_to = best[lost.places], lost.local.value
            moved, gain, length, level = plan(
                bounds[np.concatenate([rows, rows[lost.places]])],
                np.concatenate([z, lost.z]),
                local.joined(lost.local),
                np.concatenate([radius, lost.reach]),
                np.concatenate([tries, before - fell_to + lost.promised]),
                tolerance,
            )
            z, promised, reach, level = moved[:n], gain[:n], length[:n], level[:n]
        done = level | (radius < _LEAST_RADIUS) | (promised < _EPSILON * np.abs(best))
        if lost and (hopeful := (fell_to + _OPTIMISM * gain[n:] > before).nonzero()[0]).size:
            at = lost.places[hopeful]
            z[at], tries[at], done[at] = moved.take(n + hopeful, 0), lost.tries[hopeful], False
            promised[at], reach[at] = lost.promised[hopeful], lost.reach[hopeful]
        if ended := np.count_nonzero(done):
            self.state[rows[done]] = np.where(level[done], State.STATIONARY, State.STALLED)
            if ended == n:
                return rows[:0], None
            left = (~done).nonzero()[0]
            rows, z, promised, reach, tries, best, radius = (
                v.take(left, 0) for v in (rows, z, promised, reach, tries, best, radius)
            )

        local = self.objective.local(z, self.sets[rows])
        value, radii = local.value, reach / _SHRINKAGE
        better = value > best
        if gained := np.count_nonzero(better):
            grown = _next_radius(radius, reach, (value - best) / promised, tries)
            radii = np.where(better, grown, radii)
            taken = slice(None) if gained == len(rows) else better.nonzero()[0]
            self.z[rows[taken]], self.local.table[rows[taken]] = z[taken], local.table[taken]
        self.radius[rows] = radii
        going = self._review(rows, rows[better], tolerance)
        if gained == len(rows):
            return rows[going], None
        retried = going & ~better & (tries < _MOST_CORRECTIONS) & np.isfinite(value)
        if any_of(steep := value < best - settings.HOPELESS):
            on_cliff = best < -settings.CLIFF * self.objective.total[self.sets[rows]]
            retried &= ~steep | on_cliff | self.confined[rows]
        again = retried.nonzero()[0]
        if not again.size:
            return rows[going], None
        places = again if all_of(going) else going.cumsum()[again] - 1
        return rows[going], _Trial(
            places,
            z.take(again, 0),
            local.take(again),
            promised[again],
            reach[again],
            tries[again] + _ONE,
        )

    def _review(self, rows: Array, moved: Array, tolerance: float) -> Array:
        """Count the moves, stop the runs that have stalled or met a spike, and say which go on."""
        self.moves[moved] = moves = self.moves[moved] + 1
        if np.count_nonzero(phase := moves % settings.WINDOW) < len(moved):
            due = moved[phase == 0]
            value, least = self.local.value[due], min(settings.STALL * tolerance, settings.ROUGH)
            self.state[due[value - self.mark[due] < least]] = State.STALLED
            self.mark[due] = value
        if any_of(spike := self.local.peak[rows] > _SPIKE):
            self.state[rows[spike]] = State.SPIKE
        going: Array = self.state[rows] == _ACTIVE
        return going

    def stepped(self) -> Runs:
        """Move the regular maxima by their last Newton step, unseen; for `resumed` to go on."""
        rows = np.flatnonzero(self.state == State.STATIONARY)
        moved, length = self._newton(rows)
        short = length < settings.POLISH_REACH
        self.z[rows[short]] = moved[short]
        return self

    @np.errstate(all="ignore")
    def _newton(self, rows: Array) -> tuple[Array, Array]:
        """Where a plain Newton step takes those runs, and its length."""
        bounds, radius = self._bounds()[rows], np.ones(len(rows))
        moved, _, length, _ = plan(bounds, self.z[rows], self.local[rows], radius)
        return moved, length

    def polish(self) -> Runs:
        """Finish regular maxima with plain Newton steps, too small for the values to judge."""
        rows = np.flatnonzero(self.resting)
        with np.errstate(all="ignore"):
            for _ in range(settings.POLISH_STEPS):
                moved, length = self._newton(rows)
                # So short a step changes the last digits of the estimates, and nothing else.
                last = length <= settings.LEAST_RADIUS
                self.z[rows[last]] = moved[last]
                wanted = ~last & (length < settings.POLISH_REACH)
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
