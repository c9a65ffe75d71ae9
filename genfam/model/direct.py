"""A formula as it is printed, with every part held on the log scale.

Nothing overflows there, and 1 - exp(-z), log(1 + z) and (1 + z)^b - 1 keep their digits however
they are spelt. Only a true difference of nearly equal terms loses any. So this form is at its best
in the body of a law at extreme parameters, where an expansion around the ends is at its worst.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from genfam.model.parameters import Parameter
from genfam.model.probability import ROOT
from genfam.model.quantities import Bounded, HalfBounded, NoRuleError, Quantity
from genfam.numerics import incomplete
from genfam.numerics import special_functions as sf
from genfam.numerics.logscale import (
    largest,
    log1p_scaled,
    log_abs_sum,
    logaddexp,
    scaled,
    softplus,
)
from genfam.symbolic import elementary as fn
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import exp, less, log, sign, where, with_definitions
from genfam.symbolic.expr import (
    MINUS_ONE,
    ONE,
    PI,
    ZERO,
    E,
    Expr,
    add,
    constant,
    dependents,
    div,
    mul,
    neg,
    sub,
    substitute,
    substitute_all,
    symbol,
    walk,
)

_LINEAR_BELOW = -200
"""Below this log, a function such as sin z is z itself, and z would soon underflow."""


class Scaled(NamedTuple):
    """The number `mantissa` times exp(`log_size`)."""

    mantissa: Expr
    log_size: Expr = ZERO
    is_sign: bool = False
    """Whether the mantissa is -1 or 1. Any other can pass through zero, as a real parameter
    does.
    """

    @property
    def value(self) -> Expr:
        if self.log_size is ZERO or self.is_sign:
            return self.mantissa * exp(self.log_size)
        return scaled(self.mantissa, self.log_size)

    @property
    def log(self) -> Expr:
        """NaN where the number is negative."""
        return self.log_size + log(self.mantissa)

    @property
    def log_abs(self) -> Expr:
        m = self.mantissa
        return self.log_size + (ZERO if self.is_sign else log(sign(m) * m))

    def negated(self) -> Scaled:
        return self._replace(mantissa=-self.mantissa)


def _positive(log_size: Expr) -> Scaled:
    return Scaled(ONE, log_size, True)


def _sum(a: Scaled, b: Scaled) -> Scaled:
    if a.mantissa is ZERO or b.mantissa is ZERO:
        return b if a.mantissa is ZERO else a
    if a.is_sign and b.is_sign:
        if a.mantissa is b.mantissa:
            return Scaled(a.mantissa, logaddexp(a.log_size, b.log_size), True)
        heading = where(less(a.log_size, b.log_size), b.mantissa, a.mantissa)
        return Scaled(heading, log_abs_sum(a.log_size, b.log_size, a.mantissa * b.mantissa), True)
    if a.log_size is b.log_size:
        return Scaled(a.mantissa + b.mantissa, a.log_size)
    level = largest(a.log_abs, b.log_abs)
    return Scaled(
        scaled(a.mantissa, a.log_size - level) + scaled(b.mantissa, b.log_size - level), level
    )


def _product(a: Scaled, b: Scaled) -> Scaled:
    return Scaled(a.mantissa * b.mantissa, a.log_size + b.log_size, a.is_sign and b.is_sign)


def _whole_power(z: Scaled, n: int) -> Scaled:
    if z.is_sign:
        return Scaled(z.mantissa if n % 2 else ONE, n * z.log_size, True)
    return Scaled(1 / z.mantissa if n == -1 else z.mantissa**n, n * z.log_size)


def _linear_at_zero(function: Callable[[Expr], Expr], z: Scaled) -> Scaled:
    if z.log_size is ZERO:
        return Scaled(function(z.mantissa))
    raised = where(less(z.log_size, _LINEAR_BELOW), _LINEAR_BELOW, z.log_size)
    return Scaled(function(z._replace(log_size=raised).value), z.log_size - raised)


def _from_log_odds(log_odds: Expr) -> Scaled:
    return _positive(-softplus(-log_odds))


class Direct:
    """Turns formulas in the parameters, and in variables that are monotone quantities, into
    logs.
    """

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self._known: dict[Expr, Scaled] = {PI: _positive(log(PI)), E: _positive(ONE)}
        for p in parameters:
            is_positive = p.domain.low > 0 or (p.domain.low == 0 and not p.domain.closed_low)
            self._known[p.symbol] = _positive(log(p.symbol)) if is_positive else Scaled(p.symbol)
        self._parameters = set(self._known)
        self.must_be_positive: list[Expr] = []
        """The parts of which a log or a fractional power was taken, and that might be negative."""

    def _leaf(self, number: Scaled) -> Expr:
        """A new symbol for a number that is already in its best form."""
        leaf = symbol(f"#leaf{len(self._known)}")
        self._known[leaf] = number
        return leaf

    def exponential(self, log_size: Expr) -> Expr:
        """A formula that stands for the number with this log."""
        return ONE if log_size is ZERO else self._leaf(_positive(log_size))

    def probability(self, log_cdf: Expr, log_sf: Expr) -> Expr:
        """The same for a probability, so that 1 less it is exact too."""
        below, above = self._leaf(_positive(log_cdf)), self._leaf(_positive(log_sf))
        self._known[1 - below] = self._known[above]
        return below

    def value_of(self, q: Quantity, root: Expr = ROOT) -> Expr:
        """A formula that stands for the quantity, at that root."""
        at = {ROOT: root}
        if isinstance(q, Bounded):
            tails = substitute_all([q.p.log_cdf, q.p.log_sf], at)
            return q.start * self.probability(*tails[::-1]) + q.end * self.probability(*tails)
        if isinstance(q, HalfBounded):
            return q.offset + q.factor * self.exponential(substitute(q.direction * q.line.u, at))
        return self._leaf(Scaled(substitute(q.value, at)))

    def _slope_of(self, q: Quantity) -> Expr:
        if isinstance(q, Bounded):
            return (q.end - q.start) * self._leaf(_positive(q.p.log_density))
        if isinstance(q, HalfBounded):
            log_slope = q.direction * q.line.u + q.line.log_slope
            return q.direction * q.factor * self._leaf(_positive(log_slope))
        return q.direction * self._leaf(_positive(q.line.log_slope))

    def with_slope(self, formula: Expr, parts: Mapping[Expr, Quantity]) -> tuple[Expr, Expr]:
        """A formula that varies only through `parts`, and its derivative in their common root."""
        names = {part: symbol(f"#part{i}") for i, part in enumerate(parts)}
        formula = substitute(formula, names)
        slope = sum(
            (derivative(formula, names[part]) * self._slope_of(q) for part, q in parts.items()),
            ZERO,
        )
        values = {names[part]: self.value_of(q) for part, q in parts.items()}
        return substitute(formula, values), substitute(slope, values)

    def __call__(self, formula: Expr) -> Scaled:
        formula = with_definitions(formula)
        for node in walk([formula], self._known):
            self._known[node] = self._converted(node)
        return self._known[formula]

    def log(self, formula: Expr) -> Expr:
        """The log of a formula, with all its digits where the formula is near 1."""
        z = self(formula)
        if z.mantissa is not ONE:
            self.must_be_positive.append(formula)
        if formula.op in (add, sub) and not z.is_sign:
            a, b = map(self, formula.args)
            b = b if formula.op is add else b.negated()
            for one, other in ((a, b), (b, a)):
                if one.is_sign and one.mantissa is ONE:
                    return one.log_size + log1p_scaled(
                        other.mantissa, other.log_size - one.log_size
                    )
        return z.log

    def _is_plain_sum(self, node: Expr) -> bool:
        """Whether it only adds parameters and numbers, which ordinary arithmetic does best."""
        return node.op in (add, sub) and all(
            part.op in (add, sub, neg) or part in self._parameters or constant(part) is not None
            for part in walk([node])
        )

    def _converted(self, node: Expr) -> Scaled:
        if (number := constant(node)) is not None:
            heading = ONE if number > 0 else MINUS_ONE
            return Scaled(heading, log(abs(number)), True) if number else Scaled(ZERO)
        if not node.args:
            return Scaled(node)
        args, last = [self._known[a] for a in node.args], node.args[-1]
        z = args[-1]
        if node.op in (add, sub):
            total = _sum(args[0], z if node.op is add else z.negated())
            if self._is_plain_sum(node):
                return _positive(log(node)) if total.mantissa is ONE else Scaled(node)
            return total
        if node.op is fn.power:
            n = constant(last)
            if n is not None and n.denominator == 1:
                return _whole_power(args[0], int(n))
            return _positive((z.value if n is None else last) * self.log(node.args[0]))
        rules: dict[object, Callable[[], Scaled]] = {
            neg: z.negated,
            mul: lambda: _product(*args),
            div: lambda: _product(args[0], _whole_power(z, -1)),
            exp: lambda: _positive(z.value),
            fn.expm1: lambda: _sum(_positive(z.value), self(MINUS_ONE)),
            log: lambda: Scaled(self.log(last)),
            fn.log1p: lambda: Scaled(self.log(1 + last)),
            fn.sin: lambda: _linear_at_zero(fn.sin, z),
            fn.arctan: lambda: _linear_at_zero(fn.arctan, z),
            fn.gamma: lambda: self._gamma(z),
            fn.ndtr: lambda: _positive(sf.log_ndtr(z.value)),
            fn.gammainc: lambda: _from_log_odds(
                incomplete.gamma(args[0].value, self.log(last)).log_odds()[0]
            ),
            fn.betainc: lambda: _from_log_odds(
                incomplete.beta(args[0].value, args[1].value, self._log_odds(last)).log_odds()[0]
            ),
            sf.ndtri: lambda: Scaled(incomplete.normal_at(self._log_odds(last))),
            sf.erfinv: lambda: self._erfinv(last),
            sf.principal_branch: lambda: (
                _positive(sf.log_lambertw(z.log_size))
                if z.is_sign and z.mantissa is ONE
                else _linear_at_zero(sf.principal_branch, z)
            ),
            sf.exp1: lambda: _positive(sf.log_exp1_ratio(self.log(last)) - z.value),
            sf.i0: lambda: _positive(sf.log_i0(z.value)),
            sf.i1: lambda: _product(self(sf.i0(last)), _linear_at_zero(sf.bessel_ratio, z)),
            sf.kv: lambda: _positive(sf.log_scaled_k(args[0].value, self.log(last)) - z.value),
        }
        if node.op in rules:
            return rules[node.op]()
        return Scaled(node.op(*(arg.value for arg in args)))

    def _log_odds(self, p: Expr) -> Expr:
        return self.log(p) - self.log(1 - p)

    def _gamma(self, z: Scaled) -> Scaled:
        heading = ONE if z.mantissa is ONE else sign(fn.gamma(z.value))
        return Scaled(heading, fn.gammaln(z.value), True)

    def _erfinv(self, z: Expr) -> Scaled:
        """Near -1 and 1 it is a normal quantile, whose argument is the distance from there."""
        value = self(z).value
        central = less(value * value, 0.25)
        near = _linear_at_zero(lambda w: sf.erfinv(where(central, w, 0)), self(z))
        far = incomplete.normal_at(self.log(1 + z) - self.log(1 - z)) / fn.sqrt(2)
        return Scaled(where(central, near.mantissa, far), near.log_size)


def monotone_parts(
    formula: Expr, variable: Expr, quantity_of: Callable[[Expr], Quantity]
) -> dict[Expr, Quantity]:
    """The largest proper parts of a formula that `quantity_of` knows. The variable must be one."""
    varying, parts = dependents([formula], [variable]), {}
    waiting, seen = list(formula.args) or [formula], set()
    while waiting:
        if (node := waiting.pop()) in varying and node not in seen:
            seen.add(node)
            with contextlib.suppress(NoRuleError):
                parts[node] = quantity_of(node)
                continue
            waiting += node.args
    return parts
