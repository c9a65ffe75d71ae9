"""From a formula as printed to a chain of steps that is accurate in both tails."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping

from genfam.model import near_ends, special
from genfam.model.facts import Facts
from genfam.model.probability import ROOT
from genfam.model.quantities import Algebra, Bounded, NoRuleError, Quantity, Unbounded
from genfam.symbolic import elementary as fn
from genfam.symbolic.elementary import with_definitions
from genfam.symbolic.expr import (
    MINUS_ONE,
    ONE,
    ZERO,
    Expr,
    add,
    constant,
    dependents,
    div,
    mul,
    substitute,
    symbol,
    symbols,
    walk,
)

_PART = symbol("#part")
_LEFT_WHOLE = (fn.arcsin, fn.arccos, fn.arcsinh, fn.tan)
"""These have rules of their own, or are best expanded in one piece."""


class Lowering:
    """Finds the quantity that each part of a formula in one variable stands for."""

    def __init__(
        self, variable: Expr, quantity: Quantity, facts: Facts, *, expands: bool = True
    ) -> None:
        self._variable = variable
        self._methods = (self._by_rule, self._by_expansion) if expands else (self._by_rule,)
        self._algebra = Algebra(facts)
        self._known: dict[Expr, Quantity | None] = {variable: quantity}

    def __call__(self, formula: Expr) -> Quantity:
        """The formula's quantity. Raises `NoRuleError` if it is not monotone."""
        return self._lower(with_definitions(formula, _LEFT_WHOLE))

    def _varies(self, node: Expr) -> bool:
        return node in dependents([node], [self._variable])

    def _lower(self, node: Expr) -> Quantity:
        if node not in self._known:
            self._known[node] = None
            for method in self._methods if self._varies(node) else ():
                with contextlib.suppress(NoRuleError):
                    self._known[node] = method(node)
                    break
        if (quantity := self._known[node]) is None:
            raise NoRuleError
        return quantity

    def _by_expansion(self, node: Expr) -> Quantity:
        """Expand in the outermost monotone part through which alone the node varies."""
        for part in filter(self._varies, reversed(walk([node])[:-1])):
            formula = with_definitions(substitute(node, {part: _PART}))
            if self._variable not in symbols(formula):
                with contextlib.suppress(NoRuleError):
                    return near_ends.expand(formula, _PART, self._lower(part), self._algebra.facts)
        raise NoRuleError

    def _by_rule(self, node: Expr) -> Quantity:
        algebra, name, last = self._algebra, node.op.name, node.args[-1]
        if name in ("add", "sub"):
            return self._sum(node.args[0], last if name == "add" else -last)
        if name == "neg":
            return algebra.times(self._lower(last), MINUS_ONE)
        if name in ("mul", "div"):
            return self._product(node)
        if name == "power":
            return algebra.exp(self._log(node))
        if name in ("exp", "expm1"):
            return algebra.plus(
                algebra.exp(self._lower(last)), ZERO if name == "exp" else MINUS_ONE
            )
        if name in ("log", "log1p"):
            return self._log(last if name == "log" else 1 + last)
        if name in special.RATIOS and not any(map(self._varies, node.args[:-1])):
            return special.ratio(algebra, node, self._lower(last))
        if name == "arctan":
            return special.arctan(algebra, self._lower(last))
        if name in ("arcsin", "arccos"):
            return self._inverse_sine(node)
        if name == "arcsinh" and isinstance(q := self._lower(last), Unbounded):
            return Unbounded(q.direction, special.compressed(q.line))
        raise NoRuleError

    def _sum(self, a: Expr, b: Expr) -> Quantity:
        if self._varies(a) and self._varies(b):
            return self._algebra.add(self._lower(a), self._lower(b))
        a, b = (a, b) if self._varies(a) else (b, a)
        return self._algebra.plus(self._lower(a), b)

    def _product(self, node: Expr) -> Quantity:
        algebra, (a, b) = self._algebra, node.args
        if not self._varies(b):
            return algebra.times(self._lower(a), b if node.op is mul else 1 / b)
        if not self._varies(a):
            return (
                algebra.times(self._lower(b), a)
                if node.op is mul
                else algebra.ratio(a, self._lower(b))
            )
        if node.op is div:
            with contextlib.suppress(NoRuleError):
                return algebra.ratio(self._lower(a), self._lower(b))
            if b.op is add and a in b.args:
                with contextlib.suppress(NoRuleError):
                    return self._lower(1 / (1 + b.args[b.args[0] is a] / a))
            if a.op is b.op is fn.power and a.args[1] is b.args[1]:
                return self._lower((a.args[0] / b.args[0]) ** a.args[1])
        return algebra.exp(self._log_of_product(node))

    def _log_of_product(self, node: Expr) -> Quantity:
        a, b = (self._log(part) for part in node.args)
        return self._algebra.add(a, b if node.op is mul else self._algebra.times(b, MINUS_ONE))

    def _log(self, node: Expr) -> Quantity:
        """The log of a node, without a round trip through exp where it has one inside."""
        if node.op is fn.exp:
            return self._lower(node.args[0])
        if node.op is fn.power:
            base, exponent = node.args
            if not self._varies(base):
                return self._algebra.times(self._lower(exponent), self._algebra.log_constant(base))
            if self._varies(exponent):
                raise NoRuleError
            return self._algebra.times(self._log(base), exponent)
        return self._algebra.log(self._lower(node))

    def _inverse_sine(self, node: Expr) -> Quantity:
        """Through the arctan of a quantity that the algebra holds, where z runs from 0 to 1."""
        z = node.args[0]
        q = self._lower(z)
        if not isinstance(q, Bounded) or {q.start, q.end} != {ZERO, ONE}:
            return self._lower(fn.DEFINITIONS[node.op](z))
        odds = z**2 / (1 - z**2)
        return self._lower(fn.arctan(fn.sqrt(odds if node.op is fn.arcsin else 1 / odds)))

    def log_value(self, factor: Expr) -> Expr:
        """The log of a positive function of the variable, which need not be monotone."""
        factor = with_definitions(factor, _LEFT_WHOLE)
        with contextlib.suppress(NoRuleError):
            quantity = self._lower(factor)
            if isinstance(quantity, Bounded) and {quantity.start, quantity.end} == {ZERO, ONE}:
                return quantity.p.log_cdf if quantity.end is ONE else quantity.p.log_sf
            return self._log(factor).value
        base, exponent = factor, ONE
        if factor.op is fn.power and constant(factor.args[1]) is not None:
            base, exponent = factor.args
        with contextlib.suppress(NoRuleError):
            whole, variable = with_definitions(base), self._variable
            sign, log_size = near_ends.signed_log(
                whole, variable, self._lower(variable), self._algebra.facts
            )
            return exponent * log_size + fn.log(sign**exponent)
        return fn.log(self.value(factor))

    def value(self, formula: Expr) -> Expr:
        """The formula as it stands, as a function of the root."""
        return substitute(formula, {self._variable: self._lower(self._variable).value})


def log_of_product(
    formula: Expr, variables: Mapping[Expr, tuple[Quantity, Expr]], facts: Facts
) -> Expr:
    """The log of a product of factors, each taken on the log scale where that can be done.

    `variables` gives the quantity that each variable is, and what stands for its root.
    """
    used = [v for v in symbols(formula) if v in variables]

    def plain(part: Expr) -> Expr:
        return substitute(
            part, {v: substitute(q.value, {ROOT: root}) for v, (q, root) in variables.items()}
        )

    def is_negative(part: Expr) -> bool:
        return variables.keys().isdisjoint(symbols(part)) and facts.sign(part) <= 0

    if formula.op in (mul, div) and not any(map(is_negative, formula.args)):
        first, second = (log_of_product(part, variables, facts) for part in formula.args)
        return first + second if formula.op is mul else first - second
    if formula.op is fn.exp:
        return plain(formula.args[0])
    if formula.op is fn.power and constant(formula.args[1]) is None:
        return plain(formula.args[1]) * log_of_product(formula.args[0], variables, facts)
    if len(used) != 1:
        return fn.log(plain(formula))
    quantity, root = variables[used[0]]
    return substitute(Lowering(used[0], quantity, facts).log_value(formula), {ROOT: root})
