"""The profile likelihood of any function of the parameters, such as a quantile.

The function's value becomes one more parameter, tied to the others by a stiff quadratic penalty.
Its profile is then followed like that of any parameter.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

from genfam.errors import FitWarning, warn
from genfam.inference.estimate import Estimate
from genfam.inference.intervals import standard_error
from genfam.inference.profile import Profile, seeds_of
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

    def _starts(self) -> Array:
        points = starts(self.original, 0)
        z = points.z[points.kind == 0].reshape(-1, self.j)
        return np.column_stack([z, np.zeros(len(z))])

    def _heights(self, runs: Runs) -> Array:
        """The penalty lets a run gain twice what it costs, so it is taken off once more.

        A spike can have any value of the function, so spikes are set aside as they are in a fit.
        """
        penalty = attrs.evolve(self.objective, terms=self.objective.terms[-1:])
        heights = super()._heights(runs.polish()) + penalty.value(runs.z, runs.sets)
        return np.where(mark_slow_spikes(runs).state == State.SPIKE, -np.inf, heights)

    def end(self, side: int, goal: float) -> float:
        """The coordinate at which the root drop reaches `goal`; NaN if the profile was lost."""
        z, drop = self._farthest(side, goal)
        if drop == goal:  # the walk's sign of a cliff, which here is a failure to go on
            drop = self._highest(z[-1], [z])[1]
        if abs(drop - goal) < 1e-3:
            return float(z[-1])
        return side * np.inf if side * (z[-1] - self.seeds[0, -1]) > _ENDLESS else np.nan

    def entered(self, side: int, goal: float) -> float:
        """`end`, where the estimate is at the domain's other end and the seed stands in for it."""
        for place in self.seeds[0, -1] - side * np.array([0, _ENDLESS]):
            z, drop = self._highest(place, [self.seeds[0], *self._afresh(place)])
            if drop < goal:
                return attrs.evolve(self, seeds=z[None]).end(side, goal)
        return -side * np.inf if drop < np.inf else np.nan


def _profile(
    profiled: Profiled, equation: Expr, domain: Domain, x: float, value: float
) -> tuple[_FunctionProfile, float, float]:
    """The profile, and the centre and unit with which `domain.value_at` maps its coordinate."""
    objective, estimate = profiled.objective, profiled.estimate
    structure, at = profiled.law, np.array([x])
    held = attrs.evolve(structure, fixed=(*structure.fixed, (VALUE.op.name, value)))
    error = standard_error(held, profiled.of_law, equation, at)[0]
    error = error if 0 < error < np.inf else 1 / np.sqrt(objective.total[0])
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
    placed = domain.from_line(_EXTRA)
    miss = substitute(
        equation, {VALUE: _CENTRE + _UNIT * placed if is_real else placed, **profiled.in_model}
    )
    columns = {X: at[None], _CENTRE: np.array([[centre]]), _UNIT: np.array([[unit]])}
    # Far in a tail the error is large, but may shrink along the profile.
    weight = _STIFFNESS / min(error, 1.0) ** 2 / 2
    penalty = Term(-miss * miss, columns, np.array([[weight]]))
    seeds = seeds_of(objective, estimate)
    extended = objective.with_penalty(penalty, _EXTRA, _REACH)
    seeds = np.column_stack([seeds, np.full(len(seeds), start)])
    j, first_step = seeds.shape[1] - 1, min(step, 1.0)
    if len(seeds) > 1:  # each other maximum has its own value of the function
        free = np.tile(np.arange(j + 1) == j, (len(seeds), 1))
        seeds = Runs.start(extended, seeds, np.zeros(len(seeds), dtype=int), free).advance(40).z
    profile = _FunctionProfile(
        extended, j, estimate.loglik, seeds, first_step, False, objective.transform
    )
    return profile, centre, unit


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
    with np.errstate(all="ignore"):
        for i, (point, value) in enumerate(zip(x, values, strict=True)):
            edge = int(value >= domain.high) - int(value <= domain.low)
            if np.isnan(start := stand_ins[edge > 0] if edge else value):
                continue
            profile, centre, unit = _profile(profiled, equation, domain, point, start)
            follow = profile.entered if edge else profile.end
            ends = [side * np.inf if side == edge else follow(side, goal) for side in sides]
            limits[:, i] = centre + unit * domain.value_at(np.array(ends))
    if (lost := np.isnan(limits).any(axis=0) & ~np.isnan(values)).any():
        warn(
            f"The profile likelihood could not be followed at {lost.sum()} of {len(x)} points, so "
            "a limit there is NaN. That happens where it runs into a spike, or off the support. "
            "Use method='bootstrap' there.",
            FitWarning,
        )
    return limits
