"""Monotone quantities and their algebra.

Every part of a cdf's formula that is monotone is bounded at both ends, at one, or at neither.
Held as its ends plus a line, it loses nothing when a constant is subtracted, and the constants
of a normalisation such as (a^G - 1)/(a - 1) are never computed, so their 0/0 never arises.
"""

from __future__ import annotations

from typing import TypeAlias

import attrs

from genfam.model.facts import Facts
from genfam.model.probability import Line, Probability, Scale, exponential_step, logarithmic_step
from genfam.numerics.logscale import logaddexp, softplus
from genfam.symbolic.elementary import exp, log
from genfam.symbolic.expr import ONE, ZERO, Expr


class NoRuleError(Exception):
    """No rule of the algebra applies."""


@attrs.frozen
class Bounded:
    """start (1 - F) + end F."""

    start: Expr
    end: Expr
    p: Probability

    @property
    def value(self) -> Expr:
        return self.start * exp(self.p.log_sf) + self.end * exp(self.p.log_cdf)


@attrs.frozen
class HalfBounded:
    """offset + factor exp(direction u)."""

    offset: Expr
    factor: Expr
    direction: int
    line: Line

    @property
    def value(self) -> Expr:
        return self.offset + self.factor * exp(self.direction * self.line.u)


@attrs.frozen
class Unbounded:
    """direction u."""

    direction: int
    line: Line

    @property
    def value(self) -> Expr:
        return self.direction * self.line.u


Quantity: TypeAlias = Bounded | HalfBounded | Unbounded


def _exponential_scale(direction: int) -> Scale:
    """The scale on which exp(direction u) is minus the log of a tail."""
    return Scale(direction)


@attrs.frozen
class Algebra:
    """The rules. Each raises `NoRuleError` where it cannot promise a monotone result."""

    facts: Facts

    def sign(self, constant: Expr) -> int:
        """The sign of a constant that must have one."""
        if not (sign := self.facts.sign(constant)):
            raise NoRuleError
        return sign

    def log_constant(self, constant: Expr) -> Expr:
        """The log of a constant that must not be negative."""
        if self.sign(constant) < 0:
            raise NoRuleError
        return log(constant)

    def bounded(self, start: Expr, end: Expr, p: Probability) -> Bounded:
        return Bounded(self.facts.snap(start), self.facts.snap(end), p)

    def plus(self, q: Quantity, c: Expr) -> Quantity:
        if isinstance(q, Bounded):
            return self.bounded(c + q.start, c + q.end, q.p)
        if isinstance(q, HalfBounded):
            return attrs.evolve(q, offset=self.facts.snap(c + q.offset))
        return Unbounded(q.direction, q.line.shift(q.direction * c))

    def times(self, q: Quantity, c: Expr) -> Quantity:
        if isinstance(q, Bounded):
            return self.bounded(c * q.start, c * q.end, q.p)
        if isinstance(q, HalfBounded):
            return attrs.evolve(q, offset=self.facts.snap(c * q.offset), factor=c * q.factor)
        sign = self.sign(c)
        return Unbounded(sign * q.direction, q.line.stretch(sign * c))

    def size(self, q: HalfBounded) -> Line:
        """The line for which the distance of q from its offset is exp(direction u)."""
        return q.line.shift(q.direction * log(self.sign(q.factor) * q.factor))

    def exp(self, q: Quantity) -> Quantity:
        if isinstance(q, Unbounded):
            return HalfBounded(ZERO, ONE, q.direction, q.line)
        if isinstance(q, Bounded):
            return self.bounded(exp(q.start), exp(q.end), exponential_step(q.p, q.end - q.start))
        p, level = Probability(_exponential_scale(q.direction), self.size(q)), exp(q.offset)
        if self.sign(q.factor) > 0:
            return HalfBounded(level, level, q.direction, p.to(Scale.ODDS))
        return Bounded(level, ZERO, p) if q.direction > 0 else Bounded(ZERO, level, p)

    def log(self, q: Quantity) -> Quantity:
        if isinstance(q, Unbounded):
            raise NoRuleError
        if isinstance(q, HalfBounded):
            log_factor = self.log_constant(q.factor)
            if q.offset is ZERO:
                return Unbounded(q.direction, q.line.shift(q.direction * log_factor))
            level = self.log_constant(q.offset)
            odds = Probability(Scale.ODDS, q.line.shift(q.direction * (log_factor - level)))
            return HalfBounded(level, ONE, q.direction, odds.to(_exponential_scale(q.direction)))
        if q.start is ZERO or q.end is ZERO:
            direction, top = (-1, q.end) if q.start is ZERO else (1, q.start)
            return HalfBounded(
                self.log_constant(top), -ONE, direction, q.p.to(_exponential_scale(direction))
            )
        start, end = self.log_constant(q.start), self.log_constant(q.end)
        return Bounded(start, end, logarithmic_step(q.p, end - start))

    def add(self, a: Quantity, b: Quantity) -> Quantity:
        if isinstance(a, Bounded) and isinstance(b, Bounded):
            if a.p != b.p:
                raise NoRuleError
            return self.bounded(a.start + b.start, a.end + b.end, a.p)
        if isinstance(a, HalfBounded) and isinstance(b, HalfBounded) and a.direction == b.direction:
            return self._add_alike(a, b)
        if not (isinstance(a, Unbounded) or isinstance(b, Unbounded) or type(a) is type(b)):
            raise NoRuleError
        (direction, first), (other, second) = self._trend(a), self._trend(b)
        if direction != other:
            raise NoRuleError
        return Unbounded(
            direction, Line(direction * (a.value + b.value), logaddexp(first, second), None)
        )

    def _add_alike(self, a: HalfBounded, b: HalfBounded) -> HalfBounded:
        offset, d = self.facts.snap(a.offset + b.offset), a.direction
        if a.line == b.line:
            return HalfBounded(offset, a.factor + b.factor, d, a.line)
        if (sign := self.sign(a.factor)) != self.sign(b.factor):
            raise NoRuleError
        one, two = self.size(a), self.size(b)
        gap = d * (one.u - two.u)
        log_slope = logaddexp(one.log_slope - softplus(-gap), two.log_slope - softplus(gap))
        return HalfBounded(
            offset, sign * ONE, d, Line(d * logaddexp(d * one.u, d * two.u), log_slope, None)
        )

    def _trend(self, q: Quantity) -> tuple[int, Expr]:
        """Whether the value rises or falls, and the log of how fast."""
        if isinstance(q, Unbounded):
            return q.direction, q.line.log_slope
        if isinstance(q, HalfBounded):
            line = self.size(q)
            return self.sign(q.factor) * q.direction, q.direction * line.u + line.log_slope
        sign = self.sign(q.end - q.start)
        return sign, log(sign * (q.end - q.start)) + q.p.log_density

    def ratio(self, top: Quantity | Expr, bottom: Quantity) -> Quantity:
        """A quotient of two forms that are linear in the same probability: a change of odds."""
        if isinstance(bottom, Unbounded):
            raise NoRuleError
        if isinstance(bottom, Bounded):
            top = Bounded(top, top, bottom.p) if isinstance(top, Expr) else top
            if not isinstance(top, Bounded) or top.p != bottom.p:
                raise NoRuleError
            n0, n1, d0, d1, odds = (
                top.start,
                top.end,
                bottom.start,
                bottom.end,
                bottom.p.to(Scale.ODDS),
            )
        else:
            top = attrs.evolve(bottom, offset=top, factor=ZERO) if isinstance(top, Expr) else top
            if not isinstance(top, HalfBounded) or (top.line, top.direction) != (
                bottom.line,
                bottom.direction,
            ):
                raise NoRuleError
            n0, n1 = (top.offset, top.factor)[:: top.direction]
            d0, d1 = (bottom.offset, bottom.factor)[:: top.direction]
            odds = bottom.line
        if d1 is ZERO:
            return HalfBounded(self.facts.snap(n0 / d0), n1 / d0, 1, odds)
        if d0 is ZERO:
            return HalfBounded(self.facts.snap(n1 / d1), n0 / d1, -1, odds)
        self.log_constant(d1 / d0)
        sign = self.facts.sign(d0)
        shift = log(sign * d1) - log(sign * d0) if sign else log(d1 / d0)
        return self.bounded(n0 / d0, n1 / d1, Probability(Scale.ODDS, odds.shift(shift)))
