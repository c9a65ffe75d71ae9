"""Taylor series with a remainder that is exact, and smooth through zero."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import attrs
import numpy as np

from genfam.numerics import incomplete
from genfam.symbolic import elementary as fn
from genfam.symbolic.elementary import exp, sign, where
from genfam.symbolic.expr import ONE, ZERO, Expr, Function, Op

_within = Function(
    "within",
    lambda z, radius: np.abs(z) < radius,
    lambda ctx, z, _: abs(z) < ctx.ldexp(1, -ctx.prec // 8),
    is_exact=True,
)


@attrs.frozen(cache_hash=True)
class _Polynomial(Op):
    coefficients: tuple[Fraction, ...]
    name = "polynomial"

    def fast(self, *args: Any) -> Any:
        return np.polyval([float(c) for c in reversed(self.coefficients)], args[0])

    def precise(self, ctx: Any, *args: Any) -> Any:
        return ctx.fsum(
            args[0] ** n * c.numerator / c.denominator for n, c in enumerate(self.coefficients)
        )

    def partial(self, node: Expr, i: int) -> Expr:
        return _Polynomial(tuple(n * c for n, c in enumerate(self.coefficients))[1:])(*node.args)


class Taylor(NamedTuple):
    """A function that vanishes at zero, and its Taylor coefficients."""

    function: Callable[[Expr], Expr]
    coefficient: Callable[[int], Fraction]
    reach: float = 0.2
    """How far 24 terms keep every digit."""

    def with_value(self, value: Expr) -> Taylor:
        """The same, for a point at which the function is better known than its argument."""
        return self._replace(function=lambda _: value)

    def remainder(self, z: Expr, order: int) -> Expr:
        """What the terms below that order leave, over z^order. It is smooth through zero."""
        radius, length = (0.01, 10) if order == 1 else (0.2 if order == 2 else self.reach, 24)
        small = _within(z, radius)
        near, far = where(small, z, 0), where(small, 0.5, z)
        polynomial = _Polynomial(tuple(self.coefficient(order + n) for n in range(length)))(near)
        return where(small, polynomial, _left_over(self, far, order))


def _wave(n: int, parity: int) -> int:
    return (-1) ** (n // 2) if n % 2 == parity else 0


EXPM1 = Taylor(fn.expm1, lambda n: Fraction(1, math.factorial(n)), 2)
LOG1P = Taylor(fn.log1p, lambda n: Fraction(-((-1) ** n), n))
RECIPROCAL = Taylor(lambda z: -z / (1 + z), lambda n: Fraction((-1) ** n))
SIN = Taylor(fn.sin, lambda n: Fraction(_wave(n, 1), math.factorial(n)), 2)
COSM1 = Taylor(
    lambda z: -2 * fn.sin(z / 2) ** 2, lambda n: Fraction(_wave(n, 0), math.factorial(n)), 2
)
ARCTAN = Taylor(fn.arctan, lambda n: Fraction(_wave(n, 1), n))


class NormalTaylor(NamedTuple):
    """The rise of the normal cdf from `centre`, over the density there."""

    centre: Expr

    def coefficient(self, n: int) -> Expr:
        """That of z^n, which is a Hermite polynomial in the centre."""
        before, hermite = ZERO, ONE
        for k in range(n - 1):
            before, hermite = hermite, -self.centre * hermite - k * before
        return hermite / math.factorial(n)

    def function(self, z: Expr) -> Expr:
        """The rise, as a difference of the smaller tails."""
        down = -sign(self.centre)
        change = fn.ndtr(down * (self.centre + z)) - fn.ndtr(down * self.centre)
        return down * change * exp(-incomplete.normal(self.centre).log_density)

    def remainder(self, z: Expr, order: int) -> Expr:
        """See `Taylor.remainder`."""
        reach = 1 + sign(self.centre) * self.centre
        small = _within(z * reach, 0.5)
        near, far = where(small, z, 0), where(small, 0.5, z)
        highest_first = (self.coefficient(order + n) for n in reversed(range(20)))
        polynomial = functools.reduce(lambda total, c: total * near + c, highest_first)
        return where(small, polynomial, _left_over(self, far, order))


def _left_over(series: Taylor | NormalTaylor, z: Expr, order: int) -> Expr:
    rest = series.function(z) / z
    for n in range(1, order):
        rest = (rest - series.coefficient(n)) / z
    return rest
