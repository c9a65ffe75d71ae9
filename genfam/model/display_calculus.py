"""The derivative and the inverse of a printed cdf, in the forms that a person would reach."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

from scipy import special

from genfam.model.display import INTEGRAL, LIMIT, SOLUTION, S, free_variables
from genfam.numerics import special_functions as sf
from genfam.numerics.log_gamma import loggamma_cdf
from genfam.symbolic import elementary as fn
from genfam.symbolic.elementary import exp, gamma, log, power, sqrt
from genfam.symbolic.expr import (
    ONE,
    PI,
    ZERO,
    Expr,
    Function,
    Op,
    add,
    as_expr,
    constant,
    dependents,
    div,
    mul,
    neg,
    raw,
    sub,
    substitute,
    symbol,
    walk,
)
from genfam.symbolic.printing import Template
from genfam.symbolic.tidying import expanded, factored, shortest, term, tidy, unsigned

_A, _B = symbol("#first"), symbol("#second")


def _only_printed(*_: object) -> None:
    raise NotImplementedError


_gammaincinv = Function("gammaincinv", special.gammaincinv, _only_printed)
_betaincinv = Function("betaincinv", special.betaincinv, _only_printed)


def _normal_density(z: Expr) -> Expr:
    return exp(-(z**2) / 2) / sqrt(2 * PI)


def _log_gamma_density(q: Expr, w: Expr) -> Expr:
    return (q**2) ** (-1 / q**2) * sqrt(q**2) / gamma(1 / q**2) * exp((q * w - exp(q * w)) / q**2)


_SLOPES: dict[Op, Callable[..., Expr]] = {
    fn.gammainc: lambda a, z: z ** (a - 1) * exp(-z) / gamma(a),
    fn.betainc: lambda a, b, z: (
        gamma(a + b) / (gamma(a) * gamma(b)) * z ** (a - 1) * (1 - z) ** (b - 1)
    ),
    sf.log_ndtr: lambda z: _normal_density(z) / fn.ndtr(z),
    sf.kv: lambda v, z: -(sf.kv(v - 1, z) + sf.kv(v + 1, z)) / 2,
    loggamma_cdf: _log_gamma_density,
}
"""Derivatives in the last argument, where those that are computed would not read well."""

_INVERSES: dict[Op, Callable[..., Expr]] = {
    neg: neg,
    fn.expm1: fn.log1p,
    fn.log1p: fn.expm1,
    fn.gammainc: _gammaincinv,
    fn.betainc: _betaincinv,
    sf.log_ndtr: lambda y: sf.ndtri(exp(y)),
    sf.erfinv: fn.erf,
    sf.principal_branch: lambda y: y * exp(y),
}
"""The last argument, given the others and the value."""
for _one, _other in [
    (exp, log),
    (fn.sin, fn.arcsin),
    (fn.cos, fn.arccos),
    (fn.tan, fn.arctan),
    (fn.sinh, fn.arcsinh),
    (fn.cosh, fn.arccosh),
    (fn.tanh, fn.arctanh),
    (fn.ndtr, sf.ndtri),
]:
    _INVERSES |= {_one: _other, _other: _one}


def _inner(formula: Expr, variable: Expr) -> Expr:
    """The largest proper part through which alone the formula depends on the variable."""
    moving, free = dependents([formula], [variable]), free_variables(formula)
    for part in reversed(walk([formula])[:-1]):
        stands_alone = free[part] <= free[formula]
        if part in moving and stands_alone and variable not in walk([formula], {part}):
            return part
    return variable


def _partial(node: Expr, i: int) -> Expr:
    if node.op == INTEGRAL:  # in its upper end
        body, measure, _, high = node.args
        return substitute(body * slope(measure, S), {S: high})
    if node.op == SOLUTION:
        return 1 / substitute(slope(node.args[0], S), {S: node})
    if isinstance(node.op, Template) and node.op.slope:
        return node.op.slope(*node.args)
    if node.op in _SLOPES and i == len(node.args) - 1:
        return _SLOPES[node.op](*node.args)
    return as_expr(node.op.partial(node, i))


def slope(formula: Expr, variable: Expr) -> Expr:
    """The derivative, as a product with a short factor for each link of the chain rule."""
    moving = dependents([formula], [variable])
    if formula is variable or formula not in moving:
        return ONE if formula is variable else ZERO
    if (part := _inner(formula, variable)) is not variable:
        outer = slope(substitute(formula, {part: variable}), variable)
        return slope(part, variable) * substitute(outer, {variable: part})
    first, *others = formula.args
    if formula.op in (INTEGRAL, LIMIT) and first in moving:
        return formula.op(tidy(slope(first, variable)), *others)
    changing = [(i, arg) for i, arg in enumerate(formula.args) if arg in moving]
    result = tidy(sum((_partial(formula, i) * slope(a, variable) for i, a in changing), ZERO))
    return shortest(factored(result), result)


Polynomial = dict[tuple[int, int], Expr]
"""The coefficient of each product of powers of `_A` and `_B`."""


def _plus(p: Polynomial, q: Polynomial) -> Polynomial:
    return {key: p.get(key, ZERO) + q.get(key, ZERO) for key in p | q}


def _times(p: Polynomial, q: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for ((i, j), a), ((k, m), b) in itertools.product(p.items(), q.items()):
        result = _plus(result, {(i + k, j + m): a * b})
    return result


def _is_rational(node: Expr) -> bool:
    return node.op in (add, sub, neg, mul, div) or (
        node.op is power and constant(node.args[1]) in (2, -1, -2)
    )


def _ratio(node: Expr, moving: set[Expr]) -> tuple[Polynomial, Polynomial]:
    """The numerator and denominator of a rational function of `_A` and `_B`."""
    if node not in moving or not node.args:
        key = (int(node is _A), int(node is _B))
        return {key: ONE if any(key) else node}, {(0, 0): ONE}
    (p, q), (r, s) = (_ratio(node.args[i], moving) for i in (0, -1))
    if node.op is power:
        n = constant(node.args[1]) or 0
        p, q = (p, q) if n > 0 else (q, p)
        return (_times(p, p), _times(q, q)) if abs(n) == 2 else (p, q)
    if node.op in (mul, div):
        return (_times(p, r), _times(q, s)) if node.op is mul else (_times(p, s), _times(q, r))
    r = r if node.op is add else {key: -c for key, c in r.items()}
    if node.op is neg:
        return r, s
    return (_plus(p, r), q) if q == s else (_plus(_times(p, s), _times(r, q)), _times(q, s))


def _equation(formula: Expr, names: dict[Expr, Expr], value: Expr) -> Polynomial:
    """formula = value as a polynomial that is 0, in the parts that `names` replaces."""
    difference = raw(sub, substitute(formula, names), value)
    top, _ = _ratio(difference, dependents([difference], [_A, _B]))
    short = {key: shortest(tidy(c), expanded(tidy(c))) for key, c in top.items()}
    return {key: c for key, c in short.items() if c is not ZERO}


def _roots(equation: Polynomial) -> Iterator[Expr]:
    """Those of a linear or quadratic equation in `_A`."""
    lowest = min((i for i, _ in equation), default=0)
    if not equation or not 0 < max(i for i, _ in equation) - lowest <= 2:
        return
    c, b, a = (equation.get((lowest + i, 0), ZERO) for i in range(3))
    if a is ZERO:
        yield tidy(-c) / b if term(c)[0] < 0 or c.op is not sub else c / tidy(-b)
        return
    root = sqrt(b**2 - 4 * a * c)
    # This form of the roots holds at a = 0 too, which a parameter often allows.
    yield from (-2 * c / (b + root), 2 * c / (root - b))


def _kernels(formula: Expr, variable: Expr) -> list[Expr]:
    """The parts of which it is a rational function."""
    moving = dependents([formula], [variable])
    ends = {node for node in moving if not _is_rational(node)}
    used = [arg for node in walk([formula], ends) for arg in node.args]
    return [node for node in dict.fromkeys(used) if node in ends]


def _lambert(a: Expr, b: Expr, equation: Polynomial, variable: Expr) -> Iterator[tuple[Expr, Expr]]:
    """An equation that is linear in b and in a, the log or exp of a line in b, by Lambert's W."""
    z = 1 + a.args[0] if a.op is fn.log1p else a.args[0]
    if _kernels(raw(neg, z), variable) != [b]:
        return
    gradient = slope(substitute(z, {b: _A}), _A)
    if gradient is ZERO or _A in walk([gradient]):
        return
    rate = equation[0, 1] / gradient
    level = rate * substitute(z, {b: ZERO}) - equation.get((0, 0), ZERO)
    # It is now p w + q log w = level.
    w, p, q = (a, equation[1, 0], rate) if a.op is exp else (z, rate, equation[1, 0])
    for branch in (0, -1):
        yield w, q / p * sf.lambertw(p / q * exp(level / q), branch)


def _reduced(formula: Expr, variable: Expr, value: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Simpler equations, where the variable is in more than one argument."""
    kernels = _kernels(formula, variable) if _is_rational(formula) else []
    if len(kernels) == 1:
        roots = _roots(_equation(formula, {kernels[0]: _A}, value))
        yield from ((kernels[0], root) for root in roots)
    for a, b in itertools.permutations(kernels) if len(kernels) == 2 else ():
        equation = _equation(formula, {a: _A, b: _B}, value)
        if a.op is power and b.op is power and a.args[1] is b.args[1]:
            if tidy(a.args[0] * b.args[0]) is ONE:
                yield from ((a, r) for r in _roots(_equation(formula, {a: _A, b: 1 / _A}, value)))
            elif equation.keys() == {(1, 0), (0, 1)}:
                ratio = -equation[0, 1] / equation[1, 0]
                yield a.args[0] / b.args[0], ratio ** (1 / a.args[1])
            return
        if a.op in (log, fn.log1p, exp) and equation.keys() - {(0, 0)} == {(1, 0), (0, 1)}:
            yield from _lambert(a, b, equation, variable)
        if b.op is exp and equation.keys() == {(1, 1), (0, 0)}:
            log_a = a.args[1] * log(a.args[0]) if a.op is power else log(a)
            yield log_a + b.args[0], log(-equation[0, 0] / equation[1, 1])


def _undone(node: Expr, i: int, value: Expr) -> Expr | None:
    """Argument i, given the node's value."""
    other = node.args[i - 1]
    if node.op in _INVERSES and i == len(node.args) - 1:
        return _INVERSES[node.op](*node.args[:-1], value)
    if node.op == SOLUTION:
        return substitute(node.args[0], {S: value})
    rules: dict[Op, tuple[Expr, Expr]] = {
        add: (value - other, value - other),
        sub: (value + other, other - value),
        mul: (value / other, value / other),
        div: (value * other, other / value),
        power: (value ** (1 / other), log(value) / log(other)),
    }
    return rules[node.op][i] if node.op in rules else None


def solutions(formula: Expr, variable: Expr, value: Expr) -> Iterator[Expr]:
    """Formulas for the variable at which the formula has the value. The caller picks the branch."""
    if formula is variable:
        yield value
        return
    moving = dependents([formula], [variable])
    places = [i for i, arg in enumerate(formula.args) if arg in moving]
    if len(places) == 1:
        if (inner := _undone(formula, places[0], value)) is not None:
            yield from solutions(formula.args[places[0]], variable, inner)
    elif (part := _inner(formula, variable)) is not variable:
        for inner in solutions(substitute(formula, {part: variable}), variable, value):
            yield from solutions(part, variable, inner)
    else:
        # The value stands in as a symbol, so that it is not taken apart.
        level = symbol(f"#level{len(walk([value]))}")
        for simpler, inner in _reduced(formula, variable, level):
            yield from solutions(
                simpler, variable, substitute(unsigned(tidy(inner)), {level: value})
            )
