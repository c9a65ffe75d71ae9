"""What the special functions, arctan and arcsinh make of a monotone quantity."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import attrs

from genfam.model.probability import ROOT, Line, Probability, Scale, through
from genfam.model.quantities import Algebra, Bounded, HalfBounded, NoRuleError, Quantity, Unbounded
from genfam.numerics import incomplete, integrals, log_gamma, quadrature
from genfam.numerics.incomplete import Tail
from genfam.numerics.logscale import logaddexp
from genfam.symbolic import elementary as fn
from genfam.symbolic.elementary import exp, less, log, log1p, sign, where
from genfam.symbolic.expr import MINUS_ONE, ONE, PI, ZERO, Expr, substitute, substitute_all, symbol

RATIOS = ("ndtr", "gammainc", "betainc", "loggamma_cdf")
_V = symbol("#v")


def log_cosh(v: Expr) -> Expr:
    """log(cosh v), which does not overflow."""
    return logaddexp(v, -v) - log(2)


def compressed(line: Line) -> Line:
    """The arcsinh of a line."""
    v = fn.arcsinh(line.u)
    return line.then(v, -log_cosh(v), fn.sinh)


def integrated(line: Line, log_weight: Expr, variable: Expr) -> tuple[Probability, Expr]:
    """The cdf at the line of a density that is proportional to a weight, and the log of its sum."""
    log_total = integrals.log_integral(log_weight, variable)
    # Where the weight is zero a tail is no multiple of it, so that zero stands apart.
    side, log_ratio, zero = integrals.tail_ratio(log_weight, variable)
    parts = [where(zero, 0, log_weight) - log_total, side, log_ratio]
    apart, log_density = substitute_all(
        [where(zero, log_weight, 0), log_weight - log_total], {variable: line.u}
    )
    odds = through(line, lambda u: Tail(*substitute_all(parts, {variable: u}))).line
    odds = attrs.evolve(odds, log_slope=odds.log_slope + apart)
    return Probability(Scale.ODDS, odds, line.log_slope + log_density), log_total


def normalised(
    log_weight: Expr, marks: Sequence[Expr], *, whole_line: bool
) -> tuple[Probability, Expr]:
    """`integrated` for a weight in `ROOT`. `whole_line` says that the root is x, not its log.

    `marks` are values of the root around which the weight may have narrow features.
    """
    if not whole_line:
        return integrated(Line(ROOT), quadrature.marked(log_weight, marks), ROOT)
    # A tail that falls like a power of x can be integrated only where x grows exponentially.
    stretched = substitute(log_weight, {ROOT: fn.sinh(ROOT)}) + log_cosh(ROOT)
    stretched = quadrature.marked(stretched, [fn.arcsinh(mark) for mark in marks])
    p, log_total = integrated(compressed(Line(ROOT)), stretched, ROOT)
    return attrs.evolve(p, known_log_density=log_weight - log_total), log_total


def _secant(v: Expr) -> Tail:
    """The law whose cdf is (2/pi) arctan(e^v)."""
    size = sign(v) * v
    w = exp(-where(less(size, 1e4), size, 1e4))
    near = less(size, 300)
    ratio = fn.arctan(where(near, w, 1)) / where(near, w, 1)
    log_ratio = where(near, log(ratio), -(w * w) / 3) + log1p(w * w)
    return Tail(-log(PI) - log_cosh(v), sign(v), log_ratio)


def _running(direction: int, start: Expr, end: Expr, p: Probability) -> Bounded:
    return Bounded(start, end, p) if direction > 0 else Bounded(end, start, p)


def arctan(algebra: Algebra, q: Quantity) -> Bounded:
    """The arctan of a quantity that covers the line or half of it."""
    if isinstance(q, Unbounded):
        return _running(q.direction, -PI / 2, PI / 2, through(compressed(q.line), _secant))
    if isinstance(q, HalfBounded) and q.offset is ZERO:
        end = algebra.sign(q.factor) * PI / 2
        return _running(q.direction, ZERO, end, through(algebra.size(q), _secant))
    raise NoRuleError


def ratio(algebra: Algebra, node: Expr, q: Quantity) -> Bounded:
    """A node that is one of `RATIOS`, given the quantity of its last argument."""
    name, shapes = node.op.name, node.args[:-1]
    if name == "loggamma_cdf":
        if not isinstance(q, Unbounded):
            raise NoRuleError
        p = through(q.line, functools.partial(log_gamma.tail, *shapes), q.direction)
        return _running(q.direction, ZERO, ONE, p)
    if name == "ndtr" and isinstance(q, Unbounded):
        return _running(
            q.direction, ZERO, ONE, through(q.line, incomplete.normal, undo=incomplete.normal_at)
        )
    if name != "betainc" and isinstance(q, HalfBounded) and q.offset is ZERO:
        line, start, end = algebra.size(q), ZERO, ONE
        if name == "ndtr":  # half the square of a normal variable has the gamma law of shape 1/2
            line, shapes = line.stretch(2 * ONE).shift(-q.direction * log(2)), (ONE / 2,)
            start, end = ONE / 2, ONE if algebra.sign(q.factor) > 0 else ZERO
        else:
            algebra.log_constant(q.factor)
        p = through(line, functools.partial(incomplete.gamma, *shapes), q.direction)
        return _running(q.direction, start, end, p)
    if name == "betainc" and isinstance(q, Bounded) and {q.start, q.end} == {ZERO, ONE}:
        direction = 1 if q.end is ONE else -1
        p = through(q.p.to(Scale.ODDS), functools.partial(incomplete.beta, *shapes[::direction]))
        return _running(direction, ZERO, ONE, p)
    return _restricted(algebra, node, q)


def _log_kernel(algebra: Algebra, node: Expr, z: Quantity) -> Expr:
    """The log of the slope of a ratio at z, up to a constant."""
    if node.op.name == "ndtr":
        return -(z.value**2) / 2
    log_power = (node.args[0] - 1) * algebra.log(z).value
    if node.op.name == "gammainc":
        return log_power - z.value
    rest = algebra.plus(algebra.times(z, MINUS_ONE), ONE)
    return log_power + (node.args[1] - 1) * algebra.log(rest).value


def _restricted(algebra: Algebra, node: Expr, q: Quantity) -> Bounded:
    """A ratio over part of its range. The difference of two values would cancel, so integrate."""

    def at(z: Expr) -> Expr:
        return algebra.facts.snap(node.op(*node.args[:-1], z))

    z: Quantity
    if isinstance(q, Bounded):
        z = attrs.evolve(q, p=Probability(q.p.scale, Line(_V)))
        line, log_slope, direction, ends = q.p.line, z.p.log_density, 1, (at(q.start), at(q.end))
    elif isinstance(q, HalfBounded):
        z = attrs.evolve(q, line=Line(_V))
        line, log_slope, direction = q.line, q.direction * _V, q.direction
        ends = at(q.offset), ONE if algebra.sign(q.factor) > 0 else ZERO
    else:
        raise NoRuleError
    p, _ = integrated(line, _log_kernel(algebra, node, z) + log_slope, _V)
    return _running(direction, *ends, p)
