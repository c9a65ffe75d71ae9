"""The profile likelihood of one parameter."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Generator, Iterable, Sequence
from typing import ClassVar, NamedTuple, TypeVar

import attrs
import numpy as np

from genfam.inference.estimate import Estimate
from genfam.inference.lockstep import in_lockstep
from genfam.likelihood.objective import Objective
from genfam.optimize import settings
from genfam.optimize.guards import reliably
from genfam.optimize.pruning import best_of, ranks
from genfam.optimize.settings import FAR, SCREEN_SIZE
from genfam.optimize.starts import starts
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.expr import Array

STEPS = 40
"""Of the optimiser, at each point. On a ridge the next point goes on from where they end."""
_CLOSING_IN = 0.1
"""So near the goal in root drop, a walk keeps to its branch until its last look for others."""
_MET, NEARLY_MET = 1e-6, 1e-3
"""Errors in root drop: of a limit, and of a point near enough to look for other branches."""
_LOOK_AGAIN = 6
"""After so many more points a walk has not been closing in, but creeping along a ridge."""
_CELLS = 16
"""Of the search, for that look. With none, 3 of 176 limits on random families were too near."""
_SMOOTH = 0.15
"""A curve whose points are so far apart in root drop shows no corners."""
_JUMP, _FALSE_CLIFF, _CLIFF = 1e-4, 1e-5, 1e-10
"""Steps within which a fall is a jump of a curve, the end of floating point, and a limit."""
_LONG_WAY = 5
"""A coordinate that has moved so far from the estimate has changed its parameter 150-fold."""
_ASTRAY = 1.0
"""A point so far from its guess, in the arcsinh of a coordinate, may be on another branch."""
_PASSES = 4
"""How often a curve's gaps are filled. One that is left then is a jump, which no points close."""
_SHARED_ENTRIES = 20_000
"""Points share a batch up to so many entries of data in all. Beyond, sharing saves no time."""

T = TypeVar("T")


class Point(NamedTuple):
    """A point of a profile, and the root of twice its drop from the maximum."""

    z: Array
    drop: float
    is_sharp: bool = False
    """Whether the density is a spike or on the way to one: there, or from the first start."""
    is_settled: bool = True
    """Whether the optimiser came to rest there. If not, the true drop may be smaller."""


class _Question(NamedTuple):
    """Which is the highest point to be reached from these starts, with the coordinate held?"""

    profile: Profile
    starts: Array


Task = Generator[list[_Question], list[Point], T]
"""Work on a profile, to be done by `together`."""


def batch_size(objective: Objective) -> int:
    """How many points of profiles to optimise at once."""
    return max(1, _SHARED_ENTRIES // objective.length)


def _with_twins(z: Array, free: Array, owner: Array, count: int) -> tuple[Array, Array, Array]:
    """The starts, and again each owner's first few if they are on a ridge, held in their place."""
    extent = np.where(free & np.isfinite(z), np.abs(z), 0)
    leading = np.arange(len(z)) - owner.searchsorted(owner) < count
    far = np.flatnonzero(leading & (extent.max(axis=1) > settings.ON_RIDGE))
    held = free[far] & (np.arange(z.shape[1]) != extent[far].argmax(axis=1)[:, None])
    owner = np.append(owner, owner[far])
    order = np.argsort(owner, kind="stable")
    return np.vstack([z, z[far]])[order], np.vstack([free, held])[order], owner[order]


def _answer_batch(questions: Sequence[_Question]) -> list[Point]:
    """For profiles of one objective. Each question gets a copy of its data set."""
    profiles = [question.profile for question in questions]
    objective, z = profiles[0].objective, np.concatenate([q.starts for q in questions])
    if len(questions) > 1 or len(objective.total) > 1:
        objective = objective.subset(np.array([profile.data_set for profile in profiles]))
    owner = np.repeat(np.arange(len(questions)), [len(q.starts) for q in questions])
    free = np.arange(z.shape[1]) != np.array([profile.j for profile in profiles])[owner, None]
    if twins := profiles[0].twins:
        z, free, owner = _with_twins(z, free, owner, twins)

    def run(part: Objective, sets: Array) -> Runs:
        own = np.isin(owner, sets)
        return Runs.start(part, z[own], sets.searchsorted(owner[own]), free[own]).advance(STEPS)

    runs, top = reliably(objective, run), np.array([profile.top for profile in profiles])
    sound = runs.rounding_error() < objective.allowed_error(runs.local.value, runs.sets)
    spike, sharp = runs.state == State.SPIKE, runs.local.peak > 0
    heights = np.where(sound | spike, profiles[0]._heights(runs), -np.inf)
    # A spike gives way to any other run, and a run on its way to one gives way to a maximum.
    for worse, better in ((spike, ~spike), (sharp & ~runs.resting, runs.resting)):
        has_better = best_of(np.where(better, heights, -np.inf), runs.sets) > -np.inf
        heights[worse & has_better] = -np.inf
    best = np.flatnonzero(ranks(heights, runs.sets) == 0)
    best = best[np.argsort(runs.sets[best])]
    drops = np.sqrt(2 * np.maximum(top - heights[best], 0))
    is_sharp = sharp[best] | sharp[owner.searchsorted(np.arange(len(questions)))]
    return list(map(Point, runs.z[best], drops.tolist(), is_sharp, runs.resting[best]))


def _answer(questions: list[_Question]) -> list[Point]:
    by_objective: dict[Objective, list[int]] = {}
    for i, question in enumerate(questions):
        by_objective.setdefault(question.profile.objective, []).append(i)
    points: dict[int, Point] = {}
    for objective, places in by_objective.items():
        size = batch_size(objective)
        for batch in (places[i : i + size] for i in range(0, len(places), size)):
            points.update(zip(batch, _answer_batch([questions[i] for i in batch]), strict=True))
    return [points[i] for i in range(len(questions))]


def _crossing(offset: float, there: float, here: float) -> float:
    """The zero of the line that is `here` at 0 and `there` at `offset`; NaN if it has none."""
    rise = here - there
    return offset * here / rise if 0 < abs(rise) < np.inf else np.nan


def _is_rough(here: Point, guess: Array, there: Point) -> bool:
    """Whether a step may have lost the crest or the branch, which a shorter one would keep to."""
    if here.is_sharp or there.is_sharp:  # A spike's height is no smoother at shorter steps.
        return False
    with np.errstate(invalid="ignore"):
        strayed = (np.abs(np.arcsinh(there.z) - np.arcsinh(guess)) > _ASTRAY).any()
    return bool(strayed) or not (here.is_settled and there.is_settled)


def together(tasks: Iterable[Task[T]]) -> list[T]:
    """The outcome of each task. Those on one objective share the optimiser's steps."""
    return in_lockstep(tasks, _answer)


def seeds_of(objective: Objective, estimate: Estimate) -> Array:
    """The coordinates of the estimate, and of the next best maxima."""
    points = np.array([estimate.values, *(list(o.params.values()) for o in estimate.optima[1:4])])
    sets = np.zeros(len(points), dtype=int)
    return objective.transform.coordinates(points, objective.standardisation[sets])


@attrs.frozen(eq=False)
class Profile:
    """Follows the highest point at each value of coordinate j, outward from the estimate."""

    objective: Objective
    j: int
    top: float
    seeds: Array
    """The estimate and the other maxima. The highest point may pass from one branch to another."""
    first_step: float
    no_error: bool
    """Whether the parameter has no standard error."""
    data_set: int = attrs.field(default=0, kw_only=True)

    most_points: ClassVar[int] = 120
    twins: ClassVar[int] = 0
    """So many of a question's first starts also run with their place along a ridge held."""

    @classmethod
    def of(cls, objective: Objective, estimate: Estimate, j: int) -> Profile:
        if objective.transform.is_linked(j):
            objective = objective.unlinked(j)
        at, standardisation = objective.transform, objective.standardisation
        seeds = seeds_of(objective, estimate)
        with np.errstate(all="ignore"):
            step = estimate.se[j] / abs(at.jacobian(seeds[:1], standardisation)[0, j, j])
        return cls(
            objective,
            j,
            estimate.loglik,
            seeds,
            float(min(step, 0.5)) if step > 0 else 0.5,
            not step > 0,
        )

    def value_of(self, z: Array) -> float:
        """The parameter at a point."""
        units = self.objective.standardisation[[self.data_set]]
        return float(self.objective.transform.values(z[None], units)[0, self.j])

    def _values(self, objective: Objective, z: Array) -> Array:
        return objective.value(z, np.full(len(z), self.data_set))

    @staticmethod
    def _heights(runs: Runs) -> Array:
        if runs.objective.barrier:
            return attrs.evolve(runs.objective, barrier=0.0).value(runs.z, runs.sets)
        return runs.local.value

    def _starts(self) -> Array:
        """The search's starting points for the whole model, by cell."""
        points = starts(self.objective.transform, 0)
        return np.array(points.z[points.kind == 0])

    def _question(self, place: float, guesses: list[Array], *, widely: bool) -> _Question:
        """With coordinate j at `place`. `widely` adds starts that may lead to another branch."""
        z = np.array(guesses)
        if widely:
            z = np.array([*z, *(self.seeds if len(self.seeds) > 1 else ())])
            # Far along a ridge no slope shows the way back, so points nearer the middle are tried.
            extent = np.abs(np.delete(np.where(np.isinf(z[0]), 0, z[0]), self.j)).max(initial=0)
            z = np.array([*z, *(z[0] * (size / extent) for size in (2, 5) if extent > FAR)])
        released = np.where(np.isinf(z), settings.OFF_BOUND * np.sign(z), z)
        z = np.concatenate([z, released[np.isinf(z).any(axis=1)]])
        z[:, self.j] = place
        return _Question(self, z)

    def _highest(self, place: float, guesses: list[Array], *, widely: bool = True) -> Task[Point]:
        """The best point with coordinate j at `place`."""
        (point,) = yield [self._question(place, guesses, widely=widely)]
        return point

    def _afresh(self, place: float, *, last_look: bool = False) -> list[Array]:
        """The search's best starting points with coordinate j at `place`.

        Those tend to lie in one basin, so a last look takes the best of many cells too.
        """
        cells = self._starts()
        cells[..., self.j] = place
        z = cells.reshape(-1, cells.shape[2])
        value = self._values(self.objective.reduced(SCREEN_SIZE), z).reshape(cells.shape[:2])
        chosen = np.argsort(-value.ravel())[: 2 * z.shape[1] - 2]
        if last_look and self._is_small:
            best = np.argsort(-value.max(axis=1))[:_CELLS]
            chosen = np.union1d(chosen, best * cells.shape[1] + value[best].argmax(axis=1))
        return list(z[chosen])

    @property
    def _is_small(self) -> bool:
        """Whether the data are so few that more runs in a batch cost little."""
        return batch_size(self.objective) > 1

    def _is_far(self, side: int, z: Array) -> bool:
        """Whether the parameter has gone so far that a fall beyond would be no limit."""
        at, j = self.objective.transform, self.j
        # At covariates of zero, far from the data, a well-determined parameter may be anywhere.
        if at.structure.coefficients and not self.no_error:
            return False
        return bool(side * z[j] >= max(at.range[j], side * self.seeds[0, j] + _LONG_WAY))

    def _is_stretched(self, z: Array) -> bool:
        """Whether the walk has come a long way, and has drawn some coordinate out of range."""
        start, reach = self.seeds[0], self.objective.transform.range
        drawn = np.isfinite(z) & (np.abs(z) > np.maximum(reach, 2 * np.abs(start)))
        return bool(drawn.any() and _LONG_WAY < abs(z[self.j] - start[self.j]) < np.inf)

    def _outward(
        self, side: int, goal: float, seed: int = 0, longest: float = np.inf
    ) -> Task[list[Point]]:
        """Points toward one side, until the root drop is `goal` or the range ends.

        For a curve, no step raises it by much more than `longest` unless the way is smooth.

        The root drop is nearly straight, so each step is by the secant through the last two tries.
        A try beyond the goal is not kept, since a start from nearer may find a higher point there.
        """
        at, j = self.objective.transform, self.j
        end = (at.low if side < 0 else at.high)[j]
        z, trend = self.seeds[seed].copy(), np.zeros(self.seeds.shape[1])
        z[j] = (
            np.clip(z[j], -18, 18)
            if np.isinf(z[j]) and side * z[j] < 0
            else np.clip(z[j], at.low[j], at.high[j])
        )
        points: list[Point] = []
        here = tried = Point(z, 0.0)
        step, looked = self.first_step, -_LOOK_AGAIN
        for count in range(self.most_points):
            z, before = here.z, tried
            step = min(step, side * (end - z[j]))
            fell = before.drop > goal and here.drop < goal - _CLOSING_IN
            if fell and step < _FALSE_CLIFF and self._is_stretched(z):
                break  # The profile goes on, but floating point does not.
            if step < _CLIFF:
                if z[j] != end and abs(z[j] - end) > 1e-9:
                    points.append(Point(z, goal))  # the profile falls off a cliff here
                break
            place, guess = z[j] + side * step, z + trend * step
            widely = not here.is_sharp and (not count or abs(before.drop - goal) > _CLOSING_IN)
            # A limit needs the highest branch only at the end, and a curve needs it all along.
            fresh = self._afresh(place) if widely and longest < np.inf and self._is_small else []
            tried = yield from self._highest(place, [z, guess, *fresh], widely=widely)
            if abs(tried.drop - goal) < NEARLY_MET and count >= looked + _LOOK_AGAIN:
                fresh = self._afresh(place, last_look=longest == np.inf)
                other = yield from self._highest(place, [tried.z, *fresh])
                if other.drop < goal - NEARLY_MET:
                    points.append(here := other)
                    tried, trend, step = other, 0 * trend, self.first_step
                    continue
                tried, looked = min(tried, other, key=lambda point: point.drop), count
            rise, is_rough = tried.drop - here.drop, _is_rough(here, guess, tried)
            if is_rough and rise > 2 * longest and step > _JUMP:
                step *= np.clip(2 * longest / rise, 0.05, 0.5)
                continue
            secant = side * _crossing(before.z[j] - place, before.drop - goal, tried.drop - goal)
            if tried.drop > goal + _MET:
                if not -0.95 * step < secant < 0:
                    secant = (goal - tried.drop) / (tried.drop - here.drop) * step
                step += np.clip(np.nan_to_num(secant, nan=-step), -0.95 * step, -1e-9 * step)
                continue
            with np.errstate(invalid="ignore"):
                trend = np.nan_to_num((tried.z - z) / step, posinf=0, neginf=0)
            points.append(here := tried)
            is_over = (longest == np.inf or here.is_sharp) and self._is_far(side, here.z)
            if here.drop > goal - _MET or is_over:
                break
            growth = np.clip(2 * longest / rise - 1, 0.5, 2.5) if is_rough and rise > 0 else 2.5
            step *= np.clip(secant / step, 1e-6, growth) if secant > 0 else growth
        return points

    def _across(self, near: Point, far: Point) -> list[_Question]:
        """For evenly spaced points between two, if their root drops are too far apart."""
        j, pieces = self.j, abs(far.drop - near.drop) / _SMOOTH
        if pieces < 1.5 or not 0 < abs(far.z[j] - near.z[j]) < np.inf:
            return []
        with np.errstate(invalid="ignore"):
            line = np.linspace(near.z, far.z, round(pieces) + 1)[1:-1]
        line = np.where(np.isfinite(line), line, near.z)
        ends = [near.z, far.z] if self._is_small else []
        return [self._question(z[j], [z, *ends], widely=False) for z in line]

    def _dips(self, points: list[Point]) -> list[_Question]:
        """For the points that sag between their neighbours, perhaps on a lower branch."""
        found, j = [], self.j
        for near, point, far in zip(points, points[1:], points[2:], strict=False):
            with np.errstate(invalid="ignore"):
                share = (point.z[j] - near.z[j]) / (far.z[j] - near.z[j])
            chord = near.drop + share * (far.drop - near.drop)
            if point.drop > min(max(near.drop, far.drop) + NEARLY_MET, chord + _SMOOTH / 3):
                found.append(self._question(point.z[j], [point.z, near.z, far.z], widely=False))
        return found

    def curve(self, side: int, goal: float) -> Task[list[Point]]:
        """Points toward one side as far as `goal`, about `_SMOOTH` apart in root drop or less.

        A walk takes long steps where it can, and then all the gaps are filled at once.
        """
        points = [Point(self.seeds[0], 0.0), *(yield from self._outward(side, goal, 0, _SMOOTH))]
        asked: set[bytes] = set()
        for count in range(_PASSES):
            # Where a spike gives way to a maximum the curve jumps, and one look shows where.
            pairs = (
                p for p in itertools.pairwise(points) if not count or p[0].is_sharp == p[1].is_sharp
            )
            gaps = (self._across(*pair) for pair in pairs)
            wanted = itertools.chain(self._dips(points), *gaps)
            if not (questions := [q for q in wanted if q.starts.tobytes() not in asked]):
                break
            asked.update(question.starts.tobytes() for question in questions)
            for point in (yield questions):
                places = [side * known.z[self.j] for known in points]
                i = bisect.bisect_left(places, side * point.z[self.j], hi=len(places) - 1)
                if places[i] == side * point.z[self.j]:
                    points[i] = min(points[i], point, key=lambda point: point.drop)
                elif point.drop < np.inf and (point.is_settled or point.is_sharp):
                    points.insert(i, point)
        return points[1:]

    def _farthest(self, side: int, goal: float) -> Task[Point]:
        """The last point of the walk to one side.

        Another maximum that is within the goal belongs to the interval too, even across a dip.
        """
        drops = np.sqrt(2 * np.maximum(self.top - self._values(self.objective, self.seeds), 0))
        drops[0] = 0
        outermost = int(np.argmax(np.where(drops < goal, side * self.seeds[:, self.j], -np.inf)))
        outermost = outermost if drops[outermost] < goal else 0
        points = yield from self._outward(side, goal, outermost)
        return points[-1] if points else Point(self.seeds[outermost], 0.0)

    def bound(self, side: int, goal: float) -> Task[float]:
        """Where the root drop reaches `goal`, or the end of the domain if it never does."""
        z, drop, *_ = yield from self._farthest(side, goal)
        # A profile that ends only because other parameters overflow has not ended.
        at, start = self.objective.transform, self.seeds[0]
        stopped = ((z <= at.low) | (z >= at.high)) & np.isfinite(z)
        stopped[list(at.support_ends)] = False
        overflowed = (stopped & (self.no_error | (np.abs(start) < np.abs(z) / 2))).any()
        if drop > goal - NEARLY_MET and not overflowed and not self._is_far(side, z):
            return self.value_of(z)
        z = np.nan_to_num(z, posinf=0, neginf=0)
        z[self.j] = side * np.inf
        return self.value_of(z)
