"""A distribution as formulas: its support, its cdf, and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from genfam.model.parameters import Domain
from genfam.model.probability import ROOT, Line, Probability, Scale
from genfam.model.quantities import Algebra, Bounded, HalfBounded, Quantity, Unbounded
from genfam.numerics.logscale import INFINITY, logaddexp, softplus
from genfam.symbolic.elementary import less, log, where
from genfam.symbolic.expr import MINUS_ONE, ONE, ZERO, Expr, substitute, substitute_all, symbol

X = symbol("x")
G = symbol("G")
U = symbol("#probability")
"""The argument of a quantile function."""
T = ROOT
"""A law's own variable: the coordinate that maps its support to the whole line."""


@attrs.frozen
class Support:
    """The ends of a support, as formulas in the parameters. None is infinite."""

    low: Expr | None
    high: Expr | None

    @property
    def variable(self) -> Quantity:
        """x as a function of the coordinate `T`."""
        if self.low is None:
            return (
                Unbounded(1, Line(T))
                if self.high is None
                else HalfBounded(self.high, MINUS_ONE, -1, Line(T))
            )
        if self.high is None:
            return HalfBounded(self.low, ONE, 1, Line(T))
        return Bounded(self.low, self.high, Probability(Scale.ODDS, Line(T)))

    def coordinate(self, x: Expr) -> Expr:
        """`T` at x. For a lifetime it is log x."""
        if self.low is None and self.high is None:
            return x
        return (ZERO if self.low is None else log(x - self.low)) - (
            ZERO if self.high is None else log(self.high - x)
        )

    @property
    def log_stretch(self) -> Expr:
        """log dx/dT."""
        if self.low is None:
            return ZERO if self.high is None else -T
        return T if self.high is None else log(self.high - self.low) - softplus(T) - softplus(-T)

    def replace(self, mapping: Mapping[Expr, Expr]) -> Support:
        """The same with some symbols replaced."""
        low, high = (
            None if end is None else substitute(end, mapping) for end in (self.low, self.high)
        )
        return Support(low, high)


def support_of(q: Quantity, algebra: Algebra) -> tuple[Support, int, Line]:
    """The range of a quantity, and its coordinate there, which is direction times the line."""
    if isinstance(q, Unbounded):
        return Support(None, None), q.direction, q.line
    if isinstance(q, HalfBounded):
        sign = algebra.sign(q.factor)
        return Support(*(q.offset, None)[::sign]), sign * q.direction, algebra.size(q)
    sign = algebra.sign(q.end - q.start)
    return Support(*(q.start, q.end)[::sign]), sign, q.p.to(Scale.ODDS)


@attrs.frozen
class Constraint:
    """A function of the parameters that must lie in a domain."""

    value: Expr
    domain: Domain
    failure: str | None = None
    """What to say when it does not; by default, the formula and the domain."""
    barrier: Expr = ZERO
    """Falls to -inf toward the edge of the allowed values, so that a fit can slide along it."""
    is_declared: bool = True
    """False where the author's domains allow values at which the formula is no distribution."""

    def replace(self, mapping: Mapping[Expr, Expr]) -> Constraint:
        """The same with formulas in place of some parameters."""
        value, barrier = substitute_all([self.value, self.barrier], mapping)
        return attrs.evolve(self, value=value, barrier=barrier)


@attrs.frozen(eq=False)
class Law:
    """A whole distribution, as formulas in `T` and the parameters."""

    support: Support
    p: Probability
    constraints: tuple[Constraint, ...] = ()
    limit: tuple[Expr, ...] | None = None
    """Where mass is left at infinity: the logs of the cdf and of the survival function there.

    The line of `p` then levels off, and a quantile beyond that level is infinite.
    """
    landmarks: tuple[Expr, ...] = ()
    """Values of x around each component of a mixture, which may be narrow enough to miss."""

    @property
    def log_pdf(self) -> Expr:
        """The log of the density of x."""
        return self.p.log_density - self.support.log_stretch

    @property
    def log_hazard(self) -> Expr:
        """The log of the hazard, with no difference of two huge logs."""
        line = self.p.to(Scale.HAZARD)
        return line.u + line.log_slope - self.support.log_stretch

    @property
    def log_reversed_hazard(self) -> Expr:
        """The log of the density over the cdf."""
        line = self.p.to(Scale.REVERSED)
        return line.log_slope - line.u - self.support.log_stretch

    def at(self, function: Expr, x: Expr) -> Expr:
        """A function of `T`, at the point x inside the support."""
        return substitute(function, {T: self.support.coordinate(x)})

    def x_at(self, t: Expr) -> Expr:
        """The point whose coordinate is t."""
        return substitute(self.support.variable.value, {T: t})

    def coordinate_at(self, log_cdf: Expr, log_sf: Expr) -> Expr:
        """The coordinate of the quantile whose two tails have these logs."""
        if self.limit is None:
            return self.p.line.undo(self.p.at_logs(log_cdf, log_sf))
        target, top = self.p.at_logs(log_cdf, log_sf), self.p.at_logs(*self.limit)
        reached = less(target, top)
        return where(reached, self.p.line.undo(where(reached, target, top - 1)), INFINITY)

    def finite_coordinate_at(self, log_odds: Expr) -> Expr:
        """The coordinate of the quantile with these log odds, among the units that do fail."""
        log_cdf, log_sf = -softplus(-log_odds), -softplus(log_odds)
        if self.limit is None:
            return self.coordinate_at(log_cdf, log_sf)
        log_failing, log_cured = self.limit
        return self.coordinate_at(log_failing + log_cdf, logaddexp(log_cured, log_failing + log_sf))

    def reshaped(self, outer: Probability, args: Mapping[Expr, Expr]) -> Law:
        """The law whose cdf is a function of this one's: a probability of the root on its scale."""
        limit = None
        if self.limit is not None:
            top = self.p.at_logs(*self.limit)
            tails = substitute_all([outer.log_cdf, outer.log_sf], {**args, ROOT: top})
            is_short = less(top, INFINITY)
            limit = where(is_short, tails[0], 0), where(is_short, tails[1], -INFINITY)
        return attrs.evolve(self, p=outer.on(self.p.line, args), limit=limit)

    def constrained(self, *more: Constraint) -> Law:
        """The same with further conditions."""
        return attrs.evolve(self, constraints=(*self.constraints, *more))

    def replace(self, mapping: Mapping[Expr, Expr]) -> Law:
        """The same with formulas in place of some parameters."""
        constraints = tuple(c.replace(mapping) for c in self.constraints)
        limit = self.limit and tuple(substitute_all(self.limit, mapping))
        landmarks = tuple(substitute_all(self.landmarks, mapping))
        return Law(
            self.support.replace(mapping), self.p.replace(mapping), constraints, limit, landmarks
        )
