"""The first weights of an expansion in powers of the baseline, as formulas in the parameters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from genfam.errors import FormulaError
from genfam.model.combination import Combination
from genfam.model.display import Display
from genfam.model.law import G, X
from genfam.model.model import Model
from genfam.model.steps import Reshaping
from genfam.series.expansion import Expansion
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import betainc, gamma, gammainc, power
from genfam.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    add,
    as_expr,
    constant,
    dependents,
    div,
    mul,
    neg,
    sub,
    substitute,
    symbol,
    walk,
)
from genfam.symbolic.printing import size
from genfam.symbolic.program import compiled
from genfam.symbolic.tidying import expanded, factored, shortest, tidy

_Z = symbol("#argument")
_LONGEST = 400
"""A weight of more symbols could not be printed, and those built on it would be slow to find."""
_SAME = 1e-9


class _NoFormulaError(Exception):
    """The powers do not rise in equal steps, or the weights are too long."""


class _Series(NamedTuple):
    """z^lead (c0 + c1 z + ...), of which the first few coefficients are known."""

    lead: Expr
    known: list[Expr]


def _short(value: Expr) -> Expr:
    if size(value := tidy(value)) > _LONGEST:
        raise _NoFormulaError
    flat = expanded(value)
    return shortest(factored(value), factored(flat), value, flat)


def _from(series: _Series, lead: Expr) -> list[Expr]:
    """The coefficients, counted from a lower power."""
    gap = constant(_short(series.lead - lead))
    if gap is None or gap.denominator != 1 or gap < 0:
        raise _NoFormulaError
    return [ZERO] * int(gap) + series.known


def _sum(a: _Series, b: _Series) -> _Series:
    lead = a.lead if (constant(_short(a.lead - b.lead)) or 0) <= 0 else b.lead
    known = [_short(p + q) for p, q in zip(_from(a, lead), _from(b, lead), strict=False)]
    zeros = next((i for i, c in enumerate(known) if c is not ZERO), None)
    if zeros is None:
        raise _NoFormulaError
    return _Series(_short(lead + zeros), known[zeros:])


def _convolved(a: list[Expr], b: list[Expr]) -> list[Expr]:
    count = min(len(a), len(b))
    return [_short(sum((a[i] * b[n - i] for i in range(n + 1)), ZERO)) for n in range(count)]


def _product(a: _Series, b: _Series) -> _Series:
    return _Series(_short(a.lead + b.lead), _convolved(a.known, b.known))


def _power(a: _Series, r: Expr) -> _Series:
    """By the recurrence that follows from a (a^r)' = r a' a^r."""
    c, known = a.known, [_short(a.known[0] ** r)]
    for n in range(1, len(c)):
        parts = ((r * i - (n - i)) * c[i] * known[n - i] for i in range(1, n + 1))
        known.append(_short(sum(parts, ZERO) / (n * c[0])))
    return _Series(_short(a.lead * r), known)


def _composed(taylor: list[Expr], inner: list[Expr]) -> _Series:
    """The power series with these coefficients, at a series less its constant term."""
    rest, known = [ZERO, *inner[1:]], [ZERO] * len(taylor)
    for coefficient in reversed(taylor):
        known = _convolved(known, rest)
        known[0] = coefficient
    return _sum(_Series(ZERO, known), _Series(ZERO, [ZERO] * len(known)))


def _incomplete(node: Expr, z: _Series) -> _Series:
    """The gamma or beta ratio, by integrating its density's series term by term."""
    a, b = node.args[0], node.args[-2]
    is_beta = node.op is betainc
    factor, taylor = gamma(a + b) / (gamma(a) * gamma(b)) if is_beta else 1 / gamma(a), []
    for n in range(len(z.known)):
        taylor.append(_short(factor / (a + n)))
        factor = factor * ((n + 1 - b) if is_beta else as_expr(-1)) / (n + 1)
    if (inner := _from(z, ZERO))[0] is not ZERO:
        raise _NoFormulaError
    return _product(_power(z, a), _composed(taylor, inner))


def _applied(node: Expr, args: list[_Series], moving: set[Expr]) -> _Series:
    first, last = args[0], args[-1]
    if node.op in (add, sub, neg):
        last = last if node.op is add else _Series(last.lead, [_short(-c) for c in last.known])
        return last if node.op is neg else _sum(first, last)
    if node.op in (mul, div):
        return _product(first, last if node.op is mul else _power(last, -ONE))
    if node.op is power and node.args[1] not in moving:
        return _power(first, node.args[1])
    if moving.intersection(node.args[:-1]):
        raise _NoFormulaError
    if node.op in (gammainc, betainc):
        return _incomplete(node, last)
    inner, slope, taylor = (
        _from(last, ZERO)[: len(last.known) + 1],
        node.op(*node.args[:-1], _Z),
        [],
    )
    for n in range(len(inner)):
        taylor.append(_short(substitute(slope, {_Z: inner[0]}) / math.factorial(n)))
        slope = derivative(slope, _Z)
    return _composed(taylor, inner)


def _in_baseline(model: Model) -> Expr:
    """The cdf as a formula in that to which its last generators are applied."""
    cdf = G
    for layer in reversed(model.layers):
        step = layer.step
        if isinstance(step, Combination) and len(step.cdfs) == 1:
            formula = substitute(step.formula, {step.cdfs[0]: G})
        elif isinstance(step, Reshaping):
            formula = step.formula
        else:
            break
        cdf = substitute(cdf, {G: substitute(formula, layer.args)})
    return substitute(Display(substitute(cdf, {G: X})).replace(model.constants).cdf, {X: G})


def _expanded(cdf: Expr, terms: int) -> tuple[Expr, Expr, list[Expr]]:
    users = [node for node in walk([cdf]) if G in node.args]
    is_power = len(users) == 1 and users[0].op is power and users[0].args[0] is G
    z, step = (users[0], users[0].args[1]) if is_power else (G, ONE)
    moving, zeros = dependents([cdf], [G]), [ZERO] * terms
    series = {z: _Series(ONE, [ONE, *zeros])}
    for node in walk([cdf], {z}):
        series[node] = (
            _applied(node, [series[a] for a in node.args], moving)
            if node in moving
            else _Series(ZERO, [tidy(node), *zeros])
        )
    return _short(series[cdf].lead * step), step, series[cdf].known[:terms]


def in_powers(numeric: Expansion, terms: int) -> tuple[Expr, Expr, list[Expr]] | None:
    """p, s and the first weights w of F = the sum of w_k G^(p + k s), if it has that form.

    They are given only if they agree with `numeric`, the expansion at one set of values.
    """
    d = numeric.distribution
    try:
        lead, step, weights = _expanded(_in_baseline(d._model), terms)
        inputs = tuple(map(symbol, d.params))
        with np.errstate(all="ignore"):
            p, s, *values = compiled(inputs, (lead, step, *weights))(
                *map(np.float64, d.params.values())
            )
    except (_NoFormulaError, FormulaError, NotImplementedError):
        return None
    for k, value in enumerate(values):
        expected = numeric.weights[np.isclose(numeric.powers, p + k * s)].sum()
        if not abs(value - expected) <= _SAME * np.abs(numeric.weights).max():
            return None
    return lead, step, weights
