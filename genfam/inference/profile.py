"""The profile likelihood of one parameter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from genfam.inference.estimate import Estimate
from genfam.likelihood.objective import Objective
from genfam.optimize.guards import reliably
from genfam.optimize.settings import FAR, SCREEN_SIZE
from genfam.optimize.starts import starts
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.expr import Array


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

    most_points: ClassVar[int] = 120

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
        return float(
            self.objective.transform.values(z[None], self.objective.standardisation)[0, self.j]
        )

    def _heights(self, runs: Runs) -> Array:
        return (
            self.objective.value(runs.z, runs.sets) if runs.objective.barrier else runs.local.value
        )

    def _starts(self) -> Array:
        points = starts(self.objective.transform, 0)
        return np.array(points.z[points.kind == 0]).reshape(-1, self.seeds.shape[1])

    def _highest(self, place: float, guesses: list[Array]) -> tuple[Array, float]:
        """The best point with coordinate j at `place`, and the root of twice its drop."""
        z = np.array([*guesses, *(self.seeds if len(self.seeds) > 1 else ())])
        # Far along a ridge no slope shows the way back, so points nearer the middle are tried too.
        extent = np.abs(np.delete(np.where(np.isinf(z[0]), 0, z[0]), self.j)).max(initial=0)
        z = np.array([*z, *(z[0] * (size / extent) for size in (2, 5) if extent > FAR)])
        released = np.where(np.isinf(z), 5 * np.sign(z), z)
        z = np.concatenate([z, released[np.isinf(z).any(axis=1)]])
        z[:, self.j] = place
        free = np.tile(np.arange(z.shape[1]) != self.j, (len(z), 1))
        sets = np.zeros(len(z), dtype=int)
        runs = reliably(self.objective, lambda part, _: Runs.start(part, z, sets, free).advance(40))
        spike = runs.state == State.SPIKE
        sound = spike | (
            runs.rounding_error() < self.objective.allowed_error(runs.local.value, runs.sets)
        )
        value = self._heights(runs)
        value = np.where(sound & (spike.all() | ~spike), value, -np.inf)
        return runs.z[value.argmax()], float(np.sqrt(2 * max(self.top - value.max(), 0)))

    def _afresh(self, place: float) -> list[Array]:
        """The search's best starting points with coordinate j at `place`."""
        z = self._starts()
        z[:, self.j] = place
        value = self.objective.reduced(SCREEN_SIZE).value(z, np.zeros(len(z), dtype=int))
        return list(z[np.argsort(-value)[: 2 * z.shape[1] - 2]])

    def walk(
        self, side: int, goal: float, longest: float = np.inf, seed: int = 0
    ) -> Iterator[tuple[Array, float]]:
        """Points toward one side, with their root drops, until that is `goal` or the range ends.

        No step raises the root drop by much more than `longest`.
        """
        at, j = self.objective.transform, self.j
        end = (at.low if side < 0 else at.high)[j]
        z, trend, drop, step = (
            self.seeds[seed].copy(),
            np.zeros(self.seeds.shape[1]),
            0.0,
            self.first_step,
        )
        z[j] = (
            np.clip(z[j], -18, 18)
            if np.isinf(z[j]) and side * z[j] < 0
            else np.clip(z[j], at.low[j], at.high[j])
        )
        step *= min(1, longest)
        for _ in range(self.most_points):
            step = min(step, side * (end - z[j]))
            if step < 1e-10:
                if z[j] != end and abs(z[j] - end) > 1e-9:
                    yield z, goal  # the profile falls off a cliff here
                return
            moved, reached = self._highest(z[j] + side * step, [z, z + trend * step])
            if abs(reached - goal) < 1e-6:  # before it ends, look for a higher branch
                moved, reached = self._highest(moved[j], [moved, *self._afresh(moved[j])])
                if reached < goal - 1e-3:
                    z, trend, drop, step = moved, 0 * trend, reached, self.first_step
                    continue
            wanted = (min(goal, drop + 2 * longest) - drop) / max(reached - drop, 1e-12)
            if reached > min(goal + 1e-6, drop + 2 * longest) and step > 1e-4 * (reached <= goal):
                step *= np.clip(wanted, 0.05, 1 - 1e-9 if reached > goal else 0.5)
                continue
            with np.errstate(invalid="ignore"):
                z, trend, drop = (
                    moved,
                    np.nan_to_num((moved - z) / step, posinf=0, neginf=0),
                    reached,
                )
            yield z, drop
            if drop > goal - 1e-6:
                return
            step *= (
                np.clip(wanted - 1, 1e-6 if drop + longest > goal else 0.5, 2.5)
                if wanted > 1
                else 2.5
            )

    def _farthest(self, side: int, goal: float) -> tuple[Array, float]:
        """The last point of the walk to one side, and its root drop.

        Another maximum that is within the goal belongs to the interval too, even across a dip.
        """
        sets, j = np.zeros(len(self.seeds), dtype=int), self.j
        drops = np.sqrt(2 * np.maximum(self.top - self.objective.value(self.seeds, sets), 0))
        drops[0] = 0
        outermost = int(np.argmax(np.where(drops < goal, side * self.seeds[:, j], -np.inf)))
        outermost = outermost if drops[outermost] < goal else 0
        return [(self.seeds[outermost], 0.0), *self.walk(side, goal, seed=outermost)][-1]

    def limit(self, side: int, goal: float) -> float:
        """Where the root drop reaches `goal`, or the end of the domain if it never does."""
        (z, drop), j = self._farthest(side, goal), self.j
        # A profile that ends only because other parameters overflow has not ended.
        at, start = self.objective.transform, self.seeds[0]
        stopped = ((z <= at.low) | (z >= at.high)) & np.isfinite(z)
        stopped[list(at.support_ends)] = False
        overflowed = (stopped & (self.no_error | (np.abs(start) < np.abs(z) / 2))).any()
        # At covariates of zero, far from the data, a well-determined parameter may be anywhere.
        is_far = side * z[j] >= max(at.range[j], side * start[j] + 5)
        is_far &= self.no_error or not at.structure.coefficients
        if drop > goal - 1e-3 and not overflowed and not is_far:
            return self.value_of(z)
        z = np.nan_to_num(z, posinf=0, neginf=0)
        z[j] = side * np.inf
        return self.value_of(z)
