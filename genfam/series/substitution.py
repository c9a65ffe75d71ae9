"""A generator's traced formula, with a series in place of G."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from genfam.series.powers import NoSeriesError, Ring, Series
from genfam.symbolic import elementary as fn
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import Expr, as_expr, dependents, walk


class _Substitution:
    def __init__(
        self, ring: Ring, values: Mapping[Expr, Any], variable: Expr, inner: Series
    ) -> None:
        self._ring, self._values, self._variable = ring, values, variable
        self._known = {variable: inner}

    def _varies(self, node: Expr) -> bool:
        return node in dependents([node], [self._variable])

    def _number(self, node: Expr) -> Any:
        value = multiprecision.evaluate(self._ring.ctx, [node], self._values)[0]
        if not self._ring.ctx.isfinite(value):
            raise ZeroDivisionError
        return value

    def __call__(self, node: Expr) -> Series:
        if node not in self._known:
            varies = self._varies(node)
            self._known[node] = (
                self._apply(node) if varies else self._ring.constant(self._number(node))
            )
        return self._known[node]

    def _apply(self, node: Expr) -> Series:
        ring, name, first, last = self._ring, node.op.name, node.args[0], node.args[-1]
        minus = -ring.ctx.one
        if name in ("add", "sub"):
            return ring.add(self(first), ring.scale(self(last), 1 if name == "add" else -1))
        if name == "neg":
            return ring.scale(self(last), -1)
        if name in ("mul", "div"):
            return ring.mul(
                self(first), self(last) if name == "mul" else ring.power(self(last), minus)
            )
        if name == "power" and self._varies(last):
            return ring.exp(ring.mul(self(last), ring.log(self(first))))
        if name == "power":
            return ring.power(self(first), self._number(last))
        if name in ("exp", "expm1"):
            return ring.add(ring.exp(self(last)), ring.constant(minus * (name == "expm1")))
        if name in ("log", "log1p"):
            return ring.log(ring.add(self(last), ring.constant(-minus * (name == "log1p"))))
        if name == "gammainc" and not self._varies(first) and self._number(first) == 1:
            return self(-fn.expm1(-last))
        if name in ("sin", "cos"):
            return self._wave(name, self(last))
        if rule := fn.DEFINITIONS.get(node.op):
            return self(rule(last))
        return self._by_slope(node)

    def _start(self, name: str, z: Series) -> Any:
        if z.log or z.lowest < 0:
            raise NoSeriesError(f"{name} of {'log G' if z.log else 'a negative power of G'}")
        return z.terms.get(Fraction(0), self._ring.ctx.zero)

    def _wave(self, name: str, z: Series) -> Series:
        ring, ctx = self._ring, self._ring.ctx
        self._start(name, z)
        turned = ring.exp(ring.scale(z, ctx.j))
        parts = {p: ctx.im(w) if name == "sin" else ctx.re(w) for p, w in turned.terms.items()}
        floor = ctx.ldexp(1, -4 * ctx.prec // 5)
        return Series(
            {p: w for p, w in parts.items() if abs(w) > floor * abs(turned.terms[p])}, turned.order
        )

    def _by_slope(self, node: Expr) -> Series:
        """Any other function is the integral of its derivative, which is a simpler formula."""
        ring, (*shapes, z) = self._ring, node.args
        if node.op is fn.arctan and self(z).lowest < 0:
            quarter = ring.ctx.sign(next(iter(self(z).terms.values()))) * ring.ctx.pi / 2
            return ring.add(ring.constant(quarter), self(-fn.arctan(1 / z)))
        slope = None if any(map(self._varies, shapes)) else node.op.partial(node, len(shapes))
        if (
            slope is None
            or node in walk([as_expr(slope)])
            or node.op.name in ("gammaln", "polygamma")
        ):
            raise NoSeriesError(f"{node.op.name}, which genfam cannot expand")
        start = self._start(node.op.name, self(z))
        if abs(start - 1) < ring.ctx.sqrt(ring.ctx.eps) ** 1.5:
            start = ring.ctx.one  # the end of a range, which rounding must not overstep
        value = node.op.precise(ring.ctx, *map(self._number, shapes), start)
        return ring.from_slope(value, self(as_expr(slope)), self(z))


def compose(
    ring: Ring, formula: Expr, values: Mapping[Expr, Any], variable: Expr, inner: Series
) -> Series:
    """The series of `formula`, with `inner` for its variable and `values` for its parameters."""
    try:
        return _Substitution(ring, values, variable, inner)(formula)
    except ZeroDivisionError:
        pass
    # At a removable singularity, such as a rate of 0, step aside by far less than a double shows.
    ctx = ring.ctx
    for name, value in values.items():
        moved = {**values, name: value + ctx.ldexp(1, -ctx.prec // 3)}
        try:
            result = _Substitution(ring, moved, variable, inner)(formula)
        except ZeroDivisionError:
            continue
        floor = ctx.ldexp(1, -ctx.prec // 4)
        terms = {p: w for p, w in result.terms.items() if abs(w) > floor}
        return Series(terms, result.order, result.log)
    raise NoSeriesError("a division by zero")
