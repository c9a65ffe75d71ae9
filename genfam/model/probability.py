"""A probability that keeps its digits in both tails, and the steps that map one to another.

A probability F is held as a number u on one of three scales that cover the whole line. The
classic generators are shifts and stretches on one of them, so only the conversions need care.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs

from genfam.numerics import roots
from genfam.numerics.incomplete import Tail
from genfam.numerics.logscale import (
    expit,
    log_saturation,
    log_softplus,
    logaddexp,
    softplus,
)
from genfam.numerics.mirror import gumbel_log_density, minus_log_cdf, mirror, mirror_log_slope
from genfam.numerics.remainders import log_exprel
from genfam.symbolic.elementary import exp, log, sign
from genfam.symbolic.expr import ZERO, Expr, substitute, substitute_all, symbol

Map = Callable[[Expr], Expr]
ROOT = symbol("#root")
"""The variable of a formula while it is analysed by itself."""
_TARGET = symbol("#target")


@attrs.frozen
class Line:
    """A function that rises from -inf to inf with the root variable."""

    u: Expr
    log_slope: Expr = ZERO
    back: Map | None = attrs.field(default=lambda u: u, eq=False)
    """The root at a given u, where there is a formula for it."""

    def then(self, u: Expr, log_slope: Expr, undo: Map | None) -> Line:
        """The line after one more increasing step, which `undo` reverses."""
        back = self.back
        joined = None if back is None or undo is None else lambda v: back(undo(v))
        return Line(u, self.log_slope + log_slope, joined)

    def shift(self, by: Expr) -> Line:
        """u + by."""
        return self if by is ZERO else self.then(self.u + by, ZERO, lambda v: v - by)

    def stretch(self, by: Expr) -> Line:
        """u times a positive factor."""
        return self.then(by * self.u, log(by), lambda v: v / by)

    def undo(self, target: Expr) -> Expr:
        """The value of `ROOT` at which the line is at `target`, by formula or by the solver."""
        return (
            self.back(target) if self.back else roots.inverse(self.u, self.log_slope, ROOT, target)
        )

    def inverted(self) -> Line:
        """The inverse function, for a line of `ROOT`."""
        root = substitute(self.undo(_TARGET), {_TARGET: ROOT})
        log_slope = -substitute(self.log_slope, {ROOT: root})
        return Line(root, log_slope, lambda v: substitute(self.u, {ROOT: v}))

    def on(self, inner: Line, args: Mapping[Expr, Expr]) -> Line:
        """This line of `ROOT`, with `inner` as its root and `args` for its parameters."""
        u, log_slope = substitute_all([self.u, self.log_slope], {**args, ROOT: inner.u})
        return inner.then(
            u, log_slope, lambda v: substitute(self.undo(_TARGET), {**args, _TARGET: v})
        )


class Scale(enum.Enum):
    """What u is. Taking 1 - F negates u, and negates the value here."""

    HAZARD = 1  # log(-log(1 - F))
    ODDS = 0  # log(F/(1 - F))
    REVERSED = -1  # -log(-log F)


def _convert(u: Expr, source: Scale, target: Scale) -> tuple[Expr, Expr]:
    """u on another scale, and the log of the slope."""
    if Scale.REVERSED in (source, target) and (source, target) != (Scale.HAZARD, Scale.REVERSED):
        v, log_slope = _convert(-u, Scale(-source.value), Scale(-target.value))
        return -v, log_slope
    if target is Scale.REVERSED:
        return mirror(u), mirror_log_slope(u)
    if target is Scale.ODDS:
        return exp(u) - minus_log_cdf(u), -log_saturation(u)
    return log_softplus(u), log_saturation(log_softplus(u))


def _log_sf(u: Expr, scale: Scale) -> Expr:
    if scale is Scale.ODDS:
        return -softplus(u)
    return -exp(u) if scale is Scale.HAZARD else -minus_log_cdf(-u)


@attrs.frozen
class Probability:
    """A cdf, as a function of the root variable."""

    scale: Scale
    line: Line
    known_log_density: Expr | None = None
    """Given where the density is cheaper than u, so that a density never waits for a cdf."""

    def to(self, scale: Scale) -> Line:
        """The line on that scale."""
        if scale is self.scale:
            return self.line
        u, log_slope = _convert(self.line.u, self.scale, scale)
        return self.line.then(u, log_slope, lambda v: _convert(v, scale, self.scale)[0])

    @property
    def log_cdf(self) -> Expr:
        """log F."""
        return _log_sf(-self.line.u, Scale(-self.scale.value))

    @property
    def log_sf(self) -> Expr:
        """log(1 - F)."""
        return _log_sf(self.line.u, self.scale)

    @property
    def log_density(self) -> Expr:
        """The log of the derivative of F in the root."""
        if self.known_log_density is not None:
            return self.known_log_density
        if self.scale is Scale.ODDS:
            return self.line.log_slope + (self.log_cdf + self.log_sf)
        u = self.line.u if self.scale is Scale.HAZARD else -self.line.u
        return gumbel_log_density(u, self.line.log_slope)

    def at_logs(self, log_cdf: Expr, log_sf: Expr) -> Expr:
        """The u at which the tails have these logs."""
        if self.scale is Scale.ODDS:
            return log_cdf - log_sf
        return log(-log_sf) if self.scale is Scale.HAZARD else -log(-log_cdf)

    def on(self, inner: Line, args: Mapping[Expr, Expr]) -> Probability:
        """See `Line.on`."""
        known = self.known_log_density
        if known is not None:
            known = substitute(known, {**args, ROOT: inner.u}) + inner.log_slope
        return Probability(self.scale, self.line.on(inner, args), known)

    def replace(self, mapping: Mapping[Expr, Expr]) -> Probability:
        """The same with some symbols replaced."""
        line, known = self.line, self.known_log_density
        u, log_slope, density = substitute_all(
            [line.u, line.log_slope, ZERO if known is None else known], mapping
        )
        inverse = line.back
        back = inverse and (lambda v: substitute(inverse(_TARGET), {**mapping, _TARGET: v}))
        return Probability(self.scale, Line(u, log_slope, back), None if known is None else density)

    def reflected(self) -> Probability:
        """For a probability of `ROOT`: 1 - F(-root)."""
        turned = self.replace({ROOT: -ROOT})
        line = Line(-turned.line.u, turned.line.log_slope, lambda v: -self.line.undo(-v))
        return Probability(Scale(-self.scale.value), line, turned.known_log_density)


def through(
    line: Line, law: Callable[[Expr], Tail], direction: int = 1, undo: Map | None = None
) -> Probability:
    """The cdf of `law` at u; or, with direction -1, its survival function at -u."""
    tail = law(direction * line.u)
    log_odds, log_slope = tail.log_odds()
    result = line.then(direction * log_odds, log_slope, undo)
    return Probability(Scale.ODDS, result, line.log_slope + tail.log_density)


class _Tilt(NamedTuple):
    """What a step does to the log odds, and to the density."""

    change: Expr
    log_slope: Expr
    log_weight: Expr


def _exponential_tilt(rate: Expr, below: Expr, above: Expr) -> _Tilt:
    """Of `exponential_step`, for a rate below 0. `below` is rate F and `above` is rate (1 - F).

    The terms that are linear in the rate cancel on paper, and here they never arise.
    """
    lower, upper, whole = log_exprel(below), log_exprel(above), log_exprel(rate)
    return _Tilt((lower - upper) - below, whole - lower - upper, below - whole)


def _exponential(u: Expr, rate: Expr) -> _Tilt:
    return _exponential_tilt(rate, rate * expit(u), rate * expit(-u))


def _logarithmic(u: Expr, rate: Expr) -> _Tilt:
    below = logaddexp(-softplus(u), rate - softplus(-u))
    above = -logaddexp(-softplus(-u), -rate - softplus(u))
    return _Tilt(*(-part for part in _exponential_tilt(rate, below, above)))


_Tilting = Callable[[Expr, Expr], _Tilt]


def _tilted(p: Probability, rate: Expr, step: _Tilting, undo: _Tilting) -> Probability:
    """A step with a positive rate is the one with the opposite rate, taken on 1 - F."""
    odds, down = p.to(Scale.ODDS), -sign(rate)
    change, log_slope, log_weight = step(down * odds.u, down * rate)
    line = odds.then(
        odds.u + down * change, log_slope, lambda v: v + down * undo(down * v, down * rate).change
    )
    return Probability(Scale.ODDS, line, p.log_density + log_weight)


def exponential_step(p: Probability, rate: Expr) -> Probability:
    """(e^(rate F) - 1)/(e^rate - 1), smooth through rate = 0."""
    return _tilted(p, rate, _exponential, _logarithmic)


def logarithmic_step(p: Probability, rate: Expr) -> Probability:
    """log(1 - F + e^rate F)/rate, which undoes `exponential_step`."""
    return _tilted(p, rate, _logarithmic, _exponential)
