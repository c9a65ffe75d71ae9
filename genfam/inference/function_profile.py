"""The profile likelihood of any function of the parameters, such as a quantile.

The function's value becomes one more parameter, tied to the others by a stiff quadratic penalty.
Its profile is then followed like that of any parameter.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from genfam.errors import FitWarning, warn
from genfam.inference.estimate import Estimate
from genfam.inference.intervals import standard_error
from genfam.inference.profile import (
    NEARLY_MET,
    STEPS,
    Profile,
    Task,
    batch_size,
    seeds_of,
    together,
)
from genfam.likelihood.objective import Objective
from genfam.likelihood.structure import Structure
from genfam.likelihood.terms import Term
from genfam.likelihood.transform import Transform
from genfam.model.law import X
from genfam.model.parameters import Domain, real
from genfam.optimize.diagnosis import mark_slow_spikes
from genfam.optimize.starts import starts
from genfam.optimize.trust_region import Runs, State
from genfam.symbolic.calculus import derivative
from genfam.symbolic.expr import Array, Expr, substitute, symbol

VALUE = symbol("#value")
"""The function's value, in the equation that defines it."""
_EXTRA = symbol("#extra")
_CENTRE, _UNIT = symbol("#centre"), symbol("#unit")
_STIFFNESS = 3e3
"""The penalty's curvature over the likelihood's. A limit errs by about its inverse square."""
_REACH = 600.0  # on the value's own log, logit or arcsinh scale, so that it stays a double
_SOLVED = 1e-6  # an estimate meets its equation better than this, and a stand-in does not
_ENDLESS = 20.0  # on that scale; a profile that is lost so far from the estimate has no end


@attrs.frozen(eq=False)
class Profiled:
    """A fit whose likelihood is to be profiled in a function of one law.

    For a regression that law is the one at a row of covariates, and is not the whole model.
    """

    objective: Objective
    estimate: Estimate
    law: Structure
    of_law: Estimate
    in_model: Mapping[Expr, Expr] = attrs.Factory(dict)
    """The law's parameters as formulas of the objective's, where they differ."""


@attrs.frozen(eq=False)
class _FunctionProfile(Profile):
    """The objective's last term is the penalty, and its last coordinate is the function's value."""

    original: Transform

    most_points: ClassVar[int] = 50
    twins: ClassVar[int] = 2  # the stiff penalty throws a free run off a ridge

    def _starts(self) -> Array:
        points = starts(self.original, 0)
        return np.pad(points.z[points.kind == 0], [(0, 0), (0, 0), (0, 1)])

    def _is_stretched(self, z: Array) -> bool:
        """Never, since `end` has its own way to judge a walk that cannot go on."""
        return False

    @staticmethod
    def _heights(runs: Runs) -> Array:
        """The penalty lets a run gain twice what it costs, so it is taken off once more.

        A spike can have any value of the function, so spikes are set aside as they are in a fit.
        """
        penalty = attrs.evolve(runs.objective, terms=runs.objective.terms[-1:], barrier=0.0)
        heights = Profile._heights(runs.polish()) + penalty.value(runs.z, runs.sets)
        return np.where(mark_slow_spikes(runs).state == State.SPIKE, -np.inf, heights)

    def end(self, side: int, goal: float) -> Task[float]:
        """The coordinate at which the root drop reaches `goal`; NaN if the profile was lost."""
        z, drop, *_ = yield from self._farthest(side, goal)
        if drop == goal:  # the walk's sign of a cliff, which here is a failure to go on
            drop = (yield from self._highest(z[-1], [z])).drop
        if abs(drop - goal) < NEARLY_MET:
            return float(z[-1])
        return side * np.inf if side * (z[-1] - self.seeds[0, -1]) > _ENDLESS else np.nan

    def entered(self, side: int, goal: float) -> Task[float]:
        """`end`, where the estimate is at the domain's other end and the seed stands in for it."""
        for place in self.seeds[0, -1] - side * np.array([0, _ENDLESS]):
            z, drop, *_ = yield from self._highest(place, [self.seeds[0], *self._afresh(place)])
            if drop < goal:
                return (yield from attrs.evolve(self, seeds=z[None]).end(side, goal))
        return -side * np.inf if drop < np.inf else np.nan


class _Tie(NamedTuple):
    """How the function's value at one x is tied to the last coordinate."""

    centre: float
    unit: float
    """With these `domain.value_at` maps the coordinate to the value."""
    weight: float
    """The penalty's."""
    start: float
    first_step: float


def _tie(profiled: Profiled, equation: Expr, domain: Domain, x: float, value: float) -> _Tie:
    structure, at = profiled.law, np.array([x])
    held = attrs.evolve(structure, fixed=(*structure.fixed, (VALUE.op.name, value)))
    error = standard_error(held, profiled.of_law, equation, at)[0]
    error = error if 0 < error < np.inf else 1 / np.sqrt(profiled.objective.total[0])
    miss_now, slope = held.run(
        [equation, derivative(equation, VALUE)], profiled.of_law.values[None], at
    )
    spread = error / abs(slope[0, 0])  # the standard error of the value
    is_real = domain.interior == real
    if not (0 < spread < np.inf and abs(miss_now[0, 0]) < _SOLVED):
        spread = abs(value) or 1.0
    centre, unit = (value, spread) if is_real else (0.0, 1.0)
    start = float(domain.to_line((value - centre) / unit))
    step = 1.0 if is_real else spread / (value - domain.low) + spread / (domain.high - value)
    # Far in a tail the error is large, but may shrink along the profile.
    return _Tie(centre, unit, _STIFFNESS / min(error, 1.0) ** 2 / 2, start, min(step, 1.0))


def _profiles(
    profiled: Profiled, equation: Expr, domain: Domain, x: Array, ties: list[_Tie]
) -> list[_FunctionProfile]:
    """The profile at each x. They share an objective, which has a data set for each."""
    objective, estimate, count = profiled.objective, profiled.estimate, len(x)
    centres, units, weights, places, _ = np.array(ties).T[..., None]
    placed = domain.from_line(_EXTRA)
    placed = _CENTRE + _UNIT * placed if domain.interior == real else placed
    miss = substitute(equation, {VALUE: placed, **profiled.in_model})
    columns = {X: x[:, None], _CENTRE: centres, _UNIT: units}
    first = Term(-miss * miss, columns, weights).subset(np.zeros(1, dtype=int))
    extended = objective.with_penalty(first, _EXTRA, _REACH)
    if count > 1:
        extended = extended.subset(np.zeros(count, dtype=int))
        *terms, penalty = extended.terms
        penalty = attrs.evolve(penalty, columns=columns, weights=weights)
        extended = attrs.evolve(extended, terms=[*terms, penalty])
    maxima = seeds_of(objective, estimate)
    sets, j = np.repeat(np.arange(count), len(maxima)), maxima.shape[1]
    seeds = np.column_stack([np.tile(maxima, (count, 1)), places[sets]])
    if len(maxima) > 1:  # each other maximum has its own value of the function
        free = np.tile(np.arange(j + 1) == j, (len(seeds), 1))
        seeds = Runs.start(extended, seeds, sets, free).advance(STEPS).z
    top, original = estimate.loglik, objective.transform
    return [
        _FunctionProfile(
            extended, j, top, seeds[sets == i], tie.first_step, False, original, data_set=i
        )
        for i, tie in enumerate(ties)
    ]


def function_limits(
    profiled: Profiled,
    equation: Expr,
    domain: Domain,
    x: Array,
    values: Array,
    goal: float,
    sides: tuple[int, ...] = (-1, 1),
    stand_ins: tuple[float, float] = (np.nan, np.nan),
) -> Array:
    """Profile-likelihood limits for a function of the parameters, at each x.

    The function is the `VALUE` in `domain` at which `equation`, a formula in that, `X` and the
    law's parameters, is 0: for a formula g, it is g - `VALUE`. `values` are its estimates.
    The result has a row for each of `sides`. There the root of twice the drop is `goal`.

    An estimate may be at an end of the domain, as the median is where most are cured. Its profile
    is then entered at one of `stand_ins`, which lie far toward the two ends.
    """
    if not len(profiled.estimate.values):
        return np.tile(values, (len(sides), 1))
    limits = np.full((len(sides), len(x)), np.nan)
    edges = (values >= domain.high).astype(int) - (values <= domain.low)
    entries = np.where(edges, np.where(edges > 0, stand_ins[1], stand_ins[0]), values)
    known, size = np.flatnonzero(~np.isnan(entries)), batch_size(profiled.objective)
    with np.errstate(all="ignore"):
        for batch in (known[i : i + size] for i in range(0, len(known), size)):
            ties = [_tie(profiled, equation, domain, x[i], entries[i]) for i in batch]
            profiles = _profiles(profiled, equation, domain, x[batch], ties)
            found = together(
                (profile.entered if edge else profile.end)(side, goal)
                for profile, edge in zip(profiles, edges[batch], strict=True)
                for side in sides
                if side != edge
            )
            ends = np.tile(np.multiply(sides, np.inf), (len(batch), 1))
            ends[edges[batch, None] != sides] = found
            centres, units = np.array(ties).T[:2]
            limits[:, batch] = centres + units * domain.value_at(ends.T)
    if (lost := np.isnan(limits).any(axis=0) & ~np.isnan(values)).any():
        warn(
            f"The profile likelihood could not be followed at {lost.sum()} of {len(x)} points, so "
            "a limit there is NaN. That happens where it runs into a spike, or off the support. "
            "Use method='bootstrap' there.",
            FitWarning,
        )
    return limits
